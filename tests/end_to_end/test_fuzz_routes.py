"""Real requests to a served process, with fields that Schemathesis draws and values at the edges of their types.

To search further, set FUZZ_SEED and FUZZ_EXAMPLES. With `-s` it prints how many variants each operation answered.
"""

import json
import os
import re
from collections import Counter
from dataclasses import replace
from functools import cache
from random import Random
from urllib.parse import quote, urlencode

import httpx
import jsonschema_rs
import pytest
import schemathesis

from tests.support import asked, real_requests
from tests.support.processes import server
from tests.support.real_requests import ASKING, CHANGING, PATH, REMOVING, Request
from tests.support.receivers import webhook
from tests.support.variants import Variants, drawn

pytestmark = pytest.mark.slow
SEED, EXAMPLES = int(os.environ.get("FUZZ_SEED", 1)), int(os.environ.get("FUZZ_EXAMPLES", 4))
JSON = "application/json"
NOT_FINITE = re.compile(r"(?<!model price is )(?<!model price is -)\b(nan|inf)\b(?!\\?['\"])")
"""As Python prints them in a cell or a message. A failed instrument's reason may name one."""


def escaped(value):
    return quote(str(value).encode(errors="surrogatepass"), safe="")


class Fuzzer:
    def __init__(self, http, seed):
        self.http, self.seed, self.document = http, seed, http.get("/openapi.json").json()
        self.operations = {
            f"{method.upper()} {path}": operation
            for path, methods in self.document["paths"].items()
            for method, operation in methods.items()
        }
        self.schema, self.validator = schemathesis.openapi.from_dict(self.document), cache(self._validator)
        self.faults, self.sent, self.answered = [], Counter(), Counter()

    def real(self, name, requests):
        for request in requests:
            if refusal := self.send(name, request):
                self.faults.append(f"{name} refuses a real request: {refusal}\n  {request}")

    def vary(self, name, requests, count):
        (method, path), random = name.split(), Random(f"{self.seed} {name}")
        variants, cases = Variants(self.document, random), drawn(self.schema[path][method], count, self.seed)
        for _ in range(count):
            request = variants.of(random.choice(requests), self.operations[name], random.choice(cases))
            self.sent[name] += 1
            self.answered[name] += not self.send(name, request)

    def send(self, name, request):
        """Gives the refusal, if there is one. A job counts by how it ends."""
        (method, path), operation = name.split(), self.operations[name]
        url = path.format(**{key: escaped(value) for key, value in (PATH | request.path).items()})
        query = {key: value for key, value in request.query.items() if value is not None}
        url += "?" + urlencode(query, doseq=True, errors="surrogatepass")
        content, kind = (request.file, "text/csv") if request.file is not None else (json.dumps(request.body), JSON)
        content = content.encode(errors="surrogatepass") if "requestBody" in operation else None
        reply = self.http.request(method, url, content=content, headers={"Content-Type": kind})
        status, text, fault = reply.status_code, reply.text, None
        schema = operation["responses"].get(str(status), {}).get("content", {}).get(JSON, {}).get("schema")
        if status == 202 and "x-job-result" in operation:
            job, schema = asked.finished(self.http, reply), operation["x-job-result"]
            status, text = (job["error"] or {"status": 200})["status"], json.dumps(job["error"] or job["result"])
        if status >= 500:
            fault = f"{status} {text[:300]}"
        elif status < 300 and not name.endswith("/workbook"):
            fault = self.flaw(text, schema)
        if fault:
            self.faults.append(f"{name}: {fault}\n  {str(request)[:1500]}")
        return f"{status} {text[:300]}" if status >= 300 else None

    def flaw(self, text, schema):
        """pydantic writes null for a figure that is not finite, and the reply's schema says where none may be."""
        if found := NOT_FINITE.search(text):
            return f"not finite: {text[max(found.start() - 150, 0) : found.end() + 50]}"
        if not schema:
            return None
        constants = []
        errors = self.validator(json.dumps(schema)).iter_errors(json.loads(text, parse_constant=constants.append))
        if constants:
            return f"not finite: {constants[0]}"
        return next((f"{error.instance_path}: {error.message[-200:]}" for error in errors), None)

    def _validator(self, schema):
        return jsonschema_rs.Draft202012Validator(json.loads(schema) | {"components": self.document["components"]})


@pytest.fixture
def fuzzer(client, database_url, tmp_path):
    """Its pulls and alerts go to a receiver on loopback. Each database gets other requests."""
    real_requests.load(client, tmp_path)
    token = client._connection.request("POST", "tokens", json={"name": "the fuzzer", "role": "admin"}).json()["token"]
    with (
        webhook() as hook,
        server(database_url, RISKWELL_MIRROR=f"http://{hook.address}", RISKWELL_ALERT_URLS=hook.url()) as process,
        httpx.Client(base_url=process.url, headers={"Authorization": f"Bearer {token}"}, timeout=120) as http,
    ):
        hook.files |= real_requests.PUBLISHED
        yield Fuzzer(http, 2 * SEED + database_url.startswith("postgres"))


def test_no_request_gets_a_server_error_or_a_figure_that_is_not_finite(fuzzer):
    asking = {name: [Request()] for name in fuzzer.operations if name.startswith("GET")} | ASKING
    assert {*asking, *CHANGING, *REMOVING} == {*fuzzer.operations}
    for group in (asking, CHANGING, REMOVING):
        for name, requests in group.items():
            fuzzer.real(name, requests)
        for name, requests in group.items():
            fuzzer.vary(name, requests, EXAMPLES)
        if group is CHANGING:  # what was stored is then read
            for name, (request, *_) in asking.items():
                fuzzer.send(name, replace(request, path=request.path | {"name": "other", "run": 4}))
    for name, count in fuzzer.sent.items():
        print(f"{fuzzer.answered[name]:4} of {count:4}  {name}")
    assert not fuzzer.faults, "\n".join(fuzzer.faults)
    assert fuzzer.answered.total() > fuzzer.sent.total() / 3
