"""Adds vertices to rings until straight lines on the map relate to each other as the true edges do.

After that, Shapely's planar overlay is exact for great circles and rhumb lines too: it only chooses among
vertices that lie on the true edges.
"""

from dataclasses import replace

import numpy as np
import shapely

from igdb.geo.lines import SNAP_DEG
from igdb.geo.segments import Segments
from igdb.geo.sphere import Floats


def _distinct(xy: Floats) -> tuple[Floats, np.ndarray]:
    points, inverse = np.unique(xy[:, 0] + 1j * xy[:, 1], return_inverse=True)
    return np.column_stack([points.real, points.imag]), inverse


def merge_vertices(edges: Segments) -> Segments:
    """Make vertices that differ only by rounding equal, also across 180°."""
    ends = edges.ends()
    on_seam = np.abs(ends[:, 0]) == 180
    xy, inverse = _distinct(np.column_stack([np.where(on_seam, 180, ends[:, 0]), ends[:, 1]]))
    points = shapely.points(xy)
    one, other = shapely.STRtree(points).query(points, predicate="dwithin", distance=2 * SNAP_DEG)
    leader = np.arange(len(xy))
    np.maximum.at(leader, one, other)
    while (leader != leader[leader]).any():
        leader = leader[leader]
    x, y = xy[leader[inverse]].T
    x1, x2 = np.where(np.abs(x) == 180, np.copysign(180, ends[:, 0]), x).reshape(2, -1)
    y1, y2 = y.reshape(2, -1)
    return replace(edges, x1=x1, y1=y1, x2=x2, y2=y2).with_length()


def join_touching(edges: Segments) -> Segments:
    """Put each vertex that lies on another edge into that edge."""
    ends = edges.ends()
    xy, _ = _distinct(np.vstack([ends, ends[np.abs(ends[:, 0]) == 180] * [-1, 1]]))
    edge, point = edges.touching(xy, SNAP_DEG)
    inner = (xy[point] != ends[edge]).any(axis=1) & (xy[point] != ends[len(edges) + edge]).any(axis=1)
    return edges.split(edge[inner], xy[point[inner]])


def straighten(edges: Segments) -> Segments:
    """Split edges until no vertex lies between an edge and the straight line through its ends.

    An edge is only ever split at the longitude of a vertex, so this ends.
    """
    while edges.kind != "lat-lon":
        xy, _ = _distinct(edges.ends())
        edge, point = edges.near(xy, SNAP_DEG)
        inner = (xy[point, 0] > edges.eastward.x1[edge]) & (xy[point, 0] < edges.eastward.x2[edge])
        edge, (x, y) = edge[inner], xy[point[inner]].T
        true, straight = edges[edge].lat_at(x), replace(edges[edge], kind="lat-lon").lat_at(x)
        between = (y >= np.minimum(true, straight) - SNAP_DEG) & (y <= np.maximum(true, straight) + SNAP_DEG)
        between &= np.abs(true - straight) > SNAP_DEG
        if not between.any():
            break
        edges = edges.split(edge[between], np.column_stack([x, true])[between])
    return edges
