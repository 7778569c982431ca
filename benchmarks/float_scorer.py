"""The rival of the audit:  python float_scorer.py PARAMETERS.json DATA

It prints a round's score the way that one would find it in NumPy, and checks no signature, hash or PEF.
"""

import base64
import json
import sys
import zlib

import numpy as np


def score(document: dict, data: bytes) -> float:
    raw = np.frombuffer(zlib.decompress(base64.b64decode(data)), np.uint8)
    alice, bob, alice_result, bob_result = raw.reshape(-1, 4)[: document["stoppingCriteria"]].T.copy()
    clicks = [((alice_result > 0) == a) & ((bob_result > 0) == b) for b in (0, 1) for a in (0, 1)]
    total = np.log2(document["errorSmoothness"])
    for factors, (x, y) in zip(document["pefs"], ((1, 1), (2, 1), (1, 2), (2, 2)), strict=True):
        chosen = (alice == x) & (bob == y)
        total += sum(np.sum(chosen & click) * np.log2(factor) for click, factor in zip(clicks, factors, strict=True))
    return float(total / document["beta"])


if __name__ == "__main__":
    with open(sys.argv[1], "rb") as parameters, open(sys.argv[2], "rb") as trials:
        print(score(json.load(parameters), trials.read()))
