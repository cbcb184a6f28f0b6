"""The figures of a paper. Each function returns a Figure, or None or an empty list where there is nothing to show."""

from cpue_lib.exhibits.figures.diagnostics import lognormal_fit, residuals
from cpue_lib.exhibits.figures.maps import effort_map, station_map, yearly_maps, zone_map
from cpue_lib.exhibits.figures.series import catch_by_area, index, nominal
from cpue_lib.exhibits.figures.sizes import lengths

__all__ = [
    "catch_by_area", "effort_map", "index", "lengths", "lognormal_fit", "nominal", "residuals", "station_map",
    "yearly_maps", "zone_map",
]  # fmt: skip
