import numpy as np
import pyproj
import pytest
from csep.core.forecasts import GriddedForecast
from csep.core.regions import QuadtreeGrid2D, global_region
from numpy.testing import assert_allclose

import csep_scores as cs
from csep_scores._forecasts.protocol import grid_of
from csep_scores._sphere import patterns as _sphere
from csep_scores._sphere.geometry import geometry_of

from support import catalog, gridded, lattice, region, simulated

SPHERE = pyproj.Geod(a=6371, b=6371)
ELL = [cell for cell in lattice(8, 8, 0.5, 10, 58) if cell[0] < 12 or cell[1] < 60]
NAMES = [
    "kernel_intensity_score",
    "k_function_score",
    "empty_space_score",
    "magnitude_frequency_score",
    "cumulative_count_score",
]


def distances(first, second):
    a, b = np.broadcast_arrays(np.reshape(first, (-1, 1, 2)), np.reshape(second, (1, -1, 2)))
    return SPHERE.inv(a[..., 0], a[..., 1], b[..., 0], b[..., 1])[2].reshape(a.shape[:2])


def fair(curves, weights):
    *members, observed = curves
    apart = [np.abs(a - b) @ weights for i, a in enumerate(members) for b in members[:i]]
    return np.mean([np.abs(member - observed) @ weights for member in members]) - np.mean(apart) / 2


@pytest.fixture(scope="module")
def patterns():
    rng = np.random.default_rng(0)
    sizes = [0, 1, 2, 5, 9, 14, 3, 7]
    return [np.array(ELL)[rng.integers(48, size=n)] + rng.uniform(0, 0.5, (n, 2)) for n in sizes]


def inputs(patterns):
    return simulated(patterns[:-1], region(ELL, size=0.5)), catalog(patterns[-1])


def fine_nodes():
    nodes = (np.array(ELL)[:, None] + np.array(lattice(12, 12, 0.5 / 12)) + 0.25 / 12).reshape(
        -1, 2
    )
    return nodes, np.cos(np.radians(nodes[:, 1])) * (6371 * np.radians(0.5 / 12)) ** 2


@pytest.mark.parametrize("bandwidth", [15, 60])
def test_the_kernel_score_equals_a_slow_sum_on_the_earth(patterns, bandwidth):
    nodes, areas = fine_nodes()
    kernels = [np.exp(-((distances(p, nodes) / bandwidth) ** 2) / 2) for p in patterns]
    fields = [(k / (k @ areas)[:, None]).sum(axis=0) for k in kernels]
    result = cs.kernel_intensity_score(*inputs(patterns), bandwidth=bandwidth)
    assert result.score == pytest.approx(fair(fields, areas), rel=0.005)
    assert result.per_cell.sum() == pytest.approx(result.score)
    left_out = [fair(fields[:i] + fields[i + 1 :], areas) for i in range(7)]
    assert result.standard_error == pytest.approx(np.sqrt(6 * np.var(left_out)), rel=0.02)


def test_the_edge_correction_follows_the_outline():
    surface = geometry_of(grid_of(gridded(np.ones(48), ELL, size=0.5)))
    nodes, areas = fine_nodes()
    rng = np.random.default_rng(1)
    starts = nodes[rng.choice(len(nodes), 100_000, p=areas / areas.sum())]
    starts += rng.uniform(-0.25 / 12, 0.25 / 12, starts.shape)
    reach, overlap = surface.overlap(80)
    assert surface.area == pytest.approx(areas.sum(), rel=1e-6)
    for index in 4, 16:
        lon, lat, _ = SPHERE.fwd(
            *starts.T, rng.uniform(0, 360, 100_000), np.full(100_000, reach[index])
        )
        inside = (lon > 10) & (lon < 14) & (lat > 58) & (lat < 62) & ((lon < 12) | (lat < 60))
        assert overlap[index] / surface.area == pytest.approx(inside.mean(), abs=0.01)


@pytest.mark.parametrize("intensity", ["kernel", "constant"])
def test_the_k_score_equals_a_slow_sum(patterns, intensity):
    forecast, observed = inputs(patterns)
    surface, (nodes, areas) = geometry_of(grid_of(forecast)), fine_nodes()
    radii, curves = np.array([30.0, 60, 90, 120]), []
    for points in patterns:
        apart, n = distances(points, points), len(points)
        mass = np.exp(-((distances(points, nodes) / 50) ** 2) / 2) @ areas
        density = np.exp(-((apart / 50) ** 2) / 2) @ (1 / mass)
        products = (
            np.outer(density, density)
            if intensity == "kernel"
            else max(n * (n - 1), 1) / surface.area**2
        )
        weights = (1 - np.eye(n)) / products / np.interp(apart, *surface.overlap(120.0))
        curves.append(np.array([weights[apart < r].sum() for r in radii]))
    result = cs.k_function_score(forecast, observed, radii=radii, intensity=intensity, bandwidth=50)
    assert result.score == pytest.approx(fair(curves, np.array([30, 30, 30, 15])), rel=0.01)


def test_the_empty_space_score_of_one_disc():
    origins = lattice(10, 10, 0.5, 0, -2.5)
    forecast = simulated([[], []], region(origins, size=0.5))
    side, r = 5 * 111.195, 100
    result = cs.empty_space_score(forecast, catalog([(2.5, 0)]), radii=[r])
    assert result.score == pytest.approx(r / 2 * np.pi * r**2 / (side - 2 * r) ** 2, rel=0.08)


def test_the_curves_in_magnitude_and_time_and_a_users_own():
    rng, edges = np.random.default_rng(2), np.array([5, 5.5, 6])
    events = [
        np.c_[np.full((n, 2), 0.5), rng.uniform(5, 7, n), rng.uniform(0, 4, n)]
        for n in (0, 3, 8, 1, 5)
    ]
    forecast, observed = (
        simulated(events[:-1], region(magnitudes=edges), days=(0, 4)),
        catalog(events[-1]),
    )
    curves = [np.log10(1 + (e[:, 2, None] >= edges).sum(axis=0)) for e in events]
    expected = fair(curves, np.full(3, 0.5))
    assert cs.magnitude_frequency_score(forecast, observed).score == pytest.approx(expected)

    def own(c):
        return np.log10(1 + (c.get_magnitudes()[:, None] >= edges).sum(axis=0))

    assert cs.summary_statistic_score(forecast, observed, own, weights=0.5).score == pytest.approx(
        expected
    )
    curves = [(e[:, 3, None] <= np.arange(0.01, 4, 0.02)).sum(axis=0) for e in events]
    assert cs.cumulative_count_score(forecast, observed).score == pytest.approx(
        fair(curves, np.full(200, 0.02))
    )
    with pytest.raises(cs.InputError, match="simulated catalog 0, which has 0 events"):
        cs.summary_statistic_score(forecast, observed, lambda c: c.event_count or np.nan)


@pytest.mark.parametrize("name", NAMES)
def test_propriety_and_use_in_comparisons(name):
    origins = lattice(4, 4)
    rates = np.outer(np.arange(1, 17) ** 2, [0.9, 0.1]) / 100
    truth = gridded(rates, origins, [5, 6], name="truth", days=(0, 1))
    rival = gridded(rates[::-1, ::-1] / 3, origins, [5, 6], name="rival", days=(0, 1))
    observed = list(cs.simulate_catalogs(truth, 40, seed=1))
    options = {"score": name, "num_simulations": 40, "seed": 2}
    result = cs.diebold_mariano_test([truth] * 40, [rival] * 40, observed, **options)
    assert result.preferred == "truth"


def test_one_event_against_none_scores_one_in_any_region():
    grids = [cs.io.load_region(name) for name in ("california", "italy", "new-zealand")]
    grids += [QuadtreeGrid2D.from_quadkeys(["10", "11", "120", "121", "13"]), global_region(10.0)]
    for grid in grids:
        grid.magnitudes = np.array([5.0])
        event = catalog([grid.bounds[3, :2] + 0.01])
        result = cs.kernel_intensity_score(simulated([[], [], []], grid), event)
        assert result.score == pytest.approx(1, rel=1e-4)
        assert result.options["bandwidth"] == pytest.approx(np.sqrt(grid.get_cell_area().sum()) / 8)
        rates = np.full((grid.num_nodes, 1), 5 / grid.num_nodes)
        forecast = GriddedForecast(data=rates, region=grid, magnitudes=grid.magnitudes)
        assert 0 < cs.k_function_score(forecast, event, num_simulations=50, seed=0).score < np.inf


def test_scores_do_not_change_across_the_date_line(patterns):
    moved = [np.c_[(p[:, 0] + 168 + 180) % 360 - 180, p[:, 1]] for p in patterns]
    forecast = simulated(moved[:-1], region([(x + 168, y) for x, y in ELL], size=0.5))
    for score in cs.kernel_intensity_score, cs.k_function_score, cs.empty_space_score:
        assert score(forecast, catalog(moved[-1])).score == pytest.approx(
            score(*inputs(patterns)).score, 0.01
        )


def test_the_standard_error_is_the_spread_over_seeds(monkeypatch):
    monkeypatch.setattr(_sphere, "_JACKKNIFE_VALUES", 4000)
    forecast, observed = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
    runs = [
        cs.kernel_intensity_score(forecast, observed, num_simulations=100, seed=s)
        for s in range(100)
    ]
    spread = np.std([run.score for run in runs], ddof=1)
    assert np.mean([run.standard_error for run in runs]) == pytest.approx(spread, rel=0.25)


def test_workers_and_batches_change_nothing(patterns, monkeypatch):
    one, two = (cs.kernel_intensity_score(*inputs(patterns), workers=n) for n in (1, 2))
    assert one.score == two.score
    before = [cs.evaluate(name, *inputs(patterns)).score for name in NAMES[:3]]
    monkeypatch.setattr(_sphere, "_BLOCK_VALUES", 7)
    assert_allclose(
        [cs.evaluate(name, *inputs(patterns)).score for name in NAMES[:3]], before, 1e-4
    )


def test_a_subsample_is_random():
    forecast = simulated([[]] * 100 + [[(0.5, 0.5)] * 10] * 100)
    result = cs.summary_statistic_score(
        forecast, catalog(), lambda c: c.event_count, num_simulations=100, seed=0
    )
    assert result.n_catalogs == 100
    assert 1.5 < result.score < 3.5
