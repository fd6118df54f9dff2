"""One verdict from number, place and magnitude."""

import numpy as np
import pytest

import csep_scores as cs
from csep_scores import catalog_evaluations, poisson_evaluations

import experiments as ex
from support import catalog, gridded, lattice

CELLS, EDGES = lattice(8, 8, size=2.0, west=-120, south=30), (3.0, 3.5, 4.0)
SHARES = np.array([0.7, 0.2, 0.1])


def forecast(cells=1.0, shares=SHARES, name="A"):
    rates = np.outer(np.broadcast_to(cells, 64), shares)
    return gridded(rates, CELLS, EDGES, 2.0, name=name, days=(0, 3000))


OBSERVED = next(cs.simulate_catalogs(forecast(), 1, seed=0))
QUIET_WEST = np.where(np.arange(64) < 16, 0.1, 1.3)


def gridded_tests(model, observed=OBSERVED):
    tests = cs.sequence_number_test, cs.sequence_spatial_test, poisson_evaluations.magnitude_test
    return [test(model, observed, seed=0) for test in tests]


def catalog_tests(model, n_catalogs):
    catalogs = cs.simulate_catalogs(model, n_catalogs, seed=1)
    return [
        catalog_evaluations.number_test(catalogs, OBSERVED),
        catalog_evaluations.spatial_test(catalogs, OBSERVED),
        catalog_evaluations.resampled_magnitude_test(catalogs, OBSERVED, seed=0),
        *(
            t(catalogs, OBSERVED, seed=0)
            for t in (cs.sequence_number_test, cs.sequence_spatial_test)
        ),
    ]


def test_the_pvalue_is_bonferronis_and_classical_tests_have_no_part_in_it():
    tests = gridded_tests(forecast(0.8))
    number, place, magnitude = (test.pvalue for test in tests)
    classical = poisson_evaluations.number_test(forecast(9), OBSERVED)
    verdict = cs.overall_verdict([classical, *tests])
    assert verdict.pvalue == pytest.approx(min(number / 0.4, place / 0.4, magnitude / 0.2))
    assert verdict.pvalue < 1
    assert cs.overall_verdict(tests[:2]).pvalue == pytest.approx(2 * min(number, place))
    assert cs.overall_verdict(tests, alpha=verdict.pvalue).rejected


@pytest.mark.parametrize(
    ("model", "aspect", "finding"),
    [
        (forecast(5), "number", "too many events (320, against 67 observed)"),
        (forecast(0.2), "number", "too few events (13, against 67 observed)"),
        (forecast(QUIET_WEST), "place", "is too low "),
        (forecast(shares=SHARES[::-1]), "magnitude", "wrong distribution of magnitudes"),
    ],
)
def test_it_names_the_one_thing_that_is_wrong(model, aspect, finding):
    for tests in gridded_tests(model), catalog_tests(model, 100):
        verdict = cs.overall_verdict(tests)
        assert list(verdict.findings) == [aspect]
        assert finding in verdict.verdict


def test_a_true_forecast_is_consistent():
    assert cs.overall_verdict(gridded_tests(forecast())).verdict == "consistent"
    verdict = cs.overall_verdict(catalog_tests(forecast(), 100))
    assert verdict.verdict == "consistent"
    assert list(verdict.tests.values()) == ["Catalog N-Test", "Catalog S-Test", "Resampled M-Test"]


def test_too_few_catalogs_do_not_pass_for_consistency():
    tests = catalog_tests(forecast(50), 20)
    assert cs.overall_verdict(tests[:3]).verdict == "not valid"
    verdict = cs.overall_verdict(tests)
    assert (verdict.tests["number"], list(verdict.findings)) == ("Sequence N-Test", ["number"])
    assert (
        verdict.reason
        == "magnitude is not tested: there are too few catalogs for this significance level"
    )


def test_with_no_event_only_the_number_is_tested():
    verdict = cs.overall_verdict(gridded_tests(forecast(), catalog()))
    assert verdict.verdict == "rejected: expects too many events (64, against 0 observed)"
    assert "place is not tested: no event was observed" in verdict.reason


def test_one_magnitude_bin_is_no_test_of_magnitudes():
    model = gridded(np.ones(64), CELLS, (3.0,), 2.0, days=(0, 3000))
    verdict = cs.overall_verdict(gridded_tests(model))
    assert list(verdict.tests) == ["number", "place"]
    assert "only one magnitude bin" in verdict.reason


def test_a_missing_half_is_a_fault_of_place_although_the_number_is_wrong_too():
    verdict = cs.overall_verdict(gridded_tests(forecast(np.where(np.arange(64) < 40, 1e-4, 1))))
    assert list(verdict.findings) == ["number", "place"]


def test_one_sided_tests_give_the_same_verdict():
    model = forecast(0.2)
    _, *others = tests = gridded_tests(model)
    one_sided = cs.sequence_number_test(model, OBSERVED, alternative="less", seed=0)
    assert not one_sided.rejected
    assert cs.overall_verdict([one_sided, *others]).verdict == cs.overall_verdict(tests).verdict


def test_a_test_that_is_too_coarse_for_the_level_does_not_pass():
    assert cs.overall_verdict(gridded_tests(forecast(100)), alpha=0.004).verdict == "not valid"
    assert (
        cs.overall_verdict(gridded_tests(forecast()), alpha=0.004).verdict == "consistent in place"
    )


def test_the_direction_is_that_of_the_tail_and_not_of_a_skewed_mean():
    mixture = cs.PoissonMixture([forecast(0.1), forecast(2000)], weights=[995, 5])
    result = cs.sequence_number_test(mixture, OBSERVED, seed=0)
    assert result.expected > result.n_observed
    assert (
        result.verdict == cs.overall_verdict([result]).verdict == "rejected: expects too few events"
    )


def test_tests_of_different_events_are_warned_of():
    tests = gridded_tests(forecast())[0], gridded_tests(forecast(), catalog())[1]
    with pytest.warns(cs.InputWarning, match="differ in their numbers of observed events"):
        cs.overall_verdict(tests)


def test_wrong_input_is_named():
    tests = gridded_tests(forecast())
    for results, cause in [
        (tests[2:], "needs tests that allow for clustering"),
        ([*tests, tests[0]], "several results of the Sequence N-Test"),
        ([tests[0], gridded_tests(forecast(name="B"))[1]], "one forecast, not of A and B"),
        ([cs.poisson_score(forecast(), OBSERVED)], "not a ScoreResult"),
    ]:
        with pytest.raises(cs.InputError, match=cause):
            cs.overall_verdict(results)


def test_an_experiment_gives_saves_and_draws_the_same_verdict(tmp_path):
    models = [forecast(name="true"), forecast(5, name="high"), forecast(QUIET_WEST, name="<west>")]
    results = cs.experiment.run_experiment(models, OBSERVED, out=tmp_path, num_simulations=1000)
    for model in models:
        scan = cs.sequence_spatial_test(model, OBSERVED, seed=0)
        assert results.tests[model.name]["sequence_spatial_test"].pvalue == scan.pvalue
        own = cs.overall_verdict(gridded_tests(model))
        assert results.consistency[model.name].verdict == own.verdict
    loaded = cs.experiment.load_results(tmp_path)
    rows = loaded.table[loaded.table["evaluation"] == "overall_verdict"].set_index("model")
    for name, verdict in results.consistency.items():
        assert loaded.consistency[name].verdict == rows.loc[name, "verdict"] == verdict.verdict
        assert rows.loc[name, "kind"] == "consistency"
    page = (tmp_path / "report.html").read_text("utf-8")
    assert cs.report.write_report(loaded, tmp_path / "again.html").read_text("utf-8") == page
    assert "true is consistent with what happened." in ex.answer_of(page)
    assert "high expects too many events (320, against 67 observed)." in ex.answer_of(page)
    maps = page.partition('<section id="maps">')[2]
    assert maps.partition("<h3>")[2].startswith("Where the forecast is too low")
    assert "No area fails for true and high." in maps
    assert "<west>" not in page
    assert results.tests["<west>"]["sequence_spatial_test"].areas.loc[1, "where"][1:] in maps


@pytest.mark.usefixtures("_own_registry")
def test_a_plug_in_that_returns_one_of_our_results_is_no_part_of_it(
    tmp_path,
):
    cs.available()

    @cs.register(kind="consistency")
    def my_test(forecast, observed_catalog):
        return poisson_evaluations.magnitude_test(forecast, observed_catalog, 20, seed=0)

    tests = ["sequence_number_test", "magnitude_test", "my_test"]
    results = cs.experiment.run_experiment(
        forecast(), OBSERVED, out=tmp_path, tests=tests, report=False
    )
    assert list(results.tests["A"]) == tests
    assert results.consistency["A"].verdict == "consistent in number and magnitude"
