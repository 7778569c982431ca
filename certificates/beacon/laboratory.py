"""The check on the Bell chain: what the laboratory signs, with the one key that is not CURBy's."""

from fractions import Fraction
from typing import Any

from certificates.beacon.chains import BrokenChain, bell_walk, require_genuine
from certificates.beacon.checks import NO_PULSES, Finding
from certificates.beacon.pulses import Record, at, staged
from certificates.beacon.seeds import Chains, seed_due, time_of
from certificates.beacon.trust import BELL_CHAIN
from exact.errors import InputError, quoted
from exact.numbers.parsing import to_fraction
from exact.numbers.rounding import brief

_USUAL = {"status": 0, "type": "result"}


def _result(chains: Chains, precommit: Record, beacon_key: Any) -> Record | Finding:
    """The laboratory's pulse for this round, or why none can be believed."""
    chain, walk = chains.trust.bell_chain or BELL_CHAIN, bell_walk(chains.pulses, chains.trust, chains.library.find)
    if walk is None:
        return chains.untrusted(
            chains.trust.bell_chain, "--trust-bell-chain", "the precommit does not cite the trusted Bell chain"
        )
    if (key := chains.library.key(chain)) is None:
        return "not-checked", "the Bell chain's record, with its key, was not given (--pulses)"
    require_genuine(walk, chain, key, "Bell")
    if walk.missing:
        return "not-checked", f"the Bell chain's pulse {walk.missing} was not given (--pulses)"
    if not walk.whole:
        return "fail", f"none of the Bell chain's last {len(walk.pulses)} pulses is a result for this request"
    result = walk.pulses[0]
    if not result.cites(chains.pulses[0]):
        return "fail", "the Bell chain's result does not cite the request"
    if result.content("payload", "dataHash") != precommit.content("payload", "dataHash"):
        return "fail", "the Bell chain signs another hash of the data than the precommit"
    if result.is_signed_by(beacon_key):
        return "fail", "the Bell chain has the beacon's own key, so it is no second signer"
    return result


def _timing(result: Record, due: float | None, warnings: list[str]) -> str:
    signed = time_of(result)
    if signed is None and result.content("payload", "timestamp") is not None:
        warnings.append("the laboratory's timestamp cannot be read, so its clock confirms nothing")
    if signed is None or due is None:
        return "its clock was not held against the seed"
    if signed >= due:
        raise BrokenChain(f"the laboratory signed the data's hash {signed - due:.1f} s after the seed was due")
    return f"by its clock that was {due - signed:.1f} s before the seed was due"


def _number(value: Any) -> Fraction | None:
    try:
        return to_fraction(value)
    except InputError:
        return None


def _margins(result: Record, warnings: list[str]) -> str:
    """A margin is the time by which a party's measurement ended before light could bring the other's setting."""
    stated = result.content("payload", "spacelikeSeparation")
    if stated is None:
        return "it states no margins of spacelike separation"
    unit, shown = at(stated, "units"), []
    unit = f" {unit}" if isinstance(unit, str) and unit.isalpha() and len(unit) < 20 else ""
    for party in ("Alice", "Bob"):
        margin, doubt = (_number(at(stated, party.lower(), name)) for name in ("margin", "uncertainty"))
        if margin is not None and margin < 0:
            signed = f"a margin of {brief(margin)}{unit} for {party}"
            raise BrokenChain(f"the laboratory signs {signed}, so the parties were not spacelike separated")
        if margin is None or doubt is None:
            warnings.append(f"the laboratory's margin of spacelike separation for {party} cannot be read")
            continue
        shown.append(f"{brief(margin)} +- {brief(abs(doubt))}{unit} for {party}")
        if margin < abs(doubt) or not margin:
            warnings.append(f"the laboratory's margin of spacelike separation, {shown[-1]}, is below its uncertainty")
    return f"its margins of spacelike separation are {' and '.join(shown) or 'unreadable'}"


def bell_chain(chains: Chains, beacon_key: Any) -> tuple[Finding, tuple[str, ...]]:
    """The finding, and warnings about what else the laboratory has signed."""
    precommit, warnings = staged(chains.pulses, "precommit"), list[str]()
    if precommit is None:
        return ("not-checked", "the round has no precommit") if chains.pulses else NO_PULSES, ()
    try:
        result = _result(chains, precommit, beacon_key)
        if not isinstance(result, Record):
            return result, ()
        for name, usual in _USUAL.items():
            if (value := result.content("payload", name)) not in (None, usual):
                warnings.append(
                    f"the laboratory signs the {name} {quoted(value)}, where good rounds have {quoted(usual)}"
                )
        signs = f"the laboratory's pulse {result.content('index')} signs the same data hash, with a key of its own"
        timing = _timing(result, seed_due(chains, precommit), warnings)
        return ("pass", f"{signs}; {timing}; {_margins(result, warnings)}"), tuple(warnings)
    except BrokenChain as fault:
        return ("fail", str(fault)), tuple(warnings)
