"""The one place that sends the key. It repeats a request until Purser has answered it."""

import functools
import json
import random
import re
import ssl
import time
from typing import Any

import httpx

from ._errors import PurserError, Refused, Unavailable

TRIES_MAX = 10
FIRST_PAUSE_SECONDS = 0.05
PAUSE_SECONDS_MAX = 2


@functools.cache
def tls() -> ssl.SSLContext:
    """Shared, since loading the certificates takes longer than most requests."""
    return httpx.create_ssl_context()


class Api:
    def __init__(self, url: str, key: str, timeout: float, retry_for: float) -> None:
        if not re.match(r"https?://[^/]", url):
            raise ValueError("Purser's URL must start with https:// or http://: pass `url`, or set PURSER_URL")
        # Checked here, since the HTTP library's complaint would quote the key.
        if not re.fullmatch(r"[!-~]+", key):
            raise ValueError("Purser's key is missing or has a stray character: pass `key`, or set PURSER_KEY")
        self.timeout = timeout
        self.retry_for = retry_for
        headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
        self._http = httpx.Client(base_url=url, headers=headers, timeout=timeout, verify=tls(), follow_redirects=False)

    def close(self) -> None:
        self._http.close()

    def call(
        self, method: str, path: str, body: dict[str, Any] | None = None, headers: dict[str, str] | None = None
    ) -> dict[str, Any]:
        """Only for requests that take effect once, however often they are sent. Fields that are None are left out."""
        fields = {name: value for name, value in (body or {}).items() if value is not None}
        request = self._http.build_request(method, path, content=json.dumps(fields) if body else None, headers=headers)
        try:
            return self._repeat(request)
        except PurserError as error:
            error.attempt_id = fields.get("payment_attempt_id")
            raise

    def _repeat(self, request: httpx.Request) -> dict[str, Any]:
        deadline = time.monotonic() + self.retry_for
        for tries in range(1, TRIES_MAX + 1):
            pause = min(FIRST_PAUSE_SECONDS * 2**tries, PAUSE_SECONDS_MAX) * random.uniform(0.5, 1)
            try:
                reply = self._http.send(request)
            except httpx.RequestError as error:
                trouble = repr(error)
            else:
                answer = json_object(reply.content)
                if reply.is_success and answer is not None:
                    return answer
                if 300 <= reply.status_code < 500 and reply.status_code not in (408, 429):
                    raise refusal(reply.status_code, answer or {})
                trouble = f"HTTP {reply.status_code}"
                if (asked := reply.headers.get("Retry-After", "")).isdecimal():
                    pause += float(asked)
            if tries == TRIES_MAX or time.monotonic() + pause > deadline:
                break
            time.sleep(pause)
        raise Unavailable(f"unavailable: Purser did not answer {request.method} {request.url.path} ({trouble})")


def json_object(content: bytes) -> dict[str, Any] | None:
    try:
        value = json.loads(content)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def refusal(status: int, answer: dict[str, Any]) -> Refused:
    match answer:
        case {"error": {"code": str(code), "message": str(message)} as error}:
            return Refused(code, message, error.get("details"))
        case _:
            return Refused(f"http_{status}", "this answer is not Purser's own: check the URL")
