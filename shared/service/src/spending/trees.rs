//! Pages of what a key and the keys below it have done.
//!
//! No record has room to be listed under each of its ancestors, so a tree's page merges its keys'
//! own lists. Its cost then follows the number of keys, and not what the rest of the wallet did.

use purser_domain::{grants::grant::Grant, id::GrantId};
use purser_store::{List, Listed};

use crate::{
    Result,
    platform::{
        paging::{Page, Paging},
        work::Work,
    },
};

/// A larger tree is often most of its wallet, whose lists then fill a page for less.
const KEYS_ALWAYS_READ_APART_MAX: usize = 100;
/// A function cannot query the lists of more keys in its time.
pub(crate) const KEYS_READ_APART_MAX: usize = 1_000;

impl Work {
    /// `grant`, and up to `below_max` of the keys below it. They come from an index, which lags.
    pub(crate) async fn tree_of(&self, grant: &Grant, below_max: usize) -> Result<Vec<GrantId>> {
        let descendants = [List::descendants(&grant.id, grant.ancestors.len())];
        let below = self.listed(&descendants, below_max).await?;
        Ok(below.iter().filter_map(|key| key.id()).chain([grant.id.clone()]).collect())
    }

    /// `of_wallet` must hold all that `of_key` gives for the tree, and `rows_of` must drop the rest.
    pub(super) async fn page_of_tree<T: Listed, U, F>(
        &self,
        grant: &Grant,
        (of_wallet, of_key): (Vec<List>, impl Fn(&GrantId) -> Vec<List>),
        paging: &Paging,
        rows_of: impl Fn(Vec<T>) -> F,
    ) -> Result<Page<U>>
    where
        F: Future<Output = Result<Vec<Vec<U>>>>,
    {
        let keys = self.tree_of(grant, KEYS_READ_APART_MAX).await?;
        if keys.len() > KEYS_READ_APART_MAX {
            return self.page_of_rows(&of_wallet, paging, rows_of).await;
        }
        if keys.len() > KEYS_ALWAYS_READ_APART_MAX {
            let brief = paging.clone().reading_at_most(keys.len());
            let page = self.page_of_rows(&of_wallet, &brief, &rows_of).await?;
            if page.cursor.is_none() || page.items.len() == paging.limit() {
                return Ok(page);
            }
        }
        self.page_of_rows(&Vec::from_iter(keys.iter().flat_map(of_key)), paging, rows_of).await
    }
}
