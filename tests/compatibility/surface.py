"""What programs can rely on, as lines of text. A line that begins with "needs" is a demand on them."""

import inspect

import httpx
import typer

import riskwell
from riskwell.cli.app import application
from riskwell_server.host import embed


def surface(database_url):
    with httpx.Client(transport=embed(database_url), base_url="http://localhost") as http:
        document = http.get("/openapi.json").json()
    return sorted({*_sdk(), *_commands(typer.main.get_command(application()), "riskwell"), *_routes(document)})


def _sdk():
    for name in riskwell.__all__:
        kind = getattr(riskwell, name)
        yield from (f"sdk {name} is {base.__name__}" for base in kind.__mro__ if base.__name__ in riskwell.__all__)
        for member in () if issubclass(kind, Exception) else dir(kind):
            if member == "__init__" or not member.startswith("_"):
                yield (owner := f"sdk {name}.{member}")
                if callable(function := getattr(kind, member)):
                    yield from _parameters(owner, inspect.signature(function))


def _parameters(owner, signature):
    for place, parameter in enumerate(signature.parameters.values()):
        yield f"{owner} | {parameter.name}" + f" at {place}" * (parameter.kind == parameter.POSITIONAL_OR_KEYWORD)
        if parameter.default is parameter.empty and "VAR" not in parameter.kind.name:
            yield f"needs {owner} | {parameter.name}"


def _commands(command, path):
    yield f"cli {path}"
    for parameter in command.params:
        yield from (f"cli {path} | {flag}" for flag in [*parameter.opts, *parameter.secondary_opts])
        if parameter.required:
            yield f"needs cli {path} | {parameter.opts[0]}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _routes(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield (owner := f"rest {method.upper()} {path}")
            yield from (f"{owner} | gives {status}" for status in operation["responses"] if status.startswith("2"))
            for parameter in operation.get("parameters", ()):
                yield f"{owner} | {parameter['name']}"
                yield from [f"needs {owner} | {parameter['name']}"] * parameter["required"]
    for name, schema in document["components"]["schemas"].items():
        yield (owner := f"schema {name}")
        yield from (f"{owner} | {key}" for key in schema.get("properties", ()))
        if schema.get("additionalProperties") is False:  # a request
            yield from (f"needs {owner} | {key}" for key in schema.get("required", ()))
