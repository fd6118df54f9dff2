"""A script that works with pyCSEP's modules works with ours, results and plots included."""

import inspect
import pickle
import warnings
from dataclasses import replace
from functools import cache

import csep
import matplotlib.pyplot as plt
import numpy as np
import pytest
from csep.core import (
    binomial_evaluations,
    brier_evaluations,
    catalog_evaluations,
    poisson_evaluations,
)
from matplotlib.figure import Figure
from result_kinds import one_of_each

import csep_scores as cs

from support import catalog, catalog_of, gridded, input_warnings, simulated

FORECAST, FLAT = gridded([2, 1, 0.5, 0.5]), gridded([1] * 4, name="B")
EVENTS = catalog([(0.5, 0.5), (0.5, 0.5), (0.5, 1.5), (1.5, 1.5)], region=FORECAST.region)


@cache
def every_status():
    poisson, catalogs = cs.poisson_evaluations, cs.catalog_evaluations
    zero, few = gridded([0, 1, 1, 1]), simulated([[(0.5, 0.5)], [(0.5, 0.5), (0.5, 1.5)], []])
    same_cell = catalog([(0.5, 0.5)] * 3)
    with input_warnings():
        undersampled = catalogs.spatial_test(few, EVENTS)
        more = {
            "no-event-S": poisson.spatial_test(FORECAST, catalog(), 20, 0),
            "no-event-M": poisson.magnitude_test(FORECAST, catalog(), 20, 0),
            "no-event-CL": poisson.conditional_likelihood_test(FORECAST, catalog(), 20, 0),
            "impossible-Brier": cs.brier_evaluations.brier_score_test(zero, EVENTS, 20, 0),
            "undersampled-S": undersampled,
            "undersampled-PL": catalogs.pseudolikelihood_test(few, EVENTS),
            "nothing-reached": catalogs.spatial_test(few, catalog([(1.5, 1.5)])),
            "combined-S": cs.combine_tests([undersampled] * 2, seed=0),
            "no-variance": poisson.paired_t_test(FORECAST, FLAT, same_cell),
            "one-sided": poisson.paired_t_test(FORECAST, FLAT, EVENTS, alternative="greater"),
            "not-valid-W": poisson.w_test(FORECAST, FLAT, catalog()),
            "infinite-W": poisson.w_test(zero, FLAT, EVENTS),
        }
    return one_of_each() | more


def keys_of(kind):
    return [key for key, result in every_status().items() if isinstance(result, kind)]


def three_ways(key, tmp_path):
    """Live, reloaded by us, and reloaded by pyCSEP."""
    result, path = every_status()[key], tmp_path / "result.json"
    result = replace(result, sim_name=("a", "b") if isinstance(result.sim_name, tuple) else "a")
    cs.save_result(result, path)
    return result, cs.load_result(path), csep.load_evaluation_result(str(path))


@pytest.fixture
def options():
    """One figure for all of a test's plots, as making axes is what takes the time."""
    with warnings.catch_warnings():
        # pyCSEP's plots warn of their own flat axes and infinite bars.
        warnings.simplefilter("ignore")
        yield {"ax": Figure().subplots(), "tight_layout": False, "legend": False}


@pytest.mark.parametrize(
    "theirs", [poisson_evaluations, catalog_evaluations, binomial_evaluations, brier_evaluations]
)
def test_every_public_name_of_pycseps_module_is_here(theirs):
    ours = getattr(cs, theirs.__name__.split(".")[-1])
    names = {
        name
        for name, value in vars(theirs).items()
        if not name.startswith("_") and getattr(value, "__module__", "").startswith("csep")
    }
    assert names
    assert not names - set(vars(ours))
    for name in names:
        mine, peer = getattr(ours, name), getattr(theirs, name)
        if mine is not peer:
            wanted = list(inspect.signature(peer).parameters)
            assert list(inspect.signature(mine).parameters)[: len(wanted)] == wanted


@pytest.mark.parametrize("key", keys_of(cs.ConsistencyResult))
def test_pycseps_plots_take_every_test(key, tmp_path, options):
    for result in three_ways(key, tmp_path):
        if key == "not-valid-test":
            # Nor can pyCSEP draw its own catalog tests of no event.
            assert result.status == "not-valid"
        elif key == "calibration":
            assert csep.plots.plot_calibration_test(result, **options).lines
        else:
            # It needs one finite statistic for its axis.
            both = [result, every_status()["undersampled-PL"]]
            assert csep.plots.plot_consistency_test(both, **options).lines
            if not isinstance(result.test_distribution[0], str):
                assert csep.plots.plot_test_distribution(result, 5, **options).patches


@pytest.mark.parametrize("key", keys_of(cs.ComparisonResult))
def test_pycseps_plot_takes_every_comparison(key, tmp_path, options):
    live, ours, theirs = three_ways(key, tmp_path)
    assert repr(ours) == repr(live)
    t_test = cs.paired_t_test(FORECAST, FLAT, EVENTS)
    for result in live, ours, theirs:
        pair = ([t_test], [result]) if np.ndim(result.quantile) == 0 else ([result], None)
        assert csep.plots.plot_comparison_test(*pair, **options).lines


def test_a_test_of_no_event_plots_alone_as_pycseps_does(options):
    result = every_status()["no-event-S"]
    with np.errstate(divide="ignore"):
        peer = poisson_evaluations.spatial_test(FORECAST, catalog(region=FORECAST.region), 20)
    assert (result.observed_statistic, result.verdict) == (peer.observed_statistic, "not valid")
    assert csep.plots.plot_consistency_test(result, **options).lines


def test_ties_are_stored_equal():
    forecast, near = gridded([0.7, 0.2, 0.1], [(0, 0)], [5, 6, 7]), 0
    for counts in np.random.default_rng(0).multinomial(9, [0.7, 0.2, 0.1], 40):
        result = cs.poisson_evaluations.magnitude_test(
            forecast, catalog_of(counts, forecast), 200, 0
        )
        gaps = np.abs(result.test_distribution - result.observed_statistic)
        assert not np.any((gaps > 0) & (gaps < 1e-9))
        near += np.count_nonzero(gaps == 0)
    assert near


@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("number_test-catalog", "CatalogNumberTestResult"),
        ("spatial_test-catalog", "CatalogSpatialTestResult"),
        ("not-valid-test", "CatalogSpatialTestResult"),
        ("magnitude_test-catalog", "CatalogMagnitudeTestResult"),
        ("MLL_magnitude_test-catalog", "CatalogMagnitudeTestResult"),
        ("pseudolikelihood_test-catalog", "CatalogPseudolikelihoodTestResult"),
        ("calibration", "CalibrationTestResult"),
    ],
)
def test_results_are_of_pycseps_classes(key, name, tmp_path):
    results = three_ways(key, tmp_path)
    for result in *results, pickle.loads(pickle.dumps(results[0])):
        assert isinstance(result, getattr(cs.catalog_evaluations, name))
        assert isinstance(result, getattr(csep.models, name))


def test_plot_takes_pycseps_arguments(monkeypatch):
    shown = []
    monkeypatch.setattr(plt, "show", lambda: shown.append(True))
    result, calibration = every_status()["number_test-catalog"], every_status()["calibration"]
    settings = {"title": "T", "xlim": (0, 9), "bins": 3, "percentile": 80, "figsize": (3, 2)}
    for ax in result.plot(plot_args=settings), result.plot(False, settings):
        assert (ax.get_title(), ax.get_xlim(), len(ax.containers[0])) == ("T", (0, 9), 3)
        assert tuple(ax.figure.get_size_inches()) == (3, 2)
    assert not shown
    assert calibration.plot(axes=ax) is ax
    assert calibration.plot(True, ax, {"title": "C"}).get_title() == "C"
    assert shown
    with pytest.warns(cs.InputWarning, match="plot_args colour"):
        result.plot(ax, plot_args={"colour": "red"})


def test_a_comparison_with_no_variance_prints_its_gain():
    result = every_status()["no-variance"]
    assert result.observed_statistic == pytest.approx(np.log(2))
    assert "0.693147" in repr(result)
    assert result.verdict == "not valid"


def test_the_matrix_test_is_pycseps_formula(monkeypatch):
    # pyCSEP's own lacks this import.
    monkeypatch.setattr(binomial_evaluations, "np", np, raising=False)
    arguments = np.array([2, 1, 0.5]), np.ones(3), 4, 4.0, 4.5, EVENTS
    mine, peer = (
        module.matrix_binary_t_test(*arguments, alpha=0.1)
        for module in (cs.binomial_evaluations, binomial_evaluations)
    )
    assert mine == pytest.approx(peer)


def test_pycseps_binary_s_test_errs_beside_cells_of_rate_zero():
    """The case of docs/differences.md."""

    def quantile(module, zero):
        forecast = gridded([0.1, 0.1, zero, 0.3])
        observed = catalog_of([1, 0, 0, 0], forecast)
        return module.binary_spatial_test(forecast, observed, 1000, seed=1).quantile

    assert quantile(cs.binomial_evaluations, 0) == pytest.approx(0.4, abs=0.05)
    assert quantile(binomial_evaluations, 1e-12) == pytest.approx(0.4, abs=0.05)
    assert quantile(binomial_evaluations, 0) == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
@pytest.mark.parametrize("name", ["number_test", "spatial_test", "magnitude_test"])
def test_our_plots_agree_with_the_verdict(name, alternative):
    rng = np.random.default_rng(0)
    grid = gridded(np.outer([4, 2, 1, 0.02], [0.7, 0.3]), magnitudes=(5, 6))
    forecast = cs.simulate_catalogs(grid, 99, seed=0)
    wrong = grid.data * rng.lognormal(-0.5, 1.2, (40, 4, 2)) + 0.1
    test = getattr(cs.catalog_evaluations, name)
    with input_warnings():
        results = [
            test(forecast, catalog_of(counts, grid), alternative=alternative, alpha=0.2)
            for counts in rng.poisson(wrong)
            if counts.any()
        ]
    assert 0 < sum(result.rejected for result in results) < len(results)
    lines = cs.plots.plot_tests(results).lines
    for row, result in enumerate(reversed(results)):
        _, low, high, observed = lines[4 * row : 4 * row + 4]
        value = observed.get_xdata()[0]
        below = low.get_marker() == "|" and value < low.get_xdata()[0] - 1e-9
        above = high.get_marker() == "|" and value > high.get_xdata()[0] + 1e-9
        assert (below or above) == result.rejected == (observed.get_marker() == "X")


def test_the_one_sided_range_can_be_drawn():
    result = cs.poisson_evaluations.number_test(gridded([25] * 4), EVENTS)
    _, low, high, _ = cs.plots.plot_tests([result], one_sided_lower=True, normalize=True).lines
    # The 5% point of a Poisson law of mean 100 is 84.
    assert (low.get_xdata()[0], high.get_marker()) == (84 - 4, ">")
