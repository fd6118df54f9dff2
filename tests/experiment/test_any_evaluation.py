"""The runner runs every registered evaluation, a plug-in's too, and gets the function's result."""

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from csep_scores.cli import main
from csep_scores.experiment import run_experiment

from support import gridded, input_warnings

RATES = np.array([[9, 3, 2, 1], [3, 4, 4, 3]])
MODELS = {
    name: [gridded(rates * (1 + d / 9), name=name, days=(d, d + 1)) for d in range(10)]
    for name, rates in zip("ab", RATES, strict=True)
}
OBSERVED = next(cs.simulate_catalogs(gridded(15 * RATES[0], days=(0, 10)), 1, seed=0))


@pytest.fixture(autouse=True)
def _own_registry(_own_registry):
    cs.available()


def run(out, **options):
    options = {"benchmark": "b", "tests": [], "report": False, "num_simulations": 99} | options
    return run_experiment(MODELS, OBSERVED, out=out, **options)


def test_every_comparison_and_diagnostic_equals_its_function(tmp_path):
    names = {kind: cs.available(MODELS["a"], kind=kind) for kind in ("comparison", "diagnostic")}
    results = run(tmp_path, comparisons=names["comparison"], diagnostics=names["diagnostic"])
    assert not results.failures
    found = results.comparisons["a"] | results.diagnostics["a"] | results.diagnostics[""]
    assert found.keys() == {*names["comparison"], *names["diagnostic"]}
    assert set(results.table["evaluation"]) >= found.keys()
    for name, result in found.items():
        entry = cs.registry.lookup(name)
        inputs = [MODELS] if entry.accepts("forecasts") else [MODELS["a"]]
        if entry.needs_benchmark:
            inputs.append(MODELS["b"])
        with input_warnings():
            direct = entry.function(
                *inputs, OBSERVED, **({"seed": 0} if entry.accepts("seed") else {})
            )
        if name == "magnitude_frequency":  # One bin has no b-value.
            assert result.table.to_numpy() == pytest.approx(direct.table.to_numpy())
        else:
            assert result.observed_statistic == pytest.approx(direct.observed_statistic), name
        if name != "ratio_test":  # Its windows have seeds of their own in an experiment.
            assert getattr(result, "pvalue", 0) == pytest.approx(
                getattr(direct, "pvalue", 0), nan_ok=True
            )
    assert cs.load_result(tmp_path / "results/a/pixel_residuals.json").raw.shape == (4,)


def test_plug_ins_of_each_form(tmp_path):
    @cs.register(kind="comparison")
    def more_events(forecast, benchmark_forecast, observed_catalog, *, times=1):
        gap = times * (forecast.event_count - benchmark_forecast.event_count)
        return cs.ComparisonResult(name="More", observed_statistic=gap)

    @cs.register(kind="diagnostic", windows=True)
    def window_count(forecasts, observed_catalog):
        return cs.DiagnosticResult(name="Windows", observed_statistic=len(forecasts))

    def surplus(forecast, catalog):
        return catalog.event_count - forecast.event_count

    @cs.register(kind="diagnostic", wrap=True, version=1)
    def worst_day(forecast, observed_catalog, *, sign=1):
        """The largest surplus of events."""

        def conclude(values):
            return cs.DiagnosticResult(
                name="Worst", observed_statistic=max(sign * np.array(values))
            )

        return cs.registry.in_steps(surplus, conclude, [forecast], observed_catalog)

    options = {"more_events.times": 2, "worst_day.sign": -1}
    chosen = {"comparisons": ["more_events"], "diagnostics": ["window_count", "worst_day"]}
    results = run(tmp_path, options=options, report=True, **chosen)
    assert not results.failures
    compared, own = results.comparisons["a"]["more_events"], results.diagnostics["a"]
    assert (compared.observed_statistic, compared.options) == (pytest.approx(30), {"times": 2})
    assert own["window_count"].observed_statistic == 10
    direct = worst_day(MODELS["a"], OBSERVED, sign=-1)
    assert (direct.evaluation, direct.options, direct.sim_name) == ("worst_day", {"sign": -1}, "a")
    assert own["worst_day"].observed_statistic == direct.observed_statistic
    assert "observed_catalog: One catalog" in worst_day.__doc__
    assert run(tmp_path, options=options, **chosen).reused == 20


def test_a_plug_in_that_raises_is_a_failure_and_the_rest_finish(tmp_path):
    cs.register(kind="diagnostic", name="broken")(lambda forecast, catalog: 1 / 0)
    results = run(tmp_path, diagnostics=["broken", "pit_histogram"])
    assert [failure.split(": ")[:2] for failure in results.failures] == [
        [m, "broken"] for m in "ab"
    ]
    assert list(results.diagnostics["a"]) == ["pit_histogram"]


def test_a_scores_options_reach_its_comparisons_and_only_new_work_is_done(tmp_path):
    chosen = {"scores": ["pinball_score:number"], "options": {"pinball_score.level": 0.9}}
    result = run(tmp_path, **chosen).comparisons["a"]["diebold_mariano_test:pinball_score:number"]
    with input_warnings():
        direct = cs.diebold_mariano_test(
            *MODELS.values(), OBSERVED, score="pinball_score", marginal="number", level=0.9
        )
    assert result.observed_statistic == direct.observed_statistic
    assert run(tmp_path, comparisons=["permutation_test"], **chosen).reused == 20
    assert run(tmp_path, **chosen | {"options": {"pinball_score.level": 0.8}}).reused == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"options": {"crps.levle": 1}}, "crps.levle has no effect"),
        ({"options": {"log_score.marginal": "space"}}, "log_score is not run"),
        ({"options": {"level": 1}}, "named as in"),
        ({"comparisons": ["crps"]}, "crps is a score"),
        ({"scores": ["summary_statistic_score"]}, "needs estimator"),
    ],
)
def test_a_choice_that_cannot_work_is_refused(tmp_path, options, message):
    with pytest.raises(cs.InputError, match=message):
        run(tmp_path, **options)


def test_the_flags(archive):
    arguments = [archive / "grid", archive / "sharp", "--catalog", archive / "observed.csv"]
    arguments += ["--out", archive / "out", "--comparisons", "ratio_test", "--no-report"]
    arguments += ["--diagnostics", "pit_histogram", "--option", "pit_histogram.bins=4"]
    arguments += ["--alternative", "less", "--variance", "90", "--num-simulations", "99"]
    assert main(["evaluate", *map(str, arguments)]) == 0
    assert len(cs.load_result(archive / "out/results/grid/pit_histogram.json").counts) == 4
    assert cs.load_result(archive / "out/results/grid/spatial_test.json").alternative == "less"
    overdispersed = cs.load_result(archive / "out/results/grid/negative_binomial_number_test.json")
    assert overdispersed.test_distribution[1:] == pytest.approx((35, 90))
    table = pd.read_csv(archive / "out/results.csv").query("kind == 'comparison'")
    assert list(table["evaluation"]) == ["ratio_test"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.usefixtures("_own_registry")
def test_a_rule_that_gives_nan_is_named_and_the_report_is_drawn(tmp_path):
    def rule(counts, law):
        return counts * np.log(counts / law.mean) - counts + law.mean

    @cs.register(kind="score", wrap=True)
    def deviance(forecast, observed_catalog):
        """Slips on 0 log 0."""
        return cs.registry.binwise_score("Deviance", rule, forecast, observed_catalog)

    results = run(tmp_path, scores=["deviance"], report=True)
    assert "rule gives NaN in" in results.scores["a"]["deviance"].reason
    assert "No model has a finite" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("per_event", [lambda x: -x, lambda x: -np.log(x)])
def test_a_split_by_event_must_fit_the_rule(per_event):
    def rule(counts, law):
        return law.mean**2 - 2 * counts * law.mean

    arguments = "Quadratic", rule, MODELS["a"], OBSERVED
    cs.registry.binwise_score(*arguments, per_event=lambda x: 7 - 2 * x)
    with pytest.raises(cs.InputError, match="per_event does not fit"):
        cs.registry.binwise_score(*arguments, per_event=per_event)
