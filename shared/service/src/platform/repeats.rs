//! The result of a request that may be a repeat.

pub struct Spent<T> {
    pub made: T,
    /// An earlier request under the same attempt id made it, and this one moved nothing.
    pub replayed: bool,
}
