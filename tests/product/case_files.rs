//! Case files: the examples, encodings, and mistakes.

use crate::support::*;

fn example(name: &str, flags: &str) -> serde_json::Value {
    let folder = Folder::new();
    folder.bring(&format!("examples/{name}.toml"));
    folder.json(&format!("--config {name}.toml {flags}"))
}

#[test]
fn the_examples_run() {
    let channel = example("channel", "--backend cpu");
    assert!(first(&channel, "l2") < 2e-6, "{channel}");
    let swirl = example("swirl", "--backend cpu");
    assert!(first(&swirl, "l2") < 1e-3 && first(&swirl, "mass_drift").abs() < 1e-12, "{swirl}");
    let jet = example("jet", "--backend cpu");
    assert!(
        first(&jet, "l2") < 2e-5 && number(&jet["tracers"][1]["mass_drift"]).abs() < 1e-12,
        "{jet}"
    );
    let suite = example("suite", "--backend cpu");
    assert!(suite["mixing"]["l_o"] == 0.0 && number(&suite["mixing"]["l_r"]) > 0.0, "{suite}");
    let radon = example("radon", "--backend cpu");
    assert_near(first(&radon, "emitted"), 3.686e-21 * 86400.0 * 5.1e14 / 2.0, 0.01);
    // The sixth needs winds, and `tests/files/test_answers.py` runs it.
    let files = std::fs::read_dir(format!("{ROOT}/examples")).unwrap().flatten();
    assert_eq!(
        files.filter(|file| file.path().extension().is_some_and(|e| e == "toml")).count(),
        6
    );
}

#[test]
fn inflow_converges_on_every_backend() {
    for how in ["--backend reference", "--backend gpu --precision f64", "--backend cpu --scheme rk"]
    {
        let error = |elements| {
            first(
                &example(
                    "channel",
                    &format!("--order 3 --end-time 0.5 --elements {elements} {how}"),
                ),
                "l2",
            )
        };
        assert!(error(8) > 10.0 * error(16), "{how}");
    }
}

const SMALL: &str = "# Größe\norder = 2\nend-time = 0.5\n[box]\nlower = [-1]\nupper = [1]\nelements = [9]\n\
                     [wind]\nu = 1\n[[tracer]]\nname = \"SO₂\"\ninitial = \"\"\"\nexp(-30 * x^2)\n\"\"\"\n";

#[test]
fn every_way_of_saving_reads_the_same() {
    let folder = Folder::new();
    let read = |bytes: Vec<u8>| {
        folder.write("case.toml", bytes);
        folder.json("--config case.toml")["tracers"].clone()
    };
    let plain = read(SMALL.into());
    assert_eq!(plain[0]["name"], "SO₂");
    let (marked, windows) =
        (format!("\u{feff}{SMALL}"), format!("\u{feff}{}", SMALL.replace('\n', "\r\n")));
    let old_comment = [b"# Gr\xf6\xdfe\n", SMALL.as_bytes()].concat();
    for bytes in [
        marked.clone().into(),
        windows.clone().into(),
        SMALL.replace('\n', "\r").into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        SMALL.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        old_comment,
    ] {
        assert_eq!(read(bytes), plain);
    }
}

#[test]
fn flags_override_the_file() {
    let folder = Folder::new();
    folder.write("case.toml", SMALL);
    let report = folder.json("--config case.toml --order 4 --elements 5 --initial constant");
    assert_eq!((&report["dofs"], &report["tracers"][0]["name"]), (&25.into(), &"constant".into()));
}

#[test]
fn tiny_and_offset_tracers_keep_their_accuracy_in_f32() {
    let folder = Folder::new();
    let tracer =
        |form: &str| format!("[[tracer]]\ninitial = '{}'\n", form.replace('q', "sin(2*pi*x)"));
    let tracers = ["q", "1e-42 * q", "1e40 * q", "400 + q"].map(tracer).concat();
    folder
        .write("case.toml", format!("end-time = 1\n[box]\nupper = [1]\n[wind]\nu = 1\n{tracers}"));
    let report = folder.json("--config case.toml --order 3 --precision f32 --iterate");
    for (tracer, size) in list(&report["tracers"]).iter().zip([1.0, 1.0, 1.0, 401.0]) {
        assert_near(size * number(&tracer["linf"]), first(&report, "linf"), 1e-3);
    }
}

#[test]
fn mistakes_are_named_with_their_line() {
    let folder = Folder::new();
    for (old, new, cause) in [
        ("order", "ordre", "line 2: unknown key `ordre`: did you mean `order`?"),
        ("elements", "elemnts", "line 7: unknown key `elemnts`: did you mean `elements`?"),
        ("[wind]", "[wnd]", "line 8: unknown key `wnd`: did you mean `wind`?"),
        (
            "order = 2",
            "scheme = 'local-upwnd'",
            "line 2: unknown value `local-upwnd`: did you mean `local-upwind`?",
        ),
        ("order = 2", "order = 'two'", "line 2"),
        ("order = 2", "version = 2\nnew = 1", "version 2"),
        ("u = 1", "u = 'speed'", "`speed` is none of"),
        ("u = 1", "u = '1 + x/2'", "periodic"),
        ("u = 1", "u = '1/0'", "not a finite number"),
        ("u = 1", "v = 1", "more components"),
        ("-30 * x^2", "ln(x)", "NaN"),
        ("[-1]", "[1]", "must exceed"),
        ("[9]", "[9, 9]", "needs 1 entries"),
        ("[9]", "[0]", "at least 1"),
        ("end-time = 0.5", "", "end-time"),
    ] {
        folder.write("case.toml", SMALL.replace(old, new));
        folder.refuses("--config case.toml", cause);
    }
    folder.write("case.toml", b"order = 2\n[[tracer]]\nname = '\xb5g'\ninitial = 1\n");
    folder.refuses("--config case.toml", "line 3: this is not UTF-8");
}
