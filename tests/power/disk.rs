//! A model of a file system: numbered nodes, and the names that lead to them.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The root has the number 0.
pub type NodeId = usize;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Folder,
    File { bytes: Rc<[u8]>, mode: u32 },
    Link(PathBuf),
}

/// A folder, and a name in it.
pub type Name = (NodeId, String);

#[derive(Clone, Default, PartialEq)]
pub struct Disk {
    pub names: BTreeMap<Name, NodeId>,
    pub nodes: BTreeMap<NodeId, Node>,
}

/// What reaches the disk whole or not at all.
#[derive(Clone)]
pub enum Change {
    /// A node gets a name, loses one, or both at once, which is a rename.
    Names {
        node: NodeId,
        from: Option<Name>,
        to: Option<Name>,
    },
    /// A file gets other bytes or another mode.
    Data { node: NodeId, now: Node },
}

impl Change {
    /// Whether a sync of that file or folder makes it durable. That of a file does not cover its name.
    pub fn is_covered_by(&self, synced: NodeId) -> bool {
        match self {
            Self::Names { from, to, .. } => from.iter().chain(to).any(|name| name.0 == synced),
            Self::Data { node, .. } => *node == synced,
        }
    }
}

impl Disk {
    /// It needs none of the changes before it, since any of them may have been lost.
    pub fn apply(&mut self, change: &Change) {
        match change {
            Change::Names { node, from, to } => {
                if let Some(from) = from
                    && self.names.get(from) == Some(node)
                {
                    self.names.remove(from);
                }
                if let Some(to) = to {
                    self.names.insert(to.clone(), *node);
                }
            }
            Change::Data { node, now } => _ = self.nodes.insert(*node, now.clone()),
        }
    }

    /// The changes that lead to `after`. Every node of that must be known here.
    pub fn changes_to(&self, after: &Self) -> Vec<Change> {
        let only_in = |one: &Self, other: &Self| -> Vec<(Name, NodeId)> {
            let mut names = one.names.clone();
            names.retain(|name, node| other.names.get(name) != Some(node));
            names.into_iter().collect()
        };
        let (mut gone, mut changes) = (only_in(self, after), Vec::new());
        for (name, node) in only_in(after, self) {
            let old = gone.iter().position(|(_, other)| *other == node);
            let (from, to) = (old.map(|at| gone.remove(at).0), Some(name));
            changes.push(Change::Names { node, from, to });
        }
        // A name that a rename has taken over was never absent.
        gone.retain(|(name, _)| !after.names.contains_key(name));
        for (name, node) in gone {
            let (from, to) = (Some(name), None);
            changes.push(Change::Names { node, from, to });
        }
        for (&node, now) in &after.nodes {
            if self.nodes[&node] != *now {
                let now = now.clone();
                changes.push(Change::Data { node, now });
            }
        }
        changes
    }

    /// What can be reached from the root. A folder comes before what is in it.
    pub fn paths(&self) -> Vec<(PathBuf, NodeId)> {
        let (mut paths, mut folders) = (Vec::new(), vec![(PathBuf::new(), 0)]);
        while let Some((above, folder)) = folders.pop() {
            let inside = (folder, String::new())..(folder + 1, String::new());
            for ((_, name), &node) in self.names.range(inside) {
                paths.push((above.join(name), node));
                if self.nodes[&node] == Node::Folder {
                    folders.push((above.join(name), node));
                }
            }
        }
        paths
    }

    pub fn read(&self, path: &str) -> Option<&[u8]> {
        let mut node = 0;
        for name in path.split('/') {
            node = *self.names.get(&(node, name.to_owned()))?;
        }
        match &self.nodes[&node] {
            Node::File { bytes, .. } => Some(bytes),
            _ => None,
        }
    }

    /// Replaces the folder `root` by this state, hard links included.
    pub fn write_to(&self, root: &Path) {
        fs::remove_dir_all(root).unwrap();
        fs::create_dir(root).unwrap();
        let mut written = BTreeMap::new();
        for (path, node) in self.paths() {
            let path = root.join(path);
            match (&self.nodes[&node], written.get(&node)) {
                (Node::Folder, _) => fs::create_dir(&path).unwrap(),
                (Node::Link(to), _) => symlink(to, &path).unwrap(),
                (Node::File { .. }, Some(first)) => fs::hard_link(first, &path).unwrap(),
                (Node::File { bytes, mode }, None) => {
                    fs::write(&path, bytes).unwrap();
                    fs::set_permissions(&path, PermissionsExt::from_mode(*mode)).unwrap();
                    written.insert(node, path);
                }
            }
        }
    }
}
