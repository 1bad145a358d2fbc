//! What DynamoDB would charge for a write transaction.

use serde_json::Value;

use super::call::{elements, members};
use super::indexes::Changes;

const UNIT_BYTES: usize = 1024;
const UNITS_PER_TRANSACTED_KB: usize = 2;

/// Each item costs by the larger of its two images, even when it is only checked or the
/// transaction is cancelled. A keys-only index entry is small, and is written outside the
/// transaction, so it costs one unit.
pub(super) fn write_units(before: &[Value], after: &[Value], index: &Changes) -> usize {
    let kilobytes =
        |(before, after)| item_bytes(before).max(item_bytes(after)).div_ceil(UNIT_BYTES).max(1);
    let transacted: usize = before.iter().zip(after).map(kilobytes).sum();
    transacted * UNITS_PER_TRANSACTED_KB + index.added.len() + index.removed.len()
}

fn item_bytes(item: &Value) -> usize {
    item.as_object()
        .into_iter()
        .flatten()
        .map(|(name, value)| name.len() + value_bytes(value))
        .sum()
}

fn value_bytes(attribute: &Value) -> usize {
    let Some((kind, value)) = attribute.as_object().and_then(|typed| typed.iter().next()) else {
        return 0;
    };
    match kind.as_str() {
        "M" => 3 + members(value).count() + item_bytes(value),
        "L" => 3 + elements(value).map(|element| 1 + value_bytes(element)).sum::<usize>(),
        "SS" | "NS" | "BS" => elements(value).map(|member| scalar_bytes(&kind[..1], member)).sum(),
        _ => scalar_bytes(kind, value),
    }
}

fn scalar_bytes(kind: &str, value: &Value) -> usize {
    let text = value.as_str().unwrap_or_default();
    match kind {
        "S" => text.len(),
        "N" => 1 + text.trim_matches('0').len().div_ceil(2),
        "B" => text.trim_end_matches('=').len() * 3 / 4,
        _ => 1,
    }
}
