"""Which stored instrument a row of a holdings file means, and what an import may and may not store."""

import pytest
from pytest import approx

from riskwell import InputError
from tests.support import funds

desk, market = funds.desk, funds.market

SHARE = {"type": "equity", "currency": "USD", "underlying": "ACME"}
FUND = """Fund Holdings as of,"Jun 11, 2024"

Ticker,Name,Asset Class,Market Value,Notional Value,Quantity,Price,ISIN,Maturity,Coupon (%),Market Currency
ACME,ACME INC,Equity,10000,-,100,100,-,-,-,USD
NEWC,NEW AG,Equity,4400,-,100,44,-,-,-,EUR
ACME,ACME 2029,Fixed Income,99000,-,100000,99,US004930AA10,2029-06-11,5,USD
ACME,ACME 2031,Fixed Income,95000,-,100000,95,-,2031-06-11,4,USD
VGU4,EURO STOXX 50 SEP 24,Futures,0,55000,1,5500,-,-,-,EUR
TYU4,US 10YR NOTE SEP 24,Futures,0,110000,1,110,-,-,-,USD
GBP,GBP/USD,Forwards,50,50,-10000,1,-,-,-,USD
XTSLA,BLK CSH FND,Money Market,5000,-,5000,1,-,-,-,USD
USD,USD CASH,Cash,8000,-,8000,100,-,-,-,USD
"""


def terms(desk):
    return [line for line in desk.stored() if line.startswith('INSERT INTO "instruments"')]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stored", "column", "code"),
    [
        ({"isin": "US0049301031"}, "ISIN", "US0049301031"),
        ({"isin": "US0049301031"}, "CUSIP", "004930103"),
        ({"isin": "US0049301031"}, "CUSIP", "4930103"),
        ({"cusip": "004930103"}, "ISIN", "US0049301031"),
        ({"sedol": "B290CJ7"}, "SEDOL", "b290cj7"),
        ({"isin": "GB00B290CJ71"}, "SEDOL", "B290CJ7"),
    ],
)
def test_a_code_goes_before_a_ticker(desk, stored, column, code):
    desk.client.import_instruments([SHARE | {"id": "OURS"} | stored, SHARE | {"id": "TICK"}])
    (row,) = desk.load(f"Ticker,{column},Quantity\nTICK,{code},10\n").imported.rows
    assert (row.instrument, row.action) == ("OURS", "matched")


def test_an_exchange_tells_two_of_one_ticker_apart(desk):
    listings = {"FRENCH": "Euronext Paris", "SPANISH": "Bolsa de Madrid"}
    share = {"type": "equity", "currency": "EUR", "underlying": "RHEIN", "ticker": "SAN"}
    desk.client.import_instruments([share | {"id": name, "exchange": where} for name, where in listings.items()])
    rows = desk.load("Ticker,Exchange,Quantity\nSAN,XMAD,10\nSAN,Nyse Euronext - Euronext Paris,5\n").imported.rows
    assert [row.instrument for row in rows] == ["SPANISH", "FRENCH"]

    before = desk.stored()
    with pytest.raises(InputError, match=r'row 3, instrument: "SAN" could be FRENCH.* SPANISH\. Give the row an ISIN'):
        desk.load("Ticker,Quantity,Price\nNEWC,1,10\nSAN,10,50\n", name="other")
    assert desk.stored() == before


def test_a_ticker_with_another_isin_or_currency_is_kept_apart(desk):
    desk.client.import_instruments([SHARE | {"id": "ACME", "isin": "US0049301031"}])
    fund = desk.load("Ticker,Name,ISIN,Currency,Quantity,Price\nACME,ACME AG,DE000A1AAAC7,EUR,10,20\n")
    assert (fund["ACME"]["instrument"], fund["ACME"]["value"]) == ("DE000A1AAAC7", approx(220))
    assert "kept apart" in fund.said("ambiguous-id")


def test_a_ticker_of_another_market_does_not_take_the_dollar_series(desk):
    fund = desk.load("Ticker,Shares,Market Value\nACME FP,100,2200\nACME UN,100,10000\n")
    assert [row.instrument for row in fund.imported.rows] == ["ACME FP", "ACME"]
    assert (fund["ACME FP"]["currency"], fund["ACME FP"]["price"]) == ("EUR", approx(20))


def test_a_stored_bond_keeps_its_terms_and_takes_the_files_price(desk):
    bond = {"type": "bond", "currency": "USD", "coupon": "6%", "maturity": "2029-06-12", "isin": "US004930AA10"}
    desk.client.import_instruments([bond | {"id": "OURS", "curve": "USD.GOV"}])
    before = terms(desk)
    fund = desk.load(FUND)
    assert before and set(before) < set(terms(desk))
    assert (fund["ACME 2029"]["instrument"], fund["ACME 2029"]["value"]) == ("OURS", approx(99_000))


def test_the_same_file_again_changes_no_terms_and_no_figures(desk):
    first = desk.load(FUND).report
    before = terms(desk)
    again = desk.load(FUND)
    assert terms(desk) == before and {row.action for row in again.imported.rows} == {"matched"}
    assert all(again.report[key] == first[key] for key in ("value", "var", "stress", "coverage", "positions"))


@pytest.mark.slow
def test_the_next_days_file_changes_no_terms_and_gives_its_own_sizes_and_prices(desk):
    first = desk.load(FUND)
    before, value = terms(desk), first.report["value"]
    moved = FUND.replace("Jun 11", "Jun 12").replace("95000,-,100000,95", "94000,-,100000,94")
    second = desk.load(moved.replace("4400,-,100,44", "11000,-,200,55").replace("55000,1,5500", "112200,2,5610"))
    assert terms(desk) == before
    assert [row.instrument for row in second.imported.rows] == [row.instrument for row in first.imported.rows]
    assert second.report["value"] == approx(value - 1000 + 6600)
    assert second["STOXX"]["exposure"] == approx(112_200)


def test_a_presumed_currency_is_said_at_every_import(desk):
    for _ in range(2):
        fund = desk.load("Ticker,Name,Shares,Market Value\nFAR,FAR AWAY LTD,100,2000\n")
        assert "FAR: The file gives it no currency" in fund.said("assumed-term")


def test_a_dry_run_stores_nothing_and_shows_what_the_import_gives(desk):
    before = desk.stored()
    dry = desk.load(FUND, dry_run=True).imported
    assert desk.stored() == before
    real = desk.load(FUND).imported
    assert (dry.rows, dry.value, dry.coverage) == (real.rows, real.value, real.coverage)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2031-06-11", "2031-06-31", r'row 7, Maturity: "2031-06-31" is not a date\. Write it like'),
        ("2031-06-11,4,", "2031-06-11,four,", r'row 7, Coupon \(%\): "four" is not a number'),
        ("4400,-,100,", "4400,-,many,", r'row 5, quantity: "many" is not a number'),
    ],
)
def test_a_cell_that_cannot_be_read_is_named_and_nothing_is_stored(desk, old, new, message):
    before = desk.stored()
    with pytest.raises(InputError, match=message):
        desk.load(FUND.replace(old, new))
    assert desk.stored() == before


def test_a_class_such_as_currency_does_not_turn_a_stored_instrument_into_cash(empty, write):
    empty.import_instruments([{"id": "HEDGE"} | SHARE])
    done = empty.import_holdings(
        write("instrument,quantity,asset_class\nHEDGE,5000,currency\nUSD,10,cash\n"), "F", "USD"
    )
    assert [row.instrument for row in done.rows] == ["HEDGE", "CASH.USD"]
