//! The keywords of DCM that more than one file names.

pub(super) const PARAMETERS: &[&str] = &[
    "FESTWERT",
    "FESTWERTEBLOCK",
    "KENNLINIE",
    "FESTKENNLINIE",
    "GRUPPENKENNLINIE",
    "KENNFELD",
    "FESTKENNFELD",
    "GRUPPENKENNFELD",
    "STUETZSTELLENVERTEILUNG",
    "TEXTSTRING",
];

pub(super) const NUMBERS: &str = "WERT";
pub(super) const TEXTS: &str = "TEXT";
/// For the x axis, the y axis and the cells: the keyword for numbers, and the one for texts.
pub(super) const LISTS_OF_VALUES: [[&str; 2]; 3] =
    [["ST/X", "ST_TX/X"], ["ST/Y", "ST_TX/Y"], [NUMBERS, TEXTS]];
/// In the same order.
pub(super) const UNITS: &[&str] = &["EINHEIT_X", "EINHEIT_Y", "EINHEIT_W"];
/// The place of the cells in these lists.
pub(super) const CELLS: usize = 2;
pub(super) const SHARED_AXES: &[&str] = &["*SSTX", "*SSTY"];

/// The field for the numbers after a parameter's name, as in `4 × 3`.
pub(super) const SIZE: &str = "size";
