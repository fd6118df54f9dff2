"""The page that sets our numbers beside the printed ones."""

from pathlib import Path
from string import Template

import numpy as np

from benchmarks.papers import brehmer, heinrich, printed

TOLERANCE = 0.06


def _grid(corner, rows, columns, cell):
    lines = [[corner, *columns], ["---"] * (len(columns) + 1)]
    lines += [[name, *(cell(i, j) for j in range(len(columns)))] for i, name in enumerate(rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _numbers(corner, rows, columns, values, form=".2f"):
    return _grid(corner, rows, columns, lambda i, j: format(values[i, j], form))


def _percent(pvalue):
    return "<0.1" if pvalue < 0.001 else f"{100 * pvalue:.1f}"


def _figure_3(name, both):
    runs, paired = both
    theirs, (low, middle, high) = printed.HEINRICH[name], np.quantile(runs, [0, 0.5, 1], axis=0)
    outside = np.where(theirs == 0, low >= 0.001, (theirs < low) | (theirs > high))

    def cell(i, j):
        spread = f" [{_percent(low[i, j])}, {_percent(high[i, j])}]" * bool(high[i, j] >= 0.001)
        text = f"{_percent(middle[i, j])}{spread} ({_percent(theirs[i, j])})"
        return "" if i == j else f"**{text}**" if outside[i, j] else text

    table = _grid(f"{name} score", heinrich.MODELS, heinrich.MODELS, cell)
    return (
        f"{table}\n\n{outside.sum()} of these 20 printed values lie outside our range. With the "
        f"paired test, the largest median is {_percent(np.nanmax(np.median(paired, axis=0)))}%."
    )


def _brehmer_table(key, ours):
    theirs, names = printed.BREHMER[key], [f"f{k + (key[0] == 6)}" for k in range(len(ours))]

    def cell(i, j):
        text = f"{ours[i, j]:.2f} ({theirs[i, j]:.2f})"
        return (
            ""
            if i == j
            else f"**{text}**"
            if abs(ours[i, j] - theirs[i, j]) > TOLERANCE + 1e-9
            else text
        )

    return _grid(f"Table {key[0]}, {key[1]}", names, names, cell)


def _sensitivity(scores):
    gaps = scores[1:] - scores[0]
    return gaps.mean(axis=1) / gaps.std(axis=1)


def page(results):
    gaps = {key: np.abs(results[key] - table) for key, table in printed.BREHMER.items()}
    beyond = {key: int(np.sum(gap > TOLERANCE + 1e-9)) for key, gap in gaps.items()}
    models, hawkes = heinrich.MODELS, [f"f{k}" for k in range(1, 6)]
    tests = []
    for key, letter in ("binned", "F"), ("unbinned", "G"):
        names, table = [f"{letter}{k}" for k in "1234"], results[key]
        tests.append(
            _grid(
                "True model",
                names,
                names,
                lambda i, j, t=table: " / ".join(f"{v:.2f}" for v in t[i, j]),
            )
        )
    rows = [(truth, index) for truth in (0, 2) for index in (0, 1)]
    excess = np.array([(s := results["hawkes", t][i]).mean(axis=1) - s[t].mean() for t, i in rows])
    return Template(Path(__file__).with_name("page.md").read_text()).substitute(
        figure_2="\n\n".join(
            _numbers(f"{name} score", models, models, scores.mean(axis=2))
            for name, scores in results["figure 2"].items()
        ),
        figure_3="\n\n".join(_figure_3(*item) for item in results["figure 3"].items()),
        figure_4=_numbers(
            "Score",
            ["log", "kernel"],
            ["40 points", "60 points", "sloped"],
            np.array([_sensitivity(s) for s in results["figure 4"].values()]),
        ),
        binned=", ".join(f"({mean:g}, {half:g})" for mean, half in heinrich.BINNED),
        tests="\n\n".join(tests),
        entries=sum(np.isfinite(gap).sum() for gap in gaps.values()),
        beyond=sum(beyond.values()),
        where="; ".join(
            f"{count} in table {key[0]}, {key[1]} (at most {np.nanmax(gaps[key]):.3f})"
            for key, count in beyond.items()
            if count
        )
        or "none",
        gaussian=f"{np.nanmax(np.abs(results['Gaussian Cox'] - printed.BREHMER[3, 'Cox'])):.2f}",
        exponential=f"{np.nanmax(gaps[3, 'Cox']):.2f}",
        tables="\n\n".join(_brehmer_table(key, results[key]) for key in printed.BREHMER),
        figure_9=_numbers(
            "Mean excess score",
            [f"{hawkes[t]} true, {['log', 'interval'][i]}" for t, i in rows],
            hawkes,
            excess,
            ".3f",
        ),
        intervals=f"{brehmer.INTERVALS[0]} to {brehmer.INTERVALS[-1]:,}",
    )
