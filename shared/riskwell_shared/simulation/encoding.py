"""Named arrays on the wire: an Arrow stream with a row for each, and the reply as JSON in its metadata."""

from typing import Any

import numpy as np
from arro3.core import Array, DataType, Field, RecordBatch, list_array, list_flatten, list_offsets
from arro3.io import read_ipc_stream

from riskwell_shared.encoding import ipc_stream
from riskwell_shared.simulation.wire import R, WithArrays

_COLUMNS = {"doubles": np.float64, "singles": np.float32}
"""A row has its array in one of them."""


def to_arrow(answer: WithArrays[Any]) -> list[bytes]:
    columns: dict[str, Any] = {"name": Array(list(answer.arrays), DataType.string())}
    for column, dtype in _COLUMNS.items():
        parts = [
            np.empty(0, dtype),
            *(item.ravel() if item.dtype == dtype else np.empty(0, dtype) for item in answer.arrays.values()),
        ]
        flat, offsets = (
            Array.from_numpy(np.concatenate(parts)),
            np.cumsum([len(part) for part in parts], dtype=np.int64),
        )
        columns[column] = list_array(
            Array.from_numpy(offsets), flat, type=DataType.large_list(Field("item", flat.type))
        )
    batch = RecordBatch.from_pydict(columns, metadata={"riskwell": answer.reply.model_dump_json()})
    return ipc_stream(batch, max(batch.num_rows, 1))


def from_arrow(data: bytes, kind: type[R]) -> WithArrays[R]:
    reader = read_ipc_stream(data)
    reply, batch = kind.model_validate_json(reader.schema.metadata_str["riskwell"]), reader.read_next_batch()
    names = batch.column("name").to_pylist()
    arrays: dict[str, Any] = {}
    for column in map(batch.column, _COLUMNS):
        parts = np.split(list_flatten(column).to_numpy(), list_offsets(column).to_numpy()[1:-1])
        arrays |= {name: part for name, part in zip(names, parts, strict=False) if len(part)}
    return WithArrays(reply, arrays)


def to_json(answer: WithArrays[Any]) -> dict[str, Any]:
    return dict(
        answer.reply.model_dump(mode="json"),
        arrays={name: item.ravel().tolist() for name, item in answer.arrays.items()},
    )
