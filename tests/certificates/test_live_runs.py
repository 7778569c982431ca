"""A live seed is read when it is needed, and each block of live trials goes out at once."""

import io
import json
import os
import re
import subprocess
import sys
import threading
import zlib
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from certificates import check, generate, issue, load_pef, save
from exact import InputError
from tests.support.laboratory import FILES, PEFCERT, SEED, SERIES, TRIALS, blocks_of, on_disk, reference
from tests.support.trials import as_csv, bright_design


def fed(data, source, table="table.json", before=lambda: None):
    """Run with a named pipe as the seed, which a new writer fills on each request. Gives the sizes asked for."""
    sizes = []

    def answer(notice):
        if asked := re.match(r"block ended, needs (\d+) bytes", notice):
            before()
            sizes.append(int(asked[1]))
            Path("seed.pipe").write_bytes(source.read(sizes[-1]))

    if not os.path.exists("seed.pipe"):
        os.mkfifo("seed.pipe")
    terms = {"receipt": "receipt.json", "bits": 64, "repeat": True}
    generate(load_pef(table), [data], "bits.bin", seed="seed.pipe", on_notice=answer, **terms)
    return sizes


def test_each_block_asks_for_exactly_its_seed_after_the_last_has_gone_out(lab):
    lengths = []
    sizes = fed("run.csv", io.BytesIO(SEED), before=lambda: lengths.append(len(on_disk()[0])))
    assert sizes == [-(-block.seed_bits // 8) for block in blocks_of(TRIALS)]
    assert lengths == list(range(0, 8 * len(sizes), 8))
    assert on_disk()[0] == reference(TRIALS)


@pytest.mark.parametrize(("form", "encode"), [("raw", bytes), ("hex", lambda seed: seed.hex().encode())])
def test_nothing_is_read_ahead_from_a_pipe(lab, form, encode):
    ours, theirs = os.pipe()
    os.write(theirs, encode(SEED[:9000]))
    os.close(theirs)
    assert lab("--bits", 64, "--seed", f"/dev/fd/{ours}", "--seed-format", form).status == 0
    assert os.read(ours, 20_000) == encode(SEED[-(-blocks_of(TRIALS)[0].seed_bits // 8) : 9000])
    os.close(ours)


def live_trials():
    os.mkfifo("trials.pipe")
    threading.Thread(target=Path("trials.pipe").write_text, args=[as_csv(TRIALS)], daemon=True).start()
    return "trials.pipe"


def test_a_weak_seed_that_was_waiting_is_not_used(lab):
    save(issue(bright_design("0.01")), "weak.json")
    os.mkfifo("seed.pipe")
    early = os.open("seed.pipe", os.O_RDWR)
    os.write(early, SEED[-50_000:])
    fed(live_trials(), io.BytesIO(SEED), "weak.json")
    os.close(early)
    assert check("receipt.json", data=["run.csv"], seed="seed.bin", output="bits.bin")


def test_a_weak_seed_in_a_file_is_warned_of_beside_live_trials_alone(lab):
    save(issue(bright_design("0.01")), "weak.json")
    assert lab(*SERIES, table="weak.json", data=[live_trials()]).err.count("may be older") == 1
    assert "may be older" not in lab(*SERIES, table="weak.json").err


@pytest.mark.parametrize("keep_note", [True, False])
@pytest.mark.parametrize("from_the_start", [True, False])
def test_a_resumed_pipe_may_start_again_or_go_on(lab, write, from_the_start, keep_note):
    source = io.BytesIO(SEED)
    fed(write(as_csv(TRIALS[:5000]), "early.csv"), source)
    if not keep_note:
        os.unlink("receipt.json.delivery")
    ours, theirs = os.pipe()
    os.write(theirs, SEED[0 if from_the_start else source.tell() : 20_000])
    os.close(theirs)
    assert lab(*SERIES, "--seed", f"/dev/fd/{ours}").status == 0
    assert on_disk()[0] == reference(TRIALS)
    os.close(ours)


def test_the_seed_of_a_later_start_is_not_taken_twice(lab, write):
    for trials, start in ((5000, 0), (8000, 50_000)):
        fed(write(as_csv(TRIALS[:trials]), "run.csv"), io.BytesIO(SEED[start:]))
    with pytest.raises(InputError, match="block 3 has used these bytes"):
        fed(write(as_csv(TRIALS), "run.csv"), io.BytesIO(SEED[50_000:]))


def as_lines(trials):
    return "".join(json.dumps(dict(zip("xyab", row, strict=True))) + "\n" for row in trials.tolist()).encode()


def as_array(trials):
    np.save(buffer := io.BytesIO(), TRIALS)
    return buffer.getvalue()[: -4 * (len(TRIALS) - len(trials))]


def as_gzip(trials):
    packer = zlib.compressobj(wbits=31)
    return packer.compress(as_csv(trials).encode()) + packer.flush(zlib.Z_SYNC_FLUSH)


def as_zstd(trials):
    packer = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd").ZstdCompressor()
    return packer.compress(as_csv(trials).encode(), packer.FLUSH_BLOCK)


@pytest.mark.parametrize("form", [as_lines, as_array, as_gzip, as_zstd])
def test_a_block_goes_out_while_its_stream_stays_open(lab, form):
    first = blocks_of(TRIALS)[0]
    command = [*PEFCERT, "-", *FILES, *map(str, SERIES), "--json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watchdog = threading.Timer(30, process.kill)
        watchdog.start()
        process.stdin.write(form(TRIALS[: first.trials]))
        process.stdin.flush()
        line = process.stdout.readline()
        watchdog.cancel()
        process.kill()
    assert json.loads(line)["trials"] == first.trials
    assert on_disk()[0] == first.output


@pytest.mark.parametrize(
    "text",
    [
        lambda rows: as_csv(rows) + "0,1,7,0\n",
        lambda rows: as_csv(rows) + "0,1\n",
        lambda rows: as_lines(rows) + b"{\n",
    ],
)
def test_the_blocks_before_a_bad_row_go_out(lab, write, text):
    second = blocks_of(TRIALS)[1]
    run = lab(*SERIES, data=[write(text(TRIALS[: second.first_trial + second.trials]))])
    assert run.status == 2
    assert on_disk()[0] == reference(TRIALS)[:16]
