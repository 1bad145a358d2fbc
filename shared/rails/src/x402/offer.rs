//! One way in which a seller will be paid, and whether Purser can pay it.

use jiff::SignedDuration;
use purser_domain::{
    chain::{ChainAddress, Network},
    money::Amount,
    spending::authorization::{LIFE_MIN, PAYMENT_LIFE_MAX},
};
use serde_json::Value;

use super::Version;

const QUOTED_LENGTH_MAX: usize = 48;
/// In all the reasons for one demand.
const QUOTED_IN_ALL_MAX: usize = 200;

#[derive(Clone)]
pub struct Offer {
    /// Its place in the demand.
    pub(super) index: usize,
    pub amount: Amount,
    pub pay_to: ChainAddress,
    /// As long as the seller asks, but no longer than [`PAYMENT_LIFE_MAX`].
    pub life: SignedDuration,
    /// The seller settles before it does the work.
    pub(super) is_upfront: bool,
}

/// A string's text, or a number's digits. A demand that has been through floats has `2.0` for 2.
pub(super) fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string().trim_end_matches(".0").into(), str::to_owned)
}

/// A reason is read by a model, so it repeats only what looks like a name.
fn named(value: &Value) -> String {
    let text = text(value);
    let is_name = text.len() <= QUOTED_LENGTH_MAX
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_:.".contains(c));
    match value {
        Value::Null => "missing".into(),
        _ if is_name => format!("`{text}`"),
        _ => "another".into(),
    }
}

/// Takes the seller's names out of the reasons that come after too much has been repeated.
pub(super) fn quoting_less(reasons: impl Iterator<Item = String>) -> Vec<String> {
    let mut quoted = 0;
    let mut unquoted = |reason: &str| {
        let (field, rest) = reason.split_once(" is `")?;
        let (name, rest) = rest.split_once('`')?;
        quoted += name.len();
        (quoted > QUOTED_IN_ALL_MAX).then(|| format!("{field} is another{rest}"))
    };
    reasons.map(|reason| unquoted(&reason).unwrap_or(reason)).collect()
}

fn require(field: &str, given: &Value, own: &str) -> Result<(), String> {
    if text(given).eq_ignore_ascii_case(own) {
        return Ok(());
    }
    Err(format!("{field} is {}, and this wallet pays only with `{own}`", named(given)))
}

fn check_terms(offer: &Value, version: Version, network: &Network) -> Result<(), String> {
    require("scheme", &offer["scheme"], "exact")?;
    require("network", &offer["network"], network.id).or_else(|other| match version {
        Version::One => require("network", &offer["network"], network.version_1_name),
        Version::Two => Err(other),
    })?;
    require("asset", &offer["asset"], network.usdc)?;
    let stated = |name| offer["extra"].get(name).filter(|value| !value.is_null());
    if let Some(method) = stated("assetTransferMethod") {
        require("extra.assetTransferMethod", method, "eip3009")?;
    }
    for (name, own) in [("name", network.domain.0), ("version", network.domain.1)] {
        if stated(name).is_some_and(|given| text(given) != own) {
            return Err(format!("extra.{name} names another signing domain than USDC's, `{own}`"));
        }
    }
    for (name, own) in
        [("chainId", &*network.chain_id.to_string()), ("verifyingContract", network.usdc)]
    {
        stated(name).map_or(Ok(()), |given| require(&format!("extra.{name}"), given, own))?;
    }
    Ok(())
}

fn is_upfront(flow: &Value) -> Result<bool, String> {
    match flow.as_str() {
        Some("upfront") => Ok(true),
        Some("authorization") => Ok(false),
        None if flow.is_null() => Ok(false),
        _ => Err(format!(
            "extra.paymentFlow is {}, and Purser knows only `authorization` and `upfront`",
            named(flow)
        )),
    }
}

fn life(timeout: &Value) -> Result<SignedDuration, String> {
    let most = PAYMENT_LIFE_MAX.as_secs_f64();
    let seconds = if timeout.is_null() { Some(most) } else { text(timeout).parse::<f64>().ok() };
    let seconds =
        seconds.filter(|seconds| *seconds >= LIFE_MIN.as_secs_f64()).ok_or_else(|| {
            format!(
                "maxTimeoutSeconds must be {} or more, or the payment lapses on its way",
                LIFE_MIN.as_secs()
            )
        })?;
    Ok(SignedDuration::from_secs(seconds.min(most) as i64))
}

impl Offer {
    pub(super) fn read(
        index: usize,
        offer: &Value,
        version: Version,
        network: &Network,
        most: Option<Amount>,
    ) -> Result<Self, String> {
        check_terms(offer, version, network)?;
        let is_upfront = is_upfront(&offer["extra"]["paymentFlow"])?;
        let field = if version == Version::One { "maxAmountRequired" } else { "amount" };
        let amount = Amount::parse_micros(&text(&offer[field])).and_then(Amount::above_zero);
        let amount = amount
            .map_err(|_| format!("{field} is not a whole number of micro-units from 1 to 10^15"))?;
        if let Some(most) = most.filter(|most| amount > *most) {
            return Err(format!(
                "{field} is {}, above max_amount, {}",
                amount.micros(),
                most.micros()
            ));
        }
        let pay_to = ChainAddress::parse(&text(&offer["payTo"]))
            .map_err(|error| format!("payTo {error}"))?;
        if !network.can_pay(pay_to) {
            return Err("payTo is the zero address or the token's own, where money is lost".into());
        }
        Ok(Self { index, amount, pay_to, life: life(&offer["maxTimeoutSeconds"])?, is_upfront })
    }
}
