//! Every test that needs the `hoc` binary. `cargo test --test suite -- core/queens` runs those whose
//! names contain that text, and `UPDATE_EXPECT=1` rewrites the expected messages.

mod case;
mod command_line;
mod damage;
mod explain;
mod foreign;
mod limits;
mod manual;
mod plugins;
mod primitives;
mod process;
mod programs;
mod projects;
mod random;
mod released_plugin;
mod runtime;

#[path = "../../examples/call_counts.rs"]
mod call_counts;

use libtest_mimic::{Arguments, Trial};

/// A test that fails by panicking.
fn trial(name: String, test: impl FnOnce() + Send + 'static) -> Trial {
    Trial::test(name, move || {
        test();
        Ok(())
    })
}

/// Defines `trials`, which lists these functions of the module.
macro_rules! tests {
    ($($test:ident),* $(,)?) => {
        pub fn trials() -> Vec<libtest_mimic::Trial> {
            let module = module_path!().trim_start_matches("suite::");
            vec![$(crate::trial(format!("{module}::{}", stringify!($test)), $test)),*]
        }
    };
}
use tests;

fn main() -> std::process::ExitCode {
    if std::env::var_os(plugins::BE_THE_PLUGIN).is_some() {
        return call_counts::main();
    }
    let groups = [
        random::trials(),
        damage::trials(),
        explain::trials(),
        foreign::trials(),
        manual::trials(),
        plugins::trials(),
        released_plugin::trials(),
        limits::trials(),
        command_line::trials(),
        primitives::trials(),
        projects::trials(),
        runtime::trials(),
        programs::trials(),
    ];
    libtest_mimic::run(&Arguments::from_args(), groups.into_iter().flatten().collect()).exit_code()
}
