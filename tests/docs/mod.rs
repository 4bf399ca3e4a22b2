//! Runs the examples in the README and the docs.
//!
//! A `console` block is run, and must print what it shows. The blocks of a page share one folder,
//! which has a copy of `testdata`. In the output, `[..]` stands for any text, a line `...` for any
//! lines, and `[exit 3]` gives the exit code; times are not compared. `CATSYNC_BLESS=1` writes the
//! real output into the pages. Command lines in other blocks must at least use real flags.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use crate::common::{BINARY, Run, Scratch};

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let docs = fs::read_dir(root.join("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let all = docs.filter(|path| path.extension().is_some_and(|it| it == "md"));
    all.chain([root.join("README.md")]).map(|path| {
        let text = fs::read_to_string(&path).unwrap();
        (path, text)
    })
}

/// Splits as a shell does, as far as double and single quotes and comments go.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<String>, None);
    for c in line.chars() {
        match (c, quote) {
            ('#', None) if word.is_none() => break,
            (' ', None) => words.extend(word.take()),
            ('"' | '\'', None) => (quote, word) = (Some(c), word.or(Some(String::new()))),
            (_, Some(end)) if c == end => quote = None,
            _ => word.get_or_insert_default().push(c),
        }
    }
    words.into_iter().chain(word).collect()
}

fn output(scratch: &Scratch, line: &str) -> String {
    let words = words(line);
    let run = match Vec::from_iter(words.iter().map(String::as_str))[..] {
        ["catsync", ref args @ ..] | ["cargo", "run", "-q", "--", ref args @ ..] => {
            scratch.run(args)
        }
        ["cp", "-r", from, to] => {
            scratch.write_all(to, &scratch.everything(from));
            return String::new();
        }
        ["mv", from, to] => {
            fs::rename(scratch.path(from), scratch.path(to)).unwrap();
            return String::new();
        }
        ["cat", path] => return scratch.read(path),
        [program, ref args @ ..] => Run::of(&mut scratch.program(program, args)),
        [] => panic!("an empty command"),
    };
    let exit = run
        .code
        .filter(|&code| code != 0)
        .map(|code| format!("[exit {code}]\n"));
    run.stderr + &run.stdout + &exit.unwrap_or_default()
}

fn without_times(line: &str) -> String {
    let shape = line.replace(|c: char| c.is_ascii_digit(), "0");
    let mut line = line.replace('\\', "/");
    for (at, time) in shape.match_indices("0000-00-00 00:00Z") {
        line.replace_range(at..at + time.len(), time);
    }
    line
}

fn line_fits(shown: &str, real: &str) -> bool {
    let Some((head, tail)) = shown.split_once("[..]") else {
        return shown == real;
    };
    real.strip_prefix(head).is_some_and(|rest| {
        (0..=rest.len()).any(|at| rest.get(at..).is_some_and(|rest| line_fits(tail, rest)))
    })
}

fn fits(shown: &[&str], real: &[&str]) -> bool {
    match (shown, real) {
        (["...", rest @ ..], _) => (0..=real.len()).any(|at| fits(rest, &real[at..])),
        ([line, shown @ ..], [other, real @ ..]) => {
            line_fits(&without_times(line), &without_times(other)) && fits(shown, real)
        }
        _ => shown.is_empty() && real.is_empty(),
    }
}

/// Returns the number of commands that were run.
fn run_page(path: &Path, text: &str) -> usize {
    let (scratch, mut blessed, mut count) = (Scratch::new(), String::new(), 0);
    scratch.write_all(
        "testdata",
        &crate::common::everything(crate::common::testdata("").as_ref()),
    );
    let (mut lines, mut is_console) = (text.lines().peekable(), false);
    while let Some(line) = lines.next() {
        blessed += &format!("{line}\n");
        if line.starts_with("```") {
            is_console = line == "```console";
        }
        let Some(command) = line.strip_prefix("$ ").filter(|_| is_console) else {
            continue;
        };
        let is_output = |line: &&str| !line.starts_with("$ ") && !line.starts_with("```");
        let shown: Vec<_> = std::iter::from_fn(|| lines.next_if(is_output)).collect();
        let real = output(&scratch, command);
        let real: Vec<_> = real.lines().collect();
        let kept = if fits(&shown, &real) { shown } else { real };
        blessed.extend(kept.iter().map(|line| format!("{line}\n")));
        count += 1;
    }
    if std::env::var_os("CATSYNC_BLESS").is_some() {
        fs::write(path, blessed).unwrap();
    } else {
        let diff = similar::TextDiff::from_lines(text, &blessed);
        assert!(
            text == blessed,
            "{}\n{}",
            path.display(),
            diff.unified_diff()
        );
    }
    count
}

fn makes_keys(text: &str) -> bool {
    text.contains("\n$ ssh-keygen ")
}

#[test]
fn examples_print_what_they_show() {
    // Windows refuses to publish.
    let applies = |text: &str| cfg!(unix) || !text.contains("site --publish current\nApplied");
    let plain = pages().filter(|(_, text)| !makes_keys(text) && applies(text));
    assert!(
        plain
            .map(|(path, text)| run_page(&path, &text))
            .sum::<usize>()
            > 0
    );
}

#[test]
#[ignore = "needs ssh-keygen"]
fn examples_with_keys_print_what_they_show() {
    let keyed = pages().filter(|(_, text)| makes_keys(text));
    assert!(
        keyed
            .map(|(path, text)| run_page(&path, &text))
            .sum::<usize>()
            > 0
    );
}

#[test]
fn other_command_lines_use_real_commands_and_flags() {
    let (scratch, mut helps) = (Scratch::new(), BTreeMap::new());
    for (path, text) in pages() {
        // Every second piece lies between backticks, in a block or in a sentence.
        let code = text.split('`').skip(1).step_by(2).flat_map(str::lines);
        for line in code.filter(|line| line.starts_with("catsync ") || line.contains("  catsync "))
        {
            let line = line
                .split_once("catsync ")
                .unwrap()
                .1
                .split(['|', '>'])
                .next()
                .unwrap();
            let words = words(&line.replace(['[', ']'], ""));
            let is_command = |word: &&String| word.starts_with(|c: char| c.is_ascii_lowercase());
            // The heading of a signed list of members is no command line.
            let is_command = |word: &&String| is_command(word) && *word != "members";
            let Some(command) = words
                .iter()
                .find(|word| !word.starts_with('-'))
                .filter(is_command)
            else {
                continue;
            };
            let ask = || {
                Run::of(&mut scratch.program(BINARY, &[command, "--help"]))
                    .exits(0)
                    .stdout
            };
            let help = helps.entry(command.clone()).or_insert_with(ask);
            for flag in words.iter().filter(|word| word.starts_with('-')) {
                let flag = flag.split('=').next().unwrap();
                let is_known = help
                    .split([' ', ',', '\n', '[', '='])
                    .any(|word| word == flag);
                assert!(is_known, "{}: {command} has no {flag}", path.display());
            }
        }
    }
    assert!(helps.len() > 10);
}

#[test]
fn wildcards_do_not_hide_a_difference() {
    assert!(fits(&["a [..] c", "...", "z"], &["a b c", "x", "z"]));
    assert!(!fits(&["a [..] c"], &["a b d"]));
    assert!(!fits(&["a", "..."], &["b"]) && !fits(&["a"], &["a", "b"]));
}
