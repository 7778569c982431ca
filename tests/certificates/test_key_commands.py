"""`pefcert key`, as a laboratory would use it and as a careless user would."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix

from certificates import hash_key, issue, key_checker, load_pef, save
from exact import InputError
from exact.extractors.toeplitz import toeplitz
from tests.support.keys import LOOSE_FIELDS, counts_of, length, made_trials, write_trials
from tests.support.reference import EXAMPLES, INPUTS, ROOT

ROWS = made_trials(16_000)
TERMS = ("--disclosed", 3400, "--error", "1e-10")


@pytest.fixture
def desk(cli):
    Path("table.json").write_text(json.dumps(LOOSE_FIELDS))
    Path("seed").write_bytes(np.random.default_rng(5).bytes(4000))
    np.packbits(ROWS[:, 2]).tofile("raw.bin")
    save(issue(length()), "length.json")
    write_trials(ROWS)
    return cli


def test_every_form_of_the_data_gives_one_certificate(desk):
    frame = pd.DataFrame(ROWS, columns=list("xyab"))
    frame.value_counts().reset_index().to_csv("counts.csv", index=False)
    frame.assign(x=frame.x.map({0: 0, 1: 90}), y=frame.y.map({0: 45, 1: 135, 2: 0})).to_csv("angles.csv", index=False)
    write_trials(np.insert(ROWS, np.arange(0, 16_000, 3), [1, 2, 0, 1], axis=0), "left-out.csv")
    counts, key_trials = counts_of(ROWS)
    np.savetxt("tests.txt", counts, "%d")
    write_trials(ROWS[ROWS[:, 1] < 2], "tests.csv")
    for data in (
        *([name] for name in ("run.csv", "counts.csv", "left-out.csv")),
        ["angles.csv", "--settings", "0,90;45,135,0"],
        *([name, "--key-trials", key_trials] for name in ("tests.txt", "tests.csv")),
    ):
        found = desk("key", "length", "table.json", *data, *TERMS, "-o", "own.json", "--json")
        assert found.err == ""
        assert (found.status, found.json["bits"], found.json["warnings"]) == (0, length().bits, []), data
        assert Path("own.json").read_bytes() == Path("length.json").read_bytes()


def test_data_that_are_not_what_the_flags_say(desk):
    np.savetxt("tests.txt", counts_of(ROWS)[0], "%d")
    write_trials(ROWS[ROWS[:, 1] < 2], "tests.csv")
    write_trials(ROWS[:, [1, 0, 3, 2]], "swapped.csv")
    for data, words in (
        (["tests.txt"], "--key-trials"),
        (["tests.csv"], "--key-trials"),
        (["run.csv", "--key-trials", 5], "leave out --key-trials"),
        (["swapped.csv"], "only Bob's setting y"),
    ):
        found = desk("key", "length", "table.json", *data, *TERMS)
        assert found.status == 2 and words in found.err
    assert "no key table" in desk("key", "length", EXAMPLES / "made-table.json", "run.csv", *TERMS).err


def test_runs_that_give_no_key(desk):
    write_trials(np.vstack([ROWS, ROWS]), "twice.csv")
    write_trials(ROWS[np.argsort(ROWS[:, 1] == 2, kind="stable")], "tests-first.csv")
    write_trials(ROWS[(ROWS[:, 1] == 2) | ((ROWS[:, 0] & ROWS[:, 1]) == ROWS[:, 2] ^ ROWS[:, 3])], "wins.csv")
    lines = Path("run.csv").read_text().splitlines()
    Path("struck.csv").write_text("\n".join(f"#{line}" if i % 50 == 7 else line for i, line in enumerate(lines)))
    for data in (["twice.csv"], ["run.csv", "run.csv"], ["tests-first.csv"], ["wins.csv"], ["struck.csv"]):
        found = desk("key", "length", "table.json", *data, *TERMS, "-o", "none.json")
        assert found.status == 1 and found.out.startswith("rejected") and not Path("none.json").exists(), data
    assert desk("key", "length", "table.json", "struck.csv", *TERMS, "--despite-doubts").status == 0


def test_a_design_is_kept_off_its_calibration(desk):
    terms = ("--trials", 16_000, "--test-share", "0.25", "--beta", "0.01", *TERMS)
    found = desk("key", "design", "run.csv", *terms, "-o", "design.json", "--json").json
    assert found["verdict"] == "proved" and found["key_bits"] > 0 and found["test_share"] == "0.25"
    assert desk("verify", "design.json").status == desk("check", "design.json").status == 0
    write_trials(np.vstack([made_trials(5000, seed=2), ROWS[3000:]]), "overlap.csv")
    pd.DataFrame(ROWS[9:], columns=list("xyab")).value_counts().reset_index().to_csv("counts.csv", index=False)
    for name in ("run.csv", "overlap.csv", "counts.csv"):
        assert "designed on these very data" in desk("key", "length", "design.json", name, *TERMS).err
    later = write_trials(made_trials(16_000, seed=3), "later.csv")
    assert desk("key", "length", "design.json", later, *TERMS, "-o", "later.json").status == 0
    assert "calibration" not in Path("later.json").read_text()
    assert [desk("check", name, "--pef", "design.json").status for name in ("later.json", "length.json")] == [0, 1]
    alone = [sys.executable, "-I", "-S", key_checker.__file__, "--pef", "design.json"]
    assert [
        subprocess.run([*alone, name], capture_output=True).returncode for name in ("later.json", "length.json")
    ] == [0, 1]


def test_a_key_table_is_no_qef(desk):
    desk("verify", "table.json", "-o", "proved.json")
    Path("inputs.json").write_text(json.dumps(LOOSE_FIELDS | {"test_share": None, "inputs": ["1/16"] * 4 + ["3/4"]}))
    Path("half.json").write_text(json.dumps(LOOSE_FIELDS | {"test_share": None}))
    made = EXAMPLES / "made-trials.csv"
    for table in ("table.json", "inputs.json", "half.json", "proved.json", "length.json"):
        with pytest.raises(InputError, match="key table"):
            load_pef(table, model="quantum")
        for command in (
            ("certify", table, made, "--epsilon", "0.1"),
            ("generate", table, made, "--seed", "seed", "-o", "bits", "--receipt", "receipt"),
            ("review", made, "--pef", table, "--bits", 1, "--epsilon", "0.1"),
            ("design", made, "--compare", table),
            ("verify", table, "--model", "tsirelson"),
            ("verify", table, "--bias", "0.1"),
        ):
            assert desk(*command).status == 2, command
    assert desk("verify", "inputs.json").status == 0 and desk("check", "proved.json", "--model", "quantum").status == 1
    assert desk("extract", "length.json", made, "--seed", "seed", "--error", "0.1", "-o", "bits").status == 1
    assert desk("export-coq", "length.json", "-o", "coq").status == 2
    assert desk("report", "proved.json", "length.json", "-o", "page.html").status == 0
    assert desk("key", "hash", "proved.json", "raw.bin", "--seed", "seed", "-o", "key").status == 1


def test_a_label_called_key_leaves_a_pef_as_it_was(cli):
    Path("pef.json").write_text(json.dumps(json.loads((EXAMPLES / "photons-pef.json").read_text()) | {"key": "nist"}))
    assert cli("verify", "pef.json").status == 0


def test_a_key_table_is_refuted_and_repaired(desk):
    Path("high.json").write_text(json.dumps(LOOSE_FIELDS | {"key": "1.008"}))
    assert desk("verify", "high.json", "--tolerance", "1e-3", "-o", "refuted.json").status == 1
    assert desk("check", "refuted.json", "--json").json["verdict"] == "refuted"
    assert desk("verify", "high.json", "--tolerance", "1e-3", "--repair", "--json").json["repaired"]


def test_the_refusal_of_a_third_setting_names_the_way(cli):
    path = INPUTS / "t06-key-setting.csv"
    refusal = cli("design", path, "--model", "quantum", "--beta", "0.01").err
    assert "--shape 2,3,2" in refusal and "`pefcert key`" in refusal
    Path("table.json").write_text(json.dumps(LOOSE_FIELDS | {"test_share": "0.5", "key": 1}))
    found = cli("key", "length", "table.json", path, *TERMS, "--json").json
    assert (np.sum(found["counts"]), found["key_trials"], found["bits"]) == (607, 593, 0)


def test_the_key_is_the_toeplitz_hash_of_the_string_in_any_form(desk):
    bits = length().bits
    wanted = toeplitz(Path("raw.bin").read_bytes(), 16_000, Path("seed").read_bytes(), bits)
    ROWS[:, 2].tofile("bits")
    Path("01").write_text("\r\n".join(map(str, ROWS[:, 2])), "utf-16")
    for raw, form in (("raw.bin", "raw"), ("bits", "bits"), ("01", "01")):
        found = desk("key", "hash", "length.json", raw, "--raw-format", form, "--seed", "seed", "-o", "key")
        assert found.status == 0 and "authenticated" in found.out and Path("key").read_bytes() == wanted
    assert len(wanted) == -(-bits // 8) and os.stat("key").st_mode & 0o77 == 0


def test_no_key_comes_from_a_wrong_string_or_goes_to_a_wrong_place(desk):
    def hashed(raw="raw.bin", output="key", seed="seed"):
        return desk("key", "hash", "length.json", raw, "--seed", seed, "-o", output)

    ROWS[:, 2].tofile("bits")
    assert "--raw-format bits" in hashed("bits").err
    Path("short").write_bytes(Path("raw.bin").read_bytes()[:-1])
    Path("zeros").write_bytes(bytes(2000))
    np.packbits(np.sort(ROWS[:, 2])).tofile("sorted")
    assert [hashed(name).status for name in ("short", "zeros", "sorted")] == [2, 1, 1]
    assert [hashed(output=name).status for name in ("-", "raw.bin", "seed", "length.json", "/dev/null")] == [2] * 5
    assert [hashed(seed=name).status for name in ("raw.bin", "zeros")] == [2, 2]
    document = json.loads(Path("length.json").read_text())
    document["claim"]["bits"] += 1
    assert hash_key(document, "raw.bin", "key", seed="seed").verdict == "rejected" and not Path("key").exists()


def test_every_other_verdict_says_whose_outcomes_it_is_about(cli):
    table, trials = EXAMPLES / "made-table.json", EXAMPLES / "made-trials.csv"
    for command in (
        ("design", trials, "--model", "tsirelson", "--output-bits", 64),
        ("generate", table, trials, "--seed", "/dev/urandom", "-o", "a", "--receipt", "receipt.json"),
        ("certify", table, trials, "--bits", 64, "--epsilon", "0.01", "-o", "entropy.json"),
        ("extract", "entropy.json", trials, "--seed", "/dev/urandom", "--error", "0.01", "-o", "b"),
        ("review", trials, "--pef", table, "--rounded", "exact", "--bits", 64, "--epsilon", "0.01"),
        ("rates", trials, "--model", "tsirelson"),
        ("check", "receipt.json"),
        ("check", "entropy.json"),
    ):
        assert "all parties' outcomes" in " ".join(cli(*command).out.split()), command


def test_the_examples_belong_together(cli):
    files = EXAMPLES / "made-key-table.json", EXAMPLES / "made-key-trials.csv.gz"
    stored = json.loads((EXAMPLES / "made-key-length.json").read_text())["claim"]
    assert cli("key", "length", *files, *TERMS, "--json").json["bits"] == stored["bits"]
    assert cli("check", *(ROOT / "tests/frozen/pefcert-4").glob("key-[lt]*")).status == 0


def _checks(rows, columns, generator):
    """A random parity-check matrix with three ones in each column."""
    places = np.concatenate([generator.permutation(columns) % rows for _ in range(3)])
    matrix = csr_matrix((np.ones(3 * columns, np.uint8), (places, np.tile(np.arange(columns), 3))))
    matrix.data %= 2
    matrix.eliminate_zeros()
    return matrix


@pytest.mark.slow
def test_from_made_trials_through_error_correction_to_two_equal_keys(cli):
    ldpc, generator, trials = pytest.importorskip("ldpc"), np.random.default_rng(1), 100_000
    calibration = write_trials(made_trials(40_000, share=0.5, chsh=2.75, seed=1), "calibration.csv")
    plan = ("--trials", trials, "--qber", "0.01", "--efficiency", "1.7", "--error", "1e-10")
    design = cli("key", "design", calibration, *plan, "-o", "table.json", "--json").json
    x, y, a, b = made_trials(trials, float(design["test_share"]), 2.75, 0.01, seed=2).T
    checks = _checks(design["disclosed"] - 64, trials, generator)
    # Alice sends her syndrome. Bob's guess at her outcome is his own, or its opposite for x = y = 1.
    syndrome, guess = checks @ a % 2, b ^ (x & (y == 1))
    decoder = ldpc.BpDecoder(checks, error_channel=np.where(y == 2, 0.01, 0.156).tolist(), max_iter=200, bp_method="ps")
    corrected = guess ^ decoder.decode((syndrome ^ checks @ guess % 2).astype(np.uint8)).astype(np.uint8)
    strings, public = [np.packbits(own).tobytes() for own in (a, corrected)], generator.bytes(trials // 8 + 8)
    assert (a != guess).sum() > 1000 and len({toeplitz(own, trials, public, 64) for own in strings}) == 1
    run = write_trials(np.stack([x, y, corrected, b], axis=1))
    terms = ("--disclosed", design["disclosed"], "--error", "1e-10")
    found = cli("key", "length", "table.json", run, *terms, "-o", "length.json", "--json").json
    assert found["bits"] > 10_000 and found["warnings"] == []
    Path("seed").write_bytes(generator.bytes(trials // 4))
    for name, string in zip(("alice", "bob"), strings, strict=True):
        Path(name).write_bytes(string)
        assert cli("key", "hash", "length.json", name, "--seed", "seed", "-o", f"{name}.key").status == 0
    assert Path("alice.key").read_bytes() == Path("bob.key").read_bytes()
    assert os.path.getsize("bob.key") == -(-found["bits"] // 8)
