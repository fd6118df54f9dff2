"""Which kind of forecast a file holds, and the reader of each gridded kind."""

from csep_scores._core.wording import how_to_give, keyword
from csep_scores._tables.large_files import NeedsWholeFile
from csep_scores._tables.source import Source
from csep_scores._tables.table import Table
from csep_scores.io._binary import read_hdf5
from csep_scores.io._gridded import FileGrid, magnitude_columns, read_cells_by_magnitudes, read_dat
from csep_scores.io._large_grids import read_large_csv, read_large_dat
from csep_scores.io._xml import read_xml_forecast

_KINDS = {
    "dat": "text",
    "xml": "xml",
    "csv": "text",
    "quadtree": "text",
    "hdf5": "hdf5",
    "catalog-csv": "text",
    "ucerf3": "binary",
}
FORECAST_FORMATS = tuple(_KINDS)


def forecast_format(source: Source, table: Table | None, stated: str | None = None) -> str:
    if source.kind == "json":
        raise source.error(f"JSON holds no forecast; {how_to_give('an observed catalog')}")
    if stated is not None:
        if _KINDS[stated] != source.kind:
            raise source.error(
                f"the content is {source.kind}, which {keyword('format', stated)} is not"
            )
        return stated
    if table is None:
        return next(format for format, kind in _KINDS.items() if kind == source.kind)
    if {"west", "quadkey"} & set(table.roles):
        if not magnitude_columns(table):
            return "dat"
        return "quadtree" if "quadkey" in table.roles else "csv"
    has_time = any(":" in cell for cell in table.first)
    marks_empty_catalog = table.first[:5] == [""] * 5
    return "catalog-csv" if table.names or has_time or marks_empty_catalog else "dat"


def read_grid(
    source: Source, table: Table | None, format: str, group: str | None = None
) -> FileGrid:
    if table is None:
        return read_hdf5(source, group) if format == "hdf5" else read_xml_forecast(source)
    if source.large:
        try:
            return read_large_dat(table) if format == "dat" else read_large_csv(table)
        except NeedsWholeFile as reason:
            table = table.over(source.whole(reason))
    return read_dat(table) if format == "dat" else read_cells_by_magnitudes(table)
