//! Local variables: where each is bound, and which ones a nested function captures.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Lifter;
use super::expr::Destination;
use super::packs::Captures;
use crate::tree::{Expr, Local};
use crate::{
    Atom, Block, Builder, ConId, Fun, FunId, Op, Origin, OriginKind, Rep, Span, Stmt, Symbol, Var, VarInfo,
};

#[derive(Clone, Default)]
pub(super) enum Binding {
    #[default]
    Unbound,
    Constant(Atom),
    /// Another name for a local that is not itself one.
    Synonym(Local),
    Variable {
        frame: usize,
        var: Var,
    },
    Function {
        fun: FunId,
        arity: usize,
        captured: Rc<[Local]>,
    },
    /// A record of other locals, none of which is bound further in than `frame`.
    Pack {
        frame: usize,
        con: ConId,
        members: Rc<[Local]>,
    },
}

/// A function being written.
pub(super) struct Frame {
    fun: Fun,
    captured: Vec<Local>,
    captured_vars: FxHashMap<Local, Var>,
    /// What it can capture, if that was settled beforehand, as it is for a recursive function.
    settled: Option<Rc<Captures>>,
}

impl Lifter<'_> {
    pub(super) fn current(&mut self) -> &mut Fun {
        &mut self.frames.last_mut().expect("code is written inside a function").fun
    }

    pub(super) fn temporary(&mut self, rep: Rep, span: Span) -> Var {
        self.current().temporary(rep, span)
    }

    pub(super) fn rep(&self, atom: Atom) -> Rep {
        self.program.rep(&self.frames[self.frames.len() - 1].fun, atom)
    }

    pub(super) fn bind_fresh(&mut self, local: Local, rep: Rep) -> Var {
        let (name, span) = self.locals[local];
        let var = self.current().vars.push(VarInfo { rep, name, span });
        self.bindings[local] = Binding::Variable { frame: self.frames.len() - 1, var };
        var
    }

    pub(super) fn canonical(&self, local: Local) -> Local {
        match self.bindings[local] {
            Binding::Synonym(meant) => meant,
            _ => local,
        }
    }

    /// The operand for a local that is not a function, captured if it is bound further out.
    pub(super) fn operand(&mut self, local: Local) -> Atom {
        match self.bindings[local] {
            Binding::Constant(atom) => atom,
            Binding::Variable { frame, var } if frame + 1 == self.frames.len() => var.into(),
            _ => self.capture(local).into(),
        }
    }

    pub(super) fn captured_info(&self, local: Local) -> VarInfo {
        match self.bindings[local] {
            Binding::Variable { frame, var } => self.frames[frame].fun.vars[var],
            Binding::Pack { .. } => VarInfo { rep: Rep::Value, name: Symbol::EMPTY, span: Span::NONE },
            _ => unreachable!("{local} is used outside its scope"),
        }
    }

    /// The current function's variable for a local from further out.
    pub(super) fn capture(&mut self, local: Local) -> Var {
        let (info, here) = (self.captured_info(local), self.frames.len() - 1);
        let Frame { fun, captured, captured_vars, .. } = &mut self.frames[here];
        *captured_vars.entry(local).or_insert_with(|| {
            captured.push(local);
            fun.vars.push(info)
        })
    }

    /// Whether the current function can be handed a pack that is built in the frame `home`.
    pub(super) fn can_capture(&self, pack: Local, home: usize) -> bool {
        match &self.frames[self.frames.len() - 1].settled {
            Some(captures) => captures.contains(pack),
            None => home + 1 < self.frames.len(),
        }
    }

    pub(super) fn enter(&mut self, origin: Origin, settled: Option<Rc<Captures>>) {
        let (fun, given) = (Fun::new(origin, Vec::new()), settled.clone());
        self.frames.push(Frame { fun, captured: Vec::new(), captured_vars: FxHashMap::default(), settled });
        for &local in given.iter().flat_map(|captures| &captures.locals) {
            self.capture(local);
        }
    }

    /// Ends a function, and gives the locals that it captured.
    pub(super) fn leave(&mut self, id: FunId, params: Vec<Var>, result: Rep, body: Block) -> Vec<Local> {
        let frame = self.frames.last_mut().expect("`enter` came first");
        let (uses, settled) = (std::mem::take(&mut frame.captured), frame.settled.take());
        let captures = settled.unwrap_or_else(|| Rc::new(self.pack(uses.clone())));
        let body = self.open_packs(&captures, &uses, body);
        let params = captures.locals.iter().map(|&local| self.capture(local)).chain(params).collect();
        let Frame { fun, .. } = self.frames.pop().expect("`enter` came first");
        self.program.funs[id] = Fun { params, results: vec![result], body, ..fun };
        captures.locals.clone()
    }

    pub(super) fn function(
        &mut self,
        id: FunId,
        origin: Origin,
        settled: Option<Rc<Captures>>,
        params: &[Local],
        body: &Expr,
    ) -> Vec<Local> {
        self.enter(origin, settled);
        let params = params.iter().map(|&param| self.bind_fresh(param, Rep::Lazy)).collect();
        let body = self.block(Builder::default(), body, Destination::Return);
        self.leave(id, params, Rep::Value, body)
    }

    /// The code of a thunk of `expr`, which is written at `span`, and the locals that it captures.
    pub(super) fn delayed(&mut self, expr: &Expr, span: Span) -> (FunId, Vec<Local>) {
        let origin = Origin { kind: OriginKind::Delayed, span, ..self.current().origin };
        let fun = self.reserve(origin);
        (fun, self.function(fun, origin, None, &[], expr))
    }

    pub(super) fn bind(&mut self, code: &mut Builder, local: Local, expr: &Expr) {
        self.bindings[local] = match expr {
            Expr::Local(other) => Binding::Synonym(self.canonical(*other)),
            Expr::Lambda(params, body, origin) => {
                let fun = self.reserve(*origin);
                let captured = self.function(fun, *origin, None, params, body).into();
                Binding::Function { fun, arity: params.len(), captured }
            }
            _ => match self.delay(code, expr, self.locals[local].1) {
                // The variable may stand for a captured one, whose name it keeps.
                Atom::Var(var) => {
                    let name = self.locals[local].0;
                    let info = &mut self.current().vars[var];
                    info.name = if info.name.is_empty() { name } else { info.name };
                    Binding::Variable { frame: self.frames.len() - 1, var }
                }
                constant => Binding::Constant(constant),
            },
        };
    }

    pub(super) fn bind_recursive(&mut self, code: &mut Builder, group: &[(Local, Expr)]) {
        let (functions, values): (Vec<_>, Vec<_>) =
            group.iter().partition(|(_, expr)| matches!(expr, Expr::Lambda(..)));
        let vars: Vec<Var> = values.iter().map(|(local, _)| self.bind_fresh(*local, Rep::Lazy)).collect();

        // The functions call each other, so each needs what any of them captures.
        let mut free = FreeLocals::default();
        functions.iter().for_each(|(_, expr)| self.collect_free(expr, &mut free));
        let captures = Rc::new(self.pack(free.in_order));
        let captured: Rc<[Local]> = captures.locals[..].into();
        let mut reserved = Vec::new();
        for (local, expr) in functions {
            let Expr::Lambda(params, body, origin) = expr else { continue };
            let fun = self.reserve(*origin);
            self.bindings[*local] =
                Binding::Function { fun, arity: params.len(), captured: captured.clone() };
            reserved.push((fun, params, body, origin));
        }
        for (fun, params, body, origin) in reserved {
            self.function(fun, *origin, Some(captures.clone()), params, body);
        }

        if !values.is_empty() {
            let mut built = Vec::new();
            for (var, (local, expr)) in vars.into_iter().zip(values) {
                let (fun, captured) = self.delayed(expr, self.locals[*local].1);
                let held = self.captured_operands(&captured, &mut built);
                built.push((var, Op::Thunk(fun, held)));
            }
            code.push(Stmt::Rec(built));
        }
    }

    /// Finds the variables that `expr` takes from outside. Its own are not bound yet.
    fn collect_free(&self, expr: &Expr, free: &mut FreeLocals) {
        let mut visit = |expr: &Expr| self.collect_free(expr, free);
        match expr {
            Expr::Local(local) => {
                let local = self.canonical(*local);
                match &self.bindings[local] {
                    Binding::Variable { .. } => free.insert(local),
                    Binding::Function { captured, .. } => captured.iter().for_each(|&held| free.insert(held)),
                    _ => {}
                }
            }
            Expr::Apply(function, args, _) => std::iter::once(&**function).chain(args).for_each(visit),
            Expr::Lambda(_, body, _) => visit(body),
            Expr::Let(_, first, second) | Expr::Attempt(_, first, second) => {
                visit(first);
                visit(second);
            }
            Expr::Rec(group, body) => group.iter().map(|(_, bound)| bound).chain([&**body]).for_each(visit),
            Expr::Case(case) => {
                visit(&case.scrutinee);
                case.arms.iter().map(|(_, body)| body).chain(&case.default).for_each(visit);
            }
            Expr::Top(_) | Expr::Literal(_) | Expr::Con(_) | Expr::Builtin(_) | Expr::Fail(_) => {}
        }
    }
}

#[derive(Default)]
struct FreeLocals {
    in_order: Vec<Local>,
    seen: FxHashSet<Local>,
}

impl FreeLocals {
    fn insert(&mut self, local: Local) {
        if self.seen.insert(local) {
            self.in_order.push(local);
        }
    }
}
