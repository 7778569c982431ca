"""The sheets of an .xlsx workbook, as text. A formula counts only with a value that a program has really calculated."""

import csv
import io
import re
import zipfile
from typing import Any

from certificates import limits
from certificates.decoders.foreign import foreign, require_small
from certificates.decoders.parts import Sheets
from exact.errors import LimitError

_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
_NOT_CALCULATED = re.compile(
    rb"""(fullCalcOnLoad|forceFullCalc)\s*=\s*["'](1|true)|calcCompleted\s*=\s*["'](0|false)"""
)
_MERGED_DOWN = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})["']""")
_MOST_ROWS = 1 << 20


def _sheet_text(sheet: Any, source: bytes) -> bytes:
    """Tab-separated text, a line for each row. A number is written with the fewest digits that give its double.

    A cell that is merged over several rows, as pandas writes an index, stands in each of them.
    """
    from openpyxl.utils import column_index_from_string

    sheet.reset_dimensions()
    starts: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in _MERGED_DOWN.findall(source):
        starts.setdefault(int(first), []).append((column_index_from_string(letters.decode()) - 1, int(last)))
    merged: dict[int, tuple[int, Any]] = {}
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _MOST_ROWS:
            raise LimitError(f"a row is past the limit of {_MOST_ROWS} rows in a sheet")
        merged = {i: own for i, own in merged.items() if own[0] >= number}
        merged |= {i: (last, cells[i]) for i, last in starts.get(number, ()) if i < len(cells)}
        row = [merged[i][1] if i in merged else cell for i, cell in enumerate(cells)] if merged else cells
        writer.writerow([" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row])
        require_small(text.tell(), limits.WORKBOOK_BYTES)
    lines = text.getvalue().splitlines()
    width = max((line.count("\t") for line in lines), default=0)
    require_small(width * len(lines), limits.WORKBOOK_BYTES)
    return "".join(line + "\t" * (width - line.count("\t")) + "\n" for line in lines).encode()


def _uncalculated(formulas: Any, values: Any, is_stale: bool) -> str | None:
    """The first cell with a formula whose saved value cannot be believed. Empty text is a value."""
    formulas.reset_dimensions()
    for written, saved in zip(formulas.iter_rows(), values.iter_rows(), strict=True):
        for cell, result in zip(written, saved, strict=True):
            if cell.data_type == "f" and (is_stale or (result.value is None and result.data_type != "str")):
                return str(cell.coordinate)
    return None


def workbook_sheets(data: bytes, archive: zipfile.ZipFile) -> Sheets:
    """Each sheet that is not empty."""
    from openpyxl import load_workbook

    require_small(sum(member.file_size for member in archive.infolist()), limits.WORKBOOK_BYTES)
    with foreign("save the sheet as CSV"):
        values = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sources = {sheet.title: archive.read(vars(sheet)["_worksheet_path"]) for sheet in values.worksheets}
        texts, cells = {sheet.title: _sheet_text(sheet, sources[sheet.title]) for sheet in values.worksheets}, {}
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
        if any(map(_FORMULA.search, parts)):
            is_stale = any(map(_NOT_CALCULATED.search, parts))
            formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            found = {own.title: _uncalculated(own, values[own.title], is_stale) for own in formulas.worksheets}
            cells = {title: cell for title, cell in found.items() if cell}
        hidden = frozenset(sheet.title for sheet in values.worksheets if sheet.sheet_state != "visible")
    return Sheets(
        {title: text for title, text in texts.items() if text.strip(b'\t\n"') or title in cells}, hidden, cells
    )
