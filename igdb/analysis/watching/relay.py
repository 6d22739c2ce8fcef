"""Where a relay would have to be, for traffic that goes monitor, relay, target and returns directly.

Such a round trip takes (RTT(m, r) + RTT(r, t) + RTT(t, m)) / 2, and the last term is the pair's normal level. So
twice the new level less the normal one is the monitor's RTT to the relay, plus a second leg that all monitors
share. For each length of that leg, finding the relay is locating a host.
"""

import numpy as np
from scipy.special import logsumexp

from igdb.analysis.location.likelihood import NO_ROUTE_MS, OFFSET_MS, log_likelihood, log_student
from igdb.analysis.location.metros import Metros, predicted_ms
from igdb.analysis.location.region import reach_km
from igdb.graph import Floats
from igdb.network.network import Network

MAX_MONITORS = 40
"""How many monitors rank the places: those nearest to the relay."""

LEG_STEPS = 16
"""How many lengths of the shared leg are tried."""

LEG_SPREAD = 0.12
"""The scale of its misfit, as in `likelihood`."""

LEG_SHORTFALL = 0.3
"""No rise could exceed that leg if all routes were the fastest. They are not, so it may be this share less."""

TEMPER = 0.7
"""The power of the likelihood when ranking places, as in `locate`."""

NOISE_ALLOWANCE = 1.05
LOG_MISPLACED = -5.0
"""Light must be able to make each detour, within this factor. A monitor that it fails is wrongly placed."""

_SHORTLIST = 400
_LEAST_MS = 0.5


def relay_fit(
    network: Network, where: Metros, monitors: Floats, target: Floats, normal_ms: Floats, level_ms: Floats
) -> Floats:
    """Return for each place the log density of the monitors' levels, per ms each, if the relay is there."""
    legs_ms = np.maximum(2 * level_ms - normal_ms, 2 * _LEAST_MS)
    model_ms = np.minimum(predicted_ms(network, np.vstack([monitors, target]), where), NO_ROUTE_MS)
    longest_ms = legs_ms.min() - _LEAST_MS
    shortest_ms = (1 - LEG_SHORTFALL) * min(float(np.quantile(level_ms - normal_ms, 0.8)), longest_ms)
    # Steps are finest where the nearest monitor is close to the relay, since its misfit is then the sharpest.
    edges_ms = (
        longest_ms
        + OFFSET_MS
        - np.geomspace(OFFSET_MS, longest_ms - max(shortest_ms, 0) + OFFSET_MS, LEG_STEPS + 1)
    )
    leg_ms, width_ms = (edges_ms[1:] + edges_ms[:-1]) / 2, -np.diff(edges_ms)

    def density(steps: slice, places: np.ndarray) -> Floats:
        rows, first_ms = [], model_ms[:-1, places]
        for leg, width in zip(leg_ms[steps], width_ms[steps], strict=True):
            misfit = np.log((leg + OFFSET_MS) / (model_ms[-1, places] + OFFSET_MS)) / LEG_SPREAD
            chance = log_student(misfit) + np.log(width / (LEG_SPREAD * (leg + OFFSET_MS)))
            rows.append(chance + log_likelihood(monitors, legs_ms - leg, first_ms))
        return np.asarray(logsumexp(rows, axis=0))

    detour_km = where.km_from(*monitors.T) + where.km_from(*target)
    too_far = (detour_km > reach_km(legs_ms[:, None] * NOISE_ALLOWANCE) + reach_km(np.zeros(1))).sum(axis=0)
    possible = np.flatnonzero(too_far == too_far.min())
    rough = density(slice(LEG_STEPS // 8, None, LEG_STEPS // 4), possible)
    best = possible[np.argsort(-(TEMPER * rough + where.log_prior[possible]))[:_SHORTLIST]]
    fit = np.full(len(where.places), -np.inf)
    fit[best] = density(slice(None), best) + len(monitors) * np.log(2) + too_far.min() * LOG_MISPLACED
    return fit
