//! The table of species in `assets/species.toml`.

use serde::Deserialize;

use super::tables::TracerTable;
use crate::Result;
use crate::error::{bad_input, nearest};

#[derive(Deserialize)]
struct File {
    species: Vec<TracerTable>,
}

fn all() -> Vec<TracerTable> {
    toml::from_str::<File>(include_str!("../../assets/species.toml"))
        .expect("a test reads this table")
        .species
}

/// The same for `Cs-137`, `cs137` and `137Cs`.
fn spelling(name: &str) -> String {
    let name = name.to_lowercase().replace('₂', "2").replace("sulfate", "sulphate");
    let (digits, letters) = (name.matches(char::is_numeric), name.matches(char::is_alphabetic));
    letters.chain(digits).collect()
}

impl TracerTable {
    /// With the values of its species wherever it has none of its own.
    pub(super) fn with_species(self) -> Result<Self> {
        let Some(name) = &self.species else { return Ok(self) };
        let mut all = all();
        let names: Vec<_> = all.iter().filter_map(|own| own.name.clone()).collect();
        let spellings: Vec<_> = names.iter().map(|own| spelling(own)).collect();
        let guess = nearest(&spelling(name), spellings.iter().map(String::as_str));
        let place = spellings.iter().position(|own| own == guess).unwrap_or(0);
        if guess != spelling(name) {
            return Err(bad_input!(
                "no species `{name}`: did you mean `{}`? There are {}",
                names[place],
                names.join(", ")
            ));
        }
        let species = all.swap_remove(place);
        Ok(Self {
            half_life: self.half_life.or(species.half_life),
            molar_mass: self.molar_mass.or(species.molar_mass),
            deposition_velocity: self.deposition_velocity.or(species.deposition_velocity),
            scavenging: self.scavenging.or(species.scavenging),
            diameter: self.diameter.or(species.diameter),
            density: self.density.or(species.density),
            species: species.name,
            ..self
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn species_are_found_however_they_are_spelled() {
        let found = |name: &str| {
            TracerTable { species: Some(name.into()), ..TracerTable::default() }.with_species()
        };
        for (given, name) in [
            ("cs137", "Cs-137"),
            ("131I", "I-131"),
            ("SO₂", "SO2"),
            ("Sulfate", "sulphate"),
            ("fine ash", "fine-ash"),
        ] {
            assert_eq!(found(given).unwrap().species.as_deref(), Some(name));
        }
        let refusal = found("Cs-134").err().unwrap().to_string();
        assert!(refusal.contains("did you mean `Cs-137`"), "{refusal}");
    }
}
