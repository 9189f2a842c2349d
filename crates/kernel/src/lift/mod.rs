//! Lambda lifting: from the lazy tree to kernel code.
//!
//! Each lambda and each delayed expression becomes a top-level function whose first parameters are its
//! free variables. A local function that is called by name is given them again at each call, and has
//! a closure only where it is used as a value.

mod apply;
mod builtin;
mod expr;
mod packs;
mod scope;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

use crate::tree::{Builtin, Expr, Local, Top, TopId, Tree};
use crate::{
    Atom, Builder, ConId, Exit, Fun, FunId, Global, JoinId, Op, Origin, OriginKind, Prim, Program, Rep, Span,
    Symbol,
};
use scope::{Binding, Frame};

/// Makes a function of each lambda and delayed expression, and names each intermediate value.
pub fn lift(tree: Tree) -> Program {
    let Tree { program, tops, locals, main, false_con, true_con, unit_con } = tree;
    let mut lifter = Lifter {
        program,
        locals,
        tops: PrimaryMap::new(),
        bindings: SecondaryMap::new(),
        frames: Vec::new(),
        attempts: FxHashMap::default(),
        builtin_funs: FxHashMap::default(),
        con_funs: FxHashMap::default(),
        false_con,
        true_con,
        unit_con,
    };
    for id in tops.keys() {
        let meaning = lifter.declare(&tops, id);
        lifter.tops.push(meaning);
    }
    for (id, top) in &tops {
        lifter.define(id, top);
    }
    lifter.program.main = lifter.entry_point(main, tops[main].origin);
    decide_hook(&mut lifter.program);
    lifter.program
}

/// Answers each `has_hook`, so that a program without threads loses the code that only they need.
fn decide_hook(program: &mut Program) {
    let mut has_hook = false;
    for fun in program.funs.values() {
        fun.body.for_each_op(&mut |_, op| has_hook |= matches!(op, Op::Prim(Prim::OnAlarm, _)));
    }
    for fun in program.funs.values_mut() {
        fun.body.for_each_op_mut(&mut |_, op| {
            if let Op::Prim(Prim::HasHook, _) = op {
                *op = Op::Prim(Prim::IntLt, vec![Atom::Int(0), Atom::Int(has_hook.into())]);
            }
        });
    }
}

struct Lifter<'t> {
    program: Program,
    locals: PrimaryMap<Local, (Symbol, Span)>,
    tops: PrimaryMap<TopId, Meaning<'t>>,
    bindings: SecondaryMap<Local, Binding>,
    /// The functions being written, innermost last.
    frames: Vec<Frame>,
    attempts: FxHashMap<u32, JoinId>,
    builtin_funs: FxHashMap<Builtin, FunId>,
    con_funs: FxHashMap<ConId, FunId>,
    false_con: ConId,
    true_con: ConId,
    unit_con: ConId,
}

/// What a top-level binding has become.
#[derive(Clone, Copy)]
enum Meaning<'t> {
    Function {
        fun: FunId,
        arity: usize,
    },
    Constant {
        fun: FunId,
        global: Atom,
    },
    /// Another name for this expression, which is not itself such a name.
    Synonym(&'t Expr),
}

impl<'t> Lifter<'t> {
    fn declare(&mut self, tops: &'t PrimaryMap<TopId, Top>, id: TopId) -> Meaning<'t> {
        let top = &tops[id];
        if let Some(expr) = synonym(tops, &top.body) {
            return Meaning::Synonym(expr);
        }
        let fun = self.reserve(top.origin);
        if let Expr::Lambda(params, ..) = &top.body {
            return Meaning::Function { fun, arity: params.len() };
        }
        let global =
            self.program.globals.push(Global { name: top.origin.name, init: Op::Thunk(fun, vec![]) });
        Meaning::Constant { fun, global: Atom::Global(global) }
    }

    fn define(&mut self, id: TopId, top: &Top) {
        match (self.tops[id], &top.body) {
            (Meaning::Function { fun, .. }, Expr::Lambda(params, body, origin)) => {
                self.function(fun, *origin, None, params, body)
            }
            (Meaning::Constant { fun, .. }, body) => {
                let origin = Origin { name: Global::plain_name(top.origin.name), ..top.origin };
                self.function(fun, origin, None, &[], body)
            }
            _ => return,
        };
    }

    fn reserve(&mut self, origin: Origin) -> FunId {
        self.program.funs.push(Fun::new(origin, vec![Rep::Value]))
    }

    fn entry_point(&mut self, main: TopId, origin: Origin) -> FunId {
        let origin = Origin { name: "start".into(), kind: OriginKind::Generated, ..origin };
        let fun = self.reserve(origin);
        self.enter(origin, None);
        let mut code = Builder::default();
        let result = self.perform(&mut code, &Expr::Top(main), &[]);
        let token = self.temporary(Rep::Token, Span::NONE);
        self.leave(fun, vec![token], Rep::Lazy, code.finish(Exit::Return(vec![result])));
        fun
    }

    /// Looks through a top-level name that only stands for something else.
    fn unalias<'e>(&self, expr: &'e Expr) -> &'e Expr
    where
        't: 'e,
    {
        match expr {
            Expr::Top(top) if let Meaning::Synonym(meant) = self.tops[*top] => meant,
            _ => expr,
        }
    }
}

/// Where a chain of top-level names ends, if `body` is a name or a literal and the chain is no cycle.
fn synonym<'t>(tops: &'t PrimaryMap<TopId, Top>, mut body: &'t Expr) -> Option<&'t Expr> {
    let is_name =
        |expr: &Expr| matches!(expr, Expr::Top(_) | Expr::Literal(_) | Expr::Con(_) | Expr::Builtin(_));
    for _ in 0..=tops.len() {
        match body {
            Expr::Top(next) if is_name(&tops[*next].body) => body = &tops[*next].body,
            _ => return is_name(body).then_some(body),
        }
    }
    None
}
