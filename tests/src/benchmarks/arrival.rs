//! A body, and when each part of it came.

use std::time::Instant;

use anyhow::{Context, Result};
use axum::body::Body;
use futures_util::TryStreamExt;

pub struct Arrival {
    pub text: String,
    pub ended: Instant,
    /// How many bytes had come by each time.
    progress: Vec<(usize, Instant)>,
}

impl Arrival {
    pub async fn of(body: Body) -> Result<Self> {
        let (mut parts, mut bytes, mut progress) = (body.into_data_stream(), vec![], vec![]);
        while let Some(part) = parts.try_next().await? {
            bytes.extend_from_slice(&part);
            progress.push((bytes.len(), Instant::now()));
        }
        Ok(Self { ended: Instant::now(), text: String::from_utf8(bytes)?, progress })
    }

    /// When the first of these had come.
    pub fn time_of(&self, wanted: &str) -> Result<Instant> {
        let start = self.text.find(wanted);
        let part = start.and_then(|start| self.progress.iter().find(|(bytes, _)| *bytes > start));
        Ok(part.with_context(|| format!("no {wanted} came: {:.2000}", self.text))?.1)
    }
}
