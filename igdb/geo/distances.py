"""Distances between points, by each of the usual formulas."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from igdb.geo.ellipsoid import geodesic_inverse
from igdb.geo.sphere import (
    EARTH_RADIUS_KM,
    Floats,
    check_choice,
    cosd,
    flight_radius_km,
    floats,
    latitudes,
    mercator_scale,
    sind,
    wrap_lon,
)

Method: TypeAlias = Literal[
    "great-circle", "rhumb", "geodesic", "haversine", "cosines", "chord", "flat", "polar-flat", "pythagoras"
]
Unit: TypeAlias = Literal["km", "mi", "nm"]

KM_PER_UNIT = {"km": 1.0, "mi": 1.609344, "nm": 1.852}
KM_PER_FOOT = 0.0003048
_HALF_RADIAN = np.pi / 360
_BLOCK = 8192
"""Large arrays are worked through in blocks of this many, so that the temporaries stay in the cache."""


def central_angle(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    """Return the great-circle distance in radians.

    This is the ratio of the haversines to a point and to its antipode, each a sum of positive terms, so
    nothing cancels at any range. Written in tangents, it needs four transcendental functions.
    """
    if np.broadcast(lat1, lon1, lat2, lon2).size > _BLOCK:
        arrays: list[Any] = [lat1, lon1, lat2, lon2, None]
        with np.nditer(arrays, ["external_loop", "buffered"], order="C", buffersize=_BLOCK) as blocks:
            for *ends, angle in blocks:
                angle[...] = central_angle(*ends)
            return blocks.operands[-1]
    rise = np.tan((lat2 - lat1) * _HALF_RADIAN) ** 2
    mean = np.tan((lat2 + lat1) * _HALF_RADIAN) ** 2
    run = np.tan(wrap_lon(lon2 - lon1) * _HALF_RADIAN) ** 2 * (1 + rise)
    return 2 * np.arctan(np.sqrt((rise * (1 + mean) + run) / (1 + mean + mean * run)))


def great_circle_km(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Floats:
    """Return the shortest distance on the sphere of 6371 km, accurate from a millimetre to the antipode.

    >>> float(great_circle_km(0, 179, 0, -179).round(3))
    222.39
    """
    return EARTH_RADIUS_KM * central_angle(latitudes(lat1), floats(lon1), latitudes(lat2), floats(lon2))


def rhumb_angle(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return np.radians(np.hypot(lat2 - lat1, mercator_scale(lat1, lat2) * wrap_lon(lon2 - lon1)))


def rhumb_km(lat1: ArrayLike, lon1: ArrayLike, lat2: ArrayLike, lon2: ArrayLike) -> Floats:
    """Return the length of the line of constant course, the shorter way round, on the sphere of 6371 km.

    >>> float(rhumb_km(60, 0, 60, 180).round(3))
    10007.543
    """
    return EARTH_RADIUS_KM * rhumb_angle(latitudes(lat1), floats(lon1), latitudes(lat2), floats(lon2))


def _haversine(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    haversine = sind((lat2 - lat1) / 2) ** 2 + cosd(lat1) * cosd(lat2) * sind((lon2 - lon1) / 2) ** 2
    return 2 * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def _cosines(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    cosine = sind(lat1) * sind(lat2) + cosd(lat1) * cosd(lat2) * cosd(wrap_lon(lon2 - lon1))
    return np.arccos(np.clip(cosine, -1, 1))


def _chord(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return 2 * np.sin(central_angle(lat1, lon1, lat2, lon2) / 2)


def _flat(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return np.radians(np.hypot(lat2 - lat1, cosd((lat1 + lat2) / 2) * wrap_lon(lon2 - lon1)))


def _polar_flat(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    pole = np.where(lat1 + lat2 < 0, -90, 90)
    # The plane's law of cosines, rearranged so that a short side does not cancel away.
    across = 2 * np.sqrt((pole - lat1) * (pole - lat2)) * sind((lon2 - lon1) / 2)
    return np.radians(np.hypot(lat2 - lat1, across))


def _pythagoras(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    return np.radians(np.hypot(lat2 - lat1, wrap_lon(lon2 - lon1)))


_ON_UNIT_SPHERE = {
    "great-circle": central_angle,
    "rhumb": rhumb_angle,
    "haversine": _haversine,
    "cosines": _cosines,
    "chord": _chord,
    "flat": _flat,
    "polar-flat": _polar_flat,
    "pythagoras": _pythagoras,
}


def distance(
    lat1: ArrayLike,
    lon1: ArrayLike,
    lat2: ArrayLike,
    lon2: ArrayLike,
    *,
    method: Method = "great-circle",
    radius_km: ArrayLike | None = None,
    altitude_km: ArrayLike = 0,
    unit: Unit = "km",
) -> Floats:
    """Return the distance by a named formula, in km, statute miles (mi) or nautical miles (nm).

    `geodesic` is on the WGS 84 ellipsoid and takes no radius. The others are on a sphere of `radius_km`,
    6371 by default. Both ends, and the way between, are `altitude_km` above the surface.

    >>> distance(0, 0, 0, [1, 90], method="geodesic", unit="nm").round(2).tolist()
    [60.11, 5409.69]
    """
    check_choice("method", method, [*_ON_UNIT_SPHERE, "geodesic"])
    check_choice("unit", unit, KM_PER_UNIT)
    ends = latitudes(lat1), floats(lon1), latitudes(lat2), floats(lon2)
    if method == "geodesic":
        km, _, _ = geodesic_inverse(*ends, radius_km=radius_km, altitude_km=altitude_km)
    else:
        km = flight_radius_km(radius_km, altitude_km) * _ON_UNIT_SPHERE[method](*ends)
    return km / KM_PER_UNIT[unit]
