"""Lays out how imported positions differ from those before."""

from riskwell.render.document import Document, Section
from riskwell_shared.errors import counted
from riskwell_shared.record import PositionComparison, SavedPortfolio


def changes_line(found: PositionComparison | None) -> str:
    if not found:
        return ""
    counts = ", ".join(f"{getattr(found, key):,} {key}" for key in ("added", "removed", "changed", "unchanged"))
    return f"\nAgainst the positions {f'of {found.date}' if found.date else 'before'}: {counts}."


def changes_sections(found: PositionComparison | None) -> list[Section]:
    if not found or not found.positions:
        return []
    values = [{"value_before": found.net_assets_before, "value_after": found.net_assets_after}]
    rows = [
        {"instrument": one.instrument, "change": one.change, "size": one.size.replace("_", " ")}
        | {"before": one.before, "after": one.after, "value_change": one.value_change}
        for one in found.positions
    ]
    return [
        Section("Net assets, at the latest run's prices", values * (found.net_assets_after is not None)),
        Section("Changes", rows, order=range(len(rows))),
    ]


def saved_document(done: SavedPortfolio) -> Document:
    when = (
        f", for {done.dates:,} dates up to {done.date}" if done.dates > 1 else f", from {done.date}" * bool(done.date)
    )
    what = f"{counted(done.positions, 'position')} in {done.currency}{when}"
    title = f"{'Would store' if done.dry_run else 'Stored'} {done.name}: {what}.{changes_line(done.changes)}"
    return Document(title, done.model_dump(mode="json"), changes_sections(done.changes), done.notices)
