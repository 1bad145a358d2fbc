//! The embedded DynamoDB.

use std::{fs, path::Path, thread};

use anyhow::{Context, Result};
use dynoxide::Database;
use tempfile::TempDir;
use tokio::{net::TcpListener, runtime, sync::oneshot};
use uuid::Uuid;

use super::{
    folder::{self, Folder},
    listen,
};

const DATABASE_FILE: &str = "purser.sqlite";
/// Without this index the store reads all of its stream for each write.
const ORDER_STREAM: &str = "
    CREATE INDEX IF NOT EXISTS purser_stream_order
        ON _stream_records (table_name, CAST(sequence_number AS INTEGER))";

/// It stops when dropped.
pub struct EmbeddedStore {
    url: String,
    /// `None` in memory.
    pub(super) folder: Option<Folder>,
    _stop: oneshot::Sender<()>,
    _copy: Option<TempDir>,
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
        let file = directory.join(DATABASE_FILE);
        let open_file = || {
            fs::create_dir_all(directory)?;
            open(file.to_str().context("the path is not UTF-8")?)
        };
        let database =
            open_file().with_context(|| format!("cannot keep data in {}", directory.display()))?;
        Ok(Self {
            folder: Some(Folder { database: database.clone(), file }),
            ..Self::start(database, port)?
        })
    }

    /// On a temporary copy of the data, as of one moment.
    pub fn on_copy_of(directory: &Path) -> Result<Self> {
        let copy = TempDir::new().context("cannot make a temporary folder")?;
        folder::copy(&directory.join(DATABASE_FILE), &copy.path().join(DATABASE_FILE))
            .with_context(|| format!("cannot read the data in {}", directory.display()))?;
        let store = Self::on_disk(copy.path(), 0)?;
        Ok(Self { _copy: Some(copy), ..store })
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
        Ok(Self { url, folder: None, _stop: stop, _copy: None })
    }

    pub fn url(&self) -> &str {
        &self.url
    }
}

fn open(location: &str) -> Result<Database> {
    let database = Database::new(location)?;
    rusqlite::Connection::open(location)?.execute_batch(ORDER_STREAM)?;
    Ok(database)
}
