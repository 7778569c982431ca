"""Write made trials in the formats that pefcert reads."""

import base64
import io
import os
import sys
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from zlib_ng import zlib_ng

from certificates.files.output import write_atomically
from certificates.files.streams import Path
from exact.errors import InputError
from exact.models.shape import CHSH, Shape, trial_names
from exact.models.trials import radices

Chunks = Iterable[NDArray[np.uint8]]


def _text(chunks: Chunks, names: list[str], separator: str) -> Iterator[bytes]:
    yield f"{separator.join(names)}\n".encode()
    for rows in chunks:
        lines = np.full((len(rows), 2 * len(names)), ord(separator), np.uint8)
        lines[:, ::2], lines[:, -1] = rows + ord("0"), ord("\n")
        yield lines.tobytes()


def _array(chunks: Chunks, trials: int, columns: int) -> Iterator[bytes]:
    header = io.BytesIO()
    npy.write_array_header_1_0(header, {"descr": "|u1", "fortran_order": False, "shape": (trials, columns)})
    yield header.getvalue()
    yield from (rows.tobytes() for rows in chunks)


def _deflated(pieces: Iterable[bytes], window: int) -> Iterator[bytes]:
    deflater = zlib_ng.compressobj(wbits=window)
    yield from map(deflater.compress, pieces)
    yield deflater.flush()


def _curby(chunks: Chunks) -> Iterator[bytes]:
    pending = b""
    for piece in _deflated(((rows + np.array([1, 1, 0, 0], np.uint8)).tobytes() for rows in chunks), 15):
        pending += piece
        end = len(pending) // 3 * 3
        yield base64.b64encode(pending[:end])
        pending = pending[end:]
    yield base64.b64encode(pending)


def write_trials(chunks: Chunks, trials: int, path: Path, shape: Shape = CHSH) -> None:
    """The ending of the name chooses the format: .csv, .tsv, .npy or CURBy's .b64, and then perhaps .gz."""
    name, columns = os.fspath(path).lower(), trial_names(shape)
    if shape != CHSH and name.removesuffix(".gz").endswith(".b64"):
        raise InputError(f"{path}: CURBy's format holds shape 2,2,2 only; end the name in .csv, .tsv or .npy")
    if max(radices(shape)) > 10 and not name.removesuffix(".gz").endswith(".npy"):
        raise InputError(
            f"{path}: made text has one digit for each value, which this shape exceeds; end the name in .npy"
        )
    formats = {
        ".csv": _text(chunks, columns, ","),
        ".tsv": _text(chunks, columns, "\t"),
        ".npy": _array(chunks, trials, len(columns)),
        ".b64": _curby(chunks),
    }
    pieces = formats.get(os.path.splitext(name.removesuffix(".gz"))[1] or ".csv")
    if pieces is None:
        raise InputError(f"{path}: end the name in .csv, .tsv, .npy or .b64, with or without .gz")
    if path == "-":
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
        return
    write_atomically(path, _deflated(pieces, 31) if name.endswith(".gz") else pieces)
