"""A client lets an agency spend from one wallet, under the client's policy, and then takes the right back.

It uses Wallgent's SDK (`pip install wallgent`), and makes its three organisations on the stack that `cargo run` starts,
or on the local stack at PURSER_URL.

    python3 examples/agency.py
"""

import os

import httpx
from wallgent import PolicyDeniedError, WalletNotFoundError, Wallgent

PURSER_URL = os.environ.get("PURSER_URL", "http://127.0.0.1:8787")


class Organisation:
    def __init__(self, name: str) -> None:
        fields = {"name": name, "email": f"{name}@example.com", "balance": "0"}
        account = httpx.post(f"{PURSER_URL}/_local/accounts", json=fields).raise_for_status().json()
        self.id: str = account["accountId"]
        self.wallet_id: str = account["walletId"]
        # Without base_url, the SDK would send the key to Wallgent.
        self.sdk = Wallgent(account["apiKey"], base_url=f"{PURSER_URL}/v1")


def main() -> None:
    client, agency, publisher = Organisation("client"), Organisation("agency"), Organisation("publisher")

    client.sdk.wallets.fund(client.wallet_id, "500.00")
    client.sdk.policies.create(client.wallet_id, "Campaign budget", daily_spending_limit="100.00")
    delegation = client.sdk.delegations.create(
        delegate_org_id=agency.id, wallet_id=client.wallet_id, permissions=["wallets:read", "payments:write"]
    )

    def agency_pays(amount: str) -> None:
        try:
            agency.sdk.payments.send(client.wallet_id, to_wallet_id=publisher.wallet_id, amount=amount)
            print(f"${amount}: paid")
        except PolicyDeniedError as refusal:
            print(f"${amount}: refused by the client's {refusal.details['rule']}")
        except WalletNotFoundError:
            print(f"${amount}: refused, the agency has no access to the wallet")

    agency_pays("60.00")
    agency_pays("50.00")
    client.sdk.delegations.delete(delegation["id"])
    agency_pays("10.00")
    print(f"The client has ${client.sdk.wallets.get_balance(client.wallet_id)['balance']}")


if __name__ == "__main__":
    main()
