"""Judge a published claim from the files that hold what its paper prints (docs/reviewing.md)."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import cast

from certificates.files.streams import Path, Progress, Readable, as_path, as_paths
from certificates.readers.models import load_model
from certificates.readers.pefs import Overrides, PefFile, origin_of, read_pef
from certificates.readers.request import DataFormat
from certificates.tasks.calibration import read_calibration
from certificates.tasks.reused_data import CalibrationReused
from certificates.tasks.trial_stream import Part, TrialStream
from exact.errors import InputError, argument, located
from exact.models.model import Model
from exact.models.tables import Table
from exact.numbers.parsing import Numeric
from exact.plausibility.doubts import are_too_alike
from exact.progress import reporting
from exact.proofs.guard import Guard
from exact.proofs.pef import to_beta
from exact.proofs.segments import total_counts
from exact.review.claims import to_claim
from exact.review.printed import Rounding, to_printed
from exact.review.verdicts import Paper, Review, judge
from exact.search.likelihood import to_weights


def paper_of(file: PefFile, rounded: Rounding, decimals: int | None) -> Paper:
    origin = origin_of(file)
    with located(origin.sources[0]):
        printed = to_printed(origin.figures(), rounded, decimals)
    return Paper(
        file.model, printed, file.pef.beta if origin.has_power else None, is_order_assumed=origin.is_order_assumed
    )


def _paper(
    pef: PefFile | Readable | None,
    model: Model | Path | None,
    beta: Numeric | None,
    rounded: Rounding,
    decimals: int | None,
) -> tuple[Paper, PefFile | None]:
    if pef is None:
        if model is None or decimals is not None or rounded != "nearest":
            raise InputError(f"without {argument('pef')}, give {argument('model')}, and say nothing of rounding")
        return Paper(
            model if isinstance(model, Model) else load_model(model), None, None if beta is None else to_beta(beta)
        ), None
    if not isinstance(pef, PefFile):
        pef = read_pef(as_path(pef), Overrides(model, beta, default_beta=1), DataFormat(), None)
    elif model is not None or beta is not None:
        raise InputError(
            f"a table from load_pef has its model and power; leave out {argument('model')} and {argument('beta')}"
        )
    return paper_of(pef, rounded, decimals), pef


def review(
    data: Sequence[Readable],
    *,
    pef: PefFile | Readable | None = None,
    model: Model | Path | None = None,
    beta: Numeric | None = None,
    bits: Numeric | None = None,
    epsilon: Numeric | None = None,
    kappa: Numeric | None = None,
    output_bits: int | None = None,
    error: Numeric | None = None,
    rounded: Rounding = "nearest",
    decimals: int | None = None,
    calibration: Readable | None = None,
    data_format: DataFormat | None = None,
    progress: Progress | None = None,
) -> Review:
    """Prove or refute a paper's claim of min-entropy or of uniform bits, from its counts and its printed table.

    The claim is `bits` at `epsilon` and `kappa`, or `output_bits` at `error`. Each entry of `pef` stands for all that
    is `rounded` to it, at its own last digit or at `decimals`. Without a table or a power, a claim can only be refuted.

    >>> claim = {"model": "tsirelson", "epsilon": "0.01", "kappa": 1, "beta": "0.05"}
    >>> review(["examples/ions-counts.csv"], bits=1000, **claim).verdict
    'refuted'
    """
    paper, file = _paper(pef, model, beta, rounded, decimals)
    claim, paths = to_claim(paper.model, bits, epsilon, kappa, output_bits, error), as_paths(data)
    earlier = None
    if calibration is not None:
        if paper.printed is None or paper.beta is None:
            raise InputError(
                f"{argument('calibration')} picks a table within the rounding, so it needs the table and its power"
            )
        earlier = read_calibration([calibration], paper.model, data_format, progress, [file] if file else ())
        assert file is not None
        # The table now counts as designed on these data, so the usual guard keeps it off them.
        seen = tuple((cast(Table[int], item.table), item.sha256) for item in earlier.data)
        origin = origin_of(file)
        origin = replace(
            origin, calibration=origin.calibration + seen, calibration_marks=origin.calibration_marks + earlier.marks
        )
        file = replace(file, _origin=origin)
    guard, stream = Guard(paper.model), TrialStream([Part(file, paths)], paper.model.shape, data_format, progress)
    for arrival in stream.read(guard):
        guard.add(arrival.cells)
    counts = total_counts(item.table for item in stream.files)
    for seen_counts, _ in origin_of(file).calibration if file else ():
        if are_too_alike(counts, tuple(tuple(map(Fraction, row)) for row in seen_counts)):
            raise CalibrationReused(paths[0])
    weights = to_weights(earlier.table, paper.model) if earlier else None
    with reporting(progress):
        result = judge(replace(paper, counts=counts, claim=claim, calibration=weights), guard.in_trials(counts))
    notes, warnings = stream.remarks()
    notes += tuple(f"calibration {item.note}" for item in earlier.data) if earlier else ()
    return replace(result, notes=notes, warnings=warnings + result.warnings + (earlier.warnings if earlier else ()))
