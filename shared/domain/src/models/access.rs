//! Which models a key may call.
//!
//! A key at the top of its chain has only those that it lists. Any other has its parent's, narrowed
//! by its own list if it has one. So nothing below a wallet delegation has any.

use std::{collections::BTreeSet, fmt};

use serde::{Deserialize, Serialize};

use crate::{
    grants::grant::Grant,
    models::{price::is_pattern, provider::ProviderName},
};

pub const MODEL_LIST_MAX: usize = 100;

/// `provider/model`, the start of that with `*` for the rest of the model's name, or `*` alone.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ModelPattern(String);

pub type ModelList = BTreeSet<ModelPattern>;

impl ModelPattern {
    pub fn parse(text: &str) -> Option<Self> {
        if text == "*" {
            return Some(Self(text.into()));
        }
        let (provider, model) = text.split_once('/')?;
        let provider = ProviderName::parse(&provider.to_ascii_lowercase())?;
        is_pattern(model).then(|| Self(format!("{provider}/{model}")))
    }

    /// Whether it allows all that `other`, a model's full name or a pattern, does.
    fn covers(&self, other: &str) -> bool {
        self.0.strip_suffix('*').map_or(self.0 == other, |start| other.starts_with(start))
    }
}

impl fmt::Display for ModelPattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn covers(list: &ModelList, other: &str) -> bool {
    list.iter().any(|pattern| pattern.covers(other))
}

/// The list that binds this grant, if one of its own does.
fn list_of(grant: &Grant) -> Option<&ModelList> {
    static NO_MODELS: ModelList = ModelList::new();
    let own = grant.key_holder().and_then(|holder| holder.models.as_ref());
    own.or(grant.ancestors.is_empty().then_some(&NO_MODELS))
}

fn every_list(chain: &[Grant], allows: impl Fn(&ModelList) -> bool) -> bool {
    !chain.is_empty() && chain.iter().filter_map(list_of).all(allows)
}

pub fn chain_may_call(chain: &[Grant], provider: &ProviderName, model: &str) -> bool {
    let name = format!("{provider}/{model}");
    every_list(chain, |list| covers(list, &name))
}

/// Whether every list in the chain names some model of this provider.
pub fn chain_may_use(chain: &[Grant], provider: &ProviderName) -> bool {
    let start = format!("{provider}/");
    every_list(chain, |list| list.iter().any(|it| it.0 == "*" || it.0.starts_with(&start)))
}

/// Whether its last key has or inherits a list. The lists need not have a model in common.
pub fn chain_has_models(chain: &[Grant]) -> bool {
    every_list(chain, |list| !list.is_empty())
}

pub fn is_wider_than(list: &ModelList, ancestor: &Grant) -> bool {
    list_of(ancestor).is_some_and(|outer| !list.iter().all(|it| covers(outer, &it.0)))
}

/// Whether `after` allows a model that `before`, an earlier version of it, did not.
pub fn gains_models(after: &Grant, before: &Grant) -> bool {
    list_of(after).map_or(list_of(before).is_some(), |list| is_wider_than(list, before))
}

/// The list that allows only what two versions of a grant both do.
pub(crate) fn common_models(one: &Grant, other: &Grant) -> Option<ModelList> {
    let lists = || [one, other].into_iter().filter_map(list_of);
    let common = lists().flatten().filter(|it| lists().all(|list| covers(list, &it.0)));
    lists().next().map(|_| common.cloned().collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        fixtures::metered,
        grants::grant::{Holder, IssuedKey, KeyHolder},
        rules::limits::Limits,
    };

    /// A chain of keys from their lists, such as `a/x,a/y > - > a/x`. `-` is no list.
    fn chain(lists: &str) -> Vec<Grant> {
        let keys = lists.split(" > ").enumerate().map(|(depth, list)| {
            let patterns = list.split_terminator(',').map(|it| ModelPattern::parse(it).unwrap());
            let key =
                IssuedKey { prefix: String::new(), hash: <_>::default(), sealed: String::new() };
            let holder = Holder::Key(KeyHolder {
                name: String::new(),
                can_delegate: true,
                models: (list != "-").then(|| patterns.collect()),
                key,
                in_grace: Vec::new(),
                trusted_from: None,
            });
            let grant = metered(Limits::default()).grant;
            Grant { holder, ancestors: vec![grant.id.clone(); depth], ..grant }
        });
        keys.collect()
    }

    #[test]
    fn a_call_must_pass_every_list_and_the_top_must_have_one() {
        let provider = ProviderName::parse("a").unwrap();
        for (lists, may_call, may_use) in [
            ("-", false, false),
            ("", false, false),
            ("*", true, true),
            ("a/org/m-1", true, true),
            ("a/org/m", false, true),
            ("a/org/m*", true, true),
            ("a/org/m-1*", true, true),
            ("A/*", true, true),
            ("a/ORG/*", false, true),
            ("ab/*,b/org/m-1", false, false),
            ("a/* > -", true, true),
            ("- > *", false, false),
            ("* > a/x > a/*", false, true),
            ("* > ", false, false),
        ] {
            let chain = chain(lists);
            let verdicts =
                (chain_may_call(&chain, &provider, "org/m-1"), chain_may_use(&chain, &provider));
            assert_eq!(verdicts, (may_call, may_use), "{lists}");
        }
        assert!(!chain_may_call(&[], &provider, "m"));
        let below_no_key = [metered(Limits::default()).grant, chain("* > *").remove(1)];
        assert!(!chain_may_call(&below_no_key, &provider, "m"));
    }

    #[test]
    fn a_change_gains_a_model_unless_the_old_list_covers_the_new() {
        for (before, after, gains) in [
            ("-", "a/x", true),
            ("-", "", false),
            ("*", "-", false),
            ("a/x*", "a/x,a/xy*", false),
            ("a/x", "a/x*", true),
            ("a/xy*", "a/x*", true),
            ("a/*", "*", true),
            ("* > -", "* > a/x", false),
            ("* > a/x", "* > -", true),
        ] {
            let [was, is] = [before, after].map(|lists| chain(lists).pop().unwrap());
            assert_eq!(gains_models(&is, &was), gains, "{before} to {after}");
        }
    }
}
