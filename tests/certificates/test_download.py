import pytest

from certificates import fetch_round, limits
from exact import InputError, LimitError, PefcertError
from tests.certificates.test_audit import audited, having, made
from tests.support import rounds
from tests.support.beacon import serving

DATA = "/curbyq/round/7/data"


@pytest.fixture
def beacon(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving() as beacon:
        beacon.publish(7, made(tmp_path / "served"))
        beacon.fetch = lambda n=7: fetch_round(
            n, url=beacon.url, cache=tmp_path / "cache", trust_chain=rounds.chain_cid(), timeout=3
        )
        yield beacon


def test_a_round_is_fetched_once_and_again_only_where_damaged(beacon):
    files = beacon.fetch()
    assert "entropy" in having(audited(files), "pass") and beacon.fetch() == files and len(beacon.requests) == 4
    with open(files.data, "ab") as file:
        file.write(b"x")
    assert audited(beacon.fetch()) and beacon.requests[4:] == [DATA]


def test_an_unfinished_round_is_asked_for_again(beacon, tmp_path):
    beacon.publish(8, made(tmp_path / "served", number=8, stages=("request",)))
    assert beacon.fetch(8).data is None
    beacon.publish(8, made(tmp_path / "served", number=8))
    assert "entropy" in having(audited(beacon.fetch(8)), "pass")


def test_another_round_served_under_this_number_fails(beacon, tmp_path):
    beacon.publish(9, made(tmp_path / "served"))
    assert having(audited(beacon.fetch(9)), "fail") == ["links"]


def test_passing_faults_are_retried(beacon):
    beacon.faults[DATA] = ["cut", "silence"]
    assert audited(beacon.fetch()) and beacon.requests.count(DATA) == 3


@pytest.mark.parametrize(
    ("faults", "requests", "cause"),
    [([503] * 9, 3, "3 attempts"), ([404], 1, "answered 404"), ([302], 1, "answered 302")],
)
def test_retries_are_bounded_and_leave_no_partial_file(beacon, tmp_path, faults, requests, cause):
    beacon.faults[DATA] = faults
    with pytest.raises(PefcertError, match=cause):
        beacon.fetch()
    assert beacon.requests.count(DATA) == requests and len(list(tmp_path.glob("cache/*/*"))) == 3


@pytest.mark.parametrize("faults", [[], ["unannounced"]])
def test_the_size_is_limited(beacon, monkeypatch, faults):
    monkeypatch.setattr(limits, "DOWNLOAD_BYTES", 1000)
    beacon.faults[DATA] = faults
    with pytest.raises(LimitError):
        beacon.fetch()


def test_only_web_addresses_are_fetched(tmp_path):
    with pytest.raises(InputError, match="http"):
        fetch_round(1, url=tmp_path.as_uri(), cache=tmp_path)


def test_a_range_goes_on_past_a_round_that_does_not_exist(beacon, cli):
    run = cli("audit", "--round", "6-7", "--url", beacon.url, "--cache", "cache", "--trust-chain", rounds.chain_cid())
    assert run.status == 2 and "does not exist yet" in run.err and run.out.startswith("proved: round 7")
