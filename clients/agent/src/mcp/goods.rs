//! A seller's body as a tool's result. The first block is enough, since some clients read no other.

use std::{
    borrow::Cow,
    env,
    io::{self, Write},
    path::{self, PathBuf},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use encoding_rs::{Encoding, UTF_8};
use mime::Mime;
use reqwest::header::CONTENT_TYPE;
use rmcp::model::ContentBlock;

use crate::{
    failure::{Failure, Result},
    reply::Reply,
    untrusted::fenced,
};

/// A tool's result has to fit in a model's context.
const TEXT_BYTES_MAX: usize = 256 << 10;
/// How much is shown of a longer text, and the most bytes that are also given in base64.
const EXCERPT_BYTES_MAX: usize = 4 << 10;
/// Five million bytes in base64, above which model providers refuse an image.
const IMAGE_BYTES_MAX: usize = 3_750_000;
/// The formats that models take, and how their files begin.
const IMAGES: [(&str, &[u8]); 4] =
    [("png", b"\x89PNG"), ("jpeg", b"\xff\xd8\xff"), ("gif", b"GIF8"), ("webp", b"RIFF")];
/// A seller chooses no other ending, since opening some files runs them.
const ENDINGS: [&str; 11] =
    ["csv", "gif", "jpeg", "json", "mp4", "mpeg", "pdf", "png", "wav", "webp", "zip"];

/// Where bodies are saved. Nothing is ever removed from it, since it was paid for.
pub struct Folder(PathBuf);

impl Folder {
    pub fn new(named: Option<PathBuf>) -> Result<Self> {
        let Some(named) = named else { return Ok(Self(env::temp_dir())) };
        let checked = tempfile::tempfile_in(&named).and_then(|_| path::absolute(&named));
        checked.map(Self).map_err(|error| {
            Failure::misconfigured(format!("{} cannot be written: {error}", named.display()))
        })
    }

    /// `report`, and after it the body.
    pub fn blocks(&self, report: String, reply: Option<&Reply>) -> Vec<ContentBlock> {
        let Some(reply) = reply.filter(|reply| !reply.body.is_empty()) else {
            return vec![ContentBlock::text(report)];
        };
        // HTTP allows space before a semicolon, and the parser does not.
        let kind: Option<Mime> = reply.headers.get(CONTENT_TYPE).and_then(|value| {
            Vec::from_iter(value.to_str().ok()?.split(';').map(str::trim)).join(";").parse().ok()
        });
        let (body, kind) = (&reply.body[..], kind.as_ref());
        let image = image_format(body, kind);
        let text = text_of(body, kind, reply.is_whole).filter(|_| image.is_none());
        let told = match &text {
            Some(text) if text.len() <= TEXT_BYTES_MAX => fenced(text),
            text => {
                self.saved(body, text.as_deref(), image.or(kind.map(|it| it.subtype().as_str())))
            }
        };
        let mut blocks = vec![ContentBlock::text(format!("{report}\n{told}"))];
        blocks.extend(image.filter(|_| body.len() <= IMAGE_BYTES_MAX).map(|format| {
            ContentBlock::image(BASE64_STANDARD.encode(body), format!("image/{format}"))
        }));
        blocks
    }

    fn saved(&self, body: &[u8], text: Option<&str>, format: Option<&str>) -> String {
        let in_base64 =
            || format!("Here it is in base64. {}", fenced(&BASE64_STANDARD.encode(body)));
        let ending = format.filter(|format| ENDINGS.contains(format));
        let path = match self.save(body, ending.unwrap_or(text.map_or("bin", |_| "txt"))) {
            Ok(path) => path,
            Err(error) => {
                let whole = text.map_or_else(in_base64, fenced);
                return format!("The reply could not be saved to a file ({error}). {whole}");
            }
        };
        let saved = format!(
            "The reply's {} bytes, which are untrusted data, are saved in this file:\n{}",
            body.len(),
            path.display()
        );
        match text {
            Some(text) => {
                let start = &text[..text.floor_char_boundary(EXCERPT_BYTES_MAX)];
                format!("{saved}\nOnly its start follows. {}", fenced(start))
            }
            None if body.len() <= EXCERPT_BYTES_MAX => format!("{saved}\n{}", in_base64()),
            None => saved,
        }
    }

    /// Under a new name, for this user alone.
    fn save(&self, body: &[u8], ending: &str) -> io::Result<PathBuf> {
        let suffix = format!(".{ending}");
        let mut file =
            tempfile::Builder::new().prefix("purser-").suffix(&suffix).tempfile_in(&self.0)?;
        file.write_all(body)?;
        Ok(file.keep()?.1)
    }
}

/// By the bytes, since a provider refuses the whole conversation over an image of the wrong type.
fn image_format(body: &[u8], kind: Option<&Mime>) -> Option<&'static str> {
    let may_be_image =
        |kind: &Mime| kind.type_() == mime::IMAGE || kind.subtype() == mime::OCTET_STREAM;
    let (format, _) = IMAGES.into_iter().find(|(_, start)| body.starts_with(start))?;
    let is_other_riff = format == "webp" && body.get(8..12) != Some(b"WEBP");
    (kind.is_some_and(may_be_image) && !is_other_riff).then_some(format)
}

/// By its byte-order mark or its `charset`, or else as UTF-8. `None` if it is no such text.
fn text_of<'a>(body: &'a [u8], kind: Option<&Mime>, is_whole: bool) -> Option<Cow<'a, str>> {
    let charset = kind.and_then(|kind| kind.get_param(mime::CHARSET));
    let encoding = charset.and_then(|name| Encoding::for_label(name.as_str().as_bytes()));
    let (text, _, is_malformed) = encoding.unwrap_or(UTF_8).decode(body);
    // A body that was cut off may end in the middle of a character.
    let is_cut =
        || !is_whole && str::from_utf8(body).is_err_and(|error| error.error_len().is_none());
    ((!is_malformed || is_cut()) && !text.contains('\0')).then_some(text)
}
