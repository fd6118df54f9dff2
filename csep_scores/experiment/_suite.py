"""Which evaluations an experiment runs, and with what options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from inspect import Parameter

from csep_scores import registry
from csep_scores._core.docstrings import plain_signature
from csep_scores._core.errors import InputError, check_choice
from csep_scores._core.grid import MARGINALS, Grid
from csep_scores._core.statements import (
    EXPECTED_COUNTS,
    OWN_CATALOGS,
    POISSON_BRANCHES,
    POISSON_COUNTS,
)
from csep_scores._core.wording import keyword
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.engine.inputs import Inputs
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.registry import Evaluation
from csep_scores.scores.smoothed_poisson import PAIR_SCORE, marginal_for

NEGATIVE_BINOMIAL = "negative_binomial_number_test"

# The usual tests of a forecast that states this, each with the marginal that it needs.
_TESTS = {
    POISSON_BRANCHES: {
        "number_test": "number",
        "likelihood_test": "number",
        "conditional_likelihood_test": "number",
        "spatial_test": "space",
        "magnitude_test": "number",
    },
    POISSON_COUNTS: {
        NEGATIVE_BINOMIAL: "number",
        "binary_spatial_test": "space",
        "binary_conditional_likelihood_test": "number",
    },
    OWN_CATALOGS: {
        "number_test": "number",
        "spatial_test": "space",
        "resampled_magnitude_test": "magnitude",
        "pseudolikelihood_test": "space",
    },
    EXPECTED_COUNTS: {"sequence_number_test": "number", "sequence_spatial_test": "space"},
}


def finest_marginal(grid: Grid) -> str:
    return next(marginal for marginal in MARGINALS if not grid.lacks(marginal))


def default_scores(
    model: ForecastSeries, models: Sequence[ForecastSeries], *, one_window: bool
) -> list[str]:
    """A model's default scores. Other models in the experiment only ever add to them."""
    if any(EXPECTED_COUNTS not in each.states for each in models):
        return ["interval_score", "brier_score", "poisson_score"]
    labels = ["poisson_score"]
    if any(OWN_CATALOGS in each.states for each in models):
        labels = [f"quadratic_score:{marginal_for(model.grid, {})}"]
    if model.grid.lacks("space"):
        return [*labels, "crps:number", "poisson_score:number"]
    if any(OWN_CATALOGS in each.states for each in models):
        labels += ["crps:space", "crps:number", "poisson_score", "poisson_score:space"]
        labels += ["brier_score", "kernel_intensity_score"] if one_window else ["brier_score"]
    if OWN_CATALOGS not in model.states:
        labels += ["poisson_score", "quadratic_score", "interval_score", "brier_score"]
        # The first two judge only the mean, and so cannot see a dispersion.
        labels += ["log_score"] * any(each.is_dispersed for each in models)
    return [*labels, "crps:number"]


def default_tests(model: ForecastSeries) -> list[str]:
    usual = [test for stated in _TESTS if stated in model.states for test in _TESTS[stated].items()]
    return [name for name, marginal in usual if not model.grid.lacks(marginal)]


def default_comparisons(scores: Sequence[str], *, windows: int, overlapping: bool) -> list[str]:
    """The first gives the answer; the classical tests are shown beside it."""
    labels = ["compare"]
    if windows > 1:
        labels += [f"diebold_mariano_test:{score}" for score in scores]
    return labels if overlapping else [*labels, "paired_t_test", "w_test"]


def _parameters(entry: Evaluation) -> list[Parameter]:
    """Those that follow the forecasts and the catalog."""
    parameters = list(plain_signature(entry.function).parameters.values())
    return parameters[3 if entry.needs_benchmark else 2 :]


def _passes_on(entry: Evaluation) -> bool:
    return any(parameter.kind == parameter.VAR_KEYWORD for parameter in _parameters(entry))


@dataclass(frozen=True)
class Choice:
    """An evaluation with its options. `label` is its name, and any score or marginal after it."""

    label: str
    entry: Evaluation
    options: dict[str, object]


@dataclass
class Chooser:
    """Turns labels such as "crps:number" or "compare:brier_score:space" into choices."""

    settings: ExperimentSettings
    marginal: str
    _used: set[str] = field(default_factory=set)

    def _shared(self, kind: str) -> dict[str, object]:
        """The experiment's own options, which go to every evaluation of a kind that takes them."""
        settings = self.settings
        binned: dict[str, object] = {"marginal": self.marginal, "rate_floor": settings.rate_floor}
        # A comparison keeps its own usual bins, unless others were chosen or the grid lacks them.
        own_bins = settings.marginal is None and self.marginal == MARGINALS[0]
        compared = {"rate_floor": settings.rate_floor} if own_bins else binned
        by_kind: dict[str, dict[str, object]] = {
            "score": binned,
            "consistency": {
                "alpha": settings.alpha,
                "alternative": settings.alternative,
                "num_simulations": settings.num_simulations,
            },
            "comparison": {"alpha": settings.alpha, **compared},
            "diagnostic": {"rate_floor": settings.rate_floor},
        }
        return by_kind[kind] | {"seed": settings.seed}

    def _given(self, entry: Evaluation, label: str) -> dict[str, object]:
        """The user's options for an evaluation: by its name, and then by its whole label."""
        known = {parameter.name for parameter in _parameters(entry)}
        given = {}
        for owner in entry.name, label:
            for dotted, value in self.settings.options.items():
                name, _, key = dotted.rpartition(".")
                # A name may have a version for each type of forecast, with other options.
                if name == owner and (key in known or _passes_on(entry)):
                    self._used.add(dotted)
                    given[key] = value
        return given

    def choose(
        self,
        label: str,
        kind: str,
        model: ForecastSeries,
        *,
        score: str | None = None,
        presets: Mapping[str, object] | None = None,
    ) -> Choice:
        """`score` is the label of the score for an evaluation that takes any and names none."""
        name, _, detail = label.partition(":")
        entry = registry.lookup(name, model)
        if entry.kind != kind:
            raise InputError(f"{name} is a {entry.kind}; `csep-scores list` shows each one's kind")
        options = {key: value for key, value in self._shared(kind).items() if entry.accepts(key)}
        given = self._given(entry, label)
        if entry.accepts("score") and _passes_on(entry):
            named = given.pop("score", score) if detail in ("", *MARGINALS) else detail
            options |= self.score_options(str(named or "poisson_score"), model)
            detail = detail if detail in MARGINALS else ""
            judge = str(options["score"])
            passed_to = registry.lookup(
                "poisson_score" if judge in ("auto", PAIR_SCORE) else judge, model
            )
            for key in given:
                if not (entry.accepts(key) or passed_to.accepts(key)):
                    raise InputError(f"neither {name} nor its score has the option {key}")
        if detail:
            check_choice(f"the marginal in {label!r}", detail, MARGINALS)
            if not (entry.accepts("marginal") or _passes_on(entry)):
                raise InputError(f"{name} has no marginal")
            options["marginal"] = detail
        options |= {**(presets or {}), **given}
        _check_complete(entry, options)
        return Choice(label, entry, options)

    def score_options(self, label: str, model: ForecastSeries) -> dict[str, object]:
        """A comparison's keywords for the score with this label."""
        name, _, marginal = label.partition(":")
        if name in ("auto", PAIR_SCORE):
            options = self._shared("comparison")
            options = {key: options[key] for key in ("marginal", "rate_floor") if key in options}
            return {"score": name, **options, **({"marginal": marginal} if marginal else {})}
        score = self.choose(label, "score", model)
        return {"score": score.entry.name, **score.options}

    def given_for(self, name: str, keys: Sequence[str]) -> dict[str, object]:
        """Those of the user's options for an evaluation that have these keys."""
        given = {key: f"{name}.{key}" for key in keys if f"{name}.{key}" in self.settings.options}
        self._used.update(given.values())
        return {key: self.settings.options[dotted] for key, dotted in given.items()}

    def check_all_used(self) -> None:
        for dotted in self.settings.options.keys() - self._used:
            name, _, key = dotted.rpartition(".")
            if not name:
                raise InputError(f"an option is named as in pinball_score.level, not {dotted!r}")
            registry.lookup(name.partition(":")[0])
            raise InputError(
                f"the option {dotted} has no effect: {name} is not run, or has no option {key}"
            )


def _check_complete(entry: Evaluation, options: Mapping[str, object]) -> None:
    for parameter in _parameters(entry):
        collects = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if parameter.default is parameter.empty and not collects and parameter.name not in options:
            remedy = {f"{entry.name}.{parameter.name}": "VALUE"}
            raise InputError(
                f"{entry.name} needs {parameter.name}: give {keyword('options', remedy)}"
            )


_MOST_MAPPED_EVENTS = 3000
_MOST_TILED_CELLS = 500_000
FEWEST_FOR_PIT = 20
# Beyond this many expected events, simulating a reliability band takes too long.
_MOST_BANDED_EVENTS = 100_000
# Enough for a band that is only looked at; these curves are the dearest part of a report.
_BAND_CURVES = 100


@dataclass(frozen=True)
class Figure:
    """A diagnostic's label, with options in place of its defaults."""

    label: str
    presets: dict[str, object] = field(default_factory=dict)


def default_diagrams(*, with_cells: bool) -> list[Figure]:
    names = ["murphy_diagram", "score_decomposition", "molchan_diagram"] if with_cells else []
    return [Figure(name, {"rounded": True}) for name in names]


def _expected(inputs: Inputs) -> float:
    """Roughly, from the first window."""
    return len(inputs) * float(inputs.window(0).forecast.expected("number")[0])


def default_figures(inputs: Inputs, marginal: str) -> list[Figure]:
    if inputs.grid.lacks("space"):
        return []
    figures = [Figure("expected_events")]
    if (
        0 < inputs.observed.counted <= _MOST_MAPPED_EVENTS
        and inputs.grid.shape[0] <= _MOST_TILED_CELLS
    ):
        figures.append(Figure("voronoi_residuals"))
    figures.append(Figure(f"deviance_residuals:{marginal if 'space' in marginal else 'space'}"))
    # A catalog forecast's band would take a second reading of every file.
    band = POISSON_COUNTS in inputs.forecasts.states and _expected(inputs) < _MOST_BANDED_EVENTS
    presets: dict[str, object] = {"rounded": True, "band": band, "num_simulations": _BAND_CURVES}
    figures.append(Figure("reliability_diagram", presets))
    if len(inputs) >= FEWEST_FOR_PIT:
        figures.append(Figure("pit_histogram"))
    return figures
