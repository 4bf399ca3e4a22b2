//! Which changes of an A2L break a measurement setup or a calibration data set.

use foldhash::HashSet;

use super::conversion::{CompuMethod, ConversionTable, fields_hash, value_hash};
use super::definitions::{OBJECTS, may_be_used, target, users};
use super::parser::ENTRY;
use super::storage::{ALIGNMENT_KEYWORDS, ModuleDefaults, Storage, integer, number};
use crate::model::content::change::ChangeType::{Changed, Moved, Removed, Renamed, Reordered};
use crate::model::content::change::{COMMENT, ContentChange, Impact, Side};
use crate::model::content::memo::remembered;
use crate::model::content::rules::{ANY_KIND, Case, FormatRules, On, Rule};
use crate::model::content::siblings::PairKeys;
use crate::model::content::tree::Node;

#[rustfmt::skip]
const TABLE: &[Rule] = &[
    Rule::ordinary(ANY_KIND, On::Fields(TEXTS)),
    Rule::cosmetic(ANY_KIND, On::Any).when(is_respelled),
    Rule::cosmetic(OBJECTS, On::Fields(&["LINK_MAP"])).when(repeats_the_address),
    Rule::ordinary(ANY_KIND, On::Fields(&["IF_DATA", "A2ML"])),
    Rule::cosmetic(ANY_KIND, On::Any).when(is_idle_reorder),
    Rule::breaking(DESCRIBED, On::Node(Reordered)),
    Rule::breaking(DEFINITIONS, On::Node(Removed)).when(is_still_used),
    Rule::breaking(DEFINITIONS, On::Node(Renamed)).when(is_still_used),
    Rule::ordinary(DEFINITIONS, On::Any).when(concerns_no_object),
    Rule::breaking(DESCRIBED, On::Node(Removed)),
    Rule::breaking(DESCRIBED, On::Node(Renamed)),
    Rule::breaking(DESCRIBED, On::Node(Moved)),
    Rule::breaking(&["PROJECT", "MODULE"], On::Node(Removed)).when(had_objects),
    Rule::breaking(DESCRIBED, On::Fields(FORM)),
    Rule::breaking(&["BLOB", "TYPEDEF_BLOB"], On::Fields(&["Size"])),
    Rule::breaking(DESCRIBED, On::Fields(&["AXIS_DESCR", ENTRY])).when(is_axis_or_unnamed_parameter),
    Rule::breaking(DESCRIBED, On::Fields(&["MATRIX_DIM", "ARRAY_SIZE", "NUMBER", "BIT_MASK", "BYTE_ORDER"])).when(is_stored_otherwise),
    Rule::breaking(DESCRIBED, On::Fields(&["Conversion", "CONVERSION", "Deposit", "TypedefName"])).when(target_differs),
    Rule::breaking(DESCRIBED, On::Fields(&["LowerLimit", "UpperLimit", "LIMITS", "EXTENDED_LIMITS"])).when(narrows),
    Rule::breaking(&["COMPU_METHOD"], On::Fields(FORMULA)).when(converts_otherwise),
    Rule::breaking(&["COMPU_VTAB", "COMPU_VTAB_RANGE"], On::Fields(&[ENTRY])).when(loses_a_row),
    Rule::breaking(&["COMPU_TAB"], On::Fields(&[ENTRY, "ConversionType", "DEFAULT_VALUE_NUMERIC"])),
    Rule::breaking(&["RECORD_LAYOUT"], On::Any).when(is_laid_out_otherwise),
    Rule::breaking(ANY_KIND, On::Fields(&["MOD_COMMON"])).when(has_other_defaults),
];

pub(super) const RULES: FormatRules = FormatRules {
    keys: PairKeys {
        may_pair_by_content: |_| true,
        ..PairKeys::NONE
    },
    table: TABLE,
    annotate,
};

/// The objects, and the types and parts that describe them.
#[rustfmt::skip]
const DESCRIBED: &[&str] = &[
    "AXIS_PTS", "BLOB", "CHARACTERISTIC", "INSTANCE", "MEASUREMENT", "OVERWRITE", "STRUCTURE_COMPONENT",
    "TYPEDEF_AXIS", "TYPEDEF_BLOB", "TYPEDEF_CHARACTERISTIC", "TYPEDEF_MEASUREMENT", "TYPEDEF_STRUCTURE",
];
/// What counts only by the objects that refer to it.
#[rustfmt::skip]
const DEFINITIONS: &[&str] = &[
    "COMPU_METHOD", "COMPU_TAB", "COMPU_VTAB", "COMPU_VTAB_RANGE", "RECORD_LAYOUT",
    "TYPEDEF_AXIS", "TYPEDEF_BLOB", "TYPEDEF_CHARACTERISTIC", "TYPEDEF_MEASUREMENT", "TYPEDEF_STRUCTURE",
];
/// The type, dimension and layout of an object.
#[rustfmt::skip]
const FORM: &[&str] = &[
    "Type", "Datatype", "Attribute", "MaxAxisPoints", "ADDRESS_TYPE", "AXIS_PTS_REF", "BIT_OPERATION",
    "CURVE_AXIS_REF", "DEPOSIT", "ENCODING", "FIX_AXIS_PAR", "FIX_AXIS_PAR_DIST", "FIX_AXIS_PAR_LIST", "LAYOUT",
];
#[rustfmt::skip]
const FORMULA: &[&str] = &["ConversionType", "COEFFS", "COEFFS_LINEAR", "COMPU_TAB_REF", "FORMULA", "STATUS_STRING_REF", ENTRY];
/// In these, `1.10` is not `1.1`.
#[rustfmt::skip]
const TEXTS: &[&str] = &[
    COMMENT, "Comment", "LongIdentifier", "Format", "Unit", "Version", "ShortName", "ANNOTATION", "CPU_TYPE", "CUSTOMER",
    "CUSTOMER_NO", "DEFAULT_VALUE", "ECU", "EPK", "FORMAT", "FUNCTION_VERSION", "PHONE_NO", "PHYS_UNIT", "SUPPLIER", "USER", "VERSION",
];
/// Blocks whose entries are a set.
#[rustfmt::skip]
const SETS: &[&str] = &[
    "COMPU_TAB", "COMPU_VTAB", "COMPU_VTAB_RANGE", "DEF_CHARACTERISTIC", "FUNCTION_LIST", "IN_MEASUREMENT", "LOC_MEASUREMENT",
    "OUT_MEASUREMENT", "REF_CHARACTERISTIC", "REF_GROUP", "REF_MEASUREMENT", "SUB_FUNCTION", "SUB_GROUP",
];

fn annotate(case: &Case<'_>, change: &mut ContentChange) {
    if change.impact == Impact::Breaking {
        change.affects = users(case.nearest(Side::Old).owner());
    }
}

fn both<'t>(case: &Case<'t>) -> Option<[Node<'t>; 2]> {
    Some([case.old?, case.new?])
}

fn is_respelled(case: &Case<'_>) -> bool {
    case.change == Changed
        && both(case).is_some_and(|[old, new]| value_hash(old.value()) == value_hash(new.value()))
}

/// After a relink, a LINK_MAP says again what the object's address says.
fn repeats_the_address(case: &Case<'_>) -> bool {
    fn other_words(field: Node<'_>) -> Option<Vec<&str>> {
        let mut words: Vec<_> = field.value().split(' ').collect();
        let address = integer(words.get(1)?)?;
        words.remove(1);
        (Storage::of(field.owner()).address == Some(address)).then_some(words)
    }
    both(case)
        .is_some_and(|[old, new]| other_words(old).is_some_and(|old| Some(old) == other_words(new)))
}

/// Only the order of axes, and of values that have nothing but a position, has a meaning.
fn is_idle_reorder(case: &Case<'_>) -> bool {
    let (Reordered, Some(blocks)) = (case.change, both(case)) else {
        return false;
    };
    let [old, new] = blocks.map(|block| {
        let placed = block
            .children()
            .filter(|it| matches!(it.kind(), "AXIS_DESCR" | ENTRY));
        Vec::from_iter(placed.map(Node::hash))
    });
    let before: HashSet<_> = old.iter().collect();
    let has_moved = |(at, hash): (usize, &u64)| old.get(at) != Some(hash) && before.contains(hash);
    SETS.contains(&blocks[1].kind()) || !new.iter().enumerate().any(has_moved)
}

fn is_still_used(case: &Case<'_>) -> bool {
    may_be_used(case.nearest(Side::Old), case.nearest(Side::New))
}

/// What comes, goes or moves as a whole shows in the objects that refer to it.
fn concerns_no_object(case: &Case<'_>) -> bool {
    let old = case.nearest(Side::Old).owner();
    let is_whole = case.fields().next().is_none();
    is_whole || !may_be_used(old, old)
}

fn had_objects(case: &Case<'_>) -> bool {
    case.node()
        .subtree()
        .any(|node| OBJECTS.contains(&node.kind()))
}

/// A parameter whose name is not sure may be any of them.
fn is_axis_or_unnamed_parameter(case: &Case<'_>) -> bool {
    let is_block = |node: Node<'_>| node.name().is_some() || node.kind() == "AXIS_DESCR";
    match case.node().kind() {
        ENTRY => case.node().parent().is_some_and(is_block),
        kind => kind == "AXIS_DESCR",
    }
}

/// For each side, the block in which the changed field lies, or would lie.
fn blocks<'t>(case: &Case<'t>) -> [Node<'t>; 2] {
    Side::BOTH.map(
        |side| match [case.old, case.new][side as usize].and_then(Node::parent) {
            Some(parent) => parent,
            None => case.nearest(side),
        },
    )
}

fn is_stored_otherwise(case: &Case<'_>) -> bool {
    let [old, new] = blocks(case).map(Storage::of);
    match case.node().kind() {
        "BIT_MASK" => old.bit_mask != new.bit_mask,
        "BYTE_ORDER" => old.byte_order != new.byte_order,
        _ => old.dimensions.is_none() || old.dimensions != new.dimensions,
    }
}

/// Another name for the same conversion, layout or type breaks nothing.
fn target_differs(case: &Case<'_>) -> bool {
    let meaning = |field: Node<'_>| match field.kind() {
        "Conversion" | "CONVERSION" => Some(CompuMethod::named_by(field).hash()),
        _ => Some(form_hash(target(field)?)),
    };
    both(case).is_none_or(|[old, new]| meaning(old).is_none() || meaning(old) != meaning(new))
}

struct FormHash(u64);

/// Of a RECORD_LAYOUT or a type.
fn form_hash(definition: Node<'_>) -> u64 {
    let compute = || match definition.kind() {
        "RECORD_LAYOUT" => FormHash(fields_hash(definition, |_| true)),
        _ => FormHash(definition.content_hash()),
    };
    remembered(definition, compute).0
}

fn narrows(case: &Case<'_>) -> bool {
    let limits = |field: Node<'_>| {
        let (first, last) = field
            .value()
            .split_once(' ')
            .unwrap_or((field.value(), field.value()));
        Some((number(first)?, number(last)?))
    };
    let Some([Some(old), Some(new)]) = both(case).map(|fields| fields.map(limits)) else {
        return false;
    };
    let kind = case.node().kind();
    (kind != "UpperLimit" && new.0 > old.0) || (kind != "LowerLimit" && new.1 < old.1)
}

fn owners<'t>(case: &Case<'t>) -> [Node<'t>; 2] {
    Side::BOTH.map(|side| case.nearest(side).owner())
}

fn converts_otherwise(case: &Case<'_>) -> bool {
    let [old, new] = owners(case).map(|method| CompuMethod::of(method).hash());
    old != new
}

struct LosesARow(bool);

/// A data set has the texts of a verbal conversion, and not its numbers.
fn loses_a_row(case: &Case<'_>) -> bool {
    let [old, new] = owners(case);
    let compute = || LosesARow(!ConversionTable::of(old).is_part_of(&ConversionTable::of(new)));
    case.old.is_some() && remembered(new, compute).0
}

fn is_laid_out_otherwise(case: &Case<'_>) -> bool {
    let [old, new] = owners(case).map(form_hash);
    old != new
}

fn has_other_defaults(case: &Case<'_>) -> bool {
    let kind = case.node().kind();
    let is_default = ["MOD_COMMON", "BYTE_ORDER", "DEPOSIT"].contains(&kind)
        || ALIGNMENT_KEYWORDS.contains(&kind);
    let [old, new] = Side::BOTH.map(|side| ModuleDefaults::around(case.nearest(side)));
    is_default && old != new
}
