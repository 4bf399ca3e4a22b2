//! Each limit gives a refusal that names it, in a process that has little memory.

use std::fs::{self, File};

use crate::common::{BINARY, Run, Scratch, module};

#[track_caller]
fn refused(scratch: &Scratch, source: &str, memory_mib: u32, cause: &str) {
    let script = format!(
        "ulimit -v {}; exec \"$0\" diff {source} {source} --jobs 1",
        memory_mib * 1024
    );
    // glibc reserves address space for each thread's arena, which is not memory in use.
    let mut command = scratch.program("sh", &["-c", &script, BINARY]);
    Run::of(command.env("MALLOC_ARENA_MAX", "1"))
        .exits(2)
        .says(&[cause]);
}

#[track_caller]
fn catalog_is_refused(text: &str, memory_mib: u32, cause: &str) {
    let scratch = Scratch::new();
    scratch.write("c.xml", text);
    refused(&scratch, "c.xml", memory_mib, cause);
}

#[test]
fn catalog_size() {
    let scratch = Scratch::new();
    File::create(scratch.path("catalog.xml"))
        .unwrap()
        .set_len((512 << 20) + 1)
        .unwrap();
    refused(&scratch, "catalog.xml", 256, "limit on catalog size");
}

#[test]
fn depth() {
    for root in ["<CATALOG>", "<catalog name=sgml>"] {
        catalog_is_refused(
            &format!("{root}{}", "<X>".repeat(1_000_000)),
            256,
            "limit on XML depth",
        );
    }
}

#[test]
fn entities() {
    let levels: String = (1..10)
        .map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10)))
        .collect();
    let subset = format!(
        "<!ENTITY e0 '{}'>{levels}<!ENTITY loop '&loop;'><!ENTITY out SYSTEM 'c.xml'>",
        "x".repeat(1000)
    );
    for root in ["<CATALOG>", "<catalog name=sgml>"] {
        for (name, cause) in [
            ("e9", "limit on entity expansion"),
            ("loop", "limit on entity nesting"),
            ("out", "never opened"),
        ] {
            catalog_is_refused(
                &format!("<!DOCTYPE CATALOG [{subset}]>{root}<AREF>&{name};</AREF></CATALOG>"),
                512,
                cause,
            );
        }
    }
}

#[test]
#[ignore = "reads four million objects, which is slow without optimisation"]
fn object_count() {
    catalog_is_refused(
        &format!("<CATALOG>{}", "<ABLOCK/>".repeat(4_000_001)),
        768,
        "limit on object count",
    );
}

#[test]
fn a_zip_member_stops_at_its_declared_size() {
    let scratch = Scratch::new();
    scratch.release(
        "k",
        &[module("a", "1").with_files(&[("big", &"x".repeat(4 << 20))])],
    );
    scratch.zip("k.zip", &scratch.content("k"));
    let mut bytes = fs::read(scratch.path("k.zip")).unwrap();
    let entry = bytes
        .windows(4)
        .position(|window| window == b"PK\x01\x02")
        .unwrap();
    bytes[entry + 24..entry + 28].copy_from_slice(&100_u32.to_le_bytes());
    scratch.write("k.zip", bytes);
    refused(&scratch, "k.zip", 256, "grows beyond its declared size");
}

#[test]
fn unpacked_size() {
    let scratch = Scratch::new();
    let mut writer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for number in 0..300 {
        writer
            .start_file(
                format!("f{number}"),
                zip::write::SimpleFileOptions::default(),
            )
            .unwrap();
    }
    let mut bytes = writer.finish().unwrap().into_inner();
    for entry in 0..bytes.len() - 28 {
        if bytes[entry..].starts_with(b"PK\x01\x02") {
            bytes[entry + 24..entry + 28].copy_from_slice(&(u32::MAX - 1).to_le_bytes());
        }
    }
    scratch.write("k.zip", bytes);
    refused(&scratch, "k.zip", 256, "limit on unpacked size");
}
