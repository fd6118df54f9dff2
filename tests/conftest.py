import inspect
import multiprocessing
import os
import re
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

matplotlib.use("Agg")


def pytest_addoption(parser):
    parser.addoption("--spawn", action="store_true", help="only the tests with workers, spawned")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes over 15 s; `make test-slow` runs it")
    if config.getoption("--spawn", False):
        multiprocessing.set_start_method("spawn", force=True)


def _would_fork(item):
    """Whether a test passes `workers`, and does not choose how they start."""
    source = inspect.getsource(item.function)
    return bool(re.search(r'\bworkers(=|":)', source)) and "_start_method" not in item.fixturenames


def pytest_collection_modifyitems(config, items):
    if config.getoption("--spawn", False):
        items[:] = filter(_would_fork, items)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def real_data():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("CSEP_SCORES_DATA", default))
    if not (folder / "relm").is_dir():
        pytest.skip(
            "the observed catalogs are not distributed; set CSEP_SCORES_DATA to their folder"
        )
    return folder


@pytest.fixture(scope="session")
def helmstetter():
    from csep_scores import datasets

    return datasets.helmstetter(), datasets.helmstetter(aftershocks=False)


@pytest.fixture(scope="session")
def landers():
    from csep_scores import datasets

    return datasets.landers()


@pytest.fixture
def _own_registry(monkeypatch):
    """What a test registers is gone after it."""
    from csep_scores import registry
    from csep_scores.engine import registry as table

    registry.evaluations()
    monkeypatch.setattr(table, "_entries", dict(table._entries))
