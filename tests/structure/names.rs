//! A search for a type's name finds one type.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use super::modules::sources;

/// Each name that is visible outside one module and defined in several, with those modules.
fn shared_names(root: &Path) -> Vec<String> {
    let (mut homes, mut visible) = (BTreeMap::<_, BTreeSet<_>>::new(), BTreeSet::new());
    for (module, source) in sources(root) {
        for found in source.types {
            if found.is_visible {
                visible.insert(found.name.clone());
            }
            homes
                .entry(found.name)
                .or_default()
                .insert(module.join("::"));
        }
    }
    homes.retain(|name, modules| visible.contains(name) && modules.len() > 1);
    let row = |(name, modules)| format!("{name} {modules:?}");
    homes.into_iter().map(row).collect()
}

#[test]
fn a_type_name_that_is_visible_outside_its_module_is_defined_once() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    assert_eq!(shared_names(&root), [""; 0]);
}

#[test]
fn private_types_and_associated_types_may_share_a_name() {
    let scratch = tempfile::tempdir().unwrap();
    let first =
        "pub(super) struct Line; struct Own; pub type Item = u8; options! { pub struct Flags {} }";
    let second = "#[derive(Debug)] enum Line {} struct Own; impl X for Y { type Item = u8; } mod m { trait Flags {} }";
    std::fs::write(scratch.path().join("a.rs"), first).unwrap();
    std::fs::write(scratch.path().join("b.rs"), second).unwrap();
    assert_eq!(
        shared_names(scratch.path()),
        [r#"Flags {"a", "b"}"#, r#"Line {"a", "b"}"#]
    );
}
