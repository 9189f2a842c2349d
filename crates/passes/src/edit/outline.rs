//! Moves statements out of a function, into one of their own.
//!
//!     let m = call show(n); prim throw(m)    ==>    call rest(n)    with    fun rest(n) = let m = ...

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Block, Exit, Fun, Rep, Stmt, Var};

/// A function that runs the instructions `stmts` of `owner` and leaves by `exit`, with its arguments.
pub fn outline(owner: &Fun, mut stmts: Vec<Stmt>, mut exit: Exit) -> (Fun, Vec<Atom>) {
    let mut outliner = Outliner {
        owner,
        fun: Fun::new(owner.origin, vec![Rep::Value]),
        copies: SecondaryMap::new(),
        args: Vec::new(),
    };
    for stmt in &mut stmts {
        let Stmt::Let(vars, op) = stmt else { unreachable!("only instructions are moved") };
        for operand in op.operands_mut() {
            outliner.rename_use(operand);
        }
        for var in vars {
            *var = outliner.copy(*var);
        }
    }
    for operand in exit.operands_mut() {
        outliner.rename_use(operand);
    }
    (Fun { body: Block { stmts, exit }, ..outliner.fun }, outliner.args)
}

struct Outliner<'a> {
    owner: &'a Fun,
    fun: Fun,
    copies: SecondaryMap<Var, Option<Var>>,
    args: Vec<Atom>,
}

impl Outliner<'_> {
    fn copy(&mut self, var: Var) -> Var {
        *self.copies[var].insert(self.fun.vars.push(self.owner.vars[var]))
    }

    /// A variable that is used before it is bound comes from outside, and becomes a parameter.
    fn rename_use(&mut self, operand: &mut Atom) {
        let Atom::Var(var) = *operand else { return };
        let copy = self.copies[var].unwrap_or_else(|| {
            let param = self.copy(var);
            self.fun.params.push(param);
            self.args.push(var.into());
            param
        });
        *operand = copy.into();
    }
}
