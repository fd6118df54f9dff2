"""Names and numbers as a reader would write them."""

import re
from collections.abc import Sequence

import numpy as np

from csep_scores.results import Result

_BY_MARGINAL = {"space": " by cell", "magnitude": " by magnitude", "number": " of the number"}
_KEEP_CAPITAL = ("Poisson", "Brier", "CRPS", "Dawid", "K-", "Diebold", "Murphy", "Molchan")
_TESTS = {
    "sequence_number_test": ("sequence N", "number, allowing for sequences"),
    "sequence_spatial_test": ("sequence S", "places, allowing for sequences"),
    "number_test": ("N", "number"),
    "likelihood_test": ("L", "likelihood"),
    "conditional_likelihood_test": ("CL", "likelihood, given the number"),
    "spatial_test": ("S", "places"),
    "magnitude_test": ("M", "magnitudes"),
    "resampled_magnitude_test": ("resampled M", "magnitudes"),
    "pseudolikelihood_test": ("PL", "places and number"),
    "negative_binomial_number_test": ("NB N", "number, with clustering"),
    "binary_spatial_test": ("binary S", "active cells"),
    "binary_conditional_likelihood_test": ("binary CL", "active bins"),
}
_SETTINGS = {"period": "period (UTC)", "marginal": "bins", "num_simulations": "simulations"}
_COMPARISONS = {
    "diebold_mariano_test": "Diebold-Mariano",
    "paired_t_test": "T-test",
    "w_test": "W-test",
    "compare": "Sign-flip test",
}


def number_text(value: float | None, digits: int = 3) -> str:
    """So many significant digits, with no exponent between a millionth and a billion."""
    if value is None or np.isnan(value):
        return "-"
    if np.isinf(value):
        return "\N{INFINITY}" if value > 0 else "-\N{INFINITY}"
    if float(value).is_integer() and abs(value) < 1e9:
        return f"{int(value):,}"
    if not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - int(np.floor(np.log10(abs(value)))), 0)}f}"


def factor(log_factor: float) -> str:
    """exp(log_factor), with two significant digits of it or, near 1, of its distance from 1."""
    if not np.isfinite(log_factor):
        return number_text(np.exp(log_factor))
    if abs(log_factor) > 20:
        return f"10^{log_factor / np.log(10):.0f}"
    value = np.exp(log_factor)
    if 0.9 < value < 1.95 and value != 1:
        return f"{value:.{min(1 - int(np.floor(np.log10(abs(value - 1)))), 6)}f}"
    return f"{value:.1f}" if 1 < value < 9.95 else number_text(float(f"{value:.2g}"), 2)


def total(value: float) -> str:
    """A sum over windows, to the two decimals that papers give."""
    return f"{value:,.2f}" if 1 <= abs(value) < 1e9 else number_text(value)


def pvalue(value: float | None) -> str:
    if value is None or np.isnan(value):
        return "-"
    if value < 0.001:
        return "<0.001"
    return f"{value:.3f}" if value < 0.0995 else f"{value:.2f}"


def stated_pvalue(value: float) -> str:
    """As in "p = 0.013" and "p < 0.001"."""
    return "p < 0.001" if value < 0.001 else f"p = {pvalue(value)}"


def plain_times(text: str) -> str:
    """Times such as 2019-07-06T03:20:00 as 2019-07-06 03:20."""
    return re.sub(r"(\d{4}-\d\d-\d\d)T(\d\d:\d\d)(:00\b(?!\.\d))?", r"\1 \2", text)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def shortened(name: str, most: int) -> str:
    """Names often differ only at the end, so the middle goes."""
    if len(name) <= most:
        return name
    end = (most - 3) // 2
    return f"{name[: most - 3 - end]}...{name[-end:]}"


def in_words(name: str) -> str:
    """A result's name as it stands inside a sentence."""
    name = name.replace("_", " ")
    return name if name.startswith(_KEEP_CAPITAL) else name[:1].lower() + name[1:]


def score_name(result: Result) -> str:
    """The score of a result of any kind, as in "quadratic score by cell"."""
    name = re.sub(
        r"^(Ranking by|Comparison by|Sensitivity of the comparison by|Cumulative) | gain$",
        "",
        str(result.name),
    )
    return in_words(name) + _BY_MARGINAL.get(result.options.get("marginal", ""), "")


def bins_in_name(score: str) -> str:
    """The end of a score's name that says which bins it uses, such as " by cell"; or nothing."""
    return next(filter(score.endswith, _BY_MARGINAL.values()), "")


def score_in_words(label: str) -> str:
    """From a name in the registry with any marginal, such as "crps:number"."""
    name, _, marginal = label.replace("crps", "CRPS").partition(":")
    name = re.sub("poisson|brier", lambda found: found[0].capitalize(), name)
    return in_words(name) + _BY_MARGINAL.get(marginal, "")


def by_the_score(result: Result) -> str:
    """The score that a comparison was made by."""
    options = result.options
    return "by the " + score_in_words(f"{options['score']}:{options.get('marginal', '')}")


def comparison_name(result: Result) -> str:
    return _COMPARISONS.get(result.evaluation, str(result.name).replace("_", " "))


def in_usual_order(labels: Sequence[str]) -> list[str]:
    """Tests in the field's order, and any others after them."""
    return [*(x for x in _TESTS if x in labels), *(x for x in labels if x not in _TESTS)]


def test_name(label: str, result: Result) -> tuple[str, str]:
    """A consistency test's short name, and what it looks at."""
    return _TESTS.get(label, (str(result.name or label).replace("_", " "), ""))


def setting_name(key: str) -> str:
    return _SETTINGS.get(key, key.replace("_", " "))


def percentage(share: float) -> str:
    """With two digits, as in "38%" and "0.012%"."""
    return f"{np.format_float_positional(100 * share, 2, fractional=False, trim='-')}%"
