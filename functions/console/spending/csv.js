// Writes CSV that a spreadsheet opens as data, never as formulas.

import { toDecimal } from "../platform/money.js";

const FORMULA_START = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
/** Without it, Excel reads the file in a legacy encoding. */
const BYTE_ORDER_MARK = "\uFEFF";

/** @param {string | bigint | null | undefined} value A BigInt is an amount, whose minus sign is no formula. */
function cell(value) {
  if (typeof value === "bigint") return value < 0n ? `"-${toDecimal(-value)}"` : `"${toDecimal(value)}"`;
  const text = value ?? "";
  return `"${FORMULA_START.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

/** @param {(string | bigint | null | undefined)[][]} rows */
export function toCsv(rows) {
  return BYTE_ORDER_MARK + rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
}
