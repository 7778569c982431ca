import json
import random
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context

import numpy as np
import pytest

from benchmarks import float_scorer
from certificates import RoundFiles, audit, audit_many, check, issue, limits
from exact import InputError, LimitError
from tests.support import rounds
from tests.support.documents import at, edited, paths
from tests.support.reference import agrees

EASY = {"errorSmoothness": 0.5, "errorExtractor": 0.5, "nBitsOut": 4, "nBitsThreshold": 22, "stoppingCriteria": 400_001}


@cache
def records():
    rows = np.concatenate(list(rounds.photon_records(400_100, seed=2)))
    rows[[5, 77, 400_050], [0, 1, 0]] = [0, 3, 9]
    rows[::2, 2] *= 200
    return rows


def made(folder, data=None, changes=None, **options):
    data = rounds.encoded([records()]) if data is None else data
    return rounds.make_round(folder, data, rounds.parameters(**EASY | (changes or {})), **options)


def audited(files, **options):
    return audit(files, trust_chain=rounds.chain_cid(), **options)


def having(result, status):
    return [item.name for item in result.checks if item.status == status]


def detail(result, name):
    return next(item.detail for item in result.checks if item.name == name)


def test_round_42_passes_every_check_that_its_files_allow(published):
    result = audit(
        RoundFiles(
            published / "round-42.json", None, published / "round-42-params.json", published / "chain-curbyq.json"
        )
    )
    assert result and not result.complete and check(issue(result))
    assert having(result, "not-checked") == ["data-hash", "entropy", "seed-ordering", "bell-chain", "extractor"]
    bounds = result.verification.max_constraint
    assert agrees(replace(bounds, lower=bounds.lower - 1, upper=bounds.upper - 1), "-2.114991515e-16")
    assert re.search("needs 1421185 .* 1567258", detail(result, "nTrialsNeeded")) and "gives 243608" in detail(
        result, "seedLength"
    )
    assert "gives 249224" in detail(audit(published / "round-28297-parameters.json"), "seedLength")


def test_a_change_to_any_signed_value_or_key_of_round_42_fails(published, write):
    text, chain = (published / "round-42.json").read_text(), published / "chain-curbyq.json"
    generator = random.Random(1)
    for path in paths(json.loads(text)):
        document = json.loads(text)
        value = at(document, path)
        if isinstance(value, str):
            i = generator.randrange(len(value))
            edited(document, path, value[:i] + ("b" if value[i] == "a" else "a") + value[i + 1 :])
        elif isinstance(value, float):
            edited(document, path, float(np.nextafter(value, 9)))
        elif isinstance(value, int):
            edited(document, path, not value if isinstance(value, bool) else value + 1)
        elif isinstance(path[-1], str):
            parent = at(document, path[:-1])
            parent[path[-1] + "x"] = parent.pop(path[-1])
        else:
            edited(document, path, None if path[1:] else {})
        assert "cid" in having(audit(RoundFiles(write(document), chain=chain)), "fail"), path


def test_a_made_round_gives_the_float_scorers_figure(tmp_path):
    score = float_scorer.score(rounds.parameters(**EASY), rounds.encoded([records()]))
    result = audited(made(tmp_path, published={"entropy": score}))
    assert (
        having(result, "not-checked") == ["seed", "seed-ordering", "bell-chain", "extractor"]
        and result
        and check(issue(result))
    )
    assert float(result.score.lower) == pytest.approx(score, abs=1e-8) and "agrees" in detail(result, "entropy")
    swapped = audited(made(tmp_path, rounds.encoded([records()[:, [1, 0, 3, 2]]])))
    assert abs(swapped.score.lower - result.score.lower) > 0.01


def test_the_cut_and_the_skipped_records_are_reported(tmp_path):
    result = audited(made(tmp_path))
    assert (np.sum(result.counts), result.skipped, result.cut) == (399_999, 2, 99)


@pytest.mark.parametrize(
    ("options", "failed"),
    [
        ({"changes": {"pefs": [[1.001] * 4] * 4}}, "pef"),
        ({"changes": {"beta": -1}}, "pef"),
        ({"changes": {"pefs": [[1.1, 0.9, 0.9, 0.9], [0.9] * 4, [1.0] * 4, [1.0] * 4], "epsilonBias": 0}}, "pef"),
        ({"changes": {"nBitsThreshold": 21}}, "threshold"),
        ({"changes": {"nBitsThreshold": 10**5}}, "entropy"),
        ({"published": {"entropy": 10**6}}, "entropy"),
        ({"published": {"beta": 0.02}}, "params-hash"),
        ({"signer": "other"}, "signature"),
        ({"stages": ("request", "randomness")}, "links"),
        ({"data": b"eJwDAAAA"}, "entropy"),
    ],
)
def test_each_fault_fails_its_own_check(tmp_path, options, failed):
    result = audited(made(tmp_path, **options))
    assert (result.verdict, having(result, "fail")) == ("rejected", [failed])
    assert failed != "pef" or result.score is None


def test_pulses_of_two_signed_rounds_do_not_link(tmp_path, write):
    first, second = (json.loads(made(tmp_path, changes={"gain": gain}).round.read_text()) for gain in (0.1, 0.2))
    assert having(audited(RoundFiles(write(first[:1] + second[1:]))), "fail") == ["links"]
    assert having(audited(RoundFiles(write(first[::-1]), number=8)), "fail") == ["links"]
    assert audited(RoundFiles(write(first[::-1]), number=7))


def test_only_the_trusted_chain_is_believed(tmp_path):
    files = made(tmp_path)
    assert having(audit(files), "fail") == having(audit(replace(files, chain=None)), "fail") == ["signature"]
    files.chain.write_text(files.chain.read_text().replace('"test"', '"rest"'))
    assert having(audited(files), "fail") == ["signature"]


def test_a_wrong_hash_is_reported_before_any_fault_in_the_file(tmp_path):
    files = made(tmp_path)
    files.data.write_bytes(files.data.read_bytes()[:-20])
    files.params.write_text("{")
    result = audited(files)
    assert having(result, "fail") == ["params-hash", "data-hash"] and "entropy" in having(result, "not-checked")


def test_unsigned_faulty_data_and_data_past_the_limit_are_bad_input(tmp_path, monkeypatch):
    files = made(tmp_path)
    (tmp_path / "short").write_bytes(files.data.read_bytes()[:-20])
    for data, cause in (("short", "short: .*truncated"), ("missing", "missing: cannot be read")):
        with pytest.raises(InputError, match=cause):
            audit(RoundFiles(files.params, tmp_path / data))
    monkeypatch.setattr(limits, "DECOMPRESSED_BYTES", 10**5)
    with pytest.raises(LimitError):
        audited(files)


@pytest.mark.parametrize(
    ("stages", "words"),
    [(("request",), "unfinished"), (("request", "precommit"), "unfinished"), (("request", "error"), "in an error")],
)
def test_rounds_without_randomness_say_so_first(cli, tmp_path, stages, words):
    command = ["audit", made(tmp_path, stages=stages).round, "--trust-chain", rounds.chain_cid()]
    run = cli(*command)
    assert run.status == 0 and words in run.out.splitlines()[0] and "\x1b" not in run.out
    assert cli(*command, "--require", "stage").status == cli(*command, "--require", "entropy").status == 1


@pytest.mark.parametrize("pool", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(2, get_context("spawn"))])
def test_any_executor_serves_and_a_bad_round_stops_nothing(tmp_path, pool):
    sources = [made(tmp_path, number=1), tmp_path / "missing", made(tmp_path, number=2, signer="other")]
    with pool() as executor:
        good, missing, bad = audit_many(sources, executor=executor, trust_chain=rounds.chain_cid())
    assert good == audited(sources[0]) and isinstance(missing, InputError) and bad.verdict == "rejected"


def test_many_rounds_get_a_line_each_and_a_summary(cli, tmp_path):
    files = [made(tmp_path, number=1).round, "missing", made(tmp_path, number=2, published={"entropy": 1}).round]
    flags = [
        "--data",
        "data-{round}",
        "--params",
        "params-{round}.json",
        "--trust-chain",
        rounds.chain_cid(),
        "--jobs",
        2,
    ]
    run = cli("audit", *files, *flags, "-o", "out")
    assert run.status == 1 and [line.split(":")[0] for line in run.out.splitlines()] == [
        "proved",
        "rejected",
        "3 rounds",
    ]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["round-1.audit.json"]
    lines = [json.loads(line) for line in cli("audit", *files, *flags, "--json").out.splitlines()]
    assert [line.get("verdict") for line in lines] == ["proved", None, "rejected"]
    assert "an input file" in cli("audit", files[0], *flags, "-o", "data-1").err
