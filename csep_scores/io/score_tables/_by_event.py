"""Log-likelihoods with a row for each event, or for each event and model."""

from dataclasses import replace

import numpy as np

from csep_scores._catalogs.observed import as_catalog, observed_events
from csep_scores._catalogs.observed_rows import observed_catalog, observed_layout, read_observed
from csep_scores._core.errors import InputError
from csep_scores._core.periods import Period
from csep_scores._tables.columns import is_magnitude_scale, plain_name, roles_of
from csep_scores._tables.frames import FrameTable, with_index
from csep_scores._tables.kinds import CATALOG, EVENT_ROLES
from csep_scores._tables.quantities import number
from csep_scores.io._model_columns import could_be_a_model, is_a_model
from csep_scores.io.score_tables._values import (
    Choices,
    ScoreTable,
    numbers_of,
    score_columns,
    score_table,
    take_keys,
)


def _event_roles(table: FrameTable) -> dict[str, str | None]:
    """By the column's name, the role that it would have in a catalog."""
    chosen = {
        n: role for n, role in zip(table.names, table.roles, strict=True) if role in table.chosen
    }
    usual = zip(table.names, roles_of(table.free_names), strict=True)
    return {name: None if role in table.chosen else role for name, role in usual} | chosen


def lists_events(table: FrameTable) -> bool:
    return {"longitude", "latitude"} <= set(_event_roles(table).values())


def has_one_place(table: FrameTable) -> bool:
    """Whether all rows have one place, as when a table of windows repeats its region's centre."""
    places = "longitude", "latitude", "magnitude"
    names = [name for name, role in _event_roles(table).items() if role in places]
    return len(table.frame) > 1 and all(table.frame[name].nunique() == 1 for name in names)


def _event_columns(table: FrameTable, choices: Choices) -> tuple[list[str], list[str]]:
    """Those that describe the events, and those that describe them once more."""
    names, found = [name for name in table.free_names if name], _event_roles(table)
    roles = (*EVENT_ROLES, "zone") if lists_events(table) else ("time", "date", "id")
    own = [name for name in names if found[name] in roles]
    chosen = [name for name in own if found[name] in table.chosen]
    usual = [n for n in chosen if found[n] == "magnitude"]
    usual += [name for name in own if plain_name(name) in ("mag", "magnitude")]
    magnitude = next(iter(usual or filter(is_magnitude_scale, own)), None)
    scales = [name for name in names if magnitude not in (None, name) and is_magnitude_scale(name)]
    if choices.models or "model" in table.roles:
        return [name for name in own if name not in scales], scales

    def numeric(name: str) -> bool:
        return number(table.first_of(table.names.index(name)), infinite=True) is not None

    scores = {n: numbers_of(table, n) for n in names if n not in own + scales and numeric(n)}
    magnitudes = numbers_of(table, magnitude) if magnitude else None
    suspects = dict.fromkeys([*filter(could_be_a_model, own), *scales])
    doubtful = [name for name in suspects if name not in (magnitude, *chosen) and numeric(name)]
    models = [n for n in doubtful if is_a_model(n, numbers_of(table, n), scores, magnitudes)]
    return [n for n in own if n not in models + scales], [n for n in scales if n not in models]


def _events_in(table: FrameTable, names: list[str]) -> object:
    """These columns take the way of any other catalog."""
    found = _event_roles(table)
    columns = {role: name for name in names if (role := found[name]) and role in table.chosen}
    own = FrameTable(with_index(table.frame[names], CATALOG), table.origin, table.where)
    own.give_roles(CATALOG, replace(table.reading, columns=columns))
    return observed_catalog(read_observed(own, observed_layout(own)), {}, table.reading)


def by_event(table: FrameTable, events: object | None, choices: Choices) -> ScoreTable:
    """The events are the table's own columns, or a catalog with one event for each row."""
    own, apart = _event_columns(table, choices)
    apart += [name for name in table.names if plain_name(name) == "unnamed0"]
    catalog = as_catalog(_events_in(table, own) if events is None else events)
    if catalog.event_count != len(table.frame):
        raise InputError(
            f"the table has {len(table.frame)} rows and there are {catalog.event_count} events; "
            "give one row for each event, in the same order"
        )
    in_time = np.argsort(catalog.get_epoch_times(), kind="stable")
    listed = observed_events(catalog).take(np.argsort(in_time))
    identity = [listed.origin_time, listed.longitude, listed.latitude, listed.magnitude]
    key = np.unique(np.column_stack(identity), axis=0, return_inverse=True)[1].ravel()
    labels = list(np.datetime_as_string(listed.origin_time.astype("datetime64[ms]")))
    scores = score_columns(table, [n for n in table.names if n not in own + apart], choices)
    models = take_keys(table, {}, scores, own).get("model")
    coordinates = listed.longitude, listed.latitude
    read = score_table(
        table, scores, models, key, labels, choices, what="events", coordinates=coordinates
    )
    listed = listed.take(read.rows)
    periods = [Period(time, time) for time in listed.origin_time.tolist()]
    return replace(read, periods=periods, events=listed, unused=[*apart, *read.unused])
