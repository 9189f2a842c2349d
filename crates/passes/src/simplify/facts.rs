//! What is known about the variables of the function being written.
//!
//! What a variable was built from holds wherever it is in scope. What a test or an evaluation showed
//! holds only along one path. Such facts form a tree, so that the rewriter can leave a path and later
//! take it up again.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, ConId, GlobalId, Pattern, Prim, Var};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

pub(super) type Atoms = SmallVec<[Atom; 4]>;

/// The outermost form of a value, and what it holds.
#[derive(Clone)]
pub(super) struct Shape {
    pub pattern: Pattern,
    pub parts: Atoms,
}

#[derive(Clone, Default)]
pub(super) enum Definition {
    #[default]
    Unknown,
    Built(Shape),
    Thunk,
    Prim(Prim, Atoms),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Question {
    /// The result of a primitive without effects.
    Result(Prim, Atoms),
    ValueOf(GlobalId),
    /// 0 if the variable is not this constructor.
    Is(Var, ConId),
}

enum PathFact {
    Same(Var, Atom),
    Matched(Var, Shape),
    Answer(Question, Atom),
}

/// A point on a path: the number of its latest fact.
#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub(super) struct Path(u32);

#[derive(Default)]
pub(super) struct Facts {
    pub definitions: SecondaryMap<Var, Definition>,
    /// Each fact, after the point that it was added at. `Path(n)` ends with entry `n - 1`.
    tree: Vec<(Path, PathFact)>,
    here: Path,
    same: SecondaryMap<Var, Option<Atom>>,
    matched: SecondaryMap<Var, Option<Path>>,
    answers: FxHashMap<Question, Atom>,
}

impl Facts {
    /// With room for so many variables, since growing by one at a time is slow.
    pub fn with_room(vars: usize) -> Facts {
        let mut facts = Facts::default();
        facts.definitions.resize(vars);
        facts.same.resize(vars);
        facts.matched.resize(vars);
        facts
    }

    pub fn here(&self) -> Path {
        self.here
    }

    pub fn go_to(&mut self, target: Path) {
        let (mut to_add, mut common) = (SmallVec::<[Path; 8]>::new(), target);
        while common != self.here {
            if self.here.0 > common.0 {
                self.set(self.here, false);
                self.here = self.tree[self.here.0 as usize - 1].0;
            } else {
                to_add.push(common);
                common = self.tree[common.0 as usize - 1].0;
            }
        }
        to_add.into_iter().rev().for_each(|point| self.set(point, true));
        self.here = target;
    }

    fn set(&mut self, point: Path, holds: bool) {
        match &self.tree[point.0 as usize - 1].1 {
            PathFact::Same(var, atom) => self.same[*var] = holds.then_some(*atom),
            PathFact::Matched(var, _) => self.matched[*var] = holds.then_some(point),
            PathFact::Answer(question, atom) if holds => drop(self.answers.insert(question.clone(), *atom)),
            PathFact::Answer(question, _) => drop(self.answers.remove(question)),
        }
    }

    fn add(&mut self, fact: PathFact) {
        self.tree.push((self.here, fact));
        self.here = Path(self.tree.len() as u32);
        self.set(self.here, true);
    }

    /// From here on `atom` can be replaced by `better`: its value, or a constant.
    pub fn learn_same(&mut self, atom: Atom, better: Atom) {
        match atom {
            Atom::Var(var) => self.add(PathFact::Same(var, better)),
            Atom::Global(global) => self.learn_answer(Question::ValueOf(global), better),
            _ => {}
        }
    }

    pub fn learn_shape(&mut self, var: Var, shape: Shape) {
        self.add(PathFact::Matched(var, shape));
    }

    pub fn learn_answer(&mut self, question: Question, answer: Atom) {
        self.add(PathFact::Answer(question, answer));
    }

    pub fn answer(&self, question: &Question) -> Option<Atom> {
        self.answers.get(question).map(|&atom| self.best(atom))
    }

    pub fn best(&self, mut atom: Atom) -> Atom {
        while let Some(better) = atom.as_var().and_then(|var| self.same[var]) {
            atom = better;
        }
        atom
    }

    pub fn shape(&self, var: Var) -> Option<&Shape> {
        match (&self.definitions[var], self.matched[var].map(|point| &self.tree[point.0 as usize - 1].1)) {
            (Definition::Built(shape), _) | (_, Some(PathFact::Matched(_, shape))) => Some(shape),
            _ => None,
        }
    }
}
