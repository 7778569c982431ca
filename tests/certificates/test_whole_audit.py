"""From the signed request to the published bits: the seed, the other chains and the extractor."""

import gzip
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from certificates import RoundFiles, Trust, audit, check, issue, report
from certificates.beacon.trust import shipped_keys
from exact import InputError
from tests.certificates.test_audit import detail, having, made
from tests.support import rounds
from tests.support.whole_rounds import drand, moment, small_round, trust, trust_flags, whole_round


def audited(files, **options):
    return audit(files, trust_chain=rounds.chain_cid(), **{"trust": trust()} | options)


def flip(raw):
    return raw[:-1] + bytes([raw[-1] ^ 1])


def real(published, number, **files):
    return RoundFiles(published / f"round-{number}.json", params=published / f"round-{number}-params.json", **files)


def test_the_published_rounds(published):
    latest, early = (audit(real(published, number, pulses=[published])) for number in (28297, 42))
    assert having(latest, "not-checked") == ["data-hash", "entropy", "extractor"] and latest and early
    assert "55.3 s" in detail(latest, "seed-ordering") and "1174.3" in detail(latest, "extractor")
    assert all(words in detail(latest, "bell-chain") for words in ("66.0 s before", "31.6 +- 3.5 ns", "55.7 +- 3.5 ns"))
    assert "57.6 s before" in detail(early, "bell-chain") and not latest.warnings + early.warnings
    assert {"signature", "seed", "bell-chain"} <= set(having(early, "pass"))
    assert all(index in detail(early, "seed-ordering") for index in ("pulse 399", "398"))
    assert "more than enough" in detail(latest, "seedLength") and "128881" in detail(latest, "seedLength")
    assert {"signature", "seed"} <= set(having(audit(real(published, 28297)), "pass"))


def test_the_shipped_keys_are_those_of_the_published_records(published):
    records = [json.loads(path.read_text()) for path in published.glob("chain-*.json")]
    assert shipped_keys() == {record["cid"]["/"]: record["data"]["content"]["key"] for record in records}


def test_a_forged_round_fails_without_a_chain_file(published, write):
    pulses = json.loads((published / "round-28297.json").read_text())
    assert having(audit(write([rounds.signed(pulses[0]["data"]["content"])])), "fail") == ["signature"]


def test_a_changed_pulse_of_another_chain_fails(published, tmp_path):
    for name, failed in (
        ("seed-pulse-1914067", "seed-ordering"),
        ("bell-pulse-59313", "bell-chain"),
        ("chain-seed", "seed-ordering"),
    ):
        folder = Path(shutil.copytree(published, tmp_path / name, copy_function=shutil.copyfile))
        (folder / f"{name}.json").write_text((published / f"{name}.json").read_text().replace("colorado", "example"))
        assert having(audit(real(published, 28297, pulses=[folder])), "fail") == [failed]
        assert audit(real(published, 28297, pulses=[folder, published]))


@pytest.mark.slow
def test_a_round_of_real_size_is_complete_and_each_flip_fails_its_check(cli, tmp_path):
    records = np.concatenate(list(rounds.photon_records(15_000_000)))
    data, document = rounds.encoded([records]), rounds.parameters()
    files = whole_round(tmp_path, records, document, data=data)
    flags = ["--data", files.data, "--params", files.params, "--chain", files.chain, "--pulses", *files.pulses]
    found = cli("audit", files.round, *flags, *trust_flags(), "--json", "-o", "audit.json").json
    assert (found["verdict"], found["complete"], len(found["output"])) == ("proved", True, 128)
    assert check("audit.json") and report(["audit.json"], "page.html")
    assert all(
        f"<td>{name}</td><td>pass" in Path("page.html").read_text() for name in ("seed", "bell-chain", "extractor")
    )
    for edit, failed in (({"seed": flip}, "seed"), ({"output": flip}, "extractor")):
        assert having(audited(whole_round(tmp_path / failed, records, document, data=data, **edit)), "fail") == [failed]
    flipped = records.copy()
    flipped[7_654_321, 2] ^= 1
    files.data.write_bytes(other := rounds.encoded([flipped]))
    assert having(audited(files), "fail") == ["data-hash"]
    signed_anew = whole_round(
        tmp_path / "anew", flipped, document, data=other, output=lambda _: bytes.fromhex(found["output"])
    )
    assert having(audited(signed_anew), "fail") == ["extractor"]


@pytest.mark.parametrize(
    ("options", "failed", "words"),
    [
        ({"later": 1}, "seed-ordering", "later pulse"),
        ({"later": 20}, "seed-ordering", "later pulse"),
        ({"later": -1}, "seed-ordering", "the precommit's rule"),
        ({"source": 1}, "seed-ordering", "not from the pulse"),
        (
            {"drand": lambda own: own | {"signature": drand(9)["signature"], "randomness": drand(9)["randomness"]}},
            "seed-ordering",
            "drand key",
        ),
        ({"drand": lambda own: own | {"randomness": "0" * 64}}, "seed-ordering", "drand key"),
        ({"drand": lambda own: own | {"signature": "f" * 192}}, "seed-ordering", "drand key"),
        ({"drand": lambda own: drand(5)}, "seed-ordering", "do not rise"),
        ({"precommit": lambda own: own | {"timestamp": moment(60)}}, "seed-ordering", "not due between"),
        ({"precommit": lambda own: own | {"timestamp": 5}}, "seed-ordering", "no timestamp"),
        ({"precommit": lambda own: own | {"seedLength": 8}}, "seed", "seedLength"),
        ({"bell": lambda own: own | {"dataHash": "00"}}, "bell-chain", "another hash"),
    ],
)
def test_each_fault_fails_its_own_check(tmp_path, options, failed, words):
    result = audited(small_round(tmp_path, **options))
    assert having(result, "fail") == [failed] and words in detail(result, failed)


def test_a_round_may_cite_a_later_pulse_than_its_seeds(tmp_path):
    files = small_round(tmp_path, later=1, source=2)
    assert audited(files).complete and audited(files)
    assert "seed-ordering" in having(audited(replace(files, params=None)), "not-checked")


def test_made_chains_are_trusted_only_when_named(tmp_path):
    files = small_round(tmp_path)
    assert having(audited(files, trust=None), "not-checked") == ["seed-ordering", "bell-chain"]
    assert having(audited(files, trust=replace(trust(), drand_key=None)), "fail") == ["seed-ordering"]
    swapped = Trust(trust().bell_chain, rounds.chain_cid(), trust().drand_key)
    assert having(audited(files, trust=swapped), "fail") == ["seed-ordering", "bell-chain"]
    one_key = replace(trust(), bell_chain=rounds.chain("bell")["cid"]["/"])
    assert "no second signer" in detail(audited(small_round(tmp_path, bell_signer="test"), trust=one_key), "bell-chain")


def test_the_proved_score_must_meet_the_need_of_the_design_that_was_used(tmp_path, monkeypatch):
    """These trials score 181 bits, which for 100 output bits is above the threshold and gives the block design."""
    block = audited(small_round(tmp_path, {"nBitsOut": 100, "nBitsThreshold": 137}))
    assert having(block, "fail") == ["extractor"] and "block design" in detail(block, "extractor")
    inflated = small_round(tmp_path, {"nBitsOut": 100, "nBitsThreshold": 137}, entropy=lambda _: 5000.0)
    assert having(audited(inflated), "fail") == ["entropy"] and "extractor" in having(audited(inflated), "not-checked")
    # An overlap above the e·k that CURBy's program assumes would let it take the basic design with too little.
    monkeypatch.setattr("exact.extractors.trevisan._overlap", lambda *_: 160)
    short = audited(small_round(tmp_path))
    assert having(short, "fail") == ["extractor"] and "below what the design needs" in detail(short, "extractor")


def test_outcomes_that_are_no_bits_are_not_reproduced(tmp_path):
    records = next(rounds.photon_records(400_100, seed=7))
    files = small_round(tmp_path, data=rounds.encoded([records * np.uint8([1, 1, 2, 1])]))
    assert having(audited(files), "not-checked") == ["extractor"] and audited(files).output is None


def test_leading_zero_bytes_may_be_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr("exact.extractors.trevisan.Trevisan.extract", lambda *_: b"\0\7")
    for signed, failed in ((b"\0\7", []), (b"\7", []), (b"\7\0", ["extractor"]), (b"", ["extractor"])):
        assert having(audited(small_round(tmp_path, output=lambda _, signed=signed: signed)), "fail") == failed


def test_skipping(cli, tmp_path):
    files = small_round(tmp_path)
    skipped = audited(files, skip=["extractor"])
    assert having(skipped, "not-checked") == ["extractor"] and skipped.output is None and check(issue(skipped))
    assert having(audited(files, skip=["pef"]), "not-checked") == ["pef", "entropy", "extractor"]
    assert "no certificate was written" in cli("audit", files.params, "--skip", "pef", "-o", "c.json").out
    assert audit(files.params, skip=["pef", "threshold"]).verdict == "undecided"
    with pytest.raises(InputError, match="both required and skipped"):
        audited(files, skip=["seed"], require=["seed"])


def test_compressed_files_have_the_hash_of_their_contents(tmp_path):
    files = small_round(tmp_path)
    for path in (files.round, files.data, files.params):
        path.write_bytes(gzip.compress(path.read_bytes()))
    assert audited(files).complete and audited(files)


def test_an_error_round_must_have_fallen_short(tmp_path):
    options = {"stages": ("request", "error"), "error_names_data": True}
    short, ample = (audited(made(tmp_path, changes={"nBitsThreshold": n}, **options)) for n in (10**5, 22))
    assert short and "data-hash" in having(short, "pass") and "did fall short" in detail(short, "entropy")
    assert having(ample, "fail") == ["entropy"] and "Nothing is claimed about entropy" in check(issue(short)).claim


@pytest.mark.parametrize(
    ("abort", "late"), [((20, 0), False), ((59, 1), False), ((60, 1), True), ((20, 2), True), ((3600, 2), True)]
)
def test_an_abort_with_a_false_reason_fails_and_a_late_one_is_named(cli, tmp_path, abort, late):
    files = small_round(tmp_path, abort=abort)
    assert having(audited(files), "fail") == ["entropy"] and "enough for the extractor" in detail(
        audited(files), "entropy"
    )
    for flags in ([], ["--data", files.data], ["--skip", "stage"]):
        run = cli("audit", files.round, "--pulses", *files.pulses, *trust_flags(), *flags)
        assert ("after the seed was due" in run.out.partition("  pass")[0]) == late


def test_an_abort_is_honest_where_the_extractor_would_have_stopped(tmp_path):
    def aborted(bits):
        return audited(small_round(tmp_path, {"nBitsOut": bits, "nBitsThreshold": 110}, abort=(68, 2)))

    # The score is 181, and the basic design takes 4·log2(2k) + 6 + e·k.
    assert aborted(56) and "honest" in detail(aborted(56), "entropy") and having(aborted(48), "fail") == ["entropy"]
    untimed = audited(made(tmp_path, stages=("request", "precommit", "error")), trust=Trust())
    assert "perhaps after the seed was due" in detail(untimed, "stage") and having(untimed, "fail") == ["entropy"]
    assert "cannot be judged" in detail(audited(made(tmp_path, stages=("request", "error"))), "entropy")


def separated(margin):
    return {
        "spacelikeSeparation": {"alice": {"margin": 9, "uncertainty": 1}, "bob": {"margin": margin, "uncertainty": 3.5}}
    }


@pytest.mark.parametrize(
    ("pulse", "change", "failed", "words"),
    [
        ("bell", {"timestamp": moment(3660)}, "bell-chain", "3600.0 s after the seed was due"),
        ("bell", {"timestamp": moment(60)}, "bell-chain", "0.0 s after"),
        ("precommit", {"timestamp": moment(-365 * 86400)}, "seed-ordering", "dated before the drand round"),
        ("bell", separated(-0.5), "bell-chain", "-0.5 for Bob"),
        ("bell", separated(3), None, "below its uncertainty"),
        ("bell", separated("wide"), None, "cannot be read"),
        ("bell", {"timestamp": "noon"}, None, "cannot be read"),
        ("bell", {"status": 1}, None, "status 1"),
        ("bell", {"type": "error"}, None, "type 'error'"),
    ],
)
def test_what_the_laboratory_signs_is_believed(tmp_path, pulse, change, failed, words):
    result = audited(small_round(tmp_path, **{pulse: lambda payload: payload | change}))
    assert having(result, "fail") == [failed] * bool(failed)
    assert words in (detail(result, failed) if failed else result.warnings[0])
