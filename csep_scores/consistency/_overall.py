"""One verdict on a forecast, from its tests of number, place and magnitude."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from csep_scores._core import keys
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError, check_probability, warn
from csep_scores._core.wording import joined, number_finding, places_finding
from csep_scores.results import (
    ConsistencyResult,
    MagnitudeFrequencyResult,
    OverallResult,
    SequenceNumberResult,
    SequenceSpatialResult,
)

# The share of alpha that each aspect gets. With these, 100 catalogs are just enough for each.
_SHARES = {"number": 0.4, "place": 0.4, "magnitude": 0.2}
# The tests that hold their level when earthquakes cluster, in order of preference.
_TESTS = {
    "number": [keys.CATALOG_N, keys.SEQUENCE_N],
    "place": [keys.CATALOG_S, keys.SEQUENCE_S],
    "magnitude": [keys.RESAMPLED_M, keys.MLL_M, keys.POISSON_M],
}

Tests = Mapping[str, ConsistencyResult]


def can_give_a_verdict(results: Iterable[ConsistencyResult]) -> bool:
    return any(result.key in _TESTS["number"] + _TESTS["place"] for result in results)


def _is_a_distance(result: ConsistencyResult) -> bool:
    """Whether only the upper tail shows a fault."""
    return result.classical_tail == "upper"


def _pvalue(result: ConsistencyResult) -> float:
    """The two-sided p-value wherever both tails show a fault, whatever the test's `alternative`."""
    if result.status == "impossible":
        return 0.0
    return result.tails[1] if _is_a_distance(result) else min(2 * min(result.tails), 1.0)


def _least_pvalue(result: ConsistencyResult) -> float:
    """The smallest p-value that the test's number of simulations or catalogs allows."""
    return (1 if _is_a_distance(result) else 2) / (len(result.test_distribution) + 1)


def _obstacle(result: ConsistencyResult, level: float) -> str:
    """Why a test cannot fail at this level; empty if it can."""
    if result.status == "not-valid":
        return result.reason
    if _pvalue(result) <= level:
        return ""
    if _least_pvalue(result) > level:
        return (
            f"there are too few {'catalogs' if result.n_catalogs else 'simulations'} for this "
            "significance level"
        )
    if result.key in _TESTS["magnitude"] and np.ptp(result.test_distribution) < 1e-9:
        return "the forecast has only one magnitude bin"
    return ""


def _number(failed: ConsistencyResult, tests: Tests) -> str:
    counts, expected, observed = tests.get(keys.SEQUENCE_N), np.nan, failed.observed_statistic
    if isinstance(counts, SequenceNumberResult):
        expected, observed = counts.expected, counts.observed_statistic
    elif len(failed.windows) == 1:
        expected = float(np.mean(failed.test_distribution))
    return number_finding(expected, observed, too_few=failed._in_upper_tail)


def _is_too_weak(place: ConsistencyResult | None) -> bool:
    return isinstance(place, SequenceSpatialResult) and place.has_too_few_events


def _findings(
    failed: Mapping[str, ConsistencyResult], tests: Tests, of_magnitudes: str
) -> dict[str, str]:
    number, place, scan = failed.get("number"), failed.get("place"), tests.get(keys.SEQUENCE_S)
    areas = scan.areas if isinstance(scan, SequenceSpatialResult) else pd.DataFrame()
    findings = {"number": _number(number, tests)} if number else {}
    if place and place._in_upper_tail and place is not scan:
        findings["place"] = "spreads its events too evenly in space"
    elif place:
        named = places_finding(list(areas.get("where", [])))
        findings["place"] = named or "is too low where the events fell"
    if magnitude := failed.get("magnitude"):
        findings["magnitude"] = of_magnitudes or "has the wrong distribution of magnitudes"
        if magnitude._in_upper_tail and not _is_a_distance(magnitude) and not of_magnitudes:
            findings["magnitude"] = (
                "has too wide a spread of magnitudes, or matches them suspiciously well"
            )
    return findings


def _by_key(results: Iterable[ConsistencyResult]) -> Tests:
    listed = list(results)
    for result in listed:
        if not isinstance(result, ConsistencyResult):
            raise InputError(
                "overall_verdict takes the results of csep_scores' consistency tests, not a "
                f"{type(result).__name__}"
            )
    listed = [each for each in listed if any(each.key in own for own in _TESTS.values())]
    if not can_give_a_verdict(listed):
        raise InputError(
            "a verdict needs tests that allow for clustering: sequence_number_test and "
            "sequence_spatial_test, or for a catalog forecast its number_test and spatial_test"
        )
    if len(models := dict.fromkeys(str(result.sim_name) for result in listed)) > 1:
        raise InputError(f"the results must be of one forecast, not of {joined(list(models))}")
    by_key = {result.key: result for result in listed}
    if len(by_key) < len(listed):
        repeated = [each.name for each in listed if sum(x.key == each.key for x in listed) > 1]
        raise InputError(
            f"there are several results of the {repeated[0]}; give one for all windows"
        )
    if len({result.n_observed for result in listed}) > 1:
        warn("the tests of this overall verdict differ in their numbers of observed events")
    return by_key


@documented
def overall_verdict(
    results: Iterable[ConsistencyResult | MagnitudeFrequencyResult], *, alpha: float | None = None
) -> OverallResult:
    """Whether a forecast is consistent with what happened, in number, place and magnitude together.

    It uses only tests that a true forecast passes even when earthquakes cluster. For a gridded
    forecast those are `sequence_number_test`, `sequence_spatial_test` and `magnitude_test`. For a
    catalog forecast they are its `number_test`, `spatial_test` and `resampled_magnitude_test`. The
    sequence tests then only name the areas where it fails, unless it has too few catalogs for its
    own tests.

    The p-value is ``min(p_number / 0.4, p_place / 0.4, p_magnitude / 0.2)``, which is a weighted
    Bonferroni correction. If a test is missing, the others share its weight in proportion. Each
    test's own `alternative` is ignored: both tails count wherever both show a fault.

    Args:
        results: One forecast's test results, each over all its windows. Other tests are ignored.
            Add that of `magnitude_frequency`, as experiments do. A failure in magnitude then gets a
            direction and both b-values. Its test of the b-value also takes the place of the upper
            tail of a gridded M-test, which alone often passes far too many large events.
        alpha: The significance level; by default that of the tests.

    Returns:
        An `OverallResult`, whose `verdict` says what is wrong.

    See Also:
        `combine_tests` makes one result from a test's results in many windows.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast().scale(10), cs.datasets.toy_catalog()
        >>> tests = cs.sequence_number_test, cs.sequence_spatial_test
        >>> cs.overall_verdict(test(forecast, catalog, seed=1) for test in tests).verdict
        'rejected: expects too many events (50, against 4 observed)'
    """
    listed = list(results.values() if isinstance(results, Mapping) else results)
    described = [each for each in listed if isinstance(each, MagnitudeFrequencyResult)]
    tests = _by_key(each for each in listed if not isinstance(each, MagnitudeFrequencyResult))
    first = next(iter(tests.values()))
    alpha = first.alpha if alpha is None else alpha
    check_probability("alpha", alpha)
    given = {aspect: [tests[key] for key in own if key in tests] for aspect, own in _TESTS.items()}
    given = {aspect: own for aspect, own in given.items() if own}

    of_b_value, options = described[0].b_pvalue if described else np.nan, {"alpha": alpha}
    used, pvalues, notes, in_doubt = {}, {}, [], False
    for aspect, own in given.items():
        share = _SHARES[aspect] / sum(_SHARES[each] for each in given)
        test = next((each for each in own if not _obstacle(each, share * alpha)), None)
        if test is None:
            notes.append(f"{aspect} is not tested: {_obstacle(own[0], share * alpha)}")
            # More simulations might have failed a test that lies beyond all that it has.
            in_doubt |= any(_pvalue(each) <= _least_pvalue(each) < 1 for each in own)
            continue
        pvalue = _pvalue(test)
        if test.key == keys.POISSON_M and test.status == "normal" and np.isfinite(of_b_value):
            pvalue, options["b_value_tested"] = 2 * min(test.tails[0], of_b_value), True
        used[aspect], pvalues[aspect] = test, min(pvalue / share, 1.0)
    failed = {aspect: used[aspect] for aspect in used if pvalues[aspect] <= alpha}
    is_valid = bool(failed) or (bool(used) and not in_doubt)
    shared = "sim_name", "obs_name", "obs_catalog_repr", "min_mw", "n_observed", "n_excluded"
    return OverallResult(
        name="Overall consistency",
        evaluation="overall_verdict",
        status="normal" if is_valid else "not-valid",
        reason="; ".join(notes),
        pvalue=min(pvalues.values()) if is_valid else np.nan,
        alpha=alpha,
        pvalues=pvalues,
        tests={aspect: str(test.name) for aspect, test in used.items()},
        test_keys={aspect: test.key for aspect, test in used.items()},
        too_few_for_place=_is_too_weak(used.get("place")),
        findings=_findings(failed, tests, described[0].finding if described else ""),
        options=options,
        **{key: getattr(first, key) for key in (*shared, "n_catalogs", "windows")},
    )
