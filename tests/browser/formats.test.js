// The console's pure parts, which need no browser: amounts and CSV cells.

import assert from "node:assert/strict";
import { test } from "node:test";
import { toCsv } from "../../functions/console/spending/csv.js";
import { fromDecimal, money, parseAmount, permille, roundedMoney, totals } from "../../functions/console/platform/money.js";

test("an amount is read and shown exactly", () => {
  for (const [typed, micros, shown] of [
    ["0", 0n, "$0.00"],
    [".5", 500_000n, "$0.50"],
    [" $ 8.20 ", 8_200_000n, "$8.20"],
    ["5.", 5_000_000n, "$5.00"],
    ["0.125", 125_000n, "$0.125"],
    ["0.000001000", 1n, "$0.000001"],
    ["999999999.999999", 999_999_999_999_999n, "$999,999,999.999999"],
    ["1000000000", 10n ** 15n, "$1,000,000,000.00"],
  ]) {
    assert.equal(parseAmount(typed), micros, typed);
    assert.equal(money(micros), shown);
  }
});

test("a debt keeps its sign, and counts in a total", () => {
  assert.equal(money(fromDecimal("-0.25")), "−$0.25");
  assert.equal(roundedMoney(fromDecimal("-1234.565")), "−$1,234.57");
  assert.equal(totals(["2", "-4.50"].map((balance) => [fromDecimal(balance), "USD"])), "−$2.50");
});

test("an amount that would have to be guessed at or rounded is refused", () => {
  for (const typed of [
    "",
    ".",
    "$",
    "-1",
    "1,500",
    "1 500",
    "1e3",
    "0x10",
    "1.2.3",
    "0.0000001",
    "1000000000.000001",
    "٣",
  ]) {
    assert.throws(() => parseAmount(typed), RangeError, typed);
  }
});

test("sums stay exact beyond what a float holds, and currencies stay apart", () => {
  const amounts = [
    [2n ** 53n, "USD"],
    [1n, "USD"],
    [3_000_000n, "EUR"],
  ];
  assert.equal(totals(amounts), "$9,007,199,254.740993 + €3.00");
});

test("a large figure is rounded to the cent, but never to nothing", () => {
  assert.deepEqual(
    [0n, 1n, 9_999n, 14_999n, 15_000n, 999_995_000n].map((micros) => roundedMoney(micros)),
    ["$0.00", "<$0.01", "<$0.01", "$0.01", "$0.02", "$1,000.00"],
  );
  assert.equal(totals([[0n, "EUR"]], roundedMoney), "€0.00");
});

test("a bar is full only when nothing is left", () => {
  for (const [used, limit, expected] of [
    [0n, 5n, 0],
    [999_999n, 1_000_000n, 999],
    [5n, 5n, 1000],
    [9n, 5n, 1000],
    [0n, 0n, 1000],
  ]) {
    assert.equal(permille(used, limit), expected, `${used} of ${limit}`);
  }
});

test("no CSV cell starts a formula or leaves its quotes", () => {
  for (const [value, written] of [
    ["=1+1", `"'=1+1"`],
    ["+1", `"'+1"`],
    ["-1", `"'-1"`],
    ["@SUM(A1)", `"'@SUM(A1)"`],
    ["  =1+1", `"'  =1+1"`],
    ["\tx", `"'\tx"`],
    ['a",=1+1\nb', '"a"",=1+1\nb"'],
    ["12.50", '"12.50"'],
    [-12_500_000n, '"-12.50"'],
    [null, '""'],
  ]) {
    assert.equal(toCsv([[value]]), `\uFEFF${written}\r\n`);
  }
});
