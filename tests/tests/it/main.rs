//! Purser as its clients see it: plain JSON over HTTP. One binary, so that it is linked once.

mod audit;
mod books;
mod cards;
mod chain;
mod controls;
mod delegates;
mod faults;
mod format;
mod harness;
mod lanes;
mod models;
mod notifications;
mod platform;
mod repeats;
mod simulation;
mod stopping;
mod support;
mod wallets;
