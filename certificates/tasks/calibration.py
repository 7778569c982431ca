"""Calibration data from files, and designs that remember them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from certificates.files.streams import Path, Progress, Readable, as_paths
from certificates.readers.data import Data, DataReader
from certificates.readers.pefs import PefFile, origin_of, readings_of
from certificates.readers.request import DataFormat
from certificates.tasks.reused_data import CalibrationReused, refuse_calibration_data, repeated_data
from exact.errors import InputError
from exact.keys.design import KeyDesign
from exact.models.model import Model
from exact.models.recorded import weighted
from exact.models.tables import Table
from exact.models.trials import Cells
from exact.numbers.parsing import Numeric
from exact.plausibility.findings import words_of
from exact.plausibility.marks import MOST_MARKS, Recogniser
from exact.progress import reporting
from exact.proofs.goals import SideInformation
from exact.proofs.guard import Guard
from exact.proofs.segments import total_counts
from exact.search.design import Calibration, Design, design

_Designed = TypeVar("_Designed", Design, KeyDesign)


@dataclass(frozen=True)
class CalibrationFiles:
    """`table` is the sum of the files' counts, or the one distribution."""

    table: Table[Any]
    data: Sequence[Data] = ()
    warnings: tuple[str, ...] = ()
    paths: Sequence[Path] = ()
    marks: tuple[bytes, ...] = ()
    holds_marked: bool = False
    """Whether the files hold a stretch of the data that one of the tables was designed on."""


def read_calibration(
    paths: Sequence[Readable],
    model: Model,
    data_format: DataFormat | None,
    progress: Progress | None,
    tables: Sequence[PefFile] = (),
) -> CalibrationFiles:
    """Read calibration files, and add up their counts.

    `tables` are the PEF files that will be set against these data.
    """
    reader = DataReader(model.shape, data_format, progress, readings_of(tables))
    guard, paths = Guard(model, most_marks=MOST_MARKS), reader.sources(as_paths(paths))
    recogniser, places = Recogniser(mark for file in tables for mark in origin_of(file).calibration_marks), []

    def take(cells: Cells) -> None:
        guard.add(cells, are_counted=False)
        places.append(recogniser.add(cells // model.shape.outputs))

    data = [reader.read(path, take) for path in paths]
    if len(data) > 1 and not all(item.is_record for item in data):
        raise InputError("probabilities or coincidences by angle cannot be added to other data; give it alone")
    table = weighted(data[0].table, model) if data[0].kind == "behaviour" else total_counts(item.table for item in data)
    warnings = [*reader.finish(), repeated_data(data, paths)]
    disorder = words_of(guard.in_trials(table), "contradiction")
    warnings += [f"{words}; such data can calibrate, but cannot certify" for words in disorder]
    holds_marked = any(place is not None for place in places)
    return CalibrationFiles(table, data, tuple(filter(None, warnings)), paths, guard.marks, holds_marked)


def refuse_as_run(file: PefFile, files: CalibrationFiles) -> None:
    """Refuse data that are to be scored with a table which was designed on them."""
    if files.holds_marked:
        raise CalibrationReused(files.paths[0])
    refuse_calibration_data(file, files.data, files.paths)


def with_sources(result: _Designed, files: CalibrationFiles) -> _Designed:
    """The design with the counts and hashes of its files, and how they were read."""
    records = [item for item in files.data if item.is_record]
    sources = tuple(
        Calibration(item.table, item.sha256, item.start_sha256, files.marks if item is records[0] else ())
        for item in records
    )
    notes = tuple(item.note for item in files.data)
    return replace(result, calibration=sources, notes=notes, warnings=files.warnings + result.warnings)


def design_files(
    paths: Sequence[Readable],
    model: Model,
    *,
    beta: Numeric | None = None,
    bits: Numeric | None = None,
    epsilon: Numeric | None = None,
    kappa: Numeric | None = None,
    trials: int | None = None,
    success_probability: Numeric = "0.99",
    data_format: DataFormat | None = None,
    progress: Progress | None = None,
    side_information: SideInformation | None = None,
    output_bits: int | None = None,
    error: Numeric | None = None,
    expand: bool = False,
) -> Design:
    """Like `exact.design`, from files. The certificate knows their trials, so that no run can use them.

    >>> design_files(["examples/ions-counts.csv"], Model.ns(), beta="0.02").verdict
    'proved'
    """
    files = read_calibration(paths, model, data_format, progress)
    with reporting(progress):
        result = design(
            files.table,
            model,
            beta=beta,
            bits=bits,
            epsilon=epsilon,
            kappa=kappa,
            trials=trials,
            success_probability=success_probability,
            side_information=side_information,
            output_bits=output_bits,
            error=error,
            expand=expand,
        )
    return with_sources(result, files)
