//! Reads a reply's body, and decompresses it, in a bounded amount of memory.

use std::io::{self, Read};

use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};
use reqwest::{
    Response,
    header::{CONTENT_ENCODING, HeaderMap},
};

pub const ENCODINGS_KNOWN: &str = "gzip, deflate";
const ENCODINGS_MAX: usize = 2;

pub enum End {
    Whole,
    /// There was more than the bound.
    Cut,
    Broken(reqwest::Error),
}

/// What had arrived stays in `body` however the reading ends: it may have been paid for.
pub async fn read(mut response: Response, body: &mut Vec<u8>, bytes_max: usize) -> End {
    loop {
        match response.chunk().await {
            Ok(Some(chunk)) => {
                let room = bytes_max - body.len();
                body.extend_from_slice(&chunk[..chunk.len().min(room)]);
                if chunk.len() > room {
                    return End::Cut;
                }
            }
            Ok(None) => return End::Whole,
            Err(error) => return End::Broken(error),
        }
    }
}

/// Undoes a `Content-Encoding` that it knows, and removes that header. `body` keeps what could be read,
/// and stays as it came if that is nothing.
///
/// reqwest's own decoder would drop all but the first member of a gzip stream, with no error.
pub fn decompress(
    headers: &mut HeaderMap,
    body: &mut Vec<u8>,
    bytes_max: usize,
) -> io::Result<End> {
    let named = headers.get_all(CONTENT_ENCODING).iter().filter_map(|value| value.to_str().ok());
    let mut encodings = Vec::from_iter(
        named.flat_map(|list| list.split(',')).map(|name| name.trim().to_ascii_lowercase()),
    );
    encodings.retain(|name| !matches!(name.as_str(), "" | "identity"));
    let is_known = |name: &String| matches!(name.as_str(), "gzip" | "x-gzip" | "deflate");
    if body.is_empty() || encodings.len() > ENCODINGS_MAX || !encodings.iter().all(is_known) {
        return Ok(End::Whole);
    }
    headers.remove(CONTENT_ENCODING);
    for name in encodings.iter().rev() {
        let packed = std::mem::take(body);
        if let Err(error) = unpack(name, &packed, body, bytes_max + 1) {
            if body.is_empty() {
                *body = packed;
            }
            return Err(error);
        }
        if body.len() > bytes_max {
            body.truncate(bytes_max);
            return Ok(End::Cut);
        }
    }
    Ok(End::Whole)
}

fn unpack(
    encoding: &str,
    mut packed: &[u8],
    body: &mut Vec<u8>,
    bytes_max: usize,
) -> io::Result<()> {
    loop {
        let decoder: Box<dyn Read> = match (encoding, packed.first().map(|byte| byte & 0x0f)) {
            ("deflate", Some(8)) => Box::new(ZlibDecoder::new(&mut packed)),
            // Some servers leave out zlib's header.
            ("deflate", _) => Box::new(DeflateDecoder::new(&mut packed)),
            _ => Box::new(GzDecoder::new(&mut packed)),
        };
        decoder.take((bytes_max - body.len()) as u64).read_to_end(body)?;
        // After a gzip member may come another, or padding.
        if encoding == "deflate" || body.len() == bytes_max || packed.iter().all(|byte| *byte == 0)
        {
            return Ok(());
        }
    }
}
