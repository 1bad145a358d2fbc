//! Groups more values than memory holds: a merge sort over temporary files.
//!
//! A line is a key and a value in JSON with a tab between them, so sorting the lines brings each
//! key's values together. The files have no names, and go when the process does.

use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    fs::File,
    io::{self, BufRead, BufReader, BufWriter, Seek, Write},
    mem::take,
};

use anyhow::{Context, Result};
use serde::{Serialize, de::DeserializeOwned};

const RUN_BYTES_MAX: usize = 32 << 20;
/// Bounds the open files: this many runs are merged into one.
const RUNS_MAX: usize = 128;

type Run = Box<dyn Iterator<Item = io::Result<String>> + Send>;

pub struct Sorter {
    run_bytes_max: usize,
    lines: Vec<String>,
    bytes: usize,
    runs: Vec<Run>,
}

impl Default for Sorter {
    fn default() -> Self {
        Self { run_bytes_max: RUN_BYTES_MAX, lines: Vec::new(), bytes: 0, runs: Vec::new() }
    }
}

impl Sorter {
    pub fn push(&mut self, key: &impl Serialize, value: &impl Serialize) -> Result<()> {
        let line = [serde_json::to_string(key)?, serde_json::to_string(value)?].join("\t");
        self.bytes += line.len();
        self.lines.push(line);
        if self.bytes >= self.run_bytes_max {
            self.spill().context("cannot write a temporary file; TMPDIR says where they go")?;
        }
        Ok(())
    }

    fn end_run(&mut self) -> Run {
        self.bytes = 0;
        self.lines.sort_unstable();
        Box::new(take(&mut self.lines).into_iter().map(Ok))
    }

    fn spill(&mut self) -> io::Result<()> {
        let mut runs = vec![self.end_run()];
        if self.runs.len() >= RUNS_MAX {
            runs.append(&mut self.runs);
        }
        let mut writer = BufWriter::new(tempfile::tempfile()?);
        merge(runs, |line| writeln!(writer, "{line}"))?;
        let mut file: File = writer.into_inner()?;
        file.rewind()?;
        self.runs.push(Box::new(BufReader::new(file).lines()));
        Ok(())
    }

    /// Calls `visit` once for each key, with all its values.
    pub fn for_each_group<K: DeserializeOwned, V: DeserializeOwned, G: Default + Extend<V>>(
        mut self,
        mut visit: impl FnMut(K, G) -> Result<()>,
    ) -> Result<()> {
        let last = self.end_run();
        self.runs.push(last);
        let mut close = |(key, group): (String, G)| visit(serde_json::from_str(&key)?, group);
        let mut open: Option<(String, G)> = None;
        merge(self.runs, |line| -> Result<()> {
            let (key, value) = line.split_once('\t').context("a temporary file is damaged")?;
            open.take_if(|(open, _)| open != key).map_or(Ok(()), &mut close)?;
            let (_, group) = open.get_or_insert_with(|| (key.to_owned(), G::default()));
            group.extend([serde_json::from_str(value)?]);
            Ok(())
        })?;
        open.map_or(Ok(()), close)
    }
}

fn merge<E: From<io::Error>>(
    mut runs: Vec<Run>,
    mut visit: impl FnMut(String) -> Result<(), E>,
) -> Result<(), E> {
    let mut heads = BinaryHeap::new();
    for (index, run) in runs.iter_mut().enumerate() {
        heads.extend(run.next().transpose()?.map(|line| Reverse((line, index))));
    }
    while let Some(Reverse((line, index))) = heads.pop() {
        visit(line)?;
        heads.extend(runs[index].next().transpose()?.map(|line| Reverse((line, index))));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn each_key_gets_all_its_values_once_however_many_files_it_takes() {
        for run_bytes_max in [1, 100, RUN_BYTES_MAX] {
            let mut sorter = Sorter { run_bytes_max, ..Sorter::default() };
            let mut expected = BTreeMap::<u32, Vec<String>>::new();
            for turn in 0..1_000 {
                let (key, value) = (turn * 7 % 113, format!("{turn:04}\t\r\n"));
                sorter.push(&key, &value).unwrap();
                expected.entry(key).or_default().push(value);
                assert!(sorter.bytes < run_bytes_max && sorter.runs.len() <= RUNS_MAX);
            }
            let visit = |key, values: Vec<String>| {
                assert_eq!(Some(values), expected.remove(&key), "key {key}");
                Ok(())
            };
            sorter.for_each_group::<u32, String, _>(visit).unwrap();
            assert_eq!(expected, BTreeMap::new());
        }
    }
}
