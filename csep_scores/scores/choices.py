"""From a label such as "crps:number" to an evaluation with its options, for any experiment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from inspect import Parameter

from csep_scores._core.docstrings import plain_signature
from csep_scores._core.errors import InputError, check_choice
from csep_scores._core.grid import MARGINALS
from csep_scores._core.wording import keyword
from csep_scores._forecasts.series import ForecastSeries
from csep_scores._settings.experiment import Settings
from csep_scores.engine import registry
from csep_scores.engine.registry import Evaluation
from csep_scores.scores.smoothed_poisson import PAIR_SCORE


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

    settings: Settings
    marginal: str = MARGINALS[0]
    _used: set[str] = field(default_factory=set)

    @property
    def _options(self) -> Mapping[str, object]:
        return self.settings.options or {}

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
            "comparison": {"alpha": settings.alpha, "monitoring": settings.monitoring, **compared},
            "diagnostic": {"rate_floor": settings.rate_floor},
        }
        return by_kind[kind] | {"seed": settings.seed}

    def _given(self, entry: Evaluation, label: str) -> dict[str, object]:
        """The user's options for an evaluation: by its name, and then by its whole label."""
        known = {parameter.name for parameter in _parameters(entry)}
        given = {}
        for owner in entry.name, label:
            for dotted, value in self._options.items():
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
        if detail == "log" and entry.accepts("log_scale"):
            options["log_scale"] = True
        elif detail:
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

    def ranking_options(self, label: str, model: ForecastSeries) -> dict[str, object]:
        """The ranking rests on `compare`, so it takes the same units and the same allowance."""
        options = self.score_options(label, model)
        options |= {key: getattr(self.settings, key) for key in ("alpha", "seed", "monitoring")}
        for key in "units", "sequences", "block_length", "missing_events", "monitoring":
            if (dotted := f"compare.{key}") in self._options:
                self._used.add(dotted)
                options[key] = self._options[dotted]
        return options

    def check_all_used(self) -> None:
        for dotted in self._options.keys() - self._used:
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
