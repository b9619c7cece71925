//! Layers in analytic winds. `tests/files/test_layers.py` has those in files.

use adertrans_gpu::{Case, Settings, Simulation};

use crate::support::*;

/// An independent NumPy model gave 0.1785, in as many steps and with the same remap. It shared out the clipped mass
/// in proportion, and our shift does a little better. MPAS has 0.209.
#[test]
fn the_hadley_cell_has_the_models_errors() {
    let report = run("--case dcmip-1-2 --backend cpu");
    assert!((0.175..0.1785).contains(&first(&report, "l2")), "{report}");
    assert!(first(&report, "mass_drift").abs() < 1e-13 && first(&report, "min") >= 0.0);
    assert_eq!((&report["layers"], &report["dofs"]), (&30.into(), &(30 * 216 * 64).into()));
}

#[test]
fn the_deformation_in_3d_converges_to_its_trajectories() {
    let l2 = |elements, layers| {
        let flags = format!(
            "--case dcmip-1-1 --elements {elements} --layers {layers} --end-time 3d --precision f32"
        );
        first(&run(&flags), "l2")
    };
    let (coarse, fine) = (l2(3, 15), l2(6, 30));
    assert!(fine < 0.6 * coarse && fine < 0.25, "{coarse} {fine}");
}

#[test]
fn layers_without_shear_are_each_the_single_level() {
    let [level, layered] = [None, Some(3)].map(|layers| {
        let case = Case::named("deformation").unwrap().with_elements(4);
        let mut settings = Settings::default();
        settings.limiter = Some(adertrans_gpu::Limiter::Bounds);
        let case = layers.into_iter().fold(case, Case::with_layers);
        let mut simulation = Simulation::new(case, &settings).unwrap();
        simulation.advance_to(1.0).unwrap();
        simulation.tracers().unwrap().remove(0)
    });
    assert_eq!(layered.len(), 3 * level.len());
    assert!(layered.iter().zip(level.iter().cycle()).all(|(a, b)| (a - b).abs() < 1e-9));
}

#[test]
fn a_restart_gives_the_same_bits_on_every_backend() {
    let folder = Folder::new();
    for backend in ["cpu", "gpu", "reference"] {
        let flags = format!(
            "--case dcmip-1-1 --order 3 --elements 2 --layers 7 --output-every 1d --backend {backend}"
        );
        folder.json(&format!("{flags} --end-time 1d --checkpoint half"));
        assert!(
            folder.state_after("--restart half --end-time 2d")
                == folder.state_after(&format!("{flags} --end-time 2d"))
        );
    }
    folder.refuses("--restart half --layers 8", "cannot change");
}

#[test]
fn what_layers_cannot_do_is_refused_by_name() {
    let folder = Folder::new();
    folder.write(
        "spout.toml",
        "layers = 4\nend-time = 1\ninitial = ['constant']\n[wind]\nv = 'cos(lat)'",
    );
    for (flags, cause) in [
        ("--case dcmip-1-2 --scheme rk", "rk has no layers"),
        ("--case dcmip-1-2 --layers 0", "from 1 to 256"),
        ("--case dcmip-1-2 --layers 100000000000", "from 1 to 256"),
        ("--case dcmip-1-2 --layers 200 --elements 200", "memory"),
        ("--case dcmip-1-2 --layers 9 --top 10", "its own lid"),
        ("--case advection-2d --layers 3", "cannot have --layers"),
        ("--case deformation --top 10", "--layers"),
        ("--config spout.toml", "would change the air"),
    ] {
        folder.refuses(flags, cause);
    }
}
