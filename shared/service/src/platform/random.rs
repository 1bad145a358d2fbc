//! Secrets and ids, from the operating system's generator.

use base64::{Engine, prelude::BASE64_URL_SAFE_NO_PAD};
use purser_domain::{accounts::account::Mode, id::Id};

/// How much of a key is kept in the clear, to tell keys apart.
const SHOWN_CHARACTERS: usize = 12;

pub fn bytes<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes).expect("the operating system has a random generator");
    bytes
}

pub fn id<T: Id>() -> T {
    T::derive(&[&token()])
}

/// 256 bits that are safe in a URL.
pub fn token() -> String {
    BASE64_URL_SAFE_NO_PAD.encode(bytes::<32>())
}

/// A key such as `dk_test_…`, and the start of it that may be shown.
pub fn key(kind: &str, mode: Mode) -> (String, String) {
    let key = format!("{kind}{mode}_{}", hex::encode(bytes::<32>()));
    let shown = key.chars().take(SHOWN_CHARACTERS).collect();
    (key, shown)
}
