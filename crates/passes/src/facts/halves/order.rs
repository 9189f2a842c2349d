//! What one function does before what.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Atom, Exit, Fun, FunId, Op, Stmt, Var};

use crate::facts::{definitions, join_params};

/// Places in a function, numbered so that each comes after all that lead to it.
#[derive(Clone, Copy, Default)]
pub struct Lifetime {
    pub bound: u32,
    pub last_use: u32,
}

pub fn lifetimes(fun: &Fun) -> SecondaryMap<Var, Lifetime> {
    let (mut lives, mut place) = (SecondaryMap::<Var, Lifetime>::new(), 0);
    let mut step = |used: &mut dyn Iterator<Item = Atom>, bound: &mut dyn Iterator<Item = &Var>| {
        place += 1;
        for var in used.filter_map(Atom::as_var) {
            lives[var].last_use = place;
        }
        for &var in bound {
            lives[var].bound = place;
        }
    };
    let joins = join_params(fun);
    fun.body.for_each_block(&mut |block| {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => step(&mut op.operands(), &mut vars.iter()),
                Stmt::Rec(group) => step(
                    &mut group.iter().flat_map(|(_, op)| op.operands()),
                    &mut group.iter().map(|(var, _)| var),
                ),
                Stmt::Join(_) => {}
            }
        }
        let used = &mut block.exit.operands().iter().copied();
        match &block.exit {
            Exit::Case(case) => step(used, &mut case.arms.iter().flat_map(|arm| &arm.fields)),
            Exit::Jump(join, _) => step(used, &mut joins[*join].iter()),
            Exit::Return(_) | Exit::Unreachable => step(used, &mut std::iter::empty()),
        }
    });
    lives
}

/// The parameters for which `fun` passes itself a thunk that holds their last value. To leave one lazy would
/// build a chain as long as the list.
pub fn accumulators(fun: &Fun, id: FunId) -> EntitySet<Var> {
    let (defined, mut found) = (definitions(fun), EntitySet::new());
    fun.body.for_each_op(&mut |_, op| {
        if op.callee() != Some(id) {
            return;
        }
        for (arg, &param) in op.operands().zip(&fun.params) {
            if let Some((thunk @ Op::Thunk(..), _)) = arg.as_var().and_then(|var| defined[var])
                && thunk.operands().any(|held| held == param.into())
            {
                found.insert(param);
            }
        }
    });
    found
}
