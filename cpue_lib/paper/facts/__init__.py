"""The facts that the paper's sentences are made from. Each is computed when a passage first asks for it.

A fact that a confidential paper may not print is None here, so no wording can give it away.
"""

from typing import Any

from cpue_lib.paper.facts.fits import FitFacts
from cpue_lib.paper.facts.index import IndexFacts
from cpue_lib.paper.facts.paper import PaperFacts
from cpue_lib.paper.facts.sampling import SamplingFacts
from cpue_lib.paper.facts.sets import SetFacts
from cpue_lib.results.saying import say
from cpue_lib.study.analysis import Analysis, SetGroup, remembered
from cpue_lib.study.study import Study
from cpue_lib.wording import naming
from cpue_lib.wording.marked import Text


def tell(subject: Study | SetGroup, passage: str, /, **facts: Any) -> Text:
    """Fill a passage with all that is known of the subject, which includes what its live values need."""
    return say(subject, passage, **(_of_study(subject) if isinstance(subject, Study) else _of_sets(subject)) | facts)


def _of_study(study: Study) -> dict[str, Any]:
    stocks = naming.stocks(*(analysis.settings for analysis in study.analyses.values()))
    return {"paper": PaperFacts(study), "stocks": stocks, "covered": study.years}


@remembered
def _of_sets(scope: SetGroup) -> dict[str, Any]:
    study = Study(scope.dataset, dict(zip(scope.dataset.samples, scope.peers, strict=True)))
    facts = {"paper": PaperFacts(study), "sets": SetFacts(scope), "stocks": naming.stocks(scope.settings)}
    facts["covered"] = sorted(scope.sets["year"].unique())
    facts["sampling"] = SamplingFacts(scope)
    return facts | ({"index": IndexFacts(scope), "fits": FitFacts(scope)} if isinstance(scope, Analysis) else {})
