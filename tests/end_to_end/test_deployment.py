"""The compose file, and what the manual says of deployment."""

import os
import re
import shutil
import subprocess

import pytest
import yaml

from riskwell.sources.connection import TIMEOUT
from riskwell_server.settings import SignInSettings
from tests.support.postgres import programs
from tests.support.processes import ROOT

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def composed(folder, *profiles):
    """The services as the Compose program reads them. It needs no engine for that."""
    program = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    command = [*program, *(word for name in profiles for word in ("--profile", name)), "config"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load(done.stdout)["services"]


@pytest.mark.slow
def test_compose_takes_the_file_with_every_profile_and_with_the_releases_postgres(tmp_path):
    shutil.copy(ROOT / "docker-compose.yml", tmp_path)
    services = composed(tmp_path, *{name for service in SERVICES.values() for name in service.get("profiles", ())})
    assert {"postgres", "server", "proxy", "scheduler", "worker"} <= services.keys()
    assert "RISKWELL_DATABASE_URL" in services["server"]["environment"]
    shutil.copy(ROOT / "deploy/postgres-16.yml", tmp_path / "docker-compose.override.yml")
    assert composed(tmp_path)["postgres"] == services["postgres"] | {"image": "postgres:16"}


def test_the_containers_postgres_is_the_one_that_is_tested(request):
    if not request.config.getoption("--require-postgres"):
        pytest.skip("Only CI must have the containers' version of Postgres.")
    version = subprocess.run([programs() / "postgres", "--version"], capture_output=True, text=True).stdout
    assert SERVICES["postgres"]["image"] == "postgres:" + re.search(r"\d+", version)[0]


@pytest.mark.parametrize(
    ("made", "running", "starts"), [(None, 15, True), (15, 15, True), (16, 16, True), (16, 15, False)]
)
def test_a_volume_of_another_postgres_gets_its_remedy(tmp_path, made, running, starts):
    (image := tmp_path / "docker-entrypoint.sh").write_text('#!/bin/sh\necho started "$@"')
    image.chmod(0o755)
    if made:
        (tmp_path / "PG_VERSION").write_text(f"{made}\n")
    variables = {"PATH": f"{tmp_path}:{os.defpath}", "PGDATA": str(tmp_path), "PG_MAJOR": str(running)}
    command = [word.replace("$$", "$") for word in SERVICES["postgres"]["entrypoint"]]
    done = subprocess.run(command, env=variables, capture_output=True, text=True)
    assert (done.stdout == "started postgres\n", "cp deploy/postgres-16.yml" not in done.stderr) == (starts, starts)


def test_the_proxy_mounts_the_tested_configuration_and_outwaits_the_sdk():
    assert "./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro" in SERVICES["proxy"]["volumes"]
    assert 3600 * int(re.search(r"proxy_read_timeout (\d+)h", (ROOT / "deploy/nginx.conf").read_text())[1]) >= TIMEOUT


def test_each_setting_of_sign_in_reaches_the_container_and_the_manual():
    for name in map(str.upper, SignInSettings.model_fields):
        assert f"RISKWELL_OIDC_{name}" in SERVICES["server"]["environment"]
        assert f"`{name}`" in (ROOT / "docs/sign-in.md").read_text()


def test_the_readme_says_where_these_pins_install():
    """When one of them moves, look at its wheels again, and mend the README's table."""
    looked_at = {"numba==0.68.1", "numpy==2.4.6", "psycopg-binary==3.3.10", "QuantLib==1.44", "scipy==1.17.1"}
    assert looked_at <= set((ROOT / "constraints.txt").read_text().split())
    for machine in ("Python 3.15", "Intel Macs", "Windows on ARM"):
        assert re.search(rf"\| {machine}.*Does not install", (ROOT / "README.md").read_text())
