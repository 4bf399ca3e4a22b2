//! A deployment that runs while the source is being read.

use std::fs;
use std::os::unix::fs::symlink;
use std::panic::RefUnwindSafe;
use std::sync::{Arc, Once};

use catsync::{Error, Monitor, Options, PackOptions, Progress, ScanOptions};

use super::Exchange;

/// Acts when the catalog has been read, and no file yet.
struct Deployment<F>(Once, F);

impl<F: Fn() + Send + Sync + RefUnwindSafe> Monitor for Deployment<F> {
    fn progress(&self, _: Progress) {
        self.0.call_once(&self.1);
    }
}

fn renaming(x: &Exchange, renames: &[[&str; 2]]) -> Options {
    let renames: Vec<_> = renames
        .iter()
        .map(|it| it.map(|name| x.path(name)))
        .collect();
    let deploy = move || {
        renames
            .iter()
            .for_each(|[from, to]| fs::rename(from, to).unwrap())
    };
    let mut options = Options::default();
    options.monitor = Some(Arc::new(Deployment(Once::new(), deploy)));
    options
}

fn with_links() -> (Exchange, Options) {
    let x = Exchange::new();
    symlink("v1", x.path("current")).unwrap();
    symlink("v2", x.path("next")).unwrap();
    let options = renaming(&x, &[["next", "current"]]);
    (x, options)
}

#[test]
fn a_link_that_turns_gives_one_release() {
    for source in [
        "current",
        "current/",
        "current/catalog.xml",
        "current/src/..",
    ] {
        let (x, sources) = with_links();
        let mut options = PackOptions::default();
        options.sources = sources.roots([x.path("current")]);
        catsync::pack(x.path(source), None, x.path("out.zip"), &options).unwrap();
        x.holds("current/", "v2");
        catsync::apply(x.path("out.zip"), x.path("site"), &Default::default()).unwrap();
        x.holds("site", "v1");
    }
}

#[test]
fn a_scan_stays_in_the_folder_that_it_began_with() {
    let (x, sources) = with_links();
    x.remove("v1/catalog.xml");
    let (before, mut options) = (x.content("v2"), ScanOptions::default());
    options.sources = sources;
    catsync::scan(x.path("current"), &options).unwrap();
    assert_eq!(x.content("current/"), before);
    assert!(x.path("v1/catalog.xml").exists());
}

#[test]
fn a_folder_or_a_catalog_that_is_swapped_stops_the_run() {
    for renames in [
        [["v1", "old"], ["v2", "v1"]],
        [
            ["v2/catalog.xml", "v1/catalog.xml"],
            ["v2/src/pump.c", "v1/src/pump.c"],
        ],
    ] {
        let x = Exchange::new();
        let mut options = x.sending();
        options.pack.sources = renaming(&x, &renames).store(x.path("store"));
        let (acme, outbox) = ("acme".parse().unwrap(), x.path("box").into());
        let sent = catsync::send(x.path("v1"), &acme, &outbox, &options.full(true));
        assert!(matches!(sent, Err(Error::FileChanged { .. })), "{sent:?}");
        assert!(!x.shipment(1).exists());
    }
}

#[test]
fn a_target_behind_a_link_that_turns_is_updated_as_one() {
    let x = Exchange::new();
    x.deliver(&["v1"], &Default::default());
    fs::rename(x.path("site"), x.path("blue")).unwrap();
    fs::create_dir(x.path("green")).unwrap();
    symlink("blue", x.path("site")).unwrap();
    symlink("green", x.path("next")).unwrap();
    let mut options = x.publishing();
    options.sources = renaming(&x, &[["next", "site"]]).store(x.path("unused"));
    x.deliver(&["v2"], &options);
    x.holds("blue", "v2");
    x.holds("current/", "v2");
    assert!(x.everything("site/").is_empty());
}
