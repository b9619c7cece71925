//! Checks the settings, and decides all that they leave to `auto`.

use super::method::{Method, insists_on_f64};
use super::{Backend, Precision, Settings, cfl};
use crate::Result;
use crate::backend::World;
use crate::backend::gpu::{Adapter, adapters};
use crate::basis::Shape;
use crate::error::require;
use crate::memory::FloatType;
use crate::mesh::Mesh;
use crate::problem::wind::Flow;
use crate::problem::{Case, Form, Layers};
use crate::scheme::{Limiter, Plan, Scheme};

const MOST_TRACERS: usize = 1024;
const MOST_SWEEPS: usize = 4;
/// Links have 30 bits for the packets of a rank.
const MOST_ELEMENTS: usize = 1 << 26;

/// What a [`Simulation`](crate::Simulation) picked. Nothing here is `Auto`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Choices {
    /// How a step is taken.
    pub scheme: Scheme,
    /// What keeps the tracers in bounds.
    pub limiter: Limiter,
    /// Where the steps are computed.
    pub backend: Backend,
    /// The number type of the steps.
    pub precision: Precision,
    /// The name of the GPU or the processor.
    pub device: String,
    /// The largest ‖ν‖₂ that a step may have.
    pub cfl: f64,
    pub(crate) max_cfl: f64,
    pub(crate) tolerance: f64,
    /// Whether steps also shrink where the wind varies within an element.
    pub(crate) heeds_spread: bool,
    /// Whether steps go through precomputed blocks.
    pub(crate) stencil: bool,
    /// Whether one of the paper's cases had to leave the paper's scheme.
    pub(crate) fell_back: bool,
}

impl Choices {
    /// The choices, and the adapter if they need one.
    pub(super) fn new(
        case: &Case,
        settings: &Settings,
        world: &World,
    ) -> Result<(Self, Option<Adapter>)> {
        check_ranges(case, settings, world)?;
        check_layers(case, settings)?;
        require!(
            !case.has_budget() || matches!(settings.scheme, Scheme::Auto | Scheme::LocalSeries),
            "{} keeps no budget, which sources, regions and --floor need: use --scheme local-series",
            settings.scheme
        );
        require!(
            !case.diffusion.is_horizontal()
                || matches!(settings.scheme, Scheme::Auto | Scheme::LocalSeries),
            "{} has no diffusion: use --scheme local-series",
            settings.scheme
        );
        let limiter = settings.limiter.unwrap_or(match case.flow {
            _ if case.layers.is_some() || case.chemistry.is_some() => Limiter::LocalBounds,
            // In flux form, ripples in a mixing ratio grow where the wind stagnates.
            _ if case.tracers.iter().any(|tracer| case.is_reset_ratio(tracer)) => {
                Limiter::LocalBounds
            }
            Flow::Archive { .. } => Limiter::Bounds,
            _ if case.has_budget() => Limiter::Bounds,
            _ => Limiter::None,
        });
        let stencil = case.constant_velocity().is_some()
            && matches!(&case.mesh, Mesh::Box(cuboid) if cuboid.is_periodic())
            && !matches!(settings.scheme, Scheme::Rk | Scheme::Rk3 | Scheme::Implicit)
            && limiter == Limiter::None
            && !settings.iterate
            && !case.diffusion.is_horizontal()
            && settings.backend != Backend::Reference;
        let adapter = pick_adapter(settings, insists_on_f64(settings, stencil), world)?;
        let backend = match settings.backend {
            Backend::Auto if adapter.is_some() => Backend::Gpu,
            Backend::Auto => Backend::Cpu,
            named => named,
        };

        let Method { scheme, precision, fell_back } =
            Method::pick(case, settings, adapter.as_ref(), limiter, stencil)?;
        let (cfl, max_cfl) = cfl::pick(case, settings, scheme, limiter, precision)?;
        let choices = Self {
            device: adapter
                .as_ref()
                .map_or_else(crate::backend::cpu::describe, |a| a.info.name.clone()),
            tolerance: settings.tolerance.unwrap_or(default_tolerance(
                case,
                settings.order,
                scheme,
                precision,
            )),
            scheme,
            limiter,
            backend,
            precision,
            cfl,
            max_cfl,
            heeds_spread: scheme == Scheme::LocalSeries && settings.cfl.is_none(),
            stencil,
            fell_back,
        };
        choices.check_combination(case, settings, world)?;
        Ok((choices, adapter))
    }

    pub(crate) fn float_type(&self) -> FloatType {
        if self.precision == Precision::F32 { FloatType::F32 } else { FloatType::F64 }
    }

    /// The scheme's own plan, without a limiter.
    pub(crate) fn plan(&self, settings: &Settings, shape: Shape) -> Plan {
        let plan = Plan::new(self.scheme, shape, settings.sweeps);
        let Some(series) = plan.series else { return plan };
        // A stencil's blocks are made in f64.
        let series = if self.precision == Precision::F32 && !self.stencil {
            series.in_f32()
        } else {
            series
        };
        plan.summing(settings.tolerance.map_or(series, |tolerance| series.to_tolerance(tolerance)))
    }

    fn check_combination(&self, case: &Case, settings: &Settings, world: &World) -> Result<()> {
        let Self { scheme, limiter, backend, precision, .. } = *self;
        require!(
            (backend, precision) != (Backend::Reference, Precision::F32),
            "the reference backend computes in f64 only: use --backend cpu for f32"
        );
        require!(
            (backend, scheme) != (Backend::Gpu, Scheme::Implicit),
            "the implicit scheme tests for convergence after each sweep, so it needs --backend cpu"
        );
        require!(
            scheme != Scheme::Regional || case.constant_velocity().is_some(),
            "the regional scheme needs a constant velocity: use local-implicit or local-upwind"
        );
        require!(
            limiter == Limiter::None || (scheme.is_local() && case.form != Form::Burgers),
            "limiters need local-implicit, local-upwind or local-series, and linear transport: use --limiter none"
        );
        require!(
            settings.sweeps == 0 || scheme.takes_sweeps(),
            "--sweeps needs --scheme local-upwind or local-series"
        );
        require!(
            scheme != Scheme::LocalSeries || case.form != Form::Burgers,
            "local-series is for linear transport: use local-upwind"
        );
        let code = f64::from(backend as u8 * 64 + precision as u8 * 16 + scheme as u8);
        require!(
            world.min(code) == world.max(code),
            "the ranks' devices call for different choices: name --backend, --precision and --scheme"
        );
        Ok(())
    }
}

fn check_ranges(case: &Case, settings: &Settings, world: &World) -> Result<()> {
    let (dim, elements, tracers) = (case.mesh.dim(), case.mesh.elements(), case.tracers.len());
    let (order, highest) = (settings.order, Scheme::highest_order(dim));
    require!(
        (1..=highest).contains(&order),
        "--order must be from 1 to {highest} in {dim}D, not {order}"
    );
    require!(elements > 0, "--elements must be at least 1");
    require!(
        elements.div_ceil(world.ranks()).saturating_mul(case.layer_count().min(Layers::MOST))
            <= MOST_ELEMENTS,
        "the mesh is too large for memory: a rank holds at most {MOST_ELEMENTS} elements. \
         Use fewer --elements"
    );
    require!(
        elements >= world.ranks(),
        "{} ranks cannot share {elements} elements: use fewer ranks or more --elements",
        world.ranks()
    );
    require!(
        (1..=MOST_TRACERS).contains(&tracers),
        "a run takes 1 to {MOST_TRACERS} tracers, not {tracers}"
    );
    require!(
        settings.cfl.is_none_or(|cfl| cfl > 0.0 && cfl.is_finite()),
        "--cfl must be a positive number"
    );
    require!(
        settings.tolerance.is_none_or(|tolerance| (0.0..=1e-2).contains(&tolerance)),
        "--tolerance must be from 0 to 0.01"
    );
    require!(settings.sweeps <= MOST_SWEEPS, "--sweeps must be from 0 to {MOST_SWEEPS}");
    Ok(())
}

fn check_layers(case: &Case, settings: &Settings) -> Result<()> {
    let Some(layers) = case.layers else { return Ok(()) };
    layers.check()?;
    require!(
        case.mesh.is_spherical()
            && case.form == Form::Advective
            && !case.flow.is_sampled()
            && case.chemistry.is_none(),
        "the case `{}` cannot have --layers: they need --winds, a DCMIP case, deformation, solid-body, or \
         formulas on the sphere without `t` or `density`",
        case.name
    );
    require!(
        matches!(settings.scheme, Scheme::Auto | Scheme::LocalSeries),
        "{} has no layers: use --scheme local-series",
        settings.scheme
    );
    Ok(())
}

fn pick_adapter(settings: &Settings, needs_f64: bool, world: &World) -> Result<Option<Adapter>> {
    let asked = settings.device.is_some() || settings.portable;
    let suits = |adapter: &Adapter| adapter.is_hardware() && (adapter.has_f64() || !needs_f64);
    let wanted = match settings.backend {
        Backend::Gpu => true,
        Backend::Auto if settings.scheme == Scheme::Implicit => asked,
        Backend::Auto => asked || adapters().first().is_some_and(suits),
        named => {
            require!(!asked, "--device and --portable are for GPUs, but the backend is {named}");
            false
        }
    };
    wanted.then(|| Adapter::pick(settings.device.as_deref(), world.on_node)).transpose()
}

/// The paper's corrector amplifies what its predictors leave unconverged, as it does their round-off.
fn default_tolerance(case: &Case, order: usize, scheme: Scheme, precision: Precision) -> f64 {
    let delicate = order > 7 || case.form == Form::Burgers;
    match (precision, scheme) {
        (Precision::F32, Scheme::LocalImplicit) => 2e-7,
        (Precision::F32, _) => 2e-6,
        (_, Scheme::LocalImplicit) if delicate => 1e-15,
        _ => 1e-10,
    }
}
