"""Whether a comparison's result holds under changes to the data."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalog, ObservedCatalog, observed_catalogs
from csep_scores._core.errors import (
    ExcludedEventsWarning,
    InputError,
    check_count,
    collected_warnings,
    pass_on,
)
from csep_scores._core.events import Events
from csep_scores._core.grid import Grid
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.periods import time_order
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._core.wording import joined, keyword, notes_of
from csep_scores._forecasts.series import Forecasts
from csep_scores.comparisons._gathering import gathering
from csep_scores.comparisons._other_catalogs import event_scores, perturbed, with_events
from csep_scores.comparisons.evidence import Evidence, Gathered, Scoring, VerdictOptions
from csep_scores.comparisons.paired import names_of, pair_fields
from csep_scores.engine.inputs import Fields, side_by_side, without_overlap
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps, all_of
from csep_scores.results import SensitivityResult
from csep_scores.verdicts.grades import STANDINGS, Grade

AS_IT_IS, MAINSHOCKS = "none", "mainshocks alone"
_USUAL_STEPS_UP = 0.5, 1.0
_NUMBERS = ["events", "gain", "gain_per_earthquake", "lower", "upper", "pvalue", "robust_pvalue"]


def _row(evidence: Evidence, settings: VerdictOptions) -> Fields:
    n_events = len(evidence.events or ())
    if not all(model.finite for model in evidence.models):
        return {"events": n_events, "grade": Grade.NOT_VALID.value}
    ((pair, test),) = evidence.tested([(0, 1)], settings)
    gain, grade = pair.contrast.total, pair.grade(test, settings.alpha)
    per_earthquake = np.divide([gain, *test.interval], n_events or np.nan)
    numbers = n_events, gain, *per_earthquake, test.pvalue, test.robust_pvalue
    return dict(
        zip(_NUMBERS, numbers, strict=True), grade=(grade if gain > 0 else grade.reversed).value
    )


def _of_mainshocks(evidence: Evidence, settings: VerdictOptions) -> Fields:
    events, known = evidence.events, evidence.timeline.events
    if events is None or known is None or not len(events):
        return _row(evidence, settings)
    by_size = np.argsort(-events.magnitude, kind="stable")
    rows = np.sort(by_size[np.unique(known.sequence[by_size], return_index=True)[1]])
    if all(model.finite for model in evidence.models):
        terms = np.array([model.event_scores for model in evidence.models])[:, rows]
        share = len(rows) / len(events)
        evidence = with_events(evidence, events.take(rows), known.window[rows], terms, share)
    return _row(evidence, settings) | {"events": len(rows)}


def _of_perturbed(
    evidence: Evidence, scored: tuple[Events, np.ndarray, np.ndarray], settings: VerdictOptions
) -> Fields:
    if not all(model.finite for model in evidence.models):
        return _row(evidence, settings)
    events, window, terms = scored
    each = (events.catalog == number for number in range(events.n_catalogs))
    rows = pd.DataFrame(
        [
            _row(with_events(evidence, events.take(own), window[own], terms[:, own]), settings)
            for own in each
        ],
        columns=[*_NUMBERS, "grade"],
    )
    grades, gains = rows["grade"].value_counts(normalize=True), rows["gain_per_earthquake"]
    medians = rows[_NUMBERS].astype(float).quantile(0.5, interpolation="lower").to_dict()
    if gains.isna().any():  # the others' medians would hide the worst catalogs
        medians, gains = {"events": medians["events"]}, gains[:0]
    return medians | {
        "grade": grades.index[0],
        "share": grades.iloc[0],
        "least": gains.min(),
        "most": gains.max(),
    }


def _verdict(table: pd.DataFrame, names: Sequence[str]) -> str:
    first, *others = map(Grade, table["grade"])
    if first not in STANDINGS:
        return f"{names[0]} has no verdict against {names[1]} that could hold or fail."
    changes = dict[Grade, list[str]]()
    for (change, share), grade in zip(table["share"][1:].items(), others, strict=True):
        where = change if change.startswith("from") else f"on {change}"
        if share < 1:
            changes.setdefault(grade, []).append(f"on {share:.0%} of the {change}")
        elif grade != first:
            changes.setdefault(grade, []).append(where)
    stands = f"{names[0]} is {STANDINGS[first]} {names[1]}"
    if not changes:
        return f"{stands}, and stays so under every change."
    parts = [
        f"that holds {joined(own)}"
        if grade == first
        else f'the verdict is "{grade.label}" {joined(own)}'
        for grade, own in sorted(changes.items(), key=lambda item: item[0] != first)
    ]
    return f"{stands}; {'; '.join(parts)}."


def _thresholds(given: ArrayLike | None, grid: Grid) -> list[float]:
    edges = grid.magnitudes[grid.in_use("magnitude")]
    if given is None:
        above = np.searchsorted(edges, edges[0] + np.array(_USUAL_STEPS_UP) - 1e-6)
        return edges[np.unique(above[above < len(edges)])].tolist() if np.isfinite(edges[0]) else []
    thresholds = sorted(set(np.ravel(given).astype(float).tolist()))
    for threshold in thresholds:
        if not (np.abs(edges[1:] - threshold) <= 1e-6).any():
            raise InputError(
                f"{keyword('thresholds')} must be edges of the magnitude bins above the lowest, "
                f"which run from {edges[0]:g} to {edges[-1]:g}; not {threshold:g}"
            )
    return thresholds


def _errors(**given: float | None) -> tuple[float, float]:
    for name, value in given.items():
        if value is not None and not (isinstance(value, Real) and 0 <= value < np.inf):
            raise InputError(f"{keyword(name)} must be a standard deviation, not {value!r}")
    first, second = (float(value or 0) for value in given.values())
    return first, second


def _name_of_errors(errors: tuple[float, float]) -> str:
    sizes = zip(errors, ("in magnitude", "km"), strict=True)
    parts = [f"{error:g} {unit}" for error, unit in sizes if error]
    return f"catalogs perturbed by {joined(parts) or 'nothing'}"


def _lack_below(catalog: ObservedCatalog, grid: Grid, error: float) -> str:
    lowest, magnitudes = grid.min_magnitude, catalog.events.magnitude
    if not error or lowest is None or (magnitudes < lowest - error).any():
        return ""
    return (
        f"the catalog has no event well below magnitude {lowest:g}, so perturbed events can leave "
        "the lowest bin, and hardly any enter it"
    )


@evaluation("diagnostic", EXPECTED_COUNTS, r"G,\ p \text{ under each change}", "This package")
def sensitivity(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalog,
    *,
    thresholds: ArrayLike | None = None,
    magnitude_error: float | None = None,
    location_error_km: float | None = None,
    num_catalogs: int = 20,
    alpha: float = 0.05,
    rate_floor: float | None = None,
    missing_events: float | None = None,
    monitoring: bool = False,
    seed: Seed = None,
) -> Steps[SensitivityResult]:
    """Whether the result of `compare` holds for larger events, for mainshocks, and despite errors.

    It repeats the comparison, by its default score, under each of these changes:

    - **Higher thresholds.** Only the magnitude bins from there up count.
    - **Mainshocks alone.** Only the largest event of each sequence counts. Both forecasts are
      multiplied by the mainshocks' share of the events, or the lower one would always win. A model
      that forecasts aftershocks loses its advantage here, and one with a low b-value gains.
    - **Perturbed catalogs,** if an error is given. Every event gets independent normal errors, so
      it may cross the threshold or the region's edge from either side. Give a catalog that
      reaches beyond both.

    Args:
        observed_catalog: One catalog for all windows.
        thresholds: Edges of the magnitude bins; by default the first that lie half a unit and one
            unit above the lowest.
        magnitude_error: The standard deviation of a magnitude. Errors are rounded as the catalog
            is.
        location_error_km: That of an epicentre, both northwards and eastwards.
        num_catalogs: The number of perturbed catalogs.
        missing_events: As in `compare`.

    Returns:
        A `SensitivityResult`: a `table` of the gain and the grade under each change, a `verdict`
        in one sentence, and a plot. The rows share most of their events, so they are no
        independent tests.

    See Also:
        `compare` explains the grades. `find_sequences` gives the sequences.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.datasets.helmstetter(aftershocks=False)
        >>> catalog = next(cs.simulate_etas(forecast, 1, seed=1))
        >>> flat = cs.uniform_forecast(forecast)
        >>> list(cs.sensitivity(forecast, flat, catalog, thresholds=[5.45], seed=1).table.index)
        ['none', 'from M5.45', 'mainshocks alone']
    """
    catalog = observed_catalogs(observed_catalog)
    if not isinstance(catalog, ObservedCatalog):
        raise InputError("sensitivity takes one observed catalog, not one for each window")
    errors = _errors(magnitude_error=magnitude_error, location_error_km=location_error_km)
    settings = VerdictOptions(
        alpha, "auto", None, 9999, resolve_seed(seed), missing_events, monitoring
    )
    pair, _, note = without_overlap(side_by_side([forecast, benchmark_forecast]), catalog)
    if (order := time_order(pair[0].periods)) != sorted(order):
        pair = [model.select(order) for model in pair]
    scoring, grid = (
        Scoring(catalog, "auto", {"rate_floor": rate_floor}, None, settings.seed),
        pair[0].grid,
    )
    as_it_is, higher, others = gathering(pair, scoring, same_windows=True), {}, []
    with collected_warnings() as caught:
        for threshold in _thresholds(thresholds, grid):
            options = {**scoring.options, "magnitude_range": (threshold, None)}
            higher[f"from M{threshold:g}"] = gathering(
                pair, replace(scoring, options=options), same_windows=True
            )
    for warning in caught:  # the smaller events are left out on purpose
        if not isinstance(warning, ExcludedEventsWarning):
            pass_on(warning)
    if (magnitude_error, location_error_km) != (None, None):
        size = check_count("num_catalogs", num_catalogs, most=1000)
        events = perturbed(catalog, pair[0].periods, errors, size, substream(settings.seed, 1))
        others.append(event_scores(pair, scoring, events))

    def conclude(usual: Gathered, by_threshold: list[Gathered], scored: list) -> SensitivityResult:
        rows = {AS_IT_IS: _row(usual.evidence, settings)}
        rows |= {
            name: _row(own.evidence, settings)
            for name, own in zip(higher, by_threshold, strict=True)
        }
        rows[MAINSHOCKS] = _of_mainshocks(usual.evidence, settings)
        rows |= {
            _name_of_errors(errors): _of_perturbed(usual.evidence, own, settings) for own in scored
        }
        table = pd.DataFrame(
            rows.values(),
            pd.Index(rows, name="change"),
            [*_NUMBERS, "grade", "share", "least", "most"],
        )
        table = table.astype({"events": int})
        fields = pair_fields(*usual.scores) | {"seed": settings.seed}
        return SensitivityResult(
            name=f"Sensitivity of the comparison by {usual.scores[0].name}",
            observed_statistic=float(table["gain_per_earthquake"].iloc[0]),
            table=table,
            verdict=_verdict(table, names_of(fields["sim_name"])),
            reason=notes_of(note, _lack_below(catalog, grid, errors[0])),
            **fields,
        )

    return Steps(conclude, as_it_is, all_of(higher.values()), all_of(others))
