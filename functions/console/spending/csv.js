// Writes CSV that a spreadsheet opens as data, never as formulas.

const FORMULA_START = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
/** Without it, Excel reads the file in a legacy encoding. */
const BYTE_ORDER_MARK = "\uFEFF";

/** @param {string | null | undefined} value */
function cell(value) {
  const text = value ?? "";
  return `"${FORMULA_START.test(text) ? "'" : ""}${text.replaceAll('"', '""')}"`;
}

/** @param {(string | null | undefined)[][]} rows */
export function toCsv(rows) {
  return BYTE_ORDER_MARK + rows.map((row) => `${row.map(cell).join(",")}\r\n`).join("");
}
