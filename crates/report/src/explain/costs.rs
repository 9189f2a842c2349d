//! The instructions that cost something at run time, each charged to a place in the user's code.

use std::collections::{HashMap, HashSet, VecDeque};

use hoc_kernel::{Atom, ConId, Exit, FunId, Op, OriginKind, Program, Span, Stmt, Symbol, Var};
use hoc_source::SourceMap;

use super::profile::Counts;

/// An allocation or an unknown call.
pub struct Cost<'a> {
    pub fun: FunId,
    pub label: Var,
    pub op: &'a Op,
    /// Its own place. For library code, one in the code that it delays, or else one that leads there.
    pub span: Span,
    /// What one execution adds.
    pub counts: Counts,
}

impl Cost<'_> {
    /// Where a profile counts it, as in `prog.hl:3:7 thunk in insertWith`.
    pub fn site(&self, sources: &SourceMap, program: &Program) -> String {
        let what = match *self.op {
            Op::Thunk(..) => "thunk",
            Op::Closure(..) => "closure",
            Op::Con(..) => "constructor",
            _ => "call",
        };
        let library = self.library_function(program).map_or(String::new(), |name| format!(" in {name}"));
        format!("{} {what}{library}", sources.place(self.span))
    }

    /// The function of the library that it stands in, if the user wrote nothing near it.
    pub fn library_function(&self, program: &Program) -> Option<Symbol> {
        let fun = &program.funs[self.fun];
        let is_named = !fun.origin.span.is_users() && fun.origin.kind != OriginKind::Generated;
        (is_named && !fun.vars[self.label].span.is_users()).then_some(fun.origin.name)
    }
}

pub fn costs(program: &Program) -> Vec<Cost<'_>> {
    let (owners, mut costs) = (owners(program), Vec::new());
    for (id, fun) in &program.funs {
        // What only leads to an error is built once at most.
        let mut failing = HashSet::new();
        fun.body.for_each_block(&mut |block| {
            let is_pure = |stmt: &&Stmt| matches!(stmt, Stmt::Let(_, op) if op.is_allocation());
            let last = block
                .stmts
                .iter()
                .rev()
                .skip(1)
                .take_while(is_pure)
                .filter(|_| block.exit == Exit::Unreachable);
            failing.extend(
                last.filter_map(|stmt| if let Stmt::Let(vars, _) = stmt { Some(vars[0]) } else { None }),
            );
        });
        fun.body.for_each_op(&mut |vars, op| {
            let inside = op.callee().into_iter().flat_map(|code| program.funs[code].vars.values());
            let mut spans = std::iter::once(&fun.vars[vars[0]]).chain(inside).map(|var| var.span);
            let own = spans.find(|span| span.is_users());
            if let (Some(span), Some(counts)) = (
                own.or(owners.get(&Atom::Fun(id)).copied()),
                counts(op).filter(|_| !failing.contains(&vars[0])),
            ) {
                costs.push(Cost { fun: id, label: vars[0], op, span, counts });
            }
        });
    }
    costs
}

fn counts(op: &Op) -> Option<Counts> {
    // A header, and a word for each operand. A thunk has room for its result.
    let bytes = 8 * (1 + op.operands().count().max(1) as u64);
    match op {
        Op::Con(ConId::INT, _) | Op::Eval(_) | Op::Call(..) | Op::Prim(..) => None,
        Op::Con(..) | Op::Closure(..) => Some(Counts { bytes, ..Counts::default() }),
        Op::Thunk(..) => Some(Counts { bytes, thunks: 1, ..Counts::default() }),
        Op::Apply(..) => Some(Counts { unknown_calls: 1, ..Counts::default() }),
    }
}

/// For each function and global, the nearest place in the user's code from which it is reached.
fn owners(program: &Program) -> HashMap<Atom, Span> {
    let users = program.funs.iter().filter(|(_, fun)| fun.origin.span.is_users());
    let mut pending = VecDeque::from_iter(users.map(|(id, fun)| (Atom::Fun(id), fun.origin.span)));
    let mut owners = HashMap::new();
    let named = |op: &Op, span: Span| {
        Vec::from_iter(op.operands().chain(op.callee().map(Atom::Fun)).map(|it| (it, span)))
    };
    // The user's code may also have been inlined into the library's, and left no function of its own.
    let mut hosts = program.funs.iter().filter_map(|(id, fun)| {
        Some((Atom::Fun(id), fun.vars.values().map(|var| var.span).find(|span| span.is_users())?))
    });
    while let Some((atom, owner)) = pending.pop_front().or_else(|| hosts.next()) {
        match atom {
            _ if owners.contains_key(&atom) => continue,
            Atom::Fun(id) => {
                let fun = &program.funs[id];
                fun.body.for_each_op(&mut |vars, op| {
                    let span = fun.vars[vars[0]].span;
                    pending.extend(named(op, if span.is_users() { span } else { owner }));
                });
                fun.body.for_each_atom(&mut |atom| pending.push_back((atom, owner)));
            }
            Atom::Global(global) => pending.extend(named(&program.globals[global].init, owner)),
            _ => continue,
        }
        owners.insert(atom, owner);
    }
    owners
}
