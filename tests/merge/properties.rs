//! Seeded edits of one model, written in each format.

use fastrand::Rng;

use super::{conflict, merged, settled};
use catsync::MergeCause;

const SEEDS: u64 = 25;
const FIELDS: usize = 3;

#[derive(Clone, PartialEq)]
struct Item {
    /// It never changes, and gives the item an identifier and texts of its own.
    number: usize,
    name: String,
    fields: [u32; FIELDS],
}

#[derive(Clone, Copy, PartialEq)]
enum Edit {
    Set(usize, u32),
    Rename,
    Remove,
    AddBehind,
}

type Writer = fn(&[Item]) -> String;

fn each(items: &[Item], write: impl Fn(usize, &str, [u32; FIELDS]) -> String) -> String {
    items
        .iter()
        .map(|item| write(item.number, &item.name, item.fields))
        .collect()
}

fn dbc(items: &[Item]) -> String {
    let messages = each(items, |n, name, [a, ..]| {
        format!("\nBO_ {n} {name}: 8 Pump\n SG_ S{n} : 0|16@1+ ({a},0) [0|0] \"\" Pump\n")
    });
    let comments = each(items, |n, _, [_, b, _]| {
        format!("CM_ SG_ {n} S{n} \"note {b}\";\n")
    });
    let values = each(items, |n, _, [.., c]| {
        format!("VAL_ {n} S{n} 0 \"off\" 1 \"on {c}\" ;\n")
    });
    format!(
        "VERSION \"\"\n\nBU_: Pump\n{messages}\nCM_ \"bus\";\n{comments}VAL_ 9999 Other 0 \"none\" ;\n{values}"
    )
}

fn xml(items: &[Item]) -> String {
    let elements = each(items, |n, name, [a, b, c]| {
        format!(
            "  <ITEM ID=\"item.{n}\" SIZE=\"{a}\">\n    <SHORT-NAME>{name}</SHORT-NAME>\n    <DESC>about {n}</DESC>\n    <LOW>{b}</LOW>\n    <HIGH>{c}</HIGH>\n  </ITEM>\n"
        )
    });
    format!("<?xml version=\"1.0\"?>\n<ITEMS>\n{elements}</ITEMS>\n")
}

fn a2l(items: &[Item]) -> String {
    let blocks = each(items, |n, name, [a, b, c]| {
        format!(
            "  /begin MEASUREMENT {name} \"about {n}\" UWORD NO_COMPU_METHOD 0 0 {a} {b}\n    ECU_ADDRESS {c}\n    SYMBOL_LINK \"s{n}\" {n}\n  /end MEASUREMENT\n"
        )
    });
    format!(
        "ASAP2_VERSION 1 71\n/begin PROJECT P \"\"\n/begin MODULE M \"\"\n{blocks}/end MODULE\n/end PROJECT\n"
    )
}

fn dcm(items: &[Item]) -> String {
    let blocks = each(items, |n, name, [a, b, c]| {
        format!(
            "\nFESTWERT {name}\n  LANGNAME \"about {n}\"\n  FUNKTION f{n}\n  DISPLAYNAME d{a}\n  EINHEIT_W \"u{b}\"\n  WERT {c}\nEND\n"
        )
    });
    format!("KONSERVIERUNG_FORMAT 2.0\n{blocks}")
}

fn text(items: &[Item]) -> String {
    each(items, |n, name, [a, b, c]| {
        format!("[{n}\nname {name}\n- {n}\na {a}\n-- {n}\nb {b}\n--- {n}\nc {c}\n{n}]\n")
    })
}

const WRITERS: [Writer; 5] = [dbc, xml, a2l, dcm, text];

fn item(number: usize) -> Item {
    Item {
        number,
        name: format!("N{number}"),
        fields: [1, 2, 3].map(|at| (number * 10 + at) as u32),
    }
}

fn apply(items: &[Item], edits: &[(usize, Edit)]) -> Vec<Item> {
    let mut result = Vec::new();
    for old in items {
        let (mut new, mut added) = (Some(old.clone()), None);
        for (_, edit) in edits.iter().filter(|(number, _)| *number == old.number) {
            match (edit, &mut new) {
                (Edit::Set(field, value), Some(new)) => new.fields[*field] = *value,
                (Edit::Rename, Some(new)) => new.name += "_new",
                (Edit::AddBehind, _) => added = Some(item(old.number + 100)),
                _ => new = None,
            }
        }
        result.extend(new.into_iter().chain(added));
    }
    result
}

/// Edits for two sides that never meet in one field. Around an item that comes or goes, all stays.
fn disjoint_edits(random: &mut Rng, items: &[Item]) -> [Vec<(usize, Edit)>; 2] {
    let mut edits = [Vec::new(), Vec::new()];
    for item in items.iter().step_by(2) {
        let side = random.usize(..2);
        match random.u8(..6) {
            0 => edits[side].push((item.number, Edit::Remove)),
            1 => edits[side].push((item.number, Edit::AddBehind)),
            2 => {
                edits[side].push((item.number, Edit::Rename));
                edits[1 - side].push((item.number, Edit::Set(random.usize(..FIELDS), 7000)));
            }
            _ => {
                for field in 0..FIELDS {
                    edits[random.usize(..2)]
                        .push((item.number, Edit::Set(field, random.u32(5000..6000))));
                }
            }
        }
    }
    edits
}

fn for_each_case(
    check: impl Fn(&dyn Fn(&[(usize, Edit)]) -> String, [Vec<(usize, Edit)>; 2], &mut Rng),
) {
    for (write, seed) in WRITERS
        .into_iter()
        .flat_map(|write| (0..SEEDS).map(move |seed| (write, seed)))
    {
        let random = &mut Rng::with_seed(seed);
        let items: Vec<_> = (1..random.usize(4..14)).map(item).collect();
        let line_end = ["\n", "\r\n"][random.usize(..2)];
        let edits = disjoint_edits(random, &items);
        check(
            &|edits| write(&apply(&items, edits)).replace('\n', line_end),
            edits,
            random,
        );
    }
}

#[test]
fn with_one_side_unchanged_the_result_is_the_other() {
    for_each_case(|write, [edits, _], _| {
        let (base, changed) = (write(&[]), write(&edits) + "\n\n");
        assert_eq!(merged(&base, &base, &changed), changed);
        assert_eq!(merged(&base, &changed, &base), changed);
    });
}

#[test]
fn disjoint_edits_give_both_in_either_order_and_a_second_merge_changes_nothing() {
    for_each_case(|write, [mine, yours], _| {
        let (base, both) = (write(&[]), write(&[&mine[..], &yours].concat()));
        let [ours, theirs] = [mine, yours].map(|edits| write(&edits));
        assert_eq!(merged(&base, &ours, &theirs), both);
        assert_eq!(merged(&base, &theirs, &ours), both);
        assert_eq!(merged(&base, &both, &theirs), both);
    });
}

#[test]
fn equal_edits_give_one() {
    for_each_case(|write, [shared, others], _| {
        let (mine, yours) = others.split_at(others.len() / 2);
        let [ours, theirs, all] =
            [mine, yours, &others].map(|edits| write(&[&shared, edits].concat()));
        assert_eq!(merged(&write(&[]), &ours, &theirs), all);
    });
}

#[test]
fn edits_to_one_field_always_conflict_and_either_side_settles_only_that() {
    for_each_case(|write, [mut mine, mut yours], random| {
        // An item with an even number has no other edits.
        let (number, field) = (2, random.usize(..FIELDS));
        let both = [&mine[..], &yours].concat();
        let [own, other] = [8001, 8002].map(|value| (number, Edit::Set(field, value)));
        mine.push(own);
        yours.push(other);
        let [base, ours, theirs] = [&[][..], &mine, &yours].map(write);
        let found = conflict(&base, &ours, &theirs, MergeCause::BothChanged);
        assert!(found.ours.unwrap().contains("8001") && found.theirs.unwrap().contains("8002"));
        assert_eq!(
            settled(&base, &ours, &theirs),
            [own, other].map(|edit| write(&[&both[..], &[edit]].concat()))
        );
    });
}
