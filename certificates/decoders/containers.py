"""Files of several named arrays: .npz and .mat."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certificates import limits
from certificates.decoders.arrays import NoNumbers, open_array
from certificates.files.streams import BLOCK
from exact.errors import InputError, LimitError, PefcertError, quoted

Variables = dict[str, NDArray[Any]]
MATLAB_NUMBERS = {"double", "single", "logical", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}


@contextmanager
def foreign(advice: str) -> Iterator[None]:
    """These libraries meet a damaged file with errors of many kinds."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (PefcertError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the file is damaged or of another kind ({quoted(str(error))}); {advice}") from None


def require_small(size: int, most: int) -> None:
    if size > most:
        raise LimitError(f"the contents are past the limit of {most >> 20} MiB; keep long runs in CSV or .npy")


def open_zip(data: bytes) -> zipfile.ZipFile:
    with foreign("save the sheet as CSV, or one array as .npy"):
        return zipfile.ZipFile(io.BytesIO(data))


def npz_variables(archive: zipfile.ZipFile) -> Variables:
    """The arrays of real numbers. zipfile yields no more bytes than a member declares."""
    members = archive.infolist()
    require_small(sum(member.file_size for member in members), limits.WHOLE_ARRAY_BYTES)
    if not members or len(members) > limits.VARIABLES or not all(m.filename.endswith(".npy") for m in members):
        raise InputError(f"this zip archive is no .xlsx, nor an .npz of at most {limits.VARIABLES} arrays; unpack it")
    variables = {}
    for member in members:
        with foreign("save it again with numpy.savez"), archive.open(member) as file, suppress(NoNumbers):
            array = open_array(iter(lambda: file.read(BLOCK), b""))
            variables[member.filename.removesuffix(".npy")] = array.whole(limits.WHOLE_ARRAY_BYTES)
    return variables


def mat_variables(data: bytes) -> Variables:
    """The arrays of real numbers that are stored in full."""
    from scipy.io import loadmat, whosmat

    with foreign("save it again with save(name, '-v7')"):
        listed = [(name, shape) for name, shape, kind in whosmat(io.BytesIO(data)) if kind in MATLAB_NUMBERS]
        require_small(sum(8 * prod(shape) for _, shape in listed), limits.WHOLE_ARRAY_BYTES)
        loaded = loadmat(io.BytesIO(data), variable_names=[name for name, _ in listed]) if listed else {}
    full = {name: loaded[name] for name, shape in listed if prod(shape) and isinstance(loaded[name], np.ndarray)}
    return {name: array for name, array in full.items() if array.dtype.kind in "biuf"}
