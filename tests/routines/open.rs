//! A program reads a release, and sets options.

use std::collections::{BTreeSet, HashSet};
use std::io::{ErrorKind, Read};

use catsync::{Code, Cut, Options, PackOptions, Partner, Release, Remedy, SendOptions, SetOptions};

use crate::common::{Scratch, group, module, testdata};

fn bytes(release: &Release, path: &str) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut reader = release.file(path).unwrap().reader().unwrap();
    reader.read_to_end(&mut bytes).map(|_| bytes)
}

#[test]
fn a_folder_a_container_and_a_stored_release_read_alike() {
    let s = Scratch::new();
    s.release(
        "r",
        &[
            group("top", &["b", "a"]),
            module("a", "3"),
            module("b", "4"),
        ],
    );
    catsync::pack(
        s.path("r"),
        None,
        s.path("full.zip"),
        &PackOptions::default(),
    )
    .unwrap();
    let options = Options::default().store(s.path("store"));
    let send = SendOptions::default().store(s.path("store"));
    catsync::send(
        s.path("r"),
        &"acme".parse().unwrap(),
        &s.path("box").into(),
        &send,
    )
    .unwrap();

    for source in [s.path("r"), s.path("full.zip"), "store:acme@1".into()] {
        let release = catsync::open(source, &options).unwrap();
        assert!(release.objects().map(|it| it.name()).eq(["top", "a", "b"]));
        let top = release.roots().next().unwrap();
        let members: Vec<_> = top.members().collect();
        assert!(members.iter().map(|it| it.index()).eq([2, 1]));
        assert_eq!(members[1].version().as_deref(), Some("3"));
        let file = members[1].files().next().unwrap();
        let text = s.read("r/src/a.c");
        assert_eq!(file.size_bytes(), Some(text.len() as u64));
        assert_eq!(
            file.hash().unwrap(),
            blake3::hash(text.as_bytes()).to_string()
        );
        assert_eq!(bytes(&release, file.path()).unwrap(), text.as_bytes());
    }
}

#[test]
fn objects_have_their_class_owner_and_title_block() {
    let s = Scratch::new();
    s.write("r/plan.txt", "plan");
    s.write(
        "list.csv",
        "File,Document number,Title\nplan.txt,D-17,Wiring plan\n",
    );
    catsync::scan(
        s.path("r"),
        &catsync::ScanOptions::default().metadata([s.path("list.csv")]),
    )
    .unwrap();
    let release = catsync::open(s.path("r"), &Options::default()).unwrap();
    let plan = release
        .objects()
        .find(|it| it.files().count() == 1)
        .unwrap();
    assert!(plan.class().is_some());
    let block = plan.title_block();
    assert!(
        block
            .iter()
            .any(|it| it.field == "Title" && it.value == "Wiring plan"),
        "{block:?}"
    );

    let owners = |options| -> BTreeSet<_> {
        let release = catsync::open(testdata("partners/release"), &options).unwrap();
        release.objects().flat_map(|it| it.owners()).collect()
    };
    assert!(
        owners(Options::default())
            .iter()
            .eq(["Acme", "Borealis", "Supplier"])
    );
    let cut = Cut::default().owners(["acme", "supplier"]);
    assert!(
        owners(Options::default().cut(cut))
            .iter()
            .eq(["Acme", "Supplier"])
    );
}

#[test]
fn bytes_that_are_absent_or_have_changed_are_an_error() {
    let s = Scratch::new();
    s.release("old", &[module("a", "1"), module("b", "1")]);
    s.release("new", &[module("a", "2"), module("b", "1")]);
    catsync::pack(
        s.path("new"),
        Some(&s.path("old")),
        s.path("delta.zip"),
        &PackOptions::default(),
    )
    .unwrap();
    let delta = catsync::open(s.path("delta.zip"), &Options::default()).unwrap();
    let unchanged = delta.file("src/b.c").unwrap();
    assert!(unchanged.hash().is_some());
    assert!(
        unchanged
            .reader()
            .err()
            .unwrap()
            .has_code(Code::MISSING_FILE)
    );

    let release = catsync::open(s.path("old"), &Options::default()).unwrap();
    let (was, is) = (s.read("old/src/a.c"), s.read("new/src/a.c"));
    for edited in [&is, &format!("{was}more"), &was[1..]] {
        s.write("old/src/a.c", edited);
        assert_eq!(
            bytes(&release, "src/a.c").unwrap_err().kind(),
            ErrorKind::InvalidData
        );
    }
    s.write("old/src/a.c", &is);
    let mut reader = release.file("src/a.c").unwrap().reader().unwrap();
    assert!(reader.read_exact(&mut vec![0; is.len()]).is_err());
}

#[test]
fn a_warning_has_its_remedy_and_obeys_allow_and_deny() {
    let s = Scratch::new();
    s.release("r", &[module("a", "1")]);
    s.write("r/notes.txt", "not listed");
    let open = |options: Options| catsync::open(s.path("r"), &options);
    let release = open(Options::default()).unwrap();
    assert_eq!(release.warnings()[0].remedy(), Some(Remedy::Unlisted));
    let codes = [Code::UNLISTED_FILE];
    assert_eq!(
        open(Options::default().allow(codes)).unwrap().warnings(),
        []
    );
    assert!(
        open(Options::default().deny(codes))
            .unwrap_err()
            .has_code(codes[0])
    );
}

#[test]
fn partners_sort_and_hash_without_letter_case() {
    let partners = ["bravo", "ACME", "Zulu", "acme"].map(|name| name.parse::<Partner>().unwrap());
    assert_eq!(HashSet::from(partners.clone()).len(), 3);
    let sorted = BTreeSet::from(partners);
    assert!(
        sorted
            .iter()
            .map(|it| it.as_str().to_lowercase())
            .eq(["acme", "bravo", "zulu"])
    );
}
