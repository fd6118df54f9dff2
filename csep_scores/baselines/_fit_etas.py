"""`fit_etas` and its result."""

from dataclasses import dataclass
from types import SimpleNamespace

import pandas as pd
from csep.core.forecasts import GriddedForecast

from csep_scores import io
from csep_scores._catalogs.observed import Catalog, observed_events
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError, check_choice, warn
from csep_scores._core.files import StrPath
from csep_scores._core.grid import Grid, grid_of_region
from csep_scores._core.periods import Period
from csep_scores._core.regions import Region
from csep_scores._core.times import DAY, Time
from csep_scores._forecasts.gridded import gridded
from csep_scores._forecasts.protocol import cut_to_periods
from csep_scores._simulation.etas import ETAS
from csep_scores.baselines._fit import FEWEST_EVENTS, fitted
from csep_scores.baselines._training import LEAD_IN, training_history


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ETASFit:
    """The result of `fit_etas`.

    Attributes:
        parameters: The fitted `ETAS`, for `min_magnitude`.
        standard_errors: By the name of each parameter that was fitted. They take the map of the
            background as known.
        background: The background events that are expected in the period of the fit, as a gridded
            forecast with one magnitude bin.
        log_likelihood: Of the events' times and places, with rates per day and km2. Each event is
            judged by the map of other times, so that no event explains itself.
        n_events: The number of events that were fitted.
        min_magnitude: Their lowest magnitude.
        problems: What is wrong with the fit, in words; empty if nothing is.
    """

    parameters: ETAS
    standard_errors: dict[str, float]
    background: GriddedForecast
    log_likelihood: float
    n_events: int
    min_magnitude: float
    problems: list[str]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each fitted parameter, with its `value` and its `standard_error`."""
        values = {name: getattr(self.parameters, name) for name in self.standard_errors}
        return pd.DataFrame({"value": values, "standard_error": self.standard_errors})

    def background_between(self, start: Time, end: Time) -> GriddedForecast:
        """The background at the same rate in another period, as `simulate_etas` takes it."""
        period = Period.between(start, end)
        if period.length is None:
            raise InputError("the background needs a start and an end time")
        return cut_to_periods(self.background, [period])[0]

    def __repr__(self) -> str:
        start, end = (text[:10] for text in Period.of(self.background).texts)
        lines = [
            f"ETAS fitted to {self.n_events:,} events of magnitude {self.min_magnitude:g} or more, "
            f"from {start} to {end}",
            self.table.to_string(float_format="{:.3g}".format),
            f"background events: {self.background.event_count:,.0f}",
            f"log-likelihood: {self.log_likelihood:,.1f}",
        ]
        return "\n".join([*lines, *(f"Note: {problem}." for problem in self.problems)])


@documented
def fit_etas(
    catalog: Catalog,
    *,
    region: Region | StrPath,
    min_magnitude: float,
    start: Time = None,
    end: Time = None,
    max_magnitude: float | None = None,
    background: str = "smoothed",
) -> ETASFit:
    """Fit the space-time ETAS model (Ogata, 1998) to a catalog, by maximum likelihood.

    The log-likelihood is ``sum(ln(rate at each event)) - (events expected in the region and the
    period)``. The map of the background is smoothed from the events, each weighted by its
    probability of being a background event, in turn with the parameters (Zhuang et al., 2002).
    Events before `start` or just outside the region are not fitted, but trigger others.

    A fit that is poor, on a bound or supercritical gives a warning, which is also in `problems`.
    The branching ratio is held at 0.99 or less, since `ETAS` must be subcritical. It counts
    aftershocks over all time, so it reaches that limit in many real catalogs, whose Omori exponent
    is near 1.

    Args:
        catalog: A pyCSEP catalog, a DataFrame or an ObsPy `Catalog`. It must be complete from
            `min_magnitude` up.
        region: A pyCSEP region, or anything that `io.load_region` takes. The background is uniform
            within each cell, so the cells should be small.
        min_magnitude: Smaller events are left out.
        start: The start of the fitted period. By default the first tenth of the time only triggers.
        end: Its end; by default just after the last event. Later events are not used.
        max_magnitude: The upper limit of the Gutenberg-Richter law, on which the branching ratio
            depends. By default it is 0.5 above the largest event.
        background: "smoothed", or "uniform" for one rate in the whole region.

    Returns:
        An `ETASFit`, which prints as a table.

    See Also:
        `baseline` forecasts with such a fit. `simulate_etas` simulates the fitted model.

    Example:
        >>> import csep_scores as cs
        >>> background = cs.datasets.toy_forecast().scale(100)
        >>> model = cs.ETAS(branching_ratio=0.5, omori_p=1.5, distance_km=2)
        >>> catalog = next(cs.simulate_etas(background, 1, parameters=model, seed=1))
        >>> fit = cs.fit_etas(catalog, region=background.region, min_magnitude=5)
        >>> abs(fit.parameters.omori_p - 1.5) < 2 * fit.standard_errors["omori_p"]
        True
    """
    check_choice("background", background, ("smoothed", "uniform"))
    cells = io.load_region(region)
    events, grid = observed_events(catalog), grid_of_region(cells, [min_magnitude])
    period = Period.between(start, end)
    if not len(events):
        raise InputError("the catalog has no events")
    last = int(events.origin_time[-1]) + 1 if period.end is None else period.end
    history = training_history(
        events,
        Grid(grid.cells, grid.magnitudes, grid.active),
        Period(period.start, last),
        min_magnitude,
        lead_in=LEAD_IN,
        fewest=FEWEST_EVENTS,
        purpose="a fit of ETAS",
    )
    fit = fitted(history, max_magnitude=max_magnitude, smooth=background == "smoothed")
    problems = list(fit.problems())
    for problem in problems:
        warn(problem)
    first, end = Period(last - round(history.days * DAY), last).datetimes
    like = SimpleNamespace(region=cells, start_time=first, end_time=end, name="background")
    return ETASFit(
        parameters=fit.model,
        standard_errors=fit.standard_errors(),
        background=gridded(
            like, history.grid, fit.background_events * fit.smoothed.shares[:, None]
        ),
        log_likelihood=fit.best.log_likelihood,
        n_events=len(history.targets),
        min_magnitude=min_magnitude,
        problems=problems,
    )
