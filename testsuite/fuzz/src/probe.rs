//! Calls of a program's functions in which a part of one argument is undefined.
//!
//! If an analysis says that the function needs that part, the call must not return.

use crate::generate::Generator;
use crate::program::Program;
use crate::types::Type;

/// The undefined part of an argument.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Hole {
    /// All of it.
    Whole,
    /// The end of a list.
    Tail,
    /// One element of a finite list.
    Element,
    /// The end of one element of a finite list of lists.
    InnerTail,
}

/// A call with a hole, which is `endless ()`.
pub struct Probe {
    pub function: String,
    /// Which argument has the hole.
    pub position: usize,
    pub hole: Hole,
    /// An expression for the module that [`source`](crate::source) gives.
    pub call: String,
}

impl Program {
    /// A probe for each hole that each parameter can have.
    pub fn probes(&self) -> Vec<Probe> {
        let mut generator = Generator::new(self.seed);
        let mut probes = Vec::new();
        for function in self.used_functions() {
            for (position, param) in function.params.iter().enumerate() {
                for (hole, argument) in holes(&mut generator, param) {
                    let mut args = Vec::from_iter(function.params.iter().map(|it| generator.value(it)));
                    args[position] = argument;
                    let call = format!("{} {}", function.name, args.join(" "));
                    probes.push(Probe { function: function.name.clone(), position, hole, call });
                }
            }
        }
        probes
    }
}

fn holes(generator: &mut Generator, ty: &Type) -> Vec<(Hole, String)> {
    let mut holes = vec![(Hole::Whole, "(endless ())".to_string())];
    let Type::Of("[]", element) = ty else { return holes };
    let (before, after) = (generator.value(ty), generator.value(ty));
    holes.push((Hole::Tail, format!("({before} ++ endless ())")));
    holes.push((Hole::Element, format!("({before} ++ endless () : {after})")));
    if let Type::Of("[]", _) = **element {
        holes.push((Hole::InnerTail, format!("(({} ++ endless ()) : {after})", generator.value(element))));
    }
    holes
}
