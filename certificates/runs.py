"""Certify entropy from data files, in the order in which their trials happened."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from certificates.files.streams import Path, Progress, name_of
from certificates.readers.data import Data, DataFormat, DataReader
from certificates.readers.pefs import PefFile
from exact.errors import InputError
from exact.models.tables import flat
from exact.numbers.parsing import Numeric
from exact.proofs.accumulator import Accumulator
from exact.proofs.entropy import Certification, require_compatible, total_counts
from exact.proofs.validity import verify


def refuse_calibration_data(file: PefFile, data: Sequence[Data], paths: Sequence[Path]) -> None:
    """A PEF that was fitted to a trial must not score it, or the estimate is no longer a bound."""
    if not file._calibration:
        return
    used = [counts for counts, _ in file._calibration]
    known = [*used, total_counts(used), *(digest for _, digest in file._calibration)]
    reused = [
        name_of(path) for item, path in zip(data, paths, strict=True) if item.table in known or item.sha256 in known
    ]
    if reused or total_counts(item.table for item in data) in known:
        raise InputError(
            f"{(reused or [name_of(paths[0])])[0]}: the PEF was designed on these very data, so certifying them "
            "would be unsound; certify later trials, or use --adaptive with a PEF from elsewhere"
        )


def certify_files(
    segments: Sequence[tuple[PefFile, Sequence[Path]]],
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
) -> Certification:
    """Like `exact.certify`, for segments that each pair a PEF file with the data files that it scores.

    Every file is read to its end, also after an early stop, so that its hash and its rows are checked whole.

    >>> from certificates import load_pef
    >>> photons = load_pef("examples/photons-pef.json"), ["examples/photons-counts.csv"]
    >>> certify_files([photons], epsilon="2^-64", bits=4096).verdict
    'proved'
    """
    if not segments or not all(paths and not isinstance(paths, str) for _, paths in segments):
        raise InputError("each PEF needs a list of data files")
    if (block is not None and not adaptive) or (adaptive and len(segments) > 1):
        raise InputError("--block goes with --adaptive, and --adaptive starts from one PEF")
    verifications = [verify(file.pef, file.model) for file, _ in segments]
    require_compatible(verifications)
    first = segments[0][0]
    start: Callable[..., Accumulator] = Accumulator
    if adaptive:
        from exact.search.adaptive import AdaptiveAccumulator

        start = partial(AdaptiveAccumulator, block=block)
    run = start(
        first.pef, first.model, epsilon=epsilon, bits=bits, kappa=kappa, max_trials=max_trials, stop_early=stop_early
    )
    if not all(verifications):
        for file, _ in segments[1:]:
            run.switch(file.pef, file.model)
        return run.result()
    reader, data = DataReader(first.model.shape, data_format, progress), list[Data]()
    for number, (file, paths) in enumerate(segments):
        if number:
            run.switch(file.pef, file.model)
        for path in paths:
            data.append(item := reader.read(path, run._add_cells))
            if item.kind == "distribution":
                raise InputError(f"{name_of(path)}: a distribution is no record of trials; give counts or trials")
            if item.kind == "counts":
                if stop_early or adaptive:
                    raise InputError(f"{name_of(path)}: counts have no order; --stop-early and --adaptive need trials")
                run._add_counts(list(flat(item.table)))
        # An earlier segment's PEF must not know these trials either.
        for earlier, _ in segments[: number + 1]:
            refuse_calibration_data(earlier, data[-len(paths) :], paths)
    result, digests = run.result(), tuple(item.sha256 for item in data)
    warnings = result.warnings
    if len(set(digests)) < len(digests):
        warnings += ("two data files are identical; a trial that is counted twice makes the bound false",)
    notes = tuple(item.note for item in data)
    return replace(result, data_sha256=digests if record_hash else (), notes=notes, warnings=warnings)
