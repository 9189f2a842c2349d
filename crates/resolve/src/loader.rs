//! Finds and parses the modules of a program.

use std::path::{Path, PathBuf};

use hoc_source::{Diagnostic, SourceMap, Span, Symbol};
use hoc_syntax::ast::{self, ModuleName};
use hoc_syntax::{Bump, Extension, Extensions, Input};
use rustc_hash::FxHashMap;

use crate::missing::missing_module;
use crate::{Library, Options};

const PRELUDE: &str = "Prelude";
const SUFFIXES: [&str; 3] = ["hl", "hs", "lhs"];
const BOOT_SUFFIXES: [&str; 3] = ["hl-boot", "hs-boot", "lhs-boot"];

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
    folders: Vec<PathBuf>,
    extensions: Extensions,
    /// By name and by whether it is the library's, since a user's module hides that only from the user.
    states: FxHashMap<(Symbol, bool), State>,
    /// The boot files that have been imported, with their positions.
    boots: Vec<(ModuleName, Option<usize>)>,
    /// The modules being loaded, each imported by the one before.
    chain: Vec<Symbol>,
    modules: Vec<Loaded<'a>>,
    errors: Vec<Diagnostic>,
}

impl<'l, 'a> Loader<'l, 'a> {
    pub fn new(library: Library<'l>, arena: &'a Bump, sources: &'l mut SourceMap) -> Self {
        Loader {
            library,
            arena,
            sources,
            folders: Vec::new(),
            extensions: Extensions::default(),
            states: FxHashMap::default(),
            boots: Vec::new(),
            chain: Vec::new(),
            modules: Vec::new(),
            errors: Vec::new(),
        }
    }

    /// Each module comes after those that it imports, and so the root is last.
    pub fn program(mut self, root: &Path, options: &Options) -> Result<Vec<Loaded<'a>>, Vec<Diagnostic>> {
        self.folders.extend(root.parent().map(Path::to_path_buf));
        self.folders.extend_from_slice(&options.import_dirs);
        for name in &options.extensions {
            self.errors.extend(self.extensions.apply(name).err());
        }
        self.library_module(ModuleName { text: PRELUDE.into(), span: Span::NONE });
        if let Some(syntax) = self.parse_file(root) {
            self.add(module_name(&syntax), false, Some(syntax));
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

    fn parse(&mut self, path: &Path, bytes: &[u8], is_library: bool) -> Option<ast::Module<'a>> {
        let extensions = if is_library { Extensions::of_library() } else { self.extensions };
        let input = Input { path, bytes, is_library, extensions, include_dirs: &self.folders };
        hoc_syntax::parse(&input, self.arena, self.sources).map_err(|errors| self.errors.extend(errors)).ok()
    }

    fn parse_file(&mut self, path: &Path) -> Option<ast::Module<'a>> {
        match std::fs::read(path) {
            Ok(bytes) => self.parse(path, &bytes, false),
            Err(error) => {
                self.errors.push(Diagnostic::error(format!("cannot read `{}`: {error}", path.display())));
                None
            }
        }
    }

    fn library_module(&mut self, name: ModuleName) -> Option<usize> {
        if let Some(&state) = self.states.get(&(name.text, true)) {
            return self.revisit(name, state);
        }
        let wanted = name.text.as_str();
        let Some((_, text)) = self.library.iter().find(|(known, _)| *known == wanted) else {
            return self.missing(name);
        };
        let syntax = self.parse(&Path::new("library").join(file_name(wanted, "hl")), text.as_bytes(), true);
        self.add(name.text, true, syntax)
    }

    fn users_module(&mut self, name: ModuleName) -> Option<usize> {
        if let Some(&state) = self.states.get(&(name.text, false)) {
            return self.revisit(name, state);
        }
        let in_folder =
            |folder: &PathBuf| SUFFIXES.map(|suffix| folder.join(file_name(name.text.as_str(), suffix)));
        let Some(path) = self.folders.iter().flat_map(in_folder).find(|path| path.is_file()) else {
            return if is_internal(name.text.as_str()) {
                self.missing(name)
            } else {
                self.library_module(name)
            };
        };
        let syntax = self.parse_file(&path);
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
        self.add(name.text, false, syntax)
    }

    fn boot_module(&mut self, name: ModuleName) -> Option<usize> {
        if let Some(&State::Loaded(index)) = self.states.get(&(name.text, false)) {
            return Some(index);
        } else if let Some(&(_, index)) = self.boots.iter().find(|it| it.0.text == name.text) {
            return index;
        }
        let in_folder =
            |folder: &PathBuf| BOOT_SUFFIXES.map(|suffix| folder.join(file_name(name.text.as_str(), suffix)));
        let Some(path) = self.folders.iter().flat_map(in_folder).find(|path| path.is_file()) else {
            let title = format!("cannot find the boot file `{}`", file_name(name.text.as_str(), "hs-boot"));
            self.errors.push(Diagnostic::error(title).at(name.span, ""));
            return None;
        };
        let position = self.boots.len();
        self.boots.push((name, None));
        let syntax = self.parse_file(&path)?;
        let imports = self.load_imports(name.text, false, &syntax);
        self.boots[position].1 = Some(self.modules.len());
        self.modules.push(Loaded { name: name.text, is_library: false, is_boot: true, syntax, imports });
        self.boots[position].1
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
        self.errors.push(missing_module(name, &file, self.library));
        None
    }

    /// Loads what a module imports, and then adds it.
    fn add(&mut self, name: Symbol, is_library: bool, syntax: Option<ast::Module<'a>>) -> Option<usize> {
        let Some(syntax) = syntax else {
            self.states.insert((name, is_library), State::Failed);
            return None;
        };
        self.states.insert((name, is_library), State::Loading);
        self.chain.push(name);
        let imports = self.load_imports(name, is_library, &syntax);
        // A module that only its boot file has stood for is part of the program all the same.
        let mut next = 0;
        while let Some(&(booted, _)) = self.boots.get(next).filter(|_| self.chain.len() == 1) {
            next += 1;
            if booted.text != name {
                self.users_module(booted);
            }
        }
        self.chain.pop();
        self.states.insert((name, is_library), State::Loaded(self.modules.len()));
        self.modules.push(Loaded { name, is_library, is_boot: false, syntax, imports });
        Some(self.modules.len() - 1)
    }

    fn load_imports(
        &mut self,
        name: Symbol,
        is_library: bool,
        syntax: &ast::Module<'a>,
    ) -> Vec<(ast::Import<'a>, usize)> {
        for &(extension, support) in SUPPORT {
            if syntax.extensions.has(extension) && name.as_str() != support {
                self.library_module(ModuleName { text: support.into(), span: Span::NONE });
            }
        }
        let mut imports = Vec::new();
        for import in implied_import(name, is_library, syntax).iter().chain(syntax.imports) {
            let names_library = import.package.is_some_and(|package| package.as_str() != "this")
                && self.library.iter().any(|module| module.0 == import.module.text.as_str());
            let found = if is_library || names_library {
                self.library_module(import.module)
            } else if import.is_boot {
                self.boot_module(import.module)
            } else {
                self.users_module(import.module)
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
