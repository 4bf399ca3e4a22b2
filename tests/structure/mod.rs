//! Holds the source tree to the rules of docs/architecture.md.

mod modules;
mod names;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use modules::{Imports, Module};

/// From the bottom up.
const LAYERS: [&str; 15] = [
    "base",
    "formats",
    "model",
    "metadata",
    "options",
    "storage",
    "scan",
    "container",
    "store",
    "opener",
    "receiver",
    "diff",
    "views",
    "commands",
    "cli",
];

fn imports() -> Imports {
    modules::imports(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"))
}

fn layer(module: &Module) -> usize {
    let found = LAYERS.iter().position(|layer| *layer == module[0]);
    found.unwrap_or_else(|| panic!("{} is in none of the layers", module[0]))
}

fn upward(imports: &Imports) -> Vec<String> {
    let pairs = imports
        .iter()
        .flat_map(|(from, all)| all.iter().map(move |to| (from, to)));
    pairs
        .filter(|(from, to)| layer(to) > layer(from))
        .map(|(from, to)| format!("{} → {}", from.join("::"), to.join("::")))
        .collect()
}

/// The imports that lie on a ring, once each module is cut to `depth` names.
fn rings(imports: &Imports, depth: usize) -> Vec<String> {
    let cut = |module: &Module| module[..depth.min(module.len())].join("::");
    let mut graph = BTreeMap::<_, BTreeSet<_>>::new();
    for (from, all) in imports {
        let others = all.iter().map(cut).filter(|to| *to != cut(from));
        graph.entry(cut(from)).or_default().extend(others);
    }
    let reaches = |start: &String, goal: &String| {
        let (mut pending, mut seen) = (vec![start], BTreeSet::new());
        while let Some(next) = pending.pop() {
            if seen.insert(next) {
                pending.extend(graph.get(next).into_iter().flatten());
            }
        }
        seen.contains(goal)
    };
    let pairs = graph
        .iter()
        .flat_map(|(from, all)| all.iter().map(move |to| (from, to)));
    pairs
        .filter(|(from, to)| reaches(to, from))
        .map(|(from, to)| format!("{from} → {to}"))
        .collect()
}

#[test]
fn imports_point_down() {
    assert_eq!(upward(&imports()), [""; 0]);
}

#[test]
fn neither_folders_nor_files_import_each_other_in_a_ring() {
    let imports = imports();
    for depth in 2..=5 {
        assert_eq!(rings(&imports, depth), [""; 0]);
    }
}

#[test]
fn the_rules_see_through_every_way_to_name_a_module() {
    let scratch = tempfile::tempdir().unwrap();
    for (path, text) in [
        ("lib.rs", "pub use cli::Flag;"),
        ("cli/mod.rs", "pub struct Flag;"),
        ("base/mod.rs", "mod a; mod b; pub use a::{A, Other};"),
        (
            "base/a.rs",
            "use super::{b::{self, B}};\n// crate::cli\nconst C: &str = \"crate::cli\";",
        ),
        (
            "base/b.rs",
            "use super::A; fn f(_: &'_ crate::Flag) { '\"'; }",
        ),
    ] {
        let path = scratch.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let imports = modules::imports(scratch.path());
    assert_eq!(upward(&imports), ["base::b → cli"]);
    assert_eq!(
        rings(&imports, 2),
        ["base::a → base::b", "base::b → base::a"]
    );
}

#[test]
fn only_the_command_line_names_flags() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let is_flag = |word: &str| {
        let name = word.trim_start_matches(['(', '`']).strip_prefix("--");
        // A style sheet's variable has a colon behind it.
        name.is_some_and(|name| name.starts_with(char::is_lowercase) && !name.contains(':'))
    };
    let mut found = Vec::new();
    for (module, source) in modules::sources(&root) {
        // The flags in commands/git are those of git.
        let is_for_git = module.starts_with(&["commands".into(), "git".into()]);
        if module.first().is_some_and(|layer| layer != "cli") && !is_for_git {
            let mut strings = source.strings;
            strings.retain(|text| text.split_whitespace().any(is_flag));
            found.extend(strings);
        }
    }
    assert_eq!(found, [""; 0]);
}

/// A call past that module works on Linux, and fails now and then on Windows.
#[test]
fn files_are_renamed_and_removed_in_one_place() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let calls = [
        "fs::rename(",
        "fs::remove_file(",
        "fs::remove_dir_all(",
        ".persist",
    ];
    let files = walkdir::WalkDir::new(&root).into_iter().flatten();
    let callers = files.map(|entry| entry.into_path()).filter(|path| {
        let text = std::fs::read_to_string(path).unwrap_or_default();
        !path.ends_with("tests.rs") && calls.iter().any(|call| text.contains(call))
    });
    assert_eq!(Vec::from_iter(callers), [root.join("base/moves.rs")]);
}
