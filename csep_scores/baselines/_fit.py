"""The ETAS model fitted to a catalog, and what is wrong with the fit."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.wording import joined
from csep_scores._simulation.etas import ETAS
from csep_scores._triggering.declustering import usual_model
from csep_scores._triggering.history import History
from csep_scores.baselines._likelihood import (
    HIGHEST,
    LIMITS,
    LOWEST,
    Evaluated,
    Likelihood,
    model_at,
    point_of,
)
from csep_scores.baselines._magnitudes import BValue, b_value_of, incompleteness
from csep_scores.baselines._smoothing import SmoothedMap, SmoothedSeismicity

FEWEST_EVENTS = 50
_ABOVE_THE_LARGEST = 0.5
_MOST_ROUNDS = 6
# The rounds end when the events' probabilities of being background change by less, on average.
_SETTLED = 0.005
_HARDLY_TRIGGERED = 0.03
# A gap between the counts so far, as a share of all events, that makes a fit poor.
_WIDEST_GAP = 0.08


@dataclass(frozen=True, eq=False)
class Fit:
    history: History
    model: ETAS
    b_value: BValue
    smoothed: SmoothedMap
    best: Evaluated
    has_converged: bool

    @property
    def background_events(self) -> float:
        return float(np.exp(self.best.point[-1]))

    def standard_errors(self) -> dict[str, float]:
        model, lowest = self.model, self.history.min_magnitude
        errors = self.best.standard_errors(model)
        # The events fix the productivity, from which the branching ratio follows by way of b.
        other = replace(model, b_value=model.b_value + self.b_value.error)
        own, shifted = (each.productivity(lowest, min_magnitude=lowest) for each in (model, other))
        by_b_value = model.branching_ratio * np.log(shifted / own)
        errors["branching_ratio"] = float(np.hypot(errors["branching_ratio"], by_b_value))
        return errors | {"b_value": float(self.b_value.error)}

    def _widest_gap(self) -> float:
        """Between the observed and the expected count up to any time, as a share of all events."""
        history, model = self.history, self.model
        start, days = history.spans[0, 0], history.quakes.day[history.targets]
        counts, gaps = history.productivity(model) * history.share_in_region(model), []
        for day in np.quantile(days, np.linspace(0, 1, 101)):
            until = replace(history, spans=np.array([[start, day]]))
            expected = counts @ until.share_in_time(model)
            expected += self.background_events * until.days / history.days
            gaps.append(abs(np.searchsorted(days, day) - expected))
        return max(gaps) / len(days)

    def problems(self) -> Iterator[str]:
        history, point, size = self.history, self.best.point, len(self.history.targets)
        if note := incompleteness(history.quakes.magnitude[history.targets], history.min_magnitude):
            yield note
        events = np.column_stack(history.quakes[:3])
        if (repeated := len(events) - len(np.unique(events, axis=0))) > size / 100:
            yield f"{repeated:,} events have the time and place of another, as duplicates do"
        if not self.has_converged:
            yield "the search for the maximum of the likelihood did not converge"
        # The second limit is the 1% point of the Kolmogorov-Smirnov test.
        if (gap := self._widest_gap()) > max(_WIDEST_GAP, 1.63 / np.sqrt(size)):
            yield (
                f"the fit is poor: at one time the number of events so far is off by {gap:.0%} of "
                "all events. The background rate or the completeness may have changed"
            )
        if self.background_events > (1 - _HARDLY_TRIGGERED) * size:
            yield "the events show hardly any triggering, so its parameters mean little"
            return
        is_held = np.isclose(point, LOWEST, atol=1e-6) | np.isclose(point, HIGHEST, atol=1e-6)
        held = [name for name, flag in zip(LIMITS, is_held, strict=False) if flag]
        if "branching_ratio" in held:
            yield (
                "the best fit is critical or supercritical, so the branching ratio is held at "
                f"{self.model.branching_ratio:g}; forecasts for long windows may be too high"
            )
        values = [f"{n} = {getattr(self.model, n):.4g}" for n in held if n != "branching_ratio"]
        if values:
            yield f"the fit lies on a bound, with {joined(values)}; its standard errors do not hold"
        elif not held and (error := self.standard_errors()["branching_ratio"]) > 0.3:
            yield f"the fit is vague: the branching ratio's standard error is {error:.2g}"


def fitted(history: History, *, max_magnitude: float | None = None, smooth: bool = True) -> Fit:
    """The parameters and the map are fitted in turn (Zhuang et al., 2002)."""
    magnitudes = history.quakes.magnitude
    b_value = b_value_of(magnitudes[history.targets])
    if max_magnitude is None:
        max_magnitude = round(float(magnitudes.max()) + _ABOVE_THE_LARGEST, 6)
    elif not magnitudes.max() <= max_magnitude < np.inf:
        raise InputError(
            f"max_magnitude must be finite, and at least that of the largest event, "
            f"{magnitudes.max():.3g}; it is {max_magnitude:g}"
        )
    model = usual_model(history.min_magnitude)
    model = replace(model, b_value=b_value.value, max_magnitude=max_magnitude)
    point = point_of(asdict(model), len(history.targets) / 2).clip(LOWEST, HIGHEST)
    smoothing = SmoothedSeismicity(history)
    smoothed = smoothing.uniform()
    likelihood = Likelihood(history, [*history.pairs(model)], model, smoothed.held_out)
    best = likelihood.at(point)
    for _ in range(_MOST_ROUNDS):
        is_background = best.is_background
        if smooth:
            smoothed = smoothing.of(is_background)
        best, has_converged = replace(likelihood, background=smoothed.held_out).maximum(best.point)
        if np.abs(best.is_background - is_background).mean() < _SETTLED:
            break
    return Fit(history, model_at(best.point, model), b_value, smoothed, best, has_converged)
