"""A token for one portfolio learns the name of no other."""

from contextlib import closing

import httpx
import pytest

from riskwell import NotFoundError, Portfolio
from riskwell_server.store.database import Database
from riskwell_server.store.schema import figures
from tests.support import world
from tests.support.processes import serving

RELEASED = 'There is no portfolio "merger". Did you mean "merger-acme"?'
"""As release 0.1.0 stored it."""


@pytest.mark.slow
def test_a_fund_that_is_missing_suggests_no_other(empty, sqlite_url, tmp_path):
    world.import_frame(empty, tmp_path, world.US[["ACME"]], kind="price", currency="USD")
    empty.save_portfolio("merger-acme", Portfolio({"ACME": 1}, "USD"))
    empty.save_portfolio("sheet", book := Portfolio({"portfolio:merger": 1}, "USD"))
    old, _ = empty.run("2024-06-11"), empty.run()
    with pytest.raises(NotFoundError, match='Did you mean "merger-acme"'):
        empty.report(book)
    token = empty.create_token("cells", "reader", portfolio="sheet").token
    with closing(Database(sqlite_url)) as database, database.write() as connection:
        connection.execute(figures.update().where(figures.c.run == old.id).values(warnings=[RELEASED]))
    with serving(sqlite_url) as address, httpx.Client(base_url=address, timeout=300) as http:
        for route in ("history", "history.csv", "report", "var", "value", "warnings", "summary.csv", "workbook"):
            text = http.get(f"/v1/portfolios/sheet/{route}", params={"token": token}).text
            assert "There is no portfolio" in text, route
            assert "merger-acme" not in text, route
