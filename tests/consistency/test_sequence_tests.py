"""The sequence tests, against slow formulas, the Poisson law and simulated aftershocks."""

import tracemalloc

import numpy as np
import pytest
import scipy.optimize
import scipy.stats

import csep_scores as cs
from benchmarks import levels, levels_consistency
from benchmarks.etas_world import SWARMS, TYPICAL, to_catalog
from benchmarks.real_catalogs import Study

from support import (
    at_most,
    catalog,
    catalog_of,
    gridded,
    input_warnings,
    lattice,
    region,
    simulated,
)

TOO_FEW = "too few independent events to test the places"
TESTS = cs.sequence_number_test, cs.sequence_spatial_test
# Cells so far apart that no sequence of small events spans two.
CELLS = lattice(8, 8, size=2.0, west=-120, south=-8)


def forecast(rates=0.25, days=(0, 1000), **options):
    return gridded(np.broadcast_to(rates, 64), CELLS, (3.0,), 2.0, days=days, **options)


def events_in(cell, count, days=(0, 1000)):
    """Spread over the cell and the period, so that each is a sequence of its own."""
    (west, south), steps = CELLS[cell], (np.arange(count) + 0.5) / count
    times = days[0] + steps * (days[1] - days[0])
    across = np.arange(count) * 0.618 % 1
    return [
        (west + 0.1 + 1.8 * x, south + 0.1 + 1.8 * y, 3.1, time)
        for x, y, time in zip(across, steps, times, strict=True)
    ]


def burst_in(cell, count, day=5.0):
    west, south = CELLS[cell]
    return [(west + 1, south + 1, 3.1, day + i / 1000) for i in range(count)]


def slow_log_ratio(sizes, expected):
    def loss(log_t):
        return np.exp(log_t) * expected - np.log1p(np.exp(log_t) * np.array(sizes)).sum()

    found = scipy.optimize.minimize_scalar(loss, bounds=(-20, 20), options={"xatol": 1e-9})
    return max(-found.fun, 0)


def test_the_identity_holds_for_the_simulators_families_and_not_for_single_events():
    families, found, single = levels_consistency.identity(SWARMS, 400, 4.5, 0.2).T
    assert abs(families.mean() - 1) < 3 * scipy.stats.sem(families) < 0.25
    assert found.mean() < families.mean() + 0.02
    assert (single >= families * (1 - 1e-12)).all()
    assert single.mean() > 1 + 3 * scipy.stats.sem(families)


@pytest.mark.parametrize("count", [20, 26, 31])
def test_for_independent_events_too_many_is_the_poisson_tail(count):
    observed = catalog(burst_in(3, count))
    options = {"sequences": np.arange(count), "num_simulations": 40_000, "seed": 0}
    result = cs.sequence_number_test(forecast(), observed, alternative="greater", **options)
    exact = scipy.stats.poisson.sf(count - 1, 16)
    assert result.pvalue == pytest.approx(exact, abs=4 * np.sqrt(exact / 40_000))


@pytest.mark.parametrize("sizes", [[400], [30, 9, 4, 4, 2, 1, 1, 1], [5] * 7])
def test_too_many_has_the_rank_of_its_likelihood_ratio_among_poisson_counts(sizes):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    options = {"sequences": labels, "num_simulations": 40_000, "seed": 0}
    result = cs.sequence_number_test(forecast(), catalog(burst_in(3, len(labels))), **options)
    ratio = slow_log_ratio(sizes, 16)
    least = next(n for n in range(17, 99) if n * np.log(n / 16) - n + 16 >= ratio)
    exact = scipy.stats.poisson.sf(least - 1, 16) if len(sizes) > 1 else -np.expm1(-16 / 401)
    assert result.tails[1] == pytest.approx(exact, abs=4 * np.sqrt(exact / 40_000))
    assert (result.observed_statistic, result.n_sequences) == (sum(sizes), len(sizes))


def test_too_few_is_the_tail_of_resampled_sequences():
    labels = [0, 0, 0, 1, 2]
    options = {"sequences": labels, "num_simulations": 40_000, "seed": 0}
    result = cs.sequence_number_test(forecast(0.5), catalog(burst_in(3, 5)), **options)
    # 32 events are expected, so each observed sequence comes 32 / (2 * 5 - 3 + 1) = 4 times.
    triples, singles = scipy.stats.poisson(4), scipy.stats.poisson(8)
    exact = triples.pmf(0) * singles.cdf(5) + triples.pmf(1) * singles.cdf(2)
    assert result.tails[0] == pytest.approx(exact, abs=4 * np.sqrt(exact / 40_000))


@pytest.mark.parametrize(
    ("expected", "count", "verdict"),
    [
        (4000, 3, "rejected: expects too many events (4,000, against 3 observed)"),
        (104, 20, "rejected: expects too many events (104, against 20 observed)"),
        (8, 20, "rejected: expects too few events (8, against 20 observed)"),
        (40, 0, "rejected: expects too many events (40, against 0 observed)"),
        (30, 20, "consistent"),
    ],
)
def test_the_verdict_gives_both_numbers(expected, count, verdict):
    observed = catalog([event for cell in range(count) for event in events_in(3 * cell, 1)])
    assert cs.sequence_number_test(forecast(expected / 64), observed, seed=0).verdict == verdict


def test_one_sequence_fails_the_poisson_tests_alone_and_separate_events_fail_both():
    together, apart = catalog(burst_in(9, 12)), catalog(events_in(9, 12))
    assert cs.poisson_evaluations.spatial_test(forecast(), together, seed=0).rejected
    passed, failed = (cs.sequence_spatial_test(forecast(), c, seed=0) for c in (together, apart))
    assert (passed.verdict, len(passed.areas)) == (TOO_FEW, 0)
    (area,) = failed.areas.itertuples()
    west, south = CELLS[9]
    assert area.west <= west < area.longitude < west + 2 <= area.east
    assert area.south <= south < area.latitude < south + 2 <= area.north
    assert (area.observed, area.sequences, area.pvalue) == (12, 12, failed.pvalue)
    assert area.expected == 0.25 * (area.east - area.west) * (area.north - area.south) / 4
    assert (area.background_share, area.forecast_share) == pytest.approx((1, area.expected / 16))
    assert (
        failed.verdict
        == f"rejected: is too low near {-area.latitude:.1f} S, {-area.longitude:.1f} W"
    )


def test_of_given_sequences_the_test_is_binomial():
    """Of two equal cells, the squares are each cell alone."""
    pair = gridded([2, 2], [(0, -0.5), (1, -0.5)]), catalog([(0.5, 0.0)] * 14 + [(1.5, 0.0)] * 2)
    labels = [0, 0, 0, *range(13)]
    result = cs.sequence_spatial_test(*pair, sequences=labels, num_simulations=20_000, seed=0)
    ratio = scipy.stats.binom.logpmf(11, 13, [11 / 13, 0.5]) @ [1, -1]
    assert result.observed_statistic == pytest.approx(ratio - np.log(2) / 2)
    assert result.pvalue == pytest.approx(scipy.stats.binomtest(11, 13).pvalue, abs=0.004)


def test_large_sequences_in_quiet_cells_count_by_their_size():
    quiet, sizes = [0, 7, 27, 56, 63], [9, 4, 2]
    rates = np.where(np.isin(np.arange(64), quiet), 0.1, 1.0)
    bursts = [burst_in(cell, size, 11 * cell) for cell, size in zip(quiet, sizes, strict=False)]
    events = [event for burst in bursts for event in burst]
    events += [event for cell in np.flatnonzero(rates == 1) for event in events_in(cell, 1)]
    labels = np.append(np.repeat([-1, -2, -3], sizes), np.arange(59))
    result = cs.sequence_spatial_test(forecast(rates), catalog(events), sequences=labels, seed=0)
    (area,) = result.areas.itertuples()
    # The forecast is scaled up to the observed number.
    ratio = slow_log_ratio(sizes, area.forecast_share * len(events))
    assert (area.kind, area.observed) == ("lowest rates", 15)
    # The penalty is for up to seven sets of cells.
    assert ratio - np.log(7) / 2 <= result.observed_statistic <= ratio


def test_scattered_events_in_quiet_cells_are_found():
    quiet = [0, 7, 27, 56, 63]
    rates = np.where(np.isin(np.arange(64), quiet), 0.02, 1.0)
    observed = catalog([event for cell in quiet for event in events_in(cell, 1)])
    (area,) = cs.sequence_spatial_test(forecast(rates), observed, seed=0).areas.itertuples()
    assert (area.kind, area.observed) == ("lowest rates", 5)
    assert area.expected == pytest.approx(0.1)


@pytest.mark.parametrize("test", TESTS)
def test_splitting_and_the_order_of_the_cells_change_nothing(test):
    rates = np.random.default_rng(0).gamma(1, 0.25, 64)
    observed = catalog(events_in(9, 8) + burst_in(40, 30))
    whole = test(forecast(rates), observed, seed=1)
    turned = gridded(rates[::-1], CELLS[::-1], (3.0,), 2.0, days=(0, 1000))
    for other in cs.split_windows(forecast(rates), "100D"), turned:
        result = test(other, observed, seed=1)
        assert result.observed_statistic == pytest.approx(whole.observed_statistic)
        assert (result.pvalue, result.verdict) == (whole.pvalue, whole.verdict)


def test_an_update_does_not_choose_the_areas():
    """Summed, these rates would single out the scattered cells in which the events fell."""
    cells = [0, 7, 27, 56, 63]
    later = np.where(np.isin(np.arange(64), cells), 0.0, 1.0)
    windows = [forecast(0.02, (0, 500)), forecast(later, (500, 1000))]
    days = np.random.default_rng(0).uniform(0, 500, 64) + 500 * later
    events = [event for cell in range(64) for event in burst_in(cell, 1, days[cell])]
    observed = catalog(events)
    assert cs.sequence_spatial_test(forecast(0.02 + later), observed, seed=0).rejected
    assert not cs.sequence_spatial_test(windows, observed, seed=0).rejected


def test_of_overlapping_windows_no_event_counts_twice():
    windows = [forecast(days=(start, start + 400)) for start in (0, 200, 400)]
    observed = catalog(events_in(9, 8, (0, 800)))
    result = cs.sequence_number_test(windows, observed, seed=0)
    assert (result.expected, result.observed_statistic) == (32, 8)
    assert "2 of the 3" in result.reason
    with input_warnings():
        own = cs.sequence_number_test(windows, [observed] * 3, sequences=[[0] * 8, None, [1] * 8])
    assert own.n_sequences == 2


@pytest.mark.parametrize(
    ("test", "usual", "rare"),
    [(TESTS[0], 0.2, 4.0), (TESTS[1], np.repeat([7.9, 0.1], 32), 4.0)],
)
def test_a_mixture_is_given_its_uncertainty(test, usual, rare):
    members = [forecast(rate) for rate in (usual, usual, usual, rare)]
    observed = catalog([event for cell in range(64) for event in events_in(cell, 4)])
    options = {"sequences": np.arange(256), "seed": 0}
    assert test(forecast((3 * usual + rare) / 4), observed, **options).rejected
    assert not test(cs.PoissonMixture(members), observed, **options).rejected
    unlikely = cs.PoissonMixture(members, weights=[1, 1, 1, 0.003])
    assert test(unlikely, observed, **options).rejected


def test_a_zero_rate_is_impossible_and_a_cell_that_few_catalogs_missed_is_not():
    rates, observed = np.append(0, np.ones(63)), catalog(events_in(0, 1))
    with pytest.warns(cs.InfiniteScoreWarning, match="1 event fell where the rate is zero"):
        result = cs.sequence_spatial_test(forecast(rates), observed, seed=0)
    assert (result.status, result.pvalue) == ("impossible", 0)
    assert (
        result.verdict == "rejected: is too low where its rate is zero, such as at 7.0 S, 119.9 W"
    )
    grid = region(CELLS, (3.0,), 2.0)
    sample = simulated([events_in(cell, 1) for cell in range(1, 11)], grid, days=(0, 1000))
    assert cs.sequence_spatial_test(sample, observed, seed=0).verdict == TOO_FEW


def test_what_cannot_be_tested_says_why():
    assert cs.sequence_spatial_test(forecast(), catalog()).reason == "no event was observed"
    lone = gridded([1], [(0, 0)]), catalog([(0.5, 0.5)])
    assert cs.sequence_spatial_test(*lone).reason == "the region has only one cell"
    assert cs.sequence_number_test(forecast(0), catalog()).status == "not-valid"
    results = [cs.sequence_number_test(forecast(), catalog(), seed=0)] * 2
    with pytest.raises(cs.InputError, match="sequences span windows"):
        cs.combine_tests(results)


def test_masked_cells_are_in_no_area():
    model = forecast()
    model._data = np.ma.array(model._data, mask=(np.arange(64) < 8)[:, None])
    areas = cs.sequence_spatial_test(model, catalog(events_in(9, 12)), seed=0).areas
    assert list(areas["west"]) == [-118]


def test_the_rates_are_not_copied():
    magnitudes = np.arange(5, 9, 0.002).round(3)
    model = gridded(np.full((2500, 2000), 1e-5), lattice(50, 50, 0.1), magnitudes, 0.1)
    observed = catalog_of(np.eye(2500, 2000, dtype=int) * (np.arange(2000) < 5), model)
    tracemalloc.start()
    for test in TESTS:
        test(model, observed, num_simulations=50, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < model._data.nbytes / 4


def test_in_a_region_of_real_size_a_true_mean_passes():
    world, size, days = TYPICAL.in_california(), 100, levels_consistency.DAYS
    truth, rejected = world.forecast(world.mean_map(days), 0, days), []
    for number, quakes in enumerate(world.truths(size, days, 21)):
        observed = to_catalog(world.area.targets(quakes, end=days))
        tests = *TESTS, cs.poisson_evaluations.spatial_test
        rejected.append(
            [t(truth, observed, num_simulations=99, seed=number).rejected for t in tests]
        )
    number, place, classical = np.mean(rejected, axis=0)
    assert max(number, place) <= at_most(0.05, size) < 0.5 < classical


def test_the_benchmark_runs_and_finds_wrong_means():
    shares = levels.shares("consistency", "large typical", 2)
    shares |= levels.shares("wrong-maps", "large typical", 1)
    assert min(share[0] for row, share in shares.items() if row[0] == "+" and "M3" in row) > 0


def test_a_daily_etas_passes():
    with input_warnings():
        rejected = [outcome[0] for _, outcome in levels_consistency.updated(TYPICAL, 3)]
    assert len(rejected) == 15
    # The two overall verdicts of a year share its test of magnitudes.
    assert sum(rejected) <= 2


def test_a_map_of_southern_events_is_too_low_in_northern_california(real_data):
    """Before the 1970s the catalog holds few events from the north."""
    study = Study.of(real_data / "catalogs/california.csv.gz", 3.95, 0.1)
    smoothed, _, observed = study.block(1974)
    earlier = to_catalog(study.quakes)
    result = cs.sequence_spatial_test(smoothed, observed, earlier_catalog=earlier, seed=0)
    assert result.rejected
    assert (result.areas["latitude"] > 36).all()
