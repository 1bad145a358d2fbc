use jiff::Timestamp;
use purser_domain::{
    grants::{
        grant::{Grant, Holder},
        lookup::{ActiveDelegation, DelegateKey, RevealLink},
    },
    id::{AccountId, ApprovalId, GrantId, HoldId, SecretHash, WalletId},
    spending::{
        approval::{Approval, ApprovalStatus, PendingApprovals},
        hold::{Hold, HoldStatus},
    },
};

use super::{Listing, a_day_past};
use crate::{Fault, ItemKey, List, Record, Unit};

record!(Grant, "grant", id: GrantId, {
    fn listing(&self) -> Listing {
        let lists = match &self.holder {
            Holder::Key(_) => {
                let above = self.ancestors.iter().enumerate().map(|(depth, ancestor)| List::descendants(ancestor, depth));
                let issued = (self.issuer != self.owner).then(|| List::delegates_issued(&self.issuer));
                above.chain(issued).chain([List::delegates(&self.owner)]).collect()
            }
            Holder::Organisation { account, .. } => vec![
                List::delegations(&self.owner),
                List::delegations_on(&self.owner, self.wallet()?),
                List::delegations_held(account),
                List::delegations_held_on(account, self.wallet()?),
            ],
            Holder::OwnKeys { .. } => vec![List::card_delegations(&self.owner)],
        };
        Some((self.created_at, lists))
    }

    fn due_at(&self) -> Option<Timestamp> {
        Grant::due_at(self)
    }

    fn due_for(&self) -> Option<&AccountId> {
        Some(&self.owner)
    }
});

record!(DelegateKey, "delegate-key", hash: SecretHash, {
    fn discard_at(&self) -> Option<Timestamp> {
        self.expires_at.map(a_day_past)
    }
});

record!(RevealLink, "link", hash: SecretHash, {
    fn discard_at(&self) -> Option<Timestamp> {
        Some(a_day_past(self.expires_at))
    }
});

impl Record for ActiveDelegation {
    const KIND: &'static str = "seat";
    type Id = (WalletId, AccountId);

    fn key_of((wallet, grantee): &Self::Id) -> ItemKey {
        ItemKey::new(Self::KIND, format_args!("{wallet}#{grantee}"))
    }

    fn key(&self) -> ItemKey {
        Self::key_of(&(self.wallet.clone(), self.grantee.clone()))
    }
}

record!(Hold, "hold", id: HoldId, {
    fn listing(&self) -> Listing {
        if let Some(delegate) = self.delegate().filter(|_| self.call.is_some()) {
            let lists = vec![List::calls_on(&self.payer.account), List::calls_from(&self.payer.wallet), List::calls_by(delegate)];
            return Some((self.reservation.made_at, lists));
        }
        let mut lists = vec![List::holds_on(&self.payer.account), List::holds_from(&self.payer.wallet)];
        lists.extend(self.payee.as_ref().map(|payee| List::holds_for(&payee.account)));
        lists.extend(self.spender.delegated.then(|| List::holds_by_grantee(&self.spender.account)));
        lists.extend(self.reservation.terms.grants.last().map(|(maker, _)| List::holds_by(maker, self.status == HoldStatus::Held)));
        Some((self.reservation.made_at, lists))
    }

    fn save_copies(&self, unit: &Unit) -> Result<(), Fault> {
        self.late_ending().iter().try_for_each(|late| unit.save_copy(late))
    }

    fn due_at(&self) -> Option<Timestamp> {
        (self.status == HoldStatus::Held).then_some(self.expires_at)
    }

    fn due_for(&self) -> Option<&AccountId> {
        Some(&self.payer.account)
    }
});

record!(Approval, "approval", id: ApprovalId, {
    fn listing(&self) -> Listing {
        let (account, wallet) = (&self.payer.account, &self.payer.wallet);
        let mut lists = vec![List::approvals(account), List::approvals_on(wallet)];
        if self.status == ApprovalStatus::Pending {
            lists.extend([List::pending_approvals(account), List::pending_approvals_on(wallet)]);
        }
        Some((self.created_at, lists))
    }

    fn due_at(&self) -> Option<Timestamp> {
        (self.status == ApprovalStatus::Pending).then_some(self.expires_at)
    }

    fn due_for(&self) -> Option<&AccountId> {
        Some(&self.payer.account)
    }
});

record!(PendingApprovals, "pending-approvals", grant: GrantId);
