import pytest

import experiments as ex


@pytest.fixture(scope="session")
def three(tmp_path_factory):
    """Three gridded models with hostile names, in six windows, and their folder."""
    out = tmp_path_factory.mktemp("three")
    rates = ex.noisy(0.1), ex.noisy(0.15, 1), ex.noisy(2.5, 2)
    models = {name: ex.model(own) for name, own in zip(ex.ODD_NAMES, rates, strict=True)}
    return ex.run(models, out, window="10D"), out


@pytest.fixture(scope="session")
def staggered(tmp_path_factory):
    """a overlaps b, b overlaps c, and d overlaps none."""
    out = tmp_path_factory.mktemp("staggered")
    spans = {"a": (0, 20), "b": (10, 40), "c": (30, 50), "d": (50, 70)}
    models = {
        name: ex.in_windows(ex.noisy(0.1 + index, index), *span, length=10)
        for index, (name, span) in enumerate(spans.items())
    }
    return ex.run(models, out, tests=[]), out
