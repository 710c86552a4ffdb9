"""Variants of a real request. Each differs in a field or two, so that most still get past validation."""

import copy
import math

from hypothesis import HealthCheck, Phase, given, seed, settings

from tests.support.real_requests import NAMES

_INTEGERS = [0, -1, 1, 2, 3, 100, 2**31, 2**63, -(2**63) - 1, 10**400]
_NUMBERS = [0, -1, 1, 0.5, 0.05, -0.05, 1 - 1e-16, 5e-324, 1e-300, 1e-12, 50, 1e9, 9e29, -9e29, 1e308, -1e308]
_DATES = ["0001-01-01", "1902-01-01", "2022-01-03", "2024-06-08", "2024-06-11", "2024-06-12", "2024-06-13"]
_DATES += ["2198-12-31", "9999-12-31"]
_TEXTS = ["", " ", "a\0b", "\ud800", "\u00b2", "\u00e9\U0001f600", "*", "[", "%", "a:b", "a=b", "x" * 200, "9" * 5000]
_AMOUNTS = ["0%", "-100%", "100%", "99.9999%", "1e6%", "1e308%", "1e999%", "-1e999bp", "1e-320%", "NaN", "Infinity"]
_CELLS = [*_INTEGERS, *_NUMBERS, *_DATES, *_TEXTS, *_AMOUNTS, "1:0", "0:1", "0Y", "999Y"]
_MOST = {"trials": 2048, "paths": 200, "price_states": 9, "other_states": 5, "every": 9, "time_limit": 2, "wait": 1}
_REFUSED = 2**31


def drawn(operation, count, number):
    """Schemathesis's own cases."""
    cases = []

    @seed(number)
    @settings(max_examples=count, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(operation.as_strategy())
    def draw(case):
        cases.append(case)

    draw()
    return cases


class Variants:
    def __init__(self, document, random):
        self._schemas, self._random = document["components"]["schemas"], random

    def of(self, request, operation, case):
        """Some fields are taken from Schemathesis's `case`, and others are at an edge of their type."""
        request = copy.deepcopy(request)
        query, path = (_parameters(operation, place) for place in ("query", "path"))
        body = operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("schema")
        parts = [("query", query, case.query)] * (3 if query["properties"] else 0)
        parts += [("path", path, case.path_parameters)] * bool(path["properties"])
        parts += [("body", body, case.body)] * (12 if body else 0) + [("file", None, None)] * (9 if request.file else 0)
        for name, schema, other in self._random.choices(parts, k=self._random.choice([1, 1, 2])) if parts else ():
            old = getattr(request, name)
            setattr(request, name, self._edited(old) if name == "file" else self._changed(old, schema, other))
        return request

    def _branch(self, schema, value):
        """The alternative that the value is of."""
        if "$ref" in schema:
            return self._branch(self._schemas[schema["$ref"].rpartition("/")[2]], value)
        options = [self._branch(item, value) for item in schema.get("anyOf", schema.get("oneOf", ()))]
        options = [item for item in options if item.get("type") != "null"]
        fitting = [item for item in options if _fits(item, value)]
        return self._random.choice(fitting or options) if options else schema

    def _changed(self, value, schema, other):
        random, schema = self._random, self._branch(schema, value)
        if isinstance(value, dict) and (fields := schema.get("properties")):
            nested = [name for name in value if name in fields and isinstance(value[name], dict | list)]
            other = other if isinstance(other, dict) else {}
            offered = [name for name in other if name in fields]
            if offered and random.random() < 0.25:
                name = random.choice(offered)
                return value | {name: _small(name, other[name])}
            name = random.choice([*fields, *(name for name in value if name in fields), *nested * 3])
            return value | {name: _small(name, self._changed(value.get(name), fields[name], other.get(name)))}
        if value and isinstance(value, dict) and isinstance(each := schema.get("additionalProperties"), dict):
            key, new = random.choice(list(value)), random.choice(NAMES + _TEXTS)
            changed = value | {key: self._changed(value[key], each, None)}
            return random.choice([changed, changed, changed, value | {new: value[key]}, {new: value[key]}, {}])
        if value and isinstance(value, list) and "items" in schema:
            at, other = random.randrange(len(value)), other[0] if other and isinstance(other, list) else None
            changed = [*value[:at], self._changed(value[at], schema["items"], other), *value[at + 1 :]]
            return random.choice([*[changed] * 7, [], value * 2, [value[at]]])
        return self._edge(schema)

    def _edge(self, schema):
        random, schema = self._random, self._branch(schema, None)
        if choices := schema.get("enum") or ("const" in schema and [schema["const"]]):
            return random.choice(choices)
        match schema.get("type"):
            case "boolean":
                return random.random() < 0.8
            case "integer" | "number" as kind:
                edges = _INTEGERS if kind == "integer" else _NUMBERS
                bounds = [type(edges[-1])(schema[key]) for key in ("minimum", "maximum") if key in schema]
                return random.choice([edge for edge in edges if _within(schema, edge)] + bounds)
            case "array" if "prefixItems" in schema:
                return [self._edge(item) for item in schema["prefixItems"]]
            case "array":
                return [self._edge(schema.get("items", {})) for _ in range(random.randrange(3))] * random.choice([1, 2])
            case "object" if "properties" in schema:
                required = {name: self._edge(schema["properties"][name]) for name in schema.get("required", ())}
                return self._changed(required, schema, None)
            case "object":
                return {random.choice(NAMES): self._edge(schema.get("additionalProperties") or {})}
        if schema.get("format") == "date":
            return random.choice(_DATES)
        return random.choice(_AMOUNTS if "examples" in schema else random.choice([NAMES, NAMES, _TEXTS, _AMOUNTS]))

    def _edited(self, text):
        random, rows = self._random, [line.split(",") for line in text.split("\n")]
        row = random.choice(rows[1:] * 9 + rows[:1])
        if random.random() < 0.1:
            rows = random.choice([[*rows, row], rows[:-1] or rows])
        else:
            old = row[at := random.randrange(len(row))]
            alike = _DATES if old.count("-") == 2 else _AMOUNTS if old.endswith(("%", "bp")) else NAMES
            row[at] = str(random.choice(random.choice([_NUMBERS if old[-1:].isdigit() else alike, alike, _CELLS])))
        return "\n".join(map(",".join, rows))


def _parameters(operation, place):
    listed = operation.get("parameters", ())
    return {"properties": {item["name"]: item["schema"] for item in listed if item["in"] == place}}


def _fits(schema, value):
    if isinstance(value, dict) and (kind := schema.get("properties", {}).get("type")):
        return value.get("type") in kind.get("enum", [kind.get("const")])
    return schema.get("type") == {dict: "object", list: "array"}.get(type(value), "")


def _within(schema, value):
    is_inside = schema.get("exclusiveMinimum", -math.inf) < value < schema.get("exclusiveMaximum", math.inf)
    return is_inside and schema.get("minimum", value) <= value <= schema.get("maximum", value)


def _small(name, value):
    """Budgets have their own tests. A size that is past every limit stays, since it costs nothing."""
    if isinstance(value, dict):
        return {key: _small(key, item) for key, item in value.items()}
    if name in ("trials", "paths") and value is None:
        return _MOST[name]
    if name in ("states", "counts") and isinstance(value, list):
        return [min(item, 7) if isinstance(item, int) else item for item in value[:3]]
    if not isinstance(value, int | float) or value >= _REFUSED:
        return value
    return max(value, 30) if name == "step" and value > 0 else min(value, _MOST.get(name, value))
