"""Requests to a seller that is not trusted, with bounds on addresses, redirects, time and size."""

import asyncio
from dataclasses import dataclass, field

import httpx

from ._addresses import is_loopback, origin_of, public_addresses
from ._body import append, decompressed
from ._errors import Refused, SellerFailed
from ._payment import Payment

# For a request that carries no payment, and at least this for one that does, and for its body.
TIMEOUT_DEFAULT = 60
REDIRECTS_MAX = 5
# Any other header may be a credential, so it stays with the origin that it was meant for.
HARMLESS_HEADERS = {"accept", "accept-encoding", "accept-language", "content-type", "user-agent"}


@dataclass
class Trip:
    """How far one request and its redirects have come. It outlasts a failure, since it may have been paid for."""

    request: httpx.Request
    location: str | None = None
    reply: httpx.Response | None = None
    raw: bytearray = field(default_factory=bytearray)


@dataclass(frozen=True)
class Seller:
    http: httpx.AsyncClient
    purser_url: httpx.URL
    allow_private: bool
    follow_redirects: bool
    timeout: float | None
    max_bytes: int
    session_cookies: httpx.Cookies | None
    new_cookies: httpx.Cookies = field(default_factory=httpx.Cookies)

    async def ask(self, request: httpx.Request, payment: Payment | None) -> httpx.Response:
        """The reply's `request` is the one that it answers, after any redirects."""
        seconds = self.timeout or max(payment.valid_for if payment else 0, TIMEOUT_DEFAULT)
        trip = Trip(request)
        flaw: Exception | None = None
        try:
            # httpx's own time-outs start again with every byte that arrives.
            async with asyncio.timeout(seconds) as clock:
                trip.reply = reply = await self._follow(trip)
                if payment and self.timeout is None:
                    # A seller may settle at the last moment, and only then send the goods.
                    clock.reschedule(max(clock.when() or 0, asyncio.get_running_loop().time() + TIMEOUT_DEFAULT))
                if payment or not demand_header(reply):
                    # The raw bytes, since httpx would unpack a chunk whole, however large it grew.
                    async for chunk in reply.aiter_raw():
                        append(trip.raw, chunk, self.max_bytes)
                await reply.aclose()
        except TimeoutError:
            flaw = TimeoutError(f"it gave no whole reply within {seconds:.0f} s")
        except (Refused, httpx.RequestError, httpx.InvalidURL, OSError, ValueError) as error:
            if isinstance(error, Refused) and not payment:
                raise
            flaw = error
        response = None
        if trip.reply is not None:
            body, encodings, damage = decompressed(bytes(trip.raw), trip.reply.headers, self.max_bytes)
            response, flaw = response_of(trip.request, trip.reply, body, encodings), flaw or damage
        if flaw or response is None:
            raise SellerFailed(f"the request to the seller failed: {flaw}", payment, response, trip.location) from flaw
        return response

    async def _follow(self, trip: Trip) -> httpx.Response:
        for _ in range(REDIRECTS_MAX + 1):
            reply = await self._send(with_cookies(trip.request, self.new_cookies))
            if self.session_cookies is not None:
                # A cookie belongs to the host's name, and not to the address that was asked.
                reply.request = trip.request
                self.session_cookies.extract_cookies(reply)
                self.new_cookies.extract_cookies(reply)
            if not (self.follow_redirects and reply.has_redirect_location):
                return reply
            await reply.aclose()
            url = trip.request.url.join(reply.headers["Location"])
            trip.location = str(url)
            trip.request = redirected(trip.request, reply.status_code, url)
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


def demand_header(reply: httpx.Response) -> str:
    return next(iter(reply.headers.get_list("PAYMENT-REQUIRED")), "") if reply.status_code == 402 else ""


def with_cookies(request: httpx.Request, jar: httpx.Cookies) -> httpx.Request:
    """Adds the jar's to the request's own, which a cookie jar would leave alone."""
    if not (new := httpx.Request("GET", request.url, cookies=jar).headers.get("Cookie")):
        return request
    pairs = filter(None, map(str.strip, f"{request.headers.get('Cookie', '')};{new}".split(";")))
    headers = request.headers.copy()
    headers["Cookie"] = "; ".join({pair.partition("=")[0]: pair for pair in pairs}.values())
    return httpx.Request(request.method, request.url, headers=headers, content=request.content)


def response_of(request: httpx.Request, reply: httpx.Response, body: bytes, encodings: list[str]) -> httpx.Response:
    for name in ("Content-Encoding", "Content-Length", "Transfer-Encoding"):
        reply.headers.pop(name, None)
    response = httpx.Response(
        reply.status_code,
        headers=reply.headers,
        content=body,
        request=request,
        extensions={"reason_phrase": reply.extensions.get("reason_phrase", b"")},
    )
    if encodings:
        # It was not asked for, but it may have been paid for.
        response.headers["Content-Encoding"] = ", ".join(encodings)
    return response


def redirected(request: httpx.Request, status: int, url: httpx.URL) -> httpx.Request:
    if url.scheme not in ("https", "http") or not url.host:
        raise ValueError("it redirected to something that is no web address")
    if (request.url.scheme, url.scheme) == ("https", "http"):
        raise ValueError("it redirected from HTTPS to plain HTTP")
    kept = HARMLESS_HEADERS if origin_of(url) != origin_of(request.url) else set(request.headers) - {"content-length"}
    method, content = request.method, request.content
    if (status == 303 and method != "HEAD") or (status in (301, 302) and method == "POST"):
        method, content, kept = "GET", b"", kept - {"content-type"}
    headers = [(name, value) for name, value in request.headers.raw if name.decode().lower() in kept]
    return httpx.Request(method, url, headers=headers, content=content)
