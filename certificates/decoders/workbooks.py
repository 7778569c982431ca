"""The sheets of an .xlsx workbook, as text. A formula counts only with a value that a program has really calculated."""

import csv
import io
import re
import zipfile
from typing import Any

from certificates import limits
from certificates.decoders.containers import foreign, require_small
from certificates.decoders.source import Sheets

_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
_CALCULATE_ON_LOADING = re.compile(rb"""(fullCalcOnLoad|forceFullCalc)\s*=\s*["'](1|true)""")


def _sheet_text(sheet: Any) -> bytes:
    """Tab-separated text, a line for each row. A number is written with the fewest digits that give its double."""
    sheet.reset_dimensions()
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    for row in sheet.iter_rows(values_only=True):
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
        texts, cells = {sheet.title: _sheet_text(sheet) for sheet in values.worksheets}, {}
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
        if any(map(_FORMULA.search, parts)):
            is_stale = any(map(_CALCULATE_ON_LOADING.search, parts))
            formulas = load_workbook(io.BytesIO(data), read_only=True, keep_links=False)
            found = {own.title: _uncalculated(own, values[own.title], is_stale) for own in formulas.worksheets}
            cells = {title: cell for title, cell in found.items() if cell}
        hidden = frozenset(sheet.title for sheet in values.worksheets if sheet.sheet_state != "visible")
    return Sheets(
        {title: text for title, text in texts.items() if text.strip(b'\t\n"') or title in cells}, hidden, cells
    )
