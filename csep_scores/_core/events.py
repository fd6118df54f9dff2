"""Events as flat columns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from csep.core.catalogs import CSEPCatalog

COLUMNS = ("longitude", "latitude", "magnitude", "origin_time", "depth")


@dataclass(frozen=True, eq=False)
class Events:
    """The events of one catalog or of many, one array per column.

    Attributes:
        longitude: Degrees east.
        latitude: Degrees north.
        magnitude: Magnitudes.
        origin_time: Milliseconds since 1970-01-01 UTC.
        depth: Kilometres; NaN where unknown.
        catalog: The index of the catalog that holds each event, from 0.
        n_catalogs: The number of catalogs, empty ones included.
        ids: Of observed events, as bytes.
    """

    longitude: np.ndarray
    latitude: np.ndarray
    magnitude: np.ndarray
    origin_time: np.ndarray
    depth: np.ndarray
    catalog: np.ndarray
    n_catalogs: int = 1
    ids: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.longitude)

    @property
    def content(self) -> tuple[object, ...]:
        """All that it holds but the ids, for a digest."""
        return *(getattr(self, name) for name in COLUMNS), self.catalog, self.n_catalogs

    def take(self, rows: np.ndarray | slice) -> "Events":
        """The events that an index array, a mask or a slice selects."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        columns = {name: getattr(self, name)[rows] for name in (*COLUMNS, "catalog")}
        ids = None if self.ids is None else self.ids[rows]
        return Events(**columns, n_catalogs=self.n_catalogs, ids=ids)

    def to_catalog(self, **attributes: object) -> CSEPCatalog:
        """All the events as one pyCSEP catalog."""
        records = np.zeros(len(self), dtype=CSEPCatalog.dtype)
        for name in COLUMNS:
            records[name] = getattr(self, name)
        if self.ids is not None:
            records["id"] = self.ids
        return CSEPCatalog(data=records, **attributes)

    def catalogs(self, numbers: range, **attributes: object) -> Iterator[CSEPCatalog]:
        """These catalogs for pyCSEP, from events that are sorted by catalog."""
        starts = np.searchsorted(self.catalog, np.arange(numbers.start, numbers.stop + 1))
        for number, start, end in zip(numbers, starts, starts[1:], strict=False):
            yield self.take(slice(start, end)).to_catalog(catalog_id=number, **attributes)


# Drops events, each on its own merits, so that it does the same to pieces as to the whole.
Cut = Callable[[Events], Events]


def concatenate(parts: Sequence[Events], n_catalogs: int) -> Events:
    names = (*COLUMNS, "catalog")
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return Events(**columns, n_catalogs=n_catalogs)
