//! The commands besides `run`, and what a run prints.

use crate::support::*;

fn assert_png(folder: &Folder, name: &str) {
    let mut reader =
        png::Decoder::new(std::io::Cursor::new(folder.read(name))).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    let coloured = pixels.chunks(3).filter(|pixel| pixel[0] != pixel[2]).count();
    assert!(coloured > 100, "{name} is blank");
}

#[test]
fn a_run_reports_what_the_interface_promises() {
    let folder = Folder::new();
    let flags = "--case deformation --order 2 --elements 2 --end-time 1 --backend cpu";
    let report = folder.json(flags);
    let keys = "case order elements cfl scheme backend precision device ranks steps dt dofs \
                exchange_rounds_per_step setup_seconds step_seconds dof_updates_per_second format_version";
    keys.split(' ').for_each(|key| assert!(!report[key].is_null(), "{key}"));
    assert_eq!((&report["dofs"], &report["precision"]), (&216.into(), &"f64".into()));
    assert!(
        ["l1", "l2", "linf"].iter().all(|key| report["tracers"][0].get(key).unwrap().is_null())
    );
    let text = folder.text(flags);
    assert!(
        ["local-implicit", "cpu in f64", "mass drift"].iter().all(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn leaving_the_papers_scheme_takes_one_line() {
    let output = Folder::new()
        .command("--case cubed-sphere --elements 1 --backend cpu --precision f32")
        .output()
        .unwrap();
    let note = String::from_utf8(output.stderr).unwrap();
    assert!(note.lines().count() == 1 && note.contains("local-series"), "{note}");
}

#[test]
fn every_mesh_can_be_drawn() {
    let folder = Folder::new();
    for case in
        ["advection-1d", "burgers-2d", "advection-3d", "divergent --initial constant,cosine-bells"]
    {
        folder.json(&format!(
            "--case {case} --order 2 --elements 3 --end-time 0.2 --output-every 0.1 --output q.png"
        ));
        ["q.png", "q_0000.png", "q_0002.png"].iter().for_each(|name| assert_png(&folder, name));
    }
}

#[test]
fn convergence_tabulates_and_plots() {
    let folder = Folder::new();
    let report = folder
        .json("convergence --case burgers-2d --order 3,5,7 --elements 11,22,44 --plot rates.png");
    let results = list(&report["results"]);
    assert!(
        results.len() == 9 && results[0]["rate"].is_null() && number(&results[8]["l2"]) < 1e-10
    );
    assert_near(number(&results[1]["rate"]), (2.774841e-4f64 / 2.665427e-5).log2(), 1e-3);
    assert_png(&folder, "rates.png");
}

#[test]
fn stability_finds_the_published_limits() {
    let folder = Folder::new();
    let limit = |flags: &str, row: usize| {
        number(&folder.json(&format!("stability {flags}"))["results"][row]["max_cfl"])
    };
    assert_eq!(limit("--dim 2 --order 7 --plot limits.png", 0), 0.65);
    assert_png(&folder, "limits.png");
    assert_near(
        limit("--dim 2 --order 4 --scheme rk", 0),
        limit("--dim 1 --order 4 --scheme rk", 0) / 2f64.sqrt(),
        0.01,
    );
    // Guthrey and Rossmanith's limits for ADER-DG, which lumping on GLL nodes moves up one order.
    for (row, expected) in [1.0, 0.333, 0.171, 0.104].into_iter().enumerate() {
        assert_near(limit("--dim 1 --order 1,2,3,4 --scheme ader", row), expected, 0.01);
    }
    let space = folder.json("stability --dim 3 --order 3 --waves 4");
    assert_near(
        number(&list(&space["results"][0]["directions"]).last().unwrap()["max_cfl"]),
        0.58,
        0.03,
    );
    let weak = folder.json("stability --dim 1 --order 2 --scheme local-upwind --cfl 0.445,0.45");
    assert!(
        number(&weak["results"][0]["values"][0]) < 1e-3
            && number(&weak["results"][0]["values"][1]) > 1e-3
    );
    assert!(folder.text("stability --norm --order 14").contains("1.000000"));
}

#[test]
fn bench_times_every_scheme() {
    let folder = Folder::new();
    for (backend, schemes) in [("cpu", 8), ("gpu", 7)] {
        let report = folder.json(&format!("bench --quick --backend {backend} --plot work.png"));
        let timings = list(&report["work_precision"]);
        let names: std::collections::HashSet<_> =
            timings.iter().map(|timing| &timing["scheme"]).collect();
        assert_eq!(names.len(), schemes);
        assert!(
            timings
                .iter()
                .chain(list(&report["throughput"]))
                .all(|t| number(&t["of_arithmetic_peak"]) > 0.0)
        );
        assert_png(&folder, "work.png");
        let [one, ten] = list(&report["real_runs"]) else { panic!("{report}") };
        // Ten tracers share the work on the air.
        assert!(number(&ten["bytes"]) < number(&one["bytes"]) && one["steps"] == ten["steps"]);
        let waits = number(&ten["weather_seconds"]) + number(&ten["transport_seconds"]);
        assert!(waits > 0.0 && waits <= 1.001 * number(&ten["seconds"]), "{ten}");
    }
}

#[test]
fn the_scaling_model_counts_real_messages() {
    let report = run("scaling --elements 10 --tracers 1");
    let [one, _, hundred, ..] = list(&report["results"]) else { panic!("{report}") };
    assert_eq!((&one["messages"], &hundred["elements_per_device"]), (&0.into(), &6.into()));
    // Six elements have 10 to 24 faces to other ranks, each with 8 × 8 values of 4 bytes.
    assert!((10.0..=24.0).contains(&(number(&hundred["bytes"]) / 256.0)));
}

#[test]
fn paper_makes_each_figure_that_its_text_shows() {
    let folder = Folder::new();
    folder.text("paper out --quick");
    let text = String::from_utf8(folder.read("out/tables.md")).unwrap();
    let figures: Vec<_> =
        text.split("](").skip(1).filter_map(|rest| rest.split(')').next()).collect();
    assert_eq!(figures.len(), 9);
    figures.iter().for_each(|name| assert_png(&folder, &format!("out/{name}")));
}

#[test]
fn help_completions_and_devices_answer() {
    let folder = Folder::new();
    assert!(folder.text("--help").contains("adertrans-gpu --case cubed-sphere --order 7"));
    ["bash", "zsh", "fish"].iter().for_each(|shell| {
        assert!(folder.text(&format!("completions {shell}")).contains("checkpoint-every"))
    });
    let name = folder.json("devices")["devices"][0]["name"].clone();
    assert_eq!(folder.json("--case advection-1d --device 0")["device"], name);
}
