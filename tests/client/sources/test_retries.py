"""The SDK tries again where that is safe, and keeps to one run."""

import httpx
import pytest

from riskwell import Client, Portfolio, UnavailableError
from riskwell.sources import connection
from riskwell_server.host import embed
from tests.support import world


class Flaky(httpx.BaseTransport):
    """Calls `before` with each request, and passes on those for which it gives no answer."""

    def __init__(self, url, before):
        self._inner, self._before, self.seen = embed(url), before, []

    def handle_request(self, request):
        self.seen.append(request.method)
        return self._before(request, len(self.seen)) or self._inner.handle_request(request)

    def close(self):
        self._inner.close()


@pytest.fixture(autouse=True)
def no_waiting(monkeypatch):
    monkeypatch.setattr(connection, "WAITS", (0,) * 4)


def flaky(url, before):
    return Client("http://localhost", transport=(transport := Flaky(url, before)), cache=False), transport.seen


def broken(error):
    def before(request, number):
        if number % 3:
            raise error("it broke")

    return before


@pytest.mark.slow
@pytest.mark.parametrize("before", [broken(httpx.ReadError), lambda _, number: number % 2 and httpx.Response(502)])
def test_a_report_outlasts_passing_faults(published, published_url, before):
    with flaky(published_url, before)[0] as client:
        assert client.report(book := Portfolio(world.BOOK, "EUR")) == published.report(book)


def test_a_change_is_sent_again_only_where_it_never_arrived(sqlite_url):
    client, seen = flaky(sqlite_url, broken(httpx.ReadError))
    with client, pytest.raises(UnavailableError):
        client.run()
    assert seen == ["POST"]
    client, seen = flaky(sqlite_url, broken(httpx.ConnectError))
    with client:
        client.save_portfolio("book", Portfolio({"A": 1}, "USD"))
    assert seen == ["PUT"] * 3


@pytest.mark.slow
def test_runs_that_are_published_during_a_report_do_not_enter_it(empty, sqlite_url, tmp_path):
    world.load(empty, tmp_path)
    first, book = empty.run(), Portfolio(world.BOOK, "EUR")

    def publish_another(request, number):
        if number > 1:
            empty.import_market(world.FX**number, kind="fx")
            empty.run()

    with flaky(sqlite_url, publish_another)[0] as client:
        assert client.report(book) == empty.report(book, run=first.id)


def test_reports_work_on_a_server_that_lacks_the_later_routes(sqlite_url, tmp_path):
    def before(request, _):
        if request.url.path.endswith(("/dated", "/breaches", "/notices")):
            request.url = request.url.copy_with(path="/v1/nothing")

    with flaky(sqlite_url, before)[0] as client:
        world.import_frame(client, tmp_path, world.US[["ACME"]], kind="price", currency="USD")
        client.save_portfolio("fund", book := Portfolio({"ACME": 10}, "USD"))
        client.run()
        assert [client.report(one)["value"] for one in ("fund", book)] == pytest.approx([1200, 1200])
