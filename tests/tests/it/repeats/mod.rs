//! A repeat does nothing twice, and nothing that a request states is dropped.

mod header;
mod stated;
