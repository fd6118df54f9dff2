"""Names and numbers as a reader would write them."""

import re
from collections.abc import Sequence

import numpy as np

from csep_scores.results import Result

_BY_MARGINAL = {"space": " by cell", "magnitude": " by magnitude", "number": " of the number"}
_KEEP_CAPITAL = ("Poisson", "Brier", "CRPS", "Dawid", "K-", "Diebold", "Murphy", "Molchan")
_TESTS = {
    "number_test": ("N", "the number of events"),
    "likelihood_test": ("L", "the likelihood of all bins"),
    "conditional_likelihood_test": ("CL", "that likelihood, given the number"),
    "spatial_test": ("S", "the places"),
    "magnitude_test": ("M", "the magnitudes"),
    "resampled_magnitude_test": ("resampled M", "the magnitudes"),
    "pseudolikelihood_test": ("PL", "places and number together"),
    "negative_binomial_number_test": ("NB N", "the number, allowing for clustering"),
    "binary_spatial_test": ("binary S", "which cells had any event"),
    "binary_conditional_likelihood_test": ("binary CL", "which bins had any event"),
}


def counted(count: float, noun: str) -> str:
    """As in "1 window" and "3,987 windows". A plural phrase such as "groups of windows" works."""
    first, space, rest = noun.partition(" ")
    return f"{count:,.0f} {first.removesuffix('s')}{'' if count == 1 else 's'}{space}{rest}"


def number(value: float | None, digits: int = 3) -> str:
    """So many significant digits, with no exponent between a millionth and a billion."""
    if value is None or np.isnan(value):
        return "-"
    if np.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - int(np.floor(np.log10(abs(value)))), 0)}f}"


def pvalue(value: float | None) -> str:
    if value is None or np.isnan(value):
        return "-"
    if value < 0.001:
        return "<0.001"
    return f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def joined(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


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
    """The score of a result of any kind, as in "fair quadratic score by cell"."""
    name = re.sub(r"^(Ranking by|Comparison by|Cumulative) | gain$", "", str(result.name))
    fair = "fair " if result.options.get("fair") else ""
    return fair + in_words(name) + _BY_MARGINAL.get(result.options.get("marginal", ""), "")


def test_name(label: str, result: Result) -> tuple[str, str]:
    """A consistency test's short name, and what it looks at."""
    return _TESTS.get(label, (str(result.name or label).replace("_", " "), ""))
