//! A dataset whose variables are worked out when they are asked for: from GRIB's messages, or from another dataset's.

use std::collections::HashMap;
use std::ops::Range;

use super::dataset::Dataset;
use super::input::{Arrays, Reading};
use super::variable::{Dimension, Variable};
use crate::Result;

/// Gives a variable's values as [`Arrays::values`] does.
pub type Recipe = Box<dyn Fn(&[Option<usize>]) -> Result<Vec<f64>> + Send + Sync>;

pub struct Computed {
    itself: Variable,
    variables: Vec<Variable>,
    /// By name. Any other variable is the base's.
    recipes: HashMap<String, Recipe>,
    base: Option<Dataset>,
}

impl Computed {
    /// An empty one, whose recipes work on one level at a time.
    pub fn of_levels(itself: Variable) -> Self {
        Self { itself, variables: Vec::new(), recipes: HashMap::new(), base: None }
    }

    /// With all the variables of another, to begin with.
    pub fn over(base: &Dataset) -> Self {
        let (itself, variables) = (base.itself().clone(), base.variables().to_vec());
        Self { itself, variables, recipes: HashMap::new(), base: Some(base.clone()) }
    }

    pub fn has(&self, name: &str) -> bool {
        self.variables.iter().any(|own| own.name == name)
    }

    /// It takes the place of any with its name.
    pub fn add(
        &mut self,
        variable: Variable,
        recipe: impl Fn(&[Option<usize>]) -> Result<Vec<f64>> + Send + Sync + 'static,
    ) {
        self.recipes.insert(variable.name.clone(), Box::new(recipe));
        self.describe(variable);
    }

    /// One whose values are all at hand, as a coordinate's are.
    pub fn add_list(&mut self, variable: Variable, values: Vec<f64>) {
        let own = variable.clone();
        self.add(variable, move |selection| {
            Ok(Self::select(values.clone(), &own.dimensions, &own.ranges(selection)))
        });
    }

    /// Gives the variable with its name other attributes.
    pub fn describe(&mut self, variable: Variable) {
        self.retain(|own| own.name != variable.name);
        self.variables.push(variable);
    }

    pub fn retain(&mut self, keep: impl Fn(&Variable) -> bool) {
        self.variables.retain(keep);
    }

    /// To change their attributes.
    pub fn variables_mut(&mut self) -> &mut [Variable] {
        &mut self.variables
    }

    /// A box of an array's values.
    pub fn select(
        mut values: Vec<f64>,
        dimensions: &[Dimension],
        ranges: &[Range<usize>],
    ) -> Vec<f64> {
        let mut length: usize = dimensions.iter().map(|own| own.size as usize).product();
        for (dimension, range) in dimensions.iter().zip(ranges) {
            let stride = length / dimension.size as usize;
            if range.len() < dimension.size as usize {
                values = values
                    .chunks(length)
                    .flat_map(|own| &own[range.start * stride..range.end * stride])
                    .copied()
                    .collect();
            }
            length = stride;
        }
        values
    }
}

impl Arrays for Computed {
    fn variables(&self) -> &[Variable] {
        &self.variables
    }

    fn itself(&self) -> &Variable {
        &self.itself
    }

    fn values(&self, variable: &Variable, selection: &[Option<usize>]) -> Result<Vec<f64>> {
        match (self.recipes.get(&variable.name), &self.base) {
            (Some(recipe), _) => recipe(selection),
            (None, base) => {
                base.as_ref().expect("each variable has a recipe").values(&variable.name, selection)
            }
        }
    }

    fn texts(&self, variable: &Variable) -> Option<Vec<String>> {
        self.base.as_ref()?.arrays().texts(variable)
    }

    fn may_read_ahead(&self) -> bool {
        self.base.as_ref().is_none_or(|base| base.arrays().may_read_ahead())
    }

    fn reading(&self, variable: &Variable) -> Reading {
        match self.base.as_ref().map(|base| base.arrays().reading(variable)) {
            None => Reading::ByLevel,
            Some(Reading::Stored) if self.recipes.contains_key(&variable.name) => Reading::Whole,
            Some(reading) => reading,
        }
    }
}
