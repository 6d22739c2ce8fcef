"""Choose where a build's cables and exchanges come from."""

from pathlib import Path

from igdb.records import Topology


def read_topology(source: str | Path = "starter", *, exchanges: str | Path | None = None) -> Topology:
    """Read the starter data, or a folder of TeleGeography's files."""
    if source == "starter":
        from igdb.sources.starter import read_starter

        return read_starter()
    from igdb.sources.telegeography import read_telegeography

    return read_telegeography(source)
