"""The sources of the methods. A paper lists those that its text cites."""

import re
from collections.abc import Iterable

WORKS = {
    "Bentley et al. 2012": "Bentley, N., T. H. Kendrick, P. J. Starr, and P. A. Breen. 2012. Influence plots "
    "and metrics: tools for better understanding fisheries catch-per-unit-effort standardizations. *ICES Journal of "
    "Marine Science* 69:84–88.",
    "Campbell 2015": "Campbell, R. A. 2015. Constructing stock abundance indices from catch and effort data: some nuts "
    "and bolts. *Fisheries Research* 161:109–130.",
    "Dunn and Smyth 1996": "Dunn, P. K., and G. K. Smyth. 1996. Randomized quantile residuals. "
    "*Journal of Computational and Graphical Statistics* 5:236–244.",
    "Mohn 1999": "Mohn, R. 1999. The retrospective problem in sequential population analysis: an "
    "investigation using cod fishery and simulated data. *ICES Journal of Marine Science* 56:473–488.",
    "Bradu and Mundlak 1970": "Bradu, D., and Y. Mundlak. 1970. Estimation in lognormal linear models. "
    "*Journal of the American Statistical Association* 65:198–211.",
    "Goodman 1960": "Goodman, L. A. 1960. On the exact variance of products. "
    "*Journal of the American Statistical Association* 55:708–713.",
    "Kenward and Roger 1997": "Kenward, M. G., and J. H. Roger. 1997. Small sample inference for fixed effects from "
    "restricted maximum likelihood. *Biometrics* 53:983–997.",
    "Kristensen et al. 2016": "Kristensen, K., A. Nielsen, C. W. Berg, H. Skaug, and B. M. Bell. 2016. TMB: automatic "
    "differentiation and Laplace approximation. *Journal of Statistical Software* 70(5):1–21.",
    "Lambert 1992": "Lambert, D. 1992. Zero-inflated Poisson regression, with an application to defects in "
    "manufacturing. *Technometrics* 34:1–14.",
    "Stephens and MacCall 2004": "Stephens, A., and A. MacCall. 2004. A multispecies approach to subsetting logbook "
    "data for purposes of estimating CPUE. *Fisheries Research* 70:299–310.",
    "Thorson and Kristensen 2016": "Thorson, J. T., and K. Kristensen. 2016. Implementing a generic method for bias "
    "correction in statistical models using random effects, with spatial and population dynamics examples. "
    "*Fisheries Research* 175:66–74.",
    "Thorson et al. 2016": "Thorson, J. T., A. Rindorf, J. Gao, D. H. Hanselman, and H. Winker. 2016. "
    "Density-dependent changes in effective area occupied for sea-bottom-associated marine fishes. *Proceedings of "
    "the Royal Society B* 283:20161853.",
    "Anderson et al. 2025": "Anderson, S. C., E. J. Ward, P. A. English, L. A. K. Barnett, and J. T. Thorson. 2025. "
    "sdmTMB: an R package for fast, flexible, and user-friendly generalized linear mixed effects models with spatial "
    "and spatiotemporal random fields. *Journal of Statistical Software* 115(2):1–46.",
    "Lindgren et al. 2011": "Lindgren, F., H. Rue, and J. Lindström. 2011. An explicit link between Gaussian fields "
    "and Gaussian Markov random fields: the stochastic partial differential equation approach. *Journal of the Royal "
    "Statistical Society B* 73:423–498.",
    "Lo et al. 1992": "Lo, N. C. H., L. D. Jacobson, and J. L. Squire. 1992. Indices of relative abundance from fish "
    "spotter data based on delta-lognormal models. *Canadian Journal of Fisheries and Aquatic Sciences* 49:2515–2526.",
    "Pennington 1983": "Pennington, M. 1983. Efficient estimators of abundance, for fish and plankton surveys. "
    "*Biometrics* 39:281–286.",
    "Wessel and Smith 1996": "Wessel, P., and W. H. F. Smith. 1996. A global, self-consistent, hierarchical, "
    "high-resolution shoreline database. *Journal of Geophysical Research* 101(B4):8741–8743.",
    "Wolfinger and O’Connell 1993": "Wolfinger, R., and M. O’Connell. 1993. Generalized linear mixed models: a "
    "pseudo-likelihood approach. *Journal of Statistical Computation and Simulation* 48:233–243.",
}


def bibliography(text: str, own: Iterable[str]) -> list[str]:
    """The author's references and the works cited in `text`, in alphabetical order and each once."""
    listed = [" ".join(entry.split()) for entry in own]
    given, plain = list(listed), " ".join(re.sub(r"[(),]", "", text).split())
    for citation, entry in WORKS.items():
        surname, *_, year = citation.split()
        if citation in plain and not any(re.match(rf"{surname}\b.*\b{year}\b", other) for other in given):
            listed.append(entry)
    return sorted(listed, key=str.casefold)
