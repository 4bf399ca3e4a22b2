//! Two folders without a catalog, beside `git diff --no-index --stat`.

use std::collections::BTreeSet;
use std::path::Path;

use crate::Result;
use crate::measure::Shell;
use crate::speed::SETTLING_TIME;

const UNCACHED: &str = "catsync diff old new --no-cache >ours.txt";
const CACHED: &str = "catsync diff old new >ours.txt";
/// Git exits with 1 if the folders differ.
const PEER: &str = "git diff --no-index --stat old new >peer.txt || test $? = 1";

/// `corpus` holds the folders `old` and `new`. They are linked to, without their catalogs.
pub fn compare(corpus: &Path) -> Result {
    let shell = Shell::new()?;
    let copy = r#"cp -rl "$1/old" "$1/new" . || cp -r "$1/old" "$1/new" ."#;
    shell.run(
        &format!("{copy}; rm -f old/catalog.xml new/catalog.xml; sync"),
        &[corpus],
    )?;
    std::thread::sleep(SETTLING_TIME);
    // This also warms the page cache and the hash cache.
    let differing = same_paths(&shell)?;
    let [uncached, cached, peer] = shell.race(7, "", [UNCACHED, CACHED, PEER], &[])?;
    println!(
        "\nloose folders, {differing} paths differ\n\n| | catsync | git | ratio | peak memory | git's |\n|---|---|---|---|---|---|"
    );
    for (what, ours) in [("diff, `--no-cache`", uncached), ("diff, cached", cached)] {
        let ratio = ours.median() / peer.median();
        println!(
            "| {what} | {ours} | {peer} | {ratio:.2} | {:.0} MB | {:.0} MB |",
            ours.peak_mb, peer.peak_mb
        );
    }
    Ok(())
}

/// Fails unless both find that the same paths differ, and counts those.
fn same_paths(shell: &Shell) -> Result<usize> {
    let report: serde_json::Value =
        serde_json::from_str(&shell.run("catsync diff old new --format json", &[])?)?;
    let objects = report["objects"].as_array().ok_or("no objects")?;
    let files = objects
        .iter()
        .filter(|object| object["status"] != "UNCHANGED");
    let files = files
        .filter_map(|object| object["files"].as_array())
        .flatten();
    let ours = BTreeSet::from_iter(
        files
            .flat_map(|file| [&file["path"], &file["old_path"]])
            .filter_map(|it| it.as_str()),
    );
    let listed = shell.run(
        "git diff --no-index --no-renames --name-status -z old new || test $? = 1",
        &[],
    )?;
    let peers = BTreeSet::from_iter(
        listed
            .split('\0')
            .filter_map(|path| Some(path.split_once('/')?.1)),
    );
    if ours != peers || ours.is_empty() {
        return Err(format!(
            "catsync finds {} paths and git {}, and they are not the same",
            ours.len(),
            peers.len()
        )
        .into());
    }
    Ok(ours.len())
}
