//! A seller's 402. All of it is the seller's word, passed on by an agent.

use std::collections::BTreeMap;

use base64::{
    Engine, alphabet,
    engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
    prelude::BASE64_STANDARD,
};
use purser_domain::{chain::Network, money::Amount};
use serde::{Deserialize, Serialize};
use serde_json::{
    Value, json,
    value::{RawValue, to_raw_value},
};

use super::{Offer, Payload, offer};

const OFFERS_MAX: usize = 100;
const RESOURCE_LENGTH_MAX: usize = 2_000;
const IDENTIFIER: &str = "payment-identifier";
const ANY_PADDING: GeneralPurpose = GeneralPurpose::new(
    &alphabet::STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Version {
    One,
    Two,
}

/// What the payment must echo is kept as its text, so that no number in it changes.
pub struct Demand {
    version: Version,
    resource: Option<Box<RawValue>>,
    accepts: Vec<Box<RawValue>>,
    extensions: Option<Box<RawValue>>,
}

/// Each may hold anything, so that a refusal can name the one that is wrong.
#[derive(Deserialize)]
struct Fields {
    #[serde(rename = "x402Version", default)]
    version: Value,
    resource: Option<Box<RawValue>>,
    accepts: Option<Box<RawValue>>,
    extensions: Option<Box<RawValue>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Answer<'a> {
    x402_version: u8,
    #[serde(skip_serializing_if = "Option::is_none")]
    resource: Option<&'a RawValue>,
    accepted: &'a RawValue,
    payload: &'a Payload,
    #[serde(skip_serializing_if = "Option::is_none")]
    extensions: Option<&'a RawValue>,
}

pub struct Header {
    pub name: &'static str,
    pub value: String,
}

fn as_object(text: &str) -> Option<&str> {
    Some(text.trim_start_matches('\u{feff}').trim()).filter(|text| text.starts_with('{'))
}

fn from_base64(text: &str) -> Option<String> {
    let text = text.replace(|c: char| c.is_whitespace() || c == '\u{feff}', "");
    let bytes = ANY_PADDING.decode(text.replace('-', "+").replace('_', "/")).ok()?;
    // Older official sellers write Latin-1.
    let latin_1 = |bytes: &[u8]| bytes.iter().copied().map(char::from).collect();
    Some(String::from_utf8(bytes).unwrap_or_else(|error| latin_1(error.as_bytes())))
}

/// Escapes what UTF-8 and Latin-1 write differently, so that a reader of either finds its own echo.
fn to_base64(json: &str) -> String {
    let escaped = json.chars().map(|letter| match letter {
        '\u{80}'..='\u{ff}' => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.into(),
    });
    BASE64_STANDARD.encode(escaped.collect::<String>())
}

/// `None` unless the seller declares that extension.
fn with_identifier(extensions: &RawValue, id: String) -> Option<Box<RawValue>> {
    let mut extensions: BTreeMap<String, Box<RawValue>> =
        serde_json::from_str(extensions.get()).ok()?;
    let declared = extensions.get_mut(IDENTIFIER)?;
    let mut filled = value_of(declared);
    let info = filled.as_object_mut()?.entry("info").or_insert(json!({}));
    info.as_object_mut()?.insert("id".into(), id.into());
    *declared = to_raw_value(&filled).ok()?;
    to_raw_value(&extensions).ok()
}

fn value_of(raw: &RawValue) -> Value {
    serde_json::from_str(raw.get()).unwrap_or_default()
}

impl Demand {
    /// `text` is JSON, or JSON in base64 as the header has it.
    pub fn parse(text: &str) -> Result<Self, String> {
        let decoded = from_base64(text).unwrap_or_default();
        let json = as_object(text).or(as_object(&decoded));
        let json = json.ok_or("it is neither a JSON object nor one in base64")?;
        let Fields { version, resource, accepts, extensions } =
            serde_json::from_str(json).map_err(|error| format!("{:.200}", error.to_string()))?;
        let version = match offer::text(&version).as_str() {
            "1" => Version::One,
            "2" => Version::Two,
            _ => return Err("x402Version must be 1 or 2".into()),
        };
        let accepts = accepts.and_then(|offers| serde_json::from_str(offers.get()).ok());
        let accepts: Vec<_> = accepts.ok_or("accepts must be a list of offers")?;
        if accepts.len() > OFFERS_MAX {
            return Err(format!("it has more than {OFFERS_MAX} offers"));
        }
        Ok(Self { version, resource, accepts, extensions })
    }

    /// The cheapest offer that can be paid, or else why each one cannot. At one price, a seller
    /// is rather paid after its work than before it.
    pub fn cheapest(&self, network: &Network, most: Option<Amount>) -> Result<Offer, Vec<String>> {
        let read = |(index, offer)| Offer::read(index, &offer, self.version, network, most);
        let offers =
            Vec::from_iter(self.accepts.iter().map(|raw| value_of(raw)).enumerate().map(read));
        let cheapest = offers.iter().flatten().min_by_key(|it| (it.amount, it.is_upfront)).cloned();
        cheapest.ok_or_else(|| offer::quoting_less(offers.into_iter().filter_map(Result::err)))
    }

    /// The start of the URL that the seller says is being bought.
    pub fn resource(&self, offer: &Offer) -> Option<String> {
        let resource = match self.version {
            Version::One => value_of(self.accepts.get(offer.index)?).get("resource")?.clone(),
            Version::Two => value_of(self.resource.as_ref()?),
        };
        let url = resource.get("url").unwrap_or(&resource).as_str()?;
        Some(url.chars().take(RESOURCE_LENGTH_MAX).collect())
    }

    /// The header that pays `offer`, which is one of this demand's.
    pub fn header(&self, offer: &Offer, payload: &Payload) -> Option<Header> {
        let accepted = self.accepts.get(offer.index)?;
        let (name, json) = match self.version {
            Version::One => {
                let (scheme, network) = ("exact", &value_of(accepted)["network"]);
                let answer = json!({ "x402Version": 1, "scheme": scheme, "network": network, "payload": payload });
                ("X-PAYMENT", answer.to_string())
            }
            Version::Two => {
                let (resource, declared) = (self.resource.as_deref(), self.extensions.as_deref());
                // The nonce is this payment's alone, and the same on each replay.
                let filled =
                    declared.and_then(|it| with_identifier(it, payload.nonce().to_string()));
                let extensions = filled.as_deref().or(declared);
                let answer = Answer { x402_version: 2, resource, accepted, payload, extensions };
                ("PAYMENT-SIGNATURE", serde_json::to_string(&answer).ok()?)
            }
        };
        Some(Header { name, value: to_base64(&json) })
    }
}
