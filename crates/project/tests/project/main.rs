//! Projects, each written into a temporary folder.

mod damage;
mod dependencies;
mod files;
mod tarballs;

use std::path::PathBuf;

use hoc_project::{BuiltIn, Environment, Found, Plan, Project, Source};
use hoc_source::{Diagnostic, SourceMap};

struct Machine {
    folder: tempfile::TempDir,
    sources: SourceMap,
}

impl Machine {
    /// The project is in `app`, and other packages are in `store`.
    fn with(files: &[(&str, &str)]) -> Machine {
        let machine = Machine { folder: tempfile::tempdir().unwrap(), sources: SourceMap::default() };
        for (name, text) in files {
            machine.write(name, text.as_bytes());
        }
        machine
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    /// Adds a release to the store, whose library has one module.
    fn release(&self, name: &str, version: &str, module: &str, more: &str) {
        let text = format!("name: {name}\nversion: {version}\nlibrary\n exposed-modules: {module}\n {more}");
        self.write(&format!("store/{name}-{version}/{name}.cabal"), text.as_bytes());
        self.write(&format!("store/{name}-{version}/{module}.hs"), b"");
    }

    fn environment(&self) -> Environment {
        Environment {
            built_in: vec![
                BuiltIn { name: "base", version: "4.15.1.0", modules: &["Prelude"] },
                BuiltIn { name: "containers", version: "0.6.4.1", modules: &["Data.Map"] },
            ],
            package_dirs: vec![self.path("store")],
            users_dir: Some(self.path("mine")),
            download_dirs: vec![self.path("cabal/packages")],
            cache: Some(self.path("cache")),
            home: None,
        }
    }

    /// Without the name of the temporary folder.
    fn shown(&self, text: &str) -> String {
        text.replace(&format!("{}/", self.folder.path().display()), "")
    }

    fn message(&self, error: Diagnostic) -> String {
        self.shown(&error.render(&self.sources, false))
    }

    fn plan(&mut self, name: Option<&str>) -> Result<Plan, String> {
        let (environment, folder) = (self.environment(), self.path("app"));
        let plan = Project::around(&folder, &environment, &mut self.sources).and_then(|project| {
            let project = project.unwrap();
            Plan::new(&project, project.program(&project.targets(name))?, &environment, &mut self.sources)
        });
        plan.map_err(|error| self.message(error))
    }

    /// The file that a chain of imports leads to, or the error on the way.
    fn follow(&mut self, mut plan: Plan, imports: &[&str]) -> String {
        let (mut unit, mut last) = (0, String::new());
        for module in imports {
            last = match plan.find(unit, module, &mut self.sources) {
                Ok(Found::Source(owner, _, Source::File(path) | Source::Generated(path, _))) => {
                    unit = owner;
                    self.shown(&path.display().to_string())
                }
                Ok(Found::BuiltIn(_)) => "built in".into(),
                Ok(Found::Unknown) => "unknown".into(),
                Err(error) => return self.message(error),
            };
        }
        last
    }

    fn import(&mut self, imports: &[&str]) -> String {
        self.plan(None).map_or_else(|message| message, |plan| self.follow(plan, imports))
    }
}

/// A machine whose project is one executable with these fields.
fn program(fields: &str) -> Machine {
    let text = format!("name: app\nversion: 1\nexecutable app\n main-is: Main.hs\n {fields}");
    Machine::with(&[("app/app.cabal", &text), ("app/Main.hs", "")])
}

#[track_caller]
fn assert_has(found: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| found.contains(part)), "expected {parts:?} in:\n{found}");
}
