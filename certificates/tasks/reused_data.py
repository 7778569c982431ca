"""Trials that are used twice: in two files of one run, or first to design a table and then under it."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import comb

from certificates.files.output import is_same_file
from certificates.files.streams import Path, name_of
from certificates.readers.data import Data
from certificates.readers.pefs import PefFile, origin_of
from exact.errors import InputError, argument
from exact.models.tables import Table, flat
from exact.numbers.logarithms import LogSum
from exact.numbers.rounding import brief
from exact.plausibility.laplace import log2_factorials
from exact.proofs.segments import total_counts

_COINCIDENCE_BITS = 40


class CalibrationReused(InputError):
    """A table that was fitted to a trial must not score it, or its product is no bound."""

    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{name_of(path)}: the PEF was designed on these very data, or on some of them, so it must not score "
            "them; give later trials"
        )


class TrialsReused(InputError):
    def __init__(self, path: Path) -> None:
        super().__init__(
            f"{name_of(path)}: the log has covered some of these trials already, and they give no bits again; "
            f"give later ones, or leave out {argument('new_trials')} to find the recorded blocks in them"
        )


def is_calibration(file: PefFile, signs: Iterable[Table[int] | str | None]) -> bool:
    """Whether any of these counts or hashes is that of the data which the file's table was designed on."""
    calibration = origin_of(file).calibration
    if not calibration:
        return False
    used = [counts for counts, _ in calibration]
    hashes = {*(digest for _, digest in calibration)}
    return not {*used, total_counts(used), *hashes}.isdisjoint(signs)


def refuse_calibration_data(file: PefFile, data: Sequence[Data], paths: Sequence[Path]) -> None:
    """Refuse whole files that a table was designed on, by their counts and hashes."""
    for item, path in zip(data, paths, strict=True):
        if is_calibration(file, (item.table, item.sha256)):
            raise CalibrationReused(path)
    if is_calibration(file, [total_counts(item.table for item in data)]):
        raise CalibrationReused(paths[0])


def plan_warning(file: PefFile, target: Fraction | None) -> tuple[str, ...]:
    planned = origin_of(file).planned_bits
    if target is None or planned is None or target <= planned:
        return ()
    return (
        f"the target of {brief(target)} bits is above the {brief(planned)} that the design planned; "
        "if it was chosen after seeing the score, the bound does not hold",
    )


def _is_no_coincidence(item: Data, in_order: bool, copies: int, files: int) -> bool:
    """Whether so many of the files would hardly agree in their counts, or `in_order` in every trial, by chance."""
    counts = flat(item.table)
    chance = LogSum.of((count, Fraction(count, sum(counts))) for count in counts if count)
    if not in_order:
        chance += log2_factorials([sum(counts)], counts).upper
    return (chance * (copies - 1) + LogSum.log2(comb(files, copies)) + _COINCIDENCE_BITS).sign() == -1


def repeated_data(data: Sequence[Data], paths: Sequence[Path]) -> str | None:
    """Which two files are one file, or agree more closely than the files of an honest run would."""
    alike: dict[object, list[int]] = defaultdict(list)
    for number, item in enumerate(data):
        alike[item.sha256].append(number)
        alike[item.table].append(number)
    for key, (first, *others) in alike.items():
        if not others:
            continue
        in_order = isinstance(key, str) and data[first].kind == "trials"
        twice = [other for other in others if is_same_file(paths[first], paths[other])]
        if twice or _is_no_coincidence(data[first], in_order, 1 + len(others), len(data)):
            names = f"{name_of(paths[first])} and {name_of(paths[(twice or others)[0]])}"
            return f"{names} hold the same data, so their trials are counted twice"
    return None


def listed_hashes(data: Sequence[Data], paths: Sequence[Path]) -> tuple[str, ...]:
    """A checker takes a hash that stands twice for a file given twice, so one that recurs by chance is numbered."""
    if repeated_data(data, paths):
        return tuple(item.sha256 for item in data)
    hashes: dict[str, None] = {}
    for number, item in enumerate(data):
        numbered = hashlib.sha256(f"{number}:{item.sha256}".encode()).hexdigest()
        hashes[numbered if item.sha256 in hashes else item.sha256] = None
    return tuple(hashes)
