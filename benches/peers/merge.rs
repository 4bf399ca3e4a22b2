//! `merge` of large files beside their preview, and of real DBC files beside `git merge-file`.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::content::{LARGE_BYTES, SHAPES, write_system};
use crate::measure::Shell;

const MERGE: &str =
    "catsync merge base.arxml ours.arxml theirs.arxml -o out.arxml --format json > merged.json";
const PREVIEW: &str = "catsync diff base.arxml theirs.arxml --content --format json > changes.json";

/// A folder of `histories` has `merges.tsv`, and the files that it names in `files.tar.xz`.
pub fn compare(histories: &[PathBuf]) -> Result {
    let shell = Shell::new()?;
    println!(
        "\n| Three ARXML files of | merge | preview | Ratio | Peak memory |\n|---|---|---|---|---|"
    );
    let shape = &SHAPES[0];
    for (name, offsets) in [
        ("base", &[][..]),
        ("ours", &[0]),
        ("theirs", &[100]),
        ("both", &[0, 100]),
    ] {
        write_system(
            &shell.folder.path().join(format!("{name}.arxml")),
            shape,
            LARGE_BYTES,
            offsets,
        )?;
    }
    let [merge, preview] = shell.race(3, "rm -rf cache", [MERGE, PREVIEW], &[])?;
    shell.run("cmp out.arxml both.arxml", &[])?;
    let ratio = merge.median() / preview.median();
    println!(
        "| 100 MB, {} | {merge} | {preview} | {ratio:.2} | {:.0} MB |",
        shape.title, merge.peak_mb
    );
    histories
        .iter()
        .try_for_each(|folder| real_merges(&shell, folder))
}

fn real_merges(shell: &Shell, folder: &Path) -> Result {
    shell.run(
        r#"mkdir -p real && tar -xJf "$1/files.tar.xz" -C real"#,
        &[folder],
    )?;
    let table = fs::read_to_string(folder.join("merges.tsv"))?;
    let mut rows = table.lines().map(|line| line.split('\t'));
    let headings = rows.next().ok_or("merges.tsv is empty")?;
    let mut counts = BTreeMap::<_, usize>::new();
    for row in rows {
        let row: HashMap<_, _> = headings.clone().zip(row).collect();
        let files =
            ["base", "ours", "theirs", "committed"].map(|side| Path::new("real").join(row[side]));
        let outcome = |script| -> Result<_> {
            let paths = files.each_ref().map(PathBuf::as_path);
            if shell
                .run(&format!("if {script}; then echo merged; fi"), &paths)?
                .is_empty()
            {
                return Ok("conflict");
            }
            let changes = shell.run(r#"catsync diff out "$4" --content --format json"#, &paths)?;
            let is_other = ["breaking", "ordinary"]
                .iter()
                .any(|it| changes.contains(&format!("\"impact\": \"{it}\"")));
            Ok(if is_other {
                "other than committed"
            } else {
                "as committed"
            })
        };
        let git = outcome(r#"git merge-file -p "$2" "$1" "$3" > out"#)?;
        let ours = outcome(r#"catsync merge "$1" "$2" "$3" -o out > /dev/null"#)?;
        *counts.entry([row["expected"], git, ours]).or_default() += 1;
    }
    println!("\n| Label | git | catsync | Merges |\n|---|---|---|---|");
    for ([label, git, ours], count) in counts {
        println!("| {label} | {git} | {ours} | {count} |");
    }
    Ok(())
}
