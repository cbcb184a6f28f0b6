"""The kinds of paper that ship with cpue. Each has a template, made from the cells of its source in notebooks/."""

from dataclasses import dataclass


@dataclass(frozen=True)
class PaperKind:
    """What one kind of paper does differently from the others."""

    example: str
    """The parameter file that its template analyzes when it is run as it stands."""
    protects_vessels: bool
    """Whether the data count as confidential, unless the settings say otherwise."""
    figures: dict[str, str]
    """The figures of the sets: the live value that cites each, and its name in `cpue_lib.figures`."""
    in_appendix: tuple[str, ...] = ()
    """Those of its own figures, and of the usual ones, that go to the appendix."""
    shows_positives: bool = False
    """Whether the figure of the index shows the positive sets, in place of the CVs."""
    fits_sets: bool = True
    """False for a paper of finished indices, whose cells are in notebooks/indices.md and not in paper.md."""


KINDS = {
    "survey": PaperKind(
        example="sandbar_longline",
        protects_vessels=False,
        figures={"map": "station_map", "yearly_maps": "yearly_maps", "nominal_figure": "nominal"},
        in_appendix=("yearly_maps", "residuals_figure"),
    ),
    "fishery": PaperKind(
        example="sandbar_observer",
        protects_vessels=True,
        figures={"map": "effort_map", "catch_figure": "catch_by_area"},
        shows_positives=True,
    ),
    "indices": PaperKind(example="sandbar_indices", protects_vessels=False, figures={}, fits_sets=False),
}


def protects_vessels(template: str) -> bool:
    return template in KINDS and KINDS[template].protects_vessels
