//! Copies a function for the callers that need parts of its result, and has the copy compute those parts.
//!
//!     fun value(e, s) = ... return con Pair(thunk add(a, b), s)   ==>   fun value'(e, s) = ... con Pair(a + b, s)
//!
//! Inside the copy more is needed, of its own calls too, so they ask for copies in turn. A function that
//! recurses through a thunk is left alone: `span` would build all of its first list to give the second.
//! For the same reason no copy computes what [`Halves`] calls far.

use std::cell::{OnceCell, RefCell};

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use hoc_fixpoint::components;
use hoc_kernel::{Atom, Context, Exit, Fun, FunId, Op, Program, Rep, Stmt, Var, VarInfo};
use hoc_strictness::{Contexts, Demand, Strictness};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::edit::{Copier, prune, value_of};
use crate::facts::{Halves, Search, size};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "eager-results", tidying: Tidying::CanWait, run };

const MAX_SIZE: u32 = 600;
const MAX_COPIES: u32 = 3;
/// How many calls are followed in search of a thunk that a copy would save.
const MAX_VISITED: usize = 12;

/// What is needed of each result.
type Needs = Vec<Demand>;

/// The copy that a call or thunk should use, by label.
type Targets = FxHashMap<Var, FunId>;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let strictness = context.facts::<Strictness>(program);
    let chooser = Chooser {
        program,
        strictness: &strictness,
        contexts: OnceCell::new(),
        declined: RefCell::default(),
        streams: streams(program),
    };
    let mut copier = Copier::new(program);
    let mut targets = Vec::new();
    for (id, fun) in &program.funs {
        targets.push(chooser.targets(&mut copier, fun, &|var| strictness.demand(id, var)));
    }
    copier.write(program, |copier, id, needs, copy| {
        let demands = chooser.demands(id, needs);
        let targets = chooser.targets(copier, copy, &|var| &demands[var]);
        redirect(copy, &targets);
        let halves = context.facts::<Halves>(program);
        compute_results(copy, needs, &|var| halves.is_far(id, var));
        context.applied(copy.origin.span, || {
            format!(
                "`{}` is copied for callers that need its result, and delays less of it",
                copy.origin.name
            )
        });
    });
    for (id, reason) in chooser.declined.take() {
        let origin = program.funs[id].origin;
        context
            .missed(origin.span, || format!("`{}` does not compute its result early: {reason}", origin.name));
    }
    drop(chooser);
    if !copier.install(program) {
        return false;
    }
    for (fun, targets) in program.funs.values_mut().zip(&targets) {
        redirect(fun, targets);
    }
    prune(program);
    true
}

fn redirect(fun: &mut Fun, targets: &Targets) {
    if targets.is_empty() {
        return;
    }
    fun.body.for_each_op_mut(&mut |vars, op| {
        if let Op::Call(callee, _) | Op::Thunk(callee, _) = op
            && let Some(&copy) = targets.get(&vars[0])
        {
            *callee = copy;
        }
    });
}

/// The functions that lead back to themselves by way of a thunk.
fn streams(program: &Program) -> EntitySet<FunId> {
    let mut streams = EntitySet::new();
    for group in components(program.funs.len(), |fun| program.mentions(fun)).iter() {
        let members = FxHashSet::from_iter(group.iter().map(|&fun| FunId::new(fun)));
        let delays_member = |op: &Op| matches!(op, Op::Thunk(code, _) if members.contains(code));
        if members.iter().any(|&fun| program.funs[fun].body.any_op(delays_member)) {
            streams.extend(members);
        }
    }
    streams
}

/// Decides which calls get a copy.
struct Chooser<'a> {
    program: &'a Program,
    strictness: &'a Strictness,
    contexts: OnceCell<Contexts<'a>>,
    streams: EntitySet<FunId>,
    /// The functions that were asked for a copy which cannot be had, and why.
    declined: RefCell<Vec<(FunId, &'static str)>>,
}

impl Chooser<'_> {
    fn targets<'d>(
        &self,
        copier: &mut Copier<Needs>,
        fun: &Fun,
        demand: &dyn Fn(Var) -> &'d Demand,
    ) -> Targets {
        let mut targets = Targets::default();
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                // Not a thunk of a `rec`: in `(a, b) = (b + 1, 10)`, computing `a` needs the finished pair.
                let Stmt::Let(vars, Op::Call(callee, _) | Op::Thunk(callee, _)) = stmt else { continue };
                let reps = &self.program.funs[*callee].results;
                let needs = vars.iter().zip(reps).map(|(&var, &rep)| demand(var).beyond(rep));
                if needs.clone().all(|need| need == Demand::Lazy) {
                    continue;
                }
                let needs = Needs::from_iter(needs);
                let pays = |copies: u32| {
                    let obstacle =
                        self.obstacle(*callee).or((copies >= MAX_COPIES).then_some("it has enough copies"));
                    self.declined.borrow_mut().extend(obstacle.map(|reason| (*callee, reason)));
                    obstacle.is_none() && self.pays(*callee, &needs, &mut Vec::new())
                };
                if let Some(copy) = copier.order(*callee, needs.clone(), pays) {
                    targets.insert(vars[0], copy);
                }
            }
        });
        targets
    }

    fn demands(&self, id: FunId, needs: &[Demand]) -> SecondaryMap<Var, Demand> {
        self.contexts.get_or_init(|| Contexts::new(self.program, self.strictness)).demands(id, needs)
    }

    fn obstacle(&self, id: FunId) -> Option<&'static str> {
        if self.streams.contains(id) {
            return Some("it makes a stream");
        }
        (size(&self.program.funs[id].body) > MAX_SIZE).then_some("it is too large to copy")
    }

    /// Whether `needs` make a thunk needed that otherwise is not, in `id` or in what it asks for in turn.
    fn pays(&self, id: FunId, needs: &[Demand], visited: &mut Vec<FunId>) -> bool {
        let fun = &self.program.funs[id];
        if self.obstacle(id).is_some() || visited.contains(&id) || visited.len() >= MAX_VISITED {
            return false;
        }
        visited.push(id);
        let (demands, mut pays) = (self.demands(id, needs), false);
        fun.body.for_each_op(&mut |vars, op| {
            if pays || vars.iter().all(|&var| demands[var] == *self.strictness.demand(id, var)) {
                return;
            }
            pays = match op {
                Op::Thunk(..) if !self.strictness.is_needed(id, vars[0]) => true,
                Op::Call(callee, _) | Op::Thunk(callee, _) => {
                    let reps = &self.program.funs[*callee].results;
                    let needs = vars.iter().zip(reps).map(|(&var, &rep)| demands[var].beyond(rep));
                    self.pays(*callee, &Needs::from_iter(needs), visited)
                }
                _ => false,
            };
        });
        pays
    }
}

/// Evaluates what is needed before each return. A tail call leaves that to the copy that it calls.
fn compute_results(fun: &mut Fun, needs: &[Demand], must_wait: &dyn Fn(Var) -> bool) {
    let mut built: SecondaryMap<Var, Option<Op>> = SecondaryMap::new();
    fun.body.for_each_op(&mut |vars, op| {
        if matches!(op, Op::Con(..)) {
            built[vars[0]] = Some(op.clone());
        }
    });
    fun.body.for_each_block_mut(&mut |block| {
        if block.tail_call().is_none()
            && let Exit::Return(atoms) = &mut block.exit
        {
            let mut writer =
                Writer { vars: &mut fun.vars, built: &built, stmts: &mut block.stmts, must_wait };
            for (atom, need) in atoms.iter_mut().zip(needs) {
                *atom = writer.compute(*atom, need);
            }
        }
    });
}

struct Writer<'a> {
    vars: &'a mut PrimaryMap<Var, VarInfo>,
    built: &'a SecondaryMap<Var, Option<Op>>,
    stmts: &'a mut Vec<Stmt>,
    must_wait: &'a dyn Fn(Var) -> bool,
}

impl Writer<'_> {
    /// `atom` with what is needed of it evaluated. A constructor is built again, and the first one left dead.
    fn compute(&mut self, atom: Atom, demand: &Demand) -> Atom {
        let Atom::Var(var) = atom else { return atom };
        let op = match (&self.built[var], demand) {
            (Some(Op::Con(con, args)), Demand::Fields(same, fields)) if con == same && !con.is_box() => {
                let computed = args.iter().zip(&**fields).map(|(&arg, field)| self.compute(arg, field));
                Op::Con(*con, computed.collect())
            }
            (_, Demand::Whnf | Demand::Fields(..))
                if self.vars[var].rep == Rep::Lazy && !(self.must_wait)(var) =>
            {
                Op::Eval(atom)
            }
            _ => return atom,
        };
        let value = value_of(self.vars, var);
        self.stmts.push(Stmt::bind(value, op));
        value.into()
    }
}
