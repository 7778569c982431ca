"""From a certificate and its trials to bits."""

import base64
import gzip
import io
import os
import random
import stat
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from certificates import extract, issue, save
from exact import Model, Pef, certify, design, family, simulate
from tests.exact.test_toeplitz import by_definition
from tests.support.documents import edited, sound
from tests.support.quantum import chsh_table
from tests.support.trials import as_csv

SEED = random.Random(1).randbytes(40_000)
TRIALS = np.concatenate(list(simulate(family("werner:1"), 6000, seed=1)))
GOAL = ("--bits", 256, "--epsilon", "2^-20")


def expected(bits, input_bits, count):
    padded = np.zeros(input_bits, np.uint8)
    padded[: np.size(bits)] = np.ravel(bits)
    return np.packbits(by_definition(padded, np.unpackbits(np.frombuffer(SEED, np.uint8)), count)).tobytes()


@pytest.fixture
def lab(cli, write):
    """A certified run, and a function that extracts from it."""
    write(SEED, "seed.bin")
    write(as_csv(TRIALS), "trials.csv")
    write({"pef": chsh_table("1.095", "0.7"), "beta": "0.1", "model": "tsirelson"}, "table.json")
    assert cli("certify", "table.json", "trials.csv", *GOAL, "-o", "run.json").status == 0

    def run(*flags, certificate="run.json", data=("trials.csv",), seed="seed.bin", error="2^-20", output="bits.bin"):
        return cli("extract", certificate, *data, "--seed", seed, "--error", error, "-o", output, *flags)

    return run


def test_the_bits_are_the_hash_of_the_outcomes_and_are_private(lab):
    Path("bits.bin").write_text("older")
    os.chmod("bits.bin", 0o644)
    found = lab("--json").json
    assert [found[name] for name in ("verdict", "bits", "input_bits", "seed_bits")] == ["proved", 218, 12000, 12217]
    assert Fraction(found["error"]) == Fraction(3, 2**20) and found["side_information"] == "classical"
    assert Path("bits.bin").read_bytes() == expected(TRIALS[:, 2:], 12000, 218) and not found["warnings"]
    assert stat.S_IMODE(os.stat("bits.bin").st_mode) == 0o600
    run = lab("--bits", 64, "--model", "tsirelson")
    bits = Path("bits.bin").read_bytes()
    assert bits == expected(TRIALS[:, 2:], 12000, 64) and bits.hex() not in run.out + run.err
    assert all(words in run.out for words in ("within 2.87e-6 of uniform", "classical side", "no trial was dropped"))


@pytest.mark.parametrize("model", ["tsirelson", "quantum"])
def test_an_early_stop_in_a_later_segment_is_padded_with_zeros(cli, lab, write, model):
    write(as_csv(TRIALS[:301]), "first.csv")
    write(as_csv(TRIALS[301:]), "second.csv")
    flags = ["--segment", "table.json", "second.csv", "--stop-early", "--max-trials", 7001, "--model", model]
    flags += ["--kappa", "0.5"]
    used = cli("certify", "table.json", "first.csv", *flags, *GOAL, "-o", "run.json", "--json").json["trials"]
    found = lab("--json", data=("first.csv", "second.csv")).json
    assert 301 < used < 6000 and found["side_information"] == ("quantum" if model == "quantum" else "classical")
    assert Path("bits.bin").read_bytes() == expected(TRIALS[:used, 2:], 14002, 205)


def test_three_outcomes_take_two_bits_each(tmp_path, write):
    model = Model.from_vertices([[["1/9"] * 9]], shape="2,1,3")
    outcomes = np.random.default_rng(0).integers(0, 3, (501, 2))
    counts = [np.bincount(outcomes @ [3, 1]).tolist()]
    certificate = issue(certify(Pef([[9] * 9], 1), model, counts, epsilon="2^-30", bits=1000))
    data = write(as_csv(np.hstack([0 * outcomes, outcomes])), "trials.csv")
    result = extract(certificate, [data], tmp_path / "bits", seed=write(SEED, "seed"), error="2^-30")
    assert (result.bits, result.input_bits) == (942, 2004) and "no hash" in result.warnings[0]
    assert (tmp_path / "bits").read_bytes() == expected(outcomes[:, :, None] >> [1, 0] & 1, 2004, 942)


def test_three_parties(tmp_path, write):
    trials = np.concatenate(list(simulate(family("ghz:0"), 333, seed=1)))
    counts = np.bincount(trials @ [32, 16, 8, 4, 2, 1], minlength=64).reshape(8, 8)
    model = Model.from_vertices([[["1/8"] * 8] * 8], shape="3,2,2")
    certificate = issue(certify(design([[1] * 8] * 8, model, beta=1).pef, model, counts, epsilon="2^-30", bits=500))
    data = write(as_csv(trials, "x,y,z,a,b,c"), "trials.csv")
    assert extract(certificate, [data], tmp_path / "bits", seed=write(SEED, "seed"), error="2^-30", bits=99)
    assert (tmp_path / "bits").read_bytes() == expected(trials[:, 3:], 999, 99)


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def test_each_refusal_says_why_and_writes_nothing(cli, lab, write):
    cli("certify", "table.json", "trials.csv", "--epsilon", "2^-20", "-o", "estimate.json")
    cli("certify", "table.json", "trials.csv", "--epsilon", "0.5", "--bits", 256, "-o", "loose.json")
    counts = cli("certify", "table.json", "trials.csv", *GOAL, "--no-hash", "-o", "bare.json", "--json").json["counts"]
    cli("certify", "table.json", "trials.csv", *GOAL, "--max-trials", 10**15, "-o", "long.json")
    ordered = write(as_csv(TRIALS[np.argsort(TRIALS[:, 2], kind="stable")]), "sorted.csv")
    cli("certify", "table.json", ordered, *GOAL, "-o", "sorted.json")
    save(edited("entropy", "claim.target_bits", "99999"), "forged.json")
    save(sound("audit"), "audit.json")
    os.mkfifo("pipe")
    seeds = {
        "must have 12217 bits, which is 1528 bytes": SEED[:1527],
        "--seed-format hex": SEED.hex(),
        "decode its digits": base64.b64encode(SEED),
        "no seed; use uniform": bytes(2000),
        "use uniform random bytes": bytes(200 + byte % 2 for byte in SEED),
        "gzip": gzip.compress(SEED),
        "NumPy": npy(np.frombuffer(SEED, np.uint8)),
    }
    for run, status, words in [
        (lab("--bits", 219), 1, "at most 218"),
        (lab(error="2^-200"), 1, "0 bits are possible"),
        (lab(certificate="loose.json"), 1, "any distance"),
        (lab(certificate="estimate.json"), 1, "no target"),
        (lab(certificate="forged.json"), 1, "misses the target"),
        (lab(certificate="audit.json"), 1, "of kind audit"),
        (lab("--model", "ns"), 1, "policy"),
        (lab("--side-information", "quantum"), 1, "policy"),
        (lab(data=[write(as_csv(TRIALS[::-1]), "other.csv")]), 1, "SHA-256"),
        (lab(certificate="bare.json", data=[write(as_csv(TRIALS[1:]), "fewer.csv")]), 1, "counts"),
        (lab(certificate="bare.json", data=[ordered]), 1, "sorted"),
        (lab(certificate="sorted.json", data=[ordered]), 1, "sorted"),
        (lab(certificate="bare.json", data=[write({"counts": counts}, "counts.json")]), 2, "these are counts"),
        (lab(certificate="long.json"), 2, "the seed must have 2000000000000167 bits"),
        (lab(certificate="long.json", seed="pipe"), 2, "past the limit"),
        (lab(seed="trials.csv"), 2, "independent of the run"),
        (lab(seed="missing"), 2, "cannot be read"),
        (lab(output="seed.bin"), 2, "input file"),
        (lab(output="pipe"), 2, "device or a pipe"),
        (lab("--bits", 0), 2, "at least 1"),
        *((lab(seed=write(seed, "bad-seed")), 2, words) for words, seed in seeds.items()),
    ]:
        assert run.status == status and words in run.out + run.err, run
    assert not Path("bits.bin").exists() and Path("seed.bin").read_bytes() == SEED
    assert lab(seed=write(SEED[:1528], "exact-seed")).status == 0
    assert cli("extract", "run.json", "trials.csv", "--error", "0.1", "-o", "bits.bin").status == 2
