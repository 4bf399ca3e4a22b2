//! An option is declared once, with [`options!`]. That gives its field and its setter in the library,
//! and a [`Key`], from which the command makes a flag and the job file a key of the same name.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::code::{Code, known_code};
use super::duration::duration;
use super::typed_path;

/// Declares a struct of options.
///
/// A field with `= flag(…)` is a flag and a job key, and the first paragraph of its comment is the help.
/// A field with `= nested()` brings the keys of its type. `keys` adds lists of further keys. With `trait`,
/// a struct that holds these options gets their setters too.
macro_rules! options {
    (
        $(#[$meta:meta])*
        pub struct $name:ident $fields:tt
        $(keys [$($more:expr),+ $(,)?])?
        $(reaches [$($inner:ty: $($path:ident).+),+])?
        $(trait $shared:ident;)?
    ) => {
        options!(@struct [$(#[$meta])*] $name $fields [$($($more),+)?]);
        $(options!(@trait $shared $name $fields);)?
        $($(impl AsMut<$inner> for $name {
            fn as_mut(&mut self) -> &mut $inner {
                &mut self$(.$path)+
            }
        })+)?
    };
    (@struct [$($meta:tt)*] $name:ident {
        $($(#[doc = $doc:literal])+ pub $field:ident: $type:ident$(<$item:ident>)? $(= $flag:expr)?,)*
        $(; $($hidden:tt)*)?
    } [$($more:expr),*]) => {
        $($meta)*
        #[non_exhaustive]
        pub struct $name {
            $($(#[doc = $doc])+ pub $field: $type$(<$item>)?,)*
            $($($hidden)*)?
        }

        impl $name {
            $(options!(@setter pub, $name, $field, $type $($item)?);)*
        }

        impl AsMut<Self> for $name {
            fn as_mut(&mut self) -> &mut Self {
                self
            }
        }

        impl $crate::base::keys::Declared for $name {
            fn keys() -> Vec<$crate::base::keys::Key<Self>> {
                #[allow(unused_mut, reason = "a struct may have no keys")]
                let mut keys = Vec::new();
                $(
                    let _doc = concat!($($doc, "\n"),+);
                    $(keys.extend($flag.of(_doc, |options: &mut Self| &mut options.$field));)?
                )*
                $(keys.extend($more);)*
                keys
            }
        }
    };
    (@trait $shared:ident $name:ident {
        $($(#[doc = $doc:literal])+ pub $field:ident: $type:ident$(<$item:ident>)? $(= $flag:expr)?,)*
        $(; $($hidden:tt)*)?
    }) => {
        #[doc = concat!("The setters of [`", stringify!($name), "`], for all options that hold one.")]
        pub trait $shared: AsMut<$name> + Sized {
            $(options!(@setter , $name, $field, $type $($item)?);)*
        }

        impl<T: AsMut<$name>> $shared for T {}
    };
    (@setter $vis:vis, $name:ident, $field:ident, Vec $item:ident) => {
        options!(@fn $vis, $name, $field, impl IntoIterator<Item: Into<$item>>, $field.into_iter().map(Into::into).collect());
    };
    (@setter $vis:vis, $name:ident, $field:ident, Option PathBuf) => {
        options!(@fn $vis, $name, $field, impl Into<PathBuf>, Some($field.into()));
    };
    (@setter $vis:vis, $name:ident, $field:ident, Option String) => {
        options!(@fn $vis, $name, $field, impl Into<String>, Some($field.into()));
    };
    (@setter $vis:vis, $name:ident, $field:ident, Option $item:ident) => {
        options!(@fn $vis, $name, $field, $item, Some($field));
    };
    (@setter $vis:vis, $name:ident, $field:ident, $type:ident) => {
        options!(@fn $vis, $name, $field, $type, $field);
    };
    (@fn $vis:vis, $name:ident, $field:ident, $type:ty, $value:expr) => {
        #[doc = concat!("Sets [`", stringify!($field), "`](field@", stringify!($name), "::", stringify!($field), ").")]
        #[must_use]
        $vis fn $field(mut self, $field: $type) -> Self {
            AsMut::<$name>::as_mut(&mut self).$field = $value;
            self
        }
    };
}
pub(crate) use options;

/// The headings under which the help lists flags. A command can take all keys under one.
pub(crate) mod heading {
    pub const COMPARING: &str = "Comparing";
    pub const CUTTING: &str = "Cutting the release";
    pub const EXCHANGE: &str = "The exchange";
    pub const GENERAL: &str = "General";
    pub const READING: &str = "Reading sources";
    pub const TRUST: &str = "Trust";
}

/// A struct that [`options!`] has declared.
pub(crate) trait Declared: Default + 'static {
    fn keys() -> Vec<Key<Self>>;

    /// The keys that have one of these names or headings, for a struct that holds these options.
    fn only<T: AsMut<Self> + 'static>(chosen: &[&str]) -> Vec<Key<T>> {
        let is_chosen = |flag: &Flag| {
            let mut names = chosen.iter();
            names.any(|&name| flag.name == name || flag.heading == Some(name))
        };
        let keys = Self::keys().into_iter().filter(|key| is_chosen(&key.flag));
        keys.map(|key| key.within(T::as_mut)).collect()
    }
}

/// How users write an option.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flag {
    pub name: &'static str,
    pub short: Option<char>,
    /// What the help calls the value. A switch has none.
    pub value_name: Option<&'static str>,
    pub heading: Option<&'static str>,
    /// The environment variable that stands in for the flag.
    pub variable: Option<&'static str>,
    pub doc: &'static str,
    /// Whether the flag may stand without its value, which is then `true`.
    pub may_stand_alone: bool,
    pub is_list: bool,
    pub is_path: bool,
    /// All the words that the value can be, if they are few.
    pub choices: &'static [&'static str],
    check: Option<ValueCheck>,
}

type ValueCheck = fn(&str) -> Result<(), String>;

pub(crate) fn flag(name: &'static str, value_name: &'static str) -> Flag {
    Flag {
        value_name: Some(value_name),
        ..switch(name)
    }
}

pub(crate) fn switch(name: &'static str) -> Flag {
    Flag {
        name,
        ..Flag::default()
    }
}

impl Flag {
    pub fn short(mut self, letter: char) -> Self {
        self.short = Some(letter);
        self
    }

    pub fn under(mut self, heading: &'static str) -> Self {
        self.heading = Some(heading);
        self
    }

    pub fn variable(mut self, name: &'static str) -> Self {
        self.variable = Some(name);
        self
    }

    pub fn or_alone(mut self) -> Self {
        self.may_stand_alone = true;
        self
    }

    /// Refuses some values that the field's type could hold.
    pub fn checked(mut self, check: ValueCheck) -> Self {
        self.check = Some(check);
        self
    }

    /// The key of one field.
    pub fn of<T: 'static, F: OptionField>(
        mut self,
        doc: &'static str,
        field: fn(&mut T) -> &mut F,
    ) -> [Key<T>; 1] {
        (self.is_list, self.is_path, self.choices) =
            (F::IS_LIST, F::Value::IS_PATH, F::Value::CHOICES);
        [self.doing(doc, move |options, typed| {
            if let Some(check) = self.check {
                check(typed.text()?)?;
            }
            field(options).put(F::Value::read(typed)?);
            Ok(())
        })]
    }

    /// A key that does more than fill one field.
    pub fn doing<T>(
        self,
        doc: &'static str,
        set: impl Fn(&mut T, Typed<'_>) -> Result<(), String> + Send + Sync + 'static,
    ) -> Key<T> {
        Key {
            flag: Self { doc, ..self },
            set: Arc::new(set),
        }
    }
}

/// Marks a field whose own keys count too.
pub(crate) struct NestedKeys;

pub(crate) fn nested() -> NestedKeys {
    NestedKeys
}

impl NestedKeys {
    pub fn of<T: 'static, F: Declared>(self, _: &str, field: fn(&mut T) -> &mut F) -> Vec<Key<T>> {
        F::keys().into_iter().map(|key| key.within(field)).collect()
    }
}

/// One option of the struct `T`.
pub(crate) struct Key<T> {
    pub flag: Flag,
    pub set: Setter<T>,
}

/// Its error is the cause, without the key's name.
type Setter<T> = Arc<dyn Fn(&mut T, Typed<'_>) -> Result<(), String> + Send + Sync>;

impl<T: 'static> Key<T> {
    fn within<U: 'static>(self, field: fn(&mut U) -> &mut T) -> Key<U> {
        self.flag.doing(self.flag.doc, move |outer, typed| {
            (self.set)(field(outer), typed)
        })
    }
}

/// A value as a user has written it. That of a switch is `true` or `false`.
#[derive(Clone, Copy)]
pub(crate) struct Typed<'a> {
    pub raw: &'a OsStr,
    /// The folder of the job file, if the value stands in one.
    pub job_folder: Option<&'a Path>,
}

impl<'a> Typed<'a> {
    pub fn text(self) -> Result<&'a str, String> {
        self.raw.to_str().ok_or_else(|| "it is not UTF-8".into())
    }
}

/// What one value of an option can be.
pub(crate) trait OptionValue: Sized + 'static {
    const IS_PATH: bool = false;
    const CHOICES: &'static [&'static str] = &[];

    fn read(typed: Typed<'_>) -> Result<Self, String>;
}

/// Makes option values of types that have `FromStr`, or of an enum whose variants have these words.
macro_rules! option_value {
    ($type:ty { $($word:literal => $variant:ident),+ $(,)? }) => {
        impl $crate::base::keys::OptionValue for $type {
            const CHOICES: &'static [&'static str] = &[$($word),+];

            fn read(typed: $crate::base::keys::Typed<'_>) -> Result<Self, String> {
                match typed.text()? {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(format!("write {}", Self::CHOICES.join(" or "))),
                }
            }
        }
    };
    ($type:ty) => {
        option_value!($type, str::parse::<$type>);
    };
    ($type:ty, $parse:expr) => {
        impl $crate::base::keys::OptionValue for $type {
            fn read(typed: $crate::base::keys::Typed<'_>) -> Result<Self, String> {
                $parse(typed.text()?).map_err(|cause| cause.to_string())
            }
        }
    };
}
pub(crate) use option_value;

option_value!(String);
option_value!(u8);
option_value!(Code, known_code);
option_value!(Duration, duration);

impl OptionValue for bool {
    fn read(typed: Typed<'_>) -> Result<Self, String> {
        let value = typed.text()?.parse();
        value.map_err(|_| "write true or false".into())
    }
}

impl OptionValue for PathBuf {
    const IS_PATH: bool = true;

    fn read(typed: Typed<'_>) -> Result<Self, String> {
        match typed.job_folder {
            Some(folder) => typed_path::in_job(folder, typed.text()?),
            None => typed_path::on_command_line(typed.raw.into()),
        }
    }
}

/// How a field takes a value.
pub(crate) trait OptionField: 'static {
    type Value: OptionValue;
    const IS_LIST: bool = false;

    fn put(&mut self, value: Self::Value);
}

impl OptionField for bool {
    type Value = Self;

    /// `dry-run = false` in a job does not undo the dry run that was asked for.
    fn put(&mut self, is_on: Self) {
        *self |= is_on;
    }
}

impl OptionField for Duration {
    type Value = Self;

    fn put(&mut self, value: Self) {
        *self = value;
    }
}

impl<V: OptionValue> OptionField for Option<V> {
    type Value = V;

    fn put(&mut self, value: V) {
        *self = Some(value);
    }
}

impl<V: OptionValue> OptionField for Vec<V> {
    type Value = V;
    const IS_LIST: bool = true;

    fn put(&mut self, value: V) {
        self.push(value);
    }
}
