"""Calibration data from files, and designs that remember them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from certificates.files.streams import Path, Progress
from certificates.readers.data import Data, DataFormat, DataReader
from certificates.tasks.runs import repeated_data
from exact.errors import InputError
from exact.models.model import Model
from exact.models.tables import Table
from exact.numbers.parsing import Numeric
from exact.proofs.segments import total_counts
from exact.search.design import Calibration, Design, design


def read_calibration(
    paths: Sequence[Path], model: Model, data_format: DataFormat | None, progress: Progress | None
) -> tuple[Table[Any], list[Data]]:
    """The sum of the files' counts, or the one distribution, and the files."""
    if not paths or isinstance(paths, str):
        raise InputError("give a list of data files")
    reader = DataReader(model.shape, data_format, progress)
    data = [reader.read(path) for path in paths]
    if len(data) > 1 and any(item.kind == "distribution" for item in data):
        raise InputError("a distribution cannot be added to other data; give it alone")
    return total_counts(item.table for item in data), data


def design_files(
    paths: Sequence[Path],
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
) -> Design:
    """Like `exact.design`, from files. The certificate records their counts and hashes, for `certify` to refuse.

    >>> design_files(["examples/ions-counts.csv"], Model.ns(), beta="0.02").verdict
    'proved'
    """
    table, data = read_calibration(paths, model, data_format, progress)
    result = design(
        table,
        model,
        beta=beta,
        bits=bits,
        epsilon=epsilon,
        kappa=kappa,
        trials=trials,
        success_probability=success_probability,
    )
    sources = tuple(Calibration(item.table, item.sha256) for item in data if item.kind != "distribution")
    warnings = tuple(filter(None, [repeated_data(data, paths), *result.warnings]))
    return replace(result, warnings=warnings, calibration=sources, notes=tuple(item.note for item in data))
