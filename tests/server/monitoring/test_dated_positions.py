import datetime as dt
from contextlib import closing

import httpx
import pytest
from pytest import approx
from sqlalchemy import func, select

from riskwell import InputError, NotFoundError, Portfolio
from riskwell_server.host import embed
from riskwell_server.store.database import Database
from riskwell_server.store.schema import documents
from tests.support import world
from tests.support.fortnight import DAYS, LARGE, SMALL, between, hold, limit, pnl, run, var


def codes(result):
    return [notice["code"] for notice in result["notices"]]


@pytest.mark.slow
def test_a_past_date_takes_its_own_positions_on_every_surface(week, database_url):
    date, expected = DAYS[2], approx(var(LARGE, DAYS[2]))
    report = week.report("F", date=date)
    assert (report["var"], report["positions_date"], report["limits"][0]["status"]) == (expected, None, "breach")
    assert "limit-breached" in codes(report)
    assert week.risk("F", run=3).var() == expected == week.risk_many(["F"], date=date)[0].var()
    assert week.explain("F", date=date)["var"] == expected
    assert week.check_limits("F", run=3)["breaches"] == ["cap"]
    assert week.replay("F", start=DAYS[0], end=DAYS[1], date=date)["value"] == approx(report["value"])
    assert week.portfolio("F", date).positions[0]["quantity"] == 300
    latest = week.report("F", date=date, positions="latest")
    assert latest["var"] == approx(var(SMALL, date)) and latest["positions_date"] == DAYS[4]
    assert "holdings-date" in codes(latest)
    with httpx.Client(transport=embed(database_url), base_url="http://localhost/v1/") as http:
        assert http.get("portfolios/F/report", params={"date": date}).json() == report
        assert float(http.get("portfolios/F/var", params={"run": 3}).text) == expected
        assert http.post("reports", json={"book": "F", "date": date}).json() == report
        assert http.post("reports", json={"book": "F", "date": date, "positions": "latest"}).json() == latest
        assert (
            http.post("what-if", json={"book": "F", "date": date, "hedge": "INDEX"}).json()["before"]["var"] == expected
        )
        assert [row["date"] for row in http.get("portfolios/F/history", params={"from": DAYS[3]}).json()] == DAYS[3:5]


@pytest.mark.slow
def test_a_fund_and_a_reference_portfolio_are_of_the_same_date(desk, write):
    hold(desk, SMALL, DAYS[0], "inner"), hold(desk, LARGE, DAYS[1], "inner"), hold(desk, {"inner": 0.5}, DAYS[0])
    limit(desk, write, "200%", DAYS[0], reference="inner")
    run(desk, DAYS[0]), run(desk, DAYS[1])
    for book in ("F", Portfolio({"inner": 0.5}, "USD")):
        assert desk.report(book, date=DAYS[0])["var"] == approx(var(SMALL, DAYS[0]) / 2)
        assert desk.report(book, date=DAYS[0], positions="latest")["var"] == approx(var(LARGE, DAYS[0]) / 2)
    assert desk.check_limits("F", date=DAYS[0])["limits"][0]["use"] == approx(0.5)
    assert "F: the figures of" in " ".join(hold(desk, LARGE, DAYS[0], "inner").warnings)
    assert desk.report("F", run=1)["var"] == approx(var(SMALL, DAYS[0]) / 2)


def test_an_import_with_no_date_applies_from_the_latest_run_on_and_leaves_the_record(desk):
    hold(desk, SMALL), run(desk, DAYS[0]), run(desk, DAYS[1])
    history = desk.history("F")
    assert str(hold(desk, LARGE).date) == DAYS[1]
    assert desk.report("F")["var"] == desk.report("F", run=2)["var"] == approx(var(LARGE, DAYS[1]))
    assert desk.report("F", date=DAYS[0])["var"] == approx(var(SMALL, DAYS[0]))
    run(desk, DAYS[2])
    assert desk.history("F")[:2] == history
    assert desk.report("F", run=2)["var"] == history[1]["var"]
    assert "--run 2 --positions recorded" in " ".join(desk.report("F", date=DAYS[1])["warnings"])


def test_before_the_first_date_the_earliest_positions_serve_with_a_notice(desk):
    run(desk, DAYS[0]), hold(desk, LARGE, DAYS[1]), hold(desk, SMALL, DAYS[2])
    report = desk.report("F")
    assert report["var"] == approx(var(LARGE, DAYS[0])) and "Its earliest serve" in " ".join(report["warnings"])
    run(desk, DAYS[1])
    assert "has later positions" in " ".join(desk.report("F")["warnings"])


def test_a_correction_stands_beside_the_original_which_an_auditor_still_gets(week, write):
    original, history = week.report("F", run=3, detail=True), week.history("F")
    assert DAYS[2] in " ".join(hold(week, SMALL, DAYS[2]).warnings)
    week.import_market(write(f"date,ACME\n{DAYS[2]},125\n"), kind="price", currency="USD")
    week.import_market(write("date,OTHER\n2024-01-02,1\n2024-06-03,1.1\n"), kind="price", currency="USD")
    week.extend(run=3)
    row = week.history("F")[2]
    assert {key: row[key] for key in ("var", "limits", "run")} == {
        key: history[2][key] for key in ("var", "limits", "run")
    }
    assert [version["var"] for version in row["versions"]] == approx([var(LARGE, DAYS[2]), var(SMALL, DAYS[2])])
    assert "restated" in codes(row) and "restated" in codes(corrected := week.report("F", date=DAYS[2]))
    assert corrected["var"] == approx(var(SMALL, DAYS[2]))
    run(week, DAYS[2])
    assert [version["reason"] for version in week.history("F")[2]["versions"]] == ["run", "positions", "run"]
    assert week.prune(1) and [made.id for made in week.runs()] == [5]
    again = week.report("F", run=3, detail=True)
    figures = [key for key in original if key not in ("warnings", "notices")]
    assert {key: again[key] for key in figures} == {key: original[key] for key in figures}
    with pytest.raises(NotFoundError):
        week.report(Portfolio(SMALL, "USD"), run=3)


@pytest.mark.slow
def test_pruning_keeps_the_pnl_of_each_scenario(week, database_url):
    week.prune(1)
    with closing(Database(database_url)) as database, database.read() as connection:
        assert connection.exec_driver_sql("SELECT DISTINCT run FROM variations").all() == [(5,)]
    (row,) = week.history("F", DAYS[2], DAYS[2], detail=True)
    assert row["pnl"] == approx({str(date.date()): amount for date, amount in pnl(LARGE, DAYS[2]).items()})
    assert week._source._rows.cache_clear() or week.report("F", date=DAYS[3])["var"] == approx(var(LARGE, DAYS[3]))


def test_a_file_with_several_dates_is_a_history_and_equal_positions_are_stored_once(desk, write, sqlite_url):
    rows = [
        f"{dt.date.fromisoformat(date):%d.%m.%Y};{name};{held}" for date in DAYS[::-1] for name, held in SMALL.items()
    ]
    file = write(
        "\n".join(["date;instrument;quantity", *rows]).replace("12.06.2024;ACME;100", "12.06.2024;ACME;1.100,5")
    )
    assert desk.import_portfolio(file, "F", "USD", dry_run=True).dates == 8 and desk.portfolios() == []
    done = desk.import_portfolio(file, "F", "USD")
    assert (done.dates, done.changes.changed, done.changes.positions[0].after) == (8, 1, 1100.5)
    assert done.warnings[0].startswith("2024-06-12: These positions jump")
    desk.import_portfolio(file, "F", "USD")
    assert [str(version.date) for version in desk.versions("F")] == DAYS
    with closing(Database(sqlite_url)) as database, database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(documents)) == 2
    with pytest.raises(InputError, match="8 dates"):
        desk.import_portfolio(file, "F", "USD", date=DAYS[0])
    assert desk.import_holdings(file, "G", "USD").date == dt.date(2024, 6, 12) and len(desk.versions("G")) == 8


def test_trade_dates_are_no_history_and_a_row_with_no_date_is_refused(desk, write):
    done = desk.import_portfolio(write(f"date,instrument,quantity\n{DAYS[0]},ACME,1\n{DAYS[1]},INDEX,2\n"), "F", "USD")
    assert (done.dates, done.positions) == (1, 2) and "trade dates" in done.warnings[0]
    with pytest.raises(InputError, match=r"row 4.*needs a date"):
        desk.import_portfolio(
            write(f"date,instrument,quantity\n{DAYS[0]},ACME,1\n{DAYS[1]},ACME,2\n,INDEX,2\n"), "F", "USD"
        )
    with pytest.raises(InputError, match="future"):
        hold(desk, SMALL, "2190-01-01")
    assert len(desk.versions("F")) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("new", "warns"),
    [
        (SMALL | {"ACME": 1000}, 2),
        (SMALL | {"ACME": -100}, 2),
        (SMALL | {"CASH.USD": 5000}, 1),
        (SMALL | {"CASH.USD": 55_000}, 0),
        (LARGE, 0),
        ({"INDEX": 1, "CASH.USD": 62_000}, 0),
    ],
)
def test_an_import_is_held_against_the_day_before(desk, new, warns):
    hold(desk, SMALL, DAYS[0]), run(desk, DAYS[0])
    done, prices = hold(desk, new, DAYS[1]), dict(world.US.loc[DAYS[0]]) | {"CASH.USD": 1}
    moved = {name: (new.get(name, 0) - held) * prices[name] for name, held in SMALL.items() if new.get(name) != held}
    assert {change.instrument: change.value_change for change in done.changes.positions} == approx(moved)
    assert done.changes.net_assets_after - done.changes.net_assets_before == approx(sum(moved.values()))
    run(desk, DAYS[1])
    assert [notice.code for notice in done.notices].count("position-jump") == warns
    assert codes(desk.report("F")).count("position-jump") == warns


def test_versions_say_who_and_when_and_positions_of_a_wrong_date_can_be_withdrawn(desk):
    hold(desk, SMALL, DAYS[0]), hold(desk, SMALL, DAYS[1]), hold(desk, LARGE, DAYS[1]), run(desk, DAYS[1])
    desk.delete("positions", "F", date=DAYS[1])
    assert desk.report("F")["var"] == approx(var(SMALL, DAYS[1]))
    versions = desk.versions("F")
    assert [(one.version, bool(one.replaced_at)) for one in versions] == [(1, False), (1, True), (2, True)]
    assert versions[1].replaced_by == versions[1].who and versions[1].who.startswith("local/")
    with pytest.raises(InputError, match="only positions"):
        desk.delete("positions", "F", date=DAYS[0])


@pytest.mark.slow
def test_a_portfolio_keeps_its_method_lookback_and_benchmark(desk, write, sqlite_url):
    hold(desk, SMALL), hold(desk, LARGE, name="B"), limit(desk, write, 1000), run(desk, DAYS[0])
    desk.save_settings("F", method="parametric", lookback=200, benchmark="B", date=DAYS[1])
    run(desk, DAYS[1])
    own = desk.report(Portfolio(SMALL, "USD"), method="parametric", lookback=200)["var"]
    report = desk.report("F")
    assert report["var"] == report["limits"][0]["figure"] == own == desk.risk_many(["B", "F"])[1].var()
    assert [(row["method"], row["lookback"]) for row in desk.history("F")] == [("historical", 400), ("parametric", 200)]
    assert desk.report("F", method="historical")["var"] == approx(var(SMALL, DAYS[1], 200))
    assert desk.report("F", date=DAYS[0])["method"] == "historical"
    assert desk.explain("F")["benchmark"]["name"] == "B"
    with httpx.Client(transport=embed(sqlite_url), base_url="http://localhost/v1/") as http:
        assert float(http.get("portfolios/F/var").text) == own
        assert float(http.get("portfolios/F/var?method=historical").text) == approx(var(SMALL, DAYS[1], 200))


def test_what_if_shows_each_limit_before_and_after(desk, write):
    hold(desk, SMALL), run(desk, DAYS[0])
    rows = f"F,cap,var,{between()},\nF,share,var,5%,\n"
    desk.import_limits(write("portfolio,name,measure,limit,tag\n" + rows))
    answer = desk.what_if("F", {"ACME": 200})
    cap, share = answer["limits"]
    assert (cap["before"]["status"], cap["after"]["status"]) == ("within", "breach") and "limit-breached" in codes(
        answer
    )
    assert cap["after"]["figure"] == approx(var(LARGE, DAYS[0]))
    assert share["after"]["limit"] == approx(share["before"]["limit"])  # a purchase does not raise net assets


def test_a_run_of_a_future_date_is_never_the_latest(desk, write):
    hold(desk, SMALL), run(desk, DAYS[0])
    desk.import_market(write("date,ACME\n2142-06-12,120\n"), kind="price", currency="USD")
    assert "future" in " ".join(desk.run("2142-06-12").alerts)
    assert desk.report("F")["date"] == DAYS[0] and len(desk.history("F")) == 1


def test_a_what_if_sale_lowers_leverage_and_a_subscription_in_ones_own_cash_counts(desk, write):
    desk.import_instruments([{"id": "DEPOSIT", "type": "cash", "currency": "USD"}])
    hold(desk, SMALL), run(desk, DAYS[0]), limit(desk, write, 2, measure="leverage")
    acme, index = 100 * world.US.ACME[DAYS[0]], world.US.INDEX[DAYS[0]]
    for trades, exposure, more in (({"ACME": -100}, index, 0), ({"DEPOSIT": 1e6}, acme + index, 1e6)):
        (change,) = desk.what_if("F", trades)["limits"]
        assert change["after"]["figure"] == approx(exposure / (acme + index + 50_000 + more))


@pytest.mark.slow
def test_a_fund_keeps_its_past_when_one_that_it_held_is_deleted_and_its_name_is_used_again(desk):
    hold(desk, LARGE, DAYS[0], "inner"), hold(desk, {"inner": 0.5}, DAYS[0]), hold(desk, SMALL, DAYS[1])
    run(desk, DAYS[0]), run(desk, DAYS[1]), desk.delete("portfolio", "inner")
    for _ in range(2):
        expected = approx(var(LARGE, DAYS[0]) / 2)
        assert desk.report("F", run=1)["var"] == expected == desk.attribution("F")["var_from"]
        assert desk.backtest("F", DAYS[1], DAYS[1])["daily"][0]["pnl"] == approx(desk.attribution("F")["pnl"])
        hold(desk, SMALL, name="inner")


@pytest.mark.slow
def test_a_simulation_outlasts_pruning_and_says_so_if_it_no_longer_gives_its_record(desk, tmp_path):
    hold(desk, SMALL), desk.save_settings("F", method="monte-carlo"), run(desk, DAYS[0]), run(desk, DAYS[1])
    world.import_frame(desk, tmp_path, world.LONDON.rename(columns={"PLC": "A"}), kind="price", currency="USD")
    desk.extend(run=2), run(desk, DAYS[2]), desk.prune(1)
    first, second = desk.history("F")[:2]
    assert (report := desk.report("F", run=1))["var"] == approx(first["var"]) and "restated" not in codes(report)
    assert f"recorded a 99% VaR of {second['var']:,.2f}" in " ".join(desk.report("F", run=2)["warnings"])


def test_the_notice_of_a_restatement_is_of_the_latest(desk):
    hold(desk, SMALL, DAYS[0]), run(desk, DAYS[0]), hold(desk, LARGE, DAYS[0]), hold(desk, SMALL, DAYS[0])
    (row,) = desk.history("F")
    assert len(row["versions"]) == 3 and "restated" not in codes(row)


def test_a_history_under_another_heading_is_read_or_doubted(desk, write):
    rows = "".join(f"{date},{name},1\n" for date in DAYS[:2] for name in ("ACME", "INDEX"))
    assert desk.import_portfolio(write("NAV Date,instrument,quantity\n" + rows), "F", "USD").dates == 2
    assert (
        "added up"
        in desk.import_portfolio(write("Effective Date,instrument,quantity\n" + rows), "G", "USD").warnings[0]
    )
    assert desk.import_portfolio(write("Trade Date,instrument,quantity\n" + rows), "H", "USD").warnings == []
    with pytest.raises(InputError, match=r"row 4.*future"):
        desk.import_portfolio(write("COB,instrument,quantity\n" + rows.replace(DAYS[1], "2088-01-02")), "F", "USD")


def test_attribution_says_that_history_was_corrected_between_its_runs(desk, write):
    hold(desk, SMALL), run(desk, DAYS[0]), run(desk, DAYS[1])
    assert "data-changed" not in codes(desk.attribution("F"))
    desk.import_market(write("date,ACME\n2024-03-05,99\n"), kind="price", currency="USD"), run(desk, DAYS[1])
    assert [one["instruments"] for one in desk.attribution("F")["notices"] if one["code"] == "data-changed"] == [
        ["ACME"]
    ]
