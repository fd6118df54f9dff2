"""Voronoi tiles on the sphere, as polygons in longitude and latitude.

An octant of the sphere is convex and crosses neither the date line nor a pole, so each tile is
cut out of each octant by the planes that halve the way to its neighbours. That works for any
points, be they two, or all on one circle.
"""

import numpy as np
import shapely
from scipy.spatial import KDTree

_STEP = np.radians(0.25)


def _clipped(corners: np.ndarray, normal: np.ndarray) -> np.ndarray:
    heights = corners @ normal
    kept = []
    for index, (corner, height) in enumerate(zip(corners, heights, strict=True)):
        before = heights[index - 1]
        if before * height < 0:
            crossing = corners[index - 1] * abs(height) + corner * abs(before)
            kept.append(crossing / np.sqrt(crossing @ crossing))
        if height >= 0:
            kept.append(corner)
    return np.reshape(kept, (-1, 3))


def _tile(corners: np.ndarray, site: int, sites: np.ndarray, tree: KDTree) -> np.ndarray:
    """A convex tile is finished when no corner is nearer to a site that has not yet cut it."""
    used = {site}
    rivals = set(np.atleast_1d(tree.query(sites[site], k=min(7, len(sites)))[1]).tolist()) - used
    while rivals:
        for rival in sorted(rivals):
            corners = _clipped(corners, sites[site] - sites[rival])
            if len(corners) < 3:
                return corners
        used |= rivals
        rivals = set(tree.query(corners)[1].tolist()) - used
    return corners


def _polygon(corners: np.ndarray, west: float) -> shapely.Geometry:
    edges = []
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        steps = int(np.linalg.norm(end - start) / _STEP) + 1
        x, y, z = np.linspace(start, end, steps + 1).T
        across = np.hypot(x, y)
        longitude = np.degrees(np.angle((x + 1j * y) * np.exp(-1j * np.radians(west)))) + west
        # An edge that ends at a pole runs along a meridian.
        longitude[across < 1e-12] = longitude[across.argmax()]
        edges.append(np.column_stack([longitude, np.degrees(np.arctan2(z, across))]))
    return shapely.make_valid(
        shapely.Polygon(np.vstack(edges)), method="structure", keep_collapsed=False
    )


def voronoi_tiles(sites: np.ndarray, extent: tuple[float, ...]) -> np.ndarray:
    """The tile of each distinct unit vector, in the octants meeting (west, south, east, north)."""
    tree = KDTree(sites)
    parts: list[list[shapely.Geometry]] = [[] for _ in sites]
    for west in range(int(extent[0] // 90) * 90, int(np.ceil(extent[2])), 90):
        turn = np.radians([west, west + 90])
        equator = np.column_stack([np.cos(turn), np.sin(turn), [0, 0]])
        for pole in [-1] * (extent[1] < 0) + [1] * (extent[3] > 0):
            for site, own in enumerate(parts):
                corners = _tile(np.vstack([equator, [0, 0, pole]]), site, sites, tree)
                if len(corners) >= 3:
                    own.append(_polygon(corners, west))
    return np.array([shapely.union_all(own) for own in parts])
