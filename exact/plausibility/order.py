"""Whether the settings could be foreseen from the earlier ones (proofs_notes/plausibility.md, lemmas 5 and 6)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from math import lgamma, log, log2

import numpy as np
from numpy.typing import NDArray

from exact.models.model import Model, nominal_settings
from exact.models.shape import joint, variables
from exact.numbers.logarithms import LogSum
from exact.plausibility.causes import settings_cause
from exact.plausibility.laplace import log2_laplace, roughly_above_laplace
from exact.plausibility.repeats import WORD, Repeat, Repeats, is_anchor

Symbols = NDArray[np.uint8]
Counts = NDArray[np.int64]
_RUN_LEVEL, _SAMPLE_LEVEL = 68, 80
"""64 bits of surprise, and enough more for the 4 lengths of context, or for the samples of 10^18 trials."""
_SAMPLE_WORDS = 5
_BATCH = 1 << 20
_NOT_RANDOM = "the settings were not drawn at random for each trial"


@dataclass(frozen=True)
class _Finding:
    """A rule gave the probability 2^`log2_chance` to settings with these `counts`. It is known at the trial `end`."""

    end: int
    words: str
    log2_chance: float
    counts: Sequence[int]
    party: int | None = None
    """Whose parities are counted, if not the joint symbols."""


@cache
def _log2_factorials() -> NDArray[np.float64]:
    return np.array([lgamma(n + 1) / log(2) for n in range(WORD * _SAMPLE_WORDS + 32)])


def _by_symbol(weights: Sequence[Fraction | int], symbols: Sequence[int], size: int) -> list[Fraction]:
    sums = [Fraction(0)] * size
    for weight, symbol in zip(weights, symbols, strict=True):
        sums[symbol] += weight
    return sums


class _DigitTests:
    """The tests on consecutive trials. They see one binary `digit` of each party's setting, and call it its parity."""

    def __init__(self, model: Model, offset: int, digit: int) -> None:
        shape = model.shape
        self._model, self._offset = model, offset
        self._parities = [
            [z[party] >> digit & 1 for z in joint(shape.settings, shape.parties)] for party in range(shape.parties)
        ]
        self._table = np.array(self._parities).T @ (1 << np.arange(shape.parties)[::-1])
        # Four symbols must fit 16 bits, so of five parties the first is tested for repeats alone.
        self._size = min(1 << shape.parties, 16)
        self._symbols = (self._table % self._size).tolist()
        self._caps = self._caps_of(model, self._symbols, self._size)
        nominal = nominal_settings(model)
        self._repeats = [
            Repeats(self._party_caps(model, party), _by_symbol(nominal, self._parities[party], 2)[1])
            for party in range(shape.parties)
        ]
        self._pending: list[Symbols] = []
        self._trials = self._words = 0
        self._history: Symbols = np.zeros(0, np.uint8)
        self._quads: Counts = np.zeros(1 << 16, np.int64)
        self._wide_totals: Counts = np.zeros(shape.inputs, np.int64)
        self._finding: _Finding | None = None

    @staticmethod
    def _caps_of(model: Model, symbols: Sequence[int], size: int) -> list[Fraction]:
        return [max(chances) for chances in zip(*(_by_symbol(mu, symbols, size) for mu in model.settings), strict=True)]

    def _party_caps(self, model: Model, party: int) -> tuple[Fraction, Fraction]:
        even, odd = self._caps_of(model, self._parities[party], 2)
        return even, odd

    def widen(self, model: Model) -> None:
        """Allow that model's settings too."""
        self._work()
        self._caps = list(map(max, self._caps, self._caps_of(model, self._symbols, self._size)))
        for party, repeats in enumerate(self._repeats):
            even, odd = map(max, repeats.caps, self._party_caps(model, party))
            repeats.caps = even, odd

    def pin(self) -> None:
        for repeats in self._repeats:
            repeats.pin(self._trials)

    def add(self, settings: NDArray[np.integer]) -> None:
        is_plain = self._model.shape.settings == 2
        if not is_plain:
            self._wide_totals += np.bincount(settings, minlength=len(self._wide_totals))
        self._pending.append((settings if is_plain else self._table[settings]).astype(np.uint8))
        self._trials += len(settings)
        if self._trials - WORD * self._words >= _BATCH or len(self._pending) > 1000:
            self._work()

    def _count_quads(self, symbols: Symbols, into: Counts) -> None:
        fours = symbols[: len(symbols) // 4 * 4].view("<u4")
        if len(self._repeats) > 4:
            fours = fours & np.uint32(0x0F0F0F0F)
        found = np.bincount((fours | fours >> np.uint32(12)).astype(np.uint16))
        into[: len(found)] += found

    def _work(self) -> None:
        """Test the whole words that are pending. The findings do not depend on when this is called."""
        symbols = np.concatenate([np.zeros(0, np.uint8), *self._pending])
        whole = len(symbols) // WORD * WORD
        symbols, self._pending = symbols[:whole], [symbols[whole:].copy()]
        self._count_quads(symbols, self._quads)
        if whole and self._finding is None:
            found = [*self._repeated(symbols), *self._foreseen_in_samples(symbols)]
            self._finding = min(found, key=lambda finding: finding.end, default=None)
        self._words += whole // WORD

    def _repeated(self, symbols: Symbols) -> Iterator[_Finding]:
        for party, repeats in enumerate(self._repeats):
            bits = np.packbits(symbols & np.uint8(1 << len(self._repeats) - 1 - party))
            if repeat := repeats.add(bits.view(">u8").astype(np.uint64)):
                counts = repeat.length - repeat.ones, repeat.ones
                yield _Finding(repeat.start + repeat.length, self._repeat_words(repeat, party), 0, counts, party)

    def _repeat_words(self, repeat: Repeat, party: int) -> str:
        name, first = variables(self._model.shape)[0][party], self._offset + 1
        if repeat.start - repeat.source < repeat.length:
            return f"from trial {first + repeat.source} on, {name} is constant or follows a cycle"
        return (
            f"from trial {first + repeat.start} on, {name} repeats its values from trial {first + repeat.source} on, "
            "as if the data held a stretch twice"
        )

    def _beats_the_model(self, rows: Counts, level: int) -> float | None:
        """log2 of the probability that Laplace's rule gives, if that is proved to exceed the caps by the level."""
        allowed = LogSum.of_product(zip(rows.sum(axis=0).tolist(), self._caps, strict=True))
        chance = log2_laplace(rows[rows.any(axis=1)].tolist()).lower
        return float(chance) if allowed is not None and (allowed + level - chance).sign() == -1 else None

    def _costs(self) -> NDArray[np.float64]:
        return np.array([log2(cap.denominator) - log2(cap.numerator) if cap else 0 for cap in self._caps])

    def _foreseen_in_samples(self, symbols: Symbols) -> Iterator[_Finding]:
        """A short stretch at each anchor is tested alone, so that the rest of the run cannot dilute it."""
        size, length = self._size, WORD * _SAMPLE_WORDS
        text, first = np.concatenate([self._history, symbols]), self._words - len(self._history) // WORD
        self._history = text[WORD - length :].copy()
        places = np.arange(first, first + len(text) // WORD - _SAMPLE_WORDS + 1)
        places = places[is_anchor(places, places)]
        samples = (
            text.reshape(-1, WORD)[(places - first)[:, None] + np.arange(_SAMPLE_WORDS)].reshape(-1, length) % size
        )
        pairs = samples[:, :-1] * size + samples[:, 1:] + size * size * np.arange(len(places))[:, None]
        counts = np.bincount(pairs.ravel(), minlength=len(places) * size * size).reshape(-1, size, size)
        logs = _log2_factorials()
        chances = logs[counts].sum(axis=(1, 2)) + (logs[size - 1] - logs[counts.sum(axis=2) + size - 1]).sum(axis=1)
        for sample in np.flatnonzero(chances + counts.sum(axis=1) @ self._costs() > _SAMPLE_LEVEL - 1).tolist():
            if (chance := self._beats_the_model(counts[sample], _SAMPLE_LEVEL)) is not None:
                start = WORD * int(places[sample])
                words = f"near trial {self._offset + start + 1}, each could be foreseen from the one before"
                yield _Finding(start + length, words, chance, counts[sample].sum(axis=0).tolist())
                return

    def _quad_counts(self) -> Counts:
        """An axis for each place in a group of four trials."""
        size, rest = self._size, self._pending[0]
        quads = self._quads.reshape(16, 16, 16, 16)[:size, :size, :size, :size].transpose(3, 1, 2, 0).copy()
        np.add.at(quads, tuple(rest[: len(rest) // 4 * 4].reshape(-1, 4).T % size), 1)
        return quads

    def _foreseen_in_the_run(self, quads: Counts) -> Iterator[_Finding]:
        """Within each group of four trials, predict a setting from the `depth` before it."""
        for depth in range(4):
            others = ([axis for axis in range(4) if not start <= axis <= start + depth] for start in range(4 - depth))
            rows = np.sum([quads.sum(axis=tuple(axes)) for axes in others], axis=0).reshape(-1, self._size)
            if roughly_above_laplace(rows.tolist()) + rows.sum(axis=0) @ self._costs() < _RUN_LEVEL:
                continue
            if (chance := self._beats_the_model(rows, _RUN_LEVEL)) is not None:
                words = "they could be foreseen from the earlier ones, as in blocks, bursts or cycles"
                yield _Finding(self._trials, words, chance, rows.sum(axis=0).tolist())

    def _totals(self, quads: Counts) -> list[int]:
        """How often each joint setting came, but for the last few trials."""
        if self._model.shape.settings != 2:
            return list(self._wide_totals.tolist())
        return list(np.sum([np.moveaxis(quads, axis, 0) for axis in range(4)], axis=(0, 2, 3, 4)).tolist())

    def _shows_order(self, finding: _Finding, totals: list[int]) -> bool:
        """Whether it would stand even if the model had the settings' own frequencies. That only chooses the words."""
        if len(totals) != self._model.shape.inputs:
            return True
        symbols = self._symbols if finding.party is None else self._parities[finding.party]
        shares = [total / sum(totals) for total in _by_symbol(totals, symbols, len(finding.counts))]
        return (
            finding.log2_chance - sum(n * log2(p) for n, p in zip(finding.counts, shares, strict=True) if n and p) > 48
        )

    def fault(self) -> str | None:
        self._work()
        quads = self._quad_counts()
        findings = [*filter(None, [self._finding]), *self._foreseen_in_the_run(quads)]
        if not findings:
            return None
        totals = self._totals(quads)
        for finding in findings:
            if self._shows_order(finding, totals):
                return f"{_NOT_RANDOM}: {finding.words}"
        return settings_cause(self._model, totals)


def _tests_of(model: Model, offset: int) -> list[_DigitTests]:
    return [_DigitTests(model, offset, digit) for digit in range(max(model.shape.settings - 1, 1).bit_length())]


class Order:
    """Takes the trials of a run in order, and says if their settings cannot have been drawn as the model states.

    An honest run is faulted less than once in 2^52 for each binary digit of a setting, however it is stopped. The
    answer does not depend on the chunks.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._trials = model, 0
        self._whole = _tests_of(model, 0)
        self._part: list[_DigitTests] = []
        self._earlier: str | None = None

    def switch(self, model: Model) -> None:
        """The coming trials have that model. Each part is tested alone too, so that a loose one cannot hide another."""
        if model.settings != self._model.settings:
            self._earlier = self.fault()
            for tests in self._whole:
                tests.widen(model)
            self._model, self._part = model, _tests_of(model, self._trials)

    def pin(self) -> None:
        """Look for a repeat of the coming trials however long the run grows, as for the start of a block."""
        for tests in self._whole:
            tests.pin()

    def add_settings(self, settings: NDArray[np.integer]) -> None:
        self._trials += len(settings)
        for tests in self._whole + self._part:
            tests.add(settings)

    def fault(self) -> str | None:
        if not self._trials:
            return None
        return self._earlier or next(filter(None, (tests.fault() for tests in self._part + self._whole)), None)
