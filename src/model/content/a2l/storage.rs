//! How the numbers of an object lie in memory: their type, byte order, bits and count.

use std::fmt;
use std::sync::Arc;

use super::definitions::module_of;
use crate::model::content::memo::remembered;
use crate::model::content::tree::Node;

/// Takes `0x1F`, `12` and `12.0`.
pub(super) fn integer(text: &str) -> Option<u64> {
    match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None => text.strip_suffix(".0").unwrap_or(text).parse().ok(),
    }
}

pub(super) fn number(text: &str) -> Option<f64> {
    text.parse().ok().or_else(|| Some(integer(text)? as f64))
}

pub(super) fn numbers(text: &str) -> Option<Vec<f64>> {
    text.split(' ').map(number).collect()
}

pub(super) fn integer_in(block: Node<'_>, field: &str) -> Option<u64> {
    integer(block.child(field)?.value())
}

/// The keywords that give an alignment, in the order of [`Alignments`].
pub(super) const ALIGNMENT_KEYWORDS: [&str; 7] = [
    "ALIGNMENT_BYTE",
    "ALIGNMENT_WORD",
    "ALIGNMENT_LONG",
    "ALIGNMENT_INT64",
    "ALIGNMENT_FLOAT16_IEEE",
    "ALIGNMENT_FLOAT32_IEEE",
    "ALIGNMENT_FLOAT64_IEEE",
];

/// In bytes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Alignments([u64; 7]);

impl Alignments {
    const NATURAL: Self = Self([1, 2, 4, 8, 2, 4, 8]);

    /// With those that a MOD_COMMON or RECORD_LAYOUT gives.
    pub fn overridden_by(mut self, block: Node<'_>) -> Self {
        for (alignment, keyword) in self.0.iter_mut().zip(ALIGNMENT_KEYWORDS) {
            *alignment = integer_in(block, keyword).unwrap_or(*alignment).max(1);
        }
        self
    }

    pub fn of(self, data_type: DataType) -> u64 {
        let of_integer = data_type.bytes.ilog2() as usize;
        self.0[of_integer
            + if data_type.class == NumberClass::Float {
                3
            } else {
                0
            }]
    }
}

/// What a MODULE says for all of its objects.
#[derive(PartialEq, Eq)]
pub(super) struct ModuleDefaults {
    byte_order: String,
    pub alignments: Alignments,
    /// Whether an axis holds the steps between its points.
    pub has_differences: bool,
}

impl ModuleDefaults {
    pub fn around(node: Node<'_>) -> Arc<Self> {
        let module = module_of(node);
        remembered(module, || {
            let common = module.child("MOD_COMMON");
            let field = |kind| Some(common?.child(kind)?.value());
            Self {
                byte_order: field("BYTE_ORDER").unwrap_or("MSB_LAST").to_owned(),
                alignments: common.map_or(Alignments::NATURAL, |it| {
                    Alignments::NATURAL.overridden_by(it)
                }),
                has_differences: field("DEPOSIT") == Some("DIFFERENCE"),
            }
        })
    }
}

/// What an object or an AXIS_DESCR says of itself, with the defaults filled in.
pub(super) struct Storage {
    pub address: Option<u64>,
    pub byte_order: String,
    /// None if all bits count.
    pub bit_mask: Option<u64>,
    /// Without the ones at the end, so that a single value has none. None if they are no numbers.
    pub dimensions: Option<Vec<usize>>,
}

impl Storage {
    pub fn of(block: Node<'_>) -> Arc<Self> {
        remembered(block, || {
            let field = |kind| block.child(kind).map(Node::value);
            let sizes = field("MATRIX_DIM")
                .or(field("ARRAY_SIZE"))
                .or(field("NUMBER"))
                .unwrap_or("1");
            let mut dimensions: Option<Vec<_>> = (sizes.split(' '))
                .map(|size| usize::try_from(integer(size)?).ok())
                .collect();
            // Some writers give 0 for a dimension that is not used.
            while dimensions
                .as_mut()
                .is_some_and(|sizes| sizes.pop_if(|size| *size <= 1).is_some())
            {}
            let bits = field("Datatype")
                .and_then(DataType::named)
                .map_or(64, |it| 8 * it.bytes);
            let all_bits = u64::MAX >> (64 - bits);
            Self {
                address: field("Address").or(field("ECU_ADDRESS")).and_then(integer),
                byte_order: field("BYTE_ORDER").map_or_else(
                    || ModuleDefaults::around(block).byte_order.clone(),
                    str::to_owned,
                ),
                bit_mask: integer_in(block, "BIT_MASK").filter(|mask| mask & all_bits != all_bits),
                dimensions,
            }
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum NumberClass {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy)]
pub(super) struct DataType {
    class: NumberClass,
    /// 1, 2, 4 or 8.
    pub bytes: u64,
}

impl DataType {
    pub fn named(name: &str) -> Option<Self> {
        use NumberClass::{Float, Signed, Unsigned};
        let (class, bytes) = match name {
            "UBYTE" | "BYTE" => (Unsigned, 1),
            "UWORD" | "WORD" => (Unsigned, 2),
            "ULONG" | "LONG" => (Unsigned, 4),
            "A_UINT64" => (Unsigned, 8),
            "SBYTE" => (Signed, 1),
            "SWORD" => (Signed, 2),
            "SLONG" => (Signed, 4),
            "A_INT64" => (Signed, 8),
            "FLOAT16_IEEE" => (Float, 2),
            "FLOAT32_IEEE" => (Float, 4),
            "FLOAT64_IEEE" => (Float, 8),
            _ => return None,
        };
        Some(Self { class, bytes })
    }

    /// `stored` has as many bytes as the type.
    pub fn decode(self, stored: &[u8], order: ByteOrder, bit_mask: Option<u64>) -> RawValue {
        let last = stored.len() - 1;
        // The place of the byte of each weight, from the lowest.
        let place = |weight: usize| match order {
            ByteOrder::Little => weight,
            ByteOrder::Big => last - weight,
            ByteOrder::BigWithSwappedWords => (weight ^ 1).min(last),
            ByteOrder::LittleWithSwappedWords => ((last - weight) ^ 1).min(last),
        };
        let bits = (0..=last).fold(0, |bits, weight| {
            bits | u64::from(stored[place(weight)]) << (8 * weight)
        });
        let unused = 64 - 8 * self.bytes;
        let all_bits = u64::MAX >> unused;
        match (self.class, self.bytes, bit_mask) {
            (NumberClass::Float, 2, _) => RawValue::Single(half_float(bits as u16)),
            (NumberClass::Float, 4, _) => RawValue::Single(f32::from_bits(bits as u32)),
            (NumberClass::Float, ..) => RawValue::Double(f64::from_bits(bits)),
            (_, _, Some(mask)) if mask != 0 && mask & all_bits != all_bits => {
                RawValue::Integer(((bits & mask) >> mask.trailing_zeros()).into())
            }
            (NumberClass::Signed, ..) => {
                RawValue::Integer((((bits << unused) as i64) >> unused).into())
            }
            _ => RawValue::Integer(bits.into()),
        }
    }
}

fn half_float(bits: u16) -> f32 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f32::from(bits & 1023));
    let size = match exponent {
        0 => fraction * 2_f32.powi(-24),
        31 if fraction == 0.0 => f32::INFINITY,
        31 => f32::NAN,
        _ => (1024.0 + fraction) * 2_f32.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -size } else { size }
}

#[derive(Clone, Copy)]
pub(super) enum ByteOrder {
    Little,
    Big,
    BigWithSwappedWords,
    LittleWithSwappedWords,
}

impl ByteOrder {
    /// None also for LITTLE_ENDIAN and BIG_ENDIAN, which tools take in opposite ways.
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "MSB_LAST" => Self::Little,
            "MSB_FIRST" => Self::Big,
            "MSB_FIRST_MSW_LAST" => Self::BigWithSwappedWords,
            "MSB_LAST_MSW_FIRST" => Self::LittleWithSwappedWords,
            _ => return None,
        })
    }
}

/// A number as it is stored.
#[derive(Clone, Copy)]
pub(super) enum RawValue {
    Integer(i128),
    Single(f32),
    Double(f64),
}

impl RawValue {
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Integer(value) => value as f64,
            Self::Single(value) => value.into(),
            Self::Double(value) => value,
        }
    }
}

/// With the fewest digits that tell it from every other number of its type.
impl fmt::Display for RawValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let size = self.as_f64().abs();
        let is_short = size == 0.0 || (1e-6..1e15).contains(&size);
        match *self {
            Self::Integer(value) => write!(f, "{value}"),
            Self::Single(value) if is_short => write!(f, "{value}"),
            Self::Single(value) => write!(f, "{value:e}"),
            Self::Double(value) if is_short => write!(f, "{value}"),
            Self::Double(value) => write!(f, "{value:e}"),
        }
    }
}
