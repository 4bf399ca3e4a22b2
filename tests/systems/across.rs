//! The Linux program and the Windows program, each at one end of an exchange.

use std::fs;

use crate::common::{Run, Scratch, module, testdata};
use crate::systems::wine;

#[derive(Debug, Clone, Copy)]
enum System {
    Linux,
    Windows,
}

use System::{Linux, Windows};

#[track_caller]
fn run(s: &Scratch, system: System, line: &str) -> Run {
    let [wine, program] = wine();
    match system {
        Linux => s.line(line),
        Windows => Run::of(s.program(&wine, &[&program]).args(line.split_whitespace())),
    }
    .exits(0)
}

/// `v1` to `v3`, with a name beyond ASCII, and an image that is copied from and patched.
fn releases() -> Scratch {
    let (s, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    let mut image = Vec::from_iter((0..300_000).map(|_| random.u8(..)));
    for name in ["v1", "v2", "v3"] {
        s.write_all(name, &s.content(&testdata(name)));
        image.rotate_left(70_000);
        image[random.usize(..1000)] ^= 1;
        s.write(&format!("{name}/Größe/画像.bin"), &image);
    }
    s
}

#[test]
#[ignore = "needs Wine"]
fn equal_releases_give_equal_containers() {
    let s = releases();
    s.key("key");
    for flags in [
        "",
        "-r v1",
        "-r v1 --level 9",
        "-r v1 --compact=1",
        "-r v1 --compact=2",
        "--compact",
        "-r v1 --sign key",
    ] {
        let [ours, theirs] = [Linux, Windows].map(|system| {
            run(
                &s,
                system,
                &format!("pack v2 --unlisted include -o {system:?}.zip {flags}"),
            );
            fs::read(s.path(&format!("{system:?}.zip"))).unwrap()
        });
        assert!(ours == theirs, "{flags}");
    }
}

#[test]
#[ignore = "needs Wine"]
fn shipments_of_every_format_cross_in_both_directions() {
    for (sender, receiver) in [(Linux, Windows), (Windows, Linux)] {
        let s = releases();
        s.key("ours");
        s.key("theirs");
        let formats = [
            ("", ""),
            ("--compact=1", ""),
            ("--compact=2", ""),
            (
                "--compact --sign ours --encrypt-to theirs.pub",
                "--trust ours.pub --identity theirs",
            ),
        ];
        for (number, (sending, receiving)) in formats.into_iter().enumerate() {
            for release in ["v1", "v2", "v3"] {
                run(
                    &s,
                    sender,
                    &format!(
                        "send {release} --unlisted include --to p{number} --outbox box{number} --store store {sending}"
                    ),
                );
                run(
                    &s,
                    receiver,
                    &format!("receive box{number} site{number} {receiving}"),
                );
                assert_eq!(
                    s.content(&format!("site{number}")),
                    s.content(release),
                    "{sender:?} {sending}"
                );
            }
        }
        run(&s, sender, "status --store store --max-age 0");
        // The store and the target open on the other system too.
        run(
            &s,
            receiver,
            "diff store:p0 v3 --unlisted include --store store --exit-code",
        );
        run(&s, sender, "rollback site0");
        assert_eq!(s.content("site0"), s.content("v2"));
    }
}

#[test]
#[ignore = "needs Wine"]
fn executable_bits_survive_a_windows_machine() {
    let s = Scratch::new();
    let tool = |path, text| {
        [
            module("a", "1"),
            module("tool", text).with_files(&[(path, text)]),
        ]
    };
    s.release("linux", &tool("flash.sh", "1"));
    s.set_mode("linux/flash.sh", 0o755);
    s.line("pack linux -o full.zip").exits(0);
    let programs = |site: &str| {
        Vec::from_iter(
            s.names(site)
                .into_iter()
                .filter(|name| s.is_executable(&format!("{site}/{name}"))),
        )
    };

    // From the target's manifest.
    run(&s, Windows, "apply full.zip desk");
    run(&s, Windows, "pack desk -o again.zip");
    assert!(fs::read(s.path("again.zip")).unwrap() == fs::read(s.path("full.zip")).unwrap());

    // From the reference, for a file that is edited, moved, or edited under another letter case.
    for (name, path, text) in [
        ("edited", "flash.sh", "2"),
        ("moved", "bin/flash", "1"),
        ("respelled", "Flash.sh", "2"),
    ] {
        s.release(name, &tool(path, text));
        run(
            &s,
            Windows,
            &format!("pack {name} -r full.zip -o {name}.zip"),
        );
        for container in ["full", name] {
            s.line(&format!("apply {container}.zip site-{name}"))
                .exits(0);
        }
        assert_eq!(programs(&format!("site-{name}")), [path]);
    }

    // From the store, for the same partner and for a new one.
    s.line("send linux --to acme --outbox acme --store store")
        .exits(0);
    s.write_all("plain", &s.content("linux"));
    run(
        &s,
        Windows,
        "send plain --to acme --outbox acme --store store",
    );
    assert_eq!(s.names("acme"), ["acme-000001.zip"]);
    for partner in ["acme", "other"] {
        run(
            &s,
            Windows,
            &format!("send edited --to {partner} --outbox {partner} --store store --compact"),
        );
        s.line(&format!("receive {partner} site-{partner}"))
            .exits(0);
        assert_eq!(programs(&format!("site-{partner}")), ["flash.sh"]);
    }
}
