"""The commands, by name."""

from importlib.metadata import version
from typing import Annotated

import typer

from riskwell.cli import (
    admin,
    catalog,
    control,
    credit,
    imports,
    outlook,
    reports,
    server,
    simulation,
    stress,
    workbook,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _print_version(asked: bool) -> None:
    if asked:
        print(version("riskwell"))
        raise typer.Exit


@app.callback()
def riskwell(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Portfolio risk: price each instrument once, then report on any number of portfolios.

    Commands use the server at RISKWELL_URL. Without one they work on RISKWELL_DATABASE_URL, or on SQLite in your data
    folder. Start with: riskwell demo
    """


app.command()(server.demo)
app.command()(server.serve)
app.command()(server.migrate)
app.command()(imports.pull)
app.command()(catalog.check)
app.command()(server.run)
app.command()(server.extend)
app.command()(reports.report)
app.command()(workbook.workbook)
app.command()(reports.overview)
app.command()(reports.asset)
app.command()(reports.explain)
app.command()(reports.sensitivities)
app.command()(reports.what_if)
app.command()(simulation.crosscheck)
app.command()(simulation.convergence)
app.command()(simulation.model)
app.command()(simulation.granger)
app.command()(credit.exposure)
app.command()(credit.joint_risk)
app.command()(outlook.outlook)
app.command()(outlook.allocate)
app.command()(control.backtest)
app.command()(control.limits)
app.command()(control.history)
app.add_typer(stress.app, name="stress")
app.command("list")(catalog.list_items)
app.command()(catalog.delete)
app.add_typer(imports.app, name="import")
app.add_typer(admin.token, name="token")
app.command()(admin.audit)
app.command()(admin.prune)
app.command()(admin.backup)
app.command()(admin.restore)
