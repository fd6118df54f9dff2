"""An experiment says what it drops, and what it assumes."""

import numpy as np
import pytest

import csep_scores as cs
from csep_scores._catalogs import streaming
from csep_scores._tables import large_files
from csep_scores.experiment import run_experiment

from support import catalog, day, gridded, region, write_catalogs

EVENTS = catalog([(0.5, 0.5, 5.5, 0.5)])
QUICK = {"report": False, "tests": ["number_test"], "scores": ["brier_score"], "region": region()}
# One event counts; one each is too late, too small and too far.
SIMULATED = [(0.5, 0.5, 5.5, 0.5), (0.5, 0.5, 5.5, 2.5), (0.5, 0.5, 4.5, 0.5), (9, 9, 5.5, 0.5)]
REASONS = "outside the forecast period", "below the lowest magnitude", "outside the region"


def notes_on(model, out, about, **options):
    notes = run_experiment({"m": model}, EVENTS, out=out / "out", **QUICK | options).notes
    return [note for note in notes if about in note]


def left_out(each):
    reasons = ", ".join(f"{each} {reason}" for reason in REASONS)
    return [f"75% of the {4 * each} simulated events of m are left out: {reasons}"]


@pytest.mark.parametrize("window", [None, "1D"])
def test_simulated_events_of_one_file(tmp_path, window):
    path = write_catalogs(tmp_path / "m.csv", [SIMULATED])
    options = {"start": day(0), "end": day(2), "window": window}
    assert notes_on(path, tmp_path, "simulated events", **options) == left_out(1)


def test_a_folder_gets_one_note_also_from_the_cache(tmp_path):
    for first in 0, 1:
        events = [(*event[:3], event[3] + first) for event in SIMULATED]
        write_catalogs(tmp_path / f"m/m_2020-01-0{first + 1}_2020-01-0{first + 2}.csv", [events])
    for _ in range(2):
        assert notes_on(tmp_path / "m", tmp_path, "simulated events") == left_out(2)


def test_events_that_a_large_file_does_not_hold_are_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(large_files, "LARGE_FROM", 2**14)
    monkeypatch.setattr(large_files, "PIECE_BYTES", 2**16)
    monkeypatch.setattr(streaming, "ALWAYS_HELD", 100)
    path = write_catalogs(tmp_path / "m.csv", [SIMULATED] * 1000)
    (note,) = notes_on(path, tmp_path, "are left out", start=day(0), end=day(2))
    assert note.startswith("75% of the 4,000")
    forecast = cs.io.load_forecast(path, region=region(), start_time=day(0), end_time=day(2))
    with pytest.warns(cs.ExcludedEventsWarning, match="75% of the 4,000.*2,000 outside the region"):
        cs.catalog_evaluations.number_test(forecast, EVENTS)


def test_cutting_to_windows_names_what_is_lost(tmp_path):
    path = write_catalogs(tmp_path / "m.csv", [SIMULATED])
    forecast = cs.io.load_forecast(path, region=region(), start_time=day(0), end_time=day(2))
    with pytest.warns(cs.ExcludedEventsWarning, match="25% of the 4 simulated events"):
        cs.split_windows(forecast, "1D")


@pytest.mark.parametrize(
    ("days", "note"),
    [
        (np.linspace(0, 7, 40), "cover only 2020-01-01 to 2020-01-08"),
        (np.full(40, 3.0), "have the same time"),
        (np.geomspace(0.001, 200, 40), None),
    ],
)
def test_simulated_times_that_do_not_fill_the_period(tmp_path, days, note):
    path = write_catalogs(tmp_path / "m.csv", [[(0.5, 0.5, 5.5, time)] for time in days])
    notes = notes_on(path, tmp_path, "simulated events", start=day(0), end=day(365))
    assert [note in each for each in notes] == ([True] if note else [])


def test_scaled_rates_give_their_factor(tmp_path):
    forecast = gridded([1] * 4, days=(0, 5))
    (note,) = notes_on(forecast, tmp_path, "per day", start=day(0), end=day(10))
    assert "multiplied by 2. If they are for another length of time, give forecast_period=" in note


@pytest.mark.filterwarnings("ignore::csep_scores.ExcludedEventsWarning")
@pytest.mark.parametrize(("edge", "decimals", "hints"), [(3, 1, 1), (2.95, 1, 0), (3, 2, 0)])
def test_the_half_bin_of_rounded_magnitudes(tmp_path, edge, decimals, hints):
    exact = 2.5 - np.log10((np.arange(3162) + 0.5) / 3162)  # 1,000 from magnitude 3
    events = catalog([(0.5, 0.5, magnitude) for magnitude in exact.round(decimals)])
    forecast = gridded([1000], [(0, 0)], [edge])
    assert cs.poisson_evaluations.number_test(forecast, events).reason.count("half bin") == hints
    notes = run_experiment(forecast, events, out=tmp_path, **QUICK | {"region": None}).notes
    assert sum("half bin, which adds 12%" in note for note in notes) == hints
