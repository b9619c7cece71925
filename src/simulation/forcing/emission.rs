//! An emission over an area, from a formula or an inventory, as maps on the mesh.

use std::sync::Arc;

use super::maps::{self, Knot, MapPair};
use super::mean::mean_over;
use super::{Emitted, MOMENT, RunParts, left_of_steady_source};
use crate::Result;
use crate::error::bad_input;
use crate::problem::{Case, Emission, Sampler};
use crate::simulation::Discretisation;
use crate::weather::{Blend, Inventory, Segment, Weather};

pub struct EmissionMaps {
    pub tracer: usize,
    flux: Flux,
    maps: MapPair,
}

enum Flux {
    Formula { sampler: Sampler, is_steady: bool },
    Inventory(InventoryOnMesh),
}

struct InventoryOnMesh {
    inventory: Arc<Inventory>,
    /// Each level's flux at the nodes, for the values of the present segment.
    regridded: Vec<(Blend, Vec<Vec<f64>>)>,
    /// Whether any of it has fallen on the mesh so far.
    has_emitted: bool,
}

impl EmissionMaps {
    /// The maps that it needs room for.
    pub fn count(emission: &Emission, case: &Case, weather: &Weather) -> usize {
        2 * Self::layers(emission, case, weather)
    }

    /// Those that it may enter, from the ground up.
    pub fn layers(emission: &Emission, case: &Case, weather: &Weather) -> usize {
        let is_aloft =
            matches!(emission, Emission::Inventory(own) if weather.inventories[*own].has_heights());
        if is_aloft { case.layer_count() } else { 1 }
    }

    pub fn new(
        discrete: &Discretisation,
        first_map: usize,
        tracer: usize,
        emission: &Emission,
    ) -> Self {
        let Discretisation { case, weather, part, .. } = discrete;
        let flux = match emission {
            Emission::Formula(formula) => Flux::Formula {
                sampler: formula.sampler(&part.points),
                is_steady: formula.is_steady(),
            },
            Emission::Inventory(own) => Flux::Inventory(InventoryOnMesh {
                inventory: weather.inventories[*own].clone(),
                regridded: Vec::new(),
                has_emitted: false,
            }),
        };
        Self { tracer, flux, maps: MapPair::new(first_map, Self::layers(emission, case, weather)) }
    }

    /// Adds what it emits during a span. One of no length finds its faults before the first step.
    pub fn emit(
        &mut self,
        parts: &mut RunParts,
        [start, end]: [f64; 2],
        emitted: &mut Emitted,
    ) -> Result<()> {
        let discrete @ Discretisation { case, weather, .. } = parts.discrete;
        let middle = if end > start { f64::midpoint(start, end) } else { end + MOMENT };
        let (segment, has_heights) = match &self.flux {
            Flux::Formula { .. } => (Segment::steady(Vec::new()), false),
            Flux::Inventory(own) => {
                (weather.segment(&own.inventory.field, middle), own.inventory.has_heights())
            }
        };
        if has_heights && end == start {
            return Ok(());
        }
        if let Flux::Formula { is_steady: false, .. } = self.flux {
            self.maps.forget();
        }
        let tracer = &case.tracers[self.tracer];
        let left = left_of_steady_source(tracer.sources.decay_rate(), end - start);
        let knots = maps::knots(parts, &segment, middle, has_heights && case.layers.is_some());
        for (knot, weight) in &knots {
            let make = |parts: &mut RunParts| {
                let maps = match &mut self.flux {
                    Flux::Formula { sampler, is_steady: true } => vec![sampler(0.0)],
                    Flux::Formula { sampler, .. } => {
                        vec![mean_over(discrete, sampler, [start, end])]
                    }
                    Flux::Inventory(own) => own.maps(parts, &segment, knot, middle)?,
                };
                maps.iter().try_for_each(|map| {
                    check(discrete, &tracer.name, map, f64::midpoint(start, end))
                })?;
                Ok(maps)
            };
            for (layer, (map, size)) in
                self.maps.hold(parts, knot, &knots, make)?.into_iter().enumerate()
            {
                emitted.add(
                    map,
                    size,
                    layer,
                    weight * size.peak * (end - start) / case.load_of(tracer),
                    Some(left),
                );
            }
        }
        if let Flux::Inventory(InventoryOnMesh { inventory, has_emitted: false, .. }) = &self.flux
            && let Some(region) = case.mesh.region()
            && segment.span[1] >= case.end_time
        {
            let field = &inventory.field;
            field.warn(format!(
                "{field} emits nothing during this run within the region, which has {region}"
            ));
        }
        Ok(())
    }
}

impl InventoryOnMesh {
    /// For a knot of the segment around the time `within`: one map, or one for each layer.
    fn maps(
        &mut self,
        parts: &mut RunParts,
        segment: &Segment,
        knot: &Knot,
        within: f64,
    ) -> Result<Vec<Vec<f64>>> {
        let Discretisation { case, weather, part, world, .. } = parts.discrete;
        let blend = match knot.time {
            Some(time) => segment.values.iter().zip(segment.weights(time)).collect(),
            None => vec![(&knot.terms, 1.0)],
        };
        self.regridded.retain(|(terms, _)| segment.values.contains(terms));
        let mut levels: Vec<Vec<f64>> = Vec::new();
        for (terms, weight) in blend {
            let found = self.regridded.iter().position(|(own, _)| own == terms);
            if found.is_none() {
                let flux = world.all_or_none(self.inventory.flux(terms))?;
                let on_mesh = self.inventory.onto(&flux, part, |terms| world.total(terms));
                self.has_emitted |= world.any(on_mesh.iter().flatten().any(|&flux| flux != 0.0));
                self.regridded.push((terms.clone(), on_mesh));
            }
            let own = &self.regridded[found.unwrap_or(self.regridded.len() - 1)].1;
            levels.resize(own.len(), vec![0.0; part.points.len()]);
            for (sum, flux) in levels.iter_mut().flatten().zip(own.iter().flatten()) {
                *sum += weight * flux;
            }
        }
        if !self.inventory.has_heights() {
            return Ok(levels);
        }
        let time = knot.time.unwrap_or(within);
        let columns =
            case.layers.map(|layers| parts.wind.columns(layers, time, within)).transpose()?;
        let air = world.all_or_none(weather.air(weather.moment(time)))?;
        let (maps, reaches_above) = self.inventory.share_among_layers(
            &levels,
            part,
            &air,
            case.layers.zip(columns.as_deref()),
        );
        if world.any(reaches_above) {
            let field = &self.inventory.field;
            field.warn(format!("{field} emits above the lid: that part enters the highest layer"));
        }
        Ok(maps)
    }
}

fn check(
    Discretisation { part, world, .. }: &Discretisation,
    name: &str,
    map: &[f64],
    time: f64,
) -> Result<()> {
    let stray = map.iter().position(|value| !(-1e100..1e100).contains(value));
    world.all_or_none(stray.map_or(Ok(()), |node| {
        let (value, point) = (map[node], part.points[node]);
        Err(bad_input!("the emission of `{name}` is {value:e} at {point:.3} at time {time}: it must be a number under 1e100 in size"))
    }))
}
