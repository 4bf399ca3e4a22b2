//! Values that `--set FIELD=VALUE` gives for a whole shipment.

use std::str::FromStr;

use jiff::Timestamp;

use super::en15016::Table;
use super::field::{Field, Kind, fold};
use super::record::{Fields, Key};
use super::value::{self, DateProblem};
use crate::date::Dated;

/// One `FIELD=VALUE`. The name is a key of the model, a heading of EN 15016-4, or both.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    key: Option<Key>,
    heading: Option<&'static str>,
    value: String,
    /// The value as a moment, for the one column that takes a time of day.
    moment: Option<Timestamp>,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum SettingError {
    #[error("write it as FIELD=VALUE")]
    Form,
    #[error("{name} is neither a field nor a column of EN 15016-4{}", like.map(|like| format!("; did you mean {like}?")).unwrap_or_default())]
    Unknown {
        name: String,
        like: Option<&'static str>,
    },
    #[error("{name} is counted, and cannot be set")]
    Counted { name: String },
    #[error("the value has a control character")]
    Control,
    #[error("the value {0}")]
    Date(#[from] DateProblem),
}

impl FromStr for Setting {
    type Err = SettingError;

    fn from_str(text: &str) -> Result<Self, SettingError> {
        let (name, value) = text
            .split_once('=')
            .map(|(name, value)| (name.trim(), value.trim()))
            .ok_or(SettingError::Form)?;
        if name.is_empty() || value.is_empty() {
            return Err(SettingError::Form);
        }
        if value.contains(char::is_control) {
            return Err(SettingError::Control);
        }
        let key = Key::parse(name);
        let column = Table::ALL
            .iter()
            .flat_map(|table| table.columns())
            .find(|column| fold(column.heading) == fold(name));
        let kind = match (&key, column) {
            (Some(key), _) => key.field.kind(),
            (None, Some(column)) if column.field().is_none() && column.kind() == Kind::Count => {
                return Err(SettingError::Counted {
                    name: name.to_owned(),
                });
            }
            (None, Some(column)) => column.kind(),
            (None, None) => {
                return Err(SettingError::Unknown {
                    name: name.to_owned(),
                    like: nearest(name),
                });
            }
        };
        let moment = Dated::parse(value).map(|date| date.day_first);
        let value = if kind == Kind::Decimal {
            value.replace(',', ".")
        } else {
            value::normalise(kind, value)?
        };
        Ok(Setting {
            key,
            heading: column.map(|column| column.heading),
            value,
            moment,
        })
    }
}

/// The field whose label is this name, or whose identifier holds it.
fn nearest(name: &str) -> Option<&'static str> {
    let (name, mut fields) = (fold(name), Field::ALL.iter());
    let labelled = fields.clone().find(|field| fold(field.label()) == name);
    labelled
        .or_else(|| fields.find(|field| name.len() > 3 && fold(field.id()).contains(&name)))
        .map(|field| field.id())
}

/// Of two settings of one name, the later counts.
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings(pub Vec<Setting>);

impl Settings {
    fn find(&self, field: Field) -> Option<&Setting> {
        self.0
            .iter()
            .rfind(|setting| setting.key == Some(field.into()))
    }

    pub(crate) fn of_field(&self, field: Field) -> Option<&str> {
        self.find(field).map(|setting| setting.value.as_str())
    }

    pub(crate) fn of_heading(&self, heading: &str) -> Option<&str> {
        self.0
            .iter()
            .rfind(|setting| setting.heading == Some(heading))
            .map(|setting| setting.value.as_str())
    }

    pub(crate) fn distribution_time(&self) -> Option<Timestamp> {
        self.find(Field::DistributionDate)?.moment
    }

    /// The values that have a key in the model.
    pub(crate) fn fields(&self) -> Fields {
        let mut fields = Fields::default();
        for setting in &self.0 {
            setting
                .key
                .iter()
                .for_each(|key| fields.set(key.clone(), &setting.value));
        }
        fields
    }

    /// The names that mean something in the tables of EN 15016-4 only.
    pub(crate) fn headings_only(&self) -> impl Iterator<Item = &'static str> {
        self.0
            .iter()
            .filter(|setting| setting.key.is_none())
            .filter_map(|setting| setting.heading)
    }
}
