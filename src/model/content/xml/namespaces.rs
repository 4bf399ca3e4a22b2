//! Resolves prefixes, so that a file may choose others.

use std::borrow::Cow;

use foldhash::HashMap;

const SCHEMA_INSTANCE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// The default is no namespace.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Namespace(Option<usize>);

#[derive(Default)]
pub(super) struct Namespaces {
    /// Each URI, and whether a name has used it.
    uris: Vec<(String, bool)>,
    numbers: HashMap<String, usize>,
    default: Namespace,
    prefixes: HashMap<String, Namespace>,
    /// The depth and prefix of each declaration that holds, and what the prefix stood for before.
    undo: Vec<(usize, String, Namespace)>,
}

/// The prefix that an attribute declares. That of the default namespace is empty.
pub(super) fn declared_prefix(attribute: &str) -> Option<&str> {
    let rest = attribute.strip_prefix("xmlns")?;
    rest.strip_prefix(':').or(rest.is_empty().then_some(""))
}

fn split(name: &str) -> (&str, &str) {
    let colon = name.bytes().position(|byte| byte == b':');
    colon.map_or(("", name), |at| (&name[..at], &name[at + 1..]))
}

impl Namespaces {
    pub fn declare(&mut self, prefix: &str, uri: &str, depth: usize) {
        let number = (!uri.is_empty()).then(|| {
            *self.numbers.entry(uri.to_owned()).or_insert_with(|| {
                self.uris.push((uri.to_owned(), false));
                self.uris.len() - 1
            })
        });
        let before = self.bind(prefix, Namespace(number));
        self.undo.push((depth, prefix.to_owned(), before));
    }

    /// Forgets what the element at this depth declared.
    pub fn leave(&mut self, depth: usize) {
        while let Some((_, prefix, before)) = self.undo.pop_if(|(own, ..)| *own >= depth) {
            self.bind(&prefix, before);
        }
    }

    /// A prefix that is not declared stays a part of the name.
    pub fn of_element<'n>(&mut self, name: &'n str) -> (Namespace, &'n str) {
        let (prefix, local) = split(name);
        match self.resolve(prefix) {
            Namespace(None) => (Namespace(None), name),
            namespace => (namespace, local),
        }
    }

    pub fn of_attribute<'n>(&mut self, name: &'n str) -> Cow<'n, str> {
        let (prefix, local) = split(name);
        if prefix.is_empty() {
            return name.into();
        }
        let namespace = self.resolve(prefix);
        match self.uri(namespace) {
            "" => name.into(),
            SCHEMA_INSTANCE if prefix == "xsi" => name.into(),
            SCHEMA_INSTANCE => format!("xsi:{local}").into(),
            uri => format!("{{{uri}}}{local}").into(),
        }
    }

    /// The name of a type, with its namespace spelled out unless that is one of the `usual` ones.
    pub fn of_type<'n>(&mut self, name: Cow<'n, str>, usual: [Namespace; 2]) -> Cow<'n, str> {
        match self.of_element(&name) {
            (Namespace(None), _) => name,
            (namespace, local) if usual.contains(&namespace) => local.to_owned().into(),
            (namespace, local) => format!("{{{}}}{local}", self.uri(namespace)).into(),
        }
    }

    pub fn uri(&self, namespace: Namespace) -> &str {
        namespace.0.map_or("", |number| &self.uris[number].0)
    }

    /// The URIs that were declared, and that no name has used.
    pub fn unused(&self) -> impl Iterator<Item = &str> {
        let unused = self
            .uris
            .iter()
            .filter(|(uri, is_used)| !is_used && uri != SCHEMA_INSTANCE);
        unused.map(|(uri, _)| uri.as_str())
    }

    fn bind(&mut self, prefix: &str, namespace: Namespace) -> Namespace {
        match prefix {
            "" => std::mem::replace(&mut self.default, namespace),
            _ => self
                .prefixes
                .insert(prefix.to_owned(), namespace)
                .unwrap_or_default(),
        }
    }

    fn resolve(&mut self, prefix: &str) -> Namespace {
        let namespace = match prefix {
            "" => self.default,
            _ => self.prefixes.get(prefix).copied().unwrap_or_default(),
        };
        if let Some(number) = namespace.0 {
            self.uris[number].1 = true;
        }
        namespace
    }
}
