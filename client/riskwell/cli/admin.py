"""Commands for tokens and for the upkeep of the database."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

from riskwell.cli import flags
from riskwell.cli.output import emit
from riskwell.client import Client
from riskwell.render.document import Document, Section
from riskwell.sources.connection import server_host
from riskwell_shared.access import Role, TokenRequest
from riskwell_shared.errors import InputError, counted, listing
from riskwell_shared.validation import validated
from riskwell_shared.wire import GOING

token = Typer(no_args_is_help=True, help="Tokens. Once there is one, the server asks every caller for theirs.")
Backup = Annotated[Path, Argument(metavar="FILE")]


@token.command()
def create(
    name: Annotated[str, Option(help="Whose it is, for the audit log.")],
    role: Annotated[Role, Option(case_sensitive=False)],
    team: Annotated[str | None, Option(help="Whose portfolios it sees; by default your own team's.")] = None,
    days: Annotated[float | None, Option(help="Until it expires; by default it does not.")] = None,
    portfolio: Annotated[str | None, Option(help="It reads this portfolio alone, and may go in a URL.")] = None,
    first: Annotated[bool, Option("--first", help="Do nothing if there has been a token before.")] = False,
    output: Annotated[Path | None, Option(metavar="FILE", help="A new file for it, which only you can read.")] = None,
) -> None:
    """Make a token, and print it. It cannot be shown again."""
    asked = flags.chosen(TokenRequest, locals())
    validated(TokenRequest, **asked)
    with Client() as client:
        if first and client.tokens():
            return
        try:
            stream = os.fdopen(os.open(output, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") if output else None
        except OSError as error:
            raise InputError(f"{output}: cannot be made: {error.strerror}.") from None
        try:
            print(client.create_token(**asked).token, file=stream, flush=True)
        finally:
            if stream and output:
                stream.close()
                if not output.stat().st_size:
                    output.unlink()


@token.command("list")
def list_tokens(format: flags.Format = None, output: flags.Output = None) -> None:
    """Every token that there has been, without its secret."""
    with Client() as client:
        rows = [item.model_dump(mode="json") for item in client.tokens()]
    emit(Document(f"{len(rows):,} found.", rows, [Section("Tokens", rows)]), format, output)


@token.command()
def revoke(name: str) -> None:
    """End a token at once."""
    with Client() as client:
        client.revoke_token(name)
    print(f'Revoked the token "{name}".')


def audit(
    limit: Annotated[int, Option(help="How many entries.")] = 100,
    format: flags.Format = None,
    output: flags.Output = None,
) -> None:
    """Who changed what, the latest first."""
    with Client() as client:
        rows = [item.model_dump(mode="json") for item in client.audit(limit)]
    shown = [row | {"detail": [f"{key}={value}" for key, value in row["detail"].items()]} for row in rows]
    section = Section("Changes", shown, ("id", "at", "who", "team", "action", "status", "detail"))
    emit(Document(f"The latest {len(rows):,} changes.", rows, [section]), format, output)


def cancel(job: Annotated[int, Argument(help="Its id, from: riskwell list jobs")]) -> None:
    """Stop a job. An admin can cancel any team's."""
    with Client() as client:
        status = client.cancel(job)
    said = "is told to stop. To see how it ends: riskwell list jobs" if status in GOING else f"has ended: {status}."
    print(f"Job {job} {said}")


def prune(
    keep: Annotated[int, Option(metavar="N", help="How many of the latest dates keep their runs.")],
    dry_run: Annotated[bool, Option("--dry-run", help="Only say which runs would go.")] = False,
) -> None:
    """Remove older runs. The record of portfolios stays, with their reports."""
    with Client() as client:
        runs = client.prune(keep, dry_run=dry_run)
    print(f"{'Would remove' if dry_run else 'Removed'} {counted(len(runs), 'run')}{': ' * bool(runs)}{listing(runs)}.")


def _check_local() -> None:
    if os.environ.get("RISKWELL_URL") and not os.environ.get("RISKWELL_DATABASE_URL"):
        raise InputError("This works on the database itself, and not through RISKWELL_URL. Set RISKWELL_DATABASE_URL.")


def backup(file: Backup) -> None:
    """Copy all of RISKWELL_DATABASE_URL into a new file. It can be in use meanwhile."""
    _check_local()
    print(f"Backed up {server_host().back_up(file)} to {file}.")


def restore(file: Backup) -> None:
    """Fill an empty RISKWELL_DATABASE_URL, of either kind, from a backup."""
    _check_local()
    print(f"Restored {file} into {server_host().restore(file)}.")
