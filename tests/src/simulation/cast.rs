//! Who takes part in a round, and how their grants and cards are made.

use std::cell::RefCell;
use std::rc::Rc;

use fastrand::Rng;
use serde_json::json;
use tokio::sync::Mutex;

use super::history::{Card, Request, Span, Spender};
use super::limits::{draw_terms, limit_fields};
use super::models::add_providers;
use super::network::FUNDS;
use super::stage::Stage;
use super::terms::{Kind, Subject, Terms, Version};
use crate::account::{Account, DOLLAR, dollars, merged};
use crate::cards;
use crate::chain::NETWORK;
use crate::client::Fields;

pub const PLAN_CENTS: u64 = 100;
pub const PLAN_CREDITS: u64 = 6;
/// The second wallet lives on what the first pays it, so it often has to gather its lanes' last room.
const OPENING_BALANCES: [u64; 2] = [5_000 * DOLLAR, 12 * DOLLAR];
const CHAINS_PER_WALLET: usize = 3;
const CARDS: [(&str, &str); 5] = [
    ("stripe", "approve"),
    ("braintree", "approve"),
    ("stripe", "lose_reply"),
    ("braintree", "lose_reply"),
    ("stripe", "decline"),
];

/// A place whose holder is replaced once it has been revoked. Take `turn` to change it.
pub struct Seat<T> {
    pub holder: RefCell<T>,
    pub turn: Mutex<()>,
}

impl<T: Clone> Seat<T> {
    fn new(holder: T) -> Self {
        Self { holder: RefCell::new(holder), turn: Mutex::default() }
    }

    pub fn get(&self) -> T {
        self.holder.borrow().clone()
    }
}

pub struct Owner {
    pub account: Account,
    pub wallet: Rc<Subject>,
    pub policy_path: String,
    /// Taken to change the wallet's terms.
    pub turn: Mutex<()>,
    pub chains: Vec<Seat<Vec<Rc<Subject>>>>,
}

pub struct Cast {
    pub owners: [Owner; 2],
    /// The owner of the chain wallet.
    pub signer: Owner,
    /// The chain wallet's.
    pub address: String,
    /// A wallet that only receives. Its owner also sells the plans.
    pub seller: Rc<Subject>,
    pub plans: Vec<String>,
    pub cards: Vec<Seat<Rc<Card>>>,
}

impl Cast {
    /// The other owner's wallet.
    pub fn neighbour(&self, wallet: &Subject) -> &Rc<Subject> {
        &self.owners[usize::from(self.owners[0].wallet.id == wallet.id)].wallet
    }
}

impl Owner {
    /// The holder of the chain's last grant, or the owner if it is empty, with its newest key.
    pub fn spender(&self, chain: &[Rc<Subject>]) -> Spender {
        let keys = chain.last().unwrap_or(&self.wallet).keys.borrow();
        let generation = keys.len() - 1;
        let key = keys[generation].clone();
        Spender {
            wallet: self.wallet.clone(),
            chain: chain.into(),
            key,
            generation,
            account_key: None,
        }
    }

    /// The request by which the last of `ancestors` hands on a key.
    pub fn key_request(&self, ancestors: &[Rc<Subject>], terms: &Terms) -> Request {
        let fields = json!({
            "name": "bot",
            "wallet_id": self.wallet.id,
            "can_delegate": true,
            "approval_above": terms.approval_above,
            "expires_at": terms.expires_at,
            "models": terms.has_models.then_some(["*"]),
        });
        let body = merged(fields, limit_fields(Kind::Key, terms));
        Request::new(&self.spender(ancestors).key, "POST", "/v1/delegates", body)
    }
}

impl Stage {
    pub fn subject(
        &self,
        id: &str,
        kind: Kind,
        manager: &str,
        key: &str,
        terms: Terms,
    ) -> Rc<Subject> {
        let change = Span { from: self.moment(), to: self.moment() };
        let subject = Rc::new(Subject {
            id: id.into(),
            kind,
            manager: manager.into(),
            keys: RefCell::new(vec![key.into()]),
            versions: RefCell::new(vec![Version { terms, change, reading: None }]),
        });
        if !matches!(kind, Kind::Card | Kind::AccountKey) {
            self.history.borrow_mut().subjects.push(subject.clone());
        }
        subject
    }

    async fn new_wallet(&self, opening: u64) -> (Account, Rc<Subject>) {
        let account = Account::open_in(&self.steady, opening, self.zone).await;
        let (kind, key) = (Kind::Wallet { opening }, account.key());
        let wallet = self.subject(&account.wallet, kind, key, key, Terms::default());
        (account, wallet)
    }

    /// `None` if a leap of the clocks has passed its expiry already.
    pub async fn new_key(
        &self,
        owner: &Owner,
        ancestors: &[Rc<Subject>],
        terms: Terms,
    ) -> Option<Rc<Subject>> {
        let is_ledger = matches!(owner.wallet.kind, Kind::Wallet { opening: 1.. });
        let terms = Terms { has_models: is_ledger && ancestors.is_empty(), ..terms };
        let made = self.arrange(&owner.key_request(ancestors, &terms)).await;
        if !made.is_success() {
            assert!(!terms.is_open(made.span.to.latest), "a new key was refused: {made:?}");
            return None;
        }
        let (issuer, made) = (&ancestors.first().unwrap_or(&owner.wallet).manager, made.body);
        Some(self.subject(made.text("id"), Kind::Key, issuer, made.text("api_key"), terms))
    }

    /// To a new organisation, so that no retry can land under a later delegation.
    async fn new_delegation(&self, owner: &Owner, terms: Terms) -> Rc<Subject> {
        let grantee = Account::open(&self.steady, 0).await;
        let threshold = json!({"approvalAbove": terms.approval_above.map(dollars)});
        let limits = merged(limit_fields(Kind::Delegation, &terms), threshold);
        let fields = json!({"permissions": ["payments:write"], "limits": limits});
        let id = owner.account.grant(&grantee, fields).await;
        self.subject(&id, Kind::Delegation, grantee.key(), grantee.key(), terms)
    }

    /// One to four grants, each handed on by the one before.
    pub async fn new_chain(&self, dice: &mut Rng, owner: &Owner) -> Vec<Rc<Subject>> {
        let mut chain = Vec::new();
        for _ in 0..dice.choice([1, 1, 1, 2, 2, 3, 4]).unwrap_or(1) {
            let terms = draw_terms(dice, &chain);
            if chain.is_empty() && dice.u8(..5) < 2 {
                chain.push(self.new_delegation(owner, terms).await);
            } else {
                let key = self.new_key(owner, &chain, terms).await;
                chain.extend(key);
            }
        }
        chain
    }

    async fn new_owner(&self, dice: &mut Rng, opening: u64) -> Owner {
        let (account, wallet) = self.new_wallet(opening).await;
        add_providers(&self.provider, &account).await;
        if dice.u8(..3) == 0 {
            self.world.table().widen(&wallet.id, 8).await;
        }
        self.owner_of(dice, account, wallet).await
    }

    /// Gives the wallet's address too.
    async fn new_signer(&self, dice: &mut Rng) -> (Owner, String) {
        let mut account = Account::open_in(&self.steady, 0, self.zone).await;
        let fields = json!({"name": "agents", "network": NETWORK});
        let opened = account.post("/v1/wallets", fields).await.expect(201);
        opened.text("id").clone_into(&mut account.wallet);
        self.network.node.chain().fund(opened.text("address"), FUNDS);
        let (kind, key) = (Kind::Wallet { opening: 0 }, account.key());
        let wallet = self.subject(&account.wallet, kind, key, key, Terms::default());
        // Its balance is the chain's, so the ledger's checks are not for it.
        self.history.borrow_mut().subjects.retain(|subject| subject.id != wallet.id);
        (self.owner_of(dice, account, wallet).await, opened.text("address").to_owned())
    }

    async fn owner_of(&self, dice: &mut Rng, account: Account, wallet: Rc<Subject>) -> Owner {
        let policies = format!("/v1/wallets/{}/policies", wallet.id);
        let policy = account.post(&policies, json!({"name": "budget"})).await.expect(201);
        let policy_path = format!("{policies}/{}", policy.text("id"));
        let mut owner =
            Owner { account, wallet, policy_path, turn: Mutex::default(), chains: Vec::new() };
        for _ in 0..CHAINS_PER_WALLET {
            let chain = self.new_chain(dice, &owner).await;
            owner.chains.push(Seat::new(chain));
        }
        owner
    }

    /// The card for a seat. The seats' buyers alternate, so cards share their buyer's credits.
    pub async fn new_card(&self, dice: &mut Rng, cast: &Cast, seat: usize) -> Rc<Card> {
        let (buyer, (provider, behaviour)) = (&cast.owners[seat % 2].account, CARDS[seat]);
        let post = async |path: &str, body| {
            self.obtain(&Request::new(buyer.key(), "POST", path, body)).await
        };
        let card = post(cards::TEST_CARDS, cards::card_request(buyer, provider, behaviour)).await;
        let handle = card.text("id").to_owned();
        let (cents, count) = (dice.u64(2 * PLAN_CENTS..12 * PLAN_CENTS), dice.u64(2..20));
        let terms = cards::delegation_request(provider, cents, 365 * 86_400);
        let on_card = json!({"providerPaymentMethodId": handle, "maxTransactions": count});
        let made = post(cards::CREATE, merged(terms, on_card)).await;
        let (id, mut tokens) = (made.text("delegationId"), Vec::new());
        for plan in &cast.plans {
            let issued = self.obtain(&token_request(buyer.key(), id, plan, 2)).await;
            tokens.push(issued.text("accessToken").to_owned());
        }
        let card = Rc::new(Card {
            delegation: self.subject(id, Kind::Card, buyer.key(), buyer.key(), Terms::default()),
            handle,
            declines: behaviour == "decline",
            charges_max: count.min(cents / PLAN_CENTS),
            address: cards::decoded(&tokens[0])["payload"]["authorization"].text("from").to_owned(),
            tokens,
        });
        self.history.borrow_mut().cards.push(card.clone());
        card
    }

    pub async fn new_cast(&self, dice: &mut Rng) -> Cast {
        let (seller_account, seller) = self.new_wallet(0).await;
        let [rich, poor] = OPENING_BALANCES;
        let owners = [self.new_owner(dice, rich).await, self.new_owner(dice, poor).await];
        let new_plan =
            || cards::new_plan(&seller_account, cards::plan_offer(PLAN_CENTS, PLAN_CREDITS));
        let plans = vec![new_plan().await, new_plan().await];
        let (signer, address) = self.new_signer(dice).await;
        let mut cast = Cast { owners, signer, address, seller, plans, cards: Vec::new() };
        for seat in 0..CARDS.len() {
            let card = self.new_card(dice, &cast, seat).await;
            cast.cards.push(Seat::new(card));
        }
        cast
    }
}

pub fn token_request(key: &str, delegation: &str, plan: &str, version: u8) -> Request {
    let body = merged(cards::token_request(plan, delegation), json!({"tokenVersion": version}));
    Request::new(key, "POST", cards::TOKEN, body)
}
