"""Maps in longitude and latitude that need no network."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection, PathCollection, PolyCollection
from matplotlib.path import Path

from csep_scores._core.errors import check_choice
from csep_scores.plots import style
from csep_scores.plots.coastlines import coastlines_in
from csep_scores.plots.color_scales import ColorScale, color_scale, mapped_values
from csep_scores.plots.map_images import View, is_regular, rasterised

if TYPE_CHECKING:
    from csep_scores.results import DiagnosticResult

_NO_AREA = "No area fails the test"
_SIZE = 6.4, 5.4
_MOST_PIXELS = 1200
_MOST_POLYGONS = 50_000


def _view(maps: Sequence[DiagnosticResult], zoom: bool) -> View:
    whole = View.around(np.concatenate([each.data["outline"] for each in maps]))
    events = [each.data["events"] for each in maps if "events" in each.data]
    return whole.zoomed_to(np.concatenate(events)) if zoom and events else whole


def _frame(ax: Axes, result: DiagnosticResult, view: View, coastlines: bool | None) -> Axes:
    """Only `coastlines=True` may download them."""
    view, data = view.padded(0.02), result.data
    if coastlines is not False and len(coasts := coastlines_in(view, download=bool(coastlines))):
        ax.plot(*coasts.T, color=style.GREY, linewidth=0.5)
    ax.plot(*data["outline"].T, color="black", linewidth=0.8)
    if "events" in data:
        # Dots, where circles would hide the very cells that have the large residuals.
        fine = result.figure in ("pixels", "deviances") and view.meets(data["bounds"]).sum() > 1000
        size = 0.8 if fine else 3
        if result.figure == "too low" and len(data["events"]) > 500:
            size = 1.6
        ax.plot(
            *data["events"].T, "o", ms=size, mfc="white", mec="black", mew=size / 5, rasterized=True
        )
    ax.set(xlim=(view.west, view.east), xlabel="Longitude (degrees east)")
    ax.set(ylim=(view.south, view.north), ylabel="Latitude (degrees north)")
    ax.locator_params(axis="x", nbins=4)
    ax.set_aspect(view.stretch)
    style.title(ax, result)
    return ax


def _polygons(data: dict[str, np.ndarray]) -> Collection:
    if "tiles" not in data:
        corners = data["bounds"][:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
        return PolyCollection(list(corners), linewidths=0, antialiaseds=False, rasterized=True)
    paths = []
    for rings in np.split(data["tiles"], data["tile_starts"][1:-1]):
        gaps = np.isnan(rings[:, 0])
        codes = np.where(np.roll(gaps, 1), Path.MOVETO, Path.LINETO)
        paths.append(Path(rings[~gaps], codes[~gaps]))
    return PathCollection(paths, edgecolors=style.GREY, linewidths=0.3, rasterized=True)


def _fill(
    ax: Axes, result: DiagnosticResult, values: np.ndarray, view: View, scale: ColorScale
) -> ScalarMappable:
    """One image if the cells are regular or very many, and otherwise a polygon for each."""
    bounds = result.data.get("bounds")
    if bounds is not None and (len(bounds) > _MOST_POLYGONS or is_regular(bounds)):
        raster = rasterised(bounds, values, view.padded(0.02), most=_MOST_PIXELS)
        box = raster.extent
        return ax.imshow(
            scale.bounded(raster.image(values)),
            cmap=scale.colours,
            norm=scale.norm,
            origin="lower",
            extent=(box.west, box.east, box.south, box.north),
            interpolation="nearest",
        )
    shapes = _polygons(result.data)
    shapes.set(array=scale.bounded(values), cmap=scale.colours, norm=scale.norm)
    shapes.set_transform(ax.transData)
    ax.add_collection(shapes)
    return shapes


def draw_map(
    result: DiagnosticResult,
    ax: Axes | None,
    quantity: str,
    *,
    coastlines: bool | None = None,
    zoom: bool = False,
    together_with: Sequence[DiagnosticResult] = (),
) -> Axes:
    maps = [result, *together_with]
    values = [mapped_values(each.data, quantity) for each in maps]
    ax, view, scale = style.axes(ax, _SIZE), _view(maps, zoom), color_scale(quantity, values)
    bar = ax.figure.colorbar(
        _fill(ax, result, values[0], view, scale),
        ax=ax,
        label=scale.label,
        extend="both" if scale.has_infinite else "neither",
        shrink=0.8,
    )
    if scale.ticks:
        bar.set_ticks(list(scale.ticks), labels=list(scale.ticks.values()))
    return _frame(ax, result, view, coastlines)


def draw_residuals(
    result: DiagnosticResult, ax: Axes | None, *, values: str = "pvalues", **options: Any
) -> Axes:
    check_choice("values", values, ("pvalues", "raw", "pearson", "expected"))
    return draw_map(result, ax, values, **options)


def draw_areas(
    result: DiagnosticResult,
    ax: Axes | None,
    *,
    coastlines: bool | None = None,
    zoom: bool = False,
    together_with: Sequence[DiagnosticResult] = (),
) -> Axes:
    """The areas where a forecast is too low, each with its number in the result's table."""
    if not len(labels := result.data["labels"]):
        ax = style.axes(ax, _SIZE)
        box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0}
        ax.text(0.5, 0.96, _NO_AREA, transform=ax.transAxes, ha="center", va="top", bbox=box)
        return _frame(ax, result, _view([result, *together_with], zoom), coastlines)
    ax = draw_map(
        result, ax, "ratios", coastlines=coastlines, zoom=zoom, together_with=together_with
    )
    badge = {"boxstyle": "circle,pad=0.2", "facecolor": style.VERMILION, "linewidth": 0}
    for number, place in enumerate(labels, 1):
        ax.annotate(
            str(number), place, (7, 7), "data", "offset points", c="white", size=8, bbox=badge
        )
    return ax


def draw_points(
    result: DiagnosticResult, ax: Axes | None, *, coastlines: bool | None = None
) -> Axes:
    ax, points, simulated = style.axes(ax, _SIZE), result.data["points"], result.data["simulated"]
    added, kept = points[simulated], points[~simulated]
    ax.plot(*added.T, "+", ms=4, mew=0.7, color=style.BLUE, label="Simulated", rasterized=True)
    ax.plot(*kept.T, "o", ms=4, color=style.VERMILION, label="Observed and kept", rasterized=True)
    ax.legend(title=f"Homogeneity: p = {result.pvalue:.2g}", fontsize=8, title_fontsize=8)
    return _frame(ax, result, _view([result], zoom=False), coastlines)
