"""One verdict on a forecast, from its tests of number, place and magnitude."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError, check_probability
from csep_scores._core.wording import joined, number_finding, places_finding
from csep_scores.engine.catalog_tests import MLL, RESAMPLED
from csep_scores.results import (
    ConsistencyResult,
    OverallResult,
    SequenceNumberResult,
    SequenceSpatialResult,
)

# The share of alpha that each aspect gets. With these, 100 catalogs are just enough for each.
_SHARES = {"number": 0.4, "place": 0.4, "magnitude": 0.2}
# The tests that hold their level when earthquakes cluster, by name and in order of preference.
_TESTS = {
    "number": ["Catalog N-Test", "Sequence N-Test"],
    "place": ["Catalog S-Test", "Sequence S-Test"],
    "magnitude": [RESAMPLED, MLL, "Poisson M-Test"],
}

Tests = Mapping[str | None, ConsistencyResult]


def can_give_a_verdict(results: Iterable[ConsistencyResult]) -> bool:
    return any(result.name in _TESTS["number"] + _TESTS["place"] for result in results)


def _is_a_distance(result: ConsistencyResult) -> bool:
    """Whether only the upper tail shows a fault."""
    return result.classical_tail == "upper"


def _is_too_high(result: ConsistencyResult) -> bool:
    """Whether the observed statistic lies in the upper tail."""
    return result.tails[1] < result.tails[0]


def _obstacle(result: ConsistencyResult, level: float) -> str:
    """Why a test cannot fail at this level; empty if it can."""
    if result.status == "not-valid":
        return result.reason
    if result.pvalue <= level:
        return ""
    if result.name in _TESTS["magnitude"] and np.ptp(result.test_distribution) < 1e-9:
        return "the forecast has only one magnitude bin"
    tails = 2 if result.alternative == "two-sided" and not _is_a_distance(result) else 1
    if tails / (len(result.test_distribution) + 1) > level:
        return f"too few {'catalogs' if result.n_catalogs else 'simulations'} for this level"
    return ""


def _number(failed: ConsistencyResult, tests: Tests) -> str:
    counts, too_few = tests.get("Sequence N-Test"), _is_too_high(failed)
    if isinstance(counts, SequenceNumberResult):
        expected, observed = counts.expected, counts.observed_statistic
    elif len(failed.windows) == 1:
        expected, observed = float(np.mean(failed.test_distribution)), failed.observed_statistic
    else:
        return f"expects too {'few' if too_few else 'many'} events"
    if (observed > expected) != too_few:
        # A few huge catalogs can lift the mean above a number that nearly all fall short of.
        return f"has too {'few' if too_few else 'many'} events in nearly all its catalogs"
    return number_finding(expected, observed)


def _findings(failed: Mapping[str, ConsistencyResult], tests: Tests) -> dict[str, str]:
    number, place, scan = failed.get("number"), failed.get("place"), tests.get("Sequence S-Test")
    areas = scan.areas if isinstance(scan, SequenceSpatialResult) else pd.DataFrame()
    findings = {"number": _number(number, tests)} if number else {}
    if place and place is scan and number and _is_too_high(number) and place.status == "normal":
        # A forecast that is too low overall is too low in most areas, which says nothing new.
        if len(areas) and areas["observed"].iloc[0] > place.n_observed / 2:
            findings["number"] += f", above all {areas['where'].iloc[0]}"
    elif place and _is_too_high(place) and place is not scan:
        findings["place"] = "spreads its events too evenly"
    elif place:
        named = places_finding(list(areas.get("where", [])))
        findings["place"] = named or "is too low where the events fell"
    if "magnitude" in failed:
        findings["magnitude"] = "has the wrong distribution of magnitudes"
    return findings


def _by_name(results: Iterable[ConsistencyResult]) -> Tests:
    listed = list(results.values() if isinstance(results, Mapping) else results)
    for result in listed:
        if not isinstance(result, ConsistencyResult):
            raise InputError(
                "overall_verdict takes the results of csep_scores' consistency tests, not a "
                f"{type(result).__name__}"
            )
    listed = [each for each in listed if any(each.name in names for names in _TESTS.values())]
    if not can_give_a_verdict(listed):
        raise InputError(
            "a verdict needs tests that allow for clustering: sequence_number_test and "
            "sequence_spatial_test, or for a catalog forecast its number_test and spatial_test"
        )
    if len(models := dict.fromkeys(str(result.sim_name) for result in listed)) > 1:
        raise InputError(f"the results must be of one forecast, not of {joined(list(models))}")
    names = [result.name for result in listed]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(
            f"there are several results of the {repeated[0]}; give one for all windows"
        )
    return dict(zip(names, listed, strict=True))


@documented
def overall_verdict(
    results: Iterable[ConsistencyResult], *, alpha: float | None = None
) -> OverallResult:
    """Whether a forecast is consistent with what happened, in number, place and magnitude together.

    It uses only tests that a true forecast passes when earthquakes cluster. For a gridded forecast
    those are `sequence_number_test`, `sequence_spatial_test` and `magnitude_test`. For a catalog
    forecast they are its own `number_test`, `spatial_test` and `resampled_magnitude_test`; the
    sequence tests name its failing areas, and stand in if it has too few catalogs.

    Number, place and magnitude get 40, 40 and 20% of alpha, so the p-value is the least of
    p / share (Bonferroni's correction). If some are not given, the others share alpha in the same
    proportions.

    Args:
        results: One forecast's tests, each over all its windows. Other tests are passed over.
        alpha: The chance, at most, that a true forecast is rejected; by default the tests' own.

    Returns:
        An `OverallResult`, whose `verdict` says what is wrong.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast().scale(10), cs.datasets.toy_catalog()
        >>> tests = cs.sequence_number_test, cs.sequence_spatial_test
        >>> cs.overall_verdict(test(forecast, catalog, seed=1) for test in tests).verdict
        'rejected: expects about 12 times too many events'
    """
    tests = _by_name(results)
    first = next(iter(tests.values()))
    alpha = first.alpha if alpha is None else alpha
    check_probability("alpha", alpha)
    given = {aspect: [tests[n] for n in names if n in tests] for aspect, names in _TESTS.items()}
    given = {aspect: own for aspect, own in given.items() if own}

    used, pvalues, notes = {}, {}, []
    for aspect, own in given.items():
        share = _SHARES[aspect] / sum(_SHARES[each] for each in given)
        test = next((each for each in own if not _obstacle(each, share * alpha)), None)
        if test is None:
            notes.append(f"{aspect} is not tested: {_obstacle(own[0], share * alpha)}")
            continue
        pvalue = test.tails[1] if _is_a_distance(test) and test.pvalue > 0 else test.pvalue
        used[aspect], pvalues[aspect] = test, min(pvalue / share, 1.0)
    failed = {aspect: used[aspect] for aspect in used if pvalues[aspect] <= alpha}
    shared = "sim_name", "obs_name", "obs_catalog_repr", "min_mw", "n_observed", "n_excluded"
    return OverallResult(
        name="Overall consistency",
        evaluation="overall_verdict",
        status="normal" if used else "not-valid",
        reason="; ".join(notes),
        pvalue=min(pvalues.values(), default=np.nan),
        alpha=alpha,
        pvalues=pvalues,
        tests={aspect: str(test.name) for aspect, test in used.items()},
        findings=_findings(failed, tests),
        options={"alpha": alpha},
        **{key: getattr(first, key) for key in (*shared, "n_catalogs", "windows")},
    )
