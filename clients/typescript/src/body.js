// Reads a seller's reply, and decompresses it, in a bounded amount of memory. What arrived is always kept.

import { Buffer, constants } from "node:buffer";
import { promisify } from "node:util";
import zlib from "node:zlib";

const ENCODINGS_MAX = 2;
/** More than one byte of deflate can grow to, so that a reply which is cut off reaches its bound. */
const SLACK_BYTES = 4096;
const UNPACKERS = new Map([
  ["br", zlib.brotliDecompress],
  ["deflate", inflate],
  ["gzip", zlib.gunzip],
  ["x-gzip", zlib.gunzip],
]);

/** @typedef {{body: Uint8Array, flaw?: unknown}} Part `flaw` says why `body` is not whole. */

/** @param {number} maxBytes */
const tooLarge = (maxBytes) => new Error(`its reply is larger than ${maxBytes} bytes`);

/**
 * Takes the encodings that it has undone out of `headers`.
 * @param {AsyncIterable<Uint8Array> | Uint8Array[]} stream
 * @param {Headers} headers
 * @param {number} bound
 * @returns {Promise<Part>}
 */
export async function read(stream, headers, bound) {
  const maxBytes = Math.min(Math.floor(bound), constants.MAX_LENGTH - SLACK_BYTES);
  let { body, flaw } = await collect(stream, maxBytes);
  const named = headers.get("Content-Encoding")?.toLowerCase().match(/[^\s,]+/g) ?? [];
  const encodings = named.filter((name) => name !== "identity");
  while (body.length && encodings.length <= ENCODINGS_MAX && UNPACKERS.has(encodings.at(-1) ?? "")) {
    const part = await unpack(promisify(UNPACKERS.get(encodings.at(-1) ?? "")), body, maxBytes);
    flaw ??= part.flaw;
    if (part.flaw && !part.body.length) break;
    body = part.body;
    encodings.pop();
    if (part.flaw) break;
  }
  for (const name of ["Content-Encoding", "Content-Length", "Transfer-Encoding"]) headers.delete(name);
  // It was not asked for, but it may have been paid for.
  if (encodings.length) headers.set("Content-Encoding", encodings.join(", "));
  return { body, flaw };
}

/**
 * @param {AsyncIterable<Uint8Array> | Uint8Array[]} stream
 * @param {number} maxBytes
 * @returns {Promise<Part>}
 */
async function collect(stream, maxBytes) {
  const chunks = [];
  let size = 0;
  try {
    for await (const chunk of stream) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > maxBytes) throw tooLarge(maxBytes);
    }
    return { body: Buffer.concat(chunks) };
  } catch (flaw) {
    return { body: Buffer.concat(chunks, Math.min(size, maxBytes)), flaw };
  }
}

/**
 * @param {(packed: Uint8Array, options: object) => Promise<Uint8Array>} decode
 * @param {Uint8Array} packed
 * @param {number} maxBytes
 * @returns {Promise<Part>}
 */
async function unpack(decode, packed, maxBytes) {
  try {
    return { body: await decode(packed, { maxOutputLength: maxBytes }) };
  } catch (/** @type {any} */ error) {
    // Node drops its output at an error, even as a stream, so this looks for the longest start that has none.
    const options = { maxOutputLength: maxBytes + SLACK_BYTES, finishFlush: zlib.constants.Z_PARTIAL_FLUSH };
    let [body, good, bad] = [packed.subarray(0, 0), 0, packed.length + 1];
    while (bad - good > 1) {
      const end = Math.floor((good + bad) / 2);
      const start = await decode(packed.subarray(0, end), options).catch(() => null);
      if (start) [body, good] = [start, end];
      else bad = end;
    }
    const flaw = error.code === "ERR_BUFFER_TOO_LARGE" ? tooLarge(maxBytes) : error;
    return { body: body.subarray(0, maxBytes), flaw };
  }
}

/**
 * Some servers leave out zlib's header.
 * @param {Uint8Array} body
 * @param {object} options
 * @param {Function} done
 */
function inflate(body, options, done) {
  ((body[0] & 0x0f) === 8 ? zlib.inflate : zlib.inflateRaw)(body, options, done);
}
