"""The command `pefcert simulate`: write made trials."""

import os
import sys
from argparse import ArgumentParser, Namespace
from contextlib import redirect_stdout

from certificates.cli import console, options, results
from certificates.files.output import require_writable, write_atomically
from certificates.tasks.simulation import write_trials
from exact.errors import InputError
from exact.proofs.entropy import to_trials
from exact.search.likelihood import fit, to_weights
from exact.search.sampling import simulate, source_bytes

EXAMPLE = "pefcert simulate --family werner:chsh=2.4 --trials 30000 --seed 1 -o trials.csv"


def arguments(parser: ArgumentParser) -> None:
    options.add_calibration(parser)
    parser.add_argument("--trials", required=True, type=options.count, metavar="N", help="how many to make")
    parser.add_argument(
        "--seed", required=True, type=options.count, metavar="S", help="one seed always gives the same trials"
    )
    options.add_output(
        parser, ".csv, .tsv, .npy or CURBy's .b64, with or without .gz; - for CSV on standard output", required=True
    )
    options.add_model(parser)
    source = parser.add_argument_group("a made seed for `generate`")
    source.add_argument("--source-output", metavar="FILE", help="write the bits that the settings' source gives next")
    source.add_argument("--source-bytes", type=options.count, metavar="N", help="how many bytes of them")


def _require_outputs(given: Namespace) -> None:
    if given.output != "-":
        results.guard_output(given, given.data)
    if (given.source_output is None) != (given.source_bytes is None):
        raise InputError("--source-output and --source-bytes go together")
    if given.source_output is not None:
        require_writable(given.source_output, [*given.data, given.model])
        if os.path.realpath(given.source_output) == os.path.realpath(given.output):
            raise InputError(f"{given.output}: the trials and the source's bits need a file each")


def run(given: Namespace) -> int:
    _require_outputs(given)
    trials = to_trials(given.trials, "--trials")
    # Without --model only the shape and the settings matter, and local has them for every shape.
    model, remarks = options.chosen_model(given, given.model or "local")
    files = options.calibration(given, model, [])
    table = fit(to_weights(files.table, model), model) if given.data and given.model else files.table
    write_trials(simulate(table, trials, given.seed, model=model), trials, given.output, model.shape)
    wrote = f"wrote {trials} made trials to {given.output}; they come from a seed, and hold no real randomness"
    lines: list[str] = [console.Whole(wrote)]
    if given.source_output is not None:
        write_atomically(given.source_output, source_bytes(model, given.source_bytes, given.seed))
        lines.append(f"  source: its next {given.source_bytes} bytes are in {given.source_output}")
    if given.data and not given.model:
        lines.append("  the table was used as it stands, with any signalling in its noise; --model fits it first")
    lines += [f"  read: {note}" for note in (*(item.note for item in files.data), *remarks.notes)]
    with redirect_stdout(sys.stderr if given.output == "-" else sys.stdout):
        console.show(given.json, {"trials": trials, "file": given.output}, lines)
    return 0
