"""Points on the edges of bins, and a hair to either side, against a look at every bin."""

import numpy as np

import csep_scores as cs
from csep_scores._core.cells import ON_EDGE, as_typed, cells_of


def test_places_in_and_around_a_ragged_region():
    cells, rng = cells_of(cs.io.load_region("california")), np.random.default_rng(0)
    offsets = rng.choice([0, 2e-9, -0.5e-9, -2e-9, 1e-15, 0.03, -0.5, 7], (2000, 2))
    points = cells.bounds[rng.integers(len(cells), size=2000), :2] + offsets
    moved = as_typed(points)[:, None] + ON_EDGE
    inside = ((moved >= cells.bounds[:, :2]) & (moved < cells.bounds[:, 2:])).all(axis=2)
    assert 0.2 < inside.any(axis=1).mean() < 0.8
    expected = np.where(inside.any(axis=1), inside.argmax(axis=1), -1)
    assert np.array_equal(cells.locate(*points.T), expected)
