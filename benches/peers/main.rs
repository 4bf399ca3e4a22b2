//! Measures catsync beside what its users would script instead, in one run.
//!
//! `cargo bench` runs `speed` and `scale`. Arguments behind `--` choose:
//!
//! - `speed [DIR…]`: against rsync, zip and unzip, on generated workloads or on each DIR's `old` and `new`
//! - `scale`: a million objects against a hundred thousand
//! - `loose [DIR]`: two folders without a catalog, against `git diff --no-index --stat`
//! - `night [DIR]`: `send` and `receive` with their store, against rsync and zip
//! - `nights [DIR]`: twenty partners against one, and the night after a thousand against the second
//! - `size RELEASE RELEASE…`: against `git bundle`, over a series of folders or ZIP files
//! - `content [OLD.pdx NEW.pdx]`: `diff --content` against `xmllint`, and against `odxtools compare` on the pair
//! - `delta [OLD NEW]…`: against rsync, xdelta3, bsdiff and HDiffPatch, on large images and on each pair of files
//! - `merge [DIR]`: three large ARXML files against their preview, and the real merges in DIR against `git merge-file`
//! - `memory`: a compact container of a file over 4 GiB, at both ends; it needs 18 GB of disk
//!
//! It needs rsync, zip, unzip, git and GNU time, and for `delta` xdelta3, bsdiff and python3 with hdiffpatch.

mod content;
mod corpus;
mod delta;
mod loose;
mod measure;
mod merge;
mod night;
mod size;
mod speed;

use std::path::PathBuf;

use corpus::Shape;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const MANY: Shape = Shape {
    files: 100_000,
    mean_bytes: 4096,
    changed: 1000,
};
const LARGE: Shape = Shape {
    files: 16,
    mean_bytes: 64 << 20,
    changed: 2,
};

fn main() -> Result {
    let mut arguments = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench");
    let part = arguments.next();
    let paths = arguments
        .map(std::fs::canonicalize)
        .collect::<std::io::Result<Vec<PathBuf>>>()?;
    println!(
        "{} cores; {}",
        std::thread::available_parallelism()?,
        measure::versions()?
    );
    match part.as_deref() {
        None => generated().and_then(|()| speed::scale(MANY)),
        Some("speed") if paths.is_empty() => generated(),
        Some("speed") => paths
            .iter()
            .try_for_each(|path| speed::compare(&path.display().to_string(), path)),
        Some("content") if matches!(paths.len(), 0 | 2) => content::compare(&paths),
        Some("merge") => merge::compare(&paths),
        Some("scale") => speed::scale(MANY),
        Some("loose") => on_many(&paths, loose::compare),
        Some("night") => on_many(&paths, night::compare),
        Some("nights") => on_many(&paths, night::scale),
        Some("size") if paths.len() > 1 => size::compare(&paths),
        Some("delta") if paths.len() % 2 == 0 => delta::compare(&paths),
        Some("memory") => delta::memory(),
        Some(_) => Err("no such benchmark; the top of benches/peers/main.rs lists them".into()),
    }
}

fn generated() -> Result {
    for (name, shape) in [("many", MANY), ("large", LARGE)] {
        speed::compare(name, generate(shape)?.path())?;
    }
    Ok(())
}

fn on_many(paths: &[PathBuf], part: fn(&std::path::Path) -> Result) -> Result {
    match paths.first() {
        Some(path) => part(path),
        None => part(generate(MANY)?.path()),
    }
}

fn generate(shape: Shape) -> Result<tempfile::TempDir> {
    let corpus = measure::scratch()?;
    for side in ["old", "new"] {
        corpus::write_old(&corpus.path().join(side), shape)?;
    }
    corpus::turn_into_new(&corpus.path().join("new"), shape)?;
    Ok(corpus)
}
