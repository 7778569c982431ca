"""The general operations, which must act alike on every source of records, and the forms that once went wrong."""

import gzip
import json
import sys
import zipfile
from fractions import Fraction
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas
import polars
import pytest
from scipy.io import savemat

from certificates import (
    DataFormat,
    certify_files,
    check,
    design_files,
    generate,
    issue,
    load_data,
    load_model,
    load_pef,
    save,
)
from exact import InputError, MissingExtraError, Model
from tests.support.reference import EXAMPLES, INPUTS, PHOTON_COUNTS, PHOTON_PEF
from tests.support.trials import BRIGHT, as_csv, bright_design, counts_of, made

pytestmark = pytest.mark.usefixtures("as_flags")

TRIALS = made(300, 1, BRIGHT)
BASE = Fraction(118, 45)


def _workbook(columns, path):
    pandas.DataFrame(columns).to_excel(path.with_suffix(".xlsx"), index=False)
    return path.with_suffix(".xlsx")


def _structured(columns, path):
    np.save(path.with_suffix(".npy"), pandas.DataFrame(columns).to_records(index=False))
    return path.with_suffix(".npy")


def _npz(columns, path):
    np.savez(path.with_suffix(".npz"), **{name: column[:, None] for name, column in columns.items()})
    return path.with_suffix(".npz")


def _hdf5(columns, path, matlab=False):
    with h5py.File(path, "w", userblock_size=512 * matlab) as file:
        for name, column in columns.items():
            file[name] = column.T[None] if matlab and column.ndim == 1 else column.T if matlab else column
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    if matlab:
        with open(path, "r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file")
    return path


def _packed_parquet(columns, path):
    path.write_bytes(gzip.compress(pandas.DataFrame(columns).to_parquet()))
    return path


def _saved(write):
    return lambda columns, path: write(columns, path) or path


SOURCES = {
    "csv": _saved(lambda columns, path: pandas.DataFrame(columns).to_csv(path, index=False)),
    "records": _saved(lambda columns, path: pandas.DataFrame(columns).to_json(path, orient="records")),
    "json columns": _saved(lambda columns, path: pandas.DataFrame(columns).to_json(path)),
    "json lines": _saved(lambda columns, path: pandas.DataFrame(columns).to_json(path, orient="records", lines=True)),
    "workbook": _workbook,
    "npy": _structured,
    "npz": _npz,
    "mat": _saved(lambda columns, path: savemat(path, columns, appendmat=False)),
    "mat 7.3": lambda columns, path: _hdf5(columns, path, matlab=True),
    "hdf5": _hdf5,
    "parquet": _saved(lambda columns, path: pandas.DataFrame(columns).to_parquet(path)),
    "packed parquet": _packed_parquet,
    "pandas": lambda columns, _: pandas.DataFrame(columns),
    "polars": lambda columns, _: polars.DataFrame(columns),
    "mapping": lambda columns, _: columns,
}


def log_of(trials):
    """A laboratory's own columns, with as many rows again that were not heralded and hold nonsense."""
    x, y, a, b = np.repeat(trials, 2, axis=0).T.astype(int)
    ready = np.arange(len(x)) % 2
    columns = {"tick": np.arange(len(x)), "ready": ready, "p": 90.0 * x, "q": np.where(ready, 22.5 + 45 * y, np.nan)}
    return columns | {"r": 1 - 2 * a, "s": np.where(b, -(columns["tick"] // 2 % 2), 1)}


LOG = DataFormat(columns="x=p,y=q,a=r,b=s", settings="0,90;22.50,67.5", outcomes="1,-1=0", where={"ready": 1})


def table_of(source, given=None, **options):
    return list(map(list, load_data(source, data_format=given, **options).table))


@pytest.mark.parametrize("kind", SOURCES)
def test_the_operations_work_alike_on_every_source(tmp_path, kind):
    def saved(columns, name="data"):
        return SOURCES[kind](columns, tmp_path / name)

    log = log_of(TRIALS)
    found = load_data(source := saved(log), data_format=LOG)
    assert list(map(list, found.table)) == counts_of(TRIALS) and not found.warnings
    assert all(
        words in found.note
        for words in ("left out the column 'tick'", "300 of 600 rows", "before each trial's settings")
    )
    with pytest.raises(InputError, match=r"'tick', 'ready'.*--columns|'p', 'q'.*--columns"):
        load_data(source)
    with pytest.raises(InputError, match="cannot select by 'r'"):
        load_data(source, data_format=DataFormat(columns=LOG.columns, where=["r=1"]))
    with pytest.raises(InputError, match=r"(line|row|trial) [12]: y is .*every trial must be kept"):
        load_data(source, data_format=DataFormat(columns=LOG.columns, settings=LOG.settings, outcomes=LOG.outcomes))

    parties = [saved({name: log[name] for name in names}, str(names[0])) for names in (["p", "r"], ["q", "s", "ready"])]
    assert table_of(parties, DataFormat(**vars(LOG) | {"join": "parties"})) == counts_of(TRIALS)
    shots = [TRIALS[TRIALS[:, :2] @ [2, 1] == z].astype(int) for z in range(4)]
    settings = [saved({"b": own[:, 3], "a": own[:, 2]}, f"z{z}") for z, own in enumerate(shots)]
    joined = load_data(settings, data_format=DataFormat(join="settings"))
    assert (joined.kind, list(map(list, joined.table))) == ("counts", counts_of(TRIALS))

    plain = dict(zip("xyab", TRIALS.T.astype(int), strict=True))
    assert "--where flag=1" in load_data(saved(plain | {"flag": plain["a"] ^ plain["x"]}, "flag")).warnings[0]
    with pytest.raises(InputError, match="--shape 3,2,2"):
        load_data(saved(plain | {"z": plain["x"], "c": plain["a"]}, "three"))
    cells = dict(zip("xyab", np.indices((2,) * 4).reshape(4, -1), strict=True)) | {"count": np.ravel(PHOTON_COUNTS)}
    assert table_of(saved(cells, "cells")) == PHOTON_COUNTS


@pytest.mark.parametrize("kind", ["csv", "json lines", "hdf5", "mat 7.3", "parquet", "mapping"])
def test_long_columns_are_read_in_chunks(tmp_path, kind):
    trials = made(70_000 if kind == "json lines" else 300_000, 2)
    columns = dict(zip("xyab", trials.T, strict=True))
    late = columns | {"late": (np.arange(len(trials)) == len(trials) - 1).astype(int)}
    found = load_data(SOURCES[kind](late, tmp_path / "data"))
    assert list(map(list, found.table)) == counts_of(trials) and "--where late=1" in found.warnings[0]
    alice, bob = SOURCES[kind]({"x": columns["x"], "a": columns["a"]}, tmp_path / "alice"), trials[:, [1, 3]]
    assert table_of([alice, bob], DataFormat(join="parties")) == counts_of(trials)
    with pytest.raises(InputError, match=f"ends after {len(trials) - 1} rows"):
        load_data([alice, bob[:-1]], data_format=DataFormat(join="parties"))
    with pytest.raises(InputError, match="check the order of the files"):
        load_data([bob, alice], data_format=DataFormat(join="parties"))


@pytest.mark.parametrize("matlab", [False, True])
def test_matrices_in_hdf5(tmp_path, matlab):
    trials = made(40_000, 2)
    path = _hdf5({"run": trials, "c": np.array(PHOTON_COUNTS)}, tmp_path / "data", matlab)
    assert (
        table_of(path, DataFormat(sheet="run")) == counts_of(trials)
        and table_of(path, DataFormat(sheet="c")) == PHOTON_COUNTS
    )


def test_damaged_files_and_missing_extras(write, monkeypatch):
    for name, module in (("s21-trials.h5", "h5py"), ("s21-trials.parquet", "pyarrow.parquet")):
        with pytest.raises(InputError, match="damaged"):
            load_data(write((INPUTS / name).read_bytes()[:-200]))
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(MissingExtraError, match="pip install"):
            load_data(INPUTS / name)


def test_frames_serve_wherever_a_path_does(tmp_path, write):
    frames = [pandas.DataFrame(made(4000, seed, BRIGHT), columns=list("xyab")) for seed in (1, 2)]
    best = design_files(frames[:1], Model.tsirelson(), beta="0.05")
    save(issue(best), tmp_path / "table.json")
    table = load_pef(tmp_path / "table.json")
    with pytest.raises(InputError, match="designed on these very data"):
        certify_files([(table, frames[:1])], epsilon="0.01")
    certificate = issue(certify_files([(table, frames[1:])], epsilon="0.01", bits=64))
    assert check(certificate, data=frames[1:]) and not check(certificate, data=[frames[1][::-1]])
    seed = write(np.random.default_rng(1).bytes(3000))
    assert (
        generate(table, frames[1:], tmp_path / "bits", seed=seed, receipt=tmp_path / "receipt", error="2^-20").bits
        > 900
    )
    crossed = pandas.crosstab([frames[0].a, frames[0].b], [frames[0].x, frames[0].y])
    assert table_of(crossed) == counts_of(frames[0].to_numpy())
    floats = np.array(PHOTON_PEF, float)
    for source in (floats, pandas.DataFrame(floats, columns=["00", "01", "10", "11"])):
        assert load_pef(source, model="ns", beta=1).pef.table == tuple(
            tuple(map(Fraction, row)) for row in floats.tolist()
        )
    for wrong in (frames[0], [{"x": [0], "y": [0], "a": [0], "b": [0, 1]}], [7]):
        with pytest.raises(InputError):
            design_files(wrong, Model.ns(), beta=1)


def test_merged_and_own_symbols_in_tables(write):
    rows = [f"{x},{y},{a},{b},{1 + x}" for x in (0, 1) for y in (0, 1) for a in "pmn" for b in "pmn"]
    listed = write("\n".join(["x,y,a,b,count", *rows]))
    assert table_of(listed, DataFormat(outcomes="p,m=n")) == [[1, 2, 2, 4]] * 2 + [[2, 4, 4, 8]] * 2
    wide = write("xy 00 01 10 11\n00 1 2 3 4\n01 5 6 7 8\n10 9 10 11 12\n11 13 14 15 16\n", "wide.txt")
    assert [row[0] for row in table_of(wide, DataFormat(settings="0,1;1,0"))] == [5, 1, 13, 9]
    for wrong in ("0,1;0,1;0,1", "0,1=0", "0;1"):
        with pytest.raises(InputError, match="--settings"):
            load_data(wide, data_format=DataFormat(settings=wrong))


def chsh(cli, names, *flags):
    return Fraction(cli("read", *sorted(INPUTS.glob(names)), *flags, "--json").json["raw_chsh"])


@pytest.mark.parametrize(
    ("names", "flags", "value"),
    [
        ("s04-*", "--layout canonical", "2.4225"),
        ("s05-*", "--where event_ready=1", "2.9298"),
        ("s06-singles*", "--data-kind singles", "2.003057"),
        ("s06-small*", "--data-kind singles", "2.068"),
        *((names, "--data-kind polarisers", "2.558737") for names in ("s08-alpha*", "s08-wave*", "s09-*")),
        ("s10-*", "--join settings", BASE),
        ("s11-*", "--join parties", BASE),
        ("s12-*", "--columns x=3,y=4,a=5,b=6", BASE),
        ("s13-fields*", "--columns x=sA,y=sB,a=eA,b=eB", BASE),
        *((names, "", BASE) for names in ("s13-bare*", "s14-col*", "s14-lines*", "s14-pandas*", "s21-*.parquet")),
        ("s15-printed*", "--bit-order natural", "2.72"),
        ("s17-angles*", "--settings 0,90;45,135", BASE),
        ("s19-*", "--layout canonical --outcomes p,m", "2.72"),
        ("s21-*.h5", "--columns x=alice/settings,y=bob/settings,a=alice/clicks,b=bob/clicks", BASE),
        ("s23-*.mat", "--sheet c", "2.474802"),
    ],
)
def test_the_right_values(cli, names, flags, value):
    assert abs(chsh(cli, names, *flags.split()) - Fraction(value)) < (0.00005 if isinstance(value, str) else 1e-30)


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("s03-three-parties.csv", "", "--shape 3,2,2"),
        ("s03-three-parties.csv", "--shape 3,2,2 --model quantum", "--inputs 0,1/4,1/4,0,1/4,0,0,1/4"),
        ("s04-julia-xyab.txt", "", "--layout canonical for [x][y][a][b]"),
        ("s05-herald-flag.csv", "", "--where event_ready=1"),
        ("s06-small-singles.txt", "", "--data-kind singles"),
        ("s07-trials-and-coincidences.csv", "--layout canonical", "the singles are missing"),
        ("s08-alpha-beta-labels.csv", "--layout block", "--data-kind polarisers"),
        ("s08-waveplate-angles.csv", "--layout block", "--data-kind polarisers"),
        ("s09-angle-pairs-long.csv", "--data-kind polarisers", "certify nothing"),
        ("s10-shots-x0y0.txt", "--data-kind trials", "--join settings"),
        ("s12-wide-no-header.txt", "--data-kind trials", "--columns"),
        ("s15-qiskit-result.json", "", "docs/formats.md"),
        ("s15-memory.json", "", "docs/formats.md"),
        ("s16-shot-frequencies.json", "--bit-order qiskit", "a million trials were assumed"),
        ("s17-no-click.csv", "", "--shape 2,2,3"),
        ("s22-formula-rows.xlsx", "", "cell A152"),
        ("s22-hidden-sheet.xlsx", "", "not been calculated"),
    ],
)
def test_what_is_said(cli, name, flags, words):
    assert words in cli("rates", INPUTS / name, "--model", "tsirelson", *flags.split()).err


def test_coincidences_certify_nothing(cli):
    data = [INPUTS / "s08-waveplate-angles.csv", "--data-kind", "polarisers"]
    assert cli("design", *data, "--model", "tsirelson", "--beta", "0.01", "-o", "table.json").status == 0
    assert "certify nothing" in cli("certify", "table.json", *data, "--epsilon", "0.1").err
    assert cli("read", *data, "-o", "counts.csv").status == 2 and not Path("counts.csv").exists()


@pytest.mark.parametrize("title", ["F(:,:,{k},{m}) =", "ans(:,:,{k},{m}) =", ", , {k}, {m}", "({k},{m},.,.) ="])
def test_a_printed_array_of_any_program(write, title):
    array, lines = np.array(PHOTON_COUNTS).reshape((2,) * 4), []
    for m, k in np.ndindex(2, 2):
        rows = [" ".join(map(str, row)) for row in (array[k, m] if title.startswith("(") else array[:, :, k, m])]
        labelled = ["  [,1] [,2]", f"[1,] {rows[0]}", f"[2,] {rows[1]}"]
        lines += [title.format(k=k + 1, m=m + 1), "", *(labelled if title.startswith(",") else rows), ""]
    path = write("\n".join(lines))
    assert table_of(path, DataFormat(layout="canonical")) == PHOTON_COUNTS
    with pytest.raises(InputError, match="four indices"):
        load_data(path)


def test_formulas_and_hidden_sheets(cli, tmp_path):
    formula = [INPUTS / "s22-formula-in-pef.xlsx", "--beta", "0.01", "--model", "tsirelson"]
    assert "cell D4" in cli("verify", *formula).err
    with zipfile.ZipFile(formula[0]) as source, zipfile.ZipFile("calculated.xlsx", "w") as target:
        for name in source.namelist():
            text = source.read(name).replace(b' fullCalcOnLoad="1"', b"")
            target.writestr(name, text.replace(b"</f><v>0</v>", b"</f><v>2.4</v>"))
    assert cli("verify", "calculated.xlsx", *formula[1:], "--json").json["pef"][3][3] == "2.4"
    book = openpyxl.Workbook()
    hidden = book.create_sheet("old")
    hidden.sheet_state = "hidden"
    for row in PHOTON_COUNTS:
        hidden.append(row)
    book.save("book.xlsx")
    assert "hidden sheet 'old'" in cli("rates", "book.xlsx", "--model", "ns").err
    assert table_of("book.xlsx", DataFormat(sheet="old")) == PHOTON_COUNTS
    assert load_data(INPUTS / "s23-filter.xlsx").kind == "trials"


def test_model_files_say_how_they_were_read(cli, write):
    flat, nested = (INPUTS / f"s18-{name}.json" for name in ("flat-other-order", "four-index-model"))
    run = cli("vertices", "--model", flat)
    assert "cuts off a local" in run.err and "layout canonical, by default" in run.out
    assert 'field "layout"' in cli("vertices", "--model", nested).err
    for path, layout in ((nested, "abxy"), (flat, "block")):
        stated = write(json.loads(path.read_text()) | {"layout": layout}, "model.json")
        run = cli("verify", write([[1] * 4] * 4), "--beta", 1, "--model", stated)
        assert len(load_model(stated).vertices) == 31 and f"layout {layout}" in run.out and not run.err


def test_read_shows_and_converts(cli, write, monkeypatch):
    lost = cli("read", INPUTS / "s21-trials.h5", "--json").json
    assert lost["kind"] is None and {"name": "bob/settings", "values": ["1", "2"]}.items() <= lost["columns"][3].items()
    assert cli("read", INPUTS / "s21-trials.h5", "-o", "out.csv").status == cli("read", "missing").status == 2
    pandas.DataFrame(log_of(TRIALS)).to_csv("log.csv")
    flags = ["--columns", LOG.columns, "--settings", LOG.settings, "--outcomes", LOG.outcomes, "--where", "ready=1"]
    with open("log.csv") as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        found = cli("read", "-", *flags, "-o", "out.csv", "--json").json
    assert (found["kind"], found["trials"], found["counts"]) == ("trials", 300, counts_of(TRIALS))
    assert Path("out.csv").read_text() == as_csv(TRIALS)
    assert (
        cli("read", EXAMPLES / "photons-counts.csv", "-o", "out.csv").status == 0
        and table_of("out.csv") == PHOTON_COUNTS
    )
    assert "\x1b" not in cli("read", write("\x1b[31mname,b\n\x1b[0m,2\n")).out
    save(issue(bright_design()), "table.json")
    said = cli("certify", "table.json", "log.csv", *flags, "--epsilon", "0.1").out
    assert "must have been fixed before" in said
