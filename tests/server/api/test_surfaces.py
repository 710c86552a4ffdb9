"""REST, the SDK and the command line agree, and each names an option in its own way."""

import re

import pytest

from riskwell import Client, File, InputError, Portfolio, UncoveredError
from riskwell_server.host import embed
from riskwell_shared.spelling import spelled
from tests.support import asked
from tests.support.processes import riskwell

desk_url, http = asked.desk_url, asked.http
HOLED = [{"instrument": "ACME", "quantity": 1}, {"instrument": "NOSUCH", "quantity": 1}]


@pytest.fixture(scope="module")
def client(desk_url):
    with Client(transport=embed(desk_url)) as opened:
        yield opened


def test_a_report_takes_a_book_by_name_or_whole_or_as_its_keys(http, client):
    book = {"currency": "USD", "positions": [{"instrument": "ACME", "quantity": 5}]}
    whole, keys = (http.post("/v1/reports", json=body).json() for body in ({"book": book}, book))
    assert whole == keys
    assert http.post("/v1/reports", json={"book": "book", "horizon": 10}).json() == client.report("book", horizon=10)
    in_euros = http.post("/v1/reports", json={"book": "book", "currency": "EUR"}).json()
    assert in_euros["value"] == pytest.approx(client.risk("book").value / 1.08)
    for body, column in (
        ({"book": "book"} | book, "positions"),
        ({}, "positions"),
        (book | {"currency": None}, "currency"),
    ):
        assert http.post("/v1/reports", json=body).json()["problems"][0]["column"] == column


@pytest.mark.slow
def test_each_surface_spells_the_remedy_in_its_own_way(http, client, desk_url, write):
    refused = http.post("/v1/reports", json={"currency": "USD", "positions": HOLED}).json()
    assert "give allow_uncovered=true." in refused["detail"]
    assert "--" not in refused["detail"]
    # The first is refused in this process, and the second on the server.
    for ask in (client.report, lambda book: client.reverse_stress(book, 1)):
        with pytest.raises(UncoveredError, match=r"give allow_uncovered=True\."):
            ask(Portfolio(HOLED, "USD"))
    book = write("instrument,quantity\nACME,1\nNOSUCH,1\n"), "--currency", "USD", "--loss", "1"
    done = riskwell("stress", "reverse", *book, status=1, RISKWELL_DATABASE_URL=desk_url)
    assert "give --allow-uncovered." in done.stderr


@pytest.mark.slow
def test_the_command_line_names_the_flag_whose_value_is_wrong(desk_url):
    arguments = "backtest", "book", "--from", "2024-06-05", "--to", "2024-06-03"
    assert riskwell(*arguments, status=1, RISKWELL_DATABASE_URL=desk_url).stderr.startswith(
        "--to: 2024-06-03 is before"
    )


def test_the_remedy_that_the_sdk_gives_for_a_file_works(empty, write):
    path = write("date,A\n01/02/2024,1\n02/02/2024,2\n")
    with pytest.raises(InputError) as refusal:
        empty.import_market(path, kind="price", currency="USD")
    remedy = re.search(r"File\(.*?\)", str(refusal.value))[0]
    assert empty.import_market(eval(remedy, {"File": File, "path": path}), kind="price", currency="USD").added == 2


@pytest.mark.parametrize(
    "text", ['"A --date B" is not in the run.', "Make it with: riskwell run --date 2024-06-12", "A--B and 3 -- 4"]
)
def test_a_users_text_and_a_whole_command_keep_their_dashes(text):
    assert spelled(text, "sdk") == spelled(text, "rest") == text


def test_a_query_name_that_a_route_ignores_gets_a_notice(http):
    answer = http.post("/v1/reports", params={"horizon": 10}, json={"book": "book"})
    (notice,) = (item for item in answer.json()["notices"] if item["code"] == "unused-input")
    assert notice["message"] == answer.headers["Riskwell-Notice"]
    assert '"horizon"' in notice["message"] and "in the body" in notice["message"]
    assert notice["message"] in answer.json()["warnings"]
    assert 'Did you mean "limit"?' in http.get("/v1/runs", params={"limt": 1}).headers["Riskwell-Notice"]
    assert "Riskwell-Notice" not in http.get("/v1/runs", params={"limit": 1}).headers
    assert "Riskwell-Notice" not in http.get("/v1/portfolios/book/var", params={"horizon": 10}).headers
    assert http.get("/v1/runs", params={"é\n\u2603": 1}).status_code == 200


def test_the_notice_reaches_the_result_of_a_job(http):
    body = {"book": "book", "start": "2024-06-10", "end": "2024-06-12"}
    result = asked.finished(http, http.post("/v1/backtests", params={"confidence": 0.95}, json=body))["result"]
    assert result["confidence"] == 0.99
    assert any('does not take "confidence"' in warning for warning in result["warnings"])


def test_jobs_are_listed_with_the_latest_first(client):
    client.backtest("book", "2024-06-10", "2024-06-12")
    latest, *_, first = client.jobs()
    assert (latest.kind, latest.status, first.kind, first.id) == ("backtest", "done", "run", 1)
    assert client.jobs(limit=1) == [latest]


@pytest.mark.slow
def test_the_sdk_makes_and_revokes_tokens_reads_the_audit_log_and_prunes(empty, write):
    assert empty.create_token("desk", "analyst", days=1).token
    empty.revoke_token("desk")
    (token,) = empty.tokens()
    assert (token.role, token.revoked_at is None) == ("analyst", False)
    assert [change.action for change in empty.audit()] == ["DELETE /v1/tokens/desk", "POST /v1/tokens"]
    empty.import_market(write("date,A\n2024-01-02,1\n2024-01-03,2\n2024-01-04,3\n"), kind="price", currency="USD")
    old, _ = empty.run("2024-01-03"), empty.run()
    assert (empty.prune(1, dry_run=True), len(empty.runs())) == ([old.id], 2)
    assert (empty.prune(1), len(empty.runs())) == ([old.id], 1)
