"""Courses and positions along a line. Courses are degrees clockwise from true north, from 0 up to 360."""

import numpy as np
from numpy.typing import ArrayLike

from igdb.geo.distances import central_angle
from igdb.geo.sphere import Floats, Kind, check_kind, cosd, floats, latitudes, mercator_scale, sind, wrap_lon


def heading(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> tuple[Floats, Floats]:
    """Return the sine and cosine of the great circle's initial course; north if every course would do."""
    half = wrap_lon(lon2 - lon1) / 2
    sin_half, cos_half = sind(half), cosd(half)
    east = 2 * cosd(lat2) * sin_half * cos_half
    north = sind(lat2 - lat1) * cos_half**2 + sind(lat2 + lat1) * sin_half**2
    size = np.hypot(east, north)
    undefined = size == 0
    return east / (size + undefined), (north + undefined) / (size + undefined)


def travel(lat: Floats, lon: Floats, east: Floats, north: Floats, angle: Floats) -> tuple[Floats, Floats]:
    """Return the point `angle` radians along the great circle that leaves on the heading (east, north)."""
    sin_lat, cos_lat, ahead, behind = sind(lat), cosd(lat), np.sin(angle), np.cos(angle)
    x = cos_lat * behind - sin_lat * ahead * north
    y = ahead * east
    z = sin_lat * behind + cos_lat * ahead * north
    return np.degrees(np.arctan2(z, np.hypot(x, y))), wrap_lon(lon + np.degrees(np.arctan2(y, x)))


def interpolate(
    lat1: ArrayLike,
    lon1: ArrayLike,
    lat2: ArrayLike,
    lon2: ArrayLike,
    fraction: ArrayLike,
    *,
    kind: Kind = "great-circle",
) -> tuple[Floats, Floats]:
    """Return (lat, lon) at a fraction of the way from the first point to the second.

    Fractions 0 and 1 give the ends exactly. Between antipodes the great circle leaves northwards.
    On a lat-lon line the fraction is of each coordinate, not of the length.

    >>> [float(x.round(3)) for x in interpolate(45, 0, 45, 90, 0.5)]
    [54.736, 45.0]
    """
    check_kind(kind)
    lat1, lon1, lat2, lon2 = latitudes(lat1), floats(lon1), latitudes(lat2), floats(lon2)
    fraction = floats(fraction)
    if kind == "great-circle":
        angle = fraction * central_angle(lat1, lon1, lat2, lon2)
        lat, lon = travel(lat1, lon1, *heading(lat1, lon1, lat2, lon2), angle)
    else:
        lat = np.clip(lat1 + fraction * (lat2 - lat1), -90, 90)
        share = fraction
        if kind == "rhumb":
            whole, part = mercator_scale(lat1, lat2), mercator_scale(lat1, lat)
            # A rhumb line that ends at a pole is the meridian of its other end.
            with np.errstate(divide="ignore", invalid="ignore"):
                share = np.where(part == 0, np.abs(lat1) == 90, fraction * whole / part)
        lon = wrap_lon(lon1 + share * wrap_lon(lon2 - lon1))
    start, end = fraction == 0, fraction == 1
    lat = np.where(start, lat1, np.where(end, lat2, lat))
    lon = np.where(start, wrap_lon(lon1), np.where(end, wrap_lon(lon2), lon))
    return np.broadcast_to(lat, lon.shape).copy()[()], lon[()]
