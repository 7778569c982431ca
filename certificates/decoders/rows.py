"""Lines of text as rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from exact.errors import InputError

SEPARATORS = (",", "\t", ";", "|", "&", " ")
KEEP_EVERY_TRIAL = "every trial must be kept, so restore the row from the original record"
_NUMERAL = re.compile(
    r"[-+]?(nan|inf|\.?\d([\d.,' _*/^()]*[\d.)])?(e[-+]?\d+)?|0x[\da-f.]+(p[-+]?\d+)?|[\d.*]+(\^|\*\*)-\d+)",
    re.IGNORECASE,
)
_EMPHASIS = re.compile(r"(\*\*|`|\$)(.+)\1")
_TYPOGRAPHY = str.maketrans(
    {
        "\u2212": "-",
        "\u2013": "-",
        "\u00a0": " ",
        "\u202f": " ",
        "\u2009": " ",
        "\u2019": "'",
        "\ufeff": None,
        "\u200b": None,
    }
)
_PAIR = re.compile(r"\( *[\w+-]{1,5}( *, *[\w+-]{1,5}){1,4} *\)")
_COMMENT = re.compile(r"\s*(#(?![A-Z/0!?]{3})|%|//)+")


@dataclass(frozen=True)
class Row:
    line: int
    cells: Sequence[str]
    comment: bool = False
    """A comment can hold the header, and never data."""


def clean(cell: str) -> str:
    """A cell without padding, Markdown's emphasis, or the marks that make a spreadsheet keep it as text."""
    if cell.isalnum():
        return cell
    cell = cell.translate(_TYPOGRAPHY).strip()
    if emphasised := _EMPHASIS.fullmatch(cell):
        cell = emphasised[2]
    return cell.removeprefix("=").strip("\"'").strip() if cell.startswith(('="', '"', "'")) else cell


def split_rows(lines: Iterable[str], separator: str, first: int = 1, *, blanks: bool = False) -> Iterator[Row]:
    """The rows that are neither blank nor a rule. A space as the separator stands for any run of white space.

    With `blanks`, a row of separators alone is given too, as a comment without cells.
    """
    comments = set()

    def prepared() -> Iterator[str]:
        for number, line in enumerate(lines, first):
            if mark := _COMMENT.match(line):
                comments.add(number)
                line = line[mark.end() :].replace('"', "")
            if separator == "&":
                line = re.sub(r"\\\\|\\(hline|[a-z]+rule)|\$", "", line)
            if separator == " ":
                line = _PAIR.sub(lambda pair: "".join(pair[0].split()), line) if "(" in line else line
                line = " ".join(word for word in line.split() if word != "|") + "\n"
            yield line

    reader, number = csv.reader(prepared(), delimiter=separator, skipinitialspace=True), first
    try:
        for raw in reader:
            if any(part and part.count(separator) >= len(raw) - 1 for cell in raw for part in cell.split("\n")[1:]):
                raise InputError(f"line {number}: a quotation mark is left open, and swallows the rows after it")
            cells = [clean(cell) for cell in raw]
            if any(cell.strip("-=:") or 0 < len(cell) < 3 for cell in cells):
                yield Row(number, cells, number in comments)
            elif blanks and len(cells) > 1 and not (any(cells) and (separator in "| " or number in comments)):
                yield Row(number, (), comment=True)
            comments.discard(number)
            number = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {number}: {error}; look for a quotation mark that is left open") from None


def is_numeral(cell: str) -> bool:
    return bool(_NUMERAL.fullmatch(cell))


def numerals(row: Row) -> int:
    return 0 if row.comment else sum(map(is_numeral, row.cells))


def filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell]


def _is_indexed(column: Any) -> bool:
    """Whether its keys are row numbers, which unlike labels such as 01 have no leading zero."""
    return isinstance(column, dict) and all(re.fullmatch("0|[1-9][0-9]*", key) for key in column)


def record_rows(value: Any) -> list[Row] | None:
    """JSON records, or an object of columns, as a header and rows. None for a value of another kind."""
    if isinstance(value, dict) and value and all(map(_is_indexed, value.values())):
        # pandas keys each column by the rows' index.
        if len({tuple(column) for column in value.values()}) > 1:
            return None
        index, value = list(next(iter(value.values()))), {name: list(own.values()) for name, own in value.items()}
        value = value if index == list(map(str, range(len(index)))) else {"": index} | value
    if isinstance(value, dict) and value and all(isinstance(column, list) for column in value.values()):
        if len(set(map(len, value.values()))) > 1:
            raise InputError("the columns have different lengths")
        value = [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
    if not (isinstance(value, list) and value and all(isinstance(record, dict) for record in value)):
        return None
    names = list(value[0])
    cells = (["" if (cell := record.get(name)) is None else str(cell) for name in names] for record in value)
    return [Row(0, names), *(Row(number, row) for number, row in enumerate(cells, 1))]


def picked(row: Row, header: Row, columns: Sequence[int], unit: str = "line") -> list[str]:
    """The wanted cells of a row. A row of the wrong length is refused wherever its cells could have shifted."""
    width = max(i for i, cell in enumerate(header.cells) if cell or not any(header.cells)) + 1
    least = len(columns) if max(columns) < len(columns) else width
    if len(row.cells) < least or any(row.cells[len(header.cells) :]):
        others = "the header has" if any(header.cells) else "the other rows have"
        advice = "if the file is still being written, wait for its end; otherwise " * (len(row.cells) < least)
        advice += KEEP_EVERY_TRIAL
        raise InputError(f"{unit} {row.line}: found {len(row.cells)} fields, and {others} {width}; {advice}")
    return [row.cells[column] for column in columns]
