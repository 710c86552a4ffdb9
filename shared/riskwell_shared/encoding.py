"""Variations on the wire: an Arrow IPC stream, or JSON with the same names."""

import io
import json
from dataclasses import replace
from functools import cache
from itertools import accumulate
from typing import Any

import numpy as np
from arro3.core import Array, DataType, Field, RecordBatch, Table, fixed_size_list_array, list_array, list_flatten
from arro3.io import read_ipc_stream, write_ipc_stream
from numpy.typing import NDArray

from riskwell_shared.days import ALWAYS, NEVER, iso
from riskwell_shared.stored_notices import from_lines
from riskwell_shared.variations import COLUMNS, Coverage, Style, Variations

RUN_KEY_HEADER = "Riskwell-Run-Key"
"""Of a reply of variations: the key that the run has for the caller now, under which its rows may be cached."""
ARROW = "application/vnd.apache.arrow.stream"
_BATCH_ROWS = 256
_DATES = ("expiry", "first_date", "last_date")
_STYLES = [style.name.lower() for style in Style]


def _axes(coverage: Coverage) -> dict[str, Any]:
    table = coverage.variations
    return {
        "dates": iso(table.dates),
        "scenarios": table.scenarios,
        "conditions": table.conditions,
        "missing": coverage.missing,
    }


def _sent(table: Variations) -> dict[str, NDArray[Any]]:
    """`notes` goes as plain lines, and `note_codes` has the code of each."""
    texts = table.notes.tolist()
    distinct = {text: from_lines(text) for text in set(texts)}
    columns = table.columns()
    for name, part in (("notes", "message"), ("note_codes", "code")):
        lines = {text: "\n".join(getattr(note, part) for note in notes) for text, notes in distinct.items()}
        columns[name] = np.array([lines[text] for text in texts], object)
    return columns


def _coded(messages: str, codes: str) -> str:
    return "\n".join(map("\t".join, zip(codes.splitlines(), messages.splitlines(), strict=True)))


def as_decoded(coverage: Coverage) -> Coverage:
    """What a client would have after the wire, on which the notes of release 0.1.0 gain their codes."""
    sent = _sent(coverage.variations)
    notes = np.array(list(map(cache(_coded), sent["notes"], sent["note_codes"])), object)
    return Coverage(replace(coverage.variations, notes=notes), dict(coverage.missing))


class _Pieces(io.RawIOBase):
    def __init__(self) -> None:
        self.pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self.pieces.append(bytes(data))
        return len(data)


def ipc_stream(batch: RecordBatch, rows: int) -> list[bytes]:
    """In pieces, and in batches of so many rows: copying a large buffer costs more than reading it from the store."""
    spans = ((first, min(rows, batch.num_rows - first)) for first in range(0, max(batch.num_rows, 1), rows))
    sink: Any = _Pieces()
    write_ipc_stream(Table.from_batches([batch.slice(*span) for span in spans]), sink, compression=None)
    return list(sink.pieces)


def to_arrow(coverage: Coverage) -> list[bytes]:
    """The axes and the missing instruments are JSON in the schema's metadata, under `riskwell`."""
    columns: dict[str, Any] = {name: _arrow_column(name, values) for name, values in _sent(coverage.variations).items()}
    return ipc_stream(RecordBatch.from_pydict(columns, metadata={"riskwell": json.dumps(_axes(coverage))}), _BATCH_ROWS)


def _arrow_column(name: str, values: NDArray[Any]) -> Array:
    if name == "style":
        return Array([_STYLES[style] for style in values.tolist()], DataType.string())
    if values.dtype == object:
        return Array(values.tolist(), DataType.string())
    flat = Array.from_numpy(np.ascontiguousarray(values).ravel())
    if values.ndim == 1:
        return flat.cast(DataType.date32()) if name in _DATES else flat
    if values.shape[1]:
        return fixed_size_list_array(flat, values.shape[1])
    offsets = Array.from_numpy(np.zeros(len(values) + 1, np.int32))
    return list_array(offsets, flat, type=DataType.list(Field("item", flat.type)))


def from_arrow(data: bytes) -> Coverage:
    whole = read_ipc_stream(data).read_all()
    axes = json.loads(whole.schema.metadata_str["riskwell"])
    return Coverage(_variations(whole, axes), axes["missing"])


def _variations(whole: Table, axes: dict[str, Any]) -> Variations:
    columns: dict[str, Any] = {}
    for name, (dtype, axis) in COLUMNS.items():
        column = whole.column(name)
        if name == "style":
            columns[name] = np.array(list(map(_STYLES.index, column.to_pylist())), dtype)
        elif dtype is object:
            columns[name] = np.array(column.to_pylist(), object)
        elif axis:
            columns[name] = matrix = np.empty((whole.num_rows, len(axes[axis])), dtype)
            for part, end in zip(column.chunks, accumulate(whole.chunk_lengths), strict=True):
                matrix[end - len(part) : end] = list_flatten(part).to_numpy().reshape(len(part), len(axes[axis]))
        else:
            columns[name] = (column.cast(DataType.int32()) if name in _DATES else column).to_numpy()
    if "note_codes" in whole.column_names:  # release 0.1.0 left files without it in clients' caches
        codes = whole.column("note_codes").to_pylist()
        columns["notes"] = np.array(list(map(cache(_coded), columns["notes"], codes)), object)
    dates = np.array(axes["dates"], "datetime64[D]").astype(np.int32)
    return Variations(dates, tuple(axes["scenarios"]), tuple(axes["conditions"]), **columns)


def to_json(coverage: Coverage) -> dict[str, Any]:
    """An object for each instrument. What is unbounded or unknown is null."""
    columns = {name: _json_column(name, values) for name, values in _sent(coverage.variations).items()}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return _axes(coverage) | {"instruments": rows}


def _json_column(name: str, values: NDArray[Any]) -> Any:
    if name == "style":
        return [_STYLES[style] for style in values.tolist()]
    if name in ("notes", "note_codes"):
        return [notes.splitlines() for notes in values]
    if name in _DATES:
        return [None if day in (ALWAYS, NEVER) else text for day, text in zip(values, iso(values), strict=True)]
    if values.dtype == np.float64 and not (finite := np.isfinite(values)).all():
        values = values.astype(object)
        values[~finite] = None
    return values.tolist()
