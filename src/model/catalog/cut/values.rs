//! What a cut asks for, and what it reports.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::base::keys::heading::CUTTING;
use crate::base::keys::{flag, option_value, options};
use crate::base::path::fold;
use crate::model::catalog::plain_name;

options! {
    /// Which part of a release a partner gets. Start from [`Cut::default`], which is all of it.
    ///
    /// Names match whatever their letter case and white space.
    #[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
    #[serde(default)]
    pub struct Cut {
        /// Leave out objects of any other OWNER.
        pub owners: Vec<String> = flag("owner", "NAME").under(CUTTING),
        /// Leave out objects that are only for other values of this variant.
        pub variants: Vec<Variant> = flag("variant", "NAME=VALUE").under(CUTTING),
        /// Leave out references whose VIEW lacks this token.
        pub views: Vec<String> = flag("view", "TOKEN").under(CUTTING),
        /// Leave out whatever this group does not reach.
        pub groups: Vec<String> = flag("group", "NAME").under(CUTTING),
        /// Leave out files that do not match this gitignore-style pattern.
        ///
        /// The last pattern that matches a file, or a folder above it, decides. One that starts with `!` leaves out.
        pub paths: Vec<String> = flag("path", "PATTERN").under(CUTTING),
    }
}

impl Cut {
    /// Whether it asks for the whole release.
    pub fn is_whole(&self) -> bool {
        *self == Self::default()
    }

    /// Each thing that it asks for, in words such as `group bravo`.
    pub(crate) fn names(&self) -> Vec<String> {
        let variants = self.variants.iter();
        let mut names = Vec::from_iter(self.owners.iter().map(|name| format!("owner {name}")));
        names.extend(variants.map(|it| format!("variant {}={}", it.name, it.value)));
        names.extend(self.views.iter().map(|name| format!("view {name}")));
        names.extend(self.groups.iter().map(|name| format!("group {name}")));
        names.extend(self.paths.iter().map(|text| format!("path {text}")));
        names
    }

    /// Whether it selects by anything that only a catalog can say.
    pub(crate) fn needs_objects(&self) -> bool {
        let paths = Vec::new();
        !Self {
            paths,
            ..self.clone()
        }
        .is_whole()
    }
}

/// The form in which names are compared.
pub(crate) fn key(name: &str) -> String {
    fold(&plain_name(name)).into_owned()
}

/// One value of a variant criterion. Parse it from `engine=diesel`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Variant {
    /// The NAME of a USABLE-FOR-VARIANT.
    pub name: String,
    /// One of its values.
    pub value: String,
}

/// Some text is not a [`Variant`].
#[derive(Debug, thiserror::Error)]
#[error("write a variant as NAME=VALUE")]
#[non_exhaustive]
pub struct BadVariant;

option_value!(Variant);

impl FromStr for Variant {
    type Err = BadVariant;

    fn from_str(text: &str) -> Result<Self, BadVariant> {
        match text
            .split_once('=')
            .map(|(name, value)| (name.trim(), value.trim()))
        {
            Some((name, value)) if !name.is_empty() && !value.is_empty() => Ok(Self {
                name: name.into(),
                value: value.into(),
            }),
            _ => Err(BadVariant),
        }
    }
}

/// An object or an unlisted file that a cut leaves out. Only the sender sees this.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// The object's name, or the file's path.
    pub name: String,
    /// The object's class, if it has one.
    pub class: Option<String>,
    /// Why it is left out.
    #[serde(flatten)]
    pub reason: CutReason,
}

/// Why a cut leaves something out.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "reason", content = "detail", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum CutReason {
    /// It has this owner.
    Owner(String),
    /// It is for other values of the variant criterion of this name.
    Variant(String),
    /// Only references with another VIEW lead to it.
    View,
    /// None of the groups reaches it.
    Group,
    /// Only objects that are left out lead to it.
    Unreached,
    /// It is the group of a scanned folder, and nothing in that is left.
    Emptied,
    /// It is a file that no object lists.
    Unlisted,
    /// The patterns do not select all of its files, or anything in it.
    Path,
}

impl fmt::Display for CutReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Owner(owner) => write!(f, "belongs to {owner}"),
            Self::Variant(name) => write!(f, "is for another {name}"),
            Self::View => f.write_str("is in another view"),
            Self::Group => f.write_str("is in none of the groups"),
            Self::Unreached => f.write_str("is only in what is left out"),
            Self::Emptied => f.write_str("holds only what is left out"),
            Self::Unlisted => f.write_str("is listed by no object"),
            Self::Path => f.write_str("is not in the paths"),
        }
    }
}
