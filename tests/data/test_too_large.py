"""Work that cannot fit is refused before it starts, and work in pieces equals that on the whole."""

import numpy as np
import pytest

import csep_scores as cs
from csep_scores._core import memory, surface
from csep_scores._core.numerics.reversal import MapDifference

CALLS = {
    "scoring a catalog forecast": lambda f, c: cs.crps(cs.simulate_catalogs(f, 5, seed=0), c),
    "making a forecast from": lambda f, c: cs.uniform_forecast(f),
    "this Poisson mixture": lambda f, c: cs.poisson_score(cs.PoissonMixture([f, f]), c),
    "the R-test": lambda f, c: cs.ratio_test(f, f, c),
    "cutting Voronoi tiles": cs.voronoi_residuals,
}


@pytest.mark.parametrize("what", CALLS)
def test_dense_work_beyond_the_memory_is_refused(monkeypatch, what):
    forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
    catalog.catalog["longitude"] += 1e-4  # the tiles of other tests are remembered
    monkeypatch.setattr(memory, "installed_memory", lambda: 2 * forecast.data.nbytes)
    assert np.isfinite(cs.poisson_score(forecast, catalog).score)
    with pytest.raises(cs.InputError, match=f"{what}.* GB of memory"):
        CALLS[what](forecast, catalog)


def test_a_wide_kernel_on_very_many_cells_is_refused(monkeypatch):
    forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
    monkeypatch.setattr(surface, "_MANY_NODES", 3)
    with pytest.raises(cs.InputError, match="regrid puts the forecast on coarser cells"):
        cs.kernel_intensity_score(forecast, catalog, bandwidth=2000, num_simulations=5)
    assert cs.kernel_intensity_score(forecast, catalog, num_simulations=5).status == "normal"


def test_two_maps_in_pieces_have_the_moments_of_the_whole():
    winner, loser = np.random.default_rng(0).lognormal(size=(2, 100_000))
    loser[:40_000] = 0
    loser[-10_000:] *= 5
    maps = MapDifference.of(winner, loser, (3.0, 2.0), "poisson")
    winner, loser = (3 * winner / winner.sum())[40_000:], (2 * loser / loser.sum())[40_000:]
    gains = np.log(winner / loser)
    assert maps.spread_about(0.3) == pytest.approx(np.average((gains - 0.3) ** 2, weights=loser))
    assert maps.variance_against == pytest.approx(((winner - loser) * gains)[gains < 0].sum())
