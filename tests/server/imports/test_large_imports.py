"""Terms that are checked as columns, and held on disk, end as they do a row at a time."""

import json
from contextlib import closing

import pytest

from riskwell import InputError, UnavailableError
from riskwell_server.imports import spool
from riskwell_server.pricing.families import families
from riskwell_server.store import instruments
from riskwell_server.store.database import Database
from riskwell_shared.instruments import checked
from riskwell_shared.tables import records
from tests.support.every_term import FORMS, VALUES

BAD_CELLS = ("nan", "-1", "1e40", "5", "1800-01-01", "x" * 201, "true")
HEADER = "id,type,currency,curve,start,maturity,fixed_rate,side,end_of_month,coupon\n"


def outcome(terms):
    if isinstance(terms, Exception):
        return str(terms)
    return type(terms), terms.model_dump_json(), terms.model_fields_set, list(map(type, vars(terms).values()))


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=() if kind == "swap" else pytest.mark.slow) for kind in families()]
)
def test_columns_accept_and_refuse_what_the_model_does(kind, monkeypatch):
    model = families()[kind].terms
    changes = [
        {name: value} for name in model.model_fields.keys() - {"type"} for value in (*VALUES[name], *BAD_CELLS, None)
    ]
    rows = [
        {name: str(cell) for name, cell in ({"id": "X", "type": kind} | form | change).items() if cell is not None}
        for form in FORMS[kind]
        for change in (*changes, {"other": "1"})
    ]
    monkeypatch.setattr(checked, "_FEWEST", len(rows) + 1)
    expected = list(map(outcome, checked.checked(model, rows)))
    monkeypatch.setattr(checked, "_FEWEST", 1)
    slow, validate = [], model.model_validate
    monkeypatch.setattr(model, "model_validate", lambda row: slow.append(row) or validate(row))
    assert list(map(outcome, checked.checked(model, rows))) == expected
    assert len(slow) == sum(isinstance(one, str) for one in expected) < len(rows)


def swaps(count):
    return [
        f"S{at},swap,EUR,C,2024-01-15,{2026 + at % 9}-01-{1 + at % 28:02},0.0{at % 7},pay,,\n" for at in range(count)
    ]


def test_errors_in_a_large_file_keep_their_rows_and_columns(empty, write, monkeypatch):
    monkeypatch.setattr(records, "_BATCH", 300)
    rows = swaps(700)
    rows[3] = rows[3].replace("pay", "both")
    rows[299] = rows[299].replace("2024-01-15", "2044-01-15")
    rows[300] = rows[300].replace("pay,,", "pay,true,")
    rows[420] = rows[420].replace("2024-01-15", "2024-02-30")
    rows[500] = rows[500].replace("pay,,", "pay,,4%")
    rows[501] = rows[501].replace("swap", "swop")
    rows[699] = rows[699].replace("S699", "CASH.USD")
    with pytest.raises(InputError) as caught:
        empty.import_instruments(write(HEADER + "".join(rows)))
    assert [(problem.row, problem.column) for problem in caught.value.problems] == [
        *((5, "side"), (301, "maturity"), (302, "end_of_month"), (422, "start")),
        *((502, "coupon"), (503, "type"), (701, "id")),
    ]
    assert empty.import_instruments(write(HEADER + "".join(swaps(700)))).added == 700


def test_an_import_that_is_held_on_disk_is_stored_whole(client, database_url, write, monkeypatch):
    monkeypatch.setattr(spool, "_IN_MEMORY", 10)
    rows = swaps(250)
    assert client.import_instruments(write(HEADER + "".join(rows))).added == 250
    rows[7] = rows[7].replace("pay", "receive")
    monkeypatch.setattr(checked, "_FEWEST", 1000)
    again = client.import_instruments(write(HEADER + "".join(rows)))
    assert (again.added, again.changed, again.unchanged) == (0, 1, 249)
    assert again.items == [f"S{at}" for at in range(250)]
    with closing(Database(database_url)) as database, database.read() as connection:
        stored = {item.id: json.loads(item.terms) for item in instruments.load(connection, ["S7", "S249"])}
    assert (stored["S7"]["side"], stored["S249"]["maturity"]) == ("receive", "2032-01-26")


def test_an_import_with_no_room_for_its_rows_says_so(empty, write, monkeypatch, tmp_path):
    path = write(HEADER + "".join(swaps(20)))
    monkeypatch.setattr(spool, "_IN_MEMORY", 10)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "gone"))
    with pytest.raises(UnavailableError, match="set TMPDIR"):
        empty.import_instruments(path)
