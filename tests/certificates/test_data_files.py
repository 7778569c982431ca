import base64
import gzip
import hashlib
import json
import zlib

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

from certificates import DataFormat, limits, load_data
from certificates.decoders import splitting
from certificates.readers.data import DataReader
from certificates.readers.listings import find_listing
from certificates.readers.request import Request
from certificates.readers.trials import Coded
from exact import InputError, LimitError, Shape
from tests.certificates.test_pef_files import npy, table
from tests.support import rounds
from tests.support.reference import CELLS, PHOTON_COUNTS

pytestmark = pytest.mark.usefixtures("as_flags")

TRIALS = (np.random.default_rng(1).random((501, 4)) < [0.5, 0.5, 0.2, 0.4]).astype(np.uint8)
NUMBERS = TRIALS @ [8, 4, 2, 1]
FRAME = pandas.DataFrame(TRIALS.astype(int), columns=list("xyab"))
CODED = FRAME.assign(x=FRAME.x + 1, y=FRAME.y + 1, a=1 - 2 * FRAME.a, b=1 - 2 * FRAME.b)
CSV = FRAME.to_csv(index=False)
CURBY = rounds.encoded([TRIALS * np.uint8([1, 1, 200, 7]) + np.uint8([1, 1, 0, 0])])
SAVED = {
    "plain": CSV,
    "rows of bare separators": CSV + ",,,\n" * 2,
    "rows of blank cells": CSV + ' , ,"",\r\n',
    "no last line end": CSV.rstrip(),
    "codes, order and case": CODED[list("byax")].rename(columns=str.upper).to_csv(sep="\t"),
    "lab names": CODED.set_axis(["Setting A", "setting_b", "OA", "Bob outcome"], axis=1).to_csv(sep=";"),
    "titles": 'Run 7: columns x,y,a,b follow\n\n"a, b",,\n' + CSV.replace("\n0,0,0,1", "\n\n,,,\n# pause\n0,0,0,1"),
    "doubled returns": ("Run 7\n\n" + CSV).replace("\n", "\r\r\n"),
    "old Mac lines": ("Run 7\n" + CSV).replace("\n", "\r"),
    "utf-16": CSV.replace("\n", "\r\n").encode("utf-16"),
    "quoted": CODED.assign(note='say "a,b"').to_csv(quoting=1),
    "notes over two lines": FRAME.assign(note="one\ntwo").to_csv(),
    "savetxt": "# x y a b\n" + table([[f"{v:.18e}" for v in row] for row in CODED.values], " "),
    "padded": CODED.to_string(index=False),
    "decimal commas": CODED.astype(float).to_csv(sep=";", decimal=","),
    "booleans": FRAME.astype(bool).to_csv(),
    "gzip members": gzip.compress(CSV[:999].encode()) + gzip.compress(CSV[999:].encode()),
    "json rows": json.dumps({"trials": TRIALS.tolist()}),
    "json bare": json.dumps(CODED.values.tolist()),
    "json records": CODED.to_json(orient="records", indent=1),
    "json columns": json.dumps(FRAME.to_dict("list")),
    "npy": npy(TRIALS),
    "npy column-major floats": npy(np.asfortranarray(CODED.values.astype(float))),
    "npy records": npy(CODED[list("bxay")].to_records(index=False)),
    "curby": CURBY,
    "curby wrapped": base64.encodebytes(base64.b64decode(CURBY)).decode().replace("\n", "\r\n"),
}


def cells_of(path, given=None):
    chunks = []
    DataReader(Shape(), given, None).read(path, chunks.append)
    return np.concatenate(chunks)


@pytest.mark.parametrize("form", SAVED)
def test_trials_as_labs_save_them(write, form, monkeypatch):
    path = write(SAVED[form])
    data = load_data(path)
    assert (
        np.array_equal(np.ravel(data.table), np.bincount(NUMBERS))
        and data.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    )
    monkeypatch.setattr(splitting, "_STEP", 97)
    monkeypatch.setattr("certificates.files.streams.BLOCK", 101)
    assert np.array_equal(cells_of(path), NUMBERS)


def grouped(mark, separator):
    return table([[f"{n:,}".replace(",", mark) for n in row] for row in PHOTON_COUNTS], separator)


ROWS = [[str(n), *map(str, cell[::-1])] for n, cell in zip(np.ravel(PHOTON_COUNTS), CELLS, strict=True)]
LONG = [["Count", "b", "a", "y", "x"], *ROWS[::-1]]


@pytest.mark.parametrize(
    "contents",
    [grouped("", ","), grouped(",", "\t"), grouped(".", ";"), grouped("\u202f", ";"), grouped("'", " "), table(LONG),
     {"counts": PHOTON_COUNTS}, PHOTON_COUNTS, npy(np.array(PHOTON_COUNTS, float)),
     [dict(zip(LONG[0], row, strict=True)) for row in LONG[1:]]],
    ids=range(10),
)  # fmt: skip
def test_counts_as_labs_save_them(write, contents):
    data = load_data(write(contents))
    assert (data.kind, np.array(data.table).tolist()) == ("counts", PHOTON_COUNTS)


def test_distributions(write):
    by_cell = table([[*"xyab", "probability"], *([*map(str, cell), "0.0625"] for cell in CELLS)])
    for contents in (by_cell, {"distribution": [["1/16"] * 4] * 4}, "0,0625;0,0625;0,0625;0,0625\n" * 4):
        assert (load_data(write(contents)).kind, load_data(write(contents)).table[3][3]) == ("distribution", 1 / 16)


def with_line(number, text):
    lines = CSV.splitlines()
    return "\n".join([*lines[: number - 1], text, *lines[number:]])


BAD = [
    (with_line(300, "0,2,0,0"), "line 300: y is 2"),
    (with_line(2, "0,0,-1,0"), "line 2: a is -1"),
    (with_line(300, "0,0,,0"), "line 300: a is ''"),
    (with_line(300, "#N/A,0,0,0"), "line 300: x is"),
    (with_line(300, "0,0,0.5,0"), "line 300: a is '0.5'"),
    (with_line(300, "0,0,0"), "line 300: found 3 fields"),
    (with_line(300, "0,0,0,0,1"), "line 300: found 5 fields"),
    (with_line(300, "0,0,0,0\r1,1,1,1"), "line 300: found 7 fields"),
    (with_line(300, "x,y,a,b"), "line 300: x is"),
    ('x,y,a,b,note\n0,0,0,0,"open\n1,1,1,1,shut"\n', "line 2: a quotation mark"),
    ("1,0,1,0\n" + CSV, "line 1 holds data, but the header is in line 2"),
    (table(LONG[:-2]).replace("Count", "events"), "no result has two rows"),
    ("x,y,a,b,X\n0,0,0,0,0\n", "name the same variable"),
    ("x,y,a,b\n1,1,0,1\n", "give --settings 0,1 or --settings 1,2"),
    ("x,y,a,b\n0,1,1,1\n", "give --outcomes 0,1 or --outcomes 1,-1"),
    ("x,y,a,b\n", "no trials"),
    (CSV.partition("\n")[2], "--data-kind trials"),
    (table(LONG).replace("Count", "n"), "another column may hold its count"),
    (npy(TRIALS[:4]), "could be counts or trials"),
    (npy(np.where(np.arange(501)[:, None] == 9, np.nan, TRIALS)), "row 10: x is 'nan'"),
    (npy(np.where(np.arange(501)[:, None] == 9, 65536, TRIALS.astype(int))), "row 10: x is '65536'"),
    (npy(TRIALS)[:-4], "cut short"),
    (npy(TRIALS.T), "wrong shape"),
    (gzip.compress(CSV.encode())[:-5], "truncated"),
    (gzip.compress(CSV.encode())[:-8] + bytes(8), "corrupt"),
    (CURBY[:-8], "truncated"),
    (base64.b64encode(base64.b64decode(CURBY) + b"more"), "stray bytes"),
    (rounds.encoded([np.uint8([1, 1, 0, 0, 2, 3, 0, 0])]), "record 2 has a setting other"),
    (rounds.encoded([np.uint8([1, 1, 0, 0, 2])]), "middle of a 4-byte record"),
    (zlib.compress(bytes([1, 2, *[0] * 16]) * 10), "older laboratory form"),
    ("2.000;3.000;4.000;5.000\n" * 4, "could be 2 or 2000"),
    ({"counts": [[1.5] * 4] * 4}, "whole number"),
    ({"distribution": [[0.25] * 4] * 4}, "sum to 4"),
]


@pytest.mark.parametrize(("contents", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_bad_data_are_refused_with_their_place(write, contents, cause):
    with pytest.raises(InputError) as caught:
        load_data(write(contents))
    assert "input.txt: " in str(caught.value) and cause in str(caught.value)


def test_flags_and_earlier_files_settle_what_a_file_cannot_show(write):
    path = write("x,y,a,b\n1,1,1,1\n")
    assert cells_of(path, DataFormat(settings=[1, 2], outcomes=[-1, 1])).tolist() == [3]
    assert np.array_equal(cells_of(write(CSV.partition("\n")[2], "bare"), DataFormat("trials")), NUMBERS)
    reader = DataReader(Shape(), None, None)
    assert "settings 1,2 read as 0,1; outcomes 1,-1 read as 0,1" in reader.read(write(CODED.to_csv(), "first")).note
    assert reader.read(path).table[0][0] == 1


def test_other_shapes(write):
    assert load_data(write("c,z,b,y,a,x\n1,0,0,1,0,1\n"), shape="3,2,2").table[6][1] == 1
    assert load_data(write("input,output\n0,3\n1,1\n"), shape="2,3").table == ((0, 0, 1), (1, 0, 0))


def test_limits(write, monkeypatch):
    with pytest.raises(LimitError, match="a line is past"):
        load_data(write(CSV + "0" * 10**6))
    monkeypatch.setattr(limits, "DECOMPRESSED_BYTES", 1000)
    for contents in (SAVED["gzip members"], CURBY):
        with pytest.raises(LimitError, match="decompress past"):
            load_data(write(contents))


@given(
    st.lists(
        st.lists(
            st.sampled_from(["0", "1"] * 12 + [" 1", "1.0", '"0"', "", "2", "#", '"', "'1", "\r", "0\0"]),
            min_size=4,
            max_size=6,
        ),
        max_size=6,
    )
)
def test_the_fast_splitter_agrees_with_the_csv_module(rows):
    text = ("x,y,a,b,note\n" + table(rows)).encode()

    def read():
        try:
            request = Request(Shape())
            listing = find_listing(text, request)
            coders = Coded(request, listing.names.cells, listing.roles).coders()
            chunks = splitting.text_chunks(text, [text], splitting.Header(listing.names, ",", listing.roles, coders))
            return [(n, *row) for columns, numbers in chunks for n, *row in zip(numbers, *columns, strict=True)]
        except InputError as error:
            return str(error)

    fast = read()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(splitting, "_regular", lambda *_: None)
        assert read() == fast
