"""What a text table and a DataFrame share: their columns' roles, and the reading of those."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Container, Mapping, Sequence

import numpy as np

from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, check_choice, warn
from csep_scores._core.wording import joined, keyword
from csep_scores._tables.columns import unit_in_name
from csep_scores._tables.kinds import Reading, TableKind
from csep_scores._tables.quantities import (
    DEPTH,
    LABEL,
    NUMBER,
    PER_KILOMETRE,
    TIME,
    Quantity,
    is_other_zone,
    only_hints_at_percent,
)

MISSING = ("", "nan", "NaN", "NAN", "-nan", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "None")
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# Among the names of the columns by their role, the key for all those that were not read.
UNUSED = "not used"
_GARBLED = "\N{REPLACEMENT CHARACTER}"
# Roles of which a table has one at most.
_RIVALS = ({"depth", "depth_in_m"}, {"time", "time_in_ms", "time_in_s"})


def is_named(name: str) -> bool:
    """False for the blank name of an index, and for the one that pandas gives it."""
    return name[:7].lower() not in ("", "unnamed")


def is_position(column: str | int) -> bool:
    return bool(re.fullmatch(r"-?[0-9]{1,9}", str(column)))


class DecimalMarks:
    """Detects numbers with both commas and points, where one may separate thousands."""

    def __init__(self) -> None:
        self.seen: set[str] = set()
        self._grouped: dict[str, str] = {}

    def add(self, cell: str, place: Callable[[], str]) -> None:
        for mark in ",.":
            if mark in cell:
                self.seen.add(mark)
                if mark not in self._grouped and THOUSANDS.fullmatch(cell):
                    self._grouped[mark] = f"{place()}: {cell!r}"

    def check(self) -> None:
        if len(self.seen) == 2 and self._grouped:
            raise InputError(
                f"{self._grouped[min(self._grouped)]} may have a thousands separator, since the "
                "file mixes commas and points in its numbers; use one decimal mark and nothing else"
            )


class Header(ABC):
    """A table's columns. A reader says which it will `use`, and then may `take` them.

    Attributes:
        origin: The table's name in a message.
        names: The header's cells; empty if there is no header.
        roles: The quantity in each named column, or None.
        chosen: The roles whose column the user has named.
        first: The cells of the first row of data; empty if there is none.
        width: The number of fields that every row must have.
        positional: Whether the order of the columns may carry a meaning.
        layout: The column of each role that is read.
    """

    origin: str
    names: list[str]
    roles: list[str | None]
    chosen: set[str]
    first: list[str]
    width: int
    positional = True
    kind: TableKind
    reading: Reading
    layout: Mapping[str, int] = {}
    _quantities: Mapping[int, Quantity] = {}
    _models: Collection[str] = ()

    @abstractmethod
    def where(self, row: int) -> str:
        """The place of a row of data, for a message."""

    @abstractmethod
    def read(
        self, numbers: Sequence[int], texts: Mapping[int, int] | None = None
    ) -> dict[int, np.ndarray]:
        """Columns of floats (NaN where blank) and of bytes, whose usual length `texts` bounds."""

    def holds_datetimes(self, index: int) -> bool:
        """Whether a column holds times as such. As numbers, they are read in milliseconds."""
        return False

    def holds_zones(self, index: int) -> bool:
        """Whether a column holds times as such, each with its zone."""
        return False

    def has_shuffled_index(self) -> bool:
        """Whether pandas' nameless index shows that the rows were put in another order."""
        if not self.names or is_named(self.names[0]) or not self.first_of(0).isdigit():
            return False
        index = self.read([], {0: 40})[0]
        return bool(np.char.isdigit(index).all() and (np.diff(index.astype(float)) < 0).any())

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.origin}: {cause}")

    def name_of(self, index: int) -> str:
        return self.names[index] if index < len(self.names) else f"column {index + 1}"

    def first_of(self, index: int) -> str:
        return self.first[index] if index < len(self.first) else ""

    def unused_names(self) -> list[str]:
        return [name for name, role in zip(self.names, self.roles, strict=True) if role is None]

    def columns_besides(self, used: Container[int]) -> dict[int, str]:
        """What messages call each of the other columns, by its index."""
        others = (index for index in range(self.width) if index not in used)
        return {index: self.name_of(index) or f"column {index + 1}" for index in others}

    def names_by_role(self, layout: Mapping[str, int]) -> dict[str, str]:
        """The name of each role's column, and of the unused ones."""
        names = {role: self.name_of(index) for role, index in layout.items()}
        unused = self.columns_besides(set(layout.values()))
        return names | {UNUSED: ", ".join(unused.values())} if unused else names

    @property
    def free_names(self) -> list[str]:
        """The names, with "" for those that the user has called models."""
        return ["" if name in self._models else name for name in self.names]

    def give_roles(self, kind: TableKind, reading: Reading, models: Collection[str] = ()) -> None:
        """By the columns' names and the user's choice. An option that cannot apply is refused."""
        self.kind, self.reading, self._models = kind, reading, models
        self.roles, self.chosen = kind.roles_of(self.free_names), set()
        for option, roles in (
            ("swap_latlon", {"longitude", "west"}),
            ("depth_unit", {"depth", "top"}),
        ):
            if getattr(reading, option) and not roles & kind.roles.keys():
                raise self.error(f"{keyword(option)} does not apply to {kind.name}")
        self.choose(reading.columns or {})

    def choose(self, columns: Mapping[str, str | int]) -> None:
        """Give the columns that the user has chosen their roles."""
        if columns and not self.names:
            self.names = [*map(self.name_of, range(self.width))]
            self.roles = [None] * self.width
        chosen = {role: self._index_of(str(name)) for role, name in columns.items()}
        if len(set(chosen.values())) < len(chosen):
            raise self.error("one column is named for two quantities")
        for role, index in chosen.items():
            check_choice(f"a key of {keyword('columns')}", role, tuple(self.kind.roles))
            rivals = next((group for group in _RIVALS if role in group), {role})
            self.roles = [None if own in rivals else own for own in self.roles]
            self.roles[index] = role
            self.chosen.add(role)

    def _index_of(self, name: str) -> int:
        if name in self.names:
            return self.names.index(name)
        if not is_position(name):
            raise self.error(
                f"no column is named {name!r}; the names are {', '.join(self.names)[:200]}. You "
                "can also give a column's position, counted from 1"
            )
        if not 1 <= int(name) <= self.width:
            raise self.error(
                f"there is no column {name}; the columns are numbered from 1 to {self.width}"
            )
        return int(name) - 1

    def column(self, role: str) -> int | None:
        """The one column that holds this quantity."""
        found = [index for index, own in enumerate(self.roles[: self.width]) if own == role]
        if role in ("id", "type"):  # no number depends on which
            found = found[:1]
        if role == "magnitude":  # beside MAG, a column M of letters holds the magnitude's type
            found = [index for index in found if not self._holds_words(index)] or found
            # SeismoStats lists an event's other magnitudes as magnitude_Mw and so on.
            if any(self.names[index] == "magnitude" for index in found):
                found = [i for i in found if not self.names[i].startswith("magnitude_")]
        if len(found) > 1:
            names = " and ".join(repr(self.names[index]) for index in found)
            distinct = dict.fromkeys(self.names[index] for index in found)
            choices = " or ".join(keyword("columns", {role: name}) for name in distinct)
            if len(distinct) == 1:
                choices = " or ".join(keyword("columns", {role: index + 1}) for index in found)
            remedy = f"pass {choices}" if len(distinct) > 1 else f"rename one, or pass {choices}"
            remedy = remedy if self.reading.has_options else "rename one"
            raise self.error(f"columns {names} could each be the {role}; {remedy}")
        return found[0] if found else None

    def _holds_words(self, index: int) -> bool:
        cell = self.first_of(index)
        return cell not in MISSING and cell[0].isalpha()

    def require(self, *roles: str) -> list[int]:
        found = []
        for role in roles:
            index = self.column(role)
            if index is None:
                raise self.error(
                    f"no {role} column among {', '.join(self.names)[:200]}; name it with "
                    f"{keyword('columns', {role: 'NAME'})}"
                )
            found.append(index)
        return found

    def use(
        self,
        layout: Mapping[str, int],
        quantities: Mapping[str, Quantity] | None = None,
        *,
        explained: Container[int] = (),
    ) -> None:
        """Fix the columns to read, and note what the header holds that is not applied.

        Args:
            quantities: Those of roles that the kind does not know, such as "model etas".
            explained: Unused columns that the reader itself accounts for.
        """
        self.layout, quantities, roles = layout, quantities or {}, dict[int, str]()
        for role, index in layout.items():
            if (other := roles.setdefault(index, role)) != role:
                raise self.error(
                    f"{self.name_of(index)!r} cannot be both the {other} and the {role}"
                )
        self._quantities = {
            index: quantities.get(role) or self.kind.quantity(role)
            for role, index in layout.items()
        }
        for index, quantity in self._quantities.items():
            name = self.name_of(index)
            if (doubt := quantity.doubt(name)) and not (quantity == TIME and is_other_zone(name)):
                warn(
                    f"{self.origin}: the {doubt!r} in the name {name!r} is not applied; its values "
                    f"are taken as {quantity.usual}",
                    ignored=True,
                )
            if quantity.is_stated_anywhere and only_hints_at_percent(name):
                warn(f"{self.origin}: judging by its name, {name!r} is read as percentages")
        unused = [
            repr(name)
            for index, name in enumerate(self.names[: self.width])
            if index not in self._quantities and index not in explained and is_named(name)
            if self.kind.matters(name, self.first_of(index))
        ]
        if unused:
            verb = "is" if len(unused) == 1 else "are"
            note = f"{self.origin}: {joined(unused)} {verb} not used"
            warn("; ".join(filter(None, [note, self.kind.consequence])), ignored=True)

    def quantity_of(self, index: int) -> Quantity:
        return self._quantities.get(index, NUMBER)

    def divisor_of(self, index: int) -> float:
        """What turns a column's values into the usual unit, by its header."""
        name, quantity = self.name_of(index), self.quantity_of(index)
        if quantity == DEPTH:
            return PER_KILOMETRE[self.reading.depth_unit or unit_in_name(name) or "km"]
        return quantity.divisor_in(name)

    def with_unit(self, index: int, cell: str) -> float | None:
        """A cell that is no plain number, such as "40 km", in its column's unit."""
        return self.quantity_of(index).with_unit(cell, self.divisor_of(index))

    def take(self) -> dict[str, np.ndarray]:
        """Each role's column in the usual unit; depths, whose unit may be open, in their own."""
        texts = {index: each.length for index, each in self._quantities.items() if each.length}
        read = self.read([index for index in self._quantities if index not in texts], texts)
        for index, quantity in self._quantities.items():
            if quantity == LABEL:
                self._check_labels(index, read[index])
            elif index not in texts and quantity != DEPTH:
                read[index] = self._in_usual_unit(index, read[index])
        columns = {role: read[index] for role, index in self.layout.items()}
        for low, high in ("west", "east"), ("south", "north"):
            # The least longitude under "(W)" is the eastern edge.
            if all(r in columns and self.divisor_of(self.layout[r]) < 0 for r in (low, high)):
                columns[low], columns[high] = np.sort([columns[low], columns[high]], axis=0)
        return columns

    def _in_usual_unit(self, index: int, values: np.ndarray) -> np.ndarray:
        if (divisor := self.divisor_of(index)) > 0:
            return values if divisor == 1 else values / divisor
        # Under "(W)", -120 is as surely in the west as 120. Only both together are in doubt.
        refuse(
            (values < 0) & (values > 0).any(),
            self.where,
            f"{self.name_of(index)!r} has values of both signs, so it is unclear which side is "
            "positive; make east and north positive, and take the side out of the name",
        )
        return -np.abs(values)  # also -0, since minutes may follow

    def _check_labels(self, index: int, labels: np.ndarray) -> None:
        letters = np.ascontiguousarray(labels).view("u1")
        if letters.max(initial=0) > 127:
            is_garbled = np.char.find(labels, _GARBLED.encode()) >= 0
            refuse(is_garbled, self.where, _not_utf8(f"the value in {self.name_of(index)!r}"))

    def check_text(self, *names: str) -> None:
        """Raise if one of these names, which the results would show, could not be decoded."""
        for name in (name for name in names if _GARBLED in name):
            raise self.error(_not_utf8(f"the name {name!r}"))


def _not_utf8(what: str) -> str:
    example = keyword("encoding", "cp1252")
    return f"{what} is not UTF-8 text; pass the file's encoding, such as {example}"
