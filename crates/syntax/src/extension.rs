//! The language extensions that can be switched on.

use hoc_source::{Diagnostic, Span};

macro_rules! extensions {
    ($($extension:ident $(as $name:literal)? $(=> $($implied:ident),+)?;)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, Debug)]
        #[non_exhaustive]
        pub enum Extension {
            $($extension,)*
        }

        impl Extension {
            const ALL: &[Extension] = &[$(Extension::$extension,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Extension::$extension => [$($name,)? stringify!($extension)][0],)*
                }
            }

            fn implied(self) -> &'static [Extension] {
                match self {
                    $(Extension::$extension => &[$($(Extension::$implied),+)?],)*
                }
            }
        }
    };
}

extensions! {
    BangPatterns;
    BinaryLiterals;
    Cpp as "CPP";
    DeriveFoldable;
    DeriveFunctor;
    DeriveTraversable => DeriveFoldable, DeriveFunctor;
    ExistentialQuantification => ExplicitForAll;
    ExplicitForAll;
    FlexibleContexts;
    FlexibleInstances => TypeSynonymInstances;
    FunctionalDependencies => MultiParamTypeClasses;
    GeneralizedNewtypeDeriving;
    InstanceSigs;
    KindSignatures;
    LambdaCase;
    MultiParamTypeClasses;
    MultiWayIf;
    NamedFieldPuns;
    NoMonomorphismRestriction;
    NumericUnderscores;
    RankNTypes => ExplicitForAll;
    RecordWildCards;
    ScopedTypeVariables => ExplicitForAll;
    StandaloneDeriving;
    Strict => BangPatterns, StrictData;
    StrictData;
    TupleSections;
    TypeApplications;
    TypeSynonymInstances;
    UndecidableInstances;
}

/// Names that ask for what Haskell 2010 already has.
const ALWAYS_ON: &[&str] = &[
    "Haskell2010",
    "DatatypeContexts",
    "DoAndIfThenElse",
    "EmptyDataDecls",
    "ImplicitPrelude",
    "NondecreasingIndentation",
    "PatternGuards",
];

impl Extension {
    fn from_name(name: &str) -> Option<Extension> {
        match name {
            "GeneralisedNewtypeDeriving" => Some(Extension::GeneralizedNewtypeDeriving),
            "Rank2Types" => Some(Extension::RankNTypes),
            _ => Extension::ALL.iter().copied().find(|extension| extension.name() == name),
        }
    }

    /// The error for using `what` at `span` while this extension is off.
    pub fn missing(self, what: &str, span: Span) -> Diagnostic {
        Diagnostic::error(format!("{what} needs the extension `{}`", self.name()))
            .at(span, "")
            .help(format!("write `{{-# LANGUAGE {} #-}}` at the top of the file", self.name()))
    }
}

/// A set of extensions; by default, none.
#[derive(Clone, Copy, Default, PartialEq, Eq, Debug)]
pub struct Extensions(u64);

impl Extensions {
    /// What the library is written in: all that only add to the language.
    pub fn of_library() -> Extensions {
        use Extension::*;
        let changes_meaning =
            |it: &&Extension| matches!(it, Cpp | NoMonomorphismRestriction | Strict | StrictData);
        Extensions(Extension::ALL.iter().filter(|it| !changes_meaning(it)).map(|&it| 1 << it as u32).sum())
    }

    pub fn has(self, extension: Extension) -> bool {
        self.0 & 1 << extension as u32 != 0
    }

    /// Obeys one name from a `LANGUAGE` pragma or an `-X` flag. The error marks no place.
    pub fn apply(&mut self, name: &str) -> Result<(), Diagnostic> {
        let opposite = name.strip_prefix("No").map_or_else(|| format!("No{name}"), str::to_string);
        if let Some(extension) = Extension::from_name(name) {
            for &extension in extension.implied().iter().chain([&extension]) {
                self.0 |= 1 << extension as u32;
            }
        } else if let Some(extension) = Extension::from_name(&opposite) {
            self.0 &= !(1 << extension as u32);
        } else if !ALWAYS_ON.contains(&name) {
            return Err(unsupported(name));
        }
        Ok(())
    }
}

fn unsupported(name: &str) -> Diagnostic {
    let error = Diagnostic::error(format!("the extension `{name}` is not supported"));
    let names = Extension::ALL.iter().map(|extension| extension.name());
    match names.clone().find(|known| strsim::levenshtein(&known.to_lowercase(), &name.to_lowercase()) <= 2) {
        Some(known) => error.help(format!("did you mean `{known}`?")),
        None => error.note("`docs/language.md` lists the extensions that are"),
    }
}
