import numpy as np
import pytest

from csep_scores._core.checks import are_rates

ODD = [0.0, -0.0, 5e-324, -5e-324, 1.7e308, -1.0, np.inf, -np.inf, np.nan, -np.nan]


@pytest.mark.parametrize("value", ODD)
def test_rates_are_told_as_by_comparing_them(value):
    table = np.ones((3, 4))
    table[1, 2] = value
    for values in table, table.T, table[:, ::2], np.array(value):
        assert are_rates(values) == (0 <= value < np.inf)
