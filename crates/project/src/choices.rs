//! Versions and flags that the user, or cabal on their behalf, has chosen.

use std::path::Path;

use hoc_source::{Diagnostic, SourceMap};
use rustc_hash::FxHashMap;
use serde_json::Value;

use crate::Outcome;
use crate::condition::{Flags, taken};
use crate::fields::{self, Item, Word};
use crate::version::{Dependency, Range, Version};

/// By package. Of two settings of a flag, the later counts.
#[derive(Clone, Debug, Default)]
pub struct Choices {
    pub flags: FxHashMap<String, Flags>,
    pub constraints: Vec<Dependency>,
    /// The versions in cabal's last plan. They count where no constraint has ruled them out since.
    pub planned: FxHashMap<String, Version>,
}

/// Reads settings such as `+fast -debug`.
pub fn flag_settings(text: &str) -> Flags {
    let words = text.split([' ', '\t', '\n', ',', '"']).filter(|word| !word.is_empty());
    words.map(|word| (word.trim_start_matches(['+', '-']).to_lowercase(), !word.starts_with('-'))).collect()
}

impl Choices {
    /// `own` are the packages of the project, which a field `flags` outside any section is about.
    pub fn read(
        root: &Path,
        project_file: &[Item],
        own: &[&str],
        sources: &mut SourceMap,
    ) -> Outcome<Choices> {
        let mut choices = Choices::default();
        choices.add_plan(&root.join("dist-newstyle/cache/plan.json"), own)?;
        choices.add(project_file, own)?;
        for name in ["cabal.project.freeze", "cabal.config", "cabal.project.local"] {
            if root.join(name).is_file() {
                choices.add(&fields::read(&root.join(name), sources)?, own)?;
            }
        }
        Ok(choices)
    }

    pub fn set_flags(&mut self, package: &str, flags: Flags) {
        self.flags.entry(package.into()).or_default().extend(flags);
    }

    /// The flags of the project's own packages are left out: they are those of whatever cabal was last asked for.
    fn add_plan(&mut self, path: &Path, own: &[&str]) -> Outcome<()> {
        let Ok(bytes) = std::fs::read(path) else { return Ok(()) };
        let plan: Value = serde_json::from_slice(&bytes).map_err(|error| {
            Diagnostic::error(format!("`{}` is damaged: {error}", path.display()))
                .help("remove it, or write it again with `cabal build --dry-run`")
        })?;
        for unit in plan["install-plan"].as_array().into_iter().flatten() {
            let (Some(name), Some(version)) = (unit["pkg-name"].as_str(), unit["pkg-version"].as_str())
            else {
                continue;
            };
            if own.contains(&name) {
                continue;
            }
            if let Some(version) = Version::parse(version) {
                self.planned.insert(name.into(), version);
            }
            let flags = unit["flags"].as_object().into_iter().flatten();
            self.set_flags(name, flags.map(|(flag, value)| (flag.to_lowercase(), *value == true)).collect());
        }
        Ok(())
    }

    fn add(&mut self, items: &[Item], packages: &[&str]) -> Outcome<()> {
        for item in taken(items, &Flags::new())? {
            match (item.name.text.as_str(), &item.body) {
                ("package", Some(body)) => self.add(body, &[&item.value.text])?,
                ("flags", None) => {
                    for package in packages {
                        self.set_flags(package, flag_settings(&item.value.text));
                    }
                }
                ("constraints", None) => {
                    item.value.clauses().iter().try_for_each(|it| self.add_constraint(it))?
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn add_constraint(&mut self, clause: &Word) -> Outcome<()> {
        let text = clause.text.strip_prefix("any.").unwrap_or(&clause.text);
        let (package, rest) =
            text.split_at(text.find(|c: char| c.is_whitespace() || "<>=^".contains(c)).unwrap_or(0));
        match rest.trim_start() {
            // It is about a setup script or a tool.
            _ if package.contains(['.', ':']) => {}
            "installed" | "source" | "test" | "bench" | "-any" => {}
            bounds if bounds.starts_with(['<', '>', '=', '^', '(']) => {
                self.constraints.push(Dependency::parse(&clause.part(text))?);
            }
            flags => self.set_flags(package, flag_settings(flags)),
        }
        Ok(())
    }

    pub fn range(&self, package: &str) -> Range {
        let about = self.constraints.iter().filter(|constraint| constraint.package == package);
        Range::All(about.map(|constraint| constraint.range.clone()).collect())
    }
}
