"""Notices mirror warnings in every result, are ordered, say what is at stake, and outlast release 0.1.0's text."""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import httpx
import numpy as np
import pyarrow as pa
import pytest

from riskwell import Client, Portfolio
from riskwell.inputs.options import MeasureOptions, ReportOptions
from riskwell.questions.history import history_document
from riskwell.questions.limits import limits_document
from riskwell.questions.overview import asset_document, asset_sides, overview_of
from riskwell.questions.report import report_document
from riskwell.render.document import Document
from riskwell.render.writers import WRITERS
from riskwell_server.host import embed
from riskwell_shared.encoding import from_arrow, to_arrow, to_json
from riskwell_shared.errors import UncoveredError, from_document, to_document
from riskwell_shared.notices import SEVERITIES, Notice, noticed, notices_of
from riskwell_shared.simulation.wire import Basis
from riskwell_shared.stored_notices import from_job_result, from_line, from_lines, to_line, to_lines
from riskwell_shared.variations import Coverage, Style
from riskwell_shared.wire import Book, Imported
from tests.support import world
from tests.support.tables import analyst, row

RANKS = ["critical", "warning", "info"]
MOVES = np.linspace(0.95, 1.05, 200)
PROXY, STALE = Notice("proxy", "Proxied."), Notice("stale-data", "Stale.")
BOOK = Portfolio(world.BOOK, "EUR")
TRADES = Portfolio([{"instrument": name, "quantity": 10, "counterparty": "X"} for name in ("ACME", "SWAP")], "USD")
PARTIES = [{"counterparty": "X", "rating": "A", "kind": "bank"}]


def codes(result):
    return [notice["code"] for notice in result["notices"]]


def check_mirror(result):
    assert result["warnings"] == [notice["message"] for notice in result["notices"]]
    for notice in result["notices"]:
        assert list(notice) == ["code", "severity", "message", "instruments"]
        assert notice["severity"] == SEVERITIES[notice["code"]]
        assert notice["code"] != "unclassified"
    ranks = [RANKS.index(notice["severity"]) for notice in result["notices"]]
    assert ranks == sorted(ranks)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notices")
    with Client(transport=embed(f"sqlite:///{folder}/desk.db")) as client:
        world.load(client, folder)
        (path := folder / "stress.csv").write_text("scenario,series,shock\nslip,ACNE,-5%\n")
        client.import_stress(path)
        client.save_portfolio("book", BOOK)
        client._connection.request("PUT", "portfolios/book/limits", json=[{"measure": "var", "limit": 10}])
        client.run()
        yield client


def _overview(client):
    books = {"one": BOOK._table, "two": Portfolio({"NOSUCH": 1}, "EUR")._table}
    return overview_of(client._source, books, MeasureOptions()).data


def _asset(client):
    return asset_document("ACME", asset_sides(client._source, "ACME", MeasureOptions()), MeasureOptions()).data


def _imported_portfolio(client):
    query, text = {"name": "sent", "currency": "USD"}, b"My fund\nid,qty\nACME,1\n"
    return client._connection.request("POST", "imports/portfolio", query, content=text).json()


def _of_object(found):
    return {"warnings": found.warnings, "notices": [notice.to_json() for notice in found.notices]}


RESULTS = {
    "report": lambda client: client.report(Portfolio(world.BOOK | {"NOSUCH": 1}, "EUR"), allow_uncovered=True),
    "stored report": lambda client: client._connection.get("portfolios/book/report"),
    "simulated": lambda client: client.report(BOOK, method="scenario", trials=1000),
    "risk": lambda client: _of_object(client.risk(BOOK)),
    "stress": lambda client: _of_object(client.stress(BOOK)),
    "liquidity": lambda client: _of_object(client.liquidity(BOOK)),
    "explain": lambda client: client.explain(BOOK, benchmark=Portfolio({"ACME": 1}, "EUR")),
    "sensitivities": lambda client: client.sensitivities(BOOK),
    "what if": lambda client: client.what_if(BOOK, {"NEWCO": 5}, allow_short_history=True),
    "replay": lambda client: client.replay(BOOK, start="2023-01-05", end="2023-02-06"),
    "predictive": lambda client: client.predictive_stress(BOOK, {"INDEX": "-10%"}),
    "reverse": lambda client: client.reverse_stress(BOOK, 5000),
    "backtest": lambda client: client.backtest(Portfolio({"ACME": 1}, "EUR"), "2024-05-01", world.DATE),
    "validate": lambda client: client.validate(Portfolio({"ACME": 1}, "EUR"), start=world.DAYS[-2].date(), horizon=1),
    "limits": lambda client: client.check_limits("book"),
    "all limits": lambda client: limits_document({"book": client.check_limits("book")}).data,
    "history": lambda client: client.history("book")[0],
    "overview": _overview,
    "asset": _asset,
    "crosscheck": lambda client: client.crosscheck(TRADES, trials=1000),
    "convergence": lambda client: client.convergence(TRADES, trials=1000, counts=[5]),
    "exposure": lambda client: client.exposure(TRADES, PARTIES, paths=200),
    "joint": lambda client: client.joint_risk(TRADES, PARTIES, trials=1000),
    "outlook": lambda client: client.outlook(TRADES, years=1, paths=200, allow_short_history=True),
    "run": lambda client: client._connection.get("runs/latest"),
    "extended": lambda client: client.extend("BOND").model_dump(mode="json"),
    "imported": lambda client: client.import_instruments(
        [{"id": "LOST", "type": "future", "currency": "USD", "underlying": "NOWHERE"}]
    ).model_dump(mode="json"),
    "imported portfolio": _imported_portfolio,
}


@pytest.mark.parametrize("kind", RESULTS)
def test_each_result_has_its_warnings_as_notices_with_the_gravest_first(desk, kind):
    result = RESULTS[kind](desk)
    assert result["notices"]
    check_mirror(result)
    assert all(text.count("At stake") <= 1 for text in result["warnings"])
    assert len({text.partition(" At stake")[0] for text in result["warnings"]}) == len(result["warnings"])


def test_results_that_may_have_no_warning_still_have_the_key(desk):
    for result in (desk.model(), desk.granger("ACME", "INDEX")):
        check_mirror(result)


def test_the_order_is_by_severity_then_the_whole_result_then_the_stake():
    small, large = (Notice("proxy", name, (name,), stake=stake) for name, stake in (("small", 1.0), ("large", 2.0)))
    given = [
        Notice("file-read", "title"),
        small,
        large,
        Notice("row-skipped", "row"),
        Notice("uncovered", "gone"),
        small,
    ]
    assert noticed(given)["warnings"] == ["gone", "row", "large", "small", "title"]
    assert noticed(notices_of(noticed(given))) == noticed(given)


def test_the_stake_is_the_gross_value_in_the_portfolios_currency_and_the_larger_comes_first():
    source = analyst(
        row("A", MOVES, notes=to_lines([PROXY, Notice("added-later", "Added.")])),
        row("B", MOVES, currency="EUR", notes=to_line(STALE)),
        row("C", MOVES, currency="EUR"),
        row("USD", MOVES, reference_price=0.5, notes=to_line(Notice("suspect-data", "Odd."))),
    )
    held = [("A", 30), ("A", -10), ("B", -50), ("C", 30)]  # worth 1,500, -500, -5,000 and 3,000 EUR
    risk = source.risk(Portfolio([{"instrument": name, "quantity": size} for name, size in held], "EUR"))
    assert risk.warnings == [
        "B: Stale. At stake: 5,000 EUR, 50.0% of the gross value.",
        "USD: Odd. At stake: 2,000 EUR, 20.0% of the gross value.",
        "A: Proxied. At stake: 2,000 EUR, 20.0% of the gross value.",
        "A: Added.",
    ]


def test_a_derivative_has_its_notional_at_stake_and_is_ranked_by_it():
    source = analyst(
        row("SHARE", MOVES, notes=to_line(STALE)),
        row("SWAP", MOVES - 1, style=Style.SWAP, reference_price=0.01, notes=to_line(PROXY)),
        row("FUT", MOVES - 1, style=Style.FUTURES, price_factor=50, notes=to_line(PROXY)),
        row("CALL", MOVES, reference_price=5, notional=100, model_risk=True, notes=to_line(PROXY)),
    )
    risk = source.risk(Portfolio({"SHARE": 85, "SWAP": -100_000, "FUT": 2, "CALL": 100}, "USD"))
    # Values of 1,000 + 0 + 500 beside 8,500; notionals of 100,000 + 2 x 50 x 100 + 100 x 100.
    assert risk.warnings == [
        "SWAP, FUT, CALL: Proxied. At stake: 1,500 USD, 15.0% of the gross value, with a notional of 120,000 USD.",
        "SHARE: Stale. At stake: 8,500 USD, 85.0% of the gross value.",
    ]


def test_a_notice_has_all_its_instruments_though_its_message_lists_a_few():
    names = [f"N{number:02}" for number in range(20)]
    source = analyst(*(row(name, MOVES, notes=to_line(PROXY)) for name in names))
    (notice,) = source.risk(Portfolio(dict.fromkeys(names, 1), "USD")).notices
    assert notice.instruments == tuple(names)
    assert notice.message.endswith("N07 and 12 more: Proxied. At stake: 2,000 USD, 100.0% of the gross value.")


def test_a_series_with_no_data_puts_the_instruments_on_it_at_stake(desk):
    found = desk.replay(Portfolio({"NEWCO": 10, "ACME": 10}, "USD"), start="2023-01-05", end="2023-02-06")
    assert (codes(found)[0], found["notices"][0]["instruments"]) == ("unpriced-scenario", ["NEWCO"])
    assert found["warnings"][0].endswith("At stake: 300.00 USD, 20.0% of the gross value.")  # 10 x 30, beside 10 x 120


def test_every_format_has_the_order_and_html_marks_the_severity(desk):
    report = report_document(desk.risk("book")._pnl, ReportOptions(), desk._source)
    assert report.notices[0].code == "limit-breached"
    document = Document("Title", {}, (), [Notice("file-read", "third"), Notice("proxy", "second"), report.notices[0]])
    for kind in ("table", "csv", "html"):
        assert re.search("breached.*second.*third", WRITERS[kind](document).decode(), re.DOTALL)
    assert '<li class="critical"><b class="severity">Critical</b> The limit' in WRITERS["html"](document).decode()


def test_the_historys_table_keeps_its_columns(desk):
    figures = history_document("book", desk.history("book")).sections[0]
    assert figures.columns == ["date", "run", "currency", "value", "var", "es", "lookback", "warnings"]


def test_text_from_a_file_never_raises_the_alert_of_suspect_data(empty, tmp_path, write):
    world.import_frame(empty, tmp_path, world.LONDON, kind="price", currency="GBP")
    book = Portfolio.read(write("id,qty,Suspect data: price\nPLC,1,2\n"), "GBP")
    empty.save_portfolio("column", book)
    old = {"currency": "GBP", "positions": book.positions[:1], "notes": ["Suspect data: PLC is stale"]}
    old["positions"][0].pop("Suspect data: price")
    empty._connection.request("PUT", "portfolios/note", json=old)
    assert empty.run().alerts == []
    for name in ("column", "note"):
        (day,) = empty.history(name)
        assert "Suspect data: " in day["warnings"][0]
        assert "suspect-data" not in codes(day)


def test_a_stored_portfolio_has_only_the_first_releases_keys_unless_it_is_asked_for_in_full(desk, write):
    desk.save_portfolio("titled", Portfolio.read(write("My fund\nid,weight\nACME,80%\n"), "USD"))
    plain, full = (desk._connection.get("portfolios/titled", **query) for query in ({}, {"full": True}))
    assert list(plain) == ["currency", "positions", "fx", "total", "notes"]
    assert plain["notes"] == [notice["message"] for notice in full["notices"]]
    assert codes(full) == ["file-read", "weights-sum"]
    desk._connection.request("PUT", "portfolios/copy", json=plain)
    for name in ("titled", "copy"):
        assert codes(desk.report(name)).count("weights-sum") == 1


def test_notes_travel_as_plain_lines_beside_their_codes():
    coverage = Coverage(row("A", MOVES, notes=to_lines([PROXY, STALE])), {})
    (sent,) = to_json(coverage)["instruments"]
    assert (sent["notes"], sent["note_codes"]) == (["Proxied.", "Stale."], ["proxy", "stale-data"])
    table = pa.ipc.open_stream(data := b"".join(to_arrow(coverage))).read_all()
    assert table["notes"].to_pylist() == ["Proxied.\nStale."]
    assert from_lines(from_arrow(data).variations.notes[0]) == (PROXY, STALE)
    old, sink = table.drop_columns("note_codes"), pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, old.schema) as writer:
        writer.write_table(old)
    cached = from_arrow(sink.getvalue().to_pybytes()).variations.notes[0]
    assert from_lines(cached) == (Notice("unclassified", "Proxied."), Notice("unclassified", "Stale."))


def test_what_the_first_release_stored_is_given_codes(empty, sqlite_url, tmp_path):
    world.import_frame(empty, tmp_path, world.LONDON, kind="price", currency="GBP")
    for name, held in (("whole", "PLC"), ("holed", "NOSUCH")):
        empty.save_portfolio(name, Portfolio({held: 1}, "GBP"))
    empty.run()
    notes = [
        "Added to the run after it was published.",
        "Anything.",
        "Suspect data: PLC is stale.",
        "Rests on the proxy X",
    ]
    with closing(sqlite3.connect(sqlite_url.removeprefix("sqlite:///"))) as database, database:
        database.execute("UPDATE variations SET notes = ?", ["\n".join(notes)])
        for table in ("runs", "figures"):
            database.execute(f"UPDATE {table} SET warnings = ?", [json.dumps(["One.", "x.csv: Suspect data: two."])])
        database.execute("UPDATE jobs SET result = ?", [json.dumps({"warnings": ["One."]})])
    with Client(transport=embed(sqlite_url)) as client:
        found = [notice.code for notice in client.risk("whole").notices]
        assert found == ["suspect-data", "unclassified", "proxy", "added-later"]
        assert [notice.code for notice in client.runs()[0].notices] == ["unreached-shock"] * 2
        assert codes(client.history("whole")[0]) == ["unclassified"] * 2
        assert codes(client.history("holed")[0]) == ["no-figures", "unclassified"]
        assert codes(client._connection.get("jobs/1")["result"]) == ["unclassified"]


def test_a_simulations_old_notes_are_read_and_are_stored_again_as_they_were():
    basis = Basis(notes=["Suspect data: X is stale.", "Anything."], history=None)
    assert [notice.code for notice in basis.notices] == ["suspect-data", "unclassified"]
    assert to_line(from_line("Anything.")) == "Anything."
    assert codes(from_job_result({"warnings": [], "run": {"warnings": ["One."]}})["run"]) == ["unclassified"]


def test_a_later_servers_code_keeps_its_severity_and_an_earlier_servers_reply_is_read():
    later = {"code": "from-the-future", "severity": "critical", "message": "New.", "instruments": ["A"]}
    counts = {"items": [], "added": 0, "changed": 0, "unchanged": 0, "warnings": ["New."]}
    assert Imported(**counts, notices=[later | {"more": 1}]).model_dump()["notices"] == [later]
    assert Imported(**counts).notices == [Notice("unclassified", "New.")]
    assert from_line("from-the-future\tNew.").severity == "warning"


def test_a_portfolios_notices_are_checked(published_url):
    book = Book(currency="USD", positions=[{"instrument": "ACME", "quantity": 1}]).model_dump()
    wrong = [{"code": "proxy"}, "text", PROXY.to_json() | {"message": "\ud800"}]
    with httpx.Client(transport=embed(published_url), base_url="http://localhost/v1") as http:
        for notice in wrong:
            body = json.dumps(book | {"notices": [notice]})
            assert http.post("reports", content=body, headers={"Content-Type": "application/json"}).status_code == 422


def test_an_error_says_whether_it_can_be_waived(desk):
    for held, waivable in (({"NOSUCH": 1, "ACME": 1}, True), ({"NOSUCH": 1}, False)):
        with pytest.raises(UncoveredError) as raised:
            desk.risk(Portfolio(held, "USD"))
        assert from_document(to_document(raised.value)).waivable is waivable


def test_the_manual_has_each_code_with_its_severity():
    page = (Path(__file__).parents[2] / "docs/notices.md").read_text()
    assert dict(re.findall(r"^\| `([a-z-]+)` \| (critical|warning|info) \|", page, re.MULTILINE)) == SEVERITIES
