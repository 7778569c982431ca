"""Blocks of bits from trials in memory, and plans for them."""

import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exact import Generator, InputError, Model, Pef, design, family
from exact.extractors.polynomial import hashed
from exact.models.settings import source_bias_of
from exact.models.tables import flat
from exact.numbers.logarithms import LogSum
from exact.proofs.prices import Rule
from tests.support.reference import ONES, PHOTON_COUNTS
from tests.support.trials import BRIGHT, WERNER, answering, bright_design, counts_of, made

SEED = random.Random(1).randbytes(200_000)


def blocks_of(trials, table=None, cuts=(), seed=SEED, **terms):
    table = table or bright_design()
    generator = Generator(table.pef, table.model, seed, **{"error": "2^-20"} | terms)
    blocks = [block for chunk in np.split(trials, cuts) for block in generator.add(chunk)]
    return blocks + [block for block in [generator.finish()] if block is not None]


def score(trials, pef):
    return LogSum.of(zip(flat(counts_of(trials)), flat(pef.table), strict=True)) * (1 / pef.beta)


@settings(max_examples=12)
@given(st.integers(0, 99), st.sampled_from([None, "0.01"]), st.lists(st.integers(0, 9000), max_size=5).map(sorted))
def test_a_block_ends_at_the_first_trial_that_pays_whatever_the_chunks(seed, source_bias, cuts):
    table, trials = bright_design(source_bias), made(9000, seed, BRIGHT)
    blocks = blocks_of(trials, table, bits=64, repeat=True)
    assert blocks == blocks_of(trials, table, cuts, bits=64, repeat=True) and sum(map(bool, blocks)) >= 2
    rule, offset, start = Rule.of(table.model, table.pef.beta, Fraction(1, 2**20)), 0, 0
    for block in filter(None, blocks):
        own = trials[start : start + block.trials]
        assert (block.first_trial, block.seed_offset, list(map(list, block.counts))) == (start, offset, counts_of(own))
        paid = [
            rule.allows(score(own[:n], table.pef), list(map(sum, counts_of(own[:n]))), 64)
            for n in range(len(own) - 25, len(own) + 1)
        ]
        assert paid == [False] * 25 + [True]
        assert block.output == hashed(
            np.packbits(own[:, 2:]).tobytes(), 2 * len(own), SEED[offset:], block.field_bits, 64
        )
        offset, start = offset - (-block.seed_bits // 8), start + block.trials


def test_one_block_gives_the_most_whole_bytes():
    table, trials = bright_design(), made(20_001, 1, BRIGHT)
    [block], rule = blocks_of(trials), Rule.of(table.model, table.pef.beta, Fraction(1, 2**20))
    spare = score(trials, table.pef) - rule.price(list(map(sum, block.counts)), block.bits).cost
    assert block.trials == 20_001 and block.bits == 8 * len(block.output) > 8000 and 0 <= spare.enclosure().lower < 8
    assert blocks_of(trials, record_hash=False)[0].bits == block.bits + 256
    assert blocks_of(trials, max_trials=5000)[0] == blocks_of(trials[:5000])[0]
    assert block.output.hex() not in repr(block) and "output" not in repr(block)
    [nothing] = blocks_of(trials[:300])
    assert not nothing and not nothing.output and "the score lacks" in nothing.reason


def test_other_shapes_and_models():
    model = Model.from_vertices([[["1/9"] * 9]], shape="2,1,3")
    outcomes = np.random.default_rng(0).integers(0, 3, (2001, 2))
    generator = Generator(Pef([[9] * 9], 1), model, SEED, bits=99)
    [block] = generator.add(np.hstack([0 * outcomes, outcomes]))
    bits = np.packbits(outcomes[: block.trials, :, None] >> [1, 0] & 1).tobytes()
    assert generator.stopped and block.output == hashed(bits, 4 * block.trials, SEED, block.field_bits, 99)
    quantum = design(family(BRIGHT), Model.quantum(), beta="0.05")
    assert blocks_of(made(3000, 1, BRIGHT), quantum)[0].side_information == "quantum"


def test_a_bad_spell_does_not_stall_the_stream():
    trials = np.concatenate([made(30_000, 1, "werner:0"), made(10_000, 2, BRIGHT)])
    blocks = blocks_of(trials, bits=64, repeat=True)
    spell = [block for block in blocks if block.first_trial + block.trials < 30_000]
    assert len(spell) > 5 and all("no hope" in block.reason and not block.seed_bits for block in spell)
    assert sum(map(bool, blocks)) >= sum(map(bool, blocks_of(trials[30_000:], bits=64, repeat=True))) - 2 > 0
    assert {block.trials for block in blocks_of(trials[30_000:], bits=64, repeat=True, max_trials=500)} == {500}


def test_a_zero_in_the_table_ends_the_block_at_once():
    table = [list(row) for row in bright_design().pef.table]
    table[0][1] = 0
    generator, trials = (
        Generator(Pef(table, bright_design().pef.beta), Model.tsirelson(), SEED, bits=64),
        made(900, 1, BRIGHT),
    )
    [block] = generator.add(trials)
    assert "table is 0" in block.reason and block.trials == 1 + (trials @ [8, 4, 2, 1]).tolist().index(1)


def test_an_adaptive_run_follows_a_device_that_turns():
    turned = made(15_000, 2, BRIGHT) ^ np.uint8([0, 0, 1, 0])
    trials = np.concatenate([made(6000, 1, BRIGHT), turned])
    fixed, adaptive = (blocks_of(trials, bits=64, repeat=True, adaptive=flag) for flag in (False, True))
    assert not any(block for block in fixed if block.first_trial > 6000)
    assert sum(bool(block) for block in adaptive if block.first_trial > 6000) >= 3
    assert [b for b in adaptive if b.first_trial < 4000] == [b for b in fixed if b.first_trial < 4000]


def faulty_runs():
    good, z = made(40_000, 1, BRIGHT), made(40_000, 2)[:, :2] @ [2, 1]
    leaky = [[0.46, 0.04, 0.04, 0.46]] * 3 + [[0.04, 0.5, 0.42, 0.04]]
    yield "not drawn at random", good[np.argsort(good[:, :2] @ [2, 1], kind="stable")]
    yield "a stretch twice", np.concatenate([good[:5000], good[1234:9000]])
    yield "signalling", answering(z, [[1, 0, 0, 0]] * 3 + [[0, 1, 0, 0]])
    yield (
        "seem to be sorted",
        np.concatenate([part[np.argsort(part[:, 2], kind="stable")] for part in np.split(good, 50)]),
    )
    yield "in doubt", answering(z, leaky)


@pytest.mark.parametrize(
    ("words", "trials"), list(faulty_runs()), ids=lambda value: value if isinstance(value, str) else ""
)
def test_a_fault_gives_no_bits_and_ends_the_run(words, trials):
    *earlier, last = blocks_of(trials, bits=64, repeat=True)
    assert words in last.reason and not last.output and last.first_trial + last.trials < len(trials)
    assert bool(earlier) == (words in ("a stretch twice", "in doubt")), "these show only across blocks"
    despite = blocks_of(trials, bits=64, repeat=True, despite_doubts=True)
    # The first short block of the signalling run is only in doubt, and the second settles it.
    assert (len(despite) > len(earlier) + 1) == (words in ("in doubt", "signalling")) and not blocks_of(trials)[0]


def test_a_seed_that_runs_out_or_is_plainly_bad():
    trials = made(9000, 1, BRIGHT)
    whole = blocks_of(trials, bits=64, repeat=True)
    *kept, last = blocks_of(trials, seed=SEED[: whole[2].seed_offset + 5], bits=64, repeat=True)
    assert kept == whole[:2] and "run out" in last.reason
    for seed, words in ((bytes(9000), "not uniform"), (SEED[:777] * 9, "repeats itself")):
        assert words in blocks_of(trials, seed=seed, bits=64, repeat=True)[-1].reason


def test_refusals():
    pef, model = bright_design().pef, Model.tsirelson()
    for words, build in {
        "above 1, where the theorem": lambda: Generator(Pef(pef.table, 2), model, SEED),
        "refuted": lambda: Generator(pef.scaled("1.01"), model, SEED),
        "deterministic": lambda: Generator(pef, Model.local(), SEED),
        "no entry": lambda: Generator(Pef(ONES, 1), model, SEED),
        "below 1": lambda: Generator(pef, model, SEED, error=1),
        "multiple of 8": lambda: Generator(pef, model, SEED, bits=9, repeat=True),
        "needs repeat": lambda: Generator(pef, model, SEED, adaptive=True),
        "past the limit": lambda: Generator(pef, model, SEED, bits=2**27),
        "must be bytes": lambda: Generator(pef, model, "seed.bin"),
    }.items():
        with pytest.raises(InputError, match=words):
            build()


@pytest.mark.parametrize(
    ("data", "name", "most"),
    [
        (PHOTON_COUNTS, "tsirelson", 5_351_488),
        (PHOTON_COUNTS, "quantum", 5_304_158),
        (WERNER, "tsirelson", 10_840),
        (WERNER, "quantum", 9168),
        ("werner:chsh=2.7", "quantum", 3663),
    ],
)
def test_a_design_reaches_the_reference_trials(data, name, most):
    plan = design(family(data) if isinstance(data, str) else data, Model.named(name), output_bits=512).output_plan
    assert 0.9 * most < plan.trials_needed <= most and plan.error == Fraction(1, 2**64)


@pytest.mark.parametrize("source_bias", [None, "0.01"])
def test_the_plan_is_what_runs_need(source_bias):
    table = bright_design(source_bias)
    plan, blocks = (
        table.output_plan,
        list(filter(None, blocks_of(made(250_000, 1, BRIGHT), table, bits=64, repeat=True))),
    )
    lengths = [block.trials for block in blocks]
    assert (
        abs(np.mean(lengths) / plan.trials_needed - 1) < 0.06 and np.quantile(lengths, 0.99) < plan.trials_for_success
    )
    assert max(block.seed_bits for block in blocks) <= plan.seed_bits and bool(
        source_bias_of(table.model.settings)
    ) == bool(source_bias)


def test_the_most_bits_from_so_many_trials():
    def planned(**power):
        return design(family(WERNER), Model.tsirelson(), trials=100_000, error="2^-64", **power).output_plan.bits

    assert planned() >= max(planned(beta=beta) for beta in ("0.008", "0.012", "0.016")) > 32_000
    assert design(family(WERNER), Model.tsirelson(), trials=100, error="2^-64").output_plan is None
    for wrong in ({"output_bits": 8, "epsilon": 1}, {"error": "0.1"}, {"output_bits": 8, "beta": 2}):
        with pytest.raises(InputError):
            design(family(WERNER), Model.tsirelson(), **wrong)
