//! Shipping a folder as a scan would leave it.

use std::fs;

use catsync::{Code, Cut, PackOptions, SendOptions, SetOptions};

use super::{assert_refused, files, scan};
use crate::common::{Files, Scratch, module};

fn pack(s: &Scratch, source: &str, options: &PackOptions) -> Result<Files, catsync::Error> {
    catsync::pack(s.path(source), None, s.path("out.zip"), options)?;
    Ok(s.content("out.zip"))
}

fn scanning() -> PackOptions {
    PackOptions::default().scan(true)
}

#[test]
fn nothing_is_packed_or_sent_without_a_catalog_unless_a_scan_is_asked_for() {
    let s = Scratch::new();
    s.write("plain/a.c", "a");
    s.zip("plain.zip", &s.content("plain"));
    s.release("release", &[module("a", "1")]);
    for source in ["plain", "plain.zip"] {
        assert_refused(pack(&s, source, &PackOptions::default()), Code::NO_CATALOG);
        let as_reference = catsync::pack(
            s.path("release"),
            Some(&s.path(source)),
            s.path("out.zip"),
            &Default::default(),
        );
        assert_refused(as_reference, Code::NO_CATALOG);
        let options = SendOptions::default().store(s.path("store"));
        let sent = catsync::send(
            s.path(source),
            &"acme".parse().unwrap(),
            &s.path("box").into(),
            &options,
        );
        assert_refused(sent, Code::NO_CATALOG);
        assert!(
            pack(&s, source, &scanning())
                .unwrap()
                .keys()
                .eq(["a.c", "catalog.xml"])
        );
    }
    assert!(pack(&s, "plain/a.c", &scanning()).is_err());
    s.line("pack plain -o out.zip").exits(2).says(&["--scan"]);
}

#[test]
fn a_folder_with_a_catalog_is_packed_as_a_scan_would_leave_it() {
    let s = Scratch::new();
    s.write_all(
        "kit",
        &files(&[("a.c", "1"), ("x/gone.c", "g"), ("x/moved.c", "m")]),
    );
    scan(&s, "kit");
    fs::remove_dir_all(s.path("kit/x")).unwrap();
    s.write_all(
        "kit",
        &files(&[("a.c", "2"), ("y/moved.c", "m"), ("new.c", "n")]),
    );
    let before = s.everything("kit");
    pack(&s, "kit", &scanning()).unwrap();
    assert_eq!(s.everything("kit"), before);
    catsync::apply(s.path("out.zip"), s.path("site"), &Default::default()).unwrap();
    scan(&s, "kit");
    assert_eq!(s.content("site"), s.content("kit"));
}

#[test]
fn a_delta_fits_the_container_of_the_same_plain_folder() {
    let s = Scratch::new();
    s.write_all(
        "old",
        &files(&[("a.c", "1"), ("x/same.c", "s"), ("x/old name", "moved")]),
    );
    s.write_all(
        "new",
        &files(&[
            ("a.c", "2"),
            ("x/same.c", "s"),
            ("y/new name", "moved"),
            ("y/a.c", "3"),
        ]),
    );
    s.line("pack old --scan -o full.zip").exits(0);
    for reference in ["old", "full.zip", "site"] {
        let _ = fs::remove_dir_all(s.path("site"));
        s.line("apply full.zip site").exits(0);
        s.line(&format!("pack new --scan -r {reference} -o delta.zip"))
            .exits(0);
        assert_eq!(s.names("delta.zip"), ["a.c", "catalog.xml", "y/a.c"]);
        s.line("apply delta.zip site").exits(0);
        s.line("diff site new --exit-code").exits(0);
        s.line("check site --strict").exits(0);
    }
}

#[test]
fn a_scan_refuses_what_may_be_a_missing_mount() {
    let s = Scratch::new();
    s.write("litter/.DS_Store", "x");
    s.write("marker/.mounted", "");
    s.write("emptied/a.c", "a");
    scan(&s, "emptied");
    fs::remove_file(s.path("emptied/a.c")).unwrap();
    for source in ["litter", "marker", "emptied"] {
        assert_refused(pack(&s, source, &scanning()), Code::EMPTY_RELEASE);
    }
    assert!(pack(&s, "absent", &scanning().allow([Code::EMPTY_RELEASE])).is_err());
    assert!(!s.path("out.zip").exists());
    pack(&s, "litter", &scanning().allow([Code::EMPTY_RELEASE])).unwrap();
}

#[test]
fn a_lost_catalog_does_not_turn_a_cut_by_owner_into_the_whole_folder() {
    let s = Scratch::new();
    s.write("plain/a.c", "a");
    let variant: catsync::Variant = "engine=diesel".parse().unwrap();
    let whole = Cut::default;
    for cut in [
        whole().owners(["Acme"]),
        whole().views(["customer"]),
        whole().variants([variant]),
    ] {
        assert_refused(pack(&s, "plain", &scanning().cut(cut)), Code::CANNOT_CUT);
    }
}

#[test]
fn a_file_at_the_catalog_s_path_is_not_lost() {
    let s = Scratch::new();
    s.write("plain/Catalog.xml", "<books/>");
    assert_refused(pack(&s, "plain", &scanning()), Code::NO_CATALOG);
    let packed = pack(&s, "plain", &scanning().catalog("kit.xml")).unwrap();
    assert!(packed.keys().eq(["Catalog.xml", "kit.xml"]));
}

#[test]
fn the_signing_key_does_not_travel_with_the_folder_that_it_lies_in() {
    let s = Scratch::new();
    s.write("plain/a.c", "a");
    s.key("plain/key");
    assert_refused(
        pack(&s, "plain", &scanning().sign(s.path("plain/key"))),
        Code::BOX_IN_SOURCE,
    );
}

#[test]
fn one_plain_folder_serves_partners_night_after_night() {
    let s = Scratch::new();
    let job = |name: &str| {
        format!(
            "[send.{name}]\nsource = 'kit'\noutbox = 'box'\nscan = true\npath = ['/common/', '/{name}/']\n"
        )
    };
    let unscanned = "[send.strict]\nsource = 'kit'\noutbox = 'box'\n";
    s.write("catsync.toml", job("alpha") + &job("bravo") + unscanned);
    let shipments = || {
        Vec::from_iter(
            s.names("box")
                .into_iter()
                .filter(|name| name.ends_with(".zip")),
        )
    };

    s.write_all(
        "kit",
        &files(&[("common/c", "c"), ("alpha/offer", "a"), ("bravo/b", "b")]),
    );
    s.line("run").exits(2).says(&["[strict]", "no-catalog"]);
    // A namesake in another partner's folder changes nothing for this one.
    s.write("kit/bravo/offer", "new");
    s.line("run alpha bravo").exits(0);
    let sent = ["alpha-000001.zip", "bravo-000001.zip", "bravo-000002.zip"];
    assert_eq!(shipments(), sent);
    s.line("receive box site --as bravo").exits(0);
    assert_eq!(
        s.names("site"),
        ["bravo/b", "bravo/offer", "catalog.xml", "common/c"]
    );
    assert!(!s.path("kit/catalog.xml").exists() && !s.path("kit/.catsync").exists());

    fs::remove_dir_all(s.path("kit")).unwrap();
    s.line("run alpha bravo").exits(2);
    fs::create_dir(s.path("kit")).unwrap();
    s.line("run alpha bravo").exits(2).says(&["empty-release"]);
    assert_eq!(shipments(), sent);
}
