"""How far apart two kinds of line between the same points lie, and how long an edge may therefore be."""

import numpy as np
from numpy.typing import ArrayLike

from igdb.geo.distances import great_circle_km, rhumb_km
from igdb.geo.navigation import destination, interpolate
from igdb.geo.sphere import EARTH_RADIUS_KM, Floats, Kind, check_positive, floats, latitudes, least

_SHORTEST_KM = 1e-6
_HALVINGS = 24
"""Enough to find a length between a millimetre and half the globe to about a part in a million."""


def separation_m(
    lat1: ArrayLike,
    lon1: ArrayLike,
    lat2: ArrayLike,
    lon2: ArrayLike,
    *,
    kind: Kind = "great-circle",
    versus: Kind = "rhumb",
) -> Floats:
    """Return the greatest distance in metres between points at the same fraction of two kinds of line.

    No point of either line is farther than this from the other.

    >>> round(float(separation_m(41, -109, 41, -102)), -2)
    5900.0
    """
    ends = latitudes(lat1), floats(lon1), latitudes(lat2), floats(lon2)

    def negated_km(fraction: Floats) -> Floats:
        one, other = interpolate(*ends, fraction, kind=kind), interpolate(*ends, fraction, kind=versus)
        return -great_circle_km(*one, *other)

    return -1000 * least(negated_km, np.broadcast(*ends).shape, rounds=3)


def max_edge_km(
    lat: ArrayLike,
    course: ArrayLike,
    tolerance_m: ArrayLike,
    *,
    kind: Kind = "great-circle",
    versus: Kind = "rhumb",
) -> Floats:
    """Return the length of the longest edge whose two kinds of line stay within the tolerance.

    The edge leaves `lat` and holds `course`. The answer is inf if the lines never part before the edge
    reaches a pole or spans 180° of longitude, as along a meridian or the equator.

    >>> max_edge_km([40, 0], 90, 100).round().tolist()
    [78.0, inf]
    """
    check_positive("The tolerance in metres", tolerance_m)
    lat, course, tolerance_m = np.broadcast_arrays(latitudes(lat), floats(course), floats(tolerance_m))
    low = np.full(lat.shape, _SHORTEST_KM)
    high = np.full(lat.shape, 2 * np.pi * EARTH_RADIUS_KM)
    parted = np.zeros(lat.shape, dtype=bool)
    for _ in range(_HALVINGS):
        length = np.sqrt(low * high)
        end_lat, end_lon = destination(lat, 0, course, length, kind="rhumb")
        # The shorter rhumb line to the end is this edge only until the edge has gone half way round.
        possible = np.isclose(rhumb_km(lat, 0, end_lat, end_lon), length, rtol=1e-9)
        apart = possible & (separation_m(lat, 0, end_lat, end_lon, kind=kind, versus=versus) > tolerance_m)
        parted |= apart
        fits = possible & ~apart
        low, high = np.where(fits, length, low), np.where(fits, high, length)
    return np.where(np.isnan(lat + course), np.nan, np.where(parted, low, np.inf))[()]
