"""Schemathesis against a served process."""

import subprocess

import pytest

from riskwell import Portfolio
from tests.support import world
from tests.support.processes import BIN, server

pytestmark = pytest.mark.slow
SETTINGS = """
[parameters]
"path.run" = 1
"""


def test_no_request_gets_a_server_error(client, database_url, tmp_path):
    world.load(client, tmp_path)
    client.save_portfolio("0", Portfolio(world.BOOK, "USD"))
    client.run()
    token = client._connection.request("POST", "tokens", json={"name": "the fuzzer", "role": "admin"}).json()["token"]
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    options = "--checks not_a_server_error --phases coverage,fuzzing --max-examples 10 --seed 1 --no-shrink"
    options += " --suppress-health-check all --request-timeout 120"
    with server(database_url) as process:
        command = [BIN / "schemathesis", "run", f"{process.url}/openapi.json", "-H", f"Authorization: Bearer {token}"]
        # The run is deleted last, so that the other routes have one to work on.
        for which in ("--exclude-name", "--include-name"):
            arguments = [*command, *options.split(), which, "DELETE /v1/runs/{run}"]
            done = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True, timeout=1200)
            assert done.returncode == 0, done.stdout[-12_000:] + done.stderr
            print(done.stdout)
