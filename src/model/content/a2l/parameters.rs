//! The calibration parameters of an A2L, with all that is needed to read them from an image.

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::conversion::{CompuMethod, bounded};
use super::definitions::target;
use super::layout::{AXES, LayoutPart, RecordLayout};
use super::parser::ENTRY;
use super::storage::{
    ByteOrder, DataType, ModuleDefaults, Storage, integer, integer_in, number, numbers,
};
use crate::model::content::limits::{PARAMETER_COUNT, PARAMETER_NAME_SIZE};
use crate::model::content::memo::remembered;
use crate::model::content::tree::Node;

const MOST_EPK_ADDRESSES: usize = 16;

/// What one MODULE says of an image.
#[derive(Default)]
pub(in crate::model::content) struct ModuleDescription {
    /// The text that identifies the software, with each address at which it stands.
    pub epk: Vec<(u64, String)>,
    pub parameters: Vec<Parameter>,
    by_name: HashMap<String, usize>,
}

pub(in crate::model::content) struct Parameter {
    pub name: String,
    /// The bytes that it takes when its axes are full.
    pub extent: Range<u64>,
    pub(super) form: Arc<ParameterForm>,
}

/// All but the name and the address, so that the instances of a type share it.
pub(super) struct ParameterForm {
    pub layout: Arc<RecordLayout>,
    pub cells: ValueCoding,
    /// The part of the layout that has the cells.
    pub cell_part: LayoutPart,
    pub is_text: bool,
    pub axes: Vec<AxisForm>,
}

pub(super) struct ValueCoding {
    pub byte_order: ByteOrder,
    pub bit_mask: Option<u64>,
    pub conversion: Arc<CompuMethod>,
    pub unit: String,
}

pub(super) struct AxisForm {
    pub most_points: usize,
    pub source: AxisSource,
}

pub(super) enum AxisSource {
    /// There are only places, as in a block of values.
    None,
    /// The points lie in the parameter's own bytes.
    Own(ValueCoding),
    /// The name of an AXIS_PTS.
    Shared(String),
    Listed(ValueCoding, Vec<f64>),
    /// The first point, and the step.
    Spaced(ValueCoding, f64, f64),
}

impl ModuleDescription {
    /// One for each MODULE. Parameters that cannot be read from an image are left out.
    pub fn all_in(root: Node<'_>) -> Result<Vec<Self>, String> {
        let projects = root.children().flat_map(Node::children);
        let modules = root
            .children()
            .chain(projects)
            .filter(|it| it.kind() == "MODULE");
        let mut steps = 0;
        modules.map(|module| Self::of(module, &mut steps)).collect()
    }

    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        Some(&self.parameters[*self.by_name.get(name)?])
    }

    fn of(module: Node<'_>, steps: &mut usize) -> Result<Self, String> {
        let mut description = Self::default();
        let mut offset = 0;
        if let Some(common) = module.child("MOD_PAR") {
            offset = common
                .child("ECU_CALIBRATION_OFFSET")
                .and_then(|it| number(it.value()))
                .map_or(0, |it| it as i64);
            if let Some(epk) = common.child("EPK").filter(|epk| !epk.value().is_empty()) {
                let addresses = common
                    .children()
                    .filter(|it| it.kind() == "ADDR_EPK")
                    .take(MOST_EPK_ADDRESSES);
                let placed =
                    |address: Node<'_>| Some((integer(address.value())?, epk.value().to_owned()));
                description.epk = addresses.filter_map(placed).collect();
            }
        }
        for object in module.children() {
            let is_stored = matches!(object.kind(), "CHARACTERISTIC" | "AXIS_PTS" | "INSTANCE")
                && integer_in(object, "ECU_ADDRESS_EXTENSION").unwrap_or(0) == 0;
            if is_stored
                && let (Some(name), Some(address)) = (object.name(), integer_in(object, "Address"))
            {
                description.add(object, name, address.wrapping_add_signed(offset), steps)?;
            }
        }
        let names = description.parameters.iter().map(|it| it.name.clone());
        description.by_name = names.zip(0..).collect();
        Ok(description)
    }

    /// An instance of a structure adds each of its components. A structure may hold itself, so the steps are counted.
    fn add(
        &mut self,
        object: Node<'_>,
        name: &str,
        address: u64,
        steps: &mut usize,
    ) -> Result<(), String> {
        let mut pending = vec![(object, name.to_owned(), address)];
        while let Some((node, name, address)) = pending.pop() {
            let members = remembered(node, || Members::of(node));
            let Members::Parts(parts) = &*members else {
                if let Members::Values(form) = &*members
                    && let Some(end) = form.end(address)
                {
                    let (extent, form) = (address..end, form.clone());
                    self.parameters.push(Parameter { name, extent, form });
                }
                continue;
            };
            for (part, suffix, offset) in parts.iter().rev().flat_map(Repeated::each) {
                *steps += 1;
                if PARAMETER_COUNT.is_exceeded_by(*steps) {
                    return Err(PARAMETER_COUNT.message());
                }
                if PARAMETER_NAME_SIZE.is_exceeded_by(name.len() + suffix.len()) {
                    return Err(PARAMETER_NAME_SIZE.message());
                }
                pending.push((
                    node.at(part),
                    format!("{name}{suffix}"),
                    address.saturating_add(offset),
                ));
            }
        }
        Ok(())
    }
}

/// What an object or a type holds.
enum Members {
    /// Nothing that can be read.
    None,
    Values(Arc<ParameterForm>),
    Parts(Vec<Repeated>),
}

/// A component of a structure, or the type of an instance. Either may be an array.
struct Repeated {
    node: u32,
    /// What is added to the name.
    suffix: String,
    offset: u64,
    dimensions: Vec<usize>,
    size_bytes: u64,
}

struct TypeSize(Option<u64>);

impl Members {
    fn of(node: Node<'_>) -> Self {
        match node.kind() {
            "INSTANCE" => Self::Parts(Repeated::of(node, String::new()).into_iter().collect()),
            "TYPEDEF_STRUCTURE" => {
                let component = |it: Node<'_>| Repeated::of(it, format!(".{}", it.name()?));
                Self::Parts(node.children().filter_map(component).collect())
            }
            _ => ParameterForm::of(node).map_or(Self::None, |form| Self::Values(Arc::new(form))),
        }
    }
}

impl Repeated {
    fn of(holder: Node<'_>, suffix: String) -> Option<Self> {
        let typedef = target(holder.child("TypedefName")?)?;
        let is_indirect = holder
            .child("ADDRESS_TYPE")
            .is_some_and(|it| it.value() != "DIRECT");
        let is_by_column = holder
            .child("LAYOUT")
            .is_some_and(|it| it.value() != "ROW_DIR");
        let dimensions = Storage::of(holder).dimensions.clone()?;
        if is_indirect
            || holder.child("OVERWRITE").is_some()
            || dimensions.len() > if is_by_column { 1 } else { AXES.len() }
        {
            return None;
        }
        let size = remembered(typedef, || {
            TypeSize(integer_in(typedef, "Size").or_else(|| ParameterForm::of(typedef)?.end(0)))
        });
        Some(Self {
            node: typedef.index,
            suffix,
            offset: integer_in(holder, "AddressOffset").unwrap_or(0),
            dimensions,
            size_bytes: size.0?,
        })
    }

    /// The type, the end of the name and the offset of each element, from the last to the first.
    fn each(&self) -> impl Iterator<Item = (u32, String, u64)> {
        let count = self
            .dimensions
            .iter()
            .fold(1_usize, |count, &size| count.saturating_mul(size));
        (0..count).rev().map(|at| {
            let mut suffix = String::new();
            let mut rest = at;
            for &size in self.dimensions.iter().rev() {
                suffix.insert_str(0, &format!("[{}]", rest % size));
                rest /= size;
            }
            let offset = self
                .offset
                .saturating_add(self.size_bytes.saturating_mul(at as u64));
            (self.node, format!("{}{suffix}", self.suffix), offset)
        })
    }
}

impl ValueCoding {
    fn of(block: Node<'_>) -> Option<Self> {
        let storage = Storage::of(block);
        let conversion = CompuMethod::named_by(block.child("Conversion")?);
        let own_unit = block
            .child("PHYS_UNIT")
            .map(Node::value)
            .filter(|unit| !unit.is_empty());
        Some(Self {
            byte_order: ByteOrder::named(&storage.byte_order)?,
            bit_mask: storage.bit_mask,
            unit: bounded(own_unit.unwrap_or(&conversion.unit)),
            conversion,
        })
    }
}

impl ParameterForm {
    fn of(node: Node<'_>) -> Option<Self> {
        let layout = RecordLayout::of(target(node.child("Deposit")?)?)?;
        let places = |most_points| AxisForm {
            most_points,
            source: AxisSource::None,
        };
        let is_axis = matches!(node.kind(), "AXIS_PTS" | "TYPEDEF_AXIS");
        if node.child("VIRTUAL_CHARACTERISTIC").is_some() || (is_axis && has_differences(node)) {
            return None;
        }
        let kind = node.child("Type").map_or("", Node::value);
        let mut axes: Vec<_> = match kind {
            _ if is_axis => vec![places(most_points(node)?)],
            "VALUE" => Vec::new(),
            "VAL_BLK" | "ASCII" => Storage::of(node)
                .dimensions
                .clone()?
                .into_iter()
                .map(places)
                .collect(),
            _ => {
                let axes = node.children().filter(|it| it.kind() == "AXIS_DESCR");
                axes.map(AxisForm::of).collect::<Option<_>>()?
            }
        };
        for (axis, count) in axes.iter_mut().zip(layout.fixed_counts) {
            axis.most_points = count.map_or(axis.most_points, |count| count as usize);
        }
        let has_cells = |part: &LayoutPart| match part {
            LayoutPart::Points(0) => is_axis,
            LayoutPart::Cells { .. } => !is_axis,
            _ => false,
        };
        let form = Self {
            cell_part: layout.parts.iter().map(|it| it.0).find(has_cells)?,
            cells: ValueCoding::of(node)?,
            is_text: kind == "ASCII",
            layout,
            axes,
        };
        (form.axes.len() <= AXES.len() && form.axes.iter().all(|it| it.most_points > 0))
            .then_some(form)
    }

    pub fn most_counts(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.most_points).collect()
    }

    /// Where a part starts and ends if it follows `address`, and the axes have so many points.
    /// The first part is not aligned, as the address of a parameter is that of its first byte.
    pub fn place(&self, at: usize, address: u64, counts: &[usize]) -> Option<Range<u64>> {
        let (part, data_type): (LayoutPart, DataType) = self.layout.parts[at];
        let alignment = if at == 0 {
            1
        } else {
            self.layout.alignments.of(data_type)
        };
        let start = address.checked_next_multiple_of(alignment)?;
        let count = match part {
            LayoutPart::Cells { .. } => counts
                .iter()
                .try_fold(1_usize, |all, &count| all.checked_mul(count))?,
            LayoutPart::Points(axis) => *counts.get(axis)?,
            LayoutPart::Count(_) | LayoutPart::Skipped => 1,
        };
        Some(start..start.checked_add(data_type.bytes.checked_mul(count as u64)?)?)
    }

    fn end(&self, address: u64) -> Option<u64> {
        let counts = self.most_counts();
        (0..self.layout.parts.len())
            .try_fold(address, |end, at| Some(self.place(at, end, &counts)?.end))
    }
}

fn most_points(block: Node<'_>) -> Option<usize> {
    usize::try_from(integer_in(block, "MaxAxisPoints")?).ok()
}

fn has_differences(block: Node<'_>) -> bool {
    match block.child("DEPOSIT") {
        Some(deposit) => deposit.value() == "DIFFERENCE",
        None => ModuleDefaults::around(block).has_differences,
    }
}

impl AxisForm {
    fn of(block: Node<'_>) -> Option<Self> {
        let field = |kind| block.child(kind).map(Node::value);
        let mut most_points = most_points(block)?;
        let source = match field("Attribute")? {
            "STD_AXIS" if has_differences(block) => return None,
            "STD_AXIS" => AxisSource::Own(ValueCoding::of(block)?),
            "COM_AXIS" => AxisSource::Shared(field("AXIS_PTS_REF")?.to_owned()),
            "FIX_AXIS" => {
                let spaced = field("FIX_AXIS_PAR")
                    .or(field("FIX_AXIS_PAR_DIST"))
                    .and_then(numbers);
                if let Some(&[first, step, count]) = spaced.as_deref() {
                    let is_shift = field("FIX_AXIS_PAR").is_some();
                    most_points = count as usize;
                    AxisSource::Spaced(
                        ValueCoding::of(block)?,
                        first,
                        if is_shift { step.exp2() } else { step },
                    )
                } else if let Some(list) = block.child("FIX_AXIS_PAR_LIST") {
                    let entries = list.children().filter(|it| it.kind() == ENTRY);
                    let points: Vec<_> = entries
                        .map(|it| number(it.value()))
                        .collect::<Option<_>>()?;
                    most_points = points.len();
                    AxisSource::Listed(ValueCoding::of(block)?, points)
                } else {
                    AxisSource::None
                }
            }
            _ => AxisSource::None,
        };
        Some(Self {
            most_points,
            source,
        })
    }
}
