"""`igdb build`: make a graph and store it."""

import logging
from typing import Annotated

import typer

from igdb.cli.common import GraphOption, JsonOption, print_json
from igdb.cli.info import print_info

log = logging.getLogger(__name__)


def command(
    source: Annotated[
        str, typer.Option(metavar="starter|telegeography|DIR", help="Where the cables and exchanges come from.")
    ] = "starter",
    profile: Annotated[
        str, typer.Option(metavar="realistic|paper", help="igdb's own method, or Salvador's to the letter.")
    ] = "realistic",
    year: Annotated[
        int | None, typer.Option(help="Use the cables in service, or due, by this year. Default: now.")
    ] = None,
    planned: Annotated[bool, typer.Option("--planned", help="Include cables that are only planned.")] = False,
    exchanges: Annotated[
        str | None, typer.Option(metavar="peeringdb|PATH", help="Take the exchanges from here instead.")
    ] = None,
    elevation: Annotated[
        str | None, typer.Option(metavar="etopo2022|TIF", help="An elevation raster. Default: ETOPO5.")
    ] = None,
    step: Annotated[float, typer.Option(metavar="DEG", help="The spacing of the ocean and land grids.")] = 1.0,
    graph: GraphOption = "default",
    as_json: JsonOption = False,
) -> None:
    """Build a graph and store it. Saved routes, imports and the calibration are kept.

    Example: igdb build --profile paper --graph paper
    """
    from igdb.build.assemble import check_options
    from igdb.db.connection import connect
    from igdb.db.ids import check_name
    from igdb.db.summary import graph_info
    from igdb.workflow.build import make_graph, store

    check_name(graph, "graph")
    check_options(profile, year, step)
    connect().close()  # A server that cannot be reached should fail before the work, not after it.
    built = make_graph(
        source, profile=profile, year=year, planned=planned, step_deg=step, elevation=elevation, exchanges=exchanges
    )
    store(graph, built)
    with connect(read_only=True) as conn:
        info = graph_info(conn, graph)
    if as_json:
        print_json(info)
    else:
        print_info(info)
    if built.is_starter:
        log.info(
            "The starter data is model-compiled and approximate. For every cable, with its drawn route: "
            "igdb build --source telegeography"
        )
