"""Applies the rules to an instrument: they give it what its own terms leave open."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from riskwell_server.market.series import Declaration
from riskwell_shared.currencies import major_unit
from riskwell_shared.instruments.bonds import BondTerms
from riskwell_shared.instruments.fx import FxForward, FxTerms
from riskwell_shared.instruments.stored import with_values
from riskwell_shared.instruments.terms import ListedTerms, Terms
from riskwell_shared.rules import Rule, conditions_of, is_match, with_country_codes
from riskwell_shared.tables.headings import column_key

_GOVERNMENT = ("GOV", "GOVT", "UST", "AAA", "GILT", "JGB", "BUND", "TSY", "CMT")
"""Parts of the ids of governments' curves, the most preferred first."""
_NOT_NOMINAL = {"REAL", "TIPS", "INFLATION", "BREAKEVEN"}


class Assumed(NamedTuple):
    """What an instrument is taken to have where its terms and its history say nothing."""

    proxy: str | None = None
    beta: float | None = None
    specific: float | None = None
    spread: str | None = None
    issuer_kind: str | None = None
    fills_gaps: bool = True
    """False in the runs of release 0.1.0, which had no residuals and no implied credit risk, and keep their numbers."""
    key: str = ""
    """Where its id is another's too: what tells its own risk factors from theirs."""


NOTHING_ASSUMED = Assumed()


def attributes(terms: Terms, tags: Mapping[str, str]) -> dict[str, str]:
    """What a rule's conditions are held against, in lower case."""
    own = {"id": terms.id, "type": terms.type, "currency": major_unit(terms.currency)[0]}
    for name in ("issuer_kind", "issuer_country", "exchange") if isinstance(terms, ListedTerms) else ():
        own |= {name: value} if (value := getattr(terms, name, None)) else {}
    own["family"] = "bond" if isinstance(terms, BondTerms) else "share" if terms.type == "equity" else ""
    return {column_key(name): value.strip().casefold() for name, value in {**tags, **own}.items()}


def government_curves(series: Mapping[str, Declaration]) -> dict[str, str]:
    """For each currency, the curve whose id says that it is the government's, or else its only one."""
    curves: dict[str, list[tuple[int, str]]] = {}
    for item in series.values():
        if (
            item.kind == "curve"
            and item.currency
            and _NOT_NOMINAL.isdisjoint(parts := re.split(r"\W", item.id.upper()))
        ):
            rank = min((_GOVERNMENT.index(part) for part in parts if part in _GOVERNMENT), default=len(_GOVERNMENT))
            curves.setdefault(item.currency, []).append((rank, item.id))
    return {code: min(own)[1] for code, own in curves.items() if len(own) == 1 or min(own)[0] < len(_GOVERNMENT)}


def _lacks_a_curve(terms: Terms) -> bool:
    own = terms.__dict__
    return own.get("curve", "") is None or own.get("foreign_curve", "") is None


class Rules:
    def __init__(self, version: int, rules: Sequence[Rule], series: Mapping[str, Declaration]) -> None:
        self._version, self._series, self._governments = version, series, government_curves(series)
        self._rules = [
            (with_country_codes(conditions_of(rule.where)), {name: value for name, value in rule if value is not None})
            for rule in rules
        ]

    def leaves(self, terms: Terms) -> bool:
        """Whether it is plain that they give nothing to an instrument with no label."""
        return not (self._rules or _lacks_a_curve(terms))

    def apply(
        self, terms: Terms, tags: Mapping[str, str], given: Mapping[str, tuple[int, str]]
    ) -> tuple[Terms, Assumed]:
        """`given` is what an import of holdings named for the instrument. The later of that and a rule wins."""
        if not isinstance(terms, ListedTerms):
            return terms, NOTHING_ASSUMED
        chosen = self._chosen(terms, tags) if self._rules else {}
        for column, (version, name) in given.items():
            if version > self._version or column not in chosen:
                chosen[column] = name
        if _lacks_a_curve(terms):
            terms = self._with_curves(terms, chosen.get("curve"))
        assumed = NOTHING_ASSUMED
        if chosen and terms.follows_a_price:
            proxy = self._stored(chosen.get("proxy"), "price")
            assumed = Assumed(None if terms.proxy else proxy, chosen.get("beta"), chosen.get("specific"))
        if (chosen or tags) and terms.bears_credit:
            spread, issuer = self._stored(chosen.get("spread"), "spread"), tags.get("issuer_kind", "").casefold()
            assumed = Assumed(*assumed[:3], spread, issuer or None)
        return terms, assumed

    def _chosen(self, terms: Terms, tags: Mapping[str, str]) -> dict[str, Any]:
        own, chosen = attributes(terms, tags), dict[str, Any]()
        for conditions, values in self._rules:
            if is_match(conditions, own):
                chosen |= values
        return chosen

    def _stored(self, name: str | None, kind: str) -> str | None:
        """A series that has been deleted since gives nothing, and the instrument's notices then say what it lacks."""
        return name if name and name in self._series and self._series[name].kind == kind else None

    def _with_curves(self, terms: ListedTerms, named: str | None) -> ListedTerms:
        if not isinstance(terms, FxTerms):
            if terms.type == "warrant":  # a tracker has no curve
                return terms
            return with_values(terms, {"curve": named or self._governments.get(major_unit(terms.currency)[0])})
        own, other = terms.curve_currencies
        named = named if named and named in self._series and self._series[named].currency == own else None
        curves = {
            "curve": terms.curve or named or self._governments.get(own),
            "foreign_curve": terms.foreign_curve or self._governments.get(other),
        }
        if isinstance(terms, FxForward) and not (terms.maturity and all(curves.values())):
            return terms
        return with_values(terms, curves)
