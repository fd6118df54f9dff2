"""The scores on plain patterns: slow formulas, closed forms and propriety."""

from itertools import combinations

import numpy as np
import pytest
import scipy.stats
import shapely

from csep_scores import InputError, rules
from csep_scores import point_process as pp

UNIT = pp.Window.rectangle(0, 1, 0, 1)
ELL = pp.Window(shapely.box(0, 0, 2, 2) - shapely.box(1, 1, 2, 2))
R = np.linspace(0, 0.2, 21)
POISSON = pp.simulate_poisson(40, UNIT, 400, seed=0)
CLUSTERED = pp.simulate_thomas(10, UNIT, 100, mean_offspring=4, scale=0.04, seed=1)


def hawkes(background=2, weight=2, decay=4):
    return pp.Hawkes(
        background,
        lambda t: weight * np.exp(-decay * t),
        lambda t: -weight / decay * np.expm1(-decay * t),
    )


def assert_better(true_scores, other_scores):
    assert scipy.stats.ttest_rel(true_scores, other_scores, alternative="less").pvalue < 0.01


def test_summary_scores_equal_the_sum_over_pairs():
    def slow(curves):
        y, *members = curves
        pairs = [np.abs(a - b) for a, b in combinations(members, 2)]
        return np.mean(np.abs(np.array(members) - y), axis=0) - np.mean(pairs, axis=0) / 2

    observed, simulations = POISSON[0], [*CLUSTERED[:5], np.empty((0, 2)), POISSON[1][:1]]
    weights = np.r_[0.005, np.full(19, 0.01), 0.005]
    for score, estimator in (
        (
            pp.k_function_score,
            lambda p: pp.k_function(p, UNIT, R, intensity=pp.kernel_intensity(p, UNIT, p)),
        ),
        (pp.empty_space_score, lambda p: pp.empty_space_function(p, UNIT, R)),
    ):
        curves = [estimator(pattern) for pattern in [observed, *simulations]]
        assert score(observed, simulations, UNIT, r=R) == pytest.approx(slow(curves) @ weights)
        assert pp.summary_statistic_score(
            observed, simulations, estimator, weights=weights
        ) == pytest.approx(slow(curves) @ weights)
    left_out = [slow(curves[:i] + curves[i + 1 :]).sum() for i in range(1, 8)]
    assert pp.Summary.standard_error(curves[0], np.array(curves[1:])) == pytest.approx(
        np.sqrt(6 * np.var(left_out))
    )


@pytest.mark.parametrize(
    "make", [pp.Summary.kernel_intensity, pp.Summary.k_function, pp.Summary.empty_space]
)
def test_summary_scores_are_proper(make):
    summary = make(UNIT)
    observed, true, other = map(summary.curves, (POISSON[:100], POISSON[100:200], CLUSTERED))
    scores = summary.scores(observed, true)
    assert scores[7] == pytest.approx(summary.score(POISSON[7], POISSON[100:200]))
    assert_better(scores, summary.scores(observed, other))


def test_the_empty_space_function_is_unbiased():
    estimates = [pp.empty_space_function(pattern, UNIT, R) for pattern in POISSON[:200]]
    assert np.mean(estimates, axis=0) == pytest.approx(1 - np.exp(-40 * np.pi * R**2), abs=0.012)


@pytest.mark.parametrize(
    "score",
    [
        lambda y, rate: pp.poisson_process_score(y, rate, UNIT, total=rate),
        lambda y, rate: pp.intensity_score(y, rate, UNIT, c=0.1, total=rate),
        lambda y, rate: pp.intensity_score(
            y, lambda x, _: 40 + (rate - 40) * (4 * x - 2), UNIT, c=0.1, total=40
        ),
        lambda y, rate: pp.empty_space_error(
            y, lambda r: 1 - np.exp(-rate * np.pi * r**2), UNIT, R
        ),
        lambda y, rate: pp.product_density_score(y, rate**2, UNIT, c=1e-5),
        lambda y, rate: pp.product_density_score(
            y, lambda r: 1600 + 80 * (rate - 40) * np.exp(-10 * r), UNIT, c=1e-5
        ),
        lambda y, rate: pp.second_order_score(y, rate, UNIT, R, l_function=lambda r: r),
        lambda y, rate: pp.second_order_score(
            y, 40, UNIT, R, k=rate / 40 * np.pi * R**2, correction="minus"
        ),
        lambda y, rate: pp.janossy_log_score(y, lambda points: len(points) * np.log(rate) - rate),
    ],
)
def test_propriety_under_a_poisson_process(score):
    true = [score(pattern, 40) for pattern in POISSON[:200]]
    for rate in 28, 52:
        assert_better(true, [score(pattern, rate) for pattern in POISSON[:200]])


@pytest.mark.parametrize("window", [pp.Window.rectangle(0, 2, 0, 1), ELL])
def test_the_product_density_score_by_monte_carlo(window):
    def density(r):
        return 5 * np.exp(-3 * r)

    first, second = (p[:200_000] for p in pp.simulate_poisson(110_000, window, 2, seed=3))
    total = density(np.hypot(*(first - second).T)).mean() * window.area**2
    assert pp.product_density_score([], density, window, c=1) ** 0.5 == pytest.approx(
        total, rel=0.01
    )
    expected = -2 * np.log(density(0.5)) + 2 * np.log(total) + 0.01 * (total - 2) ** 2
    assert pp.product_density_score([[0, 0], [0.3, 0.4]], density, window, c=0.01) == pytest.approx(
        expected, abs=0.02
    )


@pytest.mark.parametrize("correction", ["translation", "minus"])
def test_both_pair_counts_are_unbiased(correction):
    def mean_of_kappa(observed, mean):
        return np.asarray(observed) if np.ndim(mean) else 0

    options = {"k": 0, "correction": correction, "bregman": mean_of_kappa}
    integrals = [pp.second_order_score(pattern, 40, UNIT, R, **options) for pattern in POISSON]
    assert np.mean(integrals) == pytest.approx(1600 * np.pi * 0.2**3 / 3, rel=0.05)


def test_the_hyvarinen_score_of_gaussian_points():
    patterns = np.random.default_rng(4).normal(0, 0.5**0.5, (300, 3, 2))

    def scores(theta):
        return [pp.hyvarinen_score(y, lambda p: np.sum(p**2) / 2, theta=theta) for y in patterns]

    assert scores(2) == pytest.approx(2 * (-6 + (patterns**2).sum(axis=(1, 2))), abs=1e-5)
    assert_better(scores(2), scores(1))
    assert_better(scores(2), scores(3))
    assert pp.hyvarinen_score([], len) == 0


@pytest.mark.parametrize("score", [pp.janossy_log_score, pp.hyvarinen_score])
def test_a_transposed_pattern_is_refused(score):
    with pytest.raises(InputError, match=r"\(n, 2\)"):
        score([[1, 2, 3], [4, 5, 6]], len)


def test_hawkes_scores_equal_those_of_a_plain_function_and_intervals_converge():
    (times,) = pp.simulate_hawkes(hawkes(), 6, seed=0)

    def plain(t, history):
        return 2 + np.sum(2 * np.exp(-4 * (t - history)))

    logs = sum(np.log(plain(t, times[:i])) for i, t in enumerate(times))
    expected = 12 + np.sum(1 - np.exp(-4 * (6 - times))) / 2 - logs
    for forecast in hawkes(), plain:
        assert pp.conditional_intensity_score(times, forecast, 6) == pytest.approx(expected)
        assert pp.stepwise_score(times, forecast, 6) == pytest.approx(expected)
    edges = np.linspace(0, 6, 41)
    assert pp.interval_score(times, hawkes(), edges) == pytest.approx(
        pp.interval_score(times, plain, edges)
    )
    fine = pp.interval_score(times, hawkes(), np.linspace(0, 6, 600_001))
    assert fine + len(times) * np.log(1e-5) == pytest.approx(expected, abs=0.01)


def test_the_quadratic_step_and_marks_in_closed_form():
    def step(left):
        return (1 - np.exp(-4 * left)) + np.exp(-4 * left)

    expected = step(3) - 2 * 2 * np.exp(-2 * 1) + step(2) - 2 * np.exp(-2 * 2)
    assert pp.stepwise_score([1], lambda t, history: 2, 3, rule="quadratic") == pytest.approx(
        expected
    )
    marked = pp.marked_score(
        [1, 2],
        [5, 7],
        lambda t, history: 2,
        lambda m, t, ts, ms: rules.quadratic_score(m, 4 + sum(ms)),
        3,
    )
    assert marked == pytest.approx(6 - 2 * np.log(2) + 1 + 4)


@pytest.mark.parametrize(
    ("score", "size"),
    [
        (lambda times, f: pp.conditional_intensity_score(times, f, 3), 300),
        (lambda times, f: pp.interval_score(times, f, np.linspace(0, 3, 31)), 300),
        pytest.param(
            lambda times, f: pp.stepwise_score(times, f, 3, rule="quadratic"),
            60,
            marks=pytest.mark.slow,
        ),
    ],
)
def test_temporal_scores_are_proper(score, size):
    series = pp.simulate_hawkes(hawkes(), 3, size, seed=5)
    true = [score(times, hawkes()) for times in series]
    for other in hawkes(0.3, 0.2), hawkes(12):
        assert_better(true, [score(times, other) for times in series])
