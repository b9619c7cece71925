//! WRF's own output. Its winds lie on the faces of the cells, along the grid's axes. Its pressure and its rain come
//! in parts, its temperature is a potential one less 300 K, and its dates are text.

use super::wrf_order::is_time;
use super::{Adapted, centred, decoded, sum_of};
use crate::Result;
use crate::error::bad_input;
use crate::io::cf::axes::{Role, role_of_places};
use crate::io::cf::computed::Computed;
use crate::io::cf::dataset::Dataset;
use crate::io::cf::variable::{Dimension, Variable};
use crate::io::cf::{grid_mapping, time};
use crate::io::projection::{Conformal, Earth, Projection};
use crate::weather::{Calendar, Epoch};

const EARTH_RADIUS: f64 = 6_370_000.0;
/// In K and in Pa, and R/cₚ.
const BASE_TEMPERATURE: f64 = 300.0;
const BASE_PRESSURE: f64 = 1e5;
const KAPPA: f64 = 2.0 / 7.0;
/// In mm, with the counts of the buckets that two of them have been emptied into.
const RAIN: [&str; 3] = ["RAINNC", "RAINC", "RAINSH"];
const BUCKETS: [&str; 2] = ["I_RAINNC", "I_RAINC"];

pub fn is_wrf(dataset: &Dataset) -> bool {
    let has_its_marks = |own: &Variable| {
        ["MemoryOrder", "stagger"].iter().any(|name| own.attribute(name).is_some())
    };
    dataset.itself().attribute("MAP_PROJ").is_some()
        || dataset.variables().iter().any(has_its_marks)
}

pub fn adapt(dataset: &Dataset) -> Adapted {
    let dimension = |name: &str| {
        dataset
            .variables()
            .iter()
            .flat_map(|own| &own.dimensions)
            .find(|own| own.name == name)
            .cloned()
    };
    let size = |name: &str| {
        let staggered = dimension(&format!("{name}_stag")).map(|own| own.size.saturating_sub(1));
        Some(Dimension {
            name: name.into(),
            size: dimension(name).map(|own| own.size).or(staggered)?,
        })
    };
    let (true, Some(rows), Some(columns)) =
        (is_wrf(dataset), size("south_north"), size("west_east"))
    else {
        return Ok(None);
    };
    let is_geographic = |axis: &Dimension| {
        let mut along =
            dataset.variables().iter().filter(|own| own.dimensions == std::slice::from_ref(axis));
        along.any(|own| matches!(role_of_places(own), Role::Lon | Role::Lat))
    };
    // Then it has been regridded.
    if is_geographic(&rows) && is_geographic(&columns) {
        return Ok(None);
    }
    let mut wrf = Wrf { dataset, computed: Computed::over(dataset), map: [rows, columns] };
    if let Some(levels) = dimension("bottom_top").filter(|own| own.size <= 10_000) {
        let axis = Variable::along(&levels)
            .with("axis", "Z")
            .with("positive", "up")
            .with("long_name", "generalized level");
        wrf.computed.add_list(axis, (1..=levels.size).map(|level| level as f64).collect());
    }
    let records =
        dataset.variables().iter().flat_map(|own| &own.dimensions).find(|own| is_time(own));
    let dates = records.map(|own| wrf.add_dates(own)).transpose()?.flatten();
    wrf.add_winds();
    wrf.add_air();
    wrf.add_rain(dates);
    wrf.place_all();
    Ok(Some(wrf.computed))
}

struct Wrf<'a> {
    dataset: &'a Dataset,
    computed: Computed,
    /// The rows and the columns of its cells.
    map: [Dimension; 2],
}

impl<'a> Wrf<'a> {
    fn variable(&self, name: &str) -> Option<&'a Variable> {
        self.dataset.variables().iter().find(|own| own.name == name)
    }

    fn number(&self, attribute: &str) -> Option<f64> {
        self.dataset.itself().number(attribute)
    }

    /// Gives them, if it has any.
    fn add_dates(&mut self, records: &Dimension) -> Result<Option<Vec<Epoch>>> {
        let dates = match (
            self.variable("Times").map(|own| self.dataset.texts(own)),
            self.variable("XTIME"),
        ) {
            (Some(texts), _) if texts.len() as u64 == records.size => {
                let date = |text: &String| {
                    let date = time::parse_date(text.trim_matches(['\0', ' ']), Calendar::Standard);
                    date.ok_or_else(|| {
                        bad_input!(
                            "{} has `{}` among its `Times`, which is no date",
                            self.dataset.input,
                            text.escape_debug()
                        )
                    })
                };
                Some(texts.iter().map(date).collect::<Result<Vec<_>>>()?)
            }
            (_, Some(minutes)) => time::decode(minutes, &self.dataset.coordinate(minutes)?).ok(),
            _ => None,
        };
        let Some(dates) = dates.filter(|own| own.len() as u64 == records.size && !own.is_empty())
        else {
            return Ok(None);
        };
        let axis = Variable::along(records).with("units", &format!("seconds since {}", dates[0]));
        self.computed.retain(|own| own.name != "XTIME");
        self.computed
            .add_list(axis, dates.iter().map(|own| own.seconds - dates[0].seconds).collect());
        Ok(Some(dates))
    }

    fn add_winds(&mut self) {
        let mut names = ["x_wind", "y_wind"];
        for pair in [["U", "V"], ["U10", "V10"]] {
            let [Some(u), Some(v)] = pair.map(|name| self.variable(name)) else { continue };
            for (own, standard_name) in [u, v].into_iter().zip(std::mem::take(&mut names)) {
                let named = |variable: Variable| {
                    variable.with("standard_name", standard_name).along_grid_unless_told(own)
                };
                match centred(self.dataset, own, &self.map) {
                    Some((dimensions, recipe)) => {
                        let variable = Variable::new(&own.name, dimensions)
                            .with("units", &own.verbatim("units"));
                        self.computed.add(named(variable), recipe);
                    }
                    // Only the cells have been cut to a region. Its faces may have places of their own.
                    None => self.computed.describe(named(own.clone())),
                }
            }
        }
    }

    /// The pressure and the temperature.
    fn add_air(&mut self) {
        // Their names would pass them off as those.
        self.computed.retain(|own| !["P", "T", "THM"].contains(&&*own.name));
        let (Some(rest), Some(base)) = (self.variable("P"), self.variable("PB")) else { return };
        if rest.dimensions != base.dimensions {
            return;
        }
        let pressure = sum_of(self.dataset, vec![(rest.clone(), 1.0), (base.clone(), 1.0)]);
        let like = |name: &str, standard_name: &str, units: &str| {
            Variable::new(name, base.dimensions.clone())
                .with("standard_name", standard_name)
                .with("units", units)
        };
        self.computed.add(like("P+PB", "air_pressure", "Pa"), pressure.clone());
        if let Some(potential) = self.variable("T").filter(|own| own.dimensions == base.dimensions)
        {
            let (dataset, potential) = (self.dataset.clone(), potential.clone());
            self.computed.add(like("temperature", "air_temperature", "K"), move |selection| {
                let both =
                    decoded(&dataset, &potential, selection)?.into_iter().zip(pressure(selection)?);
                Ok(both
                    .map(|(own, pressure)| {
                        (own + BASE_TEMPERATURE) * (pressure / BASE_PRESSURE).powf(KAPPA)
                    })
                    .collect())
            });
        }
    }

    /// Its sums run on from the start of the simulation, across restarts.
    fn add_rain(&mut self, dates: Option<Vec<Epoch>>) {
        let Some(first) = self.variable(RAIN[0]) else { return };
        let bucket = self.number("BUCKET_MM").filter(|own| *own > 0.0);
        let parts = RAIN
            .map(|name| (name, Some(1.0)))
            .into_iter()
            .chain(BUCKETS.map(|name| (name, bucket)));
        let terms =
            parts.filter_map(|(name, weight)| Some((self.variable(name)?.clone(), weight?)));
        let terms: Vec<_> = terms.filter(|(own, _)| own.dimensions == first.dimensions).collect();
        let name = terms.iter().map(|(own, _)| own.name.as_str()).collect::<Vec<_>>().join("+");
        let mut total = Variable::new(&name, first.dimensions.clone())
            .with("long_name", "total precipitation")
            .with("units", "mm");
        if bucket.is_some() && self.variable(BUCKETS[0]).is_none() {
            total.fault =
                Some(format!("is emptied into buckets, but lacks their count, `{}`", BUCKETS[0]));
        }
        if self.variable(RAIN[1]).is_none() && self.number("CU_PHYSICS") != Some(0.0) {
            total.doubt = Some(format!("lacks the convective rain, `{}`", RAIN[1]));
        }
        let start = ["SIMULATION_START_DATE", "START_DATE"].iter().find_map(|name| {
            time::parse_date(&self.dataset.itself().verbatim(name), Calendar::Standard)
        });
        if let (Some(dates), Some(start), [records, _, _]) = (dates, start, &first.dimensions[..]) {
            let ends = dates.iter().flat_map(|own| {
                [start.seconds.min(own.seconds), own.seconds].map(|end| end - dates[0].seconds)
            });
            let bounds = Variable::new(
                &format!("{}_bounds", records.name),
                vec![records.clone(), Dimension { name: "ends".into(), size: 2 }],
            );
            self.computed.add_list(bounds, ends.collect());
        }
        // Only the rain has those bounds.
        for variable in self.computed.variables_mut() {
            *variable = std::mem::take(variable).with("cell_methods", "time: point");
        }
        self.computed.add(total, sum_of(self.dataset, terms));
    }

    /// By `XLONG` and `XLAT`, or else by its attributes.
    fn place_all(&mut self) {
        let has_places = self.variable("XLONG").is_some() && self.variable("XLAT").is_some();
        let projected = self.projected().filter(|_| !has_places);
        let is_projected = projected.is_some();
        if let Some((axes, projection)) = projected {
            grid_mapping::add(
                &mut self.computed,
                ["west_east", "south_north"],
                axes,
                Some(Projection::Conformal(projection)),
                None,
            );
        }
        for variable in self
            .computed
            .variables_mut()
            .iter_mut()
            .filter(|own| own.dimensions.ends_with(&self.map))
        {
            let own = std::mem::take(variable).with("coordinates", "XLONG XLAT");
            *variable =
                own.with("grid_mapping", if is_projected { grid_mapping::NAME } else { "" });
            if !has_places && !is_projected {
                variable.fault = Some(
                    "has no `XLONG` and `XLAT`, and its attributes do not place it, as when it has been cut: add those two"
                        .into(),
                );
            }
        }
    }

    /// `None` too if it is only a part of the grid that its attributes tell of.
    fn projected(&self) -> Option<([Vec<f64>; 2], Conformal)> {
        let (earth, meridian, true_at) =
            (Earth::sphere(EARTH_RADIUS), self.number("STAND_LON")?, self.number("TRUELAT1")?);
        let centre = [self.number("CEN_LON")?, self.number("CEN_LAT")?];
        let projection = match self.number("MAP_PROJ")? {
            1.0 => Conformal::lambert(
                earth,
                meridian,
                [
                    true_at,
                    self.number("TRUELAT2").filter(|own| own.abs() <= 90.0).unwrap_or(true_at),
                ],
            ),
            2.0 => Conformal::polar(earth, meridian, true_at),
            3.0 => Conformal::mercator(earth, centre[0], true_at),
            _ => return None,
        };
        let line = |axis: usize, [edges, step]: [&str; 2]| {
            let (count, step) = (self.map[1 - axis].size, self.number(step)?);
            let middle = projection.forward(centre)[axis];
            let at = |k: u64| middle + step * (k as f64 - (count - 1) as f64 / 2.0);
            (self.number(edges)? == count as f64 + 1.0 && count < 1 << 20)
                .then(|| (0..count).map(at).collect())
        };
        Some((
            [
                line(0, ["WEST-EAST_GRID_DIMENSION", "DX"])?,
                line(1, ["SOUTH-NORTH_GRID_DIMENSION", "DY"])?,
            ],
            projection,
        ))
    }
}
