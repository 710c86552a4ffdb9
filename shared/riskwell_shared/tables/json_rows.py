"""JSON: a list of objects, an object on each line, or an object of columns."""

import json
import re
from typing import Any

from riskwell_shared.tables import bounds
from riskwell_shared.tables.dates import looks_like_a_date
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.grid import TYPED, Grid, text_cell

_FORMS = "JSON must be a list of objects, one for each row, or an object with a list for each column."


def is_json(text: bytes) -> bool:
    return bool(re.match(rb'\s*(\[\s*[{\[\]]|\{\s*["}])', text))


def json_grid(file: InputFile, text: bytes) -> Grid:
    """The header, and then a line for each object."""
    bounds.within(file.name, len(text), bounds.JSON_BYTES, "bytes of JSON")
    try:
        rows = _rows(_parsed(text))
        if rows is None:
            file.refuse(_FORMS)
        header = list(dict.fromkeys(key for row in rows for key in row))
        bounds.within(file.name, len(header), bounds.COLUMNS, "columns")
        bounds.within(file.name, len(header) * len(rows), bounds.CELLS, "cells")
        lines = [map(text_cell, header), *([_cell(row.get(key)) for key in header] for row in rows)]
    except RecursionError:
        file.refuse(f"its JSON is nested more than {bounds.JSON_DEPTH} deep, which is the limit. {_FORMS}")
    except _InvalidError as error:
        file.refuse(f"this is not valid JSON: {error}.")
    return Grid.of_rows(file.name, lines)


class _InvalidError(Exception):
    pass


def _parsed(text: bytes) -> Any:
    try:
        try:
            return json.loads(text, object_pairs_hook=_once_each)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return [json.loads(line, object_pairs_hook=_once_each) for line in text.splitlines() if line.strip()]
    except ValueError as error:
        raise _InvalidError(error) from None


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"the name {json.dumps(key)} appears twice in one object")
            seen.add(key)
    return found


def _rows(document: Any) -> list[dict[str, Any]] | None:
    if isinstance(document, dict) and document and all(isinstance(column, dict) for column in document.values()):
        index = list(dict.fromkeys(key for column in document.values() for key in column))  # as pandas writes it
        name = "date" if all(map(looks_like_a_date, index)) else "" if all(map(str.isdigit, index)) else "asset"
        rows = ({key: column.get(at) for key, column in document.items()} for at in index)
        document = [({name: at} if name else {}) | row for at, row in zip(index, rows, strict=True)]
    elif isinstance(document, dict) and len(document) == 1:
        (document,) = document.values()
    elif isinstance(document, dict) and all(isinstance(column, list) for column in document.values()):
        if len({len(column) for column in document.values()}) > 1:
            return None
        document = [dict(zip(document, row, strict=True)) for row in zip(*document.values(), strict=True)]
    if not isinstance(document, list) or not all(isinstance(item, dict) for item in document):
        return None
    return [row.pop("tags") | row if isinstance(row.get("tags"), dict) else row for row in document]


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return text_cell(value)
    if type(value) in (int, float):
        return f"{TYPED}{value!r}"
    _check_depth(value, 3)
    return json.dumps(value)


def _check_depth(value: Any, depth: int) -> None:
    if isinstance(value, list | dict):
        if depth > bounds.JSON_DEPTH:
            raise RecursionError
        for item in value.values() if isinstance(value, dict) else value:
            _check_depth(item, depth + 1)
