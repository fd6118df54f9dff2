"""The scores, tests and verdicts of count forecasts."""

import itertools

import numpy as np
import pandas as pd
import pytest
import scipy.stats
import scoringrules
from issued import LEVELS, law_of, one_count, true_catalog, write_model

import csep_scores as cs

from support import at_most, catalog, day, gridded, input_warnings, simulated

pytestmark = pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")


def stated_by(law):
    quantiles = {f"q{level}": law.ppf(level) for level in LEVELS}
    return {"probability": law.sf(0), **quantiles}


def daily(stated, counts):
    """A forecast that states the same for each day, and a catalog with these counts."""
    days = range(len(counts))
    table = {"start": [*map(day, days)], "end": [day(each + 1) for each in days]}
    forecast = cs.CountForecast(table | {"min_magnitude": 5, **stated}, circle=(0, 0, 100))
    return forecast, catalog([(0, 0, 5, each + 0.5) for each in np.repeat(days, counts)])


def warnings_of(forecasts, events, **options):
    with input_warnings() as caught:
        cs.count_table(forecasts, events, **options)
    return " | ".join(map(str, caught))


def test_scoringrules_agrees():
    counts, sample = np.array([0, 1, 4, 9, 40]), law_of(6).rvs(60, random_state=0)
    table = cs.count_table(*daily({"counts": [sample] * len(counts)}, counts))
    observed, levels = counts.astype(float), np.arange(2, 199) / 200
    quantiles = np.quantile(sample, levels - 1e-12, method="inverted_cdf")
    lower, upper, chance = *quantiles[[3, -4]], np.full(5, (sample > 0).mean())
    peers = {
        "brier_score": scoringrules.brier_score(1.0 * (counts > 0), chance),
        "binary_log_score": scoringrules.log_score(1.0 * (counts > 0), chance),
        "crps": scoringrules.crps_ensemble(
            observed, np.tile(1.0 * sample, (5, 1)), estimator="fair"
        ),
        "prediction_interval_score": scoringrules.interval_score(
            observed, np.full(5, 1.0 * lower), np.full(5, 1.0 * upper), 0.05
        ),
        "quantile_score": [
            2 * scoringrules.quantile_score(each, 1.0 * quantiles, levels).mean()
            for each in observed
        ],
    }
    for name, values in peers.items():
        np.testing.assert_allclose(table[name], values, rtol=1e-9, atol=1e-5 * ("log" in name))


@pytest.mark.parametrize(
    ("score", "options"),
    [
        (cs.brier_score, {}),
        (cs.interval_score, {}),
        (cs.prediction_interval_score, {}),
        (cs.quantile_score, {}),
        (cs.quantile_score, {"log_scale": True}),
    ],
)
def test_the_truth_has_the_least_expected_score(score, options):
    truth, counts = law_of(4), np.arange(70)
    others = [law_of(2), law_of(3), law_of(5.5), scipy.stats.poisson(4), scipy.stats.geom(0.2, -1)]
    own, *rivals = (
        score(*daily(stated_by(law), counts), **options).per_window @ truth.pmf(counts)
        for law in (truth, *others)
    )
    assert own < min(rivals)


@pytest.mark.parametrize(
    ("score", "options"), [(cs.crps, {}), (cs.brier_score, {"fair": True}), (cs.log_score, {})]
)
def test_scores_of_simulated_counts_are_proper(score, options):
    """The fair ones exactly so for two simulations, which are enumerated."""
    truth, others = [0.5, 0.3, 0.2], ([0.6, 0.3, 0.1], [0.4, 0.3, 0.3], [0.9, 0.05, 0.05])

    def scores(**stated):
        listed = {key: [value] * 3 for key, value in stated.items()}
        return score(*daily(listed, [0, 1, 2]), **options).per_window @ truth

    pairs = list(itertools.product(range(3), repeat=2))
    by_pair = [] if score is cs.log_score else [scores(counts=pair) for pair in pairs]

    def expected(law):
        if score is cs.log_score:
            return scores(counts=[0, 1, 2], simulations=np.round(np.multiply(law, 100)))
        return np.dot(by_pair, [law[a] * law[b] for a, b in pairs])

    assert expected(truth) < min(map(expected, others))


def test_nothing_is_invented():
    forecast, events = daily({"probability": 0.3}, [1])
    assert list(forecast.table) == ["start", "end", "min_magnitude", "max_magnitude", "probability"]
    for score in cs.crps, cs.log_score, cs.quantile_score, cs.prediction_interval_score:
        with pytest.raises(cs.InputError, match="does not state"):
            score(forecast, events)
    with pytest.raises(cs.InputError, match="count"):
        cs.poisson_score(forecast, events)
    with pytest.raises(cs.InputError, match="a mean alone cannot be scored"):
        one_count(mean=3)


def test_a_rounded_probability_is_infinite_unless_it_is_bounded():
    inputs = daily({"probability": [0, 1]}, [1, 0])
    with pytest.warns(cs.InfiniteScoreWarning, match="rounded to 0 or 1"):
        assert cs.interval_score(*inputs).status == "infinite"
    bounded = cs.interval_score(*inputs, rate_floor=5e-5)
    assert bounded.per_window == pytest.approx(-np.log([5e-5] * 2), rel=1e-4)


def test_counts_follow_a_slow_formula():
    rng = np.random.default_rng(1)
    rows = np.column_stack([rng.uniform(178, 182, 400), rng.uniform(58, 62, 400)])
    rows = np.column_stack([rows, rng.integers(28, 50, 400) / 10, rng.uniform(-1, 9, 400)])
    events = catalog([((x + 180) % 360 - 180, *rest) for x, *rest in rows])
    east, north = np.radians(rows[:, 0] - 180), np.radians(rows[:, 1])
    cosine = np.sin(north) * np.sin(np.pi / 3) + np.cos(north) * np.cos(np.pi / 3) * np.cos(east)
    areas = {
        "circle": ((180, 60, 90), 111.12 * np.degrees(np.arccos(cosine)) <= 90),
        "box": ((179, 59, -179, 61), (np.abs(rows[:, :2] - [180, 60]) <= 1).all(axis=1)),
    }
    for kind, (area, inside) in areas.items():
        options = {"circle": None, kind: area}
        forecast = one_count(1, 8, 3.1, options, max_magnitude=4.1, probability=0.5)
        inside &= (rows[:, 3] >= 1) & (rows[:, 3] < 8) & (rows[:, 2] > 3.05) & (rows[:, 2] < 4.05)
        assert cs.count_table(forecast, events)["observed"].tolist() == [inside.sum()]


def test_counting_from_below_the_threshold():
    forecast = one_count(magnitude=3, probability=0.5)
    events = catalog([(0, 0, magnitude) for magnitude in (2.94, 2.95, 2.99, 3.0)])
    for tolerance, count in (None, 1), (0.05, 3):
        assert (
            cs.count_table(forecast, events, magnitude_tolerance=tolerance)["observed"][0] == count
        )


def test_what_makes_a_count_doubtful_is_said():
    events = catalog([(0, 0, 5, each) for each in (-0.5, 0.5, 1.5)])
    assert not warnings_of(one_count(probability=0.5), events)
    for said, forecast in {
        "below the completeness": one_count(options={"completeness": 5.2}, probability=0.5),
        "beyond the catalog's last event": one_count(end=30, probability=0.5),
        "before the catalog's first event": one_count(start=-30, probability=0.5),
        "after the start of a window": one_count(options={"issued": day(0.1)}, probability=0.5),
        "states no area": one_count(options={"circle": None}, probability=0.5),
    }.items():
        assert said in warnings_of(forecast, events)


def test_the_last_issue_counts():
    issues = [one_count(options={"issued": day(-age)}, probability=age / 10) for age in (1, 2)]
    assert cs.count_table(issues, catalog())["probability"].tolist() == [0.1]
    with pytest.raises(cs.InputError, match="Are they several models"):
        cs.count_table([one_count(probability=0.1), one_count(probability=0.2)], catalog())


def test_a_catalog_forecast_converts():
    catalogs = [[], [(0.5, 0.5, 5.1, 0.5)] * 2, [(0.5, 0.5, 6.1, 0.5), (1.9, 1.9, 5.1, 0.5)]]
    issued = {"start": day(0), "end": [day(1), day(1), day(7)], "min_magnitude": [5, 6, 5]}
    issued = cs.CountForecast(issued | {"probability": 0.5}, circle=(0.6, 0.6, 50))
    with input_warnings() as caught:
        converted = cs.CountForecast.from_catalogs(simulated(catalogs, days=(0, 1)), like=issued)
    assert "1 of the 3 counts are left out" in str(caught[0])
    assert converted.table["probability"].tolist() == pytest.approx([2 / 3, 1 / 3])
    assert converted.table["mean"].tolist() == pytest.approx([1, 1 / 3])
    verdict = cs.compare(converted, issued, catalog([(0.5, 0.5)]), seed=0)
    fair = (1 / 9 - 1 / 9) + (1 / 9 - 1 / 9)
    assert verdict.gain == pytest.approx(2 * 0.25 - fair)
    with pytest.raises(cs.InputError, match="from_catalogs"):
        cs.compare(issued, gridded([1] * 4, days=(0, 1)), catalog())


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    factors = {"true": 1, "high": 6, "low": 0.1}
    return {
        name: cs.io.load_count_forecasts(write_model(folder / name, 20, factor))
        for name, factor in factors.items()
    }


def test_verdicts_come_from_many_sequences(models):
    events, pair = true_catalog(20), [models["true"], models["high"]]
    verdict = cs.compare(*pair, events, seed=0)
    assert (verdict.grade, verdict.n_units, verdict.units) == ("better", 20, "sequences")
    own, other = (cs.quantile_score(each, events, log_scale=True).per_window for each in pair)
    assert verdict.gain == pytest.approx(np.sum(other - own))
    assert cs.rank_forecasts(models, events, seed=0).table.index[0] == "true"
    assert cs.coverage_test(models["low"], events, seed=0).rejected
    assert cs.compare(pair[0][:1], pair[1][:1], events, seed=0).grade == "too few units"
    assert cs.coverage_test(models["low"][:1], events, seed=0).status == "not-valid"


def test_a_true_forecast_passes_the_coverage_test(models):
    rejected = [
        cs.coverage_test(
            models["true"], true_catalog(20, seed), num_simulations=199, seed=0
        ).rejected
        for seed in range(40)
    ]
    assert np.mean(rejected) <= at_most(0.05, 40)


def test_sequences_are_told_from_areas_and_times():
    def issued(east, start, mainshock, **more):
        options = {"circle": (east, 0, 100), "mainshock_magnitude": mainshock, **more}
        return one_count(start, start + 1, options=options, probability=0.5)

    forecasts = [issued(0, 0, 7), issued(1, 30, 6), issued(0, 900, 7), issued(0, 2000, 6.4)]
    forecasts += [issued(50, 0, 7), issued(90, 0, 7, sequence="a"), issued(99, 5, 7, sequence="a")]
    sizes = cs.count_table(forecasts, catalog())["sequence"].value_counts()
    assert sorted(sizes) == [1, 1, 2, 3]
    assert sizes["a"] == 2


def test_the_pit_is_flat_for_the_truth_alone():
    counts = law_of(30).rvs(600, random_state=3)
    for mean, is_flat in (30, True), (18, False):
        pit = cs.pit_histogram(*daily(stated_by(law_of(mean)), counts), seed=0)
        assert (scipy.stats.chisquare(pit.counts).pvalue > 0.001) == is_flat


def test_reliability_is_the_share_with_an_event():
    result = cs.reliability_diagram(
        *daily({"probability": [0.1] * 4 + [0.9] * 2}, [0, 0, 0, 3, 1, 2])
    )
    assert result.recalibrated[[0, -1]] == pytest.approx([0.25, 1])


def test_the_parts_of_one_aftershock_zone_are_one_sequence():
    def parts(step, **options):
        circles = [{"circle": (step * index, 0, 10), **options} for index in range(7)]
        return [one_count(options=each, lower=1, upper=2) for each in circles]

    assert "in 1 sequence," in cs.coverage_test(parts(0.5), catalog()).reason
    assert "in 7 sequences" in cs.coverage_test(parts(1.0), catalog()).reason
    rupture = [(3.0, 0, 9.0, 0.1), *[(0.1 * index, 0, 7.0, 0.2) for index in range(61)]]
    assert "in 7 sequences" not in cs.coverage_test(parts(1.0), catalog(rupture)).reason


def test_labels_that_share_events_are_doubted():
    nested = [one_count(end=end, options={"sequence": end}, probability=0.5) for end in (1, 2)]
    assert "different sequence labels share 1" in warnings_of(nested, catalog([(0, 0)]))


def test_the_same_counts_in_other_words_are_shared():
    first = one_count(options={"circle": (-117.6, 35, 50), "sequence": "a"}, probability=0.5)
    second = one_count(options={"circle": (242.4, 35, 50), "sequence": "b"}, probability=0.1)
    assert cs.compare(first, second, catalog(), seed=0).gain == pytest.approx(0.01 - 0.25)


@pytest.mark.parametrize(
    ("start", "stated", "count", "said"),
    [
        (0, 7.8, 0, "is not counted"),
        (0, 8.2, 0, "is not counted"),
        (-0.1, 7.8, 1, "If it is the mainshock"),
        (0, None, 1, "If it is the mainshock"),
    ],
)
def test_a_window_that_holds_its_mainshock(start, stated, count, said):
    events = catalog([(0, 0, 7.6, -9000), (0, 0, 7.8, 0)])
    forecast = one_count(start, options={"mainshock_magnitude": stated}, probability=0.02)
    assert cs.count_table(forecast, events)["observed"][0] == count
    assert said in warnings_of(forecast, events)


def test_two_forecasts_of_one_moment_are_two_models():
    issues = [one_count(options={"issued": day(0)}, probability=p) for p in (0.1, 0.1, 0.2)]
    assert len(cs.count_table(issues[:2], catalog())) == 1
    with pytest.raises(cs.InputError, match="Are they several models"):
        cs.count_table(issues, catalog())


def test_an_experiment_sets_scores_of_the_same_counts_side_by_side(tmp_path):
    whole, events = daily({"probability": [0.9, 0.2]}, [0, 0])
    part, _ = daily({"probability": [np.nan, 0.2], "lower": 0, "upper": 1}, [0, 0])
    models = {"whole": whole, "part": part}
    scores = cs.experiment.run_experiment(models, events, out=tmp_path, report=False).scores
    assert [own["brier_score"].score for own in scores.values()] == pytest.approx([0.04] * 2)


@pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")
@pytest.mark.parametrize("states_probability", [False, True])
def test_the_pit_of_a_true_forecast_of_few_events_is_flat(states_probability):
    days, law = pd.date_range("2000-01-01", periods=2000), scipy.stats.poisson(0.02)
    stated = {f"q{level:.2f}": law.ppf(level) for level in np.arange(1, 10) / 10}
    stated |= {"probability": law.sf(0)} if states_probability else {}
    windows = {"start": days, "end": days + pd.Timedelta(days=1), "min_magnitude": 5}
    counts = law.ppf((np.arange(len(days)) + 0.5) / len(days)).astype(int)
    events = pd.DataFrame({"time": days.repeat(counts), "lon": 1.0, "lat": 1.0, "mag": 5.0})
    bars = cs.pit_histogram(cs.CountForecast(windows | stated), events, seed=1).counts
    # Deciles alone place P(X = 0) only between 0.9 and 1, which is felt in the last bar.
    assert np.abs(bars[: 10 if states_probability else 9] - 200).max() < 3 * np.sqrt(180)
