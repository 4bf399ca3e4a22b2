//! Unattended exchange and trust, through the command.

mod cuts;
mod frozen;
mod guards;
mod healing;
mod jobs;
mod nightly;
mod receiver;
#[cfg(feature = "s3")]
mod s3;
mod simulation;
mod store;
mod terms;
mod trust;

use std::fs;

use crate::common::{Run, Scratch, module};
use serde_json::Value;

/// One sender with the source `src`, the partner `acme`, the box `box` and the target `site`.
impl Scratch {
    /// Makes the source these modules, each written `name:revision`.
    fn source(&self, modules: &str) {
        let _ = fs::remove_dir_all(self.path("src"));
        let modules = modules.split(' ').map(|text| text.split_once(':').unwrap());
        self.release(
            "src",
            &Vec::from_iter(modules.map(|(name, revision)| module(name, revision))),
        );
    }

    #[track_caller]
    fn send(&self, flags: &str) -> Run {
        self.line(&format!("send src --to acme --outbox box {flags}"))
            .exits(0)
    }

    #[track_caller]
    fn ship(&self, modules: &str) -> Run {
        self.source(modules);
        self.send("")
    }

    fn receive(&self, flags: &str) -> Run {
        self.line(&format!("receive box site {flags}"))
    }

    #[track_caller]
    fn catch_up(&self, flags: &str) -> Run {
        let run = self.receive(flags).exits(0);
        assert_eq!(self.content("site"), self.content("src"));
        run
    }

    /// The files directly in a folder.
    fn listing(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder))
            .into_iter()
            .flatten()
            .flatten();
        let files = entries.filter(|entry| entry.path().is_file());
        let mut names: Vec<_> = files
            .map(|entry| entry.file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    fn bytes(&self, path: &str) -> Vec<u8> {
        fs::read(self.path(path)).unwrap()
    }

    fn take(&self, path: &str) -> Vec<u8> {
        let bytes = self.bytes(path);
        fs::remove_file(self.path(path)).unwrap();
        bytes
    }

    /// Whether any name or member of a ZIP has this text.
    fn shows(&self, zip: &str, text: &str) -> bool {
        let has = |bytes: &[u8]| memchr::memmem::find(bytes, text.as_bytes()).is_some();
        self.everything(zip)
            .iter()
            .any(|(name, bytes)| has(name.as_bytes()) || has(bytes))
    }

    fn receipt(&self) -> Value {
        serde_json::from_str(&self.read(RECEIPT)).unwrap()
    }

    /// One field of every entry in the log.
    fn logged(&self, field: &str) -> Vec<Value> {
        let log = self.line("log --format json").exits(0).json();
        log["entries"]
            .as_array()
            .unwrap()
            .iter()
            .map(|entry| entry[field].clone())
            .collect()
    }
}

const RECEIPT: &str = "box/receipts/acme.receipt.json";

fn shipment(number: u32) -> String {
    format!("box/acme-{number:06}.zip")
}
