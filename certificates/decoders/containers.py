"""Files of several named arrays or sheets: .npz, .mat and .xlsx."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from math import prod
from typing import Any

from numpy.typing import NDArray

from certificates import limits
from certificates.decoders.arrays import NoNumbers, open_array
from certificates.files.streams import BLOCK
from exact.errors import InputError, LimitError, PefcertError, quoted

Variables = dict[str, NDArray[Any]]
_MATLAB_NUMBERS = {"double", "single", "logical", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}


@contextmanager
def _foreign(advice: str) -> Iterator[None]:
    """These libraries meet a damaged file with errors of many kinds."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (PefcertError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the file is damaged or of another kind ({quoted(str(error))}); {advice}") from None


def _require_small(size: int, most: int) -> None:
    if size > most:
        raise LimitError(f"the contents are past the limit of {most >> 20} MiB; keep long runs in CSV or .npy")


def open_zip(data: bytes) -> zipfile.ZipFile:
    with _foreign("save the sheet as CSV, or one array as .npy"):
        return zipfile.ZipFile(io.BytesIO(data))


def npz_variables(archive: zipfile.ZipFile) -> Variables:
    """The arrays of real numbers. zipfile yields no more bytes than a member declares."""
    members = archive.infolist()
    _require_small(sum(member.file_size for member in members), limits.WHOLE_ARRAY_BYTES)
    if not members or len(members) > limits.VARIABLES or not all(m.filename.endswith(".npy") for m in members):
        raise InputError(f"this zip archive is no .xlsx, nor an .npz of at most {limits.VARIABLES} arrays; unpack it")
    variables = {}
    for member in members:
        with _foreign("save it again with numpy.savez"), archive.open(member) as file, suppress(NoNumbers):
            array = open_array(iter(lambda: file.read(BLOCK), b""))
            variables[member.filename.removesuffix(".npy")] = array.whole(limits.WHOLE_ARRAY_BYTES)
    return variables


def mat_variables(data: bytes) -> Variables:
    """The arrays of real numbers. MATLAB's row and column vectors become plain vectors."""
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise InputError("this is MATLAB's HDF5 format; save it again with save(name, '-v7')")
    with _foreign("save it again with save(name, '-v7')"):
        listed = [(name, shape) for name, shape, kind in whosmat(io.BytesIO(data)) if kind in _MATLAB_NUMBERS]
        _require_small(sum(8 * prod(shape) for _, shape in listed), limits.WHOLE_ARRAY_BYTES)
        loaded = loadmat(io.BytesIO(data), variable_names=[name for name, _ in listed]) if listed else {}
        arrays = {name: loaded[name] for name, shape in listed if prod(shape) and loaded[name].dtype.kind in "biuf"}
    return {name: array.squeeze() if array.size == max(array.shape) else array for name, array in arrays.items()}


def _sheet_text(sheet: Any) -> bytes:
    """Tab-separated text, a line for each row. A number is written with the fewest digits that give its double."""
    sheet.reset_dimensions()
    writer = csv.writer(text := io.StringIO(), delimiter="\t", lineterminator="\n")
    for row in sheet.iter_rows(values_only=True):
        writer.writerow([" ".join(cell.split()) if isinstance(cell, str) else cell for cell in row])
        _require_small(text.tell(), limits.WORKBOOK_BYTES)
    lines = text.getvalue().splitlines()
    width = max((line.count("\t") for line in lines), default=0)
    _require_small(width * len(lines), limits.WORKBOOK_BYTES)
    return "".join(line + "\t" * (width - line.count("\t")) + "\n" for line in lines).encode()


def workbook_sheets(data: bytes, archive: zipfile.ZipFile) -> dict[str, bytes]:
    """Each sheet that is not empty. A formula gives the value that was saved with it."""
    from openpyxl import load_workbook

    _require_small(sum(member.file_size for member in archive.infolist()), limits.WORKBOOK_BYTES)
    with _foreign("save the sheet as CSV"):
        workbook = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        sheets = {sheet.title: _sheet_text(sheet) for sheet in workbook.worksheets}
    return {title: text for title, text in sheets.items() if text.strip(b'\t\n"')}
