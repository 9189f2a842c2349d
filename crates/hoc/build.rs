//! Builds the runtime that `link.rs` embeds.
//!
//! It needs a profile of its own, so a second `cargo` builds it.

use std::env;
use std::path::PathBuf;
use std::process::Command;

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("cargo sets {name} for build scripts"))
}

fn main() {
    let workspace = PathBuf::from(variable("CARGO_MANIFEST_DIR")).join("../..");
    for part in ["abi", "host", "native"] {
        println!("cargo::rerun-if-changed={}", workspace.join("runtime").join(part).display());
    }
    // `OUT_DIR` differs between `build`, `test` and `clippy`. One level above it, they share the work.
    let directory = PathBuf::from(variable("OUT_DIR")).join("../../hoc-runtime-archive");
    let target = variable("TARGET");
    let status = Command::new(variable("CARGO"))
        .args(["rustc", "--package", "hoc-runtime", "--crate-type", "staticlib", "--profile", "runtime"])
        .args(["--locked", "--target", &target, "--target-dir"])
        .arg(&directory)
        .current_dir(&workspace)
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .env_remove("RUSTFLAGS")
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .status()
        .expect("cargo can be run");
    assert!(status.success(), "the runtime did not build");
    let archive = directory.join(target).join("runtime/libhoc_runtime.a");
    // Every link reads the runtime. As one object of few sections, it takes a fraction of the time.
    println!("cargo::rerun-if-changed=runtime.ld");
    let object = PathBuf::from(variable("OUT_DIR")).join("runtime.o");
    let merge = Command::new("ld")
        .args(["--relocatable", "--strip-debug", "--script=runtime.ld", "--undefined=hoc_rt_start", "-o"])
        .args([&object, &archive])
        .status();
    let runtime = if merge.is_ok_and(|status| status.success()) { object } else { archive };
    println!("cargo::rustc-env=HOC_RUNTIME={}", runtime.display());
}
