"""Real objects for generated requests to reach, and one request that succeeds for each operation."""

import re
from functools import cached_property

from .api import micros
from .chain import NETWORK, USDC
from .chain_wallets import NEW_WALLET
from .processes import wait_for

PLAN = {
    "metadataAttributes": {"name": "Answers"},
    "priceConfig": {"amounts": ["2000000"], "receivers": [], "isCrypto": False, "currency": "USD"},
    "creditsConfig": {"amount": "10", "minAmount": "1", "maxAmount": "10", "durationSecs": "0"},
    "accessLimit": "credits",
}
PROFILE = {"metadataAttributes": {"name": "Oracle"}, "agentApiAttributes": {}}
AGENT = PROFILE | {"plans": ["{own_plan}"]}
CARD_DELEGATION = {
    "provider": "stripe",
    "providerPaymentMethodId": "{card}",
    "spendingLimitCents": 500,
    "durationSecs": 3600,
    "currency": "usd",
}
TOKEN_REQUEST = {"planId": "{plan}", "delegationConfig": {"delegationId": "{card_delegation}"}}
CARD_PAYMENT = {
    "paymentRequired": {
        "x402Version": 2,
        "resource": {"url": "/ask"},
        "accepts": [{"scheme": "nvm:card-delegation", "network": "stripe", "planId": "{plan}"}],
    },
    "x402AccessToken": "{access_token}",
}
DELEGATE = {"name": "Bot", "daily_amount_limit": micros(50), "approval_above": micros(5)}
DELEGATION = {"walletId": "{wallet}", "granteeOrgId": "{other_account}", "permissions": ["payments:write"]}
HOLD = {"amount": micros(2), "payment_attempt_id": "hold-1", "payee_wallet_id": "{other_wallet}"}
INVOICE = {"walletId": "{wallet}", "lineItems": [{"description": "Work", "unitPrice": "1.00"}]}
PAYMENT = {"from": "{wallet}", "to": "{other_wallet}", "amount": "1.00"}
POLICY = {"name": "Cap", "maxTransactionAmount": "50"}
WEBHOOK = {"url": "{refusing_url}", "events": ["wallet.frozen"]}
OFFER = {"scheme": "exact", "network": NETWORK, "amount": micros(1), "asset": USDC, "payTo": "{address}"}
X402_PAYMENT = {
    "payment_required": {"x402Version": 2, "resource": {"url": "/ask"}, "accepts": [OFFER]},
    "payment_attempt_id": "x402-1",
    "wallet_id": "{chain_wallet}",
}
MODEL_PROVIDER = {"name": "own", "api": "openai", "api_key": "throwaway", "base_url": "{refusing_url}"}
WITHDRAWAL = {"to": "{address}", "amount": micros(1), "payment_attempt_id": "withdrawal-1"}

# A name in braces is a property of Scene. Operations with neither a body nor a path parameter need no row.
GOOD_REQUESTS = {
    "GET /console/{console_file}": None,
    "POST /v1/delegates": DELEGATE,
    "GET /v1/delegates/{delegate}": None,
    "PATCH /v1/delegates/{delegate}": {"daily_tx_limit": 5},
    "DELETE /v1/delegates/{delegate}": None,
    "POST /v1/delegates/{delegate}/pause": None,
    "POST /v1/delegates/{delegate}/resume": None,
    "GET /v1/delegates/{delegate}/usage": None,
    "POST /v1/delegates/{delegate}/key/rotate": {"grace_period_seconds": 60},
    "POST /v1/delegates/{delegate}/key/reveal": None,
    "GET /v1/reveal/{reveal_token}": None,
    "POST /v1/reveal/{reveal_token}": None,
    "POST /v1/model-providers": MODEL_PROVIDER,
    "GET /v1/model-providers/{model_provider}": None,
    "PATCH /v1/model-providers/{model_provider}": {"api_key": "another"},
    "DELETE /v1/model-providers/{model_provider}": None,
    "POST /v1/quote": {"quote_amount": micros(1)},
    "POST /v1/settle": {"quote_token": "{quote}", "payment_attempt_id": "attempt-1"},
    "POST /v1/settle/check": {"amount": micros(1)},
    "GET /v1/settlements/{settlement}": None,
    "POST /v1/settlements/{settlement}/redeem": None,
    "POST /v1/holds": HOLD,
    "GET /v1/holds/{hold}": None,
    "POST /v1/holds/{hold}/capture": {"amount": micros(1)},
    "POST /v1/holds/{hold}/void": None,
    "POST /v1/x402/payments": X402_PAYMENT,
    "GET /v1/x402/payments/{x402_payment}": None,
    "POST /v1/wallets/{chain_wallet}/withdrawals": WITHDRAWAL,
    "POST /v1/approvals/{approval}/approve": None,
    "POST /v1/approvals/{approval}/deny": None,
    "GET /v1/approvals/{approval}": None,
    "POST /v1/approvals/{approval}/reject": {"reason": "Too dear"},
    "POST /v1/delegations": DELEGATION,
    "GET /v1/delegations/{delegation}": None,
    "PATCH /v1/delegations/{delegation}": {"limits": {"dailyCount": 5}},
    "POST /v1/delegations/{delegation}/pause": None,
    "POST /v1/delegations/{delegation}/resume": None,
    "DELETE /v1/delegations/{delegation}": None,
    "POST /v1/wallets": {"name": "Ads"},
    "GET /v1/wallets/{wallet}": None,
    "PATCH /v1/wallets/{wallet}": {"name": "Ads"},
    "GET /v1/wallets/{wallet}/balance": None,
    "POST /v1/wallets/{wallet}/freeze": None,
    "POST /v1/wallets/{wallet}/unfreeze": None,
    "POST /v1/wallets/{wallet}/fund": {"amount": "1.00"},
    "POST /v1/sandbox/fund": {"walletId": "{wallet}", "amount": "1.00"},
    "POST /v1/payments": PAYMENT,
    "GET /v1/payments/{payment}": None,
    "POST /v1/payments/{income}/reverse": {"amount": "0.50"},
    "GET /v1/wallets/{wallet}/transactions": None,
    "POST /v1/wallets/{wallet}/policies": POLICY,
    "GET /v1/wallets/{wallet}/policies": None,
    "GET /v1/wallets/{wallet}/policies/{policy}": None,
    "PATCH /v1/wallets/{wallet}/policies/{policy}": {"enabled": False},
    "DELETE /v1/wallets/{wallet}/policies/{policy}": None,
    "POST /v1/invoices": INVOICE,
    "GET /v1/invoices/{invoice}": None,
    "POST /v1/invoices/{invoice}/finalize": None,
    "POST /v1/invoices/{invoice}/void": None,
    "POST /v1/invoices/{payable_invoice}/pay": {"from": "{wallet}", "amount": "1.00"},
    "POST /v1/api-keys": {"name": "Reports", "permissions": ["wallets:read"]},
    "GET /v1/api-keys/{spare_key}": None,
    "GET /v1/api-keys/{spare_key}/cascade": None,
    "DELETE /v1/api-keys/{spare_key}": None,
    "POST /v1/webhooks": WEBHOOK,
    "GET /v1/webhooks/{webhook}": None,
    "PATCH /v1/webhooks/{webhook}": {"enabled": False},
    "DELETE /v1/webhooks/{webhook}": None,
    "POST /v1/webhooks/{webhook}/test": None,
    "POST /v1/webhooks/dlq/{dead_letter}/retry": None,
    "POST /v1/webhooks/dlq/{dead_letter}/discard": None,
    "POST /api/v1/delegation/finalize-enrollment": {"setupIntentId": "{setup_intent}"},
    "POST /api/v1/delegation/enroll-braintree": {"paymentMethodNonce": "{nonce}"},
    "POST /api/v1/delegation/enroll-visa": {
        "cardId": "{other_account}",
        "last4": "4242",
        "brand": "visa",
        "expMonth": 1,
        "expYear": 2099,
    },
    "DELETE /api/v1/payment-methods/{card}": None,
    "POST /api/v1/delegation/create": CARD_DELEGATION,
    "GET /api/v1/delegation/{card_delegation}": None,
    "DELETE /api/v1/delegation/{card_delegation}": None,
    "GET /api/v1/delegation/{charged_delegation}/transactions": None,
    "POST /api/v1/protocol/plans": PLAN,
    "GET /api/v1/protocol/plans/{plan}": None,
    "GET /api/v1/protocol/plans/{plan}/balance/{address}": None,
    "POST /api/v1/protocol/agents": AGENT,
    "GET /api/v1/protocol/agents/{agent}": None,
    "PUT /api/v1/protocol/agents/{agent}": PROFILE,
    "POST /api/v1/protocol/agents/plans": {"agent": PROFILE, "plan": PLAN},
    "GET /api/v1/protocol/agents/{agent}/plans": None,
    "POST /api/v1/protocol/agents/{agent}/plan/{own_plan}": None,
    "DELETE /api/v1/protocol/agents/{agent}/plan/{own_plan}": None,
    "POST /api/v1/x402/permissions": TOKEN_REQUEST,
    "POST /api/v1/x402/verify": CARD_PAYMENT,
    "POST /api/v1/x402/settle": CARD_PAYMENT,
}
FOR_DELEGATE_KEYS = {"GET /v1/delegates/me", "POST /v1/settle", "POST /v1/settle/check", "POST /v1/holds"}
BLANK = re.compile(r"\{(\w+)\}")


def made(path, body=None, field="id", by="owner"):
    """A property that makes an object when it is first asked for."""
    return cached_property(lambda scene: getattr(scene, by).post(scene.fill(path), scene.fill(body))[field])


class Scene:
    """A new account. Its own key's id is in no request, so nothing can revoke it."""

    console_file = "reveal.css"
    address = "0x" + "ab" * 20

    hold = made("/v1/holds", HOLD, "hold_id", by="bot")
    x402_payment = made("/v1/x402/payments", X402_PAYMENT)
    delegation = made("/v1/delegations", DELEGATION)
    payment = made("/v1/payments", PAYMENT)
    income = made("/v1/payments", {"from": "{other_wallet}", "to": "{wallet}", "amount": "1.00"}, by="other")
    policy = made("/v1/wallets/{wallet}/policies", POLICY)
    invoice = made("/v1/invoices", INVOICE)
    model_provider = made("/v1/model-providers", MODEL_PROVIDER, "name")
    spare_key = made("/v1/api-keys", GOOD_REQUESTS["POST /v1/api-keys"])
    webhook = made("/v1/webhooks", WEBHOOK)
    setup_intent = made("/api/v1/delegation/setup-intent", field="setupIntentId")
    nonce = made("/api/v1/delegation/braintree-client-token", field="clientToken")
    card_delegation = made("/api/v1/delegation/create", CARD_DELEGATION, "delegationId")
    plan = made("/api/v1/protocol/plans", PLAN, "planId", by="other")
    own_plan = made("/api/v1/protocol/plans", PLAN, "planId")
    access_token = made("/api/v1/x402/permissions", TOKEN_REQUEST, "accessToken")

    def __init__(self, api, other):
        self.owner, self.other = api.new_account("Owner", dollars=100), other
        self.wallet, self.other_wallet, self.other_account = self.owner.wallet_id, other.wallet_id, other.id

    def fill(self, value):
        match value:
            case str():
                return BLANK.sub(lambda blank: getattr(self, blank.group(1)), value)
            case list():
                return [self.fill(item) for item in value]
            case dict():
                return {name: self.fill(item) for name, item in value.items()}
        return value

    def good_request(self, label):
        """The path parameters and the body for an operation such as `GET /v1/holds/{id}`."""
        for row, body in GOOD_REQUESTS.items():
            if BLANK.sub("", row) == BLANK.sub("", label):
                values = [getattr(self, name) for name in BLANK.findall(row)]
                return dict(zip(BLANK.findall(label), values, strict=True)), self.fill(body)
        return {}, None

    def key_for(self, label):
        if label == "DELETE /v1/sessions/current":
            return self.owner.post("/v1/sessions")["token"]
        return (self.bot if label in FOR_DELEGATE_KEYS else self.owner).key

    def with_one_of_everything(self):
        """So that no list is empty."""
        self.fill("{approval}{settlement}{hold}{delegation}{policy}{invoice}{agent}{webhook}")
        self.fill("{x402_payment}{model_provider}")
        return self

    @cached_property
    def _delegate(self):
        return self.owner.new_delegate(**DELEGATE)

    @property
    def delegate(self):
        return self._delegate[0]["id"]

    @property
    def bot(self):
        return self._delegate[1]

    @cached_property
    def reveal_token(self):
        self.owner.post(f"/v1/delegates/{self.delegate}/key/reveal", status=202)
        return self.owner.last_reveal_token()

    @cached_property
    def quote(self):
        return self.other.quote(1)

    @cached_property
    def settlement(self):
        """One that the owner, as the seller, may redeem."""
        return self.other.settle(self.owner.quote("0.01"))["settlement_id"]

    @cached_property
    def approval(self):
        return self.bot.settle(self.other.quote(6), status=403)["error"]["details"]["approval_id"]

    @cached_property
    def payable_invoice(self):
        invoice = self.other.post("/v1/invoices", INVOICE | {"walletId": self.other_wallet})["id"]
        return self.other.post(f"/v1/invoices/{invoice}/finalize", status=200)["id"]

    @property
    def refusing_url(self):
        """On the stack itself, so that no delivery leaves it."""
        return f"{self.owner.url}/health"

    @cached_property
    def dead_letter(self):
        self.fill("{webhook}")
        self.owner.post(f"/v1/wallets/{self.wallet}/freeze", status=200)
        return wait_for(lambda: self.owner.get("/v1/webhooks/dlq?status=PENDING")["data"], "a failed delivery")[0]["id"]

    @cached_property
    def chain_wallet(self):
        wallet = self.owner.post("/v1/wallets", NEW_WALLET)["id"]
        self.owner.post(f"/v1/wallets/{wallet}/fund", {"amount": "5.00"}, status=200)
        return wallet

    @cached_property
    def card(self):
        return self.owner.new_card()

    @cached_property
    def charged_delegation(self):
        assert self.other.post("/api/v1/x402/settle", self.fill(CARD_PAYMENT), status=200)["success"]
        return self.card_delegation

    @cached_property
    def agent(self):
        return self.owner.post("/api/v1/protocol/agents", self.fill(AGENT))["data"]["agentId"]
