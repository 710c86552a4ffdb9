import datetime as dt
import json
import logging
import re
import subprocess
from contextlib import closing

import pandas as pd
import pytest

from riskwell import InputError, Portfolio, UnavailableError
from riskwell_server import host
from riskwell_server.api.metrics import Metrics
from riskwell_server.api.service import Caller
from riskwell_server.nightly import night
from riskwell_server.store.database import Database
from tests.support import fortnight, world
from tests.support.fortnight import DAYS, LARGE, LOOKBACK, SMALL
from tests.support.processes import environment
from tests.support.receivers import Mailbox

QUOTES = world.US[["ACME", "INDEX"]]


def arrive(client, folder, frame):
    world.import_frame(client, folder, frame, kind="price", currency="USD")


def kinds(done):
    return [alert.kind for alert in done.alerts]


def metrics(client):
    text = client._connection._http.get("/metrics").text
    return {name: float(value) for name, value in re.findall(r"^riskwell_(\S+) (\S+)$", text, re.MULTILINE)}


def in_breach(client, folder, write):
    fortnight.load(client, folder)
    fortnight.hold(client, LARGE)
    fortnight.limit(client, write, fortnight.between())
    return client


def test_a_breach_is_told_when_it_opens_and_when_it_ends(start, hook, database_url, tmp_path, write):
    client = in_breach(start(database_url), tmp_path, write)
    first = client.daily(DAYS[0], lookback=LOOKBACK)
    again, second = client.daily(DAYS[0]), client.daily(DAYS[1])
    assert [(one.status, one.published, kinds(one)) for one in (first, again, second)] == [
        (4, True, ["breach"]),
        (4, False, []),
        (4, True, []),
    ]
    assert second.run.lookback == LOOKBACK
    assert [f'limit "cap": breach 1 opened on {DAYS[0]}' in text for text in hook.taken()] == [True]
    client.acknowledge(1, "Seen.")
    found = metrics(client)
    assert (found['breaches_open{team="default"}'], found['breaches_unacknowledged{team="default"}']) == (1, 0)
    assert found["run_date_seconds"] == pd.Timestamp(DAYS[1]).timestamp()

    for positions, status, kind in ((SMALL, 0, "breach-ended"), (LARGE, 4, "breach"), (SMALL, 0, "breach-ended")):
        fortnight.hold(client, positions, DAYS[1])
        done = client.daily(DAYS[1])
        assert (done.status, kinds(done), len(hook.taken())) == (status, [kind], 1)
    assert (client.daily(DAYS[0]).status, client.daily(DAYS[2]).status, hook.taken()) == (4, 0, [])


@pytest.mark.slow
def test_a_dead_feed_publishes_nothing_and_renews_nothing(start, hook, tmp_path, write):
    arrive(client := start(), tmp_path, QUOTES.loc[: DAYS[0]])
    world.import_frame(client, tmp_path, world.FX.loc[: DAYS[0]], kind="fx")
    fortnight.hold(client, SMALL)
    assert client.daily(lookback=LOOKBACK).status == 0
    before = metrics(client)
    arrive(client, tmp_path, QUOTES.loc[: DAYS[0]])
    client.import_market(write(f"date,EURUSD\n{DAYS[1]},1.08\n"))
    fortnight.hold(client, LARGE, DAYS[1])
    assert [client.daily(date).status for date in (None, None, DAYS[1])] == [5, 5, 5]
    assert (len(client.runs()), len(hook.taken())) == (1, 2)
    assert "There is no new date" in " ".join(client.run(lookback=LOOKBACK).warnings)
    for name in ("run_published_seconds", "daily_success_seconds"):
        assert metrics(client)[name] == before[name] > 0
    arrive(client, tmp_path, QUOTES.loc[: DAYS[1]])
    assert (client.daily().status, str(client.runs()[0].date)) == (0, DAYS[1])
    assert metrics(client)["run_published_seconds"] > before["run_published_seconds"]


@pytest.mark.slow
def test_a_correction_on_a_later_night_does_not_hide_a_dead_feed(start, tmp_path, monkeypatch):
    fortnight.load(client := start(), tmp_path)
    fortnight.hold(client, SMALL)
    client.daily(lookback=LOOKBACK)
    fortnight.hold(client, LARGE)
    monkeypatch.setattr(night, "_SAME_NIGHT", dt.timedelta(0))
    assert ((done := client.daily()).status, done.published) == (5, False)
    assert client.daily(DAYS[-1]).published


@pytest.mark.slow
def test_nothing_is_due_over_a_weekend_and_a_holiday(start, tmp_path, monkeypatch):
    arrive(client := start(), tmp_path, QUOTES.loc[:"2024-05-24"])
    client.daily(lookback=LOOKBACK)
    for today, status in ((dt.date(2024, 5, 28), 0), (dt.date(2024, 5, 29), 5)):
        monkeypatch.setattr(night, "today", lambda today=today: today)
        assert client.daily().status == status


@pytest.mark.slow
def test_a_wrong_quote_is_suspect_and_an_exception_until_it_is_corrected(start, hook, tmp_path):
    peers = pd.DataFrame({f"S{at}": QUOTES["INDEX"] * QUOTES["ACME"] ** (at / 10) for at in range(4)}).loc[: DAYS[1]]
    arrive(client := start(), tmp_path, peers.iloc[:-1])
    fortnight.hold(client, {"S1": 10})
    client.daily(lookback=LOOKBACK)
    fortnight.hold(client, {"S1": 20}, DAYS[1])
    arrive(client, tmp_path, peers.iloc[-1:] * [1, 0.85, 1, 1])
    done = client.daily()
    assert (done.status, sorted(kinds(done)), len(hook.taken())) == (0, ["suspect-data", "var-exception"], 1)
    assert [(found.series, found.kind) for found in done.findings] == [("S1", "outlier")]
    assert done.exceptions[0].loss == pytest.approx(10 * (peers["S1"].iloc[-2] - 0.85 * peers["S1"].iloc[-1]))
    assert done.exceptions[0].var == client.history("F")[0]["var"]
    assert metrics(client)['var_exceptions{team="default"}'] == 1
    arrive(client, tmp_path, peers.iloc[-1:])
    done = client.daily()
    assert (done.status, done.published, done.findings, done.exceptions) == (0, True, [], [])
    assert metrics(client)['var_exceptions{team="default"}'] == 0


@pytest.mark.slow
def test_a_coupon_or_a_redemption_is_no_loss_and_a_currency_move_is_one(start, tmp_path):
    world.import_frame(client := start(), tmp_path, world.CURVE * 0 + 0.04, kind="curve", id="C", quote="zero")
    rates = world.FX[["EURUSD"]].copy()
    rates.iloc[-1] = rates.iloc[-2] * 1.1
    world.import_frame(client, tmp_path, rates, kind="fx")
    terms = {"type": "bond", "currency": "USD", "curve": "C", "coupon": "8%"}
    client.import_instruments([terms | {"id": f"B{year}", "maturity": f"{year}-06-12"} for year in (2024, 2026)])
    fortnight.hold(client, {"B2024": 1e6, "B2026": 1e6})
    client.save_portfolio("E", Portfolio({"CASH.USD": 1000}, "EUR"))
    client.daily(DAYS[-2], lookback=LOOKBACK)
    done = client.daily()
    assert [(one.portfolio, one.loss) for one in done.exceptions] == [
        ("E", pytest.approx(1000 / rates.iloc[-2, 0] * (1 - 1 / 1.1)))
    ]
    assert "not-comparable" not in [notice.code for notice in done.notices]


@pytest.mark.slow
def test_a_partial_feed_a_warning_and_a_portfolio_with_no_figures(start, hook, tmp_path, write):
    arrive(client := start(), tmp_path, QUOTES.loc[: DAYS[1]])
    arrive(client, tmp_path, world.LONDON.loc[: DAYS[0]])
    fortnight.hold(client, SMALL | {"PLC": 0.001})
    fortnight.hold(client, {"NOTHING": 1}, name="G")
    fortnight.limit(client, write, round(fortnight.var(SMALL, DAYS[1]) * 1.1), warn_at="50%")
    done = client.daily(lookback=LOOKBACK)
    assert (done.status, sorted(kinds(done))) == (3, ["limit-warning", "no-figures", "partial-data"])
    assert f"33% of its instruments rest on series that have no quote for {DAYS[1]}: PLC." in hook.taken()[0]
    arrive(client, tmp_path, QUOTES.loc[: DAYS[3]])
    arrive(client, tmp_path, world.LONDON.loc[: DAYS[3]])
    done = client.daily()
    assert (kinds(done), "not-comparable" in [notice.code for notice in done.notices]) == ([], True)


@pytest.mark.slow
def test_an_alert_waits_for_a_target_that_is_down_and_reaches_each_once(start, hook, tmp_path, write, caplog):
    caplog.set_level(logging.DEBUG, "apprise")
    with closing(Mailbox()) as box:
        client = in_breach(start(alert_urls=f"{hook.url('s3cret')},{box.url}"), tmp_path, write)
        hook.refusals = 2
        done = client.daily(DAYS[0], lookback=LOOKBACK)
        assert (done.status, [alert.status for alert in client.alerts()]) == (4, ["undelivered"])
        assert "did not reach entry 2 of RISKWELL_ALERT_URLS" in " ".join(done.warnings)
        assert metrics(client)['alerts_undelivered{team="default"}'] == 1
        box.start()
        assert [(alert.status, alert.attempts) for alert in client.daily(DAYS[1]).alerts] == [("sent", 2)]
        client.daily(DAYS[1])
    assert (len(hook.taken("s3cret")), [mail["Subject"] for mail in box.mails]) == (1, ["Riskwell: breach (1)"])
    assert "breach 1 opened" in box.mails[0].get_body().get_content()
    assert "s3cret" not in caplog.text + done.model_dump_json()
    assert not any(b"s3cret" in file.read_bytes() for file in tmp_path.glob("riskwell.db*"))


@pytest.mark.slow
def test_many_breaches_are_one_message_and_stay_with_their_team(start, hook, tmp_path, write, sqlite_url):
    credit = start(team="credit", team_alert_urls=f"credit={hook.url('credit')}")
    fortnight.load(credit, tmp_path)
    fortnight.hold(credit, LARGE)
    credit.import_limits(write("portfolio,name,measure,limit\n" + "".join(f"F,L{at},var,1\n" for at in range(30))))
    done = (other := start(team="default")).daily(lookback=LOOKBACK)
    assert (done.status, done.alerts, other.alerts(), hook.taken(), len(credit.alerts())) == (0, [], [], [], 30)
    (text,) = hook.taken("credit")
    assert text.splitlines()[25:] == ["And 5 more breach alerts. See: riskwell list alerts"]
    with closing(Database(sqlite_url)) as database:
        seen = [Metrics().text(database, Caller("x", role, "default")).decode() for role in ("analyst", "admin")]
    assert "credit" not in seen[0]
    assert 'riskwell_breaches_open{team="credit"} 30.0' in seen[1]
    assert other.daily().status == 5
    assert len(hook.taken()) == len(hook.taken("credit")) == 1


@pytest.mark.slow
def test_it_pulls_what_is_set_and_a_failed_pull_fails_the_night(start, hook, tmp_path):
    client = start(pull="fred:SOFR", mirror=f"http://user:s3cret@{hook.address}")
    fortnight.load(client, tmp_path)
    assert (client.daily(DAYS[0], pull=[], lookback=LOOKBACK).status, hook.asked) == (0, [])
    done = client.daily(DAYS[1], pull=["ecb-fx"])
    assert (done.status, done.published, kinds(done)) == (1, True, ["failed-night"])
    assert "s3cret" not in done.model_dump_json() + hook.taken()[0]
    hook.files["/graph/fredgraph.csv?id=SOFR"] = "observation_date,SOFR\n2024-06-11,5.32\n2024-06-12,5.31\n"
    assert ((done := client.daily()).status, done.pulled) == (0, {"fred:SOFR": 2})


def test_bad_input_is_no_alert_and_a_failed_night_is_one(start, hook):
    client = start()
    for given in ({"pull": ["nobody"]}, {"date": "2042-01-02"}):
        with pytest.raises(InputError):
            client.daily(**given)
    for _ in range(2):
        with pytest.raises(InputError, match="no market history"):
            client.daily()
    assert ["no market history" in text for text in hook.taken()] == [True]


def test_a_night_without_its_database_still_alerts(start, hook, monkeypatch):
    def gone(_):
        raise UnavailableError("The database is gone.")

    client = start()
    with monkeypatch.context() as patch:
        patch.setattr(Database, "read", gone)
        for _ in range(2):
            with pytest.raises(UnavailableError):
                client.daily()
    assert ["The database is gone." in text for text in hook.taken()] == [True]


@pytest.mark.slow
def test_a_backup_carries_the_outbox(start, hook, tmp_path, write, sqlite_url, postgres_url):
    hook.refusals = 3
    in_breach(start(database_url=sqlite_url), tmp_path, write).daily(DAYS[0], lookback=LOOKBACK)
    host.back_up(file := tmp_path / "backup.db")
    restored = start(postgres_url, database_url=postgres_url)
    host.restore(file)
    assert [(alert.id, alert.status) for alert in restored.daily(DAYS[0]).alerts] == [(1, "sent")]


@pytest.mark.slow
def test_the_command_has_its_exit_statuses(start, hook, tmp_path, write, sqlite_url):
    def command(*words, url=sqlite_url):
        settings = environment(RISKWELL_DATABASE_URL=url, RISKWELL_ALERT_URLS=hook.url())
        return subprocess.run(["riskwell", *words], env=settings, capture_output=True, text=True)

    in_breach(start(), tmp_path, write)
    assert [command("daily").returncode for _ in range(2)] == [4, 5]
    listed = json.loads(command("list", "alerts", "--format", "json").stdout)
    assert ([alert["kind"] for alert in listed], len(hook.taken())) == (["stale-data", "breach"], 2)
    assert command("daily", url=f"sqlite:///{write('no database ' * 20)}").returncode == 1
    assert "cannot be used" in hook.taken()[0]


@pytest.mark.slow
def test_one_late_series_among_many_is_named_and_raises_no_alert(start, tmp_path):
    many = pd.DataFrame({f"S{at}": QUOTES["INDEX"] * (1 + at) for at in range(12)}).loc[: DAYS[1]]
    many.loc[DAYS[1], "S0"] = None
    arrive(client := start(), tmp_path, many)
    fortnight.hold(client, dict.fromkeys(many, 1) | {"S0": 1000})
    done = client.daily(lookback=LOOKBACK)
    assert (kinds(done), [one.instruments for one in done.notices if one.code == "stale-data"]) == ([], [("S0",)])
