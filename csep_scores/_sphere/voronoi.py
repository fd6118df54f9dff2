"""Voronoi tiles on the sphere, as polygons in longitude and latitude.

An octant of the sphere is convex and crosses neither the date line nor a pole, so each tile is
cut out of each octant by the planes that halve the way to its neighbours. That works for any
points, be they two, or all on one circle.

All tiles are cut together: `corners` lists their corners in turn, and `owner` each corner's site.
"""

import numpy as np
import shapely
from scipy.spatial import KDTree

_STEP = np.radians(0.25)


def _previous(owner: np.ndarray) -> np.ndarray:
    """For each corner, the row of the one before it around its tile."""
    rows = np.arange(len(owner)) - 1
    rows[np.diff(owner, prepend=-1) != 0] = np.flatnonzero(np.diff(owner, append=-1))
    return rows


def _clipped(
    corners: np.ndarray, owner: np.ndarray, normals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What lies on the side of each tile's plane that its normal points to."""
    heights = np.einsum("ij,ij->i", corners, normals)
    before = _previous(owner)
    crossings = corners[before] * abs(heights[:, None]) + corners * abs(heights[before, None])
    crosses = heights[before] * heights < 0
    crossings[crosses] /= np.linalg.norm(crossings[crosses], axis=1, keepdims=True)
    # Each edge gives its crossing, if it has one, and then its end, if that is on the kept side.
    kept = np.column_stack([crosses, heights >= 0])
    corners = np.stack([crossings, corners], axis=1)[kept]
    owner = owner.repeat(kept.sum(axis=1))
    whole = np.bincount(owner)[owner] >= 3
    return corners[whole], owner[whole]


def _tiles(octant: np.ndarray, sites: np.ndarray, tree: KDTree) -> tuple[np.ndarray, np.ndarray]:
    """A convex tile is finished when no corner is nearer to a site that has not yet cut it."""
    size = len(sites)
    corners = np.tile(octant, (size, 1))
    owner = np.arange(size).repeat(3)
    # A site is among its own neighbours, and its zero normal cuts nothing.
    neighbours = tree.query(sites, k=np.arange(min(7, size)) + 1)[1]
    for rival in neighbours.T:
        corners, owner = _clipped(corners, owner, (sites - sites[rival])[owner])
    # The cuts made so far, each as the number site * size + rival.
    used = (np.arange(size)[:, None] * size + neighbours).ravel()
    finished = [(corners[:0], owner[:0])]
    while len(owner):
        _, nearest = tree.query(corners)
        # The site that cuts each tile next, or -1 if none does.
        rival = np.full(size, -1)
        fresh = ~np.isin(owner * size + nearest, used)
        rival[owner[fresh]] = nearest[fresh]
        done = rival[owner] < 0
        cut = np.flatnonzero(rival >= 0)
        finished.append((corners[done], owner[done]))
        corners, owner = corners[~done], owner[~done]
        still_open = rival[used // size] >= 0
        used = np.append(used[still_open], cut * size + rival[cut])
        corners, owner = _clipped(corners, owner, sites[owner] - sites[rival[owner]])
    corners = np.concatenate([part for part, _ in finished])
    owner = np.concatenate([part for _, part in finished])
    order = np.argsort(owner, kind="stable")
    return corners[order], owner[order]


def _polygons(corners: np.ndarray, owner: np.ndarray, west: float) -> np.ndarray:
    """The tiles in the order of their owners, with each edge following its great circle."""
    starts = corners[_previous(owner)]
    counts = (np.linalg.norm(corners - starts, axis=1) / _STEP).astype(int) + 2
    edge = np.arange(len(counts)).repeat(counts)
    along = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge]) / (counts[edge] - 1)
    x, y, z = (starts[edge] * (1 - along[:, None]) + corners[edge] * along[:, None]).T
    latitude = np.degrees(np.arctan2(z, np.hypot(x, y)))
    # An edge that ends at a pole runs along a meridian: that of its middle.
    polar = np.hypot(x, y) < 1e-12
    x[polar], y[polar] = (starts + corners)[edge[polar], :2].T
    longitude = np.degrees(np.angle((x + 1j * y) * np.exp(-1j * np.radians(west)))) + west
    ring = np.unique(owner, return_inverse=True)[1][edge]
    polygons = shapely.polygons(shapely.linearrings(longitude, latitude, indices=ring))
    return shapely.make_valid(polygons, method="structure", keep_collapsed=False)


def voronoi_tiles(sites: np.ndarray, extent: tuple[float, ...]) -> np.ndarray:
    """The tile of each distinct unit vector, in the octants meeting (west, south, east, north)."""
    least_longitude, south, greatest_longitude, north = extent
    poles = []
    if south < 0:
        poles.append([0, 0, -1])
    if north > 0:
        poles.append([0, 0, 1])
    tree = KDTree(sites)
    parts = []
    for west in range(int(least_longitude // 90) * 90, int(np.ceil(greatest_longitude)), 90):
        turn = np.radians([west, west + 90])
        equator = np.column_stack([np.cos(turn), np.sin(turn), [0, 0]])
        for pole in poles:
            corners, owner = _tiles(np.vstack([equator, pole]), sites, tree)
            in_octant = np.full(len(sites), None)
            in_octant[np.unique(owner)] = _polygons(corners, owner, west)
            parts.append(in_octant)
    return shapely.union_all(np.column_stack(parts), axis=1)
