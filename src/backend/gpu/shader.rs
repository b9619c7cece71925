//! Specialises the WGSL in `shaders/` for one run.
//!
//! A kernel's source is a list of constants, then its file, where `#include name` pastes a file of
//! `shaders/shared/` and `#unroll` writes out the `for` loop on the next line. Unrolling here makes
//! every array index a constant, so that no driver can push a time column out of the registers.

use std::collections::HashMap;

use crate::backend::Setup;
use crate::basis::{Basis, Shape};
use crate::problem::Form;
use crate::scheme::{
    Limiter, NOTES, Plan, SHIFTS, Series, Stopping, Work, forcing, local_bounds, remap, series,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    Solve,
    Series,
    Gather,
    Lift,
    RungeKutta,
    Stencil,
    Share,
    Limit,
    Survey,
    Reach,
    Relax,
    Balance,
    Edges,
    Remap,
    Air,
    Force,
    Outflow,
}

impl Kernel {
    pub fn of(plan: &Plan, stage: usize) -> Self {
        match plan.stages[stage].work {
            Work::Solve { .. } if plan.series.is_some() => Self::Series,
            Work::Solve { .. } => Self::Solve,
            Work::Lift { .. } => Self::Lift,
            Work::RungeKutta(_) => Self::RungeKutta,
            Work::Stencil => Self::Stencil,
            Work::Share => Self::Share,
            Work::Limit => Self::Limit,
            Work::Survey => Self::Survey,
            Work::Reach => Self::Reach,
            Work::Relax => Self::Relax,
            Work::Balance => Self::Balance,
            Work::Outflow => Self::Outflow,
        }
    }

    fn text(self) -> &'static str {
        match self {
            Self::Solve => include_str!("../../../shaders/solve.wgsl"),
            Self::Series => include_str!("../../../shaders/series.wgsl"),
            Self::Gather => include_str!("../../../shaders/gather.wgsl"),
            Self::Lift => include_str!("../../../shaders/lift.wgsl"),
            Self::RungeKutta => include_str!("../../../shaders/runge_kutta.wgsl"),
            Self::Stencil => include_str!("../../../shaders/stencil.wgsl"),
            Self::Share => include_str!("../../../shaders/share.wgsl"),
            Self::Limit => include_str!("../../../shaders/limit.wgsl"),
            Self::Survey => include_str!("../../../shaders/survey.wgsl"),
            Self::Reach => include_str!("../../../shaders/reach.wgsl"),
            Self::Relax => include_str!("../../../shaders/relax.wgsl"),
            Self::Balance => include_str!("../../../shaders/balance.wgsl"),
            Self::Edges => include_str!("../../../shaders/edges.wgsl"),
            Self::Remap => include_str!("../../../shaders/remap.wgsl"),
            Self::Air => include_str!("../../../shaders/air.wgsl"),
            Self::Force => include_str!("../../../shaders/force.wgsl"),
            Self::Outflow => include_str!("../../../shaders/outflow.wgsl"),
        }
    }
}

fn shared(name: &str) -> &'static str {
    match name {
        "bindings" => include_str!("../../../shaders/shared/bindings.wgsl"),
        "element" => include_str!("../../../shaders/shared/element.wgsl"),
        "entry" => include_str!("../../../shaders/shared/entry.wgsl"),
        "faces" => include_str!("../../../shaders/shared/faces.wgsl"),
        "fraction" => include_str!("../../../shaders/shared/fraction.wgsl"),
        "line" => include_str!("../../../shaders/shared/line.wgsl"),
        "place" => include_str!("../../../shaders/shared/place.wgsl"),
        "notes" => include_str!("../../../shaders/shared/notes.wgsl"),
        "ratios" => include_str!("../../../shaders/shared/ratios.wgsl"),
        "slab" => include_str!("../../../shaders/shared/slab.wgsl"),
        "stopping" => include_str!("../../../shaders/shared/stopping.wgsl"),
        "traces" => include_str!("../../../shaders/shared/traces.wgsl"),
        "volume" => include_str!("../../../shaders/shared/volume.wgsl"),
        _ => unreachable!("no shader includes `{name}`"),
    }
}

/// What the kernels are specialised by.
#[derive(Clone, Copy, Debug)]
pub struct Variant {
    pub shape: Shape,
    pub form: Form,
    pub double: bool,
    pub upwind: bool,
    pub limiter: Limiter,
    /// 0 without layers.
    pub layers: usize,
    pub slots: usize,
    /// The time levels of the wind and the inflow.
    pub levels: usize,
    /// The blocks of a stencil.
    pub blocks: usize,
    pub tolerance: f64,
    pub series: Option<Series>,
}

/// WebGPU's default limit on the invocations in a workgroup.
const MOST_INVOCATIONS: usize = 256;
/// The workgroup size of kernels whose invocations do not cooperate.
const FLAT: usize = 64;

impl Variant {
    pub fn new(setup: &Setup, double: bool) -> Self {
        Self {
            shape: setup.part.shape,
            form: setup.form,
            double,
            upwind: setup.plan.upwind,
            limiter: setup.plan.limiter,
            layers: setup.layers.len(),
            slots: setup.slots,
            levels: setup.plan.times.len(),
            blocks: setup.part.halo.links_of(0).len(),
            tolerance: setup.tolerance,
            series: setup.plan.series,
        }
    }

    /// The vectors of four in a time column.
    pub fn quads(&self) -> usize {
        self.shape.n.div_ceil(4)
    }

    pub fn real_bytes(&self) -> usize {
        if self.double { 8 } else { 4 }
    }

    /// The nodes of each invocation, and the invocations of each item.
    fn own_and_lanes(&self, kernel: Kernel) -> (usize, usize) {
        if kernel == Kernel::Series {
            return (self.shape.n, self.shape.face_nodes());
        }
        let own = self.shape.nodes().div_ceil(MOST_INVOCATIONS);
        (own, self.shape.face_nodes() * self.shape.n.div_ceil(own))
    }

    fn teams(&self) -> usize {
        batch(self.shape.nodes().div_ceil(4))
    }

    /// The workgroups that a kernel needs for some items.
    pub fn workgroups(&self, kernel: Kernel, items: usize) -> usize {
        match kernel {
            Kernel::Solve
            | Kernel::Series
            | Kernel::RungeKutta
            | Kernel::Limit
            | Kernel::Survey
            | Kernel::Relax
            | Kernel::Balance => items.div_ceil(batch(self.own_and_lanes(kernel).1)),
            Kernel::Stencil => items.div_ceil(4 * self.teams()),
            Kernel::Gather => {
                (items * self.shape.faces().len() * self.shape.face_nodes()).div_ceil(FLAT)
            }
            Kernel::Lift | Kernel::Edges | Kernel::Remap | Kernel::Air | Kernel::Force => {
                (items * self.shape.nodes()).div_ceil(FLAT)
            }
            Kernel::Share | Kernel::Reach | Kernel::Outflow => items.div_ceil(FLAT),
        }
    }

    pub fn source(&self, kernel: Kernel) -> String {
        let (shape, form, (own, lanes)) = (self.shape, self.form, self.own_and_lanes(kernel));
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
            ("NOTES", NOTES),
            ("COLUMN", self.layers),
            ("WIDTH", remap::WIDTH),
            ("TRANSIENT", stopping.transient),
            ("MAX_PASSES", Stopping::MAX_PASSES),
        ];
        let flags = [
            ("FLUX", form == Form::Flux),
            ("SPLIT", matches!(form, Form::Split { .. })),
            ("BURGERS", form == Form::Burgers),
            ("CONSERVES", form.conserves()),
            ("UPWIND", self.upwind),
            ("LIMITED", self.limiter != Limiter::None),
            ("BOUNDED", self.limiter.has_upper_bound()),
            ("LOCAL", self.limiter == Limiter::LocalBounds),
            ("LAYERED", self.layers > 0),
        ];
        let thresholds = [
            ("TOLERANCE", stopping.tolerance),
            ("FLOOR", stopping.floor),
            ("CEILING", stopping.ceiling),
            ("IMPATIENCE", stopping.impatience),
            ("PROGRESS", Stopping::PROGRESS),
            ("HALVES_PER_REACH", series::HALVES_PER_REACH),
            ("HALVES_MARGIN", series::HALVES_MARGIN),
            ("ENTERING", local_bounds::ENTERING),
            ("FAINTEST", if self.double { 0.0 } else { forcing::FAINTEST }),
        ];
        let flags = flags.map(|(name, value)| format!("const {name} = {value};\n"));
        let thresholds =
            thresholds.map(|(name, value)| format!("const {name} = {:e}f;\n", value as f32));
        let literals = if matches!(kernel, Kernel::Series | Kernel::Balance | Kernel::Relax) {
            self.literals()
        } else {
            String::new()
        };
        compose(
            self.double,
            &counts,
            &(flags.concat() + &thresholds.concat() + &literals + kernel.text()),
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
        let number = |name, value: f64| format!("const {name}: real = {value:e};\n");
        array("EVEN", 1.0)
            + &array("ODD", -1.0)
            + &number("LIFT", basis.weights[0].recip())
            + &number("STEEPEST", series::STEEPEST)
            + &number("SMOOTH", local_bounds::SMOOTH)
    }
}

/// How many units of `lanes` invocations share a workgroup: the fewest that fill its subgroups well.
/// More would only make each unit wait longer for the slowest.
fn batch(lanes: usize) -> usize {
    let fill =
        |units: usize| (units * lanes) as f64 / (units * lanes).next_multiple_of(32).max(64) as f64;
    let most = MOST_INVOCATIONS / lanes;
    (1..most).find(|&units| fill(units) >= 0.85).unwrap_or(most)
}

/// A whole shader: the number type, the counts as constants, and the expanded text.
pub fn compose(double: bool, counts: &[(&str, usize)], text: &str) -> String {
    let real = if double { "enable wgpu_f64;\nalias real = f64;\n" } else { "alias real = f32;\n" };
    let constants = counts.iter().map(|(name, value)| format!("const {name} = {value}u;\n"));
    let mut source: String = std::iter::once(real.into()).chain(constants).collect();
    let mut bounds: HashMap<_, _> = counts.iter().copied().collect();
    bounds.extend(bounds.get("DIM").map(|dim| ("FACES", 2 * dim)));
    expand(&text.lines().collect::<Vec<_>>(), &bounds, &mut source);
    source
}

fn expand(mut lines: &[&str], bounds: &HashMap<&str, usize>, source: &mut String) {
    while let [line, rest @ ..] = lines {
        lines = rest;
        if let Some(name) = line.strip_prefix("#include ") {
            expand(&shared(name).lines().collect::<Vec<_>>(), bounds, source);
        } else if let Some(indent) = line.strip_suffix("#unroll") {
            // for (var NAME = 0u; NAME < BOUND; NAME++) {
            let words: Vec<_> = rest[0].split([' ', ';']).filter(|word| !word.is_empty()).collect();
            let (name, bound) = (words[2], words[7]);
            let count = bound.trim_end_matches('u').parse().unwrap_or_else(|_| bounds[bound]);
            let end = rest.iter().position(|line| line.strip_prefix(indent) == Some("}"));
            let end = end.expect("a loop ends at its own indentation");
            for value in 0..count {
                source.push_str(&format!("{indent}{{ const {name} = {value}u;\n"));
                expand(&rest[1..=end], bounds, source);
            }
            lines = &rest[end + 1..];
        } else {
            source.extend([line, "\n"]);
        }
    }
}
