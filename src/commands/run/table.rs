//! The values of one table of a job file. Each fault becomes a finding with its line.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::text::nearest;
use crate::formats::xml::Decoded;
use crate::storage::boxes::BoxAddress;

pub(super) struct JobTable<'a> {
    pub text: &'a Decoded,
    /// What relative paths start from.
    pub folder: &'a Path,
    pub entries: &'a DeTable<'a>,
    /// Its heading.
    pub span: Range<usize>,
    pub findings: &'a mut Vec<Finding>,
}

pub(super) fn fault(text: &Decoded, span: Range<usize>, cause: String) -> Finding {
    text.error(Code::USAGE, span, cause)
}

impl<'a> JobTable<'a> {
    pub fn refuse(&mut self, span: Range<usize>, cause: String) {
        self.findings.push(fault(self.text, span, cause));
    }

    pub fn refuse_unknown(&mut self, known: &[&str]) {
        for key in self
            .entries
            .keys()
            .filter(|key| !known.contains(&&**key.get_ref()))
        {
            let like = nearest(key.get_ref(), known.iter().copied()).unwrap_or_default();
            self.refuse(
                key.span(),
                format!(
                    "there is no key {} here; did you mean {like}?",
                    key.get_ref()
                ),
            );
        }
    }

    pub fn flag(&mut self, key: &str) -> bool {
        let switch = |text: &str| text.parse().map_err(|_| "write true or false");
        self.with(key, switch).unwrap_or(false)
    }

    pub fn one<T: FromStr<Err: Display>>(&mut self, key: &str) -> Option<T> {
        self.with(key, str::parse)
    }

    pub fn all<T: FromStr<Err: Display>>(&mut self, key: &str) -> Vec<T> {
        self.all_with(key, str::parse)
    }

    pub fn with<T, E: Display>(
        &mut self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Option<T> {
        self.read(key, self.entries.get(key)?, parse)
    }

    /// One value, or a list of them.
    pub fn all_with<T, E: Display>(
        &mut self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Vec<T> {
        let Some(value) = self.entries.get(key) else {
            return Vec::new();
        };
        let items = value
            .get_ref()
            .as_array()
            .map_or(std::slice::from_ref(value), |items| items);
        // An empty list of owners or keys would quietly turn a protection off.
        if items.is_empty() && !matches!(key, "allow" | "deny" | "history" | "root") {
            self.refuse(
                value.span(),
                format!("{key}: the list is empty; give a value, or leave the key out"),
            );
        }
        items
            .iter()
            .filter_map(|item| self.read(key, item, &parse))
            .collect()
    }

    pub fn path(&mut self, key: &str) -> Option<PathBuf> {
        let folder = self.folder;
        self.with(key, |text| resolve(folder, text))
    }

    pub fn paths(&mut self, key: &str) -> Vec<PathBuf> {
        let folder = self.folder;
        self.all_with(key, |text| resolve(folder, text))
    }

    pub fn address(&mut self, key: &str) -> Option<BoxAddress> {
        let folder = self.folder;
        self.with(key, |text| match text.parse() {
            Ok(BoxAddress::Folder(_)) => resolve(folder, text)
                .map(BoxAddress::Folder)
                .map_err(str::to_owned),
            other => other.map_err(|cause| cause.to_string()),
        })
    }

    /// Passes `value` on, and notes if its key is absent.
    pub fn require<T>(&mut self, key: &str, read: fn(&mut Self, &str) -> Option<T>) -> Option<T> {
        if !self.entries.contains_key(key) {
            self.refuse(self.span.clone(), format!("this job needs the key {key}"));
        }
        read(self, key)
    }

    /// A value is read as the flag's text would be, so `5` and `"5"` are the same.
    fn read<T, E: Display>(
        &mut self,
        key: &str,
        value: &Spanned<DeValue<'_>>,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> Option<T> {
        let text = match value.get_ref() {
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(number) => Ok(number.to_string()),
            DeValue::Boolean(flag) => Ok(flag.to_string()),
            other => Err(format!(
                "it takes one text, number or switch, and this is of the type {}",
                other.type_str()
            )),
        };
        let parsed = text.and_then(|text| parse(&text).map_err(|cause| cause.to_string()));
        parsed
            .map_err(|cause| self.refuse(value.span(), format!("{key}: {cause}")))
            .ok()
    }
}

/// Stored releases, addresses and keys that are written out are no paths.
fn resolve(folder: &Path, text: &str) -> Result<PathBuf, &'static str> {
    let is_key = text.starts_with("ssh-") && text.contains(' ')
        || text.starts_with("age1") && text.len() > 60;
    let is_of_windows = matches!(text.as_bytes(), [b'\\', b'\\', ..] | [b'A'..=b'Z' | b'a'..=b'z', b':', b'\\' | b'/', ..]);
    match text
        .strip_prefix('~')
        .and_then(|rest| rest.strip_prefix(std::path::is_separator))
    {
        _ if text.is_empty() => Err("it is empty"),
        _ if text.contains(char::is_control) => {
            Err("it has a control character; write a path with backslashes in single quotes")
        }
        // It would become a folder of that name beside the job file, where nobody looks.
        _ if is_of_windows && !cfg!(windows) => {
            Err("it is a path of Windows, which this system cannot reach")
        }
        _ if text.starts_with("store:") || text.contains("://") || is_key => Ok(text.into()),
        Some(below) => std::env::home_dir()
            .map(|home| home.join(below))
            .ok_or("there is no home folder"),
        None => Ok(folder.join(text)),
    }
}
