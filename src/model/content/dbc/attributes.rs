//! What the value of an attribute stands for, by its definition.

use foldhash::HashMap;

use super::kinds::{ATTRIBUTE, DEFAULT, TYPE};
use crate::model::content::tree::Node;

struct AttributeDefinition {
    /// The words of an ENUM, which its values count from 0.
    words: Vec<String>,
    default: Option<String>,
}

struct AttributeDefinitions(HashMap<String, AttributeDefinition>);

/// The word of an ENUM's value, or the default for no value. `place` is any node of the tree.
pub(in crate::model::content) fn meaning(
    place: Node<'_>,
    attribute: &str,
    value: Option<&str>,
) -> Option<String> {
    let definitions = place.cached(read_definitions);
    let definition = definitions.0.get(attribute)?;
    let word_for = |value: &str| definition.words.get(value.parse::<usize>().ok()?);
    match value {
        Some(value) => word_for(value).cloned(),
        // The default of an ENUM is written as its word.
        None => definition.default.clone(),
    }
}

fn read_definitions(root: Node<'_>) -> AttributeDefinitions {
    let mut definitions = HashMap::default();
    for node in root.children().filter(|node| node.kind() == ATTRIBUTE) {
        let (Some(name), Some(kind)) = (node.name(), node.child(TYPE)) else {
            continue;
        };
        let list = kind.value().strip_prefix("ENUM").unwrap_or_default();
        definitions
            .entry(name.to_owned())
            .or_insert(AttributeDefinition {
                words: list
                    .split('"')
                    .skip(1)
                    .step_by(2)
                    .map(str::to_owned)
                    .collect(),
                default: node.child(DEFAULT).map(|it| it.value().to_owned()),
            });
    }
    AttributeDefinitions(definitions)
}
