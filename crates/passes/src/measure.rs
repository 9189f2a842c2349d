//! Simple questions about code that several passes ask.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{
    Atom, Block, ConId, Exit, Fun, FunId, JoinId, Op, Pattern, Prim, Program, Rep, Stmt, Var, VarInfo,
};

/// An estimate of the machine code for a block, in which simple instructions count 1.
pub fn size(block: &Block) -> u32 {
    let mut total = 0;
    block.for_each_block(&mut |block| {
        for stmt in &block.stmts {
            total += match stmt {
                Stmt::Let(_, op) => op_size(op),
                Stmt::Rec(group) => group.iter().map(|(_, op)| op_size(op)).sum(),
                Stmt::Join(_) => 0,
            };
        }
        if let Exit::Case(case) = &block.exit {
            total += case.branches().count() as u32 - 1;
        }
    });
    total
}

fn op_size(op: &Op) -> u32 {
    match op {
        Op::Prim(Prim::Evaluated, _) => 0,
        Op::Eval(_) | Op::Prim(..) | Op::Con(ConId::INT, _) => 1,
        _ => 2 + op.operands().count() as u32 / 2,
    }
}

/// How many times each function is mentioned. The entry point has one mention from outside.
pub fn mention_counts(program: &Program) -> SecondaryMap<FunId, u32> {
    let mut counts = SecondaryMap::with_capacity(program.funs.len());
    let mut count = |fun: FunId| counts[fun] += 1;
    count(program.main);
    program.funs.values().for_each(|fun| fun.body.for_each_fun(&mut count));
    program.globals.values().for_each(|global| global.init.mentioned_funs().for_each(&mut count));
    counts
}

/// The functions whose closures some pattern tests for.
pub fn pinned_funs(program: &Program) -> EntitySet<FunId> {
    let mut pinned = EntitySet::new();
    for fun in program.funs.values() {
        fun.body.for_each_block(&mut |block| {
            let Exit::Case(case) = &block.exit else { return };
            for arm in &case.arms {
                if let Pattern::Closure(fun) = arm.pattern {
                    pinned.insert(fun);
                }
            }
        });
    }
    pinned
}

/// Whether `fun` only takes a field of its one parameter. The collector shortens thunks of such
/// functions, so that they do not keep the other fields alive.
pub fn is_selector(fun: &Fun) -> bool {
    let ([_], [Stmt::Let(_, Op::Eval(Atom::Var(_)))], Exit::Case(case)) =
        (&fun.params[..], &fun.body.stmts[..], &fun.body.exit)
    else {
        return false;
    };
    let ([arm], None) = (&case.arms[..], &case.default) else { return false };
    match arm.body.tail_call() {
        Some(op) => arm.body.stmts.len() == 1 && matches!(op, Op::Eval(_)),
        None => arm.body.stmts.is_empty() && matches!(arm.body.exit, Exit::Return(_)),
    }
}

/// Whether `con` is the only constructor of its type.
pub fn is_product(program: &Program, con: ConId) -> bool {
    program.siblings(con).len() == 1
}

/// How a function is entered, other than by a known call.
#[derive(Clone, Copy, Default)]
pub struct Entries {
    /// The fewest operands that a closure of it holds. The other parameters come from `apply`.
    pub least_held: Option<usize>,
    pub is_delayed: bool,
    pub is_called: bool,
}

impl Entries {
    /// Whether all that enter it are known calls, which can be adapted to new results.
    pub fn only_calls(self) -> bool {
        self.least_held.is_none() && !self.is_delayed
    }

    /// Whether the parameter at `position` may come from `apply`.
    pub fn awaits(self, position: usize) -> bool {
        self.least_held.is_some_and(|held| position >= held)
    }
}

pub fn entries(program: &Program) -> SecondaryMap<FunId, Entries> {
    type Table = SecondaryMap<FunId, Entries>;
    let hold = |table: &mut Table, fun: FunId, held: usize| {
        table[fun].least_held = Some(table[fun].least_held.map_or(held, |least| least.min(held)));
    };
    let note_atom = |table: &mut Table, atom: Atom| {
        if let Atom::Fun(fun) = atom {
            hold(table, fun, 0);
        }
    };
    let note = |table: &mut Table, op: &Op| {
        op.operands().for_each(|atom| note_atom(table, atom));
        match op {
            Op::Closure(fun, held) => hold(table, *fun, held.len()),
            Op::Thunk(fun, _) => table[*fun].is_delayed = true,
            Op::Call(fun, _) => table[*fun].is_called = true,
            _ => {}
        }
    };
    let mut table = Table::with_capacity(program.funs.len());
    hold(&mut table, program.main, 0);
    program.globals.values().for_each(|global| note(&mut table, &global.init));
    for fun in program.funs.values() {
        fun.body.for_each_op(&mut |_, op| note(&mut table, op));
        fun.body.for_each_block(&mut |block| {
            block.exit.operands().iter().for_each(|&atom| note_atom(&mut table, atom));
            let Exit::Case(case) = &block.exit else { return };
            for arm in &case.arms {
                if let Pattern::Closure(fun) = arm.pattern {
                    hold(&mut table, fun, arm.fields.len());
                }
            }
        });
    }
    table
}

pub fn join_params(fun: &Fun) -> SecondaryMap<JoinId, &[Var]> {
    let mut params = SecondaryMap::with_capacity(fun.join_count as usize);
    if fun.join_count > 0 {
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                if let Stmt::Join(join) = stmt {
                    params[join.id] = &join.params[..];
                }
            }
        });
    }
    params
}

/// The instruction that binds each variable, and its position among the results.
pub fn definitions(fun: &Fun) -> SecondaryMap<Var, Option<(&Op, usize)>> {
    let mut found = SecondaryMap::with_capacity(fun.vars.len());
    fun.body.for_each_op(&mut |vars, op| {
        vars.iter().enumerate().for_each(|(position, &var)| found[var] = Some((op, position)));
    });
    found
}

/// A constant to fill a place that nothing reads.
pub fn filler(rep: Rep) -> Atom {
    match rep {
        Rep::Int => Atom::Int(0),
        Rep::Float => Atom::Float(0),
        Rep::Token => Atom::Token,
        Rep::Lazy | Rep::Value => Atom::Integer(0),
    }
}

/// The constructor of a constant.
pub fn constant_con(program: &Program, atom: Atom) -> Option<ConId> {
    match atom {
        Atom::Con(con) => Some(con),
        Atom::BoxedInt(_) => Some(ConId::INT),
        Atom::BoxedFloat(_) => Some(ConId::FLOAT),
        Atom::Global(global) if let Op::Con(con, _) = program.globals[global].init => Some(con),
        _ => None,
    }
}

/// How a remark calls a parameter.
pub fn in_words(param: VarInfo) -> String {
    if param.name.is_empty() { "an argument".into() } else { format!("`{}`", param.name) }
}

pub fn has_application(fun: &Fun) -> bool {
    let mut found = false;
    fun.body.for_each_op(&mut |_, op| found |= matches!(op, Op::Apply(..)));
    found
}

/// `start`, and the functions that `next` leads to from it, nearest first and no more than `limit`.
pub fn nearby(
    start: FunId,
    limit: usize,
    mut next: impl FnMut(FunId, &mut dyn FnMut(FunId)),
) -> impl Iterator<Item = FunId> {
    let mut reached = vec![start];
    (0..limit).map_while(move |index| {
        if let Some(&previous) = index.checked_sub(1).and_then(|before| reached.get(before)) {
            next(previous, &mut |fun| reached.extend((!reached.contains(&fun)).then_some(fun)));
        }
        reached.get(index).copied()
    })
}

/// `start` and the nearest of the functions that may give its result by a chain of tail calls.
pub fn finishers(program: &Program, start: FunId, limit: usize) -> impl Iterator<Item = &Fun> {
    let tail_callees = |id: FunId, visit: &mut dyn FnMut(FunId)| {
        program.funs[id].body.for_each_block(&mut |block| {
            block.tail_call().and_then(Op::callee).into_iter().for_each(&mut *visit)
        })
    };
    nearby(start, limit, tail_callees).map(|id| &program.funs[id])
}
