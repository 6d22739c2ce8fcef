"""The things that carry traffic between countries, and fail as one: cables, and borders."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from igdb.graph import Graph, Ints
from igdb.sources.gazetteer import country_name


@dataclass(frozen=True)
class Carrier:
    """A cable, or all the other links between two countries."""

    kind: str
    """"cable", "border" (land links) or "assumed" (straight links, drawn where no cable is known)."""
    name: str


def carriers(graph: Graph) -> dict[Carrier, Ints]:
    """Return the edges of each carrier. An edge on no cable, within one country, belongs to none."""
    edges, country = graph.edges, graph.nodes.country
    found = defaultdict(list)
    for edge in np.flatnonzero(edges.cable >= 0):
        found[Carrier("cable", graph.cables[edges.cable[edge]].name)].append(edge)
    for edge in np.flatnonzero((edges.cable < 0) & (country[edges.source] != country[edges.target])):
        ends = sorted(country_name(country[end]) or "?" for end in (edges.source[edge], edges.target[edge]))
        found[Carrier("assumed" if edges.etype[edge] == "direct" else "border", " – ".join(ends))].append(
            edge
        )
    return {carrier: np.array(members) for carrier, members in found.items()}
