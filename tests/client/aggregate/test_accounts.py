"""Coverage, net assets and reconciliation, the rules, and the size of a report on a terminal."""

import shutil

import httpx
import numpy as np
import pytest

from riskwell import Client, InputError, NotFoundError, Portfolio
from riskwell.aggregate import scenarios
from riskwell_server.host import embed
from tests.support import world
from tests.support.processes import riskwell

FUND = """Ticker,Name,Asset Class,Sector,Market Value,Quantity,Price,Currency
ACME,Acme Inc,Equity,Industry,60000,500,120,USD
FRESH,Fresh Inc,Equity,Banking,-20000,-400,50,USD
MMF,Some Money Market Fund,Money Market,-,15000,15000,1,USD
TRS,Total return swap,Swaps,-,5000,1,5000,USD
"""
BONDS = """Name,Sector,Asset Class,Market Value,Par Value,ISIN,Price,Currency,Maturity,Coupon (%)
First Bank,Banking,Fixed Income,{},1000000,XS0000000017,95,USD,2030-03-12,6
Power Co,Energy,Fixed Income,{},2000000,XS0000000025,90,USD,2032-03-12,3
"""
CLEAN, DIRTY = (950_000, 1_800_000), (965_000, 1_815_000)
"""Each has accrued for a quarter of a year."""


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("accounts")
    with Client(transport=embed(f"sqlite:///{folder}/market.db")) as client:
        world.load(client, folder)
        spreads = (world.CURVE[["1Y", "10Y"]] / 4).set_axis(["BANKS", "OTHERS"], axis=1)
        world.import_frame(client, folder, spreads, kind="spread", unit="fraction")
        client.run()
    return folder / "market.db"


@pytest.fixture
def url(market, tmp_path):
    return f"sqlite:///{shutil.copy(market, tmp_path)}"


@pytest.fixture
def desk(url):
    with Client(transport=embed(url)) as client:
        yield client


def told(report, code):
    return [notice for notice in report["notices"] if notice["code"] == code]


def proxies(report):
    return [position["proxy"] for position in report["positions"]]


@pytest.mark.slow
def test_every_part_of_a_fund_is_accounted_for(client, tmp_path, write):
    world.load(client, tmp_path)
    client.run()
    done = client.import_holdings(write(FUND), "fund", "USD", proxy="INDEX")
    report = client.report("fund")
    assert report["coverage"] == pytest.approx({"own": 0.6, "proxied": 0.2, "approximated": 0.15, "uncovered": 0.05})
    assert [position["rests_on"] for position in report["positions"]] == ["own", "proxied", "approximated"]
    assert (report["value"], report["net_assets"]) == pytest.approx((55_000, 60_000))
    assert report["reconciliation"] == pytest.approx({"stated": 60_000, "value": 55_000, "difference": -5000})
    assert (done.coverage, done.reconciliation) == (report["coverage"], report["reconciliation"])
    assert report["notices"][0]["severity"] == "critical"
    assert "5,000 USD, or 5.0%" in report["warnings"][0]
    assert any("leaves out 1 position" in alert for alert in client.run().alerts)
    assert client.report("fund")["var"] == pytest.approx(report["var"])


@pytest.mark.slow
def test_a_partial_fund_has_no_bare_figure_and_no_limit_that_is_met(desk, url, write):
    desk.import_holdings(write(FUND), "fund", "USD", proxy="INDEX")
    desk.import_limits(write("portfolio,measure,limit\nfund,var,1000000\n"))
    assert [limit["status"] for limit in desk.check_limits("fund")["limits"]] == ["unknown"]
    with httpx.Client(transport=embed(url), base_url="http://localhost/v1") as http:
        assert http.get("portfolios/fund/var").status_code == 422
        assert float(http.get("portfolios/fund/var?allow_uncovered=true").text) == desk.report("fund")["var"]


def test_a_plain_book_has_coverage_and_nothing_to_reconcile(published):
    report = published.report(Portfolio({"ACME": 10}, "USD"))
    assert report["coverage"] == {"own": 1, "proxied": 0, "approximated": 0, "uncovered": 0}
    assert (report["net_assets"], "reconciliation" in report) == (report["value"], False)


@pytest.mark.slow
@pytest.mark.parametrize("values", [CLEAN, DIRTY])
def test_values_are_compared_on_the_files_own_basis(desk, write, values):
    desk.import_holdings(write(BONDS.format(*values)), "fund", "USD")
    report = desk.report("fund")
    assert report["value"] == pytest.approx(sum(DIRTY))
    assert report["reconciliation"] == pytest.approx(
        {"stated": sum(values), "value": sum(values), "difference": 0}, abs=1e-6
    )
    assert told(report, "reconciliation") == []


def test_rows_that_differ_are_named_though_the_total_agrees(published, write):
    report = published.report(
        Portfolio.read(write("id,qty,Market Value\nACME,100,13000\nNEWCO,100,2000\n"), "USD"), allow_short_history=True
    )
    assert report["reconciliation"]["difference"] == pytest.approx(0)
    (notice,) = told(report, "reconciliation")
    assert (sorted(notice["instruments"]), "by 2,000 USD" in notice["message"]) == (["ACME", "NEWCO"], True)


@pytest.mark.slow
def test_the_last_matching_rule_wins_and_an_earlier_run_keeps_its_numbers(desk, write):
    desk.import_holdings(write(BONDS.format(*DIRTY)), "fund", "USD")
    before = desk.report("fund")
    assert len(told(before, "no-credit-risk")[0]["instruments"]) == 2
    done = desk.import_rules(
        write("where,spread\ntype=bond; currency=USD,OTHERS\nsector=banking,BANKS\nsector=Bnking,BANKS\n")
    )
    assert [notice.code for notice in done.notices if "Bnking" in notice.message] == ["unused-input"]
    desk.run()
    assert proxies(desk.report("fund")) == ["BANKS", "OTHERS"]
    assert desk.report("fund", run=before["run"])["var"] == before["var"]
    desk.delete("rule", "2")
    desk.run()
    assert proxies(desk.report("fund")) == ["OTHERS", "OTHERS"]
    with pytest.raises(NotFoundError, match="no rule 3"):
        desk.delete("rule", "3")


def test_a_rule_gives_a_share_its_beta(desk, write):
    desk.import_rules(write("where,proxy,beta,specific\n,INDEX,1,0%\nsector=Banking,,1.5,\n"))
    desk.import_holdings(write("Ticker,Sector,Quantity,Price,Currency\nFRESH,Banking,100,50,USD\n"), "fund", "USD")
    np.testing.assert_allclose(desk.risk("fund").pnl, 5000 * 1.5 * (world.ratios(world.US["INDEX"]) - 1), atol=1e-6)


def test_a_rule_chooses_a_curve_and_the_terms_come_before_it(desk, write, tmp_path):
    world.import_frame(desk, tmp_path, world.CURVE * 0 + 0.1, kind="curve", id="USD.GOV", quote="zero", unit="fraction")
    world.import_frame(
        desk, tmp_path, world.CURVE * 0 + 0.02, kind="curve", id="USD.LOW", quote="zero", unit="fraction"
    )
    bill = {"type": "bond", "currency": "USD", "frequency": 0, "maturity": "2025-06-12"}
    desk.import_instruments([bill | {"id": "PLAIN"}, bill | {"id": "RULED"}, bill | {"id": "OWN", "curve": "USD.GOV"}])
    desk.import_rules(write("where,curve\nid=RULED|OWN,USD.LOW\n"))
    desk.run()
    report = desk.report(Portfolio({"PLAIN": 100, "RULED": 100, "OWN": 100}, "USD"))
    assert [position["value"] for position in report["positions"]] == pytest.approx(100 * np.exp([-0.1, -0.02, -0.1]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("where,spread\n,BANK\n", r'row 2, spread: .* Did you mean "BANKS"'),
        ("where,proxy\n,BANKS\n", "a price series is needed"),
        ("where,proxy\nshares,INDEX\n", "is no condition"),
        ("where,proxy\ntype=bond,\n", "gives nothing"),
    ],
)
def test_a_bad_rule_is_refused_and_the_old_ones_stay(desk, write, text, message):
    desk.import_rules(write("where,proxy\n,INDEX\n"))
    with pytest.raises(InputError, match=message):
        desk.import_rules(write(text))
    assert [rule["proxy"] for rule in desk._connection.get("rules")] == ["INDEX"]


@pytest.mark.slow
def test_a_large_book_fits_on_two_screens_with_its_largest_risks_first(desk, url, write):
    rows = [f"S{number},Firm {number},{number},10,USD" for number in range(1, 3001)]
    rows += [f"X{number},Lost {number},1,10,XAF" for number in range(200)]
    desk.import_holdings(write("\n".join(["Ticker,Name,Quantity,Price,Currency", *rows])), "fund", "USD", proxy="INDEX")
    largest = max(desk.report("fund")["positions"], key=lambda position: position["var_contribution"])["instrument"]
    brief = riskwell("report", "fund", RISKWELL_DATABASE_URL=url)
    assert len((brief.stdout + brief.stderr).splitlines()) < 80
    assert brief.stdout.split("15 of 3,000")[1].splitlines()[3].split()[0] == largest
    assert "leave out 200 positions" in brief.stderr


def test_working_in_blocks_changes_no_figure(published, monkeypatch):
    book = Portfolio(
        [{"instrument": name, "quantity": held} for name, held in world.BOOK.items()]
        + [{"instrument": "SWAP", "quantity": 1e5, "price": 0.01}],
        "EUR",
    )
    whole = published.report(book)
    monkeypatch.setattr(scenarios, "BLOCK", 2)
    monkeypatch.setattr("riskwell.pnl.historical.BLOCK", 2)
    for one, other in zip(whole["positions"], published.report(book)["positions"], strict=True):
        assert other["es_contribution"] == pytest.approx(one["es_contribution"], rel=1e-12)
