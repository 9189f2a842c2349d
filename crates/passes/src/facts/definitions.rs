//! Where the variables of one function are bound.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Fun, JoinId, Op, Stmt, Var};

/// For each variable that an instruction binds: that instruction, and its position among the results.
pub type Definitions<'a> = SecondaryMap<Var, Option<(&'a Op, usize)>>;

pub fn definitions(fun: &Fun) -> Definitions<'_> {
    let mut found = SecondaryMap::with_capacity(fun.vars.len());
    fun.body.for_each_op(&mut |vars, op| {
        for (position, &var) in vars.iter().enumerate() {
            found[var] = Some((op, position));
        }
    });
    found
}

/// The parameters of each join point.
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
