//! Tests of the model against its formats. What the commands do is tested in tests/metadata.

mod generate;
mod round_trip;
mod tables;
mod xml;

use super::record::{FieldKey, Fields};

/// Fields from `Key=value` texts.
fn fields(values: &[&str]) -> Fields {
    let mut fields = Fields::default();
    for (name, text) in values.iter().map(|value| value.split_once('=').unwrap()) {
        fields.set(FieldKey::parse(name).unwrap(), text);
    }
    fields
}

/// The reverse of [`fields`], which makes for readable failures.
fn shown(fields: &Fields) -> Vec<String> {
    fields
        .iter()
        .map(|(key, text)| format!("{key}={text}"))
        .collect()
}
