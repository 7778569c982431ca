"""A run that keeps a log: going on after any stop, its seed, and its checker."""

import hashlib
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from certificates import Policy, check, export_coq, issue, limits, report, save
from certificates.tasks import log_file
from exact import Model, design
from tests.support.laboratory import PEFCERT, SEED, SERIES, TRIALS, blocks_of, reference
from tests.support.logs import lines_of
from tests.support.reference import PHOTON_COUNTS, ROOT
from tests.support.trials import BRIGHT, as_csv, made

LOGGED = ("-o", "bits.bin", "--log", "log.jsonl")
LATER = made(9000, 2, BRIGHT)


@pytest.fixture
def service(lab, cli, write):
    def run(trials, *flags, seed="seed.bin", new=True):
        data = write(as_csv(trials), f"run{len(list(Path().glob('run*.csv')))}.csv")
        return cli("generate", "table.json", data, "--seed", seed, *LOGGED, *SERIES, *["--continue"] * new, *flags)

    return run


def blocks():
    return [line for line in lines_of(Path("log.jsonl").read_bytes()) if line.get("type") == "block"]


def fully_checked(*data, seed="seed.bin"):
    return check("log.jsonl", data=data, seed=seed, output="bits.bin")


def test_a_log_gives_the_bits_of_a_receipt(service):
    run = service(TRIALS)
    assert Path("bits.bin").read_bytes() == reference(TRIALS)
    assert hashlib.sha256(Path("log.jsonl").read_bytes().splitlines()[-1]).hexdigest() in run.out
    assert fully_checked("run1.csv").kind == "log"
    assert report(["log.jsonl"], "page.html")[0]
    assert export_coq("log.jsonl", "coq").theorems


def test_it_only_grows_and_counts_each_abandoned_block(service, write):
    service(TRIALS)
    before, bits = Path("log.jsonl").read_bytes(), Path("bits.bin").read_bytes()
    assert service(LATER).status == 0
    assert Path("log.jsonl").read_bytes().startswith(before)
    assert Path("bits.bin").read_bytes().startswith(bits)
    total = Fraction(len(blocks()) + 2, 2**20)
    assert check("log.jsonl", Policy(max_total_error=total))
    assert not check("log.jsonl", Policy(max_total_error=total - Fraction(1, 2**30)))
    assert fully_checked("run1.csv", "run2.csv")
    assert fully_checked(write(as_csv(np.concatenate([TRIALS, LATER]))))
    assert not fully_checked("run1.csv")
    assert not fully_checked("run2.csv", "run1.csv")


def test_starts_are_found_in_their_files_without_hashes(service):
    for seed in range(5):
        assert service(made(5000, seed, BRIGHT), "--no-hash").status == 0
    assert fully_checked(*(f"run{number}.csv" for number in range(1, 6)))


def test_without_continue_the_blocks_are_found_again(service):
    service(TRIALS[:7000], new=False)
    assert service(TRIALS, new=False).status == 0
    assert Path("bits.bin").read_bytes() == reference(TRIALS)
    service(LATER[:5000])
    assert service(np.concatenate([TRIALS, LATER]), new=False).status == 0
    assert fully_checked("run4.csv")
    assert "give --continue" in service(made(9000, 3, BRIGHT), new=False).err


@pytest.mark.parametrize("start", [0, 1, 777, 5000, 10_000])
def test_covered_trials_give_no_bits_again(service, start):
    service(TRIALS)
    bits = Path("bits.bin").read_bytes()
    for trials in (np.concatenate([TRIALS[start:], LATER]), np.concatenate([LATER[:333], TRIALS[start:]])):
        run = service(trials)
        assert (run.status, "covered some of these trials" in run.err) == (2, True)
    assert Path("bits.bin").read_bytes() == bits
    assert service(LATER).status == 0


def test_a_start_reads_only_the_end(service, monkeypatch):
    monkeypatch.setattr(limits, "REMEMBERED_BLOCKS", 2)
    monkeypatch.setattr(log_file, "_TALLY_EVERY", 2)
    service(TRIALS)
    text = Path("log.jsonl").read_bytes()
    Path("log.jsonl").write_bytes(text.replace(b'"ending": "full"', b'"ending": "FULL"', 1))
    assert service(LATER).status == 0
    assert not check("log.jsonl")
    Path("log.jsonl").write_bytes(text + Path("log.jsonl").read_bytes()[len(text) :])
    assert fully_checked("run1.csv", "run2.csv")


def test_the_terms_are_fixed_before_the_first_trial(service, cli):
    assert cli("generate", "table.json", "missing.csv", "--seed", "seed.bin", *LOGGED, *SERIES).status == 2
    assert check("log.jsonl")
    for flags in (("--error", "0.001"), ("--reuse-seed",), ("--flip", "b"), ("--no-hash",)):
        assert f"differs in {flags[0]}" in service(TRIALS, *flags).err


def test_where_and_flip_are_on_record(cli, lab, write):
    rows = np.column_stack([TRIALS ^ [0, 0, 0, 1], np.arange(len(TRIALS)) % 5 > 0])
    flags = ("--where", "ready=1", "--flip", "b")
    run = cli(
        "generate", "table.json", write(as_csv(rows, "x,y,a,b,ready")), "--seed", "seed.bin", *LOGGED, *SERIES, *flags
    )
    assert run.status == 0
    assert "'ready=1'" in "".join(fully_checked("input.txt").assumptions)
    assert cli("check", "log.jsonl", "--data", "input.txt", "--where", "ready=0").status == 2


def test_a_line_that_was_cut_off_has_used_what_it_could(service):
    service(TRIALS)
    last = blocks()[-1]
    os.truncate("log.jsonl", os.path.getsize("log.jsonl") - 40)
    os.truncate("bits.bin", os.path.getsize("bits.bin") - 8)
    assert "cut off" in check("log.jsonl").claim
    assert "count as used" in service(TRIALS, new=False).err
    assert "covered some" in service(TRIALS[-2500:]).err
    count = len(blocks())
    assert service(LATER).status == 0
    assert blocks()[count]["seed"]["offset"] >= last["seed"]["offset"] + last["seed"]["bytes"]
    assert fully_checked("run1.csv", "run4.csv")


def test_a_restored_copy_is_refused(service):
    service(TRIALS)
    shutil.copy("log.jsonl", "copy")
    service(LATER)
    shutil.copy("copy", "log.jsonl")
    assert "old copy" in service(made(9000, 3, BRIGHT)).err


def test_the_output_may_be_taken_away_between_starts(service):
    service(TRIALS)
    os.rename("bits.bin", "taken.bin")
    assert service(LATER).status == 0
    new = Path("bits.bin").read_bytes()
    Path("bits.bin").write_bytes(bytes(len(new)))
    assert "does not hold the bits" in service(made(9000, 3, BRIGHT)).err
    Path("bits.bin").write_bytes(Path("taken.bin").read_bytes() + new)
    assert fully_checked("run1.csv", "run2.csv")


def test_a_seed_that_runs_out_or_is_swapped_is_a_failure(service, write):
    write(SEED[:1500], "seed.bin")
    assert service(TRIALS).status == 2
    assert blocks()
    write(bytes(9) + SEED, "seed.bin")
    assert "not the seed of the recorded blocks" in service(LATER).err
    write(SEED, "seed.bin")
    assert service(LATER).status == 0


def from_a_pipe(seed, data, *flags):
    command = [*PEFCERT, data, "--seed", "-", *LOGGED, *map(str, SERIES), "--continue", *flags]
    return subprocess.run(command, input=seed, capture_output=True)


def test_a_pipe_that_starts_again_gives_no_byte_twice(lab, write):
    data = [write(as_csv(made(5000, number, BRIGHT)), f"run{number}.csv") for number in range(1, 5)]
    other = random.Random(2).randbytes(9000)
    for seed, trials in ((SEED, data[0]), (SEED, data[1]), (other, data[2])):
        assert from_a_pipe(seed, trials, "--keep-seed", "kept.bin").returncode == 0
    assert b"has used these bytes" in from_a_pipe(other, data[3], "--keep-seed", "kept.bin").stderr
    assert fully_checked(*data[:3], seed="kept.bin")
    assert os.stat("kept.bin").st_mode & 0o777 == 0o600


@pytest.mark.parametrize("flags", [("--receipt", "receipt.json"), ("--log", "log.jsonl", "--reuse-seed")])
def test_the_seed_of_a_device_is_kept(lab, cli, flags):
    files = ("--seed", "/dev/urandom", "--keep-seed", "kept.bin", "-o", "bits.bin")
    assert cli("generate", "table.json", "run.csv", *files, *SERIES, *flags).status == 0
    assert check(flags[1], data=["run.csv"], seed="kept.bin", output="bits.bin")
    assert "needs a new file" in cli("generate", "table.json", "run.csv", *files, "--log", "other.jsonl").err


def test_one_seed_serves_all_blocks(service, cli, write):
    size = max(block.seed_bits for block in blocks_of(TRIALS)) // 8 + 1
    write(SEED[:size], "seed.bin")
    for trials in (TRIALS, LATER):
        run = service(trials, "--reuse-seed")
        assert (run.status, "one seed" in run.out) == (0, True)
    assert {block["seed"]["offset"] for block in blocks()} == {0}
    assert Path("bits.bin").read_bytes()[:8] == reference(TRIALS)[:8]
    assert "one seed" in "".join(fully_checked("run1.csv", "run2.csv").assumptions)
    assert cli("check", "log.jsonl", "--no-seed-reuse").status == 1
    assert "share another seed" in service(made(9000, 3, BRIGHT), "--reuse-seed", seed="/dev/urandom").err


def test_a_device_gives_the_shared_seed_once(service):
    for trials in (TRIALS, LATER):
        assert service(trials, "--reuse-seed", "--keep-seed", "kept.bin", seed="/dev/urandom").status == 0
    assert fully_checked("run1.csv", "run2.csv", seed="kept.bin")


def test_flags_that_need_a_log(lab):
    assert all("need the log" in lab(flag).err for flag in ("--continue", "--reuse-seed"))
    assert "is a file already" in lab("--keep-seed", "kept.bin").err


def test_a_doubt_waits_for_the_operator_and_a_contradiction_ends_the_log(service, cli, write):
    lines = as_csv(TRIALS).splitlines()
    write("\n".join([*lines[:900], ",,,", *lines[900:]]))
    assert cli("generate", "table.json", "input.txt", "--seed", "seed.bin", *LOGGED, *SERIES).status == 1
    assert "--despite-doubts" in service(LATER).err
    assert service(LATER, "--despite-doubts").status == 0
    assert "a doubt in 1 of" in check("log.jsonl").warnings[0]
    assert service(made(9000, 3, BRIGHT)[::-1] * [0, 1, 1, 1]).status == 1
    assert "contradict" in service(made(9000, 4, BRIGHT)).err
    assert not check("log.jsonl")


def test_the_total_error_stays_below_one(service):
    assert service(TRIALS, "--error", "0.3").status == 0
    assert (len(blocks()), check("log.jsonl").verdict) == (3, "proved")
    assert "total error to 1" in service(LATER, "--error", "0.3").err


def test_a_dead_source_is_noticed(lab):
    best = design(PHOTON_COUNTS, Model.tsirelson(), output_bits=8, error="0.1")
    save(issue(best), "photons.json")
    np.save("dark.npy", made(11 * best.output_plan.trials_needed, 1, BRIGHT) * np.array([1, 1, 0, 0], np.uint8))
    assert "the source may have failed" in lab("--bits", 8, "--repeat", table="photons.json", data=["dark.npy"]).err


def test_the_checker_runs_alone_on_the_frozen_log(tmp_path):
    for path in (ROOT / "certificates").glob("*checker.py"):
        shutil.copy(path, tmp_path)
    log = ROOT / "tests" / "frozen" / "pefcert-4" / "log.jsonl"

    def status(*arguments):
        return subprocess.run([sys.executable, "-I", "-S", *arguments], cwd=tmp_path, capture_output=True).returncode

    assert status("log_checker.py", log, "--model", "tsirelson", "--min-bits", "64", "--no-seed-reuse") == 0
    assert status("log_checker.py", log, log) == 1
    assert status("receipt_checker.py", log) == 2


def test_a_pipeline_that_is_killed_many_times(lab):
    chance, logs = random.Random(3), [b""]
    for number in range(8):
        source = f"{sys.executable} -m certificates simulate --family {BRIGHT} --trials 2000000 --seed {number} -o -"
        generator = " ".join([*PEFCERT, "-", "--seed /dev/urandom --keep-seed kept.bin", *LOGGED, *map(str, SERIES)])
        command = f"{source} | tee run{number}.txt | {generator} --continue"
        with subprocess.Popen(command, shell=True, start_new_session=True, stdout=subprocess.DEVNULL) as pipeline:
            deadline = time.monotonic() + 60
            while not os.path.exists("log.jsonl") or os.path.getsize("log.jsonl") < len(logs[-1]) + 60_000 * (
                number % 3
            ):
                assert pipeline.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.01)
            time.sleep(chance.random() / 5)
            os.killpg(pipeline.pid, signal.SIGKILL)
        logs.append(Path("log.jsonl").read_bytes())
        assert logs[-1].startswith(logs[-2].rpartition(b"\n")[0])
    kept = [path for path in sorted(Path().glob("run?.txt")) if path.stat().st_size > 9000]
    for path in kept:
        path.write_bytes(path.read_bytes().rpartition(b"\n")[0])
    found, bits = fully_checked(*kept, seed="kept.bin"), Path("bits.bin").read_bytes()
    assert found or "all else agrees" in found.reason
    assert len({bits[i : i + 8] for i in range(0, len(bits), 8)}) == len(bits) // 8 > 20


def test_one_expansion_from_design_to_checked_bits(cli, write):
    plan = ("--family", "werner:chsh=2.64", "--model", "quantum", "--expand", "--trials", 10**6)
    found = cli("design", *plan, "-o", "table.json", "--json").json
    assert found["net_bits"] == found["output_bits"] - found["settings_bits"] >= 517_000
    settings = ("--spot-check", found["spot_check"])
    assert cli("simulate", *plan[:2], *settings, "--trials", 10**6, "--seed", 1, "-o", "run.npy").status == 0
    write(random.Random(1).randbytes(400_000), "seed.bin")
    block = cli("generate", "table.json", "run.npy", "--seed", "seed.bin", *LOGGED, "--json").json
    assert block["bits"] - block["settings_bits"] > 400_000
    again = cli(
        "check",
        "log.jsonl",
        "--model",
        "quantum",
        *settings,
        "--data",
        "run.npy",
        "--seed",
        "seed.bin",
        "--output-file",
        "bits.bin",
    )
    assert (again.status, f"{block['settings_bits']} bits of settings" in again.out) == (0, True)


def test_a_design_promises_no_more_than_a_block_can_give(cli):
    def planned(trials):
        return cli(
            "design", "--family", "werner:chsh=2.4", "--model", "tsirelson", "--trials", trials, "--error", "2^-64"
        )

    assert f"plan: {2**26} uniform bits" in planned(10**9).out
    assert "no bits can come from one block of" in planned(10**10).out.splitlines()[0]
    first = planned(1000).out.splitlines()[0]
    enough = int(first.partition("about ")[2].split()[0])
    assert "no bits can come from 1000 trials" in first
    assert "plan:" in planned(enough).out
