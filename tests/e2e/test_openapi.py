"""Schemathesis against the served document: no request gives a 5xx, or a reply that the document does not describe.

For a longer run: PURSER_FUZZ_EXAMPLES=200 PURSER_FUZZ_SEED=2 pytest tests/e2e/test_openapi.py
"""

import json
import os

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, settings
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from support.scene import Scene

CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]
CONFIG = {
    "seed": int(os.environ.get("PURSER_FUZZ_SEED", "1")),
    "generation": {"max-examples": int(os.environ.get("PURSER_FUZZ_EXAMPLES", "8")), "with-security-parameters": False},
    # A method that the document lacks is answered by the fallback function, which it does not describe.
    "phases": {"coverage": {"unexpected-methods": []}},
}
schema = schemathesis.openapi.from_url(
    f"{os.environ['PURSER_URL']}/openapi.json", config=schemathesis.Config.from_dict(CONFIG)
)
OPERATIONS = {found.ok().label: found.ok() for found in schema.get_all_operations()}


class Caller:
    """Sends one operation's requests to real objects, and makes those anew after each request that changed them."""

    def __init__(self, api, other):
        self.api, self.other, self.scene, self.fields_tried = api, other, None, set()

    def scene_for(self, operation):
        if not self.scene:
            self.scene = Scene(self.api, self.other)
            if operation.method == "get":
                self.scene.with_one_of_everything()
        return self.scene

    def send(self, case):
        key = self.scene_for(case.operation).key_for(case.operation.label)
        reply = case.call(headers={"Authorization": f"Bearer {key}"})
        case.validate_response(reply, checks=CHECKS)
        if reply.status_code < 300 and case.method != "GET":
            self.scene = None
        return reply

    def send_good(self, operation, query=None, fields=None):
        path_parameters, body = self.scene_for(operation).good_request(operation.label)
        content = {"body": body | (fields or {})} if body else {}
        return self.send(operation.Case(path_parameters=path_parameters, query=query, **content))

    def send_in_parts(self, case):
        """A generated id would be refused before the rest was read, so each part also goes in a good request."""
        if case.query:
            self.send_good(case.operation, query=case.query)
        for name, value in case.body.items() if isinstance(case.body, dict) else ():
            if (field := json.dumps([name, value], default=repr)) not in self.fields_tried:
                self.fields_tried.add(field)
                self.send_good(case.operation, fields={name: value})


@pytest.fixture
def caller(api, buyer):
    return Caller(api, buyer)


@pytest.mark.parametrize("label", OPERATIONS)
def test_each_operation_succeeds_as_documented(caller, label):
    reply = caller.send_good(OPERATIONS[label])
    assert reply.status_code < 300, f"support/scene.py has no good request for it: {reply.text}"


@schema.parametrize()
@settings(
    database=None, deadline=None, phases=[Phase.explicit, Phase.generate], suppress_health_check=list(HealthCheck)
)
def test_generated_requests(caller, case):
    caller.send(case)
    caller.send_in_parts(case)
