//! Puts each statement of a DBC under the node that it describes.

use std::borrow::Cow;
use std::ops::Range;

use foldhash::HashMap;

use super::kinds::*;
use super::statements::{Statement, Statements};
use crate::model::content::change::COMMENT;
use crate::model::content::tree::{ReadFault, Role, TreeBuilder};
use crate::model::content::words::WordToken::{self, Comment, Quoted, Word};
use crate::model::content::words::{joined, one_line, range_of};

/// A name has at most 32 characters. Tools keep a longer one in one of these attributes.
const LONG_NAME_ATTRIBUTES: [&str; 4] = [
    "SystemEnvVarLongSymbol",
    "SystemMessageLongSymbol",
    "SystemNodeLongSymbol",
    "SystemSignalLongSymbol",
];
/// The item that stands for the file.
const FILE_ITEM: usize = 0;

/// How statements refer to a node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Subject<'t> {
    File,
    Message(&'t str),
    Signal(&'t str, &'t str),
    /// Kind and name.
    Other(&'static str, &'t str),
}

impl<'t> Subject<'t> {
    /// What a comment or an attribute is about.
    fn of(tokens: &[WordToken<'t>]) -> Option<Self> {
        Some(match *tokens {
            [] => Self::File,
            [Word("BU_"), Word(name)] => Self::Other(NODE, name),
            [Word("EV_"), Word(name)] => Self::Other(VARIABLE, name),
            [Word("BO_"), Word(id)] => Self::Message(id),
            [Word("SG_"), Word(id), Word(name)] => Self::Signal(id, name),
            _ => return None,
        })
    }
}

#[derive(Default)]
struct DbcItem<'t> {
    kind: &'static str,
    name: &'t str,
    place: Range<usize>,
    name_place: Range<usize>,
    fields: Vec<Field<'t>>,
    children: Vec<usize>,
}

struct Field<'t> {
    kind: &'t str,
    label: Option<&'t str>,
    value: Cow<'t, str>,
    place: Range<usize>,
}

struct Database<'t> {
    text: &'t str,
    /// Where the statement is that is being read. A field stands for all of it, unless it says otherwise.
    statement: Range<usize>,
    items: Vec<DbcItem<'t>>,
    places: HashMap<Subject<'t>, usize>,
    /// Each with the place of its statement.
    long_names: HashMap<Subject<'t>, (&'t str, Range<usize>)>,
    /// The last message and its identifier.
    message: Option<(usize, &'t str)>,
}

pub(super) fn read(text: &str, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
    let mut database = Database {
        text,
        statement: 0..0,
        items: vec![DbcItem::default()],
        places: HashMap::from_iter([(Subject::File, FILE_ITEM)]),
        long_names: long_names(text)?,
        message: None,
    };
    // What describes a node may come before it.
    let mut descriptions = Vec::new();
    let mut statements = Statements::new(text);
    while let Some(Statement { start, end, tokens }) = statements.next()? {
        database.statement = start..end;
        if database.define(&tokens).is_some() {
            continue;
        }
        if let Word(keyword @ ("BO_" | "SG_")) = tokens[0] {
            let cause = format!("this {keyword} does not have the usual parts");
            return Err(ReadFault::new(start, cause));
        }
        descriptions.push(Statement { start, end, tokens });
    }
    for remark in statements.remarks {
        database.add_at(FILE_ITEM, "remark", one_line(remark), &[Comment(remark)]);
    }
    for Statement { start, end, tokens } in descriptions {
        database.statement = start..end;
        if database.attach(&tokens).is_none() {
            database.add(FILE_ITEM, tokens[0].raw(), joined(&tokens[1..]));
        }
    }
    database.write(FILE_ITEM, tree)
}

/// They stand near the end of the file, and are needed from its start.
fn long_names(text: &str) -> Result<HashMap<Subject<'_>, (&str, Range<usize>)>, ReadFault> {
    let mut names = HashMap::default();
    if !text.contains("LongSymbol") {
        return Ok(names);
    }
    let mut statements = Statements::new(text);
    while let Some(statement) = statements.next()? {
        let place = statement.start..statement.end;
        names.extend(long_name(&statement.tokens).map(|(subject, name)| (subject, (name, place))));
    }
    Ok(names)
}

fn long_name<'t>(statement: &[WordToken<'t>]) -> Option<(Subject<'t>, &'t str)> {
    let [Word("BA_"), attribute, ref subject @ .., name @ Quoted(_)] = *statement else {
        return None;
    };
    let is_name = LONG_NAME_ATTRIBUTES.contains(&attribute.plain()) && !name.plain().is_empty();
    if !is_name || subject.is_empty() {
        return None;
    }
    Some((Subject::of(subject)?, name.plain()))
}

impl<'t> Database<'t> {
    /// Takes a statement that makes a node.
    fn define(&mut self, statement: &[WordToken<'t>]) -> Option<()> {
        match *statement {
            [Word("VERSION"), ref version @ ..] => self.add(FILE_ITEM, "version", joined(version)),
            [Word("NS_"), Word(":"), ref symbols @ ..] => {
                self.add(FILE_ITEM, SYMBOLS, sorted(symbols, |name| name))
            }
            [Word("BU_"), Word(":"), ref nodes @ ..] => {
                for node in nodes.iter().filter(|&&node| node != Word(",")) {
                    let item = self.other(NODE, node.raw());
                    self.items[item].place = range_of(self.text, &[*node]);
                }
            }
            [
                Word("BO_"),
                Word(id),
                Word(name),
                Word(":"),
                length,
                ref sender @ ..,
            ] => {
                let message = self.item(FILE_ITEM, Subject::Message(id), MESSAGE, name);
                self.message = Some((message, id));
                self.add_at(message, ID, id, &[Word(id)]);
                self.add_at(message, LENGTH, length.raw(), &[length]);
                let name = match *sender {
                    [Word(node)] => self.node_name(node).into(),
                    _ => joined(sender),
                };
                self.add_list(message, "sender", name, length, sender);
            }
            [Word("SG_"), Word(name), ref rest @ ..] => self.define_signal(name, rest)?,
            [Word("VAL_TABLE_"), Word(name), ref values @ ..] => {
                let table = self.other("value table", name);
                self.add_values(table, values);
            }
            [Word("EV_"), Word(name), Word(":"), ref rest @ ..] => {
                let variable = self.other(VARIABLE, name);
                self.add_list(variable, "definition", joined(rest), statement[2], rest);
            }
            [Word("BA_DEF_" | "BA_DEF_REL_"), ref rest @ ..] => {
                let (scope, rest) =
                    rest.split_at(rest.iter().position(|it| matches!(it, Quoted(_)))?);
                let attribute = self.other(ATTRIBUTE, rest[0].plain());
                self.items[attribute].name_place = range_of(self.text, &rest[..1]);
                self.add_list(attribute, "applies to", joined(scope), statement[0], scope);
                self.add_list(attribute, TYPE, joined(&rest[1..]), rest[0], &rest[1..]);
            }
            _ => return None,
        }
        Some(())
    }

    fn define_signal(&mut self, name: &'t str, rest: &[WordToken<'t>]) -> Option<()> {
        let (multiplexing, rest) = rest.split_at(rest.iter().position(|&it| it == Word(":"))?);
        #[rustfmt::skip]
        let [
            _, start, Word("|"), length, Word("@"), Word(coding),
            Word("("), factor, Word(","), offset, Word(")"),
            Word("["), minimum, Word("|"), maximum, Word("]"), unit, ref receivers @ ..,
        ] = *rest else {
            return None;
        };
        let (written_order, written_sign) = coding.split_at_checked(coding.len() - 1)?;
        let (order, sign) = match coding.strip_suffix('+') {
            Some(order) => (order, "unsigned"),
            None => (coding.strip_suffix('-')?, "signed"),
        };
        let order = match order {
            "0" => BIG_ENDIAN,
            "1" => "little-endian",
            // Real files have typing errors here, and the rest of them is still of use.
            other => other,
        };
        let (message, id) = self.message?;
        let signal = self.item(message, Subject::Signal(id, name), SIGNAL, name);
        for (kind, value) in [
            (START_BIT, start),
            (LENGTH, length),
            (FACTOR, factor),
            (OFFSET, offset),
            (MINIMUM, minimum),
            (MAXIMUM, maximum),
            ("unit", unit),
        ] {
            self.add_at(signal, kind, joined(&[value]), &[value]);
        }
        self.add_at(signal, BYTE_ORDER, order, &[Word(written_order)]);
        self.add_at(signal, SIGN, sign, &[Word(written_sign)]);
        let names = sorted(receivers, |node| self.node_name(node));
        self.add_list(signal, RECEIVERS, names, unit, receivers);
        if !multiplexing.is_empty() {
            self.add_at(signal, MULTIPLEXING, joined(multiplexing), multiplexing);
        }
        Some(())
    }

    /// Takes a statement that describes a node, if the file has that node.
    fn attach(&mut self, statement: &[WordToken<'t>]) -> Option<()> {
        let find = |key| self.places.get(&key).copied();
        if let Some((key, _)) = long_name(statement) {
            return find(key).map(drop);
        }
        match *statement {
            [Word("CM_"), ref subject @ .., text @ Quoted(_)] => {
                self.add(find(Subject::of(subject)?)?, COMMENT, joined(&[text]))
            }
            [Word("BA_"), name @ Quoted(_), ref subject @ .., value] => {
                self.add_labelled(
                    find(Subject::of(subject)?)?,
                    ATTRIBUTE,
                    name.plain(),
                    joined(&[value]),
                );
            }
            [
                Word("BA_REL_"),
                name @ Quoted(_),
                Word(_),
                Word(node),
                ref subject @ ..,
                value,
            ] => {
                // The relation of a node to a message names the message by its identifier alone.
                let item = if let [Word(id)] = *subject {
                    find(Subject::Message(id))
                } else {
                    find(Subject::of(subject)?)
                };
                self.add_labelled(item?, name.plain(), self.node_name(node), joined(&[value]));
            }
            [
                Word("BA_DEF_DEF_" | "BA_DEF_DEF_REL_"),
                name,
                ref value @ ..,
            ] => {
                self.add(
                    find(Subject::Other(ATTRIBUTE, name.plain()))?,
                    DEFAULT,
                    joined(value),
                );
            }
            [Word("BO_TX_BU_"), Word(id), Word(":"), ref senders @ ..] => {
                let senders = sorted(senders, |node| self.node_name(node));
                self.add(find(Subject::Message(id))?, "senders", senders);
            }
            [
                Word("SIG_GROUP_"),
                Word(id),
                Word(name),
                repetitions,
                Word(":"),
                ref signals @ ..,
            ] => {
                let signals = sorted(signals, |signal| {
                    self.name_of(Subject::Signal(id, signal), signal)
                });
                let value = format!("{}: {signals}", repetitions.raw());
                self.add_labelled(
                    find(Subject::Message(id))?,
                    "signal group",
                    name,
                    value.into(),
                );
            }
            [Word(keyword), Word(id), Word(name), ref rest @ ..] => {
                match (keyword, find(Subject::Signal(id, name))) {
                    ("VAL_", Some(signal)) => self.add_values(signal, rest),
                    ("VAL_", None) => {
                        self.add_values(find(Subject::Other(VARIABLE, id))?, &statement[2..])
                    }
                    ("SIG_VALTYPE_", signal) => self.add(
                        signal?,
                        VALUE_TYPE,
                        joined(rest.strip_prefix(&[Word(":")]).unwrap_or(rest)),
                    ),
                    ("SG_MUL_VAL_", signal) => {
                        let mut rest = rest.to_vec();
                        if let Some(Word(switch)) = rest.first_mut() {
                            *switch = self.name_of(Subject::Signal(id, switch), switch);
                        }
                        self.add(signal?, MULTIPLEXED_BY, joined(&rest));
                    }
                    _ => return None,
                }
            }
            _ => return None,
        }
        Some(())
    }

    fn name_of(&self, key: Subject<'t>, written: &'t str) -> &'t str {
        self.long_names.get(&key).map_or(written, |(name, _)| name)
    }

    fn node_name(&self, written: &'t str) -> &'t str {
        self.name_of(Subject::Other(NODE, written), written)
    }

    fn item(
        &mut self,
        parent: usize,
        key: Subject<'t>,
        kind: &'static str,
        written: &'t str,
    ) -> usize {
        let (index, name) = (self.items.len(), self.name_of(key, written));
        self.items.push(DbcItem {
            kind,
            name,
            place: self.statement.clone(),
            name_place: range_of(self.text, &[Word(written)]),
            ..DbcItem::default()
        });
        if name != written {
            self.add(index, SHORT_NAME, written);
            self.place_last(index, self.long_names[&key].1.clone());
        }
        self.items[parent].children.push(index);
        self.places.entry(key).or_insert(index);
        index
    }

    fn other(&mut self, kind: &'static str, name: &'t str) -> usize {
        self.item(FILE_ITEM, Subject::Other(kind, name), kind, name)
    }

    fn add(&mut self, item: usize, kind: &'t str, value: impl Into<Cow<'t, str>>) {
        let (label, value, place) = (None, value.into(), self.statement.clone());
        self.items[item].fields.push(Field {
            kind,
            label,
            value,
            place,
        });
    }

    /// A field that is only these tokens of its statement.
    fn add_at(
        &mut self,
        item: usize,
        kind: &'t str,
        value: impl Into<Cow<'t, str>>,
        tokens: &[WordToken<'t>],
    ) {
        self.add(item, kind, value);
        self.place_last(item, range_of(self.text, tokens));
    }

    /// As [`add_at`](Self::add_at), for a list that may be empty.
    fn add_list(
        &mut self,
        item: usize,
        kind: &'t str,
        value: impl Into<Cow<'t, str>>,
        before: WordToken<'t>,
        list: &[WordToken<'t>],
    ) {
        let end = before.raw().split_at(before.raw().len()).1;
        let nothing = [Word(end)];
        self.add_at(
            item,
            kind,
            value,
            if list.is_empty() { &nothing } else { list },
        );
    }

    fn place_last(&mut self, item: usize, place: Range<usize>) {
        if let Some(field) = self.items[item].fields.last_mut() {
            field.place = place;
        }
    }

    fn add_labelled(&mut self, item: usize, kind: &'t str, label: &'t str, value: Cow<'t, str>) {
        let (label, place) = (Some(label), self.statement.clone());
        self.items[item].fields.push(Field {
            kind,
            label,
            value,
            place,
        });
    }

    /// Numbers, each with its meaning.
    fn add_values(&mut self, item: usize, tokens: &[WordToken<'t>]) {
        for row in tokens.chunks(2) {
            self.add_labelled(item, VALUE, row[0].raw(), joined(&row[1..]));
            self.place_last(item, range_of(self.text, row));
        }
    }

    /// Goes no deeper than the signals of a message.
    fn write(&self, index: usize, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
        let item = &self.items[index];
        let is_single = |field: &&Field<'_>| {
            field.label.is_some()
                || (index != FILE_ITEM && [COMMENT, DEFAULT, VALUE_TYPE].contains(&field.kind))
        };
        let singles = item.fields.iter().filter(is_single);
        let last_values: HashMap<_, _> =
            singles.map(|it| ((it.kind, it.label), &it.value)).collect();
        for field in &item.fields {
            let (mut kind, mut label) = (field.kind, field.label);
            if last_values
                .get(&(kind, label))
                .is_some_and(|&last| *last != field.value)
            {
                (kind, label) = (OVERRIDDEN, label.or(Some(kind)));
            }
            let is_id = (item.kind, kind) == (MESSAGE, ID);
            let node = tree.open(kind, if is_id { Role::Id } else { Role::Unordered })?;
            tree.place(node, field.place.clone());
            if let Some(label) = label {
                tree.set_label(label)?;
            }
            tree.set_value(&field.value)?;
            tree.close();
        }
        for &child in &item.children {
            let node = tree.open(self.items[child].kind, Role::Unordered)?;
            tree.place(node, self.items[child].place.clone());
            tree.place_name(node, self.items[child].name_place.clone());
            tree.set_name(self.items[child].name)?;
            self.write(child, tree)?;
            tree.close();
        }
        Ok(())
    }
}

/// A set of names.
fn sorted<'t>(tokens: &[WordToken<'t>], full_name: impl Fn(&'t str) -> &'t str) -> String {
    let written = tokens.iter().map(|it| it.raw()).filter(|&name| name != ",");
    let mut names: Vec<_> = written.map(full_name).collect();
    names.sort_unstable();
    names.join(", ")
}
