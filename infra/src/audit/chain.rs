//! A chain wallet's authorizations against the evidence that ended them. The chain itself is not asked.

use purser_domain::{
    spending::authorization::{
        Authorization, Evidence, PAYMENT_LIFE_MAX, SKEW_MAX, WITHDRAWAL_LIFE,
    },
    wallets::{funding::FundingKind, wallet::Wallet},
};

use super::{books::Book, findings::Findings};

pub fn check(wallet: &Wallet, book: &Book, findings: &mut Findings<'_>) {
    for authorization in &book.authorizations {
        for (is_sound, fault) in rules(wallet, authorization) {
            if !is_sound {
                findings.add(format_args!("{} {fault}", authorization.id));
            }
        }
    }
    let has_ledger_money = !book.payments.is_empty()
        || book.fundings.iter().any(|funding| funding.kind != FundingKind::StandIn);
    if wallet.chain.is_some() && has_ledger_money {
        findings.add(format_args!("it is a chain wallet, but ledger money has entered or left it"));
    }
    if wallet.closed_at().is_some() && wallet.frozen_by.is_none() {
        findings.add(format_args!("its key was exported, but it is not frozen"));
    }
}

fn rules(wallet: &Wallet, it: &Authorization) -> [(bool, &'static str); 8] {
    let Authorization { transfer, reservation, .. } = it;
    let place = wallet.chain.as_ref().map(|chain| (chain.address, &chain.network));
    let life_max = if it.is_withdrawal { WITHDRAWAL_LIFE } else { PAYMENT_LIFE_MAX };
    let timed = it.evidence.and_then(|evidence| Some((evidence, evidence.asked_at?)));
    let is_final = |Evidence { finalized, read_at, is_used, .. }: Evidence| {
        (is_used && read_at.is_none())
            || (finalized.time >= transfer.valid_before
                && read_at.is_none_or(|later| later.number >= finalized.number))
    };
    [
        (
            place == Some((transfer.from, &it.network)) && it.payer == wallet.party(),
            "is signed for another address, network or account",
        ),
        (transfer.value == reservation.amount, "is signed for another amount than was counted"),
        (transfer.nonce == it.id.nonce(), "has a nonce that is not its own"),
        (
            transfer.valid_before.duration_since(reservation.made_at) <= life_max,
            "is valid for too long",
        ),
        (
            !it.is_withdrawal || reservation.terms.grants.is_empty(),
            "is a withdrawal by someone other than the owner",
        ),
        (it.evidence.is_none_or(is_final), "was ended on evidence that is not final"),
        (
            timed.is_none_or(|(it, asked_at)| {
                it.finalized.time.duration_since(asked_at) <= SKEW_MAX
            }),
            "was ended on a block from the future",
        ),
        (
            timed.is_none_or(|(it, asked_at)| it.is_used || asked_at >= transfer.valid_before),
            "lapsed before its deadline, by Purser's clock",
        ),
    ]
}
