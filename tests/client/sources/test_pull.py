"""Pulling from a local stand-in for the publishers."""

import datetime as dt
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest

from riskwell import InputError, UnavailableError
from riskwell.sources import pull
from tests.support import dialects
from tests.support.processes import riskwell

YEAR = dt.date.today().year
CURVE = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM"
TENORS = ["3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y"]
SILENCE = None


@pytest.fixture
def publisher(monkeypatch):
    """Gives its `replies` in turn, and notes what was `asked`."""
    monkeypatch.setattr(pull, "_WAITS", (0.01,) * 3)
    done = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            server.agent = self.headers["User-Agent"]
            if (reply := server.replies.pop(0)) is SILENCE:
                done.wait()
                return
            status, body = (reply, b"") if isinstance(reply, int) else (200, reply)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body if isinstance(body, bytes) else body.encode())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        done.set()
        server.shutdown()


@pytest.mark.slow
def test_reference_rates_from_the_command_line(publisher, sqlite_url):
    publisher.replies = [dialects.packed(b"Date,USD,JPY,\n2024-01-03,1.0919,N/A,\n2024-01-02,1.0956,155.68,\n", "zip")]
    done = riskwell("pull", "ecb-fx", "--mirror", publisher.url, RISKWELL_DATABASE_URL=sqlite_url)
    assert "EURUSD, EURJPY: 3 added" in done.stdout
    assert publisher.asked == ["/stats/eurofxref/eurofxref-hist.zip"]


def test_the_curve_is_asked_for_from_just_before_its_last_date(empty, publisher):
    rows = [f"{CURVE}.SR_{tenor},SR_{tenor},2024-01-19,2.5" for tenor in TENORS]
    publisher.replies = ["\n".join(["KEY,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE", *rows]), "", 404]
    assert empty.pull("ecb-curve", mirror=publisher.url).added == 11
    assert [(item.id, item.quote, item.points) for item in empty.series()] == [("EUR.AAA", "zero", TENORS)]
    for _ in range(2):
        assert "sent no quotes" in empty.pull("ecb-curve", mirror=publisher.url).warnings[0]
    first = "/service/data/YC/B.U2.EUR.4F.G_N_A.SV_C_YM.SR_" + "+SR_".join(TENORS) + "?format=csvdata&detail=dataonly"
    assert publisher.asked[:2] == [first, first + "&startPeriod=2024-01-05"]


def test_treasury_years_come_one_by_one_and_month_first(empty, publisher):
    publisher.replies = [f'Date,"1 Mo","10 Yr"\n01/02/{year},5.5,4.125\n' for year in (YEAR - 1, YEAR)]
    empty.pull("us-treasury", start=f"{YEAR - 1}-01-01", mirror=publisher.url)
    assert empty.series()[0].last_date == dt.date(YEAR, 1, 2)
    query = f"type=daily_treasury_yield_curve&field_tdr_date_value={YEAR}&page&_format=csv"
    assert publisher.asked[1].endswith(f"/daily-treasury-rates.csv/{YEAR}/all?{query}")


def test_real_yields_are_pulled_under_the_librarys_agent_and_our_name(empty, publisher):
    publisher.replies = [f'Date,"5 YR","7 YR","10 YR"\n01/02/{YEAR},1.5,1.6,1.7\n']
    assert empty.pull("us-treasury-real", start=f"{YEAR}-01-01", mirror=publisher.url).items == ["USD.TIPS"]
    assert "type=daily_treasury_real_yield_curve&" in publisher.asked[0]
    assert publisher.agent == f"python-httpx/{httpx.__version__} riskwell"


@pytest.mark.slow
def test_passing_faults_are_tried_again(empty, publisher):
    publisher.replies = [503, SILENCE, 429, "observation_date,SOFR\n2024-01-02,5.40\n2024-01-03,\n"]
    assert empty.pull("fred", "sofr", start="2024-01-01", mirror=publisher.url, timeout=1).added == 1
    assert publisher.asked == ["/graph/fredgraph.csv?id=SOFR&cosd=2024-01-01"] * 4


@pytest.mark.parametrize(
    ("replies", "error", "message"),
    [
        ([500] * 4, UnavailableError, "after 4 tries: it answers 500"),
        ([403], UnavailableError, "answered 403"),
        (["<!DOCTYPE html>\n<p>Sign in"], UnavailableError, "with a web page"),
        ([404], InputError, 'no series "OTHER"'),
        (["observation_date,OTHER\n2024-01-02,1\n"], InputError, "Give `kind`"),
    ],
)
def test_a_failure_imports_nothing(empty, publisher, replies, error, message):
    publisher.replies = ["observation_date,SOFR\n2024-01-02,5.40\n", *replies]
    with pytest.raises(error, match=message):
        empty.pull("fred", "SOFR", "OTHER", mirror=publisher.url)
    assert not empty.series()


def test_being_offline_is_said_plainly(empty, publisher):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(UnavailableError, match=r"Are you offline.*riskwell import market"):
            empty.pull("ecb-fx", mirror=f"http://127.0.0.1:{closed.getsockname()[1]}")
