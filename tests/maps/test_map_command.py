"""`igdb map`, on a stored graph."""

from dataclasses import replace

import pytest
from PIL import Image

from igdb.db.store import store_graph, writing


@pytest.fixture(scope="module")
def stored(database, odd_graph):
    with writing("maps") as conn:
        store_graph(conn, replace(odd_graph, name="maps"))
    return "maps"


def test_routes_and_cables_on_the_command_line(cli, database, tmp_path):
    path = tmp_path / "m.png"
    result = cli("map", "-33.92,18.42", "London", "--cable", "marea", "-o", path, "--dpi", 50, "--json").json
    rtt_ms = cli("route", "-33.92,18.42", "London", "--json").json["rtt_ms"]
    assert result["overlays"] == ["MAREA", f"-33.92,18.42 to London, GB: {rtt_ms:.1f} ms"]
    assert result["bytes"] == path.stat().st_size
    assert len(Image.open(path).getcolors(1 << 24)) > 1000


def test_saved_routes(cli, stored, tmp_path):
    def drawn(*args):
        options = ("--graph", stored, "--centre", "0,180", "-o", tmp_path / "m.svg", "--json")
        return cli("map", *args, *options).json["overlays"]

    cli("route", "0,160", "0,-160", "--graph", stored, "--save", "across")
    cli("route", "0,160", "0,176", "--graph", stored, "--save", "cut", "--avoid-cable", "1")
    assert drawn() == ["across: 52.0 ms", "cut: unreachable"]
    assert drawn("--saved", "across") == ["across: 52.0 ms"]
    assert drawn("--no-saved") == []
    assert drawn("0,160", "0,168") == ["0,160 to 0,168: 12.0 ms"]


def test_the_grids_come_from_the_database(cli, database, tmp_path):
    result = cli("map", "--grid", "ocean", "--centre", "Istanbul", "-o", tmp_path / "m.svg")
    assert result.code == 0, result.err
    assert "Ocean grid" in (tmp_path / "m.svg").read_text()


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["Lisbon"], "'Lisbon' has no other end"),
        (["Lisbon", "Lodnon"], "London"),
        (["--saved", "nothing"], "no saved route named 'nothing'"),
        (["--saved", "a", "--no-saved"], "not both"),
        (["--cable", "nothing"], "no cable 'nothing'"),
        (["--view", "flat"], "no view 'flat'"),
    ],
)
def test_bad_input_exits_2(cli, stored, tmp_path, args, message):
    result = cli("map", *args, "--graph", stored, "-o", tmp_path / "m.png")
    assert (result.code, result.out) == (2, "")
    assert message in result.err
    assert list(tmp_path.iterdir()) == []
