"""The live workbook as it is written. `test_libreoffice.py` calculates it."""

import io
import re
import zipfile

import openpyxl
import pytest

from riskwell import InputError, Portfolio, ShortHistoryError
from tests.support import world
from tests.support.office import live_workbook, named
from tests.support.processes import riskwell

EXCEL_2007 = "IF AND OR NOT NA ISNUMBER ISERROR EXACT INDEX MATCH ROW COUNTA SUM SUMPRODUCT MAX MIN SMALL ROUND ROUNDUP"
EXCEL_2007 += " STDEV AVERAGE NORMSINV NORMDIST"
"""None of them is volatile."""


def cells(workbook):
    return [cell for sheet in workbook for row in sheet.iter_rows() for cell in row if cell.value is not None]


def test_a_viewer_that_does_not_calculate_shows_the_sdks_figures(desk, tmp_path):
    risk = desk.risk("My fund", horizon=10)
    risk.to_workbook(path := tmp_path / "live.xlsx", 0.975)
    workbook = openpyxl.load_workbook(path, data_only=True)
    shown = [named(workbook, name).value for name in ("Value_at_risk", "Expected_shortfall", "Portfolio_value")]
    assert shown == [risk.var(0.975), risk.es(0.975), risk.value]
    rows = workbook["P&L"].iter_rows(min_row=5, values_only=True)
    assert {row[0].date(): row[2] for row in rows if row[1]} == dict(zip(risk.dates, risk.pnl, strict=True))


@pytest.mark.slow
def test_trades_that_are_tried_and_later_moves_are_in_the_workbook(desk):
    risk = desk.risk("My fund", later={"2024-06-13": {"ACME": -0.5}}).what_if({"NEWCO": 100})
    workbook = openpyxl.load_workbook(io.BytesIO(live_workbook(risk, 0.9)), data_only=True)
    header, *rows = workbook["Scenarios"].iter_rows(min_row=4, values_only=True)
    assert (header[-1].date(), rows[-1][0]) == (risk.dates[-1], "NEWCO")
    assert sum(row[6] * row[-1] for row in rows) == pytest.approx(risk.pnl[-1], rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["historical", "age-weighted", "parametric"])
def test_formulas_are_short_plain_and_old(desk, method):
    data = live_workbook(desk.risk("My fund", method=method))
    formulas = [cell.value for cell in cells(openpyxl.load_workbook(io.BytesIO(data))) if cell.data_type == "f"]
    assert {type(formula) for formula in formulas} == {str}, "an array formula"
    assert max(map(len, formulas)) < 1000
    assert {name for formula in formulas for name in re.findall(r"([\w.]+)\(", formula)} <= set(EXCEL_2007.split())
    assert not [name for name in zipfile.ZipFile(io.BytesIO(data)).namelist() if re.search("vba|external|meta", name)]


def test_a_users_text_is_never_a_formula_or_a_link(desk):
    tags = {"=head": "=1+1", "site": "https://example.org", "array": "{=1+1}"}
    book = Portfolio([{"instrument": "ACME", "quantity": 1} | tags], "USD", name="=name")
    found = cells(openpyxl.load_workbook(io.BytesIO(live_workbook(desk.risk(book)))))
    assert {"=head", *tags.values(), "=name: live risk", "=crash"} <= {c.value for c in found if c.data_type == "s"}
    assert not [cell for cell in found if cell.hyperlink or (cell.data_type == "f" and "crash" in cell.value)]


def test_what_is_left_out_and_every_warning_are_on_the_first_sheet(desk):
    book = Portfolio({"ACME": 100, "NOTE": 5, "AKME": 1}, "USD")
    risk, stress = desk.risk(book, allow_uncovered=True), desk.stress(book, allow_uncovered=True)
    texts = [cell.value for cell in openpyxl.load_workbook(io.BytesIO(live_workbook(risk)))["Summary"]["A"]]
    assert texts[3].startswith("Not in these figures: 1 of the instruments.")
    assert {*risk.warnings, *stress.warnings} <= set(texts)
    assert [text for text in texts if text and text.startswith("NOTE: No stress price")]


def test_what_formulas_do_not_reproduce_is_refused(desk, tmp_path):
    for options in ({"method": "monte-carlo", "trials": 1024}, {"method": "parametric", "cornish_fisher": True}):
        with pytest.raises(InputError, match="do not reproduce"):
            desk.risk("My fund", **options).to_workbook(tmp_path / "live.xlsx")
    with pytest.raises(ShortHistoryError, match="NEWCO"):
        desk.risk("young").to_workbook(tmp_path / "live.xlsx")
    with pytest.raises(InputError, match=r"room for 1,7\d\d positions, and this book has 2,000"):
        live_workbook(desk.risk(Portfolio([{"instrument": "ACME", "quantity": 1}] * 2000, "USD")))
    with pytest.raises(InputError, match="cannot be written"):
        desk.risk("My fund").to_workbook(tmp_path / "absent/live.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_command_takes_a_books_flags_and_keeps_its_input(desk, write, tmp_path):
    file, there = write("instrument,weight\nACME,60%\nPLC,40%\n"), {"RISKWELL_DATABASE_URL": desk.url}
    flags = ["--currency", "EUR", "--total", 5000, "--fx", "EURUSD=1.1", "--horizon", "2w", "--confidence", 0.95]
    done = riskwell("workbook", file, *flags, "--output", path := tmp_path / "live.xlsx", **there)
    risk = desk.risk(Portfolio.read(file, "EUR", total=5000, fx={"EURUSD": 1.1}), horizon=10)
    assert named(openpyxl.load_workbook(path, data_only=True), "Value_at_risk").value == risk.var(0.95)
    assert risk.warnings[0] in done.stderr
    own = openpyxl.Workbook()
    for row in [("instrument", "quantity"), *world.BOOK.items()]:
        own.active.append(row)
    own.save(path)
    refused = riskwell("workbook", path, "--currency", "EUR", "--output", path, status=1, **there)
    assert "is an input" in refused.stderr
