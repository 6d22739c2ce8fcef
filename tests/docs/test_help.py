"""The program explains itself, completes its words in a shell, and takes arguments as they were typed."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest

from igdb.cli.main import COMMANDS, make_program


def walk(command, words=()):
    yield words, command
    for name, child in getattr(command, "commands", {}).items():
        yield from walk(child, (*words, name))


TREE = dict(walk(make_program()))


@pytest.mark.parametrize("words", TREE, ids=lambda words: " ".join(("igdb", *words)))
def test_help_has_an_example_that_uses_real_options(words, cli):
    shown = cli(*words, "--help")
    assert shown.code == 0
    assert "Example:" in shown.out
    assert not re.search("<(bool|int|float)>", shown.out)
    assert [one.name for one in TREE[words].params if not one.help] == []

    example = TREE[words].help.partition("Example:")[2]
    assert " ".join(("igdb", *words)) in example
    if not hasattr(TREE[words], "commands"):
        known = {name for one in TREE[words].params for name in (*one.opts, *one.secondary_opts)}
        assert {word for word in shlex.split(example) if re.match("--?[a-z]", word)} <= known


def complete(line):
    """Return what bash offers for a line, with the script that `igdb --install-completion` put in place."""
    script = """
        igdb --install-completion >&2
        source ~/.bashrc
        COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        [[ $(complete -p igdb) =~ -F\\ ([^ ]+) ]] && "${BASH_REMATCH[1]}" igdb
        printf '%s\\n' "${COMPREPLY[@]}"
    """
    words = ["bash", "-ec", script, "bash", *line.split(" ")]
    return subprocess.check_output(words, env=os.environ | {"HOME": str(Path.cwd())}, text=True).split()


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("igdb ", list(COMMANDS)),
        ("igdb ro", ["route"]),
        ("igdb db st", ["start", "stop", "status"]),
        ("igdb route Lisbon Tokyo --avoid", ["--avoid-cable", "--avoid-country"]),
        ("igdb cut --rank ch", ["chokepoints"]),
        ("igdb matrix si", []),  # With nothing offered, bash completes file names.
    ],
)
def test_bash_completes(line, offered, installed):
    assert sorted(complete(line)) == sorted(offered)


def test_a_southern_latitude_is_not_an_option(cli):
    found = cli("geo", "distance", "-33.92,18.42", "--method", "rhumb", "-.5,-78", "--json").json
    assert (found["source"]["lat"], found["target"]["lat"], found["method"]) == (-33.92, -0.5, "rhumb")
    assert cli("geo", "distance", "--json", "--", "-33.92,18.42", "0,0").json["source"]["lat"] == -33.92


def test_mistakes_beside_a_southern_latitude_are_still_named(cli):
    for mistake, message in (("--method", "requires an argument"), ("--metod", "No such option")):
        refused = cli("geo", "distance", "-33.92,18.42", "0,0", mistake)
        assert refused.code == 2
        assert message in refused.err


def test_names_and_paths_that_start_like_a_number_stay_as_typed(cli, new_user):
    assert cli("route", "-33.92,18.42", "London", "--save", "-1st").code == 0
    assert cli("info", "--json").json["routes"] == ["-1st"]
    assert cli("geo", "densify", "-1,0", "-2,9", "--max-km", "500", "-o", "-1-out.geojson").code == 0
    assert json.loads(Path("-1-out.geojson").read_text())["features"]
    Path("-2 sites.csv").write_text("name\nLisbon\nTokyo\n")
    assert cli("matrix", "-2 sites.csv", "-o", "-3.csv", "--json").json["output"] == "-3.csv"


def test_a_terminal_without_accents_still_gets_its_answer(installed):
    words = ["igdb", "geo", "distance", "Sao Paulo", "Zurich"]
    shown = subprocess.check_output(words, env=os.environ | {"PYTHONIOENCODING": "ascii"}, text=True)
    assert "S\\xe3o Paulo" in shown
