"""Maps in longitude and latitude that need no network."""

from pathlib import Path as FilePath
from typing import Any

import numpy as np
import scipy.stats
import shapely
from cartopy import config
from cartopy.io import Downloader, shapereader
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.path import Path

from csep_scores._core import style
from csep_scores._core.errors import check_choice

_SIZE = 6.4, 5.4
_TAIL_TICKS = {-3.29: "0.001", -1.96: "0.05", 0: "1", 1.96: "0.05", 3.29: "0.001"}


def _coastlines(wanted: bool | None) -> list[np.ndarray]:
    """Natural Earth's, if cartopy has them on disk; only `wanted=True` may download them."""
    if wanted is False:
        return []
    key = {"resolution": "50m", "category": "physical", "name": "coastline", "config": config}
    source = Downloader.from_config(("shapefiles", "natural_earth", "50m", "physical", "coastline"))
    stored = [source.target_path(key), source.pre_downloaded_path(key)]
    found = [path for path in stored if path and FilePath(path).is_file()]
    if not (found or wanted):
        return []
    shapes = shapereader.Reader(found[0] if found else source.path(key)).geometries()
    lines = [shapely.get_coordinates(part) for shape in shapes for part in shapely.get_parts(shape)]
    return [line + np.array([turn, 0]) for line in lines for turn in (0, 360)]


def _frame(ax: Axes, result: Any, coastlines: bool | None) -> Axes:
    outline = result.outline
    ax.add_collection(LineCollection(_coastlines(coastlines), colors=style.GREY, linewidths=0.5))
    ax.plot(*outline.T, color="black", linewidth=0.8)
    if "events" in result.data:
        # Dots, where circles would hide the very cells that have the large residuals.
        fine = result.figure in ("pixels", "deviances") and len(result.bounds) > 1000
        size = 0.8 if fine else 3
        ax.plot(
            *result.events.T, "o", ms=size, mfc="white", mec="black", mew=size / 5, rasterized=True
        )
    low, high = np.nanmin(outline, axis=0), np.nanmax(outline, axis=0)
    margin = 0.02 * (high - low)
    ax.set(xlim=(low[0] - margin[0], high[0] + margin[0]), xlabel="Longitude (degrees east)")
    ax.set(ylim=(low[1] - margin[1], high[1] + margin[1]), ylabel="Latitude (degrees north)")
    ax.set_aspect(1 / max(np.cos(np.radians((low[1] + high[1]) / 2)), 0.2))
    style.title(ax, result)
    return ax


def _shapes(result: Any) -> Any:
    if "tiles" not in result.data:
        corners = result.bounds[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
        return PolyCollection(corners, linewidths=0, antialiaseds=False, rasterized=True)
    paths = []
    for rings in np.split(result.tiles, result.tile_starts[1:-1]):
        gaps = np.isnan(rings[:, 0])
        codes = np.where(np.roll(gaps, 1), Path.MOVETO, Path.LINETO)
        paths.append(Path(rings[~gaps], codes[~gaps]))
    return PathCollection(paths, edgecolors=style.GREY, linewidths=0.3, rasterized=True)


def _fill(ax: Axes, result: Any, values: np.ndarray, norm: Normalize, label: str, cmap: str) -> Any:
    """Infinite values take colours of their own, beyond the ends of the bar."""
    shapes, infinite = _shapes(result), np.isinf(values).any()
    colours = colormaps[cmap].with_extremes(over="black", under=style.ORANGE)
    bounded = np.clip(values, norm.vmin, norm.vmax)
    shapes.set(array=np.where(np.isinf(values), 2 * bounded, bounded), cmap=colours, norm=norm)
    shapes.set_transform(ax.transData)
    ax.add_collection(shapes)
    if infinite:
        label += "\n(black: +\N{INFINITY}, orange: -\N{INFINITY})"
    return ax.figure.colorbar(
        shapes, ax=ax, label=label, extend="both" if infinite else "neither", shrink=0.8
    )


def _fill_signed(ax: Axes, result: Any, values: np.ndarray, label: str) -> None:
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    top = sizes.max() if len(sizes) else 1.0
    knee = 10 ** np.floor(np.log10(max(np.median(sizes) if len(sizes) else 1.0, top / 1e3)))
    wide = top > 30 * knee
    norm = SymLogNorm(knee, vmin=-top, vmax=top) if wide else Normalize(-top, top)
    _fill(ax, result, values, norm, label, "RdBu")


def _fill_tails(ax: Axes, result: Any, normal_scores: np.ndarray) -> None:
    label = "Two-sided p-value\n(blue: forecast too low, red: too high)"
    bar = _fill(ax, result, normal_scores, Normalize(-4, 4), label, "RdBu")
    bar.set_ticks(list(_TAIL_TICKS), labels=list(_TAIL_TICKS.values()))


def draw_residuals(
    result: Any, ax: Axes | None, *, values: str = "pvalues", coastlines: bool | None = None
) -> Axes:
    check_choice("values", values, ("pvalues", "raw", "pearson", "expected"))
    ax = style.axes(ax, _SIZE)
    if values == "pvalues":
        low = result.quantiles < 0.5 if "quantiles" in result.data else result.raw > 0
        scores = np.minimum(scipy.stats.norm.isf(result.pvalues / 2), 4) * np.where(low, 1, -1)
        _fill_tails(ax, result, np.where(np.isinf(result.pearson), result.pearson, scores))
    elif values == "expected":
        positive = np.where(result.expected > 0, result.expected, np.nan)
        top = np.nanmax(positive, initial=0) or 1.0
        norm = LogNorm(np.clip(np.nanmin(positive, initial=top), top / 1e6, top / 2), top)
        _fill(ax, result, positive, norm, "Expected events (blank: none)", "cividis")
    else:
        unit = "events" if values == "raw" else "standard deviations"
        _fill_signed(ax, result, result.data[values], f"Observed less expected ({unit})")
    return _frame(ax, result, coastlines)


def draw_deviances(result: Any, ax: Axes | None, *, coastlines: bool | None = None) -> Axes:
    ax = style.axes(ax, _SIZE)
    label = "Log-likelihood gain (nats)\n(blue: better than the benchmark)"
    _fill_signed(ax, result, result.residuals, label)
    return _frame(ax, result, coastlines)


def draw_points(result: Any, ax: Axes | None, *, coastlines: bool | None = None) -> Axes:
    ax = style.axes(ax, _SIZE)
    added, kept = result.points[result.simulated], result.points[~result.simulated]
    ax.plot(*added.T, "+", ms=4, mew=0.7, color=style.BLUE, label="Simulated", rasterized=True)
    ax.plot(*kept.T, "o", ms=4, color=style.VERMILION, label="Observed and kept", rasterized=True)
    ax.legend(title=f"Homogeneity: p = {result.pvalue:.2g}", fontsize=8, title_fontsize=8)
    return _frame(ax, result, coastlines)
