// Keeps requests that a model or a seller directs away from this machine and its network.

import { lookup } from "node:dns";
import { BlockList, isIP } from "node:net";

import { Refused } from "./errors.js";

const RESERVED_V4 = `0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12 192.0.0.0/24
  192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15 198.51.100.0/24 203.0.113.0/24 224.0.0.0/3`.split(/\s+/);
const RESERVED = blockList([
  ...RESERVED_V4,
  // A BlockList judges a mapped IPv4 address as that address, but does not know NAT64.
  ...RESERVED_V4.map((network) => network.split("/")).map(([start, bits]) => `64:ff9b::${start}/${96 + Number(bits)}`),
  ...["2001::/23", "2001:db8::/32", "2002::/16", "3fff::/20"],
]);
const ROUTABLE = blockList(["0.0.0.0/0", "2000::/3", "64:ff9b::/96"]);

/** @param {string[]} networks */
function blockList(networks) {
  const list = new BlockList();
  for (const [start, bits] of networks.map((network) => network.split("/"))) {
    list.addSubnet(start, Number(bits), `ipv${isIP(start)}`);
  }
  return list;
}

/**
 * @param {string} address
 * @returns {boolean}
 */
export function isPublic(address) {
  const family = `ipv${isIP(address)}`;
  return ROUTABLE.check(address, family) && !RESERVED.check(address, family);
}

/** @param {URL} url */
export function isLoopback({ hostname }) {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/**
 * A resolver for requests to `url`. The connection uses the very addresses that it checked.
 * @param {URL} url
 * @returns {(host: string, options: {all?: boolean}, answer: Function) => void}
 */
export function publicLookup(url) {
  const message = `${url.origin} is a loopback, private or reserved address, which needs allowPrivate`;
  const refusal = () => new Refused("private_address", message);
  // A host that is written as an address never reaches the resolver.
  const written = url.hostname.replace(/^\[|\]$/g, "");
  if (isIP(written) && !isPublic(written)) throw refusal();
  return (host, options, answer) => {
    /** @type {(error: Error | null, found: {address: string, family: number}[]) => void} */
    const check = (error, found) => {
      if (error || !found.every(({ address }) => isPublic(address))) answer(error ?? refusal());
      else if (options.all) answer(null, found);
      else answer(null, found[0].address, found[0].family);
    };
    lookup(host, { ...options, all: true }, check);
  };
}
