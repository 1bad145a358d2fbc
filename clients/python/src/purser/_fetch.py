"""Buys from an x402 seller that is not trusted: one payment at most, no redirects, bounded time and size."""

import asyncio
import zlib
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import httpx

from ._api import Api, json_object, tls
from ._errors import SellerFailed
from ._money import Dollars, to_micros
from ._payment import Demand, Payment, pay

DEMAND_BYTES_MAX = 64 * 1024


class Fetched(NamedTuple):
    """The seller's last reply, whatever its status, and the payment if one was made."""

    response: httpx.Response
    payment: Payment | None


class FetchOptions(TypedDict, total=False):
    method: str
    headers: Mapping[str, str]
    content: bytes | str
    json: Any
    max_amount: Dollars
    description: str
    attempt_id: str
    timeout: float
    max_bytes: int


async def fetch(
    api: Api,
    url: str,
    *,
    method: str = "GET",
    headers: Mapping[str, str] | None = None,
    content: bytes | str | None = None,
    json: Any = None,
    max_amount: Dollars | None = None,
    description: str | None = None,
    attempt_id: str | None = None,
    timeout: float = 60,
    max_bytes: int = 10 * 1024 * 1024,
) -> Fetched:
    max_micros = None if max_amount is None else to_micros(max_amount, "max_amount")
    async with httpx.AsyncClient(verify=tls(), timeout=None, headers={"Accept-Encoding": "gzip"}) as http:
        request = http.build_request(method, url, headers=headers, content=content, json=json)
        await request.aread()
        seller = Seller(http, timeout, max_bytes)
        response = await seller.ask(request, None)
        if (demand := demand_in(response)) is None:
            return Fetched(response, None)
        payment = await asyncio.to_thread(pay, api, demand, max_micros, description, attempt_id)
        request.headers.update(payment.headers)
        return Fetched(await seller.ask(request, payment), payment)


def demand_in(response: httpx.Response) -> Demand | None:
    if response.status_code != 402:
        return None
    if header := response.headers.get("PAYMENT-REQUIRED"):
        return str(header)
    body = json_object(response.content) if len(response.content) <= DEMAND_BYTES_MAX else None
    return body if body and "x402Version" in body else None


@dataclass(frozen=True)
class Seller:
    http: httpx.AsyncClient
    timeout: float
    max_bytes: int

    async def ask(self, request: httpx.Request, payment: Payment | None) -> httpx.Response:
        try:
            # httpx's own time-outs start again with every byte that arrives.
            async with asyncio.timeout(self.timeout):
                reply = await self.http.send(request, stream=True, follow_redirects=False)
                body = await self._read(reply)
        except TimeoutError as error:
            raise SellerFailed(f"the seller gave no whole reply within {self.timeout} s", payment) from error
        except (httpx.RequestError, httpx.InvalidURL, zlib.error, ValueError) as error:
            raise SellerFailed(f"the request to the seller failed: {error}", payment) from error
        for name in ("Content-Encoding", "Content-Length", "Transfer-Encoding"):
            reply.headers.pop(name, None)
        return httpx.Response(reply.status_code, headers=reply.headers, content=body, request=request)

    async def _read(self, reply: httpx.Response) -> bytes:
        """Unpacks by itself, since httpx would unpack a chunk whole, however large it grew."""
        encoding = reply.headers.get("Content-Encoding", "").lower()
        if encoding not in ("", "identity", "gzip"):
            raise ValueError("its reply has a Content-Encoding other than gzip")
        body = bytearray()
        async for chunk in reply.aiter_raw():
            body += chunk
            self._require_room(body)
        if encoding != "gzip" or not body:
            return bytes(body)
        unpacker = zlib.decompressobj(zlib.MAX_WBITS | 16)
        unpacked = unpacker.decompress(body, self.max_bytes + 1)
        self._require_room(unpacked)
        if not unpacker.eof or unpacker.unused_data:
            raise ValueError("its reply is not one whole gzip stream")
        return unpacked

    def _require_room(self, body: bytes | bytearray) -> None:
        if len(body) > self.max_bytes:
            raise ValueError(f"its reply is larger than {self.max_bytes} bytes")


def blocking(start: Callable[[], Coroutine[Any, Any, Fetched]]) -> Fetched:
    """Runs on a loop of its own, which needs another thread where one is running, as in a notebook."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(blocking, start).result()
    # With a factory, it leaves the thread's current loop as it was.
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        return runner.run(start())
