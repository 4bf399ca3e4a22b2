//! Imports, stored releases as sources, pruning, and a store that is damaged or busy.

use std::fs::{self, File};

use serde_json::json;

use crate::common::Scratch;
use crate::exchange::shipment;

#[test]
fn a_stored_release_is_a_source() {
    let s = Scratch::new();
    s.ship("pump:1 valve:1");
    let first = s.content("src");
    s.ship("pump:2");
    s.ship("pump:2 valve:1");
    assert_eq!(
        s.changes("store:acme@1", "store:acme@2", &[]),
        "pump=CHANGED valve=UNUSED"
    );
    assert_eq!(s.changes("store:acme@2", "store:acme", &[]), "valve=REUSED");
    assert_eq!(s.logged("summary")[2]["REUSED"], 1);
    s.line("pack store:acme@1 -o old.zip").exits(0);
    s.line("apply old.zip old").exits(0);
    s.line("check store:acme@1").exits(0);
    s.line("copy store:acme@1 flat --log copy.log").exits(0);
    assert_eq!(s.bytes("flat/pump.c"), first["src/pump.c"]);
    assert_eq!(s.content("old"), first);
    s.source("pump:2");
    assert_eq!(
        s.changes("src", "old", &["--history", "store:acme@1"]),
        "pump=CHANGED valve=REUSED"
    );
    s.line("diff store:acme@9 src")
        .exits(2)
        .says(&["store:acme@9", "no such release"]);
    s.line("diff store:acme src --store nowhere")
        .exits(2)
        .says(&["there is no store"]);
}

#[test]
fn an_import_keeps_revisions_and_private_values() {
    let s = Scratch::new();
    for (revision, private) in [
        (1, "k-17"),
        (1, " k-18 '; --"),
        (1, " k-18 '; --"),
        (2, "k-19"),
    ] {
        s.write("in/a.c", format!("{revision}"));
        s.write(
            "in/catalog.xml",
            format!(
                r#"<CATALOG><ABLOCK NAME="pump" CLASS="module"><METADATA><OWNER>Plant</OWNER><REVISIONS>
                <REVISION DATE="2024-05-01"><CRI COMPANY="acme" REV="{revision}" PRIVATE="{private}"/></REVISION>
                </REVISIONS></METADATA><FILE>a.c</FILE></ABLOCK></CATALOG>"#
            ),
        );
        s.line("import in --from acme").exits(0);
    }
    let log = s.line("log --object pump --format json").exits(0).json();
    let states = log["objects"].as_array().unwrap().iter();
    let states: Vec<_> = states
        .map(|state| {
            json!([
                state["first"],
                state["last"],
                state["version"],
                state["revisions"][0]["private"]
            ])
        })
        .collect();
    assert_eq!(
        states,
        [
            json!([1, 1, "1", "k-17"]),
            json!([2, 2, "1", " k-18 '; --"]),
            json!([3, null, "2", "k-19"])
        ]
    );
    assert!(
        s.line("log --object pump")
            .exits(0)
            .stdout
            .contains("PRIVATE=k-19")
    );
    assert_eq!(
        s.changes("store:acme@1", "store:from/acme@3", &[]),
        "pump=CHANGED"
    );
    s.line("log --object valve").exits(2).says(&["valve"]);
}

#[test]
fn an_incremental_container_is_imported_on_top_of_the_one_before() {
    let s = Scratch::new();
    s.ship("pump:1 valve:1");
    s.ship("pump:2 valve:1");
    let import = |number| {
        s.line(&format!(
            "import {} --from maker --store theirs",
            shipment(number)
        ))
    };
    import(2).exits(2).says(&["only the hash of src/valve.c"]);
    import(1).exits(0);
    import(2).exits(0);
    s.line("pack store:maker --store theirs -o whole.zip")
        .exits(0);
    s.line("apply whole.zip whole").exits(0);
    assert_eq!(s.content("whole"), s.content("src"));
}

#[test]
fn a_version_that_returns_with_other_bytes_gets_one_warning() {
    let s = Scratch::new();
    s.ship("pump:1");
    s.ship("pump:2");
    s.source("pump:1");
    s.write("src/src/pump.c", "other bytes");
    s.line("send src --to acme --outbox box --strict")
        .exits(2)
        .says(&["[reissued-version]"]);
    s.send("")
        .says(&["version 1 of part \"pump\" went to acme in shipment 1"]);
    s.source("pump:1 valve:1");
    s.write("src/src/pump.c", "other bytes");
    assert_eq!(s.send("").stderr, "");
}

#[test]
fn prune_spares_what_the_partner_may_hold() {
    let s = Scratch::new();
    for revision in 1..=4 {
        s.ship(&format!("pump:{revision} valve:1"));
        if revision == 2 {
            s.catch_up("");
        }
    }
    s.take(&shipment(3));
    s.receive("").exits(3);
    s.line("status").exits(0);
    let before = s.everything(".data/catsync");
    let dry = s.line("prune --keep 1 --dry-run").exits(0).stdout;
    assert!(s.everything(".data/catsync") == before);
    let real = s.line("prune --keep 1").exits(0).stdout;
    assert_eq!(dry.replace("Dry run: would prune", "Pruned"), real);
    assert!(real.starts_with("Pruned 1 release: ") && !real.contains(" 0 files"));
    assert_eq!(s.logged("pruned"), [true, false, false, false]);
    s.line("diff store:acme@1 src").exits(2).says(&["pruned"]);
    assert_eq!(s.send("--compact").stderr, "");
    assert_eq!(s.logged("base")[4], 2);
    s.catch_up("");
}

#[test]
fn a_damaged_store_costs_size_but_stops_no_shipment() {
    let s = Scratch::new();
    s.ship("pump:1");
    fs::remove_dir_all(s.path(".data/catsync/packs")).unwrap();
    s.source("pump:2");
    s.send("--compact").says(&["[store-damaged]"]);
    s.catch_up("");
}

#[test]
fn a_busy_partner_blocks_only_itself() {
    let s = Scratch::new();
    s.ship("pump:1");
    let lock = File::open(s.path(".data/catsync/locks/acme.sent")).unwrap();
    lock.lock().unwrap();
    s.line("send src --to ACME --outbox box").exits(5);
    s.line("prune --keep 1").exits(0);
    s.line("send src --to other --outbox box").exits(0);
}

#[test]
fn a_store_that_is_newer_or_no_database_is_refused() {
    let s = Scratch::new();
    s.ship("pump:1");
    s.write(".data/catsync/store.json", r#"{"format":3}"#);
    s.line("status").exits(2).says(&["format 3", "upgrade"]);
    s.write("bad/store.sqlite", "x".repeat(4096));
    s.line("log --store bad")
        .exits(2)
        .says(&["store.sqlite", "not a database"]);
}

#[test]
#[cfg(unix)] // Windows allows no colon in a name.
fn a_store_may_have_a_name_that_looks_like_a_uri() {
    let s = Scratch::new();
    s.source("pump:1");
    fs::create_dir(s.path("file:x?mode=memory")).unwrap();
    s.send("--store file:x?mode=memory");
    assert_eq!(
        s.changes("store:acme", "src", &["--store", "file:x?mode=memory"]),
        ""
    );
}

#[test]
fn keeping_nothing_is_refused_with_the_remedy() {
    Scratch::new()
        .line("prune --keep 0")
        .exits(2)
        .says(&["--keep 1"]);
}
