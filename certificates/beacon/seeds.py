"""The checks on the seed chain: where the seed came from, and when it was drawn."""

import base64
import hashlib
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any

from certificates import limits
from certificates.beacon.chains import BrokenChain, Library, Walk, require_genuine, seed_walk
from certificates.beacon.checks import NO_DOCUMENT, NO_PULSES, Finding
from certificates.beacon.pulses import Record, at, digest_of, staged
from certificates.beacon.trust import DRAND_KEY, PINNED_CHAIN, SEED_CHAIN, Trust
from exact.errors import InputError

_NO_SEED: Finding = ("not-checked", "the round has drawn no seed")


@dataclass(frozen=True)
class Chains:
    """A round's pulses, and what is known of the chains that they cite."""

    pulses: list[Record]
    library: Library
    trust: Trust

    def untrusted(self, named: str | None, flag: str, words: str) -> Finding:
        """Of a CURBy round, or against a chain that the caller named, this is a fault. Otherwise it is unknown."""
        if named or self.pulses[0].content("chain", "/") == PINNED_CHAIN:
            return "fail", words
        return "not-checked", f"{words}; a made chain is trusted only if it is named ({flag})"


def seed_in(document: Any) -> bytes | None:
    """The parameter document's seed, if it is in standard base64."""
    try:
        return base64.b64decode(at(document, "seed"), validate=True)
    except (TypeError, ValueError):
        return None


def _names_the_seed(cid: Any, seed: bytes) -> bool:
    try:
        return isinstance(cid, str) and hashlib.shake_256(digest_of(cid)).digest(len(seed)) == seed
    except InputError:
        return False


def _unknown_rule(precommit: Record) -> Finding | None:
    count = precommit.content("payload", "rule", "count")
    known = precommit.content("payload", "rule", "after") == "self" and type(count) is int and count >= 1
    if known and precommit.content("payload", "seedAlgorithm") == "shake256":
        return None
    return "not-checked", "the precommit states no seed rule that pefcert knows: shake256, some pulses after itself"


def seed(chains: Chains, document: Any) -> Finding:
    """The document's seed is SHAKE256 of the identifier of the pulse that the round cites, or of one that led to it."""
    precommit, last = staged(chains.pulses, "precommit"), staged(chains.pulses, "randomness")
    if precommit is None or last is None:
        return _NO_SEED if chains.pulses else NO_PULSES
    if unknown := _unknown_rule(precommit):
        return unknown
    length = precommit.content("payload", "seedLength")
    if (
        length != chains.pulses[0].content("payload", "parameters", "seedLength")
        or type(length) is not int
        or length % 8
    ):
        return "fail", "the precommit's seedLength is not the request's, or is no whole number of bytes"
    if document is None:
        return NO_DOCUMENT
    stated = seed_in(document)
    if not stated or 8 * len(stated) != length:
        return "fail", f"the document has no seed of the signed {length} bits"
    if _names_the_seed(last.cited(precommit.content("payload", "seedChain", "/")), stated):
        return "pass", f"the document's {length} seed bits follow from the seed chain's pulse that the round cites"
    walk = seed_walk(chains.pulses, chains.trust, chains.library.find)
    if (
        walk
        and all(map(Record.is_intact, walk.pulses))
        and any(_names_the_seed(p.cid, stated) for p in walk.pulses if p.cites(precommit))
    ):
        return (
            "pass",
            f"the document's {length} seed bits follow from a pulse that leads to the one that the round cites",
        )
    return "fail", "the document's seed does not follow from the seed chain's pulse that the round cites"


def _missing_pulses(walk: Walk, precommit: Record, chain: str) -> Finding:
    if walk.missing is None:
        return (
            "not-checked",
            f"the pulse that the precommit cites is not among the {limits.WALK_PULSES} before the seed's",
        )
    first, count = precommit.cited(chain), precommit.content("payload", "rule", "count")
    if not walk.pulses:
        return "not-checked", f"the seed chain's pulses from {first} to {walk.missing} were not given (--pulses)"
    names = f"{walk.pulses[0].content('index') - 1} ({walk.missing})"
    if walk.missing != first:
        expected = walk.pulses[-1].content("index") - count - 1
        names += f" and those back to the one that the precommit cites ({first}), by the rule {expected},"
    return "not-checked", f"the seed chain's pulse {names} must be given too (--pulses)"


def time_of(pulse: Record) -> float | None:
    """The pulse's timestamp, if it has one with a time zone."""
    try:
        moment = datetime.fromisoformat(pulse.content("payload", "timestamp"))
    except (TypeError, ValueError):
        return None
    return None if moment.tzinfo is None else moment.timestamp()


def _time(pulse: Record) -> float:
    if (moment := time_of(pulse)) is None:
        raise BrokenChain(f"the {pulse.content('payload', 'stage')} pulse has no timestamp with a time zone")
    return moment


def _selected_pulse(chains: Chains, precommit: Record) -> Record | None:
    """The pulse that the precommit's rule selects, if the round's last pulse leads back to it."""
    walk = seed_walk(chains.pulses, chains.trust, chains.library.find)
    if walk is None or not walk.whole or _unknown_rule(precommit) or not all(map(Record.is_intact, walk.pulses)):
        return None
    citing = [pulse for pulse in walk.pulses if pulse.cites(precommit)]
    return next(iter(citing[precommit.content("payload", "rule", "count") :]), None)


def seed_due(chains: Chains, precommit: Record) -> float | None:
    """When the seed's drand round was due. Without its pulse, that is worked out from the precommit's timestamp."""
    from certificates.beacon import drand

    selected, fixed = _selected_pulse(chains, precommit), time_of(precommit)
    number = selected and selected.content("payload", "round")
    if type(number) is int and 0 < number < 2**64 and drand.due_time(number) > (fixed or 0):
        return drand.due_time(number)
    if fixed is None or _unknown_rule(precommit):
        return None
    return drand.due_time(drand.next_round(fixed) + min(precommit.content("payload", "rule", "count"), 2**64))


def lateness_of_abort(chains: Chains) -> str | None:
    """Say so if the round ended in an error when its operator may have known the seed."""
    precommit, error = staged(chains.pulses, "precommit"), staged(chains.pulses, "error")
    if precommit is None or error is None:
        return None
    due, ended = seed_due(chains, precommit), time_of(error)
    if _selected_pulse(chains, precommit) or (due is not None and ended is not None and ended >= due):
        return "after the seed was due"
    return "perhaps after the seed was due, since its time is not on record" if due is None or ended is None else None


def _drawn_in_time(walk: Walk, chosen: Record, precommit: Record, last: Record, trust: Trust) -> Finding:
    from certificates.beacon import drand

    numbers = [pulse.content("payload", "round") for pulse in walk.pulses]
    if not all(type(number) is int for number in numbers) or any(a >= b for a, b in pairwise(numbers)):
        return "fail", "the drand rounds do not rise along the seed chain"
    if not drand.is_genuine(chosen.content("payload"), trust.drand_key or DRAND_KEY):
        return "fail", "the seed pulse's drand round is not signed by the trusted drand key"
    if _time(precommit) < drand.due_time(numbers[0]):
        return "fail", "the precommit is dated before the drand round that it cites was due, so its timestamp is false"
    due = drand.due_time(chosen.content("payload", "round"))
    if not _time(precommit) < due <= _time(last):
        return "fail", "the seed pulse's drand round was not due between the precommit and the randomness pulse"
    return "pass", (
        f"pulse {chosen.content('index')} is the one that the rule selects; its drand round is signed, "
        f"and was due {due - _time(precommit):.1f} s after the precommit's timestamp"
    )


def _ordering(chains: Chains, precommit: Record, last: Record, document: Any) -> Finding:
    chain, count = chains.trust.seed_chain or SEED_CHAIN, precommit.content("payload", "rule", "count")
    if precommit.content("payload", "seedChain", "/") != chain:
        return chains.untrusted(chains.trust.seed_chain, "--trust-seed-chain", "the seed chain is not the trusted one")
    walk, key = seed_walk(chains.pulses, chains.trust, chains.library.find), chains.library.key(chain)
    if walk is None or precommit.cited(chain) is None:
        return "fail", "the precommit and the randomness pulse do not both cite the seed chain"
    if key is None:
        return "not-checked", "the seed chain's record, with its key, was not given (--pulses)"
    require_genuine(walk, chain, key, "seed")
    stated = seed_in(document)
    citing = [place for place, pulse in enumerate(walk.pulses) if pulse.cites(precommit)]
    selected = citing[0] + count if citing else len(walk.pulses)
    # Earlier pulses that are missing can only move the selected one further back.
    if stated and any(_names_the_seed(pulse.cid, stated) for pulse in walk.pulses[selected + 1 :]):
        return "fail", "the seed is from a later pulse than the precommit's rule selects"
    if not walk.whole:
        return _missing_pulses(walk, precommit, chain)
    if selected not in citing:
        return "fail", "the pulse that the precommit's rule selects does not cite it, or came after the round's end"
    chosen = walk.pulses[selected]
    if selected < len(walk.pulses) - 1 and document is None:
        return (
            "not-checked",
            "the round cites a later pulse than the rule selects, so the document is needed (--params)",
        )
    if (
        stated
        and not _names_the_seed(chosen.cid, stated)
        and (chosen is not walk.pulses[-1] or any(_names_the_seed(p.cid, stated) for p in walk.pulses))
    ):
        return "fail", "the seed is not from the pulse that the precommit's rule selects"
    return _drawn_in_time(walk, chosen, precommit, last, chains.trust)


def seed_ordering(chains: Chains, document: Any) -> Finding:
    """The seed's pulse is `rule.count` places after the first that cites the precommit, with a later drand round."""
    precommit, last = staged(chains.pulses, "precommit"), staged(chains.pulses, "randomness")
    if precommit is None or last is None:
        return _NO_SEED if chains.pulses else NO_PULSES
    try:
        return _unknown_rule(precommit) or _ordering(chains, precommit, last, document)
    except BrokenChain as fault:
        return "fail", str(fault)
