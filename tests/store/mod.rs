//! The store's format: its size, damage, several machines, pruning, and the migration.

#[cfg(feature = "s3")]
mod crowd;
mod damage;
mod growth;
mod hardship;
#[cfg(feature = "s3")]
mod machines;
mod migration;

use std::fs;

use crate::common::{Files, Object, Run, Scratch, module};
use serde_json::Value;

const FILE_BYTES: usize = 4000;

/// A release in which object `mN` has revision `revisions[N]`, or is absent for 0.
fn objects(revisions: &[u32]) -> Vec<Object> {
    let present = revisions
        .iter()
        .enumerate()
        .filter(|(_, revision)| **revision > 0);
    let object = |(number, revision): (usize, &u32)| {
        let mut object = module(&format!("m{number}"), &revision.to_string());
        // Bytes that do not compress, so that sizes say what was stored or fetched.
        let mut noise = vec![0; FILE_BYTES];
        fastrand::Rng::with_seed(number as u64).fill(&mut noise);
        object.files[0].1.extend(noise);
        object
    };
    present.map(object).collect()
}

/// The source is `src`, and the store `store`.
impl Scratch {
    fn put_source(&self, revisions: &[u32]) -> Files {
        self.remove("src");
        self.release("src", &objects(revisions));
        self.content("src")
    }

    fn remove(&self, path: &str) {
        let path = self.path(path);
        let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
    }

    fn stored(&self, line: &str) -> Run {
        self.line(&format!("{line} --store store"))
    }

    #[track_caller]
    fn night(&self, revisions: &[u32], flags: &str) -> Run {
        self.put_source(revisions);
        self.stored(&format!("send src --to acme --outbox box {flags}"))
            .exits(0)
    }

    #[track_caller]
    fn assert_arrives(&self) {
        self.line("receive box site --as acme").exits(0);
        assert!(self.content("site") == self.content("src"));
    }

    #[track_caller]
    fn assert_sound(&self) {
        self.stored("check store: --strict").exits(0);
    }

    /// The files of a stored release, by way of a container.
    #[track_caller]
    fn unpacked(&self, name: &str) -> Files {
        self.remove("unpacked");
        self.stored(&format!("pack {name} -o whole.zip")).exits(0);
        self.line("apply whole.zip unpacked").exits(0);
        self.content("unpacked")
    }

    fn size_bytes(&self, folder: &str) -> usize {
        self.everything(folder).values().map(Vec::len).sum()
    }

    /// The events of each record, as any program could read them.
    fn events(&self) -> Vec<Value> {
        let read = |bytes: Vec<u8>| {
            serde_json::from_slice(&zstd::decode_all(&bytes[..]).unwrap()).unwrap()
        };
        let records = self.everything("store/log").into_values().map(read);
        records
            .flat_map(|record: Value| record["events"].as_array().unwrap().clone())
            .collect()
    }

    /// Many nights in this process, each with one edit.
    fn many_nights(&self, revisions: &mut [u32], nights: usize) {
        let mut options = catsync::SendOptions::default();
        options.pack.sources.store = Some(self.path("store"));
        let (acme, outbox) = ("acme".parse().unwrap(), self.path("box").into());
        for night in 0..nights {
            revisions[night * 7 % revisions.len()] += 1;
            self.put_source(revisions);
            catsync::send(self.path("src"), &acme, &outbox, &options).unwrap();
        }
    }
}

/// One field of every entry that `log --format json` gave.
fn column(log: &Run, field: &str) -> Vec<Value> {
    let entries = log.json()["entries"].take();
    entries
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| entry[field].clone())
        .collect()
}
