//! Values that the user gives for a whole shipment.

use jiff::Timestamp;

use super::field::Field;
use super::record::{FieldKey, Fields};

/// A value for an export, parsed from `FIELD=VALUE`.
/// The name is a field of IEC 82045-2, a heading of EN 15016-4, or both.
#[derive(Clone, Debug)]
pub struct Setting {
    pub(super) key: Option<FieldKey>,
    pub(super) heading: Option<&'static str>,
    pub(super) value: String,
    /// The value as a moment, for the one column that takes a time of day.
    pub(super) moment: Option<Timestamp>,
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
            if let Some(key) = &setting.key {
                fields.set(key.clone(), &setting.value);
            }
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
