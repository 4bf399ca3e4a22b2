//! Whatever `pack` or `send` accepts, `apply` accepts, and so do other programs.
//!
//! `CATSYNC_FUZZ_SEEDS=0..2000 cargo test --test all whatever_pack` runs it for longer.

use std::fs;
use std::ops::Range;

use fastrand::Rng;

use crate::common::{Files, Run, Scratch};
use crate::field_formats::listing;
use crate::field_formats::raw_zip::{DOS_FOLDER, Entry, Method, UNIX_FOLDER, encoded, entry, zip};

/// Few, so that they meet as files, as folders and in another letter case. CP850 has them all.
#[rustfmt::skip]
const NAMES: &[&str] = &[
    "a", "a", "a", "b", "b", "A", "a.c", "a b", "pressão", "Õl", "-x", "%41", "R&D", "[x]", ".hidden", "end.", "con",
    "a:b", "q?", "tab\t1", "line\n2", " lead", "catalog.xml", "index.xml", ".catsync", "Thumbs.db",
];

fn seeds() -> Range<u64> {
    std::env::var("CATSYNC_FUZZ_SEEDS").map_or(0..40, |range| {
        let (first, end) = range.split_once("..").expect("FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    })
}

fn add_files(files: &mut Files, random: &mut Rng) {
    for _ in 0..random.usize(1..4) {
        let names = (0..random.usize(1..3)).map(|_| NAMES[random.usize(..NAMES.len())]);
        let path = Vec::from_iter(names).join("/");
        let content = match random.usize(..4) {
            0 => Vec::new(),
            1 => Vec::from_iter((0..random.usize(..300)).map(|_| random.u8(..))),
            2 => zip(&[entry("inner", "x")]),
            _ => format!("line {}\n", random.u8(..3)).repeat(80).into(),
        };
        files.insert(path, content);
    }
}

/// Writes `files` as a folder or a ZIP, and returns the listed ones with the catalog.
fn write_source(s: &Scratch, name: &str, files: &Files, random: &mut Rng) -> Files {
    let mut listed = files.clone();
    listed.retain(|_, _| random.usize(..4) > 0);
    let catalog = listing(&Vec::from_iter(listed.keys().map(String::as_str)));
    listed.insert("catalog.xml".into(), catalog.into());
    let mut all = files.clone();
    all.extend(listed.clone());
    if random.usize(..3) == 0 {
        s.write(&format!("{name}/catalog.xml"), "");
        for (path, content) in &all {
            // A folder cannot hold some of them, and then a listed one is missing.
            let path = s.path(name).join(path);
            let _ =
                fs::create_dir_all(path.parent().unwrap()).and_then(|()| fs::write(path, content));
        }
        return listed;
    }
    let (top, is_oem) = (["", "kit/", "./"][random.usize(..3)], random.bool());
    let spell = |path: &str| match is_oem {
        true => encoded(&format!("{top}{path}"), 850),
        false => format!("{top}{path}").into_bytes(),
    };
    let mut entries = Vec::new();
    for (path, content) in &all {
        let methods = [
            Method::Store,
            Method::Deflate,
            Method::Deflate,
            Method::Bzip2,
            Method::Lzma,
        ];
        entries.push(Entry {
            method: methods[random.usize(..methods.len())],
            padding: b"PK\x03\x04 padding"[..random.usize(..2) * random.usize(..12)].into(),
            attributes: [(0, 0), (3, 0o100_755 << 16)][random.usize(..2)],
            ..entry(spell(path), content)
        });
        if let Some((folder, _)) = path.split_once('/').filter(|_| random.bool()) {
            let attributes = [DOS_FOLDER, UNIX_FOLDER][random.usize(..2)];
            entries.push(Entry {
                attributes,
                ..entry(spell(folder), "")
            });
        }
    }
    random.shuffle(&mut entries);
    s.write(
        name,
        [&b"MZ"[..random.usize(..2) * 2], &zip(&entries)].concat(),
    );
    listed
}

/// Whether the sender accepted it. A refusal must be a plain one.
#[track_caller]
fn accepts(run: Run) -> bool {
    assert!(matches!(run.code, Some(0 | 2)), "{run:?}");
    run.code == Some(0)
}

/// Takes a receiver through two releases in each way, and returns the containers that were written.
fn exchange(s: &Scratch, seed: u64) -> Vec<String> {
    println!("seed {seed}");
    let (mut random, mut files) = (Rng::with_seed(seed), Files::new());
    let releases = ["v1", "v2"].map(|name| {
        files.retain(|_, _| random.bool());
        add_files(&mut files, &mut random);
        write_source(s, name, &files, &mut random)
    });
    let holds = |site: &str, listed: &Files| {
        let found = s.content(site);
        for (path, content) in listed {
            // Space around the text of a FILE is no part of it.
            assert!(
                found.get(path) == Some(content) || path.starts_with(' '),
                "{path:?} in {site}"
            );
        }
    };
    let mut containers = Vec::new();
    for (site, form) in [("standard", ""), ("compact", "--compact")] {
        for (step, sources) in ["v1", "v2 --reference v1"].iter().enumerate() {
            let container = format!("{site}-{step}.zip");
            if !accepts(s.line(&format!("pack {sources} -o {container} {form}"))) {
                break;
            }
            s.ok(&["apply", &container, site]);
            holds(site, &releases[step]);
            if step == 1 {
                let rebuild = format!("apply {container} v1 -o rebuilt.zip");
                let run = s.line(&rebuild);
                // A file of the base that never travelled counts as the receiver's own.
                if run.code != Some(0) {
                    run.exits(3).says(&["is in the way"]);
                    s.line(&format!("{rebuild} --force")).exits(0);
                }
                holds("rebuilt.zip", &releases[step]);
            }
            containers.push(container);
        }
    }
    let form = ["", "--compact"][random.usize(..2)];
    fs::create_dir(s.path("box")).unwrap();
    for (source, listed) in ["v1", "v2"].iter().zip(&releases) {
        if accepts(s.line(&format!("send {source} --to p --outbox box {form}"))) {
            s.line("receive box partner --as p").exits(0);
            holds("partner", listed);
        }
    }
    let shipments = s
        .names("box")
        .into_iter()
        .filter(|name| name.ends_with(".zip"));
    containers.extend(shipments.map(|name| format!("box/{name}")));
    containers
}

#[test]
#[cfg_attr(
    not(target_os = "linux"),
    ignore = "needs a file system that holds any name"
)]
fn whatever_pack_or_send_accepts_apply_accepts() {
    let counts = Vec::from_iter(seeds().map(|seed| exchange(&Scratch::new(), seed).len()));
    let whole = counts.iter().filter(|&&count| count == 6).count();
    assert!(
        (counts.len() / 4..counts.len()).contains(&whole),
        "{counts:?}"
    );
}

/// Prints how many members each file has. The stream checks each one's size and checksum.
const JAVA: &str = r#"
public class Count {
    public static void main(String[] names) throws Exception {
        for (String name : names) {
            try (var zip = new java.util.zip.ZipInputStream(new java.io.FileInputStream(name))) {
                int count = 0;
                for (; zip.getNextEntry() != null; count++) zip.readAllBytes();
                System.out.println(count);
            }
        }
    }
}"#;

#[test]
#[ignore = "needs unzip, 7z and a JDK"]
fn unzip_7z_and_java_read_every_container() {
    let (all, mut names, mut counts) = (Scratch::new(), Vec::new(), String::new());
    for seed in seeds() {
        let s = Scratch::new();
        for container in exchange(&s, seed) {
            Run::of(&mut s.program("unzip", &["-t", &container])).exits(0);
            let tested = Run::of(&mut s.program("7z", &["t", &container])).exits(0);
            assert!(
                !tested.stdout.to_lowercase().contains("warning"),
                "{tested:?}"
            );
            let name = format!("{seed}-{}", container.replace('/', "-"));
            fs::copy(s.path(&container), all.path(&name)).unwrap();
            counts += &format!("{}\n", s.everything(&container).len());
            names.push(name);
        }
    }
    all.write("Count.java", JAVA);
    let java = Run::of(all.program("java", &["Count.java"]).args(&names)).exits(0);
    assert!(!names.is_empty());
    assert_eq!(java.stdout, counts);
}
