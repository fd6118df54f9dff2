"""Many evaluations of many models: the function behind `csep-scores evaluate`."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor

from csep.core.regions import CartesianGrid2D, QuadtreeGrid2D
from numpy.typing import ArrayLike

from csep_scores._catalogs.completeness import GivenCompleteness
from csep_scores._catalogs.observed import Catalog
from csep_scores._core.docstrings import documented
from csep_scores._core.files import StrPath
from csep_scores._core.parallel import Seed
from csep_scores._core.times import Time
from csep_scores._ensembles.ensemble import Weights
from csep_scores.experiment.models import GivenModels
from csep_scores.experiment.runner import run
from csep_scores.experiment.settings import Duration, ExperimentSettings
from csep_scores.results import ExperimentResults


@documented
def run_experiment(
    models: GivenModels,
    catalog: Catalog | StrPath,
    *,
    out: StrPath,
    start: Time = None,
    end: Time = None,
    window: Duration = None,
    step: Duration = None,
    forecast_period: Duration | Mapping[str, Duration] = None,
    scale: float | Mapping[str, float] | None = None,
    benchmark: str | None = None,
    region: StrPath | CartesianGrid2D | QuadtreeGrid2D | None = None,
    magnitudes: ArrayLike | None = None,
    n_cat: int | None = None,
    pattern: str | None = None,
    min_depth: float | None = None,
    max_depth: float | None = None,
    min_magnitude: float | None = None,
    max_magnitude: float | None = None,
    magnitude_tolerance: float | None = None,
    completeness: GivenCompleteness = None,
    mainshock_magnitude: float | None = None,
    regrid: bool = False,
    ensemble: Weights | None = None,
    ensemble_of: Sequence[str] | None = None,
    baselines: Sequence[str] | None = None,
    baseline_magnitude: float | None = None,
    save_baselines: bool = False,
    scores: Sequence[str] | None = None,
    tests: Sequence[str] | None = None,
    comparisons: Sequence[str] | None = None,
    diagnostics: Sequence[str] | None = None,
    options: Mapping[str, object] | None = None,
    marginal: str | None = None,
    rate_floor: float | None = None,
    alpha: float = 0.05,
    alternative: str = "two-sided",
    variance: float | None = None,
    earlier_catalog: Catalog | StrPath | None = None,
    num_simulations: int = 10_000,
    seed: Seed = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    wait_for_workers: float = 21_600,
    recompute: bool = False,
    cache: bool = True,
    report: bool = True,
    verbose: bool = False,
    read_options: Mapping[str, object] | None = None,
) -> ExperimentResults:
    """Score, test and compare models, and write JSON results, a tidy CSV and a report.

    Each window's results are kept in `out`, so that a later run computes only what is new or has
    changed. A file that cannot be read, or a missing window, is listed in `failures` while the
    rest finish.

    Args:
        models: A list, or a dict by name. Each is a forecast file, a folder with one file per
            window, an HDF5 archive of days, a forecast, or a sequence of forecasts. A table of
            probabilities, alarms or counts may hold several models.
        catalog: The observed catalog, or its file.
        out: The folder for the results.
        start: The start of the experiment, in UTC. By default the forecasts' own periods are used.
        end: The end of the experiment, in UTC.
        window: Split each single forecast into windows of this length, such as "1D". With
            `pattern`, the length of the windows that it names.
        step: The time between the windows' starts, if not their length.
        forecast_period: The time that the rates of a single gridded forecast are for, such as
            "5Y". By default its own period if it states one, or else `start` to `end`. A dict gives
            each model's by its name.
        scale: A factor for the rates of gridded models: one for all, or a dict by name.
        benchmark: The name of the model to compare with; by default the "smoothed" baseline, or
            else the first baseline, or else the first model.
        region: The cells for catalog forecast files: a pyCSEP region, or anything that
            `io.load_region` takes. By default the cells of a gridded model, if there is one.
        magnitudes: The lower edges of the magnitude bins for catalog forecast files. If all models
            are gridded, their bins are added up between these edges.
        n_cat: The number of catalogs in each catalog forecast file. A file does not show it if its
            last catalogs are empty.
        pattern: How a folder's files are named, if not in a way that `io.load_archive` knows.
        min_depth: Leave out observed and simulated events that are shallower than this, in km.
        max_depth: Leave out observed and simulated events that are deeper than this, in km.
        min_magnitude: Leave out the events, and a gridded forecast's bins, below this magnitude.
        max_magnitude: Leave out the events, and a gridded forecast's bins, from this magnitude up.
        magnitude_tolerance: For count forecasts, also count the events that lie this far below each
            magnitude threshold.
        completeness: Leave out the magnitudes below a completeness magnitude that varies in time:
            "helmstetter", or a table. See `select_targets`.
        mainshock_magnitude: The smallest mainshock after which "helmstetter" applies; by default 5.
        regrid: Bring models on different grids to the finest bins that they share.
        ensemble: Add a model called "ensemble", with "fitted" or "equal" weights, or with a dict of
            weights by name. See `ensemble`. The weights over time are in
            ``diagnostics["ensemble"]["weights"]``.
        ensemble_of: The names of the ensemble's members; by default all models, or those that were
            given a weight.
        baselines: Add any of "uniform", "smoothed" and "etas", which learn from the events before
            the start. See `baseline`.
        baseline_magnitude: The baselines learn from the events of this magnitude or more; by
            default the forecasts' lowest.
        save_baselines: Write the baselines as forecast files into the folder `baselines` of `out`.
        scores: Names of scores, each with an optional marginal, as in "crps:number". The models are
            ranked by the first.
        tests: Names of consistency tests; each model gets those that apply to it.
        comparisons: Names of comparisons with the benchmark. One that takes a score may name it,
            as in "permutation_test:crps:number".
        diagnostics: Names of diagnostics, in place of the report's usual figures. They are saved.
        options: Keywords for any evaluation, after its name: ``{"pinball_score.level": 0.9}``.
        marginal: The bins for the T and W tests, and for scores that name no marginal; by default
            the finest.
        alpha: The significance level of all tests.
        alternative: "two-sided", or "less" for the classical one-sided consistency tests.
        variance: The variance of the number of events in the whole period, for the negative
            binomial N-test.
        earlier_catalog: The events before the start, or their file, in place of the observed
            catalog's own. The test of place and the baselines use them, and the negative binomial
            N-test estimates its variance from them.
        num_simulations: The number of simulations for each test in each window.
        seed: An int or a NumPy Generator.
        workers: The number of worker processes, each of which uses one core. By default this
            process does the work.
        executor: A `concurrent.futures.Executor` or a Dask `Client`, in place of worker processes.
            Its workers must see the files at the same paths.
        wait_for_workers: How many seconds to wait while a Dask cluster has no workers, for example
            because they are in a queue.
        recompute: Ignore the results that are cached in `out`.
        cache: With False, the cache in `out` is neither read nor written.
        report: Whether to write report.html.
        verbose: Show progress on standard error.
        read_options: Further options of `io.load_forecast`, for all forecast files. `format` may
            also be "probabilities", "alarms" or "counts". The options `models`, `circle`, `box` and
            `above_mainshock` go to the readers of those.

    Returns:
        The `ExperimentResults`, which print as tables.

    Example:
        >>> import tempfile
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> models = [forecast, cs.uniform_forecast(forecast)]
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = cs.experiment.run_experiment(models, catalog, out=out, report=False)
        >>> list(results.ranking.table.index)
        ['toy', 'uniform']
    """
    keywords = {key: value for key, value in locals().items() if key not in ("models", "catalog")}
    return run(models, catalog, ExperimentSettings(**keywords))
