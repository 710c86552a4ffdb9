"""Declares the pack. The server gathers it, since it holds the record and reprices."""

from riskwell.questions.declaration import Question
from riskwell.questions.pack.result import Pack, PackRequest
from riskwell.render.document import Document
from riskwell.sources.protocol import OnServer


def _layout(pack: Pack) -> Document:
    from riskwell.questions.pack.layout import booklet  # every SDK client loads the question, and few lay it out

    return booklet(pack)


PACK = Question(
    PackRequest,
    Pack,
    OnServer("pack:pack"),
    _layout,
    "One document for a period, to sign: a summary, risk, limits and breaches, backtest, attribution, stress, "
    "liquidity, exposures and data quality.",
    route="packs",
    job="pack",
    check=OnServer("pack:check"),
)
