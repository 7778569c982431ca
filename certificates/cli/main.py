"""Choose a subcommand, and turn every way that it can end into an exit status."""

import argparse
import os
import signal
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any, NoReturn

from certificates.cli import console
from exact.errors import InputError, PefcertError, arguments_spelt
from exact.progress import reporting

_BY_USER = {
    "for auditors and referees": {
        "verify": "prove or refute a PEF, a QEF or a key table",
        "review": "judge a paper's number of bits from what it prints",
        "check": "re-check certificates, receipts and logs",
        "audit": "audit rounds of the CURBy beacon",
        "report": "write a page for people about certificates",
        "checker": "write all the stand-alone checkers as one file",
        "export-coq": "write a Coq proof of a certificate's claim",
    },
    "for laboratories": {
        "read": "show what a data file holds, and convert it",
        "design": "find the best PEF or QEF, and prove that it is",
        "generate": "turn trials into uniform bits, with a receipt or a log",
        "certify": "certify min-entropy from trials",
        "extract": "hash certified trials to nearly uniform bits",
    },
    "for key distribution": {
        "key design": "find the table for the longest key",
        "key length": "prove how long a run's key may be",
        "key hash": "make the key from a corrected string",
    },
    "for theorists": {
        "vertices": "list a model's extreme points",
        "rates": "asymptotic rates, and the trials that other protocols need",
        "simulate": "write made trials",
        "paper": "reproduce the paper's numbers and figures",
    },
}
COMMANDS = {name: job for group in _BY_USER.values() for name, job in group.items()}
_FLAGS = {"record_hash": "--no-hash", "new_trials": "--continue", "kind": "--data-kind"}
_EPILOG = """example:
  pefcert verify examples/curby-28297.json -o certificate.json

exit status: 0 proved, 1 refuted or rejected, 2 bad input, 3 undecided"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see `{self.prog} --help`")


class _Help(argparse.RawDescriptionHelpFormatter):
    """The usage line has only what a command cannot do without. The groups below it list the rest."""

    def add_usage(self, usage: str | None, actions: Iterable[argparse.Action], groups: Any, prefix: Any = None) -> None:
        needed = [action for action in actions if action.required or not action.option_strings]
        super().add_usage(usage, needed, groups, prefix)


def as_flag(name: str, value: str | None) -> str:
    flag = _FLAGS.get(name) or f"--{name.replace('_', '-')}"
    if value is None:
        return flag
    # These need the equals sign, or the shell's quotes.
    if ";" in value:
        return f'{flag}="{value}"'
    return f"{flag}{'=' if value.startswith('-') else ' '}{value}"


def module_of(name: str) -> ModuleType:
    """The module of a subcommand. Only the chosen subcommand is imported, which keeps the quick ones quick."""
    return import_module(f"certificates.cli.{name.replace('-', '_').replace(' ', '_')}")


def _help_or_refuse(arguments: list[str]) -> NoReturn:
    """For arguments that name no command."""
    from importlib.metadata import version

    is_key = arguments[:1] == ["key"]
    groups = {title: group for title, group in _BY_USER.items() if not is_key or "key hash" in group}
    listing = "\n\n".join(
        "\n".join([f"{title}:", *(f"  {name:12}{job}" for name, job in group.items())])
        for title, group in groups.items()
    )
    parser = _Parser(
        "pefcert" + " key" * is_key,
        description=f"Prove randomness certificates.\n\n{listing}",
        epilog=_EPILOG,
        formatter_class=_Help,
    )
    choices = dict.fromkeys(name.split()[is_key] for group in groups.values() for name in group)
    parser.add_argument("command", choices=choices, metavar="COMMAND", help="each has its own --help")
    parser.add_argument("--version", action="version", version=f"pefcert {version('pefcert')}")
    parser.parse_args(arguments[is_key:][:1])
    parser.error("give a command")


def _dispatch(arguments: list[str]) -> int:
    if arguments[:1] == ["key"] and " ".join(arguments[:2]) in COMMANDS:
        arguments = [" ".join(arguments[:2]), *arguments[2:]]
    if not arguments or arguments[0] not in COMMANDS:
        _help_or_refuse(arguments)
    name, command = arguments[0], module_of(arguments[0])
    parser = _Parser(
        f"pefcert {name}",
        description=COMMANDS[name],
        epilog=f"example:\n  {command.EXAMPLE}",
        formatter_class=_Help,
        allow_abbrev=False,
    )
    command.arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object for each result, and nothing else")
    parser.add_argument(
        "--verbose", action="store_true", help="print the table, every assumption and how files were read"
    )
    parse = parser.parse_args if "--" in arguments else parser.parse_intermixed_args
    with reporting(console.progress), arguments_spelt(as_flag):
        given = parse(arguments[1:])
        console.start(verbose=given.verbose)
        return int(command.run(given))


def main(arguments: Sequence[str]) -> int:
    try:
        return _dispatch(list(arguments))
    except PefcertError as error:
        console.tell("error", str(error))
    except MemoryError:
        console.tell("error", "out of memory; use a smaller model or file")
    except KeyboardInterrupt:
        console.tell("interrupted", "no file was left half written")
        return 130
    except BrokenPipeError:
        return 141
    except Exception as error:
        # Python's own status for this is 1, which here means rejected.
        if os.environ.get("PEFCERT_TRACEBACK"):
            import traceback

            traceback.print_exc()
        cause = f"{type(error).__name__}: {str(error)[:200]}"
        console.tell("error", f"pefcert has failed ({cause}), and decided nothing; PEFCERT_TRACEBACK=1 shows where")
    finally:
        console.end_progress()
    return 2


def run() -> int:
    """The process's entry point, which alone may change the state of the process."""
    # The matrices here are small, and starting a pool of BLAS threads costs more than it saves.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = main(sys.argv[1:])
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        # Python would try to flush again at exit, and complain.
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status
