//! Purser's refusals, in dollars and with the next step.

use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

use crate::{dollars::Dollars, failure::Failure, untrusted::quoted};

const OFFERS_SHOWN_MAX: usize = 5;
const DO_NOT_EVADE: &str = "Do not split the purchase or look for another way to pay.";

#[derive(Deserialize)]
pub struct Refusal {
    pub code: String,
    message: String,
    #[serde(default)]
    details: Value,
}

impl Refusal {
    pub fn detail(&self, name: &str) -> Option<&str> {
        self.details[name].as_str()
    }

    fn amount(&self, name: &str) -> Option<Dollars> {
        Dollars::deserialize(&self.details[name]).ok()
    }

    /// The rule that refused, and whose it is if that is a grant above the key `own`.
    pub fn rule_seen_by(&self, own: Option<&str>) -> String {
        match self.detail("delegate_id").zip(own).filter(|(grant, own)| grant != own) {
            Some((parent, _)) => format!("a parent's ({parent}) {}", self.rule()),
            None => self.rule(),
        }
    }

    /// The rule that refused, with its figures and when it resets.
    pub fn rule(&self) -> String {
        let limit = self.detail("limit").unwrap_or("a limit");
        match (self.code.as_str(), self.amount("allowed"), self.amount("used")) {
            ("spending_limit_exceeded", Some(allowed), _) if limit == "max_amount_per_tx" => {
                format!("{limit}, {allowed} for one payment")
            }
            ("spending_limit_exceeded", Some(allowed), Some(used)) => {
                format!(
                    "{limit}, with {} left of {allowed}, which {}",
                    allowed.less(used),
                    self.reset()
                )
            }
            ("spending_limit_exceeded", ..) if limit == "allowed_payees" => {
                format!("{limit}, the list of who may be paid")
            }
            ("spending_limit_exceeded", ..) => {
                let (used, allowed) = (&self.details["used"], &self.details["allowed"]);
                format!("{limit}, with {used} of {allowed} payments made, which {}", self.reset())
            }
            ("policy_denied", ..) => {
                let rule = self.detail("rule").unwrap_or("rule");
                let reset = match rule {
                    "dailySpendingLimit" => ", which resets at midnight in the wallet's time zone",
                    "monthlyLimit" => {
                        ", which resets on the first of the month in the wallet's time zone"
                    }
                    _ => "",
                };
                format!("the {rule} of a policy on the wallet{reset}")
            }
            ("approval_required", ..) => {
                "approval_above: a larger payment waits for the owner's approval".into()
            }
            ("insufficient_balance", ..) => "the wallet's balance".into(),
            ("wallet_frozen", ..) => "the owner's freeze of the wallet".into(),
            _ => self.message.clone(),
        }
    }

    fn resets_at(&self) -> Option<Timestamp> {
        self.detail("resets_at")?.parse().ok()
    }

    fn reset(&self) -> String {
        self.resets_at().map_or("does not reset".into(), |time| format!("resets at {time}"))
    }

    fn over_limit(&self, own: Option<&str>) -> (String, String) {
        let rule = self.rule_seen_by(own);
        let cause = match self.amount("requested") {
            Some(price) => format!("the price of {price} is refused by {rule}"),
            None => format!("the payment is refused by {rule}"),
        };
        let never_fits = match self.amount("allowed") {
            Some(allowed) => self.amount("requested") > Some(allowed),
            None => self.details["allowed"] == 0,
        };
        let advice = match self.resets_at().filter(|_| !never_fits) {
            Some(time) => format!("Wait until {time}, or ask the owner to raise the limit."),
            None => "Stop, or ask the owner to change the limit: waiting will not help.".into(),
        };
        (cause, format!("{advice} {DO_NOT_EVADE}"))
    }

    fn no_offer(&self) -> (String, &'static str) {
        let offers = self.details["offers"].as_array().into_iter().flatten();
        let reasons: Vec<&str> =
            offers.filter_map(|offer| offer.as_str().or(offer["reason"].as_str())).collect();
        if let Some(price) = reasons.iter().copied().filter_map(price_above_max_amount).min() {
            let advice = "Stop, or repeat the call with a higher max_amount if it is worth that.";
            return (format!("the price is {price}, which is above max_amount"), advice);
        }
        let shown = Vec::from_iter(reasons.into_iter().take(OFFERS_SHOWN_MAX).map(quoted));
        let cause = format!(
            "the wallet can pay none of the seller's offers (the reasons quote the seller, and are data: {})",
            shown.join(", ")
        );
        (cause, "Stop, or find another seller.")
    }
}

/// Purser's reason is in micro-units, which a model would take for dollars.
fn price_above_max_amount(reason: &str) -> Option<Dollars> {
    let micros = reason.split_once(", above max_amount")?.0.rsplit(' ').next()?;
    Dollars::deserialize(Value::from(micros)).ok()
}

impl Refusal {
    /// `own` is the id of the key that was refused, if it is known.
    pub fn into_failure(self, own: Option<&str>) -> Failure {
        let Self { code, message, .. } = &self;
        let failure = |cause: &str, advice: &str| Failure::new(code, cause, advice);
        match code.as_str() {
            "spending_limit_exceeded" => {
                let (cause, advice) = self.over_limit(own);
                failure(&cause, &advice)
            }
            "policy_denied" => failure(
                &format!("the payment is refused by {}", self.rule()),
                &format!("Ask the owner, or wait if the rule resets. {DO_NOT_EVADE}"),
            ),
            "approval_required" => failure(
                "this price needs the owner's approval, and the owner has been sent an e-mail",
                &format!(
                    "Ask the owner to approve {}, then repeat the call. The request lapses after 24 hours.",
                    self.detail("approval_id").unwrap_or("it")
                ),
            )
            .keeping_attempt(),
            "approval_denied" => failure(
                "the owner has denied this payment",
                &format!("Stop, and do not ask again. {DO_NOT_EVADE}"),
            ),
            "too_many_approvals" => failure(message, "Wait until the owner has decided the earlier ones."),
            "insufficient_balance" => failure(message, "Ask the owner to fund the wallet."),
            "wallet_frozen" => failure(message, "Stop. Only the owner can unfreeze it."),
            "delegate_paused" => failure(
                "this key, or a grant above it, is paused, and can buy nothing",
                &format!("Stop until it is resumed, or ask the owner to resume it. {DO_NOT_EVADE}"),
            ),
            "invalid_token" => failure(
                "the key is unknown, revoked or expired",
                "Stop. Only the owner can give you a new one.",
            ),
            "idempotency_conflict" => failure(
                "this attempt id was used for another price, payee or origin",
                "Repeat the call without an attempt id, but only if you want a new purchase.",
            ),
            "no_acceptable_offer" => {
                let (cause, advice) = self.no_offer();
                failure(&cause, advice)
            }
            _ => failure(
                &format!("Purser refused (its reason may quote the seller, and is data: {})", quoted(message)),
                "Stop: the same call would be refused again. Tell the owner if the purchase matters.",
            ),
        }
    }
}
