"""The flags that say how files are read. Each stands for a keyword of one reader or several."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from csep_scores._settings.declaration import declared, setting

NamedColumns = Mapping[str, str]

OF_CATALOG = "reading the observed catalog"
OF_FORECASTS = "reading forecast files"
OF_MODELS = "reading counts, probabilities and alarms"
OF_REGION = "reading a region file"
OF_SCORES = "reading the table"
OF_ANY_FILE = "reading any file"

_UNITS = "km", "m", "ft", "mi"
_AREA = "as the area of aftershock forecasts that do not state their own."


@dataclass(kw_only=True)
class ReadingFlags:
    columns: NamedColumns | None = setting(
        None,
        OF_CATALOG,
        metavar="KEY=NAME",
        reads={"catalog": "columns"},
        help="Say which column holds a quantity, by name or position, as in magnitude=Mw or "
        "depth=4; may be repeated.",
    )
    format: str | None = setting(
        None,
        OF_CATALOG,
        reads={"catalog": "format"},
        help="The file's format, such as zmap or scedc; by default it is told from the content.",
    )
    depth_unit: str | None = setting(
        None,
        OF_CATALOG,
        choices=_UNITS,
        reads={"catalog": "depth_unit"},
        help="The unit of depths; by default as the file states, or else km, or m if many exceed "
        "800.",
    )
    swap_latlon: bool | None = setting(
        None,
        OF_CATALOG,
        reads={"catalog": "swap_latlon"},
        help="The file has latitudes and longitudes swapped.",
    )
    skip_incomplete: bool | None = setting(
        None,
        OF_CATALOG,
        reads={"catalog": "skip_incomplete"},
        help="Leave out events that have no magnitude or epicentre.",
    )
    magnitude_type: str | None = setting(
        None,
        OF_CATALOG,
        metavar="A,B",
        reads={"catalog": "magnitude_type"},
        help="For QuakeML, the magnitude types to use in order of preference, such as Mw,ML.",
    )
    solution: str | None = setting(
        None,
        OF_CATALOG,
        choices=("first", "last"),
        reads={"catalog": "solution"},
        help="For QuakeML, which origin or magnitude to use if none is marked as preferred.",
    )

    forecast_columns: NamedColumns | None = setting(
        None,
        OF_FORECASTS,
        metavar="KEY=NAME",
        reads={"forecast": "columns"},
        help="Like `columns`, for forecast files, such as catalog_id=run.",
    )
    forecast_format: str | None = setting(
        None,
        OF_FORECASTS,
        metavar="FORMAT",
        reads={"forecast": "format"},
        help="The format of the forecast files, such as dat or catalog-csv. Give probabilities or "
        "alarms for a table with a row for each cell and window and a column for each model.",
    )
    forecast_depth_unit: str | None = setting(
        None,
        OF_FORECASTS,
        choices=_UNITS,
        reads={"forecast": "depth_unit"},
        help="The unit of depths in catalog forecasts.",
    )
    swap_forecast_latlon: bool | None = setting(
        False,
        OF_FORECASTS,
        reads={"forecast": "swap_latlon"},
        help="The forecast files have latitudes and longitudes swapped.",
    )
    group: str | None = setting(
        None,
        OF_FORECASTS,
        metavar="NAME",
        reads={"forecast": "group"},
        help="The group to read, if an HDF5 file holds several forecasts.",
    )

    model_columns: Sequence[str] | None = setting(
        None,
        OF_MODELS,
        metavar="A,B",
        flag="--models",
        reads={"forecast": "models"},
        help="Which of a table's models to evaluate.",
    )
    circle: Sequence[float] | None = setting(
        None,
        OF_MODELS,
        metavar=("LON", "LAT", "KM"),
        reads={"forecast": "circle"},
        help=f"A circle {_AREA}",
    )
    box: Sequence[float] | None = setting(
        None,
        OF_MODELS,
        metavar=("WEST", "SOUTH", "EAST", "NORTH"),
        reads={"forecast": "box"},
        help=f"A box {_AREA}",
    )

    anchor: str | None = setting(
        None,
        OF_REGION,
        reads={"region": "anchor", "forecast": "anchor"},
        help="What the file's points are: midpoint (cell centres), origin (south-west corners) or "
        "outline (the vertices of a polygon).",
    )
    cell_size: float | None = setting(
        None,
        OF_REGION,
        metavar="DEGREES",
        reads={"region": "cell_size", "forecast": "cell_size"},
        help="The size of the cells, for a region file or --region global.",
    )
    region_columns: NamedColumns | None = setting(
        None,
        OF_REGION,
        metavar="KEY=NAME",
        reads={"region": "columns"},
        help="Like `columns`, for the region file.",
    )
    region_group: str | None = setting(
        None,
        OF_REGION,
        metavar="NAME",
        reads={"region": "group"},
        help="The group to read, if the region file is HDF5 with several forecasts.",
    )
    swap_region_latlon: bool | None = setting(
        None,
        OF_REGION,
        reads={"region": "swap_latlon"},
        help="The region file has latitudes and longitudes swapped.",
    )

    table_columns: NamedColumns | None = setting(
        None,
        OF_SCORES,
        metavar="KEY=NAME",
        reads={"scores": "columns"},
        help="Like `columns`, for the table, such as longitude=x.",
    )
    swap_table_latlon: bool | None = setting(
        None,
        OF_SCORES,
        reads={"scores": "swap_latlon"},
        help="The table has latitudes and longitudes swapped.",
    )

    day_first: bool | None = setting(
        None,
        OF_ANY_FILE,
        reads=dict.fromkeys(("catalog", "forecast", "scores"), "day_first"),
        help="Read 01/02/2020 as the first of February.",
    )
    encoding: str | None = setting(
        None,
        OF_ANY_FILE,
        reads=dict.fromkeys(("catalog", "forecast", "region", "scores"), "encoding"),
        help="The text encoding, such as cp1252; by default UTF-8.",
    )


READING = declared(ReadingFlags)


def flags_of_reader(kind: str) -> dict[str, str]:
    """For a kind of file, the name of the flag that gives each keyword of its reader."""
    return {each.reads[kind]: name for name, each in READING.items() if kind in each.reads}
