//! How much work a computation may do, judged by its text.
//!
//!     fun upto(i, n) = ... con Cons(i, thunk upto(i + 1, n))     a stream: a few steps for each cell asked for
//!     fun sum(xs)    = ... x + call sum(rest)                    costly
//!
//! The walk follows calls and thunks. A cycle is a stream if it passes through a thunk that is only stored,
//! since then each turn waits for a consumer. Any other cycle is costly, as is all past the walk's limit. To
//! evaluate an operand costs nothing here: that work belongs to whoever made the thunk.

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::components;
use hoc_kernel::{Atom, Block, Exit, Fun, FunId, Op, Prim, Program, Stmt, Var};

const MAX_VISITED: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Work {
    /// A few steps.
    Bounded,
    /// A few steps for each cell or link that is asked for.
    Stream,
    Costly,
}

/// What the answer is for, which decides the benefit of the doubt.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    /// May it be done again? An unknown call may cost anything. The code of a closure that it gives is not
    /// counted, since that runs at each application in any case.
    Repeating,
    /// Is it worth keeping? The closures that it builds are taken to be what it calls.
    Keeping,
}

/// The work of calling each of `roots` once.
pub fn work(program: &Program, roots: impl IntoIterator<Item = FunId>, question: Question) -> Work {
    let mut walk = Walk { question, funs: Vec::new(), edges: Vec::new() };
    for root in roots {
        walk.node(root);
    }
    while let Some(&id) = walk.funs.get(walk.edges.len()) {
        let (fun, mut edges) = (&program.funs[id], Vec::new());
        if walk.funs.len() > MAX_VISITED || !walk.block(&fun.body, &passed_on(fun), &mut edges) {
            return Work::Costly;
        }
        walk.edges.push(edges);
    }
    if walk.has_cycle(|edge| !edge.waits) {
        Work::Costly
    } else if walk.has_cycle(|_| true) {
        Work::Stream
    } else {
        Work::Bounded
    }
}

/// Whether `block` ends by asking if a soft cell has let go. Only the first arm runs while it has not.
pub fn is_fallback_test(block: &Block) -> bool {
    let Exit::Case(case) = &block.exit else { return false };
    let is_test = |stmt: &Stmt| matches!(stmt, Stmt::Let(vars, Op::Prim(Prim::SoftDropped, _)) if case.scrutinee == vars[0].into());
    block.stmts.iter().any(is_test)
}

/// The variables that have some other use than to be stored in a constructor or closure.
fn passed_on(fun: &Fun) -> SecondaryMap<Var, bool> {
    let mut found = SecondaryMap::new();
    fun.body.for_each_op(&mut |_, op| {
        if !matches!(op, Op::Con(..) | Op::Closure(..)) {
            for var in op.operands().filter_map(Atom::as_var) {
                found[var] = true;
            }
        }
    });
    fun.body.for_each_block(&mut |block| {
        for var in block.exit.operands().iter().filter_map(|atom| atom.as_var()) {
            found[var] = true;
        }
    });
    found
}

struct Edge {
    target: usize,
    /// Whether it is followed only when a consumer asks for more.
    waits: bool,
}

struct Walk {
    question: Question,
    funs: Vec<FunId>,
    /// Those of each function that has been read.
    edges: Vec<Vec<Edge>>,
}

impl Walk {
    fn node(&mut self, fun: FunId) -> usize {
        if !self.funs.contains(&fun) {
            self.funs.push(fun);
        }
        self.funs.iter().position(|&known| known == fun).expect("it has just been added")
    }

    /// Adds the edges of a block. False if it is costly in itself.
    fn block(&mut self, block: &Block, passed_on: &SecondaryMap<Var, bool>, edges: &mut Vec<Edge>) -> bool {
        // The way to an error is taken at most once.
        if block.exit == Exit::Unreachable {
            return true;
        }
        for stmt in &block.stmts {
            let is_cheap = match stmt {
                Stmt::Let(vars, op) => self.instruction(op, passed_on[vars[0]], edges),
                // A knot may be a table of earlier results, which is not to be filled twice.
                Stmt::Rec(_) if self.question == Question::Repeating => false,
                Stmt::Rec(group) => {
                    group.iter().all(|(var, op)| self.instruction(op, passed_on[*var], edges))
                }
                Stmt::Join(join) => !join.is_loop && self.block(&join.body, passed_on, edges),
            };
            if !is_cheap {
                return false;
            }
        }
        let Exit::Case(case) = &block.exit else { return true };
        let taken =
            if self.question == Question::Keeping && is_fallback_test(block) { 1 } else { usize::MAX };
        case.branches().take(taken).all(|branch| self.block(branch, passed_on, edges))
    }

    /// The same for one instruction, whose result may be passed on.
    fn instruction(&mut self, op: &Op, is_passed_on: bool, edges: &mut Vec<Edge>) -> bool {
        let is_keeping = self.question == Question::Keeping;
        match *op {
            Op::Thunk(code, _) => edges.push(Edge { target: self.node(code), waits: !is_passed_on }),
            Op::Call(callee, _) => edges.push(Edge { target: self.node(callee), waits: false }),
            Op::Closure(code, _) if is_keeping => edges.push(Edge { target: self.node(code), waits: false }),
            Op::Apply(..) | Op::Prim(Prim::IntegerMul | Prim::IntegerGcd, _) if !is_keeping => return false,
            Op::Prim(Prim::ArrayNew | Prim::BytesNew | Prim::ArrayClone | Prim::BytesClone, _) => {
                return false;
            }
            Op::Prim(prim, _) if prim.service_on_runs().is_some() && !is_keeping => return false,
            _ => {}
        }
        for operand in op.operands() {
            if is_keeping && let Atom::Fun(fun) = operand {
                edges.push(Edge { target: self.node(fun), waits: false });
            }
        }
        true
    }

    fn has_cycle(&self, counts: impl Fn(&Edge) -> bool) -> bool {
        let successors =
            |node: usize| self.edges[node].iter().filter(|edge| counts(edge)).map(|edge| edge.target);
        let is_cycle = |group: &[usize]| group.len() > 1 || successors(group[0]).any(|next| next == group[0]);
        components(self.edges.len(), successors).iter().any(is_cycle)
    }
}
