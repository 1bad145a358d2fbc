"""Keeps requests that a model or a seller directs away from this machine and its network."""

import asyncio
import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

from ._errors import Refused

GLOBAL_UNICAST = ip_network("2000::/3")
NAT64 = ip_network("64:ff9b::/96")
# What `is_global` lets through, in one release of Python or another.
RESERVED = [ip_network(it) for it in ("192.0.0.0/24", "192.88.99.0/24", "2001::/23", "2002::/16", "3fff::/20")]


def is_public(text: str) -> bool:
    """An IPv6 address that stands for an IPv4 address is judged as that address."""
    address = ip_address(text)
    if isinstance(address, IPv6Address):
        if address.ipv4_mapped or address in NAT64:
            address = IPv4Address(address.packed[-4:])
        elif address not in GLOBAL_UNICAST:
            return False
    return address.is_global and not address.is_multicast and not any(address in network for network in RESERVED)


def is_loopback(url: httpx.URL) -> bool:
    try:
        return ip_address(url.host).is_loopback
    except ValueError:
        return url.host == "localhost"


def origin_of(url: httpx.URL) -> str:
    return f"{url.scheme}://{url.netloc.decode()}"


async def public_addresses(url: httpx.URL) -> list[str]:
    """Connect to these and not to the name, which could change its answer in between."""
    found = await asyncio.get_running_loop().getaddrinfo(url.raw_host.decode(), None, type=socket.SOCK_STREAM)
    addresses = list(dict.fromkeys(str(address) for *_, (address, *_) in found))
    if not all(map(is_public, addresses)):
        message = f"{origin_of(url)} is a loopback, private or reserved address, which needs `allow_private`"
        raise Refused("private_address", message)
    return addresses
