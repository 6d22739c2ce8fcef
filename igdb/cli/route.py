"""`igdb route`: the route and round-trip time between two places."""

from itertools import groupby
from typing import Annotated, Any

import typer

from igdb.cli.common import GraphOption, JsonOption, number, print_json, print_table, say

_PLACE_HELP = 'A city ("Portland, OR") or latitude,longitude.'


def _stretches(legs: list[dict[str, Any]]) -> list[list[str]]:
    """Return the rows of the table: one for each leg, or run of legs on one cable."""
    rows, total_ms = [], 0.0
    for _, run in groupby(legs, key=lambda leg: leg["cable"] or id(leg)):
        parts = list(run)
        km, ms = (sum(leg[key] for leg in parts) for key in ("distance_km", "rtt_ms"))
        total_ms += ms
        by = parts[0]["cable"] or f"({parts[0]['etype']})"
        rows.append(
            [parts[0]["source"], parts[-1]["target"], by, number(km, ",.0f"), number(ms), number(total_ms)]
        )
    return rows


def _report(route: dict[str, Any]) -> None:
    ends = f"{route['source']['name']} to {route['target']['name']}"
    if not route["reachable"]:
        say(f"{ends}: unreachable. No chain of links joins them.")
        return
    interval = ""
    if route["rtt_low_ms"] != route["rtt_high_ms"]:
        interval = f" (80% interval {number(route['rtt_low_ms'])} to {number(route['rtt_high_ms'])})"
    hops = f"{route['hops']} hop{'' if route['hops'] == 1 else 's'}"
    say(ends)
    say(f"RTT {number(route['rtt_ms'])} ms{interval}, {number(route['distance_km'], ',.0f')} km, {hops}")
    say()
    print_table(["From", "To", "By", "km", "ms", "Total ms"], _stretches(route["legs"]))


def command(
    source: Annotated[str, typer.Argument(metavar="PLACE", help=_PLACE_HELP, show_default=False)],
    target: Annotated[str, typer.Argument(metavar="PLACE", help="The other end.", show_default=False)],
    avoid_cable: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A cable to do without. Can be repeated.")
    ] = None,
    avoid_country: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A country whose nodes to do without; cables that only pass it stay. Can be repeated.",
        ),
    ] = None,
    save: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Keep it in the route table, replacing any of this name."),
    ] = None,
    graph: GraphOption = "default",
    as_json: JsonOption = False,
) -> None:
    """Show the fastest route between two places, with its cables and round-trip time.

    Example: igdb route Lisbon 35.68,139.69 --save lisbon-tokyo
    """
    from igdb.db.connection import connect, explained
    from igdb.db.routing import route

    with explained(), connect(read_only=save is None) as conn:
        found = route(
            conn,
            source,
            target,
            graph=graph,
            avoid_cables=avoid_cable,
            avoid_countries=avoid_country,
            save=save,
        )
    if as_json:
        print_json(found)
        return
    _report(found)
    if save is not None:
        say(f'\nSaved as "{save}" in igdb.route.')
