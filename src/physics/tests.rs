//! The processes against their definitions, on random columns. All backends on the host share them, so
//! comparing those shows nothing.

use super::*;

const LAYERS: usize = 7;

/// One node of one field.
#[derive(Clone, Debug, PartialEq)]
struct Profile {
    air: [f64; LAYERS],
    values: [f64; LAYERS],
    losses: [f64; Term::OF_COLUMNS.len()],
}

impl Profile {
    fn random(random: &mut fastrand::Rng) -> Self {
        let mut draw = |least: f64| [(); LAYERS].map(|()| least + random.f64());
        Self { air: draw(0.05), values: draw(0.0), losses: Default::default() }
    }

    fn mass(&self, layers: std::ops::Range<usize>) -> f64 {
        layers.map(|layer| self.air[layer] * self.values[layer]).sum()
    }

    /// Mixed up to a height in layers, with a share that decays and a mass that enters a layer.
    fn forced(&self, height: f64, decay: f64, (layer, mass): (usize, f64)) -> Self {
        let injections = vec![Injection {
            mass: WeightedMap { map: 1, weight: mass.abs() },
            layer,
            is_instant: false,
        }];
        let forcing = Forcing {
            resets_air: false,
            mixed_layer: vec![WeightedMap { map: 0, weight: height }],
            sub_steps: None,
            fields: vec![Processes { decay, injections, ..Processes::default() }],
        };
        let edges: Vec<f64> = (1..=LAYERS).map(|count| self.air[..count].iter().sum()).collect();
        let (mut after, maps) = (self.clone(), [vec![1.0], vec![mass.signum()]]);
        forcing.apply(
            &mut Column::new(1, &mut after.values, &edges, &mut after.losses),
            Maps { all: &maps, first_node: 0, nodes: 1 },
            None,
        );
        after
    }
}

fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-13, "{found} is not {expected}");
}

#[test]
fn mixing_gives_whole_layers_their_mean_and_twice_is_once() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let (before, height) = (Profile::random(&mut random), 8.0 * random.f64());
        let once = before.forced(height, 0.0, (0, 0.0));
        let count = (height.round() as usize).min(LAYERS);
        let mean = before.mass(0..count) / before.air[..count].iter().sum::<f64>();
        once.values[..count].iter().for_each(|&value| assert_close(value, mean));
        assert_eq!(once.values[count..], before.values[count..]);
        assert_eq!(once.forced(height, 0.0, (0, 0.0)), once);
    }
}

#[test]
fn what_decays_and_what_enters_is_all_that_changes() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..300 {
        let (before, share, layer) =
            (Profile::random(&mut random), random.f64(), random.usize(..LAYERS));
        let after = before.forced(3.0, share, (layer, 0.7));
        assert_close(after.losses[Term::Decayed as usize], share * before.mass(0..LAYERS));
        let reached = if layer < 3 { 0..3 } else { layer..layer + 1 };
        assert_close(after.mass(reached.clone()), (1.0 - share) * before.mass(reached) + 0.7);
        assert_close(after.mass(0..LAYERS), (1.0 - share) * before.mass(0..LAYERS) + 0.7);
    }
}

#[test]
fn a_sink_empties_the_mixed_layer_and_no_more() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..300 {
        let (before, asked) = (Profile::random(&mut random), 2.0 * random.f64());
        let (after, taken) = (before.forced(3.0, 0.0, (0, -asked)), asked.min(before.mass(0..3)));
        assert_close(after.mass(0..3), before.mass(0..3) - taken);
        assert_close(after.losses[Term::Absorbed as usize], taken);
        assert!(after.values[0] >= 0.0 && after.values[3..] == before.values[3..]);
    }
}

#[test]
fn putting_the_air_back_keeps_a_load_and_a_mixing_ratio() {
    let load = Processes { is_load: true, ..Processes::default() };
    let forcing = Forcing {
        resets_air: true,
        mixed_layer: Vec::new(),
        sub_steps: None,
        fields: vec![Processes::default(), load, Processes::default()],
    };
    let (mut values, mut losses) = ([1.25, 5.0, 5.0], [0.0; 3 * Term::OF_COLUMNS.len()]);
    forcing.apply(
        &mut Column::new(1, &mut values, &[], &mut losses),
        Maps { all: &[], first_node: 0, nodes: 1 },
        None,
    );
    assert_eq!(values, [1.0, 5.0, 4.0]);
    assert_eq!(
        (losses[2 * Term::OF_COLUMNS.len() + Term::Outflow as usize], losses.iter().sum()),
        (1.0, 1.0)
    );
}
