"""P-values and intervals of a sum of symmetric terms that hold however often one looks.

For n units with the gains s, the total G and z = G / sqrt(sum(s ** 2)), the evidence is

    E = sqrt(m / (n + m)) exp(z ** 2 n / (2 (n + m))).

If the gains' scale were known, E would be a martingale with the mean 1, and would ever reach
1 / alpha with a probability of at most alpha. Here the scale is taken from the gains, so
docs/levels.md gives the error rates that were measured.
"""

import numpy as np

from csep_scores.stats.sign_flips import Contrast, FlipTest

# m. The test is most sensitive at about eight times so many units.
_PRIOR_UNITS = 10


def log_evidence(z: float, n_units: int) -> float:
    """ln E."""
    share = n_units / (n_units + _PRIOR_UNITS)
    return float(np.log1p(-share) + z**2 * share) / 2


def critical_z(n_units: int, alpha: float) -> float:
    """The z at which E is 1 / alpha. It takes the place of 1.96, and is 3 or more."""
    share = n_units / (n_units + _PRIOR_UNITS)
    return float(np.sqrt((-2 * np.log(alpha) - np.log1p(-share)) / share)) if n_units else np.inf


def standard_error(contrast: Contrast) -> float:
    return max(float(np.linalg.norm(contrast.gains)), contrast.least_error)


def _pvalue(contrast: Contrast) -> float:
    z = contrast.total / (standard_error(contrast) or np.inf)
    return min(float(np.exp(-log_evidence(z, contrast.n_informative))), 1.0)


def at_every_look(contrast: Contrast, one_look: FlipTest, alpha: float, n_pairs: int) -> FlipTest:
    """The p-value 1 / E, times the number of pairs. It is never less than that of a single look."""

    def corrected(own: Contrast, least: float) -> float:
        return max(min(n_pairs * _pvalue(own), 1.0), least)

    margin = critical_z(contrast.n_informative, alpha / n_pairs) * (standard_error(contrast) or 1)
    lower, upper = one_look.interval
    return FlipTest(
        pvalue=(pvalue := corrected(contrast, one_look.pvalue)),
        robust_pvalue=corrected(contrast.lowered(), max(one_look.robust_pvalue, pvalue)),
        interval=(min(lower, contrast.total - margin), max(upper, contrast.total + margin)),
        uncorrected_pvalue=max(_pvalue(contrast), one_look.uncorrected_pvalue),
    )
