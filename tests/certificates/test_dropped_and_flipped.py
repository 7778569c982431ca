"""Rows that were struck out or never written, and outcomes that a herald flips."""

import h5py
import numpy as np
import pytest

from certificates import DataFormat, load_data
from exact import InputError
from tests.support.laboratory import SEED, SERIES, TRIALS
from tests.support.reference import SHARED
from tests.support.trials import as_csv, counts_of

pytestmark = pytest.mark.usefixtures("as_flags")

LINES = as_csv(TRIALS).splitlines()


def with_lines(changes, separator=","):
    return "".join(changes.get(i, line).replace(",", separator) + "\n" for i, line in enumerate(LINES))


@pytest.mark.parametrize("form", ["#{}", "# {}", "% bad: {}", "//{} # lost", ",,,", " , , , "])
@pytest.mark.parametrize("separator", ",;\t")
def test_struck_out_rows_are_counted(write, form, separator):
    data = load_data(write(with_lines({i: form.format(LINES[i]) for i in range(5, 12_000, 20)}, separator)))
    assert len(data.warnings) == 1
    assert "600 rows are struck out" in data.warnings[0]
    assert "from line 6 on" in data.warnings[0]


@pytest.mark.parametrize("text", ["# realigned at 12:30, by 1, 2 or 3 steps", "", "# x,y,a,b", "# note,,,"])
def test_a_note_or_an_empty_line_is_no_trial(write, text):
    assert not load_data(write(with_lines({70: f"{text}\n{LINES[70]}"}) + ",,,\n" * 9)).warnings


def test_struck_out_rows_stop_the_bits(lab, cli, write):
    write(with_lines({900: ",,,"}), "run.csv")
    for flags in (SERIES, ()):
        run = lab(*flags, "--receipt", f"receipt{len(flags)}.json")
        assert (run.status, "struck out" in run.out) == (1, True)
    assert lab("--despite-doubts").status == 0
    assert "struck out" in cli("check", "receipt.json", "--data", "run.csv").out
    assert cli("check", "receipt.json", "--data", "run.csv", "--no-doubts").status == 1
    certified = cli("certify", "table.json", "run.csv", "--epsilon", "1e-6", "--bits", 99, "-o", "entropy.json")
    assert certified.err.count("struck out") == 1
    assert cli("extract", "entropy.json", "run.csv", "--seed", "seed.bin", "--error", "1e-3", "-o", "e.bin").status == 1


def test_a_cell_that_is_struck_from_a_list_of_counts(write):
    rows = [f"{','.join(f'{cell:04b}')},{10 + cell}" for cell in range(16)]
    assert not load_data(write("\n".join(["x,y,a,b,count", *rows[:4], ",,,,", *rows[4:]]))).warnings
    assert (
        "struck out" in load_data(write("\n".join(["x,y,a,b,count", *rows[:4], "#" + rows[4], *rows[5:]]))).warnings[0]
    )


def test_a_run_that_ends_in_the_fill_value(lab, write):
    filled = np.concatenate([TRIALS[:1000], np.zeros((100, 4), np.uint8)])
    with h5py.File("run.h5", "w") as file:
        file.create_dataset("trials", filled.shape, "u1")[:1000] = TRIALS[:1000]
    for source in ("run.h5", write(as_csv(filled), "run.csv"), filled):
        assert "trials are all alike" in load_data(source).warnings[0]
    run = lab()
    assert (run.status, "all alike" in run.out + run.err) == (1, True)


def test_a_block_that_ends_within_the_fill_value(lab, write):
    """It is judged before the end of the file has shown."""
    first = lab("--bits", 64, "--json").json["trials"]
    write(as_csv(np.concatenate([TRIALS[: first - 40], np.zeros((60, 4), np.uint8), TRIALS[first:]])), "run.csv")
    run = lab("--bits", 64, "--receipt", "other.json", "-o", "other.bin")
    assert (run.status, "all alike" in run.out) == (1, True)


def heralded(**more):
    state = np.random.default_rng(5).integers(0, 2, len(TRIALS))
    x, y, a, b = TRIALS.T
    return {"state": np.array(["Psi-", "Psi+"])[state], "SA": x + 1, "SB": y + 1, "a": a ^ (state & x), "b": b} | more


@pytest.mark.parametrize(
    "flips",
    [
        ["a:state=psi+,x=2"],
        ["A: SA=2, state=Psi+"],
        ["a:state=psi+", "a:state=psi+,x=1"],
        ["a:x=2", "a:state=psi-,x=2"],
    ],
)
def test_flips_restore_the_run(flips):
    data = load_data(heralded(), data_format=DataFormat(flip=flips))
    assert list(map(list, data.table)) == counts_of(TRIALS)
    assert data.note.count("flipped a in the") == len(flips)
    assert not data.warnings


@pytest.mark.parametrize(
    ("flips", "cause"),
    [
        (["a:y=1"], "feign"),
        (["a:SB=1"], "feign"),
        (["a:b=1"], "feign"),
        (["a:a=1"], "feign"),
        (["b:state=psi+,x=1"], "feign"),
        (["x:state=psi+"], "two outcomes of a or b"),
        (["a:state"], "a column and its value"),
        (["a:kind=1"], "does not have"),
        (["a:x=0"], "the setting 0"),
        (["a:state=phi"], "no row meets"),
        (["a:x=1", "a:x=1"], "twice"),
    ],
)
def test_flips_that_are_refused(flips, cause):
    with pytest.raises(InputError, match=cause):
        load_data(heralded(), data_format=DataFormat(flip=flips))


@pytest.mark.parametrize("copy", [TRIALS[:, 1], TRIALS[:, 3], TRIALS[:, 2] ^ TRIALS[:, 3]])
def test_a_copy_of_a_setting_or_outcome_is_no_herald(copy):
    columns = dict(zip("xyab", TRIALS.T, strict=True)) | {"flag": copy}
    assert "no herald" in load_data(columns, data_format=DataFormat(flip=["a:flag=1,x=1"])).warnings[0]


def test_a_table_cannot_be_flipped():
    with pytest.raises(InputError, match="--flip is for"):
        load_data(np.array(counts_of(TRIALS)), data_format=DataFormat(flip=["a:x=1"]))


def test_bits_from_the_atoms_of_munich(cli, write):
    """W. Rosenfeld et al., Phys. Rev. Lett. 119, 010402 (2017)."""
    if not (trials := SHARED / "published" / "munich" / "trials.csv").exists():
        pytest.skip("the published trials are not in ../shared/published")
    write(SEED, "seed.bin")
    plan = ("--family", "werner:chsh=2.2", "--model", "quantum", "--trials", 10201, "--error", "0.001")
    assert cli("design", *plan, "-o", "table.json").status == 0
    flip, files = ("--flip", "a:state=psi-,x=1", "--flip", "b"), ("--seed", "seed.bin", "--receipt", "receipt.json")
    assert cli("generate", "table.json", trials, *files[:3], "unflipped.json", "-o", "none.bin").status == 1
    block = cli("generate", "table.json", trials, *flip, *files, "-o", "bits.bin", "--json").json
    assert (block["bits"], block["side_information"], block["warnings"]) == (1160, "quantum", [])
    again = cli(
        "check", "receipt.json", "--data", trials, *flip, *files[:2], "--output-file", "bits.bin", "--no-doubts"
    )
    assert again.status == 0
    assert cli("check", "receipt.json", "--data", trials).status == 1
