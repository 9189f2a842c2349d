//! The library's types, classes and functions that the compiler itself refers to.
//!
//! Each is found by name among the top-level definitions of the `Hoc.*` modules, exported or not,
//! so no two of those modules may define the same one; a name that follows a module's is looked for
//! only there. The resolver always loads the `Prelude`, and what each extension in use needs.

use std::hash::Hash;

use hoc_source::Symbol;
use rustc_hash::FxHashMap;

use crate::hir::{ClassId, ConId, ModuleId, Program, TypeConId, TypeDefinition, VarId, VarKind};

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
        Type "Hoc.Kind Type",
        Constraint "Hoc.Kind Constraint",
        Nat "Hoc.Kind Nat",
        Symbol "Hoc.Kind Symbol",
        /// In a kind, `Named k kind -> rest` stands for `forall (k :: kind) -> rest`.
        Named "Hoc.Kind Named",
        Equality "Hoc.Kind ~",
        Implicit "Hoc.Kind IP",
        CallStack "Hoc.Stack CallStack",
        TypeError "Hoc.Literals TypeError",
        Add "Hoc.Literals +",
        Subtract "Hoc.Literals -",
        Multiply "Hoc.Literals *",
        Power "Hoc.Literals ^",
        Divide "Hoc.Literals Div",
        Remainder "Hoc.Literals Mod",
        Logarithm "Hoc.Literals Log2",
        AtMost "Hoc.Literals <=?",
        CompareNumbers "Hoc.Literals CmpNat",
        CompareTexts "Hoc.Literals CmpSymbol",
        AppendTexts "Hoc.Literals AppendSymbol",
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
        IsString "Hoc.String IsString",
        Generic "GHC.Generics Generic",
        Generic1 "GHC.Generics Generic1",
        Data "Data.Data Data",
        Lift "Language.Haskell.TH.Syntax Lift",

        // The type checker solves these itself. Each has at most one method.
        Typeable "Hoc.Typeable Typeable",
        Equality "Hoc.Kind ~",
        AnyKindEquality "Hoc.Kind ~~",
        Coercible "Hoc.Kind Coercible",
        /// `Holds c` is any constraint `c` that is not yet seen to be a class.
        Holds "Hoc.Kind Holds",
        Trivial "Hoc.Kind Trivial",
        Both "Hoc.Kind Both",
        Implicit "Hoc.Kind IP",
        KnownNat "Hoc.Literals KnownNat",
        KnownSymbol "Hoc.Literals KnownSymbol",
        HasField "GHC.Records HasField",
        HasTag "GHC.Prim HasTag",
        FromTag "GHC.Prim FromTag",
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
        Coerce "Data.Coerce coerce",
        ImplicitValue "Hoc.Kind ip",
        FromString "Hoc.String fromString",
        FromList "Hoc.IsList fromList",
        FromListN "Hoc.IsList fromListN",
        ToList "Hoc.IsList toList",
        FromLabel "GHC.OverloadedLabels fromLabel",
        GetField "GHC.Records getField",
        Zip "Hoc.Sugar zipLists",
        MonadZip "Hoc.Sugar zipActions",
        Guard "Hoc.Sugar guardThat",
        MonadFix "Hoc.Sugar tieKnot",
        Quotation "Hoc.Sugar quotation",
        /// `String -> CallStack -> CallStack`: see there for the form of the string.
        PushCallSite "Hoc.Stack pushCallSite",
        Error "Hoc.Exception error",
        ErrorWithoutStack "Hoc.Exception errorWithoutStackTrace",
        EmptyCallStack "Hoc.Stack emptyCallStack",
        UnboxInt "GHC.Prim intLiteral",
        UnboxWord "GHC.Prim wordLiteral",
        UnboxChar "GHC.Prim charLiteral",
        UnboxFloat "GHC.Prim floatLiteral",
        UnboxDouble "GHC.Prim doubleLiteral",
        UnboxString "GHC.Prim addressLiteral",
        BoxInt "GHC.Prim intValue",
        BoxWord "GHC.Prim wordValue",
        BoxChar "GHC.Prim charValue",
        BoxFloat "GHC.Prim floatValue",
        BoxDouble "GHC.Prim doubleValue",
        /// `Int -> String`: the characters, lazily, of the literal that `text_at` reads.
        UnpackText "unpackText",
        /// `Integer -> Int -> Rational`: `decimalToRational m e` is `m * 10 ^^ e`.
        DecimalToRational "decimalToRational",
        /// `IO a -> IO ()`: runs `main`, reports an uncaught exception, flushes and exits.
        RunMain "runMain",
        /// `Int -> (Int -> IO ()) -> IO (FunPtr a)`, given an adapter, and an action on the address of the arguments.
        /// It is loaded with `FunPtr`.
        NewCallback "newCallback",
        /// `Int -> String -> [TypeRep] -> TypeRep`: a number that only this type constructor has,
        /// its name (`[]`, `->`, `()` and `(,)` for the built-in ones) and its arguments.
        MakeTypeRep "makeTypeRep",
        ApplyTypeRep "applyTypeRep",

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
        Minus "-",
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
    var_names: FxHashMap<VarId, KnownVar>,
    type_names: FxHashMap<TypeConId, KnownType>,
    class_names: FxHashMap<ClassId, KnownClass>,
}

impl Known {
    pub fn find(program: &Program) -> Known {
        let types =
            program.type_cons.iter().filter(|it| !matches!(it.1.definition, TypeDefinition::Promoted(_)));
        let types = locate(KnownType::ALL, types.map(|(id, it)| (it.name, it.module, id)), program);
        let cons = program.cons.iter().map(|(id, it)| (it.name, program.type_cons[it.type_con].module, id));
        let classes = program.classes.iter().map(|(id, it)| (it.name, it.module, id));
        let classes = locate(KnownClass::ALL, classes, program);
        // Of two with one name the first counts, and a method comes before a function on lists.
        let methods = program.vars.iter().filter(|(_, it)| matches!(it.kind, VarKind::Method(..)));
        let vars = methods.chain(program.vars.iter().filter(|(_, it)| !matches!(it.kind, VarKind::Local)));
        let vars = locate(KnownVar::ALL, vars.map(|(id, it)| (it.name, it.module, id)), program);
        Known {
            type_names: types.iter().map(|(&name, &id)| (id, name)).collect(),
            class_names: classes.iter().map(|(&name, &id)| (id, name)).collect(),
            types,
            classes,
            cons: locate(KnownCon::ALL, cons, program),
            var_names: vars.iter().map(|(&name, &id)| (id, name)).collect(),
            vars,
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
        self.type_names.get(&id).copied()
    }

    /// Which known variable this is, if any.
    pub fn as_var(&self, id: VarId) -> Option<KnownVar> {
        self.var_names.get(&id).copied()
    }

    /// Which known class this is, if any.
    pub fn as_class(&self, id: ClassId) -> Option<KnownClass> {
        self.class_names.get(&id).copied()
    }
}

fn locate<K: Copy + Eq + Hash, Id: Copy>(
    names: &[(K, &'static str)],
    definitions: impl Iterator<Item = (Symbol, ModuleId, Id)>,
    program: &Program,
) -> FxHashMap<K, Id> {
    let mut wanted: FxHashMap<Symbol, Vec<(K, &str)>> = FxHashMap::default();
    for &(key, text) in names {
        let (home, name) = text.split_once(' ').unwrap_or(("", text));
        wanted.entry(name.into()).or_default().push((key, home));
    }
    let mut found = FxHashMap::default();
    for (name, module, id) in definitions {
        for &(key, home) in wanted.get(&name).into_iter().flatten() {
            let module = &program.modules[module];
            let is_home =
                module.name.as_str() == home || home.is_empty() && module.name.as_str().starts_with("Hoc.");
            if module.is_library && is_home {
                found.entry(key).or_insert(id);
            }
        }
    }
    found
}

fn defined<K: Eq + Hash + std::fmt::Debug, Id: Copy>(table: &FxHashMap<K, Id>, name: K) -> Id {
    *table.get(&name).unwrap_or_else(|| panic!("the library does not define {name:?}"))
}
