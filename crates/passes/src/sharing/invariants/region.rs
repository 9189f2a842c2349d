//! Finds the functions through which some values are passed on unchanged, again and again.
//!
//!     fun test(xs, x)   = ... call sum(xs) ...
//!     fun count(xs, ys) = ... call test(xs, y) ... call count(xs, rest)
//!
//! The walk goes from `test` to its callers, for as long as they pass on parameters of their own. If it comes
//! round in a circle, the values are fixed in a loop. The *region* is the circle and the way to it. A caller
//! outside it chooses the values anew, and so has to make a new cell.
//!
//! A cell costs two objects, so the sign has to be a good one. A circle does not count if it also goes round
//! with other values, nor for work that is only done on the way out of it.

use std::cell::RefCell;
use std::rc::Rc;

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_fixpoint::components;
use hoc_kernel::{Atom, Block, Exit, Fun, FunId, Op, OriginKind, Program, Stmt, Var};
use rustc_hash::FxHashMap;

use crate::facts::{Search, nearby, pinned_funs};

const MAX_FUNCTIONS: usize = 24;

/// What shows that a function runs many times on the same values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    Loops,
    /// Also a closure that holds them, unless it is an action or a continuation. Most of those run once.
    LoopsAndClosures,
}

/// A function, and the positions of the parameters that hold the values.
pub type Holder = (FunId, Vec<usize>);

pub struct Region {
    /// The function that does the work comes first.
    pub holders: Vec<Holder>,
    /// The circle that it lies on, if any.
    loops: Vec<FunId>,
    /// False if one of them is named where no cell can be made: as a constant, in a `rec` or in a pattern.
    pub can_be_entered: bool,
    /// Whether the circle grows a lazy tree: one block delays two turns. Little of such a tree may be looked at.
    pub is_lazy_tree: bool,
}

impl Region {
    /// Whether the instruction with this label, in the function that does the work, may run more than once.
    pub fn repeats(&self, program: &Program, label: Var) -> bool {
        let own = self.holders[0].0;
        !self.loops.contains(&own) || goes_round(&program.funs[own].body, label, &self.loops) == Some(true)
    }
}

/// If `block` binds `label`: whether some run through that instruction also names one of the `circle`.
fn goes_round(block: &Block, label: Var, circle: &[FunId]) -> Option<bool> {
    let is_turn = |op: &Op| op.callee().is_some_and(|callee| circle.contains(&callee));
    let (mut has_turn, mut inner) = (false, Vec::new());
    for stmt in &block.stmts {
        match stmt {
            Stmt::Let(vars, _) if vars[0] == label => return Some(may_turn(block, &is_turn)),
            Stmt::Rec(group) if group.iter().any(|(var, _)| *var == label) => {
                return Some(may_turn(block, &is_turn));
            }
            Stmt::Let(_, op) => has_turn |= is_turn(op),
            Stmt::Join(join) => inner.push(&join.body),
            Stmt::Rec(_) => {}
        }
    }
    if let Exit::Case(case) = &block.exit {
        inner.extend(case.branches());
    }
    inner.into_iter().find_map(|inner| goes_round(inner, label, circle)).map(|found| found || has_turn)
}

fn forks(fun: &Fun, circle: &[FunId]) -> bool {
    let delays_turn =
        |stmt: &&Stmt| matches!(stmt, Stmt::Let(_, Op::Thunk(code, _)) if circle.contains(code));
    fun.body.any_block(&mut |block| block.stmts.iter().filter(delays_turn).count() > 1)
}

/// A jump may lead to a turn.
fn may_turn(block: &Block, is_turn: &impl Fn(&Op) -> bool) -> bool {
    block.any_op(is_turn) || block.any_block(&mut |block| matches!(block.exit, Exit::Jump(..)))
}

/// An instruction that names a function.
#[derive(Clone)]
struct Site {
    caller: FunId,
    label: Var,
    /// Whether it is a closure that is made to be used many times: a partial application, or a function's result.
    is_staged: bool,
    /// For each operand, the parameter of the caller that it is.
    params: Vec<Option<usize>>,
}

/// The functions that pass some values on towards the first of them.
struct Passing {
    holders: Vec<Holder>,
    /// For each, the holders that pass it the values, and the label at which they do.
    passers: Vec<Vec<(usize, Var)>>,
}

pub struct Callers<'a> {
    program: &'a Program,
    sites: SecondaryMap<FunId, Vec<Site>>,
    closed_off: EntitySet<FunId>,
    regions: RefCell<FxHashMap<Holder, Option<Rc<Region>>>>,
}

/// For each variable of `fun` that is a parameter, or the value of one, its position.
pub fn param_positions(fun: &Fun) -> SecondaryMap<Var, Option<usize>> {
    let mut positions = SecondaryMap::new();
    for (position, &param) in fun.params.iter().enumerate() {
        positions[param] = Some(position);
    }
    fun.body.for_each_op(&mut |vars, op| {
        if let Op::Eval(Atom::Var(pointer)) = op {
            positions[vars[0]] = positions[*pointer];
        }
    });
    positions
}

impl<'a> Callers<'a> {
    pub fn of(program: &'a Program) -> Callers<'a> {
        let (mut sites, mut closed_off) = (SecondaryMap::<FunId, Vec<Site>>::new(), pinned_funs(program));
        closed_off.insert(program.main);
        for global in program.globals.values() {
            closed_off.extend(global.init.mentioned_funs());
        }
        for (caller, fun) in &program.funs {
            let (positions, mut returned) = (param_positions(fun), EntitySet::<Var>::new());
            fun.body.for_each_block(&mut |block| {
                if let Exit::Return(results) = &block.exit {
                    returned.extend(results[0].as_var());
                }
            });
            fun.body.for_each_op(&mut |vars, op| {
                if let Some(callee) = op.callee() {
                    let params = op.operands().map(|arg| positions[arg.as_var()?]).collect();
                    let is_named = matches!(program.funs[callee].origin.kind, OriginKind::Binding { .. });
                    let is_staged = matches!(op, Op::Closure(..)) && (is_named || returned.contains(vars[0]));
                    sites[callee].push(Site { caller, label: vars[0], is_staged, params });
                }
            });
            fun.body.for_each_atom(&mut |atom| {
                if let Atom::Fun(named) = atom {
                    closed_off.insert(named);
                }
            });
            fun.body.for_each_block(&mut |block| {
                for stmt in &block.stmts {
                    if let Stmt::Rec(group) = stmt {
                        closed_off.extend(group.iter().filter_map(|(_, op)| op.callee()));
                    }
                }
            });
        }
        Callers { program, sites, closed_off, regions: RefCell::default() }
    }

    /// Nothing if there is no sign that `fun` runs twice on the same values of these parameters.
    pub fn region(&self, fun: FunId, params: Vec<usize>, evidence: Evidence) -> Option<Rc<Region>> {
        let mut regions = self.regions.borrow_mut();
        regions
            .entry((fun, params))
            .or_insert_with_key(|start| self.search(start, evidence).map(Rc::new))
            .clone()
    }

    fn search(&self, start: &Holder, evidence: Evidence) -> Option<Region> {
        let Passing { holders, passers } = self.passing(start);
        let callers = |index: usize| passers[index].iter().map(|&(caller, _)| caller);
        // Callers come first, so each holder finds those outside its own circle decided.
        let (mut circles, mut repeats) = (vec![Vec::new(); holders.len()], vec![false; holders.len()]);
        for group in components(holders.len(), callers).iter() {
            let members = Vec::from_iter(group.iter().map(|&index| holders[index].0));
            let mut is_repeated = false;
            if group.len() > 1 || callers(group[0]).any(|caller| caller == group[0]) {
                let passes_all = |&index: &usize| {
                    let turns =
                        self.sites[holders[index].0].iter().filter(|site| members.contains(&site.caller));
                    turns.count() == callers(index).filter(|caller| group.contains(caller)).count()
                };
                if !group.iter().all(passes_all) {
                    continue;
                }
                is_repeated = true;
                for &index in group {
                    circles[index].clone_from(&members);
                }
            }
            for &index in group {
                is_repeated |=
                    evidence == Evidence::LoopsAndClosures && self.is_held_by_closure(&holders[index]);
                for &(caller, label) in &passers[index] {
                    let (circle, body) = (&circles[caller], &self.program.funs[holders[caller].0].body);
                    is_repeated |= repeats[caller]
                        && (circle.is_empty() || goes_round(body, label, circle) == Some(true));
                }
            }
            for &index in group {
                repeats[index] = is_repeated;
            }
        }
        let is_lazy_tree =
            holders.iter().zip(&circles).any(|((fun, _), circle)| forks(&self.program.funs[*fun], circle));
        if !repeats[0] {
            return None;
        }
        let holders = Vec::from_iter(
            holders.into_iter().zip(repeats).filter(|(_, repeats)| *repeats).map(|(holder, _)| holder),
        );
        let can_be_entered = holders.iter().all(|holder| self.can_be_entered(holder));
        Some(Region { holders, loops: circles.swap_remove(0), can_be_entered, is_lazy_tree })
    }

    fn passing(&self, start: &Holder) -> Passing {
        let (mut holders, mut passers) = (vec![start.clone()], Vec::new());
        let callers = |index: usize, found: &mut Vec<usize>| {
            let ((fun, positions), mut own) = (holders[index].clone(), Vec::new());
            for site in &self.sites[fun] {
                let theirs = positions.iter().map(|&position| site.params.get(position).copied().flatten());
                let Some(theirs) = theirs.collect::<Option<Vec<usize>>>() else { continue };
                // Each function takes one cell, so it keeps the first positions that it is met with.
                let known =
                    holders.iter().position(|(other, _)| *other == site.caller).unwrap_or(holders.len());
                if known == holders.len() {
                    holders.push((site.caller, theirs));
                } else if holders[known].1 != theirs {
                    continue;
                }
                found.push(known);
                own.push((known, site.label));
            }
            passers.push(own);
        };
        nearby(0, MAX_FUNCTIONS, callers).count();
        passers.resize(holders.len(), Vec::new());
        Passing { holders, passers }
    }

    fn is_held_by_closure(&self, holder @ (fun, _): &Holder) -> bool {
        !self.program.funs[*fun].is_action()
            && self.sites[*fun].iter().any(|site| site.is_staged)
            && self.can_be_entered(holder)
    }

    /// Whether every place that names the function has the values at hand.
    fn can_be_entered(&self, (fun, positions): &Holder) -> bool {
        let has_them = |site: &Site| positions.iter().all(|&position| position < site.params.len());
        !self.closed_off.contains(*fun) && self.sites[*fun].iter().all(has_them)
    }
}
