//! A partner gets its part and no more, whatever is typed.

mod careless;
mod evidence;
mod frozen;
mod history;
mod job_file;
mod markup;
#[cfg(unix)] // A box that fails needs a link.
mod pending;
mod references;
mod scans;
mod withheld;

use std::fs;

use catsync::{Code, Cut, Error, Finding, SendOptions, Sent, SetOptions};

use crate::common::Scratch;

const ACME: &str = "owner=Acme";
const PUMP_AND_SECRET: &str = "kit:pump,secret pump@Acme secret@Borealis";

/// Options from words such as `owner=Acme sign=key full`. Paths are in the scratch folder.
fn options(s: &Scratch, words: &str) -> SendOptions {
    let mut options = SendOptions::default().store(s.path("store"));
    for word in words.split_whitespace() {
        let (key, value) = word.split_once('=').unwrap_or((word, ""));
        let pack = &mut options.pack;
        match key {
            "owner" => pack.sources.cut.owners.push(value.into()),
            "variant" => pack.sources.cut.variants.push(value.parse().unwrap()),
            "view" => pack.sources.cut.views.push(value.into()),
            "group" => pack.sources.cut.groups.push(value.into()),
            "path" => pack.sources.cut.paths.push(value.into()),
            "store" => pack.sources.store = Some(s.path(value)),
            "allow" => pack.sources.allow.push(Code::named(value).unwrap()),
            "allow-owner" => pack.allow_owners.push(value.into()),
            "sign" => pack.sign = Some(s.path(value)),
            "encrypt-to" => pack.encrypt_to.push(s.path(value)),
            "dry-run" => pack.dry_run = true,
            "scan" => pack.sources.scan = true,
            "full" => options.full = true,
            _ => panic!("{word}"),
        }
    }
    options
}

fn cut(s: &Scratch, words: &str) -> Cut {
    options(s, words).pack.sources.cut
}

fn codes(findings: &[Finding]) -> String {
    let mut codes = Vec::from_iter(findings.iter().map(|it| format!(" {}", it.code)));
    codes.dedup();
    codes.concat()
}

/// `sent`, `nothing` or `refused` with the codes of the findings, or `failed`.
fn outcome(result: &Result<Sent, Error>) -> String {
    match result {
        Ok(sent) if sent.shipment.is_some() => format!("sent{}", codes(&sent.warnings)),
        Ok(sent) => format!("nothing{}", codes(&sent.warnings)),
        Err(Error::Invalid { findings, .. }) => format!("refused{}", codes(findings)),
        Err(_) => "failed".into(),
    }
}

impl Scratch {
    /// Makes `src` a release of objects written `NAME@OWNER:MEMBER,MEMBER` or `NAME@OWNER=TEXT`. The first is the root.
    ///
    /// An object without members has the file `NAME.c`, whose text is by default `bytes of NAME`.
    fn kit(&self, objects: &str) {
        let _ = fs::remove_dir_all(self.path("src"));
        let mut text = String::new();
        for word in objects.split_whitespace() {
            let (head, rest) = word.split_at(word.find([':', '=']).unwrap_or(word.len()));
            let (name, owner) = head.split_once('@').unwrap_or((head, ""));
            if text.is_empty() {
                text = format!("<?xml version='1.0'?>\n<CATALOG NAME='k'><AREF>{name}</AREF>\n");
            }
            let revision = if rest.starts_with('=') { rest } else { "" };
            text += &format!("<ABLOCK NAME='{name}' REV='1{revision}'>");
            if !owner.is_empty() {
                text += &format!("<METADATA><OWNER>{owner}</OWNER></METADATA>");
            }
            if let Some(members) = rest.strip_prefix(':') {
                text.extend(
                    members
                        .split(',')
                        .map(|name| format!("<AREF>{name}</AREF>")),
                );
            } else {
                let bytes = match rest.strip_prefix('=').unwrap_or(name) {
                    "" => String::new(),
                    bytes => format!("bytes of {bytes}"),
                };
                self.write(&format!("src/{name}.c"), bytes);
                text += &format!("<FILE>{name}.c</FILE>");
            }
            text += "</ABLOCK>\n";
        }
        self.write("src/catalog.xml", text + "</CATALOG>\n");
    }

    #[track_caller]
    fn edit_catalog(&self, from: &str, to: &str) {
        let text = self.read("src/catalog.xml");
        assert!(text.contains(from), "no {from} in {text}");
        self.write("src/catalog.xml", text.replace(from, to));
    }

    fn send_with(&self, source: &str, outbox: &str, options: &SendOptions) -> Result<Sent, Error> {
        let source = match source.starts_with("store:") {
            true => source.into(),
            false => self.path(source),
        };
        catsync::send(
            source,
            &"acme".parse().unwrap(),
            &self.path(outbox).into(),
            options,
        )
    }

    /// Sends `src` to acme, and gives the [`outcome`].
    fn attempt(&self, words: &str) -> String {
        outcome(&self.send_with("src", "box", &options(self, words)))
    }

    /// Sends a new [`kit`](Self::kit).
    fn send_kit(&self, objects: &str, words: &str) -> String {
        self.kit(objects);
        self.attempt(words)
    }

    /// The partner applies what is in the box, and deletes it.
    fn collect(&self) {
        let mut options = catsync::ReceiveOptions::default().delete(true);
        if self.path("key").exists() {
            options.sources.identities.push(self.path("key"));
        }
        let _ = catsync::receive(&self.path("box").into(), self.path("site"), &options).unwrap();
    }

    fn is_in_box(&self, text: &str) -> bool {
        let names = self.listing("box");
        names
            .iter()
            .any(|name| self.shows(&format!("box/{name}"), text))
    }

    /// Makes a box of this name that can be listed and not written to.
    #[cfg(unix)]
    fn break_box(&self, name: &str) {
        std::os::unix::fs::symlink("nowhere/box", self.path(name)).unwrap();
    }

    fn rescan(&self) -> Vec<Finding> {
        catsync::scan(self.path("src"), &Default::default())
            .unwrap()
            .warnings
    }

    fn log_entries(&self) -> Vec<catsync::LogEntry> {
        let options = catsync::LogOptions::default().store(self.path("store"));
        catsync::log(&options).unwrap().entries
    }
}
