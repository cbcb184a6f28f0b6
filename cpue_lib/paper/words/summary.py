"""The paragraphs of the page from which a review panel can decide."""

from collections.abc import Callable
from functools import partial

from cpue_lib.paper.words.comparisons import in_level, share_no_year
from cpue_lib.paper.words.methods.averaging import meaning
from cpue_lib.paper.words.methods.shared import analyses_named, grouped
from cpue_lib.paper.words.notes import model_notes
from cpue_lib.paper.words.phrases import IndexPhrases, describe
from cpue_lib.review.checks import checks_of
from cpue_lib.study.analysis import Analysis, Study
from cpue_lib.wording import naming
from cpue_lib.wording.text import capital, escape, spelled

_Topic = Callable[[Analysis, Callable[[str], str]], str]


def summary(study: Study) -> list[str]:
    """Markdown, whose numbers are the names of live values."""
    topics: dict[str, list[_Topic]] = {
        "Index": [_latest], "Data": [_data, _missed], "Model": [_model], "What it measures": [_meaning, _level],
        "Checks": [_checks, _cautions],
    }  # fmt: skip
    phrases = {analysis: describe(analysis) for analysis in study.analyses.values()}
    said = {title: " ".join(filter(None, (_for_each(phrases, one) for one in own))) for title, own in topics.items()}
    if share_no_year(phrases):
        said["Index"] += " The indices share no year, so their scaled values cannot be compared."
    if any(note.warning for analysis in phrases for note in analysis.sample.notes):
        said["Data"] += " The [data notes](#data-notes) give {{data_warnings}}."
    return [f"**{title}.** {text}" for title, text in said.items()]


def _for_each(phrases: dict[Analysis, IndexPhrases], topic: _Topic) -> str:
    """Analyses that would print the same words share them."""
    texts, printed = {}, {}
    for analysis, said in phrases.items():
        label = analysis.label
        printed[label] = topic(analysis, partial(getattr, said))
        texts[label] = topic(analysis, partial(_live, said, label))
    versions = grouped(printed).values()
    if len(versions) == 1:
        text = next(iter(texts.values()))
        return "*Each analysis:* " * bool(text and len(texts) > 1 and topic in (_missed, _checks, _cautions)) + text
    return " ".join(
        f"*{escape(capital(analyses_named(labels)))}:* {texts[labels[0]]}" for labels in versions if printed[labels[0]]
    )


def _live(said: IndexPhrases, label: str, name: str) -> str:
    """An empty value is left out here, or it would take the next sentence with it."""
    return f"{{{{{label}{'.' * bool(label)}{name}}}}}" * bool(getattr(said, name))


def _latest(analysis: Analysis, live: Callable[[str], str]) -> str:
    zeros = analysis.index["year"][analysis.index["index"] == 0]
    later = (zeros > analysis.index["year"][analysis.index["index"] > 0].max()).any()
    step = f"{live('last_change')} ".lstrip()
    return (
        f"The index {live('trend')}. "
        f"In {live('last_year')}{', the last year with a catch,' * bool(later)} it was {live('last_scaled')} "
        f"times {live('its_mean')} ({live('last_limits')}). {step}CVs ranged from {live('cv_range')}."
    )


def _data(_: Analysis, live: Callable[[str], str]) -> str:
    return (
        f"{live('n_sets')} in {live('n_years')} ({live('years')}), of which {live('percent_positive')} were positive. "
        f"{live('chosen_sets')}"
    ).strip()


def _missed(_: Analysis, live: Callable[[str], str]) -> str:
    return live("missed_areas")


def _model(analysis: Analysis, _: Callable[[str], str]) -> str:
    settings, models = analysis.settings, analysis.result.models
    parts = grouped({model.family.title: naming.model_terms(settings, model) for model in models})
    said = [
        terms + (" in both submodels" if len(titles) > 1 else f" in the {titles[0]}" * settings.is_delta)
        for terms, titles in parts.items()
    ]
    if (zero := analysis.result.amount.zero) and zero.terms:
        said.append(f"{naming.terms(settings, zero.terms)} in the extra zeros")
    flat = [
        f" In the {model.family.title}, the variance was zero for {naming.terms(settings, zero_terms)}."
        for model in models
        if (zero_terms := [term for term in model.random if model.variances[term] < 1e-6])
    ]
    return escape(f"{capital(naming.family(settings.family))}, with {'; and '.join(said)}.{''.join(flat)}")


def _meaning(analysis: Analysis, _: Callable[[str], str]) -> str:
    apart = not analysis.settings.is_predicted and any(map(in_level, analysis.peers))
    units = escape(naming.units(analysis.settings))
    return f"The index is {meaning(analysis)}." + f" That need not be the mean over all {units}." * apart


def _level(analysis: Analysis, _: Callable[[str], str]) -> str:
    return escape(in_level(analysis))


def _checks(analysis: Analysis, _: Callable[[str], str]) -> str:
    run = [check for check in checks_of(analysis).values() if check.status != "not_run"]
    flagged = [check.clause for check in run if check.status == "attention"]
    if len(flagged) > 2:
        flagged = [f"({number})\xa0{clause}" for number, clause in enumerate(flagged, 1)]
    text = f"All {spelled(len(run))} checks that were run passed."
    if flagged:
        verb = "needs" if len(flagged) == 1 else "need"
        text = f"Of the {spelled(len(run))} checks that were run, {spelled(len(flagged))} {verb} attention: "
        text += f"{'; '.join(flagged)}."
    skipped = len(checks_of(analysis)) - len(run)
    were = "was" if skipped == 1 else "were"
    return escape(text + f" Another {spelled(skipped)} did not apply or {were} not run." * bool(skipped))


def _cautions(analysis: Analysis, _: Callable[[str], str]) -> str:
    warned = [note.text for note in model_notes(analysis) if note.warning]
    return escape(" ".join(text.partition(". ")[0].rstrip(".") + "." for text in warned))
