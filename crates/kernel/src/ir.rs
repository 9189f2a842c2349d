//! The shape of a kernel program.
//!
//! The language is strict: statements run in order, and laziness is written out with `thunk` and
//! `eval`. Effects are ordered by their place in a block, not by data flow.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use hoc_source::{Span, Symbol};
use smallvec::SmallVec;

use crate::Prim;

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}

indices! {
    /// A function.
    FunId "fun";
    /// A top-level constant.
    GlobalId "global";
    /// A data type.
    DataId "data";
    /// A constructor.
    ConId "con";
    /// A string literal.
    TextId "text";
    /// A variable of one function, where it is bound exactly once.
    Var "v";
    /// A join point of one function, where it is defined exactly once.
    JoinId "j";
}

/// A whole program, with the library code that it uses.
#[derive(Clone, Debug)]
pub struct Program {
    /// The data types.
    pub datas: PrimaryMap<DataId, Data>,
    /// The constructors of all types.
    pub cons: PrimaryMap<ConId, Con>,
    /// String literals, as code points.
    pub texts: PrimaryMap<TextId, Vec<u32>>,
    /// The top-level constants.
    pub globals: PrimaryMap<GlobalId, Global>,
    /// The functions, none of which has a free variable.
    pub funs: PrimaryMap<FunId, Fun>,
    /// Takes the token alone and has one result, which is ignored.
    pub main: FunId,
}

/// What a variable, field or result holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Rep {
    /// A pointer that may be a thunk, whether or not that thunk has run.
    Lazy,
    /// A pointer that is not a thunk. It may stand wherever `Lazy` is expected.
    Value,
    /// 64 bits.
    Int,
    /// A double-precision number, or one of single precision in the low 32 bits.
    Float,
    /// Has no size. A function whose last parameter is a token is an `IO` or `ST` action.
    /// A token variable is bound but never used: operands say [`Atom::Token`].
    Token,
}

/// A data type: a set of constructors that one case may tell apart.
#[derive(Clone, Debug)]
pub struct Data {
    /// As the user spells it; it need not be unique.
    pub name: Symbol,
    /// In the order of their tags.
    pub cons: Vec<ConId>,
}

/// A constructor.
#[derive(Clone, Debug)]
pub struct Con {
    /// As the user spells it; it need not be unique.
    pub name: Symbol,
    /// Its type.
    pub data: DataId,
    /// Its position among the constructors of `data`.
    pub tag: u32,
    /// What each field holds.
    pub fields: Vec<Rep>,
}

impl ConId {
    /// The box of every `Int`, `Word` and `Char`, with one `Int` field.
    pub const INT: ConId = ConId(0);
    /// The box of every `Double` and `Float`, with one `Float` field.
    pub const FLOAT: ConId = ConId(1);

    /// The box that a number of this representation goes in.
    pub fn box_of(rep: Rep) -> Option<ConId> {
        match rep {
            Rep::Int => Some(ConId::INT),
            Rep::Float => Some(ConId::FLOAT),
            _ => None,
        }
    }

    /// Whether it is the box of a machine number.
    pub fn is_box(self) -> bool {
        self == ConId::INT || self == ConId::FLOAT
    }
}

/// A top-level constant. Globals may refer to each other in cycles.
#[derive(Clone, Debug)]
pub struct Global {
    /// As the user spells it; it need not be unique.
    pub name: Symbol,
    /// An allocation with no variable among its operands.
    pub init: Op,
}

/// Ends the name of a soft global. No name in a source program can end so.
const SOFT_SUFFIX: &str = ".soft";

impl Global {
    /// The name that makes a global soft.
    pub fn soft_name(name: Symbol) -> Symbol {
        format!("{}{SOFT_SUFFIX}", Global::plain_name(name)).as_str().into()
    }

    /// The name as the user spells it.
    pub fn plain_name(name: Symbol) -> Symbol {
        name.as_str().strip_suffix(SOFT_SUFFIX).map_or(name, Symbol::from)
    }

    /// Whether it is a thunk that may forget its value, and run again, if that value keeps much alive.
    pub fn is_soft(&self) -> bool {
        matches!(self.init, Op::Thunk(..)) && self.name.as_str().ends_with(SOFT_SUFFIX)
    }
}

/// A top-level function.
#[derive(Clone, Debug)]
pub struct Fun {
    /// The source text that it stands for.
    pub origin: Origin,
    /// Bound on entry.
    pub params: Vec<Var>,
    /// At least one.
    pub results: Vec<Rep>,
    /// What it runs.
    pub body: Block,
    /// Every variable in it, and perhaps some that are no longer used.
    pub vars: PrimaryMap<Var, VarInfo>,
    /// Every `JoinId` in the body is below this.
    pub join_count: u32,
    /// For a pointer that is evaluated, the function that its thunk is likely to run. It is only a hint.
    pub expected: SecondaryMap<Var, Option<FunId>>,
}

/// The source text that a function stands for. Copies of a function share it.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Origin {
    /// The module that it is written in.
    pub module: Symbol,
    /// The binding's name; for a lambda or a delayed expression, that of the binding around it.
    pub name: Symbol,
    /// Where it is written.
    pub span: Span,
    /// What sort of text that is.
    pub kind: OriginKind,
}

/// What sort of source text a function stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum OriginKind {
    /// A named function with this many parameters left of `=`. Until a pass changes the function they
    /// are its last ones, after captured variables and dictionaries.
    Binding {
        /// How many there are.
        params: u32,
    },
    /// A function without a name.
    Lambda,
    /// The body of a thunk.
    Delayed,
    /// Made by the compiler: a constructor or primitive as a function, a dictionary, a selector.
    Generated,
}

/// What is known of a variable.
#[derive(Clone, Copy, Debug)]
pub struct VarInfo {
    /// What it holds.
    pub rep: Rep,
    /// Empty for a temporary. The result of `eval x` keeps the name of `x`.
    pub name: Symbol,
    /// The binder, or the expression that the variable's instruction came from.
    pub span: Span,
}

/// The variables that an instruction binds.
pub type Vars = SmallVec<[Var; 2]>;

/// Straight code, and the way out of it.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Block {
    /// They run in order.
    pub stmts: Vec<Stmt>,
    /// What happens after them.
    pub exit: Exit,
}

/// One step of a block.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Stmt {
    /// Binds at least one variable. The first is the instruction's *label*, and carries its span.
    Let(Vars, Op),
    /// Allocations that may refer to each other.
    Rec(Vec<(Var, Op)>),
    /// A place that the rest of this block can jump to. It does not run where it stands.
    Join(Join),
}

/// A local continuation: a block with parameters, which is entered only by jumps.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Join {
    /// What jumps call it.
    pub id: JoinId,
    /// Whether the body may jump to the join point itself.
    pub is_loop: bool,
    /// Bound on entry.
    pub params: Vec<Var>,
    /// What it runs.
    pub body: Block,
}

/// An instruction.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Op {
    /// Builds a constructor that has fields, all of them given.
    Con(ConId, Vec<Atom>),
    /// Delays a full call of a function that is no action and has one `Value` result.
    Thunk(FunId, Vec<Atom>),
    /// A function with its first parameters given. At least one is left, and those left are `Lazy`,
    /// but for a last `Token`. The function has one result: a `Value`, or any pointer for an action.
    Closure(FunId, Vec<Atom>),
    /// Forces a pointer, and gives its `Value`.
    Eval(Atom),
    /// A full call of a known function.
    Call(FunId, Vec<Atom>),
    /// Applies a function `Value` to pointers and perhaps a last token: too few, enough or too many.
    /// Gives a `Value`, or with a token a `Lazy` pointer.
    Apply(Atom, Vec<Atom>),
    /// Runs a primitive.
    Prim(Prim, Vec<Atom>),
}

/// How a block ends.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Exit {
    /// When it returns exactly what the block's last statement bound, and that is a `call`, `apply`
    /// or `eval`, that instruction is a tail call and takes no stack.
    Return(Vec<Atom>),
    /// Goes to a join point, with its arguments.
    Jump(JoinId, Vec<Atom>),
    /// Takes one of several branches.
    Case(Box<Case>),
    /// Control never gets here: it follows a `throw`, or a call that does not return.
    Unreachable,
}

/// A choice on an `Int` or a `Value`. With no default, one of the arms is certain to match.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Case {
    /// What is tested.
    pub scrutinee: Atom,
    /// Their patterns all differ.
    pub arms: Vec<Arm>,
    /// Taken when no arm matches.
    pub default: Option<Block>,
}

/// One branch of a case.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub struct Arm {
    /// What it matches.
    pub pattern: Pattern,
    /// One variable for each field of the constructor, or each operand of the closure.
    pub fields: Vec<Var>,
    /// What it runs.
    pub body: Block,
}

/// What an arm matches.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Pattern {
    /// This unboxed number.
    Int(i64),
    /// This constructor.
    Con(ConId),
    /// What `closure f(..)` built with as many operands as the arm has fields, or with none the atom
    /// `f`. A partial application made by `apply` matches no such pattern.
    Closure(FunId),
}

/// An operand: a variable or a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Atom {
    /// A variable that is in scope.
    Var(Var),
    /// This unboxed number.
    Int(i64),
    /// The bits of an `f64`.
    Float(u64),
    /// An `Int` that only `text_at` can read.
    Text(TextId),
    /// What is passed for a token.
    Token,
    /// `ConId::INT` of a constant.
    BoxedInt(i64),
    /// `ConId::FLOAT` of the bits of a constant.
    BoxedFloat(u64),
    /// An `Integer` value.
    Integer(i64),
    /// A constructor without fields.
    Con(ConId),
    /// The closure of a function with no parameter given.
    Fun(FunId),
    /// `Lazy` if it is a thunk, and else a `Value`.
    Global(GlobalId),
}

impl Rep {
    /// Whether the collector must know of it.
    pub fn is_pointer(self) -> bool {
        matches!(self, Rep::Lazy | Rep::Value)
    }

    /// Whether something of this representation may stand where `expected` is wanted.
    pub fn fits(self, expected: Rep) -> bool {
        self == expected || (self, expected) == (Rep::Value, Rep::Lazy)
    }
}

impl Default for Program {
    /// A program with the two boxes and no function: `main` is to be set.
    fn default() -> Program {
        let mut program = Program {
            datas: PrimaryMap::new(),
            cons: PrimaryMap::new(),
            texts: PrimaryMap::new(),
            globals: PrimaryMap::new(),
            funs: PrimaryMap::new(),
            main: FunId(0),
        };
        program.add_data("Int".into(), [("Int".into(), vec![Rep::Int])]);
        program.add_data("Float".into(), [("Float".into(), vec![Rep::Float])]);
        program
    }
}

impl Program {
    /// Adds a type whose constructors have these names and fields.
    pub fn add_data(&mut self, name: Symbol, cons: impl IntoIterator<Item = (Symbol, Vec<Rep>)>) -> DataId {
        let data = self.datas.next_key();
        let add = |((name, fields), tag)| self.cons.push(Con { name, data, tag, fields });
        let cons = cons.into_iter().zip(0..).map(add).collect();
        self.datas.push(Data { name, cons })
    }

    /// All constructors of the type that `con` belongs to.
    pub fn siblings(&self, con: ConId) -> &[ConId] {
        &self.datas[self.cons[con].data].cons
    }

    /// The representation of an atom that stands in `fun`.
    pub fn rep(&self, fun: &Fun, atom: Atom) -> Rep {
        match atom {
            Atom::Var(var) => fun.vars[var].rep,
            constant => self.constant_rep(constant),
        }
    }

    /// The representation of an atom that is not a variable.
    pub fn constant_rep(&self, atom: Atom) -> Rep {
        match atom {
            Atom::Var(_) => unreachable!("a variable is not a constant"),
            Atom::Int(_) | Atom::Text(_) => Rep::Int,
            Atom::Float(_) => Rep::Float,
            Atom::Token => Rep::Token,
            Atom::Global(global) if matches!(self.globals[global].init, Op::Thunk(..)) => Rep::Lazy,
            _ => Rep::Value,
        }
    }
}

impl Fun {
    /// A function with no parameters whose body is yet to be written.
    pub fn new(origin: Origin, results: Vec<Rep>) -> Fun {
        let body = Block::from(Exit::Unreachable);
        Fun {
            origin,
            params: Vec::new(),
            results,
            body,
            vars: PrimaryMap::new(),
            join_count: 0,
            expected: SecondaryMap::new(),
        }
    }

    /// A new variable without a name.
    pub fn temporary(&mut self, rep: Rep, span: Span) -> Var {
        self.vars.push(VarInfo { rep, name: Symbol::EMPTY, span })
    }

    /// A new name for a join point.
    pub fn new_join(&mut self) -> JoinId {
        self.join_count += 1;
        JoinId(self.join_count - 1)
    }

    /// What each parameter holds.
    pub fn param_reps(&self) -> impl ExactSizeIterator<Item = Rep> {
        self.params.iter().map(|&param| self.vars[param].rep)
    }

    /// Whether its last parameter is a token.
    pub fn is_action(&self) -> bool {
        self.params.last().is_some_and(|&param| self.vars[param].rep == Rep::Token)
    }
}

impl From<Exit> for Block {
    fn from(exit: Exit) -> Block {
        Block { stmts: Vec::new(), exit }
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Atom {
        Atom::Var(var)
    }
}

impl Atom {
    /// The variable, unless it is a constant.
    pub fn as_var(self) -> Option<Var> {
        match self {
            Atom::Var(var) => Some(var),
            _ => None,
        }
    }
}

impl Stmt {
    /// A statement with one result.
    pub fn bind(var: Var, op: Op) -> Stmt {
        Stmt::Let(smallvec::smallvec![var], op)
    }
}

impl Op {
    /// Whether it only builds something, and so cannot fail or have an effect.
    pub fn is_allocation(&self) -> bool {
        matches!(self, Op::Con(..) | Op::Thunk(..) | Op::Closure(..))
    }
}

impl Block {
    /// The instruction that this block ends in a tail call of, if it does.
    pub fn tail_call(&self) -> Option<&Op> {
        let (Some(Stmt::Let(vars, op)), Exit::Return(atoms)) = (self.stmts.last(), &self.exit) else {
            return None;
        };
        let returns_them = vars.iter().map(|&var| Atom::Var(var)).eq(atoms.iter().copied());
        (returns_them && matches!(op, Op::Call(..) | Op::Apply(..) | Op::Eval(_))).then_some(op)
    }
}
