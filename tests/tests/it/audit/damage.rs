//! Changes to the table's items, made behind the service's back and then undone.

use crate::support::*;

/// Finds the first item whose `pk` starts with the first text, and whose JSON has all the others.
pub type Find<'a> = &'a [&'a str];

pub enum Damage<'a> {
    Delete(Find<'a>),
    /// Sets the attribute at a dotted path.
    Set(Find<'a>, &'a str, Value),
    /// Adds to a number.
    Add(Find<'a>, &'a str, i64),
    /// Adds to several numbers of one item.
    AddEach(Find<'a>, &'a [(&'a str, i64)]),
    /// Stores the item again under this `pk`.
    Copy(Find<'a>, &'a str),
}

pub fn number(number: impl ToString) -> Value {
    json!({"N": number.to_string()})
}

pub fn string(text: &str) -> Value {
    json!({"S": text})
}

fn attribute<'a>(item: &'a mut Value, path: &str) -> &'a mut Value {
    let mut names = path.split('.');
    let top = &mut item[names.next().unwrap()];
    names.fold(top, |map, name| &mut map["M"][name])
}

fn add(item: &mut Value, path: &str, change: i64) {
    let figure = attribute(item, path);
    *figure = number(figure["N"].as_str().unwrap_or("0").parse::<i64>().unwrap() + change);
}

pub async fn put(world: &World, item: &Value) {
    world.table().call("PutItem", json!({"Item": item})).await;
}

pub async fn delete(world: &World, item: &Value) {
    world.table().call("DeleteItem", json!({"Key": {"pk": item["pk"], "sk": item["sk"]}})).await;
}

impl Damage<'_> {
    /// What the audit finds while the damage lasts.
    pub async fn audit(&self, world: &World) -> anyhow::Result<purser::audit::Report> {
        let (Self::Delete(find)
        | Self::Set(find, ..)
        | Self::Add(find, ..)
        | Self::AddEach(find, _)
        | Self::Copy(find, _)) = self;
        let matches = |item: &Value| {
            item["pk"].text("S").starts_with(find[0])
                && find[1..].iter().all(|text| item.to_string().contains(text))
        };
        let found = world.table().scan().await.into_iter().find(matches);
        let original = found.unwrap_or_else(|| panic!("no item like {find:?}"));
        let mut damaged = original.clone();
        match self {
            Self::Delete(_) => {}
            Self::Set(_, path, value) => *attribute(&mut damaged, path) = value.clone(),
            Self::Add(_, path, change) => add(&mut damaged, path, *change),
            Self::AddEach(_, changes) => {
                changes.iter().for_each(|(path, change)| add(&mut damaged, path, *change));
            }
            Self::Copy(_, pk) => damaged["pk"] = string(pk),
        }
        match self {
            Self::Delete(_) => delete(world, &original).await,
            _ => put(world, &damaged).await,
        }
        let report = purser::audit::run_local(world.store_url()).await;
        delete(world, &damaged).await;
        put(world, &original).await;
        report
    }
}
