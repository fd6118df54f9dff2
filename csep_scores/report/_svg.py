"""The page draws charts itself, which is fast and keeps their text legible on a phone."""

import numpy as np
import shapely

from csep_scores.plots.charts import Chart, Line

# The side of the square that paths are drawn in, and that the browser stretches.
SIDE = 1000


def path_through(points: np.ndarray) -> str:
    """SVG path data, without the points that make no visible difference. NaN lifts the pen."""
    known = ~np.isnan(points).any(axis=1)
    known &= np.append(known[1:], False) | np.append(False, known[:-1])
    if not known.any():
        return ""
    part = np.unique(np.cumsum(~known)[known], return_inverse=True)[1]
    lines = shapely.linestrings(points[known], indices=part)
    parts = []
    for line in np.atleast_1d(shapely.simplify(lines, 0.7, preserve_topology=False)):
        corners = np.round(shapely.get_coordinates(line)).astype(int)
        if len(corners) and np.ptp(corners, axis=0).any():
            parts.append("M" + " ".join(map(str, corners.ravel().tolist())))
    return "".join(parts)


def line_path(chart: Chart, line: Line) -> str:
    shares = np.column_stack([chart.x.share(line.x), 1 - chart.y.share(line.y)])
    return path_through(SIDE * shares)
