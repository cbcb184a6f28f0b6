"""Refuse a combination of coefficients that the data do not determine, and say why."""

import numpy as np

from cpue_lib.errors import ModelError
from cpue_lib.model.fitting import sparse
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.settings.terms import variables_of


def require_estimable(design: Design, sets: Rows, L: np.ndarray, remedy: str) -> None:
    """Each row of `L` combines the design's columns. `remedy` is the advice for an empty cell."""
    unknown = np.abs(L @ design.null).max(axis=0, initial=0) > 1e-7
    if not unknown.any():
        return
    terms = design.terms_in(design.null[:, unknown])
    if empty := [term for term in terms if term.is_interaction and sparse.empty_cell(sets, term)]:
        cell = sparse.empty_cell(sets, empty[0])
        raise ModelError(
            f"'{empty[0]}' has an empty cell ({cell}), so its levels cannot be averaged. {remedy}.",
            kind="empty_cell",
        )
    if len(terms) == 1 and not terms[0].is_interaction and (by := design.codings[terms[0].name].by):
        raise ModelError(
            f"a level of {by} has too few values of '{terms[0]}' for a smooth of its own. Remove `by`, or merge or "
            "filter out the levels with the fewest sets.",
            f"variables.{terms[0]}.by",
            "too_few",
        )
    named = " and ".join(", ".join(map(repr, variables_of(terms))).rsplit(", ", 1))
    raise ModelError(
        f"the levels of {named} overlap too little for their effects to be told apart, so the yearly means "
        "cannot be estimated. Merge levels, or remove a variable.",
        kind="confounded",
    )
