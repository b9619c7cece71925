//! Running the binary in a folder of its own.

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_adertrans-gpu");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Copies a file of the project here, under its own name.
    pub fn bring(&self, path: &str) {
        let source = PathBuf::from(ROOT).join(path);
        std::fs::copy(&source, self.0.path().join(source.file_name().unwrap())).unwrap();
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = self.program(BINARY);
        command.args(arguments.split_whitespace());
        command
    }

    pub fn json(&self, arguments: &str) -> Value {
        parsed(self.command(arguments).arg("--json"))
    }

    pub fn text(&self, arguments: &str) -> String {
        String::from_utf8(succeeds(&mut self.command(arguments))).unwrap()
    }

    pub fn refuses(&self, arguments: &str, cause: &str) {
        fails(&mut self.command(arguments), 2, cause);
    }

    /// The bytes of the fields in a checkpoint, read by its documented layout.
    pub fn state(&self, name: &str) -> Vec<u8> {
        let bytes = self.read(name);
        let header = u64::from_le_bytes(bytes[12..20].try_into().unwrap()) as usize;
        bytes[20 + header..bytes.len() - 4].to_vec()
    }

    /// The state at the end of a run.
    pub fn state_after(&self, arguments: &str) -> Vec<u8> {
        self.json(&format!("{arguments} --checkpoint end.ckpt"));
        self.state("end.ckpt")
    }
}

pub fn run(arguments: &str) -> Value {
    Folder::new().json(arguments)
}

fn succeeds(command: &mut Command) -> Vec<u8> {
    let Output { status, stdout, stderr } = command.output().unwrap();
    assert!(status.success(), "{command:?}: {}", String::from_utf8_lossy(&stderr));
    stdout
}

/// Standard output must be one JSON object, and nothing else.
pub fn parsed(command: &mut Command) -> Value {
    serde_json::from_slice(&succeeds(command)).unwrap()
}

/// Returns the message.
pub fn fails(command: &mut Command, code: i32, cause: &str) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    let message = String::from_utf8_lossy(&stderr);
    assert_eq!(status.code(), Some(code), "{command:?}: {message}");
    assert!(message.contains(cause) && !message.contains("panicked"), "{command:?}: {message}");
    assert!(stdout.is_empty(), "{command:?} printed a result");
    message.into()
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// A number of the first tracer.
pub fn first(report: &Value, key: &str) -> f64 {
    number(&report["tracers"][0][key])
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, share: f64) {
    assert!(
        (found - expected).abs() <= share * expected.abs(),
        "{found:e} is not within {share} of {expected:e}"
    );
}
