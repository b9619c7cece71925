//! A *leg* is an ordinary run that carries plumes for a while, on a mesh that stays where it is.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::FollowingRun;
use super::cloud::Cloud;
use super::coarsening::largest_window;
use super::course::{Course, ELEMENTS_AHEAD, site};
use super::layering::{self, Prospect};
use super::plume::Plume;
use crate::Result;
use crate::backend::World;
use crate::basis::Basis;
use crate::mesh::{Extent, Mesh, lon_lat_degrees};
use crate::problem::wind::Flow;
use crate::problem::{Case, Diffusion, FieldFunction, Focus, Layers, Release, Sources, Tracer};
use crate::simulation::run::{HandedOver, Setback};
use crate::simulation::{Discretisation, Run, next_multiple};
use crate::weather::calendar::HOUR;
use crate::weather::{MOMENT, Weather, Wind, reach_of};

/// The floor of a window, in a run that has none.
pub const USUAL_FLOOR: f64 = 1e-10;
/// The eddies that the weather lacks are as large as its grid, however fine the mesh is. So for Smagorinsky's
/// diffusivity the nodes' spacing counts as at least this share of that grid's.
const UNRESOLVED: f64 = 0.1;

/// Where a leg in a window runs, and what it starts with.
struct Layout {
    /// The plume's, at the window's refinement.
    cloud: Cloud,
    span: [f64; 2],
    /// Those that go on during the span.
    releases: Vec<Release>,
    course: Course,
    /// Whether the cloud has been coarsened only because its window would else be too large.
    is_too_coarse: bool,
}

impl FollowingRun {
    /// Takes a plume some way toward a time in a window. The run's other plumes are at `others`.
    pub(super) fn leg_in_window(
        &self,
        plume: &mut Plume,
        limit: f64,
        others: &Arc<[Extent]>,
    ) -> std::result::Result<Run, Setback> {
        let Layout { mut cloud, mut span, releases, course, is_too_coarse } =
            self.lay_out(plume, limit);
        let (mesh, order) = (&course.window.whole, self.settings.order);
        let focus = self.weather_spacing().map(|spacing| Focus {
            window: reach_of(&course.window, order, spacing),
            others: others.clone(),
        });
        let weather = Weather { focus, ..self.weather.clone() };
        let (old_layers, tracer) = (cloud.layers(&self.case), &self.case.tracers[plume.tracer]);
        let height =
            old_layers.filter(|_| !cloud.is_empty()).map(|own| layering::median(&cloud, own));
        if let Some(old) = old_layers {
            let (case, spacing) = (&self.case, mesh.width() / order as f64);
            let (weather, releases, climb) = (&weather, &releases[..], plume.climb);
            let centre = mesh.middle(course.window.elements[course.window.elements.len() / 2]);
            let prospect =
                Prospect { case, tracer, weather, spacing, centre, span, releases, climb };
            let (layers, shortened) = prospect.layers_and_span(&cloud, old)?;
            cloud.relayer(old, layers);
            span = shortened;
        }

        let (window, layers) = (&course.window, cloud.layers(&self.case));
        let tracers = vec![with_releases(tracer, releases)];
        let discrete = self.discretise(Mesh::Window(window.clone()), layers, tracers, weather)?;
        let size = [window.elements.len(), discrete.part.shape.nodes()];
        let place = |element| window.find(element).expect("a window has all of its cloud");
        let loads = cloud.spread(self.case.layer_count(), size, place);
        let wind = discrete.wind(discrete.case.flow.clone())?;
        let handed = vec![HandedOver { loads, sums: plume.sums }];
        let mut run = Run::taking_over(discrete, wind, self.device.as_ref(), span, handed)?;
        if is_too_coarse {
            run.warn(format!(
                "`{}` lies in so many places that its window has to be coarser than each of them needs: share \
                 its releases among more tracers, or give more --elements",
                tracer.name
            ));
        }
        if plume.legs == 0 && plume.time == 0.0 {
            run.release_at_start()?;
        }
        run.aim(span[1])?;
        while !run.has_arrived() {
            let masses = run.take_watched_step()?;
            if course.is_reached(&masses, run.budgets()[0].floor.least_mass())
                || layers.is_some_and(|layers| layering::has_strayed(layers, &masses))
            {
                break;
            }
        }

        self.take_back(&mut run, cloud.refinement, &mut [plume])?;
        let heights = height.zip(layers.filter(|_| !plume.cloud.is_empty()));
        plume.climb = heights.map_or(0.0, |(before, layers)| {
            (layering::median(&plume.cloud, layers) - before) / (plume.time - span[0])
        });
        Ok(run)
    }

    /// For a plume's next leg toward a time.
    fn lay_out(&self, plume: &Plume, limit: f64) -> Layout {
        let (whole, order) = (&self.case.mesh, self.settings.order);
        let basis = Basis::new(order);
        let mut cloud = plume.cloud.clone();
        if cloud.is_empty() {
            cloud = Cloud { refinement: Release::refinement(whole, order), ..Cloud::default() };
        } else if self.has_outgrown_its_mesh(plume) && !plume.has_a_fresh_puff(&self.case) {
            cloud = cloud.coarsened(whole, &basis);
        }
        let wanted = cloud.refinement;
        loop {
            let mesh = whole.refined(cloud.refinement);
            let inside = self.inside_the_weather(&mesh, plume.time);
            let span @ [start, end] =
                [plume.time, self.end_of_leg(plume.time, limit, &cloud, &mesh)];
            let releases = plume.releases_during(&self.case, span);
            // A puff at the leg's very end may lie where a nest that moves has only just come.
            let last_puffs = releases.iter().filter(|own| own.start + MOMENT >= end);
            let mut sites: BTreeSet<_> =
                last_puffs.flat_map(|own| site(&mesh, order, own)).collect();
            let inside_at_end = self.inside_the_weather(&mesh, end);
            sites.retain(|&element| inside_at_end(element));
            let may_take = |element| inside(element) || sites.contains(&element);
            let course = Course::new(
                &cloud,
                (&mesh, order),
                &releases,
                end - start,
                self.rings(),
                &may_take,
            );
            if cloud.refinement == 0
                || course.window.elements.len() <= largest_window(whole, &basis)
            {
                let is_too_coarse = cloud.refinement < wanted;
                return Layout { cloud, span, releases, course, is_too_coarse };
            }
            cloud = cloud.coarsened(whole, &basis);
        }
    }

    /// Counts as outflow what a plume has beyond the winds' grid. The outline may have moved, or its last leg may have
    /// been on coarser elements, whose middles lie outside.
    pub(super) fn trim_to_the_weather(&mut self, plume: usize) {
        let Plume { cloud, time, .. } = &self.plumes[plume];
        let mesh = self.case.mesh.refined(cloud.refinement);
        let inside = self.inside_the_weather(&mesh, *time);
        let plume = &mut self.plumes[plume];
        plume.sums.outflow += plume.cloud.keep(inside);
        if plume.cloud.is_empty() {
            (plume.extent, plume.climb) = (None, 0.0);
        }
    }

    /// Tells whether the middle of an element lies within the winds' grid, just after a time.
    fn inside_the_weather<'a>(
        &self,
        mesh: &'a Mesh,
        time: f64,
    ) -> impl Fn(usize) -> bool + use<'a> {
        // A leg may begin at a frame that only rounding puts before a record.
        let outline = self.archive().and_then(|own| own.outline(time + MOMENT));
        move |element| {
            outline.as_ref().is_none_or(|holds| holds(lon_lat_degrees(mesh.middle(element))))
        }
    }

    /// For a plume whose cloud is not empty.
    pub(super) fn has_outgrown_its_mesh(&self, plume: &Plume) -> bool {
        let (whole, order) = (&self.case.mesh, self.settings.order);
        let mesh = whole.refined(plume.cloud.refinement);
        let source = plume.releases_under_way(&self.case).flat_map(|own| site(&mesh, order, own));
        plume.cloud.has_outgrown_its_mesh(whole, &Basis::new(order), &source.collect())
    }

    /// Takes the plumes that have outgrown windows to a time together. The `wind` is that of their last leg.
    pub(super) fn leg_on_whole_mesh(
        &self,
        plumes: &mut [&mut Plume],
        end: f64,
        wind: Option<Wind>,
    ) -> std::result::Result<Run, Setback> {
        let (case, start) = (&self.case, plumes[0].time);
        let tracer = |plume: &&mut Plume| {
            with_releases(&case.tracers[plume.tracer], plume.releases_during(case, [start, end]))
        };
        let tracers = plumes.iter().map(tracer).collect();
        let discrete =
            self.discretise(case.mesh.clone(), case.layers, tracers, self.weather.clone())?;
        let size = [case.mesh.elements(), discrete.part.shape.nodes()];
        let handed = |plume: &&mut Plume| HandedOver {
            loads: self.in_usual_layers(&plume.cloud).spread(case.layer_count(), size, |own| own),
            sums: plume.sums,
        };
        let wind = wind.map_or_else(|| self.new_whole_wind(), Ok)?;
        let (span, handed) =
            ([start, wind.smooth_until(start, end)], plumes.iter().map(handed).collect());
        let mut run = Run::taking_over(discrete, wind, self.device.as_ref(), span, handed)?;
        run.aim(end)?;
        run.take_steps(u64::MAX)?;
        self.take_back(&mut run, 0, plumes)?;
        Ok(run)
    }

    /// Legs of equal length up to the `limit`. One of less than two hours ends on the hour, if it comes to one.
    fn end_of_leg(&self, now: f64, limit: f64, cloud: &Cloud, mesh: &Mesh) -> f64 {
        let span = ELEMENTS_AHEAD * mesh.width() / cloud.fastest();
        let is_short = cloud.is_empty() || span < 2.0 * HOUR;
        let limit = if is_short { self.end_of_hour(now, limit) } else { limit };
        match ((limit - now) / span).ceil() {
            legs if legs > 1.0 => now + (limit - now) / legs,
            _ => limit,
        }
    }

    /// Or else the `limit`. A run that is stopped on the hour then takes the same legs as one that is not.
    pub(super) fn end_of_hour(&self, now: f64, limit: f64) -> f64 {
        if self.case.is_on_earth() { limit.min(next_multiple(now, HOUR)) } else { limit }
    }

    /// The rings of elements that a step can bring tracer to.
    fn rings(&self) -> usize {
        1 + self.settings.sweeps
    }

    /// That of the winds' grid in radians, if they have one.
    pub(super) fn weather_spacing(&self) -> Option<f64> {
        self.archive().map(|archive| archive.spacing())
    }

    fn discretise(
        &self,
        mesh: Mesh,
        layers: Option<Layers>,
        tracers: Vec<Tracer>,
        weather: Weather,
    ) -> Result<Discretisation> {
        let Self { case, settings, choices, .. } = self;
        let flow = match (self.archive(), &weather.focus) {
            (Some(all), Some(focus)) => {
                Flow::Archive { archive: all.near(focus, layers), non_divergent: false }
            }
            _ => case.flow.clone(),
        };
        let in_spacings =
            self.weather_spacing().unwrap_or(0.0) * settings.order as f64 / mesh.width();
        let smagorinsky = case.diffusion.smagorinsky * (UNRESOLVED * in_spacings).max(1.0);
        let diffusion = Diffusion { smagorinsky, ..case.diffusion };
        let floor = if case.floor > 0.0 { case.floor } else { USUAL_FLOOR };
        let case = Case { mesh, layers, flow, tracers, diffusion, floor, ..case.clone() };
        Discretisation::with_choices(case, weather, settings, choices.clone(), &World::SOLO)
    }
}

/// A tracer for one leg, with none of it outside the mesh.
fn with_releases(tracer: &Tracer, mut releases: Vec<Release>) -> Tracer {
    if releases.is_empty() {
        // A tracer that has a source is treated otherwise, and this one has had one.
        releases.push(Release {
            mass: 0.0,
            start: 0.0,
            duration: 0.0,
            ..tracer.sources.releases[0]
        });
    }
    let mut own = tracer.clone();
    own.sources = Sources { releases, ..own.sources };
    (own.inflow, own.is_followed) = (Some(FieldFunction::steady(|_| 0.0)), false);
    own
}
