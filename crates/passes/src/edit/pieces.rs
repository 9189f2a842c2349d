//! The smallest steps of writing kernel code.

use cranelift_entity::PrimaryMap;
use hoc_kernel::{Atom, Block, Exit, Fun, Rep, Var, VarInfo};

/// Takes the body out of `fun`, so that a walk over it can add variables and join points to `fun`.
pub fn take_body(fun: &mut Fun) -> Block {
    std::mem::replace(&mut fun.body, Exit::Unreachable.into())
}

/// Takes the exit out of a block that is about to be written anew.
pub fn take_exit(block: &mut Block) -> Exit {
    std::mem::replace(&mut block.exit, Exit::Unreachable)
}

/// A new variable for the value of the pointer `var`, with its name and place.
pub fn value_of(vars: &mut PrimaryMap<Var, VarInfo>, var: Var) -> Var {
    vars.push(VarInfo { rep: Rep::Value, ..vars[var] })
}

/// Variables as operands. None may be a token.
pub fn atoms(vars: &[Var]) -> Vec<Atom> {
    vars.iter().map(|&var| var.into()).collect()
}

/// A variable as an operand. A token variable is never named.
pub fn operand(vars: &PrimaryMap<Var, VarInfo>, var: Var) -> Atom {
    if vars[var].rep == Rep::Token { Atom::Token } else { var.into() }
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

/// Writes `replacement` for each use of `var`. True if there was any.
pub fn replace_var(body: &mut Block, var: Var, replacement: Atom) -> bool {
    let mut was_used = false;
    body.for_each_atom_mut(&mut |atom| {
        if *atom == var.into() {
            *atom = replacement;
            was_used = true;
        }
    });
    was_used
}
