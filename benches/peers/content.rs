//! `diff --content` beside `xmllint --noout`, which only parses, and beside `odxtools compare`.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::Result;
use crate::measure::{Shell, Timing};

const ROUNDS: usize = 3;
pub const LARGE_BYTES: usize = 100_000_000;
/// Of so many items, one is edited, one added and one removed.
const EDIT_PERIOD: usize = 1000;

const OURS: &str = "catsync diff old new --content --format json > changes.json";
const XMLLINT: &str = "xmllint --noout old/system.arxml; xmllint --noout new/system.arxml";
const CATALOG: &str = r#"<CATALOG><ABLOCK CLASS="system" NAME="system" REV="1"><FILE>system.arxml</FILE></ABLOCK></CATALOG>"#;

/// One long list of siblings.
pub struct Shape {
    pub title: &'static str,
    wrappers: &'static [&'static str],
    /// The markup of the item with a number and a value.
    item: fn(usize, usize) -> String,
}

pub const SHAPES: [Shape; 2] = [
    Shape {
        title: "named signals",
        wrappers: &["ELEMENTS"],
        item: |number, value| {
            format!(
                r#"        <I-SIGNAL UUID="{number:08x}-7c1e-4b52-9a60-3f5d8e2b41c7">
          <SHORT-NAME>Signal{number}</SHORT-NAME>
          <DATA-TYPE-POLICY>LEGACY</DATA-TYPE-POLICY>
          <INIT-VALUE>
            <NUMERICAL-VALUE-SPECIFICATION>
              <VALUE>0</VALUE>
            </NUMERICAL-VALUE-SPECIFICATION>
          </INIT-VALUE>
          <LENGTH>{value}</LENGTH>
          <SYSTEM-SIGNAL-REF DEST="SYSTEM-SIGNAL">/System/Signal{number}</SYSTEM-SIGNAL-REF>
        </I-SIGNAL>
"#
            )
        },
    },
    Shape {
        title: "unnamed values",
        wrappers: &["ELEMENTS", "SW-VALUES-PHYS"],
        item: |_, value| format!("                <V>{value}</V>\n"),
    },
];

/// `pdx` is empty, or an old and a new package.
pub fn compare(pdx: &[PathBuf]) -> Result {
    let shell = Shell::new()?;
    print!("{}", shell.run("xmllint --version 2>&1 | head -1", &[])?);
    println!(
        "\n| Two ARXML files of | Changes | catsync | xmllint | Ratio | Peak memory | Time over a tenth's |"
    );
    println!("|---|---|---|---|---|---|---|");
    for shape in &SHAPES {
        let mut tenth = None;
        for size_bytes in [LARGE_BYTES / 10, LARGE_BYTES] {
            let edits = write_pair(shell.folder.path(), shape, size_bytes)?;
            let [ours, peer] = shell.race(ROUNDS, "rm -rf cache", [OURS, XMLLINT], &[])?;
            let found = count_changes(&shell)?;
            if found != edits {
                return Err(
                    format!("{edits} edits were made, but {found} changes were found").into(),
                );
            }
            let growth = tenth.map_or(String::new(), |tenth: Timing| {
                format!("{:.1}", ours.median() / tenth.median())
            });
            let (megabytes, ratio) = (size_bytes / 1_000_000, ours.median() / peer.median());
            println!(
                "| {megabytes} MB, {} | {found} | {ours} | {peer} | {ratio:.2} | {:.0} MB | {growth} |",
                shape.title, ours.peak_mb
            );
            tenth = Some(ours);
        }
    }
    match pdx {
        [old, new] => against_odxtools(&shell, [old, new]),
        _ => Ok(()),
    }
}

fn against_odxtools(shell: &Shell, paths: [&Path; 2]) -> Result {
    let ours = r#"catsync diff "$1" "$2" --content --format json > changes.json"#;
    let peer = r#"odxtools compare "$2" --database "$1" > odxtools.txt"#;
    let [ours, peer] = shell.race(5, "rm -rf cache", [ours, peer], &paths)?;
    let version = shell.run("odxtools --version", &[])?;
    let lines = fs::read_to_string(shell.folder.path().join("odxtools.txt"))?
        .lines()
        .count();
    println!(
        "\nThe PDX pair: catsync {:.0} ms for {} changes; {} {peer} for {lines} lines; {:.0} times as fast.",
        1000.0 * ours.median(),
        count_changes(shell)?,
        version.trim(),
        peer.median() / ours.median(),
    );
    Ok(())
}

fn count_changes(shell: &Shell) -> Result<usize> {
    let report: serde_json::Value =
        serde_json::from_slice(&fs::read(shell.folder.path().join("changes.json"))?)?;
    let list = |value: &serde_json::Value| value.as_array().cloned().unwrap_or_default();
    let files = list(&report["objects"])
        .into_iter()
        .flat_map(|object| list(&object["files"]));
    Ok(files
        .map(|file| list(&file["content"]["changes"]).len())
        .sum())
}

/// Writes the releases `old` and `new`, and returns the number of edits between them.
fn write_pair(folder: &Path, shape: &Shape, size_bytes: usize) -> Result<usize> {
    let write = |side: &str, offsets| {
        fs::create_dir_all(folder.join(side))?;
        fs::write(folder.join(side).join("catalog.xml"), CATALOG)?;
        write_system(
            &folder.join(side).join("system.arxml"),
            shape,
            size_bytes,
            offsets,
        )
    };
    write("old", &[])?;
    write("new", &[0])
}

/// Writes the list with one series of edits for each offset, and returns the number of edits.
pub fn write_system(
    path: &Path,
    shape: &Shape,
    size_bytes: usize,
    offsets: &[usize],
) -> Result<usize> {
    let mut out = BufWriter::new(File::create(path)?);
    writeln!(
        out,
        r#"<AUTOSAR xmlns="http://autosar.org/schema/r4.0"><AR-PACKAGES><AR-PACKAGE><SHORT-NAME>System</SHORT-NAME>"#
    )?;
    for tag in shape.wrappers {
        writeln!(out, "<{tag}>")?;
    }
    let mut random = fastrand::Rng::with_seed(1);
    let (mut number, mut written, mut edits) = (0, 0, 0);
    while written < size_bytes {
        // Values repeat, so no item is found by its content alone.
        let item = (shape.item)(number, random.usize(..64));
        let changed = offsets
            .iter()
            .find_map(|offset| match (number + offset) % EDIT_PERIOD {
                100 => Some((shape.item)(number, 64)),
                400 => Some((shape.item)(number + LARGE_BYTES, 65) + &item),
                700 => Some(String::new()),
                _ => None,
            });
        out.write_all(changed.as_ref().unwrap_or(&item).as_bytes())?;
        edits += usize::from(changed.is_some());
        written += item.len();
        number += 1;
    }
    for tag in shape.wrappers.iter().rev() {
        writeln!(out, "</{tag}>")?;
    }
    writeln!(out, "</AR-PACKAGE></AR-PACKAGES></AUTOSAR>")?;
    out.flush()?;
    Ok(edits)
}
