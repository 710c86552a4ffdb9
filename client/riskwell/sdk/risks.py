"""The risks of a matrix of portfolios, as the SDK offers them."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from riskwell.pnl.many import ManyDistributions
from riskwell.questions.glance import many_in_a_line, risks_document
from riskwell.render.document import Document
from riskwell.render.shown import Shown, library
from riskwell.sdk.errors import spells_keywords
from riskwell.sdk.risk import Risk, risk_of
from riskwell_shared.arrays import Floats
from riskwell_shared.notices import Notice
from riskwell_shared.wire import Run


@spells_keywords
class Risks(Shown, Mapping[Any, Risk]):
    """The `Risk` of each row of a matrix of quantities, by its label or number. `Client.risk_many` makes one.

    `var` and `es` give the figures of all rows at once: a Series for a pandas frame, and otherwise an array.
    """

    _many: ManyDistributions
    _index: Any

    def __init__(self) -> None:
        raise TypeError("Risks are made by Client.risk_many.")

    @property
    def run(self) -> Run:
        """The published run that they rest on."""
        return self._many.run

    @property
    def currency(self) -> str:
        """That of every portfolio."""
        return self._many.matrix.currency

    def var(self, confidence: float = 0.99, *, interpolate: bool = False) -> Any:
        """Each portfolio's value at risk, as `Risk.var` gives it."""
        many = self._many
        return self._labelled(many.interpolated_var(confidence) if interpolate else many.figures(confidence)[0], "var")

    def es(self, confidence: float = 0.99) -> Any:
        """Each portfolio's expected shortfall, as `Risk.es` gives it."""
        return self._labelled(self._many.figures(confidence)[1], "es")

    def _labelled(self, figures: Floats, name: str) -> Any:
        return (
            figures.copy() if self._index is None else library("pandas").Series(figures.copy(), self._index, name=name)
        )

    @property
    def uncovered(self) -> dict[Any, list[str]]:
        """The instruments that were left out, for each portfolio that has any."""
        return {self._many.matrix.labels[index]: names for index, names in self._many.uncovered().items()}

    @property
    def notices(self) -> dict[Any, list[Notice]]:
        """Those of each portfolio that has any. They take far longer to find than the figures."""
        found = ((label, self._many.distribution(index, keep=False).notices) for label, index in self._rows.items())
        return {label: notices for label, notices in found if notices}

    @property
    def warnings(self) -> dict[Any, list[str]]:
        """The messages of `notices`."""
        return {label: [notice.message for notice in notices] for label, notices in self.notices.items()}

    @cached_property
    def _rows(self) -> dict[Any, int]:
        return {label: index for index, label in enumerate(self._many.matrix.labels)}

    def __getitem__(self, label: Any) -> Risk:
        return risk_of(self._many.distribution(self._rows[label]))

    def __contains__(self, label: object) -> bool:
        return label in self._rows

    def __iter__(self) -> Iterator[Any]:
        return iter(self._many.matrix.labels)

    def __len__(self) -> int:
        return len(self._many.matrix)

    def _document(self) -> Document:
        return risks_document(
            {label: self._many.distribution(index, keep=False) for label, index in self._rows.items()}
        )

    def __repr__(self) -> str:
        return f"<Risks in {self.currency} on run {self.run.id}: {many_in_a_line(self._many)}>"


def risks_of(many: ManyDistributions, quantities: Any) -> Risks:
    risks = Risks.__new__(Risks)
    vars(risks).update(_many=many, _index=quantities.index if hasattr(quantities, "iloc") else None)
    return risks
