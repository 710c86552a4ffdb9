"""The `riskwell` command. Results go to standard output; progress and warnings to standard error."""

import gc
import os
import sys

from riskwell_shared.collector import OBJECTS_OF_MODULES, rare_collections
from riskwell_shared.errors import RiskwellError


def main() -> None:
    words = [word for word in sys.argv[1:] if not word.startswith("-")]
    # Where click and rich are installed, httpx loads its own command line, which takes longer than the rest of it.
    sys.modules.setdefault("httpx._main", None)  # type: ignore[arg-type]
    serves = words[:1] in (["serve"], ["demo"])
    if not serves:
        os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # it would search every installed package
    with rare_collections() if serves else rare_collections(OBJECTS_OF_MODULES):
        _run(words)


def _run(words: list[str]) -> None:
    from riskwell.cli.app import COMMANDS, application

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows pipe may not encode every name
    app = application(words[:1], [word for word in sys.argv[1:2] if word in COMMANDS] or COMMANDS)
    try:
        app(prog_name="riskwell")
    except RiskwellError as error:
        from riskwell.cli.errors import with_flags

        print(with_flags(error, app, words), file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # so that the exit need not walk every object
