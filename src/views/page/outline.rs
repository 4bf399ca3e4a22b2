//! What the tree and the search need of every node, as columns, which parse far faster than records.

use serde::Serialize;

use super::describe::long_names;
use super::subject::{PageNode, PageSubject};
use crate::metadata::{TitleField, title_block};
use crate::model::catalog::label::is_content_label;
use crate::model::catalog::{Catalog, Member, Parents};
use crate::model::compare::Status;

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct PageOutline<'a> {
    names: Vec<&'a str>,
    classes: Vec<&'a str>,
    versions: Vec<String>,
    /// One character for each node: its place in [`Status::ALL`], or `-`.
    statuses: String,
    /// With a line break between two.
    paths: Vec<String>,
    /// Long names, and the number and titles of a document.
    titles: Vec<String>,
    /// The UNCHANGED nodes of which there is still something to say.
    remarked: Vec<usize>,
    member_counts: Vec<usize>,
    /// The members of one node after another. UNUSED ones stay in the groups that had them.
    members: Vec<usize>,
    /// The nodes before this one are objects, and the others are unlisted files.
    object_count: usize,
    /// The top of the tree.
    roots: Vec<usize>,
    /// Whether the catalog's own AREFs name the roots.
    has_own_roots: bool,
    /// From these, every object is reached that cannot be from the roots.
    unreachable: Vec<usize>,
}

impl<'a> PageOutline<'a> {
    pub fn new(subject: &'a PageSubject, nodes: &[PageNode<'a>]) -> Self {
        let (catalog, delta) = (subject.catalog(), &subject.diff.delta);
        let (roots, unreachable) = tops(catalog, &delta.new_parents);
        let mut outline = Self {
            object_count: nodes.partition_point(|node| node.object.is_some()),
            has_own_roots: !catalog.roots().is_empty(),
            roots,
            unreachable,
            ..Self::default()
        };
        for node in nodes {
            outline.add_texts(subject, node);
            let start = outline.members.len();
            let is_live = node.index < catalog.len();
            let own = node.object.filter(|_| is_live);
            let members = &mut outline.members;
            members.extend(own.iter().flat_map(|object| targets(object.members())));
            let former = (if is_live { node.before } else { node.object }).into_iter();
            let former = former.flat_map(|old| delta.old_members(old));
            members.extend(former.filter(|&member| member >= catalog.len()));
            outline.member_counts.push(members.len() - start);
        }
        outline
    }

    fn add_texts(&mut self, subject: &'a PageSubject, node: &PageNode<'a>) {
        let path = |&pair| subject.latest(pair).path.as_str();
        let mut paths: Vec<_> = node.files.iter().map(path).collect();
        let object = node.object;
        if paths.is_empty() {
            paths.extend(object.iter().flat_map(|object| object.file_texts()));
        }
        self.names
            .push(object.map_or_else(|| paths[0], |it| it.name()));
        self.classes.push(object.map_or("", |it| it.class()));
        // A label that is only a hash tells a reader nothing; it stays among the attributes.
        let version = object.and_then(|object| Some(object.version()?.to_string()));
        let version = version.filter(|version| !is_content_label(version));
        self.versions.push(version.unwrap_or_default());
        let digit = |status: Status| char::from(b'0' + status as u8);
        self.statuses.push(node.status.map_or('-', digit));
        self.paths.push(paths.join("\n"));
        let names = object.iter().flat_map(|it| long_names(it.element()));
        let fields = object.into_iter().flat_map(title_block);
        let is_title = |it: &TitleField| it.field == "DocumentId" || it.field.contains("Title");
        let titles = names
            .map(|it| it.value)
            .chain(fields.filter(is_title).map(|it| it.value.into()));
        self.titles.push(Vec::from_iter(titles).join("\n"));
        let is_remarked =
            node.status == Some(Status::Unchanged) && !subject.reasons(node).is_empty();
        self.remarked.extend(is_remarked.then_some(node.index));
    }
}

fn targets(members: &[Member]) -> impl Iterator<Item = usize> {
    members.iter().map(|member| member.target as usize)
}

/// The roots, and the tops of what they do not reach. Linear, and depth costs no stack.
fn tops(catalog: &Catalog, parents: &Parents) -> (Vec<usize>, Vec<usize>) {
    let orphans = || (0..catalog.len()).filter(|&index| parents.of(index).len() == 0);
    let roots: Vec<_> = match catalog.roots() {
        [] => orphans().collect(),
        roots => targets(roots).collect(),
    };
    let mut reached = vec![false; catalog.len()];
    let mut reach_from = |top: usize| {
        let (is_first, mut pending) = (!reached[top], vec![top]);
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut reached[index], true) {
                pending.extend(targets(catalog.object(index).members()));
            }
        }
        is_first
    };
    for &root in &roots {
        reach_from(root);
    }
    // What is left after the orphans hangs on a cycle, and a group is the better way into one.
    let groups = catalog.objects().filter(|it| !it.members().is_empty());
    let candidates = orphans().chain(groups.map(|group| group.index()));
    let unreachable = candidates.filter(|&top| reach_from(top)).collect();
    (roots, unreachable)
}
