"""A latency model, and how it puts costs on a graph."""

import hashlib
import json
from dataclasses import asdict, dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from igdb.build.settings import PAPER_SPEED
from igdb.errors import IgdbError
from igdb.graph import FIBRE_RTT_MS_PER_KM, Floats, Graph
from igdb.latency.features import Features, features, with_sites
from igdb.resources import bundled

LIGHT_KM_PER_MS = 299.792458
PAPER_RTT_MS_PER_KM = 2 / (PAPER_SPEED * LIGHT_KM_PER_MS)

FORMAT = 1
"""The version of a model's document, in data/ and in the database."""


@dataclass(frozen=True)
class Model:
    """Coefficients by feature name, and the figures for intervals and hops that `igdb.graph.Rules` describes."""

    coefficients: dict[str, float] = field(default_factory=dict)
    rules: dict[str, Any] = field(default_factory=dict)
    spread: dict[str, float] = field(default_factory=dict)
    """How wide intervals are in each country; the key "" is for any other."""
    profile: str = "realistic"
    """The profile of the graphs that it suits."""
    seen: tuple[str, ...] = ()
    """A short hash of the position of each site that it was fitted on."""
    line: tuple[float, float] = (0.0, 0.0)
    """A baseline: the straight line in distance through the same measurements, in ms and ms per km."""

    def has_seen(self, points: Floats) -> NDArray[np.bool_]:
        """Return which (lat, lon) rows are sites that the model was fitted on."""
        return np.isin(site_hashes(points), self.seen)

    def to_document(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "Model":
        if document.get("format") != FORMAT:
            raise IgdbError(f"This calibration has format {document.get('format')}: it needs a newer igdb.")
        rules = {name: tuple(v) if isinstance(v, list) else v for name, v in document["rules"].items()}
        seen, line = tuple(document.get("seen", ())), tuple(document.get("line", (0, 0)))
        return cls(
            document["coefficients"],
            rules,
            document["spread"],
            document.get("profile", "realistic"),
            seen,
            line,
        )


def site_hashes(points: Floats) -> list[str]:
    """Return a hash of each position that is enough to know it again, and too short to give it away."""
    return [hashlib.sha256(f"{lat:.4f},{lon:.4f}".encode()).hexdigest()[:6] for lat, lon in points]


@cache
def shipped(profile: str = "realistic") -> Model:
    """Return the model that comes with igdb. The paper profile's has only intervals."""
    documents = json.loads(bundled("data", "coefficients.json").read_text(encoding="utf-8"))
    return Model.from_document(documents[profile])


@dataclass(frozen=True, eq=False)
class Excess:
    """What a model adds to light in fibre. Each is also its own derivative by its sum of coefficients."""

    link_ms: Floats
    access_ms: Floats
    tail_ms_per_km: Floats

    @classmethod
    def of(cls, graph: Graph, columns: Features, coefficients: Floats) -> "Excess":
        link = graph.edges.dist_km * FIBRE_RTT_MS_PER_KM * np.exp(columns.link @ coefficients)
        return cls(
            np.where(np.isnan(graph.edges.given_ms), link, 0.0),
            np.exp(columns.access @ coefficients),
            FIBRE_RTT_MS_PER_KM * np.exp(columns.tail @ coefficients),
        )

    def on(self, graph: Graph) -> Graph:
        """Return the graph with these costs."""
        return _with_costs(
            graph,
            graph.edges.dist_km * FIBRE_RTT_MS_PER_KM + self.link_ms,
            self.access_ms,
            FIBRE_RTT_MS_PER_KM + self.tail_ms_per_km,
        )


def _with_costs(graph: Graph, link_ms: Floats, access_ms: Floats, access_ms_per_km: Floats) -> Graph:
    given_ms = graph.edges.given_ms
    graph = graph.with_edges(rtt_ms=np.where(np.isnan(given_ms), link_ms, given_ms))
    return graph.with_nodes(access_ms=access_ms, access_ms_per_km=access_ms_per_km)


def price(graph: Graph, model: Model | None = None) -> Graph:
    """Return the graph with a model's costs, intervals and hops; by default the shipped one of its profile.

    A model without coefficients is the paper's: every kilometre at 0.6 c, and no access delay.
    """
    model = model or shipped(graph.profile)
    if model.coefficients:
        columns = with_sites(features(graph, model.coefficients), graph, model.coefficients)
        graph = Excess.of(graph, columns, columns.vector(model.coefficients)).on(graph)
    else:
        rate = np.full(len(graph.nodes), PAPER_RTT_MS_PER_KM)
        graph = _with_costs(graph, graph.edges.dist_km * PAPER_RTT_MS_PER_KM, np.zeros_like(rate), rate)
    elsewhere = model.spread.get("", 1.0)
    spread = np.array([model.spread.get(country, elsewhere) for country in graph.nodes.country])
    return replace(graph.with_nodes(spread=spread), rules=replace(graph.rules, **model.rules))
