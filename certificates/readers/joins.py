"""Several files that hold one set of data: a file for each party, or for each setting."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from certificates.decoders.frames import Frame, side_by_side
from certificates.decoders.splitting import Chunk, Coder
from certificates.readers.columns import column_named
from certificates.readers.interpreter import Trials, trials_of
from certificates.readers.kinds import Tabled
from certificates.readers.names import variable_of
from certificates.readers.records import Records, columns_in_words
from certificates.readers.request import Request
from certificates.readers.symbols import Coding
from exact.errors import InputError, argument, located
from exact.models.shape import Shape, joint, labels, trial_names
from exact.models.tables import in_rows
from exact.models.trials import tally


def _own_roles(frame: Frame, variables: Sequence[int], request: Request, alone: Shape | None) -> list[int]:
    """The columns of these variables: by --columns, by their names, or in order if the file has just these, unnamed."""
    shape, roles = request.shape, []
    names = [trial_names(shape)[variable] for variable in variables]
    for place, (variable, name) in enumerate(zip(variables, names, strict=True)):
        if wanted := (request.columns or {}).get(name):
            found = [column for column in [column_named(wanted, frame.names)] if column is not None]
        elif any(frame.names):
            found = [i for i, own in enumerate(frame.names) if variable_of(own, shape) == variable]
            general = (i for i, own in enumerate(frame.names) if variable_of(own, shape) is None)
            found = found or [i for i in general if alone and variable_of(frame.names[i], alone) == place]
        else:
            found = [place] * (len(frame.names) == len(variables))
        if len(found) != 1 or found[0] in roles:
            flag = ",".join(f"{name}={'NAME' if any(frame.names) else 'NUMBER'}" for name in names)
            raise InputError(
                f"this file must hold {' and '.join(names)}, and has {columns_in_words(frame)}; "
                f"check the order of the files, or give {argument('columns', flag)}"
            )
        roles += found
    return roles


def by_parties(frames: Sequence[tuple[str, Frame]], request: Request) -> Trials:
    shape, pairs, before = request.shape, [], 0
    for party, (name, frame) in enumerate(frames):
        with located(name):
            own = _own_roles(frame, (party, shape.parties + party), request, Shape(1, shape.settings, shape.outcomes))
        pairs.append([before + column for column in own])
        before += len(frame.names)
    roles = [pair[group] for group in (0, 1) for pair in pairs]
    trials = trials_of(side_by_side(frames), roles, request)
    return replace(trials, reading=lambda: trials.reading().with_notes("a file for each party, row by row"))


def _with_settings(frame: Frame, settings: Sequence[int], shape: Shape) -> Frame:
    """The frame with a constant column for each party's setting after its own."""
    width = len(frame.names)

    def chunks(wanted: Sequence[int], coders: Sequence[Coder]) -> Iterator[Chunk]:
        for codes, numbers in frame.chunks(wanted[shape.parties :], coders[shape.parties :]):
            yield [*(np.full(len(numbers), x, np.int16) for x in settings), *codes], numbers

    names = [*frame.names, *trial_names(shape)[: shape.parties]]
    lengths = [*frame.lengths, *list(frame.lengths[:1]) * shape.parties]
    return replace(
        frame, names=names, sample=lambda i: frame.sample(i if i < width else 0), chunks=chunks, lengths=lengths
    )


def by_settings(frames: Sequence[tuple[str, Frame]], request: Request) -> Tabled:
    """Join a file for each setting.

    The result is counts, since the files do not show in what order the settings came.
    """
    shape, counts, readings = request.shape, np.zeros(request.shape.cells, np.int64), []
    if request.codings[0]:
        raise InputError(
            f"{argument('settings')} has no use with {argument('join', 'settings')}, where the order of the files "
            "gives them"
        )
    if request.codings[1] and "blank" in request.codings[1].every_symbol():
        raise InputError(
            f"with {argument('join', 'settings')}, a trial of blanks alone would be an empty row; write them as symbols"
        )
    request = replace(request, codings=(Coding(tuple(range(shape.settings))), request.codings[1]))
    for (name, frame), settings in zip(frames, joint(shape.settings, shape.parties), strict=True):
        with located(name):
            if any(variable_of(own, shape) in range(shape.parties) for own in frame.names):
                raise InputError(f"this file names its own settings, so leave out {argument('join', 'settings')}")
            outcomes = _own_roles(frame, range(shape.parties, 2 * shape.parties), request, None)
            roles = [*range(len(frame.names), len(frame.names) + shape.parties), *outcomes]
            records = Records(_with_settings(frame, settings, shape), roles, request)
            for cells, _ in records.numbered_cells():
                counts += tally(cells, shape)
            readings.append(reading := records.reading())
            if len({coding.symbols for own in readings if (coding := own.codings[1])}) > 1:
                raise InputError(
                    f"its outcomes are coded otherwise than those of {frames[0][0]}; give {argument('outcomes')}"
                )
        request = replace(request, earlier=reading.codings)
    files = (
        f"a file of outcomes for each of the settings {', '.join(labels(shape.settings, shape.parties))}, in that order"
    )
    notes = (files, *dict.fromkeys(note for reading in readings for note in reading.notes))
    warnings = tuple(dict.fromkeys(warning for reading in readings for warning in reading.warnings))
    doubts = tuple(doubt for reading in readings for doubt in reading.doubts)
    reading = replace(
        readings[0], codings=(None, readings[0].codings[1]), notes=notes, warnings=warnings, doubts=doubts
    )
    reading = reading.using(*(name for own in readings for name in own.used))
    return Tabled("counts", in_rows(counts.tolist(), shape.outputs), reading)
