"""Areas on the unit sphere, as sums over edges of the area between the edge and a pole."""

import numpy as np
import shapely

from igdb.geo.lines import via_poles
from igdb.geo.rings import Ring
from igdb.geo.segments import Segments
from igdb.geo.sphere import Floats, Kind, mercator_scale, sind, wrap_lon

SPHERE = 4 * np.pi


def _versine(lat: Floats) -> Floats:
    """Return 1 - sin(lat), with all its digits near the North Pole."""
    return 2 * sind((90 - lat) / 2) ** 2


def _to_north_pole(lat1: Floats, lat2: Floats, span: Floats, kind: Kind) -> Floats:
    """Return the area between each edge and the North Pole; `span` is in radians, positive eastwards."""
    if kind == "great-circle":
        product = np.tan(np.radians(90 - lat1) / 2) * np.tan(np.radians(90 - lat2) / 2)
        return 2 * np.arctan2(product * np.sin(span), 1 + product * np.cos(span))
    if kind == "lat-lon":
        middle = (lat1 + lat2) / 2
        return span * (_versine(middle) + sind(middle) * (1 - np.sinc((lat2 - lat1) / 360)))
    # The mean of 1 - sin(lat) over the Mercator ordinate, in which longitude is linear.
    at_top = _versine(np.maximum(lat1, lat2))
    with np.errstate(divide="ignore", invalid="ignore"):
        climb = np.radians(np.abs(lat2 - lat1)) / mercator_scale(lat1, lat2)
        mean = np.log1p(at_top / 2 * np.expm1(2 * climb)) / climb
    return span * np.where(np.isfinite(mean) & (climb > 1e-100), mean, at_top)


def steradians(region: shapely.Geometry, kind: Kind) -> float:
    """Return the exact area of a flat region."""
    edges = Segments.around(shapely.orient_polygons(region), kind)
    # Measuring each ring from its nearer pole keeps a small one from being a difference of large areas.
    side = np.where(np.bincount(edges.owner, edges.y1) < 0, -1, 1)[edges.owner]
    terms = _to_north_pole(side * edges.y1, side * edges.y2, np.radians(edges.x2 - edges.x1), kind)
    return max(float(np.sum(side * terms)), 0.0)


def approximate_steradians(ring: Ring, kind: Kind, exact: float) -> float:
    """Return Chamberlain and Duquette's area: each edge's sin(lat) is taken as the mean of its ends.

    The sum gives the area of either side of the ring; `exact` only tells which side is meant.
    """
    lat, lon = via_poles(ring.lat, ring.lon, kind)
    height = _versine(lat if lat.sum() >= 0 else -lat)
    one_side = abs(float(np.radians(wrap_lon(np.diff(lon))) @ (height[:-1] + height[1:]))) / 2 % SPHERE
    return min(one_side, SPHERE - one_side, key=lambda area: abs(area - exact))
