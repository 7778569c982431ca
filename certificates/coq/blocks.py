"""The theorems about a receipt: that its rule gives uniform bits, and that its blocks' counts keep the rule."""

from fractions import Fraction

from certificates.coq.development import Development, module_prefixes
from certificates.coq.tables import table_source
from certificates.coq.terms import function, real
from exact.errors import InputError
from exact.generation.blocks import Entry, Receipt
from exact.models.settings import source_bias_of
from exact.models.shape import bits_of_a_trial
from exact.models.tables import flat
from exact.numbers.logarithms import LogSum
from exact.proofs.pef import Pef
from exact.proofs.prices import Price, score_of

_HYPOTHESES = (
    "the polynomial's chance of a collision, which is the hypothesis polynomial_rarely_collides",
    "that the sizes of pefcert's receipts add up as keeps_the_rule asks, and that the errors of several blocks add",
    "that the experiment meets the hypotheses, for which the settings must be drawn afresh for each trial, no trial "
    "dropped and the seed uniform, and that the counts are those of its data",
)
_WEAK_SEED = "the theorem about bits, which Coq has for a uniform seed alone, while this seed came from a weak source"
_SOUNDNESS_THEOREM = """forall r n b polynomial,
  obeys r (until (goes_on b) table_and_model) -> keeps_the_rule n b table_and_model beta error ->
  polynomial_rarely_collides polynomial b -> distance_from_ideal r n b (hashing polynomial) <= error"""


def _margins(receipt: Receipt, entry: Entry, price: Price) -> list[LogSum]:
    """By how much the block's score, and its field if it has one, exceed what the rule asks."""
    score = score_of(entry.pef, flat(entry.counts))
    if score is None:
        raise InputError("a block whose product is 0 can give no bits")
    fields = [receipt.rule(entry).spare_field(entry.bits, price.leak, price.field)] if price.field else []
    return [score - price.cost, *fields]


def _terms(receipt: Receipt, entry: Entry, price: Price) -> str:
    input_bits = entry.trials * bits_of_a_trial(receipt.model.shape)
    field = f"(Some {price.field}%Z)" if price.field else "None"
    return (
        f"{{| input_bits := Z.to_nat {input_bits}; output_bits := Z.to_nat {entry.bits}; leak := {price.leak}; "
        f"field := option_map Z.to_nat {field} |}}"
    )


def _positive_below(margin: LogSum) -> Fraction:
    places = 6
    while (lower := margin.enclosure(places).lower) <= 0:
        places *= 2
    return lower


def _add_logarithms(found: Development, pef: Pef, error_price: LogSum, room: Fraction) -> None:
    """Bounds that lose under `room` on each logarithm, and lie strictly on their side so that intervals see it."""
    places = 1
    while 10**places * room < 4:
        places += 1
    step = Fraction(1, 10**places)

    def below(value: LogSum) -> Fraction:
        return (value.enclosure(places + 2).lower // step - 1) * step

    lows = [below(LogSum.log2(factor)) if factor else Fraction(0) for factor in flat(pef.table)]
    high = -below(error_price * -1)
    bits = 4 * places + int(high).bit_length() + 64
    found.define("low : table", function("xyab", lows))
    found.text += (
        f"\nLemma logarithms : bounds_logarithms table_and_model beta error low {real(high)}.\n"
        f"Proof. bound_logarithms ltac:(interval with (i_prec {bits})). Qed.\n"
    )


def _add_blocks(found: Development, receipt: Receipt, blocks: dict[int, Entry]) -> None:
    prices = {number: receipt.price(entry) for number, entry in blocks.items()}
    margins = {number: _margins(receipt, entry, prices[number]) for number, entry in blocks.items()}
    tied = [number for number, own in margins.items() if any(margin.sign() != 1 for margin in own)]
    found.not_proved += [f"block {number} is an exact tie, which intervals cannot prove in Coq" for number in tied]
    numbers = [number for number in blocks if number not in tied]
    if not numbers:
        return
    counts = (f"(* block {n} *) {function('xyab', list(map(Fraction, flat(blocks[n].counts))))}" for n in numbers)
    found.text += "\n"
    found.define("counts : list table", "[\n  " + ";\n  ".join(counts) + "]")
    found.number("block_terms", "[\n  " + ";\n  ".join(_terms(receipt, blocks[n], prices[n]) for n in numbers) + "]")
    first = blocks[numbers[0]]
    # A score adds up a logarithm for each trial and divides by beta, and the cost has one more.
    room = min(
        _positive_below(margin) / (blocks[n].trials / first.pef.beta + 1) for n in numbers for margin in margins[n]
    )
    _add_logarithms(found, first.pef, receipt.rule(first).error_price(), room)
    found.prove(
        "counts_allow_bits",
        "Forall2 (counts_allow table_and_model beta error) counts block_terms",
        "blocks_allowed table_and_model logarithms",
    )


def _one_table(receipt: Receipt, pef: Pef, blocks: dict[int, Entry]) -> Development:
    found = Development()
    found.number("beta", real(pef.beta))
    found.include(table_source(pef, receipt.model, valid=True))
    if source_bias_of(receipt.model.settings):
        return found
    found.text += "\n"
    found.number("error", real(receipt.terms.error))
    found.prove(
        "bits_sound",
        _SOUNDNESS_THEOREM,
        "intros r n b polynomial. apply generator_sound; [numbers; lra .. | exact stage_is_pef]",
    )
    _add_blocks(found, receipt, blocks)
    return found


def receipt_source(receipt: Receipt, header: str) -> Development:
    """Certificate.v for an accepted receipt. Each table that gave bits has a module, if there are several."""
    tables = dict[Pef, dict[int, Entry]]()
    for number, entry in enumerate(receipt.entries, 1):
        if entry.bits:
            tables.setdefault(entry.pef, {})[number] = entry
    parts = [_one_table(receipt, pef, blocks) for pef, blocks in (tables or {receipt.entries[0].pef: {}}).items()]
    found = Development(header, not_proved=[_WEAK_SEED] if source_bias_of(receipt.model.settings) else [*_HYPOTHESES])
    found.not_proved += ["that the blocks may share one seed"] * receipt.terms.reuse_seed
    for part, prefix in zip(parts, module_prefixes("Table", len(parts)), strict=True):
        found.include(part, prefix)
    return found
