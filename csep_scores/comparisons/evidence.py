"""All that a verdict rests on: the models' scores, the windows and the events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError, check_choice, check_count, check_probability, warn
from csep_scores._core.events import Events
from csep_scores._core.parallel import simulation_count
from csep_scores._core.periods import Period, horizon_of, span, time_within
from csep_scores._core.times import DAY
from csep_scores._core.wording import keyword
from csep_scores.engine.inputs import Fields
from csep_scores.engine.sequences import are_replicates, numbered_sequences
from csep_scores.results import ScoreResult
from csep_scores.scores.selection import Score
from csep_scores.stats.repeated_looks import at_every_look
from csep_scores.stats.sign_flips import FlipTest, flip_tests
from csep_scores.verdicts.gains import Gains
from csep_scores.verdicts.pairs import Pair, pair_of
from csep_scores.verdicts.scored import Scored, Timeline, TimelineEvents
from csep_scores.verdicts.units import UNITS, UnitChoice
from csep_scores.verdicts.window_groups import fewest_groups

ScoreOptions = Mapping[str, object]


@dataclass(frozen=True)
class Scoring:
    """What `compare` and `rank_forecasts` were given to judge the models by."""

    catalog: Catalogs
    score: Score
    options: ScoreOptions
    sequences: ArrayLike | None
    seed: int


@dataclass
class VerdictOptions:
    """The options that all verdicts share."""

    alpha: float
    units: str
    block_length: int | None
    num_simulations: int
    seed: int
    missing_events: float | None = None
    monitoring: bool = False

    def __post_init__(self) -> None:
        check_probability("alpha", self.alpha)
        check_choice("units", self.units, UNITS)
        if not isinstance(self.monitoring, bool | np.bool_):
            raise InputError(f"monitoring must be True or False, not {self.monitoring!r}")
        self.num_simulations = size = simulation_count(self.num_simulations)
        if self.alpha * (size + 1) < 1:
            warn(f"{keyword('num_simulations', size)} is too low to ever reject at {self.alpha:g}")
        if (missing := self.missing_events) is not None:
            if (
                isinstance(missing, bool)
                or not isinstance(missing, Real)
                or not 0 <= missing < 1e15
            ):
                raise InputError(
                    f"{keyword('missing_events')} must be a number of earthquakes below 1e15, not "
                    f"{missing!r}"
                )
            self.missing_events = float(missing)
        if self.block_length is not None:
            self.block_length = check_count("block_length", self.block_length)
            if self.units == "sequences":
                raise InputError(
                    f"block_length is for groups of windows, not {keyword('units', 'sequences')}"
                )

    def options(self, evidence: "Evidence") -> Fields:
        """What a result records."""
        return {
            "alpha": self.alpha,
            "units": self.units,
            "sequences": None if evidence.labels is None else "given",
            "block_length": self.block_length,
            "missing_events": self.missing_events,
            "monitoring": self.monitoring,
            "horizon": evidence.timeline.horizon,
            "num_simulations": self.num_simulations,
        }


@dataclass(frozen=True, eq=False)
class Evidence:
    """Models on one timeline.

    Attributes:
        periods: The timeline's windows.
        events: The timeline's events, if they are known.
        labels: The user's own label of each sequence, if there are any.
        by_pair: If no one score suits all pairs, each pair's two models as its own score sees
            them. The scores of `models` are then their mean losses to the others.
    """

    models: list[Scored]
    timeline: Timeline
    periods: list[Period]
    events: Events | None = None
    labels: np.ndarray | None = None
    by_pair: Mapping[tuple[Scored, Scored], tuple[Scored, Scored]] = field(default_factory=dict)

    @classmethod
    def of_events(
        cls, periods: list[Period], events: Events, window: np.ndarray, labels: np.ndarray | None
    ) -> "Evidence":
        """The evidence before any model is added. The events are listed window by window."""
        replicates = are_replicates(periods)
        experiment = window if replicates else np.zeros_like(window)
        overlap = not replicates and horizon_of(periods) > 1
        identity = _identities(events) if overlap else np.arange(len(events))
        once = np.unique(identity, return_index=True)[1]
        own_labels = None if labels is None else labels[once]
        sequence = numbered_sequences(events.take(once), experiment[once], own_labels)[identity]
        first = np.unique(sequence, return_index=True)[1]
        is_aftershock = identity != identity[first][sequence]
        day = events.origin_time / DAY
        known = TimelineEvents(window, sequence, is_aftershock, identity, events.magnitude, day)
        names = None if labels is None else np.array([*map(str, labels[first])], dtype=object)
        return cls([], timeline_of(periods, known, replicates), periods, events, names)

    def sides(self, first: int, second: int) -> tuple[Scored, Scored]:
        """The two models of a pair, with the score and the windows on which it is compared."""
        pair = self.models[first], self.models[second]
        return self.by_pair.get(pair, pair)

    def description(self) -> Fields:
        """The fields of a result that count the events in all models' windows together."""
        fields: Fields = {}
        if self.events is not None:
            count = len(self.events)
            if self.timeline.horizon > 1:
                count = len(distinct(self.events))
            fields["n_observed"] = count
            fields["obs_catalog_repr"] = f"{count} events, {span(self.periods)}"
        return fields

    def time_covered(self, present: np.ndarray) -> float:
        """The share of the time in these windows; that of the rows, if they have no lengths."""
        are_spans = self.is_a_time_series and all(period.length for period in self.periods)
        if present.all() or self.timeline.replicates or not are_spans:
            return float(present.mean())
        return time_within([*compress(self.periods, present)]) / time_within(self.periods)

    def events_covered(self, present: np.ndarray) -> float:
        """The share of the earthquakes in these windows; NaN if none are known."""
        events = self.timeline.events
        if events is None or not len(events.identity):
            return np.nan
        in_own = np.bincount(events.identity, present[events.window]) > 0
        return float(in_own.mean())

    def pair(self, gains: Gains, choice: UnitChoice, missing_events: float | None) -> Pair:
        """Two models' gains in units, with the handicap of the winner."""
        return pair_of(gains, choice, missing_events)

    def unit_labels(self, pair: Pair) -> np.ndarray | None:
        """The name of each of a pair's units, if they have any."""
        return self.labels if pair.units.of_window is None else None

    @property
    def is_a_time_series(self) -> bool:
        """Whether the windows follow each other, so that blocks of them can be resampled."""
        return True

    def tested(
        self, indices: Sequence[tuple[int, int]], settings: VerdictOptions
    ) -> list[tuple[Pair, FlipTest]]:
        """The tests of these pairs of models, corrected for their number."""
        horizon, block_length = self.timeline.horizon, settings.block_length
        if block_length is not None and horizon > 1 and block_length < 2 * horizon:
            warn(
                f"{horizon} consecutive windows overlap, so blocks of "
                f"{keyword('block_length', block_length)} share many events and the p-values are "
                "too small"
            )
        fewest = fewest_groups(settings.alpha, len(indices))
        choice = UnitChoice(settings.units, block_length, fewest)
        gains = (Gains(*self.sides(*pair), self.timeline) for pair in indices)
        pairs = [self.pair(each, choice, settings.missing_events) for each in gains]
        tests = flip_tests(
            [pair.contrast for pair in pairs],
            alpha=settings.alpha,
            num_simulations=settings.num_simulations,
            seed=settings.seed,
        )
        if settings.monitoring:
            pairs = [replace(pair, is_monitored=True) for pair in pairs]
            tests = [
                at_every_look(pair.contrast, test, settings.alpha, len(pairs))
                for pair, test in zip(pairs, tests, strict=True)
            ]
        return list(zip(pairs, tests, strict=True))


class Gathered(NamedTuple):
    """The arrays that are tested, and each model's `ScoreResult`, which describes the outcome."""

    evidence: Evidence
    scores: list[ScoreResult]


def timeline_of(
    periods: list[Period], events: TimelineEvents | None = None, replicates: bool = False
) -> Timeline:
    lengths = np.array([(period.length or DAY) / DAY for period in periods])
    days = (span(periods).length or 0) / DAY or len(periods)
    return Timeline(lengths, days, horizon_of(periods), replicates, events)


def _identities(events: Events) -> np.ndarray:
    """Equal for the rows of one event, which overlapping windows list more than once."""
    columns = [events.origin_time, events.longitude, events.latitude, events.magnitude]
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def distinct(events: Events) -> np.ndarray:
    """The rows that list an event for the first time."""
    return np.unique(_identities(events), return_index=True)[1]
