"""Courses and positions along a line. Courses are degrees clockwise from true north, from 0 up to 360."""

from typing import Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from igdb.geo.distances import central_angle
from igdb.geo.ellipsoid import geodesic_direct, geodesic_inverse
from igdb.geo.sphere import (
    Floats,
    Kind,
    check_choice,
    check_kind,
    cosd,
    flight_radius_km,
    floats,
    latitudes,
    mercator_scale,
    sind,
    wrap_lon,
)

Track: TypeAlias = Literal["great-circle", "rhumb", "geodesic"]

_POLE_SLACK_DEG = 1e-12
"""Rounding may carry a line that ends at a pole this far past it."""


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


def same_point(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> NDArray[np.bool_]:
    return (lat1 == lat2) & ((wrap_lon(lon2 - lon1) == 0) | (np.abs(lat1) == 90))


def _course(
    lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike, kind: Track, *, final: bool
) -> Floats:
    check_choice("kind of line", kind, get_args(Track))
    lat1, lon1, lat2, lon2 = latitudes(lat1), floats(lon1), latitudes(lat2), floats(lon2)
    if kind == "geodesic":
        _, leaving, arriving = geodesic_inverse(lat1, lon1, lat2, lon2)
        course = arriving if final else leaving
    elif kind == "rhumb":
        course = np.degrees(np.arctan2(mercator_scale(lat1, lat2) * wrap_lon(lon2 - lon1), lat2 - lat1))
    elif final:
        course = np.degrees(np.arctan2(*heading(lat2, lon2, lat1, lon1))) + 180
    else:
        course = np.degrees(np.arctan2(*heading(lat1, lon1, lat2, lon2)))
    # Adding 360 first keeps a tiny negative angle from coming out as 360.
    return np.where(same_point(lat1, lon1, lat2, lon2), np.nan, (course + 360) % 360)[()]


def initial_course(
    lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike, *, kind: Track = "great-circle"
) -> Floats:
    """Return the course on leaving the first point: NaN if the two are the same, north between antipodes.

    At a pole, north is as it would be just short of the pole on the longitude given.

    >>> initial_course(0, 0, [0, 45, 0], [-10, 90, 0]).round(6).tolist()
    [270.0, 45.0, nan]
    """
    return _course(lat1, lon1, lat2, lon2, kind, final=False)


def final_course(
    lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike, *, kind: Track = "great-circle"
) -> Floats:
    """Return the course on arriving at the second point, or NaN if the two are the same."""
    return _course(lat1, lon1, lat2, lon2, kind, final=True)


def rhumb_course(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Floats:
    """Return the constant course from the first point to the second, or NaN if the two are the same."""
    return _course(lat1, lon1, lat2, lon2, "rhumb", final=False)


def destination(
    lat: ArrayLike,
    lon: ArrayLike,
    course: ArrayLike,
    distance_km: ArrayLike,
    *,
    kind: Track = "great-circle",
    radius_km: ArrayLike | None = None,
    altitude_km: ArrayLike = 0,
) -> tuple[Floats, Floats]:
    """Return (lat, lon) after leaving a point on a course and going `distance_km`.

    A rhumb line ends at the pole, so past it the answer is NaN; from a pole it follows the meridian `lon`.

    >>> [float(x.round(3)) for x in destination(0, 179, 90, 222.39)]
    [0.0, -179.0]
    """
    check_choice("kind of line", kind, get_args(Track))
    lat, lon, course, distance_km = np.broadcast_arrays(
        latitudes(lat), floats(lon), wrap_lon(course), floats(distance_km)
    )
    if kind == "geodesic":
        return geodesic_direct(lat, lon, course, distance_km, radius_km=radius_km, altitude_km=altitude_km)
    angle = distance_km / flight_radius_km(radius_km, altitude_km)
    east, north = np.where(np.abs(course) == 180, 0, sind(course)), cosd(course)
    if kind == "great-circle":
        return travel(lat, lon, east, north, angle)
    end = lat + np.degrees(angle * north)
    end = np.where(np.abs(end) > 90 + _POLE_SLACK_DEG, np.nan, np.clip(end, -90, 90))
    scale = mercator_scale(lat, end)
    return end[()], wrap_lon(lon + np.degrees(angle * east) / np.where(scale == 0, np.inf, scale))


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
