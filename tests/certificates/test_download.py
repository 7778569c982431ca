import email.utils
import gzip
import json
import multiprocessing
import os
import signal
import ssl
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from certificates import audit_many, fetch_round, limits
from exact import InputError, LimitError, PefcertError
from tests.certificates.test_audit import audited, having, made
from tests.support import rounds
from tests.support.beacon import serving
from tests.support.reference import ROOT
from tests.support.whole_rounds import small_round, trust, trust_flags

DATA = "/curbyq/round/7/data"
zstd = import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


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
    [([503] * 9, 3, "3 attempts"), ([403], 1, "answered 403"), ([302], 1, "answered 302")],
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


def compressed(compress, name):
    return lambda body: (compress(body), {"Content-Encoding": name} if name else {})


@pytest.mark.parametrize(
    ("compress", "name"), [(gzip.compress, "gzip"), (zstd.compress, "zstd"), (gzip.compress, None)]
)
def test_the_real_round_through_a_cache_that_compresses(beacon, published, cli, compress, name):
    route = "/curbyq/round/28297"
    files = {route: "round-28297.json", f"{route}/params": "round-28297-params.json"}
    for path in [*published.glob("seed-pulse-19*"), published / "bell-pulse-59313.json"]:
        pulse = json.loads(path.read_text())
        files[f"/chains/{pulse['data']['content']['chain']['/']}/pulses/{pulse['cid']['/']}"] = path.name
    beacon.routes |= {key: (published / file).read_bytes() for key, file in files.items()}
    beacon.faults |= {key: [compressed(compress, name)] for key in files} | {f"{route}/data": [404]}
    run = cli("audit", "--round", 28297, "--url", beacon.url, "--cache", "cache")
    assert run.status == 0 and "not checked: data-hash, entropy, extractor\n" in run.out


@pytest.mark.parametrize("compress", [gzip.compress, zstd.compress])
def test_a_compressed_answer_is_limited_and_must_be_whole(beacon, monkeypatch, compress):
    beacon.faults[DATA] = [
        *[compressed(lambda body: compress(body)[:-5], None)] * 3,
        compressed(lambda _: compress(bytes(10**8)), None),
    ]
    with pytest.raises(PefcertError, match=r"3 attempts.*truncated"):
        beacon.fetch()
    monkeypatch.setattr(limits, "DOWNLOAD_BYTES", 1 << 20)
    with pytest.raises(LimitError):
        beacon.fetch()


@pytest.mark.parametrize("fault", [408, compressed(lambda body: gzip.compress(body)[:-5], "gzip")])
def test_a_time_out_or_a_cut_body_is_tried_again(beacon, fault):
    beacon.faults[DATA] = [fault]
    assert audited(beacon.fetch())
    assert beacon.requests.count(DATA) == 2


def test_a_date_in_retry_after_is_not_cut_short(beacon):
    date = email.utils.formatdate(time.time() + 200_000, usegmt=True)
    beacon.faults[DATA] = [lambda _: (b"", {"status": 503, "Retry-After": date})]
    with pytest.raises(PefcertError, match=r"a pause of (1999\d\d|200000) seconds"):
        beacon.fetch()


def test_the_deadline_covers_the_headers(beacon, monkeypatch):
    monkeypatch.setattr(limits, "DOWNLOAD_SECONDS", 3)
    beacon.faults[DATA] = ["trickle"]
    with pytest.raises(LimitError, match="3 seconds"):
        beacon.fetch()


def test_retry_after_is_honoured_within_a_limit(beacon, monkeypatch):
    pauses = []
    monkeypatch.setattr(time, "sleep", pauses.append)
    beacon.faults[DATA] = [lambda _, wait=wait: (b"", {"status": 429, "Retry-After": wait}) for wait in (10**5, 7)]
    with pytest.raises(PefcertError, match="asks for a pause"):
        beacon.fetch()
    assert beacon.fetch().data and pauses == [7]


def test_the_data_of_an_error_round_are_fetched(beacon, tmp_path):
    beacon.publish(8, made(tmp_path / "served", number=8, stages=("request", "error"), error_names_data=True))
    assert "data-hash" in having(audited(beacon.fetch(8)), "pass")


@pytest.fixture
def archive(beacon, tmp_path):
    """Rounds 1 to 4, of which 3 has a wrong output."""
    for number in range(1, 5):
        edits = {"output": lambda bits: bytes(reversed(bits)) + b"!"} if number == 3 else {}
        beacon.publish(number, small_round(tmp_path / "served", number=number, **edits))
    beacon.flags = ["--url", beacon.url, "--cache", tmp_path / "cache", *trust_flags()]
    return beacon


def test_the_latest_round_with_its_other_chains(archive, cli):
    found = cli("audit", "--round", "latest", *archive.flags, "--json").json
    assert (found["round"], found["verdict"], found["complete"]) == (4, "proved", True)


def test_a_batch_is_stopped_and_resumed(archive, cli, tmp_path):
    command = ["audit", "--round", "1-5", *archive.flags, "--journal", "journal", "--discard-data", "-o", "out"]
    archive.faults |= {"/curbyq/round/3": ["silence"], "/curbyq/round/2/params": [404]}
    with subprocess.Popen([sys.executable, "-m", "certificates", *map(str, command)], stdout=subprocess.PIPE) as first:
        assert [first.stdout.readline()[:15] for _ in range(2)] == [b"proved: round 1", b"proved: round 2"]
        first.kill()
    with open("journal", "a") as journal:
        journal.write('{"key": "cut sh')
    archive.faults.clear()
    archive.requests.clear()
    run = cli(*command, "--jobs", 2)
    assert not [path for path in archive.requests if "/round/1" in path] and not list(tmp_path.glob("cache/*/*data*"))
    assert run.out.endswith("5 rounds: 3 proved, 1 rejected, 1 unreadable; rejected: 3; unreadable: round-5\n")
    assert sorted(path.name[:7] for path in Path("out").iterdir()) == ["round-1", "round-2", "round-4"]
    archive.requests.clear()
    assert cli(*command).status == run.status == 1 and archive.requests == ["/curbyq/round/5"]
    assert "trusted, required or skipped otherwise" in cli(*command, "--skip", "seed").err


def test_an_abort_without_a_hash_is_fetched_judged_and_counted(archive, cli, tmp_path):
    for number, abort in ((1, (68, 2)), (2, (20, 0)), (4, (68, 2))):
        changes = {"nBitsThreshold": 10**4} if number == 4 else {}
        archive.publish(number, small_round(tmp_path / "served", changes, number=number, abort=abort))
    run = cli("audit", "--round", "1-4", *archive.flags)
    assert run.out.endswith(
        "3 rejected, 1 proved; rejected: 1-3; without randomness: 4; 2 aborted after the seed was due: 1, 4\n"
    )


def answering(body):
    return lambda _: (body, {})


def cut_without_a_length(body):
    return body[:-40], {"status": "unannounced"}


OTHER_DATA = [answering(rounds.encoded(rounds.photon_records(99, seed))) for seed in range(2)]


@pytest.mark.parametrize(
    ("route", "faults", "verdict"),
    [
        ("data", [answering(b"")] * 3, None),
        ("data", [cut_without_a_length] * 3, None),
        ("params", [answering(b"<html>Please log in</html>")] * 3, None),
        ("data", [*OTHER_DATA, OTHER_DATA[0]], None),
        ("data", [OTHER_DATA[0], 500, OTHER_DATA[0]], None),
        ("data", [answering(b""), OTHER_DATA[0]], "proved"),
        ("data", OTHER_DATA[:1] * 3, "rejected"),
        ("params", [lambda body: (body + b" ", {})] * 3, "rejected"),
    ],
)
def test_only_a_well_formed_file_that_is_the_same_each_time_is_rejected(
    beacon, cli, monkeypatch, route, faults, verdict
):
    monkeypatch.setattr(time, "sleep", lambda _: None)
    beacon.faults[f"/curbyq/round/7/{route}"] = list(faults)
    command = ["audit", "--round", 7, "--url", beacon.url, "--cache", "cache", "--trust-chain", rounds.chain_cid()]
    first, second = (cli(*command, "--journal", "journal", "--json") for _ in range(2))
    assert first.json.get("verdict") == verdict and second.json["verdict"] == (verdict or "proved")
    assert beacon.requests.count(f"/curbyq/round/7/{route}") == (3 if verdict else 4)
    assert verdict or (first.status == 2 and "empty, malformed or not alike" in first.err)


def test_an_older_journals_bad_downloads_are_tried_again(beacon, cli):
    beacon.faults[DATA] = OTHER_DATA[:1] * 3
    command = ["audit", "--round", 7, "--url", beacon.url, "--cache", "cache", "--trust-chain", rounds.chain_cid()]
    assert cli(*command, "--journal", "journal").status == 1
    Path("journal").write_text(Path("journal").read_text().replace('"aborted_late": false, ', ""))
    runs = [cli(*command, "--journal", "journal") for _ in range(2)]
    assert [(run.status, "from the journal" in run.out) for run in runs] == [(0, False), (0, True)]


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    ("status", "headers", "words"),
    [(429, {"Retry-After": 3600}, "go on after 20"), (403, {}, "forbids"), (429, {}, "too many")],
)
def test_a_batch_stops_when_it_is_asked_to(beacon, cli, jobs, status, headers, words):
    beacon.faults |= {f"/curbyq/round/{n}": [lambda _: (b"", headers | {"status": status})] * 3 for n in range(1, 201)}
    run = cli("audit", "--round", "1-200", "--url", beacon.url, "--cache", "cache", "--jobs", jobs)
    assert run.status == 2 and run.err.count(words) == 1 and "200 not done; stopped at round-1" in run.out
    assert len(set(beacon.requests)) <= (1 if jobs == 1 else 7)


def test_all_jobs_wait_out_a_short_pause(archive, tmp_path):
    times = []

    def noted(body):
        times.append(time.monotonic())
        return (b"", {"status": 429, "Retry-After": 2}) if len(times) == 1 else (body, {})

    archive.faults |= {"/curbyq/round/1": [noted], "/curbyq/round/2": [noted]}
    with ThreadPoolExecutor(1) as executor:
        first = executor.submit(archive.fetch, 1)
        while not list(tmp_path.glob("cache/*/pause-until")) and not first.done():
            time.sleep(0.01)
        assert archive.fetch(2).data and first.result().data
    assert times[1] - times[0] > 1.9


def test_a_worker_that_is_killed(archive, cli):
    def kill(body):
        os.kill(multiprocessing.active_children()[0].pid, signal.SIGKILL)
        return body, {}

    archive.faults["/curbyq/round/4"] = [kill]
    run = cli("audit", "--round", "1-9", *archive.flags, "--jobs", 2)
    assert run.status == 2 and "worker process was killed" in run.err and "not done" in run.out.splitlines()[-1]


def test_an_untrusted_certificate_is_not_tried_again(tmp_path, monkeypatch):
    key, name = rounds.key("test"), x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "127.0.0.1")])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, datetime(2020, 1, 1), datetime(2120, 1, 1))
    private = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    (tmp_path / "pem").write_bytes(private + builder.sign(key, SHA256()).public_bytes(Encoding.PEM))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "pem")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(context) as beacon, pytest.raises(PefcertError, match="certificate is not trusted") as error:
        fetch_round(7, url=beacon.url.replace("http", "https"), cache=tmp_path)
    assert "try again later" not in str(error.value)


def test_a_journal_replaces_no_other_file_and_notices_a_changed_round(cli, tmp_path, write):
    files = made(tmp_path)
    command = ["audit", files.round, "--data", files.data, "--trust-chain", rounds.chain_cid(), "--journal"]
    for text in ("my notes", "my notes\n", "{}\n"):
        assert cli(*command, write(text)).status == 2 and (tmp_path / "input.txt").read_text() == text
    assert ["from the journal" in cli(*command, "journal").out for _ in range(2)] == [False, True]
    files.data.write_bytes(b"other")
    assert cli(*command, "journal").status == 1


def test_a_frozen_journal_still_opens(cli, beacon):
    frozen = (ROOT / "tests/frozen/journal-1.jsonl").read_text()
    Path("journal").write_text(frozen.replace("BEACON", beacon.url))
    run = cli("audit", "--round", 28297, "--url", beacon.url, "--journal", "journal")
    assert run.status == 0 and "from the journal" in run.out and not beacon.requests


def test_the_workers_of_a_dask_cluster_download_and_audit(archive, tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    trusted = {"trust_chain": rounds.chain_cid(), "trust": trust()}
    fetch = partial(fetch_round, url=archive.url, cache=tmp_path / "cache", discard_data=True, **trusted)
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    # This process could not download, so it is the workers that do.
    monkeypatch.setattr("certificates.beacon.download.download", None)
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        audits = list(audit_many((partial(fetch, n) for n in range(1, 6)), executor=client.get_executor(), **trusted))
    assert [getattr(result, "verdict", None) for result in audits] == ["proved", "proved", "rejected", "proved", None]
    assert audits[0].complete and isinstance(audits[4], InputError)
