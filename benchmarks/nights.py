"""A night with 1,000 portfolios that have a year of daily positions and figures, beside their first night."""

import datetime as dt
import json
from contextlib import ExitStack, closing
from hashlib import sha256
from pathlib import Path
from shutil import copyfile
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from sqlalchemy import func, literal, select

from benchmarks.timing import Result, check, timed
from riskwell import Client, Portfolio
from riskwell_server.host import embed
from riskwell_server.store import schema
from riskwell_server.store.database import Database
from riskwell_shared.days import to_day
from tests.support.world import import_frame

PORTFOLIOS, POSITIONS, SHARES, YEAR, ROUNDS = 1000, 30, 300, 250, 2
DATES = [day.date() for day in pd.bdate_range("2021-01-01", "2024-06-28")]
NIGHTS, NAMES = DATES[-ROUNDS:], [f"fund {number:04}" for number in range(PORTFOLIOS)]
EVE = DATES[-ROUNDS - 1]


def _book(number, date):
    """Every second portfolio trades each day, and the others never do."""
    random = np.random.default_rng(number)
    held = {f"S{at}": 1000.0 for at in random.choice(SHARES, POSITIONS, replace=False)}
    return Portfolio(held | {"CASH.USD": 1e5 + to_day(date) * (number % 2)}, "USD")


def _store(client, date):
    for number, name in enumerate(NAMES):
        client.save_portfolio(name, _book(number, date), date=date)


def _set_up(url, folder):
    """Every fiftieth portfolio is in breach throughout."""
    moves = np.random.default_rng(0).normal(0, 0.015, (len(DATES), SHARES))
    prices = pd.DataFrame((50 * np.exp(moves.cumsum(0))).round(2), DATES, [f"S{at}" for at in range(SHARES)])
    rows = [f"{name},var,{'0.01%' if not number % 50 else '10%'}" for number, name in enumerate(NAMES)]
    (limits := folder / "limits.csv").write_text("\n".join(["portfolio,measure,limit", *rows]))
    with Client(transport=embed(url)) as client:
        import_frame(client, folder, prices, kind="price", currency="USD")
        _store(client, EVE)
        client.import_limits(limits, date=EVE)


def _copy(connection, table, where, **changed):
    columns = [literal(changed[item.name], item.type) if item.name in changed else item for item in table.columns]
    connection.execute(table.insert().from_select(list(table.columns), select(*columns).where(where)))


def _age(url):
    """One real night is copied to each earlier date of a year, which is far quicker than running them all."""
    with Client(transport=embed(url)) as client:
        run = client.run(EVE).id
    versions, documents = schema.portfolio_versions, schema.documents
    with closing(Database(url)) as database, database.write(alone=True) as connection:
        own = (versions.c.day == to_day(EVE)) & (versions.c.kind == "positions")
        eve = connection.execute(
            select(versions, documents.c.text).join(documents, documents.c.digest == versions.c.digest).where(own)
        ).all()
        for number, date in enumerate(DATES[-ROUNDS - YEAR : -ROUNDS - 1], run + 1):
            _copy(connection, schema.runs, schema.runs.c.id == run, id=number, date=date, pruned_at=dt.datetime.now())
            for table in (schema.figures, schema.scenario_pnl):
                _copy(connection, table, table.c.run == run, run=number, date=date)
            rows, texts = [], []
            for row in eve:
                cells = {key: getattr(row, key) for key in versions.c.keys()} | {"day": to_day(date)}  # noqa: SIM118
                if int(row.portfolio[-1]) % 2:
                    book = json.loads(row.text)
                    book["positions"][-1]["quantity"] = 1e5 + to_day(date)
                    cells["digest"] = sha256((text := json.dumps(book)).encode()).hexdigest()
                    texts.append({"digest": cells["digest"], "text": text})
                rows.append(cells)
            connection.execute(documents.insert(), texts)
            connection.execute(versions.insert(), rows)
        connection.execute(schema.breaches.update().values(opened=DATES[-ROUNDS - YEAR]))


def _count(url, table):
    with closing(Database(url)) as database, database.read() as connection:
        return connection.scalar(select(func.count()).select_from(table))


def _night(client, date):
    stored = timed(lambda: _store(client, date), 1)[0]
    return stored, timed(lambda: client.daily(date), 1)[0]


def measure():
    with TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        _set_up(f"sqlite:///{folder}/empty.db", folder)
        _age(aged := f"sqlite:///{copyfile(folder / 'empty.db', folder / 'aged.db')}")
        old, texts, rounds = stack.enter_context(Client(transport=embed(aged))), _count(aged, schema.documents), []
        for date in NIGHTS:
            with Client(transport=embed(f"sqlite:///{copyfile(folder / 'empty.db', folder / f'{date}.db')}")) as new:
                rounds.append([_night(client, date) for client in (new, old)])
                check(new.history(NAMES[1])[-1]["var"] == old.history(NAMES[1])[-1]["var"], "nights")
        check(len(old.history(NAMES[1])) == YEAR + ROUNDS, "nights")
        first, later = np.min(rounds, axis=0)
        for work, one, other in (
            ("storing the positions", first[0], later[0]),
            ("riskwell daily", first[1], later[1]),
            ("the whole night", first.sum(), later.sum()),
        ):
            figure = f"{other / one:.2f} times the first night's time; {other:.1f} s against {one:.1f} s"
            yield Result(work, figure, "1.3", other <= 1.3 * one)
        added = (_count(aged, schema.documents) - texts) / ROUNDS
        figure = f"{added:.0f} a night, for the {PORTFOLIOS // 2} of {PORTFOLIOS:,} portfolios that traded"
        yield Result("sets of positions stored", figure, str(PORTFOLIOS // 2), added == PORTFOLIOS // 2)
