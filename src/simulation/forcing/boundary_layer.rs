//! The boundary layer at a place, from whichever of its fields the weather has.
//!
//! | Without | It takes |
//! |---|---|
//! | The friction velocity | That of the stress, or else that of the wind by the log law |
//! | The heat flux | 0 |
//! | The height | Where the bulk Richardson number reaches 0.25, if there is a temperature, or else 1,000 m |

use crate::Result;
use crate::physics::turbulence::{BoundaryLayer, KARMAN};
use crate::problem::{Case, LatLon, Layers, STANDARD_PRESSURE, air_density};
use crate::weather::at_ground::{EASTWARD_STRESS, FRICTION_VELOCITY, HEAT_FLUX, NORTHWARD_STRESS};
use crate::weather::quantity::{BOUNDARY_LAYER, Quantity, TEMPERATURE};
use crate::weather::standard_atmosphere::{GRAVITY, METRES_PER_KELVIN};
use crate::weather::{AirColumn, Blend, Field, Weather};

/// In metres: the height of the wind that the log law takes, and the ground's roughness length.
const WIND_HEIGHT: f64 = 100.0;
const ROUGHNESS: f64 = 0.1;
/// In metres, if nothing tells it.
const USUAL_HEIGHT: f64 = 1000.0;
const CRITICAL_RICHARDSON: f64 = 0.25;
/// The shares of a column that lie below that wind, and below any boundary layer's top, with room to spare.
const BELOW_WIND: f64 = 0.03;
const BELOW_ANY_TOP: f64 = 0.45;
/// R/cₚ of dry air.
const KAPPA: f64 = 2.0 / 7.0;

/// Those of the weather that a run's profile of turbulence takes.
pub fn fields<'a>(case: &Case, weather: &'a Weather) -> Vec<&'a Field> {
    let all = friction_fields(weather)
        .into_iter()
        .chain([&BOUNDARY_LAYER, &HEAT_FLUX].into_iter().filter_map(|own| weather.field(own)));
    all.filter(|_| case.diffusion.has_profile).collect()
}

fn friction_fields(weather: &Weather) -> Vec<&Field> {
    let stress = weather.field(&EASTWARD_STRESS).zip(weather.field(&NORTHWARD_STRESS));
    match weather.field(&FRICTION_VELOCITY) {
        Some(field) => vec![field],
        None => stress.into_iter().flat_map(<[_; 2]>::from).collect(),
    }
}

/// The lowest layers whose wind stands in for the fields that the weather lacks.
pub fn layers_of_wind(layers: Layers, weather: &Weather) -> usize {
    let share = if weather.field(&BOUNDARY_LAYER).is_none() && weather.field(&TEMPERATURE).is_some()
    {
        BELOW_ANY_TOP
    } else if friction_fields(weather).is_empty() {
        BELOW_WIND
    } else {
        return 0;
    };
    layers.around(share)[1].0 + 1
}

/// What the profile takes from the weather, and what in place of the rest.
pub fn describe(weather: &Weather) -> [String; 3] {
    let height = match (weather.field(&BOUNDARY_LAYER), weather.field(&TEMPERATURE)) {
        (Some(field), _) => format!("is {}", field.describe()),
        (None, Some(field)) => format!(
            "is in no file, and is taken to be where the bulk Richardson number reaches {CRITICAL_RICHARDSON}, by {}",
            field.describe()
        ),
        (None, None) => {
            format!("is in no file, nor is the temperature: it is taken as {USUAL_HEIGHT} m")
        }
    };
    let friction = match friction_fields(weather)[..] {
        [field] => format!("is {}", field.describe()),
        [eastward, northward] => {
            format!("follows from the stress, {} and {}", eastward.describe(), northward.describe())
        }
        _ => format!(
            "is in no file, nor are both components of the stress: it follows from the wind at {WIND_HEIGHT} m by the log law, for a roughness of {ROUGHNESS} m"
        ),
    };
    let heat =
        weather.field(&HEAT_FLUX).map_or("is in no file, and is taken as 0".into(), |field| {
            format!("is {}", field.describe())
        });
    [(&BOUNDARY_LAYER, height), (&FRICTION_VELOCITY, friction), (&HEAT_FLUX, heat)]
        .map(|(quantity, what)| format!("{} {what}", quantity.title))
}

/// Whether the weather has the friction and the heat flux.
pub fn has_fluxes(weather: &Weather) -> bool {
    !friction_fields(weather).is_empty() && weather.field(&HEAT_FLUX).is_some()
}

/// One column of a run's air.
pub struct Site<'a> {
    pub place: (f64, f64),
    pub layers: Layers,
    /// Its air, in hPa.
    pub column: f64,
    pub air: &'a AirColumn,
    /// The shares of the column below the middles of the lowest layers, and the wind in each of those in m/s.
    pub middles: &'a [f64],
    pub speed: &'a dyn Fn(usize) -> f64,
}

impl Site<'_> {
    /// About the share of its air that lies within some metres of a ground whose air has some K. It errs upward.
    pub fn share_within(&self, metres: f64, temperature: f64) -> f64 {
        metres / (METRES_PER_KELVIN * temperature) * self.layers.pressure(0.0, self.column)
            / self.column
    }

    fn friction_by_log_law(&self, temperature: f64) -> f64 {
        let around = self.layers.around(self.share_within(WIND_HEIGHT, temperature));
        let speed: f64 = around
            .iter()
            .map(|&(layer, weight)| weight * (self.speed)(layer.min(self.middles.len() - 1)))
            .sum();
        KARMAN * speed / (WIND_HEIGHT / ROUGHNESS).ln()
    }

    /// As Vogelezang and Holtslag (1996) have it, whose friction term keeps it finite in a calm.
    fn height_by_richardson(&self, friction: f64) -> f64 {
        let ground = self.layers.pressure(0.0, self.column);
        let at_ground = self.air.level_at(ground);
        let (theta_at_ground, mut below) = (potential(at_ground.temperature, ground), (0.0, 0.0));
        for (layer, &middle) in self.middles.iter().enumerate() {
            let pressure = self.layers.pressure(middle, self.column);
            let level = self.air.level_at(pressure);
            let height = level.rise - at_ground.rise;
            let warming = potential(level.temperature, pressure) / theta_at_ground - 1.0;
            let shear = (self.speed)(layer).powi(2) + 100.0 * friction.powi(2);
            let number = GRAVITY * height * warming / shear.max(0.01);
            if number >= CRITICAL_RICHARDSON {
                return below.0
                    + (height - below.0) * (CRITICAL_RICHARDSON - below.1) / (number - below.1);
            }
            below = (height, number);
        }
        below.0
    }
}

fn potential(temperature: f64, pressure: f64) -> f64 {
    temperature * (STANDARD_PRESSURE / pressure).powf(KAPPA)
}

/// Those [`fields`] at one time.
pub struct GroundWeather(Vec<(&'static Quantity, LatLon)>);

impl GroundWeather {
    /// Each is a weighted sum of its records.
    pub fn read<'a>(
        weather: &Weather,
        fields: impl Iterator<Item = (&'a Field, Blend)>,
    ) -> Result<Self> {
        let read = |(field, terms): (&Field, Blend)| {
            let mut values = weather.at_ground(field, &terms)?;
            let largest = match field.quantity {
                own if *own == HEAT_FLUX => 2000.0,
                own if *own == BOUNDARY_LAYER => 1e5,
                _ => 50.0,
            };
            let strays =
                values.values.iter_mut().filter(|value| !(-largest..=largest).contains(&**value));
            if strays.map(|value| *value = 0.0).count() > 0 {
                let hint = if field.is_unbounded_sum() {
                    ". If its sums run on, give its time axis bounds"
                } else {
                    ""
                };
                field.warn(format!(
                    "{field} has missing or impossible values, which are taken as 0{hint}"
                ));
            }
            Ok((field.quantity, values))
        };
        fields.map(read).collect::<Result<_>>().map(Self)
    }

    /// At a site whose lowest layer has some K.
    pub fn boundary_layer(&self, site: &Site, temperature: f64) -> BoundaryLayer<f64> {
        let given = |quantity: &Quantity| {
            self.0.iter().find(|(own, _)| *own == quantity).map(|(_, values)| values.at(site.place))
        };
        let pressure = site.layers.pressure(site.layers.middle(0), site.column);
        let density = air_density(pressure, temperature);
        let of_stress =
            || Some((given(&EASTWARD_STRESS)?.hypot(given(&NORTHWARD_STRESS)?) / density).sqrt());
        let friction = given(&FRICTION_VELOCITY)
            .or_else(of_stress)
            .unwrap_or_else(|| site.friction_by_log_law(temperature));
        let height = given(&BOUNDARY_LAYER).unwrap_or_else(|| {
            if site.air.has_temperature() && !site.middles.is_empty() {
                site.height_by_richardson(friction)
            } else {
                USUAL_HEIGHT
            }
        });
        let heat_flux = given(&HEAT_FLUX).unwrap_or(0.0);
        let theta = if heat_flux == 0.0 { temperature } else { potential(temperature, pressure) };
        BoundaryLayer::new(height, friction, heat_flux, density, theta)
    }
}
