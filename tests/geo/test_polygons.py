"""Polygons against GeographicLib, and against Shapely in the projection where their edges are straight."""

import math

import numpy as np
import pytest
import shapely
from geographiclib.geodesic import Geodesic
from hypothesis import assume, given
from hypothesis import strategies as st
from pyproj import Proj
from pytest import approx  # noqa: PT013
from shapely import MultiPolygon, Polygon, box

from igdb import InputError, geo

SPHERE = Geodesic(6371, 0)
GLOBE_KM2 = 4 * math.pi * 6371**2
KINDS = ["great-circle", "rhumb", "lat-lon"]


def polygon(*points):
    return Polygon([(lon, lat) for lat, lon in points])


def reference_km2(lon_lat):
    area = SPHERE.Polygon()
    for lon, lat in lon_lat:
        area.AddPoint(lat, lon)
    return abs(area.Compute(False, True)[2])


def zone_km2(south, north, width):
    return 6371**2 * math.radians(width) * (math.sin(math.radians(north)) - math.sin(math.radians(south)))


class Plane:
    """A projection in which one kind of edge is straight: gnomonic by GeographicLib, the others by PROJ."""

    def __init__(self, kind, lat, lon, size):
        self.kind, self.origin, self.size, self.centre = kind, (lat, lon), size, (0, 0)
        if kind != "great-circle":
            self.proj = Proj(proj="merc" if kind == "rhumb" else "eqc", R=1, lon_0=lon)
            self.size, self.centre = min(size, 0.7), (0, math.radians(lat) / 2)

    def lon_lat(self, xy):
        x, y = (xy * self.size + self.centre).T
        if self.kind != "great-circle":
            return np.column_stack(self.proj(x, y, inverse=True))
        courses, arcs = np.degrees(np.arctan2(x, y)), np.degrees(np.arctan(np.hypot(x, y)))
        ends = [SPHERE.ArcDirect(*self.origin, *pair) for pair in zip(courses, arcs, strict=True)]
        return np.array([(end["lon2"], end["lat2"]) for end in ends]).reshape(-1, 2)

    def on_earth(self, shape):
        return shapely.transform(shape, self.lon_lat)

    def area_km2(self, shape):
        parts = [part for part in shapely.get_parts(shape) if part.area]
        return sum(self.ring_km2(p.exterior) - sum(map(self.ring_km2, p.interiors)) for p in parts)

    def ring_km2(self, ring):
        xy = shapely.get_coordinates(ring)
        if self.kind == "great-circle":
            return reference_km2(self.lon_lat(xy[:-1]))
        nodes, weights = np.polynomial.legendre.leggauss(20)
        y = (xy[:-1, 1] + np.outer((nodes + 1) / 2, np.diff(xy[:, 1]))) * self.size + self.centre[1]
        sine = np.tanh(y) if self.kind == "rhumb" else np.sin(y)
        return abs(weights / 2 @ (sine - sine.mean()) @ np.diff(xy[:, 0])) * self.size * 6371**2


planes = st.builds(
    Plane,
    st.sampled_from(["great-circle", *KINDS]),
    st.floats(-90, 90).map(lambda x: round(x, 3)) | st.sampled_from([90, -90, 89.99, 0]),
    st.floats(-180, 180).map(lambda x: round(x, 3)) | st.sampled_from([180, 179.99, 0]),
    st.sampled_from([2e-4, 0.01, 0.3, 1, 5]),
)


@st.composite
def stars(draw):
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    count = draw(st.integers(4, 24))
    angle = (np.arange(count) + random.uniform(0, 0.8, count)) * 2 * np.pi / count
    xy = random.uniform(0.2, 0.7, (count, 1)) * np.column_stack([np.cos(angle), np.sin(angle)])
    star = Polygon(xy[:: draw(st.sampled_from([1, -1]))] + random.uniform(-0.3, 0.3, 2))
    return star - star.centroid.buffer(0.05, quad_segs=1) if draw(st.booleans()) else star


# Triangles and boxes on a coarse lattice share vertices and stretches of edges, and have holes and parts.
corners = st.tuples(*[st.sampled_from([-1, -0.5, 0, 0.5, 1])] * 2)
triangles = st.lists(corners, min_size=3, max_size=3).map(Polygon).filter(lambda shape: shape.area)
blocks = st.sets(st.tuples(*[st.sampled_from([-1, -0.5, 0, 0.5])] * 2), min_size=1, max_size=12).map(
    lambda cells: shapely.union_all([box(x, y, x + 0.5, y + 0.5) for x, y in cells]).simplify(0)
)
shapes = stars() | triangles | blocks


@given(planes, shapes)
def test_area(plane, shape):
    expected = plane.area_km2(shape)
    assert geo.area_km2(plane.on_earth(shape), edges=plane.kind) == approx(expected, rel=1e-7, abs=1e-7)


@given(planes, shapes)
def test_containment_with_the_boundary_inside(plane, shape):
    xy = np.random.default_rng(1).uniform(-1.05, 1.05, (60, 2))
    area = plane.on_earth(shape)
    lon, lat = plane.lon_lat(xy).T
    assert (
        geo.contains(area, lat, lon, edges=plane.kind).tolist() == shapely.contains_xy(shape, *xy.T).tolist()
    )
    lon, lat = plane.lon_lat(shapely.get_coordinates(shape.segmentize(0.2))).T
    assert geo.contains(area, lat, lon, edges=plane.kind).all()
    west, south, east, north = geo.bounds(area, edges=plane.kind)
    assert south - 1e-9 <= lat.min() <= lat.max() <= north + 1e-9
    assert ((lon - west + 1e-7) % 360 <= east - west + 360 * (west > east) + 2e-7)[
        np.abs(lat) < 90 - 1e-9
    ].all()


@given(planes, shapes, shapes)
def test_overlap(plane, first, second):
    expected = plane.area_km2(first & second)
    a, b = plane.on_earth(first), plane.on_earth(second)
    both = geo.overlap(a, b, edges=plane.kind)
    assert both.is_valid
    assert geo.area_km2(both, edges=plane.kind) == approx(expected, rel=1e-7, abs=1e-7)
    assert geo.overlap_km2(b, a, edges=plane.kind) == approx(expected, rel=1e-7, abs=1e-7)


@given(planes, shapes)
def test_lines_through_a_polygon(plane, shape):
    lines = shapely.linestrings(np.random.default_rng(2).uniform(-1.05, 1.05, (25, 2, 2)))
    got = geo.intersects(plane.on_earth(shape), plane.on_earth(lines), edges=plane.kind)
    assert got.tolist() == shapely.intersects(shape, lines).tolist()


@given(planes, st.lists(st.integers(0, 10**6), min_size=4, max_size=6, unique=True))
def test_rings_are_refused_exactly_if_they_cross(plane, seeds):
    shape = Polygon([np.random.default_rng(seed).uniform(-1, 1, 2) for seed in seeds])
    if shape.is_valid:
        assert geo.area_km2(plane.on_earth(shape), edges=plane.kind) == approx(
            plane.area_km2(shape), rel=1e-6
        )
    else:
        with pytest.raises(InputError, match="crosses"):
            geo.area_km2(plane.on_earth(shape), edges=plane.kind)


@given(planes, triangles)
def test_densifying_and_splitting_keep_the_region(plane, shape):
    assume(plane.size < 5)
    fine = geo.densify(
        plane.on_earth(shape), max_km=plane.size * 2000, tolerance_m=plane.size * 20_000, edges=plane.kind
    )
    lon, lat = shapely.get_coordinates(fine).T
    assert geo.great_circle_km(lat[:-1], lon[:-1], lat[1:], lon[1:]).max() <= plane.size * 2000.001
    flat = geo.split_at_180(fine, edges=plane.kind)
    assert flat.is_valid
    assert geo.area_km2(flat, edges=plane.kind) == approx(plane.area_km2(shape), rel=1e-7, abs=1e-7)


OCTANT = polygon((0, 0), (0, 90), (90, 0))
DATELINE = polygon((-10, 170), (-10, -170), (10, -170), (10, 170))
ARCTIC = polygon((80, 0), (80, 90), (80, 180), (80, -90))
COLORADO = polygon((37, -109), (37, -102), (41, -102), (41, -109))


@pytest.mark.parametrize("wind", [lambda shape: shape, shapely.reverse])
def test_cases_from_the_field(wind):
    areas = [round(geo.area_km2(wind(shape))) for shape in (OCTANT, DATELINE, ARCTIC, COLORADO)]
    assert areas == [63_758_059, 4_969_681, 2_485_423, 268_931]
    assert round(geo.area_km2(wind(COLORADO), edges="rhumb")) == 268_994
    assert geo.contains(wind(DATELINE), 0, [180, -180, 0]).tolist() == [True, True, False]
    assert geo.contains(wind(ARCTIC), [90, 90, -90, 81], [0, 123, 0, 45]).tolist() == [
        True,
        True,
        False,
        False,
    ]
    assert [geo.contains(wind(COLORADO), 41.03, -105.5, edges=kind) for kind in KINDS] == [True, False, False]


def test_bounds():
    bulge = SPHERE.InverseLine(41, -109, 41, -102)
    assert geo.bounds(COLORADO) == approx((-109, 37, -102, bulge.Position(bulge.s13 / 2)["lat2"]))
    assert geo.bounds(COLORADO, edges="lat-lon") == (-109, 37, -102, 41)
    assert geo.bounds(ARCTIC) == approx((-180, 80, 180, 90))
    assert geo.bounds(OCTANT) == approx((0, 0, 90, 90))
    assert geo.bounds(polygon((10, 0), (20, 5), (10, 6)))[3] == 20  # No edge holds its circle's vertex.
    assert geo.bounds(MultiPolygon([box(170, 0, 175, 1), box(-160, 0, -150, 1)]))[::2] == (170, -150)
    assert np.isnan(geo.bounds(Polygon())).all()


@pytest.mark.parametrize("kind", ["rhumb", "lat-lon"])
@pytest.mark.parametrize(
    "corners",
    [
        (-180, -90, 180, 90),
        (-180, 60, 180, 90),
        (-180, -90, 180, 60),
        (-180, -50, 180, 50),
        (0, -60, 360, 70),
        (0, -90, 30, 90),
        (-90, 0, 90, 10),
        (170, 80, 190, 90),
        (-180, 0, 0, 90),
    ],
)
def test_boxes_along_the_frame_of_the_map(corners, kind):
    west, south, east, north = corners
    expected = zone_km2(south, north, east - west)
    for shape in (
        box(*corners),
        box(*corners, ccw=False),
        geo.densify(box(*corners), max_km=3000, edges=kind),
    ):
        assert geo.area_km2(shape, edges=kind) == approx(expected, rel=1e-12)
        assert geo.area_km2(shape, edges=kind, approximate=True) == approx(expected, rel=1e-12)
        assert geo.area_km2(geo.split_at_180(shape, edges=kind), edges=kind) == approx(expected, rel=1e-12)


def test_rings_that_no_hemisphere_holds():
    wave = [(lon, 70 * math.sin(math.radians(3 * lon)) + 5) for lon in range(-175, 180, 25)]
    side = [(180, -75), (90, -85), (10, -70), (10, 70), (90, 85), (180, 75)]
    both_poles = side + [(-lon, lat) for lon, lat in side[-2:0:-1]]
    spiral = [(lon, lon / 20) for lon in range(0, 800, 40)] + [
        (lon, lon / 20 + 5) for lon in range(760, -1, -40)
    ]
    for ring in (wave, both_poles, [(float(geo.wrap_lon(lon)), lat) for lon, lat in spiral]):
        assert geo.area_km2(Polygon(ring)) == approx(reference_km2(ring), rel=1e-10)


def test_the_approximation_is_the_papers_sum():
    ring = np.array([(10, 40), (14, 41), (15, 47), (11, 45)])
    lam, phi = np.radians(ring.T)
    printed = -(6371**2) / 2 * np.sum((np.roll(lam, -1) - np.roll(lam, 1)) * np.sin(phi))
    for shape in (Polygon(ring), Polygon(ring[::-1]), Polygon(ring * [1, -1] + [168, 0])):
        assert geo.area_km2(shape, approximate=True) == approx(printed, rel=1e-12)
    assert geo.area_km2(geo.densify(ARCTIC, max_km=2), approximate=True) == approx(2_485_423, abs=5)


def test_parts_that_overlap_count_once():
    both = MultiPolygon([box(0, 0, 2, 1), box(1, 0, 3, 1)])
    assert geo.area_km2(both, edges="rhumb") == approx(zone_km2(0, 1, 3))
    with pytest.raises(InputError, match="overlap"):
        geo.area_km2(both, approximate=True)


def test_neighbours_do_not_overlap():
    for other in (box(-102, 38, -95, 40), box(-102, 41, -95, 45), box(0, 0, 1, 1), Polygon()):
        assert geo.overlap(COLORADO, other).is_empty
    assert geo.overlap(COLORADO, COLORADO).equals(COLORADO)


@pytest.mark.parametrize(
    ("lat", "lon", "km"),
    [
        (0, 0, 1),
        (20, 179, 500),
        (85, 0, 1000),
        (-90, 0, 10),
        (60, 0, 12_000),
        (0, 0, 15_000),
        (0, 0, 10_007.543398010286),
        (5, 5, 30_000),
    ],
)
def test_circles(lat, lon, km):
    circle = geo.circle(lat, lon, km)
    assert circle.is_valid
    assert geo.area_km2(circle) == approx(GLOBE_KM2 * math.sin(min(km / 6371, math.pi) / 2) ** 2, rel=2e-5)
    ends = [
        SPHERE.Direct(lat, lon, course, min(km, 20_000) * share)
        for course in range(0, 360, 30)
        for share in (0.999, 1.001)
    ]
    got = geo.contains(circle, [end["lat2"] for end in ends], [end["lon2"] for end in ends])
    assert got.tolist() == [True, km > 20_016] * 12


def test_lines_near_a_point_or_touching_a_polygon():
    pacific = geo.line([(35.68, 139.69), (34.05, -118.24)])
    lines = [
        pacific,
        shapely.Point(180, 46),
        shapely.LineString(),
        None,
        shapely.LineString([(0, 80), (180, 80)]),
    ]
    top = geo.vertex(35.68, 139.69, 34.05, -118.24)
    assert geo.distance_to_lines_km(lines, top.lat + 1, top.lon)[[0, 2, 3]] == approx(
        [111.19493, np.inf, np.inf]
    )
    assert geo.distance_to_lines_km(lines, 90, 0)[[1, 4]] == approx([44 * 111.194927, 0])
    assert geo.intersects(box(179, 45, -179, 50), lines).tolist() == [True, True, False, False, False]
    assert geo.intersects(geo.circle(90, 0, 5), lines).tolist() == [False, False, False, False, True]
    assert geo.intersects(polygon((0, 5), (5, 0), (5, 10)), shapely.LineString([(0, 0), (10, 0)]))


def test_many_slabs_are_indexed_in_batches(monkeypatch):
    monkeypatch.setattr("igdb.geo.containment._MOST_PIECES", 50)
    disc = shapely.Point(0, 0).buffer(10) - shapely.Point(1, 1).buffer(3)
    x, y = np.random.default_rng(0).uniform(-11, 11, (2, 40, 1000))
    assert (geo.contains(disc, y, x, edges="lat-lon") == shapely.contains_xy(disc, x, y)).all()
    assert geo.contains(disc, [np.nan, 90, 0], [0, np.nan, np.nan]).tolist() == [False] * 3


@pytest.mark.parametrize("kind", ["great-circle", "rhumb"])
def test_densifying_to_a_tolerance(kind):
    ends = 50, -120, 65, 30
    fine = geo.densify(shapely.LineString([(-120, 50), (30, 65)]), tolerance_m=100, edges=kind)
    xy = shapely.get_coordinates(fine)
    lon, lat = ((xy[1:] + xy[:-1]) / 2).T
    assert 0.01 < geo.distance_to_route_km(*ends, lat, lon, kind=kind).max() <= 0.1


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (polygon((-10, 10), (10, 30), (-10, 30), (10, 10)), "crosses itself at 0,20 "),
        (polygon((-10, 170), (10, -170), (-10, -170), (10, 170)), "itself at 0,180 "),
        (polygon((-10, 180), (10, 180), (0, 170), (0, -170)), "itself at 0,180 "),
        (polygon((80, 0), (80, 180), (80, 90), (80, -90)), "itself at 90,"),
        (polygon((0, 0), (0, 1), (0, 2)), "touches itself at 0,1 "),
        (polygon((5, 5), (5, 5), (5, 5)), "encloses nothing"),
        (polygon((0, 0), (0, 180), (10, 90)), "antipodes"),
        (polygon((0, 0), (120, 30), (10, 90)), "swapped"),
        (polygon((0, 0), (0, 500_000), (10, 90)), "Longitude"),
        (box(-180, 60, 180, 90), "lat-lon edges"),
        (Polygon(box(0, 0, 5, 5).exterior, [box(4, 1, 6, 2).exterior]), "hole lies outside"),
        (shapely.LineString([(0, 0), (1, 1)]), "not LineString"),
        ([(0, 0), (1, 1), (1, 0)], "not list"),
    ],
)
def test_bad_polygons(shape, message):
    with pytest.raises(InputError, match=message):
        geo.area_km2(shape)


def test_an_overlap_that_touches_itself_across_180_reads_back():
    cap = Polygon([(lon, 60) for lon in (0, 90, 180, -90)], [[(180, 60), (170, 70), (-170, 70)]])
    assert geo.area_km2(geo.overlap(cap, cap)) == approx(
        reference_km2(cap.exterior.coords) - reference_km2(cap.interiors[0].coords)
    )
