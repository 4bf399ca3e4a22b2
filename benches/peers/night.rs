//! What cron runs: `send` and `receive` with their store, beside rsync and zip.

use std::fmt::Write as _;
use std::fs;
use std::path::Path;

use crate::Result;
use crate::measure::{Shell, Timing};
use crate::speed::{PEER_DELTA, SETTLING_TIME};

const PARTNERS: usize = 20;
const NIGHTS: usize = 1000;
/// The release that is sent for that many nights.
const SMALL_FILES: usize = 200;

const EMPTY: &str = "rm -rf store box peer.zip; sync";
const RESTORE: &str = "rm -rf store box peer.zip; cp -a saved-store store; mkdir box; sync";

fn send(side: &str, flags: &str) -> String {
    format!(r#"catsync send "$1/{side}" --to acme --outbox box -q {flags}"#)
}

/// With the page cache and the hash cache warm for `old` and `new` in `corpus`.
fn warm_shell(corpus: &Path) -> Result<Shell> {
    let shell = Shell::new()?;
    std::thread::sleep(SETTLING_TIME);
    shell.run(r#"catsync diff "$1/old" "$1/new" > /dev/null"#, &[corpus])?;
    Ok(shell)
}

fn row(what: &str, ours: &Timing, other: &Timing) {
    let ratio = ours.median() / other.median();
    println!(
        "| {what} | {ours} | {other} | {ratio:.2} | {:.0} MB |",
        ours.peak_mb
    );
}

/// The bytes that the store takes on the disk, and its number of files.
fn store_size(shell: &Shell) -> Result<(f64, u64)> {
    let number = |script| -> Result<u64> { Ok(shell.run(script, &[])?.trim().parse()?) };
    let kilobytes = number("du -sk store | cut -f1")?;
    Ok((
        kilobytes as f64 * 1024.0,
        number("find store -type f | wc -l")?,
    ))
}

/// `corpus` holds the folders `old` and `new`.
pub fn compare(corpus: &Path) -> Result {
    let (shell, paths) = (warm_shell(corpus)?, &[corpus]);
    println!("\nnight\n\n| | catsync | peer | ratio | peak memory |\n|---|---|---|---|---|");

    let scripts = [
        r#"cd "$1/old"; zip -qr "$WORK/peer.zip" ."#,
        &send("old", ""),
    ];
    let [peer, ours] = shell.race(3, EMPTY, scripts, paths)?;
    row("first `send`", &ours, &peer);
    let container_bytes = shell.size_bytes("box/acme-000001.zip")? as f64;
    let (first_bytes, files) = store_size(&shell)?;
    // The receipt stays in the box, so a night also takes that in.
    shell.run(
        r#"cp -a store saved-store; catsync receive box site -q --delete; cp -a box saved-box
           cp -a site/.catsync saved-record; cp -a "$1/old" peer-site"#,
        paths,
    )?;
    let restore = RESTORE.replace("mkdir box", "cp -a saved-box box");

    let [peer, ours] = shell.race(7, &restore, [PEER_DELTA, &send("new", "")], paths)?;
    row("a night's `send`", &ours, &peer);
    let growth_bytes = store_size(&shell)?.0 - first_bytes;
    let is_new = |site| shell.run(&format!(r#"diff -r -x .catsync {site} "$1/new""#), paths);
    shell.run("catsync receive box site -q", paths)?;
    is_new("site")?;

    // The wait lets the hash cache take in the files that were put back.
    let back = format!(
        r#"for site in site peer-site; do rsync -rc --delete --exclude .catsync "$1/old/" $site/; done
           rm -rf site/.catsync; cp -a saved-record site/.catsync
           sleep {}; catsync diff site "$1/old" > /dev/null; {restore}"#,
        SETTLING_TIME.as_secs_f64()
    );
    let batch = r#"rsync -rcz --delete --only-write-batch=batch "$1/new/" "$1/old/"
                   rsync -rcz --delete --read-batch=batch peer-site/"#;
    let both = send("new", "--compact") + "; catsync receive box site -q";
    let [ours, peer] = shell.race(3, &back, [&both, batch], paths)?;
    is_new("peer-site")?;
    shell.run(&format!("{restore}; {both}"), paths)?;
    is_new("site")?;
    row("`send --compact` and `receive`", &ours, &peer);

    println!(
        "\nThe store takes {:.1} MB in {files} files, {:.2} of the full container, and grows by {:.2} MB in the night.",
        first_bytes / 1e6,
        first_bytes / container_bytes,
        growth_bytes / 1e6
    );
    Ok(())
}

/// Many partners against one, and an old store against a new one.
pub fn scale(corpus: &Path) -> Result {
    println!("\nnights\n\n| | many | one | ratio | peak memory |\n|---|---|---|---|---|");
    partners(corpus)?;
    nights()
}

fn partners(corpus: &Path) -> Result {
    let shell = warm_shell(corpus)?;
    for side in ["old", "new"] {
        let mut jobs = String::new();
        for partner in 0..PARTNERS {
            let source = corpus.join(side);
            writeln!(
                jobs,
                "[send.p{partner}]\nsource = '{}'\noutbox = 'box'",
                source.display()
            )?;
        }
        fs::write(shell.folder.path().join(format!("{side}.toml")), jobs)?;
    }
    let race = |side, rounds, reset| {
        let all = format!("catsync run -q --config {side}.toml");
        let [one, all] = shell.race(rounds, reset, [&format!("{all} p0"), &all], &[])?;
        let shipments = fs::read_dir(shell.folder.path().join("box"))?.count();
        if shipments != PARTNERS {
            return Err(format!("{shipments} shipments went to {PARTNERS} partners").into());
        }
        Result::Ok((one, all))
    };
    shell.run("catsync run -q --config old.toml p0", &[])?;
    let one_bytes = store_size(&shell)?.0;
    let (one, all) = race("old", 3, EMPTY)?;
    row(&format!("first `run`, {PARTNERS} partners"), &all, &one);
    let share = store_size(&shell)?.0 / one_bytes;
    shell.run("cp -a store saved-store", &[])?;
    let (one, all) = race("new", 5, RESTORE)?;
    row(&format!("a night's `run`, {PARTNERS} partners"), &all, &one);
    println!("| the store's size, {PARTNERS} partners | | | {share:.2} | |");
    Ok(())
}

/// Each night edits two files of a small release, and the receiver answers.
fn nights() -> Result {
    const SEND: &str = "catsync send src --to acme --outbox box --store store -q";
    let shell = Shell::new()?;
    for (name, count) in [("young", 1), ("aged", NIGHTS)] {
        let source = shell.folder.path().join(name).join("src");
        let mut revisions = [0; SMALL_FILES];
        fs::create_dir_all(&source)?;
        edit(&source, &mut revisions, 0..SMALL_FILES)?;
        for night in 0..count {
            shell.run(
                &format!("cd {name}; {SEND}; catsync receive box site -q --delete"),
                &[],
            )?;
            edit(
                &source,
                &mut revisions,
                [night * 7, night * 13 + 1].map(|at| at % SMALL_FILES),
            )?;
        }
        shell.run(
            &format!("mkdir saved-{name}; cp -a {name}/store {name}/box saved-{name}"),
            &[],
        )?;
    }
    let restore = "for name in young aged; do rm -rf $name/store $name/box; cp -a saved-$name/* $name; done; sync";
    let scripts = ["young", "aged"].map(|name| format!("cd {name}; {SEND}"));
    let [young, aged] = shell.race(15, restore, [&scripts[0], &scripts[1]], &[])?;
    shell.run(
        "cd aged; catsync receive box site -q; diff -r -x .catsync site src",
        &[],
    )?;
    println!(
        "| a night after {NIGHTS} nights | {:.0} ms | {:.0} ms | {:.2} | {:.0} MB |",
        aged.median() * 1e3,
        young.median() * 1e3,
        aged.median() / young.median(),
        aged.peak_mb
    );
    Ok(())
}

fn edit(source: &Path, revisions: &mut [u32], numbers: impl IntoIterator<Item = usize>) -> Result {
    for number in numbers {
        revisions[number] += 1;
        let line = format!("int m{number}_revision = {};\n", revisions[number]);
        fs::write(source.join(format!("m{number}.c")), line.repeat(150))?;
    }
    let mut catalog = "<CATALOG NAME=\"bench\">\n".to_owned();
    for (number, revision) in revisions.iter().enumerate() {
        writeln!(
            catalog,
            r#"<ABLOCK NAME="m{number}" REV="{revision}"><FILE>m{number}.c</FILE></ABLOCK>"#
        )?;
    }
    Ok(fs::write(
        source.join("catalog.xml"),
        catalog + "</CATALOG>\n",
    )?)
}
