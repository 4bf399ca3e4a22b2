//! Reads a [`Setting`] from `FIELD=VALUE`.

use std::str::FromStr;

use super::en15016::ListTable;
use super::field::{Field, FieldKind, fold};
use super::record::FieldKey;
use super::setting::Setting;
use super::value::{self, DateProblem};
use crate::base::keys::option_value;
use crate::formats::date::Dated;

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

/// Some text is not a [`Setting`].
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct BadSetting(SettingError);

option_value!(Setting);

impl FromStr for Setting {
    type Err = BadSetting;

    fn from_str(text: &str) -> Result<Self, BadSetting> {
        Self::parse(text).map_err(BadSetting)
    }
}

impl Setting {
    fn parse(text: &str) -> Result<Self, SettingError> {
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
        let key = FieldKey::parse(name);
        let column = ListTable::ALL
            .iter()
            .flat_map(|table| table.columns())
            .find(|column| fold(column.heading) == fold(name));
        let kind = match (&key, column) {
            (Some(key), _) => key.field.kind(),
            (None, Some(column))
                if column.field().is_none() && column.kind() == FieldKind::Count =>
            {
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
        let value = if kind == FieldKind::Decimal {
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
