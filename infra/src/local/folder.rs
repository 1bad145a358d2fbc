//! The embedded store's file: keeping it from growing, and copying it for a reader.
//!
//! Left alone, the store keeps its stream and its expired items for ever.

use std::{
    fs::{self, File},
    io,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use dynoxide::{Database, DynoxideError};
use jiff::Timestamp;
use purser_service::LOCAL_TABLE;
use purser_store::table::{PK, SK, TTL};
use rusqlite::{Connection, OpenFlags};
use serde_json::json;

/// Few enough that no request waits long for the file.
const ROWS_AT_ONCE: usize = 100;
/// The store adds this to a sequence number, to give it the 21 digits of DynamoDB's.
const SEQUENCE_OFFSET: u128 = 10u128.pow(20);

/// Its methods block.
#[derive(Clone)]
pub struct Folder {
    pub(super) database: Database,
    pub(super) file: PathBuf,
}

impl Folder {
    /// Drops the stream's records that are a day old, as DynamoDB does, and those before `read_to`.
    pub(super) fn trim_stream(&self, read_to: Option<&str>) -> Result<()> {
        let stored = |number: &str| {
            i64::try_from(number.parse::<u128>().ok()?.checked_sub(SEQUENCE_OFFSET)?).ok()
        };
        let connection = Connection::open(&self.file)?;
        // The newest record stays, since the store numbers the next one from it.
        let mut trim = connection.prepare(
            "DELETE FROM _stream_records
             WHERE id IN (SELECT id FROM _stream_records ORDER BY id LIMIT ?1)
               AND id < (SELECT max(id) FROM _stream_records)
               AND (created_at < unixepoch('now', '-1 day')
                    OR CAST(sequence_number AS INTEGER) < ?2)",
        )?;
        while trim.execute((ROWS_AT_ONCE, read_to.and_then(stored)))? > 0 {}
        Ok(())
    }

    /// Deletes the items whose time to live has passed by `now`.
    pub(super) fn discard_expired(&self, now: Timestamp) -> Result<()> {
        let connection = Connection::open(&self.file)?;
        let ttl = format!("CAST(json_extract(item_json, '$.{TTL}.N') AS INTEGER)");
        connection.execute_batch(&format!(
            "CREATE INDEX IF NOT EXISTS purser_ttl ON {LOCAL_TABLE} ({ttl}) WHERE {ttl} IS NOT NULL"
        ))?;
        let mut find = connection.prepare(&format!(
            "SELECT json_extract(item_json, '$.{PK}.S'), json_extract(item_json, '$.{SK}.S')
             FROM {LOCAL_TABLE} WHERE {ttl} < ?1 LIMIT ?2"
        ))?;
        loop {
            let keys = find.query_map((now.as_second(), ROWS_AT_ONCE), |row| row.try_into())?;
            let keys: Vec<(String, String)> = keys.collect::<Result<_, _>>()?;
            let mut discarded = 0;
            for (pk, sk) in &keys {
                discarded += usize::from(self.discard(pk, sk, now)?);
            }
            if discarded == 0 {
                return Ok(());
            }
        }
    }

    /// Through the store, which also keeps the indexes. `false` if the item was renewed meanwhile.
    fn discard(&self, pk: &str, sk: &str, now: Timestamp) -> Result<bool> {
        let request = json!({
            "TableName": LOCAL_TABLE,
            "Key": { PK: { "S": pk }, SK: { "S": sk } },
            "ConditionExpression": "#ttl < :now",
            "ExpressionAttributeNames": { "#ttl": TTL },
            "ExpressionAttributeValues": { ":now": { "N": now.as_second().to_string() } },
        });
        match self.database.delete_item(serde_json::from_value(request)?) {
            Err(DynoxideError::ConditionalCheckFailedException(..)) => Ok(false),
            deleted => Ok(deleted.map(|_| true)?),
        }
    }
}

fn beside(file: &Path, ending: &str) -> PathBuf {
    let mut name = file.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// Copies the store as of one moment, and needs no right to write beside `file`.
pub(super) fn copy(file: &Path, to: &Path) -> Result<()> {
    // Without this file no stack is running, and SQLite would have to make one in order to read.
    if beside(file, "-shm").exists() {
        let target = to.to_str().context("the temporary folder's path is not UTF-8")?;
        let source = Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        source.execute("VACUUM INTO ?1", [target])?;
        return Ok(());
    }
    for ending in ["", "-wal"] {
        if fs::exists(beside(file, ending))? {
            // Not `fs::copy`, which would make the copy read-only too.
            io::copy(
                &mut File::open(beside(file, ending))?,
                &mut File::create(beside(to, ending))?,
            )?;
        }
    }
    Ok(())
}
