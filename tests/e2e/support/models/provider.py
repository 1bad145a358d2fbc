"""A fake provider of both APIs. Each of its keys has a prompt cache and a bill of its own.

Its model calls the first tool that it is offered, and then repeats that tool's result. Words in a prompt tell it to
do something else: see `RAMBLE` and the names below it.
"""

import gzip
import json
import math
import secrets
import threading
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from urllib.parse import urlsplit

from ..deployed import JsonHandler, StandIn
from ..processes import WAIT_SECONDS
from . import answers

MODEL, OTHER_MODEL, UNPRICED_MODEL = "small-1", "small-2", "large-1"
DOLLARS_A_MILLION = {
    "input": "1.00",
    "output": "4.00",
    "cache_read": "0.10",
    "cache_write": "1.25",
    "cache_write_1h": "2.00",
}
IMAGE_TOKENS, CACHE_TOKENS_MIN, OUTPUT_TOKENS_MAX = 765, 1024, 8192
SIZES = {"context_tokens": 200_000, "max_output_tokens": OUTPUT_TOKENS_MAX, "max_image_tokens": 2500}
PRICES = {"small-*": DOLLARS_A_MILLION | SIZES}
GREETING = "Olá, this answer is made up."

RAMBLE = "Write until you are stopped."
LOOP = "Never stop calling tools."
WAIT = "Wait after your first chunk."
FAIL = "End with an error event."
BREAK = "Break the connection."
REFUSE = "Say that you are too busy."

FORMS = {
    "/v1/chat/completions": answers.Chat,
    "/v1/responses": answers.Responses,
    "/v1/embeddings": answers.Embeddings,
    "/v1/messages": answers.Messages,
}


def parts_of(value):
    """Every object in a request."""
    if isinstance(value, dict):
        yield value
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from parts_of(inner)


def tokens_in(value):
    match value:
        case {"type": "image" | "image_url" | "input_image"}:
            return IMAGE_TOKENS
        case dict():
            return sum(tokens_in(inner) for name, inner in value.items() if name != "cache_control")
        case list():
            return sum(map(tokens_in, value))
        case str():
            return math.ceil(len(value.encode()) / 4)
        case int():
            return 1
    return 0


def input_tokens(request):
    return tokens_in([request.get(name) for name in ("tools", "system", "instructions", "messages", "input")])


def tool_result(request):
    for part in parts_of(request):
        match part:
            case (
                {"role": "tool", "content": result}
                | {"type": "function_call_output", "output": result}
                | {"type": "tool_result", "content": result}
            ):
                return result if isinstance(result, str) else result[0]["text"]
    return None


@dataclass
class Customer:
    key: str = field(default_factory=lambda: f"sk-{secrets.token_hex(16)}")
    # The tokens of each answer, by its request id.
    bill: dict[str, Counter] = field(default_factory=dict)
    requests: list[dict] = field(default_factory=list)
    cache: set[str] = field(default_factory=set)
    waits: threading.Event = field(default_factory=threading.Event)
    may_go_on: threading.Event = field(default_factory=threading.Event)

    def costs(self):
        """In micro-dollars, by request id."""
        return {
            request_id: math.ceil(sum(Decimal(DOLLARS_A_MILLION[kind]) * count for kind, count in tokens.items()))
            for request_id, tokens in self.bill.items()
        }

    def read(self, form, request):
        """OpenAI caches a long system prompt by itself, and Anthropic where it is told to."""
        prefix = request.get("system") or request.get("instructions") or request.get("messages", [])[:1]
        mark = next((part["cache_control"] for part in parts_of(prefix) if "cache_control" in part), None)
        tokens, cached, text = Counter(input=input_tokens(request)), tokens_in(prefix), json.dumps(prefix)
        if cached >= CACHE_TOKENS_MIN and (mark or form is not answers.Messages):
            write = "cache_write_1h" if mark and mark.get("ttl") == "1h" else "cache_write"
            tokens.update({"input": -cached, "cache_read" if text in self.cache else write: cached})
            self.cache.add(text)
        return tokens


def complaint_about(form, request):
    if request.get("model") not in (MODEL, OTHER_MODEL, UNPRICED_MODEL):
        return "There is no such model."
    if "max_tokens" in request and "max_completion_tokens" in request:
        return "max_tokens and max_completion_tokens cannot be used together."
    if "stream_options" in request and not request.get("stream"):
        return "stream_options is only allowed when stream is enabled."
    if form is answers.Messages and "max_tokens" not in request:
        return "max_tokens: Field required"
    return None


def answer_to(form, request, prompt, tokens):
    cap = next((request[name] for name in form.caps if name in request), OUTPUT_TOKENS_MAX)
    result, tool = tool_result(request), None
    if request.get("tools") and (result is None or LOOP in prompt):
        offered = request["tools"][0]
        tool, pieces = offered.get("function", offered)["name"], ['{"city":', ' "Lis', 'bon"}']
    elif RAMBLE in prompt:
        pieces = ["on "] * cap
    else:
        first, *rest = (GREETING if result is None else f"The tool said: {result}").split()
        pieces = [first, *(f" {word}" for word in rest)]
    tokens["output"] = len(pieces[:cap]) if form.caps else 0
    return form(request, tokens, pieces[:cap], tool, is_cut=len(pieces) >= cap)


class ProviderHandler(JsonHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def handle(self):
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self):
        if self.admit({}):
            is_list = urlsplit(self.path).path == "/v1/models"
            models = answers.models(self.is_anthropic, [MODEL, OTHER_MODEL, UNPRICED_MODEL])
            self.reply(models) if is_list else self.refuse(404, "not_found_error", "Not found")

    def do_POST(self):
        request, path = self.document(), urlsplit(self.path).path
        form, prompt = FORMS.get(path), json.dumps(request)
        if not self.admit(request):
            return
        if path == "/v1/responses/input_tokens":
            self.reply({"object": "response.input_tokens", "input_tokens": input_tokens(request)})
        elif path == "/v1/messages/count_tokens":
            self.reply({"input_tokens": input_tokens(request)})
        elif not form or (form is answers.Messages) != self.is_anthropic:
            self.refuse(404, "not_found_error", "Not found")
        elif complaint := complaint_about(form, request):
            self.refuse(400, "invalid_request_error", complaint)
        elif REFUSE in prompt:
            self.refuse(429, "rate_limit_error", "Too many requests")
        else:
            answer = answer_to(form, request, prompt, self.customer.read(form, request))
            self.customer.bill[self.request_id] = answer.tokens
            self.stream(answer, prompt) if request.get("stream") else self.reply(answer.whole())

    def admit(self, request):
        self.is_anthropic = "anthropic-version" in self.headers
        bearer = self.headers.get("authorization", "").removeprefix("Bearer ")
        self.customer = self.server.customers.get(
            self.headers.get("x-api-key", bearer) if self.is_anthropic else bearer
        )
        self.request_id = f"req_{len(self.customer.requests) if self.customer else 0}"
        if self.customer:
            self.customer.requests.append({"path": self.path, "headers": self.headers, "body": request})
        else:
            self.refuse(401, "authentication_error", "Incorrect API key provided")
        return self.customer

    def begin(self, status, headers):
        self.send_response(status)
        for name, value in (headers | {"request-id" if self.is_anthropic else "x-request-id": self.request_id}).items():
            self.send_header(name, value)
        self.end_headers()

    def reply(self, document, status=200, headers=None):
        body, headers = json.dumps(document).encode(), {"content-type": "application/json"} | (headers or {})
        if "gzip" in self.headers.get("accept-encoding", ""):
            body, headers["content-encoding"] = gzip.compress(body), "gzip"
        self.begin(status, headers | {"content-length": len(body)})
        self.wfile.write(body)

    def refuse(self, status, kind, message):
        retry = {"retry-after": "1", "retry-after-ms": "10"} if status == 429 else {}
        self.reply(answers.error(self.is_anthropic, kind, message), status, retry)

    def stream(self, answer, prompt):
        first, *rest = answer.events()
        if FAIL in prompt:
            rest = [*rest[:3], answer.error_event()]
        self.begin(200, {"content-type": "text/event-stream; charset=utf-8", "transfer-encoding": "chunked"})
        self.write_chunk(first)
        if WAIT in prompt:
            self.customer.waits.set()
            self.customer.may_go_on.wait(WAIT_SECONDS)
        self.close_connection = BREAK in prompt
        for event in rest[:3] if self.close_connection else [*rest, ""]:
            self.write_chunk(event)

    def write_chunk(self, text):
        self.wfile.write(b"%x\r\n%s\r\n" % (len(text.encode()), text.encode()))


class Provider(StandIn):
    def __init__(self):
        super().__init__(ProviderHandler)
        self.customers = {}

    def base_url(self, api):
        return f"http://{self.host}" + ("/v1" if api == "openai" else "")

    def new_customer(self):
        customer = Customer()
        self.customers[customer.key] = customer
        return customer
