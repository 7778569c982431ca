"""The output of `generate` holds the right bits, once, whatever stops the run or touches its files."""

import errno
import json
import os
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from certificates import check, generate, issue, load_pef, save
from certificates.files import locks, output
from exact import InputError
from tests.support.laboratory import FILES, PEFCERT, SEED, SERIES, TRIALS, blocks_of, on_disk, reference, whole_check
from tests.support.trials import BRIGHT, as_csv, bright_design, made

COMMAND = [*PEFCERT, "run.csv", *FILES, *map(str, SERIES)]


def series(data=("run.csv",), out="bits.bin", **given):
    given = {"seed": "seed.bin", "receipt": "receipt.json", "bits": 64, "repeat": True} | given
    return generate(load_pef("table.json"), list(data), out, **given)


def killed(step, call=series):
    """Run in a child that dies without any cleaning up, at so many calls that change the disk."""
    if (child := os.fork()) == 0:
        steps = iter(range(10**6))

        def dying(real):
            return lambda *arguments: os._exit(9) if next(steps) == step else real(*arguments)

        try:
            for name in ("fsync", "write", "replace", "unlink"):
                setattr(os, name, dying(getattr(os, name)))
            call()
        finally:
            os._exit(0)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9


def killed_at_the_append(after, **given):
    def call():
        real = os.write
        os.write = lambda *arguments: (after and real(*arguments), os._exit(9))
        series(**given)

    assert killed(-1, call)


def two_files(write):
    return [write(as_csv(TRIALS[:5000]), "first.csv"), write(as_csv(TRIALS[5000:]), "second.csv")]


MEDDLING = {
    "cut short": lambda: os.truncate("bits.bin", 0),
    "removed": lambda: os.unlink("bits.bin"),
    "replaced": lambda: os.replace(shutil.copy("bits.bin", "copy"), "bits.bin"),
    "overwritten": lambda: Path("bits.bin").write_bytes(bytes(os.path.getsize("bits.bin"))),
    "added to": lambda: Path("bits.bin").write_bytes(on_disk()[0] + b"x"),
}


@pytest.mark.parametrize("last", [False, True])
@pytest.mark.parametrize("how", MEDDLING)
def test_a_file_that_is_touched_during_the_run_ends_it(lab, write, how, last):
    data, expected, seen = two_files(write), blocks_of(TRIALS), []
    number = len(expected) if last else len(blocks_of(TRIALS[:5000]))

    def meddle(block):
        seen.append(block)
        if len(seen) == number:
            MEDDLING[how]()

    with pytest.raises(InputError, match=how):
        series(data, on_block=meddle)
    assert len(json.loads(on_disk()[1])["claim"]["blocks"]) == number
    Path("bits.bin").write_bytes(reference(TRIALS)[: 8 * number])
    assert series(data)
    assert on_disk()[0] == reference(TRIALS)


def test_a_receipt_that_is_removed_during_the_run_is_written_again(lab, write):
    assert series(two_files(write), on_block=lambda _: Path("receipt.json").unlink(missing_ok=True))
    assert whole_check()


def test_two_runs_and_extract_cannot_share_an_output(lab, cli, write):
    errors = []

    def second(_):
        errors.append(lab(*SERIES, "--receipt", "other.json").err)

    series(on_block=second)
    assert all("bits.bin: another process" in error for error in errors)
    assert on_disk()[0] == reference(TRIALS)
    assert not Path("other.json").exists()


@pytest.mark.parametrize("seed", ["seed.bin", "/dev/urandom"])
def test_resuming_refuses_other_contents_of_the_right_length(lab, write, seed):
    write(as_csv(TRIALS[:5000]), "run.csv")
    lab(*SERIES, "--seed", seed)
    right = on_disk()[0]
    write(as_csv(TRIALS), "run.csv")
    write(right[:-1] + bytes([right[-1] ^ 1]), "bits.bin")
    before = on_disk()
    assert "does not hold the bits" in lab(*SERIES, "--seed", seed).err
    assert on_disk() == before
    write(right, "bits.bin")
    assert "written: 320 bits" in lab(*SERIES, "--seed", seed).out


@pytest.mark.parametrize("take", [lambda: os.rename("bits.bin", "taken"), lambda: os.truncate("bits.bin", 0)])
def test_bits_that_were_taken_after_a_kill_are_not_given_again(lab, write, take):
    write(as_csv(TRIALS[:5000]), "run.csv")
    killed_at_the_append(after=True)
    take()
    write(as_csv(TRIALS), "run.csv")
    run = lab(*SERIES)
    assert on_disk()[0] == reference(TRIALS)[16:]
    assert "block 1, 2 are lost" in run.err
    assert "written: 320 bits" in run.out
    assert whole_check().verdict == "undecided"
    assert lab(*SERIES).status == 0


def test_a_kill_does_not_end_a_run_whose_seed_is_a_device(lab, write):
    killed_at_the_append(after=False, seed="/dev/urandom")
    result = series(seed="/dev/urandom")
    assert result
    assert result.written_bits == 8 * len(on_disk()[0]) == result.bits - 64
    assert "block 1 are lost" in result.warnings[0]
    assert stat.S_IMODE(os.stat("receipt.json.delivery").st_mode) == 0o600


def test_a_lock_that_an_earlier_release_left_is_understood(lab, write):
    lab(*SERIES)
    write(reference(TRIALS)[:16], "bits.bin")
    write(b"%020d" % 16, "receipt.json.lock")
    assert "block 3-7 are lost" in lab(*SERIES).err
    assert not Path("receipt.json.lock").exists()


@pytest.mark.parametrize("name", ["receipt.json.lock", "receipt.json.delivery"])
def test_the_names_of_our_own_files_destroy_nothing(lab, write, name):
    assert "of its own" in lab(*SERIES, "-o", name).err
    write(SEED, name)
    assert "of its own" in lab(*SERIES, "--seed", name).err
    assert "move it away" in lab(*SERIES).err
    assert Path(name).read_bytes() == SEED
    assert on_disk() == [None, None]


def test_a_named_pipe_is_open_before_any_block_is_spent(lab):
    os.mkfifo("pipe")
    with subprocess.Popen([*COMMAND, "-o", "pipe"], stderr=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        assert b"waiting for a reader" in process.stderr.readline()
        process.send_signal(signal.SIGINT)
    assert on_disk() == [None, None]


@pytest.mark.parametrize("flags", [("--bits", 10**5), ("--model", "ns"), ("--beta", "x"), SERIES])
def test_the_reader_of_a_named_pipe_always_sees_its_end(lab, flags):
    os.mkfifo("pipe")
    got = []
    reader = threading.Thread(target=lambda: got.append(Path("pipe").read_bytes()), daemon=True)
    reader.start()
    subprocess.run([*PEFCERT, "run.csv", *FILES, *map(str, flags), "-o", "pipe"], capture_output=True)
    reader.join(20)
    assert got == [reference(TRIALS) if flags == SERIES else b""]


def test_a_pipe_without_a_reader_spends_no_block_and_counts_what_went_out(lab):
    ours, theirs = os.pipe()
    os.close(ours)
    assert subprocess.run([*COMMAND, "-o", "-"], stdout=theirs).returncode == 141
    os.close(theirs)
    assert on_disk() == [None, None]
    first, second = (subprocess.run([*COMMAND, "-o", "-"], capture_output=True).stderr for _ in range(2))
    assert b"written: 448 bits" in first
    assert b"written: 0 bits" in second


def test_a_folder_that_cannot_be_synced_is_an_error(lab, monkeypatch):
    os.mkdir("private")
    real, synced = os.fsync, []

    def fsync(descriptor):
        synced.append(os.fstat(descriptor).st_ino)
        if synced[-1] == os.stat(".").st_ino:
            raise OSError(errno.EIO, "Input/output error")
        real(descriptor)

    monkeypatch.setattr(os, "fsync", fsync)
    assert "Input/output error" in lab(*SERIES, "-o", "private/bits.bin").err
    assert os.stat("private").st_ino in synced
    assert Path("private/bits.bin").read_bytes() == b""


def test_a_lock_that_fails_names_its_cause(lab, monkeypatch):
    def refuse(_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(locks, "_take", refuse)
    assert "No locks available" in lab(*SERIES).err


def test_what_other_systems_need(tmp_path, monkeypatch):
    import fcntl

    calls, real = [], os.replace
    monkeypatch.setattr(sys, "platform", "darwin")
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", lambda _, command: calls.append(command))
    output.write_atomically(tmp_path / "file", [b"old"])
    assert calls == [51, 51]

    def busy_once(source, target):
        monkeypatch.setattr(os, "replace", real)
        raise PermissionError

    descriptor = locks.open_locked(tmp_path / "lock", os.O_RDWR | os.O_CREAT, "lock")
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(os, "replace", busy_once)
    output.write_atomically(tmp_path / "file", [b"new"])
    assert (tmp_path / "file").read_bytes() == b"new"
    monkeypatch.setattr(os, "unlink", lambda _: calls.append(os.path.exists(f"/dev/fd/{descriptor}")))
    locks.remove_locked(descriptor, tmp_path / "lock")
    assert calls[-1] is False


LONG = made(20_000, 1, BRIGHT)


def in_blocks(data):
    return [data[start : start + 8] for start in range(0, len(data), 8)]


class Laboratory(RuleBasedStateMachine):
    """Trials come in, the program is killed and started, and a user takes bits away or spoils them."""

    @initialize(seed=st.sampled_from(["seed.bin", "/dev/urandom"]))
    def start(self, seed):
        self.home, self.folder = os.getcwd(), tempfile.mkdtemp()
        os.chdir(self.folder)
        save(issue(bright_design()), "table.json")
        Path("seed.bin").write_bytes(SEED)
        self.seed, self.trials, self.taken, self.spoilt = seed, 0, set(), None
        self.more_trials(2500)

    def teardown(self):
        if hasattr(self, "home"):
            os.chdir(self.home)
            shutil.rmtree(self.folder)

    @rule(count=st.integers(500, 4000))
    def more_trials(self, count):
        self.trials += count
        Path("run.csv").write_text(as_csv(LONG[: self.trials]))

    @rule(step=st.integers(0, 16))
    def kill(self, step):
        killed(step, lambda: series(seed=self.seed))
        assert self.taken.isdisjoint(in_blocks(on_disk()[0] or b""))

    @precondition(lambda self: self.spoilt is None and on_disk()[0])
    @rule(keep=st.integers(0, 3), move=st.booleans())
    def take(self, keep, move):
        self.spoilt = held = on_disk()[0]
        self.taken = set(in_blocks(held)[0 if move else keep :])
        os.rename("bits.bin", "moved") if move else os.truncate("bits.bin", min(8 * keep, len(held)))

    @precondition(lambda self: self.spoilt is None and on_disk()[0])
    @rule()
    def overwrite(self):
        self.spoilt = on_disk()[0]
        Path("bits.bin").write_bytes(bytes(len(self.spoilt)))

    @rule()
    def remove_the_lock(self):
        Path("receipt.json.lock").unlink(missing_ok=True)

    @rule()
    def finish(self):
        before = on_disk()
        try:
            result = series(seed=self.seed)
        except InputError:
            assert self.spoilt is not None
            assert on_disk() == before
            Path("bits.bin").write_bytes(self.spoilt)
            self.taken, self.spoilt = set(), None
            result = series(seed=self.seed)
        held, expected = in_blocks(on_disk()[0] or b""), in_blocks(reference(LONG[: self.trials]))
        self.spoilt = None
        assert self.taken.isdisjoint(held)
        assert bytes(8) not in held
        assert result.bits == 64 * len(expected)
        assert (len(held) < len(expected)) == any("are lost" in warning for warning in result.warnings)
        assert self.seed != "seed.bin" or held == [bits for bits in expected if bits in held]
        assert check("receipt.json", data=["run.csv"])


TestLaboratory = Laboratory.TestCase
TestLaboratory.settings = settings(max_examples=12, stateful_step_count=12)
