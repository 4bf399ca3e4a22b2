//! Every file of a store, damaged in every way.

use crate::common::{Files, Scratch};
use crate::store::column;

const SECOND: [u32; 6] = [2, 1, 1, 1, 1, 0];
const THIRD: [u32; 6] = [3, 2, 2, 1, 1, 0];

/// `None` deletes the file.
type Harm = fn(&[u8]) -> Option<Vec<u8>>;

const HARMS: [Harm; 3] = [
    |_| None,
    |bytes| Some(bytes[..bytes.len() / 2].into()),
    |bytes| {
        let mut bytes = bytes.to_vec();
        let at = bytes.len() * 2 / 5;
        bytes[at] ^= 0x55;
        Some(bytes)
    },
];

/// Everything in the scratch folder after two nights.
fn two_nights() -> Files {
    let s = Scratch::new();
    s.night(&[1; 6], "");
    s.night(&SECOND, "");
    s.everything("")
}

/// Runs `test` for each harm to each file whose name begins with `start`.
fn each_harm(start: &str, test: impl Fn(&Scratch, &str)) {
    let files = two_nights();
    let victims = Vec::from_iter(files.iter().filter(|(name, _)| name.starts_with(start)));
    assert!(!victims.is_empty());
    for (name, bytes) in victims {
        for harm in HARMS {
            let s = Scratch::new();
            s.write_all(".", &files);
            s.remove(name);
            harm(bytes).inspect(|bytes| s.write(name, bytes));
            test(&s, name);
        }
    }
}

#[test]
fn a_damaged_pack_stops_no_shipment() {
    each_harm("store/packs/", |s, _| {
        for flags in ["--dry-run", "--dry-run --format json", "--compact"] {
            s.night(&THIRD, flags);
        }
        s.assert_arrives();
    });
}

#[test]
fn a_damaged_pack_lets_no_empty_release_through() {
    each_harm("store/packs/", |s, _| {
        s.put_source(&[]);
        for flag in ["", "--full"] {
            s.stored(&format!("send src --to acme --outbox box {flag}"))
                .exits(2)
                .says(&["[empty-release]"]);
        }
        assert_eq!(s.names("box").len(), 2);
    });
}

#[test]
fn a_brake_that_has_nothing_to_count_from_says_so() {
    for flag in ["", "--full"] {
        let s = Scratch::new();
        s.night(&[1; 6], "");
        s.line("receive box site").exits(0);
        s.remove("store/packs");
        s.night(&[1], &format!("--max-removed 1 {flag}"))
            .says(&["acme: ", "is not checked [not-stored]"]);
        s.line("receive box site --max-removed 1")
            .exits(2)
            .says(&["[too-much-removed]"]);
    }
}

#[test]
fn check_names_a_damaged_pack_and_the_next_shipment_heals_it() {
    each_harm("store/packs/", |s, name| {
        let report = s
            .stored("check store: --strict --format json")
            .exits(1)
            .json();
        let [finding] = &report["findings"].as_array().unwrap()[..] else {
            panic!("{report}")
        };
        assert_eq!(finding["file"].as_str().unwrap().replace('\\', "/"), name);
        assert!(finding["message"].as_str().unwrap().contains("store:acme@"));
        s.night(&THIRD, "");
        assert!(s.unpacked("store:acme@3") == s.content("src"));
        s.stored("prune --keep 1").exits(0);
        s.stored("check store:").exits(0);
    });
}

#[test]
fn check_says_exactly_what_is_affected_and_an_import_puts_it_back() {
    let s = Scratch::new();
    s.night(&[1, 1], "");
    let before = s.everything("store/packs");
    s.night(&[1, 2], "");
    s.night(&[2, 2], "");
    s.night(&[2, 3], "");
    let wanted = blake3::hash(&crate::store::objects(&[1, 2])[1].files[0].1).to_hex();
    let events = s.events();
    let event = events
        .iter()
        .find(|event| event["pack"]["blobs"][0][0] == *wanted);
    let pack = event.unwrap()["pack"]["id"].as_str().unwrap();
    assert!(!before.contains_key(pack));
    s.write(&format!("store/packs/{pack}"), "rotten");
    let report = s.stored("check store:").exits(1).stdout;
    assert!(
        report.contains("affects store:acme@2, store:acme@3 (src/m1.c)"),
        "{report}"
    );
    s.stored("pack store:acme@2 -o out.zip")
        .exits(2)
        .says(&["src/m1.c"]);

    let files = s.put_source(&[1, 2]);
    s.stored("import src --from spare").exits(0);
    assert!(s.unpacked("store:acme@2") == files);
    s.stored("prune --keep 9").exits(0);
    s.assert_sound();
}

#[test]
fn a_pack_that_is_restored_counts_again() {
    let s = Scratch::new();
    s.night(&[1, 1], "");
    let packs = s.everything("store/packs");
    s.remove("store/packs");
    s.stored("check store:").exits(1);
    s.stored("prune --keep 1")
        .exits(2)
        .says(&["[store-damaged]"]);
    s.write_all("store/packs", &packs);
    s.assert_sound();
    assert!(s.unpacked("store:acme") == s.content("src"));
}

#[test]
fn the_databases_can_be_deleted_or_damaged() {
    for name in ["store/index.sqlite", "store/store.sqlite"] {
        each_harm(name, |s, _| {
            s.night(&THIRD, "--compact");
            assert_eq!(column(&s.stored("log --format json"), "base")[2], 2);
            s.assert_arrives();
            s.assert_sound();
        });
    }
}

#[test]
fn a_damaged_record_is_never_passed_over_in_silence() {
    // The record of the second shipment.
    each_harm("store/log/000000/000000004", |s, name| {
        s.remove("store/index.sqlite");
        assert!(
            s.stored("check store:")
                .exits(1)
                .stdout
                .contains("000000004.json.zst")
        );
        s.stored("send src --to acme --outbox box")
            .exits(2)
            .says(&["000000004.json.zst", "`lost`"]);
        s.write(name, "lost\r\n");
        s.night(&THIRD, "");
        s.assert_arrives();
        s.stored("check store:").exits(0);
    });
}

#[test]
fn a_bundle_stands_in_for_a_record_and_is_not_needed_itself() {
    let s = Scratch::new();
    s.many_nights(&mut [1; 3], 9);
    let (files, log) = (s.everything("store"), s.stored("log").exits(0).stdout);
    for name in [
        "log/000000/000000004.json.zst",
        "bundles/000000001-000000016.json.zst",
    ] {
        s.write_all("store", &files);
        assert!(files.contains_key(name));
        s.write(&format!("store/{name}"), "rotten");
        s.remove("store/index.sqlite");
        assert_eq!(s.stored("log").exits(0).stdout, log);
        assert!(
            s.stored("check store:")
                .exits(0)
                .stdout
                .contains("0 errors, 1 warning")
        );
    }
}

#[test]
fn an_index_that_is_ahead_of_a_restored_store_is_not_believed() {
    let s = Scratch::new();
    s.night(&[1, 1], "");
    let mut backup = s.everything("store");
    s.night(&[2, 1], "");
    backup.insert(
        "index.sqlite".into(),
        s.everything("store")["index.sqlite"].clone(),
    );
    s.remove("store");
    s.write_all("store", &backup);
    s.night(&[2, 2], "");
    assert_eq!(
        column(&s.stored("log --format json"), "reason"),
        ["first", "other-sender"]
    );
    s.assert_arrives();
    s.assert_sound();
}

#[test]
fn a_newer_record_is_refused() {
    let s = Scratch::new();
    s.night(&[1], "");
    let record = zstd::encode_all(&br#"{"format":4,"shape":"unknown"}"#[..], 1).unwrap();
    let next = s.everything("store/log").len() + 1;
    s.write(&format!("store/log/000000/{next:09}.json.zst"), record);
    s.stored("status").exits(2).says(&["format 4", "upgrade"]);
}
