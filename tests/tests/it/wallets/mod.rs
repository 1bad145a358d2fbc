//! The wallet dialect.

mod access;
mod api_keys;
mod approvals;
mod delegations;
mod invoices;
mod paging;
mod payments;
mod policies;
mod retrieving;
mod wallet;

const INVALID: (u16, &str) = (400, "VALIDATION_ERROR");
const DENIED: (u16, &str) = (403, "PERMISSION_DENIED");
