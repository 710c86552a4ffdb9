"""Opens archives, and decodes text."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace

from riskwell_shared.errors import InputError, Problem, listing
from riskwell_shared.notices import Notice
from riskwell_shared.tables import bounds
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.grid import text_cell

ZIP = b"PK\x03\x04"
FOLDER = b"riskwell folder"
"""The comment of a zip in which the client sends a folder."""
MOST_FILES = 100_000
_GZIP = b"\x1f\x8b"
_DEEPEST = 2
_PIECE, _LZMA_PIECE = 2**20, 2**12
_NESTED = "it has archives within archives. Unpack it."
_NO_TABLE = re.compile(
    r"(\._|~\$|\.~lock).*|\.(?!.+\.(csv|tsv|txt|xlsx?|gz)$).*|thumbs\.db|icon\r|.*~|read[ _-]?me.*"
    r"|(licen[cs]e|copying|changelog|notes|notice|disclaimer|terms|requirements)(\.txt)?"
    r"|.*\.(md|rst|pdf|docx?|rtf|pptx?|html?|png|jpe?g|gif|svg|py|pyc|ipynb|sh|bat|ini|log|toml|ya?ml|url|lnk|bak|tmp)",
    re.IGNORECASE,
)
"""A hidden file with a table's extension is data, as some tickers of indices begin with a point."""
DAMAGED = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_ASSUMED = "it is not UTF-8, and is read as Windows-1252. If its names look wrong, give --encoding."


def unpacked(file: InputFile) -> InputFile:
    """What is inside any zip and gzip wrappers. A workbook stays as it is."""
    most = _most_bytes(file)
    for _ in range(_DEEPEST + 1):
        with _opening(file):
            inner = _inner(file, most)
        if inner is None:
            return file
        file = replace(inner, packed=file.size)
    raise InputError(Problem(_NESTED, file.name))


def members(file: InputFile) -> tuple[list[InputFile], list[str]] | None:
    """The files of a folder or a zip, unpacked and named by their paths, and the paths of those that hold no table.

    None where the file stands for one table. All the members share the bound on the size of the whole.
    """
    if not file.data.startswith(ZIP):
        return None
    most = _most_bytes(file)
    with _opening(file), zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        names, sheet = _names(archive), file.options.sheet
        if _is_workbook(names) or sheet in names or (len(names) < 2 and archive.comment != FOLDER):
            return None
        if sheet and not any(re.search(r"(?i)\.(xls[xm]?|ods)$", name) for name in names):
            file.refuse(f'it holds no file "{sheet}", but {listing(names)}. Choose one with --sheet, or leave it out.')
    contents = _Contents(file, most)
    contents.add(file, 0)
    return contents.files, contents.skipped


def holds_no_table(path: str) -> bool:
    """Whether a path in a folder is a system's litter or a document. That of a folder ends in a slash."""
    *folders, name = path.split("/")
    hidden = any(folder == "__MACOSX" or (folder.startswith(".") and folder.strip(".")) for folder in folders)
    return hidden or bool(_NO_TABLE.fullmatch(name))


class _Contents:
    def __init__(self, whole: InputFile, most: int) -> None:
        self._whole, self._most, self._size, self._count = whole, most, 0, 0
        self.files: list[InputFile] = []
        self.skipped: list[str] = []

    def _take(self, size: int, count: int = 0) -> None:
        self._size, self._count = self._size + size, self._count + count
        _check_size(self._whole, self._size, self._most)
        bounds.within(self._whole.name, self._count, MOST_FILES, "files")

    def add(self, file: InputFile, depth: int) -> None:
        if not file.data.startswith((_GZIP, ZIP)):
            self.files.append(file)
        elif file.data.startswith(ZIP):
            with _opening(file), zipfile.ZipFile(io.BytesIO(file.data)) as archive:
                self._add_archive(file, archive, depth)
        elif depth > _DEEPEST:
            file.refuse(_NESTED)
        else:
            with _opening(file), gzip.open(io.BytesIO(file.data)) as stream:
                self._take(len(data := stream.read(self._most - self._size + 1)))
            self.add(replace(file, data=data), depth + 1)

    def _add_archive(self, file: InputFile, archive: zipfile.ZipFile, depth: int) -> None:
        items, names = archive.infolist(), _names(archive)
        self._take(sum(item.file_size for item in items), 0 if _is_workbook(names) else len(items))
        if _is_workbook(names):
            self.files.append(file)
            return
        if depth > _DEEPEST:
            file.refuse(_NESTED)
        for item in sorted(items, key=lambda item: item.filename):
            path = text_cell(item.filename.replace("\\", "/"))
            inner = replace(file, name=f"{file.name.rstrip('/')}/{path}")
            if holds_no_table(path):
                self.skipped.append(inner.name.removeprefix(self._whole.name).lstrip("/"))
            elif not path.endswith("/"):
                with _opening(inner):
                    data = _member(archive, item)
                self.add(replace(inner, data=data), depth + 1)


def _most_bytes(file: InputFile) -> int:
    bounds.within(file.name, len(file.data), bounds.BYTES, "bytes")
    return min(bounds.BYTES, max(bounds.ANY_PACKING_BYTES, bounds.PACKING * len(file.data)))


@contextmanager
def _opening(file: InputFile) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except DAMAGED as error:
        file.refuse(f"the archive cannot be opened ({error}). Fetch or save it again.")


def _inner(file: InputFile, most: int) -> InputFile | None:
    if file.data.startswith(_GZIP):
        with gzip.open(io.BytesIO(file.data)) as stream:
            _check_size(file, len(data := stream.read(most + 1)), most)
        return replace(file, data=data)
    if not file.data.startswith(ZIP):
        return None
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        _check_size(file, sum(item.file_size for item in archive.infolist()), most)
        names = _names(archive)
        if archive.comment == FOLDER and file.options.sheet not in names:
            file.refuse("this is a folder, which only an import of market history takes. Give one file.")
        if _is_workbook(names):
            return None
        if file.options.sheet in names:
            names, file = [file.options.sheet], replace(file, options=file.options.model_copy(update={"sheet": None}))
        if len(names) != 1:
            file.refuse(f"the archive holds {len(names)} files: {listing(names)}. Choose one with --sheet.")
        return replace(file, data=_member(archive, archive.getinfo(names[0])))


def _member(archive: zipfile.ZipFile, item: zipfile.ZipInfo) -> bytes:
    (whole := io.BytesIO()).writelines(pieces(archive, item))
    return whole.getvalue()


def pieces(archive: zipfile.ZipFile, item: zipfile.ZipInfo) -> Iterator[bytes]:
    """A member's bytes. It is refused as soon as they pass the size that it states, and that the bounds rest on."""
    size, checksum = 0, 0
    for piece in _unchecked_pieces(archive, item):
        if (size := size + len(piece)) > item.file_size:
            raise zipfile.BadZipFile(f"{item.filename!r} is larger than it says")
        checksum = zlib.crc32(piece, checksum)
        yield piece
    if checksum != item.CRC:
        raise zipfile.BadZipFile(f"Bad CRC-32 for file {item.filename!r}")


def _unchecked_pieces(archive: zipfile.ZipFile, item: zipfile.ZipInfo) -> Iterator[bytes]:
    """zipfile expands all that it has read of bzip2 or LZMA at once, and a kilobyte of bzip2 can hold a gigabyte."""
    unbounded = copy(item)
    unbounded.file_size += 1
    del unbounded.CRC
    if item.compress_type != zipfile.ZIP_BZIP2:
        with archive.open(unbounded) as member:
            step = _LZMA_PIECE if item.compress_type == zipfile.ZIP_LZMA else _PIECE
            yield from iter(lambda: member.read(step), b"")
        return
    unbounded.compress_type, unbounded.file_size = zipfile.ZIP_STORED, item.compress_size
    with archive.open(unbounded) as packed, bz2.open(packed) as stream:
        yield from iter(lambda: stream.read(_PIECE), b"")


def _names(archive: zipfile.ZipFile) -> list[str]:
    return [name for name in archive.namelist() if not name.endswith("/") and not _is_litter(name)]


def _is_workbook(names: list[str]) -> bool:
    return "[Content_Types].xml" in names or "mimetype" in names


def _is_litter(name: str) -> bool:
    return name.startswith("__MACOSX") or name.endswith((".DS_Store", "Thumbs.db"))


def _check_size(file: InputFile, size: int, most: int) -> None:
    if size > most:
        file.refuse(
            f"it unpacks to more than {most:,} bytes, the limit for an archive of its size. Unpack or split it."
        )


def to_utf8(file: InputFile) -> tuple[bytes, list[Notice]]:
    """The text, and a warning if its encoding had to be assumed."""
    data, notes = file.data, []
    encodings = _encodings(file)
    if encodings[0] != "utf-8" or not data.isascii():
        for encoding in encodings:
            try:
                data = unicodedata.normalize("NFC", data.decode(encoding).lstrip("\ufeff")).encode()
                break
            except UnicodeError:
                continue
        else:
            if b"\0" not in data or len(encodings) == 1:
                file.refuse(f"it is not in {' or '.join(encodings)}. Give --encoding, such as cp1250 or shift_jis.")
        notes = [Notice("file-assumption", f"{file.name}: {_ASSUMED}")] if encoding != encodings[0] else []
    if any(control in data for control in (b"\0", b"\1", b"\2")):
        file.refuse("this is not a text file or a workbook. Save it as CSV or xlsx.")
    return data.removesuffix(b"\x1a"), notes


def _encodings(file: InputFile) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if file.data.startswith(mark):
            return (encoding,)
    if file.options.encoding:
        return (file.options.encoding,)
    top = file.data[:1000]
    even, odd = top[::2].count(0), top[1::2].count(0)
    if max(even, odd) > max(len(top) / 8, 9 * min(even, odd)):
        return ("utf-16-be" if even > odd else "utf-16-le",)
    return ("utf-8", "cp1252")
