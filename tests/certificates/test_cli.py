import errno
import hashlib
import io
import json
import os
import signal
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import pytest

from certificates import checker
from certificates.cli import console
from certificates.cli.main import COMMANDS
from tests.support.reference import EXAMPLES, ONES, PHOTON_COUNTS

PEF, PHOTONS, COUNTS = (EXAMPLES / name for name in ("curby-28297.json", "photons-pef.json", "photons-counts.csv"))
PEFCERT = [sys.executable, "-m", "certificates"]
GOAL = ["--bits", 200, "--epsilon", "2^-20"]


@pytest.fixture
def lab(cli):
    """A PEF, and two files of trials that it was not designed on."""
    cli("design", "--family", "werner:0.9", "--model", "tsirelson", "--beta", "0.05", "-o", "pef.json")
    for seed, name in enumerate(("a.csv", "b.npy.gz")):
        assert cli("simulate", "--family", "werner:0.9", "--trials", 4000, "--seed", seed, "-o", name).status == 0
    return cli


def test_verify_proves_refutes_and_repairs(cli):
    proved, refuted = cli("verify", PEF, "-o", "c.json"), cli("verify", PEF, "--model", "ns", "--json")
    assert proved.status == 0 and proved.out.startswith("proved") and "margin: 1.37e-16" in proved.out
    assert refuted.status == 1 and "PR box" in refuted.json["witness"]["description"]
    assert Fraction(refuted.json["witness"]["value"]["lower"]) > 1 > Fraction(refuted.json["safe_scale"])
    repaired = cli("verify", PEF, "--model", "ns", "--repair", "-o", "c.json")
    assert repaired.status == 0 and "differs from the one given" in repaired.out
    assert cli("check", "c.json", "--model", "ns", "--bias", "0.001").status == 0


def test_a_verdict_that_depends_on_the_reading_of_decimals_is_flagged(cli, write):
    path = write({"pef": [[1.1] * 4, [0.9] * 4, *ONES[2:]], "beta": 1, "model": "ns"})
    written, doubles = cli("verify", path), cli("verify", path, "--floats", "binary64")
    assert (written.status, doubles.status) == (0, 1)
    assert "as doubles the table is refuted" in written.err and "as written the table is proved" in doubles.err


def test_undecided_exits_3_and_writes_nothing(cli, write, monkeypatch):
    monkeypatch.setattr("exact.limits.PRECISION", 160)
    run = cli(
        "verify", write([["1." + "0" * 59 + "1"] * 4] * 4), "--model", "ns", "--beta", 1, "-o", "c.json", "--json"
    )
    assert (run.status, run.json["verdict"], os.path.exists("c.json")) == (3, "undecided", False)


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["frobnicate"],
        ["verify"],
        ["verify", "missing.json"],
        ["verify", "."],
        ["verify", PEF, "--beta", "0"],
        ["verify", PEF, "--bias", "0.5"],
        ["verify", PEF, "--inputs", "0.3,0.3,0.3,0.3"],
        ["verify", PEF, "--model", "classical"],
        ["verify", PEF, "--bias", "0", "--inputs", "1,0,0,0"],
        ["verify", PEF, "--beta", "1e999999999"],
        ["certify", PHOTONS, COUNTS],
        ["certify", PHOTONS, COUNTS, "--epsilon", "2"],
        ["certify", PHOTONS, COUNTS, *GOAL, "--stop-early"],
        ["certify", PHOTONS, COUNTS, *GOAL, "--max-trials", "9"],
        ["certify", PHOTONS, COUNTS, *GOAL, "--stop-early", "--max-trials", "1e9"],
        ["certify", PHOTONS, COUNTS, *GOAL, "--segment", PEF, COUNTS],
        ["certify", PHOTONS, COUNTS, *GOAL, "--segment", PHOTONS],
        ["design", COUNTS, "--beta", "1"],
        ["design", "--model", "ns", "--beta", "1"],
        ["audit"],
        ["audit", PEF],
        ["vertices", "--model", "ns", "--shape", "9,9,9"],
        ["export-coq", PEF],
        ["report", "missing.json"],
        ["simulate", "--family", "werner:1", "--trials", "0", "--seed", "1"],
    ],
    ids=lambda arguments: " ".join(os.path.basename(str(argument)) for argument in arguments),
)
def test_bad_input_gives_one_message_and_no_output(cli, arguments):
    run = cli(*arguments, "-o", "out.json", "--json")
    assert (run.status, run.out, run.err.count("\n"), os.listdir()) == (2, "", 1, [])
    assert run.err.startswith("pefcert: error: ")


def test_an_input_is_never_replaced(cli):
    Path("model.json").write_text(json.dumps({"base": "ns"}))
    Path("pef.json").write_text(json.dumps({"pef": ONES, "beta": 1, "model": "model.json"}))
    os.symlink("pef.json", "link.json")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for output in ("pef.json", "./link.json", "model.json"):
        assert "an input file" in cli("verify", "pef.json", "-o", output).err
    assert "an input file" in cli("report", "pef.json", "-o", "pef.json").err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("fault", "status"), [(OSError(errno.ENOSPC, "No space left on device"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_failed_write_leaves_the_older_certificate(cli, monkeypatch, fault, status):
    def fail(descriptor):
        raise fault

    Path("c.json").write_text("older")
    monkeypatch.setattr(os, "fsync", fail)
    run = cli("verify", PEF, "-o", "c.json")
    assert (run.status, run.out, os.listdir(), Path("c.json").read_text()) == (status, "", ["c.json"], "older")


def test_a_private_certificate_stays_private_and_unwritable_places_are_named(cli):
    Path("c.json").touch(0o600)
    assert cli("verify", PEF, "-o", "c.json").status == 0 and os.stat("c.json").st_mode & 0o777 == 0o600
    assert all(
        "cannot be written" in cli("verify", PEF, "-o", path).err for path in ("no/such/c.json", "c.json/c.json")
    )


def test_a_closed_pipe_and_a_full_output_give_no_traceback():
    read, write = os.pipe()
    os.close(read)
    closed = subprocess.run([*PEFCERT, "vertices", "--model", "ns"], stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert (closed.returncode, closed.stderr) == (141, b"")
    if os.path.exists("/dev/full"):
        with open("/dev/full", "w") as device:
            full = subprocess.run([*PEFCERT, "verify", PEF], stdout=device, stderr=subprocess.PIPE, text=True)
        assert (full.returncode, full.stderr.count("\n")) == (2, 1)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_gives_no_traceback(tmp_path, number):
    command = [*PEFCERT, "certify", PHOTONS, "-", "--epsilon", "1", "-o", tmp_path / "c.json"]
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        child.stdin.write(b"x,y,a,b\n" + b"0,0,0,0\n" * 10**6)
        child.stdin.flush()
        child.send_signal(number)
        error = child.communicate()[1]
    assert child.returncode == 130 and b"Traceback" not in error and not os.listdir(tmp_path)


def test_text_from_files_cannot_drive_the_terminal(cli, write):
    runs = [
        cli("check", write({"format": "\x1b[2J"}, "\x1b[31m\nproved")),
        cli("verify", write("\x1b[2J 1 1 1\n" * 4), "--model", "ns"),
    ]
    assert not any("\x1b" in run.out + run.err or "\nproved" in run.out for run in runs)


def test_check_takes_many_files_and_reports_the_worst(cli, write):
    cli("verify", PEF, "-o", "good.json")
    run = cli("check", "good.json", "missing.json", write({}), "--json")
    assert (run.status, [json.loads(line).get("verdict") for line in run.out.splitlines()]) == (
        1,
        ["proved", None, "rejected"],
    )
    assert cli("check", "good.json", "missing.json").status == 2


def test_vertices_stored_and_enumerated(cli):
    stored = cli("vertices", "--model", "tsirelson", "--json").json
    assert stored["count"] == 80 and stored == cli("vertices", "--model", "tsirelson", "--enumerate", "--json").json
    assert {"rational": "-0.5", "sqrt2": "0.5"} in stored["vertices"][-1][0]


def test_certify_reads_standard_input_and_hashes_it(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(COUNTS.read_bytes())))
    found = cli("certify", PHOTONS, "-", "--epsilon", "2^-64", "--json").json
    assert (found["counts"], found["target_bits"], found["data_sha256"]) == (
        PHOTON_COUNTS,
        None,
        [hashlib.sha256(COUNTS.read_bytes()).hexdigest()],
    )
    assert "no min-entropy bound" in cli("certify", PHOTONS, COUNTS, "--epsilon", "2^-64").out
    assert "counted twice" in cli("certify", PHOTONS, COUNTS, COUNTS, "--epsilon", 1).err


@pytest.mark.parametrize(
    ("flags", "segments", "stops"),
    [
        (["b.npy.gz"], 1, False),
        (["b.npy.gz", "--stop-early", "--max-trials", 7000], 1, True),
        (["--segment", "pef.json", "b.npy.gz"], 2, False),
        (["b.npy.gz", "--adaptive", "--block", 1500], 6, False),
    ],
)
def test_a_run_is_certified_and_recounted(lab, flags, segments, stops):
    found = lab("certify", "pef.json", "a.csv", *flags, *GOAL, "-o", "e.json", "--json").json
    assert (found["verdict"], found["segments"], found["trials"] < 8000) == ("proved", segments, stops)
    assert lab("check", "e.json", "--min-bits", 200, "--data", "a.csv", "b.npy.gz").status == 0
    assert "SHA-256" in lab("check", "e.json", "--data", "b.npy.gz", "a.csv").out
    assert lab("check", "e.json", "--min-bits", 201).status == 1


def test_without_a_hash_the_counts_are_still_recounted(lab):
    lab("certify", "pef.json", "a.csv", *GOAL, "--no-hash", "-o", "e.json")
    assert "sha256" not in Path("e.json").read_text() and lab("check", "e.json", "--data", "a.csv").status == 0
    assert "do not give the certificate's counts" in lab("check", "e.json", "--data", "b.npy.gz").out
    assert "4000 trials that the certificate leaves out" in lab("check", "e.json", "--data", "a.csv", "b.npy.gz").out


def test_a_missed_target_writes_no_certificate(lab):
    run = lab("certify", "pef.json", "a.csv", "--bits", 9000, "--epsilon", "0.1", "-o", "e.json")
    assert (run.status, run.out[:9], os.path.exists("e.json")) == (1, "rejected:", False)


def test_the_data_of_a_design_are_refused_in_any_format(lab):
    lab("design", "a.csv", "b.npy.gz", "--model", "tsirelson", "--beta", "0.05", "-o", "fitted.json")
    for seed, name in ((0, "a.b64"), (2, "fresh.tsv")):
        lab("simulate", "--family", "werner:0.9", "--trials", 4000, "--seed", seed, "-o", name)
    for data in (["a.csv"], ["fresh.tsv", "a.b64"], ["b.npy.gz", "--adaptive"]):
        assert "designed on these very data" in lab("certify", "fitted.json", *data, *GOAL).err
    assert "designed on these very data" in lab("rates", "a.csv", "--model", "tsirelson", "--pef", "fitted.json").err
    assert lab("certify", "fitted.json", "fresh.tsv", *GOAL).status == 0
    assert lab("certify", "pef.json", "a.csv", "--segment", "fitted.json", "fresh.tsv", *GOAL).status == 0
    assert lab("certify", "fitted.json", "fresh.tsv", "--segment", "pef.json", "a.csv", *GOAL).status == 2


def test_design_says_when_there_is_no_randomness_and_when_a_compared_table_is_invalid(cli):
    assert "no randomness can be certified" in cli("design", "--family", "werner:0.7", "--model", "ns", *GOAL).out
    run = cli("design", COUNTS, "--compare", PHOTONS, "--model", "ns")
    assert run.status == 1 and run.out.startswith("refuted")


def test_rates_bounds_the_p_value_with_a_given_pef(cli):
    found = cli("rates", COUNTS, "--model", "tsirelson", "--pef", PHOTONS, "--json").json
    assert "verdict" not in found and found["log2_p_value"]["upper"].startswith("-190.4242473")


def test_the_papers_numbers_and_figures(cli):
    found = cli("paper", "-o", "figures", "--json").json
    printed = [(Decimal(n["paper"]), n["ours"]["lower"]) for n in found["numbers"] if "." in n["paper"]]
    assert len(printed) == 11
    assert all(abs(Decimal(ours) - paper) < Decimal(10) ** paper.as_tuple().exponent for paper, ours in printed)
    assert [Path(path).read_bytes()[1:4] for path in found["files"]] == [b"PNG"] * 3


@pytest.mark.parametrize("terminal", [False, True])
def test_long_work_shows_a_bar_on_a_terminal_and_plain_lines_elsewhere(lab, monkeypatch, terminal):
    for name in ("_QUIET_SECONDS", "_LINE_SECONDS"):
        monkeypatch.setattr(console, name, 0)
    monkeypatch.setattr("certificates.files.streams.BLOCK", 1000)
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    run = lab("certify", "pef.json", "a.csv", *GOAL, "--json")
    assert run.json["verdict"] == "proved" and ("%|" in run.err) == ("\r" in run.err) == terminal
    assert terminal or "pefcert: progress: a.csv: 49%\n" in run.err


@pytest.mark.parametrize("command", COMMANDS)
def test_each_help_has_an_example_that_runs(cli, capsys, command):
    os.symlink(EXAMPLES, "examples")
    cli("verify", PEF, "-o", "certificate.json")
    with pytest.raises(SystemExit):
        cli(command, "--help")
    program, *arguments = capsys.readouterr().out.partition("example:")[2].split()
    assert (program, " ".join(arguments).startswith(command), cli(*arguments).status) == ("pefcert", True, 0)


def test_an_unforeseen_error_is_never_a_rejection(cli, monkeypatch, capsys):
    cli("verify", PEF, "-o", "certificate.json")
    monkeypatch.delenv("PEFCERT_TRACEBACK")
    monkeypatch.setattr(checker, "accepted", lambda *_: {}["missing"])
    run = cli("check", "certificate.json")
    assert run.status == 2 and "pefcert has failed (KeyError" in run.err and not run.out
    with pytest.raises(SystemExit) as exit_:
        checker.main(["certificate.json"])
    assert exit_.value.code == 2 and "has failed" in capsys.readouterr().err


def test_what_differs_on_windows(cli, monkeypatch):
    monkeypatch.setattr("certificates.files.output._HAS_MODES", False)
    made = [EXAMPLES / "made-trials.csv", "--seed", "/dev/urandom"]
    assert (
        "as readable as its folder"
        in cli("generate", EXAMPLES / "made-table.json", *made, "-o", "a", "--receipt", "r").err
    )
    assert (
        "as readable as its folder"
        in cli("extract", EXAMPLES / "made-entropy.json", *made, "-o", "b", "--error", "0.1").err
    )
    monkeypatch.setattr("certificates.cli.audit.sys", SimpleNamespace(platform="win32"))
    assert "from 1 to 61" in cli("audit", PEF, "--jobs", 62).err
