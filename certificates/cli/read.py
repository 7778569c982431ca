"""The command `pefcert read`: show what a data file holds, and convert it."""

import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict
from functools import partial
from itertools import chain, product
from tempfile import TemporaryDirectory, TemporaryFile
from typing import IO, Any

import numpy as np

from certificates.cli import console, options, results
from certificates.decoders.foreign import Unreadable
from certificates.decoders.source import decode_file
from certificates.files.output import write_atomically
from certificates.files.streams import BLOCK, blocks
from certificates.readers.data import Data, DataReader
from certificates.readers.overview import Column, overview
from certificates.readers.request import DataFormat, to_request
from certificates.records.values import encode
from exact.errors import InputError, LimitError
from exact.models.shape import CHSH, Shape, to_shape, trial_names
from exact.models.tables import flat
from exact.models.trials import Cells, radices
from exact.numbers.rounding import figure
from exact.proofs.protocols import raw_chsh
from exact.proofs.segments import total_counts

EXAMPLE = "pefcert read examples/made-trials.csv"


def arguments(parser: ArgumentParser) -> None:
    parser.add_argument("data", nargs="+", metavar="FILE", help="data files of any kind; - for standard input")
    options.add_output(parser, "write the trials or counts here, as CSV in pefcert's own order")
    parser.add_argument("--shape", metavar="P,S,O", help="parties, settings and outcomes (default 2,2,2)")
    options.add_data_format(parser)


def _kept_input(stack: ExitStack) -> str:
    """Each file is read twice, so standard input is kept in one."""
    path = os.path.join(stack.enter_context(TemporaryDirectory()), "standard input")
    with open(path, "wb") as file:
        file.writelines(blocks("-"))
    return path


def _columns(path: str, shape: Shape, given: DataFormat) -> list[Column]:
    """As many as can be seen. Why the rest cannot is for the reading to say."""
    columns = list[Column]()
    with suppress(InputError):
        columns.extend(overview(decode_file(path), to_request(given, shape)))
    return columns


def _rows(shape: Shape) -> list[str]:
    return [",".join(map(str, values)) for values in product(*map(range, radices(shape)))]


def _spool(file: IO[bytes], shape: Shape, cells: Cells) -> None:
    lines = np.array([f"{row}\n" for row in _rows(shape)], bytes)
    file.write(lines[cells].tobytes().replace(b"\0", b""))


def _converted(data: Sequence[Data], table: Any, trials: IO[bytes], shape: Shape) -> Iterator[bytes]:
    header = ",".join(trial_names(shape))
    if any(item.kind == "polarisers" for item in data):
        raise InputError("as plain counts, coincidences would pass for whole trials, so they are not written")
    if all(item.kind == "trials" for item in data):
        trials.seek(0)
        return chain([f"{header}\n".encode()], iter(partial(trials.read, BLOCK), b""))
    lines = [f"{header},{'count' if data[0].is_record else 'probability'}"]
    lines += [f"{row},{encode(value)}" for row, value in zip(_rows(shape), flat(table), strict=True)]
    return iter(["\n".join(lines).encode() + b"\n"])


def _interpreted(given: Namespace, paths: Sequence[str], shape: Shape) -> tuple[dict[str, Any], list[str]]:
    reader = DataReader(shape, options.data_format(given), console.progress, advises=False)
    with TemporaryFile() as trials:
        data = [reader.read(path, given.output and partial(_spool, trials, shape)) for path in reader.sources(paths)]
        if len(data) > 1 and not all(item.is_record for item in data):
            raise InputError("only trials and counts can be added up; give any other file alone")
        table, warnings = total_counts(item.table for item in data), reader.finish()
        if given.output is not None:
            write_atomically(given.output, _converted(data, table, trials, shape))
    kinds = {item.kind for item in data}
    kind, is_counted = kinds.pop() if len(kinds) == 1 else "counts", isinstance(table[0][0], int)
    fields: dict[str, Any] = {
        "kind": kind,
        "trials": sum(flat(table)) if data[0].is_record else None,
        "counts": table if is_counted else None,
    }
    fields |= {
        "raw_chsh": (chsh := raw_chsh(table, shape)),
        "notes": [item.note for item in data],
        "warnings": warnings,
    }
    lines = [f"  read: {item.note}" for item in data]
    lines += [f"  {'counts' if is_counted else 'probabilities'}, with a row for each joint setting:"]
    lines += [console.Whole(f"    {' '.join(map(str, encode(row)))}") for row in table]
    lines += [f"  CHSH value: {figure(chsh)} in the raw counts"] if chsh is not None else []
    return fields, lines + [f"  written: {given.output}"] * (given.output is not None)


def run(given: Namespace) -> int:
    results.guard_output(given, given.data)
    shape, fault = to_shape(given.shape or CHSH), None
    with ExitStack() as stack:
        paths = [_kept_input(stack) if path == "-" and sys.stdin else path for path in given.data]
        columns = [_columns(path, shape, options.data_format(given)) for path in paths]
        try:
            fields, reading = _interpreted(given, paths, shape)
        except InputError as error:
            if not all(columns) or isinstance(error, LimitError | Unreadable):
                raise
            fault = str(error)
            fields = dict.fromkeys(("kind", "trials", "counts", "raw_chsh")) | {"notes": [], "warnings": [fault]}
            reading = [f"  not understood: {fault}"]
    lines: list[str] = []
    for name, own in zip(given.data, columns, strict=True):
        lines.append(console.Whole(f"{name}: its columns, with the values in their first rows"))
        lines += [f"  {column.name[:60]}: {', '.join(column.values)}{', ...' * column.more}" for column in own]
    fields["columns"] = [
        {"file": name, **asdict(c)} for name, own in zip(given.data, columns, strict=True) for c in own
    ]
    console.warn(() if fault else fields["warnings"])
    console.show(given.json, encode(fields), lines + reading)
    if fault and given.output is not None:
        raise InputError(f"{given.output} was not written, since the data were not understood: {fault}")
    return 0
