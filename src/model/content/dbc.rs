//! Reads DBC. Comments, value tables and attributes stand apart in the file, and are put under what
//! they describe. A statement that is not understood is kept as it is written. Order means nothing.

use std::borrow::Cow;

use foldhash::HashMap;

use super::change::{COMMENT, ContentFormat};
use super::reader::ContentReader;
use super::rules::Rules;
use super::tree::{ReadFault, Role, TreeBuilder};
use super::words::WordToken::{self, Quoted, Word};
use super::words::{Words, joined, one_line};

pub(super) const READER: ContentReader = ContentReader {
    format: ContentFormat::Dbc,
    title: "DBC",
    recognises,
    read,
    rules: |_| &Rules::NONE,
};

const SIGNS: &[u8] = b":;,|@()[]";
/// The statements that no semicolon ends.
const OPEN_ENDED: [&str; 6] = ["VERSION", "NS_", "BS_", "BU_", "BO_", "SG_"];
const CLOSED: [&str; 20] = [
    "BA_",
    "BA_DEF_",
    "BA_DEF_DEF_",
    "BA_DEF_DEF_REL_",
    "BA_DEF_REL_",
    "BA_DEF_SGTYPE_",
    "BA_REL_",
    "BA_SGTYPE_",
    "BO_TX_BU_",
    "CAT_",
    "CAT_DEF_",
    "CM_",
    "ENVVAR_DATA_",
    "EV_",
    "SGTYPE_",
    "SG_MUL_VAL_",
    "SIG_GROUP_",
    "SIG_VALTYPE_",
    "VAL_",
    "VAL_TABLE_",
];

fn recognises(text: &str) -> bool {
    let mut words = Words::new(text, SIGNS);
    matches!(
        [(); 4].map(|()| words.next_code()),
        [
            Some(Word("VERSION")),
            Some(Quoted(_)),
            Some(Word("NS_" | "BS_" | "BU_" | "BO_")),
            _
        ] | [Some(Word("NS_" | "BS_" | "BU_")), Some(Word(":")), ..]
            | [
                Some(Word("BO_")),
                Some(Word(_)),
                Some(Word(_)),
                Some(Word(":"))
            ]
    )
}

/// How statements refer to a node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key<'t> {
    Message(&'t str),
    Signal(&'t str, &'t str),
    /// Kind and name.
    Other(&'static str, &'t str),
}

#[derive(Default)]
struct Item<'t> {
    kind: &'static str,
    name: &'t str,
    fields: Vec<Field<'t>>,
    children: Vec<usize>,
}

struct Field<'t> {
    kind: &'t str,
    label: Option<&'t str>,
    value: Cow<'t, str>,
}

/// The first item is the file.
struct Database<'t> {
    items: Vec<Item<'t>>,
    places: HashMap<Key<'t>, usize>,
    /// The last message and its identifier.
    message: Option<(usize, &'t str)>,
}

fn read(text: &str, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
    let mut database = Database {
        items: vec![Item::default()],
        places: HashMap::default(),
        message: None,
    };
    // What describes a node may come before it.
    let mut remarks = Vec::new();
    let mut words = Words::new(text, SIGNS);
    while let Some((at, statement)) = database.next_statement(&mut words)? {
        if database.define(&statement).is_none() {
            if let Word(keyword @ ("BO_" | "SG_")) = statement[0] {
                return Err(ReadFault::new(
                    at,
                    format!("this {keyword} does not have the usual parts"),
                ));
            }
            remarks.push(statement);
        }
    }
    for statement in &remarks {
        if database.attach(statement).is_none() {
            database.add(0, statement[0].raw(), joined(&statement[1..]));
        }
    }
    database.write(0, tree)
}

impl<'t> Database<'t> {
    /// Where it starts, and its tokens without the semicolon.
    fn next_statement(
        &mut self,
        words: &mut Words<'t>,
    ) -> Result<Option<(usize, Vec<WordToken<'t>>)>, ReadFault> {
        let (mut tokens, mut at) = (Vec::<WordToken<'t>>::new(), 0);
        loop {
            let before = words.clone();
            let token = words.next()?;
            let keyword = tokens.first().map(|first| first.raw());
            let starts_another = |word: &str| match keyword {
                Some("NS_") => matches!(word, "BS_" | "BU_" | "BO_"),
                Some(keyword) if OPEN_ENDED.contains(&keyword) => {
                    OPEN_ENDED.contains(&word) || CLOSED.contains(&word)
                }
                // A semicolon was forgotten. Only EV_ may stand inside another statement.
                Some(_) => word != "EV_" && CLOSED.contains(&word),
                None => false,
            };
            match token {
                None => break,
                Some(WordToken::Comment(text)) => self.add(0, "remark", one_line(text)),
                Some(Word(";")) if tokens.is_empty() => {}
                Some(Word(";")) => break,
                Some(Word(word)) if starts_another(word) => {
                    *words = before;
                    break;
                }
                Some(token) => {
                    at = if tokens.is_empty() { words.at } else { at };
                    tokens.push(token);
                }
            }
        }
        Ok((!tokens.is_empty()).then_some((at, tokens)))
    }

    /// Takes a statement that makes a node.
    fn define(&mut self, statement: &[WordToken<'t>]) -> Option<()> {
        match *statement {
            [Word("VERSION"), ref version @ ..] => self.add(0, "version", joined(version)),
            [Word("NS_"), Word(":"), ref symbols @ ..] => self.add(0, "symbols", sorted(symbols)),
            [Word("BU_"), Word(":"), ref nodes @ ..] => {
                for node in nodes.iter().filter(|&&node| node != Word(",")) {
                    self.other("node", node.raw());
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
                let message = self.item(0, Key::Message(id), "message", name);
                self.message = Some((message, id));
                self.add(message, "id", id);
                self.add(message, "length", length.raw());
                self.add(message, "sender", joined(sender));
            }
            [Word("SG_"), Word(name), ref rest @ ..] => self.define_signal(name, rest)?,
            [Word("VAL_TABLE_"), Word(name), ref values @ ..] => {
                let table = self.other("value table", name);
                self.add_values(table, values);
            }
            [Word("EV_"), Word(name), Word(":"), ref rest @ ..] => {
                let variable = self.other("variable", name);
                self.add(variable, "definition", joined(rest));
            }
            [Word("BA_DEF_" | "BA_DEF_REL_"), ref rest @ ..] => {
                let (scope, rest) =
                    rest.split_at(rest.iter().position(|it| matches!(it, Quoted(_)))?);
                let attribute = self.other("attribute", rest[0].plain());
                self.add(attribute, "applies to", joined(scope));
                self.add(attribute, "type", joined(&rest[1..]));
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
        let (order, sign) = match coding.as_bytes() {
            &[order @ (b'0' | b'1'), sign @ (b'+' | b'-')] => (order, sign),
            _ => return None,
        };
        let (message, id) = self.message?;
        let signal = self.item(message, Key::Signal(id, name), "signal", name);
        let kinds = [
            "start bit",
            "length",
            "factor",
            "offset",
            "minimum",
            "maximum",
            "unit",
        ];
        for (kind, value) in kinds
            .into_iter()
            .zip([start, length, factor, offset, minimum, maximum, unit])
        {
            self.add(signal, kind, joined(&[value]));
        }
        self.add(
            signal,
            "byte order",
            if order == b'1' {
                "little-endian"
            } else {
                "big-endian"
            },
        );
        self.add(
            signal,
            "sign",
            if sign == b'-' { "signed" } else { "unsigned" },
        );
        self.add(signal, "receivers", sorted(receivers));
        if !multiplexing.is_empty() {
            self.add(signal, "multiplexing", joined(multiplexing));
        }
        Some(())
    }

    /// Takes a statement that describes a node, if the file has that node.
    fn attach(&mut self, statement: &[WordToken<'t>]) -> Option<()> {
        let find = |key| self.places.get(&key).copied();
        match *statement {
            [Word("CM_"), ref subject @ .., text @ Quoted(_)] => {
                self.add(self.subject(subject)?, COMMENT, joined(&[text]))
            }
            [Word("BA_"), name @ Quoted(_), ref subject @ .., value] => {
                self.add_labelled(
                    self.subject(subject)?,
                    "attribute",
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
                    find(Key::Message(id))
                } else {
                    self.subject(subject)
                };
                self.add_labelled(item?, name.plain(), node, joined(&[value]));
            }
            [
                Word("BA_DEF_DEF_" | "BA_DEF_DEF_REL_"),
                name,
                ref value @ ..,
            ] => {
                self.add(
                    find(Key::Other("attribute", name.plain()))?,
                    "default",
                    joined(value),
                );
            }
            [Word("BO_TX_BU_"), Word(id), Word(":"), ref senders @ ..] => {
                self.add(find(Key::Message(id))?, "senders", sorted(senders));
            }
            [
                Word("SIG_GROUP_"),
                Word(id),
                Word(name),
                repetitions,
                Word(":"),
                ref signals @ ..,
            ] => {
                let value = format!("{}: {}", repetitions.raw(), sorted(signals));
                self.add_labelled(find(Key::Message(id))?, "signal group", name, value.into());
            }
            [Word(keyword), Word(id), Word(name), ref rest @ ..] => {
                match (keyword, find(Key::Signal(id, name))) {
                    ("VAL_", Some(signal)) => self.add_values(signal, rest),
                    ("VAL_", None) => {
                        self.add_values(find(Key::Other("variable", id))?, &statement[2..])
                    }
                    ("SIG_VALTYPE_", signal) => self.add(
                        signal?,
                        "value type",
                        joined(rest.strip_prefix(&[Word(":")]).unwrap_or(rest)),
                    ),
                    ("SG_MUL_VAL_", signal) => self.add(signal?, "multiplexed by", joined(rest)),
                    _ => return None,
                }
            }
            _ => return None,
        }
        Some(())
    }

    fn subject(&self, tokens: &[WordToken<'t>]) -> Option<usize> {
        let key = match *tokens {
            [] => return Some(0),
            [Word("BU_"), Word(name)] => Key::Other("node", name),
            [Word("EV_"), Word(name)] => Key::Other("variable", name),
            [Word("BO_"), Word(id)] => Key::Message(id),
            [Word("SG_"), Word(id), Word(name)] => Key::Signal(id, name),
            _ => return None,
        };
        self.places.get(&key).copied()
    }

    fn item(&mut self, parent: usize, key: Key<'t>, kind: &'static str, name: &'t str) -> usize {
        let index = self.items.len();
        self.items.push(Item {
            kind,
            name,
            ..Item::default()
        });
        self.items[parent].children.push(index);
        self.places.entry(key).or_insert(index);
        index
    }

    fn other(&mut self, kind: &'static str, name: &'t str) -> usize {
        self.item(0, Key::Other(kind, name), kind, name)
    }

    fn add(&mut self, item: usize, kind: &'t str, value: impl Into<Cow<'t, str>>) {
        let (label, value) = (None, value.into());
        self.items[item].fields.push(Field { kind, label, value });
    }

    fn add_labelled(&mut self, item: usize, kind: &'t str, label: &'t str, value: Cow<'t, str>) {
        let label = Some(label);
        self.items[item].fields.push(Field { kind, label, value });
    }

    /// Numbers, each with its meaning.
    fn add_values(&mut self, item: usize, tokens: &[WordToken<'t>]) {
        for row in tokens.chunks(2) {
            self.add_labelled(item, "value", row[0].raw(), joined(&row[1..]));
        }
    }

    /// Goes no deeper than the signals of a message.
    fn write(&self, item: usize, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
        let Item {
            kind,
            fields,
            children,
            ..
        } = &self.items[item];
        for field in fields {
            let is_id = (*kind, field.kind) == ("message", "id");
            tree.open(field.kind, if is_id { Role::Id } else { Role::Unordered })?;
            field.label.map_or(Ok(()), |label| tree.set_label(label))?;
            tree.set_value(&field.value)?;
            tree.close();
        }
        for &child in children {
            tree.open(self.items[child].kind, Role::Unordered)?;
            tree.set_name(self.items[child].name)?;
            self.write(child, tree)?;
            tree.close();
        }
        Ok(())
    }
}

/// A set of names.
fn sorted(tokens: &[WordToken<'_>]) -> String {
    let mut names = Vec::from_iter(tokens.iter().map(|it| it.raw()).filter(|&name| name != ","));
    names.sort_unstable();
    names.join(", ")
}
