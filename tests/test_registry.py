import os
import subprocess
import sys

import numpy as np
import pytest

import csep_scores as cs

from support import catalog, gridded, simulated


def python(code, **environment):
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()


@pytest.fixture
def _own_registry(_own_registry):
    cs.available()


@pytest.mark.usefixtures("_own_registry")
def test_a_result_records_the_options_that_its_function_got():
    @cs.register(kind="diagnostic", wrap=True)
    def with_more(forecast, observed_catalog, *more, k=2, **others):
        return cs.ScoreResult(score=k)

    @cs.register(kind="diagnostic", wrap=True)
    def unnamed(*inputs, level=2):
        return cs.ScoreResult(score=level)

    pair = gridded([1] * 4), catalog()
    assert with_more(*pair, 7, 8, j=1).options == {"more": (7, 8), "k": 2, "j": 1}
    assert unnamed(*pair).options == {"level": 2}


def test_the_version_follows_the_forecasts_type():
    grid, catalogs = gridded([1] * 4), simulated([[], []])
    assert cs.evaluate("number_test", grid, catalog()).name == "Poisson N-Test"
    assert catalogs.scores.number_test(catalog(), alpha=0.1).name == "Catalog N-Test"
    assert grid.scores.information_gain(catalogs, catalog()).total == -4
    assert cs.evaluate("information_gain", grid, catalog(), benchmark_forecast=catalogs).total == -4
    assert "likelihood_test" in set(dir(grid.scores)) - set(cs.available(catalogs))
    assert not hasattr(catalogs.scores, "likelihood_test")
    with pytest.raises(cs.InputError, match="for gridded or mixture forecasts"):
        cs.evaluate("likelihood_test", catalogs, catalog())
    with pytest.raises(cs.InputError, match="for gridded or mixture forecasts"):
        cs.poisson_evaluations.number_test(catalogs, catalog())


@pytest.mark.usefixtures("_own_registry")
def test_a_users_score_works_everywhere():
    @cs.register(kind="score", forecast_types=type(gridded([1] * 4)))
    def count_error(forecast, observed_catalog, *, power=2):
        return abs(forecast.event_count - observed_catalog.event_count) ** power

    first, second = (cs.split_windows(gridded([rate] * 4, days=(0, 4)), "1D") for rate in (1, 3))
    events = catalog([(0.5, 0.5, 5.5, 0.5), (0.5, 0.5, 5.5, 0.6), (0.5, 0.5, 5.5, 2.5)])
    assert first[0].scores.count_error(catalog(), power=3).score == 1
    result = cs.diebold_mariano_test(first, second, events, score="count_error")
    assert result.observed_statistic == np.mean([1, 9, 4, 9]) - np.mean([1, 1, 0, 1])
    with pytest.raises(cs.InputError, match="has registered 'crps'"):
        cs.register(kind="score", name="crps")(count_error)


def test_other_packages_add_evaluations_by_entry_point(tmp_path):
    (tmp_path / "plugin.py").write_text(
        "import csep_scores as cs\n@cs.register(kind='score')\ndef extra(f, c): return 1.0\n"
    )
    info = tmp_path / "plugin-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: plugin\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[csep_scores.evaluations]\na = plugin\nb = absent\n")
    assert (
        python(
            "import csep_scores as cs; print('extra' in cs.available())", PYTHONPATH=str(tmp_path)
        )
        == "True"
    )


def test_the_mathematics_and_the_help_load_no_pycsep_and_the_accessor_still_arrives():
    code = (
        "import sys, csep_scores.cli; csep_scores.cli.build_parser()\n"
        "print('numpy' in sys.modules)\n"
        "from csep_scores import rules, stats, point_process; print('csep' in sys.modules)\n"
        "import csep; print(hasattr(csep.core.forecasts.CatalogForecast, 'scores'))"
    )
    assert python(code).split() == ["False", "False", "True"]
