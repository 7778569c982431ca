"""Write a self-contained Coq development for a certificate."""

import os
from dataclasses import dataclass
from pathlib import Path as FilePath

from certificates.coq.source import MARK, certificate_source, statement_source
from certificates.files.output import make_folder, write_atomically
from certificates.files.streams import Path
from certificates.tasks.checking import Certificate, checked, label
from exact.errors import InputError, located
from exact.models.behaviours import CUSTOM
from exact.models.model import is_quantum
from exact.models.shape import CHSH


@dataclass(frozen=True)
class CoqExport:
    """`not_proved` says what of the certificate's claim the theorems leave out. `warnings` are those of `check`."""

    files: tuple[str, ...]
    theorems: tuple[str, ...]
    not_proved: str | None
    warnings: tuple[str, ...] = ()


def _library() -> dict[str, bytes]:
    """A wheel holds the library beside this module, and a checkout in proofs_notes."""
    here = FilePath(__file__).parent
    folder = here / "library" if (here / "library").is_dir() else here.parents[1] / "proofs_notes" / "coq"
    return {path.name: path.read_bytes() for path in [*sorted(folder.glob("*.v")), folder / "Makefile"]}


def _old_contents(path: str) -> bytes | None:
    try:
        with open(path, "rb") as file:
            contents = file.read(1 << 26)
    except FileNotFoundError:
        return None
    except OSError:
        contents = b""
    if MARK.encode() not in contents[:12]:
        raise InputError(f"{path}: this file is not pefcert's, and would be lost; choose an empty folder")
    return contents


def export_coq(certificate: Certificate, folder: Path) -> CoqExport:
    """Check a certificate, and write the development that proves it. Run `make` in the folder to compile it."""
    result = checked(certificate, None, None, None)
    with located(label(certificate)):
        outcome, claim = result.outcome, result.claim
        if claim is None:
            raise InputError(f"the certificate is {outcome.verdict}, so there is nothing to export ({outcome.reason})")
        if claim.kind == "review":
            raise InputError("the Coq library does not cover reviews; use `pefcert check` for them")
        if claim.kind == "receipt" and not claim.receipt.entries:
            raise InputError("this log has no blocks yet")
        if claim.is_for_a_key or is_quantum(claim.tables[0].model):
            raise InputError("the Coq library does not cover the model quantum; use `pefcert check` for it")
        if any(table.model.name == CUSTOM or table.model.shape != CHSH for table in claim.tables):
            raise InputError(
                "the Coq library covers the built-in models of shape 2,2,2 only; use `pefcert check` for others"
            )
        found = certificate_source(claim)
    files = _library() | {
        "Certificate.v": found.text.encode(),
        "Statement.v": statement_source(found).encode(),
    }
    paths = {os.path.join(folder, name): contents for name, contents in files.items()}
    if os.path.isfile(folder):
        raise InputError(f"{folder}: this is a file; give the name of a folder")
    # Unchanged files are left alone, so that make need not compile the library again.
    changed = {path: contents for path, contents in paths.items() if _old_contents(path) != contents}
    make_folder(folder)
    for path, contents in changed.items():
        write_atomically(path, [contents])
    return CoqExport(tuple(paths), tuple(found.theorems), "; ".join(found.not_proved) or None, outcome.warnings)
