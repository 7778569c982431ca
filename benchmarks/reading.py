"""Reading trials from CSV, Parquet and HDF5, beside each format's own library.

3 million trials as CSV, and 10 million as Parquet or HDF5. Our time includes the file's SHA-256, and checking and
counting the trials. Memory is that of the library call.

Parquet's own read uses every core, and does not check or count the values. For uncompressed HDF5 the SHA-256 alone
takes several times as long as h5py's read. Irregular rows of text, and those with `#`, `%` or `//`, take a slower
route through Python's `csv` module.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np
import pandas
import pyarrow
import pyarrow.parquet

from benchmarks.measure import Ratio, best_times, compared, peak_megabytes
from certificates import load_data
from certificates.tasks.simulation import write_trials
from tests.support import rounds
from tests.support.reference import EXAMPLES


def _csv(folder: Path) -> Iterator[Ratio]:
    paths = [folder / "short.csv", folder / "long.csv", folder / "lab.csv"]
    for path, trials in zip(paths, (3_000_000, 30_000_000), strict=False):
        write_trials((rows - np.uint8([1, 1, 0, 0]) for rows in rounds.photon_records(trials)), trials, path)
    frame = pandas.read_csv(paths[0])
    frame[["a", "b"]] = 1 - 2 * frame[["a", "b"]]
    frame.assign(time=np.arange(len(frame)) / 8).to_csv(paths[2], lineterminator="\r\n")
    for path, kind in ((paths[0], "plain"), (paths[2], "±1, two more columns, CRLF")):
        times = best_times(lambda path=path: load_data(path), lambda path=path: pandas.read_csv(path), turns=5)
        yield compared(f"trial CSV ({kind}) / `pandas.read_csv`", *times, 2)
    # The library call is measured, since only the longer command would load the 7 MB of the progress bar.
    code = "import sys, certificates as c; c.certify_files([(c.load_pef(sys.argv[1]), sys.argv[2:])], epsilon=1)"
    short, long = (
        peak_megabytes([sys.executable, "-c", code, EXAMPLES / "photons-pef.json", path]) for path in paths[:2]
    )
    yield Ratio("CSV memory, 30 / 3 million trials", long / short, 1.1, f"{long:.0f} MB against {short:.0f} MB")


def _write(folder: Path, trials: int) -> dict[str, Path]:
    rows = np.concatenate(list(rounds.photon_records(trials)))
    columns = {name: np.ascontiguousarray(column) for name, column in zip("xyab", rows.T, strict=True)}
    paths = {kind: folder / f"{trials}-{kind}" for kind in ("Parquet", "HDF5, gzip", "HDF5, uncompressed")}
    pyarrow.parquet.write_table(pyarrow.table({n: c.astype(np.int64) for n, c in columns.items()}), paths["Parquet"])
    for kind, compression in (("HDF5, gzip", "gzip"), ("HDF5, uncompressed", None)):
        with h5py.File(paths[kind], "w") as file:
            for name, column in columns.items():
                file.create_dataset(name, data=column, compression=compression)
    return paths


def _their_read(kind: str, path: Path) -> object:
    if kind == "Parquet":
        return pyarrow.parquet.read_table(path, columns=list("xyab"))
    with h5py.File(path) as file:
        return [file[name][()] for name in "xyab"]


def _columnar(folder: Path) -> Iterator[Ratio]:
    short, long = _write(folder, 10**7), _write(folder, 10**8)
    for kind, path in short.items():
        times = best_times(
            lambda path=path: load_data(path), lambda kind=kind, path=path: _their_read(kind, path), turns=5
        )
        yield compared(f"trials in {kind} / the library's own read", *times, 2)
        code = "import sys, certificates; certificates.load_data(sys.argv[1])"
        less, more = (peak_megabytes([sys.executable, "-c", code, own]) for own in (path, long[kind]))
        yield Ratio("its memory, 100 / 10 million trials", more / less, 1.1, f"{more:.0f} MB against {less:.0f} MB")


def run(folder: Path) -> Iterator[Ratio]:
    yield from _csv(folder)
    yield from _columnar(folder)
