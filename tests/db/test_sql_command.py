"""`igdb sql`."""

import io
import os
import pty
import subprocess
import sys

import pytest

from igdb.db.connection import url

pytestmark = pytest.mark.usefixtures("server")


def test_json_has_plain_values_and_keeps_columns_of_one_name(cli):
    query = (
        """SELECT 1.5 AS a, 2 AS a, NULL AS b, 'NaN'::float AS c, ARRAY['100%'] AS d, ST_Point(1, 2) AS e"""
    )
    point = {"type": "Point", "coordinates": [1, 2]}
    assert cli("sql", query, "--json").json == [
        {"a": 1.5, "a_2": 2, "b": None, "c": None, "d": ["100%"], "e": point}
    ]


def test_text_is_shown_as_it_is(cli):
    out = cli("sql", "SELECT E'[bold]\\x1b[2J' AS t, geom FROM place WHERE label = 'Lisbon, PT'").out
    assert "[bold]" in out
    assert "\x1b" not in out
    assert "POINT (-9.1" in out


def test_a_script_on_stdin_is_one_transaction(cli, db, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("CREATE TABLE public.half (a int);\nSELECT nonsense;"))
    result = cli("sql")
    assert result.code == 2
    assert 'Line 2: column "nonsense" does not exist' in result.err
    assert db.execute("SELECT to_regclass('public.half')").fetchone() == (None,)


def test_changes_are_committed(cli, db):
    assert (
        cli("sql", "CREATE TABLE mine (a int); INSERT INTO mine VALUES (7)").out
        == "CREATE TABLE\nINSERT 0 1\n"
    )
    assert cli("sql", "VACUUM mine").code == 0
    assert db.execute("SELECT a FROM public.mine").fetchall() == [(7,)]
    db.execute("DROP TABLE public.mine")


def test_psql_accepts_the_url(cli):
    address = cli("db", "url").out.strip()
    assert subprocess.check_output(["psql", "-XAtc", "SELECT current_user", address], text=True) == "igdb\n"


def test_a_terminal_gets_psql_with_no_password_among_its_arguments():
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"SELECT 6 * 7 AS answer;\n\\! cat /proc/$PPID/cmdline\n\\q\n")
    done = subprocess.run(
        [sys.executable, "-m", "igdb", "sql"], stdin=terminal, capture_output=True, timeout=120
    )
    os.close(keyboard)
    os.close(terminal)
    assert b" 42\n" in done.stdout
    assert url().split(":")[2].split("@")[0].encode() not in done.stdout
