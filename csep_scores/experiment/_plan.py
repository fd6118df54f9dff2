"""The steps of everything that an experiment evaluates."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from csep_scores import registry
from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core.errors import InputError, check_choice
from csep_scores._core.grid import MARGINALS
from csep_scores._core.periods import Period, disjoint, horizon_of, in_time_order
from csep_scores._core.statements import EXPECTED_COUNTS, OWN_CATALOGS, SCORABLE
from csep_scores._core.wording import keyword
from csep_scores._forecasts.series import ForecastSeries, judging_windows
from csep_scores.comparisons import rank_forecasts
from csep_scores.consistency.combining import OVER_ALL_WINDOWS
from csep_scores.engine.inputs import Inputs
from csep_scores.engine.rates import totals
from csep_scores.engine.registry import steps_of
from csep_scores.engine.steps import EachWindow, Steps
from csep_scores.experiment import _suite as usual
from csep_scores.experiment._steps import (
    Tested,
    steps_for,
    steps_with_variance,
    test_steps,
    whole_period_steps,
    with_windows,
)
from csep_scores.experiment.models import Model
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.results import RankingResult, Result
from csep_scores.scores.choices import Choice, Chooser
from csep_scores.scores.selection import chosen_score, fair_by_default
from csep_scores.scores.smoothed_poisson import PAIR_SCORE

# By model, and then by label.
ByModel = dict[str, dict[str, Steps[Result]]]


def shared_windows(models: Sequence[ForecastSeries]) -> list[Period]:
    others = [set(model.periods) for model in models[1:]]
    return [period for period in models[0].periods if all(period in each for each in others)]


class Plan:
    """Made anew, without those windows, if some turn out to fail.

    Attributes:
        series: By model, what is scored.
        own: The same without any windows in which the benchmark stands in.
        common: The windows that all models have.
        any_model: Those that any has.
        totals: By model, the events that it expects in each window.
        own_scores: Over each model's own windows.
        scores: Over the common windows; over its own if there are none.
        diagnostics: Of one model, or of it against the benchmark.
        diagrams: Of all the models together.
        magnitudes: By model, what gives a failure in magnitude its direction.
    """

    def __init__(
        self, models: list[Model], observed: ObservedCatalog, settings: ExperimentSettings
    ) -> None:
        self._observed, self._settings = observed, settings
        self._models = {model.name: model for model in models}
        self.series = {model.name: model.series for model in models if model.sources}
        self.own = {name: self._models[name].own_series for name in self.series}
        every = list(self.series.values())
        self.grid = every[0].grid
        self.marginal = settings.marginal or usual.finest_marginal(self.grid)
        check_choice("marginal", self.marginal, MARGINALS)
        self.grid.require(self.marginal, models[0].name)
        self._chooser = Chooser(settings, self.marginal)
        # Whether some model states only probabilities or alarms.
        self.is_binary = any(EXPECTED_COUNTS not in series.states for series in every)
        scored = [series for series in every if SCORABLE in series.states]
        self.common = shared_windows(every)
        self.any_model = in_time_order({p for series in every for p in series.periods})
        self._score_labels = {name: self._labels_for(each) for name, each in self.series.items()}
        self._pairs = self._with_benchmark()

        self.inputs = {name: self._inputs(series) for name, series in self.series.items()}
        self.totals = {
            name: totals(inputs)
            for name, inputs in self.inputs.items()
            if EXPECTED_COUNTS in inputs.forecasts.states
        }
        self.own_scores = {name: self._scores(series) for name, series in self.series.items()}
        self.scores = {name: self._common_scores(name) for name in self.series}
        self.tests = {name: self._tests(self._models[name]) for name in self.series}
        self.comparisons = {name: self._comparisons(pair) for name, pair in self._pairs.items()}
        self.ranking = self._ranking(scored) if scored else None
        # Among themselves, gridded models keep the score and the verdicts that they have alone.
        gridded = [series for series in every if _is_gridded(series)]
        apart = len(gridded) > 1 and self._headline(gridded) != self._headline(scored)
        self.gridded_ranking = self._ranking(gridded) if apart else None
        self.diagnostics: ByModel = {name: self._diagnostics(name) for name in self.series}
        self.diagrams = self._diagrams()
        self.magnitudes = self._magnitudes()
        self.sensitivity: ByModel = self._sensitivity() if settings.asks_for_sensitivity else {}

    def check_options(self) -> None:
        self._chooser.check_all_used()

    def passes(self) -> list[EachWindow]:
        return list(dict.fromkeys(each for steps in self._all_steps() for each in steps.passes()))

    def _all_steps(self) -> Iterator[Steps[object]]:
        yield Steps(list, *self.totals.values())
        for group in (
            self.own_scores,
            self.scores,
            self.comparisons,
            self.diagnostics,
            self.sensitivity,
        ):
            for own in group.values():
                yield from own.values()
        for tests in self.tests.values():
            yield from tests.values()
        yield from self.diagrams.values()
        yield from self.magnitudes.values()
        yield from filter(None, [self.ranking, self.gridded_ranking])

    def _inputs(self, series: ForecastSeries) -> Inputs:
        return Inputs(series, self._observed, marginal="number")

    def _own_inputs(self, name: str) -> Inputs:
        is_whole = self.own[name] is self.series[name]
        return self.inputs[name] if is_whole else self._inputs(self.own[name])

    def _labels_for(self, series: ForecastSeries) -> list[str]:
        labels = self._settings.scores if SCORABLE in series.states else []
        if labels is None:
            one_file = all(not m.is_series and m.whole is None for m in self._models.values())
            labels = usual.default_scores(series, [*self.series.values()], one_window=one_file)
            labels = [label for label in labels if _applies(label, series)]
        return list(dict.fromkeys(labels))

    def _headline(self, models: Sequence[ForecastSeries]) -> str | None:
        """The label of the score that decides among these models, whatever others there are."""
        if self._settings.scores is None:
            # Two gridded models keep their own score, whatever others are ranked with them.
            if self.is_binary and not all(map(_is_gridded, models)):
                models = [each for each in self.series.values() if SCORABLE in each.states]
            chosen = str(chosen_score("auto", models))
            return "auto" if chosen == PAIR_SCORE else chosen
        return next(iter(self._settings.scores), None)

    def _scores(self, series: ForecastSeries) -> dict[str, Steps[Result]]:
        steps = {}
        for label in self._score_labels[str(series.name)]:
            choice = self._chooser.choose(label, "score", series)
            fair = replace(choice, options=fair_by_default(choice.entry, series, choice.options))
            steps[label] = steps_for(fair, [series], self._observed)
        return steps

    def _common_scores(self, name: str) -> dict[str, Steps[Result]]:
        if len(self.common) in (0, len(self.series[name])):
            return self.own_scores[name]
        return self._scores(self.series[name].during(self.common))

    def _tests(self, model: Model) -> dict[str, Steps[Tested]]:
        """A model that is one long forecast is scored by window, but tested as a whole.

        Beside an updated model its windows are tested too, for the pass rates.
        """
        names = self._settings.tests
        if names is None:
            names = usual.default_tests(model.series)
        for name in names:
            registry.lookup(name)
        inputs, steps = self._inputs(model.unsplit), {}
        applicable = registry.available(model.series) if model.testable else []
        for name in dict.fromkeys(name for name in names if name in applicable):
            if name == usual.NEGATIVE_BINOMIAL:
                steps[name] = steps_with_variance(self._chooser, inputs, self._observed)
                continue
            presets, earlier = {}, self._settings.earlier_catalog
            if name == "sequence_spatial_test" and earlier is not None:
                presets["earlier_catalog"] = earlier
            choice = self._chooser.choose(name, "consistency", model.series, presets=presets)
            if name in OVER_ALL_WINDOWS:
                steps[name] = whole_period_steps(choice, model.unsplit, self._observed)
            else:
                steps[name] = test_steps(choice, inputs, self._settings.seed)
                if model.whole and not all(each.made_once for each in self._models.values()):
                    by_window = test_steps(
                        choice, self._own_inputs(model.name), self._settings.seed
                    )
                    steps[name] = Steps(with_windows, steps[name], by_window)
        return steps

    def _with_benchmark(self) -> dict[str, list[ForecastSeries]]:
        """Each other model and the benchmark, in the windows that both have."""
        benchmark, pairs = self.series.get(str(self._settings.benchmark)), {}
        for name, series in self.series.items():
            if (
                benchmark is None
                or series is benchmark
                or SCORABLE not in series.states & benchmark.states
            ):
                continue
            if shared := judging_windows(series, benchmark):
                pairs[name] = [series.during(shared), benchmark.during(shared)]
        return pairs

    def _comparisons(self, pair: list[ForecastSeries]) -> dict[str, Steps[Result]]:
        labels = self._settings.comparisons
        if labels is None:
            own, other = (self._score_labels[str(series.name)] for series in pair)
            labels = usual.default_comparisons(
                [label for label in own if label in other],
                windows=len(pair[0]),
                overlapping=horizon_of(pair[0].periods) > 1,
            )
            labels = [label for label in labels if all(_applies(label, each) for each in pair)]
        choices = [
            self._chooser.choose(label, "comparison", pair[0], score=self._headline(pair))
            for label in labels
        ]
        return {choice.label: steps_for(choice, pair, self._observed) for choice in choices}

    def _ranking(self, ranked: list[ForecastSeries]) -> Steps[RankingResult] | None:
        label, models = self._headline(ranked), {series.name: series for series in ranked}
        windows = {period for series in ranked for period in series.periods}
        none_shared = len(ranked) > 1 and len(windows) == sum(map(len, ranked))
        if label is None or none_shared:
            return None
        options = self._chooser.ranking_options(label, ranked[0])
        rank = rank_forecasts.__wrapped__  # type: ignore[attr-defined]
        return rank(models, self._observed, **options)

    def _asked_for(self, *, of_all: bool) -> list[usual.Figure]:
        return [
            usual.Figure(label)
            for label in dict.fromkeys(self._settings.diagnostics or ())
            if _takes_all_models(label) == of_all
        ]

    def _diagnostics(self, name: str) -> dict[str, Steps[Result]]:
        alone, pair = [self.own[name]], self._pairs.get(name)
        chosen, score = self._asked_for(of_all=False), self._headline(pair or alone)
        if self._settings.diagnostics is None:
            chosen = usual.default_figures(self._own_inputs(name), self.marginal)
            chosen = [figure for figure in chosen if _applies(figure.label, alone[0])]
            if pair and EXPECTED_COUNTS not in pair[1].states:
                chosen = [each for each in chosen if not each.label.startswith("deviance")]
            if pair and not self.is_binary and not self.grid.lacks("space-magnitude"):
                chosen.append(usual.Figure("gain_by_component"))
            if pair and len(pair[0]) > 1 and score:
                chosen.append(usual.Figure("cumulative_score_differences"))
        steps = {}
        for figure in chosen:
            choice = self._chooser.choose(
                figure.label, "diagnostic", alone[0], score=score, presets=figure.presets
            )
            models = pair if choice.entry.needs_benchmark else alone
            is_a_gain = choice.entry.accepts("score") or choice.label == "gain_by_component"
            if models and self._settings.diagnostics is None and not is_a_gain:
                models = [model.select(disjoint(model.periods)) for model in models]
            if models:
                steps[figure.label] = steps_for(choice, models, self._observed)
        return steps

    def _magnitudes(self) -> dict[str, Steps[Result]]:
        steps = {}
        for name in filter(self.tests.get, self.series) if usual.has_magnitudes(self.grid) else ():
            if _applies("magnitude_frequency", self.own[name]):
                choice = self._chooser.choose("magnitude_frequency", "diagnostic", self.own[name])
                steps[name] = steps_for(choice, [self.own[name]], self._observed)
        return steps

    def _sensitivity(self) -> ByModel:
        settings, steps = self._settings, {}
        names = "thresholds", "magnitude_error", "location_error_km", "alpha", "monitoring"
        presets = {name: getattr(settings, name) for name in names}
        presets["missing_events"] = settings.options.get("compare.missing_events")
        for name, pair in self._pairs.items():
            if all(_applies("sensitivity", each) for each in pair):
                choice = self._chooser.choose("sensitivity", "diagnostic", pair[0], presets=presets)
                steps[name] = {"sensitivity": steps_for(choice, pair, self._observed)}
        if not steps:
            raise InputError(
                f"{keyword('sensitivity')} needs a model and a benchmark that both have rates"
            )
        return steps

    def _diagrams(self) -> dict[str, Steps[Result]]:
        """These set side by side only the models that have the same windows."""
        chosen = self._asked_for(of_all=True)
        if self._settings.diagnostics is None and self.is_binary:
            chosen = [usual.Figure("roc_diagram"), usual.Figure("molchan_diagram")]
        elif self._settings.diagnostics is None:
            chosen = usual.default_diagrams(with_cells=not self.grid.lacks("space"))
        longest = max(self.series.values(), key=len)
        periods = self.common or longest.periods
        models = {name: series.during(periods) for name, series in self.series.items()}
        models = {name: series for name, series in models.items() if series.periods == periods}
        steps = {}
        for figure in chosen:
            choice = self._chooser.choose(
                figure.label, "diagnostic", longest, presets=figure.presets
            )
            shown, options = self._against_benchmark(choice, models)
            steps[figure.label] = steps_of(choice.entry, shown, self._observed, **options)
        return steps

    def _against_benchmark(
        self, choice: Choice, models: dict[str, ForecastSeries]
    ) -> tuple[dict[str, ForecastSeries], dict[str, object]]:
        """Probabilities and alarms are judged against the benchmark, where that can serve."""
        options, name = dict(choice.options), str(self._settings.benchmark)
        if choice.entry.accepts("benchmark") and choice.entry.accepts("alpha"):
            options.setdefault("alpha", self._settings.alpha)
            can_serve = name in models and len(models) > 1 and not options.get("rounded")
            if choice.entry.name == "molchan_diagram":
                can_serve = can_serve and self.is_binary and SCORABLE in models[name].states
            if can_serve and "benchmark" not in options:
                options["benchmark"] = models[name]
                models = {key: series for key, series in models.items() if key != name}
        return models, options


def _is_gridded(series: ForecastSeries) -> bool:
    return EXPECTED_COUNTS in series.states and OWN_CATALOGS not in series.states


def _takes_all_models(label: str) -> bool:
    entry = registry.lookup(label.partition(":")[0])
    return entry.wrap and entry.accepts("forecasts")


def _applies(label: str, model: ForecastSeries) -> bool:
    return label.partition(":")[0] in registry.available(model)
