//! The embedded DynamoDB.

use std::{fs, path::Path, thread};

use anyhow::{Context, Result};
use dynoxide::Database;
use tokio::{net::TcpListener, runtime, sync::oneshot};
use uuid::Uuid;

use super::listen;

const DATABASE_FILE: &str = "purser.sqlite";
/// The store keeps its stream for ever, and without this index reads all of it for each write.
const TIDY_STREAM: &str = "
    CREATE INDEX IF NOT EXISTS purser_stream_order
        ON _stream_records (table_name, CAST(sequence_number AS INTEGER));
    DELETE FROM _stream_records WHERE created_at < unixepoch('now', '-1 day');";

/// It stops when dropped.
pub struct EmbeddedStore {
    url: String,
    _stop: oneshot::Sender<()>,
}

impl EmbeddedStore {
    pub async fn in_memory() -> Result<Self> {
        // Named, so that a second connection reaches it.
        Self::start(open(&format!("file:{}?mode=memory&cache=shared", Uuid::new_v4()))?, 0)
    }

    pub fn exists_in(directory: &Path) -> bool {
        directory.join(DATABASE_FILE).exists()
    }

    pub fn on_disk(directory: &Path, port: u16) -> Result<Self> {
        let open_file = || {
            fs::create_dir_all(directory)?;
            open(directory.join(DATABASE_FILE).to_str().context("the path is not UTF-8")?)
        };
        Self::start(
            open_file().with_context(|| format!("cannot keep data in {}", directory.display()))?,
            port,
        )
    }

    /// On a thread of its own, since its SQLite calls block.
    fn start(database: Database, port: u16) -> Result<Self> {
        let (listener, url) = listen(port)?;
        let (listener, (stop, stopped)) = (listener.into_std()?, oneshot::channel());
        let runtime = runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = {
            let _inside = runtime.enter();
            TcpListener::from_std(listener)?
        };
        thread::spawn(move || {
            runtime.spawn(dynoxide::server::serve_on(listener, database));
            runtime.block_on(stopped)
        });
        Ok(Self { url, _stop: stop })
    }

    pub fn url(&self) -> &str {
        &self.url
    }
}

fn open(location: &str) -> Result<Database> {
    let database = Database::new(location)?;
    rusqlite::Connection::open(location)?.execute_batch(TIDY_STREAM)?;
    Ok(database)
}
