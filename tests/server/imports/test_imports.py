import datetime as dt

import pytest

from riskwell import InputError, NotFoundError, Portfolio
from tests.support import world

PRICES = "date,A,B\n2024-01-02,10,20\n2024-01-03,11,\n2024-01-04,12,22\n"
AS_PRICES = {"kind": "price", "currency": "USD"}
BOND = {"id": "B", "type": "bond", "currency": "USD", "curve": "USD.ZERO", "maturity": "2030-01-15", "coupon": "4%"}


def counts(imported):
    return imported.added, imported.changed, imported.unchanged


@pytest.mark.slow
def test_an_import_can_be_repeated_extended_and_corrected(client, write):
    assert counts(client.import_market(write(PRICES), **AS_PRICES)) == (5, 0, 0)
    assert counts(client.import_market(write(PRICES), **AS_PRICES)) == (0, 0, 5)
    before = client.run()
    assert counts(client.import_market(write("date,A\n2023-12-29,8\n2024-01-04,13.2\n"))) == (1, 1, 0)
    assert client.risk(Portfolio({"A": 1}, "USD"), run=client.run().id).unitary_pnl == pytest.approx([0.25, 0.1, 0.2])
    assert client.risk(Portfolio({"A": 1}, "USD"), run=before.id).unitary_pnl == pytest.approx([0.1, 1 / 11])


def test_one_bad_file_stops_the_whole_import(client, write):
    bad = write("date,C\n2024-01-02,1O\n2024-13-01,5\n", "bad.csv")
    with pytest.raises(InputError) as caught:
        client.import_market(write(PRICES), bad, **AS_PRICES)
    assert [(problem.row, problem.column) for problem in caught.value.problems] == [(2, "C"), (3, "date")]
    client.import_market(write("date,B\n2024-01-02,1\n"), kind="price", currency="EUR")
    with pytest.raises(InputError, match="B is stored with currency EUR"):
        client.import_market(write(PRICES), **AS_PRICES)
    assert [series.id for series in client.series()] == ["B"]


def test_a_deleted_series_starts_afresh_and_old_runs_keep_their_rates(client, tmp_path, write):
    world.import_frame(client, tmp_path, world.FX, kind="fx")
    run = client.run()
    client.delete("series", "EURUSD")
    client.import_market(write("date,EURUSD\n2024-06-11,2\n2024-06-12,3\n"), kind="fx")
    assert {series.id: series.first_date for series in client.series()}["EURUSD"] == dt.date(2024, 6, 11)
    assert client.risk(Portfolio({"CASH.EUR": 1}, "USD"), run=run.id).value == pytest.approx(1.08)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Date,USD,JPY,CYP,\n2024-01-03,1.09,156,N/A,\n", {"EURUSD": "fx", "EURJPY": "fx"}),
        ('Date,"1 Mo","10 Yr"\n01/13/2023,4.58,3.49\n', {"USD.UST": "curve"}),
        (
            '"DATE","TIME PERIOD","Spot (YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_5Y)"\n2024-01-03,03 Jan 2024,1.9\n',
            {"EUR.AAA": "curve"},
        ),
    ],
)
def test_known_publishers_need_no_options(empty, write, text, expected):
    empty.import_market(write(text))
    assert {series.id: series.kind for series in empty.series()} == expected


def test_a_bar_keeps_the_date_of_its_own_market(empty, write):
    bars = "Date,Open,High,Low,Close\n2023-08-14 00:00:00+02:00,1,3,1,2\n"
    empty.import_market(write(bars), id="DAX", **AS_PRICES)
    assert empty.series()[0].first_date == dt.date(2023, 8, 14)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PRICES, {}, "Give `kind`"),
        (PRICES, {"kind": "price"}, "Give `currency`"),
        ("date,IG\n2024-01-02,1.5\n", {"kind": "spread"}, "row 2, IG: 1.5 is ambiguous. Give `unit`"),
        ("date,A\n01/02/2024,1\n", AS_PRICES, "day first or month first"),
        ("date,A\n2024-01-02,1\n2024-01-02,2\n", AS_PRICES, "row 3, A: 2024-01-02 has another value in row 2"),
        ("date,A\n2024-01-02,1.2%\n", AS_PRICES, "levels, and not percentages"),
        (
            "date,series,value,currency\n2024-01-02,A,1,EUR\n",
            AS_PRICES,
            "row 2, currency: this quote is in EUR, and its series in USD",
        ),
        ("date,ticker,close\n2024-01-02,A,1\n2024-01-03,B,9\n", AS_PRICES | {"id": "X"}, "several series"),
        ("date,EURUSD\n2024-01-02,0\n", {"kind": "fx"}, "must be positive"),
        ("date,IG,IG:5Y\n2024-01-02,0.01,0.02\n", {"kind": "spread"}, "both with no tenor and by tenor"),
    ],
)
def test_doubtful_market_data_is_refused_with_a_remedy(empty, write, text, options, message):
    with pytest.raises(InputError, match=message):
        empty.import_market(write(text), **options)
    assert empty.series() == []


def test_instruments_are_replaced_by_id_and_can_be_deleted(client):
    first = client.import_instruments([BOND])
    assert counts(first) == (1, 0, 0)
    assert 'there is no series "USD.ZERO" yet' in first.warnings[0]
    assert counts(client.import_instruments([BOND, BOND | {"id": "BRK/B"}])) == (1, 0, 1)
    assert counts(changed := client.import_instruments([BOND | {"coupon": "15%"}])) == (0, 1, 0)
    assert ["keep the old terms" in " ".join(done.warnings) for done in (first, changed)] == [False, True]
    client.delete("instrument", "BRK/B")
    with pytest.raises(NotFoundError):
        client.delete("instrument", "BRK/B")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"coupon": "4.125"}, "row 2, coupon: 4.125 is ambiguous"),
        ({"Spreds": "IG"}, 'Spreds: there is no such column. Did you mean "spread"'),
        ({"type": "bnd"}, 'row 2, type: there is no instrument type "bnd". Did you mean "bond"'),
        ({"strike": 5}, "row 2, strike: this does not apply here"),
        ({"maturity": "2030-02-30"}, "row 2, maturity"),
        ({"price": 99}, "row 2, price_date"),
        ({"id": "B"}, 'row 2, id: "B" is also in row 1'),
        ({"id": "CASH.USD"}, "always means cash"),
    ],
)
def test_one_bad_row_stops_the_import_of_instruments(empty, change, message):
    with pytest.raises(InputError, match=message):
        empty.import_instruments([BOND, BOND | {"id": "C"} | change])
    assert counts(empty.import_instruments([BOND])) == (1, 0, 0)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("USD.ZERO,0.5", "ambiguous"),
        ("ACME,-30", "ambiguous"),
        ("ACME,-120%", "no positive value"),
        ("ACME,", "needed"),
    ],
)
def test_a_shock_that_cannot_be_meant_is_refused(published, write, row, message):
    with pytest.raises(InputError, match=f"row 3, shock: .*{message}"):
        published.import_stress(write(f"scenario,series,shock\nx,PLC,1%\nx,{row}\n"))
