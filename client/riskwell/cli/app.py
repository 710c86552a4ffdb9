"""The commands, by name. Only the one that is asked for is loaded."""

from collections.abc import Collection
from pkgutil import resolve_name
from typing import Annotated, Any

import typer

from riskwell.questions.registry import QUESTIONS, question

_WRITTEN = {
    "demo": ("server:demo", "Load a demo market and funds, run, report and serve."),
    "serve": ("server:serve", "Serve the dashboard and the REST interface."),
    "import": ("imports:app", "Import market history, instruments, portfolios and more."),
    "pull": ("imports:pull", "Download a publisher's market history, and import it."),
    "check": ("catalog:check", "List what looks wrong in the market history."),
    "quotes": ("catalog:quotes", "Show the stored quotes of a series."),
    "run": ("server:run", "Price every instrument in every scenario, and publish."),
    "daily": ("server:daily", "Pull, check, run, measure and alert: the whole night."),
    "extend": ("server:extend", "Add instruments to a published run."),
    "report": ("reports:report", "Value, VaR, ES, stress and liquidity of a portfolio."),
    "workbook": ("reports:workbook", "A workbook whose formulas follow a changed quantity."),
    "overview": ("reports:overview", "Value, VaR and ES of many portfolios."),
    "asset": ("reports:asset", "The VaR and ES of one instrument, long and short."),
    "limits": ("reports:limits", QUESTIONS["limits"][1]),
    "pack": ("pack:pack", QUESTIONS["pack"][1]),
    "history": ("record:history", "A stored portfolio's recorded figures, and their restatements."),
    "breaches": ("record:breaches", "The register of breaches."),
    "acknowledge": ("record:acknowledge", "Record that you have seen a breach."),
    "versions": ("record:versions", "Who changed a stored portfolio, and when."),
    "settings": ("record:settings", "A stored portfolio's own method, look-back and benchmark."),
    "list": ("catalog:list_items", "Show what is stored."),
    "delete": ("catalog:delete", "Remove something stored."),
    "cancel": ("admin:cancel", "Stop a job."),
    "token": ("admin:token", "Create, list and revoke tokens."),
    "audit": ("admin:audit", "Who changed what."),
    "prune": ("admin:prune", "Remove older runs."),
    "backup": ("admin:backup", "Copy the database into a new file."),
    "restore": ("admin:restore", "Fill an empty database from a backup."),
    "migrate": ("server:migrate", "Create or upgrade the database's tables."),
}
"""The hand-written commands: where each is in this package, and its line in the help."""
_GROUPS = {"stress": "Replays, predictive and reverse stress. A report has the stored scenarios."}
_ASKED = [name.split()[0] for name in QUESTIONS]
_AFTER = list(_WRITTEN).index("asset") + 1
COMMANDS = list(dict.fromkeys([*list(_WRITTEN)[:_AFTER], *_ASKED, *_WRITTEN]))
"""In the order of the help."""


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("riskwell"))
        raise typer.Exit


def _riskwell(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Portfolio risk: price each instrument once, then report on any number of portfolios.

    Commands use the server at RISKWELL_URL. Without one they work on RISKWELL_DATABASE_URL, or on SQLite in your data
    folder. Start with: riskwell demo
    """


def application(loaded: Collection[str] = COMMANDS, listed: Collection[str] = COMMANDS) -> typer.Typer:
    """Only those of the listed commands that are loaded can be run."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_riskwell)
    for name in listed:
        summary = _WRITTEN[name][1] if name in _WRITTEN else _GROUPS.get(name) or QUESTIONS[name][1]
        command = _load(name) if name in loaded else lambda: None
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, short_help=summary)
        else:
            app.command(name, short_help=summary)(command)
    return app


def _load(name: str) -> Any:
    if name in _WRITTEN:
        return resolve_name(f"riskwell.cli.{_WRITTEN[name][0]}")
    from riskwell.cli.questions import command_of

    if name in QUESTIONS:
        return command_of(question(name))
    group = typer.Typer(no_args_is_help=True, help=_GROUPS[name])
    for member in (member for member in QUESTIONS if member.startswith(f"{name} ")):
        group.command(member.split()[1], short_help=QUESTIONS[member][1])(command_of(question(member)))
    return group
