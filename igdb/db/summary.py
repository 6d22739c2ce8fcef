"""What is in the database: the graphs, and the counts and origins of each."""

from datetime import UTC
from typing import Any

import psycopg
from psycopg.rows import dict_row

from igdb.db.connection import explained
from igdb.db.ids import graph_id
from igdb.db.transactions import consistently

_SUMMARY = """
SELECT name AS graph, profile, year, step_deg, built_at,
       (SELECT count(*) FROM igdb.node WHERE graph_id = g.id) AS nodes,
       (SELECT count(*) FROM igdb.edge WHERE graph_id = g.id) AS edges
FROM igdb.graph g"""

_DETAILS = """
SELECT (SELECT count(*) FROM igdb.cable WHERE graph_id = g.id) AS cables,
       (SELECT count(*) FROM igdb.landing_point WHERE graph_id = g.id) AS landing_points,
       (SELECT count(*) FROM igdb.exchange WHERE graph_id = g.id) AS exchanges,
       EXISTS (SELECT FROM igdb.calibration WHERE graph_id = g.id) AS calibrated,
       ARRAY(SELECT name FROM igdb.import WHERE graph_id = g.id ORDER BY saved_at, name) AS imports,
       ARRAY(SELECT name FROM igdb.route WHERE graph_id = g.id ORDER BY name) AS routes,
       ARRAY(SELECT DISTINCT name FROM igdb.layer WHERE graph_id = g.id ORDER BY name) AS layers,
       sources, skipped
FROM igdb.graph g WHERE id = %s"""

# pgRouting knows only the nodes that have an edge. Each of the others is a component by itself.
_COMPONENTS = """
SELECT count(DISTINCT component) + count(*) FILTER (WHERE component IS NULL)
FROM igdb.node n
LEFT JOIN pgr_connectedComponents(
    'SELECT id, source, target, 1 AS cost FROM igdb.edge WHERE graph_id = ' || %(graph)s) c ON c.node = n.id
WHERE n.graph_id = %(graph)s"""

_GRID = """
SELECT (SELECT count(*) FROM igdb.grid_vertex WHERE graph_id = %(graph)s AND grid = %(grid)s) AS vertices,
       (SELECT count(*) FROM igdb.grid_edge WHERE graph_id = %(graph)s AND grid = %(grid)s) AS edges"""


def list_graphs(conn: psycopg.Connection) -> list[dict[str, Any]]:
    """Return each graph's name, settings, time of building and size, `default` first."""
    rows = conn.cursor(row_factory=dict_row).execute(f"{_SUMMARY} ORDER BY id <> 0, name")
    return [_dated(row) for row in rows]


def graph_info(conn: psycopg.Connection, name: str) -> dict[str, Any]:
    """Return the document of `igdb info --json`."""
    with explained():
        return consistently(conn, lambda: _info(conn, name))


def _dated(row: dict[str, Any]) -> dict[str, Any]:
    return row | {"built_at": row["built_at"].astimezone(UTC).isoformat(timespec="seconds")}


def _info(conn: psycopg.Connection, name: str) -> dict[str, Any]:
    owner = graph_id(conn, name)
    rows = conn.cursor(row_factory=dict_row)
    info = _dated(rows.execute(f"{_SUMMARY} WHERE id = %s", (owner,)).fetchall()[0])
    info["components"] = conn.execute(_COMPONENTS, {"graph": owner}).fetchall()[0][0]
    for grid in ("ocean", "land"):
        info[f"{grid}_grid"] = rows.execute(_GRID, {"graph": owner, "grid": grid}).fetchone()
    return info | rows.execute(_DETAILS, (owner,)).fetchall()[0]
