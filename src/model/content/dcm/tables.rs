//! The curves, maps and blocks of a DCM whose values changed, as typed values.

use foldhash::{HashMap, HashSet};

use super::keywords::*;
use crate::model::content::change::{ChangeType, ContentDiff, Impact};
use crate::model::content::tree::{ContentTree, Node};
use crate::model::content::values::{CellValue, ChangedTable, ValueList, ValueTable};

/// `diff` has the changes between the trees.
pub(in crate::model::content) fn add_tables(trees: [&ContentTree<'_>; 2], diff: &mut ContentDiff) {
    let [olds, news] = trees.map(|tree| {
        let parameters = tree.root().children();
        HashMap::from_iter(parameters.filter_map(|node| Some((node.name()?, node))))
    });
    let (mut old_names, mut seen, mut tables) =
        (HashMap::default(), HashSet::default(), Vec::new());
    for change in diff
        .changes
        .iter()
        .filter(|it| it.impact != Impact::Cosmetic)
    {
        let Some(name) = change.path.last() else {
            continue;
        };
        if let (ChangeType::Renamed, Some(old_name)) = (change.change, &change.old) {
            old_names.insert(name, old_name);
        }
        let keyword = change
            .field
            .as_deref()
            .and_then(|field| field.split('[').next());
        let is_value = keyword.is_some_and(|it| LISTS_OF_VALUES.as_flattened().contains(&it));
        if is_value
            && seen.insert(name)
            && let Some(old) = olds.get(old_names.get(name).unwrap_or(&name).as_str())
            && let Some(new) = news.get(name.as_str())
            && let (Some(old), Some(new)) = (table(*old), table(*new))
        {
            let path = vec![name.clone()];
            tables.push(ChangedTable { path, old, new });
        }
    }
    diff.tables = tables;
}

/// None for a single value, and for a parameter that has more or fewer values than its size says.
fn table(parameter: Node<'_>) -> Option<ValueTable> {
    let sizes = parameter.child(SIZE)?.value().split(" × ");
    let sizes: Vec<usize> = sizes.map(|size| size.parse().ok()).collect::<Option<_>>()?;
    let [mut x, y, mut cells] = [0, 1, CELLS].map(|list| values(parameter, list));
    // A shared axis has only its points.
    if cells.values.is_empty() {
        cells = std::mem::take(&mut x);
    }
    let count = sizes
        .iter()
        .try_fold(1_usize, |count, &size| count.checked_mul(size))?;
    if count != cells.values.len() || count == 0 || sizes.len() > 2 {
        return None;
    }
    let axis = |(points, size): (ValueList, usize)| {
        if points.values.len() == size {
            points
        } else {
            ValueList::counting(size)
        }
    };
    let axes = [x, y].into_iter().zip(sizes).map(axis).collect();
    Some(ValueTable { axes, cells })
}

fn values(parameter: Node<'_>, list: usize) -> ValueList {
    let [numbers, texts] = LISTS_OF_VALUES[list];
    let value = |field: Node<'_>| match field.kind() {
        kind if kind == numbers => Some(CellValue::Number(field.value().to_owned())),
        kind if kind == texts => Some(CellValue::Text(field.value().to_owned())),
        _ => None,
    };
    ValueList {
        values: parameter.children().filter_map(value).collect(),
        unit: parameter
            .child(UNITS[list])
            .map_or("", Node::value)
            .to_owned(),
        is_raw: false,
    }
}
