//! A secret that a warm function reads again now and then, so that it notices a rotation.

use std::{sync::Arc, time::Duration};

use tokio::{sync::Mutex, time::Instant};

use crate::Result;

pub const SECRET_LIFE: Duration = Duration::from_secs(300);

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
