use purser_domain::{
    id::AccountId,
    models::provider::{ModelProvider, ProviderName, ProviderNames},
};

use crate::{ItemKey, Record};

impl Record for ModelProvider {
    const KIND: &'static str = "model-provider";
    type Id = (AccountId, ProviderName);

    fn key_of((account, name): &Self::Id) -> ItemKey {
        ItemKey::new(Self::KIND, format_args!("{account}#{name}"))
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&(self.account.clone(), self.name.clone()))
    }
}

record!(ProviderNames, "model-providers", account: AccountId);
