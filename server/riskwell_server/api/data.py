"""Routes for market history, instruments, stress scenarios and liquidity conditions."""

from typing import Annotated

from typing_extensions import TypedDict

from riskwell.positions.formats import read_history
from riskwell.positions.table import PositionTable
from riskwell_server.api.deletions import NAMES_HOLDERS, tell
from riskwell_server.api.needs import ANALYSTS_CHANGE
from riskwell_server.api.paging import Page
from riskwell_server.api.routing import Body, Encoded, Query, ReplyHeaders, Router, Sent
from riskwell_server.api.service import Desk
from riskwell_server.imports import adjustments, instruments, limits, market, quotes, rules, shocks, uploads
from riskwell_server.imports.volumes import stored_volumes
from riskwell_server.intake.changes import changing, dated_positions, save_positions
from riskwell_server.questions.check import check
from riskwell_server.runs import holders
from riskwell_server.store import instruments as stored_instruments
from riskwell_server.store import market as stored_market
from riskwell_server.store.shocks import ShockKind
from riskwell_shared.adjustments import StoredAdjustment
from riskwell_shared.days import to_day
from riskwell_shared.errors import InputError
from riskwell_shared.fields import Date, Name
from riskwell_shared.holdings import HoldingsOptions, ImportedHoldings
from riskwell_shared.notices import noticed
from riskwell_shared.record import PortfolioOptions, SavedPortfolio
from riskwell_shared.rules import Rule
from riskwell_shared.tables.file import FileOptions, InputFile
from riskwell_shared.trading import StoredVolumes
from riskwell_shared.wire import (
    NEAREST_FIRST_KINDS,
    Checked,
    CheckRequest,
    Imported,
    MarketOptions,
    QuotesRequest,
    Series,
    StoredQuote,
)

router = Router("data")
_TERMS = {"$ref": "#/components/schemas/Terms"}
_LIST_OF_TERMS = {"required": True, "content": {"application/json": {"schema": {"type": "array", "items": _TERMS}}}}


Reading = Annotated[FileOptions, Query()]


class MarketQuery(MarketOptions, FileOptions):
    pass


class PortfolioQuery(PortfolioOptions, FileOptions):
    pass


class LimitsQuery(FileOptions):
    date: Date | None = None
    """From which they apply; by default the latest run's."""


class TermsQuery(FileOptions):
    firm: bool = False
    """They are to be the firm's, which any analyst may change, and not your team's."""


class HoldingsQuery(HoldingsOptions, FileOptions):
    pass


class ShockSize(TypedDict):
    series: str
    size: float


class Owned(TypedDict):
    id: str
    team: str | None


class ImportedPortfolio(SavedPortfolio):
    pass


def _read(sent: Sent, options: FileOptions) -> InputFile:
    if len(sent) > 1:
        raise InputError("This import takes one file.")
    return InputFile(*sent[0], options)


@router.post("/imports/market", need=ANALYSTS_CHANGE)
def import_market(service: Desk, files: Sent, options: Annotated[MarketQuery, Query()]) -> Imported:
    given = MarketOptions(**options.part(MarketOptions))
    return market.import_market(service.database, [InputFile(*item, options) for item in files], given)


@router.post("/imports/portfolio", need=ANALYSTS_CHANGE)
def import_portfolio(service: Desk, file: Sent, options: Annotated[PortfolioQuery, Query()]) -> ImportedPortfolio:
    """Stores a positions file from its date on. A `date` column with several dates imports a history."""
    return ImportedPortfolio(**dict(store_positions(service, _read(file, options), options)))


def store_positions(service: Desk, file: InputFile, options: PortfolioOptions) -> SavedPortfolio:
    history, notices = [], []
    for statement in read_history(file, options.currency, options.date):
        book = PositionTable.from_statement(statement, options.currency, total=options.total).to_book()
        positions, told = dated_positions(book, options.date)
        history.append(positions)
        notices += [*book.notices, *told]
    saved = save_positions(service.published, service.caller.name, options.name, history, dry_run=options.dry_run)
    return SavedPortfolio(**dict(saved) | noticed([*notices, *saved.notices]))


@router.post("/imports/holdings", need=ANALYSTS_CHANGE)
def import_holdings(service: Desk, file: Sent, options: Annotated[HoldingsQuery, Query()]) -> ImportedHoldings:
    """Stores a fund's or a broker's file as a portfolio, makes the new instruments, and adds them to the run."""
    return store_holdings(service, _read(file, options), HoldingsOptions(**options.part(HoldingsOptions)))


def store_holdings(service: Desk, file: InputFile, options: HoldingsOptions) -> ImportedHoldings:
    from riskwell_server.intake import holdings  # it loads numba

    return holdings.import_holdings(service.published, service.caller.name, file, options)


@router.post("/imports/rules", need=ANALYSTS_CHANGE)
def import_rules(service: Desk, file: Sent, options: Reading) -> Imported:
    """Curves, spreads and proxies for the instruments whose terms name none. The file replaces all the rules."""
    return rules.import_rules(service.database, _read(file, options))


@router.post("/imports/adjustments", need=ANALYSTS_CHANGE)
def import_adjustments(service: Desk, file: Sent, options: Reading) -> Imported:
    """Splits, rolls, conversions, moves to ignore and findings that are true: series, date, kind, ratio, note."""
    return adjustments.import_adjustments(service.database, _read(file, options))


@router.get("/rules")
def list_rules(service: Desk) -> list[Rule]:
    """In their order. For each column the last that matches wins."""
    return rules.stored_rules(service.database)


@router.delete("/rules/{number}", status_code=204, need=ANALYSTS_CHANGE)
def delete_rule(service: Desk, number: int) -> None:
    """By its place in the list, from 1."""
    rules.delete_rule(service.database, number)


@router.post("/imports/instruments", need=ANALYSTS_CHANGE)
def import_instruments(service: Desk, file: Sent, options: Annotated[TermsQuery, Query()]) -> Imported:
    """Each replaces your team's instrument of its id, or else the firm's. Another team's stays as it is."""
    return instruments.import_instruments(service.database, _read(file, options), service.team, options.firm)


@router.post("/imports/scenarios", need=ANALYSTS_CHANGE)
def import_scenarios(service: Desk, file: Sent, options: Reading) -> Imported:
    """Scenario prices that were computed elsewhere: instrument, date, scenario, price."""
    return uploads.import_scenario_prices(service.database, _read(file, options), service.published.naming)


@router.post("/imports/limits", need=ANALYSTS_CHANGE)
def import_limits(service: Desk, file: Sent, options: Annotated[LimitsQuery, Query()]) -> Imported:
    table, rows = limits.read_limits(_read(file, options))
    with changing(service.published, service.caller.name, "limits") as change:
        done = limits.import_limits(change, table, rows, options.date)
    return Imported(**dict(done) | noticed([*done.notices, *change.notices]))


@router.post("/imports/{kind}", need=ANALYSTS_CHANGE)
def import_shocks(service: Desk, kind: ShockKind, file: Sent, options: Reading) -> Imported:
    return shocks.import_shocks(service.database, kind, _read(file, options))


@router.get("/series")
def list_series(service: Desk, page: Page) -> list[Series]:
    with service.database.read() as connection:
        return page.of(stored_market.listing(connection))


@router.get("/volumes")
def list_volumes(service: Desk, page: Page) -> list[StoredVolumes]:
    """The series of traded volume, which are not among the others."""
    return page.of(stored_volumes(service.database))


@router.post("/checks")
def check_market(service: Desk, request: CheckRequest | None = None, full: bool = False) -> Checked:
    """What looks wrong in the market history. It changes nothing.

    Without `full`, a kind of finding that release 0.1.0 lacks is given as the nearest that it has.
    """
    done = check(service.database, request or CheckRequest())
    kinds = {} if full else NEAREST_FIRST_KINDS
    findings = [item.model_copy(update={"kind": kinds.get(item.kind, item.kind)}) for item in done.findings]
    return done.model_copy(update={"findings": findings})


@router.get("/quotes/{id:path}")
def list_quotes(service: Desk, id: Name, request: Annotated[QuotesRequest, Query()]) -> list[StoredQuote]:
    """Of a series, or of one point such as `USD.UST:10Y`, as they were imported."""
    version = None if request.run is None else service.published.find_run(request.run, None).version
    return quotes.stored_quotes(service.database, id, request, version)


@router.delete("/quotes/{id:path}", status_code=204, need=ANALYSTS_CHANGE)
def withdraw_quote(service: Desk, id: Name, date: Date) -> None:
    """Published runs keep it, and importing it again restores it."""
    quotes.withdraw_quote(service.database, id, to_day(date))


@router.get("/adjustments")
def list_adjustments(service: Desk, page: Page) -> list[StoredAdjustment]:
    return page.of(adjustments.stored_adjustments(service.database))


@router.delete("/adjustments/{id:path}", status_code=204, need=ANALYSTS_CHANGE)
def delete_adjustment(service: Desk, id: Name, date: Date) -> None:
    """Published runs keep it."""
    adjustments.delete_adjustment(service.database, id, to_day(date))


@router.delete("/series/{id:path}", status_code=204, need=ANALYSTS_CHANGE, responses=NAMES_HOLDERS)
def delete_series(service: Desk, headers: ReplyHeaders, id: Name) -> None:
    """Published runs keep its quotes."""
    tell(headers, holders.of_series(service.database, service.team, id))
    market.delete_series(service.database, id)


@router.post("/instruments", openapi_extra={"requestBody": _LIST_OF_TERMS}, need=ANALYSTS_CHANGE)
def add_instruments(service: Desk, body: Body, firm: bool = False) -> Imported:
    """Each replaces your team's instrument of its id, or else the firm's. With `firm`, they are to be the firm's."""
    return instruments.import_instruments(service.database, InputFile("body", body), service.team, firm)


@router.get("/instruments")
def list_instruments(service: Desk, page: Page) -> list[str]:
    """Where the plain id would mean another to your team, an instrument is listed as `ID@team` or `ID@firm`."""
    return page.of(instruments.names_of(service.database, service.published.naming))


@router.get("/owners")
def list_owners(service: Desk, page: Page) -> list[Owned]:
    """The instruments, each with the team that owns it; null for the firm."""
    with service.database.read() as connection:
        owners = stored_instruments.owners(connection)
    names = zip(service.published.naming.spelled(owners), owners.values(), strict=True)
    return page.of([{"id": name, "team": owner or None} for name, owner in sorted(names)])


@router.get("/instruments/{id:path}", responses={200: {"content": {"application/json": {"schema": _TERMS}}}})
def get_instrument(service: Desk, id: Name) -> Encoded:
    return Encoded([instruments.find(service.database, service.published.naming, id).terms.encode()])


@router.delete("/instruments/{id:path}", status_code=204, need=ANALYSTS_CHANGE, responses=NAMES_HOLDERS)
def delete_instrument(service: Desk, headers: ReplyHeaders, id: Name) -> None:
    """Your team's or the firm's. Published runs keep it."""
    key = instruments.find(service.database, service.published.naming, id).id
    tell(headers, holders.of_instrument(service.database, service.team, key))
    instruments.delete_instrument(service.database, service.team, key)


@router.get("/shocks/{kind}")
def list_shocks(service: Desk, kind: ShockKind) -> dict[str, list[ShockSize]]:
    """The stress scenarios or liquidity conditions of the next run. Sizes are fractions."""
    sets = shocks.shock_sets(service.database, kind)
    return {name: [{"series": series, "size": size} for series, size, _ in rows] for name, rows in sets.items()}


@router.delete("/shocks/{kind}/{name:path}", status_code=204, need=ANALYSTS_CHANGE)
def delete_shocks(service: Desk, kind: ShockKind, name: Name) -> None:
    shocks.delete_shocks(service.database, kind, name)
