"""What the gateway adds to the functions: answers for pages on other origins, and its own log."""

import json
import re

import pytest

from support.api import HTTP, Api
from support.processes import PURSER, Server, run
from support.template import GATEWAY, TEMPLATE, takes

APP = "https://app.example.com"
SENT = {"authorization", "content-type", "idempotency-key", "nevermined-version", "x-current-org-id"}
READ = {"deprecation", "idempotent-replayed", "retry-after", "x-request-id"}


@pytest.fixture(scope="module")
def open_api(tmp_path_factory):
    origins = "HTTPS://App.Example.com:443/, http://localhost:3000"
    with Server.purser("serve", "--allowed-origins", origins, cwd=tmp_path_factory.mktemp("cors")) as server:
        yield Api(server.url)


def preflight(api, method, path, origin=APP):
    return HTTP.options(api.url + path, headers={"origin": origin, "access-control-request-method": method})


def listed(reply, header):
    return set(reply.headers[f"access-control-{header}"].split(","))


def allowed_origin(reply):
    return reply.headers.get("access-control-allow-origin")


def test_a_preflight_succeeds_on_every_route(open_api):
    for path, operations in open_api.get("/openapi.json")["paths"].items():
        for method in map(str.upper, operations):
            reply = preflight(open_api, method, re.sub("[{}]", "", path))
            assert (reply.is_success, allowed_origin(reply)) == (True, APP), path
            assert method in listed(reply, "allow-methods")
            assert listed(reply, "allow-headers") >= SENT


@pytest.mark.parametrize("origin", [APP, "http://localhost:3000"])
@pytest.mark.parametrize(("path", "status"), [("/health", 200), ("/v1/account", 401), ("/v1/unknown", 404)])
def test_a_page_can_read_answers_and_errors(open_api, origin, path, status):
    reply = HTTP.get(open_api.url + path, headers={"origin": origin})
    assert (reply.status_code, allowed_origin(reply)) == (status, origin)
    assert listed(reply, "expose-headers") >= READ
    assert "access-control-allow-credentials" not in reply.headers


def test_no_other_origin_is_allowed_and_none_by_default(api, open_api):
    others = ["http://app.example.com", f"{APP}.shop.example", "http://localhost:3001", "null"]
    for stack, origin in [(api, APP), *((open_api, other) for other in others)]:
        assert allowed_origin(preflight(stack, "POST", "/v1/settle", origin)) is None
        assert allowed_origin(HTTP.get(f"{stack.url}/health", headers={"origin": origin})) is None


def test_the_local_routes_stay_closed_to_an_allowed_origin(open_api):
    assert HTTP.get(f"{open_api.url}/_local/outbox", headers={"origin": APP}).status_code == 403
    for origin in (APP, "http://localhost:3000"):
        assert allowed_origin(preflight(open_api, "POST", "/_local/accounts", origin)) is None
        assert allowed_origin(HTTP.get(f"{open_api.url}/_local/outbox", headers={"origin": origin})) is None


@pytest.mark.parametrize(
    "origins",
    ["*", "https://*.example.com", "app.example.com", "localhost:3000", "null", f"{APP}/app", f"{APP}?a", f"{APP},"],
)
def test_a_malformed_origin_is_refused(origins, tmp_path):
    for command in ("serve", "watch"):
        result = run(PURSER, command, "--port", "0", "--allowed-origins", origins, cwd=tmp_path, succeeds=False)
        assert "an origin is like" in result.stderr
    assert not takes("AllowedOrigins", origins)


def test_the_template_takes_origins_only_as_a_browser_spells_them():
    assert TEMPLATE["Parameters"]["AllowedOrigins"]["Default"] == ""
    for origins in ["", APP, f"{APP},http://localhost:8080", f"{APP}:4430"]:
        assert takes("AllowedOrigins", origins), origins
    for origins in [f"{APP}/", APP.upper(), f"{APP}, {APP}", f"{APP}:443", f"http://localhost:80,{APP}"]:
        assert not takes("AllowedOrigins", origins), origins


def test_the_template_allows_what_the_local_stack_does(open_api):
    condition, deployed, otherwise = GATEWAY["CorsConfiguration"]["Fn::If"]
    assert (condition, otherwise) == ("HasAllowedOrigins", {"Ref": "AWS::NoValue"})
    asked = preflight(open_api, "POST", "/v1/settle")
    answered = HTTP.get(f"{open_api.url}/health", headers={"origin": APP})
    assert set(deployed["AllowMethods"]) == listed(asked, "allow-methods")
    assert set(deployed["AllowHeaders"]) == listed(asked, "allow-headers")
    assert set(deployed["ExposeHeaders"]) == listed(answered, "expose-headers")


def test_the_access_log_gives_the_cause_of_an_error_and_nothing_that_a_caller_wrote():
    line = GATEWAY["AccessLogSettings"]["Format"]
    assert "\n" not in line, "API Gateway takes only one line"
    assert {value.removeprefix("$context.") for value in json.loads(line).values()} == {
        "requestId",
        "routeKey",
        "status",
        "responseLatency",
        "error.responseType",
        "error.message",
        "integration.integrationStatus",
        "integrationErrorMessage",
    }
