"""Which bits of a run have gone out, so that after any stop none is given twice and none goes missing unsaid.

A block is recorded before its bits go out. A private note, written before either, lets the next start tell what a stop
between the two has left. docs/generating.md has the rules, and docs/specification-receipt.md the note's fields.
"""

import hashlib
import json
import os
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field
from itertools import accumulate
from typing import NamedTuple

from certificates.files.bit_writer import BitFile, BitPipe, Meddled, is_pipe
from certificates.files.locks import is_named, open_locked, remove_locked
from certificates.files.output import write_atomically
from certificates.files.streams import BLOCK, Path
from exact.errors import InputError
from exact.generation.blocks import Entry
from exact.numbers.rounding import in_ranges

ANEW = "for a new run, give a new receipt or log, a new output, new trials and a seed that has not been used"
_NOTE_FORMAT = "pefcert-delivery/1"


def side_files(record: Path) -> tuple[str, str]:
    """The lock and the note that stand beside a run's record."""
    return f"{os.path.realpath(record)}.lock", f"{os.path.realpath(record)}.delivery"


class _State(NamedTuple):
    """When the record's first `covered` bytes are accounted for, `length` have gone out, and have that hash.

    For a log the hash is of the bytes from `base` on, so that a start need not read them all.
    """

    covered: int
    length: int
    sha256: str | None
    base: int = 0


@dataclass
class _DeliveryNote:
    """`states` start with the last that is certain, and go on with one for each block that was about to go out."""

    states: list[_State]
    signature: list[int] | None = None
    """Of the output file, before those blocks."""
    lost: list[int] = field(default_factory=list)
    seeds: dict[str, int] = field(default_factory=dict)
    """For the hash of the first bytes of each start's seed, the block that took them."""


def _read_note(path: str) -> _DeliveryNote | None:
    try:
        with open(path, "rb") as file:
            fields = json.loads(file.read(1 << 26))
        if fields.pop("format") == _NOTE_FORMAT:
            return _DeliveryNote(**fields | {"states": [_State(*state) for state in fields["states"]]})
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    raise InputError(f"{path}: pefcert keeps a note under this name, and this file is none; move it away")


class Delivery:
    """Holds the record and the output of a run against other processes, and hands out each block's bits once."""

    def __init__(self, record: Path, output: Path, notify: Callable[[str], object], stack: ExitStack) -> None:
        self._record, self._notify = record, notify
        self._lock_path, self._note_path = side_files(record)
        self._lock = open_locked(self._lock_path, os.O_RDWR | os.O_CREAT, record)
        self._old_note = os.read(self._lock, 32) if os.lseek(self._lock, 0, os.SEEK_SET) == 0 else b""
        """Earlier releases kept in the lock the length that the output had before an append."""
        stack.callback(self._release)
        if self._old_note and not (len(self._old_note) == 20 and self._old_note.isdigit()):
            raise InputError(f"{self._lock_path}: pefcert keeps a lock under this name, and this is none; move it away")
        self._out = BitPipe(output, notify) if is_pipe(output) else BitFile(output)
        stack.callback(self._out.close)
        self._note = _DeliveryNote([_State(0, 0, None)])
        self._owed: dict[int, bytes | None] = {}
        """The blocks that are on record and never went out, with their bits once those are made again."""
        self._compared: int | None = None
        self.written, self.is_endless = 0, False
        self.warnings: deque[str] = deque(maxlen=100)

    def _release(self) -> None:
        if self._old_note:
            os.close(self._lock)
        else:
            remove_locked(self._lock, self._lock_path)

    @property
    def lost(self) -> list[int]:
        return self._note.lost

    @property
    def seeds(self) -> dict[str, int]:
        return self._note.seeds

    def _save_note(self, *coming: _State) -> None:
        signature = self._out.signature() if isinstance(self._out, BitFile) else None
        note = asdict(self._note) | {"states": [self._note.states[0], *coming], "signature": signature}
        write_atomically(self._note_path, [json.dumps({"format": _NOTE_FORMAT, **note}).encode()], private=True)

    def _noted(self, total: int, is_cut: bool = False) -> _DeliveryNote:
        """What is known of a record that covers so many bytes."""
        note = _read_note(self._note_path)
        if note and total and note.states[0].covered > total and not is_cut:
            raise InputError(f"{self._record}: this is an old copy, and later bits have gone out; {ANEW}")
        if note and total and any(state.covered == total for state in note.states):
            note.states = [state for state in note.states if state.covered <= total]
            return note
        lengths = {total, min(int(self._old_note or total), total)}
        return _DeliveryNote([_State(length, length, None) for length in sorted(lengths)])

    def _state_of_file(self, file: BitFile, is_resumed: bool) -> _State:
        last, size = self._note.states[-1], file.size()
        if size and not is_resumed:
            raise InputError(f"{file.path}: this file exists, and no receipt covers it; choose another name")
        reached = [state for state in self._note.states if state.length <= size]
        if not reached or size > last.length:
            raise InputError(
                f"{file.path}: the receipt covers {last.length} bytes, and this file has {size}; "
                f"put the file back as it was. Otherwise, {ANEW}"
            )
        file.base = reached[-1].base
        if reached[-1].sha256 not in (file.adopt(reached[-1].length), None):
            raise self._other_contents()
        self._compared = 0 if reached[-1].sha256 is None and file.length else None
        return _State(reached[-1].covered, reached[-1].length, file.digest.hexdigest(), file.base)

    def _other_contents(self) -> InputError:
        advice = f"put the file back as it was. Otherwise, {ANEW}"
        return InputError(f"{self._out.path}: this file does not hold the bits that the receipt covers; {advice}")

    def resume(self, entries: Sequence[Entry], can_remake: bool) -> None:
        """Find out what has become of the bits of the recorded blocks. If the seed is at hand, we `can_remake` them."""
        ends = list(accumulate(entry.output_bytes for entry in entries))
        self._note = note = self._noted(ends[-1] if ends else 0)
        state, is_untouched = note.states[0], False
        if isinstance(self._out, BitFile):
            state, is_untouched = self._state_of_file(self._out, bool(entries)), self._out.signature() == note.signature
        missing = [i + 1 for i, entry in enumerate(entries) if entry.bits and ends[i] > state.covered]
        # Bits are made again only for a file that nothing has touched since before their write.
        if is_untouched and can_remake:
            self._owed = dict.fromkeys(missing)
        else:
            note.lost += missing
            state = _State(note.states[-1].covered, state.length, state.sha256, state.base)
        note.states = [state]

    def go_on(self, total: int, *, is_cut: bool) -> None:
        """Follow a log that covers so many bytes. Their trials are gone, so no bits are made again.

        The output may have been taken away, and then a new one starts.
        """
        self._note = note = self._noted(total, is_cut)
        state = note.states[0]
        if isinstance(self._out, BitFile) and not self._out.size():
            state = _State(state.covered, 0, self._out.digest.hexdigest())
        elif isinstance(self._out, BitFile):
            note.states = [own if own.sha256 else _State(*own[:3], max(own.length - BLOCK, 0)) for own in note.states]
            state, self._compared = self._state_of_file(self._out, bool(total)), None
            self._out.cut()
        if state.covered < total:
            self.warn(
                f"the last {8 * (total - state.covered)} bits of the log may be lost, as a stop met them going out"
            )
        note.states = [_State(total, *state[1:])]
        if total:
            self._save_note()

    def needs(self, number: int) -> bool:
        """Whether the bits of that recorded block should be made again, and given to `remade`."""
        return number in self._owed or (self._compared is not None and number not in self.lost)

    def remade(self, number: int, bits: bytes) -> None:
        if number in self._owed:
            self._owed[number] = bits
        elif isinstance(self._out, BitFile) and self._compared is not None:
            if self._out.read(self._compared, len(bits)) != bits:
                raise self._other_contents()
            self._compared += len(bits)

    def catch_up(self) -> None:
        """The recorded blocks have been found again, so mend what the last stop has left."""
        if isinstance(self._out, BitFile):
            self._out.cut()
            if self._compared is not None and self._compared < self._out.length:
                self.warn(f"the earlier bits in {self._out.path} were not compared, since their seed is gone")
        if self.lost:
            self.warn(
                f"the bits of block {in_ranges(self.lost)} are lost: the run was stopped as they went out, "
                "and bits that may have been seen are never given again"
            )
        owed, self._owed = self._owed, {}
        self.commit({number: bits for number, bits in owed.items() if bits}, lambda: None)

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)
        self._notify(warning)

    def _coming(self, outputs: Sequence[bytes]) -> list[_State]:
        state, states = self._note.states[0], []
        digest = self._out.digest.copy() if isinstance(self._out, BitFile) else hashlib.sha256()
        for bits in outputs:
            digest.update(bits if isinstance(self._out, BitFile) else b"")
            states.append(
                state := _State(state.covered + len(bits), state.length + len(bits), digest.hexdigest(), state.base)
            )
        return states

    def commit(self, outputs: dict[int, bytes], record: Callable[[], object]) -> None:
        """Have `record` put some blocks on disk, and only then hand out the bits of those that have any."""
        if not is_named(self._lock, self._lock_path):
            raise InputError(f"{self._lock_path}: another program has removed this lock; give the same command again")
        if not outputs:
            record()
            return
        try:
            self._out.require_ready()
            self._save_note(*(coming := self._coming(list(outputs.values()))))
            record()
            self._hand_out(outputs, coming)
        except Meddled as how:
            raise self._meddled(how) from None

    def _hand_out(self, outputs: dict[int, bytes], coming: list[_State]) -> None:
        try:
            self._out.append(b"".join(outputs.values()))
        except BaseException as error:
            if isinstance(self._out, BitPipe):
                self._notify(f"the bits of block {in_ranges(list(outputs))} are on record, and may be lost")
            elif isinstance(error, InputError) and self._out.length == self._note.states[0].length:
                # The append was taken back, which has touched the file.
                with suppress(InputError):
                    self._save_note(*coming)
            raise
        self._note.states, self.written = coming[-1:], self.written + len(outputs)
        if isinstance(self._out, BitPipe):
            self._save_note()
        elif self.is_endless and self._out.length - self._out.base > BLOCK:
            self._out.require_intact(thoroughly=True)
            self._out.base = self._out.length - BLOCK // 16
            self._note.states = [_State(*coming[-1][:2], self._out.adopt(self._out.length), self._out.base)]

    def _meddled(self, how: Meddled) -> InputError:
        return InputError(
            f"{self._out.path}: another program has {how} this file, so the {self._note.states[0].length} bytes that "
            f"were written to it may be lost; put it back as it was, and give the same command again. Otherwise, {ANEW}"
        )

    def finish(self, *, keep_note: bool) -> None:
        """Look at the output a last time. The note stays if the seed could not give the same bits again."""
        if isinstance(self._out, BitFile):
            try:
                self._out.require_intact(thoroughly=True)
            except Meddled as how:
                raise self._meddled(how) from None
        if self._note.states[0].covered and (keep_note or self.lost):
            self._save_note()
        else:
            with suppress(FileNotFoundError):
                os.unlink(self._note_path)
        self._old_note = b""
