"""Count forecasts: what is said of the number of events in an area, with no grid."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import ClassVar, Self

import numpy as np
import pandas as pd
from csep.core.forecasts import CatalogForecast
from numpy.typing import ArrayLike
from pandas.api.types import is_list_like

from csep_scores._catalogs.simulated import simulated_events
from csep_scores._core.cells import ON_EDGE, as_typed
from csep_scores._core.errors import InputError, warn
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period
from csep_scores._core.statements import AREA_COUNTS, OWN_CATALOGS
from csep_scores._core.times import Time, as_datetime, to_datetime
from csep_scores._core.wording import counted, joined, keyword
from csep_scores._forecasts.count_statements import (
    STATED,
    TARGET,
    Histogram,
    Statements,
    statements_of,
)
from csep_scores._forecasts.protocol import (
    WHAT_APPLIES,
    Forecast,
    ForecastType,
    grid_of,
    label,
    type_of,
)
from csep_scores._sphere.areas import Area
from csep_scores._tables.frames import numbers_in, times_in

# The name of a column of quantiles: q0.05, or in percent q05, q97.5 and "97.5 %ile".
_QUANTILE = re.compile(
    r"(?i)(?:q|quantile|fractile)[ _]?(?:(0?\.\d+)|(\d\d|\d+\.\d+))|(\d\d?(?:\.\d+)?) ?%ile"
)
_TABLE_COLUMNS = *TARGET, *STATED, "counts", "simulations"


class CountForecast:
    """One issued forecast of the numbers of events in an area, such as an aftershock forecast.

    It holds only what was stated: no distribution is fitted to it, and no mean is derived from its
    range. A model is a list of these, one for each time of issue.

    Args:
        table: A DataFrame, or a dict of columns, with a row for each window and magnitude. It has
            `start` and `end` in UTC, `min_magnitude`, and perhaps `max_magnitude`, which is
            excluded. It states any of: `probability` of one event or more; `lower` and `upper`, the
            inclusive 95% range; `median`; `mean`; quantiles in columns such as `q0.05`. Or it has
            `counts`: in each row a list of simulated counts, with `simulations` for a histogram.
        name: The model's name.
        circle: The area, as (longitude, latitude, km).
        box: The area, as (west, south, east, north). With no area, all events of the catalog count.
        issued: When it was issued.
        sequence: A label that all forecasts for one earthquake sequence share. By default the
            sequences are told from the areas and times.
        mainshock_magnitude: Marks it as a forecast of that earthquake's aftershocks.
        completeness: The magnitude from which the catalog is stated to be complete.

    Example:
        >>> import csep_scores as cs
        >>> week = {"start": "2020-01-01", "end": "2020-01-08", "min_magnitude": [5, 6]}
        >>> stated = {"probability": [0.9, 0.2], "lower": [0, 0], "upper": [9, 2]}
        >>> cs.CountForecast(week | stated, name="issued", circle=(1, 1, 200))
        <CountForecast issued: 2 counts, 2020-01-01 to 2020-01-08, 200 km around 1.0 N, 1.0 E>
    """

    region = None
    # The F, G and H of the USGS's completeness, F M - G - H log10(days), after a magnitude M.
    _recovery: tuple[float, float, float] | None = None
    _file: str | None = None

    def __init__(
        self,
        table: pd.DataFrame | Mapping[str, object] | Statements,
        *,
        name: str | None = None,
        circle: Sequence[float] | None = None,
        box: Sequence[float] | None = None,
        issued: Time = None,
        sequence: str | None = None,
        mainshock_magnitude: float | None = None,
        completeness: float | None = None,
    ) -> None:
        self._rows = table if isinstance(table, Statements) else _read(table)
        self.name, self._area = name, Area.checked(circle, box)
        self.issued = as_datetime(issued, "issued")
        self.sequence = None if sequence is None else str(sequence)
        self.mainshock_magnitude = _magnitude("mainshock_magnitude", mainshock_magnitude)
        self.completeness = _magnitude("completeness", completeness)

    @classmethod
    def from_counts(
        cls,
        counts: ArrayLike,
        *,
        start_time: Time,
        end_time: Time,
        min_magnitude: float,
        simulations: ArrayLike | None = None,
        **options: object,
    ) -> Self:
        """The forecast of one window, from simulated counts or their histogram.

        Args:
            counts: The number of events in each simulation.
            start_time: The start of the window, UTC.
            end_time: The end of the window, UTC.
            min_magnitude: The events of this magnitude or more count.
            simulations: For a histogram, how many simulations gave each of the counts.
            **options: The keywords of `CountForecast`, such as `name` and `circle`.
        """
        table: dict[str, object] = {"start": start_time, "end": end_time, "counts": [counts]}
        table |= {"min_magnitude": min_magnitude, "simulations": [simulations]}
        return cls(table, **options)  # type: ignore[arg-type]

    @classmethod
    def from_catalogs(
        cls, forecast: CatalogForecast, *, like: "CountForecast", name: str | None = None
    ) -> Self:
        """A catalog forecast's counts in the area, windows and magnitudes of an issued forecast.

        Args:
            forecast: Simulated catalogs. Windows beyond their period, and magnitudes below their
                lowest bin, are left out with a warning.
            like: The issued forecast, which also gives the sequence.
            name: By default that of the catalog forecast.
        """
        if OWN_CATALOGS not in type_of(forecast).states or not isinstance(like, CountForecast):
            raise InputError("from_catalogs takes a CatalogForecast, and a CountForecast as like=")
        like._require_area()
        rows, events = _simulated_rows(forecast, like), simulated_events(forecast)
        events = events.take(like._area.holds(events.longitude, events.latitude))
        magnitudes, histograms = as_typed(events.magnitude) + ON_EDGE, []
        for start, end, lowest, highest in zip(*(rows[key] for key in TARGET), strict=True):
            kept = Period(start, end).holds(events.origin_time)
            kept &= (magnitudes >= lowest) & (magnitudes < highest)
            counts = np.bincount(events.catalog[kept], minlength=events.n_catalogs)
            histograms.append(Histogram.of(counts))
        stated = statements_of({key: rows[key] for key in TARGET}, _row, histograms=histograms)
        own = {"_rows": stated, "name": name or forecast.name, "issued": None, "_file": None}
        return type_of(like).copy(like, **own)

    @property
    def start_time(self) -> datetime | None:
        """The start of its earliest window."""
        return to_datetime(self._rows["start"].min())

    @property
    def end_time(self) -> datetime | None:
        """The end of its latest window."""
        return to_datetime(self._rows["end"].max())

    @property
    def circle(self) -> tuple[float, ...] | None:
        """Longitude, latitude and kilometres, if the area is a circle."""
        return self._area.circle

    @property
    def box(self) -> tuple[float, ...] | None:
        """West, south, east and north, if the area is a box."""
        return self._area.box

    @property
    def table(self) -> pd.DataFrame:
        """A copy of what is stated, in UTC. Simulated counts appear as their quantiles."""
        rows = self._rows
        columns = {name: rows[name] for name in (*TARGET, *STATED)}
        columns |= {name: rows[name].astype("M8[ms]") for name in ("start", "end")}
        if len(rows.levels) > 3:
            by_level = zip(rows.levels, rows.quantiles.T.astype(float), strict=True)
            columns |= {f"q{level:g}": values for level, values in by_level}
        return pd.DataFrame(columns).dropna(axis="columns", how="all")

    def _require_area(self) -> None:
        if self.mainshock_magnitude is not None and not self._area:
            raise InputError(
                f"{self._file or label(self)} states no area for its aftershocks (the USGS's "
                "files from before late 2021 do not); give the area that it was made for, with "
                f"{keyword('circle')} or {keyword('box')}"
            )

    def __repr__(self) -> str:
        about = f"{counted(len(self._rows), 'count')}, {Period.of(self)}, {self._area}"
        return f"<CountForecast {self.name or 'with no name'}: {about}>"


def levels_of(names: Iterable[str]) -> dict[str, float]:
    """The probability level of each column that holds quantiles."""
    found = filter(None, map(_QUANTILE.fullmatch, names))
    return {
        each[0]: float(each[1]) if each[1] else float(each[2] or each[3]) / 100 for each in found
    }


def _row(index: int) -> str:
    return f"row {index + 1} of the count forecast"


def _magnitude(name: str, value: float | None) -> float | None:
    if value is not None and (isinstance(value, str) or not abs(value) <= 15):
        raise InputError(f"{name} must be a magnitude, not {value!r}")
    return None if value is None else float(value)


def _read(table: pd.DataFrame | Mapping[str, object]) -> Statements:
    try:
        is_one_row = isinstance(table, Mapping) and not any(map(is_list_like, table.values()))
        frame = pd.DataFrame([table] if is_one_row else table).rename(columns=str)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"a count forecast's table must have columns of one length: {error}"
        ) from None
    levels = levels_of(frame)
    if unknown := [name for name in frame if name not in (*_TABLE_COLUMNS, *levels)]:
        raise InputError(
            f"a count forecast has no column {unknown[0]!r}; there are {joined(_TABLE_COLUMNS)}, "
            "and quantiles such as q0.05"
        )
    if frame.empty or not set(TARGET[:3]) <= set(frame):
        raise InputError("a count forecast needs rows with a start, an end and a min_magnitude")
    columns = {name: times_in(frame[name], _row) for name in ("start", "end")}
    numeric = [name for name in (*TARGET[2:], *STATED) if name in frame]
    columns |= {name: numbers_in(frame[name], _row) for name in numeric}
    if "max_magnitude" in columns:
        columns["max_magnitude"][np.isnan(columns["max_magnitude"])] = np.inf
    histograms = quantiles = None
    if "counts" in frame:
        weights = frame.get("simulations", [None] * len(frame))
        histograms = [Histogram.of(*each) for each in zip(frame["counts"], weights, strict=True)]
    if levels:
        quantiles = np.column_stack([numbers_in(frame[name], _row) for name in levels])
    return statements_of(
        columns, _row, levels=[*levels.values()], quantiles=quantiles, histograms=histograms
    )


def _simulated_rows(forecast: CatalogForecast, like: CountForecast) -> Statements:
    """The rows of an issued forecast whose period and magnitudes the catalogs cover."""
    rows, grid, period, name = like._rows, grid_of(forecast), Period.of(forecast), label(forecast)
    if period.length is None:
        raise InputError(f"{name} needs a start and an end time, to show which windows it covers")
    if not grid.lacks("space"):
        cells = grid.cells.locate(*like._area.edge()) if like._area else np.array([-1])
        if not ((cells >= 0) & grid.in_use("space")[cells]).all():
            warn(
                f"the region of {name} does not cover the area ({like._area}); its counts are too "
                "low unless its catalogs also hold the events outside that region"
            )
    kept = (rows["start"] >= period.limits[0]) & (rows["end"] <= period.limits[1])
    lowest = grid.magnitudes[0]
    if grid.lacks("magnitude"):
        lowest = simulated_events(forecast).magnitude.min(initial=15) - 0.1
    kept &= rows["min_magnitude"] >= lowest - 1e-6
    what = f"{name} is for {period} and magnitudes from {lowest:.3g}"
    if not kept.any():
        raise InputError(f"{what}, so it covers none of the windows and magnitudes of {like!r}")
    if not kept.all():
        warn(f"{what}, so {(~kept).sum()} of the {len(kept)} counts are left out", ignored=True)
    return rows.take(kept)


class CountType(ForecastType):
    name = "count"
    forecast_class = CountForecast
    states: ClassVar = {AREA_COUNTS}
    evaluated_in = "csep_scores.counts"

    def content(self, forecast: CountForecast) -> tuple[object, ...]:
        rows = forecast._rows
        histograms = [array for each in rows.histograms if each is not None for array in each]
        return *rows.columns.values(), rows.levels, rows.quantiles, *histograms

    def windows(self, forecast: CountForecast) -> list[Period]:
        rows = forecast._rows
        return sorted({*map(Period, rows["start"].tolist(), rows["end"].tolist())})

    def which(self, forecast: CountForecast) -> str:
        issued = forecast.issued and f"issued {forecast.issued:%Y-%m-%dT%H:%M:%S}"
        return ", ".join(map(str, filter(None, [forecast.sequence, forecast._area, issued])))

    def grid(self, forecast: Forecast) -> Grid:
        raise InputError(
            f"{label(forecast)} states counts in an area, and has no cells; {WHAT_APPLIES}. To "
            "compare simulated catalogs with it, see CountForecast.from_catalogs"
        )
