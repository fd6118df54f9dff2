"""The keywords of `run_experiment`, which are the flags of `csep-scores evaluate` too."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from csep_scores._settings.declaration import (
    COUNT_FORECASTS,
    REQUIRED,
    SCORED,
    SCORED_IN_CELLS,
    WITH_CELLS,
    WITH_GRIDS,
    WITH_RATES,
    WITH_TESTS,
    check_values,
    setting,
)

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

    from csep_scores._catalogs.completeness import GivenCompleteness
    from csep_scores._catalogs.observed import Catalog
    from csep_scores._core.files import StrPath
    from csep_scores._core.parallel import Seed
    from csep_scores._core.periods import Duration
    from csep_scores._core.regions import Region
    from csep_scores._core.times import Time
    from csep_scores._ensembles.ensemble import Weights
    from csep_scores.io.models import ReaderOptions

    DurationByModel = Duration | Mapping[str, Duration]
    FactorByModel = float | Mapping[str, float]
    EvaluationOptions = Mapping[str, object]
    MagnitudeEdges = ArrayLike
    Magnitudes = ArrayLike

MAIN = "models and results"
PERIOD = "time (UTC)"
CATALOG_FORECASTS = "catalog forecasts"
TARGET_EVENTS = "limits on observed and simulated events"
ADDED_MODELS = "baselines from the events before the start, and an ensemble"
EVALUATIONS = "evaluations (see: csep-scores list)"
SENSITIVITY = "does the result hold?"
FORWARD = "evaluating again as time goes by"
RUNNING = "running"


@dataclass(kw_only=True)
class Settings:
    """`Setting` explains the details of a declaration."""

    out: StrPath = setting(
        REQUIRED,
        MAIN,
        metavar="DIR",
        is_usual=True,
        is_path=True,
        help="The folder for the results.",
    )
    benchmark: str | None = setting(
        None,
        MAIN,
        metavar="NAME",
        is_usual=True,
        help="The model to compare with; by default a baseline, or else the first model.",
        in_python='Of several baselines it is "smoothed".',
    )
    pattern: str | None = setting(
        None,
        MAIN,
        applies_to=WITH_CELLS,
        help="How the files in a model's folder are named, if not as in floatCSEP: for example "
        "etas_%Y%m%d.csv with `window`, or etas_%Y%m%d_{end:%Y%m%d}.csv, or CSEP_day_{day}.csv, "
        "where "
        "day 0 begins at `start`.",
    )
    regrid: bool = setting(
        False,
        MAIN,
        applies_to=WITH_CELLS,
        help="Bring models on different grids to the finest bins that they share.",
    )
    read_options: ReaderOptions | None = setting(
        None,
        MAIN,
        flag="",
        is_saved=False,
        help="Further options of `io.load_forecast`, for all forecast files. `format` may also be "
        '"probabilities", "alarms" or "counts". The options `models`, `circle`, `box` and '
        "`above_mainshock` go to the readers of those.",
    )

    start: Time = setting(
        None,
        PERIOD,
        metavar="T",
        is_usual=True,
        help="The start of the evaluation in UTC, such as 2019-07-06 or 2019-07-06T03:20:00.",
    )
    end: Time = setting(
        None,
        PERIOD,
        metavar="T",
        is_usual=True,
        help="Its end. By default a forecast is judged in its own period or, if it states none, "
        "by the whole catalog.",
    )
    window: Duration = setting(
        None,
        PERIOD,
        metavar="LENGTH",
        is_usual=True,
        applies_to=WITH_CELLS,
        help="Split the period into windows of this length, such as 12h, 1D, 3mo or 1Y.",
        in_python="With `pattern`, it is the length of the windows that the names give.",
    )
    step: Duration = setting(
        None,
        PERIOD,
        metavar="LENGTH",
        applies_to=WITH_CELLS,
        help="The time from one window's start to the next; by default the windows' length.",
    )
    forecast_period: DurationByModel = setting(
        None,
        PERIOD,
        metavar="[NAME=]LENGTH",
        is_usual=True,
        applies_to=WITH_RATES,
        help="The time that a gridded forecast's rates are for, such as 5Y; by default its own "
        "period, or else `start` to `end`.",
        in_python="A dict gives each model's by its name.",
    )
    scale: FactorByModel | None = setting(
        None,
        PERIOD,
        metavar="[NAME=]FACTOR",
        applies_to=WITH_GRIDS,
        help="Multiply the rates of gridded models by this factor.",
        in_python="A dict gives each model's by its name.",
        on_command_line="Repeat it to give each model's, as in nshm=5.1.",
    )

    region: StrPath | Region | None = setting(
        None,
        CATALOG_FORECASTS,
        is_usual=True,
        applies_to=WITH_CELLS,
        is_path=True,
        help="The cells for catalog forecasts: california, italy, new-zealand, global or a file; "
        "by default those of a gridded model.",
        in_python="It may also be a pyCSEP region.",
    )
    magnitudes: MagnitudeEdges | None = setting(
        None,
        CATALOG_FORECASTS,
        metavar=("FIRST", "LAST", "WIDTH"),
        is_usual=True,
        applies_to=WITH_RATES,
        help="The lower edges of their magnitude bins. If all models are gridded, their bins are "
        "added up between these edges.",
    )
    n_cat: int | None = setting(
        None,
        CATALOG_FORECASTS,
        metavar="N",
        applies_to=WITH_CELLS,
        help="The number of simulated catalogs in each file. A file does not show it if its last "
        "catalogs are empty.",
    )

    min_depth: float | None = setting(
        None,
        TARGET_EVENTS,
        metavar="KM",
        help="Leave out the events that are shallower than this, in km.",
    )
    max_depth: float | None = setting(
        None,
        TARGET_EVENTS,
        metavar="KM",
        help="Leave out the events that are deeper than this, in km.",
    )
    min_magnitude: float | None = setting(
        None,
        TARGET_EVENTS,
        metavar="M",
        is_usual=True,
        help="Leave out the events and bins below this magnitude. For a table of probabilities, "
        "it is their threshold.",
    )
    max_magnitude: float | None = setting(
        None,
        TARGET_EVENTS,
        metavar="M",
        applies_to=WITH_CELLS,
        help="Leave out the events and bins from this magnitude up.",
    )
    magnitude_tolerance: float | None = setting(
        None,
        TARGET_EVENTS,
        metavar="X",
        applies_to=COUNT_FORECASTS,
        help="For count forecasts, also count the events that lie this far below each magnitude "
        "threshold, such as 0.05.",
    )
    completeness: GivenCompleteness = setting(
        None,
        TARGET_EVENTS,
        metavar="RULE",
        applies_to=WITH_CELLS,
        is_path=True,
        help="Leave out the magnitude bins in which the catalog is incomplete: by helmstetter, the "
        "rule of Helmstetter et al. (2006) after large events, or by a table with the columns "
        "start and mc.",
        in_python="See `select_targets`.",
    )
    mainshock_magnitude: float | None = setting(
        None,
        TARGET_EVENTS,
        metavar="M",
        applies_to=WITH_CELLS,
        help="The smallest mainshock after which helmstetter applies; by default 5.",
    )

    baselines: Sequence[str] | None = setting(
        None,
        ADDED_MODELS,
        metavar="A,B",
        is_usual=True,
        applies_to=WITH_CELLS,
        help="Add any of the models uniform, smoothed and etas, which learn from the events before "
        "the start.",
        in_python="See `baseline`.",
    )
    baseline_magnitude: float | None = setting(
        None,
        ADDED_MODELS,
        metavar="M",
        requires="baselines",
        help="The baselines learn from the events of this magnitude or more; by default the "
        "forecasts' lowest.",
    )
    save_baselines: bool = setting(
        False,
        ADDED_MODELS,
        requires="baselines",
        help="Write the baselines as forecast files, in the folder baselines of `out`.",
    )
    ensemble: Weights | None = setting(
        None,
        ADDED_MODELS,
        metavar="WEIGHTS",
        applies_to=WITH_CELLS,
        help="Add a weighted mean of the models, called ensemble. Its weights are fitted (to "
        "earlier windows), equal, or given by name.",
        in_python='The weights over time are in ``diagnostics["ensemble"]["weights"]``.',
        on_command_line="Write those as in etas=0.7,step=0.3.",
    )
    ensemble_of: Sequence[str] | None = setting(
        None,
        ADDED_MODELS,
        metavar="A,B",
        requires="ensemble",
        help="The ensemble's members; by default all models, or those that were given a weight.",
    )

    scores: Sequence[str] | None = setting(
        None,
        EVALUATIONS,
        metavar="A,B",
        is_usual=True,
        applies_to=SCORED,
        help="The scores, such as brier_score or crps:number. The first ranks the models.",
    )
    tests: Sequence[str] | None = setting(
        None,
        EVALUATIONS,
        metavar="A,B",
        applies_to=WITH_RATES,
        help="The consistency tests, such as number_test. Each model gets those that apply to it.",
    )
    comparisons: Sequence[str] | None = setting(
        None,
        EVALUATIONS,
        metavar="A,B",
        applies_to=SCORED_IN_CELLS,
        help="The comparisons with the benchmark. One that takes a score may name it, as in "
        "diebold_mariano_test:crps:number.",
    )
    diagnostics: Sequence[str] | None = setting(
        None,
        EVALUATIONS,
        metavar="A,B",
        applies_to=WITH_CELLS,
        help="The diagnostics to draw and save in place of the report's usual figures, such as "
        "pixel_residuals.",
    )
    options: EvaluationOptions | None = setting(
        None,
        EVALUATIONS,
        metavar="NAME.KEY=VALUE",
        flag="--option",
        help="The options of single evaluations, each after its name.",
        in_python='For example, ``{"pinball_score.level": 0.9}``.',
        on_command_line="Write pinball_score.level=0.9, and repeat the flag for more.",
    )
    marginal: str | None = setting(
        None,
        EVALUATIONS,
        applies_to=SCORED_IN_CELLS,
        help="The bins for the T and W tests, and for scores that name none: space-magnitude, "
        "space, magnitude or number; by default the finest.",
    )
    rate_floor: float | None = setting(
        None,
        EVALUATIONS,
        metavar="X",
        applies_to=SCORED,
        help="Raise every bin's expected count to at least this before scoring, which also admits "
        "a grid with negative rates. It changes the forecasts, so report it.",
    )
    alpha: float = setting(
        0.05,
        EVALUATIONS,
        help="The significance level of all tests.",
    )
    alternative: str = setting(
        "two-sided",
        EVALUATIONS,
        choices=("two-sided", "less"),
        applies_to=WITH_RATES,
        help="With less, the consistency tests are the classical one-sided ones.",
    )
    variance: float | None = setting(
        None,
        EVALUATIONS,
        metavar="X",
        applies_to=WITH_GRIDS,
        help="The variance of the number of events in the whole period, for the negative binomial "
        "N-test.",
    )
    earlier_catalog: Catalog | StrPath | None = setting(
        None,
        EVALUATIONS,
        metavar="FILE",
        applies_to=WITH_RATES,
        is_path=True,
        help="The events before the start, in place of the observed catalog's own. The test of "
        "place, the baselines and the negative binomial N-test use them.",
    )
    num_simulations: int = setting(
        10_000,
        EVALUATIONS,
        metavar="N",
        applies_to=WITH_TESTS,
        is_harmless=True,
        help="The number of simulations for each consistency test in each window.",
    )
    seed: Seed = setting(
        0,
        EVALUATIONS,
        help="The seed of all random numbers.",
        in_python="It is an int or a NumPy Generator.",
    )

    sensitivity: bool = setting(
        False,
        SENSITIVITY,
        applies_to=WITH_RATES,
        help="Repeat each comparison with the benchmark at higher magnitude thresholds, and on "
        "mainshocks alone. Any of the next three implies it.",
        in_python="See `sensitivity`.",
    )
    thresholds: Magnitudes | None = setting(
        None,
        SENSITIVITY,
        metavar="M,M",
        applies_to=WITH_RATES,
        help="Those thresholds, which must be bin edges; by default half a unit and one unit above "
        "the lowest.",
    )
    magnitude_error: float | None = setting(
        None,
        SENSITIVITY,
        metavar="X",
        applies_to=WITH_RATES,
        help="Also repeat it on catalogs whose magnitudes are perturbed with this standard "
        "deviation.",
    )
    location_error_km: float | None = setting(
        None,
        SENSITIVITY,
        metavar="KM",
        applies_to=WITH_RATES,
        help="The same for the epicentres, both northwards and eastwards.",
    )

    as_of: Time = setting(
        None,
        FORWARD,
        metavar="T",
        help="Evaluate as of this time in UTC, or now. Later windows are pending, later events are "
        "not read, and a forecast that was made once is judged on the part that has elapsed. By "
        "default a window is pending if it ends after both the present and the last event.",
    )
    waiting_period: Duration = setting(
        None,
        FORWARD,
        metavar="LENGTH",
        help="A window stays pending so long after its end, such as 45D, while the catalog is "
        "revised.",
    )
    missing: str | None = setting(
        None,
        FORWARD,
        choices=("skip", "benchmark"),
        applies_to=WITH_CELLS,
        help="Accept the windows that a model lacks: skip them, or score the benchmark's forecast "
        "in their place. By default a gap is a failure.",
    )
    monitoring: bool = setting(
        False,
        FORWARD,
        applies_to=SCORED,
        help="Give comparisons and rankings that hold however often the run is repeated with more "
        "data. A verdict then takes more data.",
    )

    workers: int | None = setting(
        None,
        RUNNING,
        metavar="N",
        is_usual=True,
        applies_to=WITH_CELLS,
        is_harmless=True,
        help="The number of worker processes, each on one core.",
        in_python="By default this process does the work.",
    )
    executor: Executor | None = setting(
        None,
        RUNNING,
        flag="",
        applies_to=WITH_CELLS,
        is_harmless=True,
        is_saved=False,
        help="A `concurrent.futures.Executor` or a Dask `Client`, in place of worker processes. "
        "Its workers must see the files at the same paths.",
    )
    wait_for_workers: float = setting(
        21_600,
        RUNNING,
        metavar="SECONDS",
        requires="executor",
        is_harmless=True,
        is_saved=False,
        help="How many seconds to wait while a Dask cluster has no workers, as in a batch queue.",
    )
    recompute: bool = setting(
        False,
        RUNNING,
        is_saved=False,
        help="Compute everything again, and make the cache in `out` anew.",
    )
    cache: bool = setting(
        True,
        RUNNING,
        help="Use the cache in `out`.",
    )
    report: bool = setting(
        True,
        RUNNING,
        help="Write report.html.",
    )
    verbose: bool = setting(
        False,
        RUNNING,
        off_flag="--quiet",
        is_saved=False,
        help="Show progress.",
    )

    def __post_init__(self) -> None:
        check_values(self)
