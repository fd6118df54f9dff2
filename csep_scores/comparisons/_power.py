"""How often a test would tell two forecasts apart."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats
from tqdm import tqdm

# Importing these enters the consistency tests, which `test` may name.
from csep_scores import (  # noqa: F401
    binomial_evaluations,
    brier_evaluations,
    catalog_evaluations,
    poisson_evaluations,
)
from csep_scores._core.derived import expected_rates, gridded
from csep_scores._core.door import (
    side_by_side,
)
from csep_scores._core.errors import InputError, check_count, collected_warnings
from csep_scores._core.forecasts import Forecast, Simulations, arrays_of, grid_of, type_of
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.periods import Period
from csep_scores._core.sampling import sample
from csep_scores.engine.catalogue import lookup
from csep_scores.results import PowerResult


def _observations(truth: Forecast, size: int, rng: np.random.Generator) -> Iterator[Any]:
    """Independent catalogs; a catalog forecast's own are drawn with replacement."""
    arrays = arrays_of(truth, grid_of(truth))
    own = isinstance(arrays, Simulations)
    events = sample(arrays, Period.of(truth), None if own else size, rng).events
    events = events.take(np.argsort(events.catalog, kind="stable"))
    starts = np.searchsorted(events.catalog, np.arange(events.n_catalogs + 1))
    for index in rng.integers(events.n_catalogs, size=size) if own else range(size):
        yield events.take(slice(starts[index], starts[index + 1])).to_catalog()


def _expecting(pair: list[Forecast], events: float) -> list[Forecast]:
    if any(type_of(forecast) != "gridded" for forecast in pair):
        raise InputError("only gridded forecasts can be scaled to a number of events: use windows=")
    tables = [expected_rates(forecast) for forecast in pair]
    total = tables[0][1].sum()
    if not (total > 0 and 0 < events < np.inf):
        raise InputError(f"a forecast of {total:g} events cannot be scaled to {events}")
    return [
        gridded(f, g, rates * events / total) for f, (g, rates) in zip(pair, tables, strict=True)
    ]


def power(
    forecast: Forecast,
    benchmark_forecast: Forecast,
    *,
    test: str = "diebold_mariano_test",
    events: float | Sequence[float] | None = None,
    windows: int | Sequence[int] = 1,
    num_experiments: int = 200,
    seed: Seed = None,
    verbose: bool = False,
    **test_options: Any,
) -> PowerResult:
    """The share of simulated experiments in which a test would tell two forecasts apart.

    Observations are drawn from `forecast`. A comparison succeeds when it prefers that forecast,
    and a consistency test when it rejects the benchmark.

    Args:
        forecast: The truth, for one window.
        benchmark_forecast: Its rival, for the same window.
        test: The name of a comparison or a consistency test.
        events: Scale two gridded forecasts alike, so that the truth expects this many events in a
            window. One number or several.
        windows: The number of independent repeats of the window. One number or several.
        num_experiments: The experiments per setting.
        seed: An int or a NumPy Generator.
        verbose: Show a progress bar.
        **test_options: Passed to the test, such as `alpha` or `score`.

    Returns:
        `table`, with the power and its 95% Wilson interval for each setting, and the share of
        experiments in which the test was not valid.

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
    entry, seed = lookup(test, rival), resolve_seed(seed)
    if entry.kind not in ("comparison", "consistency") or test == "information_gain":
        raise InputError(f"{test} is not a test")
    size = check_count("num_experiments", num_experiments)
    sizes = [None] if events is None else np.atleast_1d(events).tolist()
    settings = [(n, check_count("windows", w)) for n in sizes for w in np.atleast_1d(windows)]
    rows = []
    for index, (expected, repeats) in enumerate(settings):
        pair = [truth, rival] if expected is None else _expecting([truth, rival], expected)
        rng, successes, invalid = substream(seed, index), 0, 0
        catalogs = _observations(pair[0], size * repeats, rng)
        inputs = [[each] * repeats for each in (pair if entry.kind == "comparison" else pair[1:])]
        for _ in tqdm(range(size), unit=" experiments") if verbose else range(size):
            options = {"seed": rng, **test_options} if entry.accepts("seed") else test_options
            with collected_warnings():
                result = entry.function(
                    *inputs, [next(catalogs) for _ in range(repeats)], **options
                )
            invalid += result.status == "not-valid"
            if entry.kind == "comparison":
                successes += result.preferred is not None and result.statistic > 0
            else:
                successes += result.rejected
        interval = scipy.stats.binomtest(int(successes), size).proportion_ci(method="wilson")
        mean = float(arrays_of(pair[0], grid_of(pair[0])).expected("number")[0])
        rows.append((mean, repeats, successes / size, *map(float, interval), invalid / size))
    table = pd.DataFrame(
        rows, columns=["events", "windows", "power", "lower", "upper", "not_valid"]
    )
    return PowerResult(
        name=f"Power of the {result.name}",
        evaluation="power",
        sim_name=(truth.name, rival.name),
        observed_statistic=rows[-1][2],
        reason="the test was not valid in any experiment: " + result.reason
        if invalid == size
        else "",
        options={**result.options, "test": test, "num_experiments": size},
        seed=seed,
        table=table,
    )
