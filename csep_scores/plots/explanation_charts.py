"""Charts that explain an outcome: the gain's parts, and the data beside one forecast or several."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from csep.models import EvaluationResult
from matplotlib.axes import Axes

from csep_scores._core.times import DAY
from csep_scores.plots import style
from csep_scores.plots.charts import Axis, Chart, Curve, Line, as_days, band, lines_of
from csep_scores.plots.ranking import GradedRow, draw_graded_rows
from csep_scores.verdicts.grades import Grade

# No model has these colours.
_PARTS = {"number": ("#332288", ()), "place": ("#999933", (7, 3)), "magnitude": ("#882255", (2, 2))}
# More bands would hide each other.
_MOST_BANDS = 4
_MOST_STEPS = 1500


def component_chart(
    result: EvaluationResult, order: object = None, *, reverse: bool = False
) -> Chart:
    """Without any part that is not finite. With `reverse`, the benchmark's gain."""
    sign = -1 if reverse else 1
    if (table := result.over_time) is None:
        table = pd.concat([0 * result.table[[*_PARTS]][:1], result.table[[*_PARTS]].cumsum()])
        times = np.arange(len(table), dtype=float)
        x = Axis.linear("Window", times, margin=0)
    else:
        x = Axis.of_time(times := as_days(list(table["time"])))
    curves = {
        name: sign * table[name].to_numpy() for name in _PARTS if np.isfinite(result.data[name])
    }
    lines = [
        Line(
            times, values, name.capitalize(), *_PARTS[name], width=2, detail=f"({values[-1]:z,.1f})"
        )
        for name, values in curves.items()
    ]
    y = Axis.linear("Summed gain (nats)", np.concatenate([[0], *curves.values()]))
    return Chart(" over ".join(map(str, result.sim_name[::sign])), x, y, lines)


def _beside(
    observed: Curve,
    tables: dict[str, tuple[np.ndarray, pd.DataFrame]],
    order: Sequence[str] | None,
    level: str,
) -> list[Line]:
    """The observed line, each model's, and each model's band in its colour."""
    lines = lines_of(
        {name: (x, own["expected"].to_numpy()) for name, (x, own) in tables.items()}, order
    )
    bands = []
    for line in lines if len(lines) <= _MOST_BANDS else ():
        x, own = tables[line.hint]
        if own["lower"].notna().all():
            label = f"{level} band" if len(lines) == 1 else ""
            bands.append(
                replace(
                    band(x, own["lower"], own["upper"], label), colour=line.colour, opacity=0.15
                )
            )
    return [Line(*observed, "Observed", "black", width=2.5), *lines, *bands]


def _level(result: EvaluationResult) -> str:
    return f"{100 * (1 - result.options.get('alpha', 0.05)):g}%"


def magnitude_chart(
    results: Sequence[EvaluationResult], order: Sequence[str] | None = None
) -> Chart:
    """Of models that have the same windows and bins."""
    first, edges = results[0], results[0].table.index.to_numpy()
    observed = first.table["observed"].to_numpy(float)
    tables = {str(each.sim_name): (edges, each.table) for each in results}
    lines = _beside((edges, np.where(observed > 0, observed, np.nan)), tables, order, _level(first))
    b_values = {str(each.sim_name): each.b_forecast for each in results} | {"": first.b_observed}
    lines = [
        replace(line, detail=f"(b = {b_values[line.hint]:.2f})")
        if line.label in (line.hint, "Observed") and line.label and np.isfinite(b_values[line.hint])
        else line
        for line in lines
    ]
    most = max(1, observed[0], *(own["expected"].iloc[0] for _, own in tables.values()))
    # Up to where less than a tenth of an event is observed or expected.
    tallest = np.max([observed, *(own["expected"] for _, own in tables.values())], axis=0)
    shown = edges[: max(np.count_nonzero(tallest >= 0.1) + 1, 2)]
    y = Axis.logarithmic("Events from that magnitude up", min(0.1, most / 100), most)
    # A line ends where it leaves the axes; it would otherwise run along their edge.
    lines = [
        replace(line, x=line.x[keep], y=line.y[keep])
        for line in lines
        for keep in [(line.x <= shown[-1]) & (line.filled | (line.y >= y.low))]
    ]
    return Chart("Magnitudes", Axis.linear("Magnitude", shown, margin=0.01), y, lines)


def counts_chart(results: Sequence[EvaluationResult], order: Sequence[str] | None = None) -> Chart:
    """Of models that have the same events."""
    tables = {
        str(each.sim_name): (as_days(list(each.table["time"])), each.table) for each in results
    }
    times = np.concatenate([x for x, _ in tables.values()])
    events = results[0].event_times / DAY
    counts = np.unique(
        np.linspace(1, len(events), min(len(events), _MOST_STEPS)).round().astype(int)
    )
    steps = (
        np.repeat(np.r_[times.min(), events[counts - 1], times.max()], 2)[1:-1],
        np.repeat(np.r_[0, counts], 2),
    )
    lines = _beside(steps, tables, order, _level(results[0]))
    y = Axis.linear("Events so far", np.concatenate([line.y for line in lines]), margin=0.02)
    return Chart("Number of events", Axis.of_time(times), y, lines)


def is_perturbed(change: str) -> bool:
    return change.startswith("catalogs perturbed")


def change_name(change: str) -> str:
    """A row of a sensitivity's table, in a few words."""
    if is_perturbed(change):
        return "perturbed catalogs"
    return "unchanged" if change == "none" else change


def draw_sensitivity(results: Sequence[EvaluationResult], ax: Axes | None) -> Axes:
    """Each model's gain over one benchmark under each change."""
    rows = [
        GradedRow(
            f"{each.sim_name[0]}: " * (len(results) > 1) + change_name(change),
            row.gain_per_earthquake,
            row.lower,
            row.upper,
            Grade(row.grade),
        )
        for each in results
        for change, row in each.table.iterrows()
    ]
    ax = style.axes(ax, (7.5, 1.4 + 0.3 * len(rows)))
    draw_graded_rows(ax, rows, with_key=True)
    for first_row in np.cumsum([len(each.table) for each in results])[:-1]:
        ax.axhline(first_row - 0.5, color="black", linewidth=0.6)
    names = style.model_names(results[0])
    ax.set_xlabel(f"Gain per earthquake, by the {results[0].name.rpartition(' by ')[2]}")
    whose = "Gain" if len(results) > 1 else f"Gain of {names[0]}"
    ax.set_title(
        style.wrapped(f"{whose} over {names[1]}, with {_level(results[0])} intervals"), size=11
    )
    return ax
