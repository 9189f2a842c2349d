//! How one result is spread over several: a tag if there is a choice, and then the fields of each constructor.
//!
//!     Nothing   ==>   0, blank          Just(x)   ==>   1, x

use hoc_kernel::{Atom, ConId, Global, Op, Program, Rep};

use crate::edit::filler;
use crate::facts::Classes;

/// How deeply a blank looks like the values that it stands beside.
const BLANK_DEPTH: usize = 3;

#[derive(Clone)]
pub struct Layout {
    pub cons: Vec<ConId>,
    pub reps: Vec<Rep>,
    /// What stands in each place while another constructor is returned.
    pub blanks: Vec<Atom>,
}

impl Layout {
    pub fn of(program: &mut Program, classes: &Classes, class: usize) -> Option<Layout> {
        let cons = program.datas[classes.data(class)?].cons.clone();
        let (mut reps, mut blanks, mut depth) = (Vec::new(), Vec::new(), 0);
        if cons.len() > 1 {
            reps.push(Rep::Int);
            blanks.push(Atom::Int(0));
            depth = BLANK_DEPTH;
        }
        for &con in &cons {
            reps.extend(&program.cons[con].fields);
            blanks.extend(blank_fields(program, classes, class, con, depth));
        }
        Some(Layout { cons, reps, blanks })
    }
}

/// Constants for the fields of `con`. Down to `depth` they are of the type that the fields really have,
/// so that a later round can unbox those in turn.
fn blank_fields(
    program: &mut Program,
    classes: &Classes,
    class: usize,
    con: ConId,
    depth: usize,
) -> Vec<Atom> {
    let mut blanks = Vec::new();
    for (position, rep) in program.cons[con].fields.clone().into_iter().enumerate() {
        let field = classes.of_field(class, con, position).filter(|_| depth > 0 && rep.is_pointer());
        blanks.push(field.and_then(|field| blank(program, classes, field, depth - 1)).unwrap_or(filler(rep)));
    }
    blanks
}

/// A constant of the type of `class`, if it has one.
fn blank(program: &mut Program, classes: &Classes, class: usize, depth: usize) -> Option<Atom> {
    let cons = &program.datas[classes.data(class)?].cons;
    Some(match *cons.iter().min_by_key(|&&con| program.cons[con].fields.len())? {
        ConId::INT => Atom::BoxedInt(0),
        ConId::FLOAT => Atom::BoxedFloat(0),
        con if program.cons[con].fields.is_empty() => Atom::Con(con),
        con => {
            let init = Op::Con(con, blank_fields(program, classes, class, con, depth));
            Atom::Global(program.globals.push(Global { name: "blank".into(), init }))
        }
    })
}
