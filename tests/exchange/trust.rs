//! Signatures, encryption and owners.

use std::fs::File;
use std::io::Write;

use crate::common::{Files, Run, Scratch};
use crate::exchange::shipment;

fn with_keys() -> Scratch {
    let s = Scratch::new();
    ["maker", "plant", "stranger"]
        .into_iter()
        .for_each(|name| s.key(name));
    s.source("pump:1 valve:1");
    s
}

#[test]
fn only_a_trusted_signature_gets_in() {
    let s = with_keys();
    for (flags, cause) in [("", "not signed"), ("--sign stranger", "SHA256:")] {
        s.line(&format!("pack src -o a.zip {flags}")).exits(0);
        s.line("apply a.zip site --trust maker.pub")
            .exits(4)
            .says(&["a.zip is not trusted", cause]);
        s.send(&format!("--full {flags}"));
        s.receive("--trust maker.pub").exits(4).says(&[cause]);
        assert!(!s.path("site").exists());
    }
    s.line("apply a.zip other --trust maker.pub --trust stranger.pub")
        .exits(0);
    s.line("apply a.zip unchecked").exits(0);
    s.send("--sign maker");
    s.catch_up("--trust maker.pub");
}

#[test]
fn the_signature_covers_every_member() {
    for flags in ["", "--compact"] {
        let s = with_keys();
        s.send(&format!("--sign maker {flags}"));
        let signed = s.everything(&shipment(1));
        let refused = |members: &Files| {
            s.zip(&shipment(1), members);
            s.receive("--trust maker.pub")
                .exits(4)
                .says(&["not trusted"]);
            assert!(!s.path("site").exists());
        };
        for name in signed.keys() {
            let mut members = signed.clone();
            members.get_mut(name).unwrap()[3] ^= 1;
            refused(&members);
            members.remove(name);
            refused(&members);
        }
        for name in ["extra.c", ".catsync/extra", "__MACOSX/x"] {
            refused(
                &signed
                    .clone()
                    .into_iter()
                    .chain([(name.into(), vec![1])])
                    .collect(),
            );
        }
        s.zip(&shipment(1), &signed);
        s.catch_up("--trust maker.pub");
    }
}

#[test]
fn a_shipment_for_another_partner_is_refused() {
    let s = with_keys();
    s.line("send src --to rival --outbox box --sign maker")
        .exits(0);
    s.write(&shipment(1), s.take("box/rival-000001.zip"));
    s.receive("--trust maker.pub --as acme")
        .exits(4)
        .says(&["shipment 1 to rival"]);
}

#[test]
fn check_verifies_and_decrypts_too() {
    let s = with_keys();
    for flags in [
        "",
        "--compact",
        "--encrypt-to plant.pub",
        "--compact --encrypt-to plant.pub",
    ] {
        s.line(&format!("pack src -o a.zip --sign maker {flags}"))
            .exits(0);
        s.line("check a.zip --identity plant").exits(0);
        s.line("check a.zip --identity plant --trust maker.pub")
            .exits(0);
        s.line("check a.zip --identity plant --trust stranger.pub")
            .exits(4);
    }
    s.line("check src --trust maker.pub")
        .exits(4)
        .says(&["only a container"]);
}

#[test]
fn signing_is_reproducible() {
    let s = with_keys();
    s.line("pack src -o a.zip --sign maker").exits(0);
    s.line("pack src -o b.zip --sign maker --jobs 1").exits(0);
    assert_eq!(s.bytes("a.zip"), s.bytes("b.zip"));
}

#[test]
fn each_recipient_and_nobody_else_can_decrypt() {
    let s = with_keys();
    s.send("--sign maker --encrypt-to plant.pub --encrypt-to maker.pub");
    let name = shipment(1) + ".age";
    let mut sealed = s.bytes(&name);
    assert!(!sealed.windows(7).any(|bytes| bytes == b"catalog"));
    s.receive("").exits(2).says(&["--identity"]);
    s.receive("--identity stranger")
        .exits(2)
        .says(&["other keys"]);
    s.catch_up("--identity stranger --identity plant --trust maker.pub");
    assert_eq!(s.changes(&name, "src", &["--identity", "maker"]), "");

    s.write("cut.age", &sealed[..sealed.len() - 20]);
    *sealed.last_mut().unwrap() ^= 1;
    s.write("flipped.age", &sealed);
    for name in ["cut.age", "flipped.age"] {
        s.line(&format!("apply {name} other --identity plant"))
            .exits(4)
            .says(&[name]);
    }
    assert!(!s.path("other").exists());
}

#[test]
fn key_files_may_have_been_through_windows() {
    let s = with_keys();
    for name in ["maker", "maker.pub", "plant", "plant.pub"] {
        let text = format!("\u{feff}\r\n{}\r\n", s.read(name).replace('\n', " \r\n"));
        s.write(
            name,
            Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes)),
        );
    }
    s.send("--sign maker --encrypt-to plant.pub");
    s.catch_up("--trust maker.pub --identity plant");
}

#[test]
fn a_wrong_key_file_is_named_and_never_means_no_check() {
    let s = with_keys();
    s.write("empty.pub", "# nobody\n");
    s.write("cut.pub", s.read("maker.pub") + "ssh-ed25519 AAAA\n");
    s.send("");
    s.receive("--trust empty.pub")
        .exits(2)
        .says(&["empty.pub", "holds no key"]);
    s.receive("--trust cut.pub").exits(2).says(&["cut.pub:2"]);
    s.receive("--trust maker")
        .exits(2)
        .says(&["this is a private key"]);
    s.line("pack src -o a.zip --sign maker.pub")
        .exits(2)
        .says(&["this is a public key"]);
    s.line("pack src -o a.zip --encrypt-to empty.pub").exits(2);
    assert!(!s.path("site").exists() && !s.path("a.zip").exists());
}

#[test]
fn objects_of_other_owners_are_listed_and_stay_home() {
    let s = Scratch::new();
    let block = |(name, owner)| {
        format!(
            r#"<ABLOCK NAME="{name}" REV="1"><METADATA><OWNER>{owner}</OWNER></METADATA></ABLOCK>"#
        )
    };
    let blocks = [
        ("a", " ACME\n  Motors"),
        ("b", "Rival"),
        ("c", "Rival"),
        ("d", ""),
    ]
    .map(block);
    s.write(
        "src/catalog.xml",
        format!("<CATALOG>{}</CATALOG>", blocks.concat()),
    );
    for command in [
        &["pack", "src", "-o", "a.zip"][..],
        &["send", "src", "--to", "acme", "--outbox", "box"],
    ] {
        let allow = [command, &["--allow-owner", "Acme Motors"]].concat();
        let run = s
            .run(&allow)
            .exits(2)
            .says(&["\"b\" belongs to Rival", "\"c\" belongs to Rival"]);
        assert_eq!(run.stderr.lines().count(), 2);
        assert!(!s.path("box").exists());
        s.ok(&[&allow[..], &["--allow-owner", "Rival"]].concat());
    }
    s.source("pump:1");
    s.send("--allow-owner acme --full --allow cut-dropped")
        .says(&["[no-owners]"]);
}

#[test]
#[ignore = "needs ssh-keygen, age and age-keygen"]
fn ssh_keygen_and_age_accept_what_we_write() {
    let s = Scratch::new();
    let tool = |program, line: &str| {
        Run::of(&mut s.program(program, &Vec::from_iter(line.split(' ')))).exits(0)
    };
    // Two spaces make the empty passphrase.
    tool("ssh-keygen", "-q -t ed25519 -N  -f maker");
    tool("ssh-keygen", "-q -t ed25519 -N secret -f guarded");
    tool("age-keygen", "-o plant");
    let recipient = tool("age-keygen", "-y plant").stdout;
    s.source("pump:1");
    s.send(&format!(
        "--sign maker --encrypt-to maker.pub --encrypt-to {recipient}"
    ));
    s.catch_up("--trust maker.pub --identity plant");
    for identity in ["maker", "plant"] {
        tool(
            "age",
            &format!("-d -i {identity} -o {identity}.zip {}.age", shipment(1)),
        );
    }
    s.write_all("open", &s.everything("plant.zip"));
    write!(
        File::create(s.path("signers")).unwrap(),
        "maker {}",
        s.read("maker.pub")
    )
    .unwrap();
    let verify = Vec::from_iter(
        "-Y verify -f signers -I maker -n catsync -s open/.catsync/members.sig".split(' '),
    );
    Run::of(
        s.program("ssh-keygen", &verify)
            .stdin(File::open(s.path("open/.catsync/members")).unwrap()),
    )
    .exits(0);

    tool("age", "-a -R maker.pub -o theirs.age maker.zip");
    s.line("apply theirs.age other --identity maker --trust maker.pub")
        .exits(0);
    s.line("pack src -o a.zip --sign guarded")
        .exits(2)
        .says(&["passphrase"]);
    s.line("apply theirs.age other --identity guarded")
        .exits(2)
        .says(&["passphrase"]);
}

#[test]
fn the_owner_in_asam_document_metadata_counts() {
    let s = Scratch::new();
    let owner =
        "<SDGS><SDG GID='iec-82045-2'><SD GID='OrganizationOwner'>Brake Works</SD></SDG></SDGS>";
    let block =
        format!("<ABLOCK><SHORT-NAME>a</SHORT-NAME><ADMIN-DATA>{owner}</ADMIN-DATA></ABLOCK>");
    s.write(
        "src/catalog.xml",
        format!("<CATALOG><ABLOCKS>{block}</ABLOCKS></CATALOG>"),
    );
    s.line("pack src -o out.zip --allow-owner Other")
        .exits(2)
        .says(&["belongs to Brake Works"]);
    s.ok(&[
        "pack",
        "src",
        "-o",
        "out.zip",
        "--allow-owner",
        "Brake Works",
    ]);
}
