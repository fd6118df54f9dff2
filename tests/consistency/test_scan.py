"""The scan's shortcuts give what a look at every area gives."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import xlogy

import csep_scores as cs
from csep_scores._core.parallel import substream
from csep_scores._forecasts.protocol import grid_of
from csep_scores._simulation.statistics import Multinomial
from csep_scores.consistency._areas import squares
from csep_scores.consistency._scan import _largest_statistics
from csep_scores.consistency._sequence_data import LEAST_RATE


@pytest.mark.parametrize("size", [1, 126, 127, 40_000])
def test_the_largest_statistic_of_simulated_catalogs(size):
    forecast = cs.datasets.helmstetter()
    rates, areas = forecast.spatial_counts(), squares(grid_of(forecast))
    given = SimpleNamespace(mean=rates, members=rates[None])
    found = _largest_statistics(given, areas, np.zeros(20, int), size, (3, 0))

    table = areas.table(rates)
    drawn = Multinomial(table.ravel() + LEAST_RATE, 20 * size).counts(size, 20, substream(3, 0, 0))
    drawn, largest = drawn.reshape(20, *areas.shape), np.full(20, -np.inf)
    for (a, b, c, d), penalty in zip(areas.rectangles, areas.penalties, strict=True):
        inside, expected = (
            drawn[:, a:b, c:d].sum(axis=(1, 2)),
            table[a:b, c:d].sum() / table.sum() * size,
        )
        ratio = xlogy(inside, inside / expected) + xlogy(
            size - inside, (size - inside) / (size - expected)
        )
        largest = np.maximum(largest, np.where(inside > expected, ratio, 0) - penalty)
    assert found == pytest.approx(largest, abs=1e-6)
