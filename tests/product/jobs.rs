//! Whole runs through the library, beside the command's.

use std::ops::ControlFlow::{Break, Continue};

use adertrans_gpu::{Description, Error, Event, Job, Request};

use crate::support::*;

fn job(request: Request) -> Job {
    Job::new(Description::new(request).unwrap()).unwrap()
}

fn from_file(folder: &Folder) -> Request {
    folder.write(
        "case.toml",
        "case = 'divergent'\norder = 3\nelements = 3\nbackend = 'cpu'\nend-time = 0.9\noutput-every = 0.3",
    );
    Request::new().with("config", folder.path("case.toml")).unwrap()
}

#[test]
fn a_job_reports_and_writes_what_the_command_does() {
    let (folder, mut progress) = (Folder::new(), Vec::new());
    let request = from_file(&folder).with("initial", "cosine-bells,constant").unwrap();
    let report = job(request.with("output", folder.path("library.nc")).unwrap()).run(|event| {
        if let Event::Progress(done) = event {
            progress.push(done);
        }
        Continue(())
    });
    let printed =
        folder.json("--config case.toml --initial cosine-bells,constant --output command.nc");
    assert!(folder.read("library.nc") == folder.read("command.nc"));
    let report = serde_json::to_value(report.unwrap()).unwrap();
    for (key, value) in printed.as_object().unwrap() {
        assert!(
            key.contains("second") || key == "format_version" || report[key] == *value,
            "{key}"
        );
    }
    assert!(progress.is_sorted() && (progress[0], progress[progress.len() - 1]) == (0.0, 1.0));
}

/// Three tenths summed are not 0.3, but the frame is still written once.
#[test]
fn frames_come_when_due_whatever_the_hosts_steps() {
    let folder = Folder::new();
    let mut job = job(from_file(&folder).with("output", folder.path("q.nc")).unwrap());
    for tenths in 1..=11 {
        job.advance_to(0.1 * f64::from(tenths), |_| Continue(())).unwrap();
    }
    assert_eq!(folder.read("q.nc")[4..8], 4u32.to_be_bytes());
}

#[test]
fn an_observer_interrupts_and_either_front_goes_on() {
    let folder = Folder::new();
    let mut job = job(from_file(&folder).with("checkpoint", folder.path("state.ckpt")).unwrap());
    assert!(
        matches!(job.run(|_| Break(())), Err(Error::Run(message)) if message.contains("--restart"))
    );
    assert_eq!(job.simulation().steps(), 1);
    let unbroken = folder.state_after("--config case.toml");
    assert!(folder.state_after("--restart state.ckpt") == unbroken);
    job.run(|_| Continue(())).unwrap();
    assert!(folder.state("state.ckpt") == unbroken);
}

#[test]
fn a_tracer_that_was_set_has_no_error_and_no_drift_after_a_restart() {
    let folder = Folder::new();
    let mut job = job(from_file(&folder));
    let doubled: Vec<_> = job.simulation().tracers().unwrap()[0].iter().map(|q| 2.0 * q).collect();
    job.simulation()
        .set_tracers(&[doubled])
        .and_then(|()| job.save(folder.path("set.ckpt")))
        .unwrap();
    let [set, plain] = ["--restart set.ckpt", "--config case.toml"]
        .map(|flags| folder.json(&format!("{flags} --end-time 5")));
    assert!(set["tracers"][0]["l2"].is_null() && first(&set, "mass_drift").abs() < 1e-12);
    assert_near(first(&set, "max"), 2.0 * first(&plain, "max"), 1e-9);
}

#[test]
fn a_request_names_its_mistakes() {
    let describe = |key, value: serde_json::Value| {
        Request::new()
            .with("case", "solid-body")
            .and_then(|r| r.with(key, value))
            .and_then(Description::new)
    };
    for (key, value, cause) in [
        ("end_tme", 1.into(), "did you mean `end-time`"),
        ("order", 2.5.into(), "--order: expected a whole number"),
        ("cfl", f64::NAN.into(), "--cfl: expected a number"),
        ("scheme", "rk4".into(), "unknown value `rk4`"),
        ("end-time", "3d".into(), "no unit"),
        ("record", 0.into(), "need --winds"),
    ] {
        let refusal = describe(key, value).unwrap_err();
        assert!(matches!(&refusal, Error::Input(message) if message.contains(cause)), "{refusal}");
    }
    assert_eq!(describe("order", 3.into()).unwrap().settings().order, 3);
    Folder::new().refuses("--case hosted --initial constant", "from a program");
}

fn halve_tracers(job: &mut Job) {
    let mut tracers = job.simulation().tracers().unwrap();
    tracers.iter_mut().flatten().for_each(|value| *value *= 0.5);
    job.simulation().set_tracers(&tracers).unwrap();
}

#[test]
fn a_checkpoint_that_ends_a_call_holds_what_is_set_next() {
    let folder = Folder::new();
    let path = folder.path("state.ckpt");
    let request = from_file(&folder).with("checkpoint", &path).unwrap();
    let mut unbroken = job(request.with("checkpoint-every", 0.3).unwrap());
    for time in [0.3, 0.6, 0.9] {
        unbroken.advance_to(time, |_| Continue(())).unwrap();
        halve_tracers(&mut unbroken);
        let mut restarted = job(Request::new().with("restart", &path).unwrap());
        assert_eq!(restarted.simulation().time(), time);
        assert!(restarted.simulation().tracers() == unbroken.simulation().tracers());
    }
}

#[test]
fn either_restore_puts_the_outputs_back() {
    let folder = Folder::new();
    let path = folder.path("state.ckpt");
    let writing = |name| job(from_file(&folder).with("output", folder.path(name)).unwrap());
    writing("unbroken.nc").run(|_| Continue(())).unwrap();
    for through_job in [true, false] {
        let mut job = writing("restored.nc");
        job.advance_to(0.3, |_| Continue(())).and_then(|()| job.save(&path)).unwrap();
        job.advance_to(0.7, |_| Continue(())).unwrap();
        if through_job { job.restore(&path) } else { job.simulation().restore(&path) }.unwrap();
        job.run(|_| Continue(())).unwrap();
        let [unbroken, restored] = ["unbroken.nc", "restored.nc"].map(|name| folder.read(name));
        let frames = 4 * 8 * (1 + 90 * 180);
        assert_eq!(restored[4..8], 4u32.to_be_bytes());
        assert!(restored[restored.len() - frames..] == unbroken[unbroken.len() - frames..]);
    }
}

/// An interrupt finds the plumes at different times, and a report brings them together: at times on a frame.
#[test]
fn reading_an_interrupted_run_of_plumes_loses_no_frame() {
    let folder = Folder::new();
    crate::sources::write_winds(&folder);
    folder.write(
        "two.toml",
        "winds = ['w.nc']\nlevel = 500\nfollow = true\nrelease = ['177,42,1', '178,44,1']\nbackend = 'cpu'\n\
         end-time = 900\noutput-every = 300\noutput = ['q.nc']\ncheckpoint = 'state.ckpt'",
    );
    let request = || Request::new().with("config", folder.path("two.toml")).unwrap();
    let frames = || u32::from_be_bytes(folder.read("q.nc")[4..8].try_into().unwrap());
    for restores in [false, true] {
        let mut job = job(request());
        while job.run(|_| Break(())).is_err() {
            if restores {
                job.simulation().restore(folder.path("state.ckpt")).unwrap();
            }
            job.report().unwrap();
        }
        assert_eq!(frames(), 4);
        assert_eq!(folder.json("--restart state.ckpt")["end_time"], 900.0);
    }
}
