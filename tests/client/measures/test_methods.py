import datetime as dt

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from riskwell import InputError, Portfolio, ShortHistoryError, UncoveredError
from riskwell.measures.parametric import cornish_fisher
from riskwell_shared.variations import Style
from tests.client.measures.test_measures import risk_of
from tests.support import world
from tests.support.tables import analyst, row

BOOK = Portfolio(world.BOOK, "EUR")
PNL = np.random.default_rng(2).standard_t(8, 600) + 0.05
METHODS = [{"method": name} for name in ("historical", "filtered", "age-weighted", "parametric")]
METHODS += [{"method": "parametric", "cornish_fisher": True}, {"stressed": "2023-01-01"}]


def test_normal_var_and_es_are_the_closed_forms():
    risk, z = risk_of(PNL, method="parametric"), stats.norm.ppf(0.99)
    assert risk.var() == pytest.approx(z * PNL.std(ddof=1) - PNL.mean())
    assert risk.es() == pytest.approx(stats.norm.pdf(z) / 0.01 * PNL.std(ddof=1) - PNL.mean())


@pytest.mark.parametrize(("kurtosis", "quantile"), [(0, -2.249053), (1, -2.482841), (-1, -2.015265)])
def test_cornish_fisher_quantiles_are_those_in_the_manual_of_mir_stat(kurtosis, quantile):
    z = stats.norm.ppf(0.01)
    assert cornish_fisher((z, z**2, z**3), 0.1, kurtosis) == pytest.approx(quantile, abs=1e-6)


def test_cornish_fisher_es_is_the_mean_of_its_quantiles_and_wild_moments_get_a_warning():
    def loss(z):
        return -PNL.mean() - PNL.std(ddof=1) * cornish_fisher((z, z**2, z**3), stats.skew(PNL), stats.kurtosis(PNL))

    risk, z = risk_of(PNL, method="parametric", cornish_fisher=True), stats.norm.ppf(0.01)
    es = integrate.quad(lambda x: loss(x) * stats.norm.pdf(x), -12, z)[0] / 0.01
    assert (risk.var(), risk.es(), risk.warnings) == (pytest.approx(loss(z)), pytest.approx(es), [])
    with pytest.raises(InputError, match="gives no tail"):
        risk_of(np.append(PNL, -80), method="parametric", cornish_fisher=True).var()
    wild = risk_of(np.append(PNL, [-14, 14]), method="parametric", cornish_fisher=True)
    assert wild.var() > 0
    assert "unreliable" in wild.warnings[0]


@pytest.mark.parametrize("cornish", [False, True])
def test_parametric_contributions_are_the_slopes_of_the_figure(cornish):
    source = analyst(row("A", PNL, style=Style.SWAP), row("B", PNL[::-1] ** 3 / 20, style=Style.SWAP))
    risks = [
        source.risk(Portfolio({"A": 1, "B": held}, "USD"), method="parametric", cornish_fisher=cornish)
        for held in (1, 1.0001, 0.9999)
    ]
    assert risks[0].contributions()["B"] == pytest.approx((risks[1].var() - risks[2].var()) / 0.0002, rel=1e-6)


def test_age_weights_decay_from_the_latest_scenario():
    # With a decay of 0.9, the last loss weighs 10% and the first next to nothing.
    risk = risk_of([-50.0] + [0.0] * 198 + [-5.0], method="age-weighted", decay=0.9)
    assert (risk.var(0.95), risk.var(0.89)) == (5, 0)
    assert risk_of(PNL, method="age-weighted", decay=1).es() == pytest.approx(risk_of(PNL).es())


@pytest.mark.parametrize("options", METHODS, ids=str)
def test_contributions_add_up_by_every_method(published, options):
    risk = published.risk(BOOK, **options)
    assert sum(risk.contributions("currency").values()) == pytest.approx(risk.var())
    assert sum(risk.contributions(measure="es").values()) == pytest.approx(risk.es())
    low, high = risk.var_interval(0.95)
    assert low < risk.var(0.95) < high


def test_the_var_interval_holds_the_true_var_as_often_as_it_says():
    random, truth = np.random.default_rng(0), stats.norm.ppf(0.99)
    intervals = [risk_of(random.normal(size=550)).var_interval(level=0.9) for _ in range(400)]
    assert 0.9 <= np.mean([low <= truth <= high for low, high in intervals]) <= 0.98
    assert risk_of(PNL[:150]).var_interval()[1] is None


def test_filtering_rescales_each_series_before_repricing(published):
    zero = world.filtered(world.CURVE["1Y"].diff())
    expected = np.exp(-(0.05 + zero) * 18 / 365) / np.exp(-0.05 * 19 / 365) - 1
    risk = published.asset_risk("ZERO", method="filtered")
    assert risk.pnl == pytest.approx(expected[pd.DatetimeIndex(risk.dates)].to_numpy(), rel=1e-5)
    stock, euro = (1 + world.filtered(quotes.dropna().pct_change()) for quotes in (world.LONDON.PLC, world.FX.EURGBP))
    risk = published.risk(Portfolio({"PLC": 34}, "EUR"), method="filtered")
    assert risk.pnl == pytest.approx(100 * (stock / euro - 1)[pd.DatetimeIndex(risk.dates)].to_numpy(), abs=1e-4)


@pytest.mark.slow
def test_stored_filtered_variations_equal_those_priced_on_demand(client, published, tmp_path):
    world.load(client, tmp_path)
    world.import_frame(client, tmp_path, world.US.ACME[-10:].to_frame("BABY"), kind="price", currency="USD")
    assert client.run(methods=["filtered", "parametric"]).methods == ["historical", "filtered"]
    assert client.risk(BOOK, method="filtered").pnl == pytest.approx(published.risk(BOOK, method="filtered").pnl)
    with pytest.raises(UncoveredError, match="filtering needs 20 moves"):
        client.asset_risk("BABY", method="filtered")


def test_stressed_var_takes_a_chosen_or_the_worst_twelve_months(published):
    returns = world.US.ACME.dropna().pct_change().dropna()
    book, years = Portfolio({"ACME": 1}, "USD"), {}
    for start in returns[:"2023-06-17"].index:
        years[start] = -120 * np.sort(returns[start : start + pd.Timedelta(days=364)])[2]
    assert published.risk(book, stressed=2023).var() == pytest.approx(years[pd.Timestamp("2023-01-02")])
    worst = published.risk(book, stressed="worst")
    assert worst.var() == pytest.approx(max(years.values()))
    assert worst.dates[-1] - worst.dates[0] < dt.timedelta(365)
    with pytest.raises(ShortHistoryError, match=r"needs twelve months.*NEWCO"):
        published.asset_risk("NEWCO", stressed="worst")
    with pytest.raises(UncoveredError, match="no move from 2008-01-01"):
        published.risk(book, stressed=2008)
    with pytest.raises(InputError, match="end after the run"):
        published.risk(book, stressed="2024-01-01")


def test_a_longer_look_back_than_the_runs_is_priced_on_demand(published):
    assert published.asset_risk("PLC", lookback=2000).pnl == pytest.approx(
        world.LONDON.PLC.pct_change().dropna().to_numpy()
    )
