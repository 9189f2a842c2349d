//! Finds and parses the modules of a program.

use std::path::Path;

use hoc_project::{Found, Plan, Source, UnitId};
use hoc_source::{Diagnostic, SourceMap, Span, Symbol};
use hoc_syntax::ast::{self, ModuleName};
use hoc_syntax::{Bump, Extension, Extensions, Input};
use rustc_hash::FxHashMap;

use crate::Library;
use crate::missing::missing_module;

const PRELUDE: &str = "Prelude";

/// The module that holds what the syntax of each extension stands for.
const SUPPORT: &[(Extension, &str)] = &[
    (Extension::MagicHash, "GHC.Prim"),
    (Extension::MonadComprehensions, "Hoc.Sugar"),
    (Extension::OverloadedLabels, "GHC.OverloadedLabels"),
    (Extension::OverloadedLists, "Hoc.IsList"),
    (Extension::OverloadedRecordDot, "GHC.Records"),
    (Extension::OverloadedStrings, "Data.String"),
    (Extension::ParallelListComp, "Hoc.Sugar"),
    (Extension::RecursiveDo, "Hoc.Sugar"),
    (Extension::TemplateHaskellQuotes, "Hoc.Sugar"),
];

/// Whether a library module is for the library's own use. Those do not import the `Prelude` unasked.
pub fn is_internal(module: &str) -> bool {
    module.starts_with("Hoc.")
}

pub struct Loaded<'a> {
    pub name: Symbol,
    pub is_library: bool,
    pub is_dependency: bool,
    pub is_boot: bool,
    pub syntax: ast::Module<'a>,
    /// Each import, written or implied, with the position of its module among those loaded.
    pub imports: Vec<(ast::Import<'a>, usize)>,
}

#[derive(Clone, Copy)]
enum State {
    Loading,
    Loaded(usize),
    Failed,
}

pub struct Loader<'l, 'a> {
    library: Library<'l>,
    arena: &'a Bump,
    sources: &'l mut SourceMap,
    plan: &'l mut Plan,
    /// By name and by unit, which the library's have none of. Each unit may have a module of the same name.
    states: FxHashMap<(Symbol, Option<UnitId>), State>,
    /// The boot files that have been imported, with their units and positions.
    boots: Vec<(ModuleName, UnitId, Option<usize>)>,
    /// The modules being loaded, each imported by the one before.
    chain: Vec<Symbol>,
    modules: Vec<Loaded<'a>>,
    errors: Vec<Diagnostic>,
}

impl<'l, 'a> Loader<'l, 'a> {
    pub fn new(
        library: Library<'l>,
        plan: &'l mut Plan,
        arena: &'a Bump,
        sources: &'l mut SourceMap,
    ) -> Self {
        Loader {
            library,
            arena,
            sources,
            plan,
            states: FxHashMap::default(),
            boots: Vec::new(),
            chain: Vec::new(),
            modules: Vec::new(),
            errors: Vec::new(),
        }
    }

    /// Each module comes after those that it imports, and so the root is last.
    pub fn program(mut self, root: &Source) -> Result<Vec<Loaded<'a>>, Vec<Diagnostic>> {
        self.library_module(ModuleName { text: PRELUDE.into(), span: Span::NONE });
        if let Some(syntax) = self.parse_source(root, 0) {
            self.add(module_name(&syntax), Some(0), Some(syntax));
        }
        self.finish()
    }

    pub fn whole_library(mut self) -> Result<Vec<Loaded<'a>>, Vec<Diagnostic>> {
        for (name, _) in self.library {
            self.library_module(ModuleName { text: Symbol::new(name), span: Span::NONE });
        }
        self.finish()
    }

    fn finish(self) -> Result<Vec<Loaded<'a>>, Vec<Diagnostic>> {
        if self.errors.is_empty() { Ok(self.modules) } else { Err(self.errors) }
    }

    fn parse(&mut self, path: &Path, bytes: &[u8], unit: Option<UnitId>) -> Option<ast::Module<'a>> {
        let extensions = Extensions::of_library();
        let mut input = Input { path, bytes, is_library: true, extensions, include_dirs: &[], macros: &[] };
        if let Some(build) = unit.map(|unit| &self.plan.units[unit].build) {
            let (include_dirs, macros) = (&build.include_dirs, &build.macros);
            input =
                Input { is_library: false, extensions: Extensions::default(), include_dirs, macros, ..input };
            for name in &build.language {
                let error = input.extensions.apply(&name.text).err();
                let error = error.map(|it| if name.span.is_none() { it } else { it.at(name.span, "") });
                self.errors.extend(error.filter(|error| !self.errors.contains(error)));
            }
        }
        hoc_syntax::parse(&input, self.arena, self.sources).map_err(|errors| self.errors.extend(errors)).ok()
    }

    fn parse_source(&mut self, source: &Source, unit: UnitId) -> Option<ast::Module<'a>> {
        let first_file = self.sources.files().count();
        let syntax = match source.read() {
            Ok(bytes) => self.parse(source.path(), &bytes, Some(unit)),
            Err(error) => {
                self.errors
                    .push(Diagnostic::error(format!("cannot read `{}`: {error}", source.path().display())));
                None
            }
        };
        self.plan.units[unit].files.extend(self.sources.files().skip(first_file).map(|(file, _)| file));
        syntax
    }

    fn library_module(&mut self, name: ModuleName) -> Option<usize> {
        if let Some(&state) = self.states.get(&(name.text, None)) {
            return self.revisit(name, state);
        }
        let wanted = name.text.as_str();
        let Some((_, text)) = self.library.iter().find(|(known, _)| *known == wanted) else {
            return self.missing(name);
        };
        let syntax = self.parse(&Path::new("library").join(file_name(wanted, "hl")), text.as_bytes(), None);
        self.add(name.text, None, syntax)
    }

    /// The module that an import in a unit means.
    fn users_module(&mut self, name: ModuleName, from: UnitId) -> Option<usize> {
        match self.plan.find(from, name.text.as_str(), self.sources) {
            Ok(Found::Source(unit, text, source)) => {
                self.units_module(ModuleName { text: Symbol::new(&text), ..name }, unit, &source)
            }
            Ok(_) if is_internal(name.text.as_str()) => self.missing(name),
            Ok(Found::BuiltIn(text)) => self.library_module(ModuleName { text: Symbol::new(&text), ..name }),
            Ok(Found::Unknown) => self.library_module(name),
            Err(error) => {
                self.errors.push(if name.span.is_none() {
                    error
                } else {
                    error.at(name.span, "imported here")
                });
                None
            }
        }
    }

    fn units_module(&mut self, name: ModuleName, unit: UnitId, source: &Source) -> Option<usize> {
        if let Some(&state) = self.states.get(&(name.text, Some(unit))) {
            return self.revisit(name, state);
        }
        let (path, syntax) = (source.path(), self.parse_source(source, unit));
        if let Some(syntax) = syntax.filter(|syntax| module_name(syntax) != name.text) {
            let title = format!(
                "`{}` holds the module `{}`, not `{}`",
                path.display(),
                module_name(&syntax),
                name.text
            );
            let error = Diagnostic::error(title).at(syntax.name.map_or(syntax.start, |it| it.span), "");
            let help = format!("start the file with `module {} where`", name.text);
            self.errors.push(error.at(name.span, "imported here").help(help));
        }
        self.add(name.text, Some(unit), syntax)
    }

    fn boot_module(&mut self, name: ModuleName, unit: UnitId) -> Option<usize> {
        if let Some(&State::Loaded(index)) = self.states.get(&(name.text, Some(unit))) {
            return Some(index);
        } else if let Some(&(.., index)) = self.boots.iter().find(|it| (it.0.text, it.1) == (name.text, unit))
        {
            return index;
        }
        let Some(source) = self.plan.units[unit].boot_file(name.text.as_str()) else {
            let title = format!("cannot find the boot file `{}`", file_name(name.text.as_str(), "hs-boot"));
            self.errors.push(Diagnostic::error(title).at(name.span, ""));
            return None;
        };
        let position = self.boots.len();
        self.boots.push((name, unit, None));
        let syntax = self.parse_source(&source, unit)?;
        let imports = self.load_imports(name.text, Some(unit), &syntax);
        self.boots[position].2 = Some(self.modules.len());
        self.modules.push(Loaded {
            name: name.text,
            is_library: false,
            is_dependency: false,
            is_boot: true,
            syntax,
            imports,
        });
        self.boots[position].2
    }

    fn revisit(&mut self, name: ModuleName, state: State) -> Option<usize> {
        match state {
            State::Loaded(index) => return Some(index),
            State::Failed => {}
            State::Loading => {
                let cycle = self.chain.iter().skip_while(|&&module| module != name.text);
                let cycle: Vec<_> = cycle.chain([&name.text]).map(|module| format!("`{module}`")).collect();
                let error = Diagnostic::error("these modules import each other")
                    .at(name.span, "this closes the cycle");
                let error =
                    error.note(format!("{} imports {}", cycle[0], cycle[1..].join(", which imports ")));
                self.errors.push(error.help("move what they share into a module of its own"));
            }
        }
        None
    }

    fn missing(&mut self, name: ModuleName) -> Option<usize> {
        let file = file_name(name.text.as_str(), "hl");
        self.errors.push(missing_module(name, &file, self.library, self.plan));
        None
    }

    /// Loads what a module imports, and then adds it.
    fn add(&mut self, name: Symbol, unit: Option<UnitId>, syntax: Option<ast::Module<'a>>) -> Option<usize> {
        let Some(syntax) = syntax else {
            self.states.insert((name, unit), State::Failed);
            return None;
        };
        self.states.insert((name, unit), State::Loading);
        self.chain.push(name);
        let imports = self.load_imports(name, unit, &syntax);
        // A module that only its boot file has stood for is part of the program all the same.
        let mut next = 0;
        while let Some(&(booted, home, _)) = self.boots.get(next).filter(|_| self.chain.len() == 1) {
            next += 1;
            if (booted.text, Some(home)) != (name, unit) {
                self.users_module(booted, home);
            }
        }
        self.chain.pop();
        self.states.insert((name, unit), State::Loaded(self.modules.len()));
        let is_dependency = unit.is_some_and(|unit| unit != 0 && !self.plan.units[unit].is_own);
        self.modules.push(Loaded {
            name,
            is_library: unit.is_none(),
            is_dependency,
            is_boot: false,
            syntax,
            imports,
        });
        Some(self.modules.len() - 1)
    }

    fn load_imports(
        &mut self,
        name: Symbol,
        unit: Option<UnitId>,
        syntax: &ast::Module<'a>,
    ) -> Vec<(ast::Import<'a>, usize)> {
        for &(extension, support) in SUPPORT {
            // The modules that `GHC.Prim` is made of have no unboxed literals.
            if syntax.extensions.has(extension)
                && name.as_str() != support
                && !name.as_str().starts_with("Hoc.Unboxed")
            {
                self.library_module(ModuleName { text: support.into(), span: Span::NONE });
            }
        }
        let mut imports = Vec::new();
        for import in implied_import(name, unit.is_none(), syntax).iter().chain(syntax.imports) {
            let names_library = import.package.is_some_and(|package| package.as_str() != "this")
                && self.library.iter().any(|module| module.0 == import.module.text.as_str());
            let found = match unit.filter(|_| !names_library) {
                None => self.library_module(import.module),
                Some(unit) if import.is_boot => self.boot_module(import.module, unit),
                Some(unit) => self.users_module(import.module, unit),
            };
            imports.extend(found.map(|index| (*import, index)));
        }
        imports
    }
}

fn module_name(syntax: &ast::Module) -> Symbol {
    syntax.name.map_or_else(|| "Main".into(), |name| name.text)
}

fn file_name(module: &str, suffix: &str) -> String {
    format!("{}.{suffix}", module.replace('.', "/"))
}

fn implied_import<'a>(name: Symbol, is_library: bool, syntax: &ast::Module) -> Option<ast::Import<'a>> {
    let module = ModuleName { text: PRELUDE.into(), span: Span::NONE };
    let is_written = syntax.imports.iter().any(|import| import.module.text == module.text);
    let is_implied = !is_written && name != module.text && !(is_library && is_internal(name.as_str()));
    (is_implied && syntax.extensions.has(Extension::ImplicitPrelude)).then_some(ast::Import {
        module,
        is_boot: false,
        package: None,
        is_qualified: false,
        alias: None,
        is_hiding: false,
        items: None,
    })
}
