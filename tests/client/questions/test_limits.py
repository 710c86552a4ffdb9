import pytest

from riskwell import InputError, Portfolio
from tests.support import world

ROWS = [{"instrument": "ACME", "quantity": 100, "desk": "tech"}, {"instrument": "FUT", "quantity": -0.1}]
ROWS += [{"instrument": "PUT", "quantity": 0.01}, {"instrument": "CASH.USD", "quantity": 8000}]
FUND = Portfolio(ROWS, "USD")
LIMITS = """portfolio,name,preset,measure,limit,tag,reference
fund,,ucits,,,,
fund,relative,ucits,,,,index
fund,,,var,100,desk=Tech,
fund,,basel-es,,10%,,
fund,,leverage,,3,,
fund,,sec-18f-4,,,,
"""


@pytest.fixture
def service(client, tmp_path, write):
    world.load(client, tmp_path)
    client.save_portfolio("fund", FUND)
    client.save_portfolio("index", Portfolio({"INDEX": 1}, "USD"))
    client.import_limits(write(LIMITS))
    return client


@pytest.mark.slow
def test_presets_tags_and_leverage(service):
    assert 'Portfolio fund, limit "var desk=Tech": breach.' in service.run().alerts
    check, month = service.check_limits("fund"), service.risk(FUND, horizon=20, scaling="reprice")
    found = {row["name"]: (row["figure"], row["limit"]) for row in check["limits"]}
    index = service.risk(Portfolio({"INDEX": month.value / 5000}, "USD"), horizon=20, scaling="reprice")
    assert found["ucits"] == pytest.approx((month.var(0.99), 0.2 * month.value))
    assert found["relative"] == pytest.approx((month.var(0.99), 2 * index.var(0.99)))
    assert found["var desk=Tech"] == pytest.approx((service.risk(Portfolio({"ACME": 100}, "USD")).var(), 100))
    assert found["basel-es"] == pytest.approx(
        (service.risk(FUND, horizon=10, scaling="reprice").es(0.975), 0.1 * month.value)
    )
    assert found["leverage"] == pytest.approx(((12_000 + 25_000 + 5000) / month.value, 3))
    assert check["limits"][-1]["status"] == "unknown"
    assert any("It needs 3.0 years, from 2021-06-12" in warning for warning in check["warnings"])


@pytest.mark.slow
def test_each_run_adds_to_the_history_and_a_book_that_is_not_covered_has_no_figures(service):
    service.run("2024-06-10")
    service.run("2024-06-11")
    service.save_portfolio("fund", Portfolio([*ROWS, {"instrument": "GONE", "quantity": 1}], "USD"))
    last = service.run("2024-06-11")
    first, second = service.history("fund")
    assert (first["date"], first["var"]) == ("2024-06-10", service.risk(FUND, date="2024-06-10").var())
    assert first["limits"][2]["status"] == "breach"
    assert (second["run"], second["var"], {row["status"] for row in second["limits"]}) == (last.id, None, {"unknown"})
    service.delete("run", last.id)
    assert service.history("fund")[1]["var"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("fnd,,ucits,,,,", 'Did you mean "fund"'),
        ("fund,,,var,0.05,,", "would be money"),
        ("fund,,basel-var,,,,", "limit: a value is needed"),
        ("fund,x,,var,9,tech,", "like sector=tech"),
        ("fund,,ucits,,,,", "two limits"),
    ],
)
def test_a_doubtful_limit_is_refused(empty, write, row, message):
    for name in ("fund", "index"):
        empty.save_portfolio(name, FUND)
    with pytest.raises(InputError, match=f"row 8, .*{message}"):
        empty.import_limits(write(LIMITS + row))


@pytest.mark.slow
def test_a_limit_in_money_says_nothing_of_weights_without_a_total(client, tmp_path):
    world.load(client, tmp_path)
    client.run()
    limits = [{"measure": "var", "limit": 1000}, {"name": "share", "measure": "var", "limit": "50%"}]

    def statuses(total):
        client.save_portfolio("fund", Portfolio([{"instrument": "ACME", "weight": 1}], "USD", total=total))
        return [row["status"] for row in client.check_limits("fund", limits)["limits"]]

    assert statuses(None) == ["unknown", "within"]
    assert statuses(1e7) == ["breach", "within"]
