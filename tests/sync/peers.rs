//! Other programs accept what we write.

use std::fs::File;
use std::path::Path;

use catsync::{ApplyOptions, CompactFormat, PackOptions, SendOptions};
use zip::CompressionMethod::{self, Deflated, Stored};

use crate::common::{Files, Run, Scratch, module, testdata};
use crate::sync::pack::noise;

/// The releases `old` and `new`. One file stays, one is new, and one is large enough to be compressed in pieces.
fn releases() -> Scratch {
    let s = Scratch::new();
    s.release("old", &[module("same", "1"), module("Tür", "1")]);
    s.release(
        "new",
        &[
            module("same", "1"),
            module("Tür", "2"),
            module("empty", "1"),
        ],
    );
    s.write("new/src/Tür.c", noise(1, 2_200_000));
    s.write("new/src/empty.c", "");
    s
}

fn pack_options(s: &Scratch) -> PackOptions {
    let mut options = PackOptions::default();
    options.sources.store = Some(s.path("store"));
    options
}

/// Without the catalog, which has marks in a container.
fn payload(s: &Scratch, source: &str) -> Files {
    let mut files = s.content(source);
    files.remove("catalog.xml").unwrap();
    files
}

fn method(s: &Scratch, container: &str, name: &str) -> CompressionMethod {
    let mut archive = zip::ZipArchive::new(File::open(s.path(container)).unwrap()).unwrap();
    archive.by_name(name).unwrap().compression()
}

// `Scratch::everything` and `content` read a ZIP file with the zip crate, which verifies each checksum.
// `zip_cases::seventy_thousand_empty_files_need_zip64` does so for ZIP64.

#[test]
fn the_zip_crate_reads_full_delta_and_signed_containers() {
    let s = releases();
    let (old, new, output) = (s.path("old"), s.path("new"), s.path("c.zip"));
    let mut options = pack_options(&s);
    for (level, expected) in [(None, Deflated), (Some(0), Stored), (Some(1), Deflated)] {
        options.level = level;
        catsync::pack(&new, None, &output, &options).unwrap();
        assert!(payload(&s, "c.zip") == payload(&s, "new"), "{level:?}");
        assert_eq!(method(&s, "c.zip", "src/same.c"), expected, "{level:?}");
    }

    catsync::pack(&new, Some(&old), &output, &options).unwrap();
    let delta = s.everything("c.zip");
    assert_eq!(
        s.names("c.zip"),
        ["catalog.xml", "src/Tür.c", "src/empty.c"]
    );
    assert!(delta["src/Tür.c"] == s.content("new")["src/Tür.c"]);

    s.key("maker");
    options.sign = Some(s.path("maker"));
    catsync::pack(&new, Some(&old), &output, &options).unwrap();
    let mut signed = s.everything("c.zip");
    signed.retain(|name, bytes| delta.get(name) != Some(bytes));
    assert!(
        signed
            .values()
            .any(|bytes| bytes.starts_with(b"-----BEGIN SSH SIGNATURE-----"))
    );
}

#[test]
fn the_zip_crate_reads_compact_containers() {
    let s = Scratch::new();
    let (old, new) = (testdata("ecu/old"), testdata("ecu/new"));
    for &format in CompactFormat::READABLE.iter() {
        let mut options = pack_options(&s);
        (options.compact, options.compact_format) = (true, Some(format));
        catsync::pack(&new, Some(old.as_ref()), s.path("c.zip"), &options).unwrap();
        // What it has read is all that the receiver needs.
        s.zip("copy.zip", &s.everything("c.zip"));
        assert_eq!(s.names("copy.zip"), [""; 0]);
        let mut options = ApplyOptions::default();
        (options.sources, options.output) = (pack_options(&s).sources, Some(s.path("new.zip")));
        catsync::apply(s.path("copy.zip"), &old, &options).unwrap();
        assert_eq!(s.content("new.zip"), s.content(&new), "{format:?}");
    }
}

#[test]
fn the_zip_crate_reads_shipments() {
    let s = releases();
    std::fs::create_dir(s.path("box")).unwrap();
    let mut options = SendOptions::default();
    options.pack = pack_options(&s);
    let (partner, outbox) = ("acme".parse().unwrap(), s.path("box").into());
    for release in ["old", "new"] {
        catsync::send(s.path(release), &partner, &outbox, &options).unwrap();
    }
    assert_eq!(payload(&s, "box/acme-000001.zip"), payload(&s, "old"));
    assert!(s.content("box/acme-000002.zip")["src/Tür.c"] == s.content("new")["src/Tür.c"]);
}

/// Its members are copied from the old package and from the delta without being compressed again.
#[test]
fn the_zip_crate_reads_a_rebuilt_pdx() {
    let s = releases();
    for release in ["old", "new"] {
        let mut files = s.content(release);
        let catalog = files.remove("catalog.xml").unwrap();
        files.insert("index.xml".into(), catalog);
        s.zip(&format!("{release}.pdx"), &files);
    }
    let (old, delta) = (s.path("old.pdx"), s.path("delta.zip"));
    catsync::pack(s.path("new.pdx"), Some(&old), &delta, &pack_options(&s)).unwrap();
    let mut options = ApplyOptions::default();
    (options.sources, options.output) = (pack_options(&s).sources, Some(s.path("rebuilt.pdx")));
    catsync::apply(&delta, &old, &options).unwrap();
    assert!(s.everything("rebuilt.pdx") == s.everything("new.pdx"));
}

#[test]
#[ignore = "needs unzip"]
fn unzip_accepts_every_kind_of_container() {
    let (s, old, new) = (Scratch::new(), testdata("v2"), testdata("v3"));
    s.release("large", &[module("Tür", "1")]);
    s.write("large/src/Tür.c", noise(1, 3_000_000));
    for arguments in [
        &["large"][..],
        &[&new],
        &[&new, "-r", &old],
        &[&new, "-r", &old, "--compact"],
    ] {
        s.ok(&[&["pack", "-o", "c.zip"], arguments].concat());
        Run::of(&mut s.program("unzip", &["-t", "c.zip"])).exits(0);
    }
}

#[test]
#[ignore = "needs python3 with odxtools, and the sample packages in ../shared"]
fn odxtools_loads_a_pdx_rebuilt_from_public_samples() {
    let samples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/samples/pdx");
    let s = Scratch::new();
    let [old, new] =
        ["flxcng-1.pdx", "flxcng-2.pdx"].map(|name| samples.join(name).display().to_string());
    let script = "import odxtools, sys; print(sorted((e.short_name, len(e.services)) for e in odxtools.load_pdx_file(sys.argv[1]).diag_layers))";
    let load = |pdx: &str| {
        Run::of(&mut s.program("python3", &["-c", script, pdx]))
            .exits(0)
            .stdout
    };
    assert_ne!(load(&old), load(&new));
    for flags in [&[][..], &["--compact"]] {
        s.ok(&[&["pack", &new, "-r", &old, "-o", "delta.zip"], flags].concat());
        s.ok(&["apply", "delta.zip", &old, "-o", "rebuilt.pdx"]);
        assert_eq!(load("rebuilt.pdx"), load(&new));
    }
}
