//! The one mail that says what a cascade has stopped.

use jiff::SignedDuration;
use purser_domain::cascades::cascade::Cascade;

use super::affected::{Affected, Effect};
use crate::platform::{
    mail::{ASKED_PER_HOUR_MAX, Letter},
    names::one_line,
    work::Work,
};

const LINES_MAX: usize = 100;
const LETTER_LIFE: SignedDuration = SignedDuration::from_hours(7 * 24);

/// Adds a line for each thing that the cascade is about to stop, and says whether any was new.
pub(super) fn add_lines(cascade: &mut Cascade, affected: &[Affected]) -> bool {
    let before = cascade.stopped.len();
    for it in affected {
        let effect = match it.effect(cascade.extent) {
            Some(Effect::Blocked) if cascade.is_repeat => continue,
            Some(effect) => effect.name(),
            None if it.kind == "card_delegation" && !cascade.is_repeat => "still active",
            None => continue,
        };
        let name = it.name.as_deref().map(|name| format!(" {:?}", one_line(name)));
        let line = format!("{}: {} {}{}", effect, it.kind, it.id, name.unwrap_or_default());
        // One more than is shown tells that there are more.
        if cascade.stopped.len() <= LINES_MAX && !cascade.stopped.contains(&line) {
            cascade.stopped.push(line);
        }
    }
    cascade.stopped.len() > before
}

pub(super) fn letter(work: &Work, Cascade { root, stopped, .. }: &Cascade) -> Letter {
    let cause = match root.delegate() {
        Some(delegate) => format!("The delegate {delegate} was rotated with no grace period"),
        None => format!("The account key {root} was revoked"),
    };
    let lines = stopped[..stopped.len().min(LINES_MAX)].join("\n");
    let more = if stopped.len() > LINES_MAX {
        "\nThere are more. The audit log has them all."
    } else {
        ""
    };
    let text = format!(
        "{cause}, so what was made or widened with its secret has been stopped:\n\n{lines}{more}\n\n\
         Check the limits of whatever is paused: the audit log shows what was changed.\n\
         If a delegate's own secret may have leaked too, rotate it with no grace period first.\n\
         Then resume it in the console, or with POST /v1/delegates/ID/resume or\n\
         POST /v1/delegations/ID/resume. Check a webhook's address before you enable it again.\n\
         Check a model provider's base URL, prices and extra fields, and enter its key again.\n\
         A revoked key must be made again. A blocked hold keeps its money aside until you void it.\n\
         A card delegation cannot be paused: revoke any that you did not mean to have.\n"
    );
    Letter {
        subject: "A key was withdrawn, and what it made has been stopped",
        text,
        expires_at: work.after(LETTER_LIFE),
        // Above what other mail may use, so that a thief cannot silence it by asking for links.
        per_hour_max: 2 * ASKED_PER_HOUR_MAX,
    }
}
