"""A term that is accepted has an effect: changing it changes a figure, or is refused, or a notice says that it cannot.

Every term of every type is changed, in each form that the type takes. The forms are running, on month ends and on two
curves, so that a term's effect does not wait for a later date.
"""

import zlib
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from riskwell_server.pricing.assumptions import unused_cells
from riskwell_server.pricing.contract import Unpriceable
from riskwell_server.pricing.families import families, family_of
from riskwell_server.pricing.rules import attributes
from riskwell_server.revaluation.chunk import Chunk
from riskwell_server.revaluation.resolved import resolve
from riskwell_server.revaluation.terms import StoredTerms
from riskwell_server.runs.uploaded import uploaded_row
from riskwell_shared.days import iso, to_day
from riskwell_shared.instruments.uploaded import Uploaded
from riskwell_shared.wire import View
from tests.oracle.market import TODAY, TOMORROW
from tests.support.every_term import FORMS, LABELS, MARKET, SAID, STATED, VALUES, WORLD


def _uploaded(terms):
    view, layout = View(), SimpleNamespace(conditions=(), scenarios=())
    plan = SimpleNamespace(day=to_day(TODAY), dates=WORLD.dates, view=view, layout=layout)
    prices = {"reference": 100.0} | {day: 97.0 + at for at, day in enumerate(iso(WORLD.dates))}
    row = uploaded_row(plan, terms, (plan.day, prices))
    figures = [row.risk, row.price_factor, row.floor, row.cap, row.style, row.expiry]
    return np.concatenate(figures, axis=None), row.currency[0], row.notes[0].splitlines()


def _priced(terms):
    held, failures = resolve(MARKET, [StoredTerms(terms)])
    if failures:
        assert "its pricer failed" not in failures[terms.id], failures
        raise Unpriceable(failures[terms.id])
    chunk, (item,) = Chunk(MARKET.day, held), held
    prices = [chunk.prices(WORLD.states(chunk, day)) for day in (TODAY, TOMORROW)]
    stated = np.array([getattr(item.contract, name) for name in STATED], float)
    notes = [f"{note.code} {note.message}" for note in item.notes]
    return np.concatenate([chunk.reference, *prices, stated], axis=None), item.currency, notes


def outcome(row):
    terms = family_of(row["type"]).terms.model_validate({key: value for key, value in row.items() if value is not None})
    figures, currency, notes = (_uploaded if isinstance(terms, Uploaded) else _priced)(terms)
    notes += [f"{note.code} {note.message}" for note in unused_cells(terms, row)]
    return SimpleNamespace(
        terms=terms,
        figures=figures,
        currency=currency,
        notes=notes,
        labels=(terms.other_names(), attributes(terms, {})),
    )


def has_effect(name, before, after):
    if any("unused-input" in note and f" {name} " in note for note in after.notes):
        return True
    if name in SAID:
        return before.notes != after.notes
    if (name in LABELS and before.labels != after.labels) or before.currency != after.currency:
        return True
    return not np.allclose(before.figures, after.figures, rtol=1e-10, atol=1e-12, equal_nan=True)


def verdicts(kind, form):
    """Each term is `effective` with some value, `refused` with all, or else `idle`."""
    row = {"id": "X", "type": kind} | form
    before, random, found = outcome(row), np.random.default_rng(zlib.crc32(kind.encode())), {}
    for name in sorted(family_of(kind).terms.model_fields.keys() - {"type"}):
        assert name in VALUES, f"Give the term {name} some values here."
        found[name] = "refused"
        for at in random.permutation(len(VALUES[name])):
            try:
                after = outcome(row | {name: VALUES[name][at]})
            except (ValueError, Unpriceable):
                continue
            if has_effect(name, before, after):
                found[name] = "effective"
                break
            if getattr(after.terms, name) not in (getattr(before.terms, name), False):
                found[name] = "idle"
    return found


@cache
def of_each_form(kind):
    assert kind in FORMS, f"Give the type {kind} its forms here."
    return [verdicts(kind, form) for form in FORMS[kind]]


@pytest.mark.parametrize("kind", families())
def test_every_term_has_an_effect_or_is_refused_or_named(kind):
    idle = {(at, name) for at, found in enumerate(of_each_form(kind)) for name in found if found[name] == "idle"}
    # A FRA's rate is either set or projected.
    either = {(0, "forward_curve"), (1, "fixing"), (1, "fixing_days"), (1, "fixing_calendar")}
    assert idle == (either if kind == "fra" else set())


def test_no_term_passes_only_because_its_values_here_are_refused():
    found = [found for kind in families() for found in of_each_form(kind)]
    assert {name for each in found for name in each if each[name] == "effective"} == VALUES.keys()


def test_a_new_term_that_no_pricer_reads_is_found(monkeypatch):
    class WithLag(family_of("cds").terms):
        lag: int = 0

    monkeypatch.setitem(families(), "cds", replace(family_of("cds"), terms=WithLag))
    assert verdicts("cds", FORMS["cds"][0])["lag"] == "idle"
