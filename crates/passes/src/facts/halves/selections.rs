//! Finds the selector thunks of a program, and which of them are the tails of lists.

use hoc_fixpoint::Propagation;
use hoc_kernel::{Atom, ConId, Exit, Fun, FunId, Op, Pattern, Prim, Program, Stmt, Var};

use crate::facts::{Classes, transfers, was_closure};

/// A thunk that selects a field.
pub struct Selection {
    pub fun: FunId,
    pub thunk: Var,
    /// The class of the record, and the position of the field.
    pub field: (usize, usize),
    pub con: ConId,
    pub is_tail_of_list: bool,
}

pub fn selections(program: &Program, classes: &Classes) -> Vec<Selection> {
    let (mut found, mut tails) = (Vec::new(), Propagation::new(classes.numbering.count));
    for (id, fun) in &program.funs {
        // A pointer is a tail if it is passed to one, as a selector is to the continuation in a monad.
        transfers::of_function(program, &classes.numbering, id, &mut |atom, target| {
            if let Atom::Var(var) = atom {
                tails.connect(target, classes.numbering.var(id, var));
            }
        });
        fun.body.for_each_op(&mut |vars, op| match op {
            Op::Thunk(code, args) => {
                if let Some((con, position)) = selected_field(&program.funs[*code])
                    && let Some(record) = classes.of_atom(id, args[0])
                {
                    found.push(Selection {
                        fun: id,
                        thunk: vars[0],
                        field: (record, position),
                        con,
                        is_tail_of_list: false,
                    });
                }
            }
            Op::Con(con, fields) if !was_closure(program, *con) => {
                let class = classes.of_var(id, vars[0]);
                let is_further = |field: &&Atom| classes.of_atom(id, **field) == Some(class);
                // Where shared code has merged the classes, even the head of a cell looks like its tail.
                let mut further = fields
                    .iter()
                    .skip(usize::from(fields.len() == 2 && is_further(&&fields[1])))
                    .filter(is_further);
                if let (Some(&Atom::Var(tail)), None) = (further.next(), further.next()) {
                    tails.mark(classes.numbering.var(id, tail));
                }
            }
            _ => {}
        });
    }
    for selection in &mut found {
        selection.is_tail_of_list = tails.holds(classes.numbering.var(selection.fun, selection.thunk));
    }
    found
}

/// The field that `fun` takes, if it only selects one. It may know the field to be evaluated.
fn selected_field(fun: &Fun) -> Option<(ConId, usize)> {
    let ([_], [Stmt::Let(_, Op::Eval(_))], Exit::Case(case)) =
        (&fun.params[..], &fun.body.stmts[..], &fun.body.exit)
    else {
        return None;
    };
    let ([arm], None) = (&case.arms[..], &case.default) else { return None };
    let selected = match (&arm.body.stmts[..], &arm.body.exit) {
        ([], Exit::Return(results)) => results[0],
        ([Stmt::Let(_, op @ (Op::Eval(_) | Op::Prim(Prim::Evaluated, _)))], Exit::Return(_)) => {
            op.operands().next()?
        }
        _ => return None,
    };
    let Pattern::Con(con) = arm.pattern else { return None };
    Some((con, arm.fields.iter().position(|&field| selected == field.into())?))
}
