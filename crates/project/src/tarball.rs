//! Released packages, as `.tar.gz` files that hold one folder.

use std::fs::{self, File};
use std::hash::BuildHasher;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use flate2::read::GzDecoder;
use tar::Archive;

use crate::{Environment, Outcome, cannot};

/// Far more than any package holds.
const MAX_BYTES: u64 = 1 << 30;

pub fn is_tarball(path: &Path) -> bool {
    path.to_str().is_some_and(|name| name.ends_with(".tar.gz") || name.ends_with(".tgz")) && path.is_file()
}

fn archive(compressed: impl Read) -> Archive<impl Read> {
    Archive::new(GzDecoder::new(compressed).take(MAX_BYTES))
}

/// The text of the package's `.cabal` file.
pub fn description(path: &Path) -> Option<Vec<u8>> {
    let mut archive = archive(File::open(path).ok()?);
    for entry in archive.entries().ok()? {
        let mut entry = entry.ok()?;
        let inner = inner_path(&entry.path().ok()?).ok()?;
        if inner.components().count() == 1 && inner.extension().is_some_and(|it| it == "cabal") {
            let mut bytes = Vec::new();
            return entry.read_to_end(&mut bytes).ok().map(|_| bytes);
        }
    }
    None
}

/// The path of an entry within the one folder.
fn inner_path(path: &Path) -> io::Result<PathBuf> {
    let mut parts = Vec::new();
    for part in path.components() {
        match part {
            Component::Normal(name) => parts.push(name),
            Component::CurDir => {}
            _ => {
                return Err(io::Error::other(format!(
                    "its entry `{}` leads out of its folder",
                    path.display()
                )));
            }
        }
    }
    Ok(parts.into_iter().skip(1).collect())
}

/// The package's folder in the cache. It appears whole or not at all, so builds may run side by side.
pub fn unpacked(path: &Path, environment: &Environment) -> Outcome<PathBuf> {
    let bytes = fs::read(path).map_err(|error| cannot("read", path, error))?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let hash = rustc_hash::FxBuildHasher.hash_one(&bytes);
    let cache = environment.cache("packages")?;
    let folder = cache.join(format!("{}-{hash:016x}", name.trim_end_matches(".tar.gz")));
    if !folder.is_dir() {
        let draft = tempfile::tempdir_in(&cache).map_err(|error| cannot("write to", &cache, error))?;
        unpack(&bytes, draft.path()).map_err(|error| cannot("unpack", path, error))?;
        if let Err(error) = fs::rename(draft.path(), &folder)
            && !folder.is_dir()
        {
            return Err(cannot("make", &folder, error));
        }
    }
    Ok(folder)
}

/// Writes only plain files. With no link among them, none can lie outside `folder`.
fn unpack(bytes: &[u8], folder: &Path) -> io::Result<()> {
    for entry in archive(bytes).entries()? {
        let mut entry = entry?;
        let inner = inner_path(&entry.path()?)?;
        if entry.header().entry_type().is_file() && inner.file_name().is_some() {
            let path = folder.join(inner);
            fs::create_dir_all(path.parent().unwrap_or(folder))?;
            if io::copy(&mut entry, &mut File::create(path)?)? != entry.size() {
                return Err(io::Error::other("it is cut short"));
            }
        }
    }
    Ok(())
}
