"""From a user's file to UTF-8 text, however it was saved."""

import codecs
import logging
from pathlib import Path

from igdb import limits
from igdb.errors import InputError

log = logging.getLogger(__name__)


def read_bytes(path: Path) -> bytes:
    """Return a file's content."""
    try:
        if path.stat().st_size > limits.MAX_TABLE_BYTES:
            raise InputError(f"{path} is too large.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def to_utf8(data: bytes, path: Path) -> bytes:
    """Return text as UTF-8 with no mark."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16").encode()
    try:
        return data.decode("utf-8-sig").encode()
    except UnicodeDecodeError:
        return data.decode("cp1252").encode()
