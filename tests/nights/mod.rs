//! Nights that go wrong at the receiver: missing rights, mounts and links that change, and slips in places.

#![cfg(unix)] // Nearly all of it needs modes or symbolic links.

mod interruptions;
mod places;
#[cfg(target_os = "linux")]
mod rights;
mod shipments;
mod sources;

use std::fs;
use std::path::PathBuf;

use catsync::{Code, Error, Finding, ReceiveOptions, Received, SendOptions, SetOptions, Trouble};

use crate::common::{Scratch, module};

/// A sender with the box `box`, and a receiver with the target `site`.
struct Exchange(Scratch);

impl std::ops::Deref for Exchange {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        &self.0
    }
}

impl Exchange {
    /// It has the releases `v1` to `v4`, which differ in `src/pump.c`.
    fn new() -> Self {
        let s = Scratch::new();
        for revision in ["1", "2", "3", "4"] {
            let objects = [module("pump", revision), module("valve", "1")];
            s.release(&format!("v{revision}"), &objects);
        }
        Self(s)
    }

    fn sending(&self) -> SendOptions {
        SendOptions::default().store(self.path("store"))
    }

    #[track_caller]
    fn ship(&self, release: &str) {
        self.ship_with(release, &self.sending());
    }

    #[track_caller]
    fn ship_with(&self, release: &str, options: &SendOptions) {
        let (acme, outbox) = ("acme".parse().unwrap(), self.path("box").into());
        let sent = catsync::send(self.path(release), &acme, &outbox, options).unwrap();
        assert!(sent.shipment.is_some());
    }

    #[track_caller]
    fn receive_with(&self, options: &ReceiveOptions) -> Received {
        catsync::receive(&self.path("box").into(), self.path("site"), options).unwrap()
    }

    fn publishing(&self) -> ReceiveOptions {
        ReceiveOptions::default().publish(self.path("current"))
    }

    /// Sends and receives each release, without a word.
    #[track_caller]
    fn deliver(&self, releases: &[&str], options: &ReceiveOptions) {
        for release in releases {
            self.ship(release);
            let received = self.receive_with(options);
            let is_silent = received.trouble.is_none() && received.warnings.is_empty();
            assert!(is_silent, "{received:?}");
        }
    }

    #[track_caller]
    fn holds(&self, place: &str, release: &str) {
        assert_eq!(self.content(place), self.content(release));
    }

    fn shipment(&self, number: u64) -> PathBuf {
        self.path(&format!("box/acme-{number:06}.zip"))
    }

    fn remove(&self, path: &str) {
        let path = self.path(path);
        fs::remove_dir_all(&path)
            .or_else(|_| fs::remove_file(&path))
            .unwrap();
    }
}

const RECEIPT: &str = "box/receipts/acme.receipt.json";

fn codes(findings: &[Finding]) -> Vec<Code> {
    findings.iter().map(|finding| finding.code).collect()
}

fn behind(received: &Received) -> Option<Code> {
    match received.trouble.as_ref()? {
        Trouble::Behind(finding) => Some(finding.code),
        other => panic!("{other:?}"),
    }
}

fn is_damage(error: &Error) -> bool {
    matches!(error, Error::Damaged { .. })
}
