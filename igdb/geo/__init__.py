"""Geometry on the Earth: distances, navigation and polygons. It needs no database.

Angles are degrees, latitude first, as scalars or arrays that broadcast; Shapely geometries are (lon, lat).
The sphere's radius is 6371 km. The names listed here are public; the modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from igdb.geo.distances import distance, great_circle_km, rhumb_km
from igdb.geo.ellipsoid import curvature_radii, sphere_is_enough
from igdb.geo.lines import line, path_km
from igdb.geo.navigation import destination, final_course, initial_course, interpolate, rhumb_course
from igdb.geo.routes import (
    cross_track_km,
    distance_to_route_km,
    equator_crossing,
    latitude_at,
    vertex,
    waypoints,
)
from igdb.geo.separation import max_edge_km, separation_m
from igdb.geo.sphere import EARTH_RADIUS_KM, Kind, from_xyz, to_xyz, wrap_lon
from igdb.geo.text import check_point, format_angle, format_point, parse_angle, parse_point

if TYPE_CHECKING:
    from igdb.geo.containment import contains, distance_to_lines_km, intersects
    from igdb.geo.polygons import area_km2, bounds, circle, overlap, overlap_km2
    from igdb.geo.splitting import densify, split_at_180

__all__ = [
    "EARTH_RADIUS_KM",
    "Kind",
    "area_km2",
    "bounds",
    "check_point",
    "circle",
    "contains",
    "cross_track_km",
    "curvature_radii",
    "densify",
    "destination",
    "distance",
    "distance_to_lines_km",
    "distance_to_route_km",
    "equator_crossing",
    "final_course",
    "format_angle",
    "format_point",
    "from_xyz",
    "great_circle_km",
    "initial_course",
    "interpolate",
    "intersects",
    "latitude_at",
    "line",
    "max_edge_km",
    "overlap",
    "overlap_km2",
    "parse_angle",
    "parse_point",
    "path_km",
    "rhumb_course",
    "rhumb_km",
    "separation_m",
    "sphere_is_enough",
    "split_at_180",
    "to_xyz",
    "vertex",
    "waypoints",
    "wrap_lon",
]

# These need Shapely, so they are imported on first use.
_MODULES = {
    "contains": "containment",
    "distance_to_lines_km": "containment",
    "intersects": "containment",
    "area_km2": "polygons",
    "bounds": "polygons",
    "circle": "polygons",
    "overlap": "polygons",
    "overlap_km2": "polygons",
    "densify": "splitting",
    "split_at_180": "splitting",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'igdb.geo' has no attribute {name!r}")
    return getattr(import_module(f"igdb.geo.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
