"""The fast sums of kernels, against sums over every pair and integrals on fine lattices."""

import numpy as np
import pytest
import scipy.optimize

import csep_scores as cs
from benchmarks.etas_world import SMALL, SWARMS, TYPICAL
from csep_scores._core.cells import spherical_areas
from csep_scores._core.grid import grid_of_region
from csep_scores._core.regions import cartesian_region
from csep_scores._simulation.etas import Quakes, aftershock_density, zone_width
from csep_scores._sphere.geometry import geometry_of, to_space
from csep_scores._triggering.declustering import fitted_counts, usual_model
from csep_scores._triggering.history import History
from csep_scores._triggering.pairs import Pairs
from csep_scores.baselines._spreading import Spreading

from support import tiles


def pairs_in(history):
    return Pairs(*map(np.concatenate, zip(*history.pairs(usual_model(3.0)), strict=True)))


def history_of(quakes, grid=SMALL.grid):
    spans = np.array([[quakes.day[0], quakes.day[-1] + 1]])
    return History(grid, quakes, np.arange(len(quakes.day)), spans, 3.0)


@pytest.mark.parametrize("model", [TYPICAL.model, SWARMS.model])
def test_the_pairs_give_the_sum_over_all_parents(model):
    quakes = SMALL.targets(next(SWARMS.truths(1, 1, 0)), start=-np.inf)
    history, size = history_of(quakes), len(quakes.day)
    pairs = pairs_in(history)
    counts = model.productivity(quakes.magnitude, min_magnitude=3.0)
    widths = zone_width(model, quakes.magnitude, 3.0)
    places = to_space(quakes.longitude, quakes.latitude)
    exact = [
        counts[:i]
        @ aftershock_density(
            model,
            quakes.day[i] - quakes.day[:i],
            ((places[:i] - places[i]) ** 2).sum(1),
            widths[:i],
        )
        for i in range(size)
    ]
    density = aftershock_density(model, pairs.days, pairs.km_squared, widths[pairs.parent])
    fast = np.bincount(pairs.child, pairs.weight * counts[pairs.parent] * density, size)
    background = 0.2 * size / history.area / history.days
    errors = np.log((fast + background) / (exact + background * np.ones(size)))
    assert (pairs.parent < pairs.child).all()
    assert abs(errors.mean()) < 0.005 < errors.std() < 0.06


def test_the_pairs_grow_nearly_linearly():
    quakes = SMALL.targets(next(TYPICAL.truths(1, 200 * 365, 0)), start=-np.inf)
    few, many = (len(pairs_in(history_of(quakes.take(slice(n)))).child) for n in (2000, 20_000))
    assert many < 25 * few < 25 * 2000**2 / 20


def slow_shares(grid, longitude, latitude, width, exponent, spacing):
    bounds, cell = geometry_of(grid).pieces(spacing)
    nodes = to_space(*((bounds[:, :2] + bounds[:, 2:]) / 2).T)
    km_squared = ((nodes - to_space(longitude, latitude)) ** 2).sum(axis=1)
    density = (exponent - 1) / np.pi / width**2 * (1 + km_squared / width**2) ** -exponent
    return np.bincount(cell, density * spherical_areas(bounds), len(grid.cells))


def box(west, south, columns, rows, size):
    corners = np.argwhere(np.ones((columns, rows))) * size + [west, south]
    return grid_of_region(cartesian_region(np.hstack([corners, corners + size])), [3.0])


QUADTREE = grid_of_region(
    tiles([f"1202030{a}{b}" for a in "01" for b in "0123"] + ["12020302"]), [3.0]
)


@pytest.mark.parametrize(
    ("grid", "longitude", "latitude", "width", "exponent", "spacing"),
    [
        (SMALL.grid, 0.73, 0.21, 1.0, 1.5, 0.3),
        (SMALL.grid, 2.05, 0.21, 8.0, 2.2, 1.0),
        (box(179, 59, 20, 10, 0.1), -179.87, 59.52, 5.0, 1.3, 0.5),
        (box(-180, -30, 72, 12, 5.0), 178.0, 1.0, 100.0, 1.8, 20.0),
        (QUADTREE, *QUADTREE.cells.centres[3], 20.0, 1.5, 1.0),
    ],
)
def test_a_kernel_is_integrated_over_each_cell(grid, longitude, latitude, width, exponent, spacing):
    spreading = Spreading(grid, np.array([longitude]), np.array([latitude]))
    fast = spreading.by_cell(spreading.mixtures(np.array([width]), exponent))
    slow = slow_shares(grid, longitude, latitude, width, exponent, spacing)
    # Widths that double leave a ripple in a kernel: 2% for the exponent 1.5, and 5% for 2.2.
    assert np.abs(fast - slow).sum() < 0.07 * slow.sum()
    assert fast.min() > 0


@pytest.mark.parametrize("longitude", [1.0, 0.1, 0.0, -0.1])
def test_the_share_of_aftershocks_in_the_region_falls_at_its_edge(longitude):
    quakes = Quakes(*(np.array([value]) for value in (0.0, longitude, 0.3, 6.0, 0)))
    model = cs.ETAS()
    slow = slow_shares(SMALL.grid, longitude, 0.3, zone_width(model, 6.0, 3.0), 1.5, 1.0).sum()
    assert history_of(quakes).share_in_region(model)[0] == pytest.approx(slow, abs=0.02)


def test_the_fitted_counts_maximise_the_likelihood():
    densities = np.random.default_rng(0).gamma(0.3, size=(4, 200)) * [[1], [1.1], [0.9], [0.3]]
    slow = scipy.optimize.minimize(
        lambda counts: counts.sum() - np.log(counts @ densities).sum(),
        np.full(4, 50.0),
        bounds=[(0, None)] * 4,
    )
    fast = fitted_counts(densities)
    assert fast == pytest.approx(slow.x, abs=0.2)
    assert np.log(fast @ densities).sum() - 200 == pytest.approx(-slow.fun, abs=0.01)
