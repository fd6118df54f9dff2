"""A type of forecast that only this file knows reaches the scores, `compare` and the report."""

import ast
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest
import scipy.stats

import csep_scores as cs
from csep_scores._core.statements import COUNT_LAW, EXPECTED_COUNTS
from csep_scores._forecasts import protocol
from csep_scores.experiment._pool import _start_method
from csep_scores.rules.laws import NegativeBinomial

from experiments import TRUE_RATES, answer_of, in_windows, model, noisy, observed, part, rows_of

GRIDDED, OBSERVED = model(noisy(1.5)), observed()


@dataclass
class Geometric:
    """A geometric law for each bin's count."""

    name: str
    region: object
    start_time: object
    end_time: object
    means: np.ndarray


class MeansOnGrid(protocol.BinnedForecast):
    def __init__(self, grid, means):
        self.grid, self.means = grid, means

    def expected(self, marginal):
        return self.grid.collapse(self.means, marginal)


class GeometricOnGrid(MeansOnGrid):
    def law(self, marginal, floor=0.0):
        return NegativeBinomial(np.maximum(self.expected(marginal), floor), 1.0)


@pytest.fixture
def define_type():
    def define(binned_class, *statements):
        class GeometricType(protocol.ForecastType):
            name = "geometric"
            forecast_class = Geometric
            states: ClassVar = set(statements)

            def binned(self, forecast, grid):
                return binned_class(grid, self.grid(forecast).table_on(grid, forecast.means))

    yield define
    protocol.FORECAST_TYPES.pop("geometric", None)  # a test may skip before it defines one


@pytest.fixture
def _with_a_law(define_type):
    define_type(GeometricOnGrid, EXPECTED_COUNTS, COUNT_LAW)


def geometric(like):
    return Geometric("toy", like.region, like.start_time, like.end_time, like.data)


@pytest.mark.usefixtures("_with_a_law")
def test_what_it_states_decides_what_applies():
    toy = geometric(model(TRUE_RATES))
    names = set(cs.available(toy))
    assert {"poisson_score", "crps", "compare", "sequence_number_test", "pit_histogram"} <= names
    assert not names & {"number_test", "kernel_intensity_score", "ratio_test"}
    with pytest.raises(
        cs.InputError, match="is for gridded or mixture forecasts, and toy is a Geometric"
    ):
        cs.poisson_evaluations.number_test(toy, OBSERVED)
    with pytest.raises(cs.InputError, match="needs random catalogs"):
        cs.kernel_intensity_score(toy, OBSERVED)
    with pytest.raises(cs.InputError, match="geometric forecasts cannot be split"):
        cs.split_windows(toy, "1D")


@pytest.mark.usefixtures("_with_a_law")
def test_it_is_scored_by_its_own_law_and_compared():
    true = model(TRUE_RATES)
    toy, counts = geometric(true), cs.pixel_residuals(true, OBSERVED).observed
    by_hand = -scipy.stats.geom.logpmf(counts + 1, 1 / (1 + toy.means.ravel()))
    assert cs.evaluate("log_score", toy, OBSERVED).score == pytest.approx(by_hand.sum())
    keep = np.arange(len(counts)) % 2 == 0
    with pytest.warns(cs.ExcludedEventsWarning):
        in_part = cs.log_score(toy, OBSERVED, region=keep)
    assert in_part.score == pytest.approx(by_hand[keep].sum())
    ours, same_means = (cs.compare(each, GRIDDED, OBSERVED, seed=1) for each in (toy, true))
    assert (ours.gain, ours.pvalue) == (same_means.gain, same_means.pvalue)
    assert ours.leader == "toy"


@pytest.mark.parametrize("has_law", [True, False])
@pytest.mark.parametrize("workers", [None, 2])
def test_it_reaches_the_runner_and_the_report(define_type, tmp_path, has_law, workers):
    if workers and _start_method() != "fork":
        pytest.skip("a type that is defined inside a test reaches only forked workers")
    stated = [EXPECTED_COUNTS, *[COUNT_LAW] * has_law]
    define_type(GeometricOnGrid if has_law else MeansOnGrid, *stated)
    days = in_windows(TRUE_RATES, 0, 60, length=3)
    models = {"grid": GRIDDED, "toy": [*map(geometric, days)]}
    options = {"out": tmp_path, "num_simulations": 199, "workers": workers}
    results = cs.experiment.run_experiment(models, OBSERVED, **options)
    assert not results.failures
    assert results.models.loc["toy", "type"] == "geometric"
    scores = results.scores["toy"]
    assert scores["poisson_score"].score == pytest.approx(cs.poisson_score(days, OBSERVED).score)
    assert ("crps:number" in scores) == has_law
    assert list(results.tests["toy"]) == ["sequence_number_test", "sequence_spatial_test"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert answer_of(page).startswith("The answer toy ")
    assert rows_of(part(page, "answer"))[0][1] == "toy"
    again = cs.experiment.run_experiment(models, OBSERVED, report=False, **options)
    assert again.reused == 2 * 20 + 1  # the gridded forecast is also tested as a whole


def test_a_forecast_of_means_alone_has_no_law(define_type):
    define_type(MeansOnGrid, EXPECTED_COUNTS)
    toy = geometric(GRIDDED)
    assert cs.quadratic_score(toy, OBSERVED).score == cs.quadratic_score(GRIDDED, OBSERVED).score
    assert "brier_score" not in cs.available(toy)
    with pytest.raises(cs.InputError, match="states only its mean"):
        cs.brier_score(toy, OBSERVED)


def branches_on_a_type(node):
    """Whether it asks for a forecast's class, or compares something with a type's name."""
    classes = {"GriddedForecast", "CatalogForecast", "PoissonMixture", "Rates", "Simulations"}
    if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance":
        return any(getattr(each, "id", "") in classes for each in ast.walk(node.args[1]))
    return (
        isinstance(node, ast.Compare)
        and "type" in (text := ast.unparse(node))
        and any(repr(name) in text for name in protocol.FORECAST_TYPES)
    )


def test_few_files_branch_on_a_forecasts_type():
    files = [
        path.name
        for path in Path(cs.__file__).parent.rglob("*.py")
        if any(map(branches_on_a_type, ast.walk(ast.parse(path.read_text("utf-8")))))
    ]
    assert "mixture.py" in files
    assert len(files) <= 12, files


def test_slips_in_a_new_type_are_named(define_type):
    define_type(GeometricOnGrid, EXPECTED_COUNTS, COUNT_LAW)
    forecast = geometric(GRIDDED)
    with pytest.raises(cs.InputError, match=r"the band needs random catalogs.*band=False"):
        cs.reliability_diagram(forecast, OBSERVED)
    forecast.means = forecast.means.T
    with pytest.raises(cs.InputError, match=r"values of shape .* its bins have the shape"):
        cs.poisson_score(forecast, OBSERVED)
