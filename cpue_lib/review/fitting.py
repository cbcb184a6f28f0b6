"""Fit a study whose analyses can run their own checks."""

from cpue_lib.data.sample import Dataset
from cpue_lib.review.checks import statuses
from cpue_lib.study.study import Study, fit_study


def fit(dataset: Dataset) -> Study:
    """Select and fit the model of each analysis, and compute its index."""
    return fit_study(dataset, statuses)
