"""The page's maps: a small image for each model, under lines that all of them share."""

import base64
import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm, SymLogNorm, to_hex
from PIL import Image, ImageDraw

from csep_scores._core.wording import counted, some_of
from csep_scores.plots.charts import Axis, power_of_ten
from csep_scores.plots.coastlines import coastlines_in
from csep_scores.plots.color_scales import MAP_QUANTITIES, ColorScale, color_scale, mapped_values
from csep_scores.plots.map_images import Raster, View, rasterised
from csep_scores.report._names import capitalised, number_text, percentage, pvalue
from csep_scores.report._svg import SIDE, path_through
from csep_scores.results import DiagnosticResult, ExperimentResults, SequenceSpatialResult

_PIXELS = 480
_MOST_DOTS = 2500
_LEVELS = 64
_MOST_MARKS = 8
_CAPTIONS = {
    "too low": "The coloured areas held a larger share of the background events than of the "
    "forecast, even allowing for the number of areas that were searched. These p-values are "
    "of the sequence S-test alone, so they can be smaller than those of the overall verdict.",
    "expected": "The number of events that each model expected in each cell, summed over its "
    "windows.",
    "voronoi": "Each tile is the area nearest to one event, so a true forecast expects about one "
    "event in it. Blue means that the forecast was too low, and red too high. The p-values assume "
    "independent events, so aftershocks show blue even for a good forecast: read this map as a "
    "description, and not as a test.",
    "pixels": "Each cell's observed count is compared with its forecast. The p-values are not "
    "corrected for the number of cells.",
    "deviances": "Blue cells favour the model, and red cells the benchmark.",
    "voronoi deviances": "Blue tiles favour the model, and red tiles the benchmark.",
}


def _shares(area: pd.Series) -> str:
    """Results from before version 1.3 have none."""
    if "background_share" not in area:
        return ""
    found, stated = percentage(area["background_share"]), percentage(area["forecast_share"])
    return f"{found} of the background events, and {stated} of the forecast; "


@dataclass(frozen=True)
class Picture:
    """
    Attributes:
        box: The image's x, y, width and height, in the view's own units.
        layers: The numbers of the shared layers that lie over it.
        marks: Numbered places, in percent from the left and from the top, each with its text.
    """

    model: str
    image: str
    box: tuple[float, float, float, float]
    layers: list[int]
    marks: list[tuple[float, float, str]]


@dataclass(frozen=True)
class Gallery:
    """All models' maps of one quantity. The colour bar's axis runs from 0 to 1."""

    title: str
    caption: str
    pictures: list[Picture]
    colours: list[str]
    bar: Axis


def is_map(result: DiagnosticResult) -> bool:
    return getattr(result, "figure", "") in MAP_QUANTITIES and "outline" in result.data


def maps_by_kind(results: ExperimentResults, order: list[str]) -> list[dict[str, DiagnosticResult]]:
    """For each kind of map, the models that have it."""
    kinds: dict[tuple[object, ...], dict[str, DiagnosticResult]] = {}
    for model in order:
        scan = results.tests.get(model, {}).get("sequence_spatial_test")
        if isinstance(scan, SequenceSpatialResult) and scan.status != "not-valid":
            kinds.setdefault(("too low",), {})[model] = scan.map
    for model in order:
        for result in filter(is_map, results.maps.get(model, [])):
            kinds.setdefault((result.figure, result.options.get("marginal")), {})[model] = result
    return list(kinds.values())


def _tiles_raster(result: DiagnosticResult, view: View) -> Raster:
    tiles = result.data["tiles"]
    size = _PIXELS, max(round(_PIXELS * min(view.height * view.stretch / view.width, 2)), 1)
    points = (tiles - view[:2]) / (view.width, view.height) * size - 0.5
    ends = np.flatnonzero(np.isnan(tiles[:, 0]))
    rings = [points[start:end] for start, end in zip([0, *(ends[:-1] + 1)], ends, strict=False)]
    owners = np.searchsorted(result.data["tile_starts"], ends, "right") - 1
    areas = np.array([r[:-1, 0] @ r[1:, 1] - r[1:, 0] @ r[:-1, 1] for r in rings])
    canvas = Image.new("I", size, -1)
    draw = ImageDraw.Draw(canvas)
    # A ring that runs clockwise is a hole, and whatever lies in a hole is smaller than it.
    for index in np.argsort(-np.abs(areas)):
        owner = owners[index] if areas[index] > 0 else -1
        draw.polygon(np.round(rings[index]).ravel().tolist(), fill=int(owner))
    return Raster(np.asarray(canvas), view)


def _png(values: np.ndarray, scale: ColorScale) -> str:
    """With a palette: the scale's levels, then minus and plus infinity, then nothing."""
    known = np.where(np.isfinite(values), values, scale.norm.vmax or 1)
    shares = np.asarray(scale.norm(scale.bounded(known).ravel())).reshape(values.shape)
    levels = np.round(shares * _LEVELS)
    beyond = [values == -np.inf, values == np.inf, np.isnan(values)]
    levels = np.select(beyond, [_LEVELS + 1, _LEVELS + 2, _LEVELS + 3], levels)
    palette = scale.colours([*np.linspace(0, 1, _LEVELS + 1), -1.0, 2.0, 0.0], bytes=True)
    image, buffer = Image.fromarray(levels[::-1].astype(np.uint8)), io.BytesIO()
    image.putpalette(np.asarray(palette)[:, :3].tobytes())
    image.save(buffer, "png", transparency=_LEVELS + 3)
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _bar(scale: ColorScale) -> Axis:
    low, high = float(scale.norm.vmin or 0), float(scale.norm.vmax or 1)
    if scale.ticks:
        ticks = scale.ticks
    elif isinstance(scale.norm, LogNorm):
        ticks = Axis.logarithmic("", low, high).ticks
        if sum(low <= value <= high for value in ticks) < 2:
            ticks = {value: f"{value:.2g}" for value in (low, high)}
    elif isinstance(scale.norm, SymLogNorm):
        top, ticks = int(np.floor(np.log10(high))), {0.0: "0"}
        for exponent in top, top - 1:
            ticks[10.0**exponent] = power_of_ten(exponent)
            ticks[-(10.0**exponent)] = f"-{power_of_ten(exponent)}"
    else:
        ticks = Axis.linear("", np.array([low, high]), margin=0).ticks
    placed = {float(scale.norm(x)): text for x, text in ticks.items() if low <= x <= high}
    return Axis(scale.label.replace("\n", " "), 0, 1, placed)


def _degrees(low: float, high: float, sides: str) -> Axis:
    """`sides` has the letters of the negative and the positive hemisphere."""
    ticks = Axis.linear("", np.array([low, high]), margin=-0.06).ticks
    kept = list(ticks)[:: 2 if len(ticks) > 3 else 1]
    signed = {value: round(value - 360 * round(value / 360), 6) for value in kept}
    labels = {
        value: f"{abs(own):g}\N{DEGREE SIGN}{sides[int(own > 0)] if own % 180 else ''}"
        for value, own in signed.items()
    }
    return Axis("", low, high, labels)


@dataclass
class Frame:
    """A view, in units that make it `SIDE` wide."""

    view: View

    def __post_init__(self) -> None:
        view = self.view
        self.height = round(SIDE * view.height * view.stretch / view.width)
        self.x, self.y = (
            _degrees(view.west, view.east, "WE"),
            _degrees(view.south, view.north, "SN"),
        )
        self.coast = self.path(coastlines_in(view))

    def placed(self, points: np.ndarray) -> np.ndarray:
        view = self.view
        scale = SIDE / view.width, -self.height / view.height
        return (points - (view.west, view.north)) * scale

    def box(self, part: View) -> tuple[float, float, float, float]:
        corners = np.array([[part.west, part.north], [part.east, part.south]])
        (left, top), (right, bottom) = self.placed(corners).round(2).tolist()
        return left, top, round(right - left, 2), round(bottom - top, 2)

    def path(self, lines: np.ndarray) -> str:
        return path_through(self.placed(self.view.near(lines)))

    def dots(self, events: np.ndarray) -> str:
        """Events that would be drawn on one another are drawn once."""
        spacing, points = 2, self.placed(events)
        while len(dots := np.unique(np.round(points / spacing), axis=0)) > _MOST_DOTS:
            spacing *= 2
        return "".join(f"M{x:.0f} {y:.0f}h0" for x, y in dots * spacing)


@dataclass
class Atlas:
    """
    Attributes:
        whole: The whole region, if `frame` zooms to the events.
        layers: The number of each shared layer, by its kind and its path.
    """

    frame: Frame
    whole: Frame | None
    outline: np.ndarray
    galleries: list[Gallery] = field(default_factory=list)
    layers: dict[tuple[str, str], int] = field(default_factory=dict)
    _paths: dict[tuple[str, bytes], str] = field(default_factory=dict)

    def _layer(self, kind: str, points: np.ndarray) -> int:
        if (key := (kind, points.tobytes())) not in self._paths:
            draw = self.frame.dots if kind in ("events", "dots") else self.frame.path
            self._paths[key] = draw(points)
        return self.layers.setdefault((kind, self._paths[key]), len(self.layers))

    def _picture(self, model: str, result: DiagnosticResult, extent: View, png: str) -> Picture:
        data = result.data
        layers = [self._layer("tiles", data["tiles"])] if "tiles" in data else []
        layers.append(self._layer("outline", data["outline"]))
        # Circles would hide the very cells that have the large residuals.
        few = result.figure == "expected" and len(data["events"]) < 500
        layers.append(self._layer("events" if few else "dots", data["events"]))
        return Picture(model, png, self.frame.box(extent), layers, self._marks(data))

    def _marks(self, data: dict[str, Any]) -> list[tuple[float, float, str]]:
        if "areas" not in data:
            return []
        places = 100 * self.frame.placed(data["labels"]) / (SIDE, self.frame.height)
        texts = [
            f"{capitalised(area['where'])}: {_shares(area)}"
            f"{counted(area['observed'], 'event')} in all, and {number_text(area['expected'], 2)} "
            f"expected (p\N{NO-BREAK SPACE}{pvalue(area['pvalue'])})"
            for _, area in data["areas"].head(_MOST_MARKS).iterrows()
        ]
        return [(left, top, text) for (left, top), text in zip(places, texts, strict=False)]

    def add(self, maps: dict[str, DiagnosticResult]) -> None:
        first, view = next(iter(maps.values())), self.frame.view
        quantity, images, extents = MAP_QUANTITIES[first.figure], {}, {}
        caption = _CAPTIONS[first.figure]
        if first.figure == "too low":
            passing = [model for model, each in maps.items() if not len(each.data["areas"])]
            maps = {model: each for model, each in maps.items() if model not in passing}
            if not maps:
                caption = "No area held clearly more of the background events than of the forecast."
            elif passing:
                caption += f" No area fails for {some_of(passing, 6)}."
        for model, result in maps.items():
            values = mapped_values(result.data, quantity)
            if "tiles" in result.data:
                raster = _tiles_raster(result, view)
            else:
                raster = rasterised(result.data["bounds"], values, view, most=_PIXELS)
            images[model], extents[model] = raster.image(values), raster.extent
        scale = color_scale(quantity, list(images.values()))
        pictures = [
            self._picture(model, maps[model], extents[model], _png(image, scale))
            for model, image in images.items()
        ]
        colours = [to_hex(scale.colours(share)) for share in np.linspace(0, 1, 17)]
        title = str(first.name)
        if isinstance(first.sim_name, tuple):
            title += f", against {first.sim_name[1]}"
        self.galleries.append(Gallery(title, caption, pictures, colours, _bar(scale)))


def atlas_of(results: ExperimentResults, order: list[str]) -> Atlas | None:
    kinds = maps_by_kind(results, order)
    maps = [result for kind in kinds for result in kind.values()]
    if not maps:
        return None
    whole = View.around(np.concatenate([result.data["outline"] for result in maps]))
    view = whole.zoomed_to(np.concatenate([result.data["events"] for result in maps]))
    locator = None if view == whole else Frame(whole.padded(0.02))
    atlas = Atlas(Frame(view.padded(0.02)), locator, maps[0].data["outline"])
    for kind in kinds:
        atlas.add(kind)
    return atlas
