//! A wind field on the mesh, with its speeds.

use std::sync::Arc;

use crate::memory::{FloatType, Reals, with_type};
use crate::mesh::Part;
use crate::problem::Layers;
use crate::problem::wind::{RecordNotes, Speeds, contravariant, layered};
use crate::weather::filter::{ColumnAir, OnMesh};

pub struct Prepared {
    pub field: Arc<Reals>,
    pub columns: Option<ColumnAir>,
    pub speeds: Speeds,
    /// Those of each element in each of its layers, if the run heeds them.
    pub of_elements: Vec<Speeds>,
    pub notes: RecordNotes,
}

/// Measures a run's records.
#[derive(Clone)]
pub struct Speedometer {
    pub part: Arc<Part>,
    pub layers: Option<Layers>,
    /// As in [`Preparation`](super::Preparation).
    pub heeds_divergence: bool,
    pub heeds_each_element: bool,
}

impl Speedometer {
    pub fn measure(&self, OnMesh { field, columns, notes }: OnMesh) -> Prepared {
        let of_elements = self.speeds(&[(1.0, &field)], columns.as_ref(), true);
        let mut prepared = Prepared { columns, notes, ..self.with_speeds(field, of_elements) };
        if self.heeds_divergence {
            let divergence =
                contravariant::largest_divergence(&self.part, &prepared.field.to_vec());
            prepared.speeds.thinning = 2.0 * divergence;
        }
        prepared
    }

    fn with_speeds(&self, field: Reals, of_elements: Vec<Speeds>) -> Prepared {
        Prepared {
            field: Arc::new(field),
            columns: None,
            speeds: Speeds::largest(&of_elements),
            of_elements: if self.heeds_each_element { of_elements } else { Vec::new() },
            notes: RecordNotes::default(),
        }
    }

    /// How fast the Courant numbers change between two records that are so many seconds apart.
    pub fn acceleration(&self, [earlier, later]: [&Prepared; 2], seconds: f64) -> f64 {
        let change = [(1.0, &*later.field), (-1.0, &*earlier.field)];
        Speeds::largest(&self.speeds(&change, later.columns.as_ref(), false)).fastest / seconds
    }

    /// In layers, the flux of whole columns that takes them from the one's air to the other's. A window has none.
    pub fn between(&self, [earlier, later]: [&Prepared; 2], seconds: f64) -> Option<Prepared> {
        let both = earlier.columns.as_ref().zip(later.columns.as_ref());
        let (before, after) = both.filter(|_| self.part.mesh.window().is_none())?;
        let drains = || before.drain.iter().zip(&after.drain);
        let flux = |_| drains().map(|(before, after)| (before - after) / seconds).collect();
        let as_one = Layers::new(1, self.layers?.top);
        let field = layered::stack(&self.part, as_one, flux);
        let speeds =
            Speeds::of_each(&self.part, Some((as_one, &before.at_nodes)), &[(1.0, &field)], true);
        Some(self.with_speeds(Reals::of(FloatType::F64, &field), speeds))
    }

    /// Of each element in a weighted sum of fields, which are of one type.
    fn speeds(
        &self,
        terms: &[(f64, &Reals)],
        air: Option<&ColumnAir>,
        with_spread: bool,
    ) -> Vec<Speeds> {
        let layers = self.layers.zip(air.map(|air| &air.at_nodes[..]));
        with_type!(terms[0].1.float_type(), R => {
            let terms: Vec<_> = terms.iter().map(|&(weight, field)| (weight, field.slice::<R>())).collect();
            Speeds::of_each(&self.part, layers, &terms, with_spread)
        })
    }
}
