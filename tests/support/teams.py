"""Several teams on one database, with the small world's market."""

import os
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from riskwell import Client
from riskwell_server.host import embed
from tests.support import world


@contextmanager
def teams(url, *names):
    """A client for each, in this process."""
    with ExitStack() as stack:
        found = []
        for name in names:
            with patch.dict(os.environ, RISKWELL_TEAM=name):
                found.append(stack.enter_context(Client(transport=embed(url))))
        yield found


def load_market(client, folder):
    world.import_frame(client, folder, world.US[["ACME", "INDEX"]], kind="price", currency="USD")
    world.import_frame(client, folder, world.CURVE, kind="curve", id="USD.ZERO", quote="zero")


def bond(name="BOND", maturity="2044-03-15", **terms):
    given = {"id": name, "type": "bond", "currency": "USD", "curve": "USD.ZERO", "coupon": "4%", "maturity": maturity}
    return given | terms


def future(name, size, **terms):
    """Its exposure is 5,000 times its size."""
    return {"id": name, "type": "future", "currency": "USD", "underlying": "INDEX", "price_factor": size} | terms


def told(result, code):
    return [notice["message"] for notice in result["notices"] if notice["code"] == code]
