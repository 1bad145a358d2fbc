//! Reads a reply's body into a bounded amount of memory.

use reqwest::Response;

pub enum End {
    Whole,
    /// There was more than the bound.
    Cut,
    Broken(reqwest::Error),
}

/// What had arrived is kept however the reading ended: it may have been paid for.
pub async fn read(mut response: Response, bytes_max: usize) -> (Vec<u8>, End) {
    let mut body = Vec::new();
    loop {
        match response.chunk().await {
            Ok(Some(chunk)) => {
                let room = bytes_max - body.len();
                body.extend_from_slice(&chunk[..chunk.len().min(room)]);
                if chunk.len() > room {
                    return (body, End::Cut);
                }
            }
            Ok(None) => return (body, End::Whole),
            Err(error) => return (body, End::Broken(error)),
        }
    }
}
