//! Builds condition and update expressions. Every name is aliased, since many are reserved words.

use std::collections::{BTreeMap, HashMap};

use aws_sdk_dynamodb::types::AttributeValue;
use purser_domain::money::Total;

use crate::{
    item::{Item, number, string},
    table::PK,
};

#[derive(Clone, Debug, Default)]
pub(crate) struct Expression {
    names: Vec<String>,
    values: Vec<AttributeValue>,
    conditions: Vec<String>,
    /// The alias, operator and bound of each condition on a figure.
    bounds: Vec<(String, &'static str, i128)>,
    /// By the attribute's alias, since an update may name an attribute only once.
    sets: BTreeMap<String, Assignment>,
    adds: BTreeMap<String, Addition>,
    removes: Vec<String>,
}

/// The numbers in this and in [`Addition`] are places in `values`.
#[derive(Clone, Debug)]
enum Assignment {
    Value(usize),
    Formula(String),
}

#[derive(Clone, Copy, Debug)]
struct Addition {
    sum: i64,
    value: usize,
    /// The least that the counter must hold before.
    floor: Option<usize>,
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

    /// Both ends count.
    pub fn require_between(&mut self, name: &str, low: AttributeValue, high: AttributeValue) {
        let (name, low, high) = (self.name(name), self.value(low), self.value(high));
        self.conditions.push(format!("{name} BETWEEN {low} AND {high}"));
    }

    pub fn require_absent(&mut self, name: &str) {
        let name = self.name(name);
        self.conditions.push(format!("attribute_not_exists({name})"));
    }

    pub fn require_present(&mut self, name: &str) {
        let name = self.name(name);
        self.conditions.push(format!("attribute_exists({name})"));
    }

    /// A counter that was never written passes.
    pub fn require_at_most(&mut self, name: &str, ceiling: Total) {
        self.require_ceiling(name, ceiling.try_into().unwrap_or(i128::MAX));
    }

    /// A counter that was never written is zero.
    pub fn require_ceiling(&mut self, name: &str, ceiling: i128) {
        self.require_figure(name, "<=", ceiling, ceiling >= 0);
    }

    pub fn require_floor(&mut self, name: &str, floor: i128) {
        self.require_figure(name, ">=", floor, floor <= 0);
    }

    fn require_figure(
        &mut self,
        name: &str,
        operator: &'static str,
        bound: i128,
        zero_passes: bool,
    ) {
        // A sweep passes one fence many times in a transaction, and a condition's length is limited.
        let required = (self.name(name), operator, bound);
        if self.bounds.contains(&required) {
            return;
        }
        let (name, bound) = (required.0.clone(), self.value(number(bound)));
        self.bounds.push(required);
        self.conditions.push(if zero_passes {
            format!("attribute_not_exists({name}) OR {name} {operator} {bound}")
        } else {
            format!("{name} {operator} {bound}")
        });
    }

    pub fn require_the_impossible(&mut self) {
        self.require(PK, "=", string("no item has this key"));
    }

    pub fn set(&mut self, name: &str, value: AttributeValue) {
        let name = self.name(name);
        if let Some(Assignment::Value(place)) = self.sets.get(&name) {
            self.values[*place] = value;
        } else {
            self.sets.insert(name, Assignment::Value(self.values.len()));
            self.values.push(value);
        }
    }

    /// Sets `name` to the counter `source`, or to zero if there is none.
    pub fn copy(&mut self, name: &str, source: &str) {
        let (name, source, zero) = (self.name(name), self.name(source), self.value(number(0)));
        self.sets.insert(name, Assignment::Formula(format!("if_not_exists({source}, {zero})")));
    }

    /// Changes to one counter add up.
    pub fn add(&mut self, name: &str, change: i64) {
        if change == 0 {
            return;
        }
        let name = self.name(name);
        let addition = self.adds.entry(name).or_insert_with(|| {
            self.values.push(number(0));
            Addition { sum: 0, value: self.values.len() - 1, floor: None }
        });
        addition.sum += change;
        self.values[addition.value] = number(addition.sum);
        if let Some(floor) = addition.floor {
            self.values[floor] = number(-addition.sum);
        }
    }

    /// Adds `change`, on condition that the counter does not fall below zero.
    pub fn add_guarded(&mut self, name: &str, change: i64) {
        self.add(name, change);
        if change < 0
            && let alias = self.name(name)
            && let Some(Addition { sum: sum @ ..0, floor: floor @ None, .. }) =
                self.adds.get_mut(&alias)
        {
            *floor = Some(self.values.len());
            let needed = number(sum.unsigned_abs());
            self.require(name, ">=", needed);
        }
    }

    pub fn remove(&mut self, name: &str) {
        let name = self.name(name);
        if !self.removes.contains(&name) {
            self.removes.push(name);
        }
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

    pub fn changes_nothing(&self) -> bool {
        self.sets.is_empty() && self.adds.is_empty() && self.removes.is_empty()
    }

    pub fn update(&self) -> Option<String> {
        let sets = Vec::from_iter(self.sets.iter().map(|(name, assignment)| match assignment {
            Assignment::Value(place) => format!("{name} = :v{place}"),
            Assignment::Formula(formula) => format!("{name} = {formula}"),
        }));
        let adds =
            Vec::from_iter(self.adds.iter().map(|(name, add)| format!("{name} :v{}", add.value)));
        // An update may name an attribute only once.
        let removes = self.removes.iter().filter(|name| !self.adds.contains_key(*name));
        let clauses = [("SET", sets), ("ADD", adds), ("REMOVE", removes.cloned().collect())];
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn changes_to_one_attribute_become_one_and_the_guard_covers_their_sum() {
        let mut update = Expression::default();
        for (change, fence) in [(-3, 1), (-4, 2), (2, 3)] {
            update.add_guarded("available", change);
            update.set("fence", number(fence));
        }
        assert_eq!(update.update().unwrap(), "SET #n1 = :v2 ADD #n0 :v0");
        assert_eq!(update.condition().unwrap(), "#n0 >= :v1");
        assert_eq!(update.values, [number(-5), number(5), number(3)]);
    }
}
