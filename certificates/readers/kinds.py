"""What kind of table a data file holds: counts, probabilities, or one of the forms that stand for those."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from certificates.readers.orientation import UnclearLabels
from certificates.readers.photons import from_polarisers, from_singles, singles_doubt
from certificates.readers.request import Kind, Reading, Request
from certificates.readers.short_forms import fitting_forms, short_behaviour
from certificates.readers.tables import Entries, Found, read_table, text_or_matrix
from exact.errors import InputError, argument
from exact.models.bases import FORMS
from exact.models.tables import Table, flat
from exact.numbers.parsing import non_negative, to_count
from exact.numbers.rounding import figure

_JOINT_ROUNDING, _ROW_ROUNDING = Fraction(1, 10**4), Fraction(2, 10**3)


@dataclass(frozen=True)
class Tabled:
    kind: Kind
    table: Table[Any]
    reading: Reading


def _probabilities(found: Found[Fraction], request: Request) -> Tabled | InputError:
    """A joint distribution, or a behaviour. A setting that never occurs may have a row of zeros in either."""
    total, sums = sum(flat(found.table), Fraction(0)), [sum(row, Fraction(0)) for row in found.table]
    conditional = all(abs(own - 1) <= _ROW_ROUNDING for own in sums if own) and any(sums)
    if request.kind != "behaviour" and abs(total - 1) <= _JOINT_ROUNDING:
        return Tabled("distribution", found.table, found.reading)
    if request.kind != "distribution" and conditional:
        return Tabled("behaviour", found.table, found.reading)
    if request.kind == "distribution":
        return InputError(f"a distribution holds joint probabilities that sum to 1, and these sum to {figure(total)}")
    by_outcome = all(abs(sum(column) - 1) <= _ROW_ROUNDING for column in zip(*found.table, strict=True))
    if by_outcome and request.layout is None and not found.reading.layout.startswith("labelled"):
        return InputError(
            f"the columns sum to 1 and the rows do not; "
            f"if the columns are the settings, give {request.layout_flag} abxy"
        )
    return InputError("the probabilities of a behaviour sum to 1 at each setting, and these do not")


def _plain(value: Any, request: Request, from_sheet: bool = False) -> Tabled:
    """Counts if all entries are whole, and otherwise probabilities."""
    if request.kind in FORMS:
        return Tabled("behaviour", *short_behaviour(value, request.kind, request))
    not_counts = None
    if request.kind in (None, "counts"):
        try:
            counts = singles_doubt(read_table(value, Entries(to_count, from_sheet), request), request)
            return Tabled("counts", counts.table, counts.reading)
        except InputError as error:
            if request.kind:
                raise
            not_counts = error
    try:
        found = read_table(value, Entries(non_negative, from_sheet), request)
    except InputError as error:
        if forms := fitting_forms(value, request) if not_counts else []:
            advice = " or ".join(f"{argument('kind', form)}" for form in forms)
            raise InputError(f"this looks like a behaviour in a short form; say which, with {advice}") from None
        raise not_counts or error from None
    answer = _probabilities(found, request)
    if isinstance(answer, InputError):
        raise not_counts if not_counts and max(flat(found.table)) > 1 else answer
    return answer


def _fits_polarisers(value: Any, request: Request) -> bool:
    with suppress(InputError):
        return bool(from_polarisers(value, request, from_sheet=False))
    return False


def tabled(value: Any, request: Request, from_sheet: bool = False) -> Tabled:
    value = text_or_matrix(value) if isinstance(value, str) else value
    if request.kind == "polarisers":
        found = from_polarisers(value, request, from_sheet)
        return Tabled("polarisers", found.table, found.reading)
    if request.kind == "singles":
        found = from_singles(read_table(value, Entries(to_count, from_sheet), request), request)
        return Tabled("counts", found.table, found.reading)
    try:
        return _plain(value, request, from_sheet)
    except InputError as error:
        if not _fits_polarisers(value, request):
            raise
        advice = (
            f"if these are coincidences by the angles of two polarisers or wave plates, "
            f"give {argument('kind', 'polarisers')}"
        )
        found_words = str(error) if isinstance(error, UnclearLabels) else "found a count for each pair of angles"
        raise UnclearLabels(f"{found_words}; {advice}") from None
