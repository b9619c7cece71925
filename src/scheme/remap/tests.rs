//! The remap against polynomials, and against its own definition.

use super::*;

const NODES: usize = 19;

/// Uneven layers with a total of 1 in each column.
fn edges(random: &mut fastrand::Rng, layers: usize) -> Vec<f64> {
    let mut edges: Vec<_> = (0..layers * NODES).map(|_| 0.2 + random.f64()).collect();
    (NODES..edges.len()).for_each(|k| edges[k] += edges[k - NODES]);
    (0..edges.len()).map(|k| edges[k] / edges[(layers - 1) * NODES + k % NODES]).collect()
}

fn bottom(edges: &[f64], k: usize) -> f64 {
    k.checked_sub(NODES).map_or(0.0, |below| edges[below])
}

#[test]
fn a_polynomial_of_the_full_degree_is_remapped_exactly() {
    let mut random = fastrand::Rng::with_seed(10);
    for layers in [1, 2, 6, 7, 8, 23] {
        let integral = |x: f64| (x - 0.3).powi(WIDTH.min(layers) as i32) + x;
        let means = |edges: &[f64]| -> Vec<_> {
            let mean = |k| {
                (integral(edges[k]) - integral(bottom(edges, k))) / (edges[k] - bottom(edges, k))
            };
            (0..edges.len()).map(mean).collect()
        };
        let (old, new) = (edges(&mut random, layers), edges(&mut random, layers));
        let mut values = means(&old);
        Remap::new(layers).apply(&old, &new, &mut values, &[Bounds::Neither]);
        assert!(values.iter().zip(means(&new)).all(|(a, b)| (a - b).abs() < 1e-12), "{layers}");
    }
}

#[test]
fn rough_columns_keep_their_mass_and_their_range() {
    let mut random = fastrand::Rng::with_seed(11);
    for layers in [1, 3, 8, 40] {
        let (old, new) = (edges(&mut random, layers), edges(&mut random, layers));
        let before: Vec<_> =
            old.iter().map(|_| (3.0 * random.f64() - 1.0).clamp(0.3, 0.9)).collect();
        let mut after = before.clone();
        Remap::new(layers).apply(&old, &new, &mut after, &[Bounds::Both]);
        assert!(after.iter().all(|value| (0.3..=0.9).contains(value)));
        for column in 0..NODES {
            let mass = |edges: &[f64], q: &[f64]| -> f64 {
                (column..q.len()).step_by(NODES).map(|k| q[k] * (edges[k] - bottom(edges, k))).sum()
            };
            assert!((mass(&old, &before) - mass(&new, &after)).abs() < 1e-15);
        }
    }
}

#[test]
fn a_thin_cloud_keeps_its_peak_without_an_upper_bound() {
    let peak = |bounds| {
        let new: Vec<_> = (1..=60).map(f64::from).collect();
        let old: Vec<_> = new.iter().map(|edge| edge + 0.06 * f64::from(*edge < 60.0)).collect();
        let mut values: Vec<_> = new.iter().map(|x| (-0.5 * (x - 20.0).powi(2)).exp()).collect();
        let mut remap = Remap::new(60);
        (0..200).for_each(|_| remap.apply(&old, &new, &mut values, &[bounds]));
        assert!(values.iter().all(|&value| value >= 0.0));
        values[31]
    };
    assert!(peak(Bounds::Both) < 0.7 && peak(Bounds::AllButCrests) > 0.84);
}

#[test]
fn a_mixed_layer_never_rises_above_its_value() {
    let new: Vec<_> = (1..=12).map(f64::from).collect();
    for (mixed, stretch) in [(1, 1.1), (1, 0.9), (4, 1.1), (4, 0.9)] {
        let old: Vec<_> = new.iter().map(|edge| 12.0 * (edge / 12.0).powf(stretch)).collect();
        let mut values: Vec<_> = (0..12).map(|layer| f64::from(layer < mixed)).collect();
        Remap::new(12).apply(&old, &new, &mut values, &[Bounds::AllButCrests]);
        assert!(values.iter().all(|&value| value <= 1.0), "{values:?}");
    }
}

/// The remap of one column as the head of this file defines it, with running sums and Lagrange's
/// formula. `old` and `new` begin with the ground.
fn by_definition(old: &[f64], new: &[f64], values: &[f64], bounds: Bounds) -> Vec<f64> {
    let layers = values.len();
    // The tracer below a height, if each old layer were constant.
    let stepwise = |height: f64| -> f64 {
        (0..layers).map(|j| values[j] * (height.clamp(old[j], old[j + 1]) - old[j])).sum()
    };
    let interpolated = |height: f64| -> f64 {
        let home = (0..layers).rfind(|&j| old[j] <= height).unwrap();
        let span = layers.min(7);
        let nearest = &old[home.saturating_sub(3).min(layers - span)..][..=span];
        let lagrange = |own: f64| -> f64 {
            let others = nearest.iter().filter(|&&other| other != own);
            others.map(|other| (height - other) / (own - other)).product()
        };
        nearest.iter().map(|&edge| stepwise(edge) * lagrange(edge)).sum()
    };
    let air = |k: usize| new[k + 1] - new[k];
    let plain = |k: usize| stepwise(new[k + 1]) - stepwise(new[k]);
    let extra = |edge: usize| interpolated(new[edge]) - stepwise(new[edge]);
    // The old values that a new layer overlaps, and one more each way.
    let overlapped =
        |k: usize| (0..layers).filter(move |&j| old[j] < new[k + 1] && old[j + 1] > new[k]);
    let near = |k: usize| {
        overlapped(k).flat_map(|j| &values[j.saturating_sub(1)..layers.min(j + 2)]).copied()
    };
    let may_gain = |k: usize| {
        let crest = |j: usize| {
            2.0 * values[j] - values[j.saturating_sub(2)].max(values[(j + 2).min(layers - 1)])
        };
        let crests = overlapped(k).filter(|_| bounds == Bounds::AllButCrests).map(crest);
        let room = near(k).chain(crests).fold(f64::MIN, f64::max) * air(k) - plain(k);
        (room / (extra(k + 1).max(0.0) + (-extra(k)).max(0.0))).clamp(0.0, 1.0)
    };
    let may_lose = |k: usize| {
        let room = plain(k) - near(k).fold(f64::MAX, f64::min) * air(k);
        (room / (extra(k).max(0.0) + (-extra(k + 1)).max(0.0))).clamp(0.0, 1.0)
    };
    let moved_down = |edge: usize| match extra(edge) {
        _ if edge == 0 || edge == layers => 0.0,
        extra if bounds == Bounds::Neither => extra,
        extra if extra > 0.0 => extra * may_gain(edge - 1).min(may_lose(edge)),
        extra => extra * may_lose(edge - 1).min(may_gain(edge)),
    };
    (0..layers).map(|k| (plain(k) + moved_down(k + 1) - moved_down(k)) / air(k)).collect()
}

#[test]
fn rough_columns_are_remapped_as_the_definition_says() {
    let mut random = fastrand::Rng::with_seed(12);
    for layers in [1, 2, 5, 7, 8, 20] {
        let (old, new) = (edges(&mut random, layers), edges(&mut random, layers));
        let before: Vec<_> = old.iter().map(|_| random.f64()).collect();
        for bounds in [Bounds::Neither, Bounds::AllButCrests, Bounds::Both] {
            let mut after = before.clone();
            Remap::new(layers).apply(&old, &new, &mut after, &[bounds]);
            for node in 0..NODES {
                let column = |all: &[f64]| -> Vec<_> {
                    all[node..].iter().step_by(NODES).copied().collect()
                };
                let from_ground = |edges: &[f64]| [vec![0.0], column(edges)].concat();
                let expected =
                    by_definition(&from_ground(&old), &from_ground(&new), &column(&before), bounds);
                for (found, expected) in column(&after).into_iter().zip(expected) {
                    assert!(
                        (found - expected).abs() < 1e-11,
                        "{layers}, {bounds:?}: {found}, {expected}"
                    );
                }
            }
        }
    }
}

#[test]
fn cuts_share_out_all_of_a_rough_column_and_are_exact_on_a_smooth_one() {
    let (mut random, layers) = (fastrand::Rng::with_seed(13), 12);
    let mut heights = |from: f64, to: f64| {
        let mut all: Vec<Lanes<f64>> = vec![[0.0; COLUMNS]; layers + 1];
        for lane in 0..COLUMNS {
            let mut own: Vec<_> = (1..layers).map(|_| from + (to - from) * random.f64()).collect();
            own.extend([from, to]);
            own.sort_by(f64::total_cmp);
            all.iter_mut().zip(own).for_each(|(all, own)| all[lane] = own.min(1.0));
        }
        all
    };
    let (edges, cuts) = (heights(0.0, 1.0), heights(0.2, 1.5));
    let (mut remap, mut masses) = (Remap::new(20), cuts.clone());
    let smooth = vec![[1.0; COLUMNS]; layers];

    let integral = |x: f64| x + x.powi(6);
    let mean = |pair: &[Lanes<f64>]| {
        from_fn(|c| (integral(pair[1][c]) - integral(pair[0][c])) / (pair[1][c] - pair[0][c]))
    };
    remap.cut(&edges, &edges.windows(2).map(mean).collect::<Vec<_>>(), &smooth, &cuts, &mut masses);
    for c in 0..COLUMNS {
        let mut below = 0.0;
        for (mass, cut) in masses.iter().zip(&cuts) {
            below += mass[c];
            assert!((below - integral(cut[c])).abs() < 1e-9);
        }
    }

    let values: Vec<Lanes<f64>> =
        (0..layers).map(|_| from_fn(|_| (random.f64() - 0.5).max(0.0))).collect();
    remap.cut(&edges, &values, &smooth, &cuts, &mut masses);
    for c in 0..COLUMNS {
        let all: f64 = (0..layers).map(|k| values[k][c] * (edges[k + 1][c] - edges[k][c])).sum();
        assert!(masses.iter().all(|mass| mass[c] >= 0.0));
        assert!((masses.iter().map(|mass| mass[c]).sum::<f64>() - all).abs() < 1e-15);
    }
}

#[test]
fn a_thin_cloud_that_is_moved_to_and_fro_keeps_its_edges_with_monotone_slopes() {
    let layers = 40;
    let edges = |shift: f64| -> Vec<f64> {
        let of_edge = |edge: usize| edge as f64 + if edge < layers { shift } else { 0.0 };
        (1..=layers).map(of_edge).collect()
    };
    let beyond_five_layers = |bounds: Bounds| {
        let mut values: Vec<_> =
            (0..layers).map(|layer| f64::from((19..22).contains(&layer))).collect();
        for shift in [0.3, -0.3].repeat(30) {
            Remap::new(layers).apply(&edges(shift), &edges(0.0), &mut values, &[bounds]);
        }
        assert!(values.iter().all(|&value| value >= 0.0));
        assert!((values.iter().sum::<f64>() - 3.0).abs() < 1e-3);
        values[..15].iter().chain(&values[26..]).sum::<f64>()
    };
    assert!(beyond_five_layers(Bounds::MonotoneSlopes) < 1e-9);
    assert!(beyond_five_layers(Bounds::AllButCrests) > 1e-5);
}
