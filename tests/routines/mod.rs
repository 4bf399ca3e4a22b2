//! `open`, `check`, `indent`, `copy`, `scan`, the manual, SGML and the limits.

mod check;
mod copy;
mod indent;
#[cfg(target_os = "linux")] // The limits are set with ulimit.
mod limits;
mod open;
mod scan;

use crate::common::{Scratch, everything, testdata};

/// Copies the SGML sample into a folder.
fn sgml_kit(scratch: &Scratch, folder: &str) {
    scratch.write_all(folder, &everything(testdata("sgml/kit").as_ref()));
}

fn edit(scratch: &Scratch, path: &str, old: &str, new: &str) {
    let text = scratch.read(path);
    assert!(text.contains(old), "no {old:?} in {text}");
    scratch.write(path, text.replacen(old, new, 1));
}

#[test]
fn sgml_is_scanned_packed_and_applied() {
    let scratch = Scratch::new();
    sgml_kit(&scratch, "old");
    sgml_kit(&scratch, "new");
    std::fs::remove_file(scratch.path("new/src/window.c")).unwrap();
    scratch.write("new/lock.c", "lock");
    scratch.ok(&["scan", "new"]);
    scratch.ok(&["check", "new", "--strict"]);
    assert_eq!(
        scratch.changes("old", "new", &[]),
        ".=NEW doors=CHANGED lock.c=NEW window=UNUSED"
    );
    assert_eq!(scratch.sync("old", "new"), ["catalog.sgm", "lock.c"]);
}

#[test]
fn completions_and_man_pages_come_from_the_flags() {
    let scratch = Scratch::new();
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(
            scratch
                .ok(&["completions", shell])
                .stdout
                .contains("keep-tree")
        );
    }
    assert!(scratch.ok(&["man"]).stdout.contains(".TH catsync 1"));
    scratch.ok(&["man", "-o", "man1"]);
    assert!(scratch.read("man1/catsync-copy.1").contains("keep\\-tree"));
}

#[test]
fn the_docs_list_every_code() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let text = |folder| {
        String::from_utf8_lossy(
            &everything(&root.join(folder))
                .into_values()
                .flatten()
                .collect::<Vec<_>>(),
        )
        .into_owned()
    };
    let (source, docs) = (text("src"), text("docs"));
    let codes = source
        .split(" Code(\"")
        .skip(1)
        .filter_map(|rest| rest.split('"').next());
    let unlisted: Vec<_> = codes
        .filter(|code| !docs.contains(&format!("`{code}`")))
        .collect();
    assert!(
        unlisted.is_empty(),
        "add these to docs/check.md: {unlisted:?}"
    );
}
