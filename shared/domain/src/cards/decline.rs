//! What a provider's reason for not paying means for the card, and how much of it a buyer may see.
//!
//! A reason is the provider's codes, joined by colons. The numbers are Braintree's processor codes.

/// Stripe's advice code. The Braintree rail words its own advice the same way.
pub const DO_NOT_TRY_AGAIN: &str = "do_not_try_again";
const GENERIC: &str = "card_declined: generic_decline";

/// Lost, stolen, fraudulent or block-listed. Whoever holds such a card must not learn that it is known.
const SUSPECT: [&str; 14] = [
    "lost_card",
    "stolen_card",
    "fraudulent",
    "merchant_blacklist",
    "highest_risk_level",
    "pickup_card",
    "restricted_card",
    "2012",
    "2013",
    "2014",
    "2047",
    "2053",
    "FRAUD",
    "PAYMENT_METHOD_BLOCKED",
];
/// As secret, but a judgement of one charge and not of the card.
const RISKY: &str = "RISK_THRESHOLD";
/// Closed, expired, withdrawn by its holder, or not to be tried again.
const ENDED: [&str; 19] = [
    DO_NOT_TRY_AGAIN,
    "expired_card",
    "incorrect_number",
    "invalid_number",
    "invalid_account",
    "new_account_information_available",
    "revocation_of_authorization",
    "revocation_of_all_authorizations",
    "stop_payment_order",
    "transaction_not_allowed",
    "authentication_required",
    "2004",
    "2005",
    "2007",
    "2009",
    "2015",
    "2017",
    "2018",
    "EXCESSIVE_RETRY",
];
const UNKNOWN_TO_PROVIDER: [&str; 4] =
    ["resource_missing", "payment_method_unexpected_state", "NOT_FOUND", "91518"];
/// Faults in the operator's account with the provider, whatever advice comes with them.
const MERCHANTS: [&str; 12] = [
    "account_invalid",
    "testmode_charges_only",
    "2023",
    "2024",
    "2025",
    "2026",
    "2027",
    "2028",
    "2030",
    "91513",
    "91514",
    "APPLICATION_INCOMPLETE",
];

fn names_any(reason: &str, codes: &[&str]) -> bool {
    reason.split(": ").any(|code| codes.contains(&code))
}

fn is_secret(reason: &str) -> bool {
    names_any(reason, &SUSPECT) || names_any(reason, &[RISKY])
}

/// Whether only the operator can put it right. It then says nothing of the card.
pub fn blames_merchant(reason: &str) -> bool {
    names_any(reason, &MERCHANTS)
}

pub fn shown_to_buyer(reason: &str) -> &str {
    if is_secret(reason) { GENERIC } else { reason }
}

/// Whether a failure that the bank did not word as a decline counts as one.
pub fn amounts_to_decline(reason: &str) -> bool {
    is_secret(reason) || Setback::of(reason, false) == Setback::Lasting
}

/// What an unpaid charge says of the card's next one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setback {
    /// Nothing says that the card was the cause.
    Unexplained,
    Passing,
    Lasting,
}

impl Setback {
    pub fn of(reason: &str, declined: bool) -> Self {
        if [&SUSPECT[..], &ENDED, &UNKNOWN_TO_PROVIDER].iter().any(|codes| names_any(reason, codes))
        {
            Self::Lasting
        } else if declined || names_any(reason, &["GATEWAY_REJECTED"]) {
            Self::Passing
        } else {
            Self::Unexplained
        }
    }
}
