"""`load_count_forecasts`: issued forecasts of counts, from a file or a folder."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from csep_scores._core.errors import InputError, each_warning_once, warn
from csep_scores._core.files import StrPath, as_path, default_name
from csep_scores._core.progress import progress_bar
from csep_scores._core.times import Time
from csep_scores._core.wording import counted, keyword, some_of
from csep_scores._forecasts.count import CountForecast
from csep_scores._sphere.areas import Area
from csep_scores._tables.source import open_source
from csep_scores.io._format_table import COUNTS, CountReading, File, format_of, record_layout
from csep_scores.io._formats.count_tables import forecasts_in
from csep_scores.io.stored import file_names, noting_failure

_ENDINGS = ".json", ".csv", ".tsv", ".json.gz", ".csv.gz"


# The USGS's products have this record of the computation beside their forecast.json.
_NO_FORECAST = "forecast_data.json"


def count_files(folder: Path) -> list[Path]:
    files = [folder / name for name in file_names(folder) if name.lower().endswith(_ENDINGS)]
    return [file for file in files if not file.name.endswith(_NO_FORECAST)]


def _of_files(
    path: Path, reading: CountReading, failures: list[str] | None
) -> dict[str, list[CountForecast]]:
    paths, by_model = (
        count_files(path) if path.is_dir() else [path],
        dict[str, list[CountForecast]](),
    )
    if not paths:
        raise InputError(f"{path} holds no .json or .csv file")
    if path.is_dir() and (others := sorted({path / n for n in file_names(path)} - {*paths})):
        skipped = counted(len(others), "file")
        warn(f"{path}: skipped {skipped} with no forecast, such as {others[0].name}")
    with progress_bar("reading", len(paths), " files") as bar:
        for each in paths:
            with noting_failure(failures if path.is_dir() else None):
                file = File(open_source(each, reading.encoding), reading=reading)
                found = format_of(file, COUNTS)
                record_layout(found.name, {})
                file.note_idle_options(found)
                for model, forecasts in found.read(file).items():
                    by_model.setdefault(model, []).extend(forecasts)
                    for forecast in forecasts:
                        forecast._file = file.source.path
            bar.update()
    return by_model


def count_models(
    path: StrPath | pd.DataFrame,
    reading: CountReading,
    circle: Sequence[float] | None,
    box: Sequence[float] | None,
    failures: list[str] | None = None,
) -> dict[str, list[CountForecast]]:
    """By the names in a column `model`; "" where there is none.

    With `failures`, a folder's files that cannot be read are listed there.
    """
    area = Area.checked(circle, box)
    reading = replace(reading, has_area=bool(area))
    with each_warning_once():
        if isinstance(path, pd.DataFrame):
            by_model = forecasts_in(path, reading)
        else:
            by_model = _of_files(as_path(path), reading, failures)
    lacking = [each for own in by_model.values() for each in own if not each._area]
    for forecast in lacking:
        forecast._area = area
    if area and not lacking:
        option = keyword("circle" if area.circle else "box")
        warn(f"{option} has no effect on forecasts that state their own area", ignored=True)
    for own in by_model.values():
        own.sort(key=lambda each: (each.start_time, each.issued or each.start_time))
    return by_model


def load_count_forecasts(
    path: StrPath | pd.DataFrame,
    *,
    circle: Sequence[float] | None = None,
    box: Sequence[float] | None = None,
    name: str | None = None,
    model: str | None = None,
    start_time: Time = None,
    above_mainshock: bool = False,
    columns: Mapping[str, str | int] | None = None,
    day_first: bool | None = None,
    swap_latlon: bool = False,
    encoding: str | None = None,
) -> list[CountForecast]:
    """Read forecasts of counts: the USGS's forecast.json, a table, or a folder of either.

    Args:
        path: A file, a folder with its subfolders, or a DataFrame. The manual's page on count
            forecasts has the columns of a table.
        circle: The area of those forecasts that state none, as (longitude, latitude, km).
        box: The area of those forecasts that state none, as (west, south, east, north).
        name: The model's name; by default `model`, or else that of the file or folder.
        model: The model to read, if the table has a column `model`.
        start_time: The start of the windows, for a table that gives only their lengths.
        above_mainshock: Also take the USGS's probability of an event larger than the mainshock.
        columns: The name of a quantity's column, where it is unusual, as in
            ``{"probability": "P(M5+)"}``. A number is a position, from 1.
        day_first: Whether 01/02/2024 is in February. Needed only if the table leaves it open.
        swap_latlon: Whether the table has latitudes where longitudes belong, and the reverse.
        encoding: The encoding of text that has no byte-order mark; by default UTF-8.

    Returns:
        A `CountForecast` for each issued forecast, in time order.

    Example:
        >>> import pandas as pd
        >>> from csep_scores import io
        >>> columns = {"window": ["one week"], "magnitudes": ["5.0-5.9"], "range": ["0-8"]}
        >>> table = pd.DataFrame(columns | {"probability": ["81%"]})
        >>> (forecast,) = io.load_count_forecasts(table, start_time="2020-01-01")
        >>> forecast.table[["end", "max_magnitude", "probability", "upper"]]
                 end  max_magnitude  probability  upper
        0 2020-01-08            6.0         0.81    8.0
    """
    reading = CountReading(
        start_time=start_time,
        above_mainshock=above_mainshock,
        columns=columns,
        day_first=day_first,
        swap_latlon=swap_latlon,
        encoding=encoding,
    )
    by_model = count_models(path, reading, circle, box)
    if model is None and len(by_model) == 1:
        (model,) = by_model
    if model not in by_model:
        named = some_of([repr(each) for each in by_model if each]) or "not named"
        raise InputError(f"choose with {keyword('model')} among the models, which are {named}")
    own_name = model or ("counts" if isinstance(path, pd.DataFrame) else default_name(path))
    for forecast in by_model[model]:
        forecast.name = own_name if name is None else name
    return by_model[model]
