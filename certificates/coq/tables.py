"""The theorems about one table: that it is a PEF, or that it is not."""

from collections.abc import Sequence
from fractions import Fraction

from certificates.coq import terms
from certificates.coq.development import Development
from exact.errors import InputError
from exact.models.model import Model
from exact.models.tables import flat
from exact.numbers.powers import power_bounds
from exact.numbers.quadratic import SQRT2, Number
from exact.proofs.pef import Pef
from exact.proofs.validity import Verification, bounds_of, verify


def _digits(result: Verification) -> int:
    """Decimals enough to see the margin that the verdict saw, however large the entries are."""
    return bounds_of(result).places + int(max(flat(result.pef.table))).bit_length() * 3 // 10 + 12


def _powers(result: Verification, bases: Sequence[Number], up: bool) -> tuple[list[Fraction], str]:
    """Decimal bounds that are finer than the verdict's and strictly on one side, and a tactic that can confirm them."""
    digits = _digits(result)
    bits, unit = 4 * digits, 10**digits
    ends = power_bounds(bases, 1 + result.pef.beta, bits)[up]
    bounds = [Fraction((end * unit >> bits) + (2 if up else -1), unit) for end in ends]
    exact = [Fraction(base == 1) if base in (0, 1) else bound for base, bound in zip(bases, bounds, strict=True)]
    return exact, f"bound_powers ltac:(interval with (i_prec {bits + 32}))"


def _validity(result: Verification) -> str:
    _, allowed, vertices = terms.settings(result.model)
    model, share = terms.behaviours(result.model), SQRT2 - 1
    bounds, tactic = _powers(result, [Fraction(1, 2), share / 2, 1 - share, 1 - share / 2], up=True)
    listed = "".join(f"\n  {terms.real(bound)}" for bound in bounds)
    return f"""
Lemma powers : power_bounds beta{listed}.
Proof. {tactic}. Qed.

Theorem pef_valid : forall sigma mu, {model} sigma -> {allowed} mu -> pef_sum F beta mu sigma <= 1.
Proof. prove_pef powers {_digits(result)}%Z. Qed.

Theorem pef_nonnegative : 0 < beta /\\ forall x y a b, 0 <= F x y a b.
Proof. split; rational. Qed.

(* This shows only that the model is not empty, and not that any run meets the other theorems' hypotheses. *)
Theorem hypotheses_satisfiable : exists sigma mu, {model} sigma /\\ {allowed} mu.
Proof. exists (fun _ _ _ _ => 1/4), ({vertices[0]}). split; [in_model | in_settings]. Qed.

Definition table_and_model := {{| factor := F; behaviours := {model}; inputs := {allowed} |}}.

Lemma stage_is_pef : is_pef beta table_and_model.
Proof. split; [apply pef_nonnegative | intros; now apply pef_valid]. Qed.
"""


def _counterexample(result: Verification) -> str:
    if result.witness is None:
        raise InputError("the refutation could not be found again within the limit of precision")
    model, (_, allowed, vertices) = terms.behaviours(result.model), terms.settings(result.model)
    behaviour = flat(result.witness.behaviour)
    bases = list(dict.fromkeys(behaviour))
    bounds, tactic = _powers(result, bases, up=False)
    facts = " /\\\n  ".join(
        f"{terms.real(low)} <= power {terms.real(base)} (1 + beta)" for base, low in zip(bases, bounds, strict=True)
    )
    return f"""
Definition witness : table := {terms.function("xyab", behaviour)}.

Lemma powers :
  {facts}.
Proof. {tactic}. Qed.

Theorem pef_refuted : exists sigma mu, {model} sigma /\\ {allowed} mu /\\ 1 < pef_sum F beta mu sigma.
Proof.
  exists witness, ({vertices[result.model.settings.index(result.witness.settings)]}).
  split; [in_model | split; [in_settings | generalize powers; numbers; lra]].
Qed.
"""


def table_source(pef: Pef, model: Model, valid: bool) -> Development:
    """The Coq text that proves or refutes a table. It takes `beta` from the text before it."""
    result, found = verify(pef, model), Development(theorems=["pef_valid" if valid else "pef_refuted"])
    found.number("F : table", terms.function("xyab", flat(pef.table)))
    for name, term in terms.settings(model).numbers.items():
        found.number(name, term)
    found.text += _validity(result) if valid else _counterexample(result)
    found.numbers.append("table_and_model" if valid else "witness")
    return found
