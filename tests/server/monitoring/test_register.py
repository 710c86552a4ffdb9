import httpx
import pytest
from pytest import approx

from riskwell import InputError, NotFoundError, Portfolio
from riskwell_server.host import embed
from tests.support.fortnight import DAYS, LARGE, SMALL, between, hold, limit, run, var


def only(client, *keys):
    (breach,) = client.breaches()["breaches"]
    return tuple(breach[key] for key in keys)


def test_a_breach_has_its_dates_cause_peak_and_notes(week):
    assert only(week, "portfolio", "limit", "opened", "closed", "days") == ("F", "cap", DAYS[2], DAYS[4], 2)
    assert only(week, "cause", "ending", "acknowledged") == ("active", "within", None)
    number, peak = only(week, "id", "peak")
    assert peak["figure"] == approx(max(var(LARGE, date) for date in DAYS[2:4]))
    week.acknowledge(number, "Selling."), week.acknowledge(number, " Sold. ")
    seen, every = only(week, "acknowledged", "acknowledgements")
    assert seen["note"] == "Sold." and seen["who"].startswith("local/") and every[0]["note"] == "Selling."
    with pytest.raises(InputError, match="note"):
        week.acknowledge(number, " ")
    with pytest.raises(NotFoundError):
        week.acknowledge(number + 1, "Seen.")
    assert week.breaches(only_open=True)["breaches"] == []


@pytest.mark.parametrize("trades", [{}, {"ACME": 101}])
def test_a_breach_that_the_market_makes_is_passive_and_ages_in_weekdays(desk, write, trades):
    hold(desk, SMALL, DAYS[0]), limit(desk, write, between(), DAYS[0]), run(desk, DAYS[0])
    desk.import_market(write(f"date,ACME\n{DAYS[1]},400\n{DAYS[6]},410\n"), kind="price", currency="USD")
    hold(desk, SMALL | trades, DAYS[1]), run(desk, DAYS[1]), run(desk, DAYS[6])
    assert only(desk, "cause", "closed", "days") == ("passive", None, 6)


def test_a_trade_is_the_cause_also_where_positions_come_with_no_date(desk, write):
    hold(desk, SMALL), limit(desk, write, between()), run(desk, DAYS[0]), hold(desk, LARGE), run(desk, DAYS[1])
    assert only(desk, "opened", "cause") == (DAYS[1], "active")


def test_no_command_erases_a_breach(week):
    (number,) = only(week, "id")
    week.acknowledge(number, "Seen.")
    run(week, DAYS[2]), week.prune(4), week.delete("limits", "F")
    assert only(week, "id", "opened", "closed", "restated") == (number, DAYS[2], DAYS[4], False)
    week.delete("run", 4)
    assert week.history("F", DAYS[3], DAYS[3]) == []
    assert week.history("F", DAYS[3], DAYS[3], detail=True)[0]["versions"][0]["withdrawn"]
    hold(week, SMALL, DAYS[2])
    assert only(week, "id", "opened", "ending", "restated") == (number, DAYS[2], "restated", True)
    week.delete("portfolio", "F")
    (record,) = week.portfolios(deleted=True)
    assert week.portfolios() == [] and only(week, "portfolio", "acknowledged")[1]["note"] == "Seen."
    assert week.report(record.name, run=3)["var"] == approx(var(LARGE, DAYS[2]))
    with pytest.raises(InputError, match="deleted"):
        hold(week, SMALL, name=record.name)
    hold(week, SMALL)
    assert week.history("F") == []
    week.delete("portfolio", record.name)
    assert week.breaches()["breaches"] == [] and week.report("F")["var"] == approx(var(SMALL, DAYS[4]))


def test_a_correction_or_a_late_run_can_reveal_a_breach(desk, write):
    hold(desk, SMALL, DAYS[0]), limit(desk, write, between(), DAYS[0]), hold(desk, SMALL, DAYS[3])
    run(desk, DAYS[0]), run(desk, DAYS[2]), run(desk, DAYS[3])
    hold(desk, LARGE, DAYS[1])
    number, *facts = only(desk, "id", "opened", "closed", "cause")
    assert facts == [DAYS[2], DAYS[3], "active"]
    run(desk, DAYS[1])
    assert only(desk, "id", "opened", "closed", "days") == (number, DAYS[1], DAYS[3], 2)


@pytest.mark.parametrize("ending", ["limit raised", "limit removed"])
def test_the_register_tells_a_breach_that_ended_by_a_change_of_its_limit(desk, write, ending):
    hold(desk, LARGE), limit(desk, write, between()), run(desk, DAYS[0])
    limit(desk, write, 10 * between()) if ending == "limit raised" else desk.delete("limits", "F")
    run(desk, DAYS[1])
    assert only(desk, "closed", "ending") == (DAYS[1], ending)
    assert desk.report("F", run=1)["limits"][0]["status"] == "breach"


def test_a_date_that_cannot_be_checked_ends_no_breach(desk, write):
    hold(desk, LARGE), limit(desk, write, between()), run(desk, DAYS[0])
    hold(desk, LARGE | {"TYPO": 1}, DAYS[1]), run(desk, DAYS[1])
    assert only(desk, "closed", "days") == (None, 2) and "could not be checked" in desk.breaches()["warnings"][0]


def test_selling_all_that_has_a_tag_ends_the_breach_of_its_limit(desk, write):
    rows = [{"instrument": "INDEX", "quantity": 1}, {"instrument": "ACME", "quantity": 300, "sector": "tech"}]
    desk.save_portfolio("F", Portfolio(rows[:1], "USD"), date=DAYS[0])
    limit(desk, write, 100, DAYS[0], tag="sector=tech")
    for date, held in zip(DAYS, (rows[:1], rows, rows[:1], rows[:1]), strict=False):
        desk.save_portfolio("F", Portfolio(held, "USD"), date=date), run(desk, date)
    assert [row["limits"][0]["status"] for row in desk.history("F")] == ["unknown", "breach", "within", "within"]
    assert only(desk, "cause", "closed") == ("active", DAYS[2]) and desk.report("F")["limits"][0]["status"] == "within"


@pytest.mark.slow
def test_a_limit_warns_from_its_level_and_the_first_release_is_not_sent_it(desk, write, sqlite_url):
    hold(desk, SMALL), limit(desk, write, round(var(SMALL, DAYS[0]) / 0.9), warn_at="85%")
    assert run(desk, DAYS[0]).alerts == ['Portfolio F, limit "cap": warning.']
    check = desk.check_limits("F")
    assert (check["limits"][0]["status"], check["breaches"], desk.breaches()["breaches"]) == ("warning", [], [])
    with httpx.Client(transport=embed(sqlite_url), base_url="http://localhost/v1/") as http:
        assert "warn_at" not in http.get("portfolios/F/limits").json()[0]
    for amount, level in ((1000, 800), ("20%", "15%")):
        with pytest.raises(InputError, match="share of the limit"):
            limit(desk, write, amount, warn_at=level)


@pytest.mark.slow
def test_a_correction_of_several_dates_leaves_the_breach_as_it_was_recorded(desk, write):
    hold(desk, SMALL, DAYS[0]), limit(desk, write, between(), DAYS[0]), hold(desk, LARGE, DAYS[1])
    for date in DAYS[:4]:
        run(desk, date)
    recorded = only(desk, "id", "opened", "days", "peak")
    assert "position-jump" in {notice.code for notice in hold(desk, SMALL | {"ACME": 9000}, DAYS[5]).notices}
    assert "position-jump" not in {notice.code for notice in hold(desk, LARGE, DAYS[5]).notices}
    hold(desk, SMALL, DAYS[1])
    assert only(desk, "id", "opened", "days", "peak", "ending") == (*recorded, "restated")


@pytest.mark.parametrize("change", ["correction", "late run", "deleted run"])
def test_the_cause_follows_what_is_known_of_the_date_before(desk, write, change):
    hold(desk, LARGE, DAYS[0]), limit(desk, write, 10 * between(), DAYS[0]), limit(desk, write, between(), DAYS[2])
    if change == "deleted run":
        hold(desk, SMALL, DAYS[0]), hold(desk, LARGE, DAYS[1]), run(desk, DAYS[1])
    hold(desk, LARGE, DAYS[2]), run(desk, DAYS[0]), run(desk, DAYS[2])
    assert only(desk, "cause") == ("passive",)
    if change == "deleted run":
        desk.delete("run", 1)
    else:
        hold(desk, SMALL, DAYS[change == "late run"]), change == "late run" and run(desk, DAYS[1])
    run(desk, DAYS[3])
    assert only(desk, "opened", "cause") == (DAYS[2], "active")
