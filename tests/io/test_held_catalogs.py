"""DataFrames and ObsPy catalogs in place of files."""

from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs

TOY = cs.datasets.toy_catalog()
EXPECTED = [row[1:] for row in TOY.catalog.tolist()]


def as_evaluated(held):
    """The pyCSEP catalog that an evaluation makes of it."""
    return cs.select_targets(cs.datasets.toy_forecast(), held)[1]


def events(catalog):
    return [row[1:] for row in catalog.catalog.tolist()]


def seismostats():
    columns = ["longitude", "latitude", "depth", "magnitude"]
    frame = pd.DataFrame({name: TOY.catalog[name] for name in columns})
    times = pd.to_datetime(TOY.get_epoch_times(), unit="ms")
    return frame.assign(time=times, magnitude_type="ML", event_type="earthquake", magnitude_Mw=1)


def in_tokyo(frame):
    return frame["time"].dt.tz_localize("UTC").dt.tz_convert(timezone(timedelta(hours=9)))


FRAMES = {
    "pyCSEP": TOY.to_dataframe(),
    "pyCSEP with datetimes": TOY.to_dataframe(with_datetime=True),
    "SeismoStats": seismostats(),
    "with a zone": seismostats().assign(time=in_tokyo),
    "objects": seismostats().assign(time=in_tokyo).astype(object),
    "text": seismostats().astype(str),
    "nullable": seismostats().convert_dtypes(),
    "time as the index": seismostats().set_index("time").rename_axis(None),
    "other names": seismostats()
    .drop(columns="magnitude_Mw")
    .rename(columns={"longitude": "Lon", "latitude": "LAT", "magnitude": "Mw", "time": "Date"}),
}


@pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)
def test_frames(frame):
    before = frame.copy()
    assert cs.poisson_score(cs.datasets.toy_forecast(), frame).n_observed == 4
    assert events(as_evaluated(frame)) == events(cs.io.load_catalog(frame)) == EXPECTED
    assert cs.poisson_score(cs.datasets.toy_forecast(), frame).n_observed == 4
    pd.testing.assert_frame_equal(frame, before)
    assert as_evaluated(frame.iloc[:0]).event_count == 0


def test_pycseps_frames_count_milliseconds_however_few():
    frame = TOY.to_dataframe().assign(origin_time=864_000_000)
    assert as_evaluated(frame).get_epoch_times().tolist() == [864_000_000] * 4


def test_a_pycsep_catalog_is_taken_as_it_is():
    assert as_evaluated(TOY).catalog is TOY.catalog
    with pytest.raises(cs.InputError, match="a DataFrame or an ObsPy Catalog, not dict"):
        as_evaluated({})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"magnitude": [5, np.nan, 5, 5]}, "row 1: the event has no magnitude"),
        ({"magnitude": [5, 5, "big", 5]}, "row 2: 'big' in column magnitude"),
        ({"latitude": 120.0}, "row 0: .*look swapped"),
        ({"time": pd.to_datetime(["2020-01-01", None] * 2)}, "row 1: the time is missing"),
        ({"time": 1.6e9}, "time_in_s"),
        ({"time": 12.5}, "'12.5' is not a time"),
        ({"Mw": 5.0}, "'magnitude' and 'Mw'"),
    ],
)
def test_frames_pass_the_checks_of_files(change, message):
    with pytest.raises(cs.InputError, match=f"the DataFrame.*{message}"):
        as_evaluated(seismostats().assign(**change))


def test_depths_in_metres():
    with pytest.warns(cs.InputWarning, match="read as metres"):
        assert events(as_evaluated(seismostats().assign(depth=10_000))) == EXPECTED


def test_obspy():
    from obspy import UTCDateTime
    from obspy.core.event import Catalog, Event, Magnitude, Origin

    held = Catalog()
    for time, lat, lon, depth, mag in EXPECTED:
        when = UTCDateTime(ns=time * 10**6)
        origin = Origin(time=when, latitude=lat, longitude=lon, depth=1000 * depth)
        sizes = [Magnitude(mag=1, magnitude_type="Md"), Magnitude(mag=mag, magnitude_type="Mw")]
        held.append(Event(origins=[origin], magnitudes=sizes))
    with pytest.raises(cs.InputError, match="event 0: the event has 2 magnitudes"):
        as_evaluated(held)
    assert events(cs.io.load_catalog(held, magnitude_type="Mw")) == EXPECTED
    for event in held:
        event.preferred_magnitude_id = event.magnitudes[1].resource_id
    assert cs.poisson_score(cs.datasets.toy_forecast(), held).n_observed == 4
    assert cs.poisson_score(cs.datasets.toy_forecast(), held).n_observed == 4
    assert events(as_evaluated(held)) == EXPECTED


def test_a_frame_of_simulated_events():
    frame = seismostats().assign(catalog_id=[2, 0, 2, 2])
    region = cs.datasets.toy_forecast().region
    forecast = cs.io.load_forecast(frame, region=region, n_cat=4)
    assert forecast.get_event_counts().tolist() == [1, 0, 3, 0]
    assert cs.absolute_error(forecast, TOY, marginal="number").n_catalogs == 4
    renamed = frame.rename(columns={"catalog_id": "run"})
    with pytest.raises(cs.InputError, match="no catalog_id column"):
        cs.io.load_forecast(renamed)
    assert cs.io.load_forecast(renamed, columns={"catalog_id": "run"}).n_cat == 3
    assert cs.io.load_forecast(frame.set_index("catalog_id")).n_cat == 3


def test_seismostats_forecasts_know_their_empty_catalogs():
    class ForecastCatalog(pd.DataFrame):
        _metadata = ("n_catalogs",)

    frame = ForecastCatalog(seismostats().assign(catalog_id=0))
    frame.n_catalogs = 5
    assert cs.io.load_forecast(frame).n_cat == 5
