"""Paths through several points: their length, and their geometry for a map or a database."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from igdb.errors import InputError
from igdb.geo.distances import great_circle_km, rhumb_km
from igdb.geo.navigation import interpolate
from igdb.geo.sphere import Floats, Kind, check_kind, check_positive, floats, latitudes, wrap_lon

if TYPE_CHECKING:
    from shapely import MultiLineString

_STUB_DEG = 1e-9
"""A line needs two different points to be valid, so one of no length is drawn 0.1 mm long."""


def _columns(points: ArrayLike) -> tuple[Floats, Floats]:
    points = floats(points)
    if points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise InputError(f"Expected rows of (lat, lon), not an array of shape {points.shape}.")
    if not np.isfinite(points).all():
        raise InputError("A point of the path is not a finite number.")
    return latitudes(points[:, 0]), wrap_lon(points[:, 1])


def _legs_km(lat: Floats, lon: Floats, kind: Kind) -> Floats:
    check_kind(kind)
    measure = great_circle_km if kind == "great-circle" else rhumb_km
    return measure(lat[:-1], lon[:-1], lat[1:], lon[1:])


def path_km(points: ArrayLike, *, kind: Kind = "great-circle") -> float:
    """Return the length of the path through an (n, 2) array of (lat, lon)."""
    return float(_legs_km(*_columns(points), kind).sum())


def line(points: ArrayLike, *, kind: Kind = "great-circle", max_km: float = 100) -> "MultiLineString":
    """Return the path through (lat, lon) points as a valid (lon, lat) geometry, split at 180°.

    No segment is longer than `max_km`, and the parts run in the path's direction.

    >>> line([(0, 179), (0, -179)], max_km=500).wkt
    'MULTILINESTRING ((179 0, 180 0), (-180 0, -179 0))'
    """
    import shapely

    check_positive("max_km", max_km)
    lat, lon = _columns(points)
    pieces = np.ceil(_legs_km(lat, lon, kind) / max_km).astype(np.intp).clip(1)
    if (pieces > 1).any():
        leg = np.repeat(np.arange(len(pieces)), pieces)
        fraction = (np.arange(1, len(leg) + 1) - (np.cumsum(pieces) - pieces)[leg]) / pieces[leg]
        new_lat, new_lon = interpolate(lat[leg], lon[leg], lat[leg + 1], lon[leg + 1], fraction, kind=kind)
        lat, lon = np.append(lat[0], new_lat), np.append(lon[0], new_lon)
    xy = np.column_stack([lon, lat])
    parts, start, head = [], 0, np.empty((0, 2))
    for i in np.flatnonzero(np.abs(np.diff(lon)) > 180):
        side = np.copysign(180, lon[i])
        span = lon[i + 1] + 2 * side - lon[i]
        at = lat[i] + (lat[i + 1] - lat[i]) * ((side - lon[i]) / span if span else 0)
        parts.append(np.vstack([head, xy[start : i + 1], [side, at]]))
        start, head = i + 1, np.array([[-side, at]])
    parts.append(np.vstack([head, xy[start:]]))
    parts = [part for part in parts if (part != part[0]).any()]
    if not parts:
        parts = [np.array([xy[0], xy[0] - [0, np.copysign(_STUB_DEG, lat[0])]])]
    return shapely.multilinestrings([shapely.linestrings(part) for part in parts])
