"""What a map's colours mean, with one scale for any number of maps of a quantity."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy.special
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize, SymLogNorm

from csep_scores.plots import style

_LABELS = {
    "expected": "Expected events (blank: none)",
    "pvalues": "Two-sided p-value\n(blue: forecast too low, red: too high)",
    "ratios": "Times too low",
    "raw": "Observed minus expected (events)",
    "pearson": "Observed minus expected (standard deviations)",
    "residuals": "Log-likelihood gain (nats)\n(blue: better than the benchmark)",
}
# What each kind of map shows unless another quantity is asked for.
MAP_QUANTITIES = {
    "too low": "ratios",
    "expected": "expected",
    "voronoi": "pvalues",
    "pixels": "pvalues",
    "deviances": "residuals",
    "voronoi deviances": "residuals",
}
_LARGEST_NORMAL_SCORE = 4
_TAIL_TICKS = {-3.29: "0.001", -1.96: "0.05", 0.0: "1", 1.96: "0.05", 3.29: "0.001"}


def mapped_values(data: Mapping[str, np.ndarray], quantity: str) -> np.ndarray:
    """From a map's fields, the value that colours each cell or tile; NaN leaves it blank."""
    if quantity == "expected":
        return np.where(data["expected"] > 0, data["expected"], np.nan)
    if quantity != "pvalues":
        return data[quantity]
    too_low = data["quantiles"] < 0.5 if "quantiles" in data else data["raw"] > 0
    scores = np.minimum(-scipy.special.ndtri(data["pvalues"] / 2), _LARGEST_NORMAL_SCORE)
    return np.where(np.isinf(data["pearson"]), data["pearson"], np.where(too_low, scores, -scores))


@dataclass(frozen=True)
class ColorScale:
    """A colour scale. Infinite values take colours of their own, beyond its ends.

    Attributes:
        ticks: Labels by value, where the values themselves would not do.
    """

    norm: Normalize
    colours: Colormap
    label: str
    has_infinite: bool
    ticks: dict[float, str] | None = None

    def bounded(self, values: np.ndarray) -> np.ndarray:
        """Finite values within the scale, and infinite ones beyond it."""
        inside = np.clip(values, self.norm.vmin, self.norm.vmax)
        return np.where(np.isinf(values), 2 * inside, inside)


def _logarithmic(sizes: np.ndarray) -> Normalize:
    top = sizes.max()
    return LogNorm(np.clip(sizes.min(), top / 1e6, top / 2), top)


def _signed(sizes: np.ndarray) -> Normalize:
    top = sizes.max()
    knee = 10 ** np.floor(np.log10(max(np.median(sizes), top / 1e3)))
    return SymLogNorm(knee, vmin=-top, vmax=top) if top > 30 * knee else Normalize(-top, top)


def color_scale(quantity: str, maps: Sequence[np.ndarray]) -> ColorScale:
    """One scale for all these maps' values."""
    label, has_infinite = _LABELS[quantity], any(np.isinf(values).any() for values in maps)
    if has_infinite:
        below = "" if quantity == "ratios" else ", orange: -\N{INFINITY}"
        label += f"\n(black: +\N{INFINITY}{below})"
    colours = colormaps["cividis" if quantity == "expected" else "RdBu"]
    if quantity == "ratios":
        colours = ListedColormap(colormaps["Blues"](np.linspace(0.2, 0.75, 256)))
    colours = colours.with_extremes(over="black", under=style.ORANGE)
    if quantity == "pvalues":
        norm = Normalize(-_LARGEST_NORMAL_SCORE, _LARGEST_NORMAL_SCORE)
        return ColorScale(norm, colours, label, has_infinite, _TAIL_TICKS)
    sizes = np.concatenate([[], *(np.abs(v[np.isfinite(v) & (v != 0)]) for v in maps)])
    if quantity == "ratios":
        return ColorScale(LogNorm(1, sizes.max(initial=10)), colours, label, has_infinite)
    scale = _logarithmic if quantity == "expected" else _signed
    return ColorScale(scale(sizes if len(sizes) else np.ones(1)), colours, label, has_infinite)
