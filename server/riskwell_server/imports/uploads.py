"""Imports scenario prices that were computed elsewhere."""

from datetime import date

from riskwell_server.imports.outcome import imported
from riskwell_server.imports.ownership import check_may_change
from riskwell_server.imports.shocks import DEFAULTS
from riskwell_server.pricing.families import families
from riskwell_server.store import instruments, shocks, uploads
from riskwell_server.store.claims import Claims
from riskwell_server.store.database import Database
from riskwell_server.store.naming import Naming
from riskwell_shared.days import to_date, to_day
from riskwell_shared.errors import did_you_mean, refuse
from riskwell_shared.fields import Date, Model, Name, Number
from riskwell_shared.instruments.uploaded import Uploaded
from riskwell_shared.tables.dates import DateFormat
from riskwell_shared.tables.file import InputFile
from riskwell_shared.tables.read import read_table
from riskwell_shared.tables.records import columns_of, read_records
from riskwell_shared.tables.table import Table
from riskwell_shared.wire import Imported

REFERENCE = "reference"


class _Row(Model):
    instrument: Name
    date: Date
    scenario: Name
    price: Number


def import_scenario_prices(database: Database, file: InputFile, naming: Naming) -> Imported:
    table = read_table(file, *_Row.model_fields)
    rows = read_records(table, columns_of([_Row]), _Row.model_validate, required=_Row.model_fields)
    keys = {row.instrument: row.instrument for row in rows}
    keys |= naming.keys(database, keys)
    with database.revise("import scenario prices") as (connection, version):
        names = [REFERENCE, *shocks.load(connection, "stress", DEFAULTS["stress"])]
        conditions = shocks.load(connection, "liquidity", DEFAULTS["liquidity"])
        names += [f"{side}:{condition}" for condition in conditions for side in ("bid", "ask")]
        types = {item.id: item.type for item in instruments.load(connection, keys.values())}
        prices = _grouped(table, rows, names, {name: types.get(key, "") for name, key in keys.items()})
        check_may_change(Claims(connection, types), naming.team, types)
        counts = uploads.save(connection, version, {(keys[name], day): own for (name, day), own in prices.items()})
    return imported(version, (instrument for instrument, _ in prices), counts, table.notices)


def _grouped(
    table: Table, rows: list[_Row], names: list[str], types: dict[str, str]
) -> dict[tuple[str, int], dict[str, float]]:
    cells = (cell for at in table.find(("date", "scenario")).values() for cell in table.column(at))
    dates, problems = table.date_format(cells), []
    grouped: dict[tuple[str, int], dict[str, float]] = {}
    firsts: dict[tuple[str, int], int] = {}
    for index, row in enumerate(rows):
        key = row.instrument, to_day(row.date)
        prices = grouped.setdefault(key, {})
        firsts.setdefault(key, index)
        try:
            if (label := _label(row.scenario, row.date, names, dates)) in prices:
                raise ValueError(f'"{label}" appears twice for this instrument and date. Keep one.')
            prices[label] = row.price
        except ValueError as error:
            problems.append(table.problem(str(error), index, "scenario"))
    for (instrument, day), index in firsts.items():
        family = families().get(types.get(instrument, ""))
        if family is None or family.terms is not Uploaded:
            message = f'"{instrument}" is no instrument of type otc or structured_bond. Import its terms first.'
            problems.append(table.problem(message, index, "instrument"))
        if REFERENCE not in grouped[instrument, day]:
            message = f'{instrument} needs a row for {to_date(day)} whose scenario is "{REFERENCE}".'
            problems.append(table.problem(message, index, "scenario"))
    refuse(problems)
    return grouped


def _label(scenario: str, priced_on: date, names: list[str], dates: DateFormat) -> str:
    if scenario in names or scenario.lower() == REFERENCE:
        return scenario if scenario in names else REFERENCE
    if not scenario[0].isdigit():
        remedy = did_you_mean(scenario, names) or " Import the scenario first."
        raise ValueError(f'"{scenario}" is no date, stress scenario, or side of a liquidity condition.{remedy}')
    if (past := dates.parse(scenario)) > priced_on:
        raise ValueError(f"{past} is after the date of the prices, {priced_on}.")
    return past.isoformat()
