//! Reads the values of a parameter from a flash image.

use std::ops::Range;

use super::layout::LayoutPart;
use super::parameters::{AxisSource, ModuleDescription, Parameter, ValueCoding};
use super::storage::{DataType, RawValue};
use crate::formats::hex::{Image, Range as DataRange};
use crate::model::content::values::{CellValue, ValueList};

pub(in crate::model::content) struct StoredParameter {
    /// None for a single value or a text.
    pub axes: Vec<StoredList>,
    pub cells: StoredList,
}

#[derive(Default)]
pub(in crate::model::content) struct StoredList {
    pub list: ValueList,
    /// The addresses of each value. Empty if they are not among the parameter's own bytes.
    pub places: Vec<Range<u64>>,
}

impl ValueCoding {
    fn list(&self, raw: impl Iterator<Item = RawValue>, is_raw: bool) -> ValueList {
        let is_raw = is_raw || !self.conversion.can_compute();
        let value = |raw: RawValue| {
            if is_raw {
                CellValue::Number(raw.to_string())
            } else {
                self.conversion.physical(raw)
            }
        };
        ValueList {
            values: raw.map(value).collect(),
            unit: if is_raw {
                String::new()
            } else {
                self.unit.clone()
            },
            is_raw,
        }
    }

    fn raw(&self, image: &Image, address: u64, data_type: DataType) -> Option<RawValue> {
        let bytes = DataRange::bytes_at(&image.ranges, address, data_type.bytes)?;
        Some(data_type.decode(bytes, self.byte_order, self.bit_mask))
    }

    fn stored(
        &self,
        image: &Image,
        addresses: impl Iterator<Item = u64>,
        data_type: DataType,
        is_raw: bool,
    ) -> Option<StoredList> {
        let places: Vec<_> = addresses
            .map(|start| start..start + data_type.bytes)
            .collect();
        let raw = places
            .iter()
            .map(|place| self.raw(image, place.start, data_type));
        let list = self.list(raw.collect::<Option<Vec<_>>>()?.into_iter(), is_raw);
        Some(StoredList { list, places })
    }
}

impl ModuleDescription {
    /// The bytes that reading a parameter may look at, as a measure of the work.
    pub fn cost_bytes(&self, parameter: &Parameter) -> u64 {
        let axes =
            (0..parameter.form.axes.len()).filter_map(|axis| self.shared_axis(parameter, axis));
        let sizes = axes
            .chain([parameter])
            .map(|it| it.extent.end - it.extent.start);
        sizes.fold(0, u64::saturating_add)
    }

    fn shared_axis(&self, parameter: &Parameter, axis: usize) -> Option<&Parameter> {
        let AxisSource::Shared(name) = &parameter.form.axes[axis].source else {
            return None;
        };
        let found = match (name.strip_prefix("THIS."), parameter.name.rsplit_once('.')) {
            (Some(component), Some((structure, _))) => {
                self.parameter(&format!("{structure}.{component}"))
            }
            _ => self.parameter(name),
        };
        found.filter(|it| it.form.cell_part == LayoutPart::Points(0))
    }

    /// None if the image lacks some of its bytes, or has more points than the A2L allows.
    /// With `is_raw`, its cells are not converted.
    pub fn read(
        &self,
        parameter: &Parameter,
        image: &Image,
        is_raw: bool,
    ) -> Option<StoredParameter> {
        let form = &parameter.form;
        let (most, mut axes) = (form.most_counts(), Vec::new());
        let mut counts = most.clone();
        for (at, axis) in form.axes.iter().enumerate() {
            let list = match &axis.source {
                AxisSource::Listed(coding, points) => coding.list(
                    points.iter().take(most[at]).map(|&it| RawValue::Double(it)),
                    false,
                ),
                AxisSource::Spaced(coding, first, step) => coding.list(
                    (0..most[at]).map(|at| RawValue::Double(first + step * at as f64)),
                    false,
                ),
                _ => match self
                    .shared_axis(parameter, at)
                    .and_then(|it| self.read(it, image, false))
                {
                    Some(shared) => {
                        counts[at] = counts[at].min(shared.cells.places.len());
                        shared.cells.list
                    }
                    None => ValueList::default(),
                },
            };
            axes.push(StoredList {
                list,
                places: Vec::new(),
            });
        }
        let (mut address, mut cells) = (parameter.extent.start, None);
        for (at, &(part, data_type)) in form.layout.parts.iter().enumerate() {
            let place = form.place(
                at,
                address,
                if form.layout.has_fixed_parts {
                    &most
                } else {
                    &counts
                },
            )?;
            let address_of = |offset: usize| place.start + offset as u64 * data_type.bytes;
            match part {
                LayoutPart::Count(axis) => {
                    let bytes = DataRange::bytes_at(&image.ranges, place.start, data_type.bytes)?;
                    let count = data_type
                        .decode(bytes, form.cells.byte_order, None)
                        .as_f64() as usize;
                    *counts.get_mut(axis)? =
                        Some(count).filter(|it| (1..=most[axis]).contains(it))?;
                }
                LayoutPart::Cells { .. } if form.is_text => return text(image, place),
                _ if part == form.cell_part => {
                    let rows = if form.layout.has_fixed_rows {
                        &most
                    } else {
                        &counts
                    };
                    let is_by_column = part == LayoutPart::Cells { is_by_column: true };
                    let offsets = (0..counts.iter().product())
                        .map(|cell| offset_of(cell, &counts, rows, is_by_column));
                    cells = Some(form.cells.stored(
                        image,
                        offsets.map(address_of),
                        data_type,
                        is_raw,
                    )?);
                }
                LayoutPart::Points(axis) => {
                    if let AxisSource::Own(coding) = &form.axes[axis].source {
                        axes[axis] = coding.stored(
                            image,
                            (0..counts[axis]).map(address_of),
                            data_type,
                            false,
                        )?;
                    }
                }
                _ => {}
            }
            address = place.end;
        }
        for (axis, &count) in axes.iter_mut().zip(&counts) {
            axis.list.values.truncate(count);
            axis.places.truncate(count);
            if axis.list.values.len() < count {
                *axis = StoredList {
                    list: ValueList::counting(count),
                    places: Vec::new(),
                };
            }
        }
        // A count that is stored behind the cells cannot have told their number.
        let cells = cells.filter(|cells| cells.places.len() == counts.iter().product::<usize>())?;
        Some(StoredParameter { axes, cells })
    }
}

/// How many values are stored before a cell. `rows` has the room for each axis.
fn offset_of(mut cell: usize, counts: &[usize], rows: &[usize], is_by_column: bool) -> usize {
    let (mut offset, mut stride) = (0, 1);
    for (axis, (&count, &room)) in counts.iter().zip(rows).enumerate() {
        let step = match (axis, rows) {
            (0, [_, height, ..]) if is_by_column => *height,
            (1, _) if is_by_column => 1,
            _ => stride,
        };
        offset += cell % count * step;
        cell /= count;
        stride *= room;
    }
    offset
}

fn text(image: &Image, place: Range<u64>) -> Option<StoredParameter> {
    let bytes = DataRange::bytes_at(&image.ranges, place.start, place.end - place.start)?;
    let letters = bytes.split(|&byte| byte == 0).next().unwrap_or(bytes);
    // Each stray byte is spelled out, so that two of them still differ.
    let text =
        str::from_utf8(letters).map_or_else(|_| letters.escape_ascii().to_string(), str::to_owned);
    let list = ValueList {
        values: vec![CellValue::Text(text)],
        ..ValueList::default()
    };
    let cells = StoredList {
        list,
        places: vec![place],
    };
    Some(StoredParameter {
        axes: Vec::new(),
        cells,
    })
}
