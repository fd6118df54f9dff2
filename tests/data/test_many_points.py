"""Many points take shortcuts to their bins, which must be those that few points get."""

import numpy as np
import pytest

import csep_scores as cs
from csep_scores._core.cells import bin_of, cells_of


def near(edges, size, rng):
    """Values on the edges, a hair to either side, between them and beyond them."""
    offsets = rng.choice([0, 1e-9, -1e-9, -1.0001e-9, -2e-9, 1e-15, 0.03, -0.5, 7], size)
    return rng.choice(edges, size) + offsets


@pytest.mark.parametrize("edges", [np.round(4.95 + 0.1 * np.arange(41), 2), np.array([1, 2, 4.0])])
def test_magnitudes(edges):
    values = np.append(near(edges, 20_000, np.random.default_rng(0)), [np.nan, np.inf, -np.inf])
    few_at_a_time = [bin_of(part, edges) for part in np.array_split(values, 20)]
    assert np.array_equal(bin_of(values, edges), np.concatenate(few_at_a_time))


def test_places_in_and_around_a_ragged_region():
    cells, rng = cells_of(cs.io.load_region("california")), np.random.default_rng(0)
    points = np.column_stack(
        [near(cells.bounds[:, axis::2].ravel(), 50_000, rng) for axis in (0, 1)]
    )
    few_at_a_time = np.concatenate([cells.locate(*part.T) for part in np.split(points, 50)])
    assert 0.2 < np.mean(few_at_a_time >= 0) < 0.8
    assert np.array_equal(cells.locate(*points.T), few_at_a_time)
