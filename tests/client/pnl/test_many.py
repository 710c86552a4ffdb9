"""A matrix of portfolios gives what each gives on its own."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse

from riskwell import Client, InputError, Portfolio, RiskwellError, ShortHistoryError, UncoveredError
from riskwell.aggregate import alike, holdings, scenarios
from riskwell.measures import sums
from riskwell_server.host import embed
from tests.client.aggregate.test_calendars import PRICES, RATES, on
from tests.support.messy import WEEKDAYS, import_prices, walk
from tests.support.world import import_frame

TERMS = """id,type,currency,underlying,strike,expiry,right,vol,curve,aliases
CALL,option,USD,FULL,100,2024-12-20,call,VOL,USD.OIS,
SOON,option,USD,FULL,101,2024-07-03,put,VOL,USD.OIS,
SPENT,option,USD,FULL,900,2024-03-15,call,VOL,USD.OIS,
FULL,equity,USD,,,,,,,ALSO-FULL
"""
USUAL = ["FULL", "TWIN", "SHARE", "FILLED", "COIN", "CASH.EUR", "CALL", "SOON", "ALSO-FULL", "FULL"]
ODD = [*PRICES, "CASH.RUB", "CASH.ISK", "CASH.USD", "SPENT", "NOWHERE", "FUND"]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("many")
    with Client(transport=embed(f"sqlite:///{folder}/many.db")) as client:
        import_prices(client, folder, **PRICES)
        import_frame(client, folder, pd.DataFrame(RATES), kind="fx")
        curve = pd.DataFrame({"1Y": 3.0, "5Y": 3.5}, WEEKDAYS)
        import_frame(client, folder, curve, kind="curve", id="USD.OIS", currency="USD", unit="percent")
        import_frame(client, folder, pd.DataFrame({"VOL": walk(20, last=25)}), kind="vol", unit="percent")
        (folder / "terms.csv").write_text(TERMS)
        client.import_instruments(folder / "terms.csv")
        client.save_portfolio("FUND", Portfolio({"FULL": 3, "SHARE": 2}, "USD"))
        client.run()
        yield client


def drawn(count):
    """Positions of every size from negligible to dominant. The first row is empty."""
    random, shape = np.random.default_rng(count), (count, len(USUAL) + len(ODD))
    is_held = random.random(shape) < [0.4] * len(USUAL) + [0.05] * len(ODD)
    cells = random.normal(size=shape) * 10.0 ** random.choice([-2, 2, 4], shape) * is_held
    cells[0] = 0
    return pd.DataFrame(np.vstack([cells, 2 * cells]), [f"P{row}" for row in range(2 * count)], [*USUAL, *ODD])


def book(row, currency):
    positions = [{"instrument": name, "quantity": size} for name, size in row.items() if size]
    return Portfolio(positions or {"FULL": 0}, currency, name=row.name)


def agree(desk, frame, currency="USD", **options):
    options |= {"allow_uncovered": True, "allow_short_history": True}
    alone, refused = {}, []
    for name, row in frame.iterrows():
        try:
            (risk := desk.risk(book(row, currency), **options)).var()
            alone[name] = risk
        except RiskwellError as error:
            refused.append((name, type(error)))
    assert len(alone) > len(frame) / 2
    for name, kind in refused:
        with pytest.raises(kind):
            desk.risk_many(frame.loc[[*list(alone)[:3], name]], currency=currency, **options).var()
    risks = desk.risk_many(frame.loc[list(alone)], currency=currency, **options)
    var, es, notices = risks.var(), risks.es(), risks.notices
    assert risks.uncovered == {name: risk.uncovered for name, risk in alone.items() if risk.uncovered}
    for name, risk in alone.items():
        assert (var[name], es[name]) == pytest.approx((risk.var(), risk.es()), rel=1e-12, abs=1e-9), name
        assert risks[name].dates == risk.dates
        if frame.loc[name].any():
            assert notices.get(name, []) == risk.notices, name


def test_odd_portfolios_agree(desk):
    agree(desk, drawn(5))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"currency": "EUR", "lookback": 300},
        {"calendar": "common"},
        {"horizon": 10},
        {"horizon": 5, "scaling": "reprice", "calendar": "common"},
        {"method": "filtered"},
        {"method": "age-weighted"},
        {"method": "parametric", "weekly": True},
        {"method": "parametric", "cornish_fisher": True},
        {"stressed": "2022-01-03"},
    ],
    ids=str,
)
def test_they_agree_under_each_option(desk, options):
    agree(desk, drawn(8 + len(str(options)) % 7), **options)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"stressed": "worst"}, {"method": "monte-carlo", "trials": 2000}], ids=str)
def test_they_agree_where_no_scenarios_are_shared(desk, options):
    agree(desk, drawn(3)[["FULL", "SHARE", "CALL", "CASH.EUR"]], **options)


@pytest.mark.slow
@pytest.mark.parametrize("has_numba", [True, False])
def test_they_agree_as_large_work(desk, monkeypatch, has_numba):
    for module, name in (sums, "COMPILED_FROM"), (scenarios, "COMPILED_FROM"), (alike, "_FEW_KINDS"):
        monkeypatch.setattr(module, name, 0)
    monkeypatch.setattr(sums, "_DENSE", 9)
    monkeypatch.setattr(sums, "_PORTFOLIOS_AT_ONCE", 7)
    if not has_numba:
        monkeypatch.setitem(sys.modules, "riskwell.measures.compiled", None)
    monkeypatch.setattr(sums, "_kernels", sums._kernels.__wrapped__)
    assert bool(sums._kernels()) == has_numba
    cells = np.asfortranarray(drawn(15))
    found, expected = sums.Ragged.of(cells), sparse.csr_array(cells)
    assert all(map(np.array_equal, found, (expected.indptr, expected.indices, expected.data)))
    agree(desk, drawn(9), calendar="common")
    books = [
        Portfolio(dict.fromkeys(USUAL, 5), "USD"),
        Portfolio([{"instrument": "FULL", "quantity": 1, "price": 99}], "USD"),
    ]
    for risk, one in zip(desk.risk_many(books), books, strict=True):
        assert risk.pnl == pytest.approx(desk.risk(one).pnl, rel=1e-12, abs=1e-9)


def test_each_form_gives_the_figures_of_pandas(desk):
    cells, names = np.array([[100, 0, 0], [-30, 0, 70], [0, 0, 0]]), ["FULL", "NOWHERE", "TWIN-FILLED"]
    losses = np.array([-np.sort(on(WEEKDAYS, {"FULL": a, "TWIN-FILLED": b})) for a, _, b in cells])
    size = losses.shape[1] / 100
    es = (losses[:, :5].sum(axis=1) + (size - 5) * losses[:, 5]) / size
    frame = pd.DataFrame(cells, columns=names)
    frames = [
        frame,
        frame.astype("Int64"),
        frame.astype(pd.SparseDtype(float, 0)),
        pl.DataFrame(cells, names, orient="row"),
    ]
    arrays = [cells, cells.tolist(), np.asfortranarray(cells), sparse.csc_array(cells), sparse.coo_matrix(cells)]
    for given, instruments in [*((one, None) for one in frames), *((one, names) for one in arrays)]:
        risks = desk.risk_many(given, currency="usd", instruments=instruments)
        assert list(risks) == [0, 1, 2]
        assert np.array([risks.var(), risks.es()]) == pytest.approx(np.array([losses[:, 5], es]), abs=1e-4)
    assert risks.var(interpolate=True) == pytest.approx(np.quantile(losses, 0.99, axis=1), abs=1e-4)
    assert desk.risk_many(frame[:0], currency="USD").var().empty


def test_portfolios_with_one_calendar_make_no_objects(desk, monkeypatch):
    made, make = [], holdings.Holdings.__init__
    monkeypatch.setattr(holdings.Holdings, "__init__", lambda *given: made.append(make(*given)))
    cells = np.random.default_rng(0).uniform(50, 100, (600, 4))
    names = ["ALSO-FULL", "SHARE", "SPENT", "NOWHERE"]
    var = desk.risk_many(cells, currency="EUR", instruments=names, allow_uncovered=True).var()
    assert len(made) == 2
    assert var[-1] == pytest.approx(desk.risk(Portfolio({"FULL": cells[-1, 0], "SHARE": cells[-1, 1]}, "EUR")).var())


def test_what_is_left_out_or_short_is_refused_or_shown(desk):
    frame = pd.DataFrame({"FULL": [1, 2, 3], "NOWHERE": [0, 5, 0]}, ["a", "b", "c"])
    with pytest.raises(UncoveredError, match=r"(?s)^b .*NOWHERE.*allow_uncovered=True"):
        desk.risk_many(frame, currency="USD")
    risks = desk.risk_many(frame, currency="USD", allow_uncovered=True)
    assert risks.uncovered == {"b": ["NOWHERE"]} and list(risks.warnings) == ["b"]
    assert "3 portfolios, 1 with instruments left out, see their warnings" in repr(risks)
    assert risks.to_pandas()["warnings"].tolist() == [0, 2, 0]
    with pytest.raises(ShortHistoryError, match="and a has"):
        risks.var(0.9999)
    short = desk.risk_many(frame[["FULL"]], currency="USD", allow_short_history=True)
    assert not short.notices
    short.es(0.9999)
    assert [notices[0].code for notices in short.notices.values()] == ["short-history"] * 3


@pytest.mark.parametrize(
    ("given", "keywords", "message"),
    [
        (pd.DataFrame({"FULL": [1, np.nan]}, ["a", "b"]), {}, r"row 2, FULL: the quantity of b is missing.*fillna"),
        (pd.DataFrame({"FULL": [1, None]}, dtype="Int64"), {}, "is missing"),
        (np.ma.masked_equal([[1, 2]], 2), {"instruments": ["FULL", "TWIN"]}, "TWIN: the quantity of 0 is missing"),
        (pd.DataFrame({"FULL": [np.inf]}), {}, "too large"),
        (pd.DataFrame({"FULL": [True], "name": ["a"]}), {}, "Not every column holds numbers: FULL, name"),
        (pd.DataFrame({"FULL": [1, 2]}, ["a", "a"]), {}, "the same label: a"),
        (pd.DataFrame([[1]]), {}, "Name each column"),
        (pd.DataFrame({"FULL": [1]}), {"currency": None}, "needs the currency"),
        (pd.DataFrame({"FULL": [1]}), {"instruments": ["TWIN"]}, "not with a frame"),
        (np.ones((2, 2)), {"instruments": ["FULL"]}, "each of the 2 columns"),
        (np.ones(2), {"instruments": ["FULL", "TWIN"]}, "a row for each portfolio"),
        (["FUND"], {}, "goes with a matrix"),
    ],
)
def test_a_bad_matrix_is_refused(desk, given, keywords, message):
    with pytest.raises(InputError, match=message):
        desk.risk_many(given, **{"currency": "USD"} | keywords)


@pytest.mark.slow
def test_small_work_loads_no_numba():
    program = """
import sys, numpy as np, riskwell.pnl.many
from riskwell.measures.sums import Ragged, row_sums
sums = row_sums(Ragged(np.array([0, 2]), np.array([1, 3]), np.array([2.0, 10.0])), np.arange(99.0)[:, None], 2)
assert sums.tolist() == [[32]] and "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
