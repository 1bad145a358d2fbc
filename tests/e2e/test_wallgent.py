"""Wallet delegations through Wallgent's own Python SDK, unmodified."""

import asyncio
from datetime import UTC, datetime, timedelta
from unittest.mock import ANY

import pytest
import wallgent
from wallgent import models

SPENDER = ["wallets:read", "payments:read", "payments:write"]


def sdk(account, key=None, client=wallgent.Wallgent):
    return client(key or account.key, base_url=f"{account.url}/v1")


def pay(payer, source, payee, amount, **options):
    return sdk(payer).payments.send(source.wallet_id, to_wallet_id=payee.wallet_id, amount=amount, **options)


def grant(owner, grantee, permissions=SPENDER, wallet_id=None, **options):
    return sdk(owner).delegations.create(
        delegate_org_id=grantee.id, wallet_id=wallet_id or owner.wallet_id, permissions=permissions, **options
    )


def pages(list_method, **filters):
    """The ids on each page, two to a page."""
    found, cursor = [], None
    for _ in range(10):
        page = wallgent.Page.from_dict(list_method(limit=2, cursor=cursor, **filters))
        found.append([item["id"] for item in page])
        if not page.has_more:
            assert page.next_cursor is None
            return found
        cursor = page.next_cursor
    pytest.fail(f"the list does not end: {found}")


@pytest.fixture
def owner(api):
    return api.new_account("Owner", dollars=100)


@pytest.fixture
def agency(api):
    return api.new_account("Agency")


def test_the_agency_story(owner, agency, seller):
    wallet = owner.wallet_id
    with sdk(owner) as as_owner, sdk(agency) as as_agency:
        with pytest.raises(wallgent.WalletNotFoundError):
            as_agency.wallets.retrieve(wallet)

        policy = as_owner.policies.create(wallet, "Campaign", max_transaction_amount="25", daily_spending_limit="40")
        delegation = grant(owner, agency)
        assert (delegation["status"], delegation["granteeOrgId"]) == ("ACTIVE", agency.id)
        assert as_agency.wallets.get_balance(wallet)["balance"] == "100.00"

        paid = [pay(agency, owner, seller, amount) for amount in ("25.00", "10", "0.125")]
        assert [payment["amount"] for payment in paid] == ["25.00", "10.00", "0.125"]
        assert {(each["initiatedByOrgId"], each["delegationId"]) for each in paid} == {(agency.id, delegation["id"])}

        with pytest.raises(wallgent.PermissionDeniedError):
            as_agency.wallets.update(wallet, name="Ours now")
        with pytest.raises(wallgent.PermissionDeniedError):
            as_agency.policies.update(wallet, policy["id"], enabled=False)
        with pytest.raises(wallgent.PermissionDeniedError):
            grant(agency, seller, wallet_id=wallet)

        for amount, rule in [("25.01", "maxTransactionAmount"), ("4.875001", "dailySpendingLimit")]:
            with pytest.raises(wallgent.PolicyDeniedError) as refusal:
                pay(agency, owner, seller, amount)
            assert refusal.value.details == {"policyId": policy["id"], "rule": rule}

        first, second, third = (payment["id"] for payment in paid)
        assert pages(as_agency.payments.list, wallet_id=wallet) == [[third, second], [first]]

        assert as_owner.delegations.delete(delegation["id"])["deleted"] is True
        with pytest.raises(wallgent.WalletNotFoundError):
            pay(agency, owner, seller, "1.00")
        with pytest.raises(wallgent.NotFoundError):
            as_agency.payments.retrieve(first)
        assert [listed["status"] for listed in as_owner.delegations.list()["data"]] == ["REVOKED"]
    assert (owner.balance(), seller.balance()) == ("64.875", "35.125")


def test_wallets_and_delegations_page_newest_first(owner, agency):
    wallets = [owner.wallet_id] + [sdk(owner).wallets.create(f"Campaign {n}")["id"] for n in range(3)]
    delegations = [grant(owner, agency, wallet_id=wallet)["id"] for wallet in wallets]
    for listed, made in [(sdk(owner).wallets.list, wallets), (sdk(owner).delegations.list, delegations)]:
        assert pages(listed) == [[made[3], made[2]], [made[1], made[0]]]


def test_the_short_permission_names_and_an_expiry_are_understood(owner, agency):
    tomorrow = datetime.now(UTC).replace(microsecond=0) + timedelta(days=1)
    delegation = grant(owner, agency, ["read", "send"], expires_at=tomorrow.isoformat())
    assert sorted(delegation["permissions"]) == ["payments:write", "wallets:read"]
    assert datetime.fromisoformat(delegation["expiresAt"]) == tomorrow


def test_a_repeated_payment_moves_money_once(owner, seller):
    first = pay(owner, owner, seller, "5", idempotency_key="order-1")
    assert pay(owner, owner, seller, "5.00", idempotency_key="order-1") == first
    with pytest.raises(wallgent.IdempotencyKeyReuseError):
        pay(owner, owner, seller, "6", idempotency_key="order-1")
    assert seller.balance() == "5.00"


def test_a_seller_reverses_a_payment_once_and_both_sides_list_it(owner, seller):
    kept, returned = (pay(owner, owner, seller, amount)["id"] for amount in ("2", "12.50"))
    with pytest.raises(wallgent.PermissionDeniedError):
        sdk(owner).payments.reverse(returned)

    reversed_payment = sdk(seller).payments.reverse(returned, reason="Out of stock")
    assert models.Payment.model_validate(reversed_payment).status == "REVERSED"
    assert reversed_payment["reversedAmount"] == "12.50"
    assert sdk(seller).payments.reverse(returned) == reversed_payment
    assert (owner.balance(), seller.balance()) == ("98.00", "2.00")

    def entries(account):
        listed = sdk(account).wallets.list_transactions(account.wallet_id)["data"]
        return [
            (it.entry_type, it.direction, it.amount, it.related_transaction_id, it.description)
            for it in map(models.WalletTransaction.model_validate, listed)
        ]

    assert entries(owner) == [
        ("REVERSAL", "CREDIT", "12.50", returned, "Out of stock"),
        ("TRANSFER", "DEBIT", "12.50", returned, None),
        ("TRANSFER", "DEBIT", "2.00", kept, None),
        ("DEPOSIT", "CREDIT", "100.00", None, None),
    ]
    assert entries(seller) == [
        ("REVERSAL", "DEBIT", "12.50", returned, "Out of stock"),
        ("TRANSFER", "CREDIT", "12.50", returned, None),
        ("TRANSFER", "CREDIT", "2.00", kept, None),
    ]
    assert pages(sdk(seller).wallets.list_transactions, wallet_id=seller.wallet_id) == [[ANY, returned], [kept]]


def pay_from_a_frozen_wallet(owner, other):
    owner.post(f"/v1/wallets/{owner.wallet_id}/freeze", status=200)
    pay(owner, owner, other, "1")


def use_a_revoked_key(owner, _):
    key = sdk(owner).api_keys.create("Reports", ["wallets:read"])
    sdk(owner).api_keys.delete(key["id"])
    sdk(owner, key["secret"]).wallets.list()


REFUSALS = {
    wallgent.ValidationError: lambda owner, other: grant(owner, other, permissions=[]),
    wallgent.InvalidAmountError: lambda owner, other: pay(owner, owner, other, "0.0000001"),
    wallgent.UnauthorizedError: lambda owner, _: sdk(owner, "psr_test_unknown").wallets.list(),
    wallgent.ApiKeyRevokedError: use_a_revoked_key,
    wallgent.InsufficientFundsError: lambda owner, other: pay(owner, owner, other, "100.01"),
    wallgent.WalletFrozenError: pay_from_a_frozen_wallet,
    wallgent.EnvironmentMismatchError: lambda owner, _: sdk(owner).api_keys.create(
        "Live", ["wallets:read"], environment="PRODUCTION"
    ),
    wallgent.PolicyNotFoundError: lambda owner, _: sdk(owner).policies.delete(owner.wallet_id, "pol_unknown"),
    wallgent.NotFoundError: lambda owner, _: sdk(owner).webhooks.retrieve("hook_unknown"),
    wallgent.APIError: lambda owner, other: [grant(owner, other), grant(owner, other)],
}


@pytest.mark.parametrize("error", REFUSALS)
def test_a_refusal_raises_the_sdks_own_error(owner, agency, error):
    with pytest.raises(wallgent.WallgentError) as refusal:
        REFUSALS[error](owner, agency)
    assert refusal.type is error
    assert owner.balance() == "100.00"


def test_replies_fit_the_typed_models(owner, seller):
    client = sdk(owner)

    wallet = models.Wallet.model_validate(client.wallets.create("Ads", agent_name="Bidder", metadata={"team": "a"}))
    assert (wallet.agent_name, wallet.metadata, wallet.environment) == ("Bidder", {"team": "a"}, "SANDBOX")
    assert models.Wallet.model_validate(client.wallets.update(wallet.id, name="Search ads")).name == "Search ads"
    assert models.WalletPage.model_validate(client.wallets.list(limit=1)).data[0].id == wallet.id

    client.wallets.fund(wallet.id, "20")
    assert client.sandbox.fund(wallet_id=wallet.id, amount=0.1)["newBalance"] == "20.10"
    balance = models.WalletBalance.model_validate(client.wallets.get_balance(wallet.id))
    assert (balance.available, balance.pending) == ("20.10", "0.00")

    client.policies.create(wallet.id, "Sellers", daily_spending_limit="9", approved_recipients=[seller.wallet_id])
    [policy] = map(models.Policy.model_validate, client.policies.list(wallet.id))
    assert (policy.daily_limit, policy.allowed_recipients) == ("9.00", [seller.wallet_id])

    payment = models.Payment.model_validate(client.payments.send(wallet.id, to_wallet_id=seller.wallet_id, amount="2"))
    assert (payment.from_wallet_id, payment.to_wallet_id, payment.status) == (wallet.id, seller.wallet_id, "COMPLETED")
    assert models.PaymentPage.model_validate(client.payments.list(wallet_id=wallet.id)).data == [payment]

    lines = [{"description": "Banners", "unitPrice": "1.50", "quantity": 3}]
    invoice = models.Invoice.model_validate(client.invoices.create(walletId=wallet.id, lineItems=lines))
    assert (invoice.status, invoice.total, invoice.line_items[0].total) == ("DRAFT", "4.50", "4.50")
    assert client.invoices.finalize(invoice.id)["status"] == "FINALIZED"
    client.invoices.void(invoice.id)
    assert [models.Invoice.model_validate(listed).status for listed in client.invoices.list()] == ["VOID"]

    key = models.ApiKey.model_validate(client.api_keys.create("Reports", ["wallets:read"]))
    assert key.secret.startswith(key.key_prefix)
    assert models.ApiKey.model_validate(client.api_keys.list()["data"][0]).secret is None


def test_an_organisation_learns_the_id_that_it_is_granted_under(owner, agency):
    organisation = models.Organization.model_validate(sdk(agency).organizations.retrieve())
    assert (organisation.name, organisation.email) == ("Agency", "owner@example.com")
    assert grant(owner, organisation)["granteeOrgId"] == agency.id


def test_a_policy_is_retrieved(owner):
    made = sdk(owner).policies.create(owner.wallet_id, "Daily", daily_spending_limit="3")
    assert sdk(owner).policies.retrieve(owner.wallet_id, made["id"]) == made
    with pytest.raises(wallgent.PolicyNotFoundError):
        sdk(owner).policies.retrieve(owner.wallet_id, "pol_unknown")


def test_a_key_is_retrieved_without_its_secret(owner):
    made = sdk(owner).api_keys.create("Reports", ["wallets:read"])
    del made["secret"], made["nvmApiKey"]
    assert sdk(owner).api_keys.retrieve(made["id"]) == made


@pytest.fixture
def waiting(owner, agency, seller):
    """The id of the approval that the agency's payment of $6 waits for."""
    terms = {"walletId": owner.wallet_id, "granteeOrgId": agency.id, "permissions": SPENDER}
    owner.post("/v1/delegations", terms | {"limits": {"approvalAbove": "5"}})
    with pytest.raises(wallgent.ApprovalRequiredError) as asked:
        pay(agency, owner, seller, "6", idempotency_key="order-1")
    return asked.value.details["approvalId"]


def test_an_approval_is_retrieved(owner, waiting):
    approval = models.Approval.model_validate(sdk(owner).approvals.retrieve(waiting))
    assert (approval.status, approval.amount, approval.wallet_id) == ("PENDING", "6.00", owner.wallet_id)


@pytest.mark.parametrize("reason", [None, "Too dear"])
def test_a_rejected_payment_stays_refused(owner, agency, seller, waiting, reason):
    rejected = sdk(owner).approvals.reject(waiting, reason=reason)
    assert (rejected["status"], rejected["reason"]) == ("REJECTED", reason)
    with pytest.raises(wallgent.WallgentError) as refusal:
        pay(agency, owner, seller, "6", idempotency_key="order-1")
    assert (refusal.value.error_code, owner.balance()) == ("APPROVAL_DENIED", "100.00")


def test_racing_payments_from_the_async_client_stop_at_the_policy(owner, agency, seller):
    sdk(owner).policies.create(owner.wallet_id, "Daily", daily_spending_limit="3")
    grant(owner, agency)

    async def race():
        async with sdk(agency, client=wallgent.AsyncWallgent) as client:
            sends = [client.payments.send(owner.wallet_id, to_wallet_id=seller.wallet_id, amount="1") for _ in range(6)]
            return await asyncio.gather(*sends, return_exceptions=True)

    outcomes = [type(outcome) for outcome in asyncio.run(race())]
    assert (outcomes.count(dict), outcomes.count(wallgent.PolicyDeniedError)) == (3, 3)
    assert seller.balance() == "3.00"
