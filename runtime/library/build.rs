//! Lists the packages, which are the folders that have a `VERSION`, and the modules of each.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=.");
    let mut folders: Vec<_> = fs::read_dir(".")?.flatten().map(|entry| entry.file_name()).collect();
    folders.sort();
    let mut packages = String::new();
    let mut modules = Vec::new();
    for folder in folders.iter().map(Path::new) {
        let Ok(version) = fs::read_to_string(folder.join("VERSION")) else { continue };
        let version = version.trim();
        let mut names = Vec::new();
        collect(folder, "", &mut names)?;
        names.sort();
        let _ =
            writeln!(packages, "Package {{ name: {folder:?}, version: {version:?}, modules: &{names:?} }},");
        for name in names {
            let path = format!("/{}/{}.hl", folder.display(), name.replace('.', "/"));
            modules.push((name, path));
        }
    }
    modules.sort();
    let entry = |(name, path): &(String, String)| {
        format!("({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {path:?}))),\n")
    };
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets it"));
    fs::write(out.join("packages.rs"), format!("[\n{packages}]\n"))?;
    fs::write(out.join("modules.rs"), format!("[\n{}]\n", modules.iter().map(entry).collect::<String>()))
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
