//! What `--maps` and `--output-grid` ask of the outputs.

use super::Request;
use crate::error::{bad_input, nearest, require};
use crate::io::{MapKind, Subject};
use crate::{Case, Result};

/// In degrees.
const FINEST_GRID: f64 = 1e-4;
/// The cells of one map.
const MOST_CELLS: f64 = (1 << 26) as f64;

pub struct Maps {
    /// Whether the outputs hold each tracer as it is.
    has_layers: bool,
    kinds: Vec<MapKind>,
    /// In degrees.
    spacing: Option<f64>,
}

impl Maps {
    pub fn of(request: &Request) -> Result<Self> {
        let given: Vec<String> = request.get("maps").unwrap_or(vec!["layers".into()]);
        let names: Vec<_> = given
            .iter()
            .flat_map(|list| list.split(','))
            .map(|name| name.trim().to_lowercase())
            .collect();
        let known = ["layers", "all"].into_iter().chain(MapKind::ALL.map(MapKind::name));
        require!(!names.is_empty(), "--maps needs at least one name");
        if let Some(name) = names.iter().find(|name| !known.clone().any(|own| own == *name)) {
            return Err(bad_input!(
                "--maps has no `{name}`: did you mean `{}`?",
                nearest(name, known)
            ));
        }
        let has = |wanted: &str| names.iter().any(|name| name == wanted || name == "all");
        let spacing: Option<f64> = request.get("output-grid");
        require!(
            spacing.is_none_or(|degrees| (FINEST_GRID..=90.0).contains(&degrees)),
            "--output-grid is a spacing in degrees, from {FINEST_GRID} to 90"
        );
        Ok(Self {
            has_layers: has("layers"),
            kinds: MapKind::ALL.into_iter().filter(|kind| has(kind.name())).collect(),
            spacing,
        })
    }

    /// Whether they need the concentration at the ground in every step.
    pub fn watch_ground(&self) -> bool {
        self.kinds.iter().any(|kind| matches!(kind, MapKind::Exposure | MapKind::Arrival))
    }

    pub fn has(&self, kind: MapKind) -> bool {
        self.kinds.contains(&kind)
    }

    /// Refuses those that a case cannot have. Gives a warning if its domain is no whole number of cells.
    pub fn check(&self, case: &Case) -> Result<Option<String>> {
        require!(
            case.mesh.is_spherical() || (self.kinds.is_empty() && self.spacing.is_none()),
            "--maps and --output-grid are for the sphere, and not for a box"
        );
        if let Some(kind) =
            self.kinds.iter().find(|&&kind| kind != MapKind::Column && case.layers.is_none())
        {
            return Err(bad_input!(
                "the map `{}` needs layers: give --layers, or leave it out of --maps",
                kind.name()
            ));
        }
        let Some(spacing) = self.spacing else { return Ok(None) };
        let [west, east, south, north] =
            case.mesh.region().map_or([0.0, 360.0, -90.0, 90.0], |region| region.extent);
        let sides = [east - west, north - south];
        let [columns, rows] = sides.map(|side| Subject::cells_along(side, spacing) as f64);
        require!(
            columns * rows <= MOST_CELLS,
            "--output-grid {spacing} gives {:.1e} cells, and the limit is {MOST_CELLS:.1e}: use a wider one, or a --region",
            columns * rows
        );
        let taken = [sides[0] / columns, sides[1] / rows];
        Ok(taken.iter().any(|own| (own / spacing - 1.0).abs() > 1e-6).then(|| {
            format!(
                "--output-grid {spacing} does not divide the run's domain, so the cells are {}° by {}°",
                taken[0] as f32, taken[1] as f32
            )
        }))
    }

    pub fn onto(&self, subject: Subject) -> Subject {
        Subject {
            has_layers: self.has_layers,
            maps: self.kinds.clone(),
            spacing: self.spacing,
            ..subject
        }
    }
}
