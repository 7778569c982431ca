"""Certify entropy from data files, in the order in which their trials happened."""

from collections.abc import Sequence
from dataclasses import replace

from certificates.files.streams import Progress, Readable, as_paths, name_of
from certificates.readers.pefs import PefFile
from certificates.readers.request import DataFormat
from certificates.tasks.reused_data import listed_hashes, plan_warning
from certificates.tasks.trial_stream import Part, TrialStream
from exact.errors import InputError, argument
from exact.models.tables import flat
from exact.numbers.parsing import Numeric
from exact.progress import reporting
from exact.proofs.entropy import Certification, require_compatible
from exact.proofs.goals import SideInformation, to_goal
from exact.proofs.scoring import Scorer
from exact.proofs.validity import verify


def certify_files(
    segments: Sequence[tuple[PefFile, Sequence[Readable]]],
    *,
    epsilon: Numeric,
    bits: Numeric | None = None,
    kappa: Numeric | None = None,
    max_trials: int | None = None,
    stop_early: bool = False,
    adaptive: bool = False,
    block: int | None = None,
    record_hash: bool = True,
    data_format: DataFormat | None = None,
    progress: Progress | None = None,
    side_information: SideInformation | None = None,
) -> Certification:
    """Like `exact.certify`, for segments that each pair a PEF file with the data files that it scores.

    Every file is read to its end, also after an early stop, so that its hash and its rows are checked whole.

    >>> from certificates import load_pef
    >>> photons = load_pef("examples/photons-pef.json"), ["examples/photons-counts.csv"]
    >>> certify_files([photons], epsilon="2^-64", bits=4096).verdict
    'proved'
    """
    if not segments:
        raise InputError("each PEF needs a list of data files")
    segments = [(file, as_paths(paths)) for file, paths in segments]
    if (block is not None and not adaptive) or (adaptive and len(segments) > 1):
        raise InputError(f"{argument('block')} goes with {argument('adaptive')}, which starts from one PEF")
    goal = to_goal(epsilon, kappa, bits, segments[0][0].model, side_information)
    with reporting(progress):
        verifications = [verify(file.pef, file.model) for file, _ in segments]
    require_compatible(verifications)
    run = Scorer(verifications[0], goal, max_trials, stop_early)
    if adaptive:
        from exact.search.adaptive import make_adaptive

        make_adaptive(run, block)
    if not all(verifications):
        for verification in verifications[1:]:
            run.switch(verification)
        return run.result()
    stream, current = TrialStream([Part(*segment) for segment in segments], run.shape, data_format, progress), 0
    for part, path, cells, counts, _ in stream.read(run.guard):
        if part > current:
            run.switch(verifications[current := part])
        if counts is None:
            run.guard.add(cells[run.add_cells(cells) :], are_counted=False)
        elif stop_early or adaptive:
            needing = f"{argument('stop_early')} and {argument('adaptive')}"
            raise InputError(f"{name_of(path)}: counts have no order; {needing} need trials")
        else:
            run.add_counts(list(flat(counts)))
    result, (notes, warnings) = run.result(), stream.remarks()
    digests = listed_hashes(stream.files, stream.paths) if record_hash else ()
    warnings += result.warnings + plan_warning(segments[0][0], goal.bits)
    return replace(result, warnings=warnings, data_sha256=digests, notes=notes)
