//! Remembers what was computed for a node, so that many changes in it cost one computation.

use std::sync::{Arc, Mutex, PoisonError};

use foldhash::HashMap;

use super::tree::Node;

struct Memo<T>(Mutex<HashMap<u32, Arc<T>>>);

/// The node's one value of this type. `compute` runs only the first time, and may ask about other nodes.
pub(super) fn remembered<T: Send + Sync + 'static>(
    node: Node<'_>,
    compute: impl FnOnce() -> T,
) -> Arc<T> {
    let memo = node.cached(|_| Memo::<T>(Mutex::default()));
    let known = || memo.0.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(value) = known().get(&node.index) {
        return value.clone();
    }
    let value = Arc::new(compute());
    known().insert(node.index, value.clone());
    value
}
