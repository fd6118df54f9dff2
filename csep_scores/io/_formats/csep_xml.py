"""CSEP's gridded forecasts in XML."""

from array import array
from dataclasses import replace

import numpy as np

from csep_scores._tables.quantities import number
from csep_scores._tables.source import Source
from csep_scores.io._file_grids import FileGrid, StatedTime, from_bins
from csep_scores.io._format_table import GRIDDED, File, Format, always
from csep_scores.io._xml import XmlReader


class _ForecastReader(XmlReader):
    def __init__(self, source: Source) -> None:
        self.bins = array("d")
        self.stated: dict[str, float] = {}
        self.dates: dict[str, StatedTime] = {}
        self.layer = (0.0, 0.0)
        self.cell: tuple[float, float] | None = None
        self.cell_flag = 1.0
        self.bin = (0.0, 0.0)
        self.filled = 0
        super().__init__(source)

    def value(self, text: str | None, what: str) -> float:
        text = (text or "").strip()
        value = np.nan if text.lower() == "nan" else number(text)
        if value is None:
            raise self.error(f"{what} is {text[:40]!r}, not a number")
        return value

    def pair(self, attributes: dict[str, str], first: str, second: str) -> tuple[float, float]:
        return self.value(attributes.get(first), first), self.value(attributes.get(second), second)

    def flag(self, attributes: dict[str, str], otherwise: float) -> float:
        """The format spells a bin's mask `mk` and a cell's `mask`; writers mix the two up."""
        text = attributes.get("mk", attributes.get("mask"))
        return otherwise if text is None else self.truth(text, "the mask")

    def truth(self, text: str, what: str) -> float:
        return self.value({"true": "1", "false": "0"}.get(text.strip().lower(), text), what)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "bin":
            self.bin = self.value(attributes.get("m"), "m"), self.flag(attributes, self.cell_flag)
        elif self.cell is not None:
            raise self.error(f"<{tag}> inside a cell is not supported")
        elif tag == "cell":
            self.cell, self.filled = self.pair(attributes, "lon", "lat"), len(self.bins)
            self.cell_flag = self.flag(attributes, 1.0)
        elif tag == "depthLayer":
            self.layer = self.pair(attributes, "min", "max")
        elif tag == "defaultCellDimension":
            for name in ("lonRange", "latRange"):
                self.state(name, self.value(attributes.get(name), name))

    def end(self, tag: str) -> None:
        if tag == "bin":
            if self.cell is None:
                raise self.error("a bin stands outside any cell")
            rate, line = self.value(self.text, "the rate"), self.parser.CurrentLineNumber
            self.bins.extend((*self.cell, *self.layer, *self.bin, rate, line))
        elif tag == "cell":
            if len(self.bins) == self.filled:
                raise self.error("the cell has no bins")
            self.cell = None
        elif tag == "defaultMagBinDimension":
            self.state(tag, self.value(self.text, tag))
        elif tag == "lastMagBinOpen" and self.text.strip():
            self.state(tag, self.truth(self.text, tag))
            if self.stated[tag] not in (0, 1):
                raise self.error(f"{tag} must be 0 or 1")
        elif tag in ("forecastStartDate", "forecastEndDate") and self.text.strip():
            date = StatedTime(self.text.strip(), self.source.at(self.parser.CurrentLineNumber))
            if self.dates.setdefault(tag, date).text != date.text:
                raise self.error(f"a second, different <{tag}>; a file must hold one forecast")

    def state(self, name: str, value: float) -> None:
        if self.stated.setdefault(name, value) != value:
            raise self.error(f"a second, different {name}; a file must hold one forecast")


def read_xml_forecast(file: File) -> FileGrid:
    source = file.source
    reader = _ForecastReader(source)
    stated = reader.stated
    if not reader.bins:
        raise source.error("the XML has no <cell> and <bin> elements, so it is not a CSEP forecast")
    if "lonRange" not in stated:
        raise source.error("the forecast does not state its <defaultCellDimension>")
    if "defaultMagBinDimension" not in stated:
        raise source.error("the forecast does not state its <defaultMagBinDimension>")
    lon, lat, top, bottom, centre, flag, rate, lines = np.reshape(reader.bins, (-1, 8)).T
    width, height, step = stated["lonRange"], stated["latRange"], stated["defaultMagBinDimension"]
    # The format gives the centres of cells and of magnitude bins.
    columns = {"west": lon - width / 2, "east": lon + width / 2, "top": top, "bottom": bottom}
    columns |= {"south": lat - height / 2, "north": lat + height / 2, "flag": flag}
    columns |= {"lower": centre - step / 2, "upper": centre + step / 2, "rate": rate}
    grid = from_bins(columns, lambda row: source.at(int(lines[row])), file.reading.rate_floor)
    closed = stated.get("lastMagBinOpen") == 0
    return replace(
        grid,
        stated_period=(reader.dates.get("forecastStartDate"), reader.dates.get("forecastEndDate")),
        max_magnitude=round(float(grid.magnitudes[-1]) + step, 9) if closed else None,
    )


FORMATS = [
    Format(
        "xml",
        GRIDDED,
        "xml",
        read_xml_forecast,
        recognises=lambda file: b"defaultCellDimension" in file.source.data,
        is_likely=always,
    )
]
