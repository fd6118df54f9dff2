"""How often a test would tell two forecasts apart."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy.stats
from csep.core.catalogs import CSEPCatalog

from csep_scores._catalogs.observed import Catalogs
from csep_scores._catalogs.streaming import EventLoader
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError, check_count, collected_warnings
from csep_scores._core.events import Events
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.periods import Period, span
from csep_scores._core.progress import Bar
from csep_scores._core.statements import OWN_CATALOGS, POISSON_COUNTS
from csep_scores._core.wording import notes_of
from csep_scores._forecasts.gridded import gridded
from csep_scores._forecasts.protocol import (
    Forecast,
    binned_forecast,
    expected_rates,
    type_of,
    with_period,
)
from csep_scores._simulation.catalogs import etas_events
from csep_scores._simulation.etas import ETAS
from csep_scores.engine.inputs import side_by_side
from csep_scores.engine.registry import lookup
from csep_scores.results import PowerResult
from csep_scores.verdicts.grades import Grade

_TRIAL_EVENTS = 500_000
_DIEBOLD_MARIANO_OPTIONS = {"horizon", "method", "groups", "alternative"}


def _observations(truth: Forecast, size: int, rng: np.random.Generator) -> Iterator[CSEPCatalog]:
    """Independent catalogs; a catalog forecast's own are drawn with replacement."""
    arrays = binned_forecast(truth)
    own = arrays.catalogs is not None
    events = arrays.sample(Period.of(truth), None if own else size, rng).events
    events = events.take(np.argsort(events.catalog, kind="stable"))
    starts = np.searchsorted(events.catalog, np.arange(events.n_catalogs + 1))
    for index in rng.integers(events.n_catalogs, size=size) if own else range(size):
        yield events.take(slice(starts[index], starts[index + 1])).to_catalog()


def _expecting(pair: list[Forecast], events: float) -> list[Forecast]:
    if any(POISSON_COUNTS not in type_of(forecast).states for forecast in pair):
        raise InputError("only gridded forecasts can be scaled to a number of events: use windows=")
    tables = [expected_rates(forecast) for forecast in pair]
    total = tables[0][1].sum()
    if not (total > 0 and 0 < events < np.inf):
        raise InputError(f"a forecast of {total:g} events cannot be scaled to {events}")
    return [
        gridded(f, g, rates * events / total) for f, (g, rates) in zip(pair, tables, strict=True)
    ]


@dataclass(frozen=True)
class _Experiments:
    """The truth and its rival in every window, and each experiment's observations."""

    forecasts: list[list[Forecast]]
    observations: Iterator[Catalogs]


def _independent(
    pair: list[Forecast], repeats: int, size: int, rng: np.random.Generator
) -> _Experiments:
    catalogs = _observations(pair[0], size * repeats, rng)
    grouped = ([next(catalogs) for _ in range(repeats)] for _ in range(size))
    return _Experiments([[each] * repeats for each in pair], grouped)


def _clustered(
    pair: list[Forecast], repeats: int, size: int, rng: np.random.Generator, model: ETAS
) -> _Experiments:
    """Consecutive windows of one ETAS catalog each, so that sequences span them."""
    start, length = Period.of(pair[0]).start, Period.of(pair[0]).length
    if (
        start is None
        or length is None
        or any(POISSON_COUNTS not in type_of(each).states for each in pair)
    ):
        raise InputError("clustering= needs two gridded forecasts with a start and an end time")
    periods = [Period(start + i * length, start + (i + 1) * length) for i in range(repeats)]
    grid, rates = expected_rates(pair[0])

    def simulate(share: float, count: int) -> Events:
        background = share * repeats * rates
        events = etas_events(model, grid, background, span(periods), count, history=None, rng=rng)
        return grid.bin(events)[0].events

    # A trial finds the share of spontaneous events at which the total is the one forecast.
    total, share = repeats * rates.sum(), 1 - model.branching_ratio
    trials = int(np.clip(_TRIAL_EVENTS / total, 1, _TRIAL_EVENTS))
    share *= trials * total / max(len(simulate(share, trials)), 1)
    forecasts = [[with_period(each, period) for period in periods] for each in pair]
    return _Experiments(forecasts, EventLoader.of(simulate(share, size))())


def _what_was_simulated(truth: Forecast, clustering: ETAS | None) -> str:
    if clustering is not None:
        return ""
    if OWN_CATALOGS in type_of(truth).states:
        return "the windows were simulated as independent, so no sequence spans two of them"
    return (
        "the events were simulated as independent, with no aftershocks. Real catalogs give less "
        "power, and make the classical tests find false differences; use clustering= to simulate "
        "aftershocks"
    )


@documented
def power(
    forecast: Forecast,
    benchmark_forecast: Forecast,
    *,
    test: str = "compare",
    events: float | Sequence[float] | None = None,
    windows: int | Sequence[int] = 1,
    clustering: ETAS | None = None,
    num_experiments: int = 200,
    seed: Seed = None,
    verbose: bool = False,
    **test_options: object,
) -> PowerResult:
    """The share of simulated experiments in which a test would tell two forecasts apart.

    Catalogs are simulated from `forecast`, which is taken to be true. A comparison succeeds if it
    prefers that forecast; for `compare` that means the grade "better". A consistency test succeeds
    if it rejects the benchmark. The power is the number of successes over `num_experiments`.

    Args:
        forecast: The forecast that is taken to be true, for one window.
        benchmark_forecast: The forecast to tell it from, for the same window.
        test: The name of a comparison or a consistency test. If it is "compare" and you give an
            option that only the Diebold-Mariano test has, such as `horizon`, that test is used
            instead.
        events: Scale two gridded forecasts by the same factor, so that the true one expects this
            many events in a window. Give one number or several.
        windows: How many times the window is repeated in an experiment. Give one number or several.
        clustering: Simulate ETAS catalogs with these parameters, so that sequences span the
            windows. The background events follow `forecast`, scaled down so that they and their
            aftershocks add up to its total. The aftershocks blur its map a little. By default the
            events are independent.
        num_experiments: The number of simulated experiments for each setting.
        seed: An int or a NumPy Generator.
        verbose: Show a progress bar.
        **test_options: Passed to the test, such as `alpha` or `score`.

    Returns:
        A `PowerResult`, whose `table` has a row per setting. For `compare` its column `clear` is
        the share that is at least "ahead", and `too_few_units` the share with no test. Its
        `reason` says so if no clustering was simulated.

    See Also:
        `compare` is the default test. `ETAS` describes the clustering.

    Example:
        >>> import csep_scores as cs
        >>> truth = cs.datasets.toy_forecast()
        >>> rival = cs.uniform_forecast(truth)
        >>> result = cs.power(truth, rival, test="paired_t_test", events=[5, 500], seed=1)
        >>> (result.table["power"] > 0.8).tolist()
        [False, True]
    """
    type_of(forecast)
    (truth,), (rival,) = side_by_side([forecast, benchmark_forecast])
    if test == "compare" and test_options.keys() & _DIEBOLD_MARIANO_OPTIONS:
        test = "diebold_mariano_test"
    entry, seed = lookup(test, rival), resolve_seed(seed)
    if entry.kind not in ("comparison", "consistency") or test == "information_gain":
        raise InputError(f"{test} is not a test")
    size = check_count("num_experiments", num_experiments)
    sizes = [None] if events is None else np.atleast_1d(events).tolist()
    settings = [(n, check_count("windows", w)) for n in sizes for w in np.atleast_1d(windows)]
    # Events that are drawn as independent would pass for sequences wherever they are dense.
    independent = clustering is None and OWN_CATALOGS not in type_of(truth).states
    own_labels = independent and entry.accepts("sequences") and "sequences" not in test_options
    rows, grades = [], []
    for index, (expected, repeats) in enumerate(settings):
        pair = [truth, rival] if expected is None else _expecting([truth, rival], expected)
        rng, successes, clear, few, invalid = substream(seed, index), 0, 0, 0, 0
        if clustering is None:
            drawn = _independent(pair, repeats, size, rng)
        else:
            drawn = _clustered(pair, repeats, size, rng, clustering)
        tested = drawn.forecasts if entry.kind == "comparison" else drawn.forecasts[1:]
        options = {"seed": rng, **test_options} if entry.accepts("seed") else {**test_options}
        for observed in Bar(drawn.observations, total=size, disable=not verbose):
            if own_labels:
                options["sequences"] = [np.arange(each.event_count) for each in observed]
            with collected_warnings():
                result = entry.function(*tested, observed, **options)
            invalid += result.status == "not-valid"
            if entry.kind == "comparison":
                successes += result.preferred is not None and result.statistic > 0
                few += getattr(result, "grade", "") == Grade.TOO_FEW_UNITS
                clear += result.rejected and result.statistic > 0
            else:
                successes += result.rejected
        interval = scipy.stats.binomtest(int(successes), size).proportion_ci(method="wilson")
        mean = float(binned_forecast(pair[0]).expected("number")[0])
        rows.append((mean, repeats, successes / size, *map(float, interval), invalid / size))
        grades.append((clear / size, few / size))
    table = pd.DataFrame(
        rows, columns=["events", "windows", "power", "lower", "upper", "not_valid"]
    )
    if test == "compare":
        table[["clear", "too_few_units"]] = grades
    notes = [_what_was_simulated(truth, clustering)]
    if invalid == size:
        notes.insert(0, f"the test was not valid in any experiment: {result.reason}")
    described = None if clustering is None else repr(clustering)
    return PowerResult(
        name=f"Power of the {result.name}",
        evaluation="power",
        sim_name=(truth.name, rival.name),
        observed_statistic=rows[-1][2],
        reason=notes_of(*notes),
        options={**result.options, "test": test, "num_experiments": size, "clustering": described},
        seed=seed,
        table=table,
    )
