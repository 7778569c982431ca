"""The trials of a key or of its calibration, from files in which Bob may have a third setting (docs/keys.md)."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction

from certificates.files.streams import Path, Progress, is_live, name_of
from certificates.readers.data import Data
from certificates.readers.pefs import PefFile, origin_of
from certificates.readers.request import DataFormat
from certificates.readers.trials import FurtherSetting
from certificates.tasks.calibration import CalibrationFiles, read_calibration
from certificates.tasks.reused_data import CalibrationReused, refuse_calibration_data
from certificates.tasks.trial_stream import Part, TrialStream
from exact.errors import InputError, argument
from exact.keys.guard import KEY_ROW, LEFT_OUT_ROW, TEST_ROWS, WIDE, KeyGuard
from exact.keys.rule import KeyLength, judge
from exact.keys.table import KeyTable, to_inputs
from exact.models.model import Model
from exact.models.shape import CHSH
from exact.models.tables import Table, flat
from exact.numbers.parsing import Numeric
from exact.plausibility.doubts import are_too_alike
from exact.plausibility.findings import Finding
from exact.plausibility.marks import Marker, Recogniser
from exact.proofs.segments import total_counts

_FORMS = "Data with key trials have a row for each trial, or the columns x,y,a,b,count"


@dataclass(frozen=True)
class _Run:
    """`files` have the counts of their tests. `of_key` counts the four results of any key trials."""

    files: list[Data]
    paths: list[Path]
    of_key: tuple[int, ...] | None
    findings: list[Finding]
    marks: tuple[bytes, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def counts(self) -> Table[int]:
        return total_counts(item.table for item in self.files)


def _with_alices_third(given: DataFormat | None) -> DataFormat | None:
    """The readers want as many symbols for her settings as for Bob's."""
    if given is None or not isinstance(given.settings, str) or given.settings.partition(";")[0].count(",") != 1:
        return given
    return replace(given, settings=given.settings.replace(";", ",unused;", 1))


def _tests_of(item: Data, path: Path) -> Data:
    if any(flat(item.table[LEFT_OUT_ROW + 1 :])):
        raise InputError(
            f"{name_of(path)}: x has a third value, and only Bob's setting y may; the party with three settings must "
            f"come second, which {argument('columns')} can arrange"
        )
    return replace(item, table=tuple(item.table[row] for row in TEST_ROWS))


def _read(
    paths: Sequence[Path],
    inputs: tuple[Fraction, ...],
    file: PefFile | None,
    given: DataFormat | None,
    progress: Progress | None,
    *,
    is_wide: bool,
) -> _Run:
    guard, marker = KeyGuard(inputs), Marker(Model.quantum())
    recogniser = Recogniser(origin_of(file).calibration_marks if file else ())
    # The stream compares the symbols of a table with those of data of its own shape.
    part, shape = Part(None if is_wide else file, paths), WIDE if is_wide else CHSH
    stream = TrialStream([part], shape, _with_alices_third(given) if is_wide else given, progress)
    for arrival in stream.read(guard.tests):
        tests = arrival.cells
        if is_wide:
            tests = guard.add(tests)
        else:
            guard.tests.add(tests)
        settings = tests // 4
        marker.add(settings)
        if recogniser.add(settings) is not None:
            raise CalibrationReused(arrival.path)
    files, of_key, (notes, warnings) = stream.files, None, stream.remarks()
    if is_wide:
        whole = total_counts(item.table for item in files)
        files, of_key = list(map(_tests_of, files, stream.paths)), whole[KEY_ROW]
        if left_out := sum(whole[LEFT_OUT_ROW]):
            notes += (f"{left_out} trials with x = 1 and y = 2 are left out",)
    findings = guard.findings(total_counts(item.table for item in files), of_key)
    return _Run(files, stream.paths, of_key, findings, marker.marks, notes, warnings)


def read_key_calibration(
    paths: Sequence[Path], given: DataFormat | None, progress: Progress | None
) -> CalibrationFiles:
    """The tests of a calibration, with or without key trials among them."""
    try:
        return read_calibration(paths, Model.quantum(), given, progress)
    except InputError as error:
        if any(map(is_live, paths)) or "-" in paths:
            raise
        try:
            run = _read(paths, to_inputs(Fraction(1, 2), None), None, given, progress, is_wide=True)
        except InputError as other:
            raise (other if isinstance(error, FurtherSetting) else error) from None
    return CalibrationFiles(run.counts, run.files, run.warnings, run.paths, run.marks)


def _refuse_calibration(file: PefFile, run: _Run) -> None:
    """Counts have no marks, so they are also refused if they are the calibration's but for a few trials."""
    refuse_calibration_data(file, run.files, run.paths)
    tests = sum(flat(run.counts))
    for seen, _ in origin_of(file).calibration:
        is_as_long = 8 * abs(sum(flat(seen)) - tests) < tests
        if is_as_long and are_too_alike(run.counts, tuple(tuple(map(Fraction, row)) for row in seen)):
            raise CalibrationReused(run.paths[0])


def _read_run(
    file: PefFile,
    table: KeyTable,
    paths: Sequence[Path],
    is_wide: bool,
    given: DataFormat | None,
    progress: Progress | None,
) -> _Run:
    no_key_trials = InputError(
        f"{name_of(paths[0])}: there is no key trial, with x = 0 and y = 2; "
        f"if these are the tests alone, give the number of key trials as {argument('key_trials')}"
    )
    try:
        run = _read(paths, table.inputs, file, given, progress, is_wide=is_wide)
    except FurtherSetting as error:
        if is_wide:
            raise
        raise InputError(f"{error}. With key trials in the data, leave out {argument('key_trials')}") from None
    except CalibrationReused:
        raise
    except InputError as error:
        cause = type(error)(f"{error}. {_FORMS}") if is_wide else error
        if is_wide and not any(map(is_live, paths)) and "-" not in paths:
            with suppress(InputError):
                _read(paths, table.inputs, None, given, None, is_wide=False)
                cause = no_key_trials
        raise cause from None
    if run.of_key == (0, 0, 0, 0):
        raise no_key_trials
    return run


def key_length_of_files(
    file: PefFile,
    paths: Sequence[Path],
    *,
    key_trials: int | None,
    disclosed: int,
    error: Numeric,
    despite_doubts: bool,
    data_format: DataFormat | None,
    progress: Progress | None,
) -> KeyLength:
    """Like `exact.key_length`. Without `key_trials`, the files hold the key trials too."""
    if (table := origin_of(file).key) is None:
        raise InputError(
            f"{name_of(origin_of(file).sources[0])}: this is no key table, as it lacks the fields key and test_share; "
            "`pefcert key design` makes one"
        )
    run = _read_run(file, table, paths, key_trials is None, data_format, progress)
    _refuse_calibration(file, run)
    result = judge(
        table, run.counts, run.of_key or (key_trials or 0, 0, 0, 0), disclosed, error, run.findings, despite_doubts
    )
    return replace(result, notes=run.notes, warnings=run.warnings + result.warnings)
