//! The queue of copies: one for each binding and each set of types and dictionaries that it is used at.
//!
//! Copying must end, and must not swamp the rest of the compiler. So a request that keeps growing,
//! as under polymorphic recursion, or that comes after the budget is spent, forgets its types, and
//! then if need be passes its dictionaries at run time.

use std::collections::VecDeque;
use std::rc::Rc;

use cranelift_entity::{PrimaryMap, entity_impl};
use hoc_kernel::tree::{Expr, Local};
use hoc_source::Span;
use hoc_types::hir::{InstanceId, TypeVarId, VarId};
use hoc_types::typed::DictId;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::evidence::Dict;
use crate::lowering::{Lowering, apply};
use crate::mono::Mono;

/// A binding may ask for itself at larger arguments this many times in a row. `show` of a list can
/// lead to `show` of a list of pairs, and that is no polymorphic recursion.
const MAX_GROWTH: usize = 3;
/// How far back along the chain of requests growth is looked for.
const MAX_ANCESTORS: usize = 64;
/// The most parts that the types and dictionaries of one copy may have.
const MAX_KEY_SIZE: u32 = 1_000;
/// Copies after the first may hold this many expressions, and as many again as all first copies do,
/// before types stop telling them apart. At twice that, dictionaries stop too.
const BUDGET: usize = 60_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct CopyId(u32);
entity_impl!(CopyId);

/// One group of local bindings, in one copy of the code around it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ScopeId(u32);
entity_impl!(ScopeId);

/// Something that is copied.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Callee {
    Binding(VarId),
    /// The right-hand side of the top-level pattern binding whose first variable this is.
    Matched(VarId),
    Selector(VarId),
    /// An instance's own definition of the method at this position.
    Method(InstanceId, usize),
    Default(VarId),
    Dictionary(InstanceId),
}

#[derive(Clone, PartialEq, Eq, Hash, Default)]
pub(crate) struct Arguments {
    pub types: Vec<Mono>,
    pub dicts: Vec<Dict>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    callee: Callee,
    scope: Option<ScopeId>,
    /// Its dictionaries are instances and holes.
    args: Arguments,
}

struct Copy {
    key: Key,
    size: u32,
    /// A top-level or local name.
    name: Expr,
    /// The copy that first asked for this one.
    parent: Option<CopyId>,
    is_first: bool,
}

/// A copy about to be written.
pub(crate) struct Started {
    pub callee: Callee,
    pub name: Expr,
    pub args: Arguments,
    /// The variables that hold the dictionaries which it is given at run time.
    pub params: Vec<Local>,
}

#[derive(Default)]
pub(crate) struct Copies {
    all: PrimaryMap<CopyId, Copy>,
    by_key: FxHashMap<Key, CopyId>,
    copied: FxHashSet<Callee>,
    pending_tops: VecDeque<CopyId>,
    pending_locals: PrimaryMap<ScopeId, Vec<CopyId>>,
    current: Option<CopyId>,
    /// The expressions written in first copies, and in later ones.
    original_work: usize,
    repeated_work: usize,
}

impl Copies {
    pub fn next_top(&mut self) -> Option<CopyId> {
        self.pending_tops.pop_front()
    }

    pub fn new_scope(&mut self) -> ScopeId {
        self.pending_locals.push(Vec::new())
    }

    pub fn next_local(&mut self, scope: ScopeId) -> Option<CopyId> {
        self.pending_locals[scope].pop()
    }

    pub fn current(&self) -> CopyId {
        self.current.expect("only `main` is called from outside every copy")
    }

    pub fn enter(&mut self, copy: CopyId) {
        self.current = Some(copy);
    }

    pub fn has_copy(&self, callee: Callee) -> bool {
        self.copied.contains(&callee)
    }

    pub fn count_expression(&mut self) {
        match self.current {
            Some(copy) if !self.all[copy].is_first => self.repeated_work += 1,
            _ => self.original_work += 1,
        }
    }

    /// Whether a new copy is acceptable, if the copies may spend this many budgets.
    fn allows(&self, key: &Key, size: u32, budgets: usize) -> bool {
        let ancestors = std::iter::successors(self.current, |&copy| self.all[copy].parent);
        let ancestors = ancestors.take(MAX_ANCESTORS).map(|copy| &self.all[copy]);
        let smaller = ancestors.filter(|it| it.key.callee == key.callee && it.size < size);
        let is_affordable = self.repeated_work <= budgets * (BUDGET + self.original_work);
        size <= MAX_KEY_SIZE && (is_affordable || !self.has_copy(key.callee)) && smaller.count() < MAX_GROWTH
    }
}

impl Lowering<'_, '_> {
    /// The copy of `callee` for these arguments, applied to the dictionaries that it cannot know.
    pub fn request(&mut self, callee: Callee, scope: Option<ScopeId>, args: Arguments) -> Expr {
        let mut passed = Vec::new();
        let mut key = Key { callee, scope, args: with_holes(&args, &mut passed) };
        if !self.is_acceptable(&key, 1) {
            key.args = without_types(&key.args);
            if !self.is_acceptable(&key, 2) {
                key.args.dicts.fill(Dict::Hole);
                passed = args.dicts;
            }
        }
        let copy = self.copies.by_key.get(&key).copied().unwrap_or_else(|| self.add_copy(key));
        let passed = passed.iter().map(|dict| self.dictionary(dict)).collect();
        apply(self.copies.all[copy].name.clone(), passed, Span::NONE)
    }

    /// The one copy of a constant, whose work must not be repeated. Its first use gives it its types.
    pub fn request_shared(&mut self, callee: Callee, scope: Option<ScopeId>, types: Vec<Mono>) -> Expr {
        let key = Key { callee, scope, args: Arguments::default() };
        let copy = self.copies.by_key.get(&key).copied().unwrap_or_else(|| {
            let copy = self.add_copy(key);
            self.copies.all[copy].key.args.types = types;
            copy
        });
        self.copies.all[copy].name.clone()
    }

    fn is_acceptable(&self, key: &Key, budgets: usize) -> bool {
        self.copies.by_key.contains_key(key) || self.copies.allows(key, self.size_of(&key.args), budgets)
    }

    fn size_of(&self, args: &Arguments) -> u32 {
        let size = |dict: &Dict| if let Dict::Instance(_, args) = dict { 1 + self.size_of(args) } else { 1 };
        self.monos.size(&args.types) + args.dicts.iter().map(size).sum::<u32>()
    }

    fn add_copy(&mut self, key: Key) -> CopyId {
        let id = self.copies.all.next_key();
        let name = match key.scope {
            Some(scope) => {
                self.copies.pending_locals[scope].push(id);
                Expr::Local(self.temporary(Span::NONE))
            }
            None => {
                self.copies.pending_tops.push_back(id);
                Expr::Top(self.reserve_top())
            }
        };
        let (size, is_first) = (self.size_of(&key.args), self.copies.copied.insert(key.callee));
        self.copies.by_key.insert(key.clone(), id);
        self.copies.all.push(Copy { key, size, name, parent: self.copies.current, is_first })
    }

    /// Makes `copy` the current one.
    pub fn start(&mut self, copy: CopyId) -> Started {
        self.copies.enter(copy);
        let (Key { callee, args, .. }, mut params) = (self.copies.all[copy].key.clone(), Vec::new());
        let args = self.fill_holes(&args, &mut params);
        Started { callee, name: self.copies.all[copy].name.clone(), args, params }
    }

    fn fill_holes(&mut self, args: &Arguments, params: &mut Vec<Local>) -> Arguments {
        let fill = |dict: &Dict| match dict {
            Dict::Instance(instance, args) => {
                Dict::Instance(*instance, Rc::new(self.fill_holes(args, params)))
            }
            Dict::Trivial | Dict::NoCallers | Dict::Absurd => dict.clone(),
            _ => {
                params.push(self.locals.push(("dict".into(), Span::NONE)));
                Dict::Held(params[params.len() - 1])
            }
        };
        Arguments { types: args.types.clone(), dicts: args.dicts.iter().map(fill).collect() }
    }

    /// Makes some parameters stand for `args`. Types that `args` lacks are unknown.
    pub fn assume(&mut self, type_params: &[TypeVarId], dict_params: &[DictId], args: &Arguments) {
        for (position, &param) in type_params.iter().enumerate() {
            self.types[param] = args.types.get(position).copied().unwrap_or_default();
        }
        dict_params.iter().zip(&args.dicts).for_each(|(&param, dict)| self.dicts[param] = dict.clone());
    }

    /// What some parameters stand for now.
    pub fn current_arguments(&self, type_params: &[TypeVarId], dict_params: &[DictId]) -> Arguments {
        Arguments {
            types: type_params.iter().map(|&param| self.types[param]).collect(),
            dicts: dict_params.iter().map(|&param| self.dicts[param].clone()).collect(),
        }
    }
}

/// Moves the dictionaries that only the running program knows into `passed`.
fn with_holes(args: &Arguments, passed: &mut Vec<Dict>) -> Arguments {
    let abstracted = |dict: &Dict| match dict {
        Dict::Instance(instance, args) => Dict::Instance(*instance, Rc::new(with_holes(args, passed))),
        Dict::Trivial | Dict::NoCallers | Dict::Absurd => dict.clone(),
        _ => {
            passed.push(dict.clone());
            Dict::Hole
        }
    };
    Arguments { types: args.types.clone(), dicts: args.dicts.iter().map(abstracted).collect() }
}

fn without_types(args: &Arguments) -> Arguments {
    let erased = |dict: &Dict| match dict {
        Dict::Instance(instance, args) => Dict::Instance(*instance, Rc::new(without_types(args))),
        other => other.clone(),
    };
    Arguments {
        types: vec![Mono::default(); args.types.len()],
        dicts: args.dicts.iter().map(erased).collect(),
    }
}
