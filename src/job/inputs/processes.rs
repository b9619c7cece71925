//! Turbulence, diffusion and deposition: checks their settings, and says what they take from the weather.

use super::Inputs;
use crate::error::{bad_input, require};
use crate::io::MapKind;
use crate::job::Description;
use crate::job::tables::{TracerTable, Turbulence};
use crate::problem::{Deposition, Diffusion, Form, MixedLayer, Particle, Scavenging, Tracer};
use crate::simulation::boundary_layer;
use crate::weather::at_ground::{FOR_TURBULENCE, RAIN, SUMMED_RAIN};
use crate::weather::quantity::Quantity;
use crate::weather::units::{becquerels_in, unit_of_amount};
use crate::{Case, Result};

/// By default a tracer has arrived once each m³ has this share of all that is released of it. Without a
/// release, once that has this much of its unit.
const ARRIVING_SHARE: f64 = 1e-16;
const ARRIVING_AMOUNT: f64 = 1e-12;

/// What a run looks for in the winds' files, with the kinds of rain first.
pub fn weather_at_ground(description: &Description) -> Vec<&'static Quantity> {
    let is_washed = |table: &TracerTable| {
        table.scavenging.as_ref().is_some_and(|pair| pair.first() != Some(&0.0))
    };
    let rain = description.tracers.iter().flatten().any(is_washed).then_some(&RAIN);
    let for_turbulence = [&SUMMED_RAIN].into_iter().chain(FOR_TURBULENCE);
    rain.into_iter().chain(for_turbulence.filter(|_| description.diffusion.has_profile)).collect()
}

/// Of the tracer with some name. A value of 0 switches its process off.
pub fn deposition(table: &TracerTable, name: &str, case: &Case) -> Result<Deposition> {
    let velocity = table.deposition_velocity.unwrap_or(0.0);
    require!(
        (0.0..=10.0).contains(&velocity),
        "the `deposition-velocity` of `{name}` is {velocity}: it is in m/s, and must be from 0 to 10, never negative"
    );
    let scavenging = match table.scavenging.as_deref() {
        None | Some([0.0, _]) => None,
        Some(&[coefficient @ 0.0..=1.0, exponent @ 0.0..=3.0]) => {
            Some(Scavenging { coefficient, exponent })
        }
        Some(given) => {
            return Err(bad_input!(
                "the `scavenging` of `{name}` is {given:?}: it must be [A, B], with A from 0 to 1 in 1/s, and B from 0 to 3"
            ));
        }
    };
    let particle = match (table.diameter, table.density) {
        (None, None) | (Some(0.0), _) => None,
        (Some(diameter), _) if !(1e-9..=0.01).contains(&diameter) => {
            return Err(bad_input!(
                "the `diameter` of `{name}` is {diameter}: it is in m, as in 15e-6, and must be 0 or from 1e-9 to 0.01, never negative"
            ));
        }
        (Some(diameter), Some(density @ 10.0..=25e3)) => Some(Particle { diameter, density }),
        (_, Some(density)) if table.diameter.is_some() => {
            return Err(bad_input!(
                "the `density` of `{name}` is {density}: it is in kg/m³, and must be from 10 to 25000"
            ));
        }
        _ => return Err(bad_input!("`{name}` needs both a `diameter` and a `density` to settle")),
    };
    let deposition = Deposition { velocity, scavenging, particle };
    let processes = [
        (velocity > 0.0, "dry deposition"),
        (scavenging.is_some(), "scavenging"),
        (particle.is_some(), "settling"),
    ];
    if let Some((_, process)) =
        processes.into_iter().find(|(acts, _)| *acts && case.layers.is_none())
    {
        let species =
            table.species.as_ref().map_or(String::new(), |species| format!(", as {species},"));
        return Err(bad_input!(
            "the {process} of `{name}`{species} needs layers: give --layers, and no --level"
        ));
    }
    Ok(deposition)
}

/// Once the case has its tracers: gives it its mixing and its diffusion.
pub fn complete(inputs: &mut Inputs, description: &Description) -> Result<()> {
    let Inputs { case, weather, notes, warnings, now, .. } = inputs;
    let diffusion @ Diffusion { has_profile, vertical, horizontal, smagorinsky } =
        description.diffusion;
    if let Some(height) = description.mixing_height {
        require!(case.layers.is_some(), "--mixing-height mixes layers: give --layers too");
        require!((0.0..=1e5).contains(&height), "--mixing-height must be from 0 to 100000 metres");
        require!(
            description.turbulence == Turbulence::Mixed,
            "--mixing-height is for --turbulence mixed: leave one of them out"
        );
        case.mixing = (height > 0.0).then_some(MixedLayer::Metres(height));
    }
    for (flag, value, most) in [
        ("vertical-diffusivity", vertical, 1e6),
        ("diffusivity", horizontal, 1e9),
        ("smagorinsky", smagorinsky, 2.0),
    ] {
        require!(
            (0.0..=most).contains(&value),
            "--{flag} is {value}: it must be from 0 to {most}, never negative"
        );
    }
    require!(
        case.layers.is_some() || !has_profile,
        "--turbulence profile needs layers: give --layers"
    );
    require!(
        case.layers.is_some() || vertical == 0.0,
        "--vertical-diffusivity needs layers: give --layers"
    );
    require!(
        !diffusion.is_horizontal() || (case.mesh.dim() == 2 && case.form != Form::Burgers),
        "--diffusivity and --smagorinsky are for tracers on the sphere or in a 2D box"
    );
    case.diffusion = diffusion;
    warnings.extend(description.maps.check(case)?);

    require!(
        description
            .arrival_threshold
            .is_none_or(|threshold| threshold > 0.0 && threshold.is_finite()),
        "--arrival-threshold is a concentration, and must be above 0"
    );
    require!(
        description.arrival_threshold.is_none() || description.maps.watch_ground(),
        "--arrival-threshold is for the map `arrival`: add that to --maps"
    );
    // Particles are brought down in small falls only if the ground is watched.
    let is_watched = |tracer: &&mut Tracer| {
        description.maps.watch_ground()
            || (description.maps.has(MapKind::Ground)
                && tracer.sources.deposition.particle.is_some())
    };
    for tracer in case.tracers.iter_mut().filter(is_watched) {
        let released: f64 = tracer.sources.releases.iter().map(|release| release.mass).sum();
        let usual = if released > 0.0 { ARRIVING_SHARE * released } else { ARRIVING_AMOUNT };
        tracer.threshold = Some(description.arrival_threshold.unwrap_or(usual));
    }

    if has_profile {
        notes.extend(boundary_layer::describe(weather).map(|line| format!("turbulence: {line}")));
    }
    notes.extend(weather.field(&RAIN).map(|field| format!("rain: {}", field.describe())));
    for field in boundary_layer::fields(case, weather).into_iter().chain(weather.field(&RAIN)) {
        warnings.extend(weather.shortfall(field, [*now, case.end_time.max(*now)]));
    }
    Ok(())
}

/// Once the tracers have their names and units: says what happens to each.
pub fn describe_tracers(
    Inputs { case, weather, notes, warnings, .. }: &mut Inputs,
    description: &Description,
) {
    for (index, tracer @ Tracer { name, sources, .. }) in case.tracers.iter().enumerate() {
        let unit = unit_of_amount(tracer.units.as_deref());
        if sources.deposition.scavenging.is_some() && weather.field(&RAIN).is_none() {
            warnings.push(format!("rain would wash `{name}` out, but no file has the rain, so none of it is: give its file to --winds too"));
        }
        if sources.half_life.is_none() && sources.emit() && becquerels_in(unit).is_some() {
            warnings.push(format!("`{name}` is in {unit}, but has no half-life, so it does not decay: give it a species or a half-life"));
        }
        let species =
            description.tracers.as_ref().and_then(|tables| tables[index].species.as_ref());
        let decays_in_seconds = sources.half_life.is_some() && description.in_seconds;
        if sources.deposition.acts() || species.is_some() || decays_in_seconds {
            let species = species.map_or(String::new(), |species| format!(" is {species}, and"));
            notes.push(format!("species: `{name}`{species} {}", fate(tracer).join("; ")));
        }
        if let Some(threshold) = tracer.threshold.filter(|_| description.maps.has(MapKind::Arrival))
        {
            notes.push(format!(
                "arrival: `{name}` has arrived once the air at the ground has over {:e} {unit}/m³",
                threshold as f32
            ));
        }
    }
}

fn fate(Tracer { sources, .. }: &Tracer) -> Vec<String> {
    let Deposition { velocity, scavenging, particle } = sources.deposition;
    let all = [
        Some(sources.half_life.map_or("does not decay".into(), |seconds| {
            format!("has a half-life of {}", in_words(seconds))
        })),
        (velocity > 0.0).then(|| format!("deposits at {velocity} m/s")),
        scavenging.map(|own| {
            format!("is washed out at {:e} P^{} a second", own.coefficient, own.exponent)
        }),
        particle.map(|own| {
            format!("settles at {:.2e} m/s at sea level", own.velocity(1013.25, 288.15))
        }),
    ];
    all.into_iter().flatten().collect()
}

/// In the longest unit that a span has two of.
fn in_words(seconds: f64) -> String {
    let units =
        [("years", 365.25 * 86400.0), ("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0)];
    let (unit, size) =
        units.into_iter().find(|(_, size)| seconds >= 2.0 * size).unwrap_or(("seconds", 1.0));
    format!("{} {unit}", (seconds / size) as f32)
}
