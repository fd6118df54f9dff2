"""How any two models stand, always by the score that judges that pair."""

from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Self

import numpy as np

from csep_scores.report._names import score_in_words, score_name
from csep_scores.results import ExperimentResults, RankingResult, Result, VerdictResult
from csep_scores.verdicts.grades import Grade, Stress, these_sequences

# The scores that are minus a log-probability. The last stands for a table of log-likelihoods.
_LOG_SCORES = "poisson_score", "log_score", "log_likelihood"


def _score_key(result: Result) -> str:
    """The score of a comparison or a ranking."""
    is_table_of_likelihoods = result.options.get("log_likelihood")
    return "log_likelihood" if is_table_of_likelihoods else str(result.options.get("score", ""))


def _grade(text: str) -> Grade:
    return Grade.NO_FINITE_SCORE if text == Grade.NOT_VALID else Grade(text)


def _negated(interval: tuple[float, float]) -> tuple[float, float]:
    return -interval[1], -interval[0]


@dataclass(frozen=True)
class Lead:
    """What `model` gains over `other` in the windows that both have. It may be negative.

    Attributes:
        events: The observed events in those windows; 0 if there are none or they are not known.
        information_gain: Per earthquake, whichever score judges the pair; NaN if not finite.
        row: What the windows are called.
        conditional_interval: Of the gain per earthquake, for these sequences only; else NaN.
        information_interval: The same for the information gain.
        score_key: The score's name in the registry; `score` has it in words.
    """

    model: str
    other: str
    score: str
    grade: Grade
    windows: int
    events: int
    total: float = np.nan
    interval: tuple[float, float] = (np.nan, np.nan)
    pvalue: float = np.nan
    robust_pvalue: float = np.nan
    units: str = ""
    n_units: int = 0
    information_gain: float = np.nan
    row: str = "window"
    conditional_interval: tuple[float, float] = (np.nan, np.nan)
    information_interval: tuple[float, float] = (np.nan, np.nan)
    stress: Stress = field(default_factory=Stress)
    score_key: str = ""

    @classmethod
    def of_verdict(cls, verdict: VerdictResult) -> Self:
        grade = _grade(verdict.grade)
        # Overlapping windows count an event more than once.
        each = verdict.gain_per_earthquake
        events = verdict.gain / each if each and np.isfinite(each) else verdict.n_observed
        return cls(
            model=verdict.sim_name[0],
            other=verdict.sim_name[1],
            score=score_name(verdict),
            grade=grade if verdict.gain > 0 else grade.reversed,
            windows=len(verdict.windows),
            events=round(events),
            total=verdict.gain,
            interval=verdict.gain_interval,
            pvalue=verdict.pvalue,
            robust_pvalue=verdict.robust_pvalue,
            units=verdict.units,
            n_units=verdict.n_units,
            information_gain=verdict.information_gain,
            row=verdict.options.get("per", "window"),
            conditional_interval=verdict.conditional_interval,
            information_interval=verdict.information_interval,
            stress=Stress(*(getattr(verdict, name) for name in Stress._fields)),
            score_key=_score_key(verdict),
        )

    def reversed(self) -> Self:
        return replace(
            self,
            model=self.other,
            other=self.model,
            grade=self.grade.reversed,
            total=-self.total,
            interval=_negated(self.interval),
            conditional_interval=_negated(self.conditional_interval),
            information_interval=_negated(self.information_interval),
            information_gain=-self.information_gain,
        )

    @property
    def per(self) -> str:
        return "earthquake" if self.events and self.row != "count" else self.row

    @property
    def is_conditional(self) -> bool:
        """Whether it has too few sequences for a test, but an interval that holds for those."""
        return self.grade == Grade.TOO_FEW_UNITS and not np.isnan(self.conditional_interval[0])

    @property
    def scope(self) -> str:
        """What a conditional interval holds for."""
        return f"for {these_sequences(self.n_units, self.units)} only"

    @property
    def gain(self) -> tuple[float, float, float]:
        """The gain and the ends of its interval, per earthquake or else per window."""
        count = (self.events if self.per == "earthquake" else self.windows) or np.nan
        if self.is_conditional:
            return self.total / count, *self.conditional_interval
        return self.total / count, self.interval[0] / count, self.interval[1] / count

    @property
    def tests_probability(self) -> bool:
        """Whether the gain that was tested is a log-probability per earthquake."""
        return self.per == "earthquake" and self.score_key in _LOG_SCORES

    @property
    def log_factor(self) -> float:
        """The logarithm of the probability gain per earthquake; NaN if it is not known."""
        return self.gain[0] if self.tests_probability else self.information_gain

    @property
    def log_factor_interval(self) -> tuple[float, float]:
        """NaN if `log_factor` has none of the kind that `gain` has."""
        if self.tests_probability:
            return self.gain[1:]
        return self.information_interval if self.is_conditional else (np.nan, np.nan)

    @property
    def measure(self) -> str:
        """Only the Poisson score's gain is the information gain."""
        if self.score_key == "poisson_score":
            return f"information gain per {self.per}"
        score = self.score.removeprefix("negative ").partition(" by ")[0].partition(" of log")[0]
        return f"{score} gain per {self.per}"


def _untested_leads(ranking: RankingResult) -> list[Lead]:
    """A ranking from the first release has mean scores over shared windows, and no verdicts."""
    scores, windows = list(ranking.table["score"].items()), len(ranking.windows)
    shared = score_name(ranking), Grade.NOT_TESTED, windows, ranking.n_observed
    return [
        Lead(model, other, *shared, total=(theirs - own) * windows, score_key=_score_key(ranking))
        for index, (model, own) in enumerate(scores)
        for other, theirs in scores[index + 1 :]
    ]


def _leads(ranking: RankingResult) -> list[Lead]:
    if ranking.pairs is None:
        return _untested_leads(ranking)
    by_pair = ranking.window_gains is not None
    # Earlier releases saved fewer columns.
    ends = "conditional_lower", "conditional_upper", "information_lower", "information_upper"
    added = dict.fromkeys(["information_gain", *ends], np.nan) | Stress()._asdict()
    pairs = ranking.pairs.assign(**{k: v for k, v in added.items() if k not in ranking.pairs})
    return [
        Lead(
            model=pair.model,
            other=pair.other,
            score=score_in_words(pair.score) if by_pair and pair.score else score_name(ranking),
            grade=_grade(pair.grade),
            windows=pair.windows,
            events=pair.events,
            total=pair.gain,
            interval=(pair.lower, pair.upper),
            pvalue=pair.pvalue,
            robust_pvalue=pair.robust_pvalue,
            units=pair.units,
            n_units=pair.n_units,
            information_gain=pair.information_gain,
            row=ranking.options.get("per", "window"),
            conditional_interval=(pair.conditional_lower, pair.conditional_upper),
            information_interval=(pair.information_lower, pair.information_upper),
            stress=Stress(pair.missing_events, pair.break_even_events, pair.largest_sequence),
            score_key=pair.score.partition(":")[0]
            if by_pair and pair.score
            else _score_key(ranking),
        )
        for pair in pairs.itertuples()
    ]


class Pairwise:
    """A ranking in which each pair of gridded models keeps its verdict by the Poisson score.

    Attributes:
        order: The ranked models, the leader first.
        finite: Those with a finite score.
    """

    def __init__(self, ranking: RankingResult, gridded: RankingResult | None) -> None:
        self.ranking, self.gridded = ranking, gridded
        self.order: list[str] = list(ranking.table.index)
        self.finite: list[str] = list(ranking.table.index[np.isfinite(ranking.table["score"])])
        self.leader, self.score = self.order[0], score_name(ranking)
        # A table of scores may have a row for each event, and not for each window.
        self.row: str = ranking.options.get("per", "window")
        self._leads = {}
        for lead in _leads(ranking) + (_leads(gridded) if gridded else []):
            self._leads[lead.model, lead.other] = lead
            self._leads[lead.other, lead.model] = lead.reversed()

    @classmethod
    def of(cls, results: ExperimentResults) -> Self | None:
        return None if results.ranking is None else cls(results.ranking, results.gridded_ranking)

    def lead(self, model: str, other: str) -> Lead:
        return self._leads[model, other]

    def leads_of(self, model: str) -> list[Lead]:
        return [self.lead(model, other) for other in self.order if other != model]

    def leads(self) -> list[Lead]:
        """Each pair once, the higher-ranked model first."""
        return [self.lead(*pair) for pair in combinations(self.order, 2)]

    @property
    def is_conditional(self) -> bool:
        """Whether no pair has a grade, and intervals for the observed sequences stand instead."""
        finite = [lead for lead in self.leads() if np.isfinite(lead.total)]
        return bool(finite) and all(lead.is_conditional for lead in finite)

    def unlinked(self) -> list[str]:
        """The models that no chain of shared windows links with the leader."""
        return [lead.other for lead in self.leads_of(self.leader) if lead.grade == Grade.NOT_LINKED]

    def judge(self, model: str, other: str) -> RankingResult:
        """The ranking whose score judges this pair."""
        if self.gridded is not None and {model, other} <= set(self.gridded.table.index):
            return self.gridded
        return self.ranking

    def decisive(self) -> RankingResult | None:
        """The ranking whose `deciding` units are those of the leader's lead, if any is."""
        if self.ranking.runner_up is None:
            return None
        judge = self.judge(self.leader, self.ranking.runner_up)
        return judge if judge.table.index[0] == self.leader and judge.decided_by else None

    def may_be_best(self) -> list[str]:
        """The models that no other is ahead of."""

        def is_beaten(model: str) -> bool:
            infinite = not np.isfinite(self.judge(model, model).table.loc[model, "score"])
            return infinite or any(x.grade.reversed.leads for x in self.leads_of(model))

        return [model for model in self.finite if not is_beaten(model)]


def models_in_order(results: ExperimentResults, pairwise: Pairwise | None) -> list[str]:
    """The best first, and those that were not ranked last."""
    return list(dict.fromkeys([*(pairwise.order if pairwise else []), *results.models.index]))
