"""What the routes for spreadsheets answer."""

import csv
import io

import httpx
import openpyxl
import pytest

from riskwell_server.host import embed
from tests.support.office import named


@pytest.fixture(scope="module")
def get(desk):
    with httpx.Client(transport=embed(desk.url), base_url="http://localhost/v1/portfolios") as http:
        yield lambda path, **query: http.get(path, params=query)


def table(answer):
    assert answer.headers["Content-Type"] == "text/csv; charset=utf-8"
    return list(csv.DictReader(io.StringIO(answer.text)))


def test_each_number_is_the_reports(desk, get):
    report = desk.report("My fund", horizon=10, confidence=0.95)
    for measure in ("var", "es"):
        assert float(get(f"My fund/{measure}", horizon="2w", confidence=0.95).text) == report[measure]
    assert float(get("My fund/value").text) == report["value"]
    assert float(get("My fund/stress", scenario="=crash").text) == report["stress"]["=crash"] != 0
    assert float(get("=odd/liquidity", condition="thin").text) == desk.liquidity("=odd")["thin"] > 0


def test_a_partial_figure_is_given_only_where_it_is_asked_for(desk, get):
    for path, query, reason in [
        ("gappy/value", {}, "AKME"),
        ("gappy/stress", {"scenario": "=crash"}, "AKME"),
        ("uploaded/stress", {"scenario": "=crash"}, "NOTE: No stress price"),
        ("uploaded/liquidity", {"condition": "thin"}, "NOTE: No liquidity cost"),
    ]:
        refused = get(path, **query)
        assert refused.status_code == 422
        assert reason in refused.json()["detail"]
        assert float(get(path, allow_uncovered=True, **query).text)
    for query, expected in [({}, ""), ({"allow_uncovered": True}, repr(desk.stress("uploaded")["=crash"]))]:
        (row,) = (row for row in table(get("uploaded/stress.csv", **query)) if row["scenario"] == "'=crash")
        assert row["pnl"] == expected
        assert "NOTE: No stress price" in row["warning"]
    assert table(get("gappy/summary.csv", allow_uncovered=True))[0]["uncovered"] == "1"


def test_a_wrong_name_or_option_is_an_error(get):
    assert "flight to quality, =crash" in get("My fund/stress", scenario="crash").json()["detail"]
    for answer in (get("My fund/stress"), get("My fund/value", horizon=10), get("My fund/pnl.csv", limit=0)):
        assert answer.status_code == 422
    assert get("nobody/history.csv").status_code == 404


def test_the_cell_beside_a_number_has_its_warnings_or_why_it_is_refused(desk, get):
    warnings = desk.report("uploaded")["warnings"]
    assert get("uploaded/warnings").text.splitlines() == [f"Warnings: {len(warnings)}.", *warnings]
    assert [row["warning"] for row in table(get("uploaded/warnings.csv"))] == warnings
    assert get("gappy/warnings").text.startswith("Refused: gappy row 2")
    refusal, *rest = get("young/warnings").text.splitlines()
    assert refusal.startswith("Refused: A confidence of 99% needs 100 scenarios")
    assert set(rest) >= set(desk.stress("young").warnings) != set()


def test_only_the_text_for_a_cell_is_ever_cut_and_it_says_so(desk, get):
    text, whole = (get(f"long/{ending}", allow_uncovered=True) for ending in ("warnings", "warnings.csv"))
    assert len(text.text) == 32_767 < len(whole.text)
    assert text.text.endswith("warnings.csv has them all.")
    assert len(table(whole)) == len(desk.report("long", allow_uncovered=True)["warnings"]) > 400


def test_pages_add_up_to_the_whole_and_each_has_the_headings(desk, get):
    pages = [get("My fund/pnl.csv", horizon=10, limit=400, offset=offset) for offset in (0, 400, 800)]
    expected = desk.report("My fund", horizon=10, detail=True)["pnl"]
    assert {row["date"]: float(row["pnl"]) for page in pages for row in table(page)} == expected
    assert (pages[2].text, pages[2].headers["X-Total-Count"]) == ("date,pnl\n", str(len(expected)))


def test_the_tables_are_the_reports_and_the_historys(desk, get):
    report = desk.report("My fund")
    (summary,), (history,) = table(get("My fund/summary.csv")), table(get("My fund/history.csv"))
    assert float(summary["var"]) == report["var"] == pytest.approx(float(history["var"]), rel=1e-12)
    assert (summary["positions"], summary["warnings"]) == ("8", str(len(report["warnings"])))
    assert report["warnings"][-1] in history["warnings"]
    shares = [(row["instrument"], float(row["es_contribution"])) for row in table(get("My fund/positions.csv"))]
    assert shares == [(row["instrument"], row["es_contribution"]) for row in report["positions"]]
    costs = table(get("My fund/liquidity.csv", allow_uncovered=True))
    assert {row["condition"]: float(row["cost"]) for row in costs} == report["liquidity"]
    states = table(get("=odd/pnl.csv", method="scenario"))
    assert sum(float(row.get("probability", 1 / len(states))) for row in states if row["trial"]) == pytest.approx(1)


def test_a_users_text_is_never_a_formula(get):
    (row,) = table(get("=odd/positions.csv"))
    assert (row["desk"], row["type (tag)"], row["type"]) == ("'=1+1", "'@x", "equity")
    assert table(get("=odd/summary.csv"))[0]["portfolio"] == "'=odd"


@pytest.mark.slow
def test_the_workbook_is_a_download_with_the_options_asked_for(desk, get):
    answer = get("My fund/workbook", horizon=10, confidence=0.975)
    assert answer.headers["Content-Disposition"] == "attachment; filename*=UTF-8''My%20fund%202024-06-12.xlsx"
    workbook = openpyxl.load_workbook(io.BytesIO(answer.content), data_only=True)
    assert named(workbook, "Expected_shortfall").value == desk.risk("My fund", horizon=10).es(0.975)
    assert "do not reproduce pca" in get("My fund/workbook", method="pca").json()["detail"]
