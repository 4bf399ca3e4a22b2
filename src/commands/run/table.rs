//! The values of one table of a job file. Each fault becomes a finding with its line.

use std::ops::Range;
use std::path::Path;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::keys::{Key, OptionValue, Typed};
use crate::base::text::nearest;
use crate::formats::xml::Decoded;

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

    pub fn one<V: OptionValue>(&mut self, key: &str) -> Option<V> {
        self.read(key, self.entries.get(key)?, V::read)
    }

    pub fn require<V: OptionValue>(&mut self, key: &str) -> Option<V> {
        if !self.entries.contains_key(key) {
            self.refuse(self.span.clone(), format!("this job needs the key {key}"));
        }
        self.one(key)
    }

    /// Gives `options` the value of the key, or each value of its list.
    pub fn set<T>(&mut self, key: &Key<T>, options: &mut T) {
        let name = key.flag.name;
        let Some(value) = self.entries.get(name) else {
            return;
        };
        let items = match value.get_ref().as_array() {
            Some(items) if key.flag.is_list => items,
            _ => std::slice::from_ref(value),
        };
        // An empty list of owners or keys would quietly turn a protection off.
        if items.is_empty() && !matches!(name, "allow" | "deny" | "history" | "ignore" | "root") {
            let cause = format!("{name}: the list is empty; give a value, or leave the key out");
            self.refuse(value.span(), cause);
        }
        for item in items {
            self.read(name, item, |typed| (key.set)(options, typed));
        }
    }

    /// A value is read as the flag's text would be, so `5` and `"5"` are the same.
    fn read<T>(
        &mut self,
        key: &str,
        value: &Spanned<DeValue<'_>>,
        parse: impl FnOnce(Typed<'_>) -> Result<T, String>,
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
        let parsed = text.and_then(|text| {
            parse(Typed {
                raw: text.as_ref(),
                job_folder: Some(self.folder),
            })
        });
        parsed
            .map_err(|cause| self.refuse(value.span(), format!("{key}: {cause}")))
            .ok()
    }
}
