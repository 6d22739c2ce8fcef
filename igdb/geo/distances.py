"""Distances between points, by each of the usual formulas."""

import numpy as np
from numpy.typing import ArrayLike

from igdb.geo.sphere import EARTH_RADIUS_KM, Floats, floats, latitudes, mercator_scale, wrap_lon

_HALF_RADIAN = np.pi / 360


def central_angle(lat1: Floats, lon1: Floats, lat2: Floats, lon2: Floats) -> Floats:
    """Return the great-circle distance in radians.

    This is the ratio of the haversines to a point and to its antipode, each a sum of positive terms, so
    nothing cancels at any range. Written in tangents, it needs four transcendental functions.
    """
    rise = np.tan((lat2 - lat1) * _HALF_RADIAN) ** 2
    mean = np.tan((lat2 + lat1) * _HALF_RADIAN) ** 2
    run = np.tan((lon2 - lon1) * _HALF_RADIAN) ** 2 * (1 + rise)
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
