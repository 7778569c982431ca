"""Qubit strategies and covers of the angles, as a certificate holds them (docs/specification-quantum.md)."""

from decimal import Context, Inexact
from fractions import Fraction
from typing import Any

from certificates.records.values import encode
from exact.quantum.corners import Cover
from exact.quantum.decision import Decision
from exact.quantum.strategies import State, Strategy

_DECIMALS = Context(prec=40, traps=[Inexact])


def encode_state(state: State) -> dict[str, Any]:
    """The search's eigenvalues have under 20 digits, so the division is exact."""
    return {
        "eigenvalues": [
            str(_DECIMALS.divide(value.numerator, value.denominator)).lower() for value in state.eigenvalues
        ],
        "mirrors": [list(map(str, mirror)) for mirror in state.mirrors],
    }


def encode_strategy(strategy: Strategy) -> dict[str, Any]:
    return {"settings": strategy.settings, "angles": encode(strategy.angles), "state": encode_state(strategy.state)}


def encode_cover(cover: Cover | None) -> dict[str, Any] | None:
    return None if cover is None else {"tree": cover.tree, "witnesses": list(map(encode_state, cover.witnesses))}


def encode_evidence(decision: Decision) -> dict[str, Any]:
    """The proof of a table, or of its refutation."""
    evidence = decision.evidence
    if evidence.covers is None:
        return {"lower": encode(decision.largest.lower), "witness": encode_strategy(evidence.strategy)}
    return {"covers": list(map(encode_cover, evidence.covers))}


def confirmed_state(fields: dict[str, Any]) -> State:
    """A state of a certificate that the checker has accepted."""
    return State(tuple(map(Fraction, fields["eigenvalues"])), tuple(tuple(map(int, row)) for row in fields["mirrors"]))


def confirmed_strategy(fields: dict[str, Any]) -> Strategy:
    return Strategy(fields["settings"], tuple(map(Fraction, fields["angles"])), confirmed_state(fields["state"]))
