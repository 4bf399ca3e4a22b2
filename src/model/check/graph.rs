//! Cycles, and objects that no root reaches: one depth-first walk, whose depth costs no stack.

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::model::catalog::Catalog;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    NotYet,
    Open,
    Done,
}

pub(super) fn check(catalog: &Catalog, found: &mut Vec<Finding>) {
    let mut visits = vec![Visit::NotYet; catalog.len()];
    for root in catalog.roots() {
        walk(catalog, root.target as usize, &mut visits, found);
    }
    // A catalog that names no root is a plain list.
    if !catalog.roots().is_empty() {
        let unreached = catalog
            .objects()
            .filter(|object| visits[object.index()] == Visit::NotYet);
        found.extend(unreached.map(|object| {
            object.element().warning(
                Code::UNREACHABLE,
                format!("no root of the catalog leads to {object}"),
            )
        }));
    }
    (0..catalog.len()).for_each(|start| walk(catalog, start, &mut visits, found));
}

fn walk(catalog: &Catalog, start: usize, visits: &mut [Visit], found: &mut Vec<Finding>) {
    if visits[start] != Visit::NotYet {
        return;
    }
    visits[start] = Visit::Open;
    let mut path = vec![(start, catalog.object(start).members().iter())];
    while let Some((parent, members)) = path.last_mut() {
        let Some(member) = members.next() else {
            visits[*parent] = Visit::Done;
            path.pop();
            continue;
        };
        let target = catalog.object(member.target as usize);
        match visits[target.index()] {
            Visit::NotYet => {
                visits[target.index()] = Visit::Open;
                path.push((target.index(), target.members().iter()));
            }
            Visit::Open => {
                let cause = format!(
                    "this reference from {} makes {target} a member of itself",
                    catalog.object(*parent)
                );
                found.push(
                    catalog
                        .document()
                        .element(member.element)
                        .warning(Code::CYCLE, cause),
                );
            }
            Visit::Done => {}
        }
    }
}
