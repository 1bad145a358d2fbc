"""One purchase: ask, pay at most once, and ask again."""

import asyncio
import contextlib
import inspect
import logging
import ssl
import sys
from collections.abc import Callable, Coroutine, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple, TypedDict
from uuid import uuid4

import httpx

from ._addresses import origin_of
from ._api import Api, tls
from ._body import bytes_of
from ._errors import PurserError
from ._money import Dollars, to_micros
from ._pay import Demand, body_of, judged, pay
from ._payment import Payment
from ._seller import Seller, demand_header

# An address that does not answer must leave time for its host's next one.
CONNECT_SECONDS = 10
MAX_BYTES_DEFAULT = 10 * 1024 * 1024

OnPayment = Callable[[Payment], object]

log = logging.getLogger("purser")


class Fetched(NamedTuple):
    """The seller's last reply, whatever its status, and the payment if one was made."""

    response: httpx.Response
    payment: Payment | None


class FetchOptions(TypedDict, total=False):
    method: str
    headers: Mapping[str, str]
    content: bytes | str | Iterable[bytes]
    json: Any
    max_amount: Dollars
    description: str
    attempt_id: str
    on_payment: OnPayment
    follow_redirects: bool
    timeout: float
    max_bytes: float


async def fetch(
    api: Api,
    allow_private: bool,
    url: str,
    tls_context: ssl.SSLContext | None = None,
    session_cookies: httpx.Cookies | None = None,
    /,
    *,
    method: str | None = None,
    headers: Mapping[str, str] | httpx.Headers | None = None,
    content: bytes | str | Iterable[bytes] | None = None,
    json: Any = None,
    max_amount: Dollars | None = None,
    description: str | None = None,
    attempt_id: str | None = None,
    on_payment: OnPayment | None = None,
    follow_redirects: bool = False,
    timeout: float | None = None,
    max_bytes: float = MAX_BYTES_DEFAULT,
) -> Fetched:
    api.require_delegate_key()
    max_micros = None if max_amount is None else to_micros(max_amount, "max_amount")
    if not (isinstance(max_bytes, int | float) and max_bytes >= 1):
        raise ValueError("max_bytes must be a number, 1 or more")
    if not (timeout is None or (isinstance(timeout, int | float) and timeout > 0)):
        raise ValueError("timeout must be a number above 0")
    max_bytes = int(min(max_bytes, sys.maxsize))
    if isinstance(content, Iterable) and not isinstance(content, Mapping):
        content = bytes_of(content) or None
    if not method and (content or json is not None):
        raise ValueError('a request with a body needs a method, such as method="POST"')
    if content and json is not None:
        raise ValueError("a request has one body: give `content` or `json`")
    if on_payment is not None and not callable(on_payment):
        raise TypeError("on_payment must be a function")
    attempt_id = attempt_id or str(uuid4())
    async with httpx.AsyncClient(
        verify=tls_context or tls(),
        timeout=httpx.Timeout(None, connect=CONNECT_SECONDS),
        # A connection to an address was verified for one name only.
        limits=httpx.Limits(max_keepalive_connections=0),
        # A proxy would resolve names itself, out of the guard's sight.
        trust_env=allow_private,
    ) as http:
        request = http.build_request(method or "GET", url, headers=headers, content=content, json=json)
        request.headers["Accept-Encoding"] = "gzip, deflate"
        if request.url.scheme not in ("http", "https") or not request.url.host:
            raise ValueError("the url must begin with https:// or http://")
        words = repr((url, request.headers.raw, description, attempt_id)).encode()
        if api.key_appears_in(words) or api.key_appears_in(await request.aread()):
            raise ValueError("the call holds the Purser key, which no seller may see")

        seller = Seller(http, api.url, allow_private, follow_redirects, timeout, max_bytes, session_cookies)
        response = await seller.ask(request, None)
        if (demand := demand_in(response)) is None:
            return Fetched(response, None)
        request = response.request
        origin = origin_of(request.url)
        try:
            payment = await asyncio.to_thread(pay, api, demand, max_micros, description, attempt_id, origin)
            if on_payment and inspect.isawaitable(storing := on_payment(payment)):
                await storing
            log.info("Sending a payment of $%s under attempt id %s", payment.amount, attempt_id)
            request.headers.update(payment.headers)
            response = await seller.ask(request, payment)
        except BaseException as error:
            # No other error carries the id. Ctrl-C arrives here as a cancellation.
            if not isinstance(error, PurserError):
                log.warning("Interrupted while paying. Repeat under attempt id %s, or it may be paid twice", attempt_id)
            raise
        return Fetched(response, judged(payment, response, was_redirected=response.request is not request))


def demand_in(response: httpx.Response) -> Demand | None:
    if response.status_code != 402:
        return None
    if header := demand_header(response):
        return header
    body = body_of(response)
    return body if "x402Version" in body else None


def blocking(start: Callable[[], Coroutine[Any, Any, Fetched]]) -> Fetched:
    """Runs on a loop of its own, which needs another thread where one is running, as in a notebook."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        loop = asyncio.new_event_loop()
        task = loop.create_task(start())
        with ThreadPoolExecutor(1) as thread:
            try:
                return thread.submit(run_on, loop, asyncio.wait_for(task, None)).result()
            finally:
                # Ctrl-C reaches only this thread, and the other would go on to pay. A loop that has ended refuses.
                with contextlib.suppress(RuntimeError):
                    loop.call_soon_threadsafe(task.cancel)
    return run_on(asyncio.new_event_loop(), start())


def run_on(loop: asyncio.AbstractEventLoop, work: Coroutine[Any, Any, Fetched]) -> Fetched:
    # With a factory, it leaves the thread's current loop as it was.
    with asyncio.Runner(loop_factory=lambda: loop) as runner:
        return runner.run(work)
