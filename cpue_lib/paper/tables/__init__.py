"""The tables of a paper. Each function returns a Table, or None or an empty list where there is nothing to show."""

from cpue_lib.paper.tables.estimates import components, index, side_by_side
from cpue_lib.paper.tables.fish import lengths
from cpue_lib.paper.tables.left_out import exclusions
from cpue_lib.paper.tables.parameters import coefficients
from cpue_lib.paper.tables.provenance import inputs, settings
from cpue_lib.paper.tables.sampling import levels, losses, stations
from cpue_lib.paper.tables.selecting import selection

__all__ = [
    "coefficients", "components", "exclusions", "index", "inputs", "lengths", "levels", "losses", "selection",
    "settings", "side_by_side", "stations",
]  # fmt: skip
