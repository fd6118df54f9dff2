"""The areas where a forecast is too low, as a table and as a map."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from csep_scores._core.wording import place_text
from csep_scores.consistency._areas import length_km
from csep_scores.consistency._sequence_data import LEAST_RATE, SequenceData
from csep_scores.engine.map_data import map_data, positions
from csep_scores.plots.map_images import View, rasterised

_COLUMNS = "where", "kind", "expected", "observed", "sequences", "pvalue", "longitude", "latitude"
_SHARES = "background_share", "forecast_share"
_WHERE = {
    "square": "near {}",
    "wide square": "in a wide area around {}",
    "lowest rates": "where its rates are lowest, such as near {}",
    "zero rates": "where its rate is zero, such as at {}",
}
_WIDE_KM = 500.0
# A map keeps this many cells, and of more an image with so many pixels a side.
_MOST_CELLS, _PIXELS = 20_000, 200


@dataclass(frozen=True, eq=False)
class Finding:
    """An area that fails the test. `cells` are its cells' indices."""

    kind: str
    cells: np.ndarray
    statistic: float
    pvalue: float


def _centre(sequence_data: SequenceData, events: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The event nearest to the weighted median place of the events."""
    taken = sequence_data.observed.events.take(events)
    places = positions(sequence_data.inputs.grid, taken.longitude, taken.latitude)
    order = np.argsort(places, axis=0)
    middle = (np.cumsum(weights[order], axis=0) >= weights.sum() / 2).argmax(axis=0)
    median = places[order[middle, [0, 1]], [0, 1]]
    return places[np.linalg.norm(places - median, axis=1).argmin()]


def table_of_areas(
    findings: Iterable[Finding], sequence_data: SequenceData, weights: np.ndarray
) -> pd.DataFrame:
    """`weights` are the events' probabilities of being background events."""
    rows = []
    for finding in findings:
        inside = np.flatnonzero(np.isin(sequence_data.observed.cell, finding.cells))
        longitude, latitude = _centre(sequence_data, inside, weights[inside])
        view = View.around(sequence_data.inputs.grid.cells.bounds[finding.cells].reshape(-1, 2))
        km = length_km(view)
        wording = "wide square" if finding.kind == "square" and km > _WIDE_KM else finding.kind
        rows.append(
            (
                _WHERE[wording].format(place_text(longitude, latitude)),
                finding.kind,
                sequence_data.stated[finding.cells].sum(),
                len(inside),
                len(np.unique(sequence_data.sequence[inside])),
                finding.pvalue,
                longitude,
                latitude,
                *view,
                weights[inside].sum() / weights.sum(),
                sequence_data.stated[finding.cells].sum()
                / max(sequence_data.stated.sum(), LEAST_RATE),
            )
        )
    index = pd.Index(list(range(1, len(rows) + 1)), name="area")
    return pd.DataFrame(rows, index, [*_COLUMNS, *View._fields, *_SHARES])


def map_of(findings: list[Finding], sequence_data: SequenceData) -> dict[str, np.ndarray]:
    """The outline, the events, and the "bounds" of the cells that fail with each one's "area"."""
    grid = sequence_data.inputs.grid
    data, area = map_data(grid, sequence_data.observed), np.zeros(grid.shape[0], np.int32)
    # Small areas are drawn over large ones.
    for number, finding in sorted(enumerate(findings, 1), key=lambda each: -len(each[1].cells)):
        area[finding.cells] = number
    cells = np.flatnonzero(area)
    bounds = grid.cells.bounds[cells]
    if len(cells) > _MOST_CELLS:
        view = View.around(data["outline"])
        bounds, shown = rasterised(bounds, 1 / area[cells], view, most=_PIXELS).blocks()
        cells = cells[shown]
    return data | {"bounds": bounds, "area": area[cells]}
