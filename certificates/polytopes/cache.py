"""Enumerate in a child process, which can be timed and interrupted, and keep the result under its definition's hash."""

import hashlib
import json
import os
import subprocess
import sys
from contextlib import suppress
from time import monotonic
from typing import IO, cast

import exact
from certificates import limits
from certificates.files.output import cache_folder, make_folder, write_atomically
from certificates.files.streams import Progress, blocks, joined
from certificates.records.values import encode
from exact.errors import InputError, LimitError
from exact.models import stored
from exact.models.bell import System
from exact.models.enumeration import cddlib
from exact.models.model import Model, behaviours_of
from exact.models.vertices import VertexList


def _request(system: System, model: Model) -> bytes:
    groups = [[(row.coefficients, row.constant) for row in rows] for rows in (system.equalities, system.inequalities)]
    return json.dumps([str(model.shape), *encode(groups)]).encode()


def _enumerate(request: bytes, progress: Progress | None) -> bytes:
    cddlib()
    root = os.path.dirname(os.path.dirname(exact.__file__))
    start = f"import sys; sys.path.append({root!r}); from certificates.polytopes.worker import main; sys.exit(main())"
    pipe, began = subprocess.PIPE, monotonic()
    with subprocess.Popen(
        [sys.executable, "-P", "-c", start], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL
    ) as child:
        try:
            # Sent here because `communicate` never resumes its input after a time-out. The child reads all of it
            # before it writes, and if it has died, its status tells.
            with suppress(OSError):
                cast(IO[bytes], child.stdin).write(request)
            while True:
                try:
                    answer = child.communicate(timeout=1)[0]
                    break
                except subprocess.TimeoutExpired:
                    seconds = int(monotonic() - began)
                    if seconds >= limits.ENUMERATION_SECONDS:
                        raise LimitError(
                            f"the enumeration is past the limit of {limits.ENUMERATION_SECONDS} seconds; "
                            "use fewer inequalities, or list the vertices"
                        ) from None
                    if progress:
                        progress("enumerating vertices (seconds)", seconds, None)
        finally:
            child.kill()
    if child.returncode == 2:
        raise InputError(answer.decode())
    if child.returncode:
        raise LimitError(
            "the enumeration ran out of memory or was killed; use fewer inequalities, or list the vertices"
        )
    return answer


def fresh_vertices(model: Model, progress: Progress | None) -> VertexList:
    """The vertices from cddlib, whatever is stored or cached. A model that is defined by vertices has those."""
    system = behaviours_of(model).system
    if system is None:
        return behaviours_of(model).vertices
    return stored.loads(_enumerate(_request(system, model), progress).decode())


def _seal(request: bytes, answer: bytes) -> bytes:
    return hashlib.sha256(request + b"\n" + answer).hexdigest().encode()


def cached_vertices(model: Model, progress: Progress | None) -> VertexList:
    """A model's vertices, from the cache or enumerated.

    An entry is used only if its seal matches both the definition and every byte of the list.
    """
    request = _request(behaviours_of(model).system or System(), model)
    folder = cache_folder("vertices-1")
    path = os.path.join(folder, hashlib.sha256(request).hexdigest())
    with suppress(InputError):
        seal, _, answer = joined(blocks(path), limits.JSON_BYTES).partition(b"\n")
        if seal == _seal(request, answer):
            return stored.loads(answer.decode())
    answer = _enumerate(request, progress)
    # A cache that cannot be written costs only time.
    with suppress(InputError):
        make_folder(folder)
        write_atomically(path, [_seal(request, answer), b"\n", answer])
    return stored.loads(answer.decode())
