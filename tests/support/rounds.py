"""Made CURBy rounds, signed with a test key. The encoder here shares no code with the one under test."""

import base64
import hashlib
import json
import struct
import zlib
from functools import cache
from pathlib import Path

import numpy as np
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

from certificates import RoundFiles
from tests.support.reference import EXAMPLES, PHOTON_COUNTS


def _head(major, n):
    if n < 24:
        return bytes([major << 5 | n])
    size = next(size for size in (1, 2, 4, 8) if n < 256**size)
    return bytes([major << 5 | 23 + size.bit_length()]) + n.to_bytes(size, "big")


def dag_cbor(value):
    if value is None or isinstance(value, bool):
        return {None: b"\xf6", False: b"\xf4", True: b"\xf5"}[value]
    if isinstance(value, int):
        return _head(0, value) if value >= 0 else _head(1, -1 - value)
    if isinstance(value, float):
        return b"\xfb" + struct.pack(">d", value)
    if isinstance(value, str):
        return _head(3, len(value.encode())) + value.encode()
    if isinstance(value, list):
        return _head(4, len(value)) + b"".join(map(dag_cbor, value))
    if list(value) == ["/"] and isinstance(value["/"], dict):
        raw = base64.b64decode(value["/"]["bytes"] + "==")
        return _head(2, len(raw)) + raw
    if list(value) == ["/"]:
        raw = b"\0" + base64.b32decode(value["/"][1:].upper() + "===")
        return b"\xd8\x2a" + _head(2, len(raw)) + raw
    return _head(5, len(value)) + b"".join(sorted(dag_cbor(k) + dag_cbor(v) for k, v in value.items()))


def _url64(raw):
    return base64.urlsafe_b64encode(raw).decode().rstrip("=")


@cache
def key(name):
    return rsa.generate_private_key(65537, 2048)


def signed(content, signer="test"):
    message = _url64(b'{"alg":"RS256"}') + "." + _url64(b"\x14\x40" + hashlib.sha3_512(dag_cbor(content)).digest())
    signature = key(signer).sign(message.encode(), padding.PKCS1v15(), hashes.SHA256())
    data = {"content": content, "signature": f"{message}.{_url64(signature)}"}
    cid = base64.b32encode(b"\x01\x71\x14\x40" + hashlib.sha3_512(dag_cbor(data)).digest())
    return {"cid": {"/": "b" + cid.decode().lower().rstrip("=")}, "data": data}


@cache
def chain(source="test", signer="test"):
    modulus = key(signer).public_key().public_numbers().n.to_bytes(256, "big")
    return signed({"key": {"alg": "RS256", "e": "AQAB", "kty": "RSA", "n": _url64(modulus)}, "source": source}, signer)


def chain_cid():
    return chain()["cid"]["/"]


def parameters(**changes):
    document = json.loads((EXAMPLES / "beacon-parameters.json").read_text())
    del document["credit"]
    return document | changes


def photon_records(trials, seed=1):
    """Chunks of records SA, SB, OA, OB, drawn from the photon frequencies, which differ between the parties."""
    generator, edges = np.random.default_rng(seed), np.cumsum(PHOTON_COUNTS) / np.sum(PHOTON_COUNTS)
    rows = np.array([[1 + (i >> 3), 1 + (i >> 2 & 1), i >> 1 & 1, i & 1] for i in range(16)], np.uint8)
    for done in range(0, trials, 1 << 22):
        yield rows[np.searchsorted(edges[:-1], generator.random(min(1 << 22, trials - done)))]


def encoded(chunks):
    deflater = zlib.compressobj()
    return base64.b64encode(b"".join(deflater.compress(rows.tobytes()) for rows in chunks) + deflater.flush())


def make_round(
    folder,
    data,
    document,
    *,
    number=7,
    stages=("request", "precommit", "randomness"),
    published=None,
    signer="test",
    error_names_data=False,
):
    """Write a round's four files. `published` holds what the parameter document adds to the request, or changes."""
    params = json.dumps(document | (published or {})).encode()
    data_hash = {"dataHash": hashlib.sha3_512(data).hexdigest()}
    payloads = {
        "request": {"parameters": document},
        "precommit": data_hash,
        "randomness": data_hash | {"paramsHash": hashlib.sha3_512(params).hexdigest()},
        "error": {"reason": "too little \x1b[31mentropy"} | (data_hash if error_names_data else {}),
    }
    pulses, previous = [], chain()["cid"]
    for index, stage in enumerate(stages, 3 * number):
        payload = payloads[stage] | {"stage": stage, "round": number}
        pulses.append(
            signed({"chain": chain()["cid"], "index": index, "links": [previous], "payload": payload}, signer)
        )
        previous = pulses[-1]["cid"]
    return write_round(folder, number, pulses, data, params)


def write_round(folder, number, pulses, data, params):
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    files = RoundFiles(
        *(folder / name for name in (f"round-{number}.json", f"data-{number}", f"params-{number}.json", "chain.json"))
    )
    files.round.write_text(json.dumps(pulses))
    files.data.write_bytes(data)
    files.params.write_bytes(params)
    files.chain.write_text(json.dumps(chain()))
    return files
