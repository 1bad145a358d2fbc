//! Builds condition and update expressions. Every name is aliased, since many are reserved words.

use std::collections::HashMap;

use aws_sdk_dynamodb::types::AttributeValue;
use purser_domain::money::Total;

use crate::item::{Item, number};

#[derive(Clone, Debug, Default)]
pub(crate) struct Expression {
    names: Vec<String>,
    values: Vec<AttributeValue>,
    conditions: Vec<String>,
    sets: Vec<String>,
    adds: Vec<String>,
    removes: Vec<String>,
}

impl Expression {
    fn name(&mut self, name: &str) -> String {
        let index = self.names.iter().position(|known| known == name).unwrap_or_else(|| {
            self.names.push(name.to_owned());
            self.names.len() - 1
        });
        format!("#n{index}")
    }

    fn value(&mut self, value: AttributeValue) -> String {
        self.values.push(value);
        format!(":v{}", self.values.len() - 1)
    }

    pub fn require(&mut self, name: &str, operator: &str, value: AttributeValue) {
        let (name, value) = (self.name(name), self.value(value));
        self.conditions.push(format!("{name} {operator} {value}"));
    }

    pub fn require_absent(&mut self, name: &str) {
        let name = self.name(name);
        self.conditions.push(format!("attribute_not_exists({name})"));
    }

    /// A counter that was never written passes.
    pub fn require_at_most(&mut self, name: &str, ceiling: Total) {
        let (name, ceiling) = (self.name(name), self.value(number(ceiling)));
        self.conditions.push(format!("attribute_not_exists({name}) OR {name} <= {ceiling}"));
    }

    pub fn set(&mut self, name: &str, value: AttributeValue) {
        let (name, value) = (self.name(name), self.value(value));
        self.sets.push(format!("{name} = {value}"));
    }

    /// Sets `name` to the counter `source`, or to zero if there is none.
    pub fn copy(&mut self, name: &str, source: &str) {
        let (name, source, zero) = (self.name(name), self.name(source), self.value(number(0)));
        self.sets.push(format!("{name} = if_not_exists({source}, {zero})"));
    }

    pub fn add(&mut self, name: &str, change: i64) {
        if change != 0 {
            let (name, change) = (self.name(name), self.value(number(change)));
            self.adds.push(format!("{name} {change}"));
        }
    }

    /// Adds `change`, on condition that the counter does not fall below zero.
    pub fn add_guarded(&mut self, name: &str, change: i64) {
        if change < 0 {
            self.require(name, ">=", number(change.unsigned_abs()));
        }
        self.add(name, change);
    }

    pub fn remove(&mut self, name: &str) {
        let name = self.name(name);
        self.removes.push(name);
    }

    pub fn condition(&self) -> Option<String> {
        match self.conditions.as_slice() {
            [] => None,
            // DynamoDB refuses parentheses that it thinks redundant.
            [only] => Some(only.clone()),
            all => {
                let group = |one: &String| {
                    if one.contains(" OR ") { format!("({one})") } else { one.clone() }
                };
                Some(all.iter().map(group).collect::<Vec<_>>().join(" AND "))
            }
        }
    }

    pub fn update(&self) -> Option<String> {
        let clauses = [("SET", &self.sets), ("ADD", &self.adds), ("REMOVE", &self.removes)];
        let used = clauses.iter().filter(|(_, parts)| !parts.is_empty());
        let clauses: Vec<String> =
            used.map(|(verb, parts)| format!("{verb} {}", parts.join(", "))).collect();
        (!clauses.is_empty()).then(|| clauses.join(" "))
    }

    pub fn names(&self) -> Option<HashMap<String, String>> {
        aliases("#n", &self.names)
    }

    pub fn values(&self) -> Option<Item> {
        aliases(":v", &self.values)
    }
}

/// DynamoDB refuses an empty map of aliases.
fn aliases<T: Clone>(prefix: &str, all: &[T]) -> Option<HashMap<String, T>> {
    (!all.is_empty()).then(|| {
        all.iter()
            .enumerate()
            .map(|(index, one)| (format!("{prefix}{index}"), one.clone()))
            .collect()
    })
}
