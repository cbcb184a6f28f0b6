"""The figures of a paper. Each function returns a Figure, or None or an empty list where there is nothing to show."""

from cpue_lib.paper.figures.diagnostics import amount_fit, residuals
from cpue_lib.paper.figures.gridded import effort_map
from cpue_lib.paper.figures.maps import station_map, yearly_maps, zone_map
from cpue_lib.paper.figures.series import catch_by_area, index, nominal, summary
from cpue_lib.paper.figures.sizes import lengths

__all__ = [
    "amount_fit",
    "catch_by_area",
    "effort_map",
    "index",
    "lengths",
    "nominal",
    "residuals",
    "station_map",
    "summary",
    "yearly_maps",
    "zone_map",
]  # fmt: skip
