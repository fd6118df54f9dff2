"""The table of formats: each module in `_formats` lists its own as `FORMATS`."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from csep_scores._catalogs.simulated_rows import SimulationReading
from csep_scores._catalogs.streaming import EVERYTHING, Scope
from csep_scores._core.context import holding
from csep_scores._core.errors import warn
from csep_scores._core.times import Time
from csep_scores._core.wording import how_to_give, keyword
from csep_scores._tables.header_search import by_any_names
from csep_scores._tables.kinds import ANY_PLACES, Reading, TableKind
from csep_scores._tables.opening import open_text
from csep_scores._tables.source import Source
from csep_scores._tables.table import Table

OBSERVED, GRIDDED, SIMULATED = "observed catalog", "gridded forecast", "catalog forecast"
COUNTS, BY_CELL = "count forecast", "forecast of probabilities or alarms"


@dataclass(frozen=True, kw_only=True)
class CountReading(Reading):
    """The options of `load_count_forecasts` that its formats need."""

    start_time: Time = None
    above_mainshock: bool = False
    has_area: bool = False


@dataclass(eq=False)
class File:
    """An open file, and the options of the loader that opened it.

    Attributes:
        format: The name that the user gave, if any.
        reading: A `SimulationReading` or a `CountReading` for formats that hold those.
        scope: The simulated events that are worth holding, if they are very many.
    """

    source: Source
    format: str | None = None
    reading: Reading = field(default_factory=Reading)
    magnitude_type: str | Sequence[str] | None = None
    solution: str | None = None
    group: str | None = None
    scope: Scope = EVERYTHING

    @cached_property
    def names(self) -> Sequence[str]:
        """The header of a text table, whatever its names, or else its first row."""
        return by_any_names(self.source).names if self.source.kind == "text" else ()

    def roles(self, kind: TableKind) -> set[str | None]:
        """Those that the table would have if it were of this kind."""
        return {*kind.roles_of(self.names), *(self.reading.columns or ())}

    @cached_property
    def table(self) -> Table:
        """For a look at a table of places, before its kind is known."""
        return open_text(self.source, ANY_PLACES, self.reading)

    @property
    def simulations(self) -> SimulationReading:
        assert isinstance(self.reading, SimulationReading)
        return self.reading

    def note_idle_options(self, format: "Format") -> None:
        """Note those of the user's options for which this format has no use."""
        given = {"columns": self.reading.columns, "group": self.group}
        given["depth_unit"] = self.reading.depth_unit if format.holds == GRIDDED else None
        for option, value in given.items():
            if value and option not in format.options:
                warn(f"{keyword(option)} has no effect on the format {format.name}", ignored=True)


@dataclass(frozen=True)
class Format:
    """One format of one kind of file.

    Attributes:
        name: As the option ``format=`` takes it.
        holds: `OBSERVED`, `GRIDDED` or `SIMULATED`.
        content: "text", "json", "xml", "binary" or "hdf5".
        read: Gives `Rows` of an observed catalog, the `FileGrid` of a gridded forecast, or the
            loader of a catalog forecast with the names of its columns.
        recognises: Whether a file with that content is surely in this format.
        is_likely: Whether to try it on a file that no format recognises.
        options: Which of the options "columns", "group" and "solution" it has a use for.
    """

    name: str
    holds: str
    content: str
    read: Callable[[File], Any]
    recognises: Callable[[File], bool] = lambda file: False
    is_likely: Callable[[File], bool] = lambda file: False
    options: tuple[str, ...] = ()


def always(file: File) -> bool:
    return True


@cache
def _all_formats() -> list[Format]:
    package = import_module("csep_scores.io._formats")
    names = [f"{package.__name__}.{module.name}" for module in iter_modules(package.__path__)]
    return [format for name in names for format in import_module(name).FORMATS]


def formats_of(*holds: str) -> dict[str, Format]:
    return {format.name: format for format in _all_formats() if format.holds in holds}


def recognised(file: File, formats: Iterable[Format] | None = None) -> Format | None:
    fitting = (each for each in formats or _all_formats() if each.content == file.source.kind)
    return next((each for each in fitting if each.recognises(file)), None)


def format_of(file: File, *holds: str) -> Format:
    """The one that the user named, or else the one that the content shows."""
    formats, source = formats_of(*holds), file.source
    fitting = [each for each in formats.values() if each.content == source.kind]
    if not fitting:
        what, other = (
            ("catalog", "a forecast") if OBSERVED in holds else ("forecast", "an observed catalog")
        )
        if {COUNTS, BY_CELL} & set(holds):
            raise source.error(f"{source.kind.upper()} holds no {holds[0]}")
        raise source.error(f"{source.kind.upper()} holds no {what}; {how_to_give(other)}")
    if file.format is None:
        likely = (each for each in fitting if each.is_likely(file))
        return fitting[0] if len(fitting) == 1 else recognised(file, fitting) or next(likely)
    if formats[file.format] not in fitting:
        stated = keyword("format", file.format)
        raise source.error(f"{stated} does not fit the file, whose content is {source.kind}")
    return formats[file.format]


@dataclass
class FileLayout:
    """A file's format, and what it calls the column of each quantity."""

    format: str = ""
    names: Mapping[str, str] = field(default_factory=dict)


_wanted: ContextVar[FileLayout | None] = ContextVar("layout", default=None)


def record_layout(format: str, names: Mapping[str, str]) -> None:
    if (layout := _wanted.get()) is not None:
        layout.format, layout.names = format, names


def traced() -> AbstractContextManager[FileLayout]:
    """The layout of the last file that is read within."""
    return holding(_wanted, FileLayout())
