"""The sphere and the ellipsoid."""

from igdb.geo.distances import great_circle_km, rhumb_km
from igdb.geo.lines import line, path_km
from igdb.geo.navigation import interpolate
from igdb.geo.sphere import EARTH_RADIUS_KM, from_xyz, to_xyz, wrap_lon
from igdb.geo.text import check_point, parse_angle, parse_point

__all__ = [
    "EARTH_RADIUS_KM",
    "check_point",
    "from_xyz",
    "great_circle_km",
    "interpolate",
    "line",
    "parse_angle",
    "parse_point",
    "path_km",
    "rhumb_km",
    "to_xyz",
    "wrap_lon",
]
