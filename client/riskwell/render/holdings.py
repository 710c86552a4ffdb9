"""How an import of holdings is laid out, and the accounts that it shares with a report."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from riskwell.render.changes import changes_line, changes_sections
from riskwell.render.document import Document, Section
from riskwell_shared.errors import counted
from riskwell_shared.holdings import ImportedHoldings


def account_sections(result: Mapping[str, Any]) -> list[Section]:
    """Coverage and reconciliation, from a result that has them."""
    coverage, compared = result.get("coverage"), result.get("reconciliation")
    shares = [{"of": "gross value", **coverage}] if coverage else []
    values = []
    if compared:
        values = [{"of": "stated rows", "stated_value": compared["stated"], "our_value": compared["value"]}]
        values[0] |= {"value_difference": compared["difference"], "net_asset_value": result["net_assets"]}
    return [Section("Coverage", shares, fractions=list(coverage or ())), Section("Reconciliation", values)]


def holdings_document(done: ImportedHoldings) -> Document:
    data, actions = done.model_dump(mode="json"), Counter(row.action for row in done.rows)
    what = f"{counted(done.positions, 'position')} in {done.currency}{f', as of {done.date}' * bool(done.date)}"
    title = (
        f"{'Would store' if done.dry_run else 'Stored'} {done.name}: {what} ({done.format}).\n"
        f"{actions['matched']:,} matched, {actions['made']:,} with new terms, {actions['left out']:,} with none. "
        + ("Nothing was changed." if done.dry_run else f"Next: riskwell report {_quoted(done.name)}")
        + changes_line(done.changes)
    )
    types: dict[str, Counter[str]] = {}
    for row in done.rows:
        types.setdefault(row.type or "unknown", Counter()).update([row.action, *["uncovered"] * bool(row.reason)])
    summary = [
        {"type": kind, "matched": own["matched"], "made": own["made"], "uncovered": own["uncovered"]}
        for kind, own in sorted(types.items(), key=lambda item: -item[1].total())
    ]
    rows = [row | {"terms": _terms(row["terms"] or {})} for row in data["rows"]]
    order = sorted(range(len(rows)), key=lambda at: (not rows[at]["reason"], rows[at]["action"] == "matched"))
    shown = ("row", "instrument", "action", "terms") if done.dry_run else ()
    sections = [
        Section("By type", summary),
        *account_sections(data),
        *changes_sections(done.changes),
        Section("Rows", rows, shown, order=order),
    ]
    return Document(title, data, sections, done.notices)


def _terms(terms: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} {value}" for name, value in terms.items() if name not in ("id", "isin", "cusip", "sedol"))


def _quoted(name: str) -> str:
    return f'"{name}"' if " " in name else name
