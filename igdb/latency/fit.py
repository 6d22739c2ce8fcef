"""Fitting coefficients to measured round-trip times, by turns: shortest paths, then a least-squares step."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve
from scipy.sparse import csr_array, diags_array

from igdb.graph import Floats, Graph, Ints
from igdb.latency.features import Features, family
from igdb.latency.model import Excess
from igdb.network.attach import Attacher
from igdb.network.paths import Router
from igdb import geo

ROUNDS = 16
DAMPING = 0.6
MAX_STEP = 0.7
ROBUST_SCALE = 0.04
"""Log errors past this count by their size and not by its square."""
JITTER = 0.0


@dataclass(frozen=True, eq=False)
class Sample:
    """Pairs of points with a round-trip time each."""

    points: Floats
    """(lat, lon) rows, which `source` and `target` index."""
    source: Ints
    target: Ints
    rtt_ms: Floats

    def take(self, rows: object) -> "Sample":
        return Sample(self.points, self.source[rows], self.target[rows], self.rtt_ms[rows])  # type: ignore[call-overload]


def _predict(graph: Graph, columns: Features, excess: Excess, attacher: Attacher, sample: Sample) -> tuple[Floats, csr_array]:
    """Return the RTTs of a sample's pairs, and how each changes with each coefficient while its path holds."""
    priced = excess.on(graph)
    places = Attacher(priced)(sample.points)
    paths = Router(priced).paths(places, sample.source, sample.target)
    count, size = len(sample.source), len(graph.nodes)
    on_path = csr_array((excess.link_ms[paths.edge], (paths.pair, paths.edge)), shape=(count, len(graph.edges)))

    ends = np.concatenate([sample.source, sample.target])
    node = np.concatenate([paths.entry, paths.exit])
    direct = node < 0
    node = np.where(direct, places.node[ends, 0], node)
    pair = np.tile(np.arange(count), 2)
    far_end = np.where(direct[:, None], sample.points[np.roll(ends, count)], np.c_[graph.nodes.lat, graph.nodes.lon][node])
    km = geo.great_circle_km(*sample.points[ends].T, *far_end.T) * np.where(direct, 0.5, 1.0)
    at_ends = csr_array((excess.access_ms[node], (pair, node)), shape=(count, size))
    tails = csr_array((km * excess.tail_ms_per_km[node], (pair, node)), shape=(count, size))
    return paths.rtt_ms, on_path @ columns.link + at_ends @ columns.access + tails @ columns.tail


def fit(graph: Graph, columns: Features, sample: Sample, prior: Floats, ridge: Mapping[str, float]) -> Floats:
    """Return coefficients that minimise a robust log error, held to `prior` by each family's ridge penalty.

    A family that `ridge` does not name keeps its prior.
    """
    penalty = np.array([ridge.get(family(name), np.inf) for name in columns.names])
    coefficients, history = prior.copy(), []
    rng = np.random.default_rng(0)
    for turn in range(ROUNDS):
        excess = Excess.of(graph, columns, coefficients)
        rtt_ms, slope = _predict(graph, columns, excess, None, sample)
        usable = np.isfinite(rtt_ms) & (rtt_ms > 0)
        rtt_ms = np.where(usable, rtt_ms, sample.rtt_ms)
        error = np.log(sample.rtt_ms / rtt_ms)
        root_weight = usable * np.sqrt(1 / np.maximum(np.abs(error), ROBUST_SCALE))
        jacobian = csr_array(diags_array(root_weight / rtt_ms) @ slope)
        free = np.isfinite(penalty) & ((abs(jacobian).sum(0) > 0) | (coefficients != prior))
        jacobian = jacobian[:, free]
        normal = (jacobian.T @ jacobian).toarray() + np.diag(penalty[free])
        gradient = jacobian.T @ (root_weight * error) - penalty[free] * (coefficients - prior)[free]
        step = solve(normal, gradient, assume_a="pos")
        coefficients[free] += DAMPING * step.clip(-MAX_STEP, MAX_STEP)
        history.append(coefficients.copy())
    # Paths flip from turn to turn, so the last turns' mean is steadier than any one of them.
    return np.mean(history[ROUNDS // 2 :], axis=0)
