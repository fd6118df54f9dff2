"""A ranking from scores that were computed elsewhere."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from csep_scores import io
from csep_scores._catalogs.observed import Catalog, Observations, ObservedCatalog
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import ExcludedEventsWarning, InputError, warn
from csep_scores._core.files import StrPath
from csep_scores._core.grid import exclusion_message, grid_of_region
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.wording import keyword
from csep_scores._tables.kinds import Reading
from csep_scores.comparisons._ranking_tables import ranking_fields
from csep_scores.comparisons.evidence import Evidence, VerdictOptions, timeline_of
from csep_scores.engine.sequences import checked_labels
from csep_scores.io.score_tables import (
    Choices,
    ScoreTable,
    Tables,
    are_log_likelihoods,
    by_event,
    by_file,
    by_window,
    check_fillers,
    has_one_place,
    lists_events,
    tables_by_model,
)
from csep_scores.results import RankingResult
from csep_scores.verdicts.scored import Scored


def _with_catalog(table: ScoreTable, catalog: Catalog, sequences: ArrayLike | None) -> Evidence:
    """The windows of a table, and the catalog's events in them."""
    if table.periods[0].length is None:
        raise InputError(
            f"{keyword('catalog')} needs a table whose windows are named by their start times"
        )
    given, windows = ObservedCatalog.of(catalog), range(len(table.periods))
    observed = Observations(given, table.periods, grid_of_region(None, None))
    if not observed.counted:
        raise InputError(
            f"none of the catalog's {len(given.events)} events is in the table's windows"
        )
    if observed.excluded:
        warn(exclusion_message(observed.counted, observed.excluded), ExcludedEventsWarning)
    binned, sizes = observed.in_windows(windows)
    labels = None
    if sequences is not None:
        labels = checked_labels(sequences, len(given.events), "the catalog")
        labels = labels[np.concatenate([*map(observed.rows, windows)])]
    return Evidence.of_events(table.periods, binned.events, np.repeat(windows, sizes), labels)


def _models(table: ScoreTable, sign: float) -> list[Scored]:
    models = []
    for name, values in table.values.items():
        scores = sign * values.to_numpy()
        if np.isnan(scores).all():
            raise InputError(f"the table has no score at all for {name}")
        at_events = None if table.events is None else scores
        models.append(Scored(str(name), scores, ~np.isnan(scores), event_scores=at_events))
    return models


def _doubt_of_catalog(evidence: Evidence) -> str:
    """A warning if windows with events do not score worse, as they must if those were scored."""
    with_events = evidence.timeline.event_counts > 0
    for model in evidence.models:
        hit, empty = (model.scores[model.present & rows] for rows in (with_events, ~with_events))
        if not (len(hit) and len(empty)) or np.median(hit) > np.quantile(empty, 0.75):
            return ""
    return (
        "the scores are hardly worse in windows with events than in the others; check that the "
        "catalog holds exactly the events that were scored"
    )


@documented
def rank_scores(
    table: Tables,
    *,
    log_likelihood: bool | None = None,
    catalog: Catalog | StrPath | None = None,
    events: Catalog | None = None,
    time: str | None = None,
    model: str | None = None,
    value: str | None = None,
    models: Sequence[str] | None = None,
    columns: Mapping[str, str | int] | None = None,
    day_first: bool | None = None,
    swap_latlon: bool = False,
    encoding: str | None = None,
    alpha: float = 0.05,
    units: str = "auto",
    sequences: ArrayLike | None = None,
    block_length: int | None = None,
    missing_events: float | None = None,
    monitoring: bool = False,
    num_simulations: int = 9999,
    seed: Seed = None,
) -> RankingResult:
    """Rank models by scores that were computed elsewhere, as `rank_forecasts` does.

    A wide table has a row per window and a column per model, with NaN or an empty cell where a
    model has no forecast. A long table has three columns: the window, the model and the score.
    Windows are named by their start times or by numbers, in the index or in a column such as
    "date". A column "end" shows whether they overlap.

    Scores by window do not show the aftershock sequences, so give the scored events as `catalog`.
    Without them, the independent observations are a few long groups of windows, and a model is at
    most "ahead", unless ``block_length=1`` declares the windows independent.

    A table by event has a row per event, with columns for its time, longitude, latitude and
    magnitude, unless `events` gives them. Each value is that event's term of the log-likelihood:
    the log of the intensity at the event, minus the integral of the intensity since the previous
    event. The gains are then added up by sequence, and the result's "windows" are events.

    Each model may also have its own table by event, as in EarthquakeNPP. The rows of the training
    period, which hold -inf or nothing, are skipped. The column "LL" is ranked; `value` chooses its
    temporal part "TLL" or its spatial part "SLL" instead.

    Args:
        table: A DataFrame, or the path of a CSV file. Or one for each model, in a dict by name or
            as a list of paths.
        log_likelihood: Whether higher values are better. By default they are in a table by event,
            and not in a table by window.
        catalog: For a table by window, the observed events or their file. Cut them to the models'
            region and magnitudes first, since the table does not state those.
        events: For a table by event, a catalog with one event for each row, in the same order.
        time: The column that names the windows, if it has no usual name.
        model: In a long table, the column of model names, if it has no usual name.
        value: In a long table, the column of scores, if it has no usual name.
        models: The columns to rank or, in a long table, the models' names. By default all columns
            but those of times, counts and places. A column that could be either is an error.
        columns: The name of any other column, where it is unusual, as in ``{"longitude": "x"}``
            or ``{"end": "last"}``. A number is a position, from 1.
        day_first: Whether 01/02/2024 is in February. Needed only if a file leaves it open.
        swap_latlon: Whether a table by event has latitudes where longitudes belong.
        encoding: The encoding of files that have no byte-order mark; by default UTF-8.
        alpha: The probability of a false difference between any two equally good models.
        units: "sequences" to add up the gains by earthquake sequence, or "groups" to add them up by
            groups of windows. "auto" chooses by the kind of table.
        sequences: Your own label for each event of `catalog`, or each row of a table by event.
        block_length: Treat this many consecutive rows as one independent observation; 1 if the rows
            are independent.
        missing_events: Your own allowance for the stress test: how many earthquakes in large
            sequences the period may have lacked. By default it follows from the catalog.
        num_simulations: The number of random sign patterns, and of bootstrap resamples.

    Returns:
        A `RankingResult`. In its tables a lower score is always better, and its `options` say which
        columns were used.

    See Also:
        `rank_forecasts` starts from the forecasts. `compare` explains the grades.

    Example:
        >>> import csep_scores as cs, numpy as np, pandas as pd
        >>> quakes = np.random.default_rng(1).exponential(size=100)
        >>> table = pd.DataFrame({"old": quakes + 0.2, "new": 1.01 * quakes})
        >>> table.loc[:19, "new"] = np.nan
        >>> cs.rank_scores(table, block_length=1, seed=1).verdict
        'new scores best. It is better than old.'
    """
    settings = VerdictOptions(
        alpha, units, block_length, num_simulations, resolve_seed(seed), missing_events, monitoring
    )
    models = [models] if isinstance(models, str) else models
    chosen = None if models is None else [str(name) for name in models]
    reading = Reading(
        columns=columns, day_first=day_first, swap_latlon=swap_latlon, encoding=encoding
    )
    choices = Choices(time=time, model=model, value=value, models=chosen, reading=reading)
    frame = tables_by_model(table, choices)
    if isinstance(frame, dict) and (events is not None or sequences is not None or model):
        raise InputError(
            f"with a table for each model, {keyword('events')}, {keyword('sequences')} and "
            f"{keyword('model')} do not apply"
        )
    is_by_event = isinstance(frame, dict) or events is not None or lists_events(frame)
    if events is None and is_by_event and not isinstance(frame, dict) and has_one_place(frame):
        if time is None and log_likelihood is None:
            raise InputError(
                f"every row has the same place. If the rows are windows, name their column with "
                f"{keyword('time')}, and if they are events pass {keyword('log_likelihood', True)} "
                f"or {keyword('log_likelihood', False)}"
            )
        is_by_event = time is None
    if is_by_event:
        if time is not None:
            raise InputError(
                f"{keyword('time')} is only for a table with a row per window; in a table with a "
                "row per event, call the column time"
            )
        if catalog is not None:
            raise InputError(
                f"{keyword('catalog')} is for a table with a row per window; a table with a row "
                f"per event takes {keyword('events')}"
            )
        read = (
            by_file(frame, choices) if isinstance(frame, dict) else by_event(frame, events, choices)
        )
        assert read.events is not None
        labels = None
        if sequences is not None and not isinstance(frame, dict):
            labels = checked_labels(sequences, len(frame.frame), "the table")[read.rows]
        evidence = Evidence.of_events(read.periods, read.events, np.arange(len(read.rows)), labels)
    elif isinstance(frame, dict) or units == "sequences":
        raise InputError(
            f"{keyword('units', 'sequences')} needs a table with a row per event; for a table "
            f"with a row per window, give {keyword('catalog')}"
        )
    else:
        read = by_window(frame, choices)
        if isinstance(catalog, str | os.PathLike):
            catalog = io.load_catalog(catalog, day_first=day_first, encoding=encoding)
        if catalog is not None:
            evidence = _with_catalog(read, catalog, sequences)
        elif sequences is not None:
            raise InputError(
                f"{keyword('sequences')} labels events, so a table with a row per window needs "
                f"{keyword('catalog')} too"
            )
        elif missing_events is not None:
            raise InputError(
                f"{keyword('missing_events')} adds to the observed events, so a table with a row "
                f"per window needs {keyword('catalog')} too"
            )
        else:
            evidence = Evidence([], timeline_of(read.periods), read.periods)
    check_fillers(read.values)
    log_likelihood = are_log_likelihoods(read, log_likelihood)
    evidence = replace(evidence, models=_models(read, -1.0 if log_likelihood else 1.0))

    row = "window" if read.events is None else "event"
    notes = [f"{m.name}: a score is infinite" for m in evidence.models if not m.finite]
    if catalog is not None:
        notes.append(_doubt_of_catalog(evidence))
    return RankingResult(
        name=f"Ranking by {'negative log-likelihood' if log_likelihood else 'score'}",
        evaluation="rank_scores",
        options={
            "log_likelihood": log_likelihood,
            "per": row,
            "models": list(read.values),
            "value": read.value_name,
            "unused_columns": list(read.unused),
            **settings.options(evidence),
        },
        **evidence.description() | ranking_fields(evidence, settings, notes=notes),
    )
