// The chains that a wallet can be on, and their addresses.

import { account } from "./session.js";

const NETWORKS = [
  { id: "eip155:8453", mode: "live", name: "Base", explorer: "https://basescan.org" },
  { id: "eip155:84532", mode: "test", name: "Base Sepolia", explorer: "https://sepolia.basescan.org" },
];

/** The one on which this deployment opens wallets. */
export function ownNetwork() {
  return /** @type {(typeof NETWORKS)[number]} */ (NETWORKS.find(({ mode }) => mode === account().mode));
}

/** @param {string} id */
export function networkName(id) {
  return NETWORKS.find((network) => network.id === id)?.name ?? id;
}

/**
 * @param {string} id The network's.
 * @param {"address" | "tx"} kind
 * @param {string} value
 */
export function explorerUrl(id, kind, value) {
  const explorer = NETWORKS.find((network) => network.id === id)?.explorer;
  return explorer && `${explorer}/${kind}/${encodeURIComponent(value)}`;
}

/**
 * Only its shape. The service checks the checksum.
 * @param {string} text
 */
export function isChainAddress(text) {
  return /^0x[0-9a-fA-F]{40}$/.test(text);
}
