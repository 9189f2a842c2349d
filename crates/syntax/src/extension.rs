//! The editions of the language, and the extensions that can be switched on and off.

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
    AllowAmbiguousTypes;
    ApplicativeDo;
    Arrows;
    BangPatterns;
    BinaryLiterals;
    BlockArguments;
    ConstrainedClassMethods;
    ConstraintKinds;
    Cpp as "CPP";
    Cusks as "CUSKs";
    DataKinds;
    DatatypeContexts;
    DefaultSignatures;
    DeriveAnyClass;
    DeriveDataTypeable;
    DeriveFoldable;
    DeriveFunctor;
    DeriveGeneric;
    DeriveLift;
    DeriveTraversable => DeriveFoldable, DeriveFunctor;
    DerivingStrategies;
    DerivingVia => DerivingStrategies;
    DuplicateRecordFields;
    EmptyCase;
    EmptyDataDecls;
    EmptyDataDeriving;
    ExistentialQuantification => ExplicitForAll;
    ExplicitForAll;
    ExplicitNamespaces;
    ExtendedDefaultRules;
    FlexibleContexts;
    FlexibleInstances => TypeSynonymInstances;
    FunctionalDependencies => MultiParamTypeClasses;
    GadtSyntax as "GADTSyntax";
    Gadts as "GADTs" => GadtSyntax, MonoLocalBinds;
    GeneralizedNewtypeDeriving;
    HexFloatLiterals;
    ImplicitParams;
    ImplicitPrelude;
    ImportQualifiedPost;
    ImpredicativeTypes => RankNTypes;
    IncoherentInstances;
    InstanceSigs;
    KindSignatures;
    LambdaCase;
    LexicalNegation;
    LiberalTypeSynonyms => ExplicitForAll;
    LinearTypes;
    MagicHash;
    MonadComprehensions => ParallelListComp;
    MonoLocalBinds;
    MonomorphismRestriction;
    MultiParamTypeClasses => ConstrainedClassMethods;
    MultiWayIf;
    NPlusKPatterns;
    NamedFieldPuns;
    NamedWildCards;
    NegativeLiterals;
    NullaryTypeClasses;
    NumDecimals;
    NumericUnderscores;
    OverlappingInstances;
    OverloadedLabels;
    OverloadedLists;
    OverloadedRecordDot;
    OverloadedStrings;
    PackageImports;
    ParallelListComp;
    PartialTypeSignatures;
    PatternSynonyms;
    PolyKinds => KindSignatures;
    QualifiedDo;
    QuantifiedConstraints => ExplicitForAll;
    QuasiQuotes;
    RankNTypes => ExplicitForAll;
    RebindableSyntax;
    RecordWildCards;
    RecursiveDo;
    RoleAnnotations;
    ScopedTypeVariables => ExplicitForAll;
    StandaloneDeriving;
    StandaloneKindSignatures;
    StarIsType;
    StaticPointers;
    Strict => BangPatterns, StrictData;
    StrictData;
    TemplateHaskell => TemplateHaskellQuotes;
    TemplateHaskellQuotes;
    TransformListComp;
    TupleSections;
    TypeApplications;
    TypeFamilies => ExplicitNamespaces, KindSignatures, MonoLocalBinds;
    TypeFamilyDependencies => TypeFamilies;
    TypeInType => DataKinds, PolyKinds;
    TypeOperators => ExplicitNamespaces;
    TypeSynonymInstances;
    UnboxedSums;
    UnboxedTuples;
    UndecidableInstances;
    UndecidableSuperClasses;
    UnicodeSyntax;
    UnliftedNewtypes;
    ViewPatterns;
}

/// Names that change nothing here: what they ask for is always on, or is refused where it is used.
const WITHOUT_EFFECT: &str = "AlternativeLayoutRule AlternativeLayoutRuleTransitional \
    AutoDeriveTypeable CApiFFI DeepSubsumption DisambiguateRecordFields DoAndIfThenElse FieldSelectors \
    ForeignFunctionInterface GHCForeignImportPrim InterruptibleFFI JavaScriptFFI MonadFailDesugaring \
    MonoPatBinds NondecreasingIndentation ParallelArrays PatternGuards PostfixOperators RelaxedLayout \
    RelaxedPolyRec Safe TraditionalRecordSyntax Trustworthy TypeAbstractions UnliftedDatatypes \
    UnliftedFFITypes Unsafe";

const SYNONYMS: &[(&str, Extension)] = &[
    ("DoRec", Extension::RecursiveDo),
    ("GeneralisedNewtypeDeriving", Extension::GeneralizedNewtypeDeriving),
    ("PatternSignatures", Extension::ScopedTypeVariables),
    ("PolymorphicComponents", Extension::RankNTypes),
    ("Rank2Types", Extension::RankNTypes),
    ("RecordPuns", Extension::NamedFieldPuns),
];

/// A set of extensions, as bits.
macro_rules! set {
    ($($extension:ident)*) => { $(Extension::$extension.bit())|* };
}

const EVERY_EDITION: u128 = set!(ImplicitPrelude MonomorphismRestriction StarIsType);
const HASKELL_98: u128 = EVERY_EDITION | set!(Cusks DatatypeContexts NPlusKPatterns);
const HASKELL_2010: u128 = EVERY_EDITION | set!(Cusks DatatypeContexts EmptyDataDecls);
const GHC_2021: u128 = EVERY_EDITION
    | set!(BangPatterns BinaryLiterals ConstrainedClassMethods ConstraintKinds DeriveDataTypeable DeriveFoldable
        DeriveFunctor DeriveGeneric DeriveLift DeriveTraversable EmptyCase EmptyDataDecls EmptyDataDeriving
        ExistentialQuantification ExplicitForAll ExplicitNamespaces FlexibleContexts FlexibleInstances GadtSyntax
        GeneralizedNewtypeDeriving HexFloatLiterals ImportQualifiedPost InstanceSigs KindSignatures
        MultiParamTypeClasses NamedFieldPuns NamedWildCards NumericUnderscores PolyKinds RankNTypes
        ScopedTypeVariables StandaloneDeriving StandaloneKindSignatures TupleSections TypeApplications
        TypeOperators TypeSynonymInstances);
const GHC_2024: u128 =
    GHC_2021 | set!(DataKinds DerivingStrategies Gadts LambdaCase MonoLocalBinds RoleAnnotations);

const EDITIONS: &[(&str, u128)] =
    &[("Haskell98", HASKELL_98), ("Haskell2010", HASKELL_2010), ("GHC2021", GHC_2021), ("GHC2024", GHC_2024)];

/// The flag of GHC's that asks for a score of extensions at once, and those.
const GLASGOW_FLAG: &str = "-fglasgow-exts";
const GLASGOW: u128 = set!(ConstrainedClassMethods DeriveDataTypeable DeriveFoldable DeriveFunctor DeriveGeneric
    DeriveTraversable EmptyDataDecls ExistentialQuantification ExplicitForAll ExplicitNamespaces FlexibleContexts
    FlexibleInstances FunctionalDependencies GeneralizedNewtypeDeriving ImplicitParams KindSignatures
    LiberalTypeSynonyms MagicHash MultiParamTypeClasses ParallelListComp RankNTypes RecursiveDo ScopedTypeVariables
    StandaloneDeriving TypeOperators TypeSynonymInstances UnboxedTuples UnicodeSyntax);

impl Extension {
    const fn bit(self) -> u128 {
        1 << self as u32
    }

    fn from_name(name: &str) -> Option<Extension> {
        let own = Extension::ALL.iter().map(|&extension| (extension.name(), extension));
        own.chain(SYNONYMS.iter().copied()).find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    /// The error for using `what` at `span` while this extension is off.
    pub fn missing(self, what: &str, span: Span) -> Diagnostic {
        Diagnostic::error(format!("{what} needs the extension `{}`", self.name()))
            .at(span, "")
            .help(format!("write `{{-# LANGUAGE {} #-}}` at the top of the file", self.name()))
    }
}

/// An edition, and the extensions that have been switched on or off besides.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Extensions {
    edition: u128,
    on: u128,
    off: u128,
}

/// What a file that names no edition may use: both GHC2021 and Haskell 2010.
impl Default for Extensions {
    fn default() -> Extensions {
        Extensions { edition: GHC_2021 | HASKELL_2010, on: 0, off: 0 }
    }
}

impl Extensions {
    /// What the library is written in: all that only add to the language.
    pub fn of_library() -> Extensions {
        let more = set!(AllowAmbiguousTypes BlockArguments Cusks DefaultSignatures DeriveAnyClass DerivingVia
            FunctionalDependencies ImplicitParams MultiWayIf PatternSynonyms QuantifiedConstraints RecordWildCards
            TypeFamilies TypeFamilyDependencies UndecidableInstances UndecidableSuperClasses ViewPatterns);
        Extensions { edition: (GHC_2024 | more) & !set!(MonoLocalBinds), on: 0, off: 0 }
    }

    pub fn has(self, extension: Extension) -> bool {
        (self.edition | self.on) & !self.off & extension.bit() != 0
    }

    /// Whether a pragma or a flag has named it, and it is not just part of the edition.
    pub fn asks_for(self, extension: Extension) -> bool {
        self.on & extension.bit() != 0
    }

    pub fn names_edition(self) -> bool {
        self.edition != Extensions::default().edition
    }

    /// The name to `apply` for one of GHC's flags, if that is about the language.
    pub fn name_in_flag(flag: &str) -> Option<&str> {
        match flag {
            "-cpp" => Some("CPP"),
            GLASGOW_FLAG => Some(flag),
            _ => flag.strip_prefix("-X"),
        }
    }

    /// Obeys one name from a `LANGUAGE` pragma or an `-X` flag. The error marks no place.
    pub fn apply(&mut self, name: &str) -> Result<(), Diagnostic> {
        let opposite = name.strip_prefix("No").unwrap_or(name);
        if let Some(&(_, edition)) = EDITIONS.iter().find(|entry| entry.0 == name) {
            self.edition = edition;
        } else if name == GLASGOW_FLAG {
            (self.on, self.off) = (self.on | GLASGOW, self.off & !GLASGOW);
        } else if let Some(extension) = Extension::from_name(name) {
            self.switch_on(extension);
        } else if let Some(extension) = Extension::from_name(opposite) {
            self.switch_off(extension);
        } else if !WITHOUT_EFFECT.split(' ').any(|known| known == name || known == opposite) {
            return Err(unknown(name));
        }
        Ok(())
    }

    fn switch_on(&mut self, extension: Extension) {
        self.on |= extension.bit();
        self.off &= !extension.bit();
        for &implied in extension.implied() {
            self.switch_on(implied);
        }
        match extension {
            Extension::RebindableSyntax => self.switch_off(Extension::ImplicitPrelude),
            Extension::StandaloneKindSignatures => self.switch_off(Extension::Cusks),
            _ => {}
        }
    }

    fn switch_off(&mut self, extension: Extension) {
        self.on &= !extension.bit();
        self.off |= extension.bit();
    }
}

fn unknown(name: &str) -> Diagnostic {
    let error = Diagnostic::error(format!("there is no extension `{name}`"));
    let names = Extension::ALL.iter().map(|extension| extension.name());
    let mut names = names.chain(EDITIONS.iter().map(|entry| entry.0)).chain(WITHOUT_EFFECT.split(' '));
    match names.find(|known| strsim::levenshtein(&known.to_lowercase(), &name.to_lowercase()) <= 2) {
        Some(known) => error.help(format!("did you mean `{known}`?")),
        None => error.note("`docs/language.md` lists the extensions"),
    }
}
