//! Decides the layout of each class, from all the places that build and match its values.

use cranelift_entity::EntitySet;
use hoc_fixpoint::Lattice;
use hoc_fixpoint::domain::Flat;
use hoc_kernel::{Atom, ConId, Context, DataId, Exit, FunId, Op, Pattern, Program, Rep, Span, Stmt, Var};
use rustc_hash::FxHashMap;

use crate::facts::{Classes, is_selector};

/// What becomes of a field.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Fate {
    Keep,
    Drop,
    /// It holds the content of this box.
    Unbox(ConId),
    /// It goes, because it always holds this constant.
    Constant(Atom),
    /// It goes, because it always holds what this earlier field does.
    Twin(usize),
}

/// The constructor that stands for another, and what becomes of each field.
pub struct Layout {
    pub con: ConId,
    pub fates: Vec<Fate>,
}

/// By class and constructor.
pub type Layouts = FxHashMap<(usize, ConId), Layout>;

pub fn unboxed_constant(atom: Atom) -> Option<Atom> {
    match atom {
        Atom::BoxedInt(value) => Some(Atom::Int(value)),
        Atom::BoxedFloat(bits) => Some(Atom::Float(bits)),
        _ => None,
    }
}

/// The new layouts, whose types it adds to the program. Classes that are laid out alike share one.
pub fn layouts(program: &mut Program, classes: &Classes, context: &mut Context) -> Layouts {
    let usages = Survey::of(program, classes);
    let mut groups: Vec<(usize, DataId)> = usages
        .keys()
        .filter(|(_, con)| !con.is_box())
        .map(|&(class, con)| (class, program.cons[con].data))
        .collect();
    groups.sort_unstable();
    groups.dedup();
    let (mut layouts, mut made) = (Layouts::default(), FxHashMap::default());
    for (class, data) in groups {
        let cons = program.datas[data].cons.clone();
        let plans =
            Vec::from_iter(cons.iter().map(|&con| fates(program, classes, &usages, class, con, context)));
        if plans.iter().flatten().all(|&fate| fate == Fate::Keep) {
            continue;
        }
        let copy =
            *made.entry((data, plans.clone())).or_insert_with(|| add_copy(program, data, &plans, context));
        for ((old, &con), fates) in cons.into_iter().zip(&program.datas[copy].cons).zip(plans) {
            layouts.insert((class, old), Layout { con, fates });
        }
    }
    layouts
}

fn fates(
    program: &Program,
    classes: &Classes,
    usages: &Usages,
    class: usize,
    con: ConId,
    context: &mut Context,
) -> Vec<Fate> {
    let reps = &program.cons[con].fields;
    let mut fates = vec![Fate::Keep; reps.len()];
    let Some(usages) = usages.get(&(class, con)) else { return fates };
    // An instruction cannot build a constructor without fields, so one field always stays.
    let none_read = usages.iter().all(|usage| !usage.is_read);
    for (position, usage) in usages.iter().enumerate() {
        let content =
            classes.of_field(class, con, position).and_then(|field| classes.product(program, field));
        if !(usage.is_read || none_read && position == 0) {
            fates[position] = Fate::Drop;
        } else if let Flat::Just(constant) = usage.constant
            && stands_anywhere(program, constant)
            && !usage.is_selected
            && has_other_field(&fates, usages, position)
        {
            fates[position] = Fate::Constant(constant);
        } else if let Some(twin) = usage.twins.iter().flatten().find(|&&twin| fates[twin] == Fate::Keep)
            && reps[*twin] == reps[position]
            && !usage.is_selected
        {
            fates[position] = Fate::Twin(*twin);
        } else if let Some(number) = content
            && number.is_box()
            && reps[position].is_pointer()
        {
            if !(usage.must_stay_pointer || usage.is_selected) {
                fates[position] = Fate::Unbox(number);
            } else if let Some(span) = usage.lazy_store {
                let name = program.cons[con].name;
                context.missed(span, || {
                    format!("a number in `{name}` keeps its box, because this may store a thunk")
                });
            }
        }
    }
    fates
}

/// Whether a constant keeps nothing alive, and keeps its name whatever the layouts are.
fn stands_anywhere(program: &Program, constant: Atom) -> bool {
    match constant {
        Atom::Con(con) => program.siblings(con).iter().all(|&other| program.cons[other].fields.is_empty()),
        Atom::Global(_) | Atom::Fun(_) => false,
        _ => true,
    }
}

/// Whether some field is sure to stay if the one at `position` goes. `fates` has those of the earlier ones.
fn has_other_field(fates: &[Fate], usages: &[Usage], position: usize) -> bool {
    fates[..position].iter().any(|fate| matches!(fate, Fate::Keep | Fate::Unbox(_)))
        || usages[position + 1..].iter().any(|usage| usage.is_read)
}

fn add_copy(program: &mut Program, data: DataId, plans: &[Vec<Fate>], context: &mut Context) -> DataId {
    let mut cons = Vec::new();
    for (&con, fates) in program.datas[data].cons.iter().zip(plans) {
        let mut reps = Vec::new();
        for (&rep, fate) in program.cons[con].fields.iter().zip(fates) {
            match *fate {
                Fate::Keep => reps.push(rep),
                Fate::Drop | Fate::Constant(_) | Fate::Twin(_) => {}
                Fate::Unbox(number) => reps.push(program.cons[number].fields[0]),
            }
        }
        cons.push((program.cons[con].name, reps));
    }
    let name = program.datas[data].name;
    context.applied(Span::NONE, || format!("some values of `{name}` have unboxed or fewer fields"));
    program.add_data(name, cons)
}

#[derive(Clone)]
struct Usage {
    is_read: bool,
    /// Whether a selector reads it.
    is_selected: bool,
    must_stay_pointer: bool,
    /// Some place that gives it a lazy pointer.
    lazy_store: Option<Span>,
    constant: Flat<Atom>,
    /// The earlier fields that get the same operand wherever it is built, once it has been seen built.
    twins: Option<Vec<usize>>,
}

impl Usage {
    const NONE: Usage = Usage {
        is_read: false,
        is_selected: false,
        must_stay_pointer: false,
        lazy_store: None,
        constant: Flat::Bottom,
        twins: None,
    };

    /// Notes a place that gives this field the last of `operands`, and the earlier fields the others.
    fn note_operands(&mut self, operands: &[Atom]) {
        let Some((own, earlier)) = operands.split_last() else { return };
        self.constant.join(&if own.as_var().is_some() { Flat::Top } else { Flat::Just(*own) });
        let twins = self.twins.get_or_insert_with(|| (0..earlier.len().min(MAX_TWINS)).collect());
        twins.retain(|&twin| earlier[twin] == *own);
    }
}

/// How many of the first fields are compared with each.
const MAX_TWINS: usize = 32;

/// How each field of each constructor is used, by class.
type Usages = FxHashMap<(usize, ConId), Vec<Usage>>;

struct Survey<'a> {
    program: &'a Program,
    classes: &'a Classes,
    usages: Usages,
}

impl Survey<'_> {
    fn of(program: &Program, classes: &Classes) -> Usages {
        let mut survey = Survey { program, classes, usages: Usages::default() };
        for (id, global) in &program.globals {
            let Op::Con(con, fields) = &global.init else { continue };
            for (position, (usage, &field)) in
                survey.fields(classes.of_global(id), *con).zip(fields).enumerate()
            {
                usage.note_operands(&fields[..=position]);
                usage.must_stay_pointer |= unboxed_constant(field).is_none();
            }
        }
        for id in program.funs.keys() {
            survey.reads(id);
            survey.stores(id);
        }
        // Constructors without fields follow the others of their type.
        survey.usages.retain(|_, fields| !fields.is_empty());
        survey.usages
    }

    fn fields(&mut self, class: usize, con: ConId) -> impl Iterator<Item = &mut Usage> {
        let count = self.program.cons[con].fields.len();
        self.usages.entry((class, con)).or_insert_with(|| vec![Usage::NONE; count]).iter_mut()
    }

    fn reads(&mut self, id: FunId) {
        let (fun, mut used) = (&self.program.funs[id], EntitySet::<Var>::new());
        fun.body.for_each_atom(&mut |atom| used.extend(atom.as_var()));
        // The collector can shorten a selector's thunk only while it picks a pointer.
        let selects = is_selector(fun);
        fun.body.for_each_block(&mut |block| {
            let Exit::Case(case) = &block.exit else { return };
            let Some(class) = self.classes.of_atom(id, case.scrutinee) else { return };
            for arm in &case.arms {
                let Pattern::Con(con) = arm.pattern else { continue };
                for (usage, &field) in self.fields(class, con).zip(&arm.fields) {
                    usage.is_read |= used.contains(field);
                    usage.is_selected |= selects && used.contains(field);
                }
            }
        });
    }

    fn stores(&mut self, id: FunId) {
        let (program, fun) = (self.program, &self.program.funs[id]);
        let mut recursive = EntitySet::<Var>::new();
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                if let Stmt::Rec(group) = stmt {
                    recursive.extend(group.iter().map(|(var, _)| *var));
                }
            }
        });
        fun.body.for_each_op(&mut |vars, op| {
            let Op::Con(con, fields) = op else { return };
            let usages = self.fields(self.classes.of_var(id, vars[0]), *con);
            for (position, (usage, &field)) in usages.zip(fields).enumerate() {
                usage.note_operands(&fields[..=position]);
                // A box of the same `rec` cannot be opened before it is built.
                let is_unbuilt =
                    recursive.contains(vars[0]) && field.as_var().is_some_and(|var| recursive.contains(var));
                if program.rep(fun, field) == Rep::Lazy {
                    usage.lazy_store = Some(fun.vars[vars[0]].span);
                }
                usage.must_stay_pointer |= is_unbuilt || usage.lazy_store.is_some();
            }
        });
    }
}
