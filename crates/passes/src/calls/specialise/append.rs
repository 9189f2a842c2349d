//! Recognises appending, so that `(a ++ b) ++ c` can become `a ++ (b ++ c)`.
//!
//! Fusing the two would also save the first copy of `a`, but in a recursion over a tree it would never
//! end. The same holds of any function that gives some cells and then one of its parameters.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Atom, Block, ConId, Exit, FunId, JoinId, Op, Pattern, Program, Rep, Stmt, Var};

/// How many functions one question may look at.
const MAX_VISITED: usize = 24;

/// The constructor of a cell, if `id` appends its second parameter to its first.
pub(super) fn appended_cell(program: &Program, id: FunId) -> Option<ConId> {
    let fun = &program.funs[id];
    let (&[front, back], [Stmt::Let(list, Op::Eval(forced))], Exit::Case(case)) =
        (&fun.params[..], &fun.body.stmts[..], &fun.body.exit)
    else {
        return None;
    };
    let ([first, second], None) = (&case.arms[..], &case.default) else { return None };
    let (end, cell) = if first.fields.is_empty() { (first, second) } else { (second, first) };
    let (Pattern::Con(con), &[head, tail], [Stmt::Let(rest, delayed), Stmt::Let(copy, built)]) =
        (cell.pattern, &cell.fields[..], &cell.body.stmts[..])
    else {
        return None;
    };
    let appends = *forced == front.into()
        && case.scrutinee == list[0].into()
        && (end.fields.len(), end.body.stmts.len()) == (0, 1)
        && end.body.tail_call() == Some(&Op::Eval(back.into()))
        && *delayed == Op::Thunk(id, vec![tail.into(), back.into()])
        && *built == Op::Con(con, vec![head.into(), rest[0].into()])
        && cell.body.exit == Exit::Return(vec![copy[0].into()]);
    if appends { Some(con) } else { None }
}

/// The position of the parameter that every list from `id` ends with, and that has no other use.
pub(super) fn ending_param(program: &Program, id: FunId, cell: ConId) -> Option<usize> {
    (0..program.funs[id].params.len())
        .rev()
        .find(|&position| Endings { program, cell, assumed: Vec::new() }.holds(id, position))
}

/// Shows that a parameter is only ever the end of the function's result.
struct Endings<'a> {
    program: &'a Program,
    cell: ConId,
    assumed: Vec<(FunId, usize)>,
}

/// The variables that hold lists with the right ending, and the position of such a list at each join point.
#[derive(Default)]
struct Carriers {
    vars: EntitySet<Var>,
    joins: SecondaryMap<JoinId, Option<Vec<usize>>>,
}

impl Carriers {
    fn positions(&self, atoms: impl Iterator<Item = Atom>) -> Vec<usize> {
        let carries = |atom: &Atom| atom.as_var().is_some_and(|var| self.vars.contains(var));
        atoms.enumerate().filter(|(_, atom)| carries(atom)).map(|(position, _)| position).collect()
    }
}

impl Endings<'_> {
    /// A recursion may assume what is being shown: each step puts the ending last, if the next does.
    fn holds(&mut self, id: FunId, position: usize) -> bool {
        if self.assumed.contains(&(id, position)) {
            return true;
        }
        self.assumed.push((id, position));
        let (fun, mut carriers) = (&self.program.funs[id], Carriers::default());
        carriers.vars.insert(fun.params[position]);
        self.assumed.len() <= MAX_VISITED
            && fun.vars[fun.params[position]].rep == Rep::Lazy
            && self.block(&fun.body, &mut carriers)
    }

    fn block(&mut self, block: &Block, carriers: &mut Carriers) -> bool {
        for (index, stmt) in block.stmts.iter().enumerate() {
            let is_tail_call = index + 1 == block.stmts.len() && block.tail_call().is_some();
            let is_allowed = match stmt {
                Stmt::Let(vars, op) => match (&carriers.positions(op.operands())[..], op) {
                    ([], _) => true,
                    ([1], Op::Con(con, _)) if *con == self.cell => carriers.vars.insert(vars[0]),
                    (_, Op::Eval(_)) if is_tail_call => carriers.vars.insert(vars[0]),
                    (&[position], Op::Call(callee, _) | Op::Thunk(callee, _))
                        if is_tail_call || op.is_allocation() =>
                    {
                        self.holds(*callee, position) && carriers.vars.insert(vars[0])
                    }
                    _ => false,
                },
                Stmt::Rec(group) => {
                    carriers.positions(group.iter().flat_map(|(_, op)| op.operands())).is_empty()
                }
                Stmt::Join(join) => !join.is_loop,
            };
            if !is_allowed {
                return false;
            }
        }
        let passed = carriers.positions(block.exit.operands().iter().copied());
        let ends_well = match &block.exit {
            Exit::Return(_) => passed == [0],
            Exit::Jump(join, _) => *carriers.joins[*join].get_or_insert_with(|| passed.clone()) == passed,
            Exit::Case(case) => {
                passed.is_empty() && case.branches().all(|branch| self.block(branch, carriers))
            }
            Exit::Unreachable => true,
        };
        if !ends_well {
            return false;
        }
        // Last to first, so that each join point is read after all that jumps to it.
        for stmt in block.stmts.iter().rev() {
            let Stmt::Join(join) = stmt else { continue };
            for &position in carriers.joins[join.id].iter().flatten() {
                carriers.vars.insert(join.params[position]);
            }
            if !self.block(&join.body, carriers) {
                return false;
            }
        }
        true
    }
}
