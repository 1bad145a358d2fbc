//! Ends authorizations on the chain's evidence. Nothing else gives their budget back.

use std::collections::BTreeMap;

use futures_util::future::join_all;
use purser_domain::{
    chain::Word,
    id::AuthorizationId,
    spending::authorization::{Authorization, Evidence},
};

use super::FinalizedView;
use crate::{Result, Service, spending::reservation::Halving};

type Finding = (AuthorizationId, Evidence);

impl Service {
    /// Returns those that it has ended.
    pub(crate) async fn resolve_authorizations(
        &self,
        view: &FinalizedView,
        signed: &[Authorization],
    ) -> Result<Vec<Authorization>> {
        let answers = join_all(signed.iter().map(|it| view.evidence(&it.transfer))).await;
        let (mut findings, mut used) = (Vec::new(), Vec::new());
        for (authorization, evidence) in signed.iter().zip(answers) {
            let Some(evidence) = evidence else { continue };
            used.extend(evidence.is_used.then_some(authorization));
            findings.push((authorization.id.clone(), evidence));
        }
        let transactions = view.transactions(&used).await;
        let (mut left, mut ended) = (&findings[..], Vec::new());
        while !left.is_empty() {
            let (passed, recorded) = self.record_findings(left, &transactions).await?;
            ended.extend(recorded);
            left = &left[passed..];
        }
        Ok(ended)
    }

    /// Takes as many as fit one transaction, and says how many that was.
    async fn record_findings(
        &self,
        findings: &[Finding],
        transactions: &BTreeMap<Word, Word>,
    ) -> Result<(usize, Vec<Authorization>)> {
        let halving = &Halving::default();
        self.transact(|work| async move {
            let (ids, evidence): (Vec<_>, Vec<_>) = halving.share(findings).iter().cloned().unzip();
            let (mut passed, mut ended) = (0, Vec::new());
            let signed = work.follow_all::<Authorization>(&ids).await?;
            let found = Vec::from_iter(signed.iter().map(|it| (&it.reservation, &it.payer.wallet)));
            work.read_terms_of(&found).await?;
            for (mut it, evidence) in signed.into_iter().zip(evidence) {
                if !work.can_end_another() {
                    break;
                }
                passed += 1;
                if it.evidence.is_some() {
                    continue;
                }
                if evidence.is_used {
                    it.transaction = transactions.get(&it.transfer.nonce).copied();
                } else {
                    work.give_back(&it.reservation, Some(&it.payer.wallet)).await?;
                }
                it.evidence = Some(evidence);
                work.save(&it)?;
                ended.push(it);
            }
            Ok((passed, ended))
        })
        .await
    }

    /// For the operator: those that are still signed long after their deadline, oldest first.
    pub async fn stuck_authorizations(&self) -> Result<Vec<Authorization>> {
        let mut all =
            self.transact(|work| async move { work.all_due::<Authorization>().await }).await?;
        all.retain(|authorization| authorization.is_stuck(self.clock().now()));
        all.sort_by_key(|authorization| authorization.transfer.valid_before);
        Ok(all)
    }
}
