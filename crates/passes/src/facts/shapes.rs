//! Recognises the forms of code and data that several passes treat apart.

use hoc_kernel::{Atom, ConId, Effect, Exit, Fun, Op, Passing, Program, Rep, Stmt};

use super::Search;

/// The name of each type whose constructors once were closures. No type in a source program has it.
pub const FUNCTION_TYPE: &str = "->";

pub fn was_closure(program: &Program, con: ConId) -> bool {
    program.datas[program.cons[con].data].name.as_str() == FUNCTION_TYPE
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

/// Whether `stmt` is a primitive that cannot fail and has no effect.
pub fn is_total_step(stmt: &Stmt) -> bool {
    matches!(stmt, Stmt::Let(_, Op::Prim(prim, _)) if prim.effect() == Effect::Total)
}

/// Whether a thunk may run `fun`: it is no action, and gives one value.
pub fn can_be_delayed(fun: &Fun) -> bool {
    fun.results == [Rep::Value] && !fun.is_action()
}

/// Whether `fun` is no action, but runs one that does more than read.
pub fn runs_action(fun: &Fun) -> bool {
    let does_more = |op: &Op| match op {
        Op::Prim(prim, _) => {
            matches!(prim.passing(), Passing::NewCell(_) | Passing::NewBytes)
                && op.operands().any(|atom| atom == Atom::Token)
        }
        _ => op.operands().any(|atom| atom == Atom::Token),
    };
    !fun.is_action() && fun.body.any_op(does_more)
}

/// Whether `con` is the only constructor of its type.
pub fn is_product(program: &Program, con: ConId) -> bool {
    program.siblings(con).len() == 1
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
