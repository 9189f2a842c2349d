//! The standard library: the one built into the compiler, or the folder that `HOC_LIBRARY` names, so
//! that a change to it can be tried without building the compiler again. The folder holds modules, or a
//! folder of modules for each package.

use std::fs;
use std::path::Path;

use hoc_resolve::Library;

use crate::failure::{Failure, Outcome};
use crate::output::has_extension;

pub(crate) fn with_library<T>(work: impl FnOnce(Library) -> T) -> Outcome<T> {
    let Some(folder) = std::env::var_os("HOC_LIBRARY").filter(|it| !it.is_empty()) else {
        return Ok(work(hoc_library::MODULES));
    };
    let mut modules = Vec::new();
    read_modules(Path::new(&folder), "", &mut modules)?;
    modules.sort();
    Ok(work(&modules.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect::<Vec<_>>()))
}

fn read_modules(folder: &Path, prefix: &str, modules: &mut Vec<(String, String)>) -> Outcome {
    for entry in fs::read_dir(folder).map_err(|error| Failure::file("read", folder, &error))?.flatten() {
        let path = entry.path();
        let name = format!("{prefix}{}", path.file_stem().unwrap_or_default().display());
        // No module's name starts with a small letter, so such a folder is a package.
        let is_package = prefix.is_empty() && name.starts_with(char::is_lowercase);
        if path.is_dir() && is_package {
            read_modules(&path, "", modules)?;
        } else if path.is_dir() {
            read_modules(&path, &format!("{name}."), modules)?;
        } else if has_extension(&path, &["hl"]) {
            modules.push((
                name,
                fs::read_to_string(&path).map_err(|error| Failure::file("read", &path, &error))?,
            ));
        }
    }
    Ok(())
}
