//! Sorts the pointers of a program into classes, such that a value never leaves its class.
//!
//! This is type inference by unification, in which a clash is no error: it only makes a class mixed.
//! The kernel has no types, and one use of a variable as a pair does not show that it always is one:
//!
//!     use (Hidden x f) = f x    ==>    case f of { first -> fst x; negate -> 0 - x }
//!
//! So a pass asks here before it takes a value apart unconditionally, or changes a layout.
//!
//! Each variable, result and global starts in a class of its own. Wherever a value may move from one to
//! another, their classes are merged, and with them the classes of their fields, arguments and contents.

mod infer;
mod unify;

use cranelift_entity::EntityRef;
use hoc_fixpoint::domain::Flat;
use hoc_kernel::{Analysis, Atom, ConId, Context, DataId, FunId, GlobalId, Numbering, Program, Rep, Var};

use super::may_reach;
use unify::{Class, Link};

const MAX_REACHED: usize = 63;

/// A class is named by a number.
pub struct Classes {
    pub numbering: Numbering,
    /// The class of each node: those of `numbering`, then the globals, then those made on the way.
    of_nodes: Vec<u32>,
    classes: Vec<Class>,
}

impl Analysis for Classes {
    const IS_FRAGILE: bool = true;

    fn compute(program: &Program, _: &mut Context) -> Classes {
        Classes::of(program)
    }
}

impl Classes {
    pub fn of(program: &Program) -> Classes {
        let numbering = Numbering::of(program);
        let (of_nodes, classes) = infer::infer(program, &numbering).finish();
        Classes { numbering, of_nodes, classes }
    }

    /// The class of a number from `numbering`.
    pub fn of_node(&self, node: usize) -> usize {
        self.of_nodes[node] as usize
    }

    pub fn of_var(&self, fun: FunId, var: Var) -> usize {
        self.of_node(self.numbering.var(fun, var))
    }

    pub fn of_result(&self, fun: FunId, position: usize) -> usize {
        self.of_node(self.numbering.result(fun, position))
    }

    pub fn of_global(&self, global: GlobalId) -> usize {
        self.of_node(global_node(&self.numbering, global))
    }

    /// The class of an atom in `fun`, unless it is a constant that takes the class of its place.
    pub fn of_atom(&self, fun: FunId, atom: Atom) -> Option<usize> {
        match atom {
            Atom::Var(var) => Some(self.of_var(fun, var)),
            Atom::Global(global) => Some(self.of_global(global)),
            _ => None,
        }
    }

    /// The class of a field, if any value of `class` is built or matched with `con`.
    pub fn of_field(&self, class: usize, con: ConId, position: usize) -> Option<usize> {
        self.classes[class].follow(Link::Field(con, position as u32)).map(|node| self.of_node(node))
    }

    /// The class of what the references or arrays of `class` hold.
    pub fn of_content(&self, class: usize) -> Option<usize> {
        self.classes[class].follow(Link::Content).map(|node| self.of_node(node))
    }

    /// Whether a value of the class `whole` may be one of `part`, or have one among its fields at any depth.
    pub fn may_hold(&self, whole: usize, part: usize) -> bool {
        let fields = |class: usize, found: &mut Vec<usize>| {
            for &(link, node) in &self.classes[class].links {
                if matches!(link, Link::Field(..)) {
                    found.push(self.of_node(node as usize));
                }
            }
        };
        may_reach(whole, MAX_REACHED, fields, |class| class == part)
    }

    /// Whether its values, once evaluated, hold no pointer: they are machine numbers or an enumeration.
    pub fn is_flat(&self, program: &Program, class: usize) -> bool {
        let has_no_pointer = |&con: &ConId| !program.cons[con].fields.iter().any(|rep| rep.is_pointer());
        self.data(class).is_some_and(|data| program.datas[data].cons.iter().all(has_no_pointer))
    }

    /// Whether each of its values, once evaluated, is a few objects and no thunk. An `Integer` counts as one.
    pub fn is_bounded(&self, program: &Program, class: usize) -> bool {
        let own = &self.classes[class];
        let is_bounded_field = |&(link, node): &(Link, u32)| match link {
            Link::Field(con, position) => {
                let field = self.of_node(node as usize);
                match program.cons[con].fields[position as usize] {
                    Rep::Lazy => false,
                    Rep::Value => self.is_flat(program, field) || self.classes[field].links.is_empty(),
                    _ => true,
                }
            }
            _ => false,
        };
        own.data != Flat::Bottom && own.links.iter().all(is_bounded_field)
    }

    /// Whether its values are functions or actions.
    pub fn is_function(&self, class: usize) -> bool {
        self.classes[class].follow(Link::Argument).is_some()
    }

    /// The class of what the functions of `class` give for one more argument.
    pub fn of_application(&self, class: usize) -> Option<usize> {
        self.classes[class].follow(Link::Result).map(|node| self.of_node(node))
    }

    /// Whether a value of the class may be a function, or hold one at any depth.
    pub fn may_hold_function(&self, class: usize) -> bool {
        let parts = |class: usize, found: &mut Vec<usize>| {
            found.extend(self.classes[class].links.iter().map(|&(_, node)| self.of_node(node as usize)));
        };
        may_reach(class, MAX_REACHED, parts, |class| self.is_function(class))
    }

    /// The type of every value in a class, if there is such a type.
    pub fn data(&self, class: usize) -> Option<DataId> {
        match self.classes[class].data {
            Flat::Just(data) => Some(data),
            Flat::Bottom | Flat::Top => None,
        }
    }

    /// The constructor of every value in a class, if it has fields and its type has no other.
    pub fn product(&self, program: &Program, class: usize) -> Option<ConId> {
        match program.datas[self.data(class)?].cons[..] {
            [con] if !program.cons[con].fields.is_empty() => Some(con),
            _ => None,
        }
    }
}

fn global_node(numbering: &Numbering, global: GlobalId) -> usize {
    numbering.count + global.index()
}
