//! What a name and a mail address may be.

use crate::{Error, Result};

const NAME_LENGTH_MAX: usize = 200;
const EMAIL_LENGTH_MAX: usize = 254;
const USER_LENGTH_MAX: usize = 64;
const LABEL_LENGTH_MAX: usize = 63;

/// One line of 1 to 200 characters, which is safe in a header, a log or a list.
pub fn check_name(field: &str, name: &str) -> Result<()> {
    if name.trim().is_empty()
        || name.chars().count() > NAME_LENGTH_MAX
        || name.contains(char::is_control)
    {
        return Err(Error::Invalid(format!(
            "{field} must be one line of 1 to {NAME_LENGTH_MAX} characters"
        )));
    }
    Ok(())
}

/// A user's text for a mail, where a line break could pass it off as Purser's own.
pub fn one_line(text: &str) -> String {
    text.replace(|c: char| c.is_control() || c.is_whitespace(), " ")
}

/// What a list is searched for: a part of a name, in any letter case, or a whole id.
pub struct Search {
    pub(crate) text: String,
    lower_case: String,
}

impl Search {
    pub fn new(text: &str) -> Result<Self> {
        if text.chars().count() > NAME_LENGTH_MAX {
            return Err(Error::Invalid(format!("q has at most {NAME_LENGTH_MAX} characters")));
        }
        Ok(Self { text: text.trim().into(), lower_case: text.trim().to_lowercase() })
    }

    pub(crate) fn finds(&self, id: &str, name: &str) -> bool {
        id == self.text || name.to_lowercase().contains(&self.lower_case)
    }
}

/// A bare address that SES takes. A name, a list or a line break in it could redirect a key's reveal link.
pub fn check_email(email: &str) -> Result<()> {
    let Some(flaw) = flaw_in_email(email) else { return Ok(()) };
    Err(Error::Invalid(format!(
        "email must be one plain address, such as owner@example.com: {flaw}"
    )))
}

/// RFC 5321's mailbox, without quoted names and numeric hosts.
fn flaw_in_email(email: &str) -> Option<&'static str> {
    let Some((user, domain)) = email.split_once('@') else { return Some("it has no @") };
    let is_word = |word: &str| {
        !word.is_empty()
            && word.chars().all(|c| c.is_ascii_alphanumeric() || "!#$%&'*+-/=?^_`{|}~".contains(c))
    };
    let is_label = |label: &str| {
        (1..=LABEL_LENGTH_MAX).contains(&label.len())
            && label.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
            && label.trim_matches('-') == label
    };
    let has_top_level =
        domain.rsplit_once('.').is_some_and(|(_, top)| top.starts_with(char::is_alphabetic));
    if !email.is_ascii() {
        Some("it is not ASCII (write an international domain in its xn-- form)")
    } else if email.len() > EMAIL_LENGTH_MAX || user.len() > USER_LENGTH_MAX {
        Some("it is longer than 254 characters, or than 64 before the @")
    } else if !user.split('.').all(is_word) {
        Some("the part before the @ is empty, or has a stray dot or character")
    } else if !domain.split('.').all(is_label) || !has_top_level {
        Some("the part after the @ is not a full domain name, or has a stray dot or character")
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_email_is_one_bare_address() {
        assert!(check_email("first.last+tag@example.com").is_ok());
        for email in [
            "",
            "owner",
            "@example.com",
            "a@b@c",
            "a@example.com,b",
            "A <a@example.com>",
            "a@example.com\r\nBcc: b",
        ] {
            assert!(check_email(email).is_err(), "{email}");
        }
    }
}
