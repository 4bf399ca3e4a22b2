//! What a sender or a receiver refuses or warns of, because it is probably a mistake.

use std::fs;

use crate::common::{Files, Scratch};
use crate::exchange::{RECEIPT, shipment};

const SEND: &str = "send src --to acme --outbox box";

fn started() -> Scratch {
    let s = Scratch::new();
    s.ship("a:1 b:1");
    s.catch_up("");
    s
}

/// Makes the source the modules `a` and `b`, and these lines behind them.
fn source_with(s: &Scratch, revision: u32, lines: &str) {
    s.source(&format!("a:{revision} b:1"));
    let text = s
        .read("src/catalog.xml")
        .replace("</CATALOG>", &format!("{lines}</CATALOG>"));
    s.write("src/catalog.xml", text);
}

#[test]
fn a_release_without_content_is_refused_until_it_is_allowed() {
    for emptied in [true, false] {
        let s = started();
        if emptied {
            for name in ["a", "b"] {
                s.write(&format!("src/src/{name}.c"), "");
            }
        } else {
            s.release("src", &[]);
        }
        for flags in ["", "--full", "--dry-run"] {
            s.line(&format!("{SEND} {flags}"))
                .exits(2)
                .says(&["[empty-release]", "--allow"]);
        }
        assert_eq!(s.listing("box").len(), 1);
        s.send("--allow empty-release");
        assert_eq!(s.listing("box").len(), 2);
    }
}

#[test]
fn keys_that_are_forgotten_stop_a_shipment() {
    let s = Scratch::new();
    s.key("k");
    s.source("a:1");
    s.send("--sign k --encrypt-to k.pub");
    // With nothing to send, nothing is at stake.
    s.send("");
    s.source("a:2");
    for (flags, what) in [
        ("", "signed and encrypted"),
        ("--sign k", "was encrypted"),
        ("--encrypt-to k.pub", "was signed"),
    ] {
        s.line(&format!("{SEND} {flags}"))
            .exits(2)
            .says(&["[protection-dropped]", what]);
    }
    s.send("--allow protection-dropped");
    s.ship("a:3");
}

#[test]
fn the_guards_hold_although_the_store_lacks_the_last_shipment() {
    for is_restored in [false, true] {
        let s = Scratch::new();
        s.key("k");
        s.ship("a:1");
        let backup = s.everything(".data");
        s.source("a:2 b:1 c:1");
        s.send("--encrypt-to k.pub");
        s.catch_up("--identity k");
        fs::remove_dir_all(s.path(".data")).unwrap();
        if is_restored {
            s.write_all(".data", &backup);
        }
        s.source("a:3");
        s.line(SEND)
            .exits(2)
            .says(&["shipment 2 was encrypted", "[protection-dropped]"]);
        // From here on, only the receipt tells of the shipments.
        s.take("box/acme-000001.zip");
        s.take("box/acme-000002.zip.age");
        s.line(&format!(
            "{SEND} --encrypt-to k.pub --max-removed 1 --deny not-stored"
        ))
        .exits(2)
        .says(&["limit on removed files", "[not-stored]"]);
        s.release("empty", &[]);
        s.line("send empty --to acme --outbox box --encrypt-to k.pub")
            .exits(2)
            .says(&["[empty-release]"]);
        s.send("--encrypt-to k.pub --max-removed 1");
        s.catch_up("--identity k");
    }
}

#[test]
fn a_file_in_the_box_lifts_no_guard() {
    let s = Scratch::new();
    s.key("k");
    s.source("a:1");
    s.send("--encrypt-to k.pub");
    s.write(&shipment(2), "");
    s.line(SEND).exits(2).says(&["[protection-dropped]"]);
}

#[test]
fn the_receipt_guards_a_partner_whose_only_entry_is_lost() {
    let s = Scratch::new();
    s.key("k");
    s.source("a:1");
    s.send("--sign k");
    s.catch_up("--delete");
    s.take(".data/catsync/index.sqlite");
    for (name, record) in s.everything(".data/catsync/log") {
        let text = String::from_utf8(zstd::decode_all(&record[..]).unwrap()).unwrap();
        if text.contains(r#""entry""#) {
            s.take(&format!(".data/catsync/log/{name}"));
            s.write(&format!(".data/catsync/log/{name}"), "lost");
        }
    }
    s.line(SEND)
        .exits(2)
        .says(&["shipment 1 was signed", "[protection-dropped]"]);
}

#[test]
#[cfg(unix)] // It needs a link.
fn a_shipment_that_a_later_run_finishes_lifts_its_guard() {
    let s = Scratch::new();
    s.key("k");
    s.source("a:1");
    s.send("--sign k");
    s.source("a:2");
    // The box can be listed, and cannot be made.
    std::os::unix::fs::symlink("nowhere/box", s.path("broken")).unwrap();
    s.line("send src --to acme --outbox broken --allow protection-dropped")
        .exits(2);
    assert_eq!(s.logged("pending"), [false, true]);
    s.ship("a:3");
    s.catch_up("");
}

#[test]
fn a_full_shipment_is_counted_from_what_the_receipt_names() {
    let s = started();
    s.ship("a:1");
    s.catch_up("");
    s.line("rollback site").exits(0);
    s.receive("").exits(0);
    s.source("a:2");
    for flag in ["", "--full"] {
        s.line(&format!("{SEND} --max-removed 0 {flag}"))
            .exits(2)
            .says(&["src/b.c", "[too-much-removed]"]);
    }
}

#[test]
fn a_shipment_that_never_went_out_lifts_no_guard() {
    let s = Scratch::new();
    s.key("k");
    s.source("a:1");
    s.send("--sign k");
    s.source("a:2");
    fs::create_dir(s.path(&shipment(2))).unwrap();
    s.line(&format!("{SEND} --allow protection-dropped"))
        .exits(2)
        .says(&["[number-taken]"]);
    fs::remove_dir(s.path(&shipment(2))).unwrap();
    s.line(SEND).exits(2).says(&["[protection-dropped]"]);
}

#[test]
fn an_outbox_that_is_gone_is_not_made_again() {
    let s = started();
    fs::rename(s.path("box"), s.path("unmounted")).unwrap();
    s.send("").says(&["warning", "[outbox-gone]"]);
    s.source("a:2 b:1");
    for place in [
        "acme --outbox box",
        "acme --outbox box/",
        "acme --outbox src/../box",
        "new --outbox box",
    ] {
        s.line(&format!("send src --to {place}"))
            .exits(2)
            .says(&["the outbox of acme", "[outbox-gone]"]);
    }
    assert!(!s.path("box").exists());
    s.line("send src --to acme --outbox other").exits(0);
    fs::remove_dir_all(s.path("other")).unwrap();
    s.line("send src --to acme --outbox other --full --allow outbox-gone")
        .exits(0);
}

#[test]
#[ignore = "needs unshare"]
fn an_empty_mount_point_is_no_outbox() {
    let s = Scratch::new();
    s.source("a:1");
    for name in ["box", "share"] {
        fs::create_dir(s.path(name)).unwrap();
    }
    let other = "send src --to other --outbox box";
    let script = format!("mount --bind share box && \"$0\" {other} && exec \"$0\" {SEND}");
    crate::common::Run::of(&mut s.program(
        "unshare",
        &["-rm", "sh", "-c", &script, crate::common::BINARY],
    ))
    .exits(0);
    s.source("a:2");
    s.line(SEND)
        .exits(2)
        .says(&["nothing is mounted", "[outbox-gone]"]);
    // Once is enough, although the other partner has not been served since.
    s.send("--allow outbox-gone");
    s.ship("a:3");
}

#[test]
fn no_box_or_store_travels_inside_a_release() {
    let s = Scratch::new();
    s.source("a:1");
    s.line("send src --to rival --outbox src/out").exits(0);
    s.line("send src --to rival --outbox src/out --unlisted include")
        .exits(2)
        .says(&["[box-in-source]"]);
    s.line(&format!("{SEND} --unlisted include"))
        .exits(2)
        .says(&["[box-in-source]", "rival-000001.zip"]);
    s.write("src/.catsyncignore", "out/\n");
    s.send("--unlisted include");
    s.send("--store src/store --full");
    for command in [SEND, "pack src -o out.zip"] {
        s.line(&format!("{command} --store src/store --unlisted include"))
            .exits(2)
            .says(&["the store", "[box-in-source]"]);
    }
    s.line(&format!("{SEND} --allow box-in-source"))
        .exits(2)
        .says(&["cannot be allowed"]);
}

const SECRET: &str =
    "<ABLOCK NAME='secret' REV='1'><METADATA><OWNER>Rival</OWNER></METADATA></ABLOCK>";

#[test]
fn another_owners_name_does_not_travel_as_a_tombstone_or_a_retired_name() {
    let s = Scratch::new();
    let guarded = format!("{SEND} --allow-owner Supplier");
    source_with(&s, 1, SECRET);
    s.send("");
    s.line("pack src -o first.zip").exits(0);
    source_with(&s, 2, "");
    s.line(&guarded)
        .exits(2)
        .says(&["secret", "Rival", "--full"]);
    s.send("");
    s.line("pack src -r first.zip -o second.zip").exits(0);
    source_with(&s, 3, "");
    s.line(&guarded)
        .exits(2)
        .says(&["secret", "[foreign-owner]"]);
    s.line("pack src -r second.zip -o third.zip --allow-owner Supplier")
        .exits(2)
        .says(&["secret"]);
    s.line(&format!("{guarded} --full")).exits(0);
    source_with(&s, 4, "");
    s.line(&guarded).exits(0);
    assert!(
        s.shows(&shipment(2), "secret")
            && !s.shows(&shipment(3), "secret")
            && !s.shows(&shipment(4), "secret")
    );
    s.write("src/prices.txt", "1");
    s.line(&format!("{guarded} --unlisted include"))
        .exits(0)
        .says(&["prices.txt", "[unowned-files]"]);
}

#[test]
fn a_second_product_under_one_name_is_pointed_out() {
    let s = started();
    assert_eq!(s.ship("b:2 c:1").stderr, "");
    s.source("x:1");
    s.line(&format!("{SEND} --deny nothing-in-common")).exits(2);
    s.send("").says(&["[nothing-in-common]", "--to"]);
}

#[test]
fn a_strangers_file_is_never_deleted_and_takes_no_number() {
    let s = Scratch::new();
    s.key("k");
    let receive = "--delete --trust k.pub";
    let minutes = Files::from([("minutes.txt".into(), b"x".to_vec())]);
    s.write("box/acme-20261220.zip", "no archive");
    s.write("box/acme-261221.zip.age", "age-encryption.org/v1\n");
    for path in [
        "box/acme-20261219.zip",
        "box/report-20261219.zip",
        &shipment(2),
    ] {
        s.zip(path, &minutes);
    }
    let strangers = s.listing("box");
    for modules in ["a:1", "a:2", "a:3"] {
        s.source(modules);
        s.send("--sign k")
            .says(&["acme-20261219.zip", "[passed-over]"]);
        s.catch_up(receive)
            .says(&["acme-20261220.zip", "[passed-over]"]);
        assert_eq!(s.listing("box"), strangers);
    }
    // Only the name that was really needed is passed by.
    assert_eq!(s.logged("number"), [1, 3, 4]);
    assert_eq!(s.receipt()["seen"], 4);
}

#[test]
fn shipments_that_are_passed_over_are_named() {
    let s = Scratch::new();
    s.ship("a:1");
    s.receive("--as amce")
        .exits(0)
        .says(&["acme-000001.zip", "--as"]);
    let bytes = s.take(&shipment(1));
    for name in [
        "ACME-000001.ZIP.20261219013000",
        "acme-000001 (1).zip",
        "ACME_000001.ZIP",
        "in_acme-000001.dat",
    ] {
        s.write(&format!("box/{name}"), &bytes);
        s.receive("--as acme")
            .exits(0)
            .says(&[name, "[passed-over]"]);
        s.receive("--deny passed-over").exits(2);
        s.take(&format!("box/{name}"));
    }
    s.write("box/acme-000001.zip.part", &bytes);
    assert_eq!(s.receive("--as acme").exits(0).stderr, "");
}

#[test]
fn a_receipt_counts_although_its_clock_was_set_back() {
    let s = started();
    s.line("status").exits(0);
    s.take("site/src/b.c");
    s.receive("").exits(3);
    let mut receipt = s.receipt();
    receipt["written"] = "2020-01-01T00:00:00Z".into();
    s.write(RECEIPT, receipt.to_string());
    s.send("");
    s.catch_up("");
}

#[test]
fn members_have_the_date_of_their_shipment() {
    let s = started();
    let year = |path: &str| {
        let mut archive = zip::ZipArchive::new(fs::File::open(s.path(path)).unwrap()).unwrap();
        archive
            .by_name("src/a.c")
            .unwrap()
            .last_modified()
            .unwrap()
            .year()
    };
    let pack = |epoch| {
        crate::common::Run::of(
            s.program(crate::common::BINARY, &["pack", "src", "-o", "a.zip"])
                .env("SOURCE_DATE_EPOCH", epoch),
        )
    };
    assert_eq!(
        s.logged("time")[0].as_str().unwrap()[..4],
        year(&shipment(1)).to_string()
    );
    for (epoch, expected) in [("1000000000", 2001), ("0", 1980), ("", 1980)] {
        pack(epoch).exits(0);
        assert_eq!(year("a.zip"), expected);
    }
    pack("yesterday").exits(2).says(&["SOURCE_DATE_EPOCH"]);
}

#[test]
fn terse_prints_warnings_and_no_results() {
    let s = started();
    s.write("src/forgotten.c", "x");
    let terse = s.send("--terse").says(&["[unlisted-file]"]);
    assert_eq!(terse.stdout, "");
    for flags in [
        "--quiet",
        "--terse --allow unlisted-file",
        "--terse --strict --allow unlisted-file",
    ] {
        assert_eq!(s.send(flags).stderr, "");
    }
    s.line(&format!("{SEND} --deny unlisted-file")).exits(2);
    s.line(&format!("{SEND} --allow unlisted-files"))
        .exits(2)
        .says(&["did you mean unlisted-file?"]);
    s.take("src/src/a.c");
    s.line(&format!("{SEND} --allow missing-file"))
        .exits(2)
        .says(&["[missing-file]"]);
}

#[test]
#[ignore = "needs strace"]
fn a_box_needs_neither_hard_links_nor_a_listing() {
    let s = Scratch::new();
    let under = |faults: &[&str], line: &str| {
        let faults = faults.iter().flat_map(|fault| ["-e", fault]);
        let args = ["-f", "-qq", "-o", "trace"]
            .into_iter()
            .chain(faults)
            .chain([crate::common::BINARY])
            .chain(line.split(' '));
        crate::common::Run::of(&mut s.program("strace", &Vec::from_iter(args))).exits(0)
    };
    let no_links = [
        "inject=renameat2:error=EINVAL",
        "inject=link,linkat:error=EPERM",
    ];
    for modules in ["a:1", "a:2"] {
        s.source(modules);
        under(&no_links, SEND);
        under(&no_links, "receive box site --publish current");
    }
    assert_eq!(s.content("current/"), s.content("src"));
    under(&no_links, "rollback site");
    under(&no_links, "copy src flat");
    assert_eq!(s.names("flat"), ["a.c"]);
}

#[test]
fn the_next_send_clears_what_a_killed_one_left() {
    let s = started();
    let part = |name: &str| {
        format!(
            "box/.catsync-{}-x1y2z3.part",
            &blake3::hash(name.as_bytes()).to_hex()[..8]
        )
    };
    let [own, others] = ["acme-000002.zip", "rival-000002.zip"].map(part);
    for path in [&own, &others] {
        s.write(path, "half");
    }
    s.ship("a:2 b:1");
    assert!(!s.path(&own).exists() && s.path(&others).exists());
}

#[test]
fn a_forgotten_partner_is_not_overdue_and_keeps_its_log() {
    let s = started();
    s.line("send src --to amce --outbox box").exits(0);
    s.line("status --max-age 0").exits(1);
    s.line("forget nobody").exits(2);
    s.line("forget amce").exits(0);
    assert!(
        !s.line("status --max-age 0")
            .exits(0)
            .stdout
            .contains("amce")
    );
    assert_eq!(
        s.line("status amce --format json").exits(0).json()["partners"][0]["state"],
        "forgotten"
    );
    assert_eq!(s.logged("partner"), ["acme", "amce"]);
    s.line("send src --to amce --outbox box").exits(0);
    s.line("status --max-age 0").exits(1);
}
