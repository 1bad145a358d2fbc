//! A grant's numeric limits on the wire. Each dialect has a field for every [`Limit`], so a new
//! window needs nothing here.

use std::{borrow::Cow, collections::BTreeMap, fmt, marker::PhantomData};

use purser_domain::{
    money::{Amount, Total},
    rules::limits::{Limit, Limits, MaximaPatch, Usage},
};
use purser_service::Result;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, MapAccess, Visitor},
};
use serde_json::{Map, Value, json};

use super::{
    fields::{Whole, count, optional},
    spelling::{self, Spelt},
};

/// How a dialect names limits, and reads and writes their amounts.
pub trait LimitForm {
    type Amount: DeserializeOwned + JsonSchema;
    /// Where the limits stand in a request, for its errors.
    const PATH: &'static str;

    fn name(limit: Limit) -> String;
    fn used_name(limit: Limit) -> String;
    fn read(amount: &Self::Amount, name: &str) -> Result<Amount>;
    fn write(amount: Total) -> String;

    /// Counts are numbers.
    fn figure(limit: Limit, total: Total) -> Value {
        if limit.is_count() { json!(count(total)) } else { json!(Self::write(total)) }
    }
}

enum Given<F: LimitForm> {
    Amount(Option<F::Amount>),
    Count(Option<Whole>),
}

/// A request's object that has the limits' fields beside those of `T`.
pub struct WithLimits<T, F: LimitForm> {
    pub rest: T,
    given: BTreeMap<Limit, Given<F>>,
}

impl<T, F: LimitForm> WithLimits<T, F> {
    pub fn maxima(&self) -> Result<MaximaPatch> {
        let read = |(limit, given): (&Limit, &Given<F>)| {
            let name = &format!("{}{}", F::PATH, F::name(*limit));
            let max = match given {
                Given::Amount(amount) => optional(amount, name, F::read)?.map(Amount::micros),
                Given::Count(count) => optional(count, name, Whole::count)?,
            };
            Ok((*limit, max))
        };
        self.given.iter().map(read).collect()
    }
}

/// Takes the limits out of an object as `T` reads it. Serde's `flatten` would turn numbers into floats.
struct WithoutLimits<'a, A, F: LimitForm>(A, &'a mut BTreeMap<Limit, Given<F>>);

impl<'de, A: MapAccess<'de>, F: LimitForm> MapAccess<'de> for WithoutLimits<'_, A, F> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        let names = Vec::from_iter(Limit::all().map(F::name));
        let names = Vec::from_iter(names.iter().map(String::as_str));
        while let Some(name) = self.0.next_key::<String>()? {
            spelling::check(&name, &names).map_err(de::Error::custom)?;
            let Some((limit, _)) = Limit::all().zip(&names).find(|(_, known)| **known == name)
            else {
                return seed.deserialize(name.into_deserializer()).map(Some);
            };
            let given = match limit.is_count() {
                true => Given::Count(self.0.next_value()?),
                false => Given::Amount(self.0.next_value()?),
            };
            if self.1.insert(limit, given).is_some() {
                return Err(de::Error::custom(format!("duplicate field `{name}`")));
            }
        }
        Ok(None)
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value, A::Error> {
        self.0.next_value_seed(seed)
    }
}

impl<'de, T: Deserialize<'de>, F: LimitForm> Deserialize<'de> for WithLimits<T, F> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Fields<T, F>(PhantomData<(T, F)>);

        impl<'de, T: Deserialize<'de>, F: LimitForm> Visitor<'de> for Fields<T, F> {
            type Value = WithLimits<T, F>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a JSON object")
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                let mut given = BTreeMap::new();
                match T::deserialize(Spelt::new(WithoutLimits(map, &mut given))) {
                    Err(error) if error.to_string().starts_with("unknown field") => {
                        let limits = Vec::from_iter(Limit::all().map(F::name)).join("`, `");
                        Err(de::Error::custom(format!("{error}, `{limits}`")))
                    }
                    rest => Ok(WithLimits { rest: rest?, given }),
                }
            }
        }

        deserializer.deserialize_map(Fields(PhantomData))
    }
}

impl<T: JsonSchema, F: LimitForm> JsonSchema for WithLimits<T, F> {
    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let (amount, count) = (
            generator.subschema_for::<Option<F::Amount>>(),
            generator.subschema_for::<Option<Whole>>(),
        );
        let mut schema = T::json_schema(generator).to_value();
        for limit in Limit::all() {
            schema["properties"][F::name(limit)] =
                json!(if limit.is_count() { &count } else { &amount });
        }
        schema.try_into().unwrap_or_default()
    }
}

/// Part of a reply: every limit, or with `USED` what has been used of each.
pub struct ByLimit<F, const USED: bool>(Map<String, Value>, PhantomData<F>);

impl<F: LimitForm, const USED: bool> ByLimit<F, USED> {
    fn fields() -> impl Iterator<Item = (Limit, String)> {
        let limits = Limit::all().filter(|limit| !USED || *limit != Limit::PerPayment);
        limits.map(|limit| (limit, if USED { F::used_name(limit) } else { F::name(limit) }))
    }

    fn new(figure: impl Fn(Limit) -> Option<Total>) -> Self {
        let value = |limit| figure(limit).map_or(Value::Null, |total| F::figure(limit, total));
        Self(Self::fields().map(|(limit, name)| (name, value(limit))).collect(), PhantomData)
    }
}

impl<F: LimitForm> From<&Limits> for ByLimit<F, false> {
    fn from(limits: &Limits) -> Self {
        Self::new(|limit| limits.get(limit))
    }
}

impl<F: LimitForm> From<&Usage> for ByLimit<F, true> {
    fn from(usage: &Usage) -> Self {
        Self::new(|limit| Some(usage.of(limit)))
    }
}

impl<F, const USED: bool> Serialize for ByLimit<F, USED> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<F: LimitForm, const USED: bool> JsonSchema for ByLimit<F, USED> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "ByLimit".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let property = |(limit, name): (Limit, String)| {
            let kind = if limit.is_count() { "integer" } else { "string" };
            (name, json!({ "type": if USED { json!(kind) } else { json!([kind, "null"]) } }))
        };
        let properties = Map::from_iter(Self::fields().map(property));
        let required = Vec::from_iter(properties.keys().cloned());
        json_schema!({ "type": "object", "properties": properties, "required": required })
    }
}
