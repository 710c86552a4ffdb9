"""Runs a function of a test module in a process of its own, under a cap on memory and time."""

import json
import subprocess
import sys

from tests.support.processes import ROOT, environment

_CALL = """
import json, resource, runpy, sys
resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[1]),) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(sys.argv[2]),) * 2)
print(json.dumps(runpy.run_path(sys.argv[3])[sys.argv[4]](*sys.argv[5:])))
"""


def capped(function, *arguments, megabytes=1500, seconds=120):
    """What it returns. The seconds are the processor's, so a busy machine fails no test."""
    where = function.__code__.co_filename, function.__name__
    command = [sys.executable, "-c", _CALL, *map(str, (megabytes * 10**6, seconds, *where, *arguments))]
    done = subprocess.run(command, cwd=ROOT, env=environment(), capture_output=True, text=True, timeout=10 * seconds)
    assert done.returncode == 0, done.stderr[-3000:]
    return json.loads(done.stdout.splitlines()[-1])
