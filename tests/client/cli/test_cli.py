import csv
import io
import json
import socket
import subprocess
import sys

import pytest
from python_calamine import CalamineWorkbook

from riskwell import Portfolio
from tests.support import world
from tests.support.processes import environment, riskwell

BOOK = "instrument,quantity,desk\nACME,100,=1+1\nBOND,50000,<b>[red]rates\n"


@pytest.fixture
def command(published_url):
    return lambda *arguments, **rest: riskwell(*arguments, RISKWELL_DATABASE_URL=published_url, **rest)


@pytest.mark.slow
def test_every_format_has_the_same_var_and_keeps_a_users_text_as_text(command, published, write, tmp_path):
    book = write(BOOK)
    var = published.risk(Portfolio.read(book, "EUR")).var()
    report = ("report", book, "--currency", "EUR", "--by", "desk")
    done = command(*report, "--format", "json")
    assert json.loads(done.stdout)["var"] == var
    assert "Warning: ACME: Priced as an equity" in done.stderr
    table = command(*report).stdout
    assert f"{var:,.0f}" in table
    assert "<b>[red]rates" in table
    rows = list(csv.DictReader(io.StringIO(command(*report, "--format", "csv").stdout)))
    assert (float(rows[0]["var"]), rows[1]["desk"]) == (var, "'=1+1")
    command(*report, "--output", tmp_path / "report.xlsx")
    workbook = CalamineWorkbook.from_path(tmp_path / "report.xlsx")
    summary = dict(zip(*workbook.get_sheet_by_name("Summary").to_python(), strict=True))
    assert summary["VaR"] == pytest.approx(var)
    assert workbook.get_sheet_by_name("Positions").to_python()[1][-1] == "=1+1"
    assert "&lt;b&gt;[red]rates" in command(*report, "--format", "html").stdout


@pytest.mark.slow
def test_bad_input_exits_with_1_and_bad_usage_with_2(command, write):
    book = write("instrument,quantity\nACME,900000O\n,5\n", "book.csv")
    lines = command("report", book, "--currency", "EUR", status=1).stderr.splitlines()
    assert lines == [
        f'{book} row 2, quantity: "900000O" is not a number.',
        f"{book} row 3, instrument: a value is needed here.",
    ]
    assert "Give --currency" in command("report", book, status=1).stderr
    assert 'There is no file "nothing.csv"' in command("report", "nothing.csv", "--currency", "EUR", status=1).stderr
    good = write(BOOK)
    command("report", good, "--currency", "EUR", "--output", good, status=1)
    assert good.read_text() == BOOK
    command("report", "--no-such-flag", status=2)


@pytest.mark.slow
def test_a_run_with_failures_is_published_and_exits_with_3(empty, sqlite_url, write, tmp_path):
    world.load(empty, tmp_path)
    empty.import_instruments([{"id": "LOST", "type": "future", "currency": "USD", "underlying": "INDEKS"}])

    def command(*arguments, status=0):
        return riskwell(*arguments, status=status, RISKWELL_DATABASE_URL=sqlite_url)

    assert 'LOST failed: there is no price series "INDEKS". Did you mean "INDEX"?' in command("run", status=3).stderr
    assert "LOST" in command("list", "failures").stdout
    command("import", "portfolio", write(BOOK), "--name", "fund", "--currency", "USD")
    (fund,) = json.loads(command("overview", "--format", "json").stdout)["portfolios"]
    assert fund["var"] == empty.risk("fund").var()
    command("import", "portfolio", write("instrument,quantity\nLOST,1\n"), "--name", "lost", "--currency", "USD")
    rows = json.loads(command("overview", "--format", "json", status=1).stdout)["portfolios"]
    assert [row["var"] for row in rows] == [fund["var"], None]
    sides = json.loads(command("asset", "FUT", "--format", "json").stdout)["sides"]
    assert sides[1]["var"] == pytest.approx(sorted(world.ratios(world.US.INDEX) - 1)[-6])


@pytest.mark.slow
def test_an_unreachable_server_is_said_to_be_so():
    with socket.socket() as reserved:  # bound and not listening, so that nothing else can answer
        reserved.bind(("127.0.0.1", 0))
        done = riskwell("list", "runs", status=1, RISKWELL_URL=f"http://127.0.0.1:{reserved.getsockname()[1]}")
    assert "No answer from the server" in done.stderr


@pytest.mark.slow
def test_the_client_loads_no_heavy_library():
    code = "import sys, riskwell.cli.app; riskwell.cli.app.application(); print(*sys.modules)"
    loaded = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    )
    assert loaded.isdisjoint({"scipy", "pandas", "numba", "QuantLib", "fastapi", "sqlalchemy", "pyarrow", "arro3"})


@pytest.mark.slow
def test_a_script_that_never_closes_its_client_exits(published_url):
    code = "import riskwell; client = riskwell.Client(); print(client.runs()[0].id)"
    variables = environment(RISKWELL_DATABASE_URL=published_url)
    assert (
        subprocess.run([sys.executable, "-c", code], env=variables, capture_output=True, timeout=120).stdout.strip()
        == b"1"
    )


@pytest.mark.slow
def test_the_readers_flags_reach_every_book_of_a_command(command, published, write):
    book, flags = write("instrument;quantity\nACME;1,200\n"), ("--currency", "USD", "--format", "json")
    assert "--decimal" in command("overview", book, *flags, status=1).stderr

    def answer(*arguments):
        return json.loads(command(*arguments, *flags, "--decimal", "comma").stdout)

    var = pytest.approx(published.risk(Portfolio({"ACME": 1.2}, "USD")).var())
    assert answer("overview", book)["portfolios"][0]["var"] == var
    assert answer("explain", book, "--benchmark", book)["benchmark"]["var"] == var
    assert answer("limits", book, "--preset", "leverage", "--limit", "2")["limits"][0]["portfolio"] == str(book)


@pytest.mark.slow
def test_commands_on_many_books_take_a_total_and_a_rate(command, published, write):
    book = write("instrument,weight\nACME,100%\n")
    flags = ("--currency", "EUR", "--total", "5000", "--fx", "EURUSD=1.3", "--format", "json")
    risk = published.risk(Portfolio({"ACME": 1}, "EUR"))
    (row,) = json.loads(command("overview", book, *flags).stdout)["portfolios"]
    assert (row["value"], row["var"]) == pytest.approx((5000, 5000 * risk.var() / risk.value))
    (limit,) = json.loads(command("limits", book, "--preset", "basel-var", "--limit", "10", *flags).stdout)["limits"]
    ten_days = published.risk(Portfolio({"ACME": 1}, "EUR"), horizon=10)
    assert limit["figure"] == pytest.approx(5000 * ten_days.var() / risk.value)
