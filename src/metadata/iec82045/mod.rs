//! The XML of IEC 82045-2, annex B.

mod dtd;
mod places;
mod read;
mod write;

pub(crate) use read::{is_iec82045, read};
pub(crate) use write::write;

/// Which of a version's `LifeCycleStatus` elements is the latest, given their dates: by date where all have one,
/// else by order.
fn latest_status<'a>(dates: impl Iterator<Item = Option<&'a str>>) -> Option<usize> {
    let days: Vec<_> = dates.map(|date| super::value::day(date?).ok()).collect();
    if days.contains(&None) {
        return days.len().checked_sub(1);
    }
    (0..days.len()).max_by_key(|&index| &days[index])
}

/// Whether the XML can hold a field more than once.
#[cfg(test)]
pub(crate) fn repeats(field: super::field::Field) -> bool {
    let paths = places::PLACES.iter().filter(|place| place.field == field);
    paths
        .flat_map(|place| &place.written)
        .any(places::ElementPath::repeats)
}
