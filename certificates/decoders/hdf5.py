"""HDF5 files, MATLAB's v7.3 and pandas' stores among them. A data set is read only when it is used."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from math import prod
from typing import IO, Any

import numpy as np

from certificates import limits
from certificates.decoders.containers import MATLAB_NUMBERS
from certificates.decoders.foreign import RECIPE, Unreadable, foreign, library
from certificates.decoders.frames import Frame, spelt, vector_frame, with_index
from certificates.decoders.parts import Variables
from certificates.decoders.stored import MOST_LABELS, Stored, labelled, texts_of
from exact.errors import InputError, LimitError, quoted

_WRITE_AGAIN = "write it again"


def _require_readable(dataset: Any) -> None:
    """HDF5 gives a fill value for what was never written, and that must not pass for trials."""
    h5py, name, settings = library("h5py", "hdf5"), quoted(dataset.name[1:]), dataset.id.get_create_plist()
    if dataset.chunks:
        if prod(dataset.chunks) * dataset.dtype.itemsize > limits.WHOLE_ARRAY_BYTES:
            raise LimitError(f"the chunks of {name} are past the limit of {limits.WHOLE_ARRAY_BYTES >> 20} MiB")
        chunks = prod(-(-size // step) for size, step in zip(dataset.shape, dataset.chunks, strict=True))
        missing = chunks - dataset.id.get_num_chunks()
        part = f"{missing} of the {chunks} chunks of {name} were" if missing > 0 else None
    else:
        part = None if dataset.id.get_storage_size() else f"the data set {name} was"
    if part:
        raise Unreadable(f"{part} never written, and a fill value is no trial; shrink it to the rows that were written")
    if dataset.size * dataset.dtype.itemsize > max(limits.DECOMPRESSED_BYTES, 2000 * dataset.id.get_storage_size()):
        raise LimitError(f"{name} decompresses past the limit of {limits.DECOMPRESSED_BYTES >> 30} GiB; split it")
    for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise Unreadable(f"{name} needs HDF5's filter {code}, which h5py lacks; write it with gzip, or {RECIPE}")


def _stored(dataset: Any, *, is_turned: bool = False, field: str | None = None) -> Stored:
    """A single row or column is a vector, and an enum has its names for values."""
    shape, dtype = dataset.shape[::-1] if is_turned else dataset.shape, dataset.dtype[field] if field else dataset.dtype
    if dtype.shape or dtype.names or dtype.itemsize > limits.LINE_BYTES:
        return Stored.refused(shape[0], f"{quoted(field or dataset.name)} holds more than a symbol a row; {RECIPE}")
    if len(shape) == 2 and 1 in shape:
        shape, is_turned = (prod(shape),), dataset.shape[0] == 1
    names = {value: name for name, value in (library("h5py", "hdf5").check_enum_dtype(dtype) or {}).items()}
    source, require_readable = dataset.fields(field) if field else dataset, cache(partial(_require_readable, dataset))

    def read(start: int, stop: int) -> Any:
        with foreign(_WRITE_AGAIN):
            require_readable()
            values = source[..., start:stop].T if is_turned else source[start:stop]
        if not names:
            return values
        codes, places = np.unique(values, return_inverse=True)
        return np.array([names.get(code, f"unnamed {code}") for code in codes.tolist()], object)[places]

    return Stored(shape, np.dtype(object) if names else dtype, read)


def _holds_values(dataset: Any, is_matlab: bool) -> bool:
    """Data that lie in another file are not covered by this one's hash."""
    if dataset.shape is None or not dataset.size or dataset.is_virtual or dataset.external:
        return False
    if is_matlab:
        kind = bytes(dataset.attrs.get("MATLAB_class", b"")).decode()
        return kind in MATLAB_NUMBERS and not dataset.attrs.get("MATLAB_empty") and not dataset.dtype.names
    return bool(dataset.dtype.kind in "biuf" or (len(dataset.shape) == 1 and dataset.dtype.kind in "SOV"))


def _attribute_texts(item: Any) -> dict[str, list[str]]:
    texts = {}
    for name in item.attrs:
        with suppress(OSError, TypeError, ValueError):
            texts[name] = texts_of(item.attrs[name])
    return texts


def _axis_name(axis: Any) -> str:
    """pandas writes None as a pickle."""
    return name if (name := spelt(axis.attrs.get("name", "N."))) != "N." else ""


def _pandas_frame(group: Any) -> Frame | Stored:
    """The frame that `to_hdf` wrote, if none of its labels is pickled or coded."""
    kind, attributes = spelt(group.attrs["pandas_type"]), group.attrs
    if kind == "frame_table" and "meta" not in group and b"levels" not in bytes(attributes.get("info", b"")):
        table = group["table"]
        if not any(name.startswith("values_block") for name in table.dtype.names):
            fields = [(name, _stored(table, field=name)) for name in table.dtype.names]
            return with_index([("", fields[0][1])], fields[1:])
    if kind != "frame" or any(spelt(attributes[f"axis{i}_variety"]) != "regular" for i in (0, 1)):
        return Stored.refused(1, f"pandas keeps the labels of {quoted(group.name)} in a form of its own; {RECIPE}")
    found: dict[str, Stored] = {}
    for block in range(min(int(attributes["nblocks"]), limits.VARIABLES)):
        names, values = list(map(spelt, group[f"block{block}_items"][:MOST_LABELS])), group[f"block{block}_values"]
        if getattr(values, "shape", ())[1:] == (len(names),):
            found.update(zip(names, _stored(values).columns() if names[1:] else [_stored(values)], strict=True))
    index = _stored(group["axis1"])
    unread = Stored.refused(len(index), f"pandas has pickled or coded this column; {RECIPE}")
    columns = [(name, found.get(name, unread)) for name in map(spelt, group["axis0"][:MOST_LABELS])]
    return with_index([(_axis_name(group["axis1"]), index)], columns, _axis_name(group["axis0"]))


def _items(file: Any) -> Iterator[tuple[str, Any]]:
    """Each data set or pandas frame by its path. A soft link gives a data set a second name."""
    h5py, names = library("h5py", "hdf5"), list[tuple[str, bool]]()

    def visit(name: str, link: Any) -> None:
        if len(names) > 20 * limits.VARIABLES:
            raise LimitError(f"the file is past the limit of {limits.VARIABLES} data sets")
        if not isinstance(link, h5py.ExternalLink) and not name.startswith("#"):
            names.append((name, isinstance(link, h5py.SoftLink)))

    file.visititems_links(visit)
    frames: tuple[str, ...] = ()
    for name, is_soft in names:
        item = None if name.startswith(frames) else file.get(name)
        if isinstance(item, h5py.Group) and "pandas_type" in item.attrs and not is_soft:
            frames += (f"{name}/",)
            yield name, item
        elif isinstance(item, h5py.Dataset) and item.file == file and (not is_soft or len(item.shape or ()) == 1):
            yield name, item


def _opened(open_file: Callable[..., Any], file: str | IO[bytes]) -> Any:
    try:
        # Rows are read in order, so a few chunks are all that is worth keeping.
        return open_file(file, "r", rdcc_nbytes=16 << 20, rdcc_nslots=7)
    except OSError as error:
        # HDF5 tells a file that was never closed from a broken one only in words.
        if isinstance(error, BlockingIOError) or "already open" in str(error):
            raise Unreadable(
                "a program has this file open for writing, or was stopped before it closed it; let it close the file"
            ) from None
        raise


def hdf5_variables(file: str | IO[bytes], is_matlab: bool) -> Variables:
    """Each data set by its path. MATLAB stores its arrays with the indices reversed."""
    h5py, parts, numbers, texts = library("h5py", "hdf5"), dict[str, Any](), {}, {}
    with foreign(_WRITE_AGAIN):
        items = dict(_items(_opened(h5py.File, file)))
        if len(items) > limits.VARIABLES:
            raise LimitError(f"the file is past the limit of {limits.VARIABLES} data sets")
        for name, item in items.items():
            if isinstance(item, h5py.Group):
                parts[name] = _pandas_frame(item)
            elif not _holds_values(item, is_matlab):
                continue
            elif item.dtype.names:
                parts[name] = vector_frame([(own, _stored(item, field=own)) for own in item.dtype.names])
            elif item.size == 1 and len(item.shape) != 1:
                with suppress(InputError):
                    _require_readable(item)
                    numbers[name] = np.asarray(item[()]).ravel()[0]
            else:
                parts[name] = _stored(item, is_turned=is_matlab)
                if item.dtype.kind in "SO" and item.size <= MOST_LABELS:
                    with suppress(InputError):
                        texts[name] = texts_of(parts[name][:])
        for name, part in parts.items():
            if isinstance(part, Stored) and len(part.shape) > 1:
                own = _attribute_texts(items[name].parent) | _attribute_texts(items[name])
                if "DIMENSION_LIST" in items[name].attrs:
                    part = replace(part, unread_labels="dimension scales")
                parts[name] = labelled(part, texts | own)
    return Variables(parts, numbers)
