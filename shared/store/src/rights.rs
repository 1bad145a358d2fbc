//! What a function may touch. The template turns each flag into IAM statements.

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub struct Rights: u16 {
        /// Read items by key.
        const GET = 1;
        /// Read a list or an index.
        const QUERY = 1 << 1;
        /// Write records.
        const PUT = 1 << 2;
        /// Move counters and fences.
        const UPDATE = 1 << 3;
        const DELETE = 1 << 4;
        /// Make a transaction depend on an item that it does not write.
        const CHECK = 1 << 5;
        /// Read the root secret.
        const SECRET = 1 << 6;
        const MAIL = 1 << 7;
        /// Read the card providers' credentials.
        const CARDS = 1 << 8;
        /// Derive a chain wallet's key.
        const KMS = 1 << 9;
        /// Read the URL of the chain's node.
        const NODE = 1 << 10;
        /// Read the table's stream.
        const STREAM = 1 << 11;
        /// Encrypt a model provider's key.
        const ENCRYPT = 1 << 12;
        /// Decrypt one.
        const DECRYPT = 1 << 13;
    }
}
