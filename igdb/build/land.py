"""The land network: links between neighbouring hubs, a backbone between the larger, and links to landings."""

from collections.abc import Iterator

import networkx as nx
import numpy as np
import shapely
from scipy.spatial import ConvexHull, cKDTree

from igdb import geo
from igdb.build import settings
from igdb.build.draft import Draft
from igdb.build.geography import Geography
from igdb.build.polyline import apart_km, densify, xyz
from igdb.build.surface import Surface
from igdb.graph import Floats, Ints
from igdb.sources.gazetteer import nearest_country

_FORD_KM = 30.0
"""A link may cross this much water, as at an estuary or along a rough coast, and stay straight."""
_FLAT = 1.02
"""A link is not worth having if the way through a third hub is no more than this many times as long."""


def neighbours(points: Floats) -> list[tuple[int, int]]:
    """Return the pairs of points that are Delaunay neighbours on the sphere, less those a third lies between."""
    if len(points) < 2:
        return []
    # The axes' ends close the hull around any points, however few.
    corners = np.vstack([np.eye(3), -np.eye(3)])
    faces = ConvexHull(np.vstack([geo.to_xyz(*points.T), corners]), qhull_options="QJ").simplices
    if len(points) < 12:
        faces = np.array([(i, j, j) for i in range(len(points)) for j in range(i)])
    sides = np.vstack([faces, np.roll(faces, 1, axis=1), np.roll(faces, 2, axis=1)])
    sides = sides[(sides[:, :2] < len(points)).all(1) & (sides[:, 0] != sides[:, 1])]
    a, b, opposite = points[sides[:, 0]], points[sides[:, 1]], points[sides[:, 2].clip(max=len(points) - 1)]
    flat = apart_km(a, opposite) + apart_km(opposite, b) <= _FLAT * apart_km(a, b)
    flat &= (sides[:, 2] < len(points)) & (sides[:, 2] != sides[:, 0]) & (sides[:, 2] != sides[:, 1])
    pairs = [(min(i, j), max(i, j)) for i, j, _ in sides.tolist()]
    return sorted(set(pairs) - {pair for pair, is_flat in zip(pairs, flat, strict=True) if is_flat})


class LandNetwork:
    """Adds the land links to a draft whose hubs and landings are its first nodes."""

    def __init__(self, draft: Draft, land: Surface, geography: Geography, mass: Ints) -> None:
        self._geography = geography
        shapely.prepare(geography.barriers)
        self._draft, self._land, self._mass = draft, land, mass
        self._points = draft.points()[: len(mass)]
        self._nodes = draft.nodes[: len(mass)]
        self._is_hub = np.array([node["ntype"] != "LP" for node in self._nodes])
        self._linked: set[frozenset[int]] = set()
        self._piece = nx.utils.UnionFind()

    def add_links(self) -> None:
        """Link the hubs, then the landings, then whatever land joins and those links did not."""
        hubs = np.flatnonzero(self._is_hub)
        for a, b in self._neighbours(hubs):
            self._link("land", a, b, settings.LAND_DETOUR)
        exchanges = np.array([node.get("exchanges", 0) for node in self._nodes])
        for least in settings.BACKBONE_EXCHANGES:
            for a, b in self._neighbours(np.flatnonzero(exchanges >= least)):
                self._link("land", a, b, settings.BACKBONE_DETOUR)
        for landing, hub in self._landing_links():
            self._link("landing", landing, hub, settings.LAND_DETOUR)
        # A landing on a short way between two coasts, or on an island with no hub, has close neighbours too.
        for a, b in self._neighbours(np.arange(len(self._mass))):
            close = apart_km(self._points[a], self._points[b]) <= settings.METRO_KM
            if self._piece[a] != self._piece[b] or (close and not self._is_hub[[a, b]].any()):
                self._link("land" if self._is_hub[[a, b]].all() else "landing", a, b, np.inf)

    def _neighbours(self, nodes: Ints) -> Iterator[tuple[int, int]]:
        """Yield pairs of neighbours on one land mass, nearest first."""
        pairs = []
        for mass in np.unique(self._mass[nodes]):
            members = nodes[self._mass[nodes] == mass]
            pairs += [(members[i], members[j]) for i, j in neighbours(self._points[members])]
        a, b = np.array(pairs, np.int64).reshape(-1, 2).T
        km = apart_km(self._points[a], self._points[b])
        for i in np.argsort(km, kind="stable"):
            if km[i] <= settings.LAND_LINK_KM:
                yield int(a[i]), int(b[i])

    def _landing_links(self) -> Iterator[tuple[int, int]]:
        """Yield each landing with the nearest hubs of its zone, and the nearest with exchanges."""
        zone = np.array([node["zone"] for node in self._nodes])
        has_exchanges = np.array([node["ntype"] == "IX" for node in self._nodes])
        for landing in np.flatnonzero(~self._is_hub):
            hubs = np.flatnonzero(self._is_hub & (zone == zone[landing]))
            if not len(hubs):
                continue
            km, order = cKDTree(xyz(self._points[hubs])).query(xyz(self._points[landing]), k=[*range(1, len(hubs) + 1)])
            near = hubs[order[km <= km[0] + settings.LANDING_SLACK_KM]][: settings.LANDING_HUBS]
            metros = hubs[order[km <= settings.BACKHAUL_KM]]
            for hub in [*near, *metros[has_exchanges[metros]][:1]]:
                yield int(landing), int(hub)

    def _link(self, etype: str, a: int, b: int, detour: float) -> None:
        """Link two nodes if land joins them within `detour` times their distance, through no third country."""
        countries = frozenset(self._nodes[node]["country"] for node in (a, b))
        if frozenset((a, b)) in self._linked or countries in self._geography.closed:
            return
        start, end = self._points[a], self._points[b]
        longest_km = detour * float(apart_km(start, end)) + _FORD_KM
        path: Floats | None = np.array([start, end])
        if self._land.off_km(start, end)[0] > _FORD_KM:
            path = self._over_land(start, end, longest_km)
        if path is None or (np.isfinite(detour) and self._trespasses(path, countries)):
            return
        if np.ptp(path[:, 1]) < 180 and self._geography.barriers.intersects(shapely.linestrings(path[:, ::-1])):
            return
        self._draft.add_edge(etype, a, b, path)
        self._linked.add(frozenset((a, b)))
        self._piece.union(a, b)

    def _over_land(self, start: Floats, end: Floats, longest_km: float) -> Floats | None:
        def fits(path: Floats | None) -> bool:
            return path is not None and geo.path_km(path) <= longest_km and self._wet_km(path) <= _FORD_KM

        straight = np.array([start, end])
        if geo.path_km(straight) <= 400 and fits(skirted := self._land.skirt(straight)):
            return skirted
        by_grid = self._land.by_grid(start, end, limit_km=1.1 * longest_km + 200)
        if np.isinf(longest_km):  # The raster says that land joins them, though the grid may not see how.
            return self._land.skirt(straight) if by_grid is None else by_grid
        return by_grid if fits(by_grid) else None

    def _wet_km(self, path: Floats) -> float:
        return float(self._land.off_km(path[:-1], path[1:]).sum())

    def _trespasses(self, path: Floats, countries: frozenset[str]) -> bool:
        """Whether much of a path is in neither end's country, whose hubs should carry it instead."""
        if (km := geo.path_km(path)) < 2 * settings.TRESPASS_KM:
            return False
        passed = nearest_country(*densify(path, 25.0).T)
        return km * sum(country not in countries for country in passed) / len(passed) > settings.TRESPASS_KM
