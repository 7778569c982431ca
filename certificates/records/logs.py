"""A log that its checker has accepted, as the receipt that it stands for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from certificates.log_checker import Log
from certificates.records.accepted import Accepted
from certificates.records.claims import FOURTH_FORMAT
from certificates.records.receipts import entry_in, terms_in
from exact.generation.blocks import Entry, Receipt
from exact.proofs.pef import Pef


@dataclass(frozen=True)
class AcceptedLog(Accepted):
    entries: list[Entry]
    restarts: list[int]
    started: int
    last_sha256: str

    @cached_property
    def receipt(self) -> Receipt:
        return Receipt(self.tables[0].model, terms_in(self.document["claim"]), self.entries, self.restarts)


class LogReader:
    """Gathers the lines that the checker has confirmed."""

    def __init__(self) -> None:
        self._terms: dict[str, Any] = {}
        self._started, self._last = 0, ""
        self._tables: list[dict[str, Any]] = []
        self._entries: list[Entry] = []
        self._restarts: dict[int, None] = {}

    def __call__(self, log: Log, line: dict[str, Any]) -> None:
        self._terms, self._started, self._last = log.terms, log.tally.started, log.last
        if line["type"] == "table":
            self._tables.append(line)
            self._pef = Pef(line["pef"], line["beta"])
        elif line["type"] == "block":
            self._entries.append(entry_in(line, self._pef))
        elif line["type"] == "start" and line["new_trials"] and log.tally.started > 1:
            self._restarts[len(self._entries)] = None

    def accepted(self) -> AcceptedLog:
        claim = self._terms | {"tables": [{"beta": own["beta"], "pef": own["pef"]} for own in self._tables]}
        proof = {"validity": [own["validity"] for own in self._tables]}
        document = {"format": FOURTH_FORMAT, "kind": "receipt", "claim": claim, "proof": proof}
        restarts = [own for own in self._restarts if own < len(self._entries)]
        return AcceptedLog(document, self._entries, restarts, self._started, self._last)
