"""No statistic depends on the name that a result shows."""

from dataclasses import replace

import pytest

import csep_scores as cs
from csep_scores import catalog_evaluations as catalog_tests
from csep_scores._core import keys

FORECAST, CATALOG = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
SIMULATED = cs.simulate_catalogs(FORECAST, 200, seed=1)
pytestmark = pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")


def run(name, forecast):
    entry = cs.registry.lookup(name, forecast)
    seeded = {"seed": 1} if entry.accepts("seed") else {}
    more = [9.0] if name == "negative_binomial_number_test" else []
    return cs.evaluate(name, forecast, CATALOG, *more, **seeded)


def renamed(result):
    return replace(result, name="Prueba")


def saved_without_a_key(result):
    saved = result.to_dict()
    del saved["csep_scores"]["fields"]["key"]
    return cs.Result.from_dict(saved)


@pytest.mark.parametrize("forecast", [FORECAST, SIMULATED], ids=["gridded", "catalogs"])
@pytest.mark.parametrize("change", [renamed, saved_without_a_key])
def test_the_overall_verdict(forecast, change):
    results = [run(name, forecast) for name in cs.available(forecast, kind="consistency")]
    assert len({result.key for result in results} - {""}) == len(results)
    assert [change(result).key for result in results] == [result.key for result in results]
    usual, changed = cs.overall_verdict(results), cs.overall_verdict(map(change, results))
    assert (changed.pvalues, changed.test_keys) == (usual.pvalues, usual.test_keys)
    assert len(usual.pvalues) == 3


@pytest.mark.parametrize("change", [renamed, saved_without_a_key])
@pytest.mark.parametrize("name", ["MLL_magnitude_test", "resampled_magnitude_test", "spatial_test"])
def test_combining(name, change):
    windows = [run(name, each) for each in cs.split_windows(SIMULATED, "5D")]
    usual = cs.combine_tests(windows, seed=1)
    changed = cs.combine_tests([change(windows[0]), windows[1]], seed=1)
    assert (changed.pvalue, changed.key) == (usual.pvalue, usual.key)


def test_two_tests_with_one_name_are_not_combined():
    results = [renamed(run(name, FORECAST)) for name in ("number_test", "spatial_test")]
    with pytest.raises(cs.InputError, match="cannot be combined"):
        cs.combine_tests(results)


def test_a_name_does_not_overrule_a_key():
    result = replace(catalog_tests.number_test(SIMULATED, CATALOG), name="Sequence S-Test")
    assert result.key == keys.CATALOG_N
    assert list(cs.overall_verdict([result]).pvalues) == ["number"]
