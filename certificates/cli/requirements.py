"""The flags that say what an auditor requires of a certificate, and the policy that they stand for."""

import os
from argparse import ArgumentParser, Namespace

from certificates import checker
from certificates.cli import console, options
from certificates.readers.request import CommandFormat
from certificates.tasks.policy import Policy


def add_requirements(command: ArgumentParser) -> options.Flags:
    parser: options.Flags = command.add_argument_group("what you require of the claim")
    parser.add_argument(
        "--model", metavar="M", help="require this model or a larger one: a name, a model file, or sha256:HEX"
    )
    parser.add_argument("--shape", metavar="P,S,O", help="require this shape (with --model, 2,2,2 by default)")
    parser.add_argument("--bias", metavar="E", help="require this bias or a larger one")
    parser.add_argument("--source-bias", metavar="E", help="require settings and a seed from a source this weak")
    options.add_inputs(parser, "require these settings distributions")
    options.add_side_information(parser, "require a claim against this kind (default: quantum for --model quantum)")
    parser.add_argument(
        "--min-bits", metavar="B", help="require at least B bits: uniform ones, or a target of min-entropy"
    )
    parser.add_argument("--max-epsilon", metavar="E", help="require an error bound of at most E")
    parser.add_argument("--max-kappa", metavar="K", help="require an assumed probability of success of at most K")
    parser.add_argument("--pef", metavar="FILE", help="require this very table and its power")
    options.add_table_format(command)
    options.add_data_format(command, layout_flag="--data-layout")
    command.add_argument(
        "--time-limit",
        type=options.count,
        metavar="SECONDS",
        help="for checking each certificate (default: 20, and 1 more for each 10 kB)",
    )
    return parser


def _policy(given: Namespace, beside_data: bool) -> Policy:
    model = given.model
    if model is not None and not checker.MODEL_NAME.fullmatch(model) and os.path.exists(model):
        from certificates.readers.models import load_model

        model = load_model(model, shape=given.shape, progress=console.progress)
    names = ("bias", "inputs", "source_bias", "min_bits", "max_epsilon", "max_kappa", "side_information")
    limits = {name: getattr(given, name) for name in names}
    if given.shape is not None:
        limits["shape"] = given.shape
    if given.pef is None:
        options.warn_of_unused(given, ["beta", "floats", *["layout"] * (not beside_data)], "--pef")
    else:
        shape = getattr(model, "shape", given.shape)
        limits["pef"] = options.pef_file(
            given, given.pef, beside_data=beside_data, shape=shape, table_only=True, may_be_for_a_key=True
        )
    return Policy(
        model,
        **limits,
        **{
            name: getattr(given, name)
            for name in ("no_doubts", "max_error", "max_total_error", "no_seed_reuse")
            if name in given
        },
    )


def requirements(given: Namespace) -> tuple[Policy, CommandFormat | None]:
    """The policy, and the format of the data files if there are any."""
    policy = _policy(given, bool(given.data))
    if not given.data:
        options.warn_of_unused_data_flags(given, given.pef is not None, "--data")
        return policy, None
    from certificates.readers.pefs import PefFile

    return policy, options.data_format(given, [policy.pef] if isinstance(policy.pef, PefFile) else [])
