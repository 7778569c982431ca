"""Whose signatures an audit believes."""

import json
import os
import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from exact.errors import InputError

PINNED_CHAIN = (
    "bafyriqhijw5soalbtppuwwjbskfiriqy6swa5qd5trgbzx4nypnu7mp7iyhx7m2iin2nxnglmngvjgirzb7bvlisxq3uygoik7ozbybxnftiw"
)
"""The identifier of CURBy-Q's chain record, which holds the beacon's public key."""
SEED_CHAIN = (
    "bafyriqa5k2d3t3r774geicueaed2wc2fosjwqeexfhwbptfgq7rcn5mwucnhfeuxu2nxbrch3rl6yqjlozhuswo5ln3xwjm35iftt3tpqlcgs"
)
BELL_CHAIN = (
    "bafyriqe3zxf5g4ifgqhea5zozxpdcfi5qcpkfpogtxzbizmmuxdjuzuq44a2cifbr7xplo4kcfsdz2c5pxfxektavrqxxb3nvbmclxz7qiz6e"
)
DRAND_KEY = "868f005eb8e6e4ca0a47c8a77ceaa5309a47978a7c71bc5cce96366b5d7a569937c529eeda66c7293784a9402801af31"
"""The key of the League of Entropy's default chain."""
IDENTIFIER = re.compile("b[a-z2-7]{1,200}")


@dataclass(frozen=True)
class Trust:
    """Other signers to believe in place of CURBy's: the identifiers of two chains, and a drand key in hex."""

    seed_chain: str | None = None
    bell_chain: str | None = None
    drand_key: str | None = None

    def __post_init__(self) -> None:
        if not all(chain is None or IDENTIFIER.fullmatch(chain) for chain in (self.seed_chain, self.bell_chain)):
            raise InputError("a trusted chain is named by its identifier, in lower-case base32 with a leading b")
        if self.drand_key is not None and not re.fullmatch("[0-9a-fA-F]{96}", self.drand_key):
            raise InputError("a drand key is 48 bytes in hexadecimal")


@cache
def shipped_keys() -> dict[str, dict[str, Any]]:
    """The JSON web key of each of CURBy's three chains."""
    with open(os.path.join(os.path.dirname(__file__), "keys.json"), "rb") as file:
        chains = json.load(file)["chains"]
    return {
        cid: {"kty": "RSA", "alg": "RS256", "n": key["modulus"], "e": key["exponent"]} for cid, key in chains.items()
    }
