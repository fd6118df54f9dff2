"""`fit_etas`, against a plain fit of all pairs, known parameters and a published fit."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.optimize

import csep_scores as cs
from benchmarks import etas_fits
from benchmarks.etas_world import POISSON, SMALL, SWARMS, WIDE, time_of, to_catalog
from csep_scores._simulation.etas import all_quakes
from csep_scores._sphere.geometry import to_space

from support import input_warnings

REGION = SWARMS.background(0, 1).region


def fit_of(quakes, start=0, end=3650, **options):
    period = {"start": time_of(start), "end": time_of(end)}
    with input_warnings() as caught:
        fit = cs.fit_etas(to_catalog(quakes), region=REGION, min_magnitude=3, **period, **options)
    assert list(map(str, caught)) == fit.problems
    return fit


@pytest.fixture(scope="module")
def quakes():
    return next(SWARMS.truths(1, 3650, 3))


def plain_log_likelihood(quakes, days):
    """Of every pair, with a uniform background. Each kernel's edge is that of 360 straight rays."""
    is_target = (quakes.day >= 0) & (SMALL.cell_of(quakes) >= 0)
    child, parent = np.nonzero(quakes.day[is_target, None] > quakes.day)
    places, km = to_space(quakes.longitude, quakes.latitude), 111.19
    squared = ((places[is_target][child] - places[parent]) ** 2).sum(axis=1)
    delay, excess = quakes.day[is_target][child] - quakes.day[parent], quakes.magnitude - 3
    angles = np.radians(np.arange(360) + 0.5)
    across = (np.array([0, 2])[:, None, None] - quakes.longitude[:, None]) * km / np.cos(angles)
    along = (np.array([-1, 1])[:, None, None] - quakes.latitude[:, None]) * km / np.sin(angles)
    enters = np.maximum(across.min(axis=0), along.min(axis=0)).clip(0)
    leaves = np.maximum(np.minimum(across.max(axis=0), along.max(axis=0)), enters)

    def log_likelihood(background, k, alpha, p, c, d, growth, q):
        counts, area = k * np.exp(alpha * excess), (d * 10 ** (growth * excess)) ** 2
        rates = counts[parent] * (p - 1) / c * (1 + delay / c) ** -p
        rates *= (q - 1) / np.pi / area[parent] * (1 + squared / area[parent]) ** -q
        rates = np.bincount(child, rates, is_target.sum()) + background / days / (2 * km) ** 2
        first, last = ((1 + (end - quakes.day).clip(0) / c) ** (1 - p) for end in (0, days))
        near, far = ((1 + r**2 / area[:, None]) ** (1 - q) for r in (enters, leaves))
        return np.log(rates).sum() - background - counts @ ((first - last) * (near - far).mean(1))

    return log_likelihood


def test_it_finds_the_maximum_of_the_plain_likelihood(quakes):
    quakes = quakes.take((quakes.day > -300) & (quakes.day < 1200))
    fit = fit_of(quakes, end=1200, background="uniform")
    model, plain = fit.parameters, plain_log_likelihood(quakes, 1200)
    names = list(fit.standard_errors)[1:-1]
    found = [fit.background.event_count, model.productivity(3, min_magnitude=3)]
    found = np.array(found + [getattr(model, name) for name in names])
    assert plain(*found) == pytest.approx(fit.log_likelihood, abs=2)
    best = scipy.optimize.minimize(
        lambda logs: -plain(*found * np.exp(logs)), np.zeros(8), tol=1e-2
    )
    assert -best.fun - plain(*found) < 0.2
    errors = [fit.standard_errors[name] for name in names]
    assert (np.abs(found * np.expm1(best.x))[2:] < 0.4 * np.array(errors)).all()


def test_it_recovers_the_parameters_and_the_map(quakes):
    fit = fit_of(quakes, start=-3650, max_magnitude=7.2)
    truth = [getattr(SWARMS.model, name) for name in fit.table.index]
    assert (abs(fit.table["value"] - truth) < 3 * fit.table["standard_error"]).all()
    assert (fit.table["standard_error"] < 0.12 * fit.table["value"]).all()
    assert fit.problems == []
    yearly = fit.background_between(time_of(4000), time_of(4365))
    assert yearly.event_count == pytest.approx(30, rel=0.1)
    assert np.corrcoef(yearly.spatial_counts(), SWARMS.background_map(365))[0, 1] > 0.8
    assert cs.simulate_etas(yearly, 3, parameters=fit.parameters, seed=0).n_cat == 3
    assert f"ETAS fitted to {fit.n_events:,} events of magnitude 3 or more" in repr(fit)


def test_the_intervals_cover():
    covered = np.abs(etas_fits.errors_in_sigmas(WIDE, 6, years=10)) < 1.96
    assert covered.size == 48
    assert covered.mean() > 0.8


def test_later_events_and_the_order_of_the_rows_change_nothing(quakes):
    first = fit_of(quakes, end=1000)
    earlier = quakes.take(np.flatnonzero(quakes.day < 1000)[::-1])
    assert fit_of(earlier, end=1000).parameters == first.parameters


def test_earlier_events_trigger(quakes):
    sequence = SMALL.targets(quakes, start=0)
    start = sequence.day[sequence.magnitude.argmax()] + 0.01
    fits = [fit_of(q, start, start + 2000) for q in (quakes, quakes.take(quakes.day >= start))]
    assert fits[0].n_events == fits[1].n_events
    assert fits[0].log_likelihood > fits[1].log_likelihood + 10


def test_what_is_wrong_with_a_fit_is_said(quakes):
    def problems(quakes):
        return "; ".join(fit_of(quakes).problems)

    independent = next(POISSON.truths(1, 3650, 0))
    assert "hardly any triggering" in problems(independent)
    later = independent.take(independent.day > 2500)
    assert "the fit is poor" in problems(
        all_quakes([quakes, later, later._replace(day=later.day - 1, latitude=-later.latitude)])
    )
    rounded = quakes._replace(
        longitude=quakes.longitude.round(1), latitude=quakes.latitude.round(1)
    )
    assert "on a bound, with distance_km = 0.01" in problems(rounded)
    is_seen = np.random.default_rng(0).random(len(quakes.day)) < (quakes.magnitude - 2.9) * 2
    assert "may miss events near magnitude 3" in problems(quakes.take(is_seen))
    assert "as duplicates do" in problems(all_quakes([quakes, quakes.take(slice(None, None, 9))]))
    assert "no event from magnitude 3 to 3.5" in problems(quakes.take(quakes.magnitude > 3.5))


def test_a_supercritical_catalog_is_held_just_below_one():
    """Magnitudes up to 9 would trigger far more than those of this world do."""
    model = replace(SWARMS.model, productivity_exponent=2.3)
    fit = fit_of(next(replace(SWARMS, model=model).truths(1, 3650, 0)), max_magnitude=9)
    assert fit.parameters.branching_ratio == pytest.approx(0.99)
    assert "supercritical" in fit.problems[-1]


def test_too_few_events_are_counted(quakes):
    count = len(SMALL.targets(quakes, end=30).day)
    with pytest.raises(cs.InputError, match=f"at least 50 events .* the catalog has {count}"):
        fit_of(quakes, end=30)
    with pytest.raises(cs.InputError, match="at least that of the largest event"):
        fit_of(quakes, max_magnitude=4)


def test_it_agrees_with_a_published_fit_of_southern_california(real_data):
    table = etas_fits.against_the_published(real_data / "catalogs/southern_california.csv.gz")
    shared = table.drop(["omori_p", "omori_c", "branching_ratio"], errors="ignore")
    assert len(shared) == 6
    assert list(shared["ours"]) == pytest.approx(list(shared["published"]), rel=0.15)
