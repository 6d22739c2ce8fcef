"""Make data/basemap.geojson.gz from Natural Earth's countries, as Debian's qgis-common ships them.

Run as `python data/make_basemap.py [world_map.gpkg] [-o OUT.geojson.gz]`.
"""

import argparse
import gzip
import json
from pathlib import Path

import numpy as np
import pyogrio.raw
import shapely
from numpy.typing import NDArray

WORLD_MAP = Path("/usr/share/qgis/resources/data/world_map.gpkg")
TOLERANCE_DEG = 0.02
DECIMALS = 3
INSET_DEG = 0.1
"""QGIS's copy stops this far short of 180° and of the South Pole."""


def to_frame(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return (lon, lat) rows, with those on the inset frame moved out to the real one."""
    frame = np.array([180.0, 90.0])
    return np.where(np.abs(points) > frame - INSET_DEG - 1e-4, np.sign(points) * frame, points)


def read_countries(path: Path) -> NDArray[np.object_]:
    """Return the countries' polygons."""
    return shapely.make_valid(shapely.from_wkb(pyogrio.raw.read(path, layer="countries")[2]))


def thin(geometry: shapely.Geometry) -> shapely.Geometry:
    """Return a geometry with fewer points and fewer digits, still valid."""
    return shapely.set_precision(shapely.simplify(geometry, TOLERANCE_DEG), 10.0**-DECIMALS)


def make_layers(countries: NDArray[np.object_]) -> dict[str, shapely.Geometry]:
    """Return the land and the borders."""
    whole = shapely.union_all(countries, grid_size=1e-5)
    # Neighbours do not always meet exactly, which leaves slivers as holes.
    parts = [
        shapely.Polygon(p.exterior, [h for h in p.interiors if shapely.Polygon(h).area > 0.5])
        for p in shapely.get_parts(whole)
        if isinstance(p, shapely.Polygon)
    ]
    land = shapely.union_all(shapely.make_valid(shapely.transform(parts, to_frame)))
    polygons = [p for p in shapely.get_parts(countries) if p.area > 0]
    outlines = shapely.union_all(shapely.boundary(polygons), grid_size=1e-5)
    inland = shapely.line_merge(outlines.difference(whole.boundary.buffer(1e-4, quad_segs=1)))
    return {"land": thin(land), "borders": thin(inland)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", nargs="?", type=Path, default=WORLD_MAP)
    parser.add_argument("-o", "--output", type=Path, default=Path(__file__).with_name("basemap.geojson.gz"))
    args = parser.parse_args()
    features = [
        {
            "type": "Feature",
            "id": name,
            "properties": {},
            "geometry": shapely.transform(geometry, lambda p: p.round(DECIMALS)).__geo_interface__,
        }
        for name, geometry in make_layers(read_countries(args.source)).items()
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
    args.output.write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main()
