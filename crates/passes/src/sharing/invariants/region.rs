//! Finds the functions through which some values are passed on unchanged, again and again.
//!
//!     fun test(xs, x)   = ... call sum(xs) ...
//!     fun count(xs, ys) = ... call test(xs, y) ... call count(xs, rest)
//!
//! The walk goes from `test` to its callers, for as long as they pass on parameters of their own. If it comes
//! round in a circle, the values are fixed in a loop. The *region* is the circle and the way to it. A caller
//! outside it chooses the values anew, and so has to make a new cell.

use std::cell::RefCell;
use std::rc::Rc;

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_fixpoint::{Propagation, components};
use hoc_kernel::{Atom, Fun, FunId, Op, Program, Stmt, Var};
use rustc_hash::FxHashMap;

use crate::facts::{nearby, pinned_funs};

const MAX_FUNCTIONS: usize = 24;

/// What shows that a function runs many times on the same values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Evidence {
    Loops,
    /// Also a closure that holds them, if it is no action: most actions run once.
    LoopsAndClosures,
}

/// A function, and the positions of the parameters that hold the values.
pub type Holder = (FunId, Vec<usize>);

pub struct Region {
    /// The function that does the work comes first.
    pub holders: Vec<Holder>,
    loops: Vec<FunId>,
    /// False if one of them is named where no cell can be made: as a constant, in a `rec` or in a pattern.
    pub can_be_entered: bool,
}

impl Region {
    pub fn is_loop(&self, fun: FunId) -> bool {
        self.loops.contains(&fun)
    }
}

/// An instruction that names a function.
#[derive(Clone)]
struct Site {
    caller: FunId,
    is_closure: bool,
    /// For each operand, the parameter of the caller that it is.
    params: Vec<Option<usize>>,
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
            let positions = param_positions(fun);
            fun.body.for_each_op(&mut |_, op| {
                if let Some(callee) = op.callee() {
                    let params = op.operands().map(|arg| positions[arg.as_var()?]).collect();
                    sites[callee].push(Site { caller, is_closure: matches!(op, Op::Closure(..)), params });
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
        // Each function takes one cell, so it keeps the first positions that it is met with.
        let (mut holders, mut passers) = (vec![start.clone()], Vec::new());
        let callers = |index: usize, found: &mut Vec<usize>| {
            let (fun, positions) = holders[index].clone();
            for site in &self.sites[fun] {
                let theirs = positions.iter().map(|&position| site.params.get(position).copied().flatten());
                let Some(caller) = theirs.collect::<Option<_>>().map(|theirs| (site.caller, theirs)) else {
                    continue;
                };
                let known =
                    holders.iter().position(|(other, _)| *other == site.caller).unwrap_or(holders.len());
                if known == holders.len() {
                    holders.push(caller);
                } else if holders[known] != caller {
                    continue;
                }
                found.push(known);
            }
            passers.push(found.clone());
        };
        nearby(0, MAX_FUNCTIONS, callers).count();
        passers.resize(holders.len(), Vec::new());

        let (mut repeats, mut loops) = (Propagation::new(holders.len()), Vec::new());
        for group in components(holders.len(), |index| passers[index].clone()).iter() {
            let is_loop = group.len() > 1 || passers[group[0]].contains(&group[0]);
            for &index in group {
                let is_held =
                    evidence == Evidence::LoopsAndClosures && self.is_held_by_closure(&holders[index]);
                repeats.raise(index, &(is_loop || is_held));
                for &passer in &passers[index] {
                    repeats.connect(passer, index);
                }
                if is_loop {
                    loops.push(holders[index].0);
                }
            }
        }
        if !repeats.holds(0) {
            return None;
        }
        let holders =
            Vec::from_iter(holders.into_iter().enumerate().filter(|it| repeats.holds(it.0)).map(|it| it.1));
        let can_be_entered = holders.iter().all(|holder| self.can_be_entered(holder));
        Some(Region { holders, loops, can_be_entered })
    }

    fn is_held_by_closure(&self, holder @ (fun, _): &Holder) -> bool {
        !self.program.funs[*fun].is_action()
            && self.sites[*fun].iter().any(|site| site.is_closure)
            && self.can_be_entered(holder)
    }

    /// Whether every place that names the function has the values at hand.
    fn can_be_entered(&self, (fun, positions): &Holder) -> bool {
        let has_them = |site: &Site| positions.iter().all(|&position| position < site.params.len());
        !self.closed_off.contains(*fun) && self.sites[*fun].iter().all(has_them)
    }
}
