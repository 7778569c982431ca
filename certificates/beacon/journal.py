"""The journal of a batch: a line of JSON for each round that is done, so that a stopped batch can go on."""

import hashlib
import json
import os
from typing import Any

from certificates.files.streams import Path
from exact.errors import InputError

FORMAT = "pefcert-journal/1"


class Journal:
    """The first line names the format, and the `terms` of the batch: whom it trusts, and what it requires or skips."""

    def __init__(self, path: Path, terms: dict[str, Any]) -> None:
        self._path = path
        self.done: dict[str, dict[str, Any]] = {}
        heading = {"format": FORMAT, "terms": terms}
        try:
            with open(path, "a+b") as file:
                file.seek(0)
                whole = self._read(file.readlines(), heading)
                # A last line without its end was cut short by the stop.
                file.truncate(whole)
        except OSError as error:
            raise InputError(f"{path}: the journal cannot be opened: {error.strerror}") from None
        if not whole:
            self._append(heading)

    def _read(self, lines: list[bytes], heading: dict[str, Any]) -> int:
        """Take in the whole lines, and give their length."""
        whole = [line for line in lines if line.endswith(b"\n")]
        if lines and not whole and not json.dumps(heading).encode().startswith(lines[0]):
            raise InputError(f"{self._path}: this is no journal of pefcert's, and would be lost; choose another name")
        for number, line in enumerate(whole, 1):
            try:
                entry = json.loads(line)
                if number > 1:
                    self.done[entry["key"]] = {"line": str(entry["line"]), "fields": _checked(entry["fields"])}
                elif entry["format"] != FORMAT:
                    raise ValueError
            except (ValueError, KeyError, TypeError, RecursionError):
                raise InputError(f"{self._path}: line {number} is no line of a journal; choose another name") from None
            if number == 1 and entry != heading:
                raise InputError(
                    f"{self._path}: this journal is of a batch that trusted, required or skipped otherwise"
                )
        return sum(map(len, whole))

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            with open(self._path, "ab") as file:
                file.write(json.dumps(entry).encode() + b"\n")
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(f"{self._path}: the journal cannot be written: {error.strerror}") from None

    def record(self, key: str, line: str, fields: dict[str, Any]) -> None:
        self._append({"key": key, "line": line, "fields": fields})


def _checked(fields: dict[str, Any]) -> dict[str, Any]:
    statuses = [(check["name"], check["status"]) for check in fields["checks"]]
    if (
        fields["verdict"] not in ("proved", "rejected", "undecided")
        or not statuses
        or {"round", "complete"} - set(fields)
    ):
        raise ValueError
    return fields


def key_of_files(paths: list[str]) -> str:
    """Changes if any of a round's files does, so that the round is then audited again."""
    states = [(os.path.abspath(p), os.stat(p).st_size, os.stat(p).st_mtime_ns) for p in paths if os.path.exists(p)]
    return hashlib.sha256(json.dumps(states).encode()).hexdigest()
