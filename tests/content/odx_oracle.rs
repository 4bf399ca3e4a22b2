//! Holds the ODX rules against odxtools, which encodes and decodes with both files.

use std::process::Command;

use catsync::Impact;

use crate::common::{Scratch, testdata};
use crate::content::{compare_all, meant};

/// The script makes the packages and the edits, and says of each edit whether a tester notices it.
#[test]
#[ignore = "needs python3 with odxtools"]
fn breaking_is_what_odxtools_reads_differently() {
    let scratch = Scratch::new();
    let run = Command::new("python3")
        .arg(testdata("oracles/odx_edits.py"))
        .arg(scratch.path(""))
        .output()
        .unwrap();
    assert!(
        run.status.success(),
        "{}",
        String::from_utf8_lossy(&run.stderr)
    );
    let verdicts = String::from_utf8(run.stdout).unwrap();
    let cases = Vec::from_iter(verdicts.lines().map(|line| line.split_once(' ').unwrap()));
    let read = |at: usize| {
        ["old", "new"].map(|side| std::fs::read(scratch.path(&format!("{at}-{side}.pdx"))).unwrap())
    };
    let contents = compare_all(&Vec::from_iter((0..cases.len()).map(read)));
    let (mut breaks, mut wrong) = (0, Vec::new());
    for (at, (&(verdict, edit), content)) in cases.iter().zip(&contents).enumerate() {
        let content = content.as_ref().unwrap();
        breaks += usize::from(verdict == "breaks");
        if (verdict == "breaks") != (content.impact() == Some(Impact::Breaking)) {
            wrong.push(format!("{at}: {edit} {verdict}: {:?}", meant(content)));
        }
    }
    println!("{} edits, of which {breaks} break", cases.len());
    assert!(breaks >= 100 && cases.len() - breaks >= 100);
    assert_eq!(wrong, [""; 0]);
}
