//! The `adertrans-gpu` command.

fn main() -> std::process::ExitCode {
    adertrans_gpu::cli::main()
}
