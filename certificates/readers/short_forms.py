"""Behaviours in Collins–Gisin form or as correlators."""

import re
from fractions import Fraction
from typing import Any

from certificates.decoders.decimals import read_numerals
from certificates.decoders.rows import SEPARATORS, filled, is_numeral, split_rows
from certificates.readers.request import Reading, Request
from exact.errors import InputError, quoted
from exact.models import bases
from exact.models.tables import Table, in_rows
from exact.numbers.parsing import to_fraction

_ROUNDING = Fraction(2, 1000)


def _party_of(labels: list[str]) -> int | None:
    """Whose observables the labels name, as A0, A1 do. They must stand in their order."""
    named = [label for label in labels if re.match(r"[<(P]*[abxy]", label, re.IGNORECASE)]
    letters = {re.sub(r"^[<(P]*", "", label)[0].lower() in "by" for label in named}
    if len(letters) > 1 or named != sorted(named) or (labels and not named):
        raise InputError(f"the labels {quoted(', '.join(labels))} are not one party's, in order, like 1, A0, A1")
    return int(letters.pop()) if letters else None


def _from_text(text: str, sides: tuple[int, ...]) -> list[list[Fraction]]:
    for separator in (s for s in SEPARATORS if s in text):
        rows = [row for row in split_rows(text.splitlines(keepends=True), separator) if not row.comment]
        body = [row for row in rows if len(filled(row)) > 1 and all(map(is_numeral, filled(row)[1:]))]
        size, lead = len(body), {len(filled(row)) - len(body) for row in body}
        if size in sides and lead in ({0}, {1}):
            header = [
                cell for row in rows[: rows.index(body[0])][-1:] if len(filled(row)) >= size for cell in filled(row)
            ]
            down, across = _party_of([filled(row)[0] for row in body if lead == {1}]), _party_of(header[-size:])
            if down is not None and down == across:
                raise InputError("the rows and the columns are labelled for the same party")
            cells = [(cell, f"line {row.line}") for row in body for cell in filled(row)[-size:]]
            table = in_rows(read_numerals(cells, to_fraction, grouping=False)[0], size)
            return list(map(list, zip(*table, strict=True) if down == 1 or across == 0 else table))
    raise InputError(f"found no table of {sides[0]} by {sides[0]} numbers")


def short_behaviour(value: Any, form: str, request: Request) -> tuple[Table[Fraction], Reading]:
    """Read a behaviour in a short form, from nested lists or text.

    Two parties' correlators may leave out the marginals, which are then 0.
    """
    shape, notes = request.shape, list[str]()
    side, bare = bases.side(form, shape), form == "correlators" and shape.parties == 2
    if isinstance(value, str):
        value = _from_text(value, (side, side - 1) if bare else (side,))
    entries = bases.entries_of(value, form, shape)
    if len(value) < side:
        entries[0] = Fraction(1)
        notes.append("the table has no marginals, so they were taken as 0")
    if entries[0] != 1:
        raise InputError(f"the first entry of a {form} table is the total probability, and must be 1")
    cells = bases.to_cells(entries, form, shape, inequality=False)
    if min(cells) < -_ROUNDING:
        raise InputError(f"as a {form} table this gives a negative probability, so it is no behaviour")
    table = in_rows([max(p, Fraction(0)) for p in cells], shape.outputs)
    return table, Reading(
        form,
        "the first party in the rows, and outcome 0 as +1" if bare else "the first party's index first",
        notes=tuple(notes),
    )


def fitting_forms(value: Any, request: Request) -> list[str]:
    """The forms in which a table with marginals would be a behaviour."""
    fitting = []
    for form in bases.FORMS:
        try:
            if not short_behaviour(value, form, request)[1].notes:
                fitting.append(form)
        except InputError:
            continue
    return fitting
