"""Lines of text as rows of cells, and the names that labs give to columns."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from exact.errors import InputError
from exact.models.shape import Shape, variables

SEPARATORS = (",", "\t", ";", "|", "&", " ")
COUNT_NAMES = ("count", "counts", "frequency", "freq", "occurrences", "coincidences")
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
_COMMENT = re.compile(r"\s*(#(?![A-Z/0!?]{3})|%|//)+")


@dataclass(frozen=True)
class Row:
    line: int
    cells: Sequence[str]
    comment: bool = False
    """A comment can hold the header, and never data."""


def clean(cell: str) -> str:
    """A cell without padding, or the marks that make a spreadsheet keep it as text."""
    if cell.isalnum():
        return cell
    cell = cell.translate(_TYPOGRAPHY).strip()
    return cell.removeprefix("=").strip("\"'").strip() if cell.startswith(('="', '"', "'")) else cell


def split_rows(lines: Iterable[str], separator: str, first: int = 1) -> Iterator[Row]:
    """The rows that are not blank. A space as the separator stands for any run of white space."""
    comments = set()

    def prepared() -> Iterator[str]:
        for number, line in enumerate(lines, first):
            if mark := _COMMENT.match(line):
                comments.add(number)
                line = line[mark.end() :].replace('"', "")
            if separator == "&":
                line = re.sub(r"\\\\|\\(hline|[a-z]+rule)|\$", "", line)
            yield " ".join(line.split()) + "\n" if separator == " " else line

    reader, number = csv.reader(prepared(), delimiter=separator, skipinitialspace=True), first
    try:
        for raw in reader:
            if any(part and part.count(separator) >= len(raw) - 1 for cell in raw for part in cell.split("\n")[1:]):
                raise InputError(f"line {number}: a quotation mark is left open, and swallows the rows after it")
            cells = [clean(cell) for cell in raw]
            if any(cells):
                yield Row(number, cells, number in comments)
            comments.discard(number)
            number = first + reader.line_num
    except csv.Error as error:
        raise InputError(f"line {number}: {error}; look for a quotation mark that is left open") from None


def _spellings(shape: Shape) -> dict[str, int]:
    settings, outcomes = variables(shape)
    names = {name: i for i, name in enumerate(settings + outcomes)}
    for offset, words in ((0, ("s", "setting", "input")), (shape.parties, ("o", "outcome", "output"))):
        for party, owners in enumerate((("a", "alice"), ("b", "bob"))[: shape.parties]):
            for word in words:
                names |= {name: offset + party for owner in owners for name in (word + owner, owner + word)}
        if shape.parties == 1:
            names |= dict.fromkeys((*words[1:], "c" if offset else "z"), offset)
    return names


def plain_name(cell: str) -> str:
    return re.sub(r"\(.*\)|[\s_.-]", "", cell.lower())


def trial_columns(header: Row, shape: Shape) -> list[int] | None:
    """Where the settings and then the outcomes stand, if this row names them all."""
    spellings = _spellings(shape)
    places: list[list[int]] = [[] for _ in range(2 * shape.parties)]
    for column, cell in enumerate(header.cells):
        if (variable := spellings.get(plain_name(cell))) is not None:
            places[variable].append(column)
    if not all(places):
        return None
    for columns in places:
        if len(columns) > 1:
            raise InputError(
                f"line {header.line}: columns {columns[0] + 1} and {columns[1] + 1} name the same variable; remove one"
            )
    return [columns[0] for columns in places]


def picked(row: Row, header: Row, columns: Sequence[int]) -> list[str]:
    """The wanted cells of a row. A row of the wrong length is refused wherever its cells could have shifted."""
    width = max(i for i, cell in enumerate(header.cells) if cell) + 1
    least = len(columns) if max(columns) < len(columns) else width
    if len(row.cells) < least or any(row.cells[len(header.cells) :]):
        raise InputError(f"line {row.line}: found {len(row.cells)} fields, and the header has {width}; mend the row")
    return [row.cells[column] for column in columns]
