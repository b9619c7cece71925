//! A forcing as the shaders read it.

use super::{Forcing, Knots, Processes, Sinks, WeightedMap};

/// The numbers in the table for each field, and for each map that is listed.
const ROW: usize = 4;
const ENTRY: usize = 4;

impl Forcing {
    /// There is a row for the whole and one for each field, each of which ends with where its list of maps
    /// begins, and how long that is. The lists follow.
    pub fn table(&self) -> Vec<f64> {
        let (mut rows, mut lists) = (Vec::new(), Vec::new());
        let first_list = ROW * (1 + self.fields.len());
        let mut add_row = |flag: bool, share: f64, entries: Vec<(WeightedMap, usize, bool)>| {
            rows.extend([
                flag.into(),
                share,
                (first_list + lists.len()) as f64,
                entries.len() as f64,
            ]);
            for (WeightedMap { map, weight }, layer, is_instant) in entries {
                lists.extend([map as f64, weight, layer as f64, is_instant.into()]);
            }
        };
        add_row(
            self.resets_air,
            0.0,
            self.mixed_layer.iter().map(|&map| (map, 0, false)).collect(),
        );
        for Processes { is_load, decay, injections, .. } in &self.fields {
            let entries = injections.iter().map(|own| (own.mass, own.layer, own.is_instant));
            add_row(*is_load, *decay, entries.collect());
        }
        [rows, lists].concat()
    }

    /// The longest table, if no map goes to more than so many layers.
    pub fn longest_table(fields: usize, maps: usize, layers: usize) -> usize {
        ROW * (1 + fields) + ENTRY * maps * layers.max(2)
    }

    /// The `SubSteps` of `shaders/physics/sub_steps.wgsl`, in a run with so many layers.
    pub fn sub_step_table(&self, layers: usize) -> Vec<f64> {
        let steps = self.sub_steps.clone().unwrap_or_default();
        let mut table = vec![
            steps.count as f64,
            steps.seconds,
            steps.elapsed,
            steps.lid,
            steps.standard_column,
            steps.diffusivity,
            steps.has_profile.into(),
        ];
        for Knots { firsts, weight } in [steps.air, steps.rain] {
            table.extend([firsts[0] as f64, firsts[1] as f64, weight]);
        }
        for field in &self.fields {
            let Sinks { deposition_velocity, washout, falls, watch } =
                field.sinks.clone().unwrap_or_default();
            table.extend([(field.sinks.is_some() && steps.count > 0).into(), deposition_velocity]);
            table.extend([
                washout.coefficient,
                washout.map as f64,
                falls.count as f64,
                falls.seconds,
            ]);
            table.extend([watch.growth, watch.undecayed, watch.left_by_sub_step, watch.threshold]);
            let rates = falls.rates.0.iter().flatten().flatten().copied();
            table.extend(rates.chain(std::iter::repeat(0.0)).take(9 * (layers + 1)));
        }
        table
    }
}
