//! What is stored, and what a prune leaves. These count bytes and files, and time nothing.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::time::{Duration, SystemTime};

use serde_json::json;

use crate::common::Scratch;
use crate::store::{FILE_BYTES, column};

#[test]
fn twenty_partners_share_the_files_and_a_night_adds_what_changed() {
    let (s, mut revisions) = (Scratch::new(), [1; 100]);
    s.night(&revisions, "");
    let first_bytes = s.size_bytes("store/packs");
    assert!(first_bytes < s.size_bytes("box"));
    assert!(s.everything("store").len() < 20);
    for partner in 1..20 {
        s.stored(&format!("send src --to p{partner} --outbox box"))
            .exits(0);
    }
    assert_eq!(s.size_bytes("store/packs"), first_bytes);

    revisions[50] = 2;
    s.night(&revisions, "");
    assert!(s.size_bytes("store/packs") - first_bytes < FILE_BYTES + 1000);
    let before = s.everything("store");
    s.night(&revisions, "");
    assert!(s.everything("store") == before);
}

#[test]
fn chains_are_bounded_and_a_shipment_does_not_grow_with_the_nights() {
    let (s, mut revisions) = (Scratch::new(), [1; 12]);
    s.many_nights(&mut revisions, 70);
    let mut deltas = HashMap::new();
    for event in s.events() {
        for row in event["pack"]["blobs"].as_array().into_iter().flatten() {
            let count = row[1]["delta"].as_str().map_or(0, |base| deltas[base] + 1);
            deltas.insert(row[0].as_str().unwrap().to_owned(), count);
        }
    }
    assert_eq!(deltas.into_values().max(), Some(31));
    let manifest_bytes = |name| s.everything(name)[".catsync/manifest.json"].len();
    assert!(manifest_bytes("box/acme-000070.zip") < manifest_bytes("box/acme-000002.zip") + 20);

    let before = s.everything("store/packs").len();
    s.stored("prune --keep 1").exits(0);
    assert!(s.everything("store/packs").len() < before / 10);
    assert!(s.unpacked("store:acme") == s.content("src"));
    s.assert_sound();
}

#[test]
fn a_large_file_and_an_empty_one_come_back() {
    for flags in ["", "--compact --level 1", "--level 0"] {
        let s = Scratch::new();
        s.put_source(&[1, 1]);
        let large = Vec::from_iter((0..1_500_000_u32).flat_map(u32::to_le_bytes));
        s.write("src/src/m0.c", large);
        s.write("src/src/m1.c", "");
        s.stored(&format!("send src --to acme --outbox box {flags}"))
            .exits(0);
        assert!(s.unpacked("store:acme") == s.content("src"));
    }
}

#[test]
fn prune_clears_what_a_killed_run_left_after_a_day() {
    let s = Scratch::new();
    s.night(&[1], "");
    let id = |digit: &str| digit.repeat(32);
    let old = [
        format!("packs/{}", id("a")),
        format!("outgoing/{}", id("b")),
        "log/000000/.catsync-x.part".into(),
    ];
    let stay = [format!("packs/{}", id("c")), "packs/notes.txt".into()];
    for name in old.iter().chain(&stay) {
        s.write(&format!("store/{name}"), "x");
    }
    for name in old.iter().chain([&stay[1]]) {
        let file = File::options()
            .write(true)
            .open(s.path("store").join(name))
            .unwrap();
        file.set_modified(SystemTime::now() - Duration::from_secs(25 * 3600))
            .unwrap();
    }
    let dry = s.stored("prune --keep 1 --dry-run").exits(0).stdout;
    assert!(dry.contains("0 releases: 3 files"), "{dry}");
    s.stored("prune --keep 1").exits(0);
    let files = s.everything("store");
    assert!(!old.iter().any(|name| files.contains_key(name)));
    assert!(stay.iter().all(|name| files.contains_key(name)));
    s.assert_sound();
}

#[test]
fn a_writer_that_is_alone_clears_temporary_files() {
    let s = Scratch::new();
    s.night(&[1], "");
    s.write("store/outgoing/.catsync-x.part", "x");
    let other_writer = File::open(s.path("store/locks/writers")).unwrap();
    other_writer.lock_shared().unwrap();
    s.night(&[2], "");
    assert_eq!(s.everything("store/outgoing").len(), 1);
    // Wine reports an error here, although it has unlocked.
    assert!(other_writer.unlock().is_ok() || cfg!(windows));
    s.night(&[3], "");
    assert!(s.everything("store/outgoing").is_empty());
}

/// Holds the store against a plain record of what went in.
#[test]
fn random_nights_imports_and_prunes_lose_nothing() {
    let (s, mut random) = (Scratch::new(), fastrand::Rng::with_seed(5));
    let (mut revisions, mut series) = ([1; 8], BTreeMap::<_, Vec<_>>::new());
    for _ in 0..40 {
        for _ in 0..2 {
            revisions[random.usize(..7)] = random.u32(..4);
        }
        let files = s.put_source(&revisions);
        let (name, line) = [
            ("to/a", "send src --to a --outbox box"),
            ("to/b", "send src --to b --outbox box --compact"),
            ("from/a", "import src --from a"),
        ][random.usize(..3)];
        s.stored(line).exits(0);
        let releases = series.entry(name).or_default();
        if releases.last().is_none_or(|(last, _)| *last != revisions) {
            releases.push((revisions, files));
        }
        match random.u8(..8) {
            0 => drop(s.stored("prune --keep 3").exits(0)),
            1 => s.remove("store/index.sqlite"),
            _ => {}
        }
    }
    s.stored("prune --keep 3").exits(0);
    s.assert_sound();
    let pruned = column(&s.stored("log --format json"), "pruned");
    assert_eq!(pruned.iter().filter(|pruned| **pruned == false).count(), 9);
    for (name, releases) in &series {
        for (at, (_, files)) in releases.iter().enumerate().rev().take(3) {
            assert!(s.unpacked(&format!("store:{name}@{}", at + 1)) == *files);
        }
    }
    for object in 0..3 {
        let (mut wanted, mut first) = (Vec::new(), 1);
        for run in series["to/b"].chunk_by(|a, b| a.0[object] == b.0[object]) {
            let (last, revision) = (first + run.len() - 1, run[0].0[object]);
            let last = (last < series["to/b"].len()).then_some(last);
            wanted.extend((revision > 0).then(|| json!([first, last, revision.to_string()])));
            first += run.len();
        }
        let log = s
            .stored(&format!("log b --object m{object} --format json"))
            .json();
        let states = log["objects"].as_array().unwrap().iter();
        let states = states.map(|state| json!([state["first"], state["last"], state["version"]]));
        assert_eq!(Vec::from_iter(states), wanted);
    }
}

#[test]
fn a_repeated_import_obeys_allow_and_deny() {
    let s = Scratch::new();
    s.put_source(&[1]);
    s.write("src/notes.txt", "not listed");
    let import = |flags| s.stored(&format!("import src --from acme {flags}"));
    for _ in 0..2 {
        assert_eq!(import("--allow unlisted-file").exits(0).stderr, "");
        import("").exits(0).says(&["[unlisted-file]"]);
        import("--deny unlisted-file").exits(2);
        import("--strict").exits(2);
    }
    assert_eq!(column(&s.stored("log --format json"), "number"), [1]);
}
