//! The `purser` command: the local stack, the owner's and the operator's commands, and the files made from the route table.

/// `println!`, except that a reader who has gone away, as `head` does, causes no panic.
#[macro_export]
macro_rules! say {
    ($($text:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stdout(), $($text)*);
    }};
}

pub mod audit;
pub mod cors;
pub mod demo;
pub mod generate;
pub mod local;
pub mod operator;
pub mod owner;
mod progress;
