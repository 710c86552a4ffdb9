"""A large plain file is read as columns, and gives what the full reader gives."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from riskwell import InputError
from riskwell.positions import plain, tabular
from riskwell.positions.table import PositionTable

ODD_ROWS = {
    "instrument,quantity": ["CASH.EUR,5", "usd cash,7", "CASH,1", "A1,2", "X,(5)", "Y,$7", "Z,1e3", "W,-", "Total,"],
    "instrument,quantity,price": ["X,1,", "X,1,n/a", "Y,2,£5", "CASH.USD,9,1", "FORWARD.EURUSD,1,2", 'Z,"1,000",0'],
    "instrument;quantity;price": ["X;1,5;2,25", "Y;1.000;3", "Z;-0,5e2;"],
    "ticker,qty,price,name,currency": [
        "USD,5,1,US DOLLAR,USD",
        "us912828zt04,9,99,T 2.5 05/15/2030,USD",
        "A1,1,1,B,EUR",
    ],
    "id,quantity,asset_class,currency": ["DEP,5,Cash,USD", "F,9,Forward,USD", "S,1,Synthetic Cash,USD", "B,1,Bond,"],
    "instrument,quantity,cpty,side,desk": [
        "X,1,,,",
        "Y,-1,Bank,short,",
        "Z,1,Bank,short,",
        ",1,B,,",
        "V,,B,,",
        "U,1e31,,,",
    ],
    "instrument,quantity,isin,prize": ["A1,1,US0378331005,\nA1,1,US5949181045,", "--,1,US0378331005,x"],
    "instrument,quantity,price (GBp)": ["X,1,2"],
}
CELLS = {"price": "99", "price (GBp)": "9", "name": "Firm", "currency": "EUR", "asset_class": "Equity", "cpty": "Bank"}


def text_of(header, odd):
    mark = ";" if ";" in header else ","
    rest = [CELLS.get(heading, "") for heading in header.split(mark)[2:]]
    rows = [mark.join([f"A{row}", str(7 * row - 99), *rest]) for row in range(110)]
    return "\n".join([header, *rows[:50], *odd, *rows[50:]])


def read(path):
    try:
        table = PositionTable.read(path, "EUR")
    except InputError as error:
        return error.problems
    found = {item.name: getattr(table, item.name) for item in fields(table)} | {"order": list(table.tags)}
    return {name: value.tobytes() if isinstance(value, np.ndarray) else value for name, value in found.items()}


@pytest.mark.parametrize("header", ODD_ROWS)
def test_odd_rows_are_read_as_ever(write, monkeypatch, header):
    for odd in [[], *([row] for row in ODD_ROWS[header]), ODD_ROWS[header][:2]]:
        path = write(text_of(header, odd), "book.csv")
        quick = read(path)
        with monkeypatch.context() as patch:
            patch.setattr(plain, "plain_columns", lambda table: None)
            assert quick == read(path), odd


@pytest.mark.parametrize("form", ["csv", "xlsx", "frame"])
def test_plain_rows_make_no_objects(tmp_path, monkeypatch, form):
    made, make = [], tabular._holding
    monkeypatch.setattr(tabular, "_holding", lambda row, *rest: made.append(row) or make(row, *rest))
    sizes, names = np.arange(-60, 60) / 8, [*(f"S{row}" for row in range(119)), "USD CASH"]
    frame = pd.DataFrame({"instrument": names, "quantity": sizes, "price": 1.0, "desk": "rates"})
    if form != "frame":
        (frame.to_csv if form == "csv" else frame.to_excel)(tmp_path / f"book.{form}", index=False)
    table = PositionTable.read(frame if form == "frame" else tmp_path / f"book.{form}", "EUR")
    assert made == [2, 121]
    assert table.instruments == [*names[:-1], "CASH.USD"] and table.quantities.tolist() == sizes.tolist()
    assert table.tags == {"desk": ["rates"] * 120} and table.row_number(119) == 121
