"""What a file says of itself is used, what it never held is no trial, and what is not used is not read."""

import io
import json
import os
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import h5py
import numpy as np
import pandas
import polars
import pyarrow
import pyarrow.feather
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from certificates import DataFormat, load_data, load_pef
from exact import InputError, LimitError, verify
from tests.support.reference import INPUTS
from tests.support.trials import as_csv, counts_of, made

pytestmark = pytest.mark.usefixtures("as_flags")

TRIALS = made(400)
COUNTS = counts_of(TRIALS)
COLUMNS = dict(zip("xyab", TRIALS.T, strict=True))
BASE_RUN = "2.6072"
PARTS = "x=alice.setting,y=bob.setting,a=alice.outcome,b=bob.outcome"


def table_of(source, **flags):
    return list(map(list, load_data(source, data_format=DataFormat(**flags)).table))


@pytest.mark.parametrize(
    ("command", "chsh"),
    [
        ("t02-names-in-attribute.h5", BASE_RUN),
        ("t02-pandas-store.h5", BASE_RUN),
        ("t02-pandas-store.h5 --sheet run/block0_values", BASE_RUN),
        ("t04-two-heralded-states.tsv --flip a:state=psi+,x=1", "2.6425"),
        (
            "t05-station-1.csv t05-station-2.csv --join parties --columns x=setting,a=result,y=setting,b=result",
            "2.4042",
        ),
        ("t07-trials.csv.xz", BASE_RUN),
        ("t07-trials.feather", BASE_RUN),
        ("t08-angles-with-singles.csv --data-kind polarisers --columns x=alpha,y=beta,count=coincidences", "2.5167"),
        ("t10-numbers-and-a-date.mat", BASE_RUN),
        ("t10-struct.mat", BASE_RUN),
        ("t11-merged-index.xlsx", BASE_RUN),
        ("t12-labview.lvm --columns x=2,y=3,a=4,b=5", "2.6739"),
        (f"t13-struct-columns.parquet --columns {PARTS}", BASE_RUN),
        ("t15-blank-for-no-click.csv --outcomes blank,1", BASE_RUN),
        ("t15-blank-for-no-click.csv --outcomes ,1", BASE_RUN),
    ],
)
def test_outside_cases(cli, command, chsh):
    run = cli("read", *(INPUTS / word if word[:3] < "t99" and word[0] == "t" else word for word in command.split()))
    assert f"CHSH value: {chsh}" in run.out


@pytest.mark.parametrize(
    "name", ["t16-crosstab.parquet", *(f"t17-{own}.h5" for own in ("enum", "user-block", "other-filter", "soft-links"))]
)
def test_other_forms_of_one_run(name):
    assert table_of(INPUTS / name) == table_of(INPUTS / "t17-trials.csv")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("t03-unwritten-tail.h5", "4 of the 29 chunks of 'x' were never written"),
        ("t06-key-setting.csv", "--shape 2,3,2"),
        ("t09-angles-with-units.txt", "found 16 rows"),
        ("t12-labview.lvm", "has 6 names, and its rows have 5 fields"),
        ("t14-records-with-lists.json", "hold lists"),
        ("t15-blank-for-no-click.csv", "--outcomes blank,1"),
        ("t17-never-written.h5", "'b' was never written"),
        ("t18-not-calculated.xlsx", "not been calculated"),
    ],
)
def test_a_refusal_is_true(name, cause):
    with pytest.raises(InputError, match=cause) as caught:
        load_data(INPUTS / name)
    assert "damaged" not in str(caught.value)
    assert "restore the row" not in str(caught.value)


def test_an_index_labels_the_rows_of_a_table():
    def verdict(source):
        file = load_pef(source, beta="0.014989141965498868", model="tsirelson", bias="0.001")
        return verify(file.pef, file.model).verdict

    assert verdict(INPUTS / "t16-no-pef.parquet") == "refuted"
    assert verdict(INPUTS / "t16-pef.parquet") == "proved"
    frame = pandas.read_csv(INPUTS / "t16-unnamed-index.csv", index_col=0)
    assert verdict(frame) == "proved"


@st.composite
def axes(draw, names, labels):
    """Four labels in any order, as pandas can keep them."""
    order, (first, second) = draw(st.permutations(range(4))), draw(st.permutations(names))
    texts = draw(st.sampled_from(labels))
    name = draw(st.sampled_from([None, first + second]))
    return draw(
        st.sampled_from(
            [
                pandas.RangeIndex(4),
                pandas.RangeIndex(3, -1, -1),
                pandas.Index(order),
                pandas.Index([texts[i] for i in order], name=name),
                pandas.CategoricalIndex([texts[i] for i in order], name=name),
                pandas.Index([(0, 1, 10, 11)[i] for i in order], name=name),
                pandas.MultiIndex.from_tuples([divmod(i, 2) for i in order], names=[first, second]),
            ]
        )
    )


@st.composite
def frames(draw):
    if draw(st.booleans()):
        digits = ["00", "01", "10", "11"]
        frame = pandas.DataFrame(
            COUNTS, draw(axes("xy", [digits])), draw(axes("ab", [digits, ["++", "+-", "-+", "--"]]))
        )
        return frame.T if frame.index.nlevels + frame.columns.nlevels == 4 and draw(st.booleans()) else frame
    frame = pandas.DataFrame({name: COLUMNS[name] for name in draw(st.permutations("xyab"))})
    change = draw(st.sampled_from(["none", "reversed", "filtered", "signs", "index", "date"]))
    return {
        "none": frame,
        "reversed": frame[::-1],
        "filtered": frame[frame.index % 7 > 0],
        "signs": frame.assign(**{c: pandas.Categorical.from_codes(1 - frame[c], ["-", "+"]) for c in "ab"}),
        "index": frame.set_index(["y", "x"]),
        "date": frame.assign(day=pandas.Timestamp("2020-01-01")),
    }[change]


WRITERS = {
    "parquet": lambda frame, path: frame.to_parquet(path),
    "feather": lambda frame, path: frame.to_feather(path),
    "fixed.h5": lambda frame, path: frame.to_hdf(path, key="run"),
    "table.h5": lambda frame, path: frame.to_hdf(path, key="run", format="table"),
    "columns.h5": lambda frame, path: frame.to_hdf(path, key="run", format="table", data_columns=True),
    "xlsx": lambda frame, path: frame.to_excel(path),
    "json": lambda frame, path: frame.to_json(path),
    "in memory": lambda frame, path: frame,
    "arrow": lambda frame, path: pyarrow.Table.from_pandas(frame),
}


def outcome(source):
    try:
        return table_of(source)
    except InputError:
        return None


@settings(max_examples=60, derandomize=True, deadline=None)
@given(frames())
def test_a_frame_in_any_format_gives_the_result_of_its_csv_or_a_refusal(frame):
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        frame.to_csv(plain := Path(folder, "frame.csv"))
        expected = outcome(plain)
        for name, write in WRITERS.items():
            try:
                written = write(frame, path := Path(folder, f"frame.{name}"))
            except (TypeError, ValueError, NotImplementedError, AttributeError):
                continue
            found = outcome(path if written is None else written)
            # A CSV file loses the name of the columns' labels, which may settle a table or turn it.
            assert found in (None, expected) or frame.columns.name, name


def test_the_name_of_the_column_labels_counts(tmp_path):
    frame = pandas.DataFrame(COUNTS, *(pandas.Index(["00", "01", "10", "11"], name=name) for name in ("xy", "ab")))
    frame.T.to_parquet(tmp_path / "turned")
    assert table_of(tmp_path / "turned") == table_of(frame.T) == COUNTS


def test_names_beside_an_array(tmp_path):
    swapped, names = TRIALS[:, [0, 2, 1, 3]], ["x", "a", "y", "b"]
    np.savez(tmp_path / "run.npz", data=swapped, columns=names)
    savemat(tmp_path / "run.mat", {"data": swapped, "names": np.array(names, object)})
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["data"], file.attrs["header"] = swapped, "x, a, y, b"
    assert [table_of(tmp_path / f"run.{kind}") for kind in ("npz", "mat", "h5")] == [COUNTS] * 3


@pytest.mark.parametrize("attributes", [{"labels": ["00", "10", "01", "11"]}, {"dims": ["ab", "xy"]}])
def test_labels_that_cannot_be_applied_need_a_flag(tmp_path, attributes):
    with h5py.File(path := tmp_path / "table.h5", "w") as file:
        file.create_dataset("counts", data=COUNTS).attrs.update(attributes)
    with pytest.raises(InputError, match="has labels in"):
        load_data(path)
    assert table_of(path, layout="canonical") == COUNTS


def test_unused_columns_refuse_nothing(tmp_path):
    odd = {"day": np.datetime64("2020-01-01") + np.arange(400), "note": np.array(["text"] * 400)}
    np.save(tmp_path / "run.npy", np.rec.fromarrays([*COLUMNS.values(), *odd.values()], names=[*COLUMNS, *odd]))
    np.savez(tmp_path / "run.npz", **COLUMNS, **odd, thing=np.array([{}], object), longer=np.zeros(9000))
    frame = polars.DataFrame(COLUMNS | odd | {"list": [[1, 2]] * 400, "struct": [{"k": 1}] * 400})
    frame.write_parquet(tmp_path / "run.parquet")
    frame.write_ipc(tmp_path / "run.feather")
    in_memory = [frame, frame.lazy(), frame.to_arrow(), COLUMNS | {"day": "today"}, np.ma.array(TRIALS)]
    for source in [*tmp_path.iterdir(), *in_memory]:
        assert table_of(source) == COUNTS


def test_what_is_masked_is_a_blank():
    masked = np.ma.masked_equal(np.add(TRIALS, [1, 1, 0, 0]), 0)
    with pytest.raises(InputError, match="blank"):
        load_data(masked)
    assert table_of(masked, outcomes="blank,1") == COUNTS


def test_a_file_that_is_still_open_is_not_damaged(cli, tmp_path):
    table = pyarrow.table(COLUMNS)
    with pyarrow.parquet.ParquetWriter("run.parquet", table.schema) as writer, h5py.File("run.h5", "w") as file:
        writer.write_table(table)
        file.update(COLUMNS)
        file.flush()
        for name, words in (("run.parquet", "still being written"), ("run.h5", "open for writing")):
            done = subprocess.run([sys.executable, "-m", "certificates", "read", name], capture_output=True, text=True)
            assert (done.returncode, words in done.stderr, "damaged" in done.stderr) == (2, True, False)


def test_standard_input_that_does_not_block():
    end, start = os.pipe()
    os.set_blocking(end, False)
    command = [sys.executable, "-m", "certificates", "read", "-", "--json"]
    with subprocess.Popen(command, stdin=end, stdout=subprocess.PIPE) as child, open(start, "wb", 0) as pipe:
        text = as_csv(TRIALS).encode()
        pipe.write(text[:1608])
        time.sleep(1.5)
        pipe.write(text[1608:])
        pipe.close()
        assert json.loads(child.stdout.read())["counts"] == COUNTS
    os.close(end)


def declares_much(folder):
    with h5py.File(folder / "empty.h5", "w") as file:
        for name in "xyab":
            file.create_dataset(name, (10**12,), "i1", chunks=(1000,))
    np.lib.format.write_array_header_1_0(
        header := io.BytesIO(), {"descr": "<i8", "fortran_order": False, "shape": (9, 10**11)}
    )
    (folder / "wide.npy").write_bytes(header.getvalue())
    zeros = pyarrow.table({name: np.zeros(4 * 10**7, np.uint8) for name in "xyab"})
    pyarrow.feather.write_feather(zeros, folder / "zeros.feather", compression="zstd", chunksize=10**8)
    return sorted(folder.iterdir())


def test_small_files_stay_within_2_gb(tmp_path):
    def read(path):
        command = [sys.executable, "-m", "certificates", "read", path]
        cap = resource.RLIMIT_AS, (2 << 30,) * 2
        return subprocess.run(command, capture_output=True, text=True, preexec_fn=lambda: resource.setrlimit(*cap))

    for path in (INPUTS / "t19-far-row.xlsx", *declares_much(tmp_path)):
        done = read(path)
        assert done.returncode == 2
        assert "past the limit" in done.stderr or "never written" in done.stderr
    assert "100000 trials" in read(INPUTS / "t19-long-unused-column.parquet").stdout
    assert "row 70001" in read(INPUTS / "t19-long-cell.parquet").stdout


def test_read_keeps_the_limits(cli, write):
    lines = as_csv(made(50_000), "x,y,a,b,note").replace("\n", ",\n").split("\n")
    for place in (3, 30_000):
        for size, status in ((65_536, 0), (65_537, 2)):
            own = [*lines[:place], lines[place].ljust(size, "q"), *lines[place + 1 :]]
            assert cli("read", write("\n".join(own))).status == status
    with h5py.File("many.h5", "w") as file:
        file.update(COLUMNS | {f"other{i}": 1 for i in range(996)})
    assert cli("read", "many.h5").status == 0
    with h5py.File("many.h5", "a") as file:
        file["one more"] = 1
    with pytest.raises(LimitError, match="1000 data sets"):
        load_data("many.h5")
    assert cli("read", "many.h5").status == 2


LARGE = [[3587826, 1204, 98765, 12], [3587000, 2204, 88765, 13], [3586000, 3204, 78765, 14], [3585000, 4204, 68765, 15]]


@pytest.mark.parametrize("mark", [r"\,", "{,}", r"\;", r"\ "])
@pytest.mark.parametrize("between", [" & ", "  "])
def test_thousands_in_latex(write, mark, between):
    rows = (between.join(f"${count:,}$".replace(",", mark) for count in row) for row in LARGE)
    assert table_of(write((" \\\\\n" if "&" in between else "\n").join(rows))) == LARGE


@pytest.mark.parametrize("corner", ["", "(x, y) ", "xy "])
def test_a_header_of_pairs_from_a_pdf(write, corner):
    pairs = ["(0, 0)", "(1, 0)", "(0, 1)", "(1, 1)"]
    rows = [f"{pairs[i]} " + " ".join(str(LARGE[z][c]) for c in (0, 2, 1, 3)) for i, z in enumerate((0, 2, 1, 3))]
    assert table_of(write("\n".join([corner + " ".join(pairs), *rows]))) == LARGE
