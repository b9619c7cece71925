//! Rain that comes in two parts: from clouds that the model resolves, and from convection.

use super::{Adapted, sum_of};
use crate::io::cf::computed::Computed;
use crate::io::cf::dataset::Dataset;
use crate::io::cf::recognise::{self, Prefer};
use crate::io::cf::variable::Variable;
use crate::weather::at_ground::RAIN;

/// ECMWF's sums and its means under both their names, NCEP's, CAM's, and WRF's.
const PARTS: [[&str; 2]; 6] = [
    ["lsp", "cp"],
    ["mlspr", "mcpr"],
    ["avg_lsprate", "avg_cpr"],
    ["ncpcp", "acpcp"],
    ["precl", "precc"],
    ["rainnc", "rainc"],
];

/// Whether a variable is such a sum, by its name.
pub fn is_of_parts(name: &str) -> bool {
    PARTS.iter().any(|pair| name.eq_ignore_ascii_case(&pair.join("+")))
}

/// Adds their sum to a dataset that has no total.
pub fn adapt(dataset: &Dataset) -> Adapted {
    let alike = |[a, b]: &[&Variable; 2]| {
        a.dimensions == b.dimensions && a.text("units") == b.text("units")
    };
    let pairs =
        PARTS.iter().filter_map(|[a, b]| Some([dataset.variable(a)?, dataset.variable(b)?]));
    let mut pairs =
        pairs.filter(alike).filter(|[own, _]| recognise::conversion(own, &RAIN).is_some());
    let Some([first, second]) = pairs.next() else { return Ok(None) };
    if !recognise::find(dataset, &RAIN, Prefer::Units).is_empty() {
        return Ok(None);
    }
    let mut total =
        Variable::new(&format!("{}+{}", first.name, second.name), first.dimensions.clone());
    for name in ["units", "coordinates", "grid_mapping", "cell_methods", "GRIB_centre"] {
        total = total.with(name, &first.verbatim(name));
    }
    total.fault = first.fault.clone().or(second.fault.clone());
    let mut computed = Computed::over(dataset);
    let terms = vec![(first.clone(), 1.0), (second.clone(), 1.0)];
    computed.add(total.with("long_name", "total precipitation"), sum_of(dataset, terms));
    Ok(Some(computed))
}
