"""Certify entropy from data files, in the order in which their trials happened."""

from collections.abc import Sequence
from dataclasses import replace

from certificates.files.streams import Progress, Readable, as_paths, name_of
from certificates.readers.data import Data, DataReader
from certificates.readers.pefs import PefFile, readings_of
from certificates.readers.request import DataFormat
from certificates.tasks.reuse import listed_hashes, plan_warning, refuse_calibration_data, repeated_data
from exact.errors import InputError
from exact.models.tables import flat
from exact.models.trials import Cells
from exact.numbers.parsing import Numeric
from exact.progress import reporting
from exact.proofs.entropy import Certification, contradicted, require_compatible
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
        raise InputError("--block goes with --adaptive, and --adaptive starts from one PEF")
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
    reader, data = (
        DataReader(run.shape, data_format, progress, readings_of([file for file, _ in segments])),
        list[Data](),
    )
    segments = [(file, reader.sources(paths)) for file, paths in segments]

    def take(cells: Cells) -> None:
        # The trials after an early stop are not scored, but their order still shows how the settings were chosen.
        run.order.add(cells[run.add_cells(cells) :])

    for number, (_, paths) in enumerate(segments):
        if number:
            run.switch(verifications[number])
        for path in paths:
            data.append(item := reader.read_record(path, take))
            if item.kind == "counts":
                if stop_early or adaptive:
                    raise InputError(f"{name_of(path)}: counts have no order; --stop-early and --adaptive need trials")
                run.add_counts(list(flat(item.table)))
        # An earlier segment's PEF must not know these trials either.
        for earlier, _ in segments[: number + 1]:
            refuse_calibration_data(earlier, data[-len(paths) :], paths)
    all_paths = [path for _, paths in segments for path in paths]
    result = contradicted(run.result(), repeated_data(data, all_paths))
    digests = listed_hashes(data, all_paths) if record_hash else ()
    warnings = reader.finish() + result.warnings + plan_warning(segments[0][0], goal.bits)
    return replace(result, warnings=warnings, data_sha256=digests, notes=tuple(item.note for item in data))
