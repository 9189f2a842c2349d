//! What cabal would make before a build: version macros, `Paths_` modules, lexers and parsers.

use std::hash::BuildHasher;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use hoc_source::Diagnostic;

use crate::description::Description;
use crate::version::Version;
use crate::{Environment, Outcome, cannot};

/// Each ending of a file, with the program that makes a module of it.
pub const TOOLS: [(&str, &str); 3] = [("x", "alex"), ("y", "happy"), ("ly", "happy")];

/// A package's name as part of an identifier.
pub fn identifier(package: &str) -> String {
    package.replace('-', "_")
}

/// A package that is missing counts as new enough: the build stops only if a module of it is imported.
pub fn version_macros(package: &str, version: Option<&Version>) -> Vec<String> {
    let name = identifier(package);
    let Some(version) = version else { return vec![format!("MIN_VERSION_{name}(a,b,c) 1")] };
    let [x, y, z] = [0, 1, 2].map(|position| version.0.get(position).copied().unwrap_or(0));
    vec![
        format!("VERSION_{name} \"{version}\""),
        format!("MIN_VERSION_{name}(a,b,c) ((a)<{x} || (a)=={x} && ((b)<{y} || (b)=={y} && (c)<={z}))"),
    ]
}

/// The data files stay where they are, unless a variable such as `alex_datadir` says otherwise.
pub fn paths_module(description: &Description) -> String {
    let name = identifier(&description.name.text);
    let literal = |path: &Path| {
        let path = std::path::absolute(Path::new(".").join(path)).unwrap_or_default();
        let escape = |c: char| match c {
            ' '..='~' if c != '"' && c != '\\' => c.to_string(),
            _ => format!("\\{}\\&", u32::from(c)),
        };
        format!(
            "\"{}\"",
            path.to_string_lossy().trim_end_matches('/').chars().map(escape).collect::<String>()
        )
    };
    let mut text = format!(
        "module Paths_{name} where\n\n\
         import Data.Version (Version, makeVersion)\n\
         import System.Environment (lookupEnv)\n\n\
         version :: Version\n\
         version = makeVersion {:?}\n\n\
         getDataFileName :: FilePath -> IO FilePath\n\
         getDataFileName file = fmap (++ '/' : file) getDataDir\n",
        description.version.0
    );
    for kind in ["Data", "Bin", "Lib", "DynLib", "Libexec", "Sysconf"] {
        let folder = literal(if kind == "Data" { &description.data_dir } else { &description.folder });
        let variable = format!("{name}_{}dir", kind.to_lowercase());
        text += &format!("\nget{kind}Dir :: IO FilePath\n");
        text += &format!("get{kind}Dir = fmap (maybe {folder} id) (lookupEnv \"{variable}\")\n");
    }
    text
}

/// The module that a tool makes of a grammar. It is kept in the cache until the grammar changes.
pub fn through_tool(tool: &str, grammar: &Path, environment: &Environment) -> Outcome<PathBuf> {
    let bytes = std::fs::read(grammar).map_err(|error| cannot("read", grammar, error))?;
    let stem = grammar.file_stem().unwrap_or_default().display();
    let cache = environment.cache(tool)?;
    let module = cache.join(format!("{stem}-{:016x}.hs", rustc_hash::FxBuildHasher.hash_one(&bytes)));
    if module.is_file() {
        return Ok(module);
    }
    let draft = tempfile::tempdir_in(&cache).map_err(|error| cannot("write to", &cache, error))?;
    let output = draft.path().join("Module.hs");
    let mut command = Command::new(tool);
    match command.arg("-o").arg(&output).arg(Path::new(".").join(grammar)).stdin(Stdio::null()).output() {
        Ok(ran) if ran.status.success() => {
            std::fs::rename(&output, &module).map_err(|error| cannot("write", &module, error))?;
            Ok(module)
        }
        Ok(ran) => Err(Diagnostic::error(format!("`{tool}` refuses `{}`", grammar.display()))
            .note(String::from_utf8_lossy(&[ran.stderr, ran.stdout].concat()).trim())),
        Err(error) if error.kind() == ErrorKind::NotFound => {
            Err(Diagnostic::error(format!("`{}` needs `{tool}`, which is not installed", grammar.display()))
                .help(format!("install it, as with `cabal install {tool}`, and put it on the PATH")))
        }
        Err(error) => Err(cannot("run", Path::new(tool), error)),
    }
}
