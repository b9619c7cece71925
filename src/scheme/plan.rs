//! A step as a list of stages, with an exchange after each stage that publishes something.
//!
//! The paper's scheme has one local solve S(F) for each subset F of the directions. Stage k runs
//! the subsets of size k. On its faces normal to i ∈ F, S(F) takes the upwind value of the traces of
//! S(F∖{i}). The other schemes are built from the same parts.

use super::{Limiter, Scheme, Series};
use crate::basis::{Basis, Shape};
use crate::problem::Form;

#[derive(Clone, Debug)]
pub struct Plan {
    pub stages: Vec<Stage>,
    /// What the first stage reads: a message made from the state alone.
    pub opening: Message,
    /// The fractions of the step at which the wind and the inflow are needed.
    pub times: Vec<f64>,
    /// Whether a coupled face acts only where the wind enters. The iteration is then shifted too.
    pub upwind: bool,
    /// Present if solves sum a series, and do not iterate.
    pub series: Option<Series>,
    pub limiter: Limiter,
    /// Whether a step begins with the remap, and its elements are those of many layers.
    pub layered: bool,
    /// With a budget, how many maps of the ground its column processes can use.
    pub maps: Option<usize>,
    /// A step may take only the elements within so many rings of some tracer. With 0 it takes all.
    pub rings: usize,
    /// Whether a step begins by emptying the elements that hold next to nothing.
    pub has_floor: bool,
    /// Whether its column processes take sub-steps, and keep sums at the surface.
    pub has_sub_steps: bool,
    /// In layers, whether each step begins by giving the columns the weather's air again. The tracers keep
    /// their mass. That is for winds which have not been made to agree with the surface pressure.
    pub resets_columns: bool,
}

/// The numbers that a field of an element keeps from one light stage to a later one: its bounds, and
/// in layers its first value, its old mass less that value's, and its old air. Then come the next three.
pub const NOTES: usize = 8;
/// All that has left it through open sides, and all that the floor has dropped from it.
pub const OUTFLOW_NOTE: usize = 5;
pub const DROPPED_NOTE: usize = 6;
/// Its ∫|q|, when it was last weighed.
pub const MASS_NOTE: usize = 7;
/// Within a step, that place says whether it held any tracer when the step began.
pub const HELD_NOTE: usize = MASS_NOTE;

#[derive(Clone, Debug)]
pub struct Stage {
    pub work: Work,
    pub publishes: Message,
    /// Whether it runs again and again, until its message stops changing.
    pub repeats: bool,
}

#[derive(Clone, Debug)]
pub enum Work {
    /// Independent space-time solves.
    Solve {
        solves: Vec<Solve>,
        ending: Ending,
    },
    /// ADER's explicit corrector: swaps the face values that the last solve used for the numerical
    /// flux. Where the wind enters, those values are in this slot.
    Lift {
        used: usize,
    },
    RungeKutta(RungeKutta),
    /// A whole linear step at once, as dense blocks applied to the upwind elements.
    Stencil,
    /// Notes what later stages need of the old state, and publishes its range.
    Survey,
    /// Hands on the ranges that come in with the wind. The last of these notes them as the bounds.
    Reach,
    /// Restores the mass of a layer, from the traces that the corrector read and the air's own fluxes.
    Balance,
    /// Widens the bounds of a smooth element.
    Relax,
    /// The limiter finds how much of each face's flux both elements can afford.
    Share,
    /// Lets each element pass on what it is sure to be given.
    Reshare,
    /// The limiter takes back the rest, and moves mass within each element.
    Limit,
    /// Notes what has left through open sides.
    Outflow,
    /// Horizontal diffusion within each element, which publishes what its ends come to.
    Spread,
    /// The same again, with what passes the faces.
    Join,
}

/// One local solve. Its arrays run over the axes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Solve {
    /// The slot that feeds the faces normal to each axis, if they are coupled.
    pub reads: [Option<usize>; 3],
    /// The slot that takes its traces on those faces, if any later stage needs them.
    pub writes: [Option<usize>; 3],
}

/// What becomes of a solve's value at the end of the step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// Nothing: it is a predictor.
    Discard,
    /// It becomes the state, plus the constant that makes its mass match the fluxes that it used.
    /// The values that fed its coupled faces are published in slot 1.
    Keep,
    /// It becomes the state, plus the constant that makes its mass match the gathered fluxes.
    Conserve,
}

/// With the slope k = −2R(y) at time level `level`: sum ← sum + `weight` k, and the next stage
/// starts from y = qⁿ⁻¹ + `of_sum` sum + `of_slope` k.
#[derive(Clone, Copy, Debug)]
pub struct RungeKutta {
    pub level: usize,
    pub weight: f64,
    pub of_sum: f64,
    pub of_slope: f64,
    pub first: bool,
    pub last: bool,
}

/// What a stage publishes, for each field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Message {
    Nothing,
    /// On each face, the space-time traces of this many solves.
    Traces(usize),
    /// The same as Legendre modes in time: this many solves, then modes, then the face's nodes.
    Modes {
        slots: usize,
        modes: usize,
    },
    /// On each face, the values at one time.
    Values,
    /// On each face, four numbers for the limiter: a [`Transfer`](super::limiter::Transfer), or the
    /// [`Shares`](super::limiter::Shares) of it that an element can afford.
    Transfer,
    /// On each face, a lowest and a highest value, padded to four.
    Range,
    /// At each node of each face, an [`End`](super::horizontal::End).
    Ends,
    /// The element's nodal values.
    State,
}

impl Message {
    /// Its length for one field in one packet, where a time column takes `column` numbers.
    pub fn width(self, shape: Shape, column: usize) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Traces(slots) => slots * shape.face_nodes() * column,
            Self::Modes { slots, modes } => slots * modes * shape.face_nodes(),
            Self::Values => shape.face_nodes(),
            Self::Transfer | Self::Range => 4,
            Self::Ends => 4 * shape.face_nodes(),
            Self::State => shape.nodes(),
        }
    }
}

impl Stage {
    fn new(work: Work, publishes: Message) -> Self {
        Self { work, publishes, repeats: false }
    }

    /// The solves S(F) with `size` coupled directions, short of all of them.
    fn predictors(dim: usize, size: usize) -> Self {
        let subsets =
            |size| (0..1usize << dim).filter(move |set| set.count_ones() as usize == size);
        let lacks = |set: usize, axis: usize| set & (1 << axis) == 0;
        // A face normal to an axis has a slot for each subset of the other axes.
        let slot = |set: usize, axis: usize| {
            subsets(set.count_ones() as usize)
                .filter(|&other| lacks(other, axis) && other < set)
                .count()
        };
        let solve = |set| Solve {
            reads: [0, 1, 2].map(|i| (!lacks(set, i)).then(|| slot(set ^ (1 << i), i))),
            writes: [0, 1, 2].map(|i| (i < dim && lacks(set, i)).then(|| slot(set, i))),
        };
        let slots = subsets(size).filter(|&set| lacks(set, 0)).count();
        let solves = subsets(size).map(solve).collect();
        Self::new(Work::Solve { solves, ending: Ending::Discard }, Message::Traces(slots))
    }

    /// One solve that treats all faces alike.
    fn uniform(dim: usize, coupled: bool, ending: Ending, publishes: Message) -> Self {
        let everywhere = |wanted: bool| [0, 1, 2].map(|axis| (wanted && axis < dim).then_some(0));
        let writes = everywhere(matches!(publishes, Message::Traces(_)));
        let solves = vec![Solve { reads: everywhere(coupled), writes }];
        Self::new(Work::Solve { solves, ending }, publishes)
    }
}

impl Plan {
    /// `sweeps` repeats a local scheme's fully coupled solve, with a gather before each repeat.
    pub fn new(scheme: Scheme, shape: Shape, sweeps: usize) -> Self {
        use {Ending::*, Message::*};
        let dim = shape.dim;
        let predictors = (0..dim).map(|size| Stage::predictors(dim, size));
        let sweep = Stage::uniform(dim, true, Discard, Traces(1));
        let corrector = Stage::uniform(dim, true, Conserve, Nothing);
        let lift = |used| Stage::new(Work::Lift { used }, Nothing);
        let (opening, stages) = match scheme {
            Scheme::Auto | Scheme::LocalImplicit | Scheme::LocalUpwind | Scheme::LocalSeries => {
                (Nothing, predictors.chain(vec![sweep; sweeps]).chain([corrector]).collect())
            }
            Scheme::Ader => (Nothing, vec![Stage::uniform(dim, false, Keep, Traces(1)), lift(0)]),
            // In a constant wind the solve over a region of 3ᵈ elements runs downwind from its
            // upwind corner, which is just what the upwind solves S(F) do.
            Scheme::Regional => {
                let centre = Stage::uniform(dim, true, Keep, Traces(2));
                (Nothing, predictors.chain([centre, lift(1)]).collect())
            }
            Scheme::Implicit => (Traces(1), vec![Stage { repeats: true, ..sweep }, corrector]),
            Scheme::Rk => {
                let (third, sixth) = (1.0 / 3.0, 1.0 / 6.0);
                let early = [(0, sixth, 0.0, 0.5), (1, third, 0.0, 0.5), (1, third, 0.0, 1.0)];
                (Values, runge_kutta(&early, (2, sixth)))
            }
            Scheme::Rk3 => {
                let early = [(0, 1.0 / 6.0, 0.0, 1.0), (2, 1.0 / 6.0, 1.5, 0.0)];
                (Values, runge_kutta(&early, (1, 2.0 / 3.0)))
            }
        };
        let times = match opening {
            Values => vec![0.0, 0.5, 1.0],
            _ => Basis::<f64>::new(shape.n - 1).nodes.iter().map(|x| (x + 1.0) / 2.0).collect(),
        };
        let upwind = matches!(scheme, Scheme::LocalUpwind | Scheme::Regional | Scheme::Implicit);
        let plan = Self {
            stages,
            opening,
            times,
            upwind,
            series: None,
            limiter: Limiter::None,
            layered: false,
            maps: None,
            rings: 0,
            has_floor: false,
            has_sub_steps: false,
            resets_columns: false,
        };
        if scheme == Scheme::LocalSeries { plan.summing(Series::new(shape.n - 1)) } else { plan }
    }

    /// Makes its solves sum this series, and its traces that series' modes.
    pub fn summing(mut self, series: Series) -> Self {
        for stage in &mut self.stages {
            if let Message::Traces(slots) | Message::Modes { slots, .. } = stage.publishes {
                stage.publishes = Message::Modes { slots, modes: series.modes };
            }
        }
        Self { series: Some(series), upwind: true, ..self }
    }

    /// A linear step as one stage of precomputed blocks.
    pub fn stencil() -> Self {
        let stages = vec![Stage::new(Work::Stencil, Message::State)];
        Self {
            stages,
            opening: Message::State,
            times: vec![],
            upwind: false,
            series: None,
            limiter: Limiter::None,
            layered: false,
            maps: None,
            rings: 0,
            has_floor: false,
            has_sub_steps: false,
            resets_columns: false,
        }
    }

    /// Adds the stages around the solves of a layer.
    pub fn in_layers(mut self) -> Self {
        self.stages.insert(0, Stage::new(Work::Survey, Message::Nothing));
        self.stages.push(Stage::new(Work::Balance, Message::Nothing));
        Self { layered: true, ..self }
    }

    /// Adds a limiter's stages. Where no mass is conserved there are no fluxes to limit.
    pub fn limited(mut self, limiter: Limiter, form: Form, dim: usize) -> Self {
        self.limiter = limiter;
        if limiter == Limiter::None {
            return self;
        }
        if let (Some(last), true) = (self.stages.last_mut(), form.conserves()) {
            last.publishes = Message::Transfer;
        }
        if limiter == Limiter::LocalBounds {
            let hop = |hop| {
                Stage::new(Work::Reach, if hop < dim { Message::Range } else { Message::Nothing })
            };
            let survey = [Stage::new(Work::Survey, Message::Range)];
            self.stages
                .splice(..usize::from(self.layered), survey.into_iter().chain((1..=dim).map(hop)));
            self.stages.push(Stage::new(Work::Relax, Message::Nothing));
        }
        if form.conserves() {
            self.stages.push(Stage::new(Work::Share, Message::Transfer));
        }
        self.stages.push(Stage::new(Work::Limit, Message::Nothing));
        self
    }

    /// Has the limiter `positive` look at the fluxes twice. That costs an exchange, and keeps a narrow plume narrow.
    pub fn reshared(mut self) -> Self {
        let first = self.stages.iter().position(|stage| matches!(stage.work, Work::Share));
        if let Some(first) = first.filter(|_| self.limiter == Limiter::Positive) {
            self.stages.insert(first + 1, Stage::new(Work::Reshare, Message::Transfer));
        }
        self
    }

    /// Makes room for a forcing and, with open sides, counts what passes them.
    pub fn with_budget(mut self, maps: usize, has_open_sides: bool) -> Self {
        if has_open_sides {
            if let (Some(last), Limiter::None) = (self.stages.last_mut(), self.limiter) {
                last.publishes = Message::Transfer;
            }
            self.stages.push(Stage::new(Work::Outflow, Message::Nothing));
        }
        Self { maps: Some(maps), ..self }
    }

    /// Ends each step with horizontal diffusion.
    pub fn diffused(mut self) -> Self {
        if !matches!(self.stages[0].work, Work::Survey) {
            self.stages.insert(0, Stage::new(Work::Survey, Message::Nothing));
        }
        self.stages.extend([
            Stage::new(Work::Spread, Message::Ends),
            Stage::new(Work::Join, Message::Nothing),
        ]);
        self
    }

    pub fn diffuses(&self) -> bool {
        self.stages.last().is_some_and(|stage| matches!(stage.work, Work::Join))
    }

    /// Lets a step pass over empty air, if it is a series on a 2D mesh. An element whose tracers are all
    /// zero stays so, unless it lies in the first ring around one that has some, or in one more for each sweep.
    ///
    /// A density that is put back after each step is needed only where there is tracer. But there it depends
    /// on as many rings again.
    pub fn skipping_empty_air(self, shape: Shape, has_density: bool) -> Self {
        let solves = self.stages.iter().filter(|stage| matches!(stage.work, Work::Solve { .. }));
        let rings = (solves.count() - shape.dim) * (1 + usize::from(has_density));
        Self { rings: if self.series.is_some() && shape.dim == 2 { rings } else { 0 }, ..self }
    }

    /// Whether a step has to find out which elements hold tracer.
    pub fn takes_census(&self) -> bool {
        self.rings > 0 || self.has_floor
    }

    /// The message that a stage reads. One that publishes nothing leaves the last message in place.
    pub fn message_for(&self, stage: usize) -> Message {
        match (
            stage.checked_sub(1).map(|previous| self.stages[previous].publishes),
            &self.stages[stage].work,
        ) {
            (Some(Message::Nothing), Work::Balance | Work::Share | Work::Outflow) => {
                self.stages[stage - 2].publishes
            }
            (previous, _) => previous.unwrap_or(self.opening),
        }
    }

    /// The length of the longest message, as in [`Message::width`].
    pub fn widest(&self, shape: Shape, column: usize) -> usize {
        self.stages.iter().map(|stage| stage.publishes.width(shape, column)).max().unwrap_or(0)
    }

    /// The numbers that a field of an element needs besides its state: registers, or notes.
    pub fn spare(&self, shape: Shape) -> usize {
        match self.opening {
            Message::Values => 2 * shape.nodes(),
            _ if self.diffuses()
                || self.layered
                || self.maps.is_some()
                || self.limiter == Limiter::LocalBounds =>
            {
                NOTES
            }
            _ => 0,
        }
    }

    /// The exchanges in a step, counting a repeating stage once.
    pub fn rounds(&self) -> usize {
        self.stages.iter().filter(|stage| stage.publishes != Message::Nothing).count()
    }

    pub fn repeats(&self) -> bool {
        self.stages.iter().any(|stage| stage.repeats)
    }

    /// The offsets of the elements on which a step depends in a constant wind, its own first.
    pub fn footprint(&self, wind: [f64; 3]) -> Vec<[isize; 3]> {
        // Each exchange moves data one element downwind. The predictors cross each axis only once.
        let crosses_again = |stage: &&Stage| match &stage.work {
            Work::Solve { solves, .. } => {
                solves.iter().any(|s| s.reads[0].is_some() && s.writes[0].is_some())
            }
            work => matches!(work, Work::RungeKutta(stage) if !stage.first),
        };
        let again = self.stages.iter().filter(crosses_again).count();
        let side = again + 2;
        let steps = (0..side.pow(3)).map(|k| [k % side, k / side % side, k / side / side]);
        let reached = |steps: &[usize; 3]| {
            (0..3).all(|axis| steps[axis] == 0 || wind[axis] != 0.0)
                && steps.iter().sum::<usize>() <= self.rounds()
                && steps.iter().map(|s| s.saturating_sub(1)).sum::<usize>() <= again
        };
        let upwind =
            |steps: [usize; 3]| [0, 1, 2].map(|a| -(steps[a] as f64).copysign(wind[a]) as isize);
        steps.filter(reached).map(upwind).collect()
    }
}

/// The stages of a method, from each early stage's level, weight, `of_sum` and `of_slope`, and the
/// last stage's level and weight.
fn runge_kutta(early: &[(usize, f64, f64, f64)], last: (usize, f64)) -> Vec<Stage> {
    let rows = early.iter().copied().chain([(last.0, last.1, 1.0, 0.0)]).enumerate();
    let stage = |(k, (level, weight, of_sum, of_slope))| {
        let stage =
            RungeKutta { level, weight, of_sum, of_slope, first: k == 0, last: k == early.len() };
        Stage::new(Work::RungeKutta(stage), Message::Values)
    };
    rows.map(stage).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_scheme_has_its_solves_and_gathers() {
        for dim in 1..=3 {
            let plan = Plan::new(Scheme::LocalImplicit, Shape { dim, n: 4 }, 0);
            let solves = |stage: &Stage| match &stage.work {
                Work::Solve { solves, .. } => solves.clone(),
                _ => panic!("only solves are expected"),
            };
            assert_eq!(plan.rounds(), dim);
            assert_eq!(plan.stages.iter().flat_map(solves).count(), 1 << dim);
            assert_eq!(plan.footprint([0, 1, 2].map(|axis| f64::from(axis < dim))).len(), 1 << dim);
            // On the faces normal to i, S(F) reads what S(F∖{i}) wrote.
            for pair in plan.stages.windows(2) {
                for solve in solves(&pair[1]) {
                    for axis in (0..dim).filter(|&axis| solve.reads[axis].is_some()) {
                        let mut writers = solves(&pair[0]);
                        writers.retain(|writer| writer.writes[axis] == solve.reads[axis]);
                        let mut expected = solve.reads.map(|slot| slot.is_some());
                        expected[axis] = false;
                        assert_eq!(writers.len(), 1);
                        assert_eq!(writers[0].reads.map(|slot| slot.is_some()), expected);
                    }
                }
            }
        }
    }
}
