//! Finds which file of a crate uses which other, from its tokens.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

const TYPE_KEYWORDS: [&str; 4] = ["struct", "enum", "trait", "type"];

/// The names from the crate's root down to one file.
pub type Module = Vec<String>;
pub type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// What one file says outside its tests and comments.
#[derive(Default)]
pub struct Source {
    /// Each `a::b`, with braces multiplied out.
    paths: Vec<Vec<String>>,
    /// The paths of its `pub use` items, which only pass names on.
    exports: Vec<Vec<String>>,
    pub strings: Vec<String>,
    pub types: Vec<TypeName>,
}

/// A struct, enum, trait or type alias that a file defines.
pub struct TypeName {
    pub name: String,
    /// Whether it has any kind of `pub`.
    pub is_visible: bool,
}

pub fn sources(root: &Path) -> BTreeMap<Module, Source> {
    let mut all = BTreeMap::new();
    for entry in walkdir::WalkDir::new(root) {
        let path = entry.unwrap().into_path();
        let inner = path.strip_prefix(root).unwrap().with_extension("");
        let names = inner.iter().map(|name| name.to_str().unwrap().to_owned());
        let module: Module = names
            .filter(|name| name != "mod" && name != "lib")
            .collect();
        let is_outside = |name: &String| ["tests", "fuzz", "main"].contains(&&**name);
        if path.extension().is_some_and(|it| it == "rs") && !module.iter().any(is_outside) {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("\nmod tests {").next().unwrap();
            let mut source = Source::default();
            let tokens: TokenStream = code.parse().unwrap();
            source.read_types(tokens.clone());
            source.read(tokens);
            all.insert(module, source);
        }
    }
    all
}

pub fn imports(root: &Path) -> Imports {
    let sources = sources(root);
    let files = sources.iter().filter(|(module, _)| !module.is_empty());
    let used = |(module, source): (&Module, &Source)| {
        let all = source
            .paths
            .iter()
            .map(|path| resolve(&sources, module, path));
        let others = all.filter(|other| other != module && !other.is_empty());
        (module.clone(), others.collect())
    };
    files.map(used).collect()
}

/// The file that defines what `path` names in `from`.
fn resolve(sources: &BTreeMap<Module, Source>, from: &Module, path: &[String]) -> Module {
    let mut at = from.clone();
    for (index, name) in path.iter().enumerate() {
        let child = [&at[..], std::slice::from_ref(name)].concat();
        match &**name {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            "self" => {}
            _ if sources.contains_key(&child) => at = child,
            _ if index == 0 => break,
            _ => {
                let exports = sources[&at].exports.iter();
                let passes_on = |export: &&Vec<String>| {
                    export
                        .last()
                        .is_some_and(|last| last == name || last == "*")
                };
                let found = exports
                    .filter(passes_on)
                    .min_by_key(|export| export.last() != Some(name));
                return found.map_or(at.clone(), |export| resolve(sources, &at, export));
            }
        }
    }
    at
}

impl Source {
    /// Looks into modules and macro calls, and not into functions or `impl` blocks.
    fn read_types(&mut self, stream: TokenStream) {
        let mut words: Vec<String> = Vec::new();
        for token in stream {
            match token {
                TokenTree::Group(group) if group.delimiter() != Delimiter::Brace => {}
                TokenTree::Group(group) => {
                    if words.iter().any(|word| word == "mod") || words.ends_with(&["!".into()]) {
                        self.read_types(group.stream());
                    }
                    words.clear();
                }
                TokenTree::Punct(mark) if mark.as_char() == ';' => words.clear(),
                TokenTree::Ident(name)
                    if words
                        .last()
                        .is_some_and(|word| TYPE_KEYWORDS.contains(&&**word)) =>
                {
                    self.types.push(TypeName {
                        name: name.to_string(),
                        is_visible: words.iter().any(|word| word == "pub"),
                    });
                    words.push(name.to_string());
                }
                other => words.push(other.to_string()),
            }
        }
    }

    fn read(&mut self, stream: TokenStream) {
        let tokens: Vec<_> = stream.into_iter().collect();
        let (mut rest, mut is_public, mut is_export) = (&tokens[..], false, false);
        while let [first, others @ ..] = rest {
            rest = match first {
                TokenTree::Ident(_) if is_joint(others) => {
                    let found = if is_export {
                        &mut self.exports
                    } else {
                        &mut self.paths
                    };
                    read_path(rest, Vec::new(), found)
                }
                TokenTree::Ident(word) => {
                    is_export = is_public && word == "use";
                    is_public = word == "pub";
                    others
                }
                TokenTree::Group(group) => {
                    if !group.stream().to_string().starts_with("doc =") {
                        self.read(group.stream());
                    }
                    others
                }
                TokenTree::Literal(literal) => {
                    self.strings.push(literal.to_string().replace('"', " "));
                    others
                }
                TokenTree::Punct(_) => others,
            };
        }
    }
}

/// Whether `::` comes next.
fn is_joint(tokens: &[TokenTree]) -> bool {
    matches!(tokens, [TokenTree::Punct(a), TokenTree::Punct(b), ..] if [a, b].map(|it| it.as_char()) == [':'; 2])
}

/// Returns the tokens behind the path.
fn read_path<'t>(
    tokens: &'t [TokenTree],
    mut path: Vec<String>,
    found: &mut Vec<Vec<String>>,
) -> &'t [TokenTree] {
    match tokens {
        [TokenTree::Group(group), rest @ ..] if group.delimiter() == Delimiter::Brace => {
            let inner: Vec<_> = group.stream().into_iter().collect();
            for part in inner
                .split(|token| token.to_string() == ",")
                .filter(|part| !part.is_empty())
            {
                read_path(part, path.clone(), found);
            }
            rest
        }
        [name, rest @ ..] => {
            path.push(name.to_string());
            if is_joint(rest) {
                return read_path(&rest[2..], path, found);
            }
            found.push(path);
            rest
        }
        [] => tokens,
    }
}
