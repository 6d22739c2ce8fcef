"""Round-trip times for many pairs at once."""

import numpy as np

from igdb import geo
from igdb.graph import Floats, Graph
from igdb.network.attach import Attachments, direct_ms
from igdb.network.paths import Router

_ROWS_AT_ONCE = 256


def rtt_matrix(graph: Graph, router: Router, sources: Attachments, targets: Attachments) -> Floats:
    """Return the RTT from each source to each target."""
    result = np.empty((len(sources), len(targets)))
    for first in range(0, len(sources), _ROWS_AT_ONCE):
        block = sources[first : first + _ROWS_AT_ONCE]
        reach = router.search(block)[0]
        km = geo.great_circle_km(block.lat[:, None], block.lon[:, None], targets.lat, targets.lon)
        best = direct_ms(graph, block.node[:, :1], targets.node[:, 0], np.asarray(km))
        for node, cost_ms in zip(targets.node.T, targets.cost_ms.T, strict=True):
            np.minimum(best, reach[:, node] + cost_ms, out=best)
        result[first : first + _ROWS_AT_ONCE] = best
    return result
