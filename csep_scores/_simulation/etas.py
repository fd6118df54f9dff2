"""The space-time ETAS branching process, for many catalogs at once, a generation at a time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import NamedTuple

import numpy as np

from csep_scores._core.cells import EARTH_RADIUS_KM
from csep_scores._core.errors import InputError

MAX_EVENTS = 50_000_000
_LN10 = math.log(10)


@dataclass(frozen=True, kw_only=True)
class ETAS:
    """How earthquakes trigger others in the space-time ETAS model (Ogata, 1998).

    Let m0 be the lowest magnitude that is simulated. An event of magnitude m has a Poisson number
    of direct aftershocks, with a mean proportional to ``exp(productivity_exponent * (m - m0))``.
    Their delays have a density proportional to ``(t + omori_c) ** -omori_p``, and their places one
    proportional to ``(r ** 2 + d ** 2) ** -distance_exponent``, where
    ``d = distance_km * 10 ** (distance_growth * (m - m0))``. Their magnitudes follow the
    Gutenberg-Richter law from m0 to `max_magnitude`. The defaults are fitted to no real region.

    Args:
        branching_ratio: The mean number of direct aftershocks of an event, over all time and
            space. It must be below 1; 0 gives a Poisson process.
        productivity_exponent: How fast the number of direct aftershocks grows with magnitude, to
            base e.
        omori_p: The exponent of the Omori law, above 1.
        omori_c: The time offset of the Omori law, in days.
        b_value: The slope of the Gutenberg-Richter law.
        max_magnitude: The upper limit of the Gutenberg-Richter law.
        distance_km: The width of the aftershock zone of an event of magnitude m0.
        distance_growth: How fast the width of the aftershock zone grows with magnitude, to base 10.
        distance_exponent: How fast aftershocks thin out with distance, above 1.

    Example:
        >>> import csep_scores as cs
        >>> model = cs.ETAS(branching_ratio=0.5)
        >>> round(float(model.productivity(6.0, min_magnitude=3.0)), 1)
        40.1
    """

    branching_ratio: float = 0.8
    productivity_exponent: float = 2.1
    omori_p: float = 1.1
    omori_c: float = 0.01
    b_value: float = 1.0
    max_magnitude: float = 7.5
    distance_km: float = 0.5
    distance_growth: float = 0.4
    distance_exponent: float = 1.5

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"{field.name} must be a finite number, not {value!r}")
        if self.branching_ratio >= 1:
            raise InputError(
                f"branching_ratio must be below 1, not {self.branching_ratio:g}: "
                "the process would be supercritical, and its sequences might never end"
            )
        for name in "branching_ratio", "productivity_exponent", "distance_growth":
            if getattr(self, name) < 0:
                raise InputError(f"{name} must be at least 0, not {getattr(self, name):g}")
        lowest = {"omori_p": 1, "omori_c": 0, "b_value": 0, "distance_km": 0}
        for name, limit in {**lowest, "distance_exponent": 1}.items():
            if getattr(self, name) <= limit:
                raise InputError(f"{name} must be above {limit}, not {getattr(self, name):g}")

    def productivity(self, magnitude: np.ndarray | float, *, min_magnitude: float) -> np.ndarray:
        """The mean number of direct aftershocks of `min_magnitude` or more, over all time."""
        span = self.max_magnitude - min_magnitude
        if not span > 0:
            raise InputError(
                f"max_magnitude is {self.max_magnitude:g}; it must lie above the lowest "
                f"magnitude, {min_magnitude:g}"
            )
        beta = self.b_value * _LN10
        slope = self.productivity_exponent - beta
        integral = math.expm1(slope * span) / slope if slope else span
        mean_growth = beta * integral / -math.expm1(-beta * span)
        growth = np.exp(self.productivity_exponent * (np.asarray(magnitude) - min_magnitude))
        return self.branching_ratio * growth / mean_growth


class Quakes(NamedTuple):
    """Events as columns. `day` counts from the start of the simulated period."""

    day: np.ndarray
    longitude: np.ndarray
    latitude: np.ndarray
    magnitude: np.ndarray
    catalog: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Quakes":
        return Quakes(*(column[rows] for column in self))


def all_quakes(parts: Sequence[Quakes]) -> Quakes:
    return Quakes(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def share_later_than(model: ETAS, delay: np.ndarray) -> np.ndarray:
    """The share of an event's direct aftershocks that come more than so many days after it."""
    return (1 + np.maximum(delay, 0) / model.omori_c) ** (1 - model.omori_p)


def zone_width(model: ETAS, magnitude: np.ndarray, min_magnitude: float) -> np.ndarray:
    return model.distance_km * 10 ** (model.distance_growth * (magnitude - min_magnitude))


def aftershock_density(
    model: ETAS, days: np.ndarray, km_squared: np.ndarray, width: np.ndarray | float
) -> np.ndarray:
    """Per day and km2, of one direct aftershock of an event whose zone has this width."""
    p, c, q = model.omori_p, model.omori_c, model.distance_exponent
    in_time = (p - 1) / c * (1 + days / c) ** -p
    return in_time * (q - 1) / (np.pi * width**2) * (1 + km_squared / width**2) ** -q


def gutenberg_richter(
    low: np.ndarray | float, high: np.ndarray | float, b_value: float, uniforms: np.ndarray
) -> np.ndarray:
    beta = b_value * _LN10
    return low - np.log1p(uniforms * np.expm1(-beta * (high - low))) / beta


def check_size(events: float) -> None:
    if not events <= MAX_EVENTS:
        raise InputError(
            f"the simulation would hold more than the limit of {MAX_EVENTS:,} events; lower "
            "num_simulations, shorten the period, or check the rates and the magnitudes"
        )


def moved(
    longitude: np.ndarray, latitude: np.ndarray, km: np.ndarray, bearing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The end of a walk along a great circle."""
    angle = km / EARTH_RADIUS_KM
    sin_start, cos_start = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    sin_angle, cos_angle = np.sin(angle), np.cos(angle)
    northward = sin_angle * np.cos(bearing)
    sin_end = np.clip(sin_start * cos_angle + cos_start * northward, -1, 1)
    turn = np.arctan2(sin_angle * np.sin(bearing), cos_start * cos_angle - sin_start * northward)
    return longitude + np.degrees(turn), np.degrees(np.arcsin(sin_end))


def _expected(model: ETAS, parents: Quakes, days: float, min_magnitude: float) -> np.ndarray:
    share = share_later_than(model, -parents.day) - share_later_than(model, days - parents.day)
    return model.productivity(parents.magnitude, min_magnitude=min_magnitude) * share


def _one_aftershock_each(
    model: ETAS, parents: Quakes, days: float, min_magnitude: float, rng: np.random.Generator
) -> Quakes:
    when, how_far, bearing, how_large = rng.random((4, len(parents.day)))
    first = share_later_than(model, -parents.day)
    last = share_later_than(model, days - parents.day)
    delay = model.omori_c * ((first - when * (first - last)) ** (1 / (1 - model.omori_p)) - 1)
    # The cap only keeps the heaviest tails finite: such a walk circles the Earth many times.
    log_spread = np.minimum(np.log1p(-how_far) / (1 - model.distance_exponent), 50)
    km = zone_width(model, parents.magnitude, min_magnitude) * np.sqrt(np.expm1(log_spread))
    return Quakes(
        np.clip(parents.day + delay, 0, np.nextafter(days, 0)),
        *moved(parents.longitude, parents.latitude, km, 2 * np.pi * bearing),
        gutenberg_richter(min_magnitude, model.max_magnitude, model.b_value, how_large),
        parents.catalog,
    )


def triggered_by_history(
    model: ETAS,
    history: Quakes,
    n_catalogs: int,
    *,
    days: float,
    min_magnitude: float,
    rng: np.random.Generator,
) -> Quakes:
    """The direct aftershocks, within the period, of earlier events that all catalogs share.

    One draw per past event serves all catalogs, so the cost is the history's length plus the
    number of aftershocks, and not their product.
    """
    expected = n_catalogs * _expected(model, history, days, min_magnitude)
    check_size(expected.sum())
    parents = history.take(np.repeat(np.arange(len(expected)), rng.poisson(expected)))
    parents = parents._replace(catalog=rng.integers(n_catalogs, size=len(parents.day)))
    return _one_aftershock_each(model, parents, days, min_magnitude, rng)


def with_aftershocks(
    model: ETAS, first: Quakes, *, days: float, min_magnitude: float, rng: np.random.Generator
) -> Quakes:
    """The events and all their descendants within the period, wherever they lie, in no order."""
    generations, size = [first], len(first.day)
    while len(generations[-1].day):
        expected = _expected(model, generations[-1], days, min_magnitude)
        check_size(size + expected.sum())
        parents = generations[-1].take(np.repeat(np.arange(len(expected)), rng.poisson(expected)))
        generations.append(_one_aftershock_each(model, parents, days, min_magnitude, rng))
        size += len(parents.day)
    return all_quakes(generations)
