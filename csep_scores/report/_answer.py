"""An experiment's answer in plain words. It rests on the rankings, never on a classical test."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from csep_scores._core.wording import (
    TOO_FEW_FOR_PLACE,
    agreeing,
    counted,
    joined,
    not_enough_data,
    notes_of,
)
from csep_scores.report._consistency import ASPECTS, by_fault, doubtful_area
from csep_scores.report._explanations import lead_in_parts
from csep_scores.report._names import (
    bins_in_name,
    capitalised,
    factor,
    number_text,
    percentage,
    plain_times,
    score_name,
    shortened,
    stated_pvalue,
)
from csep_scores.report._pairwise import Lead, Pairwise, models_in_order
from csep_scores.report._ranges import coverage_in_words
from csep_scores.results import DiagnosticResult, ExperimentResults
from csep_scores.stats.sign_flips import units_needed
from csep_scores.verdicts.grades import (
    MAY_BE_ONE_SEQUENCE,
    SENTENCES,
    STANDINGS,
    TESTED,
    Grade,
    these_sequences,
)

# With its heading, the answer has at most 150 words.
_MOST_WORDS = 145
_LONGEST_NAME = 48
_MOST_WORDS_IN_A_NAME = 4
# A sequence with less of the lead did not decide it.
_LEAST_SHARE = 0.1
# The answer tells of missing windows that hold this share of the events.
_MANY_EVENTS = 0.1
# The parts that may go if the answer is too long, the least needed first.
_DISPENSABLE = (
    "infinite",
    "others",
    "decided",
    "disagreement",
    "score_margin",
    "alarms",
    "component",
    "break_even",
    "against_baselines",
    "consistency",
    "incomplete",
    "coverage",
    "margin",
)

_LEVEL_AND_MAY_BE_BEST = "It shows no clear difference from {}, which may also be the best."


@dataclass(frozen=True)
class Answer:
    """
    Attributes:
        alert: What a reader must know before anything else; often empty.
        headline: Who leads, and how surely.
        paragraphs: The size and the certainty of the lead; consistency; and any caveats.
    """

    alert: str
    headline: str
    paragraphs: list[str]

    @property
    def words(self) -> int:
        return len(" ".join([self.alert, self.headline, *self.paragraphs]).split())


def _name(model: str) -> str:
    words = shortened(model, _LONGEST_NAME).split()
    if len(words) > _MOST_WORDS_IN_A_NAME:
        words = [*words[:2], "...", words[-1]]
    return " ".join(words)


@dataclass(frozen=True)
class _Writer:
    """Each method gives a sentence, or nothing. Lists of more than `most_names` are counted."""

    results: ExperimentResults
    pairwise: Pairwise | None
    most_names: int

    def listed(self, models: list[str]) -> str:
        if len(models) <= max(self.most_names, 1):
            return joined([*map(_name, models)])
        named = [*map(_name, models[: max(self.most_names - 1, 0)])]
        rest = len(models) - len(named)
        return joined([*named, f"{rest} others"]) if named else f"{rest} models"

    def few(self, models: list[str]) -> str:
        """All their names, or else their number."""
        if len(models) <= max(self.most_names, 1):
            return self.listed(models)
        return counted(len(models), "model")

    def alert(self) -> str:
        models = self.results.models[self.results.models["windows"] > 0]
        if models.empty:
            return ""
        no_events = (models["observed"] == 0).all()
        empty = list(models.index[models["expected"] == 0])
        check = "Check the region, the magnitudes, the period, and the order of the coordinates."
        if len(empty) == len(models):
            kind = "observed and no expected" if no_events else "expected"
            return f"No {kind} event is left to evaluate, so the results mean nothing. {check}"
        nothing = f"No event is expected by {self.listed(empty)}. " if empty else ""
        if no_events:
            return (
                "No observed event is left to evaluate, so the scores merely favour the forecasts "
                f"that expect the fewest events. {nothing}{check}"
            )
        return nothing + check if nothing else ""

    def headline(self) -> str:
        pairwise = self.pairwise
        if not self.results.settings["windows"]:
            return "Nothing can be evaluated yet: every window is pending."
        if pairwise is None:
            windows = self.results.models["windows"]
            if (windows > 0).sum() > 1 and windows.sum() == self.results.settings["windows"]:
                return "No two models share a window, so they cannot be compared."
            return self._by_area() or "The models were not ranked."
        leader, score = _name(pairwise.leader), pairwise.score
        if len(pairwise.order) == 1 and (self.results.models["type"] == "alarm").any():
            return self._by_area() or f"{leader} is the only model with a score."
        if len(pairwise.order) == 1:
            return f"{leader} is the only model, so there is nothing to rank it against."
        if not pairwise.finite:
            return f"No model has a finite {score}, so they cannot be ranked by it."
        if len(pairwise.finite) == 1:
            return f"{leader} is the only model with a finite {score}."
        if rival := self._rival():
            return (
                f"The scores disagree: {leader} leads by the {score}, but among the gridded "
                f"models {_name(rival)} leads by the Poisson score."
            )
        first = pairwise.ranking.table["score"].iloc[0]
        linked = [model for model in pairwise.order[1:] if model not in pairwise.unlinked()]
        if tied := [m for m in linked if pairwise.ranking.table.loc[m, "score"] == first]:
            return f"{self.listed([pairwise.leader, *tied])} share the best {score}."
        grades = {lead.grade for lead in self._leads()}
        if pairwise.unlinked():
            return (
                f"Not all models can be compared. {leader} did best among those that shared "
                "windows link with it."
            )
        if grades == {Grade.BETTER}:
            return f"{leader} is the best model."
        if all(grade.leads for grade in grades):
            return f"{leader} is ahead in this period."
        if all(lead.is_conditional for lead in self._leads()):
            most = max(self._leads(), key=lambda lead: lead.n_units)
            where = these_sequences(most.n_units, most.units)
            if all(lead.gain[1] > 0 for lead in self._leads()):
                return f"{leader} clearly did best in {where}."
            return f"{leader} did best in {where}, but not clearly."
        if grades == {Grade.TOO_FEW_UNITS}:
            return (
                f"{leader} did best in this period, but there is not enough data to tell whether "
                "it is the better model."
            )
        if grades == {Grade.NOT_TESTED}:
            return f"{leader} has the best {score}."
        return f"{leader} did best in this period, but it is not clearly the best model."

    def _roc(self) -> DiagnosticResult | None:
        roc = self.results.diagnostics.get("", {}).get("roc_diagram")
        return roc if roc is not None and roc.status == "normal" else None

    def _by_area(self) -> str:
        if (roc := self._roc()) is None:
            return ""
        areas = roc.data["table"]["auc"]
        best = _name(areas.idxmax())
        if len(areas) == 1:
            return f"The area under the ROC curve of {best} is {areas.max():.3f}."
        return f"{best} has the largest area under the ROC curve: {areas.max():.3f}."

    def alarms(self) -> str:
        """What can be said of the models that no score ranks."""
        models, roc = self.results.models, self._roc()
        if roc is None or not (alarms := list(models.index[models["type"] == "alarm"])):
            return ""
        table, benchmark = roc.data["table"].dropna(subset="gain"), roc.data["benchmark"]
        clear = table["gain"][table["pvalue"] <= self.results.settings["alpha"]]
        reference = _name(benchmark) if benchmark else "a random order"
        findings = [
            f"{self.few(own)} {agreeing(len(own), 'does', 'do')} clearly {word} than {reference}"
            for word, sign in (("better", 1), ("worse", -1))
            if (own := list(clear.index[sign * clear > 0]))
        ]
        found = ", and ".join(findings) or f"no model differs clearly from {reference}"
        found = f"By the area under the ROC curve, {found}."
        found = f"{capitalised(roc.reason)}." if roc.reason else found
        return (
            f"The alarms of {self.few(alarms)} only order the cells, so no proper score applies. "
            f"{found}"
        )

    def _rival(self) -> str | None:
        """The best of the gridded models, if another gridded one heads the whole ranking."""
        if self.pairwise is None or self.pairwise.gridded is None:
            return None
        ranks, leader = self.pairwise.gridded.table["rank"], self.pairwise.leader
        return ranks.index[0] if ranks.get(leader, 1) > 1 else None

    def _leads(self) -> list[Lead]:
        if self.pairwise is None or not self.pairwise.finite:
            return []
        leads = self.pairwise.leads_of(self.pairwise.leader)
        return [lead for lead in leads if lead.other in self.pairwise.finite]

    def _subject(self) -> str:
        """The headline may name several models, so the next sentence names the leader."""
        return _name(self.pairwise.leader) if self.pairwise else ""

    def _quoted_leads(self) -> list[Lead]:
        """The lead over the runner-up and, by the same score, over the benchmark or the third."""
        leads = [lead for lead in self._leads() if np.isfinite(lead.total) and lead.total]
        benchmark = self.results.settings.get("benchmark")
        return leads[:1] + [
            lead
            for lead in leads[1:]
            if lead.measure == leads[0].measure and (lead.other == benchmark or len(leads) == 2)
        ]

    def _interval(self, lead: Lead, ends: Sequence[float], written: Callable[[float], str]) -> str:
        if not np.isfinite(ends).all():
            return ""
        level = 100 * (1 - self.results.settings["alpha"])
        scope = f", {lead.scope}" if lead.is_conditional else ""
        return f"{level:g}% interval {written(ends[0])} to {written(ends[1])}{scope}"

    def _has_factor(self) -> bool:
        return any(np.isfinite(lead.log_factor) for lead in self._quoted_leads()[:1])

    def margin(self) -> str:
        """The lead as a factor in probability per earthquake or, failing that, in the score."""
        if not self._has_factor():
            return self._in_score("By the {}, {} gains")
        lead, *others = self._quoted_leads()
        if lead.log_factor < 0 and not lead.tests_probability:
            return (
                f"{self._in_score('By the {}, {} gains')} The probability per earthquake, which is "
                f"not tested, points the other way: it was {factor(-lead.log_factor)} times as "
                f"high under {_name(lead.other)}."
            )
        details = [self._interval(lead, lead.log_factor_interval, factor)]
        details.append(
            f"information gain{bins_in_name(lead.score)} {number_text(lead.log_factor, 2)}"
        )
        text = (
            f"The probability per earthquake was {factor(lead.log_factor)} times as high under "
            f"{self._subject()} as under {_name(lead.other)} ({notes_of(*details)})"
        )
        for other in others:
            if np.isfinite(other.log_factor):
                text += f", and {factor(other.log_factor)} times as high as under "
                text += _name(other.other)
        return f"{text}."

    def score_margin(self) -> str:
        """The gain that was tested, where `margin` has given another."""
        if not self._has_factor():
            return ""
        lead = self._quoted_leads()[0]
        if lead.tests_probability or lead.log_factor < 0 or lead.grade not in TESTED:
            return ""
        return self._in_score("The test uses the {}, by which {} gains")

    def _in_score(self, opening: str) -> str:
        if not (leads := self._quoted_leads()):
            return ""
        lead, is_unnamed = leads[0], leads[0].score == "score"
        text = opening.format("table's scores" if is_unnamed else lead.score, self._subject())
        text += f" {number_text(lead.gain[0], 2)} per {lead.per} over {_name(lead.other)}"
        if interval := self._interval(lead, lead.gain[1:], lambda end: number_text(end, 2)):
            text += f" ({interval})"
        for other in leads[1:]:
            text += f", and {number_text(other.gain[0], 2)} over {_name(other.other)}"
        if is_unnamed and lead.per == "earthquake":
            text += (
                ". If the scores are negative log-likelihoods, that is a probability gain of "
                + joined([factor(each.gain[0]) for each in leads])
            )
        return f"{text}."

    def _too_little_data(self, leads: list[Lead]) -> str:
        lead = max(leads, key=lambda each: each.n_units)
        needed = units_needed(self.results.settings["alpha"])
        if all(each.is_conditional for each in leads) and lead.n_units < needed:
            return (
                "Whether the lead would hold in other sequences cannot be tested: that takes at "
                f"least {needed} independent {lead.units}, and the period has {lead.n_units}."
            )
        text = f"{capitalised(not_enough_data(lead.n_units, lead.units, needed))}."
        options = self.pairwise.ranking.options if self.pairwise else {}
        if lead.units == "sequences" or not lead.events or options.get("block_length"):
            return text
        if lead.windows == 1:
            return (
                f"The {lead.score} is known only for whole windows, and there is just one. To test "
                "the lead, split the period with --window."
            )
        if lead.n_units == 1 < lead.windows and options.get("horizon") == 1:
            return (
                "One earthquake sequence dominates the whole period, and a test needs at least "
                f"{needed} independent sequences."
            )
        return f"{text} The windows that one earthquake sequence dominates count as one group."

    def grades(self) -> str:
        leads = self._leads()
        grades = {lead.grade for lead in leads}
        if grades == {Grade.NOT_TESTED}:
            return (
                "These saved results hold no verdict that allows for aftershocks: evaluate again."
            )
        if grades == {Grade.TOO_FEW_UNITS}:
            return self._too_little_data(leads)
        stands = dict(SENTENCES)
        if self._others() == [x.other for x in leads if x.grade == Grade.UNCLEAR]:
            stands[Grade.UNCLEAR] = _LEVEL_AND_MAY_BE_BEST
        sentences = []
        for grade, wording in stands.items():
            if own := [lead for lead in leads if lead.grade == grade]:
                named = self.listed if wording == _LEVEL_AND_MAY_BE_BEST else self.few
                others = named([lead.other for lead in own])
                if len(own) == 1 and grade in (Grade.BETTER, Grade.WORSE):
                    others += f" (robust {stated_pvalue(own[0].robust_pvalue)})"
                elif len(own) == 1 and grade in TESTED:
                    others += f" ({stated_pvalue(own[0].pvalue)})"
                sentences.append(wording.format(others))
        text = " ".join(sentences)
        if any(x.grade == Grade.AHEAD and x.robust_pvalue == 1 and not x.events for x in leads):
            text += f' {MAY_BE_ONE_SEQUENCE}. Give them with --catalog, which "better" needs too.'
        return re.sub(r"^It\b", lambda _: self._subject(), text)

    def component(self) -> str:
        lead = lead_in_parts(self.results, self.pairwise)
        if lead is None or lead.result.is_limited_by_catalogs:
            return ""
        largest = max(lead.parts, key=lead.parts.__getitem__)
        return f"The Poisson gain over {_name(lead.other)} is largest by {largest}."

    def break_even(self) -> str:
        """What would undo the least safe of the leads that fail the stress test."""
        ahead = [lead for lead in self._leads() if lead.grade == Grade.AHEAD]
        for lead in sorted(ahead, key=lambda lead: lead.stress.break_even_events)[:1]:
            if clause := lead.stress.in_words(_name(lead.other), lead.grade):
                return f"{capitalised(clause)}."
        return ""

    def _others(self) -> list[str]:
        best = self.pairwise.may_be_best() if self.pairwise else []
        return [model for model in best if self.pairwise and model != self.pairwise.leader]

    def others(self) -> str:
        """Who else may be the best, unless the grades have said so."""
        leads, others = self._leads(), self._others()
        level = [lead.other for lead in leads if lead.grade == Grade.UNCLEAR]
        untested = {lead.grade for lead in leads} in ({Grade.NOT_TESTED}, {Grade.TOO_FEW_UNITS})
        if untested or others in ([], level):
            return ""
        return f"{self.listed(others)} may also be the best."

    def decided(self) -> str:
        judge = self.pairwise.decisive() if self.pairwise else None
        if not judge or not judge.decided_by or judge.n_units == 1:
            return ""
        if judge.deciding is not None and (judge.deciding.get("share", 1) < _LEAST_SHARE).all():
            return ""
        sentence = judge.decided_by[0].lower() + plain_times(judge.decided_by[1:])
        return f"Against {_name(str(judge.runner_up))}, {sentence}"

    def infinite(self) -> str:
        if self.pairwise is None:
            return ""
        sentences, named = [], set()
        for ranking in filter(None, [self.pairwise.gridded, self.pairwise.ranking]):
            models = list(ranking.table.index[~np.isfinite(ranking.table["score"])])
            if self.pairwise.finite and (models := [m for m in models if m not in named]):
                named.update(models)
                sentences.append(
                    f"The {score_name(ranking)} is infinite or undefined for {self.listed(models)}."
                )
        return " ".join(sentences)

    def disagreement(self) -> str:
        """Whether other scores, on the same windows, prefer another model to the leader."""
        pairwise, scores = self.pairwise, self.results.scores
        if pairwise is None or not pairwise.finite or self._rival():
            return ""
        preferred: dict[str, list[str]] = {}
        for label, own in scores.get(pairwise.leader, {}).items():
            rivals = {model: each[label] for model, each in scores.items() if label in each}
            if not np.isfinite(own.score) or any(r.windows != own.windows for r in rivals.values()):
                continue
            best = min(rivals, key=lambda model: np.nan_to_num(rivals[model].score, nan=np.inf))
            if not np.isclose(rivals[best].score, own.score, rtol=1e-9, atol=0):
                preferred.setdefault(best, []).append(score_name(own))
        if not preferred:
            return ""
        names = [name for own in preferred.values() for name in own]
        who = f"the {names[0]} prefers" if len(names) == 1 else f"{len(names)} of them prefer"
        if len(preferred) == 2 <= self.most_names:
            whom = " or ".join(map(_name, preferred))
        else:
            whom = self.listed(list(preferred)) if len(preferred) == 1 else "other models"
        return f"Not all scores agree on the leader: {who} {whom}."

    def against_baselines(self) -> str:
        """How the one model that is no baseline stands, if the leader's grades do not say it."""
        pairwise, baselines = self.pairwise, self.results.settings.get("baselines", "").split(", ")
        own = [model for model in self.results.models.index if model not in baselines]
        if pairwise is None or len(own) > 1 or not set(own) & set(pairwise.order[1:]):
            return ""
        others = dict[Grade, list[str]]()
        for lead in pairwise.leads_of(own[0]):
            if lead.grade in STANDINGS and lead.other != pairwise.leader:
                others.setdefault(lead.grade, []).append(_name(lead.other))
        parts = [f"{STANDINGS[grade]} {joined(models)}" for grade, models in others.items()]
        return f"{_name(own[0])} is {', and '.join(parts)}." if parts else ""

    def consistency(self) -> str:
        if self.results.counts is not None:
            order = models_in_order(self.results, self.pairwise)
            return coverage_in_words(self.results, order, self.few, self.most_names)
        verdicts = {m: v for m, v in self.results.consistency.items() if v.status != "not-valid"}
        if not verdicts:
            return self._single_tests()
        order = [m for m in models_in_order(self.results, self.pairwise) if m in verdicts]
        passing = [model for model in order if not verdicts[model].rejected]
        failing = [model for model in order if verdicts[model].rejected]
        everyone = len(verdicts) == len(self.results.models) > 1
        sentences, weak = [], [model for model in passing if verdicts[model].too_few_for_place]
        if passing:
            who = f"{self.few(passing)} {agreeing(len(passing), 'is', 'are')}"
            who = "Every model is" if everyone and not failing else who
            tested = [a for a in ASPECTS if all(a in verdicts[m].passed for m in passing)]
            limit = f" in {joined(tested)}" if 0 < len(tested) < len(ASPECTS) else ""
            if tested or not weak:
                sentences.append(f"{who} consistent with what happened{limit}.")
        rest = "" if sentences else " consistent with what happened"
        if len(failing) == 1:
            findings = ", and ".join(verdicts[failing[0]].findings.values())
            sentences.append(f"{_name(failing[0])} is not{rest}: it {findings}.")
        elif failing:
            who = f"{self.few(failing)} are not"
            who = "No model is" if everyone and not passing else who
            sentences.append(f"{who}{rest}.")
            for findings, models in list(by_fault(self.results, order).items())[: self.most_names]:
                who = _name(models[0]) if len(models) == 1 else f"Each of {self.few(models)}"
                sentences.append(f"{who} {findings}.")
        sentences += [
            f"{_name(model)} {doubt}."
            for model in passing[: self.most_names]
            if (doubt := doubtful_area(self.results, model))
        ]
        if weak:
            sentences.append(f"There are {TOO_FEW_FOR_PLACE}.")
        return " ".join(sentences)

    def _single_tests(self) -> str:
        """For results that lack the tests of an overall verdict."""
        tested = {
            model: tests
            for model, tests in self.results.tests.items()
            if any(test.status != "not-valid" for test in tests.values())
        }
        if not tested:
            return ""
        failing = [m for m, tests in tested.items() if any(t.rejected for t in tests.values())]
        found = (
            f"at least one classical test rejects {self.few(failing)}"
            if failing
            else ("no classical test rejects a model")
        )
        return f"There is no overall verdict on consistency; {found}."

    def coverage(self) -> str:
        """Which models lack windows that hold many of the events."""
        if self.pairwise is None or "event_coverage" not in (table := self.pairwise.ranking.table):
            return ""
        lacks = (
            1
            - table.loc[table["event_coverage"] <= 1 - _MANY_EVENTS, ["coverage", "event_coverage"]]
        )
        if lacks.empty:
            return ""
        time, events = lacks.iloc[lacks["event_coverage"].argmax()]
        if len(lacks) == 1:
            text = f"{_name(lacks.index[0])} has no forecast for {percentage(time)} of the time, "
            text += "which holds"
        else:
            text = f"{self.few(list(lacks.index))} lack forecasts for times that hold up to"
        benchmark = self.results.settings.get("benchmark")
        is_filled = self.results.settings.get("missing") == "benchmark"
        is_filled &= benchmark in table.index and benchmark not in lacks.index
        return (
            f"{text} {percentage(events)} of the events{'; the benchmark stands in' * is_filled}."
        )

    def incomplete(self) -> str:
        count = len(self.results.failures)
        return f"The evaluation is incomplete: {counted(count, 'part')} failed." if count else ""

    def answer(self, left_out: tuple[str, ...]) -> Answer:
        lead = (
            self.margin,
            self.score_margin,
            self.component,
            self.grades,
            self.break_even,
            self.others,
            self.against_baselines,
            self.alarms,
        )
        caveats = self.decided, self.infinite, self.disagreement, self.coverage, self.incomplete
        paragraphs = [
            " ".join(filter(None, (part() for part in parts if part.__name__ not in left_out)))
            for parts in (lead, [self.consistency], caveats)
        ]
        return Answer(self.alert(), self.headline(), list(filter(None, paragraphs)))


def answer_of(results: ExperimentResults, pairwise: Pairwise | None) -> Answer:
    """The fullest answer within the word limit: first fewer names, then fewer sentences."""
    attempts = [(most_names, 0) for most_names in (3, 2, 1)]
    attempts += [(0, count) for count in range(len(_DISPENSABLE) + 1)]
    for most_names, count in attempts:
        answer = _Writer(results, pairwise, most_names).answer(_DISPENSABLE[:count])
        if answer.words <= _MOST_WORDS:
            break
    return answer
