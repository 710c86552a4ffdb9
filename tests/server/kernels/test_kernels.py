"""Kept machine code: when it is used, when it is made again, and what happens where it cannot be had."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from riskwell_server.kernels import kernel
from riskwell_server.kernels.calling import Kernel, _may_keep
from riskwell_server.kernels.lanes import WIDTH, put, take
from riskwell_server.market.curves import ZeroCurve
from riskwell_server.pricing.exponential import exponentiate, log_of_lanes
from riskwell_server.pricing.grids import Grid, Sums
from tests.oracle.cases import CASES, EARLY_EXERCISE, drawn
from tests.oracle.market import TOMORROW, World

keeps = pytest.mark.skipif(not _may_keep(), reason="machine code is not kept on this machine")
ROOT = Path(__file__).parents[3]
SCALED = """
import numpy as np
from constants import FACTOR, offset
from riskwell_server.kernels import kernel

@kernel
def total(values: np.ndarray) -> float:
    result = offset()
    for at in range(len(values)):
        result += FACTOR * values[at]
    return result

@kernel
def copied(values: np.ndarray) -> float:
    return values.copy()[1] + offset()
"""
CONSTANTS = """
from riskwell_server.kernels import kernel
FACTOR = {}

@kernel
def offset() -> float:
    return {}
"""
SWAPS = """
from tests.oracle.cases import CASES, drawn
from tests.oracle.market import TOMORROW, World
world = World(20)
chunk = world.chunk(drawn(CASES["swap, running, two curves"], world, TOMORROW, 8)[0])
result = len(chunk.variations(world.states(chunk)))
"""
EVERY_TYPE = """
from tests.oracle.cases import CASES, EARLY_EXERCISE, drawn
from tests.oracle.market import TOMORROW, World
world = World(17)
chunks = [world.chunk(drawn(case, world, TOMORROW, 1)[0]) for case in (CASES | EARLY_EXERCISE).values()]
result = [chunk.prices(world.states(chunk))[0].tolist() for chunk in chunks]
"""


def in_process(code, cache, *paths):
    """What the code leaves in `result`, and whether it loaded numba or SciPy."""
    code += "\nimport json, sys; print(json.dumps([result, 'numba' in sys.modules or 'scipy' in sys.modules]))"
    path = os.pathsep.join([*map(str, paths), str(ROOT), os.environ.get("PYTHONPATH", "")])
    variables = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1"}
    return json.loads(subprocess.check_output([sys.executable, "-c", code], env=variables))


def kept(cache):
    return sorted(path.name.split(".")[1] for path in cache.glob("*.kernel"))


@pytest.fixture
def ask(tmp_path):
    (tmp_path / "scaled.py").write_text(SCALED)

    def ask(name="total", factor=2.0, offset=0.5, cache=tmp_path / "cache"):
        (tmp_path / "constants.py").write_text(CONSTANTS.format(factor, offset))
        return in_process(f"import numpy, scaled; result = scaled.{name}(numpy.arange(4.0))", cache, tmp_path)

    return ask


@keeps
@pytest.mark.slow
def test_kept_code_needs_no_numba_and_is_made_again_if_it_is_damaged_or_another_file_changes(ask, tmp_path):
    assert [ask(), ask()] == [[12.5, True], [12.5, False]]
    (path,) = (tmp_path / "cache").iterdir()
    path.write_bytes(path.read_bytes()[:-40] + bytes(40))
    assert ask() == [12.5, True]
    assert [ask(factor=3.0)[0], ask(offset=1.5)[0]] == [18.5, 13.5]


@pytest.mark.slow
def test_a_kernel_works_where_nothing_can_be_kept_or_it_makes_an_array(ask, tmp_path):
    assert ask(cache=tmp_path / "scaled.py" / "no folder") == [12.5, True]
    assert [ask("copied"), ask("copied", offset=1.5)] == [[1.5, True], [2.5, True]]


@keeps
@pytest.mark.slow
def test_a_first_run_compiles_only_what_it_uses(tmp_path):
    shares = "from tests.oracle.market import World; result = len(World(5).chunk([SHARE]).reference)"
    share = {"type": "equity", "currency": "USD", "id": "STOCK"}
    assert in_process(shares.replace("SHARE", repr(share)), tmp_path) == [1, False]
    assert [in_process(SWAPS, tmp_path), in_process(SWAPS, tmp_path)] == [[8, True], [8, False]]
    assert (
        {"_accumulate", "_allot", "_weigh"}
        <= set(kept(tmp_path))
        <= {"_accumulate", "_allot", "_weigh", "_add_log_discount"}
    )


@keeps
def test_a_book_of_every_type_needs_one_version_of_each_kernel_and_none_through_numba(monkeypatch):
    used, call, world = set(), Kernel.__call__, World(20)

    def noted(self, *values):
        used.add((self, *((value.dtype, value.ndim) for value in values if isinstance(value, np.ndarray))))
        return call(self, *values)

    monkeypatch.setattr(Kernel, "__call__", noted)
    monkeypatch.setattr(Kernel, "_through_numba", property(lambda self: pytest.fail(self.name)))
    for case in (CASES | EARLY_EXERCISE).values():
        chunk = world.chunk(drawn(case, world, TOMORROW, 4)[0])
        chunk.variations(world.states(chunk))
    assert len(used) == len({kernel for kernel, *_ in used}) > 10


@pytest.mark.slow
def test_every_type_gets_the_same_prices_through_numba_with_its_indices_checked(tmp_path, monkeypatch):
    exec(EVERY_TYPE, ours := {})
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    prices, used_numba = in_process(EVERY_TYPE, tmp_path)
    assert used_numba
    assert not kept(tmp_path)
    np.testing.assert_allclose(prices, ours["result"], rtol=1e-12, atol=1e-12)


def test_strided_and_read_only_arrays_need_no_other_code():
    table, rates = np.zeros((4, 6)), np.array([[0.01, 0.02, 0.03], [0.03, 0.04, 0.05]], order="F")
    rates.flags.writeable = False
    ZeroCurve(np.array([1.0, 3.0]), rates).add_log_discount(table[::2, ::2], np.array([2.0, 0, 4.0])[::2])
    assert table[::2, ::2] == pytest.approx(-np.array([[0.04, 0.06, 0.08], [0.12, 0.16, 0.2]]), rel=1e-15)
    assert not table[1::2].any()
    assert not table[:, 1::2].any()


@pytest.mark.slow
def test_a_table_of_another_type_is_refused():
    with pytest.raises(Exception, match="float32"):
        exponentiate(np.zeros((2, 2), np.float32))


@kernel
def _logs(values: np.ndarray) -> None:
    for first in range(0, values.shape[1], WIDTH):
        put(values, 0, first, log_of_lanes(take(values, 0, first)))


def test_the_vector_logarithm_equals_the_librarys_in_threads_that_all_ask_first():
    values = np.append(np.geomspace(1e-100, 1e100, 2001), np.linspace(0.5, 2, 2000))
    logs = np.tile(values, (4, 1, 1))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(_logs, logs))
    np.testing.assert_allclose(logs, np.tile(np.log(values), (4, 1, 1)), rtol=1e-15, atol=2e-16)


@pytest.mark.parametrize("size", [1, WIDTH, 13 * WIDTH + 5])
def test_sums_over_rows_that_share_slots_equal_those_over_the_whole_grid(size):
    random, times, tenors = np.random.default_rng(size), np.linspace(0, 40, 300), np.array([1.0, 5.0, 30.0])
    rates, scale = random.normal(0.03, 0.02, (3, size)), random.uniform(1, 2, size)
    rates[2, 0] = 4.0  # beyond the vector exponential
    owners, bounds = random.integers(0, 50, 90), np.append(0, random.integers(0, 9, 90).cumsum())
    of_flows, amounts = owners.repeat(np.diff(bounds)), random.normal(size=bounds[-1])
    rows = of_flows * 5 + random.integers(0, 20, bounds[-1])
    grid, sums, prices = Grid(300, size), Sums.of(owners, bounds, rows, 300), np.ones((50, size))
    grid.discount(ZeroCurve(tenors, rates), times)
    grid.add_sums(prices, sums, amounts, scale)
    whole = np.exp(-times[:, None] * np.column_stack([np.interp(times, tenors, own) for own in rates.T]))
    expected = np.ones((50, size))
    np.add.at(expected, of_flows, amounts[:, None] * whole[rows] * scale)
    np.testing.assert_allclose(prices, expected, rtol=0, atol=1e-13)
    assert sums.kept < 30


@pytest.mark.parametrize("name", ["bond", "swap, running, two curves", "cap, floor", "CDS", "American option"])
def test_an_instruments_prices_do_not_depend_on_its_company(name):
    world = World(scenarios=WIDTH + 3)
    rows = drawn((CASES | EARLY_EXERCISE)[name], world, TOMORROW, 12)[0]
    among, alone = (chunk.prices(world.states(chunk))[-1] for chunk in map(world.chunk, (rows, rows[-1:])))
    assert among.tolist() == alone.tolist()
