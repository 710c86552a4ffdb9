"""Seeded tables in many dialects read back as they were written, and damaged ones end in a clear error."""

import csv
import datetime as dt
import random

import numpy as np
import pytest

from riskwell import InputError, Portfolio
from riskwell_server.imports.market_files import cells
from riskwell_server.imports.market_files.columns import read_columns
from riskwell_server.imports.market_files.declare import declared_quotes
from riskwell_shared.days import to_day
from riskwell_shared.tables.file import InputFile
from riskwell_shared.wire import MarketOptions
from tests.support import dialects

PRICES = MarketOptions(kind="price", currency="EUR")


def saved(rows, draw):
    """The first row of data has numbers and dates that can be read only one way."""
    form = draw.choice([*dialects.TEXT_FORMS * 2, *dialects.WORKBOOKS, "json"])
    rows = [
        [draw.choice([str.lower, str.upper, str.title])(name) if name.islower() else name for name in rows[0]],
        *rows[1:],
    ]
    if form == "json":
        return dialects.as_json(rows)
    if form in dialects.TEXT_FORMS or draw.random() < 0.3:
        decimal, spelling = draw.choice(".,"), draw.choice(dialects.DATES)
        style = {
            "thousands": draw.choice(["", " ", "'", "\u00a0", "," if decimal == "." else "."]),
            "negative": draw.choice(["-{}", "({})", "\u2013{}", "{}-"]),
            "money": draw.choice(["{}", "{}", "€{}", "{} €", "EUR {}"]),
        }
        rows = [[spelt(value, decimal, style, spelling) for value in row] for row in rows]
    if draw.random() < 0.5:
        rows.insert(draw.randrange(1, len(rows)), [""] * draw.randrange(3))
    above = draw.choice([[], [["Dépôt, as it stood"], []], [["Date:", "2024-05-31"], ["Account", "17"]]])
    below = draw.choice([[], [["Total"]], [[], ["Past results are no guide, and this is not advice."]]])
    rows = [*above, *rows, *below]
    if form in dialects.WORKBOOKS:
        data = dialects.workbook(form, Notes=[["Read me"]], Table=rows)
    else:
        encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
        quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        data = dialects.delimited(rows, form, draw.choice(["\n", "\r\n", "\r"]), encoding, quoting)
    return dialects.packed(data, draw.choice([None, None, "zip", "gzip"]))


def spelt(value, decimal, style, spelling):
    if isinstance(value, dt.date):
        return dialects.date(value, spelling)
    return value if isinstance(value, str) else dialects.number(value, decimal, **style)


def amount(draw):
    return round(10 ** draw.uniform(0, 7), draw.randrange(5))


def positions(draw):
    names = ["007", "BRK.B", "Müller AG", "7203", "TOTAL", "1E5", "NA", 'O\'Neil, "B"']
    rows = [[name, amount(draw) * draw.choice([1, -1]), amount(draw)] for name in draw.sample(names, 5)]
    return [["instrument", "quantity", "price"], ["A", 1234.5, 0.25], *rows]


def quotes(draw):
    days = [dt.date(2023, 12, 28) + dt.timedelta(day) for day in range(12)]
    return [["date", "A", "007"], [days[0], 1234.5, 0.25], *([day, amount(draw), amount(draw)] for day in days[1:])]


def read_quotes(data):
    found, _ = declared_quotes(read_columns(InputFile("file", data), PRICES), {})
    return {item.series.id: dict(zip(item.days.tolist(), item.values.tolist(), strict=True)) for item in found}


@pytest.fixture(params=[10**9, 0], ids=["small", "large"])
def either_reader(request, monkeypatch):
    monkeypatch.setattr(cells, "COMPILED_FROM", request.param)


@pytest.mark.slow
def test_positions_read_back():
    for seed in range(300):
        rows = positions(draw := random.Random(seed))
        found = Portfolio.read(InputFile("file", saved(rows, draw)), "EUR").positions
        assert [[row[name] for name in rows[0]] for row in found] == rows[1:], seed


@pytest.mark.slow
def test_quotes_read_back_in_wide_and_long_layouts(either_reader):
    for seed in range(200):
        header, *rows = quotes(draw := random.Random(seed))
        expected = {name: {to_day(row[0]): row[at] for row in rows} for at, name in enumerate(header) if at}
        long = [["date", "series", "value"], *([row[0], header[at], row[at]] for row in rows for at in (1, 2))]
        assert read_quotes(saved(long if seed % 2 else [header, *rows], draw)) == expected, seed


def test_the_compiled_reader_rounds_as_python_does(monkeypatch):
    monkeypatch.setattr(cells, "COMPILED_FROM", 0)
    values = (10 ** np.random.default_rng(0).uniform(-6, 17, 50_000)).tolist()
    lines = (f"{dt.date(1850, 1, 1) + dt.timedelta(day)},{value!r}" for day, value in enumerate(values))
    assert list(read_quotes("\n".join(["date,A", *lines]).encode())["A"].values()) == values


def damaged(data, draw):
    data = bytearray(data)
    for _ in range(draw.choice([1, 1, 2, 8])):
        at, other = draw.randrange(len(data) + 1), draw.randrange(len(data) + 1)
        junk = draw.choice(
            [*(bytes([code]) for code in b'",;\n\0.-%([{e9 '), b"1e999", b"\xff", b"\xc2\xb2", b"\\ud800"]
        )
        pieces = [junk, b"", draw.randbytes(2), junk * 500, data[other : other + 40]]
        data[at : at + draw.choice([0, 1, 1, 5, 10**6])] = draw.choice(pieces)
    return bytes(data)


@pytest.mark.slow
def test_a_damaged_file_gives_a_result_or_a_clear_error(either_reader):
    readers = {positions: lambda data: Portfolio.read(InputFile("file", data), "EUR"), quotes: read_quotes}
    results, errors = 0, []
    for seed in range(150):
        make = (draw := random.Random(seed)).choice([positions, quotes])
        whole = saved(make(draw), draw)
        for _ in range(12):
            try:
                results += bool(readers[make](damaged(whole, draw)))
            except InputError as error:
                errors.append(str(error).encode().decode())
    assert results > 100
    assert len(errors) > 100
    assert all(error.startswith("file") for error in errors)
