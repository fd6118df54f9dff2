"""The bins that a forecast defines, and the one rule that puts events into them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import ArrayLike

from csep_scores._core.cells import Cells, as_typed, bin_of, cells_of
from csep_scores._core.errors import InputError
from csep_scores._core.events import Events, concatenate
from csep_scores._core.files import digest
from csep_scores._core.memory import require_memory
from csep_scores._core.regions import Region
from csep_scores._core.wording import how_to_share_bins, keyword, notes_of

CellChoice: TypeAlias = Region | shapely.Geometry | np.ndarray | list[bool]
MARGINALS = ("space-magnitude", "space", "magnitude", "number")
_EVERYWHERE = Cells(np.array([[-180.0, -90.0, 180.0, 90.0]]))
_SUMMED_AXIS = {"space": 1, "magnitude": 0, "number": None}
_ANY_MAGNITUDE = np.array([-np.inf])


def row_sums(table: np.ndarray) -> np.ndarray:
    """Over short rows this is much faster than ``table.sum(axis=1)``."""
    return table[:, 0].copy() if table.shape[1] == 1 else np.einsum("ij->i", table)


@dataclass(frozen=True, eq=False)
class Binned:
    """The events that lie in a grid, with the cell and the magnitude bin of each."""

    events: Events
    cell: np.ndarray
    magnitude_bin: np.ndarray

    def __len__(self) -> int:
        return len(self.cell)

    def renumbered(self, numbers: np.ndarray, size: int) -> "Binned":
        """With catalog j as catalog ``numbers[j]``. Those from `size` up are dropped."""
        events = replace(self.events, catalog=numbers[self.events.catalog], n_catalogs=size)
        return replace(self, events=events).take(np.flatnonzero(events.catalog < size))

    def take(self, rows: np.ndarray | slice) -> "Binned":
        return Binned(self.events.take(rows), self.cell[rows], self.magnitude_bin[rows])


def stacked(parts: Sequence[Binned], n_catalogs: int) -> Binned:
    events = concatenate([part.events for part in parts], n_catalogs)
    cell = np.concatenate([part.cell for part in parts])
    return Binned(events, cell, np.concatenate([part.magnitude_bin for part in parts]))


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells by magnitude bins.

    Attributes:
        cells: The cells.
        magnitudes: The lower edges of the bins.
        active: Cells by magnitudes, False where a bin is left out; None if none is.
        closed_bin: The two edges of a last bin that is not open-ended. It holds only as long as
            that bin is the last. A pyCSEP region carries it under the same name.
    """

    cells: Cells
    magnitudes: np.ndarray
    active: np.ndarray | None = None
    closed_bin: tuple[float, float] | None = None

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.cells), len(self.magnitudes)

    @cached_property
    def key(self) -> tuple[Cells, bytes, bytes | None, float]:
        """Equal for grids with the same bins in the same order."""
        mask = None if self.active is None else np.packbits(self.active).tobytes()
        return self.cells, self.magnitudes.tobytes(), mask, self.max_magnitude

    @cached_property
    def digest(self) -> str:
        """Like `key`, but the same in every process."""
        return digest(self.cells.bounds, *self.key[1:])

    @property
    def masks_single_bins(self) -> bool:
        """Whether some cell has bins in use, and bins that are not."""
        active = self.active
        return active is not None and bool((active.any(axis=1) != active.all(axis=1)).any())

    @property
    def max_magnitude(self) -> float:
        """The upper edge of the last bin. Events from there up are left out."""
        if self.closed_bin is None or abs(self.closed_bin[0] - self.magnitudes[-1]) > 1e-6:
            return np.inf
        return self.closed_bin[1]

    @property
    def min_magnitude(self) -> float | None:
        lowest = float(self.magnitudes[self.in_use("magnitude")][0])
        return lowest if np.isfinite(lowest) else None

    def lacks(self, marginal: str) -> str:
        """A catalog forecast may have no region or magnitudes, which only counts can do without."""
        if "space" in marginal and self.cells is _EVERYWHERE:
            return "region"
        if "magnitude" in marginal and np.isinf(self.magnitudes[0]):
            return "magnitude bins"
        return ""

    def require(self, marginal: str, name: str) -> None:
        if missing := self.lacks(marginal):
            raise InputError(
                f"{name} has no {missing}, which this evaluation needs; load it with "
                f"{keyword('region')} and {keyword('magnitudes')}"
            )

    def require_room(self, tables: float, marginal: str, what: str) -> None:
        """Refuse work that needs so many tables of floats, one per bin, if they cannot fit."""
        size = self.size(marginal)
        require_memory(
            8 * tables * size,
            f"{what} on {size:,} bins",
            f"use fewer cells or magnitude bins, or a coarser {keyword('marginal')} where there "
            "is one",
        )

    def size(self, marginal: str) -> int:
        cells, magnitudes = self.shape
        sizes = {"space-magnitude": cells * magnitudes, "space": cells, "magnitude": magnitudes}
        return sizes.get(marginal, 1)

    def index(self, binned: Binned, marginal: str) -> np.ndarray:
        """Each event's bin in the flat array of a marginal."""
        if marginal == "space-magnitude":
            return binned.cell * len(self.magnitudes) + binned.magnitude_bin
        if marginal == "number":
            return np.zeros(len(binned), int)
        return binned.cell if marginal == "space" else binned.magnitude_bin

    def count(self, binned: Binned, marginal: str) -> np.ndarray:
        self.require_room(3, marginal, "counting events")
        return np.bincount(self.index(binned, marginal), minlength=self.size(marginal))

    @staticmethod
    def collapse(values: np.ndarray, marginal: str) -> np.ndarray:
        """A (cells, magnitudes) array summed down to the flat array of a marginal."""
        if marginal == "space-magnitude":
            return values.ravel()
        if marginal == "space":
            return row_sums(values)
        return np.atleast_1d(values.sum(axis=_SUMMED_AXIS[marginal]))

    def table_on(self, other: "Grid", table: np.ndarray) -> np.ndarray:
        """A table of our cells by magnitudes in the other's order, with 0 where that has no bin."""
        if table.shape != self.shape:
            raise InputError(
                f"a forecast has values of shape {table.shape}, but its bins have the shape "
                f"{self.shape}"
            )
        if other.cells is not self.cells:
            table = table[self.cells.find(other.cells)]
        return table if other.active is None else np.where(other.active, table, 0.0)

    def in_use(self, marginal: str) -> np.ndarray:
        if self.active is None:
            return np.ones(self.size(marginal), bool)
        if marginal == "space-magnitude":
            return self.active.flatten()
        return np.atleast_1d(self.active.any(axis=_SUMMED_AXIS[marginal]))

    def count_in_use(self, marginal: str) -> int:
        if self.active is None:
            return self.size(marginal)
        used = self.active if marginal == "space-magnitude" else self.in_use(marginal)
        return int(np.count_nonzero(used))

    def bin(self, events: Events) -> tuple[Binned, np.ndarray]:
        """The events in the grid, and which of `STAGES` excluded each other event."""
        if not len(events):  # as in most windows of a day
            none = np.empty(0, int)
            return Binned(events, none, none), none
        stage = np.where(np.isfinite(events.longitude + events.latitude + events.magnitude), 2, 1)
        magnitude_bin = bin_of(events.magnitude, self.magnitudes)
        rows = np.flatnonzero((stage == 2) & (magnitude_bin >= 0))
        if self.max_magnitude < np.inf:
            stage[rows] = 3
            rows = rows[bin_of(events.magnitude[rows], np.array([self.max_magnitude])) < 0]
        stage[rows] = 4
        cell = self.cells.locate(events.longitude[rows], events.latitude[rows])
        rows, cell = rows[cell >= 0], cell[cell >= 0]
        if self.active is not None:
            stage[rows] = 5
            kept = self.active[cell, magnitude_bin[rows]]
            rows, cell = rows[kept], cell[kept]
        stage[rows] = len(STAGES)
        return Binned(events.take(rows), cell, magnitude_bin[rows]), stage

    def masked(self, keep: np.ndarray) -> "Grid":
        """The grid without the bins where `keep`, broadcast to its shape, is false."""
        if keep.all():
            return self
        active = np.broadcast_to(keep, self.shape)
        active = active if self.active is None else active & self.active
        if not active.any():
            raise InputError("no bin of the forecast is left after its mask and the restrictions")
        return replace(self, active=active)

    def restricted(
        self, region: CellChoice | None, magnitude_range: tuple[float | None, float | None] | None
    ) -> "Grid":
        """Keep only some whole bins. Scores stay proper, since the choice ignores the events."""
        grid = self if region is None else self.masked(self._cells_in(region)[:, None])
        if magnitude_range is None:
            return grid
        if len(magnitude_range) != 2:
            raise InputError(f"magnitude_range must be (lowest, highest), not {magnitude_range}")
        low, high = magnitude_range
        keep = np.zeros(len(self.magnitudes), bool)
        keep[self.edge_index(low) : self.edge_index(high)] = True
        return grid.masked(keep)

    def edge_index(self, magnitude: float | None) -> int | None:
        if magnitude is None or np.isinf(magnitude):
            return None
        if abs(magnitude - self.max_magnitude) <= 1e-6:
            return len(self.magnitudes)
        nearest = int(np.abs(self.magnitudes - magnitude).argmin())
        if abs(self.magnitudes[nearest] - magnitude) > 1e-6:
            raise InputError(
                f"magnitude {magnitude:g} is not a bin edge; the nearest is "
                f"{self.magnitudes[nearest]:g}"
            )
        return nearest

    def _cells_in(self, region: CellChoice) -> np.ndarray:
        longitude, latitude = self.cells.centres.T
        if isinstance(region, shapely.Geometry):
            turns = [shapely.intersects_xy(region, longitude + s, latitude) for s in (-360, 0, 360)]
            return np.any(turns, axis=0)
        if isinstance(region, np.ndarray | list):
            flags = np.asarray(region)
            if flags.dtype != bool or flags.shape != (len(self.cells),):
                raise InputError(
                    f"a boolean array given as region must hold {len(self.cells)} booleans, one "
                    "for each cell"
                )
            return flags
        other = grid_of_region(region, None)
        cell = other.cells.locate(longitude, latitude)
        return (cell >= 0) & other.in_use("space")[cell]

    def describe(self, index: int, marginal: str) -> str:
        if marginal == "number":
            return "the whole region"
        if marginal == "space":
            return self.cells.describe(index)
        cell, magnitude = divmod(index, len(self.magnitudes))
        text = f"the magnitude bin from {self.magnitudes[magnitude]:g}"
        return text if marginal == "magnitude" else f"{text} of {self.cells.describe(cell)}"


# Why an event is left out, in the order of the checks.
STAGES = (
    "outside the forecast period",
    "with no location or magnitude",
    "below the lowest magnitude",
    "above the last magnitude bin",
    "outside the region",
    "in masked or unselected bins",
)


def tally(stages: np.ndarray) -> tuple[int, dict[str, int]]:
    """The number of events that count, and of the others by reason."""
    *excluded, counted = np.bincount(stages, minlength=len(STAGES) + 1).tolist()
    return counted, {why: count for why, count in zip(STAGES, excluded, strict=True) if count}


def simulated_left_out(name: str, by_stage: np.ndarray) -> str:
    """From how many events each of `STAGES` excluded, a large file did not hold, and count."""
    left_out, total = by_stage[:-1].sum(), by_stage.sum()
    stages = zip(
        [*STAGES, "outside the region or below its magnitudes"], by_stage[:-1], strict=True
    )
    reasons = ", ".join(f"{count:,.0f} {why}" for why, count in stages if count)
    share = f"{100 * left_out / total:.2g}".replace("1e+02", "100")
    return f"{share}% of the {total:,.0f} simulated events of {name} are left out: {reasons}"


def exclusion_message(counted: int, excluded: dict[str, int]) -> str:
    reasons = ", ".join(f"{count} {why}" for why, count in excluded.items())
    left_out = sum(excluded.values())
    return f"{left_out} of {left_out + counted} observed events are left out: {reasons}"


@lru_cache(16)
def _checked_edges(stated: bytes) -> np.ndarray:
    edges = np.round(as_typed(np.frombuffer(stated)), 9)
    if not (len(edges) and np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
        raise InputError(f"magnitude edges must be finite and increasing, not {edges.tolist()}")
    edges.flags.writeable = False
    return edges


def grid_of_region(region: Region | None, magnitudes: ArrayLike | None) -> Grid:
    edges = _ANY_MAGNITUDE
    if magnitudes is not None:
        edges = _checked_edges(np.asarray(magnitudes).astype(float).tobytes())
    if region is None:
        return Grid(_EVERYWHERE, edges)
    grid = Grid(cells_of(region), edges, closed_bin=getattr(region, "closed_bin", None))
    if region.poly_mask is None:
        return grid
    if len(region.poly_mask) != len(grid.cells):
        raise InputError(
            f"the region has {len(grid.cells)} cells, but its mask {len(region.poly_mask)} flags"
        )
    return grid.masked(np.asarray(region.poly_mask)[:, None] == 1)


def check_same_bins(
    first: Grid, second: Grid, names: tuple[str, str], *, remedy: str | None = None
) -> None:
    """Raise, saying what differs, unless two grids hold the same bins in whatever order."""
    if first.key != second.key and (difference := _difference(first, second, names)):
        if remedy is None:
            remedy = how_to_share_bins(cells_differ=first.cells.cut_differently(second.cells))
        raise InputError(notes_of(difference, remedy))


def _difference(first: Grid, second: Grid, names: tuple[str, str]) -> str:
    edges = first.magnitudes, second.magnitudes
    if edges[0].shape != edges[1].shape or not np.allclose(*edges, rtol=0, atol=1e-6):
        only = np.setxor1d(edges[0].round(6), edges[1].round(6))
        return (
            f"{names[0]} and {names[1]} have different magnitude bins ({len(edges[0])} and "
            f"{len(edges[1])}; only one has an edge at {only[0]:g})"
        )
    if first.max_magnitude != second.max_magnitude:
        return (
            f"{names[0]} and {names[1]} have different magnitude bins (the last ends at "
            f"{first.max_magnitude:g} and at {second.max_magnitude:g})"
        )
    for one, other, (owner, lacking) in (first, second, names), (second, first, names[::-1]):
        index = other.cells.find(one.cells)
        shared = other.in_use("space-magnitude").reshape(other.shape)[index] & (index >= 0)[:, None]
        extra = one.in_use("space-magnitude").reshape(one.shape) & ~shared
        if extra.any():
            cells = np.flatnonzero(extra.any(axis=1))
            example = (
                one.describe(int(extra.argmax()), "space-magnitude")
                if shared[cells[0]].any()
                else one.cells.describe(cells[0])
            )
            return (
                f"{names[0]} and {names[1]} have different cells: {lacking} lacks or masks "
                f"{len(cells)} of {owner}'s, such as {example}"
            )
    return ""
