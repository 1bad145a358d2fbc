"""The one place that sends the key. It repeats a request until Purser has answered it."""

import contextlib
import functools
import json
import random
import re
import ssl
import time
from typing import Any

import httpx

from ._addresses import is_loopback
from ._errors import PurserError, Refused, Unavailable

TRIES_MAX = 10
FIRST_PAUSE_SECONDS = 0.05
PAUSE_SECONDS_MAX = 2


@functools.cache
def tls() -> ssl.SSLContext:
    """Shared, since loading the certificates takes longer than most requests."""
    return httpx.create_ssl_context()


def checked_url(text: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        url = httpx.URL()
    if not (url.host and (url.scheme == "https" or (url.scheme == "http" and is_loopback(url)))):
        raise ValueError(
            "Purser's URL must start with https://, or http:// on loopback, since the key is sent to it: "
            "pass `url`, or set PURSER_URL"
        )
    return url


class Api:
    def __init__(self, url: str, key: str, timeout: float, retry_for: float) -> None:
        self.url = checked_url(url)
        # Checked here, since the HTTP library's complaint would quote the key.
        if not re.fullmatch(r"[!-~]+", key):
            raise ValueError("Purser's key is missing or has a stray character: pass `key`, or set PURSER_KEY")
        self.timeout = timeout
        self.retry_for = retry_for
        self._key = key
        self._id: str | None = None
        self._http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {key}", "Content-Type": "application/json"},
            timeout=timeout,
            verify=tls(),
            follow_redirects=False,
            # Over plain HTTP, a proxy would read the key.
            trust_env=self.url.scheme == "https",
        )

    def require_delegate_key(self) -> None:
        if not self._key.startswith("dk_"):
            raise Refused("account_key", "no limit binds an account key, so spend with a delegate key from create_key")

    def key_appears_in(self, content: bytes) -> bool:
        return self._key.encode() in content

    def close(self) -> None:
        self._http.close()

    def call(
        self, method: str, path: str, body: dict[str, Any] | None = None, headers: dict[str, str] | None = None
    ) -> dict[str, Any]:
        """Only for requests that take effect once, however often they are sent. Fields that are None are left out."""
        return self.exchange(method, path, body, headers)[0]

    def exchange(
        self, method: str, path: str, body: dict[str, Any] | None = None, headers: dict[str, str] | None = None
    ) -> tuple[dict[str, Any], httpx.Headers]:
        """`call`, with the reply's headers."""
        fields = {name: value for name, value in (body or {}).items() if value is not None}
        request = self._http.build_request(method, path, content=json.dumps(fields) if body else None, headers=headers)
        try:
            return self._repeat(request)
        except PurserError as error:
            error.attempt_id = fields.get("payment_attempt_id")
            raise

    def _repeat(self, request: httpx.Request) -> tuple[dict[str, Any], httpx.Headers]:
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
                    return answer, reply.headers
                if 300 <= reply.status_code < 500 and reply.status_code not in (408, 429):
                    raise self._refusal(reply.status_code, answer or {})
                trouble = f"HTTP {reply.status_code}"
                if (asked := reply.headers.get("Retry-After", "")).isdecimal():
                    pause += float(asked)
            if tries == TRIES_MAX or time.monotonic() + pause > deadline:
                break
            time.sleep(pause)
        raise Unavailable(f"unavailable: Purser did not answer {request.method} {request.url.path} ({trouble})")

    def _refusal(self, status: int, answer: dict[str, Any]) -> Refused:
        match answer:
            case {"error": {"code": str(code), "message": str(message)} as error}:
                details = error.get("details") or {}
            case _:
                return Refused(f"http_{status}", "this answer is not Purser's own: check the URL")
        if code == "delegate_paused":
            message = "this key, or a grant above it, is paused, and can buy nothing until it is resumed"
        elif code == "spending_limit_exceeded" and (grant := details.get("delegate_id")):
            whose = {grant: "this key's", None: f"{grant}'s"}.get(self._own_id(), f"a parent's ({grant})")
            message += f": {whose} {details.get('limit')}"
        return Refused(code, message, details)

    def _own_id(self) -> str | None:
        """Not repeated if it fails, since it only words a refusal."""
        if self._id is None:
            with contextlib.suppress(httpx.RequestError):
                self._id = (json_object(self._http.get("/v1/delegates/me").content) or {}).get("id")
        return self._id


def json_object(content: bytes) -> dict[str, Any] | None:
    """In UTF-8, or else in Latin-1, as older sellers write it."""
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
