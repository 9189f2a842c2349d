//! The whole program after name resolution: every name is an index into one of its tables.
//!
//! The resolver has already
//! - associated operators, and turned `a + b` into an application and `f $ x` into `f x`;
//! - dropped parentheses, fixities, pragmas, imports and exports, and split `f, g :: T`;
//! - turned `\case` and tuple sections into lambdas, and a left section `(a +)` into `(+) a`;
//! - expanded field puns and record wildcards, and turned field names into positions;
//! - written out what `Strict` and `StrictData` mean, as bangs;
//! - quantified every signature, and tied each type variable to its binder (`ScopedTypeVariables`);
//! - written out `mdo`, parallel and monad comprehensions, overloaded strings and lists, and turned each
//!   pattern synonym into a function that matches and one that builds;
//! - sorted bindings into groups.
//!
//! It has also refused what is wrong whatever the types are: duplicates, clauses of unequal length,
//! a constructor pattern with the wrong number of fields, a field that the constructor lacks, a
//! method that the class lacks, a `do` that ends in no expression, and syntax that needs an
//! extension. Kinds, cycles of synonyms or classes, and the form of instances are left to `hoc_types`.

mod builtin;
mod term;
mod ty;

use cranelift_entity::{PrimaryMap, entity_impl};
use hoc_source::{Span, Symbol};
use rustc_hash::FxHashSet;

pub use builtin::MAX_TUPLE;
pub use hoc_syntax::ast::{Associativity, Fixity, ForeignEntity, ForeignImport, Overlap, Role, Strategy};
pub use hoc_syntax::{Extension, Extensions};
pub use term::*;
pub use ty::*;

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}

indices! {
    ModuleId "module";
    /// A variable, local or not. It has exactly one binder.
    VarId "var";
    ConId "con";
    /// A data type, synonym, family, class or promoted constructor.
    TypeConId "type";
    /// A type variable. It has exactly one binder.
    TypeVarId "tvar";
    ClassId "class";
    InstanceId "instance";
}

/// `Program::default()` holds the types that have their own syntax: functions, lists and tuples.
pub struct Program {
    /// Each module comes after those that it imports.
    pub modules: PrimaryMap<ModuleId, Module>,
    pub vars: PrimaryMap<VarId, Var>,
    pub cons: PrimaryMap<ConId, Con>,
    pub type_cons: PrimaryMap<TypeConId, TypeCon>,
    pub type_vars: PrimaryMap<TypeVarId, TypeVar>,
    pub classes: PrimaryMap<ClassId, Class>,
    pub instances: PrimaryMap<InstanceId, Instance>,
    /// The instances of open families.
    pub equations: Vec<Equation>,
    /// Absent when the root module is not a program, which only `hoc check` accepts.
    pub main: Option<VarId>,
}

pub struct Module {
    pub name: Symbol,
    pub is_library: bool,
    /// Whether it is from a package that is not the user's. As in the library, only what is used is checked.
    pub is_dependency: bool,
    pub extensions: Extensions,
    /// The types of its `default` declaration, if it has one.
    pub defaults: Option<Vec<Type>>,
    /// Its top-level bindings, each group after those that it uses.
    pub groups: Vec<Group>,
    /// The newtypes whose constructors it cannot name, and so cannot see through with `coerce`.
    pub opaque_newtypes: FxHashSet<ConId>,
    /// Whether it, or one before it, has imported the boot file of a module that comes later.
    pub is_in_cycle: bool,
}

pub struct Var {
    pub name: Symbol,
    pub span: Span,
    pub module: ModuleId,
    pub kind: VarKind,
}

pub enum VarKind {
    /// Bound by a pattern, or by a group inside an expression.
    Local,
    /// Bound by one of its module's groups.
    Top,
    /// A method, with its position in `Class::methods`.
    Method(ClassId, usize),
    /// The selector of a field of this type.
    Field(TypeConId),
    /// `foreign import prim "name" f :: T`
    Primitive(Symbol, Scheme),
    Foreign(ForeignImport, Scheme),
}

pub struct TypeCon {
    pub name: Symbol,
    pub span: Span,
    pub module: ModuleId,
    pub params: Vec<TypeVarId>,
    pub definition: TypeDefinition,
    pub annotations: Annotations,
}

/// What else a program may say of a type.
#[derive(Default)]
pub struct Annotations {
    /// `type T :: kind`
    pub signature: Option<Scheme>,
    /// The kind after the parameters.
    pub result_kind: Option<Type>,
    /// How many of the last parameters have no name, because `result_kind` stands for them.
    pub unnamed_params: usize,
    /// The variables that the kinds of the parameters mention.
    pub kind_vars: Vec<TypeVarId>,
    pub roles: Option<(Vec<Option<Role>>, Span)>,
    /// For an instance of a data family: the type that it is, but for the unnamed parameters.
    pub instance_of: Option<Type>,
    /// What `T(..)` names besides its own constructors: pattern synonyms, and those of a family's instances.
    pub bundled: Vec<ConId>,
}

pub enum TypeDefinition {
    /// A newtype has one constructor, with one field.
    Data {
        cons: Vec<ConId>,
        is_newtype: bool,
        deriving: Vec<Deriving>,
    },
    Synonym(Type),
    Family(Family),
    /// Each instance is a type of its own, whose `instance_of` leads here.
    DataFamily {
        class: Option<ClassId>,
    },
    Class(ClassId),
    Promoted(ConId),
}

#[derive(Default)]
pub struct Family {
    /// The positions of the parameters that the result determines.
    pub injective: Vec<usize>,
    /// Present if it is closed.
    pub equations: Option<Vec<Equation>>,
    pub class: Option<ClassId>,
    pub default: Option<Equation>,
}

pub struct Equation {
    pub module: ModuleId,
    pub family: TypeConId,
    pub vars: Vec<TypeVarId>,
    pub left: Type,
    pub right: Type,
}

pub struct Con {
    pub name: Symbol,
    pub span: Span,
    pub type_con: TypeConId,
    /// Its position among the constructors of its type.
    pub tag: usize,
    /// Its own variables. In the syntax of GADTs those are all that it mentions.
    pub existentials: Vec<TypeVarId>,
    pub context: Vec<Type>,
    pub fields: Vec<Field>,
    pub syntax: ConSyntax,
    /// Present in the syntax of GADTs.
    pub result: Option<Type>,
    pub fixity: Option<Fixity>,
    /// The same name as a type.
    pub promoted: TypeConId,
    /// Present if it is only a pattern synonym, whose `type_con` and field types mean nothing.
    pub synonym: Option<PatternSynonym>,
}

#[derive(Clone, Copy)]
pub struct PatternSynonym {
    /// `value -> (forall hidden. provided => fields -> () -> r) -> r -> r`
    pub matcher: VarId,
    pub builder: Option<VarId>,
}

/// How a constructor was declared, which derived `Show` and `Read` follow.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum ConSyntax {
    Prefix,
    Infix { precedence: u8 },
    Record,
}

pub struct Field {
    /// Constructors of one type share the selector of a name.
    pub selector: Option<VarId>,
    pub is_strict: bool,
    pub ty: Type,
}

pub struct TypeVar {
    pub name: Symbol,
    pub span: Span,
    pub kind: Option<Type>,
    /// Whether `@` passes over it.
    pub is_inferred: bool,
}

pub struct Class {
    pub name: Symbol,
    pub span: Span,
    pub module: ModuleId,
    pub params: Vec<TypeVarId>,
    /// The same name as a type, of kind `... -> Constraint`.
    pub type_con: TypeConId,
    pub families: Vec<TypeConId>,
    pub superclasses: Vec<Type>,
    pub dependencies: Vec<Dependency>,
    pub methods: Vec<Method>,
}

/// A functional dependency, as positions among the parameters of its class.
pub struct Dependency {
    pub from: Vec<usize>,
    pub to: Vec<usize>,
}

pub struct Method {
    pub var: VarId,
    /// Does not quantify the parameters of the class.
    pub scheme: Scheme,
    /// Its `var` is the method.
    pub default: Option<Function>,
    /// The top-level function that holds the default instead, if that has a signature of its own.
    pub signed_default: Option<VarId>,
}

pub struct Instance {
    pub module: ModuleId,
    pub vars: Vec<TypeVarId>,
    pub context: Vec<Type>,
    pub head: Constraint,
    pub overlap: Overlap,
    /// Those of its associated families, as positions in `Program::equations`.
    pub equations: Vec<usize>,
    pub body: InstanceBody,
}

pub enum InstanceBody {
    /// The `var` of each is the method that it defines.
    Written(Vec<Function>),
    Derived(Strategy<Type>),
}

impl Program {
    pub fn is_library_module(&self, module: ModuleId, name: &str) -> bool {
        self.modules[module].is_library && self.modules[module].name.as_str() == name
    }
}

impl TypeCon {
    /// Its constructors: none for a synonym or an abstract type.
    pub fn cons(&self) -> &[ConId] {
        match &self.definition {
            TypeDefinition::Data { cons, .. } => cons,
            _ => &[],
        }
    }

    /// A type without parameters or constructors.
    pub(crate) fn empty(name: Symbol, span: Span, module: ModuleId) -> TypeCon {
        let definition = TypeDefinition::Data { cons: Vec::new(), is_newtype: false, deriving: Vec::new() };
        TypeCon { name, span, module, params: Vec::new(), definition, annotations: Annotations::default() }
    }

    /// The class that it is an associated family of.
    pub fn class(&self) -> Option<ClassId> {
        match self.definition {
            TypeDefinition::Family(Family { class, .. }) | TypeDefinition::DataFamily { class } => class,
            _ => None,
        }
    }

    /// Whether its values are never delayed. Only the library can give a type such a name.
    pub fn is_unlifted(&self) -> bool {
        !self.span.is_users()
            && matches!(self.definition, TypeDefinition::Data { .. })
            && self.name.as_str().trim_end_matches(')').ends_with('#')
    }

    pub fn is_newtype(&self) -> bool {
        matches!(self.definition, TypeDefinition::Data { is_newtype: true, .. })
    }
}

impl Con {
    /// The position of the field that `selector` reads.
    pub fn position_of(&self, selector: VarId) -> Option<usize> {
        self.fields.iter().position(|field| field.selector == Some(selector))
    }
}

/// One class of a `deriving` clause.
#[derive(Clone, Debug)]
pub struct Deriving {
    /// The variables that are not the type's parameters, such as `r` in `MonadReader r`.
    pub vars: Vec<TypeVarId>,
    /// Without its last argument.
    pub class: Constraint,
    pub strategy: Strategy<Type>,
}
