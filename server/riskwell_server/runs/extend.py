"""Adds instruments to a published run, on its scenarios. What the run already has stays as it is."""

from collections.abc import Sequence

from riskwell_server.jobs.work import Progress
from riskwell_server.runs.execute import chunks_of
from riskwell_server.runs.names import as_keys
from riskwell_server.runs.published import Published
from riskwell_server.runs.stored_terms import universe
from riskwell_server.store import runs, variations
from riskwell_server.store.database import latest_version
from riskwell_shared.errors import did_you_mean, refuse
from riskwell_shared.notices import Notice, noticed
from riskwell_shared.wire import Extended


def extend(published: Published, run: int, wanted: Sequence[str] | None, progress: Progress) -> Extended:
    """By default, all that the run lacks, its failures too. Each chunk appears as it is done."""
    database, (plan, inputs) = published.database, published.opened(run)
    with database.read() as connection:
        inputs = inputs.widened(latest_version(connection))
        had = set(variations.instruments_of(connection, run))
    known = dict.fromkeys(universe(database, inputs.version, inputs.source.declarations))
    keys, spelled = published.keys(wanted or ()), published.naming.spelled
    refuse([f'"{name}" is the id of no instrument of yours. Give it as ID@team.' for name in keys if not keys[name]])
    wanted = wanted and as_keys(wanted, keys)
    names = list(known if wanted is None else wanted)
    had |= published.by_key.among(published.find_run(run, None), [name for name in names if name not in known])
    unknown = (name for name in names if name not in known and name not in had)
    refuse([f'There is no instrument "{name}".{did_you_mean(name, known) or " Import it first."}' for name in unknown])
    lacking = [name for name in names if name not in had]
    added: list[str] = []
    failed: dict[str, str] = {}
    for chunk in chunks_of(plan, lacking):
        progress(len(added) + len(failed), len(lacking))
        priced = inputs.price(plan, chunk)
        with database.write(alone=True) as connection:
            _, saved = runs.add(connection, run, inputs.version, plan.layout, priced)
        added += saved.variations.instrument.tolist()
        failed |= saved.missing
    kept = spelled(name for name in wanted or () if name in had)
    notices = (
        [Notice.about("scope", kept, f"Already in run {run}, which does not change. To reprice, make a new run.")]
        if kept
        else []
    )
    added, failed = spelled(added), dict(zip(spelled(failed), failed.values(), strict=True))
    return Extended(run=published.find_run(run, None), added=added, failed=failed, **noticed(notices))
