import gzip
import io
import json
from fractions import Fraction

import numpy as np
import pandas
import pytest

from certificates import load_pef
from exact import InputError, LimitError, Model, Pef
from tests.support.reference import EXAMPLES, ONES, PHOTON_PEF

pytestmark = pytest.mark.usefixtures("as_flags")

T = PHOTON_PEF
ARRAY = np.array(T, float)
LABELS = ["00", "01", "10", "11"]
ORDER = [2, 0, 3, 1]
OPTIONS = {"model": "tsirelson", "beta": "0.01"}


def table(rows, separator=",", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def labelled(top=LABELS, side=LABELS, corner="", rows=T):
    return [[corner, *top], *([label, *row] for label, row in zip(side, rows, strict=True))]


def shuffled(rows):
    return [[rows[i][j] for j in [0, *(k + 1 for k in ORDER)]] for i in [0, *(k + 1 for k in ORDER[::-1])]]


def long_form(codes=("01", "01")):
    rows = [
        [codes[1][j & 1], codes[0][i >> 1], T[i][j], codes[1][j >> 1], codes[0][i & 1]] for i in ORDER for j in ORDER
    ]
    return [["B", " x", "pef", "a", "Y"], *rows]


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


SAVED = {
    **{f"separator {s!r}": table(T, s) for s in (",", ", ", ";", "\t", " ", "   ", "|")},
    **{
        f"encoding {e}": ("Größe\n" + table(T, "\t", "\r\n")).encode(e)
        for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "old Mac lines": table(T, ",", "\r"),
    "decimal commas": "sep=;\n" + table(T, ";").replace(".", ","),
    "quoted decimal commas": table([[f'"{cell.replace(".", ",")}"' for cell in row] for row in T]),
    "titles and blanks": "PEF of 2024-01-05\nbeta,0.01,,,,\n,,,,,\n"
    + table([["", *row, ""] for row in T], end="\n\n")
    + "Source: NIST\n",
    "comments": "# 1 2 3 4\n" + table(T, " "),
    "labels in any order": table(shuffled(labelled())),
    "labels without leading zeros": table(shuffled(labelled(*[["0", "1", "10", "11"]] * 2))),
    "labels saved as floats": table(shuffled(labelled(*[["0.0", "1.0", "1.0e+01", "11.0"]] * 2))),
    "named labels": table(shuffled(labelled([f"a{c[0]}b{c[1]}" for c in LABELS], [f"xy={z}" for z in LABELS])), " "),
    "signs and ones": table(shuffled(labelled(["++", "+-", "-+", "--"], ["11", "12", "21", "22"])), "\t"),
    "parties swapped in labels": table(labelled([f"ba={c[::-1]}" for c in LABELS], [z[::-1] for z in LABELS], "yx")),
    "transposed": table(labelled(corner="ab\\xy", rows=list(zip(*T, strict=True)))),
    "two label columns": table([["y", "x", *LABELS], *([LABELS[i][1], LABELS[i][0], *T[i]] for i in ORDER)]),
    "pandas": pandas.DataFrame(T).to_csv(),
    "long": table(long_form()),
    "long with other codes": table(long_form(("12", ("+1", "-1"))), ";"),
    "markdown": table([["", *row, ""] for row in [labelled()[0], ["---"] * 5, *labelled()[1:]]], " | "),
    "latex": table(T, " & ", " \\\\ \\hline\n"),
    "numpy repr": "F = np.array([[" + "],\n [".join(",\n  ".join(row) for row in T) + "]], dtype=float64)",
    "numpy print": "[[" + "]\n [".join(" ".join(row) for row in T) + "]]",
    "numpy scalars": str([list(row) for row in ARRAY]),
    "matlab": "% a PEF\nF = [" + "; ...\n".join(" ".join(row) for row in T) + "];",
    "matlab lines": "F = [\n" + table(T, "\t") + "]",
    "json list": json.dumps(ARRAY.tolist()),
    "json records": json.dumps([dict(zip(long_form()[0], row, strict=True)) for row in long_form()[1:]]),
    "json fields": json.dumps({"PEF": T, "comment": "x", "lab": 7}),
    "gzip": gzip.compress(table(T).encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it(write, form):
    assert load_pef(write(SAVED[form]), **OPTIONS).pef == Pef(T, "0.01")


@pytest.mark.parametrize(
    ("array", "layout"),
    [
        (ARRAY, None),
        (np.asfortranarray(ARRAY), None),
        (ARRAY.astype(">f8"), None),
        (ARRAY.T.reshape(2, 2, 2, 2), "abxy"),
        (ARRAY[[0, 2, 1, 3]][:, [0, 2, 1, 3]], "curby"),
    ],
)
def test_arrays_and_layouts(write, array, layout):
    file = load_pef(write(npy(array)), layout=layout, **OPTIONS)
    assert (file.pef, file.layout) == (Pef(ARRAY, "0.01"), layout or "canonical")
    assert load_pef(write(str(array.tolist()).replace(",", "")), layout=layout, **OPTIONS).pef == Pef(T, "0.01")
    if array.ndim == 2:
        assert load_pef(write(table(array.astype(str))), layout=layout, floats="binary64", **OPTIONS).pef == file.pef


BAD = [
    (table(T).replace(T[1][2], "-1"), "line 2, column 3: the value is negative"),
    (table(T).replace(T[1][2], "nan"), "line 2, column 3: 'nan' is not a finite"),
    (table(T).replace(T[1][2], ""), "line 2, column 3: the number is missing"),
    (table(T[:3]), "found 3 rows"),
    (table([LABELS, *T[:3]]), "found 3 rows"),
    (table([*T, ["4"] * 4]), "found 5 rows"),
    (table([[*row, "4"] for row in T]), "a column too many"),
    (table([[label, *row[:3]] for label, row in zip(LABELS, T, strict=True)]), "wrong shape"),
    (pandas.DataFrame(T).iloc[:, :3].to_csv(), "the first column holds labels"),
    (table(T).replace(".", ","), "separate the entries by semicolons"),
    (table(T, ";").replace(".", ",", 1), "mixes decimal points and commas"),
    (table(labelled(top=["00", "01", "01", "11"])), "column labels"),
    (table(labelled(side=["up", "down", "left", "right"]), "\t"), "row labels"),
    (table([["cc", "cn", "nc", "nn"], *T], "\t"), "column labels"),
    (table(labelled(side=[f"A{z[0]}B{z[1]}" for z in LABELS])), "which axis"),
    (table(long_form()[:-1]), "is missing"),
    (table([*long_form(), long_form()[1]]), "line 18 repeats the cell of line 2"),
    (SAVED["matlab"].replace("];", "]';"), "might change it"),
    (SAVED["numpy print"][:-1], "brackets"),
    ("   1.0e+03 *\n\n" + table(T, " "), "MATLAB scaled"),
    ('{"pef": 1, "pef": 2}', "'pef' is a duplicate"),
    ('// note\n{\n"pef": []}', "line 1, column 1: not valid JSON"),
    (json.dumps({"pef": T, "bais": "0.1"}), "unknown field 'bais'"),
    (json.dumps({"pef": T, "epsilon_bias": "0.1"}), "unknown field 'epsilon_bias'"),
    (json.dumps({"pef": T, "bias": 0.5}), "outside [0, 1/2)"),
    (json.dumps({"pefs": T}), "give --bias"),
    (json.dumps({"format": "pefcert/9"}), "'pefcert/9' is unknown"),
    (npy(ARRAY.reshape(2, 2, 2, 2)), "ambiguous"),
    (npy(ARRAY.astype(object)), "holds no real numbers"),
    (npy(ARRAY)[:-1], "cut short"),
    (b"PK\x03\x04", "save the sheet as CSV"),
    ("", "empty"),
]


@pytest.mark.parametrize(("contents", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_a_bad_file_is_refused_with_its_name_and_cause(write, contents, cause):
    with pytest.raises(InputError) as caught:
        load_pef(write(contents), **OPTIONS)
    assert "input.txt: " in str(caught.value) and cause in str(caught.value)


@pytest.mark.parametrize(
    "contents",
    ["[" * 10**5, "[" * 40 + "]" * 40, "1 1 1 1\n" * 10**6, table(T).replace(T[0][0], "1e999999999")],
    ids=range(4),
)
def test_files_past_a_limit(write, contents):
    with pytest.raises(LimitError):
        load_pef(write(contents), **OPTIONS)


def test_arguments_override_fields(write):
    path = write({"pef": ONES, "beta": 0.1, "model": "ns", "bias": 0.25})
    assert (load_pef(path).pef.beta, load_pef(path).model) == (Fraction(1, 10), Model.ns(bias="1/4"))
    assert load_pef(path, model="local").model == Model.local(bias="1/4")
    assert load_pef(path, inputs=[1, 0, 0, 0]).model == Model.ns(inputs=[1, 0, 0, 0])
    assert load_pef(path, model=Model.local()).model == Model.local()
    assert (load_pef(path, floats="binary64").pef.beta, load_pef(path, floats="binary64", beta="0.1").pef.beta) == (
        0.1,
        Fraction(1, 10),
    )
    for missing in OPTIONS:
        with pytest.raises(InputError, match=f"give --{missing}"):
            load_pef(write(ONES), **OPTIONS | {missing: None})


def test_curbys_documents_need_no_flags(published):
    ours, theirs = load_pef(EXAMPLES / "curby-28297.json"), load_pef(published / "round-28297-parameters.json")
    assert (ours.pef, ours.model, theirs.layout) == (theirs.pef, theirs.model, "curby")
    assert load_pef(published / "round-42.json").pef == load_pef(published / "round-42-params.json").pef


def test_the_layout_says_which_axis_had_labels(write):
    layouts = [load_pef(write(table(rows)), **OPTIONS).layout for rows in (labelled(), labelled()[1:], [LABELS, *T])]
    assert layouts == ["labelled", "labelled rows, canonical columns", "labelled columns, canonical rows"]
