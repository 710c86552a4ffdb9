"""The commands, by name. Only the one that is asked for is loaded."""

from collections.abc import Collection
from pkgutil import resolve_name
from typing import Annotated

import typer

COMMANDS = {
    "demo": ("server:demo", "Load a demo market and funds, run, report and serve."),
    "serve": ("server:serve", "Serve the dashboard and the REST interface."),
    "import": ("imports:app", "Import market history, instruments, portfolios and more."),
    "pull": ("imports:pull", "Download a publisher's market history, and import it."),
    "check": ("catalog:check", "List what looks wrong in the market history."),
    "run": ("server:run", "Price every instrument in every scenario, and publish."),
    "extend": ("server:extend", "Add instruments to a published run."),
    "report": ("reports:report", "Value, VaR, ES, stress and liquidity of a portfolio."),
    "workbook": ("workbook:workbook", "A workbook whose formulas follow a changed quantity."),
    "overview": ("reports:overview", "Value, VaR and ES of many portfolios."),
    "asset": ("reports:asset", "The VaR and ES of one instrument, long and short."),
    "explain": ("reports:explain", "Where the risk is."),
    "sensitivities": ("reports:sensitivities", "DV01, CS01, delta, vega and FX delta."),
    "what-if": ("reports:what_if", "Before and after some trades, or the best hedge."),
    "stress": ("stress:app", "Replays, predictive and reverse stress."),
    "backtest": ("control:backtest", "Each day's VaR against the next day's P&L."),
    "limits": ("control:limits", "The use of each limit, with breaches first."),
    "history": ("control:history", "A stored portfolio's figures after each run."),
    "crosscheck": ("simulation:crosscheck", "VaR and ES by the four simulation methods."),
    "convergence": ("simulation:convergence", "The error of scenario simulation, by number of states."),
    "model": ("simulation:model", "The volatilities and correlations of the simulations."),
    "granger": ("simulation:granger", "Whether one of two series leads the other."),
    "exposure": ("credit:exposure", "Each counterparty's exposure and loss."),
    "joint-risk": ("credit:joint_risk", "Market, credit and joint losses over one horizon."),
    "outlook": ("outlook:outlook", "Returns year by year, with and without a forecast."),
    "allocate": ("outlook:allocate", "The weights with the highest return under limits."),
    "list": ("catalog:list_items", "Show what is stored."),
    "delete": ("catalog:delete", "Remove something stored."),
    "token": ("admin:token", "Create, list and revoke tokens."),
    "audit": ("admin:audit", "Who changed what."),
    "prune": ("admin:prune", "Remove older runs."),
    "backup": ("admin:backup", "Copy the database into a new file."),
    "restore": ("admin:restore", "Fill an empty database from a backup."),
    "migrate": ("server:migrate", "Create or upgrade the database's tables."),
}
"""Where each is in this package, and its line in the help."""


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


def application(loaded: Collection[str] = COMMANDS) -> typer.Typer:
    """The other commands are only listed."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_riskwell)
    for name, (place, summary) in COMMANDS.items():
        command = resolve_name(f"riskwell.cli.{place}") if name in loaded else lambda: None
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name, short_help=summary)
        else:
            app.command(name, short_help=summary)(command)
    return app
