//! The unknowns and constraints of one run, and the tables that give their tokens a meaning.
//!
//! Only a parameter, a result or a field that is read needs an unknown. An allocation is just its
//! token, and `eval x` shares the unknown of `x`: a thunk's code counts as run once the thunk is built,
//! and its results flow wherever the thunk does. The thunks themselves travel by routes of their own.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use hoc_fixpoint::differential::{Network, Node, Settings, Token};
use hoc_kernel::{ConId, FunId, GlobalId, Pattern, Prim, Program, Rep, Span, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::thunks::{ANYWHERE, Junction, ThunkRoutes};
use crate::{Numbers, Options, Range, Site};

/// A class of call strings.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Frame(u32);
entity_impl!(Frame, "frame");

impl Frame {
    /// The frame of `main`, of top-level constants and of closures that escape. A function that has
    /// used up its share of frames is analysed here for all further calls.
    pub const ROOT: Frame = Frame(0);
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ActivationId(u32);
entity_impl!(ActivationId, "activation");

/// A piece of code whose constraints wait until it is reached.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Guard(u32);
entity_impl!(Guard, "guard");

/// What kind of value a variable may hold.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
#[non_exhaustive]
pub enum Shape {
    /// A constructor that is no box.
    Con(ConId),
    /// A function.
    Closure(Closure),
    /// A reference or an array of pointers.
    Mutable,
    /// An array of bytes.
    Bytes,
    /// An `Int`, `Word` or `Char`, in its box or not.
    Int(Range),
    /// A `Double` or `Float`, in its box or not.
    Float,
    /// An `Integer`.
    Integer(Range),
}

/// A function value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Debug)]
pub struct Closure {
    /// Its code.
    pub fun: FunId,
    /// How many of the function's parameters it holds.
    pub held: usize,
    /// Made by an `apply` with too few arguments, so no closure pattern matches it.
    pub is_partial: bool,
}

/// What a token stands for: all that one instruction builds in one frame.
pub struct Value {
    pub shape: Shape,
    pub fields: Box<[Slot]>,
    pub built_at: Span,
    /// The instruction, with its frame. A constant has none, and a merged value that of one member.
    pub builder: Option<(ActivationId, Var)>,
}

/// A set of tokens. Flow into any but a node is ignored.
#[derive(Clone, Copy, PartialEq, Default)]
pub enum Source {
    #[default]
    Empty,
    Token(Token),
    Node(Node),
}

/// What a variable or field holds.
#[derive(Clone, Copy, PartialEq, Default)]
pub struct Slot {
    /// What evaluating it may give.
    pub values: Source,
    pub thunks: Option<Junction>,
}

impl From<Source> for Slot {
    fn from(values: Source) -> Slot {
        Slot { values, thunks: None }
    }
}

pub type Slots = SmallVec<[Slot; 2]>;

/// A function in a frame.
pub struct Activation {
    pub fun: FunId,
    pub frame: Frame,
    pub is_reached: bool,
    pub params: Slots,
    pub results: Slots,
    /// Filled when it is reached.
    pub vars: SecondaryMap<Var, Slot>,
}

/// An instruction in a frame.
#[derive(Clone, Copy)]
pub struct Instruction {
    pub activation: ActivationId,
    pub label: Var,
    pub guard: Guard,
    /// A `catch` makes two applications, and this is that of its handler.
    pub is_handler: bool,
}

impl Instruction {
    pub fn place(self) -> (ActivationId, Var) {
        (self.activation, self.label)
    }
}

/// What a piece of code demands of the solution.
#[derive(Clone, Copy)]
pub enum Constraint {
    /// All that the first holds is in the second.
    Flow(Slot, Slot),
    /// The code under the guard is reached.
    Open(Guard),
    /// The caller is absent for `main`, a top-level constant and a closure that escapes.
    Enter(Option<Instruction>, ActivationId),
    /// Something is done for each token of a set.
    Watch(Source, Watcher),
}

/// What to do with each token that arrives. The indices are into the tables of [`Workspace`].
#[derive(Clone, Copy)]
pub enum Watcher {
    /// Calls a closure.
    Apply(u32),
    /// Takes the branches that it fits.
    Match(u32),
    /// Sends what a reference or array holds to this slot.
    Read(Slot),
    /// Stores this slot in a reference or array.
    Write(Slot),
    /// With the position of the operand that is watched.
    Compute(u32, u8),
}

/// An `apply` in a frame, less its function.
pub struct Application {
    pub instruction: Instruction,
    pub args: Slots,
    pub result: Slot,
}

/// A `case` in a frame, less its scrutinee.
pub struct Match {
    pub arms: Vec<Branch>,
    pub default: Option<Branch>,
}

pub struct Branch {
    pub pattern: Option<Pattern>,
    pub fields: Slots,
    pub guard: Guard,
    /// The part of the scrutinee that takes this branch, if the branch uses it again.
    pub narrowed: Source,
}

/// Arithmetic in a frame.
pub struct Computation {
    /// Absent for a copy of the first operand.
    pub prim: Option<Prim>,
    /// Each with the bounds that the tests around the instruction put on it.
    pub operands: [(Source, Range); 2],
    pub result: Node,
}

/// Why a guard opened.
#[derive(Clone, Copy)]
pub enum Reason {
    Arrived(Token),
    JumpFrom(Guard),
}

/// The sets of one run, and what their tokens mean. It outlives the run, as the solution.
pub struct System {
    pub numbers: Numbers,
    pub network: Network<Watcher>,
    pub thunks: ThunkRoutes,
    pub values: Vec<Value>,
    pub frames: PrimaryMap<Frame, Vec<Site>>,
    pub activations: PrimaryMap<ActivationId, Activation>,
    pub activations_of: SecondaryMap<FunId, SmallVec<[ActivationId; 1]>>,
    /// The call graph, with an edge for each thunk too.
    pub calls: Vec<(Instruction, ActivationId)>,
    /// For each closure whose code runs in a frame of its own, the instruction that builds it and that frame.
    pub homes: Vec<((ActivationId, Var), ActivationId)>,
    /// The applications whose function may be anything that escapes.
    pub unknown_calls: Vec<Instruction>,
    pub escapes: SecondaryMap<FunId, bool>,
    /// Whether a closure of the function reaches an application whose callees are known.
    pub is_applied: SecondaryMap<FunId, bool>,
    /// Kept only when origins are traced.
    pub reasons: FxHashMap<Guard, Vec<Reason>>,
    /// Stands for anything that escapes. What flows into it escapes.
    pub anything: Slot,
    /// The tokens that it stands for.
    pub escaped: Vec<Token>,
    pub globals: SecondaryMap<GlobalId, Slot>,
    /// Every exception. Any handler may get any of them.
    pub thrown: Slot,
    pub steps: u64,
}

/// What only the solving needs.
#[derive(Default)]
pub struct Workspace {
    /// What each guard holds back; absent once it is open.
    pub guards: PrimaryMap<Guard, Option<Vec<Constraint>>>,
    pub agenda: Vec<Constraint>,
    pub applications: Vec<Application>,
    pub matches: Vec<Match>,
    pub computations: Vec<Computation>,
    pub frame_of_class: FxHashMap<Vec<Site>, Frame>,
    pub activation_in: FxHashMap<(FunId, Frame), ActivationId>,
    /// The guard of each global that has been named.
    pub global_guards: SecondaryMap<GlobalId, Option<Guard>>,
    /// The tokens that have no fields.
    pub constants: FxHashMap<(Shape, Span), Token>,
    /// For each shape, the token that stands for all values of that shape that escape.
    pub summaries: FxHashMap<Shape, Token>,
    /// By application, what it builds when it has too few arguments.
    pub partials: FxHashMap<(u32, Closure), Token>,
    /// By application and the number of arguments used, the function that gets the rest.
    pub remainders: FxHashMap<(u32, usize), Slot>,
    /// After how many steps of the network to look for crowded sets again.
    pub next_widening: u64,
}

impl System {
    pub fn new(options: &Options) -> System {
        let settings =
            Settings { set_limit: options.set_limit, solver: options.solver, ..Settings::default() };
        let mut network = Network::new(settings);
        let any_value = network.node();
        network.saturate(any_value);
        System {
            numbers: options.numbers,
            network,
            thunks: ThunkRoutes::new(),
            values: Vec::new(),
            frames: [Vec::new()].into_iter().collect(),
            activations: PrimaryMap::new(),
            activations_of: SecondaryMap::new(),
            calls: Vec::new(),
            homes: Vec::new(),
            unknown_calls: Vec::new(),
            escapes: SecondaryMap::new(),
            is_applied: SecondaryMap::new(),
            reasons: FxHashMap::default(),
            anything: Slot { values: Source::Node(any_value), thunks: Some(ANYWHERE) },
            escaped: Vec::new(),
            globals: SecondaryMap::new(),
            thrown: Slot::default(),
            steps: 0,
        }
    }

    /// A new token.
    pub fn token(&mut self, shape: Shape, fields: Box<[Slot]>, built_at: Span) -> Token {
        self.values.push(Value { shape, fields, built_at, builder: None });
        (self.values.len() - 1) as Token
    }

    pub fn value(&self, token: Token) -> &Value {
        &self.values[token as usize]
    }

    pub fn flow(&mut self, from: Slot, to: Slot) {
        match (from.values, to.values) {
            (Source::Token(token), Source::Node(to)) => self.network.insert(to, token),
            (Source::Node(from), Source::Node(to)) => self.network.flow(from, to),
            _ => {}
        }
        if let (Some(from), Some(to)) = (from.thunks, to.thunks) {
            self.thunks.legs.push((from, to));
        }
    }

    /// The values in a set, or `None` if it may hold anything that escapes.
    pub fn values_in<'a>(&'a self, source: &'a Source) -> Option<&'a [Token]> {
        match source {
            Source::Empty => Some(&[]),
            Source::Token(token) => Some(std::slice::from_ref(token)),
            Source::Node(node) => self.network.tokens(*node),
        }
    }

    pub fn may_be_thunk(&self, slot: &Slot) -> bool {
        self.thunks.codes_at(slot.thunks) != Some(&[])
    }

    pub fn total_steps(&self) -> u64 {
        self.steps + self.network.steps()
    }
}

impl Shape {
    pub(crate) fn field_reps(self, program: &Program) -> SmallVec<[Rep; 8]> {
        match self {
            Shape::Con(con) => program.cons[con].fields[..].into(),
            Shape::Closure(closure) => program.funs[closure.fun].param_reps().take(closure.held).collect(),
            Shape::Mutable => [Rep::Lazy][..].into(),
            _ => SmallVec::new(),
        }
    }
}
