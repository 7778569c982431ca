"""The command `pefcert checker`: write all the stand-alone checkers as one file."""

import hashlib
import io
from argparse import ArgumentParser, Namespace
from importlib.resources import files
from zipfile import ZipFile, ZipInfo

from certificates.cli import console, options
from certificates.files.output import require_writable, write_atomically

EXAMPLE = "pefcert checker -o checker.pyz"
_CHECKERS = ("checker", "quantum_checker", "receipt_checker", "log_checker", "review_checker", "key_checker")


def arguments(parser: ArgumentParser) -> None:
    options.add_output(parser, "the zip application to write", required=True)


def _application() -> bytes:
    """It is not compressed and has no dates, so one release always gives the same bytes."""
    with ZipFile(whole := io.BytesIO(), "w") as archive:
        for name, source in {"__main__": "checkers", **{name: name for name in _CHECKERS}}.items():
            entry = ZipInfo(f"{name}.py")
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            archive.writestr(entry, files("certificates").joinpath(f"{source}.py").read_text("utf-8"))
    return whole.getvalue()


def run(given: Namespace) -> int:
    require_writable(given.output, [])
    write_atomically(given.output, [data := _application()])
    digest = hashlib.sha256(data).hexdigest()
    lines = [
        f"wrote all the checkers to {given.output}",
        f"  run: python3 -I -S {given.output} CERT...",
        f"  SHA-256: {digest}",
    ]
    console.show(given.json, {"file": given.output, "sha256": digest}, lines)
    return 0
