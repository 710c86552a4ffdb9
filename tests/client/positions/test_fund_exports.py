"""The exports of fund houses. The layouts are the publishers', and the figures are made up."""

import json
import math

import pytest
from pytest import approx

from tests.support import funds

DATE, desk, market = funds.DATE, funds.desk, funds.market

ISHARES = """iShares Made-up ETF
Fund Holdings as of,"Jun 12, 2024"
Shares Outstanding,"550,000.00"
\u00a0
Ticker,Name,Sector,Asset Class,Market Value,Notional Value,Quantity,Price,Exchange,Currency,Market Currency
ACME,ACME INC,Industrials,Equity,"100,000.00","100,000.00","1,000.00",100.00,NASDAQ,USD,USD
USD,USD CASH,Cash and/or Derivatives,Cash,"8,000.00","8,000.00","8,000.00",100.00,-,USD,USD
"""
ISHARES_BONDS = """Fund Holdings as of,"Jun 12, 2024"
\u00a0
Name,Sector,Asset Class,Market Value,Par Value,ISIN,Price,Duration,Maturity,Coupon (%),Market Currency
USD CASH,Cash and/or Derivatives,Cash,"8,000.00","8,000.00",-,100,0,-,0,USD
ACME INC,Industrial,Fixed Income,"100,000.00","100,000.00",US004930AA10,100,4.4,"Jun 12, 2029",5,USD
"""
GERMAN = """Fondsposition per,"12.Juni2024"
\u00a0
Emittententicker,Name,Sektor,Anlageklasse,Marktwert,Nominalwert,Nominale,Kurs,Duration,Fälligkeit,Kupon (%),Marktwährung
DBR,GERMANY,Schatzanweisungen,Anleihen,"1.007.315,07",-,"1.000.000,00","100,00","5,25",15.März2030,"3,00",EUR
WERK,WERK AG,Industrie,Anleihen,"504.808,74",-,"500.000,00","98,00","6,20",15.Sept.2031,"4,00",EUR
WERK,WERK AG MTN,Industrie,Anleihen,"190.000,00",-,"200.000,00","95,00","1,40",15.Dez.2025,"0,00",EUR
BANK,LANDESBANK,Mortgage Collateralized,Anleihen,"100.000,00",-,"100.000,00","100,00","3,70",12.Juni2028,"3,00",EUR
EUR,EUR CASH,Cash und/oder Derivate,Geldmarkt,"20.000,00",-,"20.000,00","100,00","0,00",-,"0,00",EUR
RXU4,EURO-BUND SEP 24,Cash und/oder Derivate,Futures,"0,00","262.000,00","2,00","131,00",-,-,-,EUR
BTSU4,SHORT EURO-BTP SEP 24,Cash und/oder Derivate,Futures,"0,00","-105.000,00","-1,00","105,00",-,-,-,EUR
"""
SPDR_BONDS = [
    ["Name", "Identifier", "Weight", "Coupon", "Par Value", "Market Value", "Local Currency", "Maturity"],
    ["US TREASURY N/B 06/29 4", "US91282CAA09", 50, 4, 1_000_000, 1_000_000, "USD", "06/12/2029"],
    ["REPUBLIC SERVICES INC 06/29 5", "US760759AA10", 25, 5, 500_000, 505_000, "USD", "06/12/2029"],
    ["FEDERAL REALTY OP LP 06/29 5", "US313747AA10", 5, 5, 100_000, 101_000, "USD", "06/12/2029"],
    ["TREASURY BILL 12/24 0.00000", "US912797AA11", 10, 0, 200_000, 196_000, "USD", "12/12/2024"],
    ["BIG BANK 06/27 VAR", "US06051GAA11", 5, 6, 100_000, 100_500, "USD", "06/12/2027"],
    ["BUNDESREPUB. DEUTSCHLAND 06/30 3", "DE0001102001", 5, 3, 100_000, 110_000, "EUR", "06/12/2030"],
    ["SSI US GOV MONEY MARKET CLASS", "924QSGII3", 1, 5.28, 20_000.4, 20_004, "USD", "12/31/2030"],
    ["US DOLLAR", "999USDZ92", 1, 0, 25_000, 25_000, "USD", "-"],
]


def spdr(desk, title, rows):
    return desk.load([["Fund Name:", title], ["Holdings:", "As of 12-Jun-2024"], [], *rows])


def test_prices_in_the_funds_currency_become_pence_and_euros(desk):
    fund = desk.load(
        ISHARES
        + 'PLC,PLC PLC,Energy,Equity,"31,250.00","31,250.00","10,000.00",3.13,London Stock Exchange,USD,GBP\n'
        + 'NA,NATIONAL AG,Energy,Equity,"44,000.00","44,000.00","1,000.00",44.00,Xetra,USD,EUR\n'
        + 'EUR,EUR CASH,Cash and/or Derivatives,Cash,"11,000.00","11,000.00","10,000.00",110.00,-,USD,EUR\n'
        + 'XTSLA,BLK CSH FND TREASURY,Cash and/or Derivatives,Money Market,"5,000.00",-,"5,000.00",1.00,-,USD,USD\n'
    )
    assert (fund["PLC"]["price"], fund["PLC"]["currency"]) == (approx(250), "GBP")
    assert (fund["NATIONAL"]["price"], fund["NATIONAL"]["currency"]) == (approx(40), "EUR")
    assert (fund["EUR CASH"]["quantity"], fund["BLK"]["type"]) == (10_000, "cash")
    assert fund.report["value"] == approx(199_250)
    assert str(fund.imported.date) == DATE and not fund.said("reconciliation")


@pytest.mark.parametrize(
    ("row", "lot", "price", "exposure"),
    [
        ("Z U4,FTSE 100 INDEX SEP 24,-,Futures,0,200000.00,2,10000.06,IFLL,USD,GBP", 10, 8000, 200_000),
        ("VGU4,EURO STOXX 50 SEP 24,-,Futures,0,110030.00,2,5000.00,Eurex,USD,EUR", 10, 5000, 110_000),
        ("TPU4,TOPIX INDEX SEP 24,-,Futures,0,-186666.67,-1,18.67,Osaka,USD,JPY", 10_000, 2800, -186_666.67),
        ("ESU4,S&P500 EMINI SEP 24,-,Futures,0,505000.00,2,5050.00,CME,USD,USD", 50, 5050, 505_000),
    ],
)
def test_a_future_has_its_exchanges_lot_whichever_currency_its_price_is_in(desk, row, lot, price, exposure):
    future = desk.load(ISHARES + row)["SEP 24"]
    assert [future[key] for key in ("price_factor", "price", "exposure", "value")] == approx([lot, price, exposure, 0])


def test_a_stored_future_takes_no_converted_price_for_its_own(desk):
    desk.client.import_instruments(
        [{"id": "VGU4", "type": "future", "currency": "EUR", "underlying": "RHEIN", "price_factor": 1000}]
    )
    fund = desk.load(ISHARES + "VGU4,EURO STOXX 50 SEP 24,-,Futures,0,110000.00,2,55.00,Eurex,USD,EUR")
    assert fund["STOXX"]["exposure"] == approx(2 * 1000 * 50 * 1.1)


def test_ultra_low_sulfur_diesel_is_no_ultra_bond(desk):
    fund = desk.load(ISHARES + "HOU4,ULTRA LOW SULFUR DIESEL SEP 24,-,Futures,0,105000,1,2.50,NYMEX,USD,USD")
    assert (fund.row("DIESEL").type, fund.row("DIESEL").terms["price_factor"]) == ("future", 42_000)


@pytest.mark.slow
def test_pounds_sold_forward_gain_when_the_pound_falls(desk):
    fund = desk.load(ISHARES + 'GBP,GBP/USD,-,Forwards,-500.00,-500.00,"-80,000.00",1.00,-,USD,USD')
    assert (fund["GBP/USD"]["value"], fund["GBP/USD"]["exposure"]) == approx((-500, -100_000))
    assert fund.stress("dollar +10%") == approx(100_000 * (1 - 1 / 1.1))


@pytest.mark.slow
def test_a_bond_fund_in_a_fund_of_funds_is_no_bond_and_follows_no_share_index(desk):
    fund = desk.load(ISHARES + "BNDS,ISHARES BOND ETF,Corporates,Fixed Income,45000,45000,1000,45.00,NASDAQ,USD,USD")
    assert fund.row("BOND ETF").type == "fund"
    assert fund.report["coverage"]["uncovered"] == approx(45 / 153)


@pytest.mark.slow
def test_a_bond_that_floats_only_in_its_last_year_has_its_stated_duration(desk):
    names = ["ONE BANK (FXD-FRN)", "TWO BANK FX-FRN MTN", "THIRD BANK FRN"]
    rows = (f'{name},Banking,Fixed Income,100000,100000,-,100,4.4,"Jun 12, 2029",5,USD\n' for name in names)
    fund = desk.load(ISHARES_BONDS + "".join(rows))
    assert [fund[name]["dv01"] for name in names] == approx([-45] * 3, abs=1)


def test_a_floater_has_spread_risk_and_little_rate_risk(desk):
    fund = desk.load(ISHARES_BONDS + 'BIG BANK,Banking,Fixed Income,100000,100000,-,100,0.02,"Jun 12, 2029",5,USD')
    floater = fund["BIG BANK"]
    assert (floater["type"], floater["margin"]) == ("floater", approx(0.01))
    assert -3 < floater["dv01"] < 0 and floater["cs01"] == approx(-44, abs=2)


@pytest.mark.parametrize(("euros", "yen"), [(108.9, 0.66), (99, 99.6)])
def test_foreign_bonds_whose_prices_are_converted_or_not(desk, euros, yen):
    fund = desk.load(
        ISHARES_BONDS
        + f'GERMANY,Treasury,Fixed Income,108900,100000,-,{euros},4.6,"Jun 12, 2029",3,EUR\n'
        + f'JAPAN,Treasury,Fixed Income,66400,10000000,-,{yen},4.9,"Jun 12, 2029",0.5,JPY\n'
    )
    assert [fund.row(name).terms["price"] for name in ("GERMANY", "JAPAN")] == approx([99, 99.6])
    assert fund["GERMANY"]["value"] == approx(108_900)


def test_a_german_bond_fund(desk):
    fund = desk.load(GERMAN, "EUR")
    bund, werk, zero = fund["GERMANY"], fund["WERK AG"], fund["WERK AG MTN"]
    assert [bond["maturity"] for bond in (bund, werk, zero)] == ["2030-03-15", "2031-09-15", "2025-12-15"]
    assert bund["value"] == approx(1e6 * (1 + 0.03 * 89 / 365)) and not bund["cs01"]
    assert werk["value"] == approx(5e5 * (0.98 + 0.04 * 271 / 366))
    assert [zero["dv01"], zero["cs01"]] == approx([-190_000 * 551 / 365 * 1e-4] * 2, rel=1e-3)
    assert fund["LANDESBANK"]["type"] == "bond"
    assert fund.report["reconciliation"]["difference"] == approx(0, abs=0.02)
    # A 3% bond of 8.5 years has a duration of about 7.6, and one of 1.75 years about 1.7.
    assert fund["EURO-BUND"]["dv01"] == approx(-262_000 * 7.6e-4, rel=0.03)
    assert fund["BTP"]["dv01"] == approx(105_000 * 1.72e-4, rel=0.03)


def test_an_spdr_share_fund_has_weights_and_no_values(desk):
    fund = spdr(desk, "SPDR Made-up ETF", [
        ["Name", "Ticker", "Identifier", "SEDOL", "Weight", "Sector", "Shares Held", "Local Currency"],
        ["ACME INC", "ACME", "004930103", "2000011", 50, "-", 1000, "USD"],
        ["NEW CO", "NEWC", "651000103", "2000022", 40, "-", 2000, "USD"],
        ["US DOLLAR", "-", "999USDZ92", "-", 10, "-", 20_000, "USD"],
    ])  # fmt: skip
    assert (fund["NEW CO"]["price"], fund.report["value"]) == approx((40, 200_000))


def test_an_spdr_bond_fund(desk):
    fund = spdr(desk, "SPDR Made-up Bond ETF", SPDR_BONDS)
    assert not fund["N/B"]["cs01"]
    assert fund["BILL"]["dv01"] == approx(-196_000 * 183 / 365 * 1e-4, rel=1e-3)
    assert (fund["BUNDESREPUB"]["price"], fund["BUNDESREPUB"]["currency"]) == (approx(100), "EUR")
    assert fund["REPUBLIC SERVICES"]["cs01"] == approx(-505_000 * 4.5e-4, rel=0.01)
    assert fund["REPUBLIC SERVICES"]["issuer_kind"] == fund["FEDERAL REALTY"]["issuer_kind"] == "corporate"
    assert (fund["MONEY MARKET"]["type"], fund["MONEY MARKET"]["value"]) == ("cash", approx(20_004))
    assert "coupon is variable" in fund.said("approximated")
    assert fund.report["value"] == approx(2_057_504)


def test_the_variable_rates_of_a_floating_rate_fund_float(desk):
    assert spdr(desk, "SPDR Made-up Floating Rate ETF", SPDR_BONDS)["BIG BANK"]["type"] == "floater"


@pytest.mark.slow
def test_a_future_with_a_maturity_is_no_bond(desk):
    future = ["US 10YR NOTE (CBT)SEP24", "ADI2XYZ12", 0, 0, 3, 330_000, "USD", "09/19/2024"]
    held = spdr(desk, "SPDR Made-up Bond ETF", [*SPDR_BONDS, future])["10YR"]
    assert (held["type"], held["value"], held["exposure"]) == ("bond_future", 0, approx(330_000))


@pytest.mark.slow
def test_an_invesco_bond_fund_names_its_bonds_by_their_issuers_tickers(desk):
    fund = desk.load(
        "Fund Ticker,Security Identifier,Holding Ticker,Shares/Par Value,MarketValue,Name,CouponRate,MaturityDate\n"
        'MADE,004930AA1,ACME,"1,000,000","980,000.00",Acme 2029,4.35,06/12/2029\n'
        'MADE,004930AB9,ACME,"500,000","450,000.00",Acme 2031,2.75,12/12/2031\n'
        'MADE,004930202,ACME,"1,000","24,000.00",Acme Preferred,6.5,\n'
        'MADE,825252885,AGPXX,"40,000","40,000.00",Invesco Premier Portfolio,0,12/31/2031\n'
        'MADE,CASHUSD00,-CASH-,"25,000","25,000.00",Cash/Receivables/Payables,0,\n'
    )
    assert [row.type for row in fund.imported.rows] == ["bond", "bond", "equity", "cash", "cash"]
    assert [fund[name]["price"] for name in ("2029", "2031", "Preferred")] == approx([98, 90, 24])
    assert fund.report["value"] == approx(1_519_000)


def test_invescos_future_counts_once_and_its_offset_not_at_all(desk):
    fund = desk.load(
        "Ticker,Company,Share/ Par,% TNA,Class of shares,CUSIP,Market value\n"
        'ACME,Acme Inc,"10,000.00",100%,Common Stock,004930103,"$1,000,000"\n'
        'NQU4,CME E-Mini NASDAQ 100 Index Future,1.00,40%,Index Future,NQU4,"$400,000"\n'
        'NQU4_,CME E-Mini NASDAQ 100 Index Future,-1.00,-40%,Synthetic Cash,--,"-$400,000"\n'
        "\n# as of 2024-06-11\n"
    )
    assert "of 2024-06-11" in fund.said("holdings-date")
    assert (fund.report["value"], fund.report["exposure"]) == approx((1e6, 1.4e6))


def test_ark(desk):
    fund = desk.load(
        'date,fund,company,ticker,cusip,shares,"market value ($)","weight (%)"\n'
        '06/12/2024,MADE,"ACME INC","ACME UQ",004930103,"1,000","$100,000.00",80.00%\n'
        '06/12/2024,MADE,"FAR AWAY LTD",FAR,B290CJ7,"2,000","$20,000.00",16.00%\n'
        '06/12/2024,MADE,"GOLDMAN FS TRSY OBLIG INST 468",,X9USDGSFT,"5,000","$5,000.00",4.00%\n'
        '"Investors should carefully consider the investment objectives and risks before investing."\n'
    )
    assert [row.instrument for row in fund.imported.rows] == ["ACME", "FAR", "X9USDGSFT"]
    assert (fund.report["value"], str(fund.imported.date)) == (approx(125_000), DATE)
    assert "FAR: The file gives it no currency" in fund.said("assumed-term")


def test_a_bank_whose_ticker_is_cash_is_a_share(desk):
    fund = desk.load(
        "SEDOL,Ticker,Holdings name,Shares,Market value*,% of fund*,Market\n"
        '2000011,ACME,Acme Inc.,1000,"$100,000.00 ",66.7,US\n'
        '2420316,CASH,Pathward Financial Inc.,1000,"$50,000.00 ",33.3,US\n'
    )
    assert (fund["Pathward"]["type"], fund["Pathward"]["price"]) == ("equity", approx(50))


@pytest.mark.slow
def test_a_vanguard_bond_fund(desk):
    fund = desk.load(
        "Holdings details\nAs of 06/12/2024\n\n"
        ",SEDOL,HOLDINGS,CUSIP,COUPON,MATURITY DATE,% OF FUNDS*,FACE AMOUNT,MARKET VALUE*\n"
        ',BMW1234,United States Treasury Note/Bond,91282CAA0,4.000%,06/12/2029,80%,"$1,000,000","$990,000.00"\n'
        ',BMW1236,Federal Republic of Germany,---,3.000%,06/12/2030,9%,"$100,000","$110,000.00"\n'
        ',---,Ginnie Mae II Pool,36179WTZ1,3.000%,08/20/2042-12/20/2051,7%,"$100,000","$88,000.00"\n'
        ',BMW1237,Thousands Inc.,004930AA1,3.000%,06/12/2030,2%,"$20","$19,000.00"\n'
        ',---,Vanguard Market Liquidity Fund,CMT001142,5.4%,---,2%,"$200","$20,000.00"\n'
    )
    assert (fund["Treasury"]["value"], fund["Liquidity"]["value"]) == approx((990_000, 20_000))
    assert (fund["Ginnie"]["type"], fund["Ginnie"]["maturity"]) == ("mortgage_bond", "2051-12-20")
    assert "span of dates" in fund.said("file-assumption") and "FACE" not in fund.said("file-assumption")
    assert "BMW1236: The file gives it no currency" in fund.said("assumed-term")
    assert "no face amount" in fund.row("Thousands").reason


def test_vanguards_json_with_a_future_that_is_sold(desk):
    keys = ("name", "bticker", "quantity", "marketVal", "salesPosition", "issueTypeName")
    rows = [
        ("ACME INC", "ACME", 1000.0, 100_000.0, "LONG", "Common Stock"),
        ("S&P500 EMINI FUT  Sep24", "ESU4", 1.0, 250_000.0, "SHORT", "Index Future"),
    ]
    fund = desk.load(json.dumps([{"holdingDetailItem": [dict(zip(keys, row, strict=True)) for row in rows]}]))
    assert (fund.report["value"], fund.stress("prices -20%")) == approx((100_000, 30_000))


def test_a_bill_loses_what_its_days_say(desk):
    bill = 'TREASURY BILL,Cash and/or Derivatives,Cash,98000,100000,US912797AA11,98,0.5,"Dec 12, 2024",0,USD'
    fund = desk.load(ISHARES_BONDS.rpartition("ACME")[0] + bill)
    assert fund.stress("rates +100bp") == approx(98_000 * math.expm1(-0.01 * 183 / 365), rel=1e-3)
    assert fund.stress("spreads +100bp") == 0
