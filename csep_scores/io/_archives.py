"""`load_archive`: a model's many forecasts as a sequence that reads each on demand."""

import inspect
from datetime import timedelta

from csep_scores._core.errors import InputError, warn
from csep_scores._core.files import StrPath, as_path, default_name
from csep_scores._core.periods import Period, periods_within
from csep_scores._core.times import Time
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.io._forecasts import load_forecast
from csep_scores.io.stored import stored_windows


def load_archive(
    path: StrPath,
    *,
    name: str | None = None,
    start_time: Time = None,
    end_time: Time = None,
    pattern: str | None = None,
    window: str | timedelta | None = None,
    **options: object,
) -> ForecastSeries:
    """Open a model's forecasts, one per window, without reading any of them yet.

    The names give the windows, in UTC. These are known:

    - floatCSEP's, such as ``model_2016-11-14_2016-11-15.csv``;
    - those of California's next-day archive (Serafini et al., 2025), which run month, day, year:
      ``2010/4/forecast_4_1_2010.dat`` or ``ETAS_4_1_2010-fromXML.dat`` in a folder, and
      ``/2010/4/ETAS_4_1_2010-fromXML_dat`` in an HDF5 file, which needs h5py.

    Args:
        path: The folder or the HDF5 file.
        name: The model's name; by default that of the path.
        start_time: Leave out the windows that start before this time.
        end_time: Leave out the windows that end after this time.
        pattern: For other names, such as ``"etas_%Y%m%d.csv"``. The codes %Y, %m, %d, %j, %H, %M
            and %S give the start, and within ``{end:...}`` the end. ``*`` stands for any text,
            and ``/`` follows a folder. ``{day}`` is a number of days after `start_time`, as in
            ``"CSEP_day_{day}.csv"``, and ``{day:2007-01-01}`` states day 0 itself.
        window: The length of each window, such as "1D", if the pattern gives no end.
        **options: Passed to `load_forecast` for each file, such as `region` and `n_cat`.

    Returns:
        The forecasts in time order, as a sequence that every evaluation takes. It holds one in
        memory at a time. It can be indexed and sliced; `between(start, end)` cuts it to a period,
        and `during(other.periods)` to the windows that another has too. Each forecast that it gives
        is read anew, so a change to one leaves the sequence as it is: evaluate the changed ones, as
        in ``[day.scale(2) for day in archive]``.

    Raises:
        InputError: If no name gives a window, or two give the same one.

    Example:
        >>> import pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     for day in (1, 2, 4):
        ...         file = pathlib.Path(folder, f"ETAS_4_{day}_2010-fromXML.dat")
        ...         _ = file.write_text(f"-120 -119.9 35 35.1 0 30 3.95 10 0.{day} 1")
        ...     days = load_archive(folder, start_time="2010-04-02")
        ...     [(day.start_time.day, float(day.event_count)) for day in days]
        [(2, 0.2), (4, 0.4)]
    """
    inspect.signature(load_forecast).bind(path, **options)
    if window is not None and pattern is None:
        raise InputError("window= is only for a pattern= that gives no end")
    sources = stored_windows(as_path(path), options, pattern, window, start=start_time)
    idle = [f"{key}=" for key in options if key not in ("swap_latlon", "rate_floor")]
    if idle and as_path(path).is_file():
        warn(f"{', '.join(idle)} has no effect on the days of an HDF5 archive", ignored=True)
    periods = periods_within(sources, Period.between(start_time, end_time))
    name = default_name(path) if name is None else name
    return ForecastSeries.from_sources(name, {period: sources[period] for period in periods})
