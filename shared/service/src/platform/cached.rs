//! Secrets that a warm function reads again now and then, so that it notices a rotation.

use std::{collections::HashMap, hash::Hash, sync::Arc, time::Duration};

use tokio::{sync::Mutex, time::Instant};

use crate::{Result, platform::locks::locked};

pub const SECRET_LIFE: Duration = Duration::from_secs(300);
const SECRETS_MAX: usize = 2_000;

pub struct Cached<T>(Mutex<Option<(Instant, Arc<T>)>>);

impl<T> Default for Cached<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T> Cached<T> {
    /// The value, loaded again if it is older than `age_max`. If that fails, the old one serves on.
    pub async fn get(
        &self,
        age_max: Duration,
        load: impl Future<Output = Result<T>>,
    ) -> Result<Arc<T>> {
        let mut kept = self.0.lock().await;
        let value = match &*kept {
            Some((loaded_at, value)) if loaded_at.elapsed() < age_max => return Ok(value.clone()),
            Some((_, old)) => load.await.map(Arc::new).unwrap_or_else(|error| {
                tracing::warn!(%error, "a secret could not be read again");
                old.clone()
            }),
            None => Arc::new(load.await?),
        };
        *kept = Some((Instant::now(), value.clone()));
        Ok(value)
    }
}

/// What KMS has derived or decrypted. None serves past its life, so that disabling the KMS key soon
/// stops every use of them.
pub struct Secrets<K, V>(std::sync::Mutex<HashMap<K, (Instant, V)>>);

impl<K, V> Default for Secrets<K, V> {
    fn default() -> Self {
        Self(std::sync::Mutex::default())
    }
}

impl<K: Eq + Hash, V: Clone> Secrets<K, V> {
    pub async fn get(&self, key: K, load: impl Future<Output = Result<V>>) -> Result<V> {
        let kept = locked(&self.0).get(&key).cloned();
        if let Some((_, value)) = kept.filter(|(loaded_at, _)| loaded_at.elapsed() < SECRET_LIFE) {
            return Ok(value);
        }
        let value = load.await?;
        let mut all = locked(&self.0);
        if all.len() >= SECRETS_MAX {
            all.clear();
        }
        all.insert(key, (Instant::now(), value.clone()));
        Ok(value)
    }
}

#[cfg(test)]
mod tests {
    use std::future::ready;

    use super::*;
    use crate::Error;

    #[tokio::test]
    async fn an_old_value_is_replaced_unless_the_new_one_cannot_be_read() {
        let (cached, down) = (Cached::default(), || Err(Error::Provider("down".into())));
        assert!(cached.get(SECRET_LIFE, ready(down())).await.is_err());
        for (age_max, source, expected) in [
            (SECRET_LIFE, Ok(1), 1),
            (SECRET_LIFE, Ok(2), 1),
            (Duration::ZERO, Ok(3), 3),
            (Duration::ZERO, down(), 3),
        ] {
            assert_eq!(*cached.get(age_max, ready(source)).await.unwrap(), expected);
        }
    }
}
