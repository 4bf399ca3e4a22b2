//! Reads DCM, the text format of calibration values. Each parameter is a node, and each cell a
//! field whose label is its place, from 0 and with x first. How values are spread over lines means nothing.

mod keywords;
mod rules;
mod tables;

pub(super) use tables::add_tables;

use std::ops::Range;

use self::keywords::*;
use super::change::{COMMENT, ContentFormat};
use super::reader::ContentReader;
use super::tree::{Node, ReadFault, Role, TreeBuilder, range_in};
use super::words::{WordToken, Words, one_line};

pub(super) const READER: ContentReader = ContentReader {
    format: ContentFormat::Dcm,
    title: "DCM",
    recognises,
    read,
    rules: |_| &rules::RULES,
};

const FORMAT: &str = "KONSERVIERUNG_FORMAT";
/// Blocks without a name. The first value of each of their lines tells it from the others.
const LISTS: [&str; 2] = ["FUNKTIONEN", "VARIANTENKODIERUNG"];

/// A line that is not blank.
#[derive(Clone, Copy)]
struct DcmLine<'t> {
    /// Its place in the text without the indentation, in bytes.
    start: usize,
    end: usize,
    /// [`COMMENT`] for a comment.
    keyword: &'t str,
    rest: &'t str,
}

impl DcmLine<'_> {
    fn fault(self, cause: String) -> ReadFault {
        ReadFault::new(self.start, cause)
    }

    fn starts_block(self) -> bool {
        PARAMETERS.contains(&self.keyword) || LISTS.contains(&self.keyword)
    }
}

fn lines(text: &str) -> impl Iterator<Item = DcmLine<'_>> {
    text.split(['\n', '\r']).filter_map(move |line| {
        let line = line.trim_ascii();
        let Range { start, end } = range_in(text, line, line);
        let (mut keyword, mut rest) = first_word(line);
        // The names of shared axes are written like comments.
        if line.starts_with(['*', '!', '.']) && !SHARED_AXES.contains(&keyword) {
            (keyword, rest) = (COMMENT, line[1..].trim_ascii_start());
        }
        (!line.is_empty()).then_some(DcmLine {
            start,
            end,
            keyword,
            rest,
        })
    })
}

fn first_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.find([' ', '\t', '"']).unwrap_or(text.len()));
    (word, rest.trim_ascii_start())
}

/// The first version of the format has no line that names it.
fn recognises(text: &str) -> bool {
    let first = lines(text).find(|line| line.keyword != COMMENT);
    first.is_some_and(|line| line.keyword == FORMAT || line.starts_block())
}

fn read(text: &str, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
    let (mut lines, mut body) = (lines(text), Vec::new());
    while let Some(first) = lines.next() {
        if !first.starts_block() {
            add_outer_line(first, tree)?;
            continue;
        }
        body.clear();
        let end = loop {
            match lines.next() {
                Some(line) if line.keyword == "END" => break line.end,
                Some(line) if !line.starts_block() => body.push(line),
                _ => return Err(first.fault(format!("this {} has no END", first.keyword))),
            }
        };
        let index = tree.open(first.keyword, Role::Ordered)?;
        tree.place(index, first.start..end);
        if LISTS.contains(&first.keyword) {
            body.iter().try_for_each(|&line| add_entry(line, tree))?;
        } else {
            let name = first_word(first.rest).0;
            tree.place_name(index, range_in(text, name, name));
            add_parameter(text, first, &body, tree)?;
        }
        tree.close();
    }
    Ok(())
}

/// Whether a field is a parameter's size, one of its cells, or a point of its axes.
pub(super) fn is_of_table(field: Node<'_>) -> bool {
    field.kind() == SIZE || LISTS_OF_VALUES.as_flattened().contains(&field.kind())
}

fn add_outer_line(line: DcmLine<'_>, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
    match line.keyword {
        // They belong to a kind of parameter that is not known, whose cells would have no name.
        "END" | NUMBERS | TEXTS => {
            Err(line.fault(format!("this {} is in no known parameter", line.keyword)))
        }
        COMMENT => {
            let index = tree.leaf(COMMENT, Role::Aside, &one_line(line.rest))?;
            tree.place(index, line.start..line.end);
            Ok(())
        }
        "MODULKOPF" => add_entry(line, tree),
        _ => add_field(line, tree),
    }
}

fn add_field(line: DcmLine<'_>, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
    let quoted = line
        .rest
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    let value = quoted.map_or_else(|| one_line(line.rest), Into::into);
    let index = tree.leaf(line.keyword, Role::Unordered, &value)?;
    tree.place(index, line.start..line.end);
    Ok(())
}

fn add_entry(line: DcmLine<'_>, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
    match first_word(line.rest) {
        (name, rest) if !name.is_empty() && line.keyword != COMMENT => {
            let index = add_labelled(line.keyword, name, &one_line(rest), tree)?;
            tree.place(index, line.start..line.end);
            Ok(())
        }
        _ => add_field(line, tree),
    }
}

fn add_labelled(
    kind: &str,
    label: &str,
    value: &str,
    tree: &mut TreeBuilder<'_>,
) -> Result<u32, ReadFault> {
    let index = tree.open(kind, Role::Unordered)?;
    tree.set_label(label)?;
    tree.set_value(value)?;
    tree.close();
    Ok(index)
}

fn add_parameter(
    text: &str,
    first: DcmLine<'_>,
    body: &[DcmLine<'_>],
    tree: &mut TreeBuilder<'_>,
) -> Result<(), ReadFault> {
    let (name, size) = first_word(first.rest);
    if name.is_empty() {
        return Err(first.fault(format!("this {} has no name", first.keyword)));
    }
    // A parameter comes once for each of its variants.
    match body.iter().find(|line| line.keyword == "VAR") {
        Some(variant) => tree.set_name(&format!(
            "{name} ({})",
            variant.rest.replace([' ', '\t'], "")
        ))?,
        None => tree.set_name(name)?,
    }
    let sizes: Vec<_> = size
        .split([' ', '\t', '@'])
        .filter(|it| !it.is_empty())
        .collect();
    if !sizes.is_empty() {
        let index = tree.leaf(SIZE, Role::Unordered, &sizes.join(" × "))?;
        tree.place(index, range_in(text, size, size));
    }
    let row_cells = match sizes[..] {
        [width, _, ..] => width.parse::<usize>().ok().filter(|&width| width > 0),
        _ => None,
    };
    // For the x axis, the y axis and the cells.
    let mut counts = [0; 3];
    for &line in body {
        let Some(list) = LISTS_OF_VALUES
            .iter()
            .position(|it| it.contains(&line.keyword))
        else {
            if line.keyword != "VAR" {
                add_field(line, tree)?;
            }
            continue;
        };
        let mut words = Words::new(line.rest, b"");
        while let Some(token) = words
            .next()
            .map_err(|_| line.fault("a string or comment does not end".to_owned()))?
        {
            if let WordToken::Comment(text) = token {
                tree.leaf(COMMENT, Role::Unordered, &one_line(text))?;
                continue;
            }
            let at = counts[list];
            counts[list] += 1;
            let index = match row_cells {
                Some(width) if list == CELLS => add_labelled(
                    line.keyword,
                    &format!("{},{}", at % width, at / width),
                    token.plain(),
                    tree,
                )?,
                _ if sizes.is_empty() && at == 0 => {
                    tree.leaf(line.keyword, Role::Unordered, token.plain())?
                }
                _ => add_labelled(line.keyword, &at.to_string(), token.plain(), tree)?,
            };
            tree.place(index, range_in(text, token.raw(), token.raw()));
        }
    }
    Ok(())
}
