//! Writes the steps of a merge into a DBC, where what belongs to one signal stands in many statements.
//!
//! Such a statement begins by naming its subject: `CM_ SG_ 256 Speed "…"`. When one side gives the
//! message another identifier or the signal another name, the other side's statements follow.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use foldhash::{HashMap, HashSet};

use crate::model::content::dbc::kinds::{
    ID, MESSAGE, MULTIPLEXING, NODE, SHORT_NAME, SIGNAL, VALUE,
};
use crate::model::content::dbc::statements::{Statement, Statements};
use crate::model::content::merge::splices::{Splices, Unwritable};
use crate::model::content::merge::steps::MergeStep;
use crate::model::content::tree::Node;
use crate::model::content::words::range_of;

/// The sections of a file, in the order that strict readers insist on.
#[rustfmt::skip]
const SECTIONS: [&[&str]; 16] = [
    &["VERSION"], &["NS_"], &["BS_"], &["BU_"], &["VAL_TABLE_"], &["BO_", "SG_"], &["BO_TX_BU_"],
    &["EV_", "ENVVAR_DATA_", "SGTYPE_"], &["CM_"], &["BA_DEF_", "BA_DEF_REL_", "BA_DEF_SGTYPE_"],
    &["BA_DEF_DEF_", "BA_DEF_DEF_REL_"], &["BA_", "BA_REL_", "BA_SGTYPE_"], &["VAL_"], &["SIG_GROUP_"],
    &["SIG_VALTYPE_"], &["SG_MUL_VAL_"],
];

fn section(statement: &Statement<'_>) -> usize {
    let found = SECTIONS
        .iter()
        .position(|keywords| keywords.contains(&statement.tokens[0].raw()));
    found.unwrap_or(SECTIONS.len())
}

/// The statements of one side, in the order of its text.
struct StatementList<'t>(Vec<Statement<'t>>);

impl<'t> StatementList<'t> {
    fn read(text: &'t str) -> Option<Self> {
        let (mut statements, mut all) = (Statements::new(text), Vec::new());
        while let Some(statement) = statements.next().ok()? {
            all.push(statement);
        }
        Some(Self(all))
    }

    /// The number of the statement that holds a node. A remark is in none.
    fn around(&self, node: Node<'_>) -> Option<usize> {
        let start = node.place()?.start;
        let number = self
            .0
            .partition_point(|it| it.start <= start)
            .checked_sub(1)?;
        (start <= self.0[number].end && node.kind() != "remark").then_some(number)
    }

    /// The same, if the node is all of it.
    fn of(&self, node: Node<'_>) -> Option<usize> {
        self.around(node)
            .filter(|&number| Some(self.range(number)) == node.place())
    }

    fn range(&self, number: usize) -> Range<usize> {
        self.0[number].start..self.0[number].end
    }
}

struct DbcWriter<'t> {
    splices: Splices<'t>,
    ours: StatementList<'t>,
    theirs: StatementList<'t>,
    /// By our node: its identifier and its name in statements, where they change.
    new_ids: HashMap<u32, &'t str>,
    new_names: HashMap<u32, &'t str>,
    /// Their statements that are still to be placed, by number, as they will be written.
    coming: BTreeMap<usize, String>,
    /// Our statements that lose a value, or gain one.
    thinned: BTreeSet<usize>,
    grown: HashSet<usize>,
    removed: HashSet<u32>,
}

pub(in crate::model::content::merge) fn write_merge<'t>(
    steps: &[MergeStep<'t>],
    root: Node<'t>,
    splices: Splices<'t>,
) -> Result<String, Unwritable> {
    let write = || {
        let mut writer = DbcWriter {
            ours: StatementList::read(splices.ours)?,
            theirs: StatementList::read(splices.theirs)?,
            splices,
            new_ids: HashMap::default(),
            new_names: HashMap::default(),
            coming: BTreeMap::new(),
            thinned: BTreeSet::new(),
            grown: HashSet::default(),
            removed: HashSet::default(),
        };
        steps
            .iter()
            .try_for_each(|&step| writer.note_subject(step))?;
        steps.iter().try_for_each(|&step| writer.take(step))?;
        writer.follow_subjects(root)?;
        writer.drop_empty_tables(root);
        writer.place_the_rest();
        Some(writer.splices.apply())
    };
    write().ok_or(Unwritable)
}

fn written_name(node: Node<'_>) -> Option<&str> {
    Some(&node.at(0).written()?[node.name_place()?])
}

fn message_of(node: Node<'_>) -> Option<Node<'_>> {
    node.ancestry()
        .find(|above| above.kind() == MESSAGE && above.name().is_some())
}

impl<'t> DbcWriter<'t> {
    fn note_subject(&mut self, step: MergeStep<'t>) -> Option<()> {
        let (ours, theirs) = match step {
            MergeStep::Rename { ours, theirs } => (ours, theirs),
            MergeStep::Revalue { ours, theirs } if ours.kind() == SHORT_NAME => {
                (ours.parent()?, theirs.parent()?)
            }
            MergeStep::Revalue { ours, theirs } if ours.kind() == ID => {
                self.new_ids.insert(ours.parent()?.index, theirs.value());
                return Some(());
            }
            _ => return Some(()),
        };
        if self
            .new_names
            .insert(ours.index, written_name(theirs)?)
            .is_none()
        {
            self.splices.copy(ours.name_place()?, theirs.name_place()?);
        }
        Some(())
    }

    fn take(&mut self, step: MergeStep<'t>) -> Option<()> {
        match step {
            MergeStep::Rename { ours, theirs } => {
                // A long name stands in the statement of the short one.
                if let (Some(mine), Some(yours)) =
                    (ours.child(SHORT_NAME), theirs.child(SHORT_NAME))
                {
                    self.swap(mine, yours)?;
                }
            }
            MergeStep::Revalue { ours, theirs } if ours.value() == theirs.value() => {}
            MergeStep::Revalue { ours, theirs } => self.swap(ours, theirs)?,
            MergeStep::Replace { ours, theirs } if ours.name().is_none() => {
                self.swap(ours, theirs)?
            }
            MergeStep::Replace { ours, theirs } => {
                self.remove(ours)?;
                self.insert(ours.parent()?, Some(ours), theirs)?;
            }
            MergeStep::Remove { ours } => self.remove(ours)?,
            MergeStep::Insert {
                parent,
                after,
                theirs,
            } => self.insert(parent, after, theirs)?,
        }
        Some(())
    }

    fn swap(&mut self, ours: Node<'t>, theirs: Node<'t>) -> Option<()> {
        let place = ours.place()?;
        match self.theirs.of(theirs) {
            Some(number) => self
                .splices
                .put(place, &self.adapted(number, theirs, ours.owner())?),
            // An empty list, such as that of a signal's receivers, has no space before it.
            None if place.is_empty() => self.splices.put(place, &format!(" {}", theirs.written()?)),
            None => self.splices.copy(place, theirs.place()?),
        }
        Some(())
    }

    fn remove(&mut self, top: Node<'t>) -> Option<()> {
        for node in top.subtree() {
            self.removed.insert(node.index);
            match self.ours.of(node) {
                Some(number) => self.splices.remove(self.ours.range(number)),
                None if node.kind() == VALUE || node.index == top.index => {
                    self.splices.remove(node.place()?);
                    self.thinned.extend(self.ours.around(node));
                }
                None => {}
            }
        }
        Some(())
    }

    fn insert(
        &mut self,
        parent: Node<'t>,
        after: Option<Node<'t>>,
        theirs: Node<'t>,
    ) -> Option<()> {
        let is_like = |node: &Node<'_>| node.kind() == theirs.kind();
        let after = after.filter(is_like);
        let first = || parent.children().find(is_like);
        let (start, text) = (theirs.place()?.start, theirs.written()?);
        let mut inline = None;
        match theirs.kind() {
            MULTIPLEXING => self
                .splices
                .insert_after(parent.name_place()?.end, " ", text),
            NODE => {
                let list = self.ours.0.iter().find(|it| it.tokens[0].raw() == "BU_")?;
                let end = range_of(self.splices.ours, &list.tokens).end;
                self.splices.insert_after(
                    after.and_then(Node::place).map_or(end, |it| it.end),
                    " ",
                    text,
                );
                inline = self.theirs.around(theirs);
            }
            VALUE
                if first().is_some()
                    || self
                        .ours
                        .of(parent)
                        .is_some_and(|it| self.ours.0[it].tokens[0].raw() == "VAL_TABLE_") =>
            {
                match (after, first()) {
                    (Some(after), _) => self.splices.insert_after(after.place()?.end, " ", text),
                    (None, Some(first)) => {
                        self.splices.insert_before(first.place()?.start, " ", text)
                    }
                    (None, None) => self
                        .splices
                        .insert_after(parent.name_place()?.end, " ", text),
                }
                self.grown
                    .extend(after.or_else(first).and_then(|it| self.ours.around(it)));
                return Some(());
            }
            SIGNAL | MESSAGE => {
                let block = self.block(theirs)?;
                let end_of = |node: Node<'t>| {
                    node.children()
                        .filter(|it| it.kind() == SIGNAL)
                        .last()
                        .unwrap_or(node)
                        .place()
                };
                let lead = self.splices.lead(start, None);
                match (after, first()) {
                    (Some(after), _) => self.splices.insert_after(
                        self.splices.behind_remark(end_of(after)?.end),
                        &lead,
                        &block,
                    ),
                    _ if theirs.kind() == SIGNAL => self.splices.insert_after(
                        self.splices.behind_remark(parent.place()?.end),
                        &lead,
                        &block,
                    ),
                    (None, Some(first)) => {
                        self.splices
                            .insert_before(first.place()?.start, &lead, &block)
                    }
                    (None, None) => _ = self.coming.insert(self.theirs.of(theirs)?, block),
                }
            }
            "remark" => {
                let before = self
                    .theirs
                    .0
                    .partition_point(|it| it.start < start)
                    .checked_sub(1);
                let at = before
                    .and_then(|it| self.twin_end(it))
                    .unwrap_or(self.splices.ours.trim_ascii_end().len());
                self.splices.insert_after(
                    self.splices.behind_remark(at),
                    &self.splices.lead(start, None),
                    text,
                );
            }
            _ => {}
        }
        for node in theirs.subtree() {
            let Some(number) = self.theirs.around(node) else {
                continue;
            };
            let is_definition = matches!(self.theirs.0[number].tokens[0].raw(), "BO_" | "SG_");
            if !is_definition && Some(number) != inline && !self.coming.contains_key(&number) {
                self.coming
                    .insert(number, self.adapted(number, node, parent)?);
            }
        }
        Some(())
    }

    /// The statements of their message and its signals, or of one signal, without what stands between them.
    fn block(&self, top: Node<'t>) -> Option<String> {
        let mut block = top.written()?.to_owned();
        for signal in top.children().filter(|it| it.kind() == SIGNAL) {
            block.extend([
                &self.splices.lead(signal.place()?.start, None),
                signal.written()?,
            ]);
        }
        Some(block)
    }

    fn twin_end(&self, number: usize) -> Option<usize> {
        let text = &self.splices.theirs[self.theirs.range(number)];
        let twin = self
            .ours
            .0
            .iter()
            .find(|it| &self.splices.ours[it.start..it.end] == text)?;
        Some(twin.end)
    }

    /// The text of their statement that holds `node`, as it must be under our node `owner`.
    fn adapted(&self, number: usize, node: Node<'t>, owner: Node<'t>) -> Option<String> {
        let statement = &self.theirs.0[number];
        let mut text = self.splices.theirs[self.theirs.range(number)].to_owned();
        // What they add to a message or to the file keeps its own name.
        let is_named_by_us = node.owner().kind() == owner.kind() && owner.name().is_some();
        let id = match message_of(owner) {
            Some(message) => Some(self.id_of(message)?),
            None => None,
        };
        let name = if is_named_by_us {
            Some(self.name_of(owner)?)
        } else {
            None
        };
        for (range, new) in subject_edits(statement, self.splices.theirs, node, id, name)
            .into_iter()
            .rev()
        {
            text.replace_range(
                range.start - statement.start..range.end - statement.start,
                new,
            );
        }
        Some(text)
    }

    fn id_of(&self, message: Node<'t>) -> Option<&'t str> {
        self.new_ids
            .get(&message.index)
            .copied()
            .or_else(|| Some(message.child(ID)?.value()))
    }

    fn name_of(&self, node: Node<'t>) -> Option<&'t str> {
        self.new_names
            .get(&node.index)
            .copied()
            .or_else(|| written_name(node))
    }

    /// Makes our statements name their subjects as these are called now.
    fn follow_subjects(&mut self, root: Node<'t>) -> Option<()> {
        let tops: BTreeSet<_> = self
            .new_ids
            .keys()
            .chain(self.new_names.keys())
            .copied()
            .collect();
        let mut done = HashSet::default();
        for node in tops.into_iter().flat_map(|index| root.at(index).subtree()) {
            let Some(number) = self.ours.around(node) else {
                continue;
            };
            if self.ours.around(node.owner()) == Some(number) || !done.insert(number) {
                continue;
            }
            let id = message_of(node).and_then(|message| self.id_of(message));
            for (range, new) in subject_edits(
                &self.ours.0[number],
                self.splices.ours,
                node,
                id,
                self.name_of(node.owner()),
            ) {
                self.splices.put(range, new);
            }
        }
        Some(())
    }

    /// Removes each `VAL_` that has no value left.
    fn drop_empty_tables(&mut self, root: Node<'t>) {
        if self.thinned.is_empty() {
            return;
        }
        let left = root
            .subtree()
            .filter(|node| node.kind() == VALUE && !self.removed.contains(&node.index));
        let in_use: HashSet<_> = left.filter_map(|node| self.ours.around(node)).collect();
        for &number in &self.thinned {
            if self.ours.0[number].tokens[0].raw() == "VAL_"
                && !in_use.contains(&number)
                && !self.grown.contains(&number)
            {
                self.splices.remove(self.ours.range(number));
            }
        }
    }

    /// Each goes behind the statement that it follows in their file, or else to the end of its section.
    fn place_the_rest(&mut self) {
        let ends: HashMap<_, _> = self
            .ours
            .0
            .iter()
            .map(|it| (&self.splices.ours[it.start..it.end], it.end))
            .collect();
        let mut section_ends = [None; SECTIONS.len() + 1];
        for statement in &self.ours.0 {
            section_ends[section(statement)] = Some(statement.end);
        }
        let (mut anchors, mut placed) = ([None; SECTIONS.len() + 1], Vec::new());
        for (number, statement) in self.theirs.0.iter().enumerate() {
            let section = section(statement);
            match self.coming.remove(&number) {
                Some(text) => {
                    let end = || section_ends[..=section].iter().rev().find_map(|&end| end);
                    placed.push((
                        section,
                        anchors[section].or_else(end),
                        statement.start,
                        text,
                    ));
                }
                None => {
                    let twin = ends.get(&self.splices.theirs[statement.start..statement.end]);
                    anchors[section] = twin.copied().or(anchors[section]);
                }
            }
        }
        placed.sort_by_key(|&(section, ..)| section);
        for (_, at, start, text) in placed {
            let lead = self.splices.lead(start, None);
            let lead = if lead.contains(['\r', '\n']) {
                &lead
            } else {
                "\n"
            };
            match at {
                Some(at) => self
                    .splices
                    .insert_after(self.splices.behind_remark(at), lead, &text),
                None => self.splices.put(0..0, &format!("{text}\n")),
            }
        }
    }
}

/// Where a statement about `node` must get another identifier, and another name. They are in rising order.
fn subject_edits<'n>(
    statement: &Statement<'_>,
    text: &str,
    node: Node<'_>,
    id: Option<&'n str>,
    name: Option<&'n str>,
) -> Vec<(Range<usize>, &'n str)> {
    let (owner, tokens) = (node.owner(), &statement.tokens);
    let find = |word: Option<&str>| {
        tokens
            .iter()
            .skip(1)
            .position(|it| Some(it.raw()) == word)
            .map(|at| at + 1)
    };
    let places = match message_of(node) {
        Some(message) => {
            let at = find(message.child(ID).map(Node::value));
            [at, at.filter(|_| owner.kind() == SIGNAL).map(|at| at + 1)]
        }
        None => [None, find(written_name(owner))],
    };
    let edits = places
        .into_iter()
        .zip([id, name])
        .filter_map(|(at, new)| Some((tokens.get(at?)?, new?)));
    edits
        .filter(|(token, new)| token.raw() != *new)
        .map(|(token, new)| (range_of(text, &[*token]), new))
        .collect()
}
