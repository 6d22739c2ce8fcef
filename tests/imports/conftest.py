from pathlib import Path

import pytest


@pytest.fixture
def file(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return save


@pytest.fixture(scope="session")
def backbones():
    """TopoHub's real networks, as node-link JSON."""
    import topohub

    return Path(topohub.__file__).parent / "data"
