//! Format 1 counted pending approvals by grant alone.

use purser_domain::{grants::grant::Grant, spending::approval::PendingApprovals};

use crate::{Fault, Store, Unit};

/// Copies a grant's pending approvals to the top of its tree.
pub(super) async fn count_in_tree(store: &Store, pending: &PendingApprovals) -> Result<(), Fault> {
    if pending.expiries.is_empty() {
        return Ok(());
    }
    let copying = |unit: Unit| async move {
        let grant = unit.get::<Grant>(&pending.grant).await?;
        let Some(root) = grant.and_then(|it| it.ancestors.first().cloned()) else { return Ok(()) };
        let mut tree = unit.get(&root).await?.unwrap_or_else(|| PendingApprovals::none(root));
        tree.below.insert(pending.grant.clone(), pending.expiries.clone());
        unit.save(&tree)
    };
    store.transact(copying).await
}
