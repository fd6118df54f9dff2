"""Every format of a gridded forecast is brought to one checked table of cells by magnitudes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from csep_scores._catalogs.event_table import check_coordinates
from csep_scores._core.checks import are_rates, refuse
from csep_scores._core.errors import InputError, Where, warn
from csep_scores._core.regions import Region, cartesian_region, clean, quadtree_region
from csep_scores._core.wording import counted, first_of, keyword
from csep_scores._tables.kinds import EDGES
from csep_scores._tables.quantities import number


def could_be_bin(cells: list[str]) -> bool:
    """Whether a row without a header could be one of a .dat file, perhaps with a quadkey first."""
    values = [value for cell in cells if (value := number(cell)) is not None]
    return len(values) == len(cells) == 10 and max(map(abs, values[1:4])) <= 360


class StatedTime(NamedTuple):
    text: str
    place: str


@dataclass(frozen=True)
class FileGrid:
    """A gridded forecast as its file gives it.

    Attributes:
        cells: Quadkeys, or rows of west, south, east, north.
        magnitudes: The lower edges of the bins, increasing.
        rates: Cells by magnitudes.
        used: False where a bin is flagged 0: cells by magnitudes, or one column for all bins.
        where: The place of a cell in the file.
        stated_period: The start and the end, unread, since a given period overrides them.
        max_magnitude: The upper edge of the last bin, if the file says that it is closed.
        names: What the file calls the column of each quantity.
        dispersion: Of negative binomial counts, by cell or by bin, if the file states one.
    """

    cells: np.ndarray
    magnitudes: np.ndarray
    rates: np.ndarray
    used: np.ndarray
    where: Where
    stated_period: tuple[StatedTime | None, StatedTime | None] = (None, None)
    max_magnitude: float | None = None
    names: Mapping[str, str] = field(default_factory=dict)
    dispersion: np.ndarray | None = None

    def region(self, swap_latlon: bool = False) -> Region:
        region = region_of(self.cells, self.where, swap_latlon, np.asarray(self.used.any(axis=1)))
        region.magnitudes, region.num_mag_bins = self.magnitudes, len(self.magnitudes)
        if self.max_magnitude is not None:
            region.closed_bin = float(self.magnitudes[-1]), self.max_magnitude
        return region

    def data(self) -> np.ndarray:
        if (self.used.any(axis=1) == self.used.all(axis=1)).all():
            return self.rates
        return np.ma.MaskedArray(np.where(self.used, self.rates, 0.0), mask=~self.used)


def region_of(
    cells: np.ndarray, where: Where, swap_latlon: bool, mask: np.ndarray | None = None
) -> Region:
    if cells.ndim == 1:
        region = quadtree_region(cells, where=where)
        region.poly_mask = None if mask is None or mask.all() else mask.astype(float)
        return region
    bounds = cells[:, [1, 0, 3, 2]] if swap_latlon else cells
    on_the_earth = np.abs(bounds[:, 1::2]).max() <= 90 and max(-bounds.min(), bounds.max()) <= 360
    if not on_the_earth:
        refuse(np.isnan(bounds), where, "an edge of the cell is missing")
        check_coordinates(clean(bounds[:, ::2]), clean(bounds[:, 1::2]), where, swap_latlon)
    return cartesian_region(bounds, mask=mask, where=where)


def whole_flags(flags: np.ndarray, where: Where, leader: np.ndarray | None = None) -> np.ndarray:
    """Flags of 0 or 1, with those in between read as pyCSEP reads them.

    pyCSEP looks only at the first row of each cell, `leader`, and keeps the cell if that flag is 1.
    """
    refuse(~((flags >= 0) & (flags <= 1)), where, "the flag must be 0 or 1")
    fractional = (flags > 0) & (flags < 1)
    if not fractional.any():
        return flags
    row = int(np.nonzero(fractional)[0][0])
    leading = flags if leader is None else flags[leader]
    whole = np.where(fractional | ((leading > 0) & (leading < 1)), leading == 1, flags)
    warn(
        f"{where(row)}: {counted(fractional.sum(), 'flag')} other than 0 or 1, such as "
        f"{flags[fractional][0]:g}; as in pyCSEP, a cell is left out unless its first flag is 1, "
        f"which masks {counted(np.count_nonzero(whole < flags), 'row')}",
        ignored=True,
    )
    return whole


def checked_rates(
    rates: np.ndarray, flags: np.ndarray, where: Where, floor: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """The rates, and which of them count. One that is flagged 0 may hold any filler."""
    used = whole_flags(flags, where) == 1
    if are_rates(np.asarray(rates, float)):
        return np.require(rates, requirements=["C", "W"]), used
    bad = ~((rates >= 0) & (rates < np.inf))
    negative = (rates < 0) & (rates > -np.inf) & used
    refuse(bad & used & ~negative, where, "a rate is missing, negative or infinite")
    if negative.any():
        place = where(int(np.nonzero(negative)[0][0]))
        found = f"{first_of(negative.sum(), 'negative rate')} ({rates[negative][0]:g})"
        if floor is None:
            raise InputError(
                f"{place}: a rate is missing, negative or infinite: {found}. "
                f"{keyword('rate_floor', 0)} raises those to 0, and the flag 0 leaves a bin out"
            )
        warn(f"{place}: {found}; such rates are raised to {floor:g}", ignored=True)
    return np.where(bad, np.where(negative, floor or 0.0, 0.0), rates), used


def checked_dispersion(values: np.ndarray, used: np.ndarray, where: Where) -> np.ndarray:
    bad = ~((values >= 0) & (values < np.inf))
    refuse(bad & used, where, "the dispersion is missing, negative or infinite; 0 means Poisson")
    return np.where(bad, 0.0, values)


def distinct_rows(*columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A number for each row, by order of first appearance, and the first row with each number."""
    changed = np.zeros(len(columns[0]), bool)
    changed[0] = True
    for column in columns:
        changed[1:] |= column[1:] != column[:-1]
    starts = np.flatnonzero(changed)  # most files come in long runs
    codes = np.zeros(len(starts), np.int64)
    for position, column in enumerate(columns):
        values = column[starts]
        own, kinds = pd.factorize(values.round(8) if values.dtype == float else values.astype(str))
        codes = pd.factorize(codes * len(kinds) + own)[0] if position else own
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    return np.repeat(codes, np.diff(starts, append=len(changed))), starts[firsts]


def count_distinct(cells: np.ndarray) -> int:
    return len(distinct_rows(*cells.reshape(len(cells), -1).T)[1])


def _intervals(
    low: np.ndarray, high: np.ndarray, what: str, where: Where, *, gaps: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's interval, counted upwards, and the intervals' lower edges."""
    codes, firsts = distinct_rows(low, high)
    order = np.argsort(low[firsts], kind="stable")
    firsts = firsts[order]
    low, high = low[firsts], high[firsts]
    gap = low[1:] - high[:-1]
    refuse(
        (gap < -1e-5) | ((gap > 1e-5) & (not gaps)),
        lambda index: where(int(firsts[index : index + 2].max())),
        lambda index: (
            f"the {what} {low[index]:g} to {high[index]:g} and {low[index + 1]:g} to "
            f"{high[index + 1]:g} {'overlap' if gap[index] < 0 else 'leave a gap'}"
        ),
    )
    return np.argsort(order)[codes], clean(low)


def from_bins(columns: dict[str, np.ndarray], where: Where, floor: float | None = None) -> FileGrid:
    """A grid from one row per bin, in any order. Depth layers are added up."""
    size = len(columns["rate"])
    for role, values in columns.items():
        if role not in ("rate", "quadkey", "dispersion"):
            known = (np.abs(values) < 1e9) | (role == "upper") & (values == np.inf)
            refuse(~known, where, f"the value for {role!r} is missing or out of range")
    lower, upper = columns["lower"], columns["upper"]
    refuse(np.abs(lower) > 15, where, lambda row: f"{lower[row]:g} is not a magnitude")
    refuse(upper <= lower, where, "the upper magnitude must exceed the lower one")
    keys = [columns[role] for role in (["quadkey"] if "quadkey" in columns else EDGES)]
    cell, firsts = distinct_rows(*keys)
    flags = columns.get("flag", np.ones(size))
    if ((flags != 0) & (flags != 1)).any():
        flags = whole_flags(flags, where, firsts[cell])
    rates, used = checked_rates(columns["rate"], flags, where, floor)
    magnitude, edges = _intervals(lower, upper, "magnitude bins", where, gaps=False)
    top, bottom = (columns.get(role, np.zeros(size)) for role in ("top", "bottom"))
    if size == len(firsts) * len(edges):  # one layer, whose depth may vary from cell to cell
        top = bottom = np.zeros(size)
    layer, tops = _intervals(top, bottom, "depth layers", where, gaps=True)

    shape = len(firsts), len(edges), len(tops)
    slot = (cell * shape[1] + magnitude) * shape[2] + layer
    if size != shape[0] * shape[1] * shape[2] or np.bincount(slot).max() > 1:
        refuse(pd.Index(slot).duplicated(), where, "this bin appears twice")
        short = int(np.argmax(np.bincount(cell) < shape[1] * shape[2]))
        present = np.bincount(magnitude[cell == short], minlength=shape[1])
        in_layer = " in a depth layer" if shape[2] > 1 else ""
        raise InputError(
            f"{where(int(firsts[short]))}: this cell lacks the bin from magnitude "
            f"{edges[np.argmax(present < shape[2])]:g}{in_layer}; list every bin, even if its "
            "rate is 0"
        )
    rows = np.empty(size, np.int64)
    rows[slot] = np.arange(size)
    rows = rows.reshape(shape)
    used = used[rows]
    refuse(
        (used != used[:, :, :1]).ravel(),
        lambda index: where(int(rows.flat[index])),
        "the flag differs between depth layers, which are added up",
    )
    cells = keys[0][firsts] if len(keys) == 1 else np.column_stack([key[firsts] for key in keys])
    grid = FileGrid(
        cells, edges, rates[rows].sum(axis=2), used[:, :, 0], lambda i: where(int(firsts[i]))
    )
    if "dispersion" not in columns:
        return grid
    dispersion = checked_dispersion(columns["dispersion"], flags == 1, where)[rows]
    refuse(
        (dispersion != dispersion[:, :, :1]).ravel(),
        lambda index: where(int(rows.flat[index])),
        "the dispersion differs between depth layers, which are added up",
    )
    return replace(grid, dispersion=dispersion[:, :, 0])
