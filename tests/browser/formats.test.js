// The console's pure parts, which need no browser: amounts, days and words.

import assert from "node:assert/strict";
import { test } from "node:test";
import { firstInstant, monthOf } from "../../functions/console/platform/days.js";
import {
  fromDecimal,
  money,
  parseAmount,
  permille,
  roundedMoney,
  totals,
} from "../../functions/console/platform/money.js";
import { relabelled } from "../../functions/console/platform/words.js";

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

test("a day starts when its zone's clocks say so", () => {
  for (const [day, zone, instant] of [
    ["2031-01-01", "America/Los_Angeles", "2031-01-01T08:00"],
    ["2031-07-01", "America/Los_Angeles", "2031-07-01T07:00"],
    ["2031-01-01", "Pacific/Kiritimati", "2030-12-31T10:00"],
    ["2031-01-01", "Asia/Kathmandu", "2030-12-31T18:15"],
    // Its clocks skipped this midnight.
    ["2018-11-04", "America/Sao_Paulo", "2018-11-04T03:00"],
  ]) {
    assert.equal(firstInstant(day, zone), `${instant}:00.000Z`, zone);
  }
  assert.deepEqual(monthOf("2032-02-29"), { from: "2032-02-01", to: "2032-02-29" });
  assert.deepEqual(monthOf("2031-12-01"), { from: "2031-12-01", to: "2031-12-31" });
});

test("a refusal takes the form's labels, and leaves ordinary words and a person's text alone", () => {
  const labels = { to: "To address", dailyAmount: "Per day", api_key: "Key", models: "Models" };
  for (const [message, worded] of [
    ["to is the zero address, so not one to pay", "“To address” is the zero address, so not one to pay"],
    ["limits.dailyAmount is too large", "“Per day” is too large"],
    ["a new URL needs `api_key` again", "a new URL needs “Key” again"],
    ["models[2] must be provider/model", "“Models” must be provider/model"],
    ["the payee my_api_key or x/api_key is no wallet", "the payee my_api_key or x/api_key is no wallet"],
    ["constructor is unknown", "constructor is unknown"],
  ]) {
    assert.equal(relabelled(message, labels), worded);
  }
});
