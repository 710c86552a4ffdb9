"""The default form of a question: a field for each of its own options."""

import datetime as dt
from collections.abc import Mapping
from typing import Any, NamedTuple, get_origin

from pydantic import BaseModel

from riskwell.inputs.flag import choices_of, default_of, flag_of, parts_of
from riskwell.inputs.options import MeasureOptions
from riskwell_shared.docstrings import field_docstrings
from riskwell_shared.errors import InputError, Problem


class FormField(NamedTuple):
    name: str
    hint: str
    is_list: bool
    takes_pairs: bool
    choices: tuple[str, ...]
    input_type: str
    is_required: bool
    default: str

    def value(self, text: str) -> Any:
        items = [item.strip() for item in text.split(",") if item.strip()]
        if not self.takes_pairs:
            return items if self.is_list else text
        pairs = {name.strip(): value for name, _, value in (item.rpartition("=") for item in items)}
        if "" in pairs or len(pairs) < len(items):
            raise InputError(Problem("write each once as NAME=VALUE, with commas between them.", column=self.name))
        return pairs


def fields_of(model: type[BaseModel]) -> list[FormField]:
    """The page's switches hold the options of a report, and a file needs a form of its own."""
    texts, fields = field_docstrings(model), []
    for name, info in model.model_fields.items():
        flag = flag_of(info)
        if name not in (*MeasureOptions.model_fields, "book", "currency") and flag.kind in ("value", "book"):
            parts, is_list = parts_of(info), get_origin(info.annotation) is list
            hint = texts.get(name, flag.help or "").replace("`", "")
            hint += " Put commas between several." * (is_list or flag.takes_pairs)
            kind = "checkbox" if bool in parts else "date" if dt.date in parts else "text"
            facts = choices_of(info), kind, info.is_required(), default_of(info)
            fields.append(FormField(name, hint, is_list, flag.takes_pairs, *facts))
    return fields


def values_of(model: type[BaseModel], typed: Mapping[str, str]) -> dict[str, Any]:
    return {field.name: field.value(typed[field.name]) for field in fields_of(model) if typed.get(field.name)}
