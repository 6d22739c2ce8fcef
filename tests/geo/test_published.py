"""The tables and worked examples of the three papers, within the tolerances that their misprints allow."""

import csv

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from pytest import approx  # noqa: PT013

from igdb import geo

FLIGHT_LEVEL_KM = 36_000 * 0.0003048
SPHERE = Geodesic(6371, 0)


def table(shared, name):
    with (shared / "reference" / name).open() as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


def test_daidzic_flights(shared):
    rows = table(shared, "flights.csv")
    assert len(rows) == 10
    for row in rows:
        ends = [float(row[name]) for name in ("lat1", "lon1", "lat2", "lon2")]
        miles, degrees = (0.4, 0.15) if row["to"] == "ZSPD" else (0.01, 0.01)  # Its position is rounded.
        for method, name in (("great-circle", "great_circle_nm"), ("rhumb", "rhumb_nm")):
            got = geo.distance(*ends, method=method, altitude_km=FLIGHT_LEVEL_KM, unit="nm")
            assert got == approx(float(row[name]), abs=miles), row
        for course in (geo.rhumb_course, geo.initial_course, geo.final_course):
            assert course(*ends) == approx(float(row[course.__name__]), abs=degrees), row
        vertex = geo.vertex(*ends)
        assert vertex.lat == approx(float(row["vertex_lat"]), abs=degrees), row
        assert vertex.on_route == (row["from"] != "ZBAA")


def test_daidzic_waypoints_from_quito_to_kuala_lumpur(shared):
    rows = table(shared, "waypoints-seqm-wmkk.csv")
    assert len(rows) == 54
    ends = -0.113332, -78.35861, 2.745578, 101.709917
    index = column(rows, "waypoint").astype(int) - 1
    for kind, name in (("great-circle", "great_circle_lat"), ("rhumb", "rhumb_lat")):
        lat, lon = geo.waypoints(*ends, 60, kind=kind, spacing="longitude")
        assert lon[index] == approx(column(rows, "lon"), abs=1e-7)
        assert lat[index] == approx(column(rows, name), abs=1e-6)
        assert geo.latitude_at(*ends, column(rows, "lon"), kind=kind) == approx(column(rows, name), abs=1e-6)


MISPRINTS = {(1, 70, 70), (1, 70, 80), (1, 60, 80), (50, 0, 40)}


@pytest.mark.parametrize("kind", ["lat-lon", "great-circle"])
def test_how_long_is_too_long(shared, kind):
    rows = [r for r in table(shared, "max-edge-length.csv") if r["rhumb_versus"] == kind.replace("-", "_")]
    assert len(rows) == 8 * 8 * 9
    courses = np.linspace(column(rows, "azimuth_from"), column(rows, "azimuth_to"), 3)
    got = geo.max_edge_km(column(rows, "lat_to"), courses, column(rows, "tolerance_m"), kind=kind).min(axis=0)
    printed = column(rows, "max_km")
    off = np.abs(got - printed) > np.maximum(1.5, 0.03 * printed)
    cells = {
        tuple(int(rows[i][k]) for k in ("tolerance_m", "lat_from", "azimuth_from"))
        for i in np.flatnonzero(off)
    }
    assert cells <= (MISPRINTS if kind == "lat-lon" else set())


def test_chamberlain_radii_of_curvature():
    radii = geo.curvature_radii(np.arange(0, 91, 15), equatorial_km=6378, polar_km=6357)
    assert radii.mean_km.round().tolist() == [6357, 6360, 6367, 6378, 6388, 6396, 6399]
    assert radii.meridian_km.round().tolist() == [6336, 6340, 6352, 6367, 6383, 6395, 6399]
    assert radii.normal_km.round().tolist() == [6378, 6379, 6383, 6389, 6394, 6398, 6399]


def worst_error_m(method, lat, km):
    ends = [SPHERE.Direct(lat, 179.99, course, km) for course in range(0, 360, 5)]
    got = geo.distance(lat, 179.99, column(ends, "lat2"), column(ends, "lon2"), method=method)
    return 1000 * np.abs(got - km).max()


@pytest.mark.parametrize(
    ("method", "lat", "bound_m"),
    [("flat", 70, 30), ("flat", 50, 20), ("flat", 30, 9), ("polar-flat", 88, 20)],
)
@pytest.mark.parametrize("side", [1, -1])
def test_chamberlain_flat_earth_bounds_at_20_km(method, lat, bound_m, side):
    assert 0.001 < worst_error_m(method, side * lat, 20) < bound_m


def test_the_polar_formula_wins_near_the_pole():
    assert worst_error_m("polar-flat", 89.5, 50) < worst_error_m("flat", 89.5, 50) / 100


def test_daidzic_short_lines():
    antarctic = (
        *geo.parse_point("S80°20'30.5\" E100°30'40.3456\""),
        *geo.parse_point("S85°10'44.7575\" E150°45'20\""),
    )
    for method in ("great-circle", "haversine", "cosines"):
        assert geo.distance(*antarctic, method=method) == approx(838.31, abs=0.005)
        assert geo.distance(*antarctic, method=method, altitude_km=FLIGHT_LEVEL_KM) == approx(
            839.75647, abs=1e-3
        )
    assert geo.distance(*antarctic, method="polar-flat", unit="nm") == approx(453.1708446, abs=1e-4)
    mankato = *geo.parse_point("N44 13 22 W093 55 09.5"), *geo.parse_point("N44 26 27.1971 W093 54 57.0502")
    assert geo.distance(*mankato, altitude_km=FLIGHT_LEVEL_KM, unit="nm") == approx(13.118826, abs=2e-5)
    assert geo.distance(*mankato, method="pythagoras", unit="nm") == approx(13.09708846, abs=1e-5)
    assert geo.distance(-1 / 12, 0, 1 / 12, 1 / 6, method="pythagoras", unit="nm") == approx(
        14.15167, abs=1e-5
    )


def test_chamberlain_radius_makes_a_minute_a_nautical_mile():
    assert geo.distance(0, 0, 1, 0, radius_km=6367, unit="nm") == approx(60, abs=0.005)
    assert geo.distance(0, 0, 1, 0, radius_km=6367, unit="mi") == approx(60 * 1.15078, abs=0.005)
