"""Records the fixtures of this version: `python -m tests.compatibility.record`. Those of a release never change."""

import json
import lzma
import os
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

from riskwell import Client, Portfolio
from riskwell_server.host import embed
from riskwell_shared.tables.file import InputFile
from tests.compatibility.surface import surface
from tests.support import world

FIXTURES = Path(__file__).parent / "fixtures"


def contents(client):
    """What was stored, as users see it."""
    get = client._connection.get
    listed = {path: get(path) for path in ("runs", "series", "portfolios", "tokens", "shocks/stress", "audit")}
    return listed | {
        "terms": [get(f"instruments/{name}") for name in get("instruments")],
        "book": get("portfolios/book"),
        "limits": get("portfolios/book/limits"),
        "history": client.history("book"),
        "reports": [
            {key: value for key, value in client.report("book", run=run.id).items() if key != "warnings"}
            for run in client.runs()
        ],
    }


class _Nameless:
    """Keeps the paths of files out of the audit log."""

    def __init__(self, client):
        self._client = client

    def __getattr__(self, name):
        return lambda path, **options: getattr(self._client, name)(InputFile(path.name, path.read_bytes()), **options)


def _fill(client, folder):
    world.load(_Nameless(client), folder)
    client.import_instruments([{"id": "ACME", "type": "equity", "currency": "USD", "isin": "US0000000017"}])
    client.import_market(
        world.LONDON[-30:].rename(columns={"PLC": "Close"}).assign(**{"Adj Close": 7.0 + world.LONDON.PLC}), id="PLC"
    )
    (path := folder / "stress.csv").write_text("scenario,series,shock\nslump,ACME,-5%\n")
    client._connection.request("POST", "imports/stress", content=path.read_bytes())
    rows = [{"instrument": name, "quantity": held, "desk": "A"} for name, held in world.BOOK.items()]
    client.save_portfolio("book", Portfolio([*rows, {"instrument": "US0000000017", "market_value": 500}], "EUR"))
    client._connection.request("PUT", "portfolios/book/limits", json=[{"measure": "var", "limit": 1e4}])
    client._connection.request("POST", "tokens", json={"name": "fixture", "role": "reader"})
    client.run(lookback=200)
    client.import_market(world.FX[-1:] * 1.01)
    client.run(lookback=200)


if __name__ == "__main__":
    (target := FIXTURES / version("riskwell")).mkdir(parents=True, exist_ok=True)
    os.environ["LOGNAME"] = "fixture"
    with TemporaryDirectory() as folder:
        with Client(transport=embed(url := f"sqlite:///{folder}/fixture.db")) as client:
            _fill(client, Path(folder))
            (target / "contents.json").write_text(json.dumps(contents(client), indent=1) + "\n")
        (target / "surface.txt").write_text("\n".join(surface(url)) + "\n")
        (target / "database.db.xz").write_bytes(lzma.compress(Path(folder, "fixture.db").read_bytes()))
