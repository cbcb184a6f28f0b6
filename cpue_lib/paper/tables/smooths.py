"""The table of the smooths in the final submodels."""

import pandas as pd

from cpue_lib.paper.blocks import Row, Table
from cpue_lib.paper.tables.build import heading
from cpue_lib.results.saying import say
from cpue_lib.review.diagnostics.curves import most_edf
from cpue_lib.study.analysis import Analysis
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, fixed, slug


def smooths(analysis: Analysis) -> list[Table]:
    """Return a table with a row for each curve, or no table if there is no smooth."""
    settings, rows, records = analysis.settings, [], []
    kinds = set()
    models = [model for model in analysis.result.models if model.smooths]
    for model in models:
        rows += [heading(capital(model.family.title), 5)] if settings.is_delta else []
        for smooth in filter(None, map(model.smooth, model.edf)):
            straight, k, most = smooth.straight, smooth.basis.k, most_edf(smooth)
            kind = "Cyclic curve" if straight.spec.cyclic else "Surface" if straight.spec.is_surface else "Curve"
            kinds.add(kind)
            for level, edf in zip(straight.by_levels or [None], model.edf[smooth.name], strict=True):
                named = "" if level is None else naming.level(settings, analysis.timeline, straight.by, level)
                label = capital(settings.label_of(smooth.name)) + (
                    named and f", {settings.label_of(straight.by)} {named}"
                )
                rows.append(Row([label, kind, str(k), str(most), fixed(edf, 1)]))
                records.append([model.family.label, smooth.name, named, k, most, edf])
    if not models:
        return []
    data = pd.DataFrame(records, columns=["submodel", "variable", "level", "k", "most_edf", "edf"])
    header = [["Variable", "Smooth", "Basis size", "Largest possible EDF", "EDF"]]
    caption = say(analysis, "table_smooths", kinds=kinds).markdown
    return [Table(slug("smooths", analysis.label), caption, header, rows, data, "llrrr")]
