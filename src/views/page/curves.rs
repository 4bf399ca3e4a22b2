//! A changed curve or map, in the two dimensions that the page draws.

use serde::Serialize;

use crate::model::content::{ChangedTable, ValueList, ValueTable};

#[derive(Serialize)]
pub(super) struct CurvePair<'a> {
    name: &'a str,
    /// The old one and the new one.
    sides: [Curve<'a>; 2],
}

#[derive(Serialize)]
struct Curve<'a> {
    x: CurveAxis<'a>,
    y: Option<CurveAxis<'a>>,
    unit: &'a str,
    /// Row by row.
    values: Vec<String>,
}

#[derive(Serialize)]
struct CurveAxis<'a> {
    unit: &'a str,
    points: Vec<String>,
}

impl<'a> CurvePair<'a> {
    pub fn of(table: &'a ChangedTable) -> Option<Self> {
        Some(Self {
            name: table.path.last()?,
            sides: [Curve::of(&table.old)?, Curve::of(&table.new)?],
        })
    }
}

impl<'a> Curve<'a> {
    /// A third axis and those after it become further rows.
    fn of(table: &'a ValueTable) -> Option<Self> {
        let mut axes = table.axes.iter().map(CurveAxis::of);
        let x = axes.next()?;
        let row_count = table.cells.values.len().div_ceil(x.points.len().max(1));
        let y = axes.reduce(|inner, outer| {
            let rows = (outer.points.iter()).flat_map(|far| {
                inner
                    .points
                    .iter()
                    .map(move |near| format!("{near}, {far}"))
            });
            CurveAxis {
                unit: "",
                points: rows.take(row_count).collect(),
            }
        });
        let CurveAxis { unit, points } = CurveAxis::of(&table.cells);
        Some(Self {
            x,
            y,
            unit,
            values: points,
        })
    }
}

impl<'a> CurveAxis<'a> {
    fn of(list: &'a ValueList) -> Self {
        Self {
            unit: if list.is_raw { "(raw)" } else { &list.unit },
            points: list.values.iter().map(ToString::to_string).collect(),
        }
    }
}
