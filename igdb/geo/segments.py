"""Edges on the map from -180 to 180, and the two tests between them: touching and crossing.

Every kind of line has one latitude at each longitude, unless it is a meridian, and two lines of one kind
cross at most once in under 180°. So comparing latitudes at a few longitudes settles everything here.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
import shapely
from numpy.typing import NDArray

from igdb.geo.distances import central_angle
from igdb.geo.routes import latitude_along, vertex
from igdb.geo.sphere import Floats, Kind

Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]

_HALVINGS = 60
"""Enough to narrow 180° to its last bit."""


@dataclass(frozen=True, eq=False)
class Segments:
    """Edges from (x1, y1) to (x2, y2) in degrees of longitude and latitude. None crosses 180°."""

    x1: Floats
    y1: Floats
    x2: Floats
    y2: Floats
    owner: Indices
    """The ring or geometry that each belongs to."""
    kind: Kind

    @classmethod
    def joining(cls, xy: Floats, path: Indices, kind: Kind) -> "Segments":
        """Return the edges between consecutive rows of (lon, lat) on the same path."""
        first = np.flatnonzero(path[:-1] == path[1:])
        return cls(xy[first, 0], xy[first, 1], xy[first + 1, 0], xy[first + 1, 1], path[first], kind)

    @classmethod
    def around(cls, region: shapely.Geometry, kind: Kind) -> "Segments":
        """Return the edges of a flat region's rings."""
        rings = shapely.get_rings(shapely.get_parts(region))
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        return cls.joining(xy, ring, kind)

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, rows: Indices | Flags | slice) -> "Segments":
        return Segments(
            self.x1[rows], self.y1[rows], self.x2[rows], self.y2[rows], self.owner[rows], self.kind
        )

    @cached_property
    def eastward(self) -> "Segments":
        """The same edges, each with its west end first."""
        keep = self.x1 <= self.x2
        x1, x2 = np.where(keep, (self.x1, self.x2), (self.x2, self.x1))
        y1, y2 = np.where(keep, (self.y1, self.y2), (self.y2, self.y1))
        return replace(self, x1=x1, y1=y1, x2=x2, y2=y2)

    @cached_property
    def bounds(self) -> Floats:
        """Rows of west, south, east and north, with the bulge of a great circle."""
        south, north = np.minimum(self.y1, self.y2), np.maximum(self.y1, self.y2)
        if self.kind == "great-circle":
            top = vertex(self.y1, self.x1, self.y2, self.x2)
            bulge = np.where(top.on_route, top.lat, south)
            south, north = np.minimum(south, bulge), np.maximum(north, bulge)
        return np.array([self.eastward.x1, south, self.eastward.x2, north])

    def boxes(self, margin: float) -> NDArray[np.object_]:
        west, south, east, north = self.bounds
        return shapely.box(west - margin, south - margin, east + margin, north + margin)

    def ends(self) -> Floats:
        """Return rows of (lon, lat): all the starts, then all the ends."""
        return np.column_stack([np.append(self.x1, self.x2), np.append(self.y1, self.y2)])

    def lat_at(self, x: Floats) -> Floats:
        """Return each edge's latitude at a longitude, or at its nearer end if it stops short."""
        edge = self.eastward
        span = edge.x2 - edge.x1
        lat = latitude_along(edge.y1, edge.y2, span, (x - edge.x1).clip(0, span), self.kind)
        return np.where(x > edge.x2, edge.y2, lat)

    def lat_between(self, west: Floats, east: Floats) -> tuple[Floats, Floats]:
        """Return each edge's latitudes at two longitudes. A meridian gives its two ends."""
        return self.lat_at(west), np.where(self.x1 == self.x2, self.y2, self.lat_at(east))

    def near(self, xy: Floats, margin: float) -> tuple[Indices, Indices]:
        """Return the pairs of an edge and a point that is in the edge's box."""
        edge, point = shapely.STRtree(shapely.points(xy)).query(self.boxes(margin))
        return edge, point

    def touching(self, xy: Floats, margin: float) -> tuple[Indices, Indices]:
        """Return the pairs of an edge and a point that is within `margin` degrees of it."""
        edge, point = self.near(xy, margin)
        x, y = xy[point].T
        before, after = self[edge].lat_between(x - margin, x + margin)
        on = (y >= np.minimum(before, after) - margin) & (y <= np.maximum(before, after) + margin)
        return edge[on], point[on]

    def split(self, edge: Indices, xy: Floats) -> "Segments":
        """Return the edges, in their order, with the point xy[i] put into edge[i]."""
        x1, y1, (x, y) = self.x1[edge], self.y1[edge], xy.T
        curved = self.kind == "great-circle"
        along = central_angle(y1, x1, y, x) if curved else np.abs(x - x1) + np.abs(y - y1)
        own = np.arange(len(self))
        path = np.concatenate([own, own, edge])
        order = np.lexsort([np.concatenate([np.repeat([-1, np.inf], len(self)), along]), path])
        pieces = Segments.joining(np.vstack([self.ends(), xy])[order], path[order], self.kind)
        return replace(pieces, owner=self.owner[pieces.owner]).with_length()

    def with_length(self) -> "Segments":
        return self[(self.x1 != self.x2) | (self.y1 != self.y2)]


def _shared_longitudes(a: Segments, b: Segments) -> tuple[Floats, Floats]:
    return np.maximum(a.eastward.x1, b.eastward.x1), np.minimum(a.eastward.x2, b.eastward.x2)


def crossing(first: Segments, second: Segments) -> tuple[Indices, Indices]:
    """Return the pairs of an edge of `first` and an edge of `second` that pass through each other."""
    i, j = shapely.STRtree(second.boxes(0)).query(first.boxes(0))
    if first is second:
        i, j = i[i < j], j[i < j]
    a, b = first[i], second[j]
    west, east = _shared_longitudes(a, b)
    (a_west, a_east), (b_west, b_east) = a.lat_between(west, east), b.lat_between(west, east)
    swapped = np.sign(a_west - b_west) * np.sign(a_east - b_east) < 0
    # A meridian that meets the other edge's end only touches it.
    through_a = (a.eastward.x1 < west) & (east < a.eastward.x2)
    through_b = (b.eastward.x1 < west) & (east < b.eastward.x2)
    crosses = swapped & ((west < east) | through_a | through_b)
    return i[crosses], j[crosses]


def meeting_points(a: Segments, b: Segments) -> Floats:
    """Return rows of (lon, lat) where a[i] crosses b[i]."""
    west, east = _shared_longitudes(a, b)
    above = a.lat_at(west) > b.lat_at(west)
    for _ in range(_HALVINGS):
        middle = (west + east) / 2
        same = (a.lat_at(middle) > b.lat_at(middle)) == above
        west, east = np.where(same, middle, west), np.where(same, east, middle)
    # The last bit of the longitude moves a steep edge's latitude a long way, so trust the flatter edge.
    a_west, a_east = a.lat_between(west - 1e-12, east + 1e-12)
    b_west, b_east = b.lat_between(west - 1e-12, east + 1e-12)
    flatter = np.abs(a_east - a_west) <= np.abs(b_east - b_west)
    return np.column_stack([west, np.where(flatter, a.lat_at(west), b.lat_at(west))])
