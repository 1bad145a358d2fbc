//! Events as messages for a Slack incoming webhook. Each is worded from the `data` that its account
//! would get, and so tells no more than that.

use purser_domain::{
    money::decimal, notifications::alert::Alert, spending::refused::limit_in_words,
};
use purser_service::{Service, platform::names::one_line};
use serde_json::{Value, json};

/// It has no width, and keeps Slack from seeing a mention or an address in what it parts.
const SEPARATOR: char = '\u{200b}';

/// A user's text, in quotation marks, such that it cannot mention, link or end the quotation.
fn quoted(text: &str) -> String {
    let mut safe = String::from('“');
    for character in one_line(text).chars() {
        match character {
            '“' | '”' | '`' => safe.push('\''),
            // Slack has no escape for its marks of emphasis, so these only look like them.
            '*' => safe.push('∗'),
            '~' => safe.push('∼'),
            '_' if !safe.ends_with(char::is_alphanumeric) => safe.push('＿'),
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '@' | '#' | '.' | ':' | '!' => safe.extend([character, SEPARATOR]),
            _ => safe.push(character),
        }
    }
    safe + "”"
}

/// For a field that Purser wrote.
fn word(field: &Value) -> &str {
    field.as_str().unwrap_or_default()
}

fn money(amount: &str, currency: &Value) -> String {
    match word(currency).to_uppercase().as_str() {
        "" | "USD" => format!("${amount}"),
        code => format!("{amount} {code}"),
    }
}

fn from_micros(micros: &Value, currency: &Value) -> String {
    money(&decimal(word(micros).parse::<u128>().unwrap_or(0)), currency)
}

fn name_or_id(name: &Value, id: &Value) -> Option<String> {
    name.as_str().map(quoted).or(id.as_str().map(str::to_owned))
}

fn prefixed(prefix: &str, text: Option<String>) -> String {
    text.map(|text| format!(" {prefix} {text}")).unwrap_or_default()
}

fn purpose(data: &Value) -> String {
    prefixed("for", data["description"].as_str().or(data["resource"].as_str()).map(quoted))
}

fn approval(verb: &str, it: &Value) -> String {
    let payee = name_or_id(&it["payee_name"], &it["pay_to"]);
    let state = match verb {
        "requested" => "is waiting for approval".into(),
        "expired" => "was not made before its approval expired".into(),
        "used" => "was made with its approval".into(),
        verb => format!("was {verb}"),
    };
    format!(
        "A payment of {}{}{}{} {state}.",
        from_micros(&it["amount"], &it["currency"]),
        prefixed("by", name_or_id(&it["delegate_name"], &it["delegate_id"])),
        prefixed("to", payee),
        purpose(it),
    )
}

fn refusal(it: &Value) -> String {
    let amount = it["amount"].is_string().then(|| from_micros(&it["amount"], &it["currency"]));
    let payee = &it["counterparty"];
    let spender = name_or_id(&it["delegate_name"], &it["delegate_id"]);
    let is_above = it["refused_by"] != it["delegate_id"];
    let refuser = it["refused_by_name"].as_str().filter(|_| is_above).map(quoted);
    format!(
        "A spend{}{}{}{} was refused{}: {}.",
        prefixed("of", amount),
        prefixed("by", spender.or(it["key_id"].as_str().map(str::to_owned))),
        prefixed("to", payee["name"].as_str().or(payee["id"].as_str()).map(quoted)),
        purpose(it),
        prefixed("under", refuser),
        word(&it["reason"]),
    )
}

/// For any other entry of the audit log.
fn change(noun: &str, verb: &str, data: &Value) -> (String, String) {
    let state = if data["after"].is_null() { &data["before"] } else { &data["after"] };
    let (id, name) = (word(&data["subject_id"]), state["name"].as_str().map(quoted));
    let (thing, page) = match noun {
        "delegate" => ("key".into(), format!("keys/{id}")),
        noun => (noun.replace('_', " ").replace("api", "API"), format!("audit?subject={id}")),
    };
    let verb = if verb == "reveal_requested" { "asked to be revealed" } else { verb };
    let named = name.map_or(id.into(), |name| format!("{name} ({id})"));
    let was = if verb == "expired" { "has" } else { "was" };
    (format!("The {thing} {named} {was} {verb}."), page)
}

/// A sentence, and the console's page for it.
fn words(event_type: &str, data: &Value) -> (String, String) {
    let (noun, verb) = event_type.split_once('.').unwrap_or_default();
    let (currency, key) = (&data["currency"], word(&data["delegate_id"]));
    let amount = from_micros(&data["amount"], currency);
    let sentence = match (noun, verb) {
        ("webhook", "test") => return ("This is a test from Purser.".into(), "webhooks".into()),
        ("approval", _) => {
            let page = format!("approvals/{}", word(&data["subject_id"]));
            return (approval(verb, &data["after"]), page);
        }
        ("spend", _) => return (refusal(data), "refusals".into()),
        ("payment", _) => {
            let payment = format!(
                "A payment of {} from {} to {}{}",
                money(word(&data["amount"]), currency),
                data["from"].as_str().unwrap_or("a card"),
                word(&data["to"]),
                purpose(data),
            );
            let back = money(word(&data["reversedAmount"]), currency);
            if verb == "reversed" {
                format!("{payment} has had {back} given back.")
            } else {
                format!("{payment} was made.")
            }
        }
        ("x402", _) => {
            let state = if verb == "signed" { "was signed".into() } else { format!("has {verb}") };
            let (kind, to) = (word(&data["kind"]), word(&data["pay_to"]));
            format!("A {kind} of {amount} to {to}{} {state}.", purpose(data))
        }
        ("model", _) => {
            format!("A call to {} by {key} cost {amount}.", quoted(word(&data["model"])))
        }
        ("card", _) => {
            let cents = word(&data["amountCents"]).parse::<u128>().unwrap_or(0);
            format!("A card was declined for {}.", money(&decimal(cents * 10_000), currency))
        }
        ("budget", "overrun") => format!(
            "Work on the hold {} cost {}, of which no limit had room for {}.",
            word(&data["hold_id"]),
            from_micros(&data["captured_amount"], currency),
            from_micros(&data["uncounted_amount"], currency),
        ),
        _ => return change(noun, verb, data),
    };
    (sentence, "activity".into())
}

/// `own_words` are for an event whose `data` has no names, and are safe already.
pub fn message(
    service: &Service,
    event_type: &str,
    data: &Value,
    own_words: Option<(String, String)>,
) -> String {
    let (sentence, page) = own_words.unwrap_or_else(|| words(event_type, data));
    let text = format!("{sentence} <{}|Open the console>", service.console_link(&page));
    json!({ "text": text, "unfurl_links": false }).to_string()
}

pub fn threshold(alert: &Alert) -> (String, String) {
    let Alert { grant, percent, limit, used, allowed, .. } = alert;
    let figure = |it: u64| match limit.is_count() {
        true => it.to_string(),
        false => money(&decimal(it), &json!(alert.currency.map(|currency| currency.code()))),
    };
    let holder = alert.name.as_deref().map_or(grant.to_string(), quoted);
    let (limit, used, allowed) = (limit_in_words(*limit), figure(*used), figure(*allowed));
    let sentence = format!("{holder} has reached {percent}% of its {limit}: {used} of {allowed}.");
    (sentence, alert.page.clone())
}
