"""Hold an entropy certificate's counts and hashes against the data files."""

from collections.abc import Sequence
from operator import add
from typing import Any

from certificates.files.streams import Path, Progress, name_of
from certificates.readers.data import DataFormat, DataReader
from certificates.records.claims import segments_of
from exact.errors import InputError
from exact.models.shape import CHSH, to_shape
from exact.models.tables import flat
from exact.models.trials import Cells, tally


def recount(
    claim: dict[str, Any], paths: Sequence[Path], data_format: DataFormat | None, progress: Progress | None
) -> str | None:
    """What the data contradict in a claim that the checker has accepted, or None."""
    shape = to_shape(claim.get("shape", CHSH))
    stated = [list(flat(segment["counts"])) for segment in segments_of(claim)]
    # The last entry takes the trials beyond the last segment.
    found = [[0] * shape.cells for _ in range(len(stated) + 1)]
    position = 0

    def room() -> int | None:
        nonlocal position
        while position < len(stated) and sum(found[position]) >= sum(stated[position]):
            position += 1
        return sum(stated[position]) - sum(found[position]) if position < len(stated) else None

    def take(cells: Cells) -> None:
        while len(cells):
            part = cells[: room()]
            found[position], cells = list(map(add, found[position], tally(part, shape))), cells[len(part) :]

    reader, digests = DataReader(shape, data_format, progress), []
    for path in paths:
        data = reader.read(path, take)
        digests.append(data.sha256)
        if data.kind == "distribution":
            raise InputError(f"{name_of(path)}: a distribution is no record of trials; give counts or trials")
        if data.kind == "counts":
            room()
            found[position] = list(map(add, found[position], flat(data.table)))
    if claim.get("data_sha256", digests) != digests:
        return "the SHA-256 of the files is not the certificate's; give the same files, in the same order"
    if found[:-1] != stated:
        return "the trials do not give the certificate's counts"
    if any(found[-1]) and not claim["stopped_early"]:
        return f"the files hold {sum(found[-1])} trials that the certificate leaves out"
    return None
