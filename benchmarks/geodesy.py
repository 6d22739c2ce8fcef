"""Speed and memory of igdb.geo beside pyproj and Shapely, and the error of each formula.

Run as `python -m benchmarks.geodesy`. It exits 1 if a target is missed or the answers differ.
"""

import resource
import sys

import numpy as np
import shapely
from geographiclib.geodesic import Geodesic
from pyproj import Geod

from benchmarks.common import print_table, timed
from igdb import geo

POINTS = 1_000_000
VERTICES = 1000
LEAST_SPEED_UP = 5
MOST_SLOW_DOWN = 3
MOST_MEMORY_MB = 1000

SPHERE = Geod(a=6371, f=0)
random = np.random.default_rng(0)


def distances() -> bool:
    lat1, lat2 = np.degrees(np.arcsin(random.uniform(-1, 1, (2, POINTS))))
    lon1, lon2 = random.uniform(-180, 180, (2, POINTS))
    ours_s, ours = timed(lambda: geo.great_circle_km(lat1, lon1, lat2, lon2), repeat=5)
    sphere_s, theirs = timed(lambda: SPHERE.inv(lon1, lat1, lon2, lat2)[2], repeat=3)
    wgs84_s, _ = timed(lambda: Geod(ellps="WGS84").inv(lon1, lat1, lon2, lat2))
    worst_mm = 1e6 * np.abs(ours - theirs).max()
    print(
        f"{POINTS:,} great-circle distances: {ours_s:.3f} s; they differ from pyproj's by {worst_mm:.1g} mm"
    )
    print(
        f"{sphere_s / ours_s:.1f} times as fast as Geod.inv on a sphere (target {LEAST_SPEED_UP}), ", end=""
    )
    print(f"{wgs84_s / ours_s:.1f} times on WGS 84\n")
    return sphere_s / ours_s >= LEAST_SPEED_UP and worst_mm < 1


def outlines() -> dict[str, np.ndarray]:
    """Return rings in a plane that a meridian crosses twice, a few times, and hundreds of times."""
    angle = np.linspace(0, 2 * np.pi, VERTICES, endpoint=False)
    waves = np.arange(2, 200)[:, None]
    coast = 1 + 0.25 * (np.sin(waves * angle + random.uniform(0, 7, waves.shape)) / waves).sum(axis=0)
    radii = {"disc": np.ones(VERTICES), "coast": coast, "spikes": random.uniform(0.3, 1, VERTICES)}
    return {
        name: np.column_stack([0.35 * r * np.cos(angle), 0.8 + 0.3 * r * np.sin(angle)])
        for name, r in radii.items()
    }


def straightened(lon: np.ndarray, lat: np.ndarray, edges: geo.Kind) -> tuple[np.ndarray, np.ndarray]:
    """Project to where the edges are straight, so that Shapely's answer is the true one."""
    lam, phi = np.radians(lon), np.radians(lat)
    if edges == "great-circle":
        return np.tan(lam), np.tan(phi) / np.cos(lam)
    return lam, np.arctanh(np.sin(phi)) if edges == "rhumb" else phi


def on_earth(x: np.ndarray, y: np.ndarray, edges: geo.Kind) -> np.ndarray:
    """The inverse of `straightened`, as rows of (lon, lat)."""
    if edges == "great-circle":
        return np.degrees(np.column_stack([np.arctan(x), np.arctan(y / np.hypot(1, x))]))
    return np.degrees(np.column_stack([x, np.arctan(np.sinh(y)) if edges == "rhumb" else y]))


def race(outline: np.ndarray, edges: geo.Kind) -> tuple[float, float, int]:
    ring = on_earth(*outline.T, edges)
    lon, lat = random.uniform(ring.min(axis=0), ring.max(axis=0), (POINTS, 2)).T.copy()

    def planar(ring: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        polygon = shapely.Polygon(ring)
        shapely.prepare(polygon)
        return shapely.contains_xy(polygon, x, y)

    # Each run starts the ring at another vertex, so that igdb checks and indexes it afresh, as Shapely does.
    turns = iter(range(3))
    ours_s, ours = timed(
        lambda: geo.contains(shapely.Polygon(np.roll(ring, next(turns), axis=0)), lat, lon, edges=edges),
        repeat=3,
    )
    theirs_s, _ = timed(lambda: planar(ring, lon, lat), repeat=2)
    true = planar(outline, *straightened(lon, lat, edges))
    return ours_s, theirs_s, int((ours != true).sum())


def containment() -> bool:
    results = {
        (name, edges): race(ring, edges)
        for name, ring in outlines().items()
        for edges in ("great-circle", "rhumb", "lat-lon")
    }
    print(
        f"{POINTS:,} points in the box of a polygon of {VERTICES:,} vertices (target ratio {MOST_SLOW_DOWN})"
    )
    print_table(
        ["Polygon", "Edges", "igdb, s", "Shapely, s", "Ratio", "Wrong"],
        ([*key, f"{a:.2f}", f"{b:.2f}", f"{a / b:.2f}", wrong] for key, (a, b, wrong) in results.items()),
    )
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"Peak memory of the whole process: {peak_mb:.0f} MB (target {MOST_MEMORY_MB})\n")
    fast = all(a / b <= MOST_SLOW_DOWN and not wrong for a, b, wrong in results.values())
    return fast and peak_mb < MOST_MEMORY_MB


def metres(error: float) -> str:
    error = float(f"{error:.2g}")
    for size, unit in ((1000, "km"), (1, "m"), (1e-3, "mm")):
        if error >= size:
            return f"{error / size:,g} {unit}"
    return "<1 mm"


def formula_errors() -> None:
    cases = {
        "1 m, to 70°": (0, 70, 0.001),
        "20 km, to 70°": (0, 70, 20),
        "20 km, past 88°": (88, 90, 20),
        "1,000 km, to 70°": (0, 70, 1000),
        "1 m from antipode": (0, 90, np.pi * 6371 - 0.001),
    }
    methods = (
        "great-circle",
        "haversine",
        "cosines",
        "flat",
        "polar-flat",
        "pythagoras",
        "chord",
        "rhumb",
        "geodesic",
    )
    rows = [[method] for method in methods]
    for south, north, km in cases.values():
        lat, course = (
            grid.ravel() for grid in np.meshgrid(np.linspace(south, north, 141), np.arange(0, 181.0))
        )
        lon2, lat2, _ = SPHERE.fwd(0 * lat, lat, course, np.full(len(lat), km))
        for row, method in zip(rows, methods, strict=True):
            row.append(metres(1000 * np.abs(geo.distance(lat, 0, lat2, lon2, method=method) - km).max()))
    print("Greatest difference from the great circle, over starting latitudes and courses")
    print_table(["Method", *cases], rows)


def area_errors() -> None:
    rows = []
    for km in (1, 10, 100, 1000):
        exact, approximate = [], []
        for lat in np.linspace(-90, 90, 61):
            courses = np.arange(0, 360, 60.0) + random.uniform(0, 40, 6)
            lon, lats, _ = SPHERE.fwd(np.full(6, 180), np.full(6, lat), courses, np.full(6, km))
            reference = Geodesic(6371, 0).Polygon()
            for point in zip(lats, lon, strict=True):
                reference.AddPoint(*point)
            true, shape = abs(reference.Compute()[2]), shapely.Polygon(np.column_stack([lon, lats]))
            exact.append(abs(geo.area_km2(shape) / true - 1))
            if abs(lat) <= 70:
                approximate.append(abs(geo.area_km2(shape, approximate=True) / true - 1))
        rows.append([f"{km:,} km", f"{max(exact):.0e}", f"{max(approximate):.0e}"])
    print("\nGreatest relative error in the area of hexagons, against GeographicLib")
    print_table(["Radius", "Exact", "Approximate, to 70°"], rows)


if __name__ == "__main__":
    met = [distances(), containment()]
    formula_errors()
    area_errors()
    sys.exit(0 if all(met) else 1)
