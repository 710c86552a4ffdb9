"""The market of one day of a backtest, on which each instrument is resolved once."""

from collections.abc import Sequence

from riskwell_server.market.histories import Histories
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.plan import Plan
from riskwell_server.revaluation.resolved import ResolvedInstrument, resolve
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.revaluation.views import in_view


class PastMarket:
    def __init__(self, histories: Histories, plan: Plan, described: Sequence[StoredTerms]) -> None:
        """Instruments go by their rows in `described`."""
        self.plan, self.day, self.market, self._described = plan, plan.day, plan.market_on(histories), described
        self._found: dict[int, ResolvedInstrument] = {}
        self._reasons: dict[int, str] = {}
        self._unseen: dict[int, str] = {}
        self._chunk: tuple[list[int], Chunk] | None = None

    def held(self, rows: Sequence[int]) -> dict[int, ResolvedInstrument]:
        """Those that can be priced, with the moves of the plan's view."""
        failed = self._reasons.keys() | self._unseen.keys()
        if new := {self._described[row].id: row for row in rows if row not in self._found and row not in failed}:
            held, reasons = resolve(self.market, [self._described[row] for row in new.values()])
            held, unseen = in_view(self.plan, self.market, held)
            self._found |= {new[item.id]: item for item in held}
            self._reasons |= {new[name]: reason for name, reason in reasons.items()}
            self._unseen |= {new[name]: reason for name, reason in unseen.items()}
        return {row: self._found[row] for row in rows if row in self._found}

    def chunk(self, rows: list[int]) -> tuple[Chunk, dict[str, str]]:
        """With why any cannot be priced."""
        if not self._chunk or self._chunk[0] != rows:
            self._chunk = rows, Chunk(self.day, list(self.held(rows).values()))
        failed = (own for own in (self._reasons, self._unseen) if own)
        return self._chunk[1], {self._described[row].id: own[row] for own in failed for row in rows if row in own}
