// Makes the requests that ApiSettle's spending-controls guide shows, as it makes them, and prints the replies as JSON.

const { PURSER_URL, SESSION_TOKEN, QUOTE_TOKEN } = process.env;

/**
 * @param {string} bearer
 * @param {string | undefined} method Left out for a read, as the guide leaves it out.
 * @param {string} path
 * @param {object} [fields]
 * @returns {Promise<{status: number, body: any}>}
 */
async function request(bearer, method, path, fields) {
  const reply = await fetch(PURSER_URL + path, {
    method,
    headers: { Authorization: `Bearer ${bearer}`, ...(fields && { "Content-Type": "application/json" }) },
    body: fields && JSON.stringify(fields),
  });
  return { status: reply.status, body: await reply.json() };
}

const created = await request(SESSION_TOKEN, "POST", "/v1/delegates", {
  name: "Production Bot",
  max_amount_per_tx: "5000000",
  daily_amount_limit: "100000000",
  daily_tx_limit: 500,
});
const key = created.body.api_key;
const delegate = `/v1/delegates/${created.body.id}`;
/** @param {string} bearer */
const usage = (bearer) => request(bearer, undefined, "/v1/delegates/me");

const replies = { created };
replies.settled = await request(key, "POST", "/v1/settle", {
  quote_token: QUOTE_TOKEN,
  payment_attempt_id: "bot_run_2026_03_27_001",
});
replies.patched = await request(SESSION_TOKEN, "PATCH", delegate, { daily_amount_limit: "200000000" });
replies.usage = await usage(key);
replies.listed = await request(SESSION_TOKEN, undefined, "/v1/delegates");
replies.rotated = await request(SESSION_TOKEN, "POST", `${delegate}/key/rotate`);
replies.oldKeyInGrace = await usage(key);
replies.newKeyInGrace = await usage(replies.rotated.body.api_key);
replies.revealed = await request(SESSION_TOKEN, "POST", `${delegate}/key/reveal`);
replies.revoked = await request(SESSION_TOKEN, "DELETE", delegate);
replies.oldKeyRevoked = await usage(key);
replies.newKeyRevoked = await usage(replies.rotated.body.api_key);

process.stdout.write(JSON.stringify(replies));
