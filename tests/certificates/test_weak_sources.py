"""Settings and seeds from a weak source, seeds in every form, and made sources."""

import bz2
import gzip
import io
import json
import lzma
import random
import zipfile
import zlib
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from certificates import Policy, check, checker, issue, load_data, load_model, load_pef, save
from certificates.readers.seeds import Seed
from exact import InputError, Model, design, family, simulate, verify
from exact.extractors.seeds import SeedTest
from exact.models.settings import source_bias_of
from exact.search.sampling import source_bytes
from tests.support.reference import EXAMPLES, INPUTS, ONES
from tests.support.trials import BRIGHT, as_csv, bright_design, counts_of, made

SEED = random.Random(1).randbytes(6000)
BITS = np.unpackbits(np.frombuffer(SEED, np.uint8))
FILES = ("-o", "bits.bin", "--receipt", "receipt.json")


def in_hull(point, corners):
    return linprog(np.zeros(len(corners)), A_eq=np.array(corners, float).T, b_eq=point).success


@given(st.sampled_from(["0.001", "0.1", "0.45"]), st.lists(st.floats(-1, 1), min_size=3, max_size=3), st.booleans())
def test_the_polytope_holds_every_such_source(bias, leanings, alice_first):
    first, *seconds = ([0.5 + t * float(bias), 0.5 - t * float(bias)] for t in leanings)
    point = [
        first[x] * seconds[x][y] if alice_first else first[y] * seconds[y][x] for x, y in product((0, 1), repeat=2)
    ]
    assert in_hull(point, Model.ns(source_bias=bias).settings)


@pytest.mark.parametrize("bias", [Fraction(1, 10), Fraction(1, 3)])
def test_it_has_12_vertices_and_is_known_in_any_order(bias):
    corners = Model.ns(source_bias=bias).settings
    assert len(corners) == 12 and set(corners) == set(checker.weak_source_flag(str(bias)))
    assert not any(in_hull(np.array(c, float), [other for other in corners if other != c]) for c in corners)
    for known in (source_bias_of, checker.source_bias_of):
        assert known(corners[::-1]) == known(corners[:8]) == known((*corners, (1, 0, 0, 0))) == bias
        assert known(Model.ns(bias=bias).settings) == known(corners[1:]) == known(Model.ns().settings) == 0


def test_a_table_for_a_mere_bias_or_one_order_does_not_pass(cli):
    weak, data = Model.tsirelson(source_bias="0.1"), family("lossy:0.95")
    one_order = Model.tsirelson(inputs=weak.settings[:8])
    for model, larger, excess in ((Model.tsirelson(bias="0.1"), one_order, 0.009), (one_order, weak, 0.005)):
        best = design(data, model, beta="0.01")
        assert abs(verify(best.pef, larger).max_constraint.lower - 1 - excess) < 0.001
        save(issue(best), "table.json")
        assert (
            cli("check", "table.json", "--source-bias", "0.1").status
            == cli("verify", "table.json", "--source-bias", "0.1").status
            == 1
        )
    assert check(issue(design(data, weak, beta="0.01")), Policy("tsirelson", bias="0.1"))


def test_every_command_that_takes_a_model_takes_the_flag(cli, write):
    flag, counts = ("--source-bias", "0.01"), EXAMPLES / "photons-counts.csv"
    table = write({"pef": ONES, "beta": "0.1", "model": "ns", "bias": "0.2"}, "ones.json")
    for command in (
        ["verify", table],
        ["certify", table, counts, "--epsilon", 1],
        ["vertices", "--model", "ns"],
        ["rates", counts, "--model", "ns"],
    ):
        assert "source bias 0.01" in cli(*command, *flag).out
        assert "excludes" in cli(*command, *flag, "--bias", "0.1").err
    assert (
        load_pef(table, source_bias="0.01").model
        == load_model("ns", source_bias="0.01")
        == Model.ns(source_bias="0.01")
    )
    assert "2,2,2 only" in cli("vertices", "--model", "local", "--shape", "3,2,2", *flag).err
    assert (
        "outside" in cli("verify", table, "--source-bias", "0.5").err
        and Model.ns(source_bias=0).settings == Model.ns().settings
    )


def test_a_forgotten_flag_does_not_make_the_seed_uniform(cli, write):
    best = bright_design("0.01")
    write(
        {
            "pef": [list(map(str, row)) for row in best.pef.table],
            "beta": str(best.pef.beta),
            "model": "tsirelson",
            "inputs": [list(map(str, mu)) for mu in best.model.settings[::-1]],
        },
        "table.json",
    )
    write(as_csv(made(6000, 1, BRIGHT)), "run.csv")
    block = cli("generate", "table.json", "run.csv", "--seed", write(SEED, "seed"), *FILES, "--json").json
    assert block["leak_bits"] > 128 + 256 + 64 + 100 and "after that block's last trial" in "".join(
        block["assumptions"]
    )
    assert json.loads(Path("receipt.json").read_text())["claim"]["source_bias"] == "0.01"
    cli("certify", "table.json", "run.csv", "--bits", 256, "--epsilon", "2^-20", "-o", "entropy.json")
    assert (
        "weak source" in cli("extract", "entropy.json", "run.csv", "--seed", "seed", "--error", "0.1", "-o", "more").out
    )


def test_design_names_the_largest_bias_that_works(cli):
    def said(bias):
        return cli(
            "design",
            "--family",
            "werner:chsh=2.27",
            "--model",
            "tsirelson",
            "--output-bits",
            512,
            "--source-bias",
            bias,
        ).out

    largest = said("0.2").partition("is about ")[2].split()[0]
    assert "seed: " in said(largest) and "no bits can come" in said(float(largest) * 1.1)


@pytest.mark.parametrize("bias", ["0.01", "0.1", "0.2"])
def test_a_seed_is_measured_against_its_stated_bias(bias):
    def seeds(own):
        yield b"".join(source_bytes(Model.ns(source_bias=own), 200_000, 1))
        yield np.packbits(np.random.default_rng(1).random(1_600_000) < 0.5 + float(own)).tobytes()

    assert not any(SeedTest(Fraction(bias)).fault(seed) for seed in seeds(bias))
    assert all(SeedTest().fault(seed) for seed in seeds(bias))
    worse = seeds(Fraction(bias) * 2 + Fraction(1, 50))
    assert all("more lopsided" in SeedTest(Fraction(bias)).fault(seed) for seed in worse)
    assert SeedTest(Fraction(bias)).fault(bytes(byte % 128 for byte in SEED))


FORMS = {
    "raw": [SEED],
    "bits": [BITS.tobytes()],
    "01": [(text := "".join(map(str, BITS))).encode(), "\r\n".join(text).encode("utf-16")],
    "hex": [SEED.hex().encode() + b"\n", SEED.hex(" ").upper().encode("utf-8-sig")],
}


@pytest.mark.parametrize(
    ("form", "contents"), [(form, item) for form in FORMS for item in FORMS[form]], ids=lambda value: str(value)[:4]
)
def test_each_format_gives_the_same_bits_and_no_other_is_guessed(cli, write, form, contents):
    seed = Seed(write(contents, "seed"), form)
    assert seed.read(7) + seed.read(9999) == SEED
    save(issue(bright_design()), "table.json")
    write(as_csv(made(3000, 1, BRIGHT)), "run.csv")
    cli("certify", "table.json", "run.csv", "--bits", 64, "--epsilon", "2^-10", "-o", "entropy.json")
    for command in (
        ["generate", "table.json", "run.csv", *FILES],
        ["extract", "entropy.json", "run.csv", "--error", "0.1", "-o", "more"],
    ):
        for other in set(FORMS) - {form}:
            refused = cli(*command, "--seed", "seed", "--seed-format", other)
            assert refused.status == 2 and f"--seed-format {form}" in refused.err, other
        assert cli(*command, "--seed", "seed", "--seed-format", form).status == 0
    assert check("receipt.json", data=["run.csv"], seed=write(SEED, "raw"), output="bits.bin")


def zipped():
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("seed", SEED)
    return stream.getvalue()


def test_compressed_seeds_are_refused(write):
    packed = [
        write(pack(SEED), pack.__module__) for pack in (gzip.compress, bz2.compress, lzma.compress, zlib.compress)
    ]
    for path in (*packed, write(zipped()), INPUTS / "s20-seed.xz", INPUTS / "s20-seed.zst"):
        with pytest.raises(InputError, match="unpack it first"):
            Seed(path).read(100)
    assert Seed(write(b"\x78\x9c" + SEED[3:])).read(2) == b"\x78\x9c"
    unpacked = INPUTS / "s20-seed-one-bit-a-byte.bin"
    assert not SeedTest().fault(Seed(unpacked, "bits").read(10**6))


def test_a_made_source_leans_as_far_as_it_may():
    trials = np.concatenate(list(simulate(family(BRIGHT), 300_000, 1, model=Model.ns(source_bias="0.1"))))
    bits = trials[:, :2].ravel()
    assert abs(np.mean(bits[1:] == bits[:-1]) - 0.6) < 0.003
    counts = np.array(counts_of(trials))
    assert np.abs(counts / counts.sum(axis=1, keepdims=True) - 4 * np.array(family(BRIGHT), float)).max() < 0.007


def test_simulate_takes_a_table_and_a_distribution_of_the_settings(cli):
    def drawn(*arguments, shape="2,2,2"):
        assert (
            cli("simulate", *arguments, "--shape", shape, "--trials", 10**6, "--seed", 1, "-o", "made.npy").status == 0
        )
        return np.array(load_data("made.npy", shape=shape).table)

    ions = np.array(load_data(EXAMPLES / "ions-counts.csv").table)
    wanted = ions / ions.sum(axis=1, keepdims=True) * [[0.7], [0.1], [0.1], [0.1]]
    assert np.abs(drawn(EXAMPLES / "ions-counts.csv", "--inputs", "0.7,0.1,0.1,0.1") / 10**6 - wanted).max() < 0.002
    drawn(EXAMPLES / "ions-counts.csv", "--model", "tsirelson")
    assert not cli("rates", "made.npy", "--model", "tsirelson").err
    assert drawn(EXAMPLES / "three-outcomes-counts.csv", shape="2,2,3").shape == (4, 9)
    assert drawn("--family", BRIGHT).tolist() == counts_of(made(10**6, 1, BRIGHT))
    assert cli("simulate", "--trials", 1, "--seed", 1, "-o", "none.csv").status == 2
