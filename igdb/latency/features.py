"""What the cost of a link or of access may depend on, as named columns.

A feature's name is "family/member", such as "country/DE". Names hold no ids, so coefficients that were fitted
on one source's graph apply to another's.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from igdb.graph import Floats, Graph
from igdb.network.attach import Attacher
from igdb.network.names import short_names, squash
from igdb.records import Cable
from igdb.sources.countries import continent

Row = dict[str, float]


@dataclass(frozen=True, eq=False)
class Features:
    """A row for each edge or node, and a column for each name."""

    names: list[str]
    link: csr_array
    """For edges: how much longer than its line the way is, as a log."""
    access: csr_array
    """For nodes: the access delay, as a log."""
    tail: csr_array
    """For nodes: how much longer than the great circle the way from a place is, as a log."""

    def vector(self, coefficients: dict[str, float]) -> Floats:
        """Return coefficients in the order of the columns; 0 for those not given."""
        return np.array([coefficients.get(name, 0.0) for name in self.names])


def family(name: str) -> str:
    """Return the part of a feature's name that says what sort it is."""
    return name.partition("/")[0]


def cable_feature(cable: Cable, known: Iterable[str] = ()) -> str:
    """Return the name of a cable's own feature: one of `known` if the cable goes by that name too."""
    names = [f"cable/{squash(name)}" for name in (cable.name, cable.key, *short_names(cable)[:2])]
    return next((name for name in names if name in known), names[0])


def _size(exchanges: int) -> int:
    """Return a class for a number of exchanges: 0, 1, 2, 3 to 4, or more."""
    return int(np.digitize(exchanges, [1, 2, 3, 5]))


def _add(row: Row, name: str, value: float = 1.0) -> None:
    row[name] = row.get(name, 0.0) + value


def _link_rows(graph: Graph, known: Iterable[str]) -> list[Row]:
    nodes, edges = graph.nodes, graph.edges
    in_country: Counter[str] = Counter()
    for country, count in zip(nodes.country, nodes.exchanges, strict=True):
        in_country[country] += count
    cables = [cable_feature(cable, known) for cable in graph.cables]
    reach: list[set[str]] = [set() for _ in graph.cables]
    for cable, a, b in zip(edges.cable, edges.source, edges.target, strict=True):
        if cable >= 0:
            reach[cable] |= {continent(nodes.country[end]) for end in (a, b) if nodes.country[end]}

    rows = []
    for etype, cable, km, a, b in zip(edges.etype, edges.cable, edges.dist_km, edges.source, edges.target, strict=True):
        row: Row = {"base/link": 1.0, f"kind/{etype}": 1.0}
        countries = sorted([nodes.country[a], nodes.country[b]])
        if cable >= 0:
            row[cables[cable]] = 1.0
            row[f"sea/{'-'.join(sorted(reach[cable]))}"] = 1.0
            for country in filter(None, countries):
                _add(row, f"shore/{country}", 0.5)
        elif etype != "imported":
            row["trend/length"] = np.log(max(km, 30.0) / 300)
            for end in (a, b):
                country = nodes.country[end]
                _add(row, f"exchanges/{_size(nodes.exchanges[end])}", 0.5)
                _add(row, f"continent/{continent(country)}", 0.5)
                _add(row, f"country/{country}", 0.5)
                _add(row, "trend/national exchanges", 0.5 * (np.log1p(in_country[country]) - 2))
            if countries[0] != countries[1]:
                row["kind/border"] = row[f"border/{'-'.join(countries)}"] = 1.0
                row[f"frontier/{'-'.join(sorted(map(continent, countries)))}"] = 1.0
        rows.append(row)
    return rows


def _access_rows(graph: Graph) -> list[Row]:
    return [
        {"base/access": 1.0, f"access-continent/{continent(country)}": 1.0, f"access/{country}": 1.0}
        for country in graph.nodes.country
    ]


def _tail_rows(graph: Graph) -> list[Row]:
    return [
        {"base/link": 1.0, "kind/tail": 1.0, f"continent/{continent(country)}": 1.0, f"country/{country}": 1.0}
        for country in graph.nodes.country
    ]


def site_feature(lat: float, lon: float) -> str:
    """Return the name of the feature for the access delay around a measured site."""
    return f"site/{lat:.4f},{lon:.4f}"


def features(graph: Graph, known: Sequence[str] = (), *, own_links: bool = False) -> Features:
    """Return a graph's features. `known` are the names that have, or are to get, coefficients.

    A site's feature belongs to the nodes that it attaches to. With `own_links`, each edge has a feature of its
    own; without, only those that are known do.
    """
    wanted = set(known)
    link, access = _link_rows(graph, wanted), _access_rows(graph)
    for row, key in zip(link, graph.edges.key, strict=True):
        if own_links or f"link/{key}" in wanted:
            row[f"link/{key}"] = 1.0
    sites = sorted(name for name in wanted if family(name) == "site")
    if sites:
        attached = Attacher(graph)(np.array([name.partition("/")[2].split(",") for name in sites], float))
        weights: dict[int, Row] = {}
        for name, nodes, km, cost_ms in zip(sites, attached.node, attached.km, attached.cost_ms, strict=True):
            for node, its_km in zip(nodes[np.isfinite(cost_ms)], km[np.isfinite(cost_ms)], strict=True):
                weights.setdefault(node, {})[name] = 1 / (10 + its_km) ** 2
        for node, row in weights.items():  # Sites that share a node share it by nearness.
            access[node] |= {name: weight / sum(row.values()) for name, weight in row.items()}

    tables = (link, access, _tail_rows(graph))
    names = sorted({name for rows in tables for row in rows for name in row})
    column = {name: i for i, name in enumerate(names)}

    def matrix(rows: list[Row]) -> csr_array:
        values = [value for row in rows for value in row.values()]
        columns = [column[name] for row in rows for name in row]
        return csr_array((values, columns, np.cumsum([0, *map(len, rows)])), shape=(len(rows), len(names)))

    return Features(names, *map(matrix, tables))
