//! The source of a kernel for one run: a list of constants, and then its file.

use super::census;
use super::geometry::series_tables_length;
use super::kernel::Kernel;
use super::preprocessor::compose;
use super::variant::{FLAT, Variant, batch};
use crate::basis::Basis;
use crate::physics::{self, SurfaceSum, Term, sounding, turbulence};
use crate::problem::KILOGRAMS_PER_HECTOPASCAL;
use crate::scheme::{
    NOTES, SHIFTS, Series, Stopping, horizontal, limiter, local_bounds, remap, series,
};
use crate::weather::standard_atmosphere::METRES_PER_KELVIN;

impl Variant {
    pub fn source(&self, kernel: Kernel) -> String {
        let shape = self.shape;
        let (own, lanes) = self.own_and_lanes(kernel);
        let epsilon = if self.double { f64::EPSILON } else { f32::EPSILON.into() };
        let stopping = Stopping::new(shape, self.tolerance, epsilon, self.upwind);
        let counts = [
            ("DIM", shape.dim),
            ("N", shape.n),
            ("NODES", shape.nodes()),
            ("FACE_NODES", shape.face_nodes()),
            ("QUADS", self.quads()),
            ("LEVELS", self.levels.max(1)),
            ("SLOTS", self.slots),
            ("SHIFTS", SHIFTS),
            ("BLOCKS", self.blocks),
            ("OWN", own),
            ("LANES", lanes),
            ("GROUP", batch(lanes)),
            ("TEAMS", self.teams()),
            ("FLAT", FLAT),
            ("HALF", shape.n.div_ceil(2)),
            ("MODES", self.series.map_or(0, |series| series.modes)),
            ("MOST_HALVES", series::MOST_HALVES),
            ("MOST_TERMS", self.series.map_or(0, Series::most_states)),
            ("SERIES_TABLES", series_tables_length(self)),
            ("METRIC", horizontal::METRIC),
            ("NOTES", NOTES),
            ("BUDGET_TERMS", Term::OF_COLUMNS.len()),
            ("TERM_DECAYED", Term::Decayed as usize),
            ("TERM_OUTFLOW", Term::Outflow as usize),
            ("TERM_ABSORBED", Term::Absorbed as usize),
            ("FED", census::FED as usize),
            ("BARRED", census::BARRED as usize),
            ("COLUMN", self.layers),
            ("WIDTH", remap::WIDTH),
            ("SHIFT_PASSES", limiter::SHIFT_PASSES),
            ("TRANSIENT", stopping.transient),
            ("MAX_PASSES", Stopping::MAX_PASSES),
        ];
        let thresholds = [
            ("TOLERANCE", stopping.tolerance),
            ("FLOOR", stopping.floor),
            ("CEILING", stopping.ceiling),
            ("IMPATIENCE", stopping.impatience),
            ("PROGRESS", Stopping::PROGRESS),
            ("HALVES_PER_REACH", series::HALVES_PER_REACH),
            ("HALVES_MARGIN", series::HALVES_MARGIN),
            ("UNBOUNDED", limiter::UNBOUNDED),
            ("ENTERING", local_bounds::ENTERING),
            ("FAINTEST", if self.double { 0.0 } else { physics::FAINTEST }),
        ];
        let thresholds =
            thresholds.map(|(name, value)| format!("const {name} = {:e}f;\n", value as f32));
        let literals = if matches!(kernel, Kernel::Series | Kernel::Balance | Kernel::Relax) {
            self.literals()
        } else if matches!(kernel, Kernel::Spread | Kernel::Join) {
            let nodes = Basis::<f64>::new(shape.n - 1).nodes;
            let gaps: Vec<_> =
                nodes.windows(2).map(|pair| format!("{:e}", (pair[1] - pair[0]).recip())).collect();
            format!("const GAPS = array<real, N - 1u>({});\n", gaps.join(", "))
        } else if kernel == Kernel::Limit {
            real_constant("LEAST_FREE", limiter::LEAST_FREE)
                + &real_constant("MOST_LOCAL_SHIFT", limiter::MOST_LOCAL_SHIFT)
        } else if kernel == Kernel::Force && self.sub_steps {
            constants_of_sub_steps()
        } else {
            String::new()
        };
        compose(
            self.double,
            &counts,
            &self.flags(),
            &(thresholds.concat() + &literals + kernel.text()),
        )
    }

    /// The operators along a line, as literals. Those cost a kernel no registers and no loads.
    fn literals(&self) -> String {
        let (basis, n) = (Basis::<f64>::new(self.shape.n - 1), self.shape.n);
        let quarter = |sign: f64| {
            let entries = (0..n.div_ceil(2).pow(2)).map(|k| (k / n.div_ceil(2), k % n.div_ceil(2)));
            // The middle node of a line is its own mirror image, and so is counted twice.
            let entry = |(i, j)| basis.folded(i, j, sign) / if 2 * j + 1 == n { 2.0 } else { 1.0 };
            entries.map(|at| format!("{:e}", entry(at))).collect::<Vec<_>>().join(", ")
        };
        let array =
            |name, sign| format!("const {name} = array<real, HALF * HALF>({});\n", quarter(sign));
        array("EVEN", 1.0)
            + &array("ODD", -1.0)
            + &real_constant("LIFT", basis.weights[0].recip())
            + &real_constant("STEEPEST", series::STEEPEST)
            + &real_constant("SMOOTH", local_bounds::SMOOTH)
    }
}

fn constants_of_sub_steps() -> String {
    let counts = [
        ("MOST_TEMPERATURES", sounding::MOST_TEMPERATURES),
        ("SURFACE_SUMS", SurfaceSum::COUNT),
        ("SUM_LANDED", SurfaceSum::Landed as usize),
        ("SUM_DRY", SurfaceSum::Dry as usize),
        ("SUM_WET", SurfaceSum::Wet as usize),
        ("SUM_EXPOSURE", SurfaceSum::Exposure as usize),
        ("SUM_ARRIVAL", SurfaceSum::Arrival as usize),
    ];
    let numbers = [
        ("KILOGRAMS_PER_HECTOPASCAL", KILOGRAMS_PER_HECTOPASCAL),
        ("METRES_PER_KELVIN", METRES_PER_KELVIN),
        ("KARMAN", turbulence::KARMAN),
        ("FREE_DIFFUSIVITY", turbulence::FREE_DIFFUSIVITY),
        ("LEAST_LEAK", physics::LEAST_LEAK),
        ("SMOOTH_CONTRAST", physics::SMOOTH_CONTRAST),
        ("CLOUD_LEVEL", physics::CLOUD_LEVEL),
        ("FITTED_TEMPERATURE", physics::FITTED_TEMPERATURES[0]),
        ("FITTED_COLD", physics::FITTED_TEMPERATURES[1]),
        ("FITTED_COLUMN", physics::FITTED_COLUMNS[0]),
        ("FITTED_DEEP", physics::FITTED_COLUMNS[1]),
    ];
    counts.map(|(name, value)| format!("const {name} = {value}u;\n")).concat()
        + &numbers.map(|(name, value)| real_constant(name, value)).concat()
}

/// Declares a number in the kernel's own precision.
fn real_constant(name: &str, value: f64) -> String {
    format!("const {name}: real = {value:e};\n")
}
