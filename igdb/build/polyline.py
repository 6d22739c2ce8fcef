"""Small tools for paths held as (n, 2) arrays of (lat, lon)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from igdb import geo
from igdb.geo.sphere import Kind
from igdb.graph import Floats, Ints


def xyz(points: Floats) -> Floats:
    """Return points as vectors from the Earth's centre, in km. Near each other, their distance is the arc's."""
    return geo.to_xyz(points[..., 0], points[..., 1]) * geo.EARTH_RADIUS_KM


def apart_km(a: Floats, b: Floats) -> Floats:
    """Return the great-circle distances between points."""
    return np.asarray(geo.great_circle_km(a[..., 0], a[..., 1], b[..., 0], b[..., 1]))


def densify(points: Floats, max_km: float, *, kind: Kind = "great-circle") -> Floats:
    """Return a path with points added so that none is more than `max_km` from the next. Its own stay exact."""
    pieces = np.ceil(apart_km(points[:-1], points[1:]) / max_km).astype(np.intp).clip(1)
    leg = np.repeat(np.arange(len(pieces)), pieces)
    starts = np.cumsum(pieces) - pieces
    fraction = (np.arange(len(leg)) - starts[leg]) / pieces[leg]
    (lat1, lon1), (lat2, lon2) = points[leg].T, points[leg + 1].T
    dense = np.column_stack(geo.interpolate(lat1, lon1, lat2, lon2, fraction, kind=kind))
    dense[starts] = points[:-1]
    return np.vstack([dense, points[-1:]])


def components(size: int, source: ArrayLike, target: ArrayLike) -> Ints:
    """Return a label for each of `size` items, the same for those that links join."""
    ends = np.asarray(source, np.int64), np.asarray(target, np.int64)
    links = coo_array((np.ones(len(ends[0]), bool), ends), shape=(size, size))
    return connected_components(links, directed=False)[1].astype(np.int64)


def clusters(points: Floats, radius_km: float) -> Ints:
    """Return a label for each point, the same for those that steps of at most `radius_km` join."""
    pairs = cKDTree(xyz(points)).query_pairs(radius_km, output_type="ndarray")
    return components(len(points), pairs[:, 0], pairs[:, 1])
