//! A seeded pair of releases. The files are XML with random numbers in it.

use std::fmt::Write as _;
use std::fs;
use std::io::Result;
use std::path::Path;

use fastrand::Rng;
use rayon::prelude::*;

const GROUP_SIZE: usize = 100;

#[derive(Clone, Copy)]
pub struct Shape {
    pub files: usize,
    pub mean_bytes: usize,
    /// Of every ten changes seven are edits, and one each an addition, a removal and a move.
    pub changed: usize,
}

#[derive(Clone, Copy)]
struct Leaf {
    number: usize,
    group: usize,
    revision: u32,
}

fn old_leaves(shape: Shape) -> Vec<Leaf> {
    (0..shape.files)
        .map(|number| Leaf {
            number,
            group: number / GROUP_SIZE,
            revision: 1,
        })
        .collect()
}

pub fn write_old(root: &Path, shape: Shape) -> Result<()> {
    let leaves = old_leaves(shape);
    leaves
        .par_iter()
        .try_for_each(|&leaf| write_file(root, leaf, shape))?;
    write_catalog(root, &leaves)
}

pub fn turn_into_new(root: &Path, shape: Shape) -> Result<()> {
    let mut leaves = old_leaves(shape);
    Rng::with_seed(1).shuffle(&mut leaves);
    for (turn, leaf) in leaves
        .split_off(shape.files - shape.changed)
        .into_iter()
        .enumerate()
    {
        let after = match turn % 10 {
            7 => vec![
                leaf,
                Leaf {
                    number: shape.files + turn,
                    ..leaf
                },
            ],
            8 => fs::remove_file(root.join(path(leaf))).map(|()| Vec::new())?,
            9 => vec![Leaf {
                group: leaf.group / 2,
                ..leaf
            }],
            _ => vec![Leaf {
                revision: 2,
                ..leaf
            }],
        };
        after
            .iter()
            .try_for_each(|&leaf| write_file(root, leaf, shape))?;
        leaves.extend(after);
    }
    leaves.sort_by_key(|leaf| leaf.number);
    write_catalog(root, &leaves)
}

fn path(leaf: Leaf) -> String {
    format!("d{:05}/m{:07}.xml", leaf.number / GROUP_SIZE, leaf.number)
}

fn write_file(root: &Path, leaf: Leaf, shape: Shape) -> Result<()> {
    const KINDS: [&str; 5] = [
        "TEMPERATURE",
        "PRESSURE",
        "SHAFT-SPEED",
        "VOLTAGE",
        "VALVE-POSITION",
    ];
    let mut random = Rng::with_seed(leaf.number as u64);
    let size_bytes = random.usize(shape.mean_bytes / 4..shape.mean_bytes * 7 / 4);
    let mut text = String::with_capacity(size_bytes + 200);
    while text.len() < size_bytes {
        let (kind, id, limit) = (
            KINDS[random.usize(..KINDS.len())],
            random.u16(..),
            random.u16(..5000),
        );
        let _ = writeln!(
            text,
            "<SIGNAL ID=\"s{id}\"><{kind}>{limit}</{kind}></SIGNAL>"
        );
    }
    text.insert_str(
        size_bytes / 2,
        &format!("<!-- revision {} -->", leaf.revision),
    );
    let path = root.join(path(leaf));
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    fs::write(path, text)
}

fn write_catalog(root: &Path, leaves: &[Leaf]) -> Result<()> {
    let mut groups = std::collections::BTreeMap::<_, String>::new();
    let mut modules = String::new();
    for &leaf in leaves {
        let Leaf {
            number,
            group,
            revision,
        } = leaf;
        *groups.entry(group).or_default() +=
            &format!("    <AREF CLASS=\"module\">m{number}</AREF>\n");
        modules += &block(
            "module",
            &format!("m{number}"),
            revision,
            &format!("    <FILE>{}</FILE>\n", path(leaf)),
        );
    }
    let top = String::from_iter(
        groups
            .keys()
            .map(|group| format!("    <AREF CLASS=\"group\">g{group}</AREF>\n")),
    );
    let groups = String::from_iter(
        groups
            .iter()
            .map(|(group, members)| block("group", &format!("g{group}"), 1, members)),
    );
    let top = block("group", "top", 1, &top);
    fs::write(
        root.join("catalog.xml"),
        format!(
            "<?xml version=\"1.0\"?>\n<CATALOG NAME=\"bench\">\n{top}{groups}{modules}</CATALOG>\n"
        ),
    )
}

fn block(class: &str, name: &str, revision: u32, content: &str) -> String {
    format!(
        "  <ABLOCK CLASS=\"{class}\" NAME=\"{name}\" REV=\"{revision}\">\n{content}  </ABLOCK>\n"
    )
}
