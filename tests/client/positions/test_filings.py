"""Form N-PORT and the Tripartite template, made up."""

import math

import pytest
from pytest import approx

from riskwell import InputError
from tests.support import funds

DATE, desk, market = funds.DATE, funds.desk, funds.market


def tags(**fields):
    return "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())


def holding(title, balance, value, more="", units="NC", category="DIR", currency="USD", **fields):
    own = tags(title=title, balance=balance, units=units, curCd=currency, valUSD=value, assetCat=category, **fields)
    return tags(invstOrSec=own + more)


def derivative(tag, kind, value, inner, balance=1, more="", **options):
    return holding("THE TRADE", balance, value, f'{more}<derivativeInfo><{tag} derivCat="{kind}">{inner}</{tag}>'
                   "</derivativeInfo>", **options)  # fmt: skip


def bond(title, balance, value, kind="Fixed", rate=5, maturity="2029-06-12", default="N", **options):
    debt = tags(debtSec=tags(maturityDt=maturity, couponKind=kind, annualizedRt=rate, isDefault=default))
    return holding(title, balance, value, debt, **{"units": "PA", "category": "DBT"} | options)


def filing(*holdings):
    deposit = holding("A MONEY FUND", 1000, 1000, units="NS", category="STIV")
    facts = tags(genInfo=tags(repPdDate=DATE), fundInfo=tags(netAssets=5e6), invstOrSecs=deposit + "".join(holdings))
    return f'<edgarSubmission xmlns="http://www.sec.gov/edgar/nport">{tags(formData=facts)}</edgarSubmission>'


def legs(fixed, rate, other):
    ends = tags(terminationDt="2029-06-20", notionalAmt=1e6, curCd="USD")
    return f'<fixed{fixed}Desc fixedRt="{rate}" curCd="USD"/><{other}Desc curCd="USD"/>{ends}'


def exchange(bought, amount, sold, paid):
    return tags(amtCurSold=paid, curSold=sold, amtCurPur=amount, curPur=bought, settlementDt="2024-09-12")


def option(side, right, strike, reference, shares=100):
    terms = {"putOrCall": right, "writtenOrPur": side, "descRefInstrmnt": reference, "shareNo": shares}
    return tags(**terms, exercisePrice=strike, expDt="2024-09-12")


def on_share(ticker):
    return tags(otherRefInst=tags(identifiers=f'<ticker value="{ticker}"/>'))


TICKER = tags(identifiers='<ticker value="ACME"/>')


@pytest.mark.parametrize("declared", ['<!ENTITY name "A FUND">', '<!ENTITY name SYSTEM "absent.txt">'])
def test_entities_are_refused(desk, declared):
    with pytest.raises(InputError, match="declares a document type or entities"):
        desk.load(f"<!DOCTYPE edgarSubmission [{declared}]>" + filing(holding("&name;", 1, 1)))


def test_a_bad_number_is_named_with_its_row(desk):
    with pytest.raises(InputError, match=r'row 2, balance: "many" is not a number'):
        desk.load(filing(holding("ACME", "many", 1)))


@pytest.mark.slow
@pytest.mark.parametrize(("balance", "value"), [(-100, -4000), (100, -4000), (100, 4000)])
def test_a_short_share_however_its_filer_signs_it(desk, balance, value):
    fund = desk.load(filing(holding("NEW CO", balance, value, units="NS", category="EC", payoffProfile="Short")))
    assert (fund["NEW CO"]["value"], fund.stress("prices -20%")) == approx((-4000, 800))
    assert fund.report["net_assets"] == 5e6


@pytest.mark.slow
def test_debt(desk):
    fund = desk.load(
        filing(
            bond("IN EUROS", 100_000, 107_800, currency="EUR"),
            bond("FLOATER", 100_000, 100_000, "Floating", 5.5),
            bond("RESETTING", 100_000, 100_000, "Variable"),
            bond("BILL", 100_000, 98_000, "None", 0, "2024-12-12", issuerCat="UST", cusip="912797AA1"),
            bond("SOLD POOL", 100_000, -90_000, category="ABS-MBS", maturity="2054-06-01", payoffProfile="Short"),
            bond("FAILED", 100_000, 5000, default="Y"),
        )
    )
    assert (fund["IN EUROS"]["price"], fund["IN EUROS"]["value"]) == approx((98, 107_800))
    assert fund["FLOATER"]["margin"] == approx(0.015) and abs(fund["FLOATER"]["dv01"]) < 3
    assert "variable" in fund["RESETTING"]["approximation"]
    assert fund["BILL"]["dv01"] == approx(-98_000 * 183 / 365 * 1e-4, rel=1e-3) and not fund["BILL"]["cs01"]
    assert fund["SOLD POOL"]["type"] == "mortgage_bond" and fund["SOLD POOL"]["dv01"] > 0
    assert "default" in fund.row("FAILED").reason


def test_a_long_future_loses_when_rates_rise(desk):
    futures = [
        ("US 10YR NOTE (CBT)SEP24", "USD", "Long", 220_000, -220_000 * 5.9e-4),
        ("U.S. Treasury Bond 10 Year", "USD", "Short", 220_000, 220_000 * 5.9e-4),
        ("US 2YR NOTE (CBT) SEP24", "USD", "Long", 408_000, -408_000 * 1.72e-4),
        ("EURO-BOBL FUTURE SEP24", "EUR", "Short", -232_000, 232_000 * 1.1 * 4.25e-4),
        ("3 MONTH SOFR FUT SEP24", "USD", "Long", 480_000, -50),
    ]
    rows = []
    for name, currency, side, notional, _ in futures:
        inner = tags(payOffProf=side, expDate="2024-09-19", notionalAmt=notional, curCd=currency)
        rows.append(derivative("futrDeriv", "FUT", 300, inner, 2, currency=currency).replace("THE TRADE", name))
    fund = desk.load(filing(*rows))
    for name, *_, dv01 in futures:
        assert (fund[name]["dv01"], fund[name]["value"]) == (approx(dv01, rel=0.03), 0), name


def test_pounds_sold_forward_gain_when_the_pound_falls(desk):
    fund = desk.load(filing(derivative("fwdDeriv", "FWD", 990, exchange("USD", 126_000, "GBP", 100_000))))
    assert fund["TRADE"]["value"] == approx(990)
    assert fund.stress("dollar +10%") == approx(125_000 * math.exp(-0.04 * 92 / 365) * (1 - 1 / 1.1), rel=1e-3)


@pytest.mark.parametrize(("fixed", "floating", "sign"), [("Pmnt", "floatingRec", 1), ("Rec", "floatingPmnt", -1)])
def test_paying_fixed_gains_when_rates_rise(desk, fixed, floating, sign):
    fund = desk.load(filing(derivative("swapDeriv", "SWP", 0, legs(fixed, 4, floating))))
    assert fund["TRADE"]["dv01"] == approx(sign * 450, rel=0.06)


@pytest.mark.parametrize(
    ("fixed", "rate", "other", "sign"),
    [("Pmnt", 1, "otherRec", 1), ("Rec", 1, "otherPmnt", -1), ("Pmnt", 0.01, "otherRec", 1)],
)
def test_protection_bought_gains_when_spreads_widen(desk, fixed, rate, other, sign):
    fund = desk.load(filing(derivative("swapDeriv", "SWP", 0, legs(fixed, rate, other), category="DCR")))
    assert fund["TRADE"]["cs01"] == approx(sign * 440, rel=0.03)
    assert float(fund["TRADE"]["spread"].rstrip("%")) == approx(1, abs=0.06)


@pytest.mark.slow
def test_a_swap_on_a_share_is_not_taken_for_the_share(desk):
    desk.client.import_instruments([{"id": "ACME", "type": "equity", "currency": "USD"}])
    inner = "<otherRecDesc/><floatingPmntDesc/>" + tags(notionalAmt=50_000, curCd="USD")
    fund = desk.load(filing(derivative("swapDeriv", "SWP", 200, inner, 500, TICKER, category="DE")))
    assert fund.row("TRADE").action == "left out" and "notional of 50,000 USD" in fund.said("uncovered")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("balance", "units", "shares", "value"),
    [(-5, "NC", 100, -2000), (5, "NC", 500, 2000), (-500, "NS", 500, -2000)],
)
def test_a_written_put_on_500_shares_however_it_is_filed(desk, balance, units, shares, value):
    inner = option("Written", "Put", 100, on_share("ACME"), shares)
    fund = desk.load(
        filing(derivative("optionSwaptionWarrantDeriv", "OPT", value, inner, balance, units=units, category="DE"))
    )
    assert (fund["TRADE"]["price"], fund["TRADE"]["value"]) == approx((4, -2000))
    # At 80 the put is worth little more than its discounted strike less the share.
    assert fund.stress("prices -20%") == approx(-500 * (100 * math.exp(-0.04 * 92 / 365) - 80 - 4), rel=0.02)


def test_an_option_that_is_left_out_does_not_go_by_its_shares_ticker(desk):
    inner, ticker = option("Written", "Put", 100, on_share("NEWC")), TICKER.replace("ACME", "NEWC")
    fund = desk.load(filing(derivative("optionSwaptionWarrantDeriv", "OPT", -400, inner, -1, ticker, category="DE")))
    assert fund.row("TRADE").instrument == "NEWC (row 2)"


@pytest.mark.parametrize(
    ("side", "amounts", "sign"),
    [("Purchased", ("GBP", 1e5, "USD", 125_000), 1), ("Written", ("USD", -125_000, "GBP", -1e5), -1)],
)
def test_a_call_on_pounds(desk, side, amounts, sign):
    inner = option(side, "Call", 1.25, tags(nestedDerivInfo=tags(fwdDeriv=exchange(*amounts))))
    fund = desk.load(filing(derivative("optionSwaptionWarrantDeriv", "OPT", sign * 2000, inner, category="DFE")))
    assert (fund["TRADE"]["pair"], fund["TRADE"]["quantity"]) == ("GBPUSD", approx(sign * 1e5))
    assert fund.stress("dollar +10%") == approx(-sign * 2000, rel=0.02)


@pytest.mark.parametrize(
    ("side", "right", "sign"), [("Purchased", "Put", 1), ("Written", "Put", -1), ("Purchased", "Call", -1)]
)
def test_a_put_on_a_swap_is_the_right_to_pay_fixed(desk, side, right, sign):
    inner = option(side, right, 4, tags(nestedDerivInfo=tags(swapDeriv=legs("Pmnt", 4, "floatingRec"))))
    fund = desk.load(filing(derivative("optionSwaptionWarrantDeriv", "SWO", 9000, inner)))
    assert fund["TRADE"]["dv01"] == approx(sign * 430 / 2, rel=0.12)
    assert "volatility" in fund.said("approximated")


TEMPLATE = (
    "1_Portfolio_identifying_data,4_Portfolio_currency_(B),5_Net_asset_valuation,6_Valuation_date,12_CIC_code,"
    "14_Identification_code_of_the_instrument,17_Instrument_name,18_Quantity,19_Nominal_amount,20_Contract_size,"
    "21_Quotation_currency_(A),22_Market_valuation_(A),23_Clean_market_valuation_(A),24_Market_valuation_(B),"
    "28_Market_exposure_(B),32_Interest_rate_type,33_Coupon_rate,37_Coupon_margin,38_Coupon_frequency,39_Maturity_date,"
    "61_Strike_price,63_Effective_date,68_Identification_code_of_the_underlying_asset"
)


def template(*rows):
    cash = "XT72,C,Pounds,,,,GBP,880,880,1000,1000,,,,,,,,"
    return "\n".join([TEMPLATE, *(f"FUND,EUR,2000000,{DATE},{row}" for row in (cash, *rows))])


def test_the_templates_securities(desk):
    fund = desk.load(
        template(
            "US21,US004930AA10,Dollars,,110000,,USD,107800,107800,98000,98000,Fixed,5,,2,2029-06-12,,,",
            "DE21,DE000A1AAAA1,Floater,,100000,,EUR,100000,100000,100000,100000,Floating,3.8,0.8,4,2027-06-12,,,",
            "DE21,DE000A1AAAB9,Resetting,,100000,,EUR,99000,99000,99000,99000,Variable,4,,1,2030-06-12,,,",
            "DE31,DE000A1AAAC7,Share,100,,,EUR,4000,4000,4000,4000,,,,,,,,",
        ),
        "EUR",
    )
    assert [fund[name]["price"] for name in ("Dollars", "Floater", "Share")] == approx([98, 100, 40])
    assert (fund["Pounds"]["quantity"], fund["Floater"]["margin"]) == approx((880, 0.008))
    assert "variable" in fund["Resetting"]["approximation"]
    assert (fund.report["value"], fund.report["net_assets"]) == approx((302_000, 2e6))


@pytest.mark.slow
def test_the_templates_contracts(desk):
    fund = desk.load(
        template(
            "XTE2,F1,Forward,,-88000,,GBP,-88000,,-100000,,,,,,2024-09-12,,,",
            "XTE2,F2,Forward,,100200,,EUR,100200,,100200,,,,,,2024-09-12,,,",
            "XTD1,S,Payer,,1000000,,EUR,0,,0,-1000000,Fixed,3,,1,2029-06-14,,2024-06-14,",
            "XTD1,S,Payer,,-1000000,,EUR,0,,0,1000000,Floating,3,,2,2029-06-14,,2024-06-14,",
            "DEA1,FESX,Index future,2,,10,EUR,0,,0,-100000,,,,,2024-09-20,,,",
            "DEB1,O,Written call,3,,100,EUR,-600,,-600,-7500,,,,,2024-09-20,50,,RHEIN",
            "XTF1,D,Protection,,1000000,,EUR,500,,500,,,1,,4,2029-06-20,,,",
        ),
        "EUR",
    )
    assert (fund["Forward"]["pair"], fund["Forward"]["quantity"]) == ("GBPEUR", -88_000)
    assert fund["Forward"]["value"] == approx(200)
    assert fund["Payer"]["dv01"] == approx(470, rel=0.03)
    assert (fund["Index future"]["exposure"], fund["Written call"]["value"]) == approx((-100_000, -600))
    assert "which side" in fund.row("Protection").reason


def test_two_share_classes_in_one_template_are_refused(desk):
    text = template("DE31,DE000A1AAAC7,Share,100,,,EUR,4000,4000,4000,4000,,,,,,,,")
    with pytest.raises(InputError, match="several portfolios"):
        desk.load(text.replace("\nFUND", "\nOTHER", 1), "EUR")
