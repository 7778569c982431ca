"""pefcert generate on files and streams, and what is on disk when it is stopped."""

import errno
import json
import os
import pty
import random
import resource
import signal
import stat
import subprocess
import sys
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from certificates import Policy, check, generate, issue, load_pef, save
from certificates.files import bit_writer
from certificates.tasks import delivery, receipt_file
from exact import Generator
from exact.numbers.rounding import exact_text
from tests.support.laboratory import FILES, PEFCERT, SEED, SERIES, TRIALS, on_disk, reference, whole_check
from tests.support.trials import BRIGHT, answering, as_csv, bright_design, counts_of, made


def test_a_series_and_its_receipt(cli, lab):
    run = lab(*SERIES, "--json")
    *blocks, rest = map(json.loads, run.out.splitlines())
    bits, receipt = on_disk()
    assert run.status == 0 and bits == reference(TRIALS) and len(bits) == 8 * len(blocks) > 40
    assert stat.S_IMODE(os.stat("bits.bin").st_mode) == 0o600 and bits[:8].hex() not in run.out + receipt.decode()
    assert all(block["verdict"] == "proved" and Fraction(block["error"]) == Fraction(1, 2**20) for block in blocks)
    assert (rest["bits"], rest["first_trial"] + rest["trials"]) == (0, len(TRIALS))
    assert [block["counts"] for block in json.loads(receipt)["claim"]["blocks"]] == [b["counts"] for b in blocks]
    files = "--data", "run.csv", "--seed", "seed.bin", "--output-file", "bits.bin"
    assert "bits of all of them" in cli("check", "receipt.json", *files).out
    said = cli("check", "receipt.json", *files, "--verbose")
    assert said.status == 0 and "not checked" not in said.out
    for words in ("advantage above 2^-20", "errors of all blocks", "no trial was dropped", "bits of all of them"):
        assert words in " ".join(said.out.split())
    assert cli("report", "receipt.json", "-o", "page.html").status == 0
    assert Path("page.html").read_text().count('r="2.6"') == 3 * len(blocks)
    assert sorted(os.listdir()) == ["bits.bin", "page.html", "receipt.json", "run.csv", "seed.bin", "table.json"]


def test_the_library_call_and_one_block_of_all_the_trials(lab):
    result = generate(
        load_pef("table.json"), ["run.csv"], "bits.bin", seed="seed.bin", receipt="receipt.json", error="2^-30"
    )
    [block] = result.blocks
    assert result and result.bits == 8 * len(on_disk()[0]) > 4000 and block.output == b"" and whole_check()
    assert (block.trials, block.error) == (len(TRIALS), Fraction(1, 2**30))
    met = [Policy(max_error="2^-30", min_bits=result.bits), Policy("tsirelson", pef=load_pef("table.json"))]
    unmet = [
        Policy(max_error="2^-31"),
        Policy(min_bits=result.bits + 1),
        Policy("quantum"),
        Policy(max_epsilon=1),
        Policy(bias="0.01"),
    ]
    assert all(check("receipt.json", policy) for policy in met) and not any(check("receipt.json", p) for p in unmet)


def test_check_finds_other_trials_seeds_and_bits(cli, lab, write):
    lab(*SERIES)
    bits, swapped = on_disk()[0], TRIALS.copy()
    swapped[[2000, 2001]] = swapped[[2001, 2000]]
    for words, files in {
        "not those of block 2": {"data": write(as_csv(swapped), "swapped.csv")},
        "end before block 2": {"data": write(as_csv(TRIALS[:3500]), "short.csv")},
        "not that of block 1": {"seed": write(SEED[1:], "other.bin")},
        "not hold the bits of block 2": {"output": write(bits[:8] + bytes(8) + bits[16:], "wrong.bin")},
        "not hold the bits of block 3": {"output": write(bits[:17], "cut.bin")},
        "more bits": {"output": write(bits + b"x", "long.bin")},
    }.items():
        given = {"data": "run.csv", "seed": "seed.bin", "output": "bits.bin"} | files
        assert words in check("receipt.json", data=[given.pop("data")], **given).reason
    lacking = check("receipt.json", data=["run.csv"], seed="seed.bin", output=write(bits[:16], "early.bin"))
    assert lacking.verdict == "undecided"
    assert "bits of block 3-7" in lacking.reason
    assert cli("check", "receipt.json", "--output-file", "bits.bin").status == 2


def test_the_same_command_goes_on_and_any_other_is_refused(lab, write):
    write(as_csv(TRIALS[:5000]), "run.csv")
    assert lab(*SERIES).status == 0
    before = on_disk()
    assert "no new ones" in lab(*SERIES).out and on_disk() == before
    save(issue(bright_design("0.01")), "weak.json")
    for run, words in [
        (lab("--bits", 128, "--repeat"), "differs in --bits"),
        (lab(*SERIES, "--error", "0.1"), "differs in --error"),
        (lab(*SERIES, "--no-hash"), "differs in --no-hash"),
        (lab(*SERIES, table="weak.json"), "differs in the model"),
        (lab(*SERIES, "--beta", "0.5"), "differs in the table"),
        (lab(*SERIES, data=[write(as_csv(TRIALS[1:]), "other.csv")]), "not those of block 1"),
        (lab(*SERIES, data=[write(as_csv(TRIALS[:2000]), "fewer.csv")]), "trials end before"),
        (lab(*SERIES, "--seed", write(SEED[1:], "other.bin")), "seed is not that"),
        (lab(*SERIES, "-o", "elsewhere.bin"), "put the file back"),
        (lab(*SERIES, "--receipt", "new.json"), "no receipt covers it"),
        (lab(*SERIES, "--receipt", write("my notes", "notes.txt")), "would be lost"),
    ]:
        assert run.status == 2 and words in run.err and on_disk() == before, run
    write(as_csv(TRIALS), "run.csv")
    assert lab(*SERIES).status == 0 and on_disk()[0] == reference(TRIALS) and whole_check()
    Path("bits.bin").write_bytes(b"")
    assert lab(*SERIES).status == 2 and on_disk()[0] == b"", "bits that were taken away are never made again"


def test_a_bad_row_and_a_seed_that_runs_out_keep_what_is_done(lab, write):
    trials = made(60_000, 1, BRIGHT)
    write(as_csv(trials[:50_000]) + "0,1,7,0\n", "run.csv")
    bad = lab(*SERIES)
    assert bad.status == 2 and "line 50002" in bad.err and len(on_disk()[0]) > 200 and check("receipt.json")
    write(as_csv(trials), "run.csv")
    write(SEED[: json.loads(on_disk()[1])["claim"]["blocks"][-1]["seed"]["offset"] + 1000], "seed.bin")
    short = lab(*SERIES)
    assert short.status == 0 and "run out" in short.out and whole_check() and on_disk()[0] != reference(trials)
    write(SEED, "seed.bin")
    assert lab(*SERIES).status == 0 and on_disk()[0] == reference(trials)


def test_a_fault_is_recorded_and_ends_the_run(cli, lab, write):
    write(as_csv(np.concatenate([TRIALS[:5000], TRIALS])), "run.csv")
    run = lab(*SERIES)
    before = on_disk()
    assert run.status == 1 and "a stretch twice" in run.out and before[0] == reference(TRIALS[:5000])
    assert "recorded as contradicting" in check("receipt.json").reason
    assert lab(*SERIES, "--despite-doubts").status == 2 and on_disk() == before


def test_a_doubt_is_recorded_and_can_be_overridden(cli, lab, write):
    shuffled = np.random.default_rng(1).permutation(np.arange(12_000) % 4)
    write(as_csv(answering(shuffled, [[5, 1, 1, 5]] * 3 + [[1, 5, 5, 1]])), "run.csv")
    assert lab().status == 1 and on_disk()[0] is None and "doubt" in check("receipt.json").warnings[0]
    assert "--despite-doubts" in lab().err and lab("--despite-doubts").status == 0
    assert (
        "exactly 3000 trials" in whole_check().warnings[0] and cli("check", "receipt.json", "--no-doubts").status == 1
    )


def test_refusals_write_nothing(cli, lab, write, monkeypatch):
    cli("design", "run.csv", "--model", "tsirelson", "--output-bits", 64, "-o", "own.json")
    cli("design", "run.csv", "--model", "tsirelson", "--beta", "0.05", "-o", "older.json")
    start = write(as_csv(TRIALS[:9000], "SA,SB,OA,OB"), "start.csv")
    for run, status, words in [
        (lab(*SERIES, table="own.json"), 2, "designed on these very data"),
        (lab(*SERIES, table="older.json"), 2, "designed on these very data"),
        (lab(*SERIES, table="own.json", data=[start]), 2, "designed on these very data"),
        (lab(*SERIES, data=["run.csv", "run.csv"]), 2, "counted twice"),
        (lab(data=[write({"counts": counts_of(TRIALS)}, "counts.json")]), 2, "these are counts"),
        (lab("--beta", 2), 2, "design a table with --output-bits"),
        (lab("--model", "ns"), 1, "refuted"),
        (lab("--model", "local"), 2, "no randomness"),
        (lab("--bits", 10**5), 1, "its score is not shown"),
        (lab("--seed", write(SEED[:100], "short.bin")), 2, "run out"),
        (lab("--seed", write(SEED.hex(), "hex.txt")), 2, "--seed-format hex"),
        (lab("--seed", "run.csv"), 2, "independent of the run"),
        (lab("--seed", "missing"), 2, "cannot be read"),
        (lab("-o", "/dev/null"), 2, "never to a terminal"),
        (lab("-o", "-"), 2, "never to a terminal"),
        (lab("-o", "run.csv"), 2, "input file"),
        (lab("-o", "receipt.json"), 2, "a file each"),
    ]:
        assert run.status == status and words in run.out + run.err and on_disk() == [None, None], run
    with open("run.csv") as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        assert "designed on these very data" in lab(*SERIES, table="own.json", data=["-"]).err
    assert on_disk() == [None, None] and not list(Path().glob("*.lock"))


@pytest.mark.parametrize("step", range(9))
def test_a_full_disk_at_each_write(lab, write, monkeypatch, step):
    trials, writes = made(50_000, 1, BRIGHT), iter(range(1000))
    write(as_csv(trials), "run.csv")

    def failing(real):
        def call(target, data, **how):
            if next(writes) != step:
                return real(target, data, **how)
            if isinstance(target, int):
                real(target, data[: len(data) // 2 - 1] if len(data) > 20 else b"")
                raise OSError(errno.ENOSPC, "No space left on device")
            return real(os.path.join("missing", os.path.basename(target)), data)

        return call

    with monkeypatch.context() as patch:
        patch.setattr(bit_writer, "write_all", failing(bit_writer.write_all))
        for module in (delivery, receipt_file):
            patch.setattr(module, "write_atomically", failing(module.write_atomically))
        assert "cannot be written" in lab(*SERIES).err
    bits, receipt = on_disk()
    assert whole_check().verdict != "rejected" if receipt else not bits
    assert lab(*SERIES).status == 0 and on_disk()[0] == reference(trials) and not whole_check().warnings


def test_a_file_size_limit(lab, write):
    write(as_csv(trials := made(100_000, 1, BRIGHT)), "run.csv")
    command = [*PEFCERT, "run.csv", *FILES, *map(str, SERIES)]
    done = subprocess.run(
        command, capture_output=True, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (25_000,) * 2)
    )
    assert done.returncode == 2 and b"cannot be written" in done.stderr and whole_check()
    assert lab(*SERIES).status == 0 and on_disk()[0] == reference(trials)


def test_a_kill_at_any_moment(lab, write):
    write(as_csv(trials := made(400_000, 1, BRIGHT)), "run.csv")
    command, expected, chance = [*PEFCERT, "run.csv", *FILES, *map(str, SERIES)], reference(trials), random.Random(1)
    lengths = set()
    for _ in range(5):
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            process.stdout.readline()
            time.sleep(chance.random() / 8)
            process.kill()
        bits = on_disk()[0]
        assert whole_check().verdict != "rejected" and expected.startswith(bits)
        lengths.add(len(bits))
    assert min(lengths) < len(expected) and lab(*SERIES).status == 0 and on_disk()[0] == expected


def test_a_kill_between_the_receipt_and_the_bits(lab):
    code = (
        "import os, sys; from certificates.files import bit_writer; from certificates.cli.main import main; "
        f"bit_writer.BitFile.append = lambda *_: os.kill(os.getpid(), {int(signal.SIGKILL)}); main(sys.argv[1:])"
    )
    subprocess.run(
        [sys.executable, "-c", code, *PEFCERT[3:], "run.csv", *FILES, *map(str, SERIES)], capture_output=True
    )
    assert on_disk()[0] == b"" and whole_check()
    assert lab(*SERIES).status == 0 and on_disk()[0] == reference(TRIALS) and not whole_check().warnings


def test_a_live_stream_gives_each_block_as_it_is_whole(lab):
    command = [*PEFCERT, "-", *FILES, *map(str, SERIES), "--json"]
    generator = Generator(bright_design().pef, bright_design().model, SEED, error="2^-20", bits=64, repeat=True)
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            process.stdin.write("x,y,a,b\n")
            for count, block in enumerate(generator.add(TRIALS)[:3], 1):
                own = TRIALS[block.first_trial : block.first_trial + block.trials]
                process.stdin.write(as_csv(own).partition("\n")[2])
                process.stdin.flush()
                assert json.loads(process.stdout.readline())["trials"] == block.trials
                assert on_disk()[0] == reference(TRIALS)[: 8 * count]
            assert "another process" in lab(*SERIES).err
        finally:
            process.stdin.close()
    assert process.returncode == 0


def test_bits_go_to_a_pipe_and_never_to_a_terminal(lab):
    command = [*PEFCERT, "run.csv", *FILES, *map(str, SERIES), "-o"]
    ours, theirs = pty.openpty()
    for name in ("-", "/dev/stdout"):
        assert subprocess.run([*command, name], stdout=theirs, stderr=subprocess.DEVNULL).returncode == 2
    os.close(ours)
    os.close(theirs)
    first, second = (subprocess.run([*command, name], capture_output=True) for name in ("-", "/dev/stdout"))
    assert (first.stdout, second.stdout) == (reference(TRIALS), b"") and first.stderr.startswith(b"proved: 64")


def test_an_adaptive_run_keeps_each_proof_once_and_goes_on(lab, write):
    trials = np.concatenate([TRIALS[:4000], made(25_000, 2, BRIGHT) ^ np.uint8([0, 0, 1, 0])])
    for length in (15_000, len(trials)):
        write(as_csv(trials[:length]), "run.csv")
        assert lab(*SERIES, "--adaptive").status == 0
    receipt = json.loads(on_disk()[1])
    assert 1 < len(receipt["claim"]["tables"]) == len(receipt["proof"]["validity"]) < 8
    assert on_disk()[0] == reference(trials, adaptive=True) and whole_check()


def test_a_run_that_ends_early_still_says_how_its_file_was_read(lab, cli, write):
    header, *rows = as_csv(TRIALS).splitlines()
    path = write("\n".join([f"{header},ready", *(f"{row},{i % 2}" for i, row in enumerate(rows))]), "flagged.csv")
    run = cli("generate", "table.json", path, *FILES, "--bits", 64)
    assert run.status == 0 and "left out the column 'ready'" in run.out and "--where ready=1" in run.err


def test_symbols_that_clash_with_the_table_stop_the_run_before_any_bits(lab, cli, write):
    rows = [
        ",".join([z, *map(exact_text, row)])
        for z, row in zip(("00", "01", "10", "11"), bright_design().pef.table, strict=True)
    ]
    table = write("\n".join([",++,+0,0+,00", *rows]), "table.csv")
    header, *lines = as_csv(TRIALS).splitlines()
    data = write("\n".join([header, *(line[:4] + line[4:].replace("0", "-1") for line in lines)]), "signs.csv")
    flags = ("--beta", bright_design().pef.beta, "--model", "tsirelson", "--bits", 64)
    run = cli("generate", table, data, *FILES, *flags)
    assert "symbols clash" in run.err and on_disk() == [None, None]
