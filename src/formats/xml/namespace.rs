//! Tells a document's own names from those of other namespaces.

use foldhash::{HashMap, HashSet};

use super::tree::{DocumentTree, Name};

/// The prefix that an attribute of this name declares; empty for the default namespace.
pub(super) fn declared_prefix(attribute: &str) -> Option<&str> {
    match attribute.strip_prefix("xmlns")? {
        "" => Some(""),
        rest => rest.strip_prefix(':'),
    }
}

/// A name's prefix, which may be empty, and the rest.
pub(super) fn split_name(name: &str) -> (&str, &str) {
    name.split_once(':').unwrap_or(("", name))
}

/// The declarations in force, for a walk over the elements in document order.
#[derive(Default)]
pub(super) struct Scopes<'t> {
    /// By prefix, innermost last: the first element that it no longer covers, and the namespace.
    declared: HashMap<&'t str, Vec<(u32, &'t str)>>,
}

impl<'t> Scopes<'t> {
    pub fn enter(&mut self, tree: &'t DocumentTree, source: &'t str, element: usize) {
        let end = tree.elements[element].subtree_end;
        for attribute in tree.attributes_of(element) {
            if let Some(prefix) = declared_prefix(&tree.names[attribute.name as usize].qualified) {
                let stack = self.declared.entry(prefix).or_default();
                stack.push((end, tree.str(source, attribute.value)));
            }
        }
    }

    pub fn namespace(&mut self, prefix: &str, element: usize) -> Option<&'t str> {
        let stack = self.declared.get_mut(prefix)?;
        while stack.pop_if(|(end, _)| *end as usize <= element).is_some() {}
        Some(stack.last()?.1)
    }
}

/// Gives each name its [`plain`](Name::plain) form.
pub(super) fn resolve(tree: &mut DocumentTree, source: &str) {
    let has_namespaces = |name: &Name| name.qualified.contains(':') || &*name.qualified == "xmlns";
    if !tree.names.iter().any(has_namespaces) {
        return;
    }
    strip_own_prefixes(tree, source);
    let inner = &tree.attributes[tree.attributes_of(0).len()..];
    let declares: Vec<_> = (tree.names.iter())
        .map(|name| declared_prefix(&name.qualified).is_some())
        .collect();
    // Other formats mix namespaces freely, and their readers go by the names as written.
    if &*tree.names[tree.elements[0].name as usize].plain == "CATALOG"
        && inner.iter().any(|data| declares[data.name as usize])
    {
        prefix_vendor_elements(tree, source);
    }
}

/// Makes `c:FILE` read as `FILE` wherever `c` stands for the root element's namespace.
fn strip_own_prefixes(tree: &mut DocumentTree, source: &str) {
    let name = |number: u32| &*tree.names[number as usize].qualified;
    let (root_prefix, _) = split_name(name(tree.elements[0].name));
    let mut bindings = tree.attributes.iter().filter_map(|attribute| {
        let prefix = declared_prefix(name(attribute.name))?;
        Some((prefix, tree.str(source, attribute.value)))
    });
    let all = bindings.clone();
    let on_root = tree.attributes_of(0).len();
    let is_on_root = tree.attributes[..on_root]
        .iter()
        .any(|attribute| declared_prefix(name(attribute.name)) == Some(root_prefix));
    let own_uri = bindings
        .find(|(prefix, _)| is_on_root && *prefix == root_prefix)
        .map(|(_, uri)| uri);
    let own = all
        .filter(|(_, uri)| Some(*uri) == own_uri)
        .map(|(prefix, _)| prefix);
    let own: HashSet<String> = own.chain([root_prefix]).map(str::to_owned).collect();
    for name in &mut tree.names {
        if let Some((prefix, local)) = name.qualified.split_once(':')
            && own.contains(prefix)
        {
            name.plain = local.into();
        }
    }
}

/// Renames each element that looks like one of the catalog's own, but that a declaration below the
/// root puts in another namespace. No namespace at all counts as the catalog's: serializers write
/// `xmlns=""` by default.
fn prefix_vendor_elements(tree: &mut DocumentTree, source: &str) {
    let (mut scopes, mut own, mut foreign) = (Scopes::default(), [None; 2], Vec::new());
    for (index, element) in tree.elements.iter().enumerate() {
        scopes.enter(tree, source, index);
        let name = &tree.names[element.name as usize];
        let namespace = scopes.namespace(split_name(&name.qualified).0, index);
        if index == 0 {
            own = [namespace, scopes.namespace("", 0)];
        }
        let is_foreign = namespace.is_some_and(|uri| !uri.is_empty()) && !own.contains(&namespace);
        if is_foreign && !name.plain.contains(':') {
            foreign.push(index);
        }
    }
    let mut renamed = HashMap::default();
    for index in foreign {
        let number = &mut tree.elements[index].name;
        *number = *renamed.entry(*number).or_insert_with(|| {
            let qualified = tree.names[*number as usize].qualified.clone();
            let plain = match split_name(&qualified) {
                ("", local) => format!("vendor:{local}").into(),
                _ => qualified.clone(),
            };
            tree.names.push(Name { qualified, plain });
            tree.names.len() as u32 - 1
        });
    }
}
