"""Observed catalogs that are tables: by the names in the header, else by a format's order."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from csep_scores._catalogs.event_table import Rows, read_rows
from csep_scores._catalogs.observed_rows import observed_layout, read_observed
from csep_scores._core.errors import InputError, warn
from csep_scores._core.wording import first_of, how_to_give, keyword
from csep_scores._tables.columns import TIME_PARTS
from csep_scores._tables.kinds import CATALOG, CSEP_ORDER
from csep_scores._tables.opening import open_text
from csep_scores._tables.quantities import number
from csep_scores._tables.source import Source
from csep_scores._tables.table import Table
from csep_scores.io._file_grids import could_be_bin
from csep_scores.io._format_table import OBSERVED, File, Format, always

_ZMAP = ("longitude", "latitude", "year", "month", "day", "magnitude", "depth", *TIME_PARTS[3:])
# The columns of each format when the file has no header; None for one that is not read.
LAYOUTS: dict[str, tuple[str | None, ...]] = {
    "csep-csv": CSEP_ORDER,
    "comcat-csv": ("time", "latitude", "longitude", "depth", "magnitude", *[None] * 6, "id"),
    "fdsn-text": ("id", "time", "latitude", "longitude", "depth", *[None] * 5, "magnitude"),
    "zmap": _ZMAP,
    "jma-csv": ("time", "longitude", "latitude", "depth", "magnitude"),
    "ingv_horus": (*TIME_PARTS, "latitude", "longitude", "depth", "magnitude"),
    "ingv_emrcmt": (
        *("id", "date", "time", "fraction", "latitude", "longitude", "depth"),
        *[None] * 54,
        "magnitude",
    ),
    "scedc": (
        *("date", "time", "type", None, "magnitude", None),
        *("latitude", "longitude", "depth", None, "id"),
    ),
}
_STATED_COUNT = re.compile(rb"^#+ *Number of events: *(\d{1,12})\s*\Z", re.MULTILINE)


def table_on_page(source: Source) -> Source:
    """Of a saved web page, the text between <pre> and </pre>, on its own line numbers."""
    opening = re.search(rb"(?i)<pre(\s[^>]*)?>", source.data[: 2**16])
    if (
        source.kind not in ("text", "xml")
        or opening is None
        or b"eventParameters" in source.data[: opening.start()]
    ):
        return source
    if source.kind != "xml" and b"#YYY" not in source.data[: 2**16]:
        line_start = source.data.rfind(b"\n", 0, opening.start()) + 1
        if source.kind != "text" or source.data[line_start : opening.start()].strip():
            return source  # the tag is part of some field
    text, *rest = re.split(rb"(?i)</pre>", source.data[opening.end() :], maxsplit=1)
    if rest and re.search(rb"(?i)<pre[\s>]", rest[0]):
        raise source.error("the page has several <pre> blocks; save the one with the events")
    above = b"\n" * source.data.count(b"\n", 0, opening.end())
    return replace(source, data=above + text, kind="text")


def read_catalog_table(file: File) -> Rows:
    source, format, columns = file.source, file.format, file.reading.columns or {}
    footer = _STATED_COUNT.search(source.data, max(0, len(source.data) - 200))
    if footer:
        source = replace(source, data=source.data[: footer.start()])
    table = open_text(source, CATALOG, file.reading)
    if not table.names and not columns:
        format = format or _headerless_format(table)
    elif not table.has_header and format:  # the chosen columns amend the format's
        taken = [*map(str, columns.values())]
        usual = {role: index + 1 for role, index in _by_position(table, format).items()}
        table.choose({r: at for r, at in usual.items() if str(at) not in taken} | {**columns})
    if format == "ingv_emrcmt" or (table.names[:1] == ["ev_id"] and table.width > 61):
        return replace(_read_emrcmt(table), format="ingv_emrcmt")
    if table.names or columns or format is None:
        layout = observed_layout(table)
        format = _format_with(layout)
    else:
        layout = _by_position(table, format)
    table.ragged = format == "ingv_horus"  # it leaves its last columns blank, or out
    rows = read_observed(table, layout)
    count = len(rows.columns["longitude"])
    if footer and int(footer[1]) != count:
        warn(f"{source.path}: the file states {int(footer[1])} events, but holds {count}")
    return replace(rows, format=format)


def _format_with(layout: Mapping[str, int]) -> str:
    """The format that has its columns in these places."""
    for format, roles in LAYOUTS.items():
        places = {role: index for index, role in enumerate(roles) if role and role != "id"}
        if places.items() <= layout.items():
            return format
    return "a table with a header"


def _headerless_format(table: Table) -> str:
    cells = table.first
    is_time = [bool(re.search(r"\d:\d", cell)) for cell in cells] + [False] * 4
    values = [number(cell) for cell in cells]
    if is_time[3]:
        return "csep-csv"
    if is_time[1] and table.separator == "|":
        return "fdsn-text"
    if is_time[1] and len(cells) == 13 and cells[2].isalpha() and "/" in cells[0]:
        return "scedc"
    if len(cells) > 61 and ":" in cells[2]:
        return "ingv_emrcmt"
    if is_time[0] and table.separator == ";" and len(cells) == 5:
        return "jma-csv"
    on_the_earth = all(abs(value or 0) <= 360 for value in values[:2])
    if len(cells) >= 9 and on_the_earth and None not in values[3:5]:
        year, month, day = (value or 0 for value in values[2:5])
        if 360 < year < 10_000 and month <= 12 and day <= 31:
            return "zmap"
    places = {"time": 1, "latitude": 2, "longitude": 3, "depth": 4, "magnitude": 5}
    remedy = (
        f"give their positions, as in {keyword('columns', places)} (or with the keys year, month, "
        "day, hour, minute and second)"
    )
    if could_be_bin(cells) and values[9] in (0, 1):
        raise table.error(
            f"the rows look like the bins of a grid, not events; {how_to_give('a forecast')}. If "
            f"they are events, their columns cannot be identified: {remedy}"
        )
    raise InputError(
        f"{table.where(0)}: without a header the columns cannot be identified; add one, pass "
        f"{keyword('format')} ({', '.join(LAYOUTS)}), or {remedy}"
    )


def _by_position(table: Table, format: str) -> dict[str, int]:
    layout = {role: index for index, role in enumerate(LAYOUTS[format]) if role}
    optional = ("id", "catalog_id", "second")
    needed = max(index for role, index in layout.items() if role not in optional) + 1
    if table.width < needed:
        raise table.source.error(f"rows have {table.width} fields, where {format} needs {needed}")
    return {role: index for role, index in layout.items() if index < table.width}


def _read_emrcmt(table: Table) -> Rows:
    """INGV's moment tensors. The events that pyCSEP drops are dropped here too, with a warning."""
    table.ragged = True
    table.use(_by_position(table, "ingv_emrcmt"))
    rows = read_rows(table)
    columns = rows.columns
    clocks = [
        re.sub(rb":$", b":00", clock.strip().replace(b" ", b"0")) + b"." + fraction.strip()
        for clock, fraction in zip(columns["time"], columns.pop("fraction"), strict=True)
    ]
    columns["time"] = np.array(clocks, dtype="S")
    keep = (columns["magnitude"] > 0) & (columns["magnitude"] < 10)
    keep[keep] = ~pd.Index(columns["id"][keep].tolist()).duplicated()
    if not keep.all():
        warn(
            f"{rows.where(int(keep.argmin()))}: {first_of((~keep).sum(), 'row')} with a repeated "
            "event or with no Mw between 0 and 10; such rows are left out",
            ignored=True,
        )
    return rows.keep(keep)


# The reader itself tells which of them a table is.
FORMATS = [
    Format(name, OBSERVED, "text", read_catalog_table, is_likely=always, options=options)
    for name in LAYOUTS
    for options in [() if name == "ingv_emrcmt" else ("columns",)]
]
