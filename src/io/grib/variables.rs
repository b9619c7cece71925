//! Presents the fields of any number of GRIB files as CF datasets, one for each grid.

use std::cmp::Reverse;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::geometry::{Coordinates, Geometry, Placement, Unreadable};
use super::header::{Header, Statistic, Surface};
use super::index;
use super::parameters::{HEAT, Nature, counts_downward};
use super::series::{self, Series};
use crate::error::require;
use crate::io::cf::{Computed, Dimension, Input, Variable, grid_mapping};
use crate::weather::{Epoch, Origin, quoted};
use crate::{Result, parallel};

/// No model has so many. A damaged file could have one for each message.
const MOST_GRIDS: usize = 64;

pub fn open(paths: &[&Path]) -> Result<Vec<Input>> {
    let mut grids: Vec<(Arc<Geometry>, Vec<Header>)> = Vec::new();
    for header in parallel::map(paths, |path| index::headers(path))
        .into_iter()
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
    {
        match grids
            .iter_mut()
            .find(|(own, _)| Arc::ptr_eq(own, &header.geometry) || *own == header.geometry)
        {
            Some((_, headers)) => headers.push(header),
            None => grids.push((header.geometry.clone(), vec![header])),
        }
        require!(
            grids.len() <= MOST_GRIDS,
            "{} and the other GRIB files have over {MOST_GRIDS} grids",
            paths[0].display()
        );
    }
    require!(
        paths.is_empty() || !grids.is_empty(),
        "{} holds no values of the weather: its GRIB messages are of other kinds, such as probabilities",
        paths[0].display()
    );
    Ok(grids.into_iter().map(|(geometry, headers)| dataset(&geometry, headers)).collect())
}

fn dataset(geometry: &Geometry, headers: Vec<Header>) -> Input {
    let mut paths: Vec<PathBuf> =
        headers.chunk_by(|a, b| a.file == b.file).map(|own| own[0].file.to_path_buf()).collect();
    let origin = match paths.len() - 1 {
        0 => Origin::File(paths.swap_remove(0)),
        more => Origin::Files { first: paths.swap_remove(0), more },
    };
    let mut builder = Builder::new(geometry, &headers[0].file);
    let mut all = series::of(headers);
    all.sort_by_key(rank);
    let mut titles = Vec::new();
    for own in all {
        let is_offered = own.parameter().is_some_and(|parameter| {
            let suits = parameter.nature != Nature::Aloft || own.surface < Surface::Depth;
            suits && !titles.contains(&parameter.title)
        });
        titles.extend(own.parameter().filter(|_| is_offered).map(|parameter| parameter.title));
        builder.add(Arc::new(own), is_offered);
    }
    Input::Grib { origin, arrays: Arc::new(builder.finish()) }
}

/// Of a parameter's rivals, the least is offered to a run: on most levels that span the air, and for a flux over
/// periods that cover most time, rather than at instants. Periods that cannot be read come last.
fn rank(own: &Series) -> impl Ord + use<> {
    let class = match own.surface {
        Surface::Hybrid | Surface::Model | Surface::Isobaric => 0,
        Surface::Other(..) => 2,
        _ => 1,
    };
    let is_second = !own.has_periods() && own.statistic != Statistic::Instant;
    (
        own.parameter().is_none(),
        own.has_periods() && own.fault.is_some(),
        Reverse(own.coverage()),
        is_second,
        class,
        Reverse(own.levels.len()),
        own.surface,
    )
}

struct Builder {
    dataset: Computed,
    /// Its rows and its columns.
    map: [Dimension; 2],
    is_projected: bool,
    /// The axes of time and of levels so far, by their kinds and values.
    axes: Vec<(String, Vec<f64>, Dimension)>,
    /// A series of spectral vorticity.
    vorticity: Option<Arc<Series>>,
}

impl Builder {
    fn new(geometry: &Geometry, first_file: &Path) -> Self {
        let mut dataset =
            Computed::of_levels(Variable::default().with("grid_kind", geometry.kind()));
        let Coordinates { axes, projection } = geometry.coordinates();
        let is_projected = projection.is_some();
        let doubt = geometry.may_be_flipped_by_cdo().then(|| {
            format!(
                "is Lambert's, with rows that run southward from the first point. cdo says so of rows that run \
                 northward, which puts all values in the wrong place. If cdo wrote the files, mend each, as in \
                 `grib_set -s scanningMode=64 {} mended.grib`",
                quoted(first_file)
            )
        });
        let map = grid_mapping::add(&mut dataset, ["x", "y"], axes, projection, doubt);
        Self { dataset, map, is_projected, axes: Vec::new(), vorticity: None }
    }

    /// One with these values, and whether it is new.
    fn axis(&mut self, kind: &str, values: Vec<f64>, size: usize) -> (Dimension, bool) {
        let alike = || self.axes.iter().filter(|(own, ..)| own == kind);
        if let Some((.., dimension)) = alike().find(|(_, own, _)| *own == values) {
            return (dimension.clone(), false);
        }
        let name = match alike().count() {
            0 => kind.into(),
            others => format!("{kind}_{}", others + 1),
        };
        let dimension = Dimension { name, size: size as u64 };
        self.axes.push((kind.into(), values, dimension.clone()));
        (dimension, true)
    }

    fn time_axis(&mut self, series: &Series) -> Dimension {
        let since = |time: &f64| time - Epoch::nominal().seconds;
        let ends: Vec<_> = series.spans.as_flattened().iter().map(since).collect();
        let (time, is_new) = self.axis("time", ends.clone(), series.spans.len());
        if is_new {
            let mut dates = Variable::along(&time)
                .with("units", &format!("seconds since {}", Epoch::nominal()));
            if series.has_periods() {
                let (name, pair) =
                    (format!("{}_bounds", time.name), Dimension { name: "ends".into(), size: 2 });
                dates = dates.with("bounds", &name);
                self.dataset.add_list(Variable::new(&name, vec![time.clone(), pair]), ends.clone());
            }
            self.dataset.add_list(dates, ends.into_iter().skip(1).step_by(2).collect());
        }
        time
    }

    fn level_axis(&mut self, series: &Series) -> Dimension {
        let coefficients = &series.first.product.coefficients;
        let key = [&series.levels[..], coefficients].concat();
        let (levels, is_new) = self.axis(&series.surface.name(), key, series.levels.len());
        if is_new {
            let [units, long_name] = match series.surface {
                Surface::Isobaric => ["hPa", "pressure"],
                Surface::Hybrid => ["", "hybrid level"],
                Surface::Sigma => ["", "sigma"],
                Surface::Altitude => ["m", "altitude"],
                Surface::Height => ["m", "height above the ground"],
                Surface::Depth => ["m", "depth"],
                _ => ["", "generalized level"],
            };
            let axis = Variable::along(&levels)
                .with("axis", "Z")
                .with("units", units)
                .with("long_name", long_name);
            let axis = if series.surface == Surface::Depth {
                axis.with("standard_name", "depth")
            } else {
                axis
            };
            self.dataset.add_list(axis.with_numbers("pv", coefficients), series.levels.clone());
        }
        levels
    }

    /// One that is not offered to a run gets a name by which no quantity is known, and no other.
    fn add(&mut self, series: Arc<Series>, is_offered: bool) {
        let nature = series.parameter().map(|own| own.nature);
        let has_levels = series.surface != Surface::Ground
            && (nature != Some(Nature::Lone) || series.levels.len() > 1);
        let mut dimensions = vec![self.time_axis(&series)];
        dimensions.extend(has_levels.then(|| self.level_axis(&series)));
        dimensions.extend(self.map.clone());

        let mut name = match (&series.levels[..], series.surface, nature) {
            ([metres], Surface::Height, Some(Nature::Wind(_))) if is_offered => {
                format!("{}{metres}", series.name())
            }
            _ if is_offered => series.name(),
            _ => format!("{}_{}", series.name(), series.surface.name()),
        };
        while self.dataset.has(&name) {
            name += "_other";
        }
        let mut variable =
            Variable { fault: series.fault.clone(), ..Variable::new(&name, dimensions) };
        let product = &series.first.product;
        if self.is_projected {
            variable =
                variable.along_grid(product.is_along_grid).with("grid_mapping", grid_mapping::NAME);
        }
        if let Some(parameter) = series.parameter() {
            variable = variable.with("units", parameter.units);
            if is_offered {
                let standard_name = match parameter.nature {
                    Nature::Wind(along_grid) if product.is_along_grid && self.is_projected => {
                        along_grid
                    }
                    _ => parameter.standard_name,
                };
                variable = variable
                    .with("long_name", parameter.title)
                    .with("standard_name", standard_name);
            }
            if parameter.title == HEAT {
                variable = variable.with(
                    "positive",
                    if counts_downward(product.code, product.centre) { "down" } else { "up" },
                );
            }
            let is_spectral =
                series.first.geometry.placement == Placement::Unreadable(Unreadable::Spectral);
            if parameter.name == "vort" && is_spectral {
                self.vorticity = Some(series.clone());
            }
        }
        if series.left_out > 0 {
            variable.note = Some(format!(
                "lacks {} of its levels at some times, so all times do without",
                series.left_out
            ));
        }
        if series.has_periods() {
            variable = variable.with("cell_methods", "time: mean");
        }
        let whole = variable.clone();
        self.dataset.add(variable, move |selection| {
            let ranges = whole.ranges(selection);
            let (levels, map) =
                (if has_levels { ranges[1].clone() } else { 0..1 }, &ranges[ranges.len() - 2..]);
            let mut values = Vec::new();
            for (record, level) in
                ranges[0].clone().flat_map(|record| levels.clone().map(move |own| (record, own)))
            {
                let own = series.values(record, level)?;
                let own = Computed::select(own, &whole.dimensions[ranges.len() - 2..], map);
                if values.is_empty() { values = own } else { values.extend(own) }
            }
            Ok(values)
        });
    }

    /// ECMWF's archives hold their winds as spectral vorticity and divergence.
    fn finish(mut self) -> Computed {
        if let Some(series) = self.vorticity.filter(|_| !self.dataset.has("u")) {
            let file = quoted(&series.first.file);
            let fault = format!(
                "is there only as spectral vorticity and divergence: make winds of those, as in \
                 `cdo sp2gp -dv2uv {file} winds.grib`"
            );
            for name in ["u", "v"] {
                let variable = Variable {
                    fault: Some(fault.clone()),
                    ..Variable::new(name, self.map.to_vec())
                };
                self.dataset.add_list(variable, vec![f64::NAN; series.first.geometry.points]);
            }
        }
        self.dataset
    }
}
