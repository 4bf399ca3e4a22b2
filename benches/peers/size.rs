//! The size of containers, beside that of a git bundle for the same step.

use std::path::PathBuf;

use crate::Result;
use crate::measure::Shell;

/// Makes `new` from `$1`, and commits it. A catalog that has to be made is made afterwards, so
/// that git does not pay for it.
const NEXT_RELEASE: &str = r#"
    rm -rf old; if [ -d new ]; then mv new old; fi
    if [ -d "$1" ]; then cp -r "$1" new; else unzip -q "$1" -d new; fi
    export GIT_DIR=history.git GIT_WORK_TREE=new GIT_CONFIG_GLOBAL=/dev/null
    git init -q -b main; git add -Af; git -c user.name=b -c user.email=b@b commit -q --allow-empty -m r
    if [ ! -f new/index.xml ] && [ ! -f new/catalog.xml ]; then catsync scan new -q; fi"#;

/// Git verifies the bundle, and the compact container must take `old` to `new`.
const STEP: &str = r#"
    git --git-dir=history.git bundle create -q step.bundle main~1..main
    git --git-dir=history.git bundle verify -q "$WORK/step.bundle"
    catsync pack new -r old -o standard.zip -q --unlisted include
    catsync pack new -r old -o compact.zip -q --unlisted include --compact
    catsync apply compact.zip old -q
    diff -r -x .catsync old new"#;

pub fn compare(releases: &[PathBuf]) -> Result {
    let shell = Shell::new()?;
    let (mut totals, mut lost) = ([0; 3], 0);
    shell.run(NEXT_RELEASE, &[&releases[0]])?;
    for release in &releases[1..] {
        shell.run(NEXT_RELEASE, &[release])?;
        shell.run(STEP, &[])?;
        let sizes = [
            shell.size_bytes("step.bundle")?,
            shell.size_bytes("compact.zip")?,
            shell.size_bytes("standard.zip")?,
        ];
        totals = std::array::from_fn(|at| totals[at] + sizes[at]);
        lost += usize::from(sizes[1] >= sizes[0]);
    }
    let ([bundle, compact, standard], steps) = (totals, releases.len() - 1);
    println!(
        "\n| steps | git bundle | compact | ratio | steps lost | standard |\n|---|---|---|---|---|---|"
    );
    println!(
        "| {steps} | {bundle} B | {compact} B | {:.2} | {lost} | {standard} B |",
        compact as f64 / bundle as f64
    );
    Ok(())
}
