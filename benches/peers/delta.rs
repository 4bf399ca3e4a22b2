//! Compact containers of flash images, archives and large files, beside four delta tools.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::measure::{Shell, Timing};
use crate::{LARGE, Result, corpus};

/// Each works on the folders `old` and `new`, and leaves its delta in the folder `out/NAME`.
struct Tool {
    name: &'static str,
    make: &'static str,
    /// Turns `site`, a copy of `old`, into `new`.
    apply: &'static str,
}

/// Runs a command for each file `$f` in the list of those that differ, with `$d` for its delta.
macro_rules! each_file {
    ($tool:literal, $command:literal) => {
        concat!(
            "n=0; while read -r f; do n=$((n+1)); d=out/",
            $tool,
            "/$n; ",
            $command,
            "; done < changed"
        )
    };
}

const TOOLS: [Tool; 6] = [
    Tool {
        name: "format-2",
        make: "catsync pack new -r old -o out/format-2/c.zip -q --no-cache --compact=2",
        apply: "catsync apply out/format-2/c.zip site -q",
    },
    Tool {
        name: "format-1",
        make: "catsync pack new -r old -o out/format-1/c.zip -q --no-cache --compact=1",
        apply: "catsync apply out/format-1/c.zip site -q",
    },
    Tool {
        name: "rsync",
        make: "rsync -rcz --exclude catalog.xml --only-write-batch=out/rsync/batch new/ old/; rm out/rsync/batch.sh",
        apply: "rsync -rc --read-batch=out/rsync/batch site/",
    },
    Tool {
        name: "xdelta3",
        make: each_file!(
            "xdelta3",
            r#"xdelta3 -e -f -9 -D -A -B $(($(stat -c %s "old/$f") + 1048576)) -s "old/$f" "new/$f" $d"#
        ),
        apply: each_file!(
            "xdelta3",
            r#"rm "site/$f"; xdelta3 -d -D -s "old/$f" $d "site/$f""#
        ),
    },
    Tool {
        name: "bsdiff",
        make: each_file!("bsdiff", r#"bsdiff "old/$f" "new/$f" $d"#),
        apply: each_file!("bsdiff", r#"rm "site/$f"; bspatch "old/$f" "site/$f" $d"#),
    },
    Tool {
        name: "HDiffPatch",
        make: each_file!(
            "HDiffPatch",
            r#"python3 hdiff.py diff "old/$f" "new/$f" > $d"#
        ),
        apply: each_file!(
            "HDiffPatch",
            r#"rm "site/$f"; python3 hdiff.py apply "old/$f" $d > "site/$f""#
        ),
    },
];

/// `opened` compares the data of an Intel HEX file, or the members of a ZIP end to end.
const HDIFF: &str = r#"
import sys, hdiffpatch
def opened(path, data):
    if data[:2] == b"PK":
        import zipfile
        archive = zipfile.ZipFile(path)
        return b"".join(map(archive.read, archive.namelist()))
    if data[:1] == b":":
        return b"".join(bytes.fromhex(line[9:-2]) for line in data.decode().split() if line[7:9] == "00")
    sys.exit()
task, *paths = sys.argv[1:]
both = [open(path, "rb").read() for path in paths]
if task == "opened":
    both = map(opened, paths, both)
out = hdiffpatch.apply(*both) if task == "apply" else hdiffpatch.diff(*both, compression="lzma", validate=False)
sys.stdout.buffer.write(out)
"#;

const SCAN: &str = "catsync scan old -q --no-cache; catsync scan new -q --no-cache";
const LIST_CHANGED: &str = r#"
    (cd new; find . -type f ! -name catalog.xml ! -path './.catsync/*') | while read -r f; do
        cmp -s "old/$f" "new/$f" || echo "$f"
    done > changed; sync"#;

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Small,
    /// One round, and no bsdiff, which would take many minutes and gigabytes.
    Large,
}

/// `paths` are pairs of files, each the old one and then the new one.
pub fn compare(paths: &[PathBuf]) -> Result {
    let versions = r#"xdelta3 -V 2>&1 | head -1 | cut -d, -f1; python3 -c 'from importlib.metadata import version; print("hdiffpatch", version("hdiffpatch"))'"#;
    println!(
        "{}",
        Shell::new()?.run(versions, &[])?.trim().replace('\n', ", ")
    );
    let names = TOOLS.map(|tool| tool.name).join(" | ");
    let mut sizes = format!(
        "\n| bytes | {names} | HDiffPatch, opened |\n|{}",
        "---|".repeat(8)
    );
    let mut times = format!(
        "\n| time | {names} | over rsync | over bsdiff |\n|{}",
        "---|".repeat(9)
    );
    let mut add = |name: &str, shell: &Shell, scale| -> Result {
        let (size_cells, time_cells) = row(shell, scale)?;
        sizes += &format!("\n| {name} | {} |", size_cells.join(" | "));
        times += &format!("\n| {name} | {} |", time_cells.join(" | "));
        Ok(())
    };
    for (name, zero_mb) in [
        ("300 MB image, halves swapped", 0),
        ("the same behind 40 MB of zeros", 40),
    ] {
        let shell = Shell::new()?;
        write_image(&shell, "old", &[(Some(1), 150), (Some(2), 150)])?;
        write_image(
            &shell,
            "new",
            &[(None, zero_mb), (Some(2), 150), (Some(1), 150)],
        )?;
        shell.run(SCAN, &[])?;
        add(name, &shell, Scale::Large)?;
    }
    let shell = Shell::new()?;
    for side in ["old", "new"] {
        corpus::write_old(&shell.folder.path().join(side), LARGE)?;
    }
    corpus::turn_into_new(&shell.folder.path().join("new"), LARGE)?;
    add("16 large files, two edited", &shell, Scale::Large)?;
    for [old, new] in paths.as_chunks().0 {
        let (shell, name) = (
            Shell::new()?,
            Path::new(new.file_name().ok_or("a file is needed")?),
        );
        shell.run(
            &format!(r#"mkdir old new; cat "$1" > "old/$3"; cat "$2" > "new/$3"; {SCAN}"#),
            &[old, new, name],
        )?;
        add(&name.display().to_string(), &shell, Scale::Small)?;
    }
    println!("{sizes}\n{times}");
    Ok(())
}

/// The cells for sizes and for times. It fails unless each delta gives the new files.
fn row(shell: &Shell, scale: Scale) -> Result<(Vec<String>, Vec<String>)> {
    std::fs::write(shell.folder.path().join("hdiff.py"), HDIFF)?;
    shell.run(LIST_CHANGED, &[])?;
    let is_run = |tool: &Tool| scale == Scale::Small || tool.name != "bsdiff";
    for tool in &TOOLS {
        std::fs::create_dir_all(shell.folder.path().join("out").join(tool.name))?;
    }
    let scripts = TOOLS
        .each_ref()
        .map(|tool| if is_run(tool) { tool.make } else { "" });
    let timings = shell.race(if scale == Scale::Small { 5 } else { 1 }, "", scripts, &[])?;
    let (mut sizes, mut times) = (Vec::new(), Vec::new());
    for (tool, timing) in TOOLS.iter().zip(&timings) {
        if !is_run(tool) {
            sizes.push("not run".to_owned());
            times.push("not run".to_owned());
            continue;
        }
        let script = format!(
            "rm -rf site; cp -rl old site; {}; diff -r -x .catsync -x catalog.xml site new",
            tool.apply
        );
        shell.run(&script, &[])?;
        sizes.push(
            shell
                .run(&format!("cat out/{}/* | wc -c", tool.name), &[])?
                .trim()
                .to_owned(),
        );
        times.push(format!("{:.2} s", timing.median()));
    }
    let [ours, _, rsync, _, bsdiff, _] = &timings;
    let ratio = |peer: &Timing| format!("{:.2}", ours.median() / peer.median());
    times.push(ratio(rsync));
    if scale == Scale::Small {
        let opened = shell.run(r#"read -r f < changed; python3 hdiff.py opened "old/$f" "new/$f" > opened; wc -c < opened"#, &[])?;
        sizes.push(
            if opened.trim() == "0" {
                ""
            } else {
                opened.trim()
            }
            .to_owned(),
        );
        times.push(ratio(bsdiff));
    } else {
        sizes.push(String::new());
        times.push(String::new());
    }
    Ok((sizes, times))
}

/// Peak memory at both ends for a file of over 4 GiB, of which some is moved and some is new.
pub fn memory() -> Result {
    let shell = Shell::new()?;
    write_image(&shell, "old", &[(Some(1), 2150), (Some(2), 2150)])?;
    write_image(
        &shell,
        "new",
        &[(Some(2), 2150), (Some(3), 200), (None, 50), (Some(1), 1900)],
    )?;
    shell.run(SCAN, &[])?;
    let scripts = [
        "catsync pack new -r old -o c.zip -q --no-cache --compact=2",
        "catsync apply c.zip old -q --no-cache",
    ];
    let timings = shell.race(1, "", scripts, &[])?;
    shell.run("cmp old/disk.img new/disk.img", &[])?;
    println!("\n| 4.3 GB image | time | peak memory |\n|---|---|---|");
    for (name, timing) in ["pack", "apply"].iter().zip(timings) {
        println!(
            "| {name} | {:.1} s | {:.0} MB |",
            timing.median(),
            timing.peak_mb
        );
    }
    println!(
        "\nThe container has {} bytes, for 200 MB that are new.",
        shell.size_bytes("c.zip")?
    );
    Ok(())
}

/// Each part is so many megabytes of random bytes from a seed, or with none of zeros.
fn write_image(shell: &Shell, side: &str, parts: &[(Option<u64>, usize)]) -> Result {
    let folder = shell.folder.path().join(side);
    std::fs::create_dir(&folder)?;
    let mut out = BufWriter::new(File::create(folder.join("disk.img"))?);
    for &(seed, size_mb) in parts {
        let (mut random, mut block) = (seed.map(fastrand::Rng::with_seed), vec![0; 1_000_000]);
        for _ in 0..size_mb {
            random.iter_mut().for_each(|random| random.fill(&mut block));
            out.write_all(&block)?;
        }
    }
    Ok(out.flush()?)
}
