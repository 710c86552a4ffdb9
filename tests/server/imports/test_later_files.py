"""Files that name no currency or are not whole, and what a second import does to the first."""

import pytest
from pytest import approx

from tests.support import funds

desk, market = funds.desk, funds.market

AMERICAN = """Security Identifier,Holding Ticker,Shares/Par Value,MarketValue,Weight,Name
004930103,NEWA,100,5500,50,New A
037833100,NEWB,100,3300,30,New B
594918104,NEWC,100,2200,20,New C
"""
BOND = """Name,Asset Class,ISIN,Quantity,Price,Maturity,Coupon (%),Currency
B,Fixed Income,US004930AA10,100000,{},{},5,USD
"""


def messages(imported, code):
    return " ".join(notice.message for notice in imported.notices if notice.code == code)


def test_a_file_of_cusips_stays_in_dollars_in_a_euro_portfolio(desk):
    fund = desk.load(AMERICAN, "EUR")
    assert fund["New A"]["currency"] == "USD"
    assert fund.report["value"] == approx(11_000 / 1.1)
    assert "taken to be in USD" in fund.said("file-assumption")


def test_shares_with_cusips_are_in_dollars_though_their_values_are_in_euros(desk):
    fund = desk.load(AMERICAN.replace("MarketValue", "MarketValue (EUR)"), "EUR")
    assert fund["New A"]["currency"] == "USD"
    assert fund.report["value"] == approx(11_000)
    assert "taken to be in USD" in fund.said("assumed-term")


@pytest.mark.parametrize(
    ("rows", "said"), [((1, 2, 3), ""), ((1, 2), "sum to 80.0%"), ((1, 2, 3, 1, 2, 3), "sum to 200.0%")]
)
def test_weights_show_a_file_that_is_cut_short_or_doubled(desk, rows, said):
    lines = AMERICAN.splitlines()
    found = desk.load("\n".join(lines[row] for row in (0, *rows))).said("weights-sum")
    assert said in found and bool(said) == bool(found)


def test_a_value_out_of_line_with_its_weight_is_named(desk):
    assert "weight in row 4" in desk.load(AMERICAN.replace("2200", "22000")).said("reconciliation")


def test_an_import_says_that_it_changes_the_proxy_of_another_funds_shares(desk):
    desk.load(AMERICAN)
    assert not messages(desk.load(AMERICAN, name="same").imported, "data-changed")
    assert "proxy changes from INDEX to ACME" in messages(
        desk.load(AMERICAN, name="other", proxy="ACME").imported, "data-changed"
    )


def test_a_bond_that_has_fallen_since_its_first_file_is_named(desk):
    assert not desk.load(BOND.format(99, "2029-06-11")).said("far-price")
    assert "outdated spread" in desk.load(BOND.format(93, "2029-06-11")).said("far-price")


@pytest.mark.slow
def test_a_maturity_that_contradicts_the_stored_terms_is_named(desk):
    desk.load(BOND.format(99, "2029-06-11"))
    assert "another maturity" in desk.load(BOND.format(99, "2039-06-11")).said("assumed-term")


def test_corrected_terms_keep_a_bonds_credit_risk(desk):
    name = desk.load(BOND.format(99, "2029-06-11")).row("B").instrument
    terms = {"id": name, "type": "bond", "currency": "USD", "coupon": "5%", "frequency": 2, "maturity": "2029-06-11"}
    desk.client.import_instruments([terms])
    desk.client.run()
    assert desk.client.report("fund")["coverage"]["proxied"] == 1


def test_a_trade_in_a_share_with_no_quote_takes_the_price_that_it_is_held_at(desk):
    desk.load(AMERICAN)
    assert desk.client.risk("fund").what_if({"NEWA": -100}).value == approx(5500)


def test_a_stake_is_a_share_of_the_whole_fund_with_what_is_left_out(desk):
    fund = desk.load(
        "Ticker,Name,Asset Class,Quantity,Market Value,Currency\nNEWA,A,Equity,10,1000,USD\nW,W,Warrant,10,3000,USD\n"
    )
    assert "25.0% of the gross value" in fund.said("proxy")
