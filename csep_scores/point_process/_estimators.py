"""The CRPS of an estimator (Heinrich et al., 2019, corollary 3.1)."""

from collections.abc import Callable, Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from csep_scores._core import checks as check
from csep_scores._core.errors import InputError
from csep_scores._core.numerics.fair_crps import crps_influence, crps_of_errors, jackknife_error
from csep_scores.point_process._empty_space import empty_space_function
from csep_scores.point_process._kernel import pixels_of
from csep_scores.point_process._plane import Intensity, Window, checked_pattern, trapezoid_weights
from csep_scores.point_process._ripley import k_function


def _radii(window: Window, r: ArrayLike | None) -> ArrayLike:
    return np.linspace(0, window.sides.min() / 4, 129) if r is None else r


class Summary:
    """An estimator with the weights that integrate it.

    Its methods keep the work of scoring many observations against many forecasts apart, so that
    each pattern is summarised only once.

    Args:
        estimator: Takes a pattern, and returns a number or an array of one shape.
        weights: The weight of each of its values.

    Example:
        >>> count = Summary(len)
        >>> observed = count.curves([[[0, 0]] * 3, []])
        >>> count.scores(observed, count.curves([[], [[0, 0]]]))
        array([2., 0.])
    """

    def __init__(self, estimator: Callable[[Any], ArrayLike], *, weights: ArrayLike = 1.0) -> None:
        self._estimator, self._weights = estimator, check.non_negative("weights", weights)

    @classmethod
    def kernel_intensity(cls, window: Window, *, bandwidth: float | None = None) -> Self:
        """`kernel_intensity`, integrated over the window."""
        pixels = pixels_of(window, bandwidth)
        return cls(lambda pattern: pixels.masses(checked_pattern(pattern, window)))

    @classmethod
    def k_function(
        cls,
        window: Window,
        *,
        r: ArrayLike | None = None,
        intensity: Intensity | None = "kernel",
        bandwidth: float | None = None,
    ) -> Self:
        """`k_function`, integrated over r: by default to a quarter of the window's shorter side."""
        radii = _radii(window, r)
        return cls(
            lambda pattern: k_function(
                pattern, window, radii, intensity=intensity, bandwidth=bandwidth
            ),
            weights=trapezoid_weights(radii),
        )

    @classmethod
    def empty_space(cls, window: Window, *, r: ArrayLike | None = None) -> Self:
        """`empty_space_function`, integrated over r as in `Summary.k_function`."""
        radii = _radii(window, r)
        return cls(
            lambda p: empty_space_function(p, window, radii), weights=trapezoid_weights(radii)
        )

    def curves(self, patterns: Iterable[Any]) -> np.ndarray:
        """One row of weighted values per pattern."""
        rows = [check.finite("the estimator's values", self._estimator(p)) for p in patterns]
        if len({row.shape for row in rows} | {self._weights.shape} - {()}) > 1:
            raise InputError("the estimator's values and the weights must all have one shape")
        return np.array([np.ravel(row * self._weights) for row in rows])

    @staticmethod
    def scores(observed: np.ndarray, simulated: np.ndarray) -> np.ndarray:
        """The fair score of each observed curve, against a forecast's simulated curves."""
        if len(simulated) < 2:
            raise InputError(f"the fair CRPS needs at least two members, not {len(simulated)}")
        # The forecast's spread is the same for all, so one score gives it.
        distances = cdist(observed, simulated, "cityblock").mean(axis=1)
        first = crps_of_errors(np.ascontiguousarray((simulated - observed[0]).T)).sum()
        return distances - distances[0] + first

    @staticmethod
    def standard_error(observed: np.ndarray, simulated: np.ndarray) -> float:
        """The Monte Carlo error of one observed curve's score, by the jackknife."""
        errors = (simulated - np.ravel(observed)).T
        return jackknife_error(crps_influence(errors, np.ones(len(errors))))

    def score(self, observed: Any, simulations: Iterable[Any]) -> float:
        """The fair score of one observed pattern against simulated ones."""
        curves = self.curves([observed, *simulations])
        return float(self.scores(curves[:1], curves[1:])[0])


def summary_statistic_score(
    observed: Any,
    simulations: Iterable[Any],
    estimator: Callable[[Any], ArrayLike],
    *,
    weights: ArrayLike = 1.0,
) -> float:
    """The fair CRPS of any estimator, summed with weights; see `Summary`."""
    return Summary(estimator, weights=weights).score(observed, simulations)


def kernel_intensity_score(
    observed: ArrayLike,
    simulations: Iterable[ArrayLike],
    window: Window,
    *,
    bandwidth: float | None = None,
) -> float:
    """The fair CRPS of `kernel_intensity` over the window (Heinrich et al., 2019, example 3.2).

    Args:
        observed: An (n, 2) array.
        simulations: At least two patterns drawn from the forecast.
        window: Where all were observed.
        bandwidth: By default an eighth of the shorter side of the window's bounding box.

    Example:
        >>> round(kernel_intensity_score([[0.5, 0.5]], [[], []], Window.rectangle(0, 1, 0, 1)), 3)
        1.0
    """
    return Summary.kernel_intensity(window, bandwidth=bandwidth).score(observed, simulations)


def k_function_score(
    observed: ArrayLike,
    simulations: Iterable[ArrayLike],
    window: Window,
    *,
    r: ArrayLike | None = None,
    intensity: Intensity | None = "kernel",
    bandwidth: float | None = None,
) -> float:
    """The fair CRPS of `k_function`, integrated over r (Heinrich et al., 2019, example 3.3).

    By default r runs to a quarter of the shorter side of the window's bounding box.
    """
    summary = Summary.k_function(window, r=r, intensity=intensity, bandwidth=bandwidth)
    return summary.score(observed, simulations)


def empty_space_score(
    observed: ArrayLike,
    simulations: Iterable[ArrayLike],
    window: Window,
    *,
    r: ArrayLike | None = None,
) -> float:
    """The fair CRPS of `empty_space_function`, integrated over r as in `k_function_score`."""
    return Summary.empty_space(window, r=r).score(observed, simulations)
