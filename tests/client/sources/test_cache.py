import gc
import json
import weakref

import httpx
import numpy as np
import pytest

from riskwell import Client, Portfolio
from riskwell_server.host import embed
from riskwell_shared.encoding import from_arrow
from riskwell_shared.wire import View
from tests.support import world


class Recording(httpx.BaseTransport):
    def __init__(self, url):
        self.inner, self.pulled = embed(url), []
        self.close = self.inner.close

    def handle_request(self, request):
        if request.url.path.endswith("/variations"):
            self.pulled.append(json.loads(request.read())["instruments"])
        return self.inner.handle_request(request)


@pytest.fixture
def pull(tmp_path, monkeypatch):
    monkeypatch.setenv("RISKWELL_CACHE", str(tmp_path / "cache"))

    def with_a_new_client(url, *books):
        with Client("http://localhost", transport=(transport := Recording(url))) as client:
            return [client.risk(Portfolio(book, "EUR")).var() for book in books], transport.pulled

    return with_a_new_client


def test_only_what_is_lacking_is_pulled_also_by_a_later_client(pull, published_url):
    first, pulled = pull(published_url, {"ACME": 1}, {"ACME": 1, "BOND": 100}, {"BOND": 100})
    assert pulled == [["ACME"], ["BOND"]]
    assert pull(published_url, {"BOND": 100, "ACME": 1}) == ([pytest.approx(first[1])], [])


@pytest.mark.slow
def test_a_damaged_file_is_pulled_again(pull, published_url, tmp_path):
    first = pull(published_url, {"ACME": 1})
    (file,) = (tmp_path / "cache").rglob("*.arrow")
    data = file.read_bytes()
    file.write_bytes(data[:4000] + bytes(800) + data[4800:])
    assert pull(published_url, {"ACME": 1}) == first


@pytest.mark.slow
def test_run_one_of_another_database_is_not_mistaken_for_it(pull, published_url, empty, sqlite_url, tmp_path):
    world.import_frame(empty, tmp_path, world.US * 2, kind="price", currency="USD")
    world.import_frame(empty, tmp_path, world.FX, kind="fx")
    empty.run()
    assert pull(sqlite_url, {"ACME": 1})[0][0] == pytest.approx(2 * pull(published_url, {"ACME": 1})[0][0])


@pytest.mark.slow
def test_a_book_pulled_in_several_requests_is_whole_also_from_disk(pull, published_url, monkeypatch):
    with Client(transport=embed(published_url), cache=False) as client:
        whole = [pytest.approx(client.risk(Portfolio(world.BOOK, "EUR")).var(), rel=1e-12)]
    monkeypatch.setattr("riskwell.sources.remote._INSTRUMENTS_A_REQUEST", 2)
    found, pulled = pull(published_url, world.BOOK)
    assert (found, len(pulled) > 1, max(map(len, pulled))) == (whole, True, 2)
    assert pull(published_url, world.BOOK) == (whole, [])


def test_a_reply_is_freed_as_soon_as_it_is_dropped(empty):
    gc.disable()
    try:
        reply = weakref.ref(empty._connection.request("GET", "runs"))
        assert reply() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("view", [View(), View(method="filtered")])
def test_a_server_in_the_process_hands_over_what_the_wire_would_carry(published_url, view, monkeypatch):
    ids = [*world.BOOK, "NEWCO", "unknown"]
    with Client(transport=embed(published_url)) as client:
        run, asked = client.runs()[0], {"instruments": ids, "method": view.method}
        sent = from_arrow(client._source.arrow("POST", f"runs/{run.id}/variations", json=asked))
        monkeypatch.delattr("riskwell_shared.encoding.to_arrow")
        handed = client._source.variations(run, ids, view)
    assert (handed.missing, len(handed.variations)) == (sent.missing, len(ids) - 1)
    for name, column in sent.variations.columns().items():
        np.testing.assert_array_equal(getattr(handed.variations, name), column, strict=True)
