"""A ranking from scores that were computed elsewhere."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError, warn
from csep_scores._core.files import StrPath
from csep_scores._core.numerics.contrasts import Scored, Timeline
from csep_scores._core.observed import Catalog
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.periods import DAY, horizon_of, span
from csep_scores._core.tables.columns import plain_name
from csep_scores.comparisons._evidence import (
    Evidence,
    Settings,
    checked_labels,
    found_sequences,
    labelled_sequences,
)
from csep_scores.comparisons._score_tables import (
    ScoreTable,
    as_frame,
    by_event,
    by_window,
    lists_events,
)
from csep_scores.comparisons._standings import standings
from csep_scores.results import RankingResult


def _are_log_likelihoods(table: ScoreTable, stated: bool | None) -> bool:
    """Read with the wrong sign, a table would rank upside down, so a doubt is an error."""
    if stated is not None:
        return stated
    name, by_default = plain_name(table.value_name), table.events is not None
    negative = "nll" in name or "neg" in name or "score" in name or "loss" in name
    likelihood = not negative and (name == "ll" or "lik" in name)
    if negative if by_default else likelihood:
        raise InputError(
            f"is higher better in the column {table.value_name!r}? If so pass "
            "log_likelihood=True, and otherwise log_likelihood=False"
        )
    if not by_default and table.values.max(axis=None) < 0:
        warn(
            "all values are negative and are ranked as scores, the lowest first; if they are "
            "log-likelihoods, pass log_likelihood=True"
        )
    return by_default


def _evidence(table: ScoreTable, sign: float, labels: np.ndarray | None) -> Evidence:
    size, length = len(table.periods), span(table.periods).length
    days = None if length is None else length / DAY
    names = None
    if table.events is None:
        timeline = Timeline(np.arange(size) / size, days, horizon_of(table.periods))
    else:
        one_experiment = np.zeros(size, int)
        if labels is None:
            sequence = found_sequences(table.events, one_experiment)
        else:
            sequence, names = labelled_sequences(labels[table.rows], one_experiment)
        # Groups are of equal time: groups of equally many events would cut through sequences.
        elapsed = table.events.origin_time - table.events.origin_time[0]
        positions = elapsed / (elapsed[-1] + 1) * (1 - 1e-6)
        timeline = Timeline(positions, days, event_window=np.arange(size), event_sequence=sequence)
    models = []
    for name, values in table.values.items():
        scores = sign * values.to_numpy()
        if np.isnan(scores).all():
            raise InputError(f"the table has no score at all for {name}")
        at_events = None if table.events is None else scores
        models.append(Scored(str(name), scores, ~np.isnan(scores), event_scores=at_events))
    return Evidence(models, timeline, table.periods, table.events, names)


@documented
def rank_scores(
    table: "pd.DataFrame | StrPath",
    *,
    log_likelihood: bool | None = None,
    events: Catalog | None = None,
    time: str | None = None,
    model: str | None = None,
    value: str | None = None,
    alpha: float = 0.05,
    units: str = "auto",
    sequences: ArrayLike | None = None,
    block_length: int | None = None,
    num_simulations: int = 9999,
    seed: Seed = None,
) -> RankingResult:
    """Rank models by scores that were computed elsewhere, as `rank_forecasts` does.

    A wide table has a row per window and a column per model, with NaN or an empty cell where a
    model has no forecast. A long one has a column each for the window, the model and the score.
    Windows are named by their start times or by numbers, in the index or in a column such as
    "date"; a column "end" tells whether they overlap. Models are compared over groups of
    consecutive windows, and taken to be updated as time goes on.

    A table by window shows no sequences, so its robust grade knows only the groups that were
    observed. It is a weaker guard than that of `rank_forecasts`, and may grade a lead higher.

    A table by event has a row per event instead, and columns for its time, longitude, latitude
    and magnitude, unless `events` gives them. Each value is the event's whole term of the
    log-likelihood: its log intensity, less the integral since the event before. The groups are
    then equal spans of time, and what the result says of windows holds for events.

    Args:
        table: A DataFrame, or the path of a CSV file.
        log_likelihood: Whether higher is better. By default it is for a table by event only.
        events: A catalog with one event for each row of the table, in the same order.
        time: The column that names the windows, if it has no usual name.
        model: The same for a long table's column of model names.
        value: The same for its column of scores.
        alpha: The chance that any two equally good models are told apart.
        units: "sequences" compares a table by event over earthquake sequences, which suits
            models that are constant in time.
        sequences: For a table by event, your own label for each row's sequence.
        block_length: Take so many consecutive rows as one unit; 1 if they are independent. For
            forecasts that were never updated, make it at least an eighth of the rows.
        num_simulations: The number of random sign patterns, and of resamples.

    Returns:
        A `RankingResult`. Its scores are always lower for the better model.

    Example:
        >>> import csep_scores as cs, numpy as np, pandas as pd
        >>> quakes = np.random.default_rng(1).exponential(size=100)
        >>> table = pd.DataFrame({"old": quakes + 0.2, "new": 1.01 * quakes})
        >>> table.loc[:19, "new"] = np.nan
        >>> cs.rank_scores(table, seed=1).verdict
        'new scores best. It is better than old.'
    """
    settings = Settings.checked(
        alpha=alpha,
        units=units,
        block_length=block_length,
        num_simulations=num_simulations,
        seed=resolve_seed(seed),
        labelled=sequences is not None,
    )
    frame = as_frame(table)
    if events is not None or lists_events(frame):
        if time is not None:
            raise InputError("time= is for a table by window; an event's time has a usual name")
        read = by_event(frame, events, model=model, value=value)
    elif sequences is not None or units == "sequences":
        raise InputError("only a table by event can be compared over sequences")
    else:
        read = by_window(frame, time=time, model=model, value=value)
    labels = None if sequences is None else checked_labels(sequences, len(frame), "the table")
    log_likelihood = _are_log_likelihoods(read, log_likelihood)
    evidence = _evidence(read, -1.0 if log_likelihood else 1.0, labels)

    row = "window" if read.events is None else "event"
    notes = [f"{m.name}: a score is infinite" for m in evidence.models if not m.finite]
    return RankingResult(
        name=f"Ranking by {'negative log-likelihood' if log_likelihood else 'score'}",
        evaluation="rank_scores",
        options={"log_likelihood": log_likelihood, "per": row, **settings.options(evidence)},
        **evidence.description() | standings(evidence, settings, notes=notes),
    )
