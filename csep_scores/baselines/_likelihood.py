"""The log-likelihood of the ETAS model, and its maximum for a given map of the background."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from csep_scores._core.parallel import thread_map
from csep_scores._simulation.etas import ETAS, zone_width
from csep_scores._triggering.history import History
from csep_scores._triggering.pairs import Pairs

# The fitted parameters and their limits, in the order of a `point`.
LIMITS = {
    "branching_ratio": (1e-4, 0.99),
    "productivity_exponent": (0.0, 4.0),
    "omori_p": (1.005, 3.0),
    "omori_c": (1e-5, 10.0),
    "distance_km": (0.01, 300.0),
    "distance_growth": (0.0, 1.0),
    "distance_exponent": (1.05, 3.0),
}
# A point holds ln(value - this) in place of these values, and last ln(background events).
_ORIGINS = {
    "branching_ratio": 0,
    "omori_p": 1,
    "omori_c": 0,
    "distance_km": 0,
    "distance_exponent": 1,
}
_LONGEST_STEP, _MOST_STEPS, _SMALL_GAIN = 1.0, 100, 1e-3


def point_of(values: dict[str, float], background_events: float) -> np.ndarray:
    own = [np.log(values[n] - _ORIGINS[n]) if n in _ORIGINS else values[n] for n in LIMITS]
    return np.array([*own, np.log(background_events)])


def model_at(point: np.ndarray, fixed: ETAS) -> ETAS:
    """`fixed` gives the law of the magnitudes."""
    values = dict(zip(LIMITS, point.tolist(), strict=False))
    values |= {name: origin + float(np.exp(values[name])) for name, origin in _ORIGINS.items()}
    return replace(fixed, **values)


LOWEST = point_of({name: limits[0] for name, limits in LIMITS.items()}, 0.5)
HIGHEST = point_of({name: limits[1] for name, limits in LIMITS.items()}, 1e12)


class Evaluated(NamedTuple):
    """`information` is Fisher's, estimated by the sum of each event's squared gradient."""

    point: np.ndarray
    log_likelihood: float
    gradient: np.ndarray
    information: np.ndarray
    is_background: np.ndarray

    def standard_errors(self, model: ETAS) -> dict[str, float]:
        """Of the parameters themselves. Infinite for those on which the events say nothing."""
        covariance = np.linalg.inv(self.information + 1e-12 * np.eye(len(self.point)))
        errors = np.sqrt(np.abs(np.diag(covariance)))
        errors = np.where(errors > 1e4, np.inf, errors)
        return {
            name: float(error * (getattr(model, name) - _ORIGINS[name] if name in _ORIGINS else 1))
            for name, error in zip(LIMITS, errors, strict=False)
        }


@dataclass(frozen=True, eq=False)
class Likelihood:
    """Of the targets' times and places. `background` is the map's density per km2 at each."""

    history: History
    pairs: list[Pairs]
    fixed: ETAS
    background: np.ndarray

    def _aftershocks_expected(self, point: np.ndarray) -> float:
        return self.history.aftershocks_expected(model_at(point, self.fixed))

    def _triggered(self, model: ETAS) -> np.ndarray:
        """As (parameters, targets): the triggered rate's slopes. The first is also the rate."""
        history, lowest = self.history, self.history.min_magnitude
        p, c, q = model.omori_p, model.omori_c, model.distance_exponent
        magnitude = history.quakes.magnitude
        area = zone_width(model, magnitude, lowest) ** 2
        productivity = history.productivity(model)
        peak = productivity * (p - 1) / c * (q - 1) / (np.pi * area)
        # At a fixed branching ratio, a higher exponent also lowers the factor before it.
        steeper = replace(model, productivity_exponent=model.productivity_exponent + 1e-6)
        growth = np.log(history.productivity(steeper) / productivity) / 1e-6

        def slopes(pairs: Pairs) -> np.ndarray:
            child, parent, days, km_squared, weight = pairs
            child, parent = child.astype(int), parent.astype(int)
            later, farther = 1 + days.astype(float) / c, 1 + km_squared / area[parent]
            log_later, log_farther = np.log(later), np.log(farther)
            rate = weight * peak[parent] * np.exp(-p * log_later - q * log_farther)
            by_width = 2 * (q - 1 - q / farther)
            factors = (
                1,
                growth[parent],
                1 - (p - 1) * log_later,
                p - 1 - p / later,
                by_width,
                by_width * (np.log(10) * (magnitude[parent] - lowest)),
                1 - (q - 1) * log_farther,
            )
            return np.array([np.bincount(child, rate * f, len(history.targets)) for f in factors])

        return sum(thread_map(slopes, self.pairs), np.zeros((len(LIMITS), len(history.targets))))

    def at(self, point: np.ndarray) -> Evaluated:
        background_events = np.exp(point[-1])
        background = background_events * self.background / self.history.days
        slopes = np.vstack([self._triggered(model_at(point, self.fixed)), background])
        rate, expected = slopes[0] + background, self._aftershocks_expected(point)
        nearby = point + 1e-7 * np.eye(len(point))[:-1]
        of_expected = [(self._aftershocks_expected(each) - expected) / 1e-7 for each in nearby]
        slopes /= rate
        return Evaluated(
            point,
            float(np.log(rate).sum() - expected - background_events),
            slopes.sum(axis=1) - [*of_expected, background_events],
            slopes @ slopes.T,
            background / rate,
        )

    def maximum(self, start: np.ndarray) -> tuple[Evaluated, bool]:
        """By Fisher's scoring within the limits; and whether the search came to rest."""
        best, reach = self.at(start), _LONGEST_STEP
        for _ in range(_MOST_STEPS):
            root = np.linalg.cholesky(best.information + 1e-4 * np.eye(len(start)))
            limits = (
                np.maximum(LOWEST - best.point, -reach),
                np.minimum(HIGHEST - best.point, reach),
            )
            step = lsq_linear(root.T, np.linalg.solve(root, best.gradient), limits, "bvls").x
            if (promised := step @ best.gradient) < _SMALL_GAIN:
                return best, True
            tried = self.at((best.point + step).clip(LOWEST, HIGHEST))
            is_as_promised = tried.log_likelihood - best.log_likelihood > promised / 10
            reach = min(2 * reach, _LONGEST_STEP) if is_as_promised else np.abs(step).max() / 3
            best = max(best, tried, key=lambda each: each.log_likelihood)
        return best, False
