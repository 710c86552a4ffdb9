"""What the SDK takes for a file: a path, a `File` with options, or a pandas or Polars frame."""

from os import PathLike, fspath
from pathlib import Path
from typing import Any

from riskwell_shared.errors import InputError, Problem
from riskwell_shared.tables import bounds
from riskwell_shared.tables.file import FileOptions, InputFile
from riskwell_shared.validation import validated

FileLike = Any
"""A path, a `File` or a frame. Neither library of frames is imported, so their types cannot be named."""


class File:
    """A path, with what the file itself leaves open. It goes wherever a path does.

    The options are `sheet`, `table`, `encoding`, `decimal` (`"point"`, `"comma"`), `dates` (`"day-first"`,
    `"month-first"`, `"year-first"`) and `column` (`{"Units held": "quantity"}`).
    """

    def __init__(self, path: str | PathLike[str], **options: Any) -> None:
        self._path, self._options = fspath(path), validated(FileOptions, **options)

    def __fspath__(self) -> str:
        return self._path

    def __repr__(self) -> str:
        return f"File({self._path!r})"


def is_frame(source: object) -> bool:
    return hasattr(source, "write_csv") or hasattr(source, "to_csv")


def is_file(source: object) -> bool:
    return isinstance(source, str | PathLike | InputFile) or is_frame(source)


def opened(source: FileLike) -> InputFile:
    if isinstance(source, InputFile):
        return source
    if is_frame(source):
        return InputFile("frame", _csv(source).encode(errors="replace"), FileOptions(decimal="point"))
    if not is_file(source):
        raise InputError(f"Give a path, or a pandas or Polars frame, and not a {type(source).__name__}.")
    name = fspath(source)
    try:
        bounds.within(name, Path(name).stat().st_size, bounds.BYTES, "bytes")
        with Path(name).open("rb") as stream:
            data = stream.read() if Path(name).is_file() else stream.read(bounds.BYTES + 1)
    except OSError as error:
        raise InputError(Problem(f"cannot be read: {error.strerror}. Check the path.", name)) from None
    return InputFile(name, data, source._options if isinstance(source, File) else FileOptions())


def save(path: str | PathLike[str], data: bytes) -> None:
    try:
        Path(path).write_bytes(data)
    except OSError as error:
        raise InputError(f"{fspath(path)}: cannot be written: {error.strerror}.") from None


def _csv(frame: Any) -> str:
    if hasattr(frame, "write_csv"):
        return str(frame.fill_nan(None).write_csv())
    index = frame.index
    if getattr(index.dtype, "kind", "") == "M" and not index.name:
        frame = frame.rename_axis("date")
    return str(frame.to_csv(index=getattr(index.dtype, "kind", "") not in "iu" or bool(index.name)))
