//! Moves each allocation down to where it is first needed, into branches too.
//!
//! A thunk that gets as far as its own evaluation is never built:
//!
//!     let t = thunk f(x) ... let v = eval t  ==>  ... let v = call f(x)

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use hoc_kernel::{Atom, Block, ConId, Exit, Fun, FunId, Op, Stmt, Var, VarInfo};

use super::Summary;

/// Keeps the work linear: past this many, the oldest allocation stays where it has got to.
const MAX_FLOATING: usize = 48;

/// Allocations on their way down, in the order that they were written.
type Floating = Vec<(Var, Op)>;

/// True if a thunk has become a call.
pub(super) fn sink(fun: &mut Fun, summaries: &SecondaryMap<FunId, Summary>) -> bool {
    let mut uses = Uses { is_allocation: vec![false; fun.vars.len()], ..Uses::default() };
    uses.collect(&fun.body);
    if !uses.is_allocation.contains(&true) {
        return false;
    }
    uses.blocks.sort_unstable();
    let placed = SecondaryMap::new();
    let mut sinker = Sinker { vars: &mut fun.vars, summaries, uses, placed, next_block: 0, made_call: false };
    sinker.block(&mut fun.body, Vec::new());
    sinker.made_call
}

/// Which blocks use each allocation. Blocks are numbered outside in, so each holds a range of others.
#[derive(Default)]
struct Uses {
    is_allocation: Vec<bool>,
    evaluated: EntitySet<Var>,
    blocks: Vec<(Var, usize)>,
    /// For each block, the number after the last one inside it.
    ends: Vec<usize>,
}

impl Uses {
    fn collect(&mut self, block: &Block) {
        let number = self.ends.len();
        self.ends.push(0);
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(_, Op::Eval(pointer)) => self.evaluated.extend(pointer.as_var()),
                Stmt::Let(vars, op) => self.is_allocation[vars[0].index()] = op.is_allocation(),
                Stmt::Join(join) => self.collect(&join.body),
                Stmt::Rec(_) => {}
            }
        }
        let used = own_operands(&block.stmts, &block.exit).filter_map(Atom::as_var);
        self.blocks.extend(used.filter(|var| self.is_allocation[var.index()]).map(|var| (var, number)));
        if let Exit::Case(case) = &block.exit {
            case.branches().for_each(|branch| self.collect(branch));
        }
        self.ends[number] = self.ends.len();
    }

    fn within(&self, var: Var, start: usize, end: usize) -> bool {
        let first = self.blocks.partition_point(|&entry| entry < (var, start));
        self.blocks.get(first).is_some_and(|&entry| entry < (var, end))
    }
}

/// The operands of a block, without those of the blocks inside it.
fn own_operands<'a>(stmts: &'a [Stmt], exit: &'a Exit) -> impl Iterator<Item = Atom> + 'a {
    let ops = stmts.iter().flat_map(|stmt| {
        let (single, group) = match stmt {
            Stmt::Let(_, op) => (Some(op), &[][..]),
            Stmt::Rec(group) => (None, &group[..]),
            Stmt::Join(_) => (None, &[][..]),
        };
        single.into_iter().chain(group.iter().map(|(_, op)| op))
    });
    ops.flat_map(Op::operands).chain(exit.operands().iter().copied())
}

/// For each floating allocation, whether it `is_used`, or is held by one that is.
fn with_parts(floating: &Floating, is_used: impl Fn(usize, Var) -> bool) -> Vec<bool> {
    let mut wanted: Vec<bool> =
        floating.iter().enumerate().map(|(index, (var, _))| is_used(index, *var)).collect();
    for (index, (_, op)) in floating.iter().enumerate().rev() {
        if !wanted[index] {
            continue;
        }
        for part in op.operands() {
            if let Some(earlier) = floating[..index].iter().position(|(var, _)| part == (*var).into()) {
                wanted[earlier] = true;
            }
        }
    }
    wanted
}

fn select(floating: &Floating, chosen: impl Fn(usize) -> bool) -> Floating {
    floating.iter().enumerate().filter(|(index, _)| chosen(*index)).map(|(_, entry)| entry.clone()).collect()
}

struct Sinker<'a> {
    vars: &'a mut PrimaryMap<Var, VarInfo>,
    summaries: &'a SecondaryMap<FunId, Summary>,
    uses: Uses,
    /// What stands for an allocation on the current path.
    placed: SecondaryMap<Var, Option<Var>>,
    next_block: usize,
    made_call: bool,
}

impl Sinker<'_> {
    fn block(&mut self, block: &mut Block, mut floating: Floating) {
        let end = self.uses.ends[self.next_block];
        self.next_block += 1;
        let mut input = std::mem::take(&mut block.stmts).into_iter();
        let mut out = Vec::with_capacity(input.len());
        while let Some(mut stmt) = input.next() {
            match &mut stmt {
                Stmt::Let(vars, op) if op.is_allocation() => {
                    floating.push((vars[0], std::mem::replace(op, Op::Eval(Atom::Token))));
                    if floating.len() > MAX_FLOATING {
                        self.place(&mut floating, &mut out, |index, _| index == 0);
                    }
                    continue;
                }
                Stmt::Let(vars, op) => self.instruction(vars[0], op, &mut floating, &mut out),
                Stmt::Rec(group) => group
                    .iter_mut()
                    .for_each(|(_, op)| self.supply(op.operands_mut(), &mut floating, &mut out)),
                Stmt::Join(join) => {
                    let (start, after) = (self.next_block, self.uses.ends[self.next_block]);
                    let in_body = with_parts(&floating, |_, var| self.uses.within(var, start, after));
                    let in_rest = with_parts(&floating, |_, var| {
                        self.uses.within(var, after, end)
                            || input.len() > MAX_FLOATING
                            || own_operands(input.as_slice(), &block.exit).any(|atom| atom == var.into())
                    });
                    let inside = self.enter_join(&mut floating, &mut out, &in_body, &in_rest, join.is_loop);
                    self.block(&mut join.body, inside);
                }
            }
            out.push(stmt);
        }
        self.supply(block.exit.operands_mut().iter_mut(), &mut floating, &mut out);
        if let Exit::Case(case) = &mut block.exit {
            let shares = self.share_out(case.branches().count(), &mut floating, &mut out);
            case.branches_mut().zip(shares).for_each(|(branch, share)| self.block(branch, share));
        }
        block.stmts = out;
    }

    fn instruction(&mut self, result: Var, op: &mut Op, floating: &mut Floating, out: &mut Vec<Stmt>) {
        if let Op::Eval(Atom::Var(pointer)) = *op
            && let Some(index) =
                floating.iter().position(|(var, op)| *var == pointer && matches!(op, Op::Thunk(..)))
            && let (_, Op::Thunk(fun, args)) = floating.remove(index)
        {
            *op = Op::Call(fun, args);
            self.placed[pointer] = Some(result);
            self.made_call = true;
        }
        self.supply(op.operands_mut(), floating, out);
        // Until it is built, a selector keeps the whole record alive, and the collector cannot help.
        if !matches!(op, Op::Prim(..)) {
            let is_selector = |op: &Op| matches!(op, Op::Thunk(fun, _) if self.summaries[*fun].is_selector);
            if floating.iter().any(|(_, op)| is_selector(op)) {
                let awaits = self.awaiting(result, floating);
                let selectors: Vec<bool> =
                    floating.iter().zip(awaits).map(|((_, op), awaits)| is_selector(op) && !awaits).collect();
                self.place(floating, out, |index, _| selectors[index]);
            }
        }
    }

    /// For each floating allocation, whether it holds `result`, or one that does.
    fn awaiting(&self, result: Var, floating: &Floating) -> Vec<bool> {
        let mut waiting = Vec::new();
        let awaits = |(var, op): &(Var, Op)| {
            let is_late = |part: Var| self.placed[part] == Some(result) || waiting.contains(&part);
            let awaits = op.operands().filter_map(Atom::as_var).any(is_late);
            waiting.extend(awaits.then_some(*var));
            awaits
        };
        floating.iter().map(awaits).collect()
    }

    /// Gives what moves into a join point. What both it and the code after it use is built before both.
    fn enter_join(
        &mut self,
        floating: &mut Floating,
        out: &mut Vec<Stmt>,
        in_body: &[bool],
        in_rest: &[bool],
        is_loop: bool,
    ) -> Floating {
        let is_free = |index: usize| matches!(floating[index].1, Op::Con(ConId::INT, _));
        let stays =
            with_parts(floating, |index, _| in_body[index] && (is_loop || in_rest[index]) && !is_free(index));
        let inside = select(floating, |index| in_body[index] && !stays[index]);
        let kept = select(floating, |index| in_rest[index] && !stays[index]);
        self.place(floating, out, |index, _| stays[index]);
        *floating = kept;
        inside
    }

    /// Gives what moves into each branch. Code that every branch would need is not copied.
    fn share_out(&mut self, branches: usize, floating: &mut Floating, out: &mut Vec<Stmt>) -> Vec<Floating> {
        let mut start = self.next_block;
        let mut wanted = Vec::with_capacity(branches);
        for _ in 0..branches {
            let end = self.uses.ends[start];
            wanted.push(with_parts(floating, |_, var| self.uses.within(var, start, end)));
            start = end;
        }
        let stays = with_parts(floating, |index, _| {
            let users = wanted.iter().filter(|wanted| wanted[index]).count();
            let may_vanish = self.uses.evaluated.contains(floating[index].0);
            users > 1 && !may_vanish && (users == branches || users > 4)
        });
        let share = |wanted: &Vec<bool>| select(floating, |index| wanted[index] && !stays[index]);
        let shares = wanted.iter().map(share).collect();
        self.place(floating, out, |index, _| stays[index]);
        shares
    }

    /// Builds whatever the operands need, and makes them refer to it.
    fn supply<'o>(
        &mut self,
        operands: impl Iterator<Item = &'o mut Atom>,
        floating: &mut Floating,
        out: &mut Vec<Stmt>,
    ) {
        for operand in operands {
            let Atom::Var(var) = *operand else { continue };
            if floating.iter().any(|(candidate, _)| *candidate == var) {
                self.place(floating, out, |_, candidate| candidate == var);
            }
            *operand = self.placed[var].unwrap_or(var).into();
        }
    }

    /// Builds the chosen allocations here, with those that they hold.
    fn place(&mut self, floating: &mut Floating, out: &mut Vec<Stmt>, chosen: impl Fn(usize, Var) -> bool) {
        let mut wanted = with_parts(floating, chosen).into_iter();
        for (var, mut op) in floating.extract_if(.., |_| wanted.next() == Some(true)) {
            for operand in op.operands_mut() {
                *operand = operand.as_var().and_then(|var| self.placed[var]).map_or(*operand, Atom::Var);
            }
            let copy = if self.placed[var].is_none() { var } else { self.vars.push(self.vars[var]) };
            self.placed[var] = Some(copy);
            out.push(Stmt::bind(copy, op));
        }
    }
}
