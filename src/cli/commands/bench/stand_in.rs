//! Made-up global winds on pressure levels, for a benchmark that is given no files.
//!
//! They are prepared as a file's are, ahead of the steps. Computing them takes the place of reading them.

use std::sync::Arc;

use serde_json::json;

use crate::Result;
use crate::io::cf::{Arrays, Handed, Input, Variable};

const RECORDS: usize = 7;
const LEVELS: usize = 19;

struct StandIn {
    /// Hours, hPa, degrees north and degrees east.
    axes: [Vec<f64>; 4],
    /// The axes in that order, and then u and v.
    variables: Vec<Variable>,
    itself: Variable,
}

/// Six hours of them, on a grid with a spacing of so many degrees.
pub fn winds(spacing: f64) -> Input {
    let axis = |count: usize, first: f64, step: f64| -> Vec<f64> {
        (0..count).map(|k| first + step * k as f64).collect()
    };
    let rows = (180.0 / spacing) as usize;
    let axes = [
        axis(RECORDS, 0.0, 1.0),
        axis(LEVELS, 1000.0, -50.0),
        axis(rows + 1, -90.0, spacing),
        axis(2 * rows, 0.0, spacing),
    ];
    let described = [
        ("time", "hours since 2020-01-01"),
        ("level", "hPa"),
        ("lat", "degrees_north"),
        ("lon", "degrees_east"),
        ("u", "m/s"),
        ("v", "m/s"),
    ];
    let dimensions: Vec<_> = (described.iter().zip(&axes))
        .map(|((name, _), axis)| json!({ "name": name, "size": axis.len() }))
        .collect();
    let variable = |(k, (name, units))| {
        let described = json!({
            "name": name,
            "dimensions": dimensions.get(k..=k).unwrap_or(&dimensions),
            "storage": "double",
            "is_decoded": true,
            "attributes": [["units", { "text": units }]],
        });
        serde_json::from_value(described).expect("this describes a variable")
    };
    let variables = described.into_iter().enumerate().map(variable).collect();
    let arrays = StandIn { axes, variables, itself: Variable::default() };
    Input::Handed(Handed { name: "made-up winds".into(), arrays: Some(Arc::new(arrays)) })
}

impl Arrays for StandIn {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn itself(&self) -> &Variable {
        &self.itself
    }

    fn may_read_ahead(&self) -> bool {
        true
    }

    /// Westerly jets of up to 70 m/s aloft, with a travelling wave.
    fn values(&self, variable: &Variable, selection: &[Option<usize>]) -> Result<Vec<f64>> {
        let ranges = variable.ranges(selection);
        if let Some(axis) = self.variables[..4].iter().position(|own| own.name == variable.name) {
            return Ok(self.axes[axis][ranges[0].clone()].to_vec());
        }
        let [hours, levels, lats, lons] = [0, 1, 2, 3].map(|k| &self.axes[k][ranges[k].clone()]);
        let mut values = Vec::new();
        for hour in hours {
            let along = |lon: &f64| match (4.0 * lon.to_radians() - 0.05 * hour).sin_cos() {
                (sin, _) if variable.name == "u" => 55.0 + 15.0 * sin,
                (_, cos) => 25.0 * cos,
            };
            let wave: Vec<_> = lons.iter().map(along).collect();
            for level in levels {
                for lat in lats {
                    let size = (1.1 - level / 1000.0) * (2.0 * lat.to_radians()).sin().powi(2);
                    values.extend(wave.iter().map(|wave| size * wave));
                }
            }
        }
        Ok(values)
    }
}
