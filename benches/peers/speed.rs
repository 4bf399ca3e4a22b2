//! Time and memory, beside rsync, zip and unzip.

use std::collections::BTreeMap;
use std::fs::File;
use std::path::Path;
use std::time::Duration;

use crate::Result;
use crate::corpus::{self, Shape};
use crate::measure::{Shell, Timing};

/// The hash cache does not remember a file younger than two seconds.
pub const SETTLING_TIME: Duration = Duration::from_millis(2500);

pub const PEER_DELTA: &str =
    r#"cd "$1/new"; rsync -rcn --out-format=%n ./ ../old/ | zip -q -@ "$WORK/peer.zip""#;
const UNCACHED: &str = r#"catsync pack "$1/new" -r old.zip -o ours.zip -q --no-cache"#;
const CACHED: &str = r#"catsync pack "$1/new" -r old.zip -o ours.zip -q"#;

/// `corpus` holds the folders `old` and `new`.
pub fn compare(name: &str, corpus: &Path) -> Result {
    let (shell, paths) = (Shell::new()?, &[corpus]);
    std::thread::sleep(SETTLING_TIME);
    // This also warms the page cache and the hash cache.
    shell.run(
        &format!(r#"catsync pack "$1/old" -o old.zip -q --no-cache; {CACHED}; sync"#),
        paths,
    )?;
    println!(
        "\n{name}\n\n| | catsync | peer | ratio | peak memory | payload over zip's |\n|---|---|---|---|---|---|"
    );

    let [uncached, cached, peer] =
        shell.race(7, "rm -f peer.zip", [UNCACHED, CACHED, PEER_DELTA], paths)?;
    let payload = payload_ratio(&shell, "ours.zip", "peer.zip")?;
    row("delta, `--no-cache`", &uncached, &peer, &payload);
    row("delta, cached", &cached, &peer, &payload);

    let scripts = [
        r#"catsync pack "$1/new" -o full.zip -q --no-cache"#,
        r#"cd "$1/new"; zip -qr "$WORK/peer-full.zip" ."#,
    ];
    let [ours, peer] = shell.race(3, "rm -f peer-full.zip; sync", scripts, paths)?;
    row(
        "full pack",
        &ours,
        &peer,
        &payload_ratio(&shell, "full.zip", "peer-full.zip")?,
    );

    let scripts = ["catsync check full.zip -q", "unzip -tqq peer-full.zip"];
    let [ours, peer] = shell.race(3, "", scripts, paths)?;
    row("check a container", &ours, &peer, "");

    let [compact, peer] = shell.race(
        3,
        "rm -f peer.zip",
        [
            r#"catsync pack "$1/new" -r "$1/old" -o compact.zip -q --compact --no-cache"#,
            PEER_DELTA,
        ],
        paths,
    )?;
    let share = shell.size_bytes("compact.zip")? as f64 / shell.size_bytes("peer.zip")? as f64;
    row(
        "compact delta, `--no-cache`",
        &compact,
        &peer,
        &format!("{share:.4} (whole file)"),
    );

    let scripts = [
        "unzip -qo peer-full.zip -d site",
        "catsync apply full.zip site -q",
    ];
    let [peer, ours] = shell.race(3, "rm -rf site; sync", scripts, paths)?;
    shell.run(r#"diff -r -x .catsync site "$1/new""#, paths)?;
    row("apply, full", &ours, &peer, "");

    // Going back is a delta too, so the site need not be copied for each round.
    shell.run(r#"catsync pack "$1/old" -r full.zip -o back.zip -q"#, paths)?;
    let reset = "catsync apply back.zip site -q; sync";
    let [peer, ours] = shell.race(
        3,
        reset,
        [
            "unzip -qo peer.zip -d unzipped",
            "catsync apply ours.zip site -q",
        ],
        paths,
    )?;
    shell.run(r#"diff -r -x .catsync site "$1/new""#, paths)?;
    row("apply, delta, cached", &ours, &peer, "");
    Ok(())
}

fn row(what: &str, ours: &Timing, peer: &Timing, payload: &str) {
    println!(
        "| {what} | {ours} | {peer} | {:.2} | {:.0} MB | {payload} |",
        ours.median() / peer.median(),
        ours.peak_mb
    );
}

/// Fails unless both hold the same files, and compares their compressed size without the catalog.
fn payload_ratio(shell: &Shell, ours: &str, peer: &str) -> Result<String> {
    let read = |name: &str| -> Result<_> {
        let mut archive = zip::ZipArchive::new(std::io::BufReader::new(File::open(
            shell.folder.path().join(name),
        )?))?;
        let (mut files, mut stored_bytes) = (BTreeMap::new(), 0);
        for index in 0..archive.len() {
            let member = archive.by_index_raw(index)?;
            let name = member.name()?.into_owned();
            if !(member.is_dir() || name == "catalog.xml" || name.starts_with(".catsync/")) {
                files.insert(name, (member.size(), member.crc32()));
                stored_bytes += member.compressed_size();
            }
        }
        Ok((files, stored_bytes as f64))
    };
    let ((our_files, our_bytes), (peer_files, peer_bytes)) = (read(ours)?, read(peer)?);
    if our_files != peer_files || our_files.is_empty() {
        return Err(format!(
            "{ours} has {} files and {peer} has {}, and they are not the same",
            our_files.len(),
            peer_files.len()
        )
        .into());
    }
    let whole = shell.size_bytes(ours)? as f64 / shell.size_bytes(peer)? as f64;
    Ok(format!(
        "{:.2} (whole file {whole:.2})",
        our_bytes / peer_bytes
    ))
}

/// A delta at ten times the objects.
pub fn scale(small: Shape) -> Result {
    let measure = |shape| -> Result<_> {
        let shell = Shell::new()?;
        let (work, new) = (shell.folder.path(), shell.folder.path().join("new"));
        corpus::write_old(&new, shape)?;
        shell.run("catsync pack new -o old.zip -q --no-cache", &[])?;
        corpus::turn_into_new(&new, shape)?;
        std::thread::sleep(SETTLING_TIME);
        shell.run(&format!("{CACHED}; sync"), &[work])?;
        shell.race(3, "", [UNCACHED, CACHED], &[work])
    };
    let large = Shape {
        files: small.files * 10,
        changed: small.changed * 10,
        ..small
    };
    println!(
        "\nscale\n\n| | {} objects | {} objects | time | memory |\n|---|---|---|---|---|",
        small.files, large.files
    );
    for ((small, large), what) in measure(small)?
        .iter()
        .zip(&measure(large)?)
        .zip(["delta, `--no-cache`", "delta, cached"])
    {
        let (time, memory) = (
            large.median() / small.median(),
            large.peak_mb / small.peak_mb,
        );
        println!(
            "| {what} | {small}, {:.0} MB | {large}, {:.0} MB | {time:.1} × | {memory:.1} × |",
            small.peak_mb, large.peak_mb
        );
    }
    Ok(())
}
