"""The one reader under every table that a user gives."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from igdb.errors import InputError
from igdb.sources.table_cells import NO_DELIMITER, ArrowSheet, Sheet, sheets_of
from igdb.sources.table_header import Layout, Match, match_header
from igdb.sources.table_text import read_bytes

SHOWN_CAUSES = 100
"""A report spells out this many different faults, and gives the row numbers of the rest."""

SHOWN_ROWS = 50
"""A report lists this many rows, or runs of rows, for one fault."""

SPACES = " \t\r\n\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"

FORMULA_START = r"'*[=+\-@＝＋－＠ \t\r\n]"
"""Text that starts so is written to CSV behind one more apostrophe, which the reader takes off."""


def row_list(rows: Iterable[int]) -> str:
    """Name some rows briefly.

    >>> row_list([7]), row_list([2, 3, 4, 5, 9])
    ('row 7', 'rows 2-5, 9')
    """
    numbers = np.unique(np.fromiter(rows, np.int64))
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1)[:SHOWN_ROWS] + 1)
    parts = [f"{run[0]}-{run[-1]}" if len(run) > 3 else ", ".join(map(str, run)) for run in runs[:SHOWN_ROWS]]
    more = f" and {len(runs[-1]):,} more" if len(runs) > SHOWN_ROWS else ""
    return ("row " if len(numbers) == 1 else "rows ") + ", ".join(parts) + more


def quoted(text: object) -> str:
    """Quote a user's text for a message: short, and with no control characters."""
    text = str(text)
    return repr(text if len(text) <= 80 else text[:77] + "...")


@dataclass
class Faults:
    """The bad rows of one file, gathered so that the user can mend them all at once."""

    path: Path
    unit: str = "row"
    causes: dict[str, list[int]] = field(default_factory=dict)

    def add(self, rows: int | Iterable[int], cause: str) -> None:
        """Note what is wrong with some rows, if there are any."""
        if numbers := np.atleast_1d(np.asarray(rows)).tolist():
            self.causes.setdefault(cause.rstrip("."), []).extend(numbers)

    def check(self) -> None:
        """Raise an InputError that reports every fault, if there is one."""
        if not self.causes:
            return
        causes = sorted(self.causes.items(), key=lambda item: min(item[1]))
        if rest := [row for _, rows in causes[SHOWN_CAUSES:] for row in rows]:
            causes[SHOWN_CAUSES:] = [("more faults", rest)]
        lines = [f"{row_list(rows).replace('row', self.unit)}: {cause}." for cause, rows in causes]
        if len(lines) == 1:
            raise InputError(f"{self.path}, {lines[0]}")
        count = len({row for _, rows in causes for row in rows})
        bad = f"{count:,} bad {self.unit}{'s' * (count > 1)}"
        raise InputError("\n  ".join([f"{self.path} has {bad}:", *lines]))


@dataclass(frozen=True)
class Table:
    """A table's rows, without the title, the header and the empty ones."""

    path: Path
    layout: Layout
    header: list[str]
    columns: list[pa.Array]
    """Trimmed text, or from Parquet also numbers and times."""
    row: NDArray[np.int64]
    """Each row's number, as a spreadsheet shows it."""
    match: Match
    delimiter: str
    faults: Faults

    def __len__(self) -> int:
        return len(self.row)

    def __contains__(self, name: str) -> bool:
        return name in self.match.position

    def column(self, name: str) -> pa.Array:
        """Return a field's cells; empty ones if the table does not have it."""
        return self.columns[self.match.position[name]] if name in self else pa.repeat("", len(self))

    def heading(self, name: str) -> str:
        """Return what the file calls a field."""
        return self.header[self.match.position[name]] if name in self else name

    def labels(self, name: str) -> tuple[list[str], NDArray[np.int64]]:
        """Return a field's different texts, and for each row which one it has."""
        encoded = as_text(self.column(name)).dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)

    def text(self, name: str) -> list[str]:
        """Return a field's text in each row."""
        return as_text(self.column(name)).to_pylist()


def is_text(column: pa.Array) -> bool:
    """Return whether a column holds text, as all do but those of a typed file."""
    return bool(pa.types.is_string(column.type))


def as_text(column: pa.Array) -> pa.Array:
    """Return a column as text, with "" for null."""
    return column if is_text(column) else column.cast(pa.string()).fill_null("")


def flags(mask: pa.Array) -> NDArray[np.bool_]:
    """Return Arrow's booleans as NumPy's."""
    return mask.to_numpy(zero_copy_only=False)


def _tidy(chunks: pa.ChunkedArray, *, escaped: bool) -> pa.Array:
    column, kind = chunks.combine_chunks(), chunks.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_temporal(kind):
        return column
    try:
        column = pc.utf8_trim(column.cast(pa.string()).fill_null(""), SPACES)
    except pa.ArrowException:  # Lists, structs and binary geometry have no text.
        return pa.repeat("", len(column))
    if escaped and pc.any(pc.starts_with(column, "'")).as_py():
        column = pc.replace_substring_regex(column, f"^'({FORMULA_START})", r"\1")
    return column


def _filled(column: pa.Array) -> NDArray[np.bool_]:
    return flags(pc.not_equal(column, "") if is_text(column) else column.is_valid())


def _best_header(sheets: Sequence[Sheet], layout: Layout) -> tuple[Sheet, int, Match] | None:
    """Return the row that names the most fields; of equals, the one with the better headings."""
    found = []
    for sheet in sheets:
        for index, cells in enumerate(sheet.head):
            match = match_header(cells, layout)
            if match.satisfies(layout):
                # Spaces also split titles and names, so they count only if the whole row is understood.
                if sheet.delimiter == " " and len(set(match.position.values())) < sum(map(bool, cells)):
                    continue
                score = (len(match.position), -sum(match.rank.values()))
                found.append((score, sheet, index, match))
    return max(found, key=lambda item: item[0])[1:] if found else None


def _no_header(path: Path, sheets: Sequence[Sheet], layout: Layout) -> InputError:
    rows = [row for sheet in sheets if sheet.delimiter != " " for row in sheet.head if "".join(row).strip()]
    if not rows:
        return InputError(f"{path} is empty.")
    nearest = max(rows, key=lambda row: (len(match_header(row, layout).position), len(row)))
    seen = ", ".join(quoted(cell) for cell in nearest[:12])
    wanted = "; or ".join(", ".join(group) for group in layout.needs)
    return InputError(
        f"{path} is not a table of {layout.what}: it needs a header row with the columns {wanted}. "
        f"The nearest row has {seen}."
    )


Fallback = Callable[[Sequence[Sheet]], tuple[Sheet, int, list[str]] | None]
"""Given a file with no known header, returns the sheet, the position of its first row of data, and a header."""


def read_table(
    path: str | Path, layout: Layout, *, fallback: Fallback | None = None, data: bytes | None = None
) -> Table:
    """Read delimited text, an xlsx workbook or Parquet, and find the layout's fields in it.

    Bad rows are noted in the table's `faults`: add those that you find, then call `faults.check()`.
    `data` is the file's content, if that has been read already.
    """
    path = Path(path)
    sheets = sheets_of(path, read_bytes(path) if data is None else data)
    if best := _best_header(sheets, layout):
        sheet, index, match = best
        first, header = index + 1, sheet.head[index]
    elif other := fallback and fallback(sheets):
        sheet, first, header = other
        match = match_header(header, layout)
        match = match if match.satisfies(layout) else Match()
    else:
        raise _no_header(path, sheets, layout)
    typed = isinstance(sheet, ArrowSheet)
    header = _tidy(pa.chunked_array([header], pa.string()), escaped=not typed).to_pylist()
    while not header[-1]:
        header.pop()
    columns = [_tidy(column, escaped=not typed) for column in sheet.body(first)]
    count = len(columns[0]) if columns else 0
    columns += [pa.repeat("", count)] * (len(header) - len(columns))
    row = np.arange(count) + (1 if typed else first + 1)
    faults = Faults(path)
    keep = _data_rows(columns, header, row, faults, sheet.delimiter)
    if not keep.all():
        columns, row = [column.filter(keep) for column in columns], row[keep]
    if not len(row):
        faults.check()
        raise InputError(f"{path} has a header but no {layout.what}.")
    for name, position in match.repeated.items():
        if not columns[position].equals(columns[match.position[name]]):
            both = f"{quoted(header[match.position[name]])} and {quoted(header[position])}"
            raise InputError(f"{path}, row {first}: two columns give {name}, {both}. Remove or rename one.")
    return Table(path, layout, header, columns[: len(header)], row, match, sheet.delimiter, faults)


def _data_rows(
    columns: list[pa.Array], header: list[str], row: NDArray[np.int64], faults: Faults, delimiter: str
) -> NDArray[np.bool_]:
    """Return which rows hold data: not empty ones, comments, repeats of the header or overfull ones."""
    filled = np.array([_filled(column) for column in columns])
    keep = filled.any(axis=0)
    if all(is_text(column) for column in columns):
        comment = flags(pc.starts_with(columns[0], "#"))
        keep &= ~(comment & (flags(pc.starts_with(columns[0], "# ")) | ~filled[1:].any(axis=0)))
        repeat = keep.copy()
        for column, heading in zip(columns, header, strict=False):
            if repeat.any():
                repeat &= flags(pc.equal(column, heading))
        keep &= ~repeat
    overfull = keep & filled[len(header) :].any(axis=0)
    hint = "" if delimiter in ("", NO_DELIMITER) else f". Put quotes round a cell that holds {delimiter!r}"
    faults.add(row[overfull], f"more cells than the header's {len(header)}{hint}")
    return keep & ~overfull
