"""The release's database opens whole, and every question on it gets the release's answer."""

import io
import json
import subprocess
import tarfile

import pytest

from tests.compatibility.release_0_1_0.compare import differences, recorded
from tests.compatibility.release_0_1_0.desk import RELEASE, ROOT, embedded, python, unpacked
from tests.compatibility.release_0_1_0.questions import ASKED, CHANGES, COMMANDS, STORED, departures
from tests.support.processes import serving


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    with embedded(tmp_path_factory.mktemp("desk")) as opened:
        yield opened


@pytest.fixture
def fresh(place, request, tmp_path):
    url = request.getfixturevalue("postgres_url") if place == "postgres" else None
    if url:
        python("-m", "riskwell", "restore", unpacked(tmp_path), RISKWELL_DATABASE_URL=url)
    with embedded(tmp_path, url) as opened:
        yield opened


@pytest.mark.parametrize("place", ["sqlite", "postgres"])
def test_the_database_opens_whole_with_its_simulations_and_paths(fresh):
    assert departures(fresh, STORED) == []


@pytest.mark.parametrize("place", ["sqlite", pytest.param("postgres", marks=pytest.mark.slow)])
def test_work_goes_on_from_the_database(fresh):
    assert departures(fresh, CHANGES) == []


@pytest.mark.slow
@pytest.mark.parametrize("place", ["sqlite"])
def test_a_stored_preset_says_that_it_keeps_its_figure_until_a_new_run_reprices_it(fresh):
    before = fresh.client.check_limits("main")
    assert any("keeps the figure of release 0.1.0" in text for text in before["warnings"])
    fresh.client.run(lookback=400)
    repriced = fresh.client.report("main", horizon=20, scaling="reprice")["var"]
    assert fresh.client.check_limits("main")["limits"][0]["figure"] == repriced != before["limits"][0]["figure"]


@pytest.mark.parametrize("name", ASKED)
def test_a_question_gets_the_same_answer(name, desk):
    assert departures(desk, {name: ASKED[name]}) == []


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name == "overview" else pytest.mark.slow) for name in COMMANDS]
)
def test_a_command_prints_the_same_answer(name, desk):
    assert departures(desk, {name: COMMANDS[name]}) == []


def test_reports_still_repeat_the_notes_of_a_stored_portfolio(desk):
    notes = recorded("answers")["notes of a book"]
    warnings = "\n".join(desk.client.report("main")["warnings"])
    assert notes
    assert [note for note in notes if note not in warnings] == []


def test_every_recorded_question_is_asked():
    assert recorded("answers").keys() == {*STORED, *ASKED, *COMMANDS, *CHANGES}


@pytest.mark.parametrize(
    ("old", "new", "tolerance", "holds"),
    [
        ({"a": 1.0}, {"a": 1.0 + 1e-12, "b": 2}, 1e-9, True),
        ({"a": 1.0}, {"a": 1.0 + 1e-7}, 1e-9, False),
        ({"a": 1.0}, {"a": 1}, 1e-9, False),
        ({"a": None}, {}, 1e-9, False),
        ([1], [1, 2], 1e-9, False),
        ({"warnings": ["a"]}, {"warnings": ["b", "c"]}, 1e-9, True),
        ({"warnings": []}, {"warnings": [{"text": "b"}]}, 1e-9, False),
        ({"a": 1.0, ".warnings": []}, {"a": 1.0, "warnings": []}, 1e-9, False),
        ([{"a": 1.0}], [{"a": 2.0}, {"a": 3.0}], None, True),
        ([{"a": 1.0}], [{"a": 2.0}, {"b": 3.0}], None, False),
        ([{"a": 1.0}], [], None, False),
    ],
)
def test_the_comparison_allows_additions_and_nothing_else(old, new, tolerance, holds):
    assert any(differences(old, new, tolerance)) != holds


@pytest.mark.slow
def test_the_client_of_the_release_works_against_this_server(tmp_path):
    try:
        archive = subprocess.run(
            ["git", "archive", RELEASE, "client", "shared"], cwd=ROOT, capture_output=True, check=True
        )
    except (FileNotFoundError, subprocess.CalledProcessError):
        pytest.skip(f"The release's client is taken from commit {RELEASE}, which git does not have here.")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(old := tmp_path.resolve() / "release")
    with serving(f"sqlite:///{unpacked(tmp_path)}") as url:
        program, cache = "tests.compatibility.release_0_1_0.old_client", str(tmp_path / "cache")
        done = json.loads(
            python("-m", program, tmp_path, url, path=[old / "client", old / "shared"], RISKWELL_CACHE=cache)
        )
    assert [file for file in done["code"] if not file.startswith(str(old))] == []
    assert str(old / "shared" / "riskwell_shared" / "encoding.py") in done["code"]  # variations came as Arrow
    assert done["departures"] == []
