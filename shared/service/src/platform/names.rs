//! What a name and a mail address may be.

use crate::{Error, Result};

const NAME_LENGTH_MAX: usize = 200;
const EMAIL_LENGTH_MAX: usize = 254;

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

/// A bare address: a name, a list or a line break in it could redirect a key's reveal link.
pub(crate) fn check_email(email: &str) -> Result<()> {
    let is_plain = |part: &str| {
        !part.is_empty()
            && part.chars().all(|c| c.is_ascii_graphic() && !"@<>()[],;:\\\"".contains(c))
    };
    match email.split_once('@') {
        Some((user, domain))
            if is_plain(user) && is_plain(domain) && email.len() <= EMAIL_LENGTH_MAX =>
        {
            Ok(())
        }
        _ => Err(Error::invalid("email must be one plain address, such as owner@example.com")),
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
