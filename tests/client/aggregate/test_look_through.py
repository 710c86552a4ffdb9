"""Funds of funds: the figures of the plain expansion, at the cost of the distinct rows."""

from collections import Counter
from contextlib import closing
from datetime import date
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskwell import Client, InputError, Portfolio
from riskwell.aggregate.look_through import look_through
from riskwell.positions.table import PositionTable
from riskwell_server.host import embed
from riskwell_server.store.database import Database
from riskwell_server.store.portfolios import Change
from tests.support import world
from tests.support.capped import capped


def opened(books, name, known=None, reads=None):
    def stored(name):
        (reads if reads is not None else []).append(name)
        return PositionTable.of(books[name], "USD", name)

    return look_through(stored(name), stored, lambda ids: books.keys() & set(ids), known)


def holds(name, quantity=1.0, **tags):
    return {"instrument": name, "quantity": quantity, **tags}


def every_path(books, name):
    for row in books[name]:
        if row["instrument"] not in books:
            yield row
            continue
        for inner in every_path(books, row["instrument"]):
            size = "quantity" if "quantity" in inner else "market_value"
            outer = {key: value for key, value in row.items() if key != "quantity"}
            yield outer | inner | {size: inner[size] * row["quantity"], "portfolio": row["instrument"]}


def totals(rows):
    """The longs and the shorts of each instrument, kind of size and set of tags."""
    found = Counter()
    for row in rows:
        size = "quantity" if "quantity" in row else "market_value"
        tags = (row.get(tag) for tag in ("instrument", "desk", "region", "portfolio"))
        found[*tags, size, row[size] < 0] += row[size]
    return found


@st.composite
def families(draw):
    books, sizes = {}, st.sampled_from([-2.0, -0.5, 0.25, 3.0])
    tags = st.dictionaries(st.sampled_from(["desk", "region", "portfolio"]), st.sampled_from("ab"))
    for level in range(5):
        books[f"F{level}"] = [
            {"instrument": name, "market_value" if name == "VALUED" else "quantity": draw(sizes), **draw(tags)}
            for name in draw(st.lists(st.sampled_from([*books, *books, "ACME", "VALUED"]), min_size=1, max_size=4))
        ]
    return books


@given(families())
def test_longs_shorts_and_tags_are_those_of_following_every_path(books):
    known = {}
    for name in books:
        assert totals(opened(books, name, known).rows) == totals(every_path(books, name))


def test_each_fund_of_a_diamond_is_read_once():
    books, reads = {"A0": [holds("ACME", 3)], "B0": [holds("BOND", 5)]}, []
    for level in range(1, 41):
        books[f"A{level}"] = books[f"B{level}"] = [holds(f"A{level - 1}"), holds(f"B{level - 1}")]
    rows = opened(books, "A40", reads=reads).rows
    assert [(row["instrument"], row["quantity"]) for row in rows] == [("ACME", 3 * 2**38), ("BOND", 5 * 2**38)] * 2
    assert len(reads) == len(set(reads)) == 81


@pytest.mark.parametrize("known", [None, {}])
def test_the_depth_is_a_hundred_levels_whatever_was_opened_before(known):
    books = {"F0": [holds("ACME", 7)]} | {f"F{level + 1}": [holds(f"F{level}")] for level in range(101)}
    assert opened(books, "F100", known).rows == [holds("ACME", 7, portfolio="F99")]
    with pytest.raises(InputError, match="F101: its funds hold funds to more than 100 levels"):
        opened(books, "F101", known)


@pytest.mark.slow
def test_tags_that_double_the_rows_on_each_level_are_refused():
    books = {f"F{at + 1}": [holds(f"F{at}", **{f"t{at}": side}) for side in "ab"] for at in range(30)}
    with pytest.raises(InputError, match="F30: its funds repeat more than 500,000"):
        opened(books | {"F0": [holds("ACME")]}, "F30")


def test_a_circle_is_found_through_a_fund_that_was_opened_before():
    books, known = {"A": [holds("ACME")], "B": [holds("A")], "C": [holds("B")]}, {}
    opened(books, "C", known)
    with pytest.raises(InputError, match="A holds B holds A"):
        opened(books | {"A": [holds("B")]}, "A", known)


def crowded_team(folder):
    books = {"plain": [holds("ACME", 100)], "ring": [holds("portfolio:ring")]}
    for kind, count, rows in (
        ("twice", 30, lambda below, _: [holds(below, 0.5), holds(below, 0.5)]),
        ("chain", 1100, lambda below, _: [holds(below)]),
        ("desks", 30, lambda below, _: [holds(below, 0.5, desk=desk) for desk in "ab"]),
    ):
        books |= {f"{kind}{at + 1}": rows(f"{kind}{at}" if at else "plain", at) for at in range(count)}
    for at in range(3):
        books[f"tags{at + 1}"] = [holds(f"tags{at}" if at else "plain", 0.01, **{f"t{at}": str(n)}) for n in range(100)]
    with Client(transport=embed(url := f"sqlite:///{folder}/funds.db")) as client:
        world.import_frame(client, Path(folder), world.US[["ACME"]], kind="price", currency="USD")

        def store(names):
            with closing(Database(url)) as database, database.write() as connection:
                change = Change(connection, "default", "test")
                for name in names:
                    change.positions(name, PositionTable.of(books[name], "USD").to_book(), date(2024, 6, 3), ())

        store(early := [name for name in books if not name.startswith("chain")])
        client.run("2024-06-11", lookback=200)
        store(books.keys() - early)
        (limits := Path(folder, "limits.csv")).write_text("portfolio,measure,limit\nchain1100,var,1\ntwice30,var,1\n")
        client.import_limits(limits)
        names = ["plain", "twice30", "desks30", "chain100", "tags2", "chain101", "chain1100", "tags3", "ring"]
        found = {"night": client.daily().status, "history": {name: client.history(name)[-1] for name in names}}
        for ask in (client.report, client.attribution, partial(client.backtest, start="2024-06-05", end="2024-06-11")):
            ask("twice30")
            with pytest.raises(InputError, match="100 levels"):
                ask("chain1100")
        return found


@pytest.mark.slow
def test_a_portfolio_that_is_too_deep_too_large_or_circular_fails_alone(tmp_path):
    found = capped(crowded_team, tmp_path, megabytes=2500, seconds=300)  # over 1,000 are only reserved
    history = found["history"]
    for name in ("twice30", "desks30", "chain100", "tags2"):
        assert history[name]["value"] == pytest.approx(100 * world.US.ACME.iloc[-1])
        assert history[name]["var"] == pytest.approx(history["plain"]["var"])
    reasons = {"chain101": "100 levels", "chain1100": "100 levels", "tags3": "500,000", "ring": "ring holds ring"}
    for name, reason in reasons.items():
        assert history[name]["var"] is None
        assert reason in history[name]["warnings"][0]
    assert found["night"] == 4


def test_an_import_that_closes_a_circle_says_so(empty, tmp_path):
    world.import_frame(empty, tmp_path, world.US[["ACME"]], kind="price", currency="USD")
    empty.run()
    empty.save_portfolio("inner", Portfolio({"ACME": 1}, "USD"))
    empty.save_portfolio("outer", Portfolio({"inner": 1}, "USD"))
    assert "inner holds outer holds inner" in str(
        empty.save_portfolio("inner", Portfolio({"outer": 1}, "USD")).warnings
    )
