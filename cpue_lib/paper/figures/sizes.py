"""The figure of fish lengths."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from cpue_lib.paper.blocks import Figure
from cpue_lib.paper.figures import style
from cpue_lib.privacy.subsets import shown_fish
from cpue_lib.results.saying import say
from cpue_lib.review.lengths import quantiles
from cpue_lib.study.analysis import SetGroup
from cpue_lib.wording.text import capital, slug

MAX_BARS = 200


@style.styled()
def lengths(scope: SetGroup) -> Figure | None:
    """A histogram of measured and estimated lengths, above the measured lengths by year."""
    spec = scope.settings.lengths
    if spec is None:
        return None
    fish, thin = shown_fish(scope)
    fish = fish.dropna(subset="length")
    if fish.empty:
        return None
    import seaborn as sns

    low, high = fish["length"].min(), fish["length"].max()
    usual = np.diff(MaxNLocator(30, steps=[1, 2, 5, 10]).tick_values(low, high + 1))[0]
    width = spec.bin if spec.bin and (high - low) / spec.bin <= MAX_BARS else usual
    edges = np.arange(low // width, high // width + 2) * width
    measured = fish[fish["measured"]]
    figure, axes = style.canvas(4.6 if len(measured) else 3, 2 if len(measured) else 1)
    label = capital(f"{spec.label} ({spec.units})" if spec.units else spec.label)
    mixed = len(measured) < len(fish)
    # Counted first, since seaborn is slow over a million fish.
    middles = edges[:-1] + width / 2
    # An outline would hide a bar of one fish.
    if mixed:
        sns.histplot(
            x=middles,
            weights=np.histogram(fish["length"], edges, weights=fish["count"])[0],
            bins=list(edges),
            ax=axes[0],
            color=style.ORANGE,
            alpha=1,
            hatch="////",
            edgecolor="white",
            linewidth=0,
            shrink=0.92,
            label="Estimated",
        )
    if len(measured):
        sns.histplot(
            x=middles,
            weights=np.histogram(measured["length"], edges, weights=measured["count"])[0],
            bins=list(edges),
            ax=axes[0],
            color=style.BLUE,
            alpha=1,
            linewidth=0,
            shrink=0.92,
            label="Measured",
        )
        years = measured.groupby("year")
        quartiles = {year: quantiles(of_year, np.linspace(0, 1, 5).tolist()) for year, of_year in years}
        style.boxes(axes[1], list(quartiles.values()), quartiles, 0.65 / scope.timeline.per_year)
        style.year_axis(axes[1], scope.timeline, quartiles)
        axes[1].set(xlabel="Year", ylabel=style.wrapped(label))
    if spec.maturity:
        axes[0].axvline(spec.maturity, color="black", linestyle="--", linewidth=1, label="Length at maturity")
        for ax in axes[1:]:
            ax.axhline(spec.maturity, color="black", linestyle="--", linewidth=1)
    if mixed or spec.maturity:
        axes[0].legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    axes[0].set(xlabel=label, ylabel="Number of fish")
    axes[0].yaxis.set_major_locator(MaxNLocator(6, integer=True))
    style.letter(axes)
    text = say(
        scope,
        "figure_lengths",
        n_measured=round(measured["count"].sum()),
        n_estimated=round(fish["count"].sum() - measured["count"].sum()),
        width=width,
        thin=thin,
        low=low,
        high=high,
        median=quantiles(fish, [0.5])[0],
        mode=edges[np.histogram(fish["length"], edges, weights=fish["count"])[0].argmax()],
    )
    return Figure.worded(slug("lengths", scope.tag), text, figure)
