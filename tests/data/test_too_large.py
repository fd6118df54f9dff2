"""Work that cannot fit is refused before it starts, and work in pieces equals that on the whole."""

import numpy as np
import pytest

import csep_scores as cs
from csep_scores._core import memory
from csep_scores._sphere import geometry
from csep_scores.verdicts.handicaps import shortfall_of_maps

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
    monkeypatch.setattr(geometry, "_MANY_NODES", 3)
    with pytest.raises(cs.InputError, match=r"on coarser cells with csep_scores\.regrid"):
        cs.kernel_intensity_score(forecast, catalog, bandwidth=2000, num_simulations=5)
    assert cs.kernel_intensity_score(forecast, catalog, num_simulations=5).status == "normal"


def test_two_maps_in_pieces_have_the_moments_of_the_whole():
    winner, loser = np.random.default_rng(0).lognormal(size=(2, 100_000))
    loser[:40_000] = 0
    loser[-10_000:] *= 5
    toy = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
    poisson = next(cs.poisson_score.__wrapped__(*toy).passes()).summarise
    shortfall, variance = shortfall_of_maps(winner, loser, (3.0, 2.0), 0.3, poisson)
    winner, loser = 3 * winner / winner.sum(), 2 * loser / loser.sum()
    gains = np.minimum(np.log(winner / np.maximum(loser, 1e-99)), 50)
    squares = np.average(np.minimum(gains - 0.3, 0) ** 2, weights=(winner - loser) / gains)
    assert shortfall**2 == pytest.approx(squares)
    assert variance == pytest.approx(((winner - loser) * gains)[gains < 0].sum())


def test_exact_diagrams_of_too_many_windows_are_refused(monkeypatch):
    days = cs.split_windows(cs.datasets.toy_forecast(), "1D")
    monkeypatch.setattr(memory, "installed_memory", lambda: 8 * 4 * (len(days) - 1))
    with pytest.raises(cs.InputError, match=r"GB of memory.*rounded=True"):
        cs.murphy_diagram(days, cs.datasets.toy_catalog())
    assert cs.murphy_diagram(days, cs.datasets.toy_catalog(), rounded=True).status == "normal"


def test_an_experiment_stops_at_the_first_model_that_does_not_fit(monkeypatch, tmp_path):
    forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
    monkeypatch.setattr(memory, "installed_memory", lambda: 5 * forecast.data.nbytes)

    def run(size, **options):
        models = {f"model {number}": forecast for number in range(size)}
        return cs.experiment.run_experiment(models, catalog, out=tmp_path, report=False, **options)

    assert not run(2).failures
    with pytest.raises(cs.InputError, match=r"with 4 models.*fewer models"):
        run(25)
    with pytest.raises(cs.InputError, match="leave out workers="):
        run(2, workers=2)
