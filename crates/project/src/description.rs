//! What a `.cabal` file says: a package, and how each of its components is built under some flags.
//!
//! Fields that do not bear on a build are passed over, as are those that cabal may add one day.

use std::path::{Path, PathBuf};

use hoc_source::{Diagnostic, SourceMap};

use crate::condition::{Flags, taken};
use crate::fields::{self, Item, Word};
use crate::version::{Dependency, Version};
use crate::{Outcome, below, cannot};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Library,
    Executable,
    Test,
    Benchmark,
}

impl Kind {
    /// How the name of a target marks it.
    pub fn prefix(self) -> &'static str {
        ["lib", "exe", "test", "bench"][self as usize]
    }
}

#[derive(Debug)]
pub struct Description {
    pub name: Word,
    pub(crate) version: Version,
    pub(crate) folder: PathBuf,
    pub(crate) data_dir: PathBuf,
    pub(crate) flags: Vec<Flag>,
    pub(crate) components: Vec<Component>,
    commons: Vec<Item>,
}

#[derive(Debug)]
pub struct Flag {
    pub name: String,
    pub default: bool,
    pub is_manual: bool,
}

#[derive(Debug)]
pub struct Component {
    pub kind: Kind,
    /// The main library has that of its package.
    pub name: Word,
    items: Vec<Item>,
}

/// How one component is built. Paths start from the present folder.
#[derive(Clone, Debug, Default)]
pub struct Build {
    pub source_dirs: Vec<PathBuf>,
    pub include_dirs: Vec<PathBuf>,
    /// The edition, and then the extensions.
    pub language: Vec<Word>,
    /// Each as it would follow `#define`.
    pub macros: Vec<String>,
    pub c_sources: Vec<PathBuf>,
    pub cc_options: Vec<String>,
    pub library_dirs: Vec<PathBuf>,
    pub link_options: Vec<String>,
    /// The action that a program starts with, if that is not `main`.
    pub entry: Option<String>,
    pub(crate) main_is: Option<Word>,
    pub(crate) exposed: Vec<Word>,
    /// Each name that it exposes, with the module of a dependency that it stands for.
    pub(crate) reexports: Vec<(String, String)>,
    pub(crate) dependencies: Vec<Dependency>,
    /// Why it cannot be built.
    pub(crate) obstacle: Option<Diagnostic>,
}

impl Description {
    pub fn read(path: &Path, sources: &mut SourceMap) -> Outcome<Description> {
        Description::parse(path, &std::fs::read(path).map_err(|error| cannot("read", path, error))?, sources)
    }

    /// Also reads every component under the default flags, so that its faults show at once.
    pub fn parse(path: &Path, bytes: &[u8], sources: &mut SourceMap) -> Outcome<Description> {
        let items = fields::parse(path, bytes, sources)?;
        let field = |name: &str| items.iter().find(|it| it.body.is_none() && it.name.text == name);
        let required = |name: &str| {
            let missing = || Diagnostic::error(format!("`{}` has no field `{name}`", path.display()));
            field(name).map(|item| &item.value).ok_or_else(missing)
        };
        let (name, version) = (required("name")?, required("version")?);
        if name.text.is_empty() || !name.text.chars().all(|c| c.is_alphanumeric() || c == '-') {
            return Err(name.error("the name of a package is made of letters, digits and hyphens"));
        }
        let folder = below(path.parent().unwrap_or(Path::new("")), "");
        let data_dir = field("data-dir").and_then(|item| item.value.list().pop());
        let mut description = Description {
            name: name.clone(),
            version: Version::parse(&version.text).ok_or_else(|| version.error("expected a version"))?,
            data_dir: below(&folder, data_dir.map(|it| it.text).unwrap_or_default()),
            folder,
            flags: Vec::new(),
            components: Vec::new(),
            commons: Vec::new(),
        };
        if items.iter().all(|item| item.body.is_none()) {
            description.add_unsectioned(&items);
        }
        for item in &items {
            description.add_section(item)?;
        }
        for component in &description.components {
            description.build(component, &description.default_flags())?;
        }
        Ok(description)
    }

    fn add_section(&mut self, section: &Item) -> Outcome<()> {
        let Some(items) = &section.body else { return Ok(()) };
        let name = section.value.list().pop();
        let named = || name.clone().ok_or_else(|| section.name.error("this section needs a name"));
        let (kind, name) = match section.name.text.as_str() {
            "library" => {
                (Kind::Library, name.unwrap_or(Word { span: section.name.span, ..self.name.clone() }))
            }
            "executable" => (Kind::Executable, named()?),
            "test-suite" => (Kind::Test, named()?),
            "benchmark" => (Kind::Benchmark, named()?),
            "common" => {
                self.commons.push(Item { value: named()?, ..section.clone() });
                return Ok(());
            }
            "flag" => {
                let setting = |field: &str, usual| {
                    items.iter().find(|it| it.name.text == field).map_or(Ok(usual), |it| it.value.boolean())
                };
                let (default, is_manual) = (setting("default", true)?, setting("manual", false)?);
                self.flags.push(Flag { name: named()?.text.to_lowercase(), default, is_manual });
                return Ok(());
            }
            _ => return Ok(()),
        };
        if name.text.contains('/') {
            return Err(name.error("the name of a component cannot hold a `/`"));
        }
        if self.components.iter().any(|other| other.kind == kind && other.name.text == name.text) {
            return Err(name.error(format!("there is already such a section for `{}`", name.text)));
        }
        self.components.push(Component { kind, name, items: items.clone() });
        Ok(())
    }

    /// In the oldest form the library's fields come first, and each field `executable` starts a program.
    fn add_unsectioned(&mut self, items: &[Item]) {
        let mut parts = items.chunk_by(|_, next| next.name.text != "executable");
        let first = parts.next().unwrap_or_default();
        if first.iter().any(|item| item.name.text == "exposed-modules") {
            self.components.push(Component {
                kind: Kind::Library,
                name: self.name.clone(),
                items: first.into(),
            });
        }
        for part in parts {
            let shared = first.iter().filter(|item| item.name.text == "build-depends");
            let items = shared.chain(part).cloned().collect();
            self.components.push(Component { kind: Kind::Executable, name: part[0].value.clone(), items });
        }
    }

    pub(crate) fn default_flags(&self) -> Flags {
        self.flags.iter().map(|flag| (flag.name.clone(), flag.default)).collect()
    }

    pub(crate) fn library(&self, name: &str) -> Option<usize> {
        self.components.iter().position(|it| it.kind == Kind::Library && it.name.text == name)
    }

    pub(crate) fn build(&self, component: &Component, flags: &Flags) -> Outcome<Build> {
        let mut build = Build { language: vec![Word::unplaced("Haskell98")], ..Build::default() };
        self.add_fields(&mut build, &component.items, flags, &mut Vec::new())?;
        if build.source_dirs.is_empty() {
            build.source_dirs.push(self.folder.clone());
        }
        build.include_dirs.push(self.folder.clone());
        Ok(build)
    }

    /// A common stanza counts once, however often it is imported.
    fn add_fields(
        &self,
        build: &mut Build,
        items: &[Item],
        flags: &Flags,
        imported: &mut Vec<String>,
    ) -> Outcome<()> {
        for item in taken(items, flags)? {
            if item.body.is_some() {
                let error = item.name.error(format!("expected a `:` after `{}`", item.name.text));
                return Err(error.note("only `if`, `elif` and `else` start a section inside a component"));
            }
            if item.name.text != "import" {
                build.add(&item.name, &item.value, &self.folder)?;
                continue;
            }
            for name in item.value.list() {
                let common = self.commons.iter().find(|common| common.value.text == name.text);
                let common =
                    common.ok_or_else(|| name.error(format!("there is no common stanza `{}`", name.text)))?;
                if !imported.contains(&name.text) {
                    imported.push(name.text);
                    self.add_fields(build, common.body.as_deref().unwrap_or_default(), flags, imported)?;
                }
            }
        }
        Ok(())
    }
}

impl Build {
    fn add(&mut self, field: &Word, value: &Word, folder: &Path) -> Outcome<()> {
        let paths = || value.list().into_iter().map(|word| below(folder, word.text));
        let options = || value.options().into_iter().map(|word| word.text);
        match field.text.as_str() {
            "hs-source-dirs" | "hs-source-dir" => self.source_dirs.extend(paths()),
            "include-dirs" => self.include_dirs.extend(paths()),
            "c-sources" => self.c_sources.extend(paths()),
            "cc-options" => self.cc_options.extend(options()),
            "ld-options" => self.link_options.extend(options()),
            "extra-lib-dirs" => self.library_dirs.extend(paths()),
            "extra-libraries" => {
                self.link_options.extend(value.list().iter().map(|it| format!("-l{}", it.text)))
            }
            "default-language" => self.language[0] = value.clone(),
            "default-extensions" | "extensions" => self.language.extend(value.list()),
            "cpp-options" | "ghc-options" => self.add_options(value.options(), folder),
            "main-is" => self.main_is = value.list().pop(),
            "exposed-modules" => self.exposed.extend(value.list()),
            "reexported-modules" => {
                for clause in value.clauses() {
                    let words =
                        Vec::from_iter(clause.text.rsplit(':').next().unwrap_or("").split_whitespace());
                    match words[..] {
                        [name] => self.reexports.push((name.into(), name.into())),
                        [original, "as", name] => self.reexports.push((name.into(), original.into())),
                        _ => return Err(clause.error("expected `Module` or `Module as Name`")),
                    }
                }
            }
            "build-depends" => {
                for clause in value.clauses() {
                    self.dependencies.push(Dependency::parse(&clause)?);
                }
            }
            "buildable" if !value.boolean()? => {
                self.obstacle = Some(value.error("this component is not buildable"))
            }
            "type" if !value.text.starts_with("exitcode-stdio") => {
                self.obstacle =
                    Some(value.error("only suites of the type `exitcode-stdio-1.0` can be built"));
            }
            "mixins" | "signatures" | "cxx-sources" | "cmm-sources" if !value.text.is_empty() => {
                self.obstacle = Some(field.error(format!("`{}` is not supported", field.text)));
            }
            _ => {}
        }
        Ok(())
    }

    /// Takes the options that change what the source means. The rest tune GHC.
    fn add_options(&mut self, options: Vec<Word>, folder: &Path) {
        let mut options = options.into_iter();
        while let Some(option) = options.next() {
            let text = option.text.strip_prefix("-optP").unwrap_or(&option.text);
            if let Some(definition) = text.strip_prefix("-D") {
                let (name, body) = definition.split_once('=').unwrap_or((definition, "1"));
                self.macros.push(format!("{name} {body}"));
            } else if let Some(name) = text.strip_prefix("-U") {
                self.macros.retain(|definition| definition.split([' ', '(']).next() != Some(name));
            } else if let Some(path) = text.strip_prefix("-I") {
                self.include_dirs.push(below(folder, path));
            } else if let Some(extension) = text.strip_prefix("-X").or((text == "-cpp").then_some("CPP")) {
                self.language.push(Word { text: extension.into(), span: option.span });
            } else if text == "-main-is" {
                let last = options.next().and_then(|name| name.text.rsplit('.').next().map(String::from));
                self.entry = last.filter(|name| !name.starts_with(char::is_uppercase));
            }
        }
    }
}
