"""Three outputs that SAS printed, and the arithmetic of the published papers."""

import json

import numpy as np
import pandas as pd
import pytest

import cpue_lib as cpue
from cpue_lib.model.fitting.curvature import Pattern
from cpue_lib.model.fitting.design import Design
from cpue_lib.model.fitting.effects import RandomEffects
from cpue_lib.model.fitting.families import Binomial, Lognormal, normal_log_likelihood
from cpue_lib.model.fitting.fitter import fit_submodel
from cpue_lib.model.fitting.glm import fit_glm
from cpue_lib.model.fitting.kenward_roger import KenwardRoger
from cpue_lib.model.fitting.matrix import Matrix
from cpue_lib.model.fitting.pseudo_likelihood import fit_pseudo_likelihood
from cpue_lib.model.fitting.reml import fit_reml
from cpue_lib.model.fitting.rows import Rows
from cpue_lib.model.index import combining as index
from cpue_lib.model.selection.deviance import Deviance, compare
from cpue_lib.settings.terms import terms_named
from tests.support import SHARED, needs_shared, settings


def sas(name):
    folder = SHARED / "reference" / "sas"
    return pd.read_csv(folder / f"{name}.csv"), json.loads((folder / f"{name}.json").read_text())["values"]


def printed(value):
    """Equal to within half of the last digit printed."""
    return pytest.approx(value, abs=0.5 * 10.0 ** -len(str(value).partition(".")[2]))


@needs_shared
def test_proc_glm_ls_means_with_a_covariate():
    data, values = sas("glm_drugtest")
    frame = pd.DataFrame({"year": pd.Categorical(data["Drug"]), "pre": data["PreTreatment"].astype(float)})
    model = fit_submodel(
        Lognormal(), Rows.of(frame, data["PostTreatment"].to_numpy()), terms_named(["pre"]), settings()
    )
    assert (model.variances["residual"], model.residual_df) == (printed(values["mse"]), values["error_df"])
    for term, name in (("year", "Drug"), ("pre", "PreTreatment")):
        assert model.type3.loc[term, "f"] == printed(values["type3"][name]["F"])
        assert model.type3.loc[term, "chi_square"] * model.variances["residual"] == printed(values["type3"][name]["ss"])
    assert model.type3.loc["year", "p"] == printed(values["type3"]["Drug"]["p"])
    for drug, mean, variance in zip(
        model.design.codings["year"].levels, *model.combine(model.year_rows(settings(), {})), strict=True
    ):
        assert [mean, variance**0.5] == list(map(printed, values["lsmeans"][drug]))


def subjects_of(names):
    return RandomEffects(
        Rows.of(pd.DataFrame({"subject": pd.Categorical(names)}), np.zeros(len(names))), terms_named(["subject"])
    )


@needs_shared
def test_proc_glimmix_pseudo_likelihood():
    data, values = sas("glimmix_resp")
    frame = pd.DataFrame({"t": pd.Categorical(data["trtp"], ["P", "A"]), "v": pd.Categorical(data["avisitn"])})
    rows, design = Rows.of(frame, data["outcome"].to_numpy()), Design.of(frame, terms_named(["t", "v", "t*v"]))
    subjects = subjects_of(data["usubjid"])
    start = fit_glm(design, rows, Binomial(), final=False)[0].eta
    fit = fit_pseudo_likelihood(
        rows,
        Binomial(),
        start,
        lambda z, w, last: fit_reml(design.matrix, z, w, rows.count, Pattern(subjects), True, last),
    )
    assert len(rows) - design.rank == values.pop("df")
    for pair, estimate, variance in zip(values.values(), fit.beta, np.diag(fit.covariance), strict=True):
        assert [estimate, variance**0.5] == list(map(printed, pair))


@needs_shared
def test_proc_mixed_reml_with_kenward_roger():
    data, values = sas("mixed_fev_kr")
    data = data.dropna(subset="FEV1")
    X, y = np.column_stack([np.ones(len(data)), data["ARMCD"] == "TRT"]), data["FEV1"].to_numpy()
    subjects = subjects_of(data["USUBJID"])
    fit = fit_reml(Matrix(X), y, np.ones(len(y)), np.ones(len(y)), Pattern(subjects))
    assert fit.criterion == pytest.approx(values["neg2_res_ll"], abs=1e-7)
    assert fit.criterion + 2 * fit.n_variances == printed(values["aic"])
    assert list(fit.variances.values()) == [printed(values["cs"]), printed(values["residual"])]
    # cpue adjusts only yearly dispersions, so this model's pieces are built here from their definitions.
    G = [(subjects.Z @ subjects.Z.T).toarray(), np.eye(len(y))]
    inverse = np.linalg.inv(sum(g * variance for g, variance in zip(G, fit.variances.values(), strict=True)))
    A, r, both = [inverse @ g @ inverse for g in G], y - X @ fit.beta, range(2)
    adjusted = KenwardRoger.of(
        fit.covariance,
        P=np.array([-X.T @ a @ X for a in A]),
        Q={(i, j): X.T @ A[i] @ G[j] @ inverse @ X for i in both for j in both},
        traces=np.array([[np.sum(a * g) for g in G] for a in A]),
        quadratics=np.array([[r @ a @ g @ inverse @ r for g in G] for a in A]),
        scores=np.array([X.T @ a @ r for a in A]),
    )
    for name, L in {"lsmean_PBO": [1, 0], "lsmean_TRT": [1, 1], "diff": [0, 1]}.items():
        found = [L @ fit.beta, (L @ adjusted.covariance @ L) ** 0.5, adjusted.test(np.array([L], dtype=float))[0]]
        # The difference was exported with all its digits, of which SAS's own stopping rule leaves about five.
        shown = [
            round(value, 4 if key != "df" else 2) if name == "diff" else value for key, value in values[name].items()
        ]
        assert found == list(map(printed, shown))


@needs_shared
def test_the_published_sandbar_cvs():
    study = cpue.fit(cpue.load(cpue.read_settings(SHARED / "reference" / "cases" / "backward_sandbar.yaml")))
    published = pd.read_csv(SHARED / "papers" / "sandbar_published.csv")
    assert len(published) == 20
    np.testing.assert_allclose(study.analyses["main"].index["cv"], published["cv"], rtol=0.01)


@pytest.mark.parametrize(
    ("value", "cv", "lcl", "ucl", "rel"),
    [
        (0.79034, 0.24825, 0.48462, 1.28891, 3e-5),  # SEDAR54-WP-04, Table 4
        (0.18018, 0.51554, 0.06824, 0.47577, 1e-4),
        (1.55276, 0.28523, 0.88752, 2.71660, 3e-5),  # SEDAR34-WP-10, Table 3
        (5.4638, 0.5288, 2.0240, 14.7498, 2e-4),  # SEDAR77-DW30, Table 2
        (1.0289, 1.1753, 0.1597, 6.6286, 4e-4),
        (1370.66, 0.14, 1037.52, 1810.77, 1e-2),  # The observer paper's Table 2, whose CVs have two decimals
    ],
)
def test_published_limits_follow_from_index_and_cv(value, cv, lcl, ucl, rel):
    limits = index.with_limits(pd.Series([value]), pd.Series([cv]), 2).loc[0, ["lcl", "ucl"]]
    assert list(limits) == pytest.approx([lcl, ucl], rel=rel)


NULLS = {"binomial": (572.7020, 610), "positive": (465.1994, 158)}


@pytest.mark.parametrize(
    ("part", "before", "after", "diff", "delta", "chi_square", "p"),
    [
        ("binomial", (572.7020, 610), (435.5179, 604), 23.1974, None, 137.18, None),
        ("binomial", (572.7020, 610), (572.1310, 609), -0.0639, None, 0.57, 0.4499),
        ("binomial", (435.5179, 604), (385.7104, 590), 30.3760, 7.1786, 49.81, None),
        ("binomial", (435.5179, 604), (418.0801, 601), 25.9133, 2.7159, 17.44, 0.0006),
        ("binomial", (385.7104, 590), (373.3459, 588), 32.3783, 2.0023, 12.36, 0.0021),
        ("binomial", (385.7104, 590), (378.4005, 587), 31.3452, 0.9692, 7.31, 0.0626),
        ("binomial", (373.3459, 588), (345.717, 560), 34.2422, 1.8639, None, None),
        # The paper prints 9.6602 here, a misprint for 41.0054 - 32.3783.
        ("binomial", (373.3459, 588), (289.1234, 522), 41.0054, 8.6271, None, None),
        ("positive", (465.1994, 158), (65.4720, 152), 85.3717, None, 311.77, None),
        ("positive", (465.1994, 158), (377.7429, 144), 10.9058, None, 33.11, 0.0028),
        ("positive", (65.4720, 152), (53.2557, 138), 86.8933, 1.5216, 32.84, 0.0030),
        ("positive", (65.4720, 152), (63.4970, 151), 85.7182, 0.3464, 4.87, 0.0273),
        ("positive", (53.2557, 138), (40.8851, 108), 87.1413, 0.2479, 42.03, 0.0712),
    ],
)
def test_table_1_of_sedar77_dw30(part, before, after, diff, delta, chi_square, p):
    found = compare(
        Binomial() if part == "binomial" else Lognormal(),
        *(Deviance(*pair, np.nan) for pair in (NULLS[part], before, after)),
        n=159,
    )
    # The paper's percentages come from deviance/DF rounded to four decimals, which moves them by up to 0.011.
    assert [found.diff, found.delta] == pytest.approx([diff, delta or diff], abs=0.011)
    assert chi_square is None or found.chi_square == printed(chi_square)
    assert p is None or found.p == pytest.approx(p, abs=5e-5)


def test_the_lognormal_log_likelihood_of_sedar54_wp_05():
    assert normal_log_likelihood(274, 372) == pytest.approx(-471, abs=0.5)
