"""TeleGeography's cable map (API v1, v2 and v3) and exchange map, from a folder."""

import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from igdb.records import Cable, Exchange, Landing, Provenance, Skipped, Topology
from igdb.sources import gazetteer
from igdb.sources.jsonfile import read_json
from igdb.sources.screening import BadRecord, fields, items, point, position, text


def read_telegeography(folder: str | Path) -> Topology:
    """Read cables, landing points and exchanges."""
    folder = Path(folder)
    skipped: list[Skipped] = []
    points, lines = {}, defaultdict(list)
    if (path := folder / "landing-point/landing-point-geo.json").exists():
        points = {f["properties"]["id"]: f for f in read_json(path)["features"]}
    if (path := folder / "cable/cable-geo.json").exists():
        for f in read_json(path)["features"]:
            lines[f["properties"]["id"]] += [np.array(p)[:, 1::-1] for p in f["geometry"]["coordinates"]]
    cables, landings = [], {}
    for key in sorted({path.stem for path in folder.glob("cable/*.json")} - {"all", "cable-geo"}):
        record = read_json(folder / "cable" / f"{key}.json")
        found = {}
        for entry in record["landing_points"]:
            with suppress(BadRecord):
                at = (
                    position(*entry["latlon"].split(","))
                    if "latlon" in entry
                    else point(points.get(entry["id"]))
                )
                name = text(entry["name"])
                found[entry["id"]] = Landing(entry["id"], name, *at, _country(name.rpartition(",")[2], at))
        if len(found) < 2:
            skipped.append(Skipped(f"cable/{key}.json", key, "fewer than two landings"))
            continue
        landings = found | landings
        year = re.search(r"\d{4}", text(record.get("rfs")))
        length = re.match(r"[\d.]+", text(record.get("length")).replace(",", ""))
        cables.append(
            Cable(key, text(record["name"]), tuple(sorted(found)), int(year[0]) if year else None,
                  bool(record.get("is_planned")), float(length[0]) if length else None,
                  text(record.get("owners")), tuple(lines[key]))
        )  # fmt: skip
    exchanges = []
    for feature in read_json(folder / "buildings.geojson")["features"]:
        building, at = fields(feature["properties"]), point(feature)
        country = _country(building["country"].replace("-", " "), at)
        metro = building["metro_area"].replace("-", " ").title()
        exchanges += [
            Exchange(e["slug"], text(e["address"][0]), *at, metro, country)
            for e in items(building["exchanges"])
        ]
    return Topology(
        tuple(cables),
        tuple(landings[key] for key in sorted(landings)),
        tuple(sorted(exchanges, key=lambda e: (e.key, e.lat, e.lon))),
        tuple(
            Provenance(role, "telegeography", "", "CC BY-NC-SA 3.0", "© TeleGeography")
            for role in ("cables", "exchanges")
        ),
        tuple(skipped),
    )


def _country(name: str, at: Any) -> str:
    return gazetteer.country_code(name.strip()) or str(gazetteer.nearest_country([at[0]], [at[1]])[0])
