"""Distances, courses and routes against GeographicLib, and rhumb lines against quadrature."""

import math
import subprocess
import sys

import numpy as np
import pytest
import shapely
from geographiclib.geodesic import Geodesic
from hypothesis import assume, example, given
from hypothesis import strategies as st
from pytest import approx  # noqa: PT013
from scipy.integrate import quad

from igdb import InputError, geo

SPHERE = Geodesic(6371, 0)
MM = 1e-6

lats = st.floats(-90, 90) | st.sampled_from([-90, 0, 90])
lons = st.floats(-180, 180) | st.sampled_from([-180, 0, 180])
nudges = st.builds(lambda sign, power: sign * 10**power, st.sampled_from([-1, 0, 1]), st.floats(-14, -1))


@st.composite
def pairs(draw, lats=lats):
    """Any two points; or close, nearly antipodal, or nearly east-west ones."""
    lat, lon = draw(lats), draw(lons)
    other = draw(
        st.sampled_from([(draw(lats), draw(lons)), (lat, lon), (-lat, lon + 180), (lat, draw(lons))])
    )
    return lat, lon, min(90, max(-90, other[0] + draw(nudges))), other[1] + draw(nudges)


def km(lat1, lon1, lat2, lon2):
    return SPHERE.Inverse(lat1, lon1, lat2, lon2)["s12"]


def turn(a, b):
    return abs((a - b + 180) % 360 - 180)


@given(pairs())
@example((0, 0, 0, 180))
@example((90, 0, -90, 0))
@example((10, 20, 10 + 9e-9, 20))
def test_great_circle_from_a_millimetre_to_the_antipode(ends):
    assert geo.great_circle_km(*ends) == approx(km(*ends), abs=MM / 1000)
    assert geo.distance(*ends, method="haversine") == approx(
        km(*ends), abs=MM if km(*ends) < 19_900 else 1e-3
    )
    assert geo.distance(*ends, method="cosines") == approx(km(*ends), abs=1e-3)
    assert geo.distance(*ends, method="chord") == approx(2 * 6371 * math.sin(km(*ends) / 6371 / 2), abs=MM)


@given(pairs())
def test_geodesic_inverse_and_direct(ends):
    true = Geodesic.WGS84.Inverse(*ends)
    assert geo.distance(*ends, method="geodesic") == approx(true["s12"] / 1000, abs=MM)
    assert km(*geo.destination(*ends[:2], true["azi1"], true["s12"] / 1000, kind="geodesic"), *ends[2:]) < MM
    if 1 < true["s12"] < 19_900_000:
        assert turn(geo.initial_course(*ends, kind="geodesic"), true["azi1"]) < 1e-6
        assert turn(geo.final_course(*ends, kind="geodesic"), true["azi2"]) < 1e-6
    if geo.sphere_is_enough(km(*ends), 10):
        assert abs(km(*ends) - true["s12"] / 1000) < 10


@given(pairs())
def test_courses_and_destination(ends):
    true = SPHERE.Inverse(*ends)
    assume(true["s12"] > MM)
    course = geo.initial_course(*ends)
    assert 0 <= course < 360
    assert km(*geo.destination(*ends[:2], course, true["s12"]), *ends[2:]) < MM
    if 0.001 < true["s12"] < 20_015:
        assert turn(course, true["azi1"]) < 1e-6
        assert turn(geo.final_course(*ends), true["azi2"]) < 1e-6


@given(pairs(), st.floats(0, 1))
def test_interpolation_divides_the_distance(ends, fraction):
    point = geo.interpolate(*ends, fraction)
    assert km(*ends[:2], *point) == approx(fraction * km(*ends), abs=MM)
    assert km(*point, *ends[2:]) == approx((1 - fraction) * km(*ends), abs=MM)


@given(pairs(st.floats(-89, 89)), st.floats(0, 1))
@example((40, 0, 40 + 1e-13, 170), 0.5)
def test_rhumb_line(ends, fraction):
    lat1, lon1, lat2, lon2 = ends
    span = math.remainder(lon2 - lon1, 360)
    secant = quad(
        lambda t: 1 / math.cos(math.radians(lat1 + t * (lat2 - lat1))), 0, 1, epsabs=0, epsrel=1e-13
    )[0]
    length = 6371 * math.radians(math.hypot(lat2 - lat1, span / secant))
    assert geo.rhumb_km(*ends) == approx(length, abs=MM)
    assume(length > MM)
    course = geo.rhumb_course(*ends)
    assert turn(course, math.degrees(math.atan2(span / secant, lat2 - lat1))) < 1e-8
    assert km(*geo.destination(lat1, lon1, course, length, kind="rhumb"), lat2, lon2) < MM
    on_the_way = geo.destination(lat1, lon1, course, fraction * length, kind="rhumb")
    assert km(*geo.interpolate(*ends, fraction, kind="rhumb"), *on_the_way) < MM
    assert geo.distance_to_route_km(*ends, *on_the_way, kind="rhumb") < MM


@pytest.mark.parametrize("method", ["great-circle", "rhumb"])
def test_cases_from_the_field(method):
    got = geo.distance([0, 0, 90, 5], [179, 0, 0, 5], [0, 0, -90, 5], [-179, 180, 77, 5], method=method)
    assert got.round(3).tolist() == [222.390, 20015.087, 20015.087, 0]
    assert geo.great_circle_km(0, 0, 1, 1).round(3) == 157.249


def test_rhumb_lines_at_the_poles():
    assert geo.interpolate(0, 30, 90, -100, 0.5, kind="rhumb") == (45, 30)
    assert geo.interpolate(90, -100, 0, 30, 0.5, kind="rhumb") == (45, 30)
    assert geo.rhumb_course([0, 90], 30, [90, 0], -100).tolist() == [0, 180]
    assert geo.destination(0, 5, 0, 6371 * math.pi / 2, kind="rhumb") == approx((90, 5))
    assert np.isnan(geo.destination(80, 0, 10, 2000, kind="rhumb")).all()


def samples(ends, count=201):
    path = SPHERE.InverseLine(*ends)
    return np.array([[p["lat2"], p["lon2"]] for p in map(path.Position, np.linspace(0, path.s13, count))])


@given(pairs(), lats, lons)
def test_vertex_and_distance_to_the_route(ends, lat, lon):
    assume(0.001 < km(*ends) < 20_000)
    points, step = samples(ends), km(*ends) / 200
    vertex = geo.vertex(*ends)
    clairaut = math.sin(math.radians(SPHERE.Inverse(*ends)["azi1"])) * math.cos(math.radians(ends[0]))
    assert math.cos(math.radians(vertex.lat)) == approx(abs(clairaut), abs=1e-7)
    detour = km(*ends[:2], *vertex[:2]) + km(*vertex[:2], *ends[2:]) - km(*ends)
    if vertex.on_route:
        assert detour < MM
    else:
        assert np.abs(points[:, 0]).max() <= max(abs(ends[0]), abs(ends[2])) + 1e-9
    sampled = geo.great_circle_km(*points.T, lat, lon).min()
    assert sampled - step / 2 - MM <= geo.distance_to_route_km(*ends, lat, lon) <= sampled + MM


@given(st.floats(-80, 80), lons, st.floats(0, 360), st.floats(-9000, 9000))
def test_cross_track(lat, lon, course, aside):
    path = SPHERE.Line(lat, lon, course)
    end, foot = path.Position(5000), path.Position(1234)
    point = SPHERE.Direct(foot["lat2"], foot["lon2"], foot["azi2"] + 90, aside)
    ends = lat, lon, end["lat2"], end["lon2"]
    assert geo.cross_track_km(*ends, point["lat2"], point["lon2"]) == approx(aside, abs=MM)
    assert geo.distance_to_route_km(*ends, point["lat2"], point["lon2"]) == approx(abs(aside), abs=MM)


@given(st.floats(0.01, 89), lons, st.floats(0.01, 89), st.floats(1, 179), st.sampled_from([1, -1]))
@pytest.mark.parametrize("kind", ["great-circle", "rhumb", "lat-lon"])
def test_crossings(kind, north, lon, south, span, side):
    ends = side * north, lon, -side * south, lon - side * span
    crossing = geo.equator_crossing(*ends, kind=kind)
    assert geo.latitude_at(*ends, crossing, kind=kind) == approx(0, abs=1e-8)
    if kind == "great-circle":
        lat, lon = samples(ends, 7).T
        assert geo.latitude_at(*ends, lon) == approx(lat, abs=1e-8)


def test_crossings_that_do_not_exist():
    assert np.isnan(geo.equator_crossing([10, 0], 0, [20, 0], 90)).all()
    assert geo.equator_crossing([0, 0, 10, -10], 5, [10, -10, 0, 0], 50) == approx([5, 5, 50, 50])
    assert np.isnan(geo.latitude_at(10, 0, [20, 20, 90], [0, 180, 40], 0)).all()
    assert np.isnan(geo.vertex(1, 2, 1, 2).lat)
    assert geo.vertex(60, 10, 70, -170) == (approx(90), 10, True)


def test_waypoints_are_equally_far_apart():
    ends = 35.68, 139.69, 34.05, -118.24
    assert np.column_stack(geo.waypoints(*ends, 9)) == approx(samples(ends, 9))
    lat, lon = geo.waypoints(*ends, 9, kind="rhumb")
    assert geo.rhumb_km(lat[:-1], lon[:-1], lat[1:], lon[1:]) == approx(geo.rhumb_km(*ends) / 8)
    assert geo.waypoints([[1], [2]], 0, 5, [10, 20, 30], 4, spacing="longitude")[0].shape == (2, 3, 4)


@given(pairs(), st.sampled_from(["great-circle", "rhumb", "lat-lon"]))
@example((35.68, 139.69, 34.05, -118.24), "great-circle")
@example((80, 10, 80, -170), "great-circle")
@example((5, 180, 5, -180), "rhumb")
def test_lines_are_valid_short_and_split(ends, kind):
    points = [ends[:2], ends[2:]]
    line = geo.line(points, kind=kind, max_km=300)
    assert line.is_valid
    parts = [shapely.get_coordinates(part)[:, ::-1] for part in line.geoms]
    assert km(*parts[0][0], *ends[:2]) < MM
    assert km(*parts[-1][-1], *ends[2:]) < MM
    for part in parts:
        assert np.abs(part[:, 1]).max() <= 180
        assert np.abs(np.diff(part[:, 1])).max() <= 180
        assert geo.great_circle_km(*part[:-1].T, *part[1:].T).max() <= 300 + MM
    assert sum(geo.path_km(part, kind=kind) for part in parts) == approx(
        geo.path_km(points, kind=kind), abs=0.01
    )


def test_length_of_a_lat_lon_line():
    true = quad(lambda t: math.hypot(100, 170 * math.cos(math.radians(-20 + 100 * t))), 0, 1)[0]
    assert geo.path_km([(-20, 100), (80, -90)], kind="lat-lon") == approx(6371 * math.radians(true), abs=MM)


@pytest.mark.parametrize("method", ["great-circle", "geodesic", "rhumb", "flat", "polar-flat"])
def test_arrays_broadcast_and_keep_missing_positions(method):
    got = geo.distance([[0], [np.nan]], 0, [1, 2, 3], 4, method=method, altitude_km=[0, 10, 10])
    assert np.isnan(got).tolist() == [[False] * 3, [True] * 3]
    assert got[0, 1] == approx(geo.distance(0, 0, 2, 4, method=method) * (1 + 10 / 6371), rel=2e-5)
    assert isinstance(geo.distance(0, 0, 1, 1, method=method), float)
    assert geo.distance([], [], 1, 1, method=method).shape == (0,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: geo.great_circle_km([0, 117.9], 40, 0, 0), "117.9.*swapped"),
        (lambda: geo.distance(0, 0, 1, 1, method="crow"), "Unknown method 'crow'"),
        (lambda: geo.distance(0, 0, 1, 1, unit="ft"), "Unknown unit"),
        (lambda: geo.distance(0, 0, 1, 1, radius_km=0), "radius"),
        (lambda: geo.distance(0, 0, 1, 1, altitude_km=-7000), "altitude"),
        (lambda: geo.distance(0, 0, 1, 1, method="geodesic", radius_km=6371), "takes no radius"),
        (lambda: geo.waypoints(0, 0, 1, 1, 1), "2 or more"),
        (lambda: geo.waypoints(0, 0, 1, 1, 10**9), "limit"),
        (lambda: geo.waypoints(0, 0, 10, 0, 5, spacing="longitude"), "along a meridian"),
        (lambda: geo.line([(0, 0), (1, 1)], max_km=1e-9), "limit"),
        (lambda: geo.line([(0, 0), (np.nan, 1)]), "finite"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_importing_needs_only_numpy():
    code = "import sys, igdb.geo; print(sorted({'shapely', 'pyproj', 'scipy', 'psycopg'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
    assert all(getattr(geo, name) is not None for name in geo.__all__)


def test_a_large_matrix_is_the_same_as_its_rows():
    lat, lon = np.random.default_rng(0).uniform(-90, 90, (2, 150))
    matrix = geo.great_circle_km(lat[:, None], lon[:, None], lat[:100], 2 * lon[:100])
    assert matrix == approx(
        np.array([geo.great_circle_km(y, x, lat[:100], 2 * lon[:100]) for y, x in zip(lat, lon, strict=True)])
    )
