"""The steps of everything that an experiment evaluates."""

from collections.abc import Iterator, Sequence

from csep_scores import registry
from csep_scores._core.door import Case, Inputs
from csep_scores._core.errors import check_choice
from csep_scores._core.grid import MARGINALS
from csep_scores._core.observed import ObservedCatalog
from csep_scores._core.periods import Period, horizon_of
from csep_scores._core.series import ForecastSeries
from csep_scores.comparisons import rank_forecasts
from csep_scores.engine.catalogue import steps_of
from csep_scores.engine.steps import EachWindow, Steps, Summary
from csep_scores.experiment import _figures as figures
from csep_scores.experiment import _suite as usual
from csep_scores.experiment._calling import steps_for
from csep_scores.experiment._models import Model
from csep_scores.experiment._testing import Tested, test_steps
from csep_scores.experiment.settings import Suite
from csep_scores.results import RankingResult, Result

# By model, and then by label.
ByModel = dict[str, dict[str, Steps[Result]]]


def _total(case: Case) -> Summary:
    return {"expected": float(case.forecast.expected("number")[0])}


def shared_windows(models: Sequence[ForecastSeries]) -> list[Period]:
    others = [set(model.periods) for model in models[1:]]
    return [period for period in models[0].periods if all(period in each for each in others)]


class Plan:
    """Made anew, without those windows, if some turn out to fail.

    Attributes:
        common: The windows that all models have.
        totals: By model, the events that it expects in each window.
        own_scores: Over each model's own windows.
        scores: Over the common windows.
        diagnostics: Of one model, or of it against the benchmark.
        diagrams: Of all the models together.
    """

    def __init__(self, models: list[Model], observed: ObservedCatalog, suite: Suite) -> None:
        self._observed, self._suite = observed, suite
        self._models = {model.name: model for model in models}
        self.series = {model.name: model.series for model in models if model.sources}
        every = list(self.series.values())
        self.grid = every[0].grid
        self.marginal = suite.marginal or usual.finest_marginal(self.grid)
        check_choice("marginal", self.marginal, MARGINALS)
        self.grid.require(self.marginal, models[0].name)
        self._chooser = usual.Chooser(suite, self.marginal)
        self.common = shared_windows(every)
        self._score_labels = list(dict.fromkeys(self._usual_scores(models)))

        self.inputs = {name: self._inputs(series) for name, series in self.series.items()}
        self.totals = {name: EachWindow(inputs, _total) for name, inputs in self.inputs.items()}
        self.own_scores = {name: self._scores(series) for name, series in self.series.items()}
        self.scores = {name: self._common_scores(name) for name in self.series if self.common}
        self.tests = {name: self._tests(self._models[name]) for name in self.series}
        self.comparisons = {name: self._comparisons(pair) for name, pair in self._pairs().items()}
        self.ranking = self._ranking()
        self.diagnostics: ByModel = {name: self._diagnostics(name) for name in self.series}
        self.diagrams = self._diagrams()

    def check_options(self) -> None:
        self._chooser.check_all_used()

    def passes(self) -> list[EachWindow]:
        return list(dict.fromkeys(each for steps in self._all_steps() for each in steps.passes()))

    def _all_steps(self) -> Iterator[Steps[object]]:
        yield Steps(list, *self.totals.values())
        for group in self.own_scores, self.scores, self.comparisons, self.diagnostics:
            for own in group.values():
                yield from own.values()
        for tests in self.tests.values():
            yield from tests.values()
        yield from self.diagrams.values()
        if self.ranking:
            yield self.ranking

    def _inputs(self, series: ForecastSeries) -> Inputs:
        return Inputs(series, self._observed, needs="number")

    def _usual_scores(self, models: list[Model]) -> Sequence[str]:
        if self._suite.scores is not None:
            return self._suite.scores
        simulated = any(series.forecast_type == "catalog" for series in self.series.values())
        one_file = all(not model.is_series and model.whole is None for model in models)
        return usual.default_scores(self.grid, simulated=simulated, one_window=one_file)

    def _scores(self, series: ForecastSeries) -> dict[str, Steps[Result]]:
        choices = [self._chooser.choose(label, "score", series) for label in self._score_labels]
        return {choice.label: steps_for(choice, [series], self._observed) for choice in choices}

    def _common_scores(self, name: str) -> dict[str, Steps[Result]]:
        series = self.series[name].during(self.common)
        return self.own_scores[name] if series is self.series[name] else self._scores(series)

    def _tests(self, model: Model) -> dict[str, Steps[Tested]]:
        """A model that is one long forecast is scored by window, but tested as a whole."""
        names = self._suite.tests
        if names is None:
            names = usual.default_tests(model.series)
        for name in names:
            registry.lookup(name)
        inputs, applicable = self._inputs(model.unsplit), registry.available(model.series)
        choices = [
            self._chooser.choose(name, "consistency", model.series)
            for name in dict.fromkeys(names)
            if name in applicable
        ]
        return {choice.label: test_steps(choice, inputs, self._suite.seed) for choice in choices}

    def _pairs(self) -> dict[str, list[ForecastSeries]]:
        """Each other model with the benchmark, in the windows in which they are compared."""
        benchmark = self.series.get(str(self._suite.benchmark))
        if benchmark is None or not self.common:
            return {}
        return {
            name: [series.during(self.common), benchmark.during(self.common)]
            for name, series in self.series.items()
            if series is not benchmark
        }

    def _headline(self) -> str | None:
        return next(iter(self._score_labels), None)

    def _comparisons(self, pair: list[ForecastSeries]) -> dict[str, Steps[Result]]:
        labels = self._suite.comparisons
        if labels is None:
            overlapping = horizon_of(pair[0].periods) > 1
            labels = usual.default_comparisons(
                self._score_labels, windows=len(pair[0]), overlapping=overlapping
            )
        choices = [
            self._chooser.choose(label, "comparison", pair[0], score=self._headline())
            for label in labels
        ]
        return {choice.label: steps_for(choice, pair, self._observed) for choice in choices}

    def _ranking(self) -> Steps[RankingResult] | None:
        label = self._headline()
        if label is None or not self.common:
            return None
        models = {name: series.during(self.common) for name, series in self.series.items()}
        score = self._chooser.choose(label, "score", next(iter(models.values())))
        options = {**score.options, "alpha": self._suite.alpha, "seed": self._suite.seed}
        rank = rank_forecasts.__wrapped__  # type: ignore[attr-defined]
        return rank(models, self._observed, score=score.entry.name, **options)

    def _asked_for(self, *, of_all: bool) -> list[figures.Figure]:
        return [
            figures.Figure(label)
            for label in dict.fromkeys(self._suite.diagnostics or ())
            if _takes_all_models(label) == of_all
        ]

    def _diagnostics(self, name: str) -> dict[str, Steps[Result]]:
        alone, pair = [self.series[name]], self._pairs().get(name)
        chosen = self._asked_for(of_all=False)
        if self._suite.diagnostics is None:
            chosen = figures.of_one_model(self.inputs[name], self.marginal)
            if pair and len(pair[0]) > 1 and self._headline():
                chosen.append(figures.Figure("cumulative_score_differences"))
        steps = {}
        for figure in chosen:
            choice = self._chooser.choose(
                figure.label, "diagnostic", alone[0], score=self._headline(), presets=figure.presets
            )
            models = pair if choice.entry.needs_benchmark else alone
            if models and self._suite.diagnostics is None and not choice.entry.accepts("score"):
                models = [model.during(figures.disjoint(model.periods)) for model in models]
            if models:
                steps[figure.label] = steps_for(choice, models, self._observed)
        return steps

    def _diagrams(self) -> dict[str, Steps[Result]]:
        """These set side by side only the models that have the same windows."""
        chosen = self._asked_for(of_all=True)
        if self._suite.diagnostics is None:
            chosen = figures.of_all_models(with_cells=not self.grid.lacks("space"))
        longest = max(self.series.values(), key=len)
        periods = self.common or longest.periods
        models = {name: series.during(periods) for name, series in self.series.items()}
        models = {name: series for name, series in models.items() if series.periods == periods}
        steps = {}
        for figure in chosen:
            choice = self._chooser.choose(
                figure.label, "diagnostic", longest, presets=figure.presets
            )
            steps[figure.label] = steps_of(choice.entry, models, self._observed, **choice.options)
        return steps


def _takes_all_models(label: str) -> bool:
    entry = registry.lookup(label.partition(":")[0])
    return entry.wrap and entry.accepts("forecasts")
