"""Made rounds with all that a real one has: a seed chain with drand's signatures, a Bell chain, and output bits."""

import base64
import hashlib
import json
from dataclasses import replace
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
from py_arkworks_bls12381 import G1Point, G2Point, Scalar

from certificates import Trust
from exact.extractors.trevisan import Trevisan
from tests.support import rounds
from tests.support.rounds import chain, signed

DRAND_SECRET, DRAND_ROUND = Scalar(20251220), 5_000_000
SMALL = {
    "errorSmoothness": 0.5,
    "errorExtractor": 0.5,
    "nBitsOut": 16,
    "nBitsThreshold": 42,
    "stoppingCriteria": 400_001,
}


def trust():
    key = (G1Point() * DRAND_SECRET).to_compressed_bytes().hex()
    return Trust(chain("seed")["cid"]["/"], chain("bell", "lab")["cid"]["/"], key)


def trust_flags():
    own = trust()
    return [
        *("--trust-chain", rounds.chain_cid(), "--trust-seed-chain", own.seed_chain),
        *("--trust-bell-chain", own.bell_chain, "--trust-drand-key", own.drand_key),
    ]


def drand(number):
    previous = bytes(96)
    message = hashlib.sha256(previous + number.to_bytes(8, "big")).digest()
    point = G2Point.hash_to_curve(message, b"BLS_SIG_BLS12381G2_XMD:SHA-256_SSWU_RO_NUL_")
    signature = (point * DRAND_SECRET).to_compressed_bytes()
    hashed = hashlib.sha256(signature).hexdigest()
    return {"round": number, "signature": signature.hex(), "previous_signature": previous.hex(), "randomness": hashed}


def moment(after):
    """So many seconds after DRAND_ROUND was due."""
    return datetime.fromtimestamp(1595431050 + 30 * (DRAND_ROUND - 1) + after, UTC).isoformat().replace("+00:00", "Z")


def pulse(record, before, index, payload, cites=(), signer="test"):
    mixins = [{"chain": other["data"]["content"]["chain"], "value": other["cid"]} for other in cites]
    content = {"chain": record["cid"], "index": index, "links": [before["cid"]], "mixins": mixins, "payload": payload}
    return signed(content, signer)


def float_score(records, document):
    """The beacon's own figure."""
    x, y, a, b = records[: document["stoppingCriteria"]].T
    counts = np.bincount(8 * (y - 1) + 4 * (x - 1) + 2 * b + a, minlength=16)
    error = document["errorSmoothness"] ** 2 / 2 if document["isQuantum"] else document["errorSmoothness"]
    table = np.ravel(document["pefs"]) / (1 + 4e-8 * document["isQuantum"])
    return float((counts @ np.log2(table) + np.log2(error)) / document["beta"])


def extracted(records, document, seed):
    bits, error = document["nBitsOut"], Fraction(document["errorExtractor"])
    extractor = Trevisan(
        2 * document["stoppingCriteria"], bits, (error**2 / 2 if document["isQuantum"] else error) / bits
    )
    return extractor.extract(np.packbits(records[: document["stoppingCriteria"], 2:]).tobytes(), seed)


def whole_round(
    folder, records, document, *, number=7, data=None, later=0, source=None, bell_signer="lab", abort=None, **edits
):
    """Write a round's files, with the other chains in a folder.

    The seed chain runs `later` pulses on, and the seed is from its pulse `source`, by default the last. Each of `edits`
    changes one thing before it is signed: the seed, the output, the entropy, or a pulse's payload. With `abort`,
    the round ends in an error at that moment, which cites that pulse of the seed chain.
    """

    def edited(name, value):
        return edits.get(name, lambda same: same)(value)

    seeds, bells, data = chain("seed"), chain("bell", bell_signer), data or rounds.encoded([records])
    ours, data_hash = {"round": number}, {"dataHash": hashlib.sha3_512(data).hexdigest()}
    request = pulse(chain(), chain(), 3 * number, ours | {"stage": "request", "parameters": document})
    margins = {party: {"margin": 31.5, "uncertainty": 3.5} for party in ("alice", "bob")} | {"units": "ns"}
    stated = {
        "ref": request["cid"],
        "timestamp": moment(-6),
        "status": 0,
        "type": "result",
        "spacelikeSeparation": margins,
    }
    result = pulse(bells, bells, number, edited("bell", data_hash | stated), [request], bell_signer)
    walk = [pulse(seeds, seeds, 100 * number, drand(DRAND_ROUND), [request])]
    rule = {"seedChain": seeds["cid"], "seedAlgorithm": "shake256", "rule": {"after": "self", "count": 1}}
    rule |= {"seedLength": document["seedLength"], "stage": "precommit", "timestamp": moment(5)}
    precommit = pulse(chain(), request, 3 * number + 1, edited("precommit", ours | data_hash | rule), [walk[0], result])
    for step in range(1, 3 + later):
        walk.append(
            pulse(seeds, walk[-1], 100 * number + step, edited("drand", drand(DRAND_ROUND + step)), [precommit])
        )
    digest = base64.b32decode(walk[-1 if source is None else source]["cid"]["/"][1:].upper() + "===")[-64:]
    seed = edited("seed", hashlib.shake_256(digest).digest(document["seedLength"] // 8))
    entropy = edited("entropy", float_score(records, document))
    params = json.dumps(document | {"entropy": entropy, "seed": base64.b64encode(seed).decode()}).encode()
    output = base64.b64encode(edited("output", extracted(records, document, seed))).decode().rstrip("=")
    last = {"paramsHash": hashlib.sha3_512(params).hexdigest(), "randomness": {"/": {"bytes": output}}}
    last |= {"stage": "randomness", "timestamp": moment(68 + 30 * later)}
    randomness = pulse(chain(), precommit, 3 * number + 2, ours | data_hash | last, [walk[-1]])
    if abort:
        seconds, seen = abort
        error = ours | {"stage": "error", "reason": "Insufficient entropy", "timestamp": moment(seconds)}
        randomness = pulse(chain(), precommit, 3 * number + 2, error, [walk[seen]])

    others = Path(folder, "pulses")
    others.mkdir(parents=True, exist_ok=True)
    named = {f"seed-{number}-{step}": item for step, item in enumerate(walk)}
    for name, item in (named | {f"bell-{number}": result, "seed-chain": seeds, "bell-chain": bells}).items():
        (others / f"{name}.json").write_text(json.dumps(item))
    files = rounds.write_round(folder, number, [request, precommit, randomness], data, params)
    return replace(files, pulses=(others,))


def small_round(folder, changes=None, **options):
    records = next(rounds.photon_records(400_100, seed=options.get("number", 7)))
    return whole_round(folder, records, rounds.parameters(**SMALL | (changes or {})), **options)
