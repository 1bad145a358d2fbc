// Where to send money to a chain wallet: its address, as text and as a QR code.

/** @import { Wallet } from "../platform/wire.js" */
import { networkName } from "../platform/networks.js";
import { notice, panel } from "../ui/blocks.js";
import { h, svg } from "../ui/dom.js";
import { copyButton, explorerLink } from "../ui/widgets.js";

/** The light border, in modules, that a scanner needs. */
const QUIET_ZONE = 4;

/** @param {string[]} rows A digit for each module, and 1 for a dark one. */
function qrCode(rows) {
  const side = rows.length + 2 * QUIET_ZONE;
  const runs = rows.flatMap((row, y) =>
    [...row.matchAll(/1+/g)].map(({ index, 0: run }) => `M${index} ${y}h${run.length}v1H${index}z`),
  );
  const viewBox = [-QUIET_ZONE, -QUIET_ZONE, side, side].join(" ");
  return svg(
    "svg",
    { class: "qr", viewBox, role: "img", "aria-label": "The address as a QR code" },
    svg("path", { d: runs.join("") }),
  );
}

/**
 * None for a closed wallet, to which nobody should send more.
 * @param {Wallet} wallet
 */
export function receivingPanel({ network, address, addressQr, closedAt }) {
  if (!network || !address || closedAt) return null;
  const holder = h("code", {}, address);
  const words = h(
    "div",
    {},
    h("div", { class: "secret" }, holder, copyButton(holder, { about: "the address" })),
    notice(
      h("b", {}, `Send only USDC, and only on ${networkName(network)}.`),
      " Purser cannot see, spend or return any other token, or anything sent on another network.",
    ),
  );
  return panel(
    "Address",
    h("div", { class: "receiving" }, addressQr && qrCode(addressQr), words),
    explorerLink(network, "address", address, "View in the explorer"),
  );
}
