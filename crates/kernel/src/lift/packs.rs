//! Packs: records of captured variables, which keep long nests of closures small.
//!
//! In `a >>= \x1 -> b >>= \x2 -> ... f x1 ... xn` each closure would copy all the variables of the one
//! around it, which makes code of quadratic size. So a function that captures very many takes most of
//! them in packs. To the functions around it a pack is one more local to capture and hand on, as far
//! out as the function that binds its newest member, which builds it.
//!
//! A pack holds only what the function that opens it needs, so it keeps nothing alive for longer.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::Lifter;
use super::scope::Binding;
use crate::tree::Local;
use crate::{Atom, Block, Builder, Op, Rep, Span, Stmt, Symbol, Var};

/// The most locals that a function captures one by one.
const MAX_LOOSE: usize = 48;
/// The newest locals stay out of packs, which they would cause to be built again and again.
const KEPT_LOOSE: usize = 8;
const PACK_SIZE: usize = 32;

/// What a function captures.
pub(super) struct Captures {
    /// Its first parameters.
    pub locals: Vec<Local>,
    /// The pack in which it finds each of the others.
    holders: FxHashMap<Local, Local>,
}

impl Captures {
    pub fn contains(&self, local: Local) -> bool {
        self.holders.contains_key(&local) || self.locals.contains(&local)
    }
}

impl Lifter<'_> {
    /// The frame that binds a variable, or builds a pack.
    fn home(&self, local: Local) -> usize {
        match self.bindings[local] {
            Binding::Variable { frame, .. } | Binding::Pack { frame, .. } => frame,
            _ => unreachable!("only variables and packs are captured"),
        }
    }

    /// Puts most of a long list of captured locals into new packs.
    pub(super) fn pack(&mut self, mut locals: Vec<Local>) -> Captures {
        let mut holders = FxHashMap::default();
        while locals.len() > MAX_LOOSE {
            locals.sort_by_key(|&local| self.home(local));
            let loose = locals.split_off(locals.len() - KEPT_LOOSE);
            let packed = std::mem::replace(&mut locals, loose);
            for members in packed.chunks(packed.len().div_ceil(packed.len().div_ceil(PACK_SIZE))) {
                let reps = members.iter().map(|&member| self.captured_info(member).rep).collect();
                let data = self.program.add_data("Captured".into(), [("Captured".into(), reps)]);
                let (con, frame) = (self.program.datas[data].cons[0], self.home(members[members.len() - 1]));
                let pack = self.locals.push((Symbol::EMPTY, Span::NONE));
                self.bindings[pack] = Binding::Pack { frame, con, members: Rc::from(members) };
                holders.extend(members.iter().map(|&member| (member, pack)));
                locals.push(pack);
            }
        }
        Captures { locals, holders }
    }

    /// Makes the body of the current function start by taking the locals that it `uses` from their packs.
    pub(super) fn open_packs(&mut self, captures: &Captures, uses: &[Local], body: Block) -> Block {
        let mut packs = BTreeSet::new();
        for mut local in uses {
            while let Some(holder) = captures.holders.get(local) {
                packs.insert(*holder);
                local = holder;
            }
        }
        if packs.is_empty() {
            return body;
        }
        let mut code = Builder::default();
        // A pack is newer than the packs inside it.
        for pack in packs.into_iter().rev() {
            let Binding::Pack { con, members, .. } = self.bindings[pack].clone() else { unreachable!() };
            let fields = members.iter().map(|&member| self.capture(member)).collect();
            code.unpack(self.capture(pack).into(), con, fields);
        }
        body.stmts.into_iter().for_each(|stmt| code.push(stmt));
        code.finish(body.exit)
    }

    /// The operands for what a function has captured. `built` gets the packs that are made for them.
    pub(super) fn captured_operands(&mut self, captured: &[Local], built: &mut Vec<(Var, Op)>) -> Vec<Atom> {
        let mut operands = Vec::with_capacity(captured.len());
        for &local in captured {
            operands.push(match self.bindings[local].clone() {
                Binding::Pack { frame, con, members } if !self.can_capture(local, frame) => {
                    let fields = self.captured_operands(&members, built);
                    let var = self.temporary(Rep::Value, Span::NONE);
                    built.push((var, Op::Con(con, fields)));
                    var.into()
                }
                _ => self.operand(local),
            });
        }
        operands
    }

    /// As [`Self::captured_operands`], with the packs written to `code`.
    pub(super) fn supply(&mut self, code: &mut Builder, captured: &[Local]) -> Vec<Atom> {
        let mut built = Vec::new();
        let operands = self.captured_operands(captured, &mut built);
        built.into_iter().for_each(|(var, op)| code.push(Stmt::bind(var, op)));
        operands
    }
}
