//! Passes a soft cell through a region, and reads it where the work stood.
//!
//! Each function of the region takes the cell as a new first parameter, so that its closures hold it too. The
//! work is replaced by a call of a *reader*:
//!
//!     fun reader(cell, xs) = let t = soft_read(cell) in if soft_dropped(t, cell) then call work(xs) else eval t
//!
//! So the old operands live just as long as they did, and the cell keeps nothing alive that the collector may not
//! take back. Strictness does not see through the cell, so the work never runs ahead of a test that guards it.

use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Arm, Atom, Block, Case, Exit, Fun, FunId, Op, Pattern, Prim, Program, Rep, Stmt, Var};

use super::region::{Region, param_positions};
use super::slice::{Slice, redefine};
use crate::edit::{forwarder, take_body};

/// The most cells that one function gains in a round.
const MAX_CELLS: usize = 6;

/// Work in `fun` that is to be kept in a cell.
pub struct Lift {
    pub fun: FunId,
    pub slice: Slice,
    pub region: Rc<Region>,
}

/// A cell that a function takes.
#[derive(Clone)]
struct Cell {
    /// The function that computes its content, which also tells it from other cells.
    work: FunId,
    /// The positions of the old parameters that `work` takes.
    positions: Vec<usize>,
    param: Var,
}

pub fn has_room(lifts: &[Lift], region: &Region) -> bool {
    region.holders.iter().all(|(fun, _)| {
        lifts.iter().filter(|lift| lift.region.holders.iter().any(|(other, _)| other == fun)).count()
            < MAX_CELLS
    })
}

pub fn install(program: &mut Program, lifts: Vec<Lift>) {
    if lifts.is_empty() {
        return;
    }
    let mut cells: SecondaryMap<FunId, Vec<Cell>> = SecondaryMap::new();
    for Lift { fun: id, slice, region } in lifts {
        let span = slice.code.origin.span;
        let work = program.funs.push(slice.code);
        let reader = program.funs.push(reader(&program.funs[work], work));
        for (holder, positions) in &region.holders {
            let param = program.funs[*holder].temporary(Rep::Value, span);
            cells[*holder].push(Cell { work, positions: positions.clone(), param });
        }
        let (fun, own) =
            (&mut program.funs[id], cells[id].last().expect("the region starts with this function"));
        let mut args = vec![Atom::Var(own.param)];
        args.extend(own.positions.iter().map(|&position| Atom::Var(fun.params[position])));
        let read = |old: &Op| match old {
            Op::Thunk(..) => Op::Thunk(reader, args.clone()),
            _ => Op::Call(reader, args.clone()),
        };
        fun.body.for_each_block_mut(&mut |block| redefine(block, slice.root, read));
    }
    for (id, fun) in &mut program.funs {
        supply_cells(fun, id, &cells);
        fun.params.splice(..0, cells[id].iter().map(|cell| cell.param));
    }
}

fn reader(work: &Fun, work_id: FunId) -> Fun {
    let mut fun = forwarder(work, work_id);
    let [cell, held, is_dropped, value] =
        [Rep::Value, Rep::Lazy, Rep::Int, Rep::Value].map(|rep| fun.temporary(rep, work.origin.span));
    fun.params.insert(0, cell);
    let kept = Block {
        stmts: vec![Stmt::bind(value, Op::Eval(held.into()))],
        exit: Exit::Return(vec![value.into()]),
    };
    let arms = vec![Arm { pattern: Pattern::Int(0), fields: Vec::new(), body: kept }];
    let case = Case { scrutinee: is_dropped.into(), arms, default: Some(take_body(&mut fun)) };
    let stmts = vec![
        Stmt::bind(held, Op::Prim(Prim::SoftRead, vec![cell.into()])),
        Stmt::bind(is_dropped, Op::Prim(Prim::SoftDropped, vec![held.into(), cell.into()])),
    ];
    fun.body = Block { stmts, exit: Exit::Case(Box::new(case)) };
    fun
}

/// Gives each instruction of `fun` the cells that its callee takes: its own where the values are the same, and
/// else new ones.
fn supply_cells(fun: &mut Fun, id: FunId, cells: &SecondaryMap<FunId, Vec<Cell>>) {
    let (params, mut body) = (param_positions(fun), take_body(fun));
    body.for_each_block_mut(&mut |block| {
        for mut stmt in std::mem::take(&mut block.stmts) {
            if let Stmt::Let(
                vars,
                Op::Call(callee, args) | Op::Thunk(callee, args) | Op::Closure(callee, args),
            ) = &mut stmt
            {
                let mut supplied = Vec::new();
                for wanted in &cells[*callee] {
                    let values = Vec::from_iter(wanted.positions.iter().map(|&position| args[position]));
                    let is_same = |own: &&Cell| {
                        let passed = values.iter().map(|value| params[value.as_var()?]);
                        own.work == wanted.work && passed.eq(own.positions.iter().copied().map(Some))
                    };
                    if let Some(own) = cells[id].iter().find(is_same) {
                        supplied.push(Atom::Var(own.param));
                        continue;
                    }
                    let [thunk, cell] =
                        [Rep::Lazy, Rep::Value].map(|rep| fun.temporary(rep, fun.vars[vars[0]].span));
                    block.stmts.push(Stmt::bind(thunk, Op::Thunk(wanted.work, values)));
                    block.stmts.push(Stmt::bind(cell, Op::Prim(Prim::SoftNew, vec![thunk.into()])));
                    supplied.push(cell.into());
                }
                args.splice(..0, supplied);
            }
            block.stmts.push(stmt);
        }
    });
    fun.body = body;
}
