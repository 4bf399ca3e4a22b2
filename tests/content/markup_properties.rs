//! Random XML: any one edit is one change at its place, and another layout is none.

use catsync::{ChangeType, ContentFormat};
use fastrand::Rng;

use crate::content::{assert_formatting_only, compare_all, saved_anyhow};

#[derive(Clone, Default, PartialEq)]
struct Element {
    kind: &'static str,
    name: Option<String>,
    /// Sorted by name.
    attributes: Vec<(&'static str, String)>,
    text: String,
    children: Vec<Element>,
}

const COMMENT: &str = "!";

fn unique(random: &mut Rng) -> String {
    format!("n{}", random.u64(..))
}

/// Values and nodes without names repeat often, which makes pairing hard.
fn generate(random: &mut Rng, depth: u8) -> Element {
    let mut element = Element::default();
    if depth == 0 || (depth < 4 && random.u8(..3) == 0) {
        element.kind = ["V", "VT", COMMENT][random.usize(..3)];
        element.text = ["0", "1", "Öl < 5 °C"][random.usize(..3)].into();
        return element;
    }
    element.kind = ["PARAM", "GROUP"][random.usize(..2)];
    if depth == 4 || random.bool() {
        element.name = Some(unique(random));
        element
            .attributes
            .extend(random.bool().then(|| ("ID", unique(random))));
    }
    for name in ["a", "b"] {
        element
            .attributes
            .extend(random.bool().then(|| (name, random.u8(..2).to_string())));
    }
    element.children = (0..random.usize(1..5))
        .map(|_| generate(random, depth - 1))
        .collect();
    element
}

fn write(element: &Element, prefix: &str, is_root: bool, random: &mut Rng, out: &mut String) {
    let gap = |random: &mut Rng| ["", "\n", "\n\t", "\n\n    ", " "][random.usize(..5)];
    if element.kind == COMMENT {
        return out.push_str(&format!("<!--{}{} -->", gap(random), element.text));
    }
    let mut attributes = element.attributes.clone();
    let declaration = if prefix.is_empty() {
        "xmlns"
    } else {
        "xmlns:p"
    };
    attributes.extend(is_root.then(|| (declaration, "urn:example".to_owned())));
    random.shuffle(&mut attributes);
    out.push_str(&format!("<{prefix}{}", element.kind));
    for (name, value) in attributes {
        let quote = ['"', '\''][random.usize(..2)];
        out.push_str(&format!(" {}{name}={quote}{value}{quote}", gap(random)));
    }
    out.push('>');
    out.push_str(
        &element
            .text
            .replace('<', ["&lt;", "&#60;", "<![CDATA[<]]>"][random.usize(..3)]),
    );
    if let Some(name) = &element.name {
        out.push_str(&format!(
            "{}<{prefix}SHORT-NAME>{name}</{prefix}SHORT-NAME>",
            gap(random)
        ));
    }
    for child in &element.children {
        // Beside nothing but comments, spaces would be the element's text.
        out.push_str(["", "\n", "\n\t", "\n\n    "][random.usize(..4)]);
        write(child, prefix, false, random, out);
    }
    out.push_str(&format!("</{prefix}{}>", element.kind));
}

fn saved(root: &Element, random: &mut Rng) -> Vec<u8> {
    let mut text = ["", "<?xml version=\"1.0\"?>\n"][random.usize(..2)].to_owned();
    write(root, ["", "p:"][random.usize(..2)], true, random, &mut text);
    saved_anyhow(&text, random)
}

/// Makes one edit, and returns the path and the types that a change for it may have.
fn edit(root: &mut Element, random: &mut Rng) -> (Vec<String>, &'static [ChangeType]) {
    use ChangeType::*;
    let (mut element, mut path) = (root, Vec::new());
    loop {
        path.extend(element.name.clone());
        if element.children.is_empty() || random.u8(..3) == 0 {
            break;
        }
        element = {
            let at = random.usize(..element.children.len());
            &mut element.children[at]
        };
    }
    let fresh = unique(random);
    let named = Vec::from_iter(
        (0..element.children.len()).filter(|&at| element.children[at].name.is_some()),
    );
    let place = random.usize(..=element.children.len());
    let types: &[_] = match (random.u8(..7), &named[..]) {
        _ if !element.text.is_empty() => {
            element.text = fresh;
            &[Changed]
        }
        (0, _) if element.name.is_some() => {
            element.name = Some(fresh.clone());
            *path.last_mut().unwrap() = fresh;
            &[Renamed]
        }
        (1, &[at, ..]) => {
            path.extend(element.children.remove(at).name);
            &[Removed]
        }
        (2, &[first, .., last]) => {
            element.children.swap(first, last);
            &[Reordered]
        }
        (3, _) => {
            path.push(fresh.clone());
            element.children.insert(
                place,
                Element {
                    name: Some(fresh),
                    ..generate(random, 4)
                },
            );
            &[Added]
        }
        (4, _) => {
            element.children.insert(place, generate(random, 0));
            &[Added, Changed]
        }
        _ => {
            element.attributes.retain(|(name, _)| *name != "b");
            element.attributes.push(("b", fresh));
            &[Changed]
        }
    };
    (path, types)
}

#[test]
fn any_one_edit_is_one_change_at_its_place() {
    let (mut pairs, mut expected) = (Vec::new(), Vec::new());
    for seed in 0..500 {
        let random = &mut Rng::with_seed(seed);
        let old = generate(random, 4);
        let mut new = old.clone();
        expected.push(edit(&mut new, random));
        pairs.push([saved(&old, random), saved(&new, random)]);
    }
    for (seed, (content, (path, types))) in
        compare_all(&pairs).into_iter().zip(expected).enumerate()
    {
        let changes = content.unwrap().changes;
        let is_right =
            matches!(&changes[..], [only] if only.path == path && types.contains(&only.change));
        assert!(
            is_right,
            "seed {seed}: not {types:?} at {path:?}: {changes:#?}"
        );
    }
}

#[test]
fn another_layout_is_no_change() {
    let pair = |seed| {
        let random = &mut Rng::with_seed(seed);
        let root = generate(random, 4);
        [saved(&root, random), saved(&root, random)]
    };
    assert_formatting_only(&Vec::from_iter((0..200).map(pair)), ContentFormat::Xml);
}

#[test]
fn among_many_edits_no_new_value_goes_unreported() {
    fn plant(element: &mut Element, random: &mut Rng, planted: &mut Vec<String>) {
        if !element.text.is_empty() && random.u8(..4) == 0 {
            element.text = unique(random);
            planted.push(element.text.clone());
        }
        element
            .children
            .iter_mut()
            .for_each(|child| plant(child, random, planted));
    }
    let (mut pairs, mut expected) = (Vec::new(), Vec::new());
    for seed in 0..200 {
        let (random, mut planted) = (&mut Rng::with_seed(seed), Vec::new());
        let old = generate(random, 4);
        let mut new = old.clone();
        plant(&mut new, random, &mut planted);
        pairs.push([saved(&old, random), saved(&new, random)]);
        expected.push(planted);
    }
    for (seed, (content, planted)) in compare_all(&pairs).into_iter().zip(expected).enumerate() {
        let changes = content.map(|it| it.changes).unwrap_or_default();
        let is_told = |value: &String| {
            changes
                .iter()
                .any(|it| it.new.as_ref().is_some_and(|new| new.contains(value)))
        };
        assert!(
            planted.iter().all(is_told),
            "seed {seed}: {planted:?} {changes:#?}"
        );
    }
}
