"""Bodies as bytes: a caller's stream, and a seller's compressed reply."""

import gzip
import io
import zlib
from collections.abc import Iterator
from typing import Any

import httpx

ENCODINGS_MAX = 2
PIECE_BYTES = 64 * 1024


def bytes_of(body: Any) -> bytes:
    """Reads a stream whole, since it is sent twice."""
    if hasattr(body, "read"):
        body = body.read()
    pieces = [body] if isinstance(body, str | bytes | bytearray | memoryview) else body or []
    return b"".join(piece.encode() if isinstance(piece, str) else piece for piece in pieces)


def append(body: bytearray, piece: bytes, max_bytes: int) -> None:
    body += piece
    if len(body) > max_bytes:
        del body[max_bytes:]
        raise ValueError(f"its reply is larger than {max_bytes} bytes")


def decompressed(body: bytes, headers: httpx.Headers, max_bytes: int) -> tuple[bytes, list[str], Exception | None]:
    """What can be read of `body`, or else all as it came. With it, the encodings that are left, and what went wrong."""
    named = map(str.lower, headers.get_list("Content-Encoding", split_commas=True))
    encodings = [name for name in named if name not in ("", "identity")]
    while body and 0 < len(encodings) <= ENCODINGS_MAX and (unpack := UNPACKERS.get(encodings[-1])):
        unpacked = bytearray()
        try:
            for piece in unpack(body):
                append(unpacked, piece, max_bytes)
        except (zlib.error, OSError, EOFError, ValueError) as error:
            return (bytes(unpacked), encodings[:-1], error) if unpacked else (body, encodings, error)
        body, encodings = bytes(unpacked), encodings[:-1]
    return body, encodings, None


def gunzip(body: bytes) -> Iterator[bytes]:
    with gzip.GzipFile(fileobj=io.BytesIO(body)) as file:
        while piece := file.read1(PIECE_BYTES):
            yield piece


def inflate(body: bytes) -> Iterator[bytes]:
    # Some servers leave out zlib's header.
    unpacker = zlib.decompressobj(zlib.MAX_WBITS if body[0] & 0x0F == 8 else -zlib.MAX_WBITS)
    while not unpacker.eof and (piece := unpacker.decompress(body, PIECE_BYTES)):
        yield piece
        body = unpacker.unconsumed_tail
    if not unpacker.eof:
        raise EOFError("its compressed reply ends early")


UNPACKERS = {"gzip": gunzip, "x-gzip": gunzip, "deflate": inflate}
