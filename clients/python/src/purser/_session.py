"""A `requests` session whose every call is one `fetch`."""

import io
import os
import re
import ssl
from hashlib import sha256
from typing import Any
from uuid import uuid4

import httpx
import requests
from requests.hooks import dispatch_hook
from requests.utils import get_encoding_from_headers

from ._api import Api, tls
from ._body import bytes_of
from ._errors import PurserError
from ._fetch import Fetched, OnPayment, blocking, fetch
from ._money import Dollars, to_micros
from ._payment import Payment
from ._unfinished import Unfinished


class Response(requests.Response):
    payment: Payment | None = None


class Session(requests.Session):
    """See `Purser.session`. It uses no mounted adapter, since one that retries or redirects would pay again."""

    def __init__(
        self,
        api: Api,
        allow_private: bool,
        max_amount: Dollars | None,
        description: str | None,
        max_bytes: float,
        on_payment: OnPayment | None,
    ) -> None:
        api.require_delegate_key()
        if max_amount is not None:
            to_micros(max_amount, "max_amount")
        super().__init__()
        self.trust_env = False
        self._api, self._allow_private = api, allow_private
        self._terms: dict[str, Any] = {
            "max_amount": max_amount,
            "description": description,
            "max_bytes": max_bytes,
            "on_payment": on_payment,
        }
        self._unfinished = Unfinished()

    def send(self, request: requests.PreparedRequest, **options: Any) -> Response:
        if options.get("proxies"):
            raise ValueError("this session takes no `proxies`: with allow_private, it uses those of the environment")
        context = tls_for(options.get("verify", self.verify), options.get("cert", self.cert))
        timeout = options.get("timeout")
        if isinstance(timeout, tuple):
            timeout = None if None in timeout else sum(timeout)
        framing = ("content-length", "transfer-encoding")
        given = [(name, it) for name, it in request.headers.items() if name.lower() not in framing]
        headers = httpx.Headers([(name.encode(), bytes_of(it)) for name, it in given])
        url, content = str(request.url), bytes_of(request.body)
        purchase = (request.method, url, digest_of(content, headers))
        resumed = self._unfinished.resume(purchase)
        attempt_id = resumed or str(uuid4())
        try:
            fetched = blocking(
                lambda: fetch(
                    self._api,
                    self._allow_private,
                    url,
                    context,
                    httpx.Cookies(self.cookies),
                    method=request.method,
                    headers=headers,
                    content=content,
                    attempt_id=attempt_id,
                    follow_redirects=options.get("allow_redirects", True),
                    timeout=timeout,
                    **self._terms,
                )
            )
        except PurserError as error:
            self._unfinished.failed(purchase, resumed, error)
            raise
        except BaseException:
            # Such as Ctrl-C, which does not say whether the payment has left.
            self._unfinished.remember(purchase, attempt_id)
            raise
        reply, payment = fetched
        if reply.is_error:
            self._unfinished.remember(purchase, payment.attempt_id if payment else resumed)
        response = response_of(fetched, request)
        dispatch_hook("response", request.hooks, response, **options)
        return response


def digest_of(content: bytes, headers: httpx.Headers) -> bytes:
    """Without a multipart body's boundary, which is new at every call."""
    boundary = re.search(r'boundary="?([^";]+)', headers.get("Content-Type", ""), re.IGNORECASE)
    return sha256(content.replace(f"--{boundary[1]}".encode(), b"--") if boundary else content).digest()


def tls_for(verify: Any, cert: Any) -> ssl.SSLContext:
    """What `requests` means by these two."""
    if verify in (True, None) and not cert:
        return tls()
    if verify is None or isinstance(verify, bool):
        context = httpx.create_ssl_context(verify=verify is not False)
    elif os.path.isdir(verify):
        context = ssl.create_default_context(capath=verify)
    else:
        context = ssl.create_default_context(cafile=verify)
    if cert:
        context.load_cert_chain(*(cert if isinstance(cert, tuple) else [cert]))
    return context


def response_of(fetched: Fetched, request: requests.PreparedRequest) -> Response:
    reply, response = fetched.response, Response()
    response.status_code, response.reason, response.url = reply.status_code, reply.reason_phrase, str(reply.url)
    response.headers.update(reply.headers)
    response.encoding = get_encoding_from_headers(response.headers)
    response.raw = io.BytesIO(reply.content)
    httpx.Cookies(response.cookies).extract_cookies(reply)
    response.request, response.payment = request, fetched.payment
    return response
