// Chain wallets and x402 payments, on the local stack's stand-in for a chain. No link to an explorer is followed.

import assert from "node:assert/strict";
import jsQR from "jsqr";
import { decodeFunctionData, parseAbi } from "viem";
import { consoleSuite } from "./harness.js";
import { dollars } from "./service.js";

const { service, consoleTest } = consoleSuite();

const EXPLORER = "https://sepolia.basescan.org";
const USDC = "0x036CbD53842c5426634e7929541eC2318f3dCF7e";
const SELLER = `0x${"42".repeat(20)}`;
const ELSEWHERE = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed";
const WITHDRAWAL = { "To address": ELSEWHERE, Amount: "12.345678" };
const TOKEN_ABI = parseAbi([
  "function transferWithAuthorization(address, address, uint256, uint256, uint256, bytes32, uint8, bytes32, bytes32)",
  "function transferWithAuthorization(address, address, uint256, uint256, uint256, bytes32, bytes)",
]);

/** Signs `viewer` in, and opens the page of a new chain wallet of `owner`'s. */
async function onWalletPage(tab, owner, prepare = () => {}, viewer = owner) {
  const wallet = await service.chainWallet(owner, "Agents");
  const prepared = await prepare(wallet);
  await tab.signIn(viewer.apiKey);
  await tab.page.goto(`${service.url}/console#/wallets/${wallet.id}`);
  await tab.title("Agents");
  return { wallet, prepared };
}

async function keyOn(owner, wallet, terms) {
  const fields = { name: "buyer", wallet_id: wallet.id, daily_amount_limit: dollars(50), ...terms };
  return (await owner.ok("POST /v1/delegates", fields)).api_key;
}

const offered = (tab) => tab.page.locator(".heading").getByRole("button").allTextContents();
const signed = async (owner) => (await owner.ok("GET /v1/x402/payments")).data;

/** Reads the code from a screenshot, as a camera would see it. */
async function scan(tab) {
  const png = await tab.page.getByRole("img", { name: "QR code" }).screenshot();
  const { pixels, width, height } = await tab.page.evaluate(
    async (bytes) => {
      const image = await globalThis.createImageBitmap(new Blob([new Uint8Array(bytes)]));
      const { width, height } = image;
      const canvas = new globalThis.OffscreenCanvas(width, height).getContext("2d");
      canvas.drawImage(image, 0, 0);
      return { pixels: [...canvas.getImageData(0, 0, width, height).data], width, height };
    },
    [...png],
  );
  return jsQR(Uint8ClampedArray.from(pixels), width, height, { inversionAttempts: "dontInvert" })?.data;
}

/** Changes the service's replies to the tab's reads of `pattern`. */
function rewrite(tab, pattern, change) {
  return tab.page.route(pattern, async (route) => {
    const response = await route.fetch();
    await route.fulfill({ response, json: change(await response.json()) });
  });
}

consoleTest("an owner opens a chain wallet, and can copy or scan its address", async ({ tab, owner }) => {
  await tab.signIn(owner.apiKey);
  await tab.open("Wallets");
  const values = { Name: "Agents", Kind: { label: "Chain wallet: USDC on Base Sepolia" } };
  await tab.perform("Create wallet", "Create wallet", values, "Wallet created.");
  const { network, address } = (await owner.ok("GET /v1/wallets")).data.find(({ name }) => name === "Agents");
  assert.equal(network, "eip155:84532");

  await tab.follow("Agents");
  await tab.sees("Send only USDC, and only on Base Sepolia.");
  await tab.press("Copy the address");
  await tab.sees("Copied");
  assert.equal(await tab.page.evaluate("navigator.clipboard.readText()"), address);
  for (const colorScheme of ["light", "dark"]) {
    await tab.page.emulateMedia({ colorScheme });
    assert.equal(await scan(tab), address, colorScheme);
  }
  assert.equal(await tab.panel("Address").getByRole("link").getAttribute("href"), `${EXPLORER}/address/${address}`);

  await tab.perform("Add test money", "Add money", { Amount: "7.5" }, "Added $7.50.");
  await tab.sees(/Balance\$7\.50USDC on Base Sepolia/);
  assert.deepEqual(await offered(tab), ["Withdraw", "Add test money", "Rename", "Freeze"]);

  await tab.page.goto(`${service.url}/console#/wallets/${owner.walletId}`);
  await tab.sees("On hold");
  assert.deepEqual(await offered(tab), ["Add test money", "Rename", "Freeze"]);
  assert.equal(await tab.panel("Address").count(), 0);
});

consoleTest("in live mode the network is Base, and there is no test money", async ({ tab, owner }) => {
  await rewrite(tab, "**/v1/account", (account) => ({ ...account, mode: "live" }));
  await rewrite(tab, "**/v1/wallets/wal_*", (wallet) => ({ ...wallet, network: "eip155:8453" }));
  const { wallet } = await onWalletPage(tab, owner);
  await tab.sees("Send only USDC, and only on Base.");
  const explorer = await tab.panel("Address").getByRole("link").getAttribute("href");
  assert.equal(explorer, `https://basescan.org/address/${wallet.address}`);
  assert.deepEqual(await offered(tab), ["Withdraw", "Rename", "Freeze"]);

  await tab.open("Wallets");
  await tab.press("Create wallet");
  const kind = tab.dialog.getByLabel("Kind");
  assert.deepEqual(await kind.selectOption({ label: "Chain wallet: USDC on Base" }), ["eip155:8453"]);
});

consoleTest("a withdrawal is signed once, and shows the transaction to submit", async ({ tab, owner }) => {
  const { wallet } = await onWalletPage(tab, owner);
  await tab.press("Withdraw");
  await tab.submit("Sign withdrawal", { ...WITHDRAWAL, "To address": "0x5aAe" });
  await tab.sees("An address is 0x and 40", tab.dialog);
  await tab.submit("Sign withdrawal", { "To address": ELSEWHERE.replace("aA", "aa") });
  await tab.sees("checksum", tab.dialog);
  await tab.submit("Sign withdrawal", { "To address": USDC });
  await tab.sees(/^“To address” is .* where money is lost/, tab.dialog);
  tab.expectComplaints(/status of 400/);

  const lost = await tab.submitUnanswered("**/withdrawals", "Sign withdrawal", WITHDRAWAL);
  await tab.submit("Sign withdrawal");
  await tab.sees(/Nothing moves until some account submits this transaction .* by Jun 15, 2030, 22:00/, tab.dialog);
  await tab.sees(USDC, tab.dialog);
  const data = await tab.takeSecret("Data");
  assert.equal(data, lost.transaction.data);
  const { args } = decodeFunctionData({ abi: TOKEN_ABI, data });
  assert.deepEqual(args.slice(0, 3), [wallet.address, ELSEWHERE, 12_345_678n]);
  assert.equal((await signed(owner)).length, 1);
  await tab.sees(/Withdrawal.*Signed.*\$12\.345678/, tab.panel("x402 payments"));
  await tab.sees(/Balance\$100\.00/);

  await tab.press("Show transaction of $12.345678");
  await tab.sees(`cast send ${USDC} ${data}`, tab.dialog);
  await tab.page.keyboard.press("Escape");
  await tab.dialog.waitFor({ state: "detached" });
  assert.equal((await signed(owner)).length, 1, "showing it again signs nothing");

  await tab.press("Withdraw");
  await tab.sees("1 withdrawal of $12.345678 is signed and not yet final", tab.dialog);
  await tab.press("All", tab.dialog);
  await tab.submit("Sign withdrawal", { "To address": ELSEWHERE });
  await tab.sees("Tick this, or cancel.");
  await tab.submit("Sign withdrawal", { "Sign another all the same": true });
  assert.notEqual(await tab.takeSecret("Data"), data);
  assert.deepEqual((await signed(owner)).map(({ amount }) => amount).sort(), [dollars(100), "12345678"]);
  await tab.open("Activity");
  await tab.sees(/Spent\$0\.00.*Withdrawn\$112\.35.*WithdrawalSigned.*WithdrawalSigned/);
});

consoleTest("a withdrawal that was stopped before its repeat shows no transaction", async ({ tab, owner }) => {
  const { wallet } = await onWalletPage(tab, owner);
  await tab.press("Withdraw");
  await tab.submitUnanswered("**/withdrawals", "Sign withdrawal", WITHDRAWAL);
  await owner.ok(`POST /v1/wallets/${wallet.id}/freeze`);
  await tab.submit("Sign withdrawal");
  await tab.sees("can no longer be shown", tab.dialog);
  assert.equal((await signed(owner)).length, 1);
  await tab.page.reload();
  await tab.sees("Frozen by you");
  assert.deepEqual(await offered(tab), ["Add test money", "Rename", "Unfreeze"]);
});

consoleTest("a grantee sees the address, and is offered no withdrawal", async ({ tab, owner }) => {
  const grantee = await service.account();
  const terms = { granteeOrgId: grantee.accountId, permissions: ["wallets:read", "payments:write"] };
  const delegate = ({ id }) => owner.ok("POST /v1/delegations", { walletId: id, ...terms });
  const { wallet } = await onWalletPage(tab, owner, delegate, grantee);
  await tab.sees(wallet.address);
  assert.deepEqual(await offered(tab), []);
  assert.equal(await tab.panel("x402 payments").count(), 0);
});

consoleTest("each x402 payment shows its URL, reason and status, and links to the explorer", async ({ tab, owner }) => {
  await onWalletPage(tab, owner, async (wallet) => {
    const key = await keyOn(owner, wallet);
    const sold = await service.buy(key, "10001", { url: "https://data.example/sold", description: "Tide tables" });
    await sold.deliver();
    await service.buy(key, "20000", { url: "https://data.example/unsold" });
    await service.setClock("2030-06-15T13:00:00Z");
    await service.sweep();
    await service.buy(key, "30000", { url: "https://data.example/open" });
  });
  const { transaction } = (await signed(owner)).find(({ status }) => status === "settled");
  const panel = tab.panel("x402 payments");
  await tab.sees(/\/soldTide tables.*by buyer.*Settled.*\$0\.010001/, panel.getByRole("row"));
  await tab.sees(/\/unsold.*Lapsednothing moved\$0\.02/, panel.getByRole("row"));
  await tab.sees(/\/open.*Signedgood until Jun 15, 2030, 22:05\$0\.03/, panel.getByRole("row"));
  const links = await panel
    .getByRole("row", { name: "Tide tables" })
    .locator("a:not([href^='#'])")
    .evaluateAll((all) => all.map(({ href, rel }) => [href, rel]));
  assert.deepEqual(links, [
    [`${EXPLORER}/address/${SELLER}`, "noreferrer"],
    [`${EXPLORER}/tx/${transaction}`, "noreferrer"],
  ]);
  await tab.sees(/Balance\$99\.99.*Paid\$0\.01.*Signed\$0\.03.*Received\$100\.00/);
  await tab.follow("buyer");
  await tab.sees(/x402SettledTide tables.*\/sold/, tab.panel("Latest activity"));
  await service.pay(owner.apiKey, dollars(2));
  await tab.open("Activity");
  await tab.sees(/x402SettledTide tables.*\/sold.*by buyer.*−\$0\.010001/);
  await tab.sees(/Money in\$1,100\.00.*Money out\$2\.01.*Spent\$2\.04/);
  const proof = tab.page.getByRole("link", { name: "Transaction" });
  assert.equal(await proof.getAttribute("href"), `${EXPLORER}/tx/${transaction}`);
});

consoleTest("a seller's URL and an agent's reason stay text, and fit any screen", async ({ tab, owner }) => {
  const texts = ["javascript:alert(1)", '"><img src=x onerror=alert(1)>', `https://example.com/${"W".repeat(470)}`];
  await onWalletPage(tab, owner, async (wallet) => {
    const key = await keyOn(owner, wallet);
    for (const text of texts) await service.buy(key, "1", { url: text, description: text });
  });
  const panel = tab.panel("x402 payments");
  for (const text of texts) assert.equal(await panel.getByText(text, { exact: true }).count(), 2, text);
  assert.equal(await panel.locator(`img, a:not([href^="#/"], [href^="${EXPLORER}/"])`).count(), 0);

  await tab.press("Withdraw");
  await tab.submit("Sign withdrawal", WITHDRAWAL);
  await tab.sees(USDC, tab.dialog);
  for (const width of [360, 840, 1120]) {
    await tab.page.setViewportSize({ width, height: 740 });
    const overflowing = await tab.page
      .locator("html, section, dialog, dialog form > div")
      .evaluateAll((boxes) => boxes.filter((box) => box.scrollWidth > box.clientWidth).map((box) => box.tagName));
    assert.deepEqual(overflowing, [], `at ${width}`);
  }
});

consoleTest("a balance that the node has not given is unknown, and never zero", async ({ tab, owner }) => {
  const silent = (wallet) => (wallet.network ? { ...wallet, balance: undefined } : wallet);
  await rewrite(tab, /\/v1\/wallets\?/, (list) => ({ ...list, data: list.data.map(silent) }));
  await rewrite(tab, "**/v1/wallets/wal_*", silent);
  await tab.page.route("**/balance", (route) => route.fulfill({ status: 503 }));
  const { wallet } = await onWalletPage(tab, owner);
  await tab.sees(/BalanceUnknownThe chain’s node is not answering/);
  await tab.sees(wallet.address);
  await tab.open("Wallets");
  await tab.sees("Unknown", tab.page.getByRole("row", { name: "Agents" }));
  await tab.open("Overview");
  await tab.sees(/Balance\$1,000\.00in 1 wallet, without 1 unknown/);
  await tab.sees("AgentsUnknown", tab.panel("Balances"));
});

consoleTest("a closed wallet cannot be unfrozen, and asks for no money", async ({ tab, owner }) => {
  const { wallet } = await onWalletPage(tab, owner, ({ id }) => service.exportWallet(id));
  await tab.sees("Closed for good on");
  await tab.sees(wallet.address, tab.panel("Details"));
  assert.deepEqual(await offered(tab), ["Rename"]);
  assert.equal(await tab.panel("Address").count(), 0);
  await tab.open("Wallets");
  const row = tab.page.getByRole("row", { name: "Agents" });
  await tab.sees("Closed", row);
  assert.equal(await row.getByRole("button").count(), 0);
  await tab.open("Audit log");
  await tab.sees("Wallet closed");
});

consoleTest("the payee lists of a key and of a policy take addresses", async ({ tab, owner }) => {
  await onWalletPage(tab, owner);
  const LIST = "Wallet ids or addresses";
  await tab.open("Delegate keys");
  await tab.press("Create key");
  const terms = { Name: "buyer", "Spends from": { label: "Agents" }, "Allow only certain payees": true };
  await tab.submit("Create key", { ...terms, "Per day": "1", [LIST]: "0x42" });
  await tab.sees("“0x42” is not a wallet id", tab.dialog);
  await tab.submit("Create key", { [LIST]: `${SELLER}\n${service.seller.walletId}` });
  const key = await tab.takeSecret("Delegate key");
  assert.deepEqual(
    new Set((await owner.ok("GET /v1/delegates")).data[0].allowed_payees),
    new Set([SELLER, service.seller.walletId]),
  );
  assert.equal((await service.buy(key, "1")).status, 201);

  await tab.open("Wallets");
  await tab.follow("Agents");
  await tab.perform(
    "Add policy",
    "Save",
    { Name: "No", "Block certain payees": true, [LIST]: SELLER },
    "Policy saved.",
  );
  assert.equal((await service.buy(key, "1")).body.error.code, "policy_denied");
});

consoleTest("an approval shows the whole address and the reason", async ({ tab, owner }) => {
  const key = await keyOn(owner, await service.chainWallet(owner, "Agents"), { approval_above: "0" });
  await service.buy(key, dollars(3), { description: "<b>Tide tables</b>" });
  await tab.signIn(owner.apiKey);
  await tab.sees(`From Agents to ${SELLER}`, tab.panel("Waiting for approval"));
  await tab.sees("Its reason: “<b>Tide tables</b>”", tab.panel("Waiting for approval"));
});
