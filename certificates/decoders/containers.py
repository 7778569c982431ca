"""Files of several named arrays: .npz and .mat. An array is read only when it is used."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from certificates import limits
from certificates.decoders.arrays import Array, open_array
from certificates.decoders.foreign import foreign, require_small
from certificates.decoders.parts import Variables
from certificates.decoders.stored import MOST_LABELS, Stored, labelled, texts_of
from certificates.files.streams import BLOCK, inflated
from exact.errors import InputError, LimitError

MATLAB_NUMBERS = {"double", "single", "logical", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}
_COMPRESSED = 15
_SAVE_MAT = "save it again with save(name, '-v7')"
_SAVE_NPZ = "save it again with numpy.savez"


class _Contents:
    """Gathers the arrays of a file. Those that are used share one limit."""

    def __init__(self) -> None:
        self._arrays: dict[str, Stored] = {}
        self._numbers: dict[str, Any] = {}
        self.texts: dict[str, list[str]] = {}
        self._size = 0

    def spend(self, size: int) -> None:
        require_small(self._size + size, limits.WHOLE_ARRAY_BYTES)
        self._size += size

    def add(self, name: str, shape: tuple[int, ...], dtype: np.dtype[Any], load: Callable[[], NDArray[Any]]) -> None:
        def counted() -> NDArray[Any]:
            self.spend(prod(shape) * dtype.itemsize)
            return load()

        if dtype.kind in "SU" and prod(shape) <= MOST_LABELS:
            self.texts[name] = texts_of(counted())
        elif prod(shape) == 1 and len(shape) != 1 and dtype.kind in "biuf":
            self._numbers[name] = counted().ravel()[0]
        elif prod(shape) and shape and (dtype.kind in "biuf" or dtype.names):
            self._arrays[name] = Stored.loaded(shape, dtype, counted)

    def variables(self) -> Variables:
        parts = {name: labelled(array, self.texts) for name, array in self._arrays.items()}
        return Variables(parts, self._numbers)


def open_zip(data: bytes) -> zipfile.ZipFile:
    with foreign("if no program is still writing it, save the sheet as CSV, or one array as .npy"):
        return zipfile.ZipFile(io.BytesIO(data))


def npz_variables(archive: zipfile.ZipFile) -> Variables:
    """The arrays of real numbers. zipfile yields no more bytes than a member declares."""
    members, contents = archive.infolist(), _Contents()
    if not members or len(members) > limits.VARIABLES or not all(m.filename.endswith(".npy") for m in members):
        raise InputError(f"this zip archive is no .xlsx, nor an .npz of at most {limits.VARIABLES} arrays; unpack it")

    def opened(member: zipfile.ZipInfo, step: int) -> Array:
        return open_array(iter(partial(archive.open(member).read, step), b""))

    def load(member: zipfile.ZipInfo) -> NDArray[Any]:
        with foreign(_SAVE_NPZ):
            return opened(member, BLOCK).whole(limits.WHOLE_ARRAY_BYTES)

    for member in members:
        with foreign(_SAVE_NPZ):
            array = opened(member, 1 << 12)
        if not array.dtype.hasobject:
            contents.add(member.filename.removesuffix(".npy"), array.shape, array.dtype, partial(load, member))
    return contents.variables()


def _loaded(file: io.BytesIO, name: str, contents: _Contents | None = None) -> Any:
    """A struct or a cell array does not state its size, so that is counted against the `contents`."""
    from scipy.io import loadmat

    body = file.getvalue()[128:]
    if contents and _COMPRESSED in (body[0], body[3]):
        size = 0
        for piece in inflated([body[8:]], gzip=False):
            require_small(size := size + len(piece), limits.WHOLE_ARRAY_BYTES // 4)
        contents.spend(size)
    with foreign(_SAVE_MAT):
        value = loadmat(io.BytesIO(file.getvalue()), variable_names=[name])[name]
    if not isinstance(value, np.ndarray) or value.dtype.kind == "c":
        raise InputError(f"the variable {name[:40]} is sparse or complex; save it with full() or real()")
    return value


def _members(name: str, value: Any) -> Iterator[tuple[str, NDArray[Any]]]:
    """The arrays within a struct by their paths. A cell array of text is one array."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1 and type(value) is np.ndarray:
        for field in value.dtype.names:
            yield from _members(f"{name}.{field}".lstrip("."), value[field].item())
    elif value.dtype == object and all(np.asarray(cell).dtype.kind == "U" for cell in value.flat):
        yield name, np.array(["".join(cell) for cell in value.flat], str)
    elif not value.dtype.hasobject:
        yield name, value


def mat_variables(data: bytes) -> Variables:
    """The arrays of real numbers that are stored in full. A file's only struct stands for its fields."""
    from scipy.io import whosmat
    from scipy.io.matlab import varmats_from_mat

    contents = _Contents()
    with foreign(_SAVE_MAT):
        files = [(name, file) for name, file in varmats_from_mat(io.BytesIO(data)) if name]
    if len(files) > limits.VARIABLES:
        raise LimitError(f"the file is past the limit of {limits.VARIABLES} variables")
    for name, file in files:
        try:
            [(_, shape, kind)] = whosmat(file)
        except (TypeError, ValueError, OSError):
            # scipy cannot describe an object, such as a date.
            continue
        # A logical matrix may be sparse, which shows only when it is loaded.
        if kind in MATLAB_NUMBERS and (kind != "logical" or min(shape) == 1):
            contents.add(name, shape, np.dtype("u1" if kind == "logical" else kind), partial(_loaded, file, name))
        elif kind == "logical" or (kind in ("struct", "cell", "char") and prod(shape) <= MOST_LABELS):
            with suppress(*[InputError] * (len(files) > 1 or kind == "logical")):
                for path, array in _members(name * (len(files) > 1 or kind != "struct"), _loaded(file, name, contents)):
                    contents.add(path, array.shape, array.dtype, array.view)
    return contents.variables()
