//! The receiver's choice of the next shipment to apply. No I/O.
//!
//! Costs O(n log n) in the number of waiting shipments.

use std::collections::HashMap;

use super::envelope::Envelope;
use crate::base::hash::Digest;

/// The way to the newest shipment that can be reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Route {
    /// The number to apply now.
    pub(crate) first: u64,
    /// The number at which the way ends.
    pub(crate) last: u64,
}

/// Finds the way from the release `held` through `waiting`, leaving out what a later shipment
/// overtakes. Numbers only rise along it.
pub(crate) fn route<'a>(
    held: Option<Digest>,
    waiting: impl IntoIterator<Item = &'a Envelope>,
) -> Option<Route> {
    let mut waiting: Vec<_> = waiting.into_iter().collect();
    waiting.sort_by_key(|shipment| shipment.number);
    let mut first_step_to = HashMap::new();
    let mut best = None;
    for shipment in waiting {
        let direct =
            shipment.base.is_none() || shipment.base == held || Some(shipment.release) == held;
        let first = if direct {
            Some(shipment.number)
        } else {
            shipment
                .base
                .and_then(|base| first_step_to.get(&base).copied())
        };
        if let Some(first) = first {
            first_step_to.insert(shipment.release, first);
            best = Some(Route {
                first,
                last: shipment.number,
            });
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Shipments as number, base and release; the result as first and last number.
    fn way(held: Option<&str>, shipments: &[(u64, Option<&str>, &str)]) -> Option<(u64, u64)> {
        let digest = |name: &str| Digest::of(name.as_bytes());
        let envelopes: Vec<_> = shipments
            .iter()
            .map(|&(number, base, release)| Envelope {
                partner: "acme".parse().unwrap(),
                number,
                base: base.map(digest),
                release: digest(release),
                sent: jiff::Timestamp::UNIX_EPOCH,
                purpose: None,
                terms: None,
            })
            .collect();
        route(held.map(digest), &envelopes).map(|route| (route.first, route.last))
    }

    #[test]
    fn a_chain_is_followed_in_order() {
        let chain = [(3, Some("b"), "c"), (1, None, "a"), (2, Some("a"), "b")];
        assert_eq!(way(None, &chain), Some((1, 3)));
    }

    #[test]
    fn a_gap_ends_the_way() {
        assert_eq!(way(Some("a"), &[(3, Some("b"), "c")]), None);
        assert_eq!(
            way(Some("a"), &[(2, Some("a"), "b"), (4, Some("c"), "d")]),
            Some((2, 2))
        );
    }

    #[test]
    fn a_bridge_overtakes_what_would_spoil_its_base() {
        assert_eq!(
            way(Some("a"), &[(2, Some("a"), "b"), (4, Some("a"), "d")]),
            Some((4, 4))
        );
    }

    #[test]
    fn a_later_shipment_is_never_the_base_of_an_earlier_one() {
        assert_eq!(
            way(Some("a"), &[(2, Some("c"), "b"), (3, Some("a"), "c")]),
            Some((3, 3))
        );
    }

    #[test]
    fn a_resend_of_what_is_held_needs_no_base() {
        assert_eq!(way(Some("b"), &[(3, Some("a"), "b")]), Some((3, 3)));
    }
}
