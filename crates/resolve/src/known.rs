//! The library's types, classes and functions that the compiler itself refers to.
//!
//! Each is found by name among the top-level definitions of the `Hoc.*` modules, exported or not,
//! so no two of those modules may define the same one. The resolver always loads the `Prelude`,
//! which brings in all of them but `Ix` and its methods.

use std::hash::Hash;

use hoc_source::Symbol;
use rustc_hash::FxHashMap;

use crate::hir::{ClassId, ConId, ModuleId, Program, TypeConId, VarId, VarKind};

macro_rules! names {
    ($(#[$doc:meta])* $kind:ident { $($(#[$entry_doc:meta])* $entry:ident $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
        pub enum $kind {
            $($(#[$entry_doc])* $entry,)*
        }

        impl $kind {
            const ALL: &[($kind, &str)] = &[$(($kind::$entry, $name),)*];
        }
    };
}

names! {
    /// All but `Bool` and `Ordering` are abstract.
    KnownType {
        Int "Int",
        Word "Word",
        Char "Char",
        Integer "Integer",
        Double "Double",
        Float "Float",
        Io "IO",
        Bool "Bool",
        Ordering "Ordering",
    }
}

names! {
    KnownCon {
        False "False",
        True "True",
        Less "LT",
        Equal "EQ",
        Greater "GT",
    }
}

names! {
    KnownClass {
        Eq "Eq",
        Ord "Ord",
        Enum "Enum",
        Bounded "Bounded",
        Ix "Ix",
        Show "Show",
        Read "Read",
        Functor "Functor",
        Foldable "Foldable",
        Traversable "Traversable",
        Num "Num",
        /// `class Typeable a where typeOf :: a -> TypeRep`, with no other method and no instances:
        /// the type checker supplies one for every type.
        Typeable "Typeable",
    }
}

names! {
    /// A name without a comment has its standard type, with its type variables and constraints in
    /// any order.
    KnownVar {
        // Literals and syntax.
        FromInteger "fromInteger",
        FromRational "fromRational",
        Negate "negate",
        Bind ">>=",
        Then ">>",
        Fail "fail",
        Otherwise "otherwise",
        EnumFrom "enumFrom",
        EnumFromThen "enumFromThen",
        EnumFromTo "enumFromTo",
        EnumFromThenTo "enumFromThenTo",
        /// `Int -> String`: the characters, lazily, of the literal that `text_at` reads.
        UnpackText "unpackText",
        /// `Integer -> Int -> Rational`: `decimalToRational m e` is `m * 10 ^^ e`.
        DecimalToRational "decimalToRational",
        /// `IO a -> IO ()`: runs `main`, reports an uncaught exception, flushes and exits.
        RunMain "runMain",
        /// `Int -> String -> [TypeRep] -> TypeRep`: a number that only this type constructor has,
        /// its name (`[]`, `->`, `()` and `(,)` for the built-in ones) and its arguments.
        MakeTypeRep "makeTypeRep",

        // Each is `String -> a`, and throws the exception of the same name with that whole message.
        PatternMatchFail "patternMatchFail",
        NoMethodError "noMethodError",
        RecSelError "recSelError",
        RecConError "recConError",
        RecUpdError "recUpdError",

        // What derived instances define and use.
        Equals "==",
        Compare "compare",
        LessThan "<",
        AtMost "<=",
        GreaterThan ">",
        AtLeast ">=",
        Plus "+",
        Times "*",
        Succ "succ",
        Pred "pred",
        ToEnum "toEnum",
        FromEnum "fromEnum",
        MinBound "minBound",
        MaxBound "maxBound",
        Range "range",
        Index "index",
        InRange "inRange",
        RangeSize "rangeSize",
        ShowsPrec "showsPrec",
        ShowParen "showParen",
        ShowString "showString",
        ReadsPrec "readsPrec",
        ReadParen "readParen",
        Fmap "fmap",
        Foldr "foldr",
        FoldMap "foldMap",
        Null "null",
        Mempty "mempty",
        Append "<>",
        Traverse "traverse",
        Pure "pure",
        Ap "<*>",
        LiftA2 "liftA2",
        /// `a -> Int`, the primitive `enum_tag`.
        EnumTag "enumTag",
        /// `Enum a => String -> Int -> a -> a`, given the name of the type and its last tag.
        DerivedSucc "derivedSucc",
        /// `Enum a => String -> a -> a`, given the name of the type.
        DerivedPred "derivedPred",
        /// `Enum a => Int -> a -> [a]`, given the last tag.
        DerivedEnumFrom "derivedEnumFrom",
        /// `Enum a => Int -> a -> a -> [a]`, given the last tag.
        DerivedEnumFromThen "derivedEnumFromThen",
        /// `String -> Int -> Int -> a`: the error of `toEnum`, given the type, its last tag and the tag.
        BadToEnum "badToEnum",
        /// `[ReadS a] -> ReadS a`: the parses of all.
        ReadChoice "readChoice",
        /// `a -> ReadS a`: reads nothing.
        ReadPure "readPure",
        /// `ReadS a -> String -> ReadS a`: reads the first, and then exactly this lexeme.
        ReadThenToken "readThenToken",
        /// `ReadS (a -> b) -> ReadS a -> ReadS b`: reads the first, and then the second.
        ReadThenField "readThenField",
    }
}

/// Where the known names are in one program.
pub struct Known {
    types: FxHashMap<KnownType, TypeConId>,
    cons: FxHashMap<KnownCon, ConId>,
    classes: FxHashMap<KnownClass, ClassId>,
    vars: FxHashMap<KnownVar, VarId>,
}

impl Known {
    pub fn find(program: &Program) -> Known {
        let modules = program.modules.values();
        let internal: Vec<_> =
            modules.map(|it| it.is_library && it.name.as_str().starts_with("Hoc.")).collect();
        let is_internal = |module: ModuleId| internal[module.as_u32() as usize];
        let types = program.type_cons.iter().filter(|(_, it)| is_internal(it.module));
        let cons = program.cons.iter().filter(|(_, it)| is_internal(program.type_cons[it.type_con].module));
        let classes = program.classes.iter().filter(|(_, it)| is_internal(it.module));
        let vars = program.vars.iter();
        let vars = vars.filter(|(_, it)| !matches!(it.kind, VarKind::Local) && is_internal(it.module));
        Known {
            types: locate(KnownType::ALL, types.map(|(id, it)| (it.name, id))),
            cons: locate(KnownCon::ALL, cons.map(|(id, it)| (it.name, id))),
            classes: locate(KnownClass::ALL, classes.map(|(id, it)| (it.name, id))),
            vars: locate(KnownVar::ALL, vars.map(|(id, it)| (it.name, id))),
        }
    }

    pub fn type_con(&self, name: KnownType) -> TypeConId {
        defined(&self.types, name)
    }

    pub fn con(&self, name: KnownCon) -> ConId {
        defined(&self.cons, name)
    }

    pub fn class(&self, name: KnownClass) -> ClassId {
        defined(&self.classes, name)
    }

    pub fn var(&self, name: KnownVar) -> VarId {
        defined(&self.vars, name)
    }

    /// Which known type this is, if any.
    pub fn as_type(&self, id: TypeConId) -> Option<KnownType> {
        self.types.iter().find(|entry| *entry.1 == id).map(|entry| *entry.0)
    }

    /// Which known variable this is, if any.
    pub fn as_var(&self, id: VarId) -> Option<KnownVar> {
        self.vars.iter().find(|entry| *entry.1 == id).map(|entry| *entry.0)
    }

    /// Which known class this is, if any.
    pub fn as_class(&self, id: ClassId) -> Option<KnownClass> {
        self.classes.iter().find(|entry| *entry.1 == id).map(|entry| *entry.0)
    }
}

fn locate<K: Copy + Eq + Hash, Id>(
    names: &[(K, &str)],
    definitions: impl Iterator<Item = (Symbol, Id)>,
) -> FxHashMap<K, Id> {
    let wanted: FxHashMap<Symbol, K> = names.iter().map(|&(key, name)| (name.into(), key)).collect();
    definitions.filter_map(|(name, id)| Some((*wanted.get(&name)?, id))).collect()
}

fn defined<K: Eq + Hash + std::fmt::Debug, Id: Copy>(table: &FxHashMap<K, Id>, name: K) -> Id {
    *table.get(&name).unwrap_or_else(|| panic!("the library does not define {name:?}"))
}
