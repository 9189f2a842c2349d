//! Lists the files under `modules/`.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=modules");
    let mut names = Vec::new();
    collect(Path::new("modules"), "", &mut names)?;
    names.sort();
    let entry = |name: &String| {
        let path = format!("/modules/{}.hl", name.replace('.', "/"));
        format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),\n")
    };
    let folder = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets it"));
    fs::write(folder.join("modules.rs"), format!("[\n{}]\n", names.iter().map(entry).collect::<String>()))
}

fn collect(folder: &Path, prefix: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = format!("{prefix}{}", path.file_stem().unwrap_or_default().to_string_lossy());
        if path.is_dir() {
            collect(&path, &format!("{name}."), names)?;
        } else if path.extension().is_some_and(|extension| extension == "hl") {
            names.push(name);
        }
    }
    Ok(())
}
