"""Requests to a seller that is not trusted, with bounds on addresses, redirects, time and size."""

import asyncio
import gzip
import io
import zlib
from dataclasses import dataclass

import httpx

from ._addresses import is_loopback, origin_of, public_addresses
from ._errors import Refused, SellerFailed
from ._payment import Payment

# For a request that carries no payment, and at least this for a body that was paid for.
TIMEOUT_DEFAULT = 60
REDIRECTS_MAX = 5
# Any other header may be a credential, so it stays with the origin that it was meant for.
HARMLESS_HEADERS = {"accept", "accept-encoding", "accept-language", "content-type", "user-agent"}
ENCODINGS_MAX = 2


@dataclass(frozen=True)
class Seller:
    http: httpx.AsyncClient
    purser_url: httpx.URL
    allow_private: bool
    follow_redirects: bool
    timeout: float | None
    max_bytes: int

    async def ask(self, request: httpx.Request, payment: Payment | None) -> httpx.Response:
        """The reply's `request` is the one that it answers, after any redirects."""
        seconds = self.timeout if self.timeout is not None else payment.valid_for if payment else TIMEOUT_DEFAULT
        try:
            # httpx's own time-outs start again with every byte that arrives.
            async with asyncio.timeout(seconds) as clock:
                request, reply = await self._follow(request)
                if payment and self.timeout is None:
                    # A seller may settle at the last moment, and only then send the goods.
                    clock.reschedule(max(clock.when() or 0, asyncio.get_running_loop().time() + TIMEOUT_DEFAULT))
                return await self._read(request, reply)
        except TimeoutError as error:
            raise SellerFailed(f"the seller gave no whole reply within {seconds:.0f} s", payment) from error
        except Refused as error:
            if payment:
                raise SellerFailed(str(error), payment) from error
            raise
        except (httpx.RequestError, httpx.InvalidURL, zlib.error, OSError, EOFError, ValueError) as error:
            raise SellerFailed(f"the request to the seller failed: {error}", payment) from error

    async def _follow(self, request: httpx.Request) -> tuple[httpx.Request, httpx.Response]:
        for _ in range(REDIRECTS_MAX + 1):
            reply = await self._send(request)
            if not (self.follow_redirects and reply.has_redirect_location):
                return request, reply
            await reply.aclose()
            request = redirected(request, reply.status_code, reply.headers["Location"])
        raise ValueError(f"it redirected more than {REDIRECTS_MAX} times")

    async def _send(self, request: httpx.Request) -> httpx.Response:
        url, own = request.url, self.purser_url
        is_sample_seller = is_loopback(own) and (origin_of(url), url.path) == (origin_of(own), "/_local/paywall")
        if self.allow_private or is_sample_seller:
            return await self.http.send(request, stream=True)

        async def send_to(address: str) -> httpx.Response:
            pinned = httpx.Request(
                request.method,
                url.copy_with(host=address),
                headers=request.headers,
                content=request.content,
                extensions={"sni_hostname": url.raw_host.decode()},
            )
            return await self.http.send(pinned, stream=True)

        *others, last = await public_addresses(url)
        for address in others:
            try:
                return await send_to(address)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                continue
        return await send_to(last)

    async def _read(self, request: httpx.Request, reply: httpx.Response) -> httpx.Response:
        """Takes the raw bytes, since httpx would unpack a chunk whole, however large it grew."""
        raw = bytearray()
        async for chunk in reply.aiter_raw():
            raw += chunk
            self._require_room(raw)
        body = bytes(raw)
        headers = reply.headers
        named = map(str.lower, headers.get_list("Content-Encoding", split_commas=True))
        encodings = [name for name in named if name not in ("", "identity")]
        while body and 0 < len(encodings) <= ENCODINGS_MAX and (unpack := UNPACKERS.get(encodings[-1])):
            body = unpack(body, self.max_bytes + 1)
            self._require_room(body)
            encodings.pop()
        for name in ("Content-Encoding", "Content-Length", "Transfer-Encoding"):
            headers.pop(name, None)
        response = httpx.Response(
            reply.status_code,
            headers=headers,
            content=body,
            request=request,
            extensions={"reason_phrase": reply.extensions.get("reason_phrase", b"")},
        )
        if encodings:
            # It was not asked for, but it may have been paid for.
            response.headers["Content-Encoding"] = ", ".join(encodings)
        return response

    def _require_room(self, body: bytes | bytearray) -> None:
        if len(body) > self.max_bytes:
            raise ValueError(f"its reply is larger than {self.max_bytes} bytes")


def gunzip(body: bytes, bytes_max: int) -> bytes:
    return gzip.GzipFile(fileobj=io.BytesIO(body)).read(bytes_max)


def inflate(body: bytes, bytes_max: int) -> bytes:
    # Some servers leave out zlib's header.
    unpacker = zlib.decompressobj(zlib.MAX_WBITS if body[0] & 0x0F == 8 else -zlib.MAX_WBITS)
    unpacked = unpacker.decompress(body, bytes_max)
    if len(unpacked) < bytes_max and not unpacker.eof:
        raise EOFError("its compressed reply ends early")
    return unpacked


UNPACKERS = {"gzip": gunzip, "x-gzip": gunzip, "deflate": inflate}


def redirected(request: httpx.Request, status: int, location: str) -> httpx.Request:
    url = request.url.join(location)
    if url.scheme not in ("https", request.url.scheme) or not url.host:
        raise ValueError("it redirected from HTTPS to plain HTTP, or to something that is no web address")
    kept = HARMLESS_HEADERS if origin_of(url) != origin_of(request.url) else set(request.headers) - {"content-length"}
    method, content = request.method, request.content
    if (status == 303 and method != "HEAD") or (status in (301, 302) and method == "POST"):
        method, content, kept = "GET", b"", kept - {"content-type"}
    headers = [(name, value) for name, value in request.headers.raw if name.decode().lower() in kept]
    return httpx.Request(method, url, headers=headers, content=content)
