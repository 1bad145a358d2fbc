"""Stops a Python process that reaches for any host but this one.

The SDKs under test default to their vendors' hosts. conftest.py loads this file into pytest, and puts its folder on
PYTHONPATH so that every Python child loads it too.
"""

import ipaddress
import sys


class LeftLoopback(BaseException):
    """Not an Exception, which the SDKs would catch and carry on from."""


def is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host in (None, "localhost")


def guard(event, arguments):
    if event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    elif event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    else:
        return
    if not is_loopback(host):
        raise LeftLoopback(f"{event} for {host!r}")


sys.addaudithook(guard)
