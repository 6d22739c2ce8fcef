"""Create the tables."""

from pathlib import Path

from alembic import op

revision = "0001"
down_revision = None

TABLES = (
    "import", "calibration", "layer", "route", "place_region", "place_name", "place", "grid_edge",
    "grid_vertex", "exchange", "cable_landing", "landing_point", "edge", "cable", "node", "graph", "setting",
)  # fmt: skip


def upgrade():
    for name in ("0001_tables.sql", "0001_comments.sql"):
        statements = Path(__file__).with_name(name).read_text(encoding="utf-8")
        op.get_bind().exec_driver_sql(statements, execution_options={"no_parameters": True})


def downgrade():
    # CASCADE takes the views of sql/ along. They come back at the next connection after an upgrade.
    op.execute(f"DROP TABLE {', '.join(f'igdb.{table}' for table in TABLES)} CASCADE")
