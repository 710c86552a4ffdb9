from contextlib import closing

import numpy as np
import pytest

from riskwell_server.records import RECORD, Layout
from riskwell_server.store import schema, variations
from riskwell_server.store.database import Database, insert_rows, select_rows
from riskwell_server.store.migrate import migrate
from riskwell_shared.variations import COLUMNS, Variations

QUERY = "SELECT instrument, data FROM variations WHERE run = ? AND method = ? AND instrument"
SCANNED = """
    SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class
    WHERE oid = 'variations'::regclass
    OR oid IN (SELECT indexrelid FROM pg_index WHERE indrelid = 'variations'::regclass)
"""


def store_run(connection, run):
    rows = [(run, "historical", f"I{n}", "bond", "EUR", "", "", f"{run}:{n}".encode()) for n in range(3000)]
    insert_rows(connection, schema.variations, rows)


def test_each_key_gives_one_row_however_often_it_is_asked_for(database_url):
    with closing(Database(database_url)) as database:
        migrate(database)
        with database.write() as connection:
            store_run(connection, 1)
            store_run(connection, 2)
            rows = select_rows(connection, QUERY, (2, "historical"), ["I7", "unknown", "I3", "I7"])
    assert sorted(rows) == [("I3", b"2:3"), ("I7", b"2:7")]


@pytest.mark.parametrize("analysed", [False, True])
@pytest.mark.parametrize("count", [5, 1000])
def test_postgres_scans_only_the_rows_asked_of_a_run_that_it_has_no_statistics_of(postgres_url, analysed, count):
    with closing(Database(postgres_url)) as database:
        migrate(database)
        with database.write() as connection:
            store_run(connection, 1)
            if analysed:
                connection.exec_driver_sql("ANALYZE variations")
            store_run(connection, 2)
            before = connection.exec_driver_sql(SCANNED).scalar()
            rows = select_rows(connection, QUERY, (2, "historical"), [f"I{n}" for n in range(count)])
            scanned = connection.exec_driver_sql(SCANNED).scalar() - before
    assert len(rows) == scanned == count


def numbered(layout, count):
    """Each number in a row tells which row it is."""
    columns = {}
    for name, (dtype, axis) in COLUMNS.items():
        numbers = np.arange(count)[:, None] + np.arange(len(getattr(layout, axis))) if axis else np.arange(count)
        if dtype is object:
            columns[name] = np.array([f"{name} {number}" for number in numbers], object)
        else:
            columns[name] = (numbers % 3 if dtype in (np.bool_, np.int8) else numbers).astype(dtype)
    return Variations(layout.dates, layout.scenarios, layout.conditions, **columns)


@pytest.mark.parametrize("count", [0, 3, 1100])
def test_variations_come_in_the_order_asked_with_room_for_those_that_are_not_stored(database_url, count):
    layout = Layout(np.arange(573, dtype=np.int32), ("crash", "boom"), (), RECORD)
    table, rows = numbered(layout, 1202), np.random.default_rng(0).permutation(1200)[:count]
    asked = ["instrument 1201", *table.instrument[rows], "unknown", "instrument 1200", *table.instrument[rows[:2]]]
    with closing(Database(database_url)) as database:
        migrate(database)
        with database.write() as connection:
            variations.save(connection, variations.rows_of(1, "historical", layout, table.take(np.arange(1200))))
            variations.save(connection, variations.rows_of(2, "historical", layout, table.take(np.arange(1200, 1202))))
        with database.read() as connection:
            found = variations.load(connection, 1, "historical", layout, asked)
    assert found.table.instrument.tolist() == [f"instrument {row}" for row in rows]
    whole = found.join([table.take(np.array([1201])), table.take(np.array([1200]))])
    for name, column in table.take(np.array([*rows, 1201, 1200])).columns().items():
        np.testing.assert_array_equal(getattr(whole, name), column, strict=True)
