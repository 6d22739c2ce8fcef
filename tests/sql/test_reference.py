"""The SQL reference keeps up with the database."""

from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_the_schema_page_names_every_table_and_column(ask):
    page = (DOCS / "schema.md").read_text(encoding="utf-8")
    columns = ask("""SELECT relname, attname FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
                     WHERE relnamespace = 'igdb'::regnamespace AND relkind = 'r'
                     AND attnum > 0 AND NOT attisdropped""")
    assert len(columns) > 100
    assert [column for column in columns if not all(f"`{name}`" in page for name in column)] == []


def test_every_function_has_a_comment_and_every_public_one_a_page(ask):
    pages = "".join(path.read_text(encoding="utf-8") for path in DOCS.glob("*.md"))
    functions = ask("""SELECT proname, obj_description(oid, 'pg_proc') FROM pg_proc
                       WHERE pronamespace = 'igdb'::regnamespace""")
    assert [name for name, comment in functions if not comment] == []
    assert [name for name, _ in functions if not name.startswith("_") and f"{name}(" not in pages] == []
