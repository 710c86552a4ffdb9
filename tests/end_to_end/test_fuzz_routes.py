"""Schemathesis against a served process."""

import subprocess

import httpx
import pytest

from riskwell import Portfolio
from tests.support import world
from tests.support.processes import BIN, server

pytestmark = pytest.mark.slow
SETTINGS = """
[parameters]
"path.run" = 1
"body.book" = "book"
"body.currency" = "USD"
"body.into" = "USD"

[[operations]]
include-method = "GET"
parameters = { "path.name" = "book" }
"""
PASSES = [
    ["--exclude-method", "DELETE", "--exclude-path", "/v1/prune"],
    ["--include-name-regex", "^(DELETE /v1/(?!tokens)|POST /v1/prune)"],
    ["--include-name", "DELETE /v1/tokens/{name}"],
]
"""What removes data comes later, and last what revokes the fuzzer's own token."""


def test_no_request_gets_a_server_error(client, database_url, tmp_path):
    world.load(client, tmp_path)
    client.save_portfolio("book", Portfolio(world.BOOK, "USD"))
    client.run()
    token = client._connection.request("POST", "tokens", json={"name": "the fuzzer", "role": "admin"}).json()["token"]
    (tmp_path / "schemathesis.toml").write_text(SETTINGS)
    phases = "coverage,fuzzing" if database_url.startswith("postgres") else "fuzzing"
    options = f"--checks not_a_server_error --phases {phases} --max-examples 10 --seed 1 --no-shrink"
    options += " --suppress-health-check all --request-timeout 120"
    with server(database_url) as process:
        command = [BIN / "schemathesis", "run", f"{process.url}/openapi.json", "-H", f"Authorization: Bearer {token}"]
        for routes in PASSES:
            assert httpx.get(f"{process.url}/v1/runs", headers={"Authorization": f"Bearer {token}"}).is_success
            done = subprocess.run([*command, *options.split(), *routes], cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout[-20_000:] + done.stderr
            assert "Authentication failed" not in done.stdout or routes is PASSES[-1]
