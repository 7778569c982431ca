"""Any form of a table gives that table or a refusal, flags are never lost, and the advice of a message can be taken."""

import json
import re
import shlex
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from certificates import DataFormat, limits, load_data, load_model, load_pef
from exact import InputError, LimitError, Model
from tests.support import forms
from tests.support.forms import saved
from tests.support.reference import EXAMPLES, INPUTS, ONES, PHOTON_COUNTS, PHOTON_PEF

pytestmark = pytest.mark.usefixtures("as_flags")

BASE = [[20, 5, 5, 20], [21, 4, 6, 19], [19, 6, 4, 21], [5, 20, 20, 5]]
LABELS = ["00", "01", "10", "11"]
BARE = "\n".join(" ".join(map(str, row)) for row in BASE)


def read(contents, loader):
    with TemporaryDirectory() as folder:
        Path(folder, "file").write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return np.array(loader(Path(folder, "file"))).reshape(2, 2, 2, 2).tolist()


@settings(max_examples=700)
@given(forms.tables(), st.data())
def test_counts_in_any_form_are_read_back(table, data):
    form = data.draw(forms.data_forms(table))
    assert (
        read(form.contents, lambda path: load_data(path, data_format=DataFormat(**form.flags)).table) == table.tolist()
    )


@settings(max_examples=300)
@given(forms.tables(), st.data())
def test_a_pef_in_any_form_is_read_back(table, data):
    form = data.draw(forms.table_forms(table))
    assert (
        read(form.contents, lambda path: load_pef(path, model="ns", beta=1, **form.flags).pef.table) == table.tolist()
    )


@settings(max_examples=400)
@given(forms.tables(), st.data(), st.sampled_from([None, "canonical", "curby", "abxy", "block"]))
def test_a_wrong_layout_or_a_missing_flag_never_overrules_the_labels(table, data, layout):
    """The labels of these forms show the order, so no layout may give another table."""
    form = data.draw(
        forms.pandas_forms(table) | forms.dictionary_forms(table) | forms.text_forms(table, [forms.wide(table)])
    )
    text = form.contents if isinstance(form.contents, str) else form.contents.decode("latin-1").replace("\0", "")
    named = "layout" not in form.flags and (layout is None or re.search(r"settings|[xy]=|\bx\b", text))
    kept = {key: value for key, value in form.flags.items() if layout is not None or key == "layout"}
    try:
        flags = kept | {"layout": layout} if named else kept
        found = read(form.contents, lambda path: load_data(path, data_format=DataFormat(**flags)).table)
    except InputError as error:
        assert re.search(r"label|--[a-z]|wrong shape", str(error)), error
    else:
        assert found == table.tolist()


def counts(cli, *arguments):
    Path("ones.json").write_text(json.dumps({"pef": ONES, "beta": 1, "model": "ns"}))
    return cli("certify", "ones.json", *arguments, "--epsilon", 1, "--json")


@pytest.mark.parametrize(
    "arguments",
    [
        "f01-transposed-counts.txt",
        "f03-block-matrix.txt --data-layout block",
        "f05-angle-labels.csv --data-layout block",
        "f08-qiskit-list.json --bit-order qiskit",
        "f09-abxy-columns.npy --data-layout abxy",
        "f09-trials.mat --columns a=1,b=2,x=3,y=4",
        "f09-columns.npz",
        "f10-ab-are-settings.csv --columns x=a,y=b,a=x,b=y",
        "f14-four-2x2.txt --outcomes d,n",
        "f14-knitr.txt",
    ],
)
def test_the_forms_of_real_files_give_the_base_table(cli, arguments):
    name, *flags = arguments.split()
    found = counts(cli, INPUTS / name, *flags).json
    assert (found["counts"], found["warnings"]) == (BASE, [])


def test_an_invalid_pef_with_the_outcomes_down_the_side_is_refuted(cli):
    command = ["verify", INPUTS / "f01-transposed-pef-false-proof.txt", "--model", "tsirelson", "--beta", "0.04"]
    found = cli(*command, "--json").json
    assert (found["verdict"], found["max_constraint"]["lower"]) == ("refuted", "1.2")
    assert "settings 1,2 read as 0,1; outcomes 1,-1 read as 0,1; outcomes in the rows" in cli(*command).out
    assert "contradict --layout canonical" in cli(*command, "--layout", "canonical").err


def advised(message):
    """The flags that a message tells its reader to give, in order."""
    return [shlex.split(flag) for flag in re.findall(r"--[a-z-]+[ =][^\s;]*[^\s;,.]", message.rpartition("; ")[2])]


def labelled(top, side=("00", "01", "10", "11"), corner="", rows=BASE):
    return "\n".join(
        ",".join(map(str, row)) for row in [[corner, *top], *([s, *r] for s, r in zip(side, rows, strict=True))]
    )


def trial_rows(settings, outcomes, header="x,y,a,b\n"):
    cells = zip(np.ndindex(2, 2, 2, 2), np.ravel(BASE), strict=True)
    return header + "".join(
        f"{settings[x]},{settings[y]},{outcomes[a]},{outcomes[b]}\n" * n for (x, y, a, b), n in cells
    )


ADVISING = {
    **{name: (INPUTS / name).read_bytes() for name in ("f08-qiskit-list.json", "f09-abxy-columns.npy")},
    **{
        name: (INPUTS / name).read_bytes() for name in ("f09-trials.mat", "f10-ab-are-settings.csv", "f14-four-2x2.txt")
    },
    "letters out of order": labelled(["cc", "nn", "cn", "nc"], rows=np.array(BASE)[:, [0, 3, 1, 2]]),
    "bases by letter": labelled(["00", "01", "10", "11"], ["ZZ", "ZX", "XZ", "XX"]),
    "words for rows": labelled(["00", "01", "10", "11"], ["first", "second", "third", "last"]),
    "A0B1": labelled(["00", "01", "10", "11"], ["A0B0", "A0B1", "A1B0", "A1B1"]),
    "no header": trial_rows("01", "01", header=""),
    "odd values": trial_rows("35", "01"),
    "counts under another name": "x,y,a,b,events\n"
    + "".join(f"{x},{y},{a},{b},{BASE[2 * x + y][2 * a + b]}\n" for x, y, a, b in np.ndindex(2, 2, 2, 2)),
    "four indices": json.dumps(np.reshape(BASE, (2, 2, 2, 2)).transpose(2, 3, 0, 1).tolist()),
}


@pytest.mark.parametrize("name", ADVISING)
def test_taking_the_advice_leads_to_the_table(cli, write, name):
    path, flags = write(ADVISING[name]), []
    while (run := counts(cli, path, *flags)).status:
        advice = advised(run.err)
        assert advice and not {flag[0].partition("=")[0] for flag in advice} & {
            flag.partition("=")[0] for flag in flags
        }, run.err
        flags += advice[0]
    assert flags and run.json["counts"] == BASE


def test_angles_for_labels_have_two_readings(cli):
    path = INPUTS / "f05-angle-labels.csv"
    assert re.search("--data-layout block.*--data-kind polarisers", counts(cli, path).err, re.DOTALL)
    assert "certify nothing" in counts(cli, path, "--data-kind", "polarisers").err


R_PRINTOUTS = {
    "ftable": "    a  0     1   \n    b  0  1  0  1\nx y\n"
    "0 0   20  5  5 20\n  1   21  4  6 19\n1 0   19  6  4 21\n  1    5 20 20  5",
    "margins": "        settings\noutcomes 11 12 21 22 Sum\n ++ 20 21 19 5 65\n +- 5 4 6 20 35\n -+ 5 6 4 20 35\n"
    " -- 20 19 21 5 65\n Sum 50 50 50 50 200",
    "matrix": "     [,1] [,2] [,3] [,4]\n" + "\n".join(f"[{i},] {row}" for i, row in enumerate(BARE.split("\n"), 1)),
    "table of four variables": "".join(
        f", , a = {a}, b = {b}\n\n   y\nx    0  1\n"
        + "".join(f"  {x} {BASE[2 * x][2 * a + b]} {BASE[2 * x + 1][2 * a + b]}\n" for x in (0, 1))
        for b, a in np.ndindex(2, 2)
    ),
    "data frame": "    x y a b\n"
    + "".join(f"{i} {row.replace(',', ' ')}\n" for i, row in enumerate(trial_rows("01", "01", "").split(), 1)),
}


@pytest.mark.parametrize("name", R_PRINTOUTS)
def test_what_r_prints(write, name):
    assert np.array_equal(load_data(write(R_PRINTOUTS[name])).table, BASE)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (forms.markdown([row.split(",") for row in labelled(LABELS, corner="outcome").split()]), "which axis"),
        (
            "".join(f", , {k}\n\n [,1] [,2]\n[1,] 20 5\n[2,] 5 20\n" for k in ("1, 1", "2, 1", "1, 2", "2, 2")),
            "four indices",
        ),
        ("".join(f"val(:,:,{k}) =\n\n 20 5\n 5 20\n" for k in ("1,1", "2,1", "1,2", "2,2")), "four indices"),
        (repr(pandas.DataFrame(np.zeros((99, 4), int), columns=list("xyab"))), "line 2"),
    ],
)
def test_printouts_that_do_not_show_enough(write, contents, cause):
    with pytest.raises(InputError, match=cause):
        load_data(write(contents))


def test_a_table_with_a_derived_column(cli):
    path = INPUTS / "f05-extra-column.md"
    assert advised(cli("rates", path, "--model", "ns").err) == [["--layout", "canonical"]]
    data = load_data(path, data_format=DataFormat(layout="canonical"))
    assert (
        data.table == ((400, 100, 100, 400),) * 3 + ((100, 400, 400, 100),) and "left out the columns 'E'" in data.note
    )


def test_symbols_that_clash_between_files_are_named_and_can_be_aligned(cli, write):
    pef, data = INPUTS / "f02-plus-zero-pef.csv", INPUTS / "f02-plus-minus-counts.csv"
    flags = ["--model", "ns", "--beta", "0.02"]
    for command in (["certify", pef, data, *flags, "--epsilon", 1], ["rates", data, "--pef", pef, *flags]):
        refusal = cli(*command)
        assert refusal.status == 2 and "+ is outcome 0 here, and outcome 1 in" in refusal.err
        assert "207.039" in cli(*command, *advised(refusal.err)[0]).out
    clashing = [write(trial_rows("01", outcomes), name) for name, outcomes in (("a", "0+"), ("b", ["1", "-1"]))]
    assert "symbols clash" in counts(cli, *clashing).err
    assert "must agree" in cli("certify", pef, clashing[1], *flags, "--epsilon", 1, "--outcomes", "1,-1").err


@pytest.mark.parametrize(
    ("contents", "flags", "status", "words"),
    [
        (trial_rows("01", "01"), "--layout abxy", 0, "--layout abxy had no effect"),
        (BARE, "--settings 1,2", 0, "--settings had no effect"),
        (BARE, "--outcomes 1,0", 2, "--outcomes cannot be applied"),
        (BARE, "--bit-order qiskit", 2, "--bit-order is for"),
        (BARE, "--sheet counts", 2, "--sheet is for"),
        (BARE, "--pef-layout abxy", 0, "--pef-layout has no effect"),
        (labelled(["++", "+-", "-+", "--"]), "--layout abxy", 2, "contradict --layout abxy"),
        (labelled(["++", "+-", "-+", "--"]), "--layout block", 2, "contradict --layout block"),
        (labelled(["00", "01", "10", "11"]), "--layout curby", 2, "contradict --layout curby"),
        (labelled(["00", "01", "10", "11"]), "--outcomes d,n", 2, "not written in the symbols"),
        (labelled(["cc", "nn", "cn", "nc"]), "--layout canonical", 2, "do not show the order"),
        (labelled([22.5, 67.5, 112.5, 157.5], [0, 45, 90, 135]), "--layout block", 2, "orthogonal pairs"),
        (
            labelled([22.5, 112.5, 67.5], [0, 90, 45, 135], rows=np.array(BASE)[:, :3]),
            "--layout block",
            2,
            "holds labels",
        ),
        (trial_rows("01", "01", header=""), "--data-kind trials --layout block", 2, "is for tables"),
        (trial_rows("01", "01", "SA,SB,OA,OB\n"), "--columns x=OA,y=OB,a=SA,b=SB", 2, "contradicts its role"),
        (trial_rows("01", "01"), "--columns x=1,y=1", 2, "two roles"),
        (trial_rows("01", "01"), "--columns q=1", 2, "give each role once"),
        (
            (INPUTS / "f10-ab-are-settings.csv").read_text(),
            "--settings 1,-1 --outcomes 0,1",
            2,
            "--columns x=a,y=b,a=x,b=y",
        ),
        ({"counts": BASE}, "--data-kind trials", 2, "contradicts --data-kind"),
        ({"counts": BASE, "layout": "abxy"}, "--layout canonical", 0, "the file states the layout abxy"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_no_flag_is_lost_in_silence(cli, write, contents, flags, status, words):
    run = cli("design", write(contents), "--model", "ns", "--beta", 1, *flags.split())
    assert run.status == status and words in run.err


def test_a_layout_that_two_files_share(cli, write):
    cli("verify", EXAMPLES / "photons-pef.json", "-o", "certificate.json")
    transposed = write("\n".join(" ".join(map(str, row)) for row in zip(*PHOTON_PEF, strict=True)), "pef.txt")
    flags = ["--epsilon", 1, "--layout", "abxy", "--model", "tsirelson", "--beta", "0.01", "--json"]
    by_columns = write(np.transpose(PHOTON_COUNTS).tolist())
    for pef, data in (
        (transposed, EXAMPLES / "photons-counts.csv"),
        (transposed, by_columns),
        ("certificate.json", by_columns),
    ):
        found = cli("certify", pef, data, *flags).json
        assert (found["log2_product"]["lower"][:7], found["warnings"]) == ("190.424", [])
    assert "always canonical" in cli("verify", "certificate.json", "--layout", "abxy").err
    assert "no effect without --data" in cli("check", "certificate.json", "--data-kind", "counts").err
    assert "no effect without data" in cli("rates", "--family", "werner:1", "--model", "ns", "--layout", "abxy").err


def test_a_score_far_below_zero_gets_a_hint_that_is_not_applied(cli, write):
    table = np.array(PHOTON_COUNTS)
    for data, words in ((table.T, "transposed"), (table[:, ::-1], "labels of a and b were reversed"), (table, None)):
        found = cli("certify", EXAMPLES / "photons-pef.json", write(data.tolist()), "--epsilon", 1, "--json").json
        hints = [warning for warning in found["warnings"] if warning.startswith("hint")]
        assert found["counts"] == data.tolist() and (
            [words in hint and "190.4" in hint for hint in hints] == [True] * bool(words)
        )


def test_the_raw_chsh_value_stands_beside_the_fitted_one(cli):
    data = [INPUTS / "f04-nonlocal-counts.csv", "--model", "local"]
    assert (
        cli("rates", *data, "--json").json["raw_chsh"]
        == cli("design", *data, "--beta", 1, "--json").json["raw_chsh"]
        == "2.72"
    )
    assert "2.72 in the raw counts, and 2.72 in the fit" in cli("design", *data).out
    assert cli("rates", *data, "--json").json["chsh"]["upper"] == "2"
    assert cli("rates", "--family", "werner:1", "--model", "ns", "--json").json["raw_chsh"] is None
    found = cli(
        "rates", data[0], "--model", "tsirelson", "--pef", INPUTS / "f06-bare-pef.txt", "--beta", "0.04", "--json"
    )
    assert found.json["log2_p_value"]["upper"].startswith("-29.1358")


@pytest.mark.parametrize(
    ("contents", "kind"),
    [
        ((INPUTS / "f07-conditional.txt").read_text(), None),
        ((INPUTS / "f07-conditional.txt").read_text(), "behaviour"),
        ((INPUTS / "f07-collins-gisin.txt").read_text(), "collins-gisin"),
        ("1 0 0\n0 0.6 0.6\n0 0.6 -0.6", "correlators"),
        (",B0,B1\nA0,0.6,0.6\nA1,0.6,-0.6", "correlators"),
        ({"correlators": [[0.6, 0.6], [0.6, -0.6]]}, None),
    ],
)
def test_a_behaviour_becomes_a_distribution_under_the_nominal_settings(cli, write, contents, kind):
    flags = ["--data-kind", kind] * bool(kind)
    found = cli("rates", write(contents), "--model", "ns", "--inputs", "0.7,0.1,0.1,0.1", *flags, "--json").json
    assert (found["chsh"]["lower"], found["distribution"][0][0], found["warnings"]) == ("2.4", "0.28", [])
    assert "no record of trials" in counts(cli, write(contents), *flags).err


def test_the_short_forms_keep_the_parties_apart(write):
    behaviour = np.array(
        [[[0.5, 0.2], [0.1, 0.2]], [[0.3, 0.4], [0.0, 0.3]], [[0.4, 0.0], [0.2, 0.4]], [[0.1, 0.3], [0.2, 0.4]]]
    )
    files = [
        ("collins-gisin", "1 0.6 0.3\n0.7 0.5 0.3\n0.4 0.4 0.1"),
        ("collins-gisin", ";1;A0;A1\n1;1;0,7;0,4\nB0;0,6;0,5;0,4\nB1;0,3;0,3;0,1"),
        ("correlators", [[1, 0.2, -0.4], [0.4, 0.4, 0.2], [-0.2, 0.6, 0.0]]),
    ]
    for kind, contents in files:
        table = load_data(write(contents), data_format=DataFormat(kind)).table
        assert np.array(table, float).tolist() == behaviour.reshape(4, 4).tolist()
    with pytest.raises(InputError, match="--data-kind collins-gisin or --data-kind correlators"):
        load_data(INPUTS / "f07-collins-gisin.txt")
    with pytest.raises(InputError, match="negative probability"):
        load_data(write("1 0.5 0.5\n0.5 0.9 0.4\n0.5 0.4 0.1"), data_format=DataFormat("collins-gisin"))


def test_count_dictionaries_of_three_parties(write):
    path = write({"000": {"001": 7, "0x6": 2}, "011": {"1 00": 5}})
    table = load_data(path, shape="3,2,2", data_format=DataFormat(bit_order="qiskit")).table
    assert (table[0][4], table[0][3], table[3][1], np.sum(table)) == (7, 2, 5, 14)


def test_the_messages_of_the_analysis_server(cli):
    assert advised(cli("verify", INPUTS / "f13-server-reply.json").err)[0][0] == "--bias"
    assert cli("verify", INPUTS / "f13-server-reply.json", "--bias", 0).status == 0
    request = load_pef(INPUTS / "f13-server-request.json")
    assert (request.model, request.pef.table[3][0]) == (Model.tsirelson(bias="0.001"), Fraction("0.84"))


def test_containers_name_their_parts_and_have_limits(write, monkeypatch):
    def two_sheets(buffer):
        with pandas.ExcelWriter(buffer) as writer:
            for name, table in (("old", ONES), ("Run 2", BASE)):
                pandas.DataFrame(table).to_excel(writer, sheet_name=name)

    files = [saved(two_sheets), saved(np.savez, old=ONES, **{"Run 2": BASE}), saved(savemat, {"old": ONES, "n": BASE})]
    for contents, name in zip(files, ("run 2", "Run 2", "n"), strict=True):
        with pytest.raises(InputError, match=r"several .*'old'.*--sheet"):
            load_data(write(contents))
        assert np.array_equal(load_data(write(contents), data_format=DataFormat(sheet=name)).table, BASE)
        with pytest.raises(InputError, match=r"damaged|no variable"):
            load_data(write(contents[:200]))
    file = load_pef(write(saved(savemat, {"F": np.ones((4, 4)), "beta": 0.5, "bias": 0.25})), model="ns")
    assert (file.pef.beta, file.model.bias) == (0.5, 0.25)
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1000)
    monkeypatch.setattr(limits, "WHOLE_ARRAY_BYTES", 1 << 20)
    large = {"n": np.zeros((10**5, 4))}
    for contents in (files[0], saved(np.savez_compressed, **large), saved(savemat, large, do_compression=True)):
        with pytest.raises(LimitError):
            load_data(write(contents))


def test_what_cddlib_and_lrs_print(write):
    segment, both = {((1, 0),), ((0, 1),)}, (INPUTS / "f11-both-representations.ext").read_text()
    adjacency = "Vertex adjacency\nead_file: Adjacency of generators\nbegin\n 2 2\n 1 1 : 2\n 2 1 : 1\nend\n"
    lrs = (INPUTS / "f11-lrs-cobasis.ext").read_text()
    restarted = "V-representation\nbegin\n***** 3 rational\n 1 1 0\n*overflow possible: restarting\n" + lrs
    for text in (both, both.replace("\nH-rep", f"\n{adjacency}H-rep") + adjacency, lrs, restarted):
        assert set(load_model(write(text), shape="1,2").vertices) == segment
    for text, cause in (
        (both.replace("2 3 rational\n 1 1 0", "1 3 rational"), "different polytopes"),
        (lrs.replace(" 1 0 1\n", "") + "\n*Totals: vertices=2 rays=0", "lrs counted 2"),
        ("*maxoutput 1\n" + lrs, "may be incomplete"),
        (lrs.replace("end", ""), "begin and end"),
    ):
        with pytest.raises(InputError, match=cause):
            load_model(write(text), shape="1,2")


def test_arrays_of_vertices_and_inequalities_in_short_forms(write):
    assert len(set(load_model(INPUTS / "f12-vertices.npy").vertices) & set(Model.local().vertices)) == 2
    document = json.loads((INPUTS / "f12-correlator-inequality.json").read_text())
    with pytest.raises(InputError, match='"form": "correlators"'):
        load_model(write(document))
    cut = set(load_model(write(document | {"form": "correlators"})).vertices)
    ch = {"form": "collins-gisin", "coefficients": [[0, -1, 0], [-1, 1, 1], [0, 1, -1]], "at_most": "1/8"}
    assert len(cut) == 31 and set(load_model(write({"base": "ns", "inequalities": [ch]})).vertices) == cut
    with pytest.raises(InputError, match="needs a base"):
        load_model(write({"base": "behaviours", "inequalities": [ch]}))
