//! The claimed sets, and when one *covers* another: when it stands for every value that the other does.
//!
//! A token covers one of the same shape if each of its fields covers that field. Values may be cyclic, so a pair
//! that is met again while it is being compared is assumed to hold. Memory can change, and so a reference or an
//! array is covered only by itself. "Anything" stands for the values that escape, and only it covers itself.

use std::rc::Rc;

use hoc_fixpoint::differential::Token;
use hoc_kernel::{FunId, Rep};
use rustc_hash::FxHashMap;

use crate::closures::system::{Shape, Slot, Source, System};

/// Equal sets have equal numbers.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Set(u32);

impl Set {
    pub const ANYTHING: Set = Set(0);
}

/// What a variable or a field holds.
#[derive(Clone, Copy)]
pub struct Holding<'a> {
    pub values: Set,
    /// The functions of the thunks that may stand for those values, or `None` for any.
    pub thunks: Option<&'a [FunId]>,
}

impl<'a> Holding<'a> {
    pub const ANYTHING: Holding<'a> = Holding { values: Set::ANYTHING, thunks: None };

    pub fn evaluated(values: Set) -> Holding<'a> {
        Holding { values, thunks: Some(&[]) }
    }
}

pub struct Sets<'a> {
    system: &'a System,
    /// In order. Those of "anything" are the tokens that escape.
    members: Vec<Rc<[Token]>>,
    by_members: FxHashMap<Rc<[Token]>, Set>,
    by_address: FxHashMap<*const [Token], Set>,
    /// Tokens for what the checker sees being built, numbered after those of the solution.
    built: Vec<(Shape, Rc<[Holding<'a>]>)>,
    constants: FxHashMap<Shape, Set>,
    verdicts: FxHashMap<(Set, Set), bool>,
    /// The pairs that have been assumed or found to hold in the present comparison.
    assumed: Vec<(Set, Set)>,
}

impl<'a> Sets<'a> {
    pub fn new(system: &'a System) -> Sets<'a> {
        let mut escaped = system.escaped.clone();
        escaped.sort_unstable();
        Sets {
            system,
            members: vec![escaped.into()],
            by_members: FxHashMap::default(),
            by_address: FxHashMap::default(),
            built: Vec::new(),
            constants: FxHashMap::default(),
            verdicts: FxHashMap::default(),
            assumed: Vec::new(),
        }
    }

    pub fn of(&mut self, mut tokens: Vec<Token>) -> Set {
        tokens.sort_unstable();
        *self.by_members.entry(tokens.into()).or_insert_with_key(|tokens| {
            self.members.push(tokens.clone());
            Set(self.members.len() as u32 - 1)
        })
    }

    /// What the solution claims of a slot.
    pub fn claimed(&mut self, slot: &'a Slot) -> Holding<'a> {
        let values = match (slot.values, self.system.values_in(&slot.values)) {
            (_, None) => Set::ANYTHING,
            (Source::Node(_), Some(tokens)) => {
                let known = self.by_address.get(&std::ptr::from_ref(tokens)).copied();
                let set = known.unwrap_or_else(|| self.of(tokens.to_vec()));
                self.by_address.insert(tokens, set);
                set
            }
            (_, Some(tokens)) => self.of(tokens.to_vec()),
        };
        Holding { values, thunks: self.system.thunks.codes_at(slot.thunks) }
    }

    /// The set of just the values that have this shape and these fields.
    pub fn build(&mut self, shape: Shape, fields: &[Holding<'a>]) -> Holding<'a> {
        if let Some(&set) = self.constants.get(&shape) {
            return Holding::evaluated(set);
        }
        self.built.push((shape, fields.into()));
        let set = self.of(vec![(self.system.values.len() + self.built.len() - 1) as Token]);
        if fields.is_empty() {
            self.constants.insert(shape, set);
        }
        Holding::evaluated(set)
    }

    pub fn members(&self, set: Set) -> Rc<[Token]> {
        self.members[set.0 as usize].clone()
    }

    pub fn shape(&self, token: Token) -> Shape {
        match (token as usize).checked_sub(self.system.values.len()) {
            Some(index) => self.built[index].0,
            None => self.system.value(token).shape,
        }
    }

    pub fn fields(&mut self, token: Token) -> Rc<[Holding<'a>]> {
        match (token as usize).checked_sub(self.system.values.len()) {
            Some(index) => self.built[index].1.clone(),
            None => self.system.value(token).fields.iter().map(|field| self.claimed(field)).collect(),
        }
    }

    /// Whether a place of this representation that holds `large` may be given `small`.
    pub fn fits(&mut self, small: Holding, large: Holding, rep: Rep) -> bool {
        let fits = match rep {
            Rep::Lazy => self.covers(large, small),
            Rep::Value => self.covers_values(large.values, small.values),
            Rep::Int | Rep::Float | Rep::Token => true,
        };
        self.assumed.clear();
        fits
    }

    fn covers(&mut self, large: Holding, small: Holding) -> bool {
        let has_thunks = match (large.thunks, small.thunks) {
            (None, _) => true,
            (Some(_), None) => false,
            (Some(large), Some(small)) => small.iter().all(|code| large.contains(code)),
        };
        has_thunks && self.covers_values(large.values, small.values)
    }

    fn covers_values(&mut self, large: Set, small: Set) -> bool {
        if large == small || small == Set::ANYTHING {
            return large == small;
        }
        if let Some(&verdict) = self.verdicts.get(&(large, small)) {
            return verdict;
        }
        let earlier = self.assumed.len();
        self.assumed.push((large, small));
        self.verdicts.insert((large, small), true);
        let candidates = self.members(large);
        let holds = self.members(small).iter().all(|token| {
            candidates.binary_search(token).is_ok()
                || candidates.iter().rev().any(|&candidate| self.covers_token(candidate, *token))
        });
        if !holds {
            // What was found since may have rested on this pair.
            for pair in self.assumed.drain(earlier..) {
                self.verdicts.remove(&pair);
            }
            self.verdicts.insert((large, small), false);
        }
        holds
    }

    fn covers_token(&mut self, large: Token, small: Token) -> bool {
        let shape = self.shape(small);
        if self.shape(large) != shape || matches!(shape, Shape::Mutable | Shape::Bytes) {
            return false;
        }
        let (large, small) = (self.fields(large), self.fields(small));
        large.len() == small.len()
            && large.iter().zip(&*small).all(|(&large, &small)| self.covers(large, small))
    }
}
