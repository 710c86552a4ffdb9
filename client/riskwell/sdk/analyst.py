"""The SDK's questions about risk. They need only a source of variations."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar, Unpack, overload

from riskwell.aggregate.holdings import Holdings
from riskwell.aggregate.later import later_moves
from riskwell.credit.counterparties import CounterpartyRows
from riskwell.credit.defaults import DefaultRows
from riskwell.inputs.files import FileLike, save
from riskwell.inputs.keywords import (
    BookChoiceKeywords,
    Day,
    ReportKeywords,
    RiskKeywords,
    RunChoiceKeywords,
    RunKeywords,
)
from riskwell.inputs.options import ReportOptions, RiskOptions, RunOptions
from riskwell.pnl.session import RunSession, each_risk, holdings_of, session_for
from riskwell.pnl.stored import stored_table
from riskwell.positions.table import Positions, PositionTable
from riskwell.questions.allocate import ALLOCATE, AllocateKeywords, Allocation
from riskwell.questions.attribution import ATTRIBUTION, Attribution, AttributionKeywords
from riskwell.questions.backtest import BACKTEST, Backtest, BacktestKeywords
from riskwell.questions.cashflows import CASHFLOWS, Cashflows, CashflowsKeywords
from riskwell.questions.crosscheck import (
    CONVERGENCE,
    CROSSCHECK,
    Convergence,
    ConvergenceKeywords,
    Crosscheck,
    CrosscheckKeywords,
)
from riskwell.questions.declaration import Question
from riskwell.questions.explain import EXPLAIN, ExplainKeywords, Explanation
from riskwell.questions.exposure import EXPOSURE, CreditReport, ExposureKeywords
from riskwell.questions.fund_rules.question import FUND_RULES, FundRules
from riskwell.questions.fund_rules.request import FundRulesKeywords
from riskwell.questions.granger import GRANGER, Granger
from riskwell.questions.joint_risk import JOINT_RISK, JointKeywords, JointRisk
from riskwell.questions.limits import LIMITS, LimitCheck
from riskwell.questions.liquidation import LIQUIDATION, Liquidation, LiquidationKeywords
from riskwell.questions.model import MODEL, ModelKeywords, SimulationModel
from riskwell.questions.outlook import OUTLOOK, Outlook, OutlookKeywords
from riskwell.questions.overview import asset_risk
from riskwell.questions.pack.question import PACK
from riskwell.questions.pack.result import Pack, PackKeywords
from riskwell.questions.profile import PROFILE, Profile, ProfileKeywords
from riskwell.questions.report import Report, report, report_layout, risk_to_report
from riskwell.questions.sensitivities import SENSITIVITIES, PortfolioSensitivities
from riskwell.questions.shocks import Figures, liquidity_figures, stress_figures
from riskwell.questions.stress import PREDICTIVE, REPLAY, REVERSE, PredictiveStress, Replays, ReverseStress
from riskwell.questions.validate import VALIDATE, ValidateKeywords, Validation
from riskwell.questions.what_if import WHAT_IF, WhatIf, WhatIfKeywords
from riskwell.render.shown import shown
from riskwell.sdk.errors import spells_keywords
from riskwell.sdk.portfolio import Portfolio, table_in, unwrapped
from riskwell.sdk.risk import Risk, many_document, risk_of
from riskwell.sources.connection import Progress
from riskwell.sources.protocol import OnServer, Source
from riskwell_shared.collector import rare_collections
from riskwell_shared.errors import InputError, RiskwellError
from riskwell_shared.notices import with_notices
from riskwell_shared.validation import validated

if TYPE_CHECKING:
    from riskwell.sdk.risks import Risks

A = TypeVar("A", bound=Mapping[str, Any])
BookOrName = Portfolio | str
"""A portfolio, or the name of a stored one."""


@spells_keywords
class Analyst:
    def __init__(self, source: Source) -> None:
        self._source = source

    @rare_collections()
    def risk(
        self,
        book: BookOrName,
        *,
        later: Mapping[Any, Mapping[str, float]] | None = None,
        forward: int = 21,
        **options: Unpack[RiskKeywords],
    ) -> Risk:
        """The book's P&L in each scenario, from which its VaR, ES and their parts follow.

        `later` adds scenarios that you have seen up to `forward` days after the run, by date, as
        `{"2022-12-29": {"AAPL": 0.028, "EURUSD": 0.001}}`: relative moves, or absolute ones for swaps.
        """
        chosen, table = validated(RiskOptions, **options), self._table(book, options)
        session = session_for(self._source, table, chosen)
        if later and (session.options.stressed or session.options.is_simulated):
            raise InputError(
                "later: it does not go with stressed, whose dates are all in the past, or with simulation."
            )
        return risk_of(
            session.risk(table, later_moves(session.universe([table])[1], later, forward) if later else None)
        )

    @overload
    def risk_many(self, books: Mapping[str, BookOrName], **options: Unpack[RiskKeywords]) -> dict[str, Risk]: ...  # type: ignore[overload-overlap]
    @overload
    def risk_many(self, books: Iterable[BookOrName], **options: Unpack[RiskKeywords]) -> list[Risk]: ...
    @overload
    def risk_many(
        self, books: Any, *, currency: str, instruments: Iterable[str] | None = None, **options: Unpack[RiskKeywords]
    ) -> "Risks": ...
    @rare_collections()
    def risk_many(
        self,
        books: Any,
        *,
        currency: str | None = None,
        instruments: Iterable[str] | None = None,
        **options: Unpack[RiskKeywords],
    ) -> Any:
        """The risk of each book, all from one run. What they hold in common is pulled and converted once.

        With a `currency`, `books` is a matrix of quantities with a row for each portfolio, and the answer is `Risks`.
        It is a frame whose columns name the instruments, or an array or a sparse matrix with `instruments`.
        """
        if currency is not None:
            return self._risk_of_rows(books, currency, instruments, validated(RiskOptions, **options))
        if instruments is not None or self._is_matrix(books):
            raise InputError('A matrix of quantities needs the currency to report in. Give currency="EUR" or another.')
        if isinstance(books, Mapping):
            return shown(dict(zip(books, self.risk_many(books.values(), **options), strict=True)), many_document)
        if isinstance(books, str | Portfolio):
            raise InputError("risk_many takes a list of books. For one book use risk.")
        chosen, tables, risks = validated(RiskOptions, **options), [self._table(book, options) for book in books], {}
        for index, risk in each_risk(self._source, tables, chosen):
            if isinstance(risk, RiskwellError):
                raise risk
            risks[index] = risk_of(risk)
        return [risks[index] for index in range(len(tables))]

    def _is_matrix(self, books: Any) -> bool:
        """A pandas frame whose columns are all stored portfolios is a list of their names."""
        if len(getattr(books, "shape", ())) != 2:
            return False
        return not hasattr(books, "iloc") or not set(books.columns) <= set(self._source.portfolio_names())

    def _risk_of_rows(self, books: Any, currency: str, names: Iterable[str] | None, options: RiskOptions) -> "Risks":
        from riskwell.pnl.many import ManyDistributions
        from riskwell.positions.matrix import PositionMatrix
        from riskwell.sdk.risks import risks_of

        if isinstance(books, Mapping) or (isinstance(books, list) and books and isinstance(books[0], BookOrName)):
            raise InputError("currency: it goes with a matrix of quantities. Each of these books has its own.")
        matrix = PositionMatrix.of(books, currency, names)
        return risks_of(ManyDistributions(RunSession(self._source, options), matrix), books)

    def asset_risk(
        self, instrument: str, side: Literal["long", "short"] = "long", **options: Unpack[RiskKeywords]
    ) -> Risk:
        """The risk of one unit of exposure to an instrument, in its own currency: its VaR is a fraction."""
        if side not in ("long", "short"):
            raise InputError(f'side: "{side}" is not accepted. Use "long" or "short".')
        return risk_of(asset_risk(RunSession(self._source, validated(RiskOptions, **options)), instrument, side))

    def stress(self, book: BookOrName, **options: Unpack[RunKeywords]) -> Figures:
        """The P&L in each of the run's stress scenarios: a dict that also has `notices` and `warnings`."""
        return stress_figures(self._holdings(book, options))

    def liquidity(self, book: BookOrName, **options: Unpack[RunKeywords]) -> Figures:
        """The cost of closing every position, in each market condition, in the form that `stress` gives."""
        return liquidity_figures(self._holdings(book, options))

    @rare_collections()
    def report(self, book: BookOrName, **options: Unpack[ReportKeywords]) -> Report:
        """Value, VaR, ES, contributions, stress P&L and liquidity costs, as `riskwell report --format json` prints."""
        chosen = validated(ReportOptions, **options)
        risk = risk_to_report(self._source, self._table(book, options), chosen)
        return shown(report(risk, chosen, self._source), report_layout(risk))

    def explain(
        self, book: BookOrName, *, benchmark: BookOrName | None = None, **options: Unpack[ExplainKeywords]
    ) -> Explanation:
        """Where the risk is: by position, tag and kind, on the worst dates, and against a benchmark."""
        return self._ask(
            EXPLAIN, book, benchmark=None if benchmark is None else self._table(benchmark, options), **options
        )

    def profile(
        self, book: BookOrName, *, benchmark: BookOrName | None = None, **options: Unpack[ProfileKeywords]
    ) -> Profile:
        """Weights, net exposures, yields and durations, leverage, and tracking error against a benchmark."""
        return self._ask(
            PROFILE, book, benchmark=None if benchmark is None else self._table(benchmark, options), **options
        )

    def attribution(
        self, name: str, start: Day | None = None, end: Day | None = None, **options: Unpack[AttributionKeywords]
    ) -> Attribution:
        """A stored portfolio's P&L, flows and change in VaR between two run dates, by default the last two."""
        return self._ask(ATTRIBUTION, name, start=start, end=end, **options)

    def sensitivities(self, book: BookOrName, **options: Unpack[RunKeywords]) -> PortfolioSensitivities:
        """Key-rate DV01, CS01, delta, vega and FX delta for a rise of 1 bp, 1% or one point; gamma, theta, totals."""
        return self._ask(SENSITIVITIES, book, **options)

    def cashflows(self, book: BookOrName, **options: Unpack[CashflowsKeywords]) -> Cashflows:
        """The flows to come, by date, instrument, currency and kind, and their totals by period."""
        return self._ask(CASHFLOWS, book, **options)

    def liquidation(self, book: BookOrName, **options: Unpack[LiquidationKeywords]) -> Liquidation:
        """The days and cost to sell each position, the SEC's and ESMA's buckets, and a redemption stress."""
        return self._ask(LIQUIDATION, book, **options)

    def what_if(
        self, book: BookOrName, trades: Portfolio | Positions | None = None, **options: Unpack[WhatIfKeywords]
    ) -> WhatIf:
        """The figures before and after some trades, and after the best `hedge` in an instrument, if one is named."""
        return self._ask(WHAT_IF, book, trades=unwrapped(trades), **options)

    def replay(
        self,
        book: BookOrName,
        period: str | None = None,
        *,
        start: Day | None = None,
        end: Day | None = None,
        **options: Unpack[RunKeywords],
    ) -> Replays:
        """The P&L if today's series moved as they did in a named period, or between two dates."""
        return self._ask(REPLAY, book, period=period, start=start, end=end, **options)

    def predictive_stress(
        self,
        book: BookOrName,
        shocks: Mapping[str, float | str] | None = None,
        *,
        scenario: str | None = None,
        **options: Unpack[RunKeywords],
    ) -> PredictiveStress:
        """The P&L under shocks such as `{"SPX": "-20%"}`, with other series following by their covariance."""
        return self._ask(PREDICTIVE, book, shocks=shocks or {}, scenario=scenario, **options)

    def reverse_stress(self, book: BookOrName, loss: float, **options: Unpack[RunKeywords]) -> ReverseStress:
        """The most plausible move that loses this amount."""
        return self._ask(REVERSE, book, loss=loss, **options)

    def backtest(
        self,
        book: BookOrName,
        start: Day,
        end: Day,
        *,
        pnl: FileLike | Mapping[Day, float] | None = None,
        progress: Progress | None = None,
        **options: Unpack[BacktestKeywords],
    ) -> Backtest:
        """Each day's VaR against the P&L that followed: hypothetical, or actual from a file of `date` and `pnl`."""
        return self._ask(BACKTEST, book, progress, start=start, end=end, pnl=pnl, **options)

    def validate(
        self, book: BookOrName, *, progress: Progress | None = None, **options: Unpack[ValidateKeywords]
    ) -> Validation:
        """For a model validator: backtests by method and horizon, other look-backs, proxies and a recommendation."""
        return self._ask(VALIDATE, book, progress, **options)

    def check_limits(
        self, book: BookOrName, limits: Iterable[Mapping[str, Any]] | None = None, **options: Unpack[BookChoiceKeywords]
    ) -> LimitCheck:
        """The use of each limit: by default those stored for the portfolio's name."""
        return self._ask(LIMITS, book, limits=limits, **options)

    def fund_rules(
        self, book: BookOrName, *, progress: Progress | None = None, **options: Unpack[FundRulesKeywords]
    ) -> FundRules:
        """UCITS, AIFMD, SEC and PRIIPs rules, or those named in `rule`, each with its working. It certifies nothing."""
        return self._ask(FUND_RULES, book, progress, **options)

    def pack(
        self,
        names: str | Iterable[str],
        start: Day,
        end: Day,
        output: str | PathLike[str] | None = None,
        *,
        progress: Progress | None = None,
        **options: Unpack[PackKeywords],
    ) -> Pack:
        """A period's risk pack of stored portfolios. It is also written to `output`: a .pdf, .html or .xlsx."""
        from riskwell.render.writers import WRITERS, format_notices, format_of  # no other method needs them

        format = None if output is None else format_of(Path(output))
        listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else names
        found = PACK.ask(self._source, dict(names=listed, start=start, end=end, **options), progress)
        if output is not None and format:
            save(output, WRITERS[format](document := PACK.layout(found)))
            found = with_notices(found, format_notices(document, format))
        return shown(found, PACK.layout)

    def crosscheck(self, book: BookOrName, **options: Unpack[CrosscheckKeywords]) -> Crosscheck:
        """The four simulation methods on the same draws, over 10 days unless `horizon` is given."""
        return self._ask(CROSSCHECK, book, **options)

    def convergence(self, book: BookOrName, **options: Unpack[ConvergenceKeywords]) -> Convergence:
        """The error of rounding the draws, for each number of states in `counts`: by default 5, 7, ... 63."""
        return self._ask(CONVERGENCE, book, **options)

    def model(self, **options: Unpack[ModelKeywords]) -> SimulationModel:
        """The volatilities, principal components and correlations on which a run's simulations rest."""
        return self._answer(MODEL, dict(options))

    def granger(
        self, one: str, other: str, *, lags: int = 6, lookback: int | None = None, **options: Unpack[RunChoiceKeywords]
    ) -> Granger:
        """Granger's test of whether either of two series or pillars leads the other."""
        return self._answer(GRANGER, dict(one=one, other=other, lags=lags, lookback=lookback, **options))

    def exposure(
        self,
        book: BookOrName,
        counterparties: CounterpartyRows,
        *,
        defaults: DefaultRows = None,
        progress: Progress | None = None,
        **options: Unpack[ExposureKeywords],
    ) -> CreditReport:
        """Each counterparty's exposure profile (EE and PFE), credit loss and regulatory amounts.

        `counterparties` is a file or rows, and `defaults` a file or default probabilities by rating. The paths are
        simulated the first time. Other agreements or ratings then reprice nothing.
        """
        return self._ask(EXPOSURE, book, progress, counterparties=counterparties, defaults=defaults, **options)

    def joint_risk(
        self,
        book: BookOrName,
        counterparties: CounterpartyRows,
        *,
        defaults: DefaultRows = None,
        **options: Unpack[JointKeywords],
    ) -> JointRisk:
        """Market, credit and joint losses over one horizon, with defaults and country events drawn in each trial."""
        return self._ask(JOINT_RISK, book, counterparties=counterparties, defaults=defaults, **options)

    def outlook(
        self,
        book: BookOrName | Mapping[str, float | str],
        *,
        currency: str | None = None,
        progress: Progress | None = None,
        **options: Unpack[OutlookKeywords],
    ) -> Outlook:
        """Returns year by year, with and without a `forecast`. In place of a book, give weights and a currency.

        `forecast` is a file or rows. `parameters` is a file of `drifts`, `means`, `reversions` and `volatilities`.
        """
        if isinstance(book, Mapping):
            return self._answer(OUTLOOK, dict(weights=dict(book), currency=currency, **options), progress)
        if currency:
            raise InputError("currency: it goes with weights. A book has its own.")
        return self._ask(OUTLOOK, book, progress, **options)

    def allocate(
        self,
        assets: Iterable[str] = (),
        *,
        currency: str,
        progress: Progress | None = None,
        **options: Unpack[AllocateKeywords],
    ) -> Allocation:
        """The weights with the highest expected return under `limits`, and which limits each of `candidates` fails."""
        names = [assets] if isinstance(assets, str) else list(assets)
        return self._answer(ALLOCATE, dict(assets=names, currency=currency, **options), progress)

    def _ask(
        self, question: Question[Any, A], book: BookOrName, progress: Progress | None = None, /, **values: Any
    ) -> A:
        is_sent_by_name = isinstance(book, str) and isinstance(question.compute, OnServer)
        return self._answer(
            question, values | {"book": book if is_sent_by_name else self._table(book, values)}, progress
        )

    def _answer(self, question: Question[Any, A], values: dict[str, Any], progress: Progress | None = None) -> A:
        return shown(question.ask(self._source, values, progress), question.layout)

    def _table(self, book: BookOrName, given: Mapping[str, Any]) -> PositionTable:
        if isinstance(book, Portfolio):
            return table_in(book)
        if not isinstance(book, str):
            raise InputError('A book is a Portfolio or a stored name. Try Portfolio({"AAPL": 100}, currency="EUR").')
        return stored_table(self._source, book, given)

    def _holdings(self, book: BookOrName, options: RunKeywords) -> Holdings:
        chosen = validated(RunOptions, **options)
        return holdings_of(self._source, self._table(book, options), chosen)
