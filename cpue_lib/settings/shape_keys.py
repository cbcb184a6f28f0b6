"""The keys that outline a region or a closure."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from cpue_lib.settings.values import Number, Section, Text, Whole, as_tuple


class Shape(Section):
    polygon: Annotated[tuple[tuple[Number, Number], ...], Field(min_length=3)] | None = None
    """Corners, as [longitude, latitude]."""
    geojson: Text | None = None
    """A GeoJSON file of polygons."""
    feature: Text | None = None
    """The `name` property of the file's features to use; all of them by default."""

    @classmethod
    def from_short_form(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            return {"polygon": given}
        return {"geojson": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _one_outline(self) -> Self:
        if (self.polygon is None) == (self.geojson is None) or (self.feature and not self.geojson):
            raise ValueError("give either `polygon`, or `geojson` with an optional `feature`.")
        if any(abs(latitude) > 90 for _, latitude in self.polygon or ()):
            raise ValueError("a corner has a latitude beyond 90. Write each corner as [longitude, latitude].")
        return self


class Closure(Shape):
    months: Annotated[tuple[Annotated[Whole, Field(ge=1, le=12)], ...], BeforeValidator(as_tuple)] = ()
    """The closed months; all year by default."""
