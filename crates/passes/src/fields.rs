//! Gives each class of data the layout that suits it: numbers unboxed, and unread fields left out.
//!
//!     con Point(con Float(x), label)    ==>    con Point'(x)
//!
//! A field loses its box when every store into it is of an evaluated number. Classes of one type are laid
//! out separately, so one lazy use of pairs costs the others nothing.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{
    Atom, Block, Builder, ConId, Context, DataId, Exit, Fun, FunId, Op, Pass, Pattern, Program, Rep, Stmt,
    Var, VarInfo,
};
use rustc_hash::FxHashMap;

use crate::classes::Classes;
use crate::measure::is_selector;

pub struct Fields;

#[derive(Clone, Copy, Default)]
struct Usage {
    is_read: bool,
    must_stay_pointer: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Keep,
    Drop,
    Unbox(ConId),
}

/// The constructor that stands for one in a class, and what becomes of each field.
type Layouts = FxHashMap<(usize, ConId), (ConId, Vec<Field>)>;

impl Pass for Fields {
    fn name(&self) -> &str {
        "fields"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        name_constants(program);
        let classes = Classes::of(program);
        let layouts = lay_out(program, &classes, context);
        let rename = |class: Option<usize>, atom: &mut Atom| {
            if let (Some(class), Atom::Con(con)) = (class, atom) {
                *con = layouts.get(&(class, *con)).map_or(*con, |layout| layout.0);
            }
        };
        for id in program.globals.keys() {
            let (class, mut init) = (classes.of_global(id), program.globals[id].init.clone());
            let operand_class = |position| match init {
                Op::Con(con, _) => classes.of_field(class, con, position),
                _ => Some(classes.of_node(classes.numbering.param(program, init.callee()?, position))),
            };
            let operand_classes: Vec<_> = (0..init.operands().count()).map(operand_class).collect();
            init.operands_mut().zip(operand_classes).for_each(|(atom, class)| rename(class, atom));
            build(&layouts, class, &mut init, |boxed, _| {
                unboxed_constant(boxed).expect("only such fields are unboxed")
            });
            program.globals[id].init = init;
        }
        for (id, fun) in &mut program.funs {
            let mut body = std::mem::replace(&mut fun.body, Exit::Unreachable.into());
            body.for_each_op_mut(&mut |vars, op| {
                if let Op::Eval(constant) = op {
                    rename(Some(classes.of_var(id, vars[0])), constant);
                }
            });
            body.for_each_block_mut(&mut |block| convert(block, fun, id, &classes, &layouts));
            fun.body = body;
        }
        Ok(())
    }
}

/// Binds each constructor without fields to a variable, if its type may get new layouts, to learn its class.
fn name_constants(program: &mut Program) {
    let has_fields =
        |data: DataId| program.datas[data].cons.iter().any(|&con| !program.cons[con].fields.is_empty());
    let mut may_change = EntitySet::new();
    may_change.extend(program.datas.keys().filter(|&data| has_fields(data)));
    for Fun { body, vars, origin, .. } in program.funs.values_mut() {
        let mut name = |atom: &mut Atom, stmts: &mut Vec<Stmt>| {
            if matches!(*atom, Atom::Con(con) if may_change.contains(program.cons[con].data)) {
                let var = vars.push(VarInfo { rep: Rep::Value, name: Default::default(), span: origin.span });
                stmts.push(Stmt::bind(var, Op::Eval(std::mem::replace(atom, var.into()))));
            }
        };
        body.for_each_block_mut(&mut |Block { stmts, exit }| {
            for mut stmt in std::mem::take(stmts) {
                match &mut stmt {
                    Stmt::Let(_, op) => op.operands_mut().for_each(|atom| name(atom, stmts)),
                    Stmt::Rec(group) => group
                        .iter_mut()
                        .flat_map(|(_, op)| op.operands_mut())
                        .for_each(|atom| name(atom, stmts)),
                    Stmt::Join(_) => {}
                }
                stmts.push(stmt);
            }
            exit.operands_mut().iter_mut().for_each(|atom| name(atom, stmts));
        });
    }
}

fn unboxed_constant(atom: Atom) -> Option<Atom> {
    match atom {
        Atom::BoxedInt(value) => Some(Atom::Int(value)),
        Atom::BoxedFloat(bits) => Some(Atom::Float(bits)),
        _ => None,
    }
}

/// How each field of each constructor is used, by class.
fn survey(program: &Program, classes: &Classes) -> FxHashMap<(usize, ConId), Vec<Usage>> {
    let mut usages = FxHashMap::default();
    let mut note = |class: usize, con: ConId, position: usize, is_read: bool, must_stay_pointer: bool| {
        let all = usages
            .entry((class, con))
            .or_insert_with(|| vec![Usage::default(); program.cons[con].fields.len()]);
        all[position].is_read |= is_read;
        all[position].must_stay_pointer |= must_stay_pointer;
    };
    for (id, global) in &program.globals {
        let Op::Con(con, fields) = &global.init else { continue };
        for (position, &field) in fields.iter().enumerate() {
            note(classes.of_global(id), *con, position, false, unboxed_constant(field).is_none());
        }
    }
    for (id, fun) in &program.funs {
        let (mut used, mut recursive) = (EntitySet::<Var>::new(), EntitySet::<Var>::new());
        fun.body.for_each_atom(&mut |atom| used.extend(atom.as_var()));
        // The collector can shorten a selector's thunk only while it picks a pointer.
        let selects = is_selector(fun);
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                if let Stmt::Rec(group) = stmt {
                    recursive.extend(group.iter().map(|(var, _)| *var));
                }
            }
            let Exit::Case(case) = &block.exit else { return };
            for arm in &case.arms {
                let (Pattern::Con(con), Some(class)) = (arm.pattern, classes.of_atom(id, case.scrutinee))
                else {
                    continue;
                };
                for (position, &field) in arm.fields.iter().enumerate() {
                    note(class, con, position, used.contains(field), selects && used.contains(field));
                }
            }
        });
        fun.body.for_each_op(&mut |vars, op| {
            let Op::Con(con, fields) = op else { return };
            for (position, &field) in fields.iter().enumerate() {
                let is_unbuilt =
                    recursive.contains(vars[0]) && field.as_var().is_some_and(|var| recursive.contains(var));
                note(
                    classes.of_var(id, vars[0]),
                    *con,
                    position,
                    false,
                    is_unbuilt || program.rep(fun, field) == Rep::Lazy,
                );
            }
        });
    }
    usages
}

fn lay_out(program: &mut Program, classes: &Classes, context: &mut Context) -> Layouts {
    let usages = survey(program, classes);
    let mut groups: Vec<(usize, DataId)> = usages
        .keys()
        .filter(|(_, con)| !con.is_box())
        .map(|&(class, con)| (class, program.cons[con].data))
        .collect();
    groups.sort_unstable();
    groups.dedup();
    let (mut layouts, mut made) =
        (Layouts::default(), SecondaryMap::<DataId, Vec<(Vec<Vec<Field>>, DataId)>>::new());
    for (class, data) in groups {
        let cons = program.datas[data].cons.clone();
        let plan = |&con: &ConId| {
            let Some(usages) = usages.get(&(class, con)) else {
                return vec![Field::Keep; program.cons[con].fields.len()];
            };
            let none_read = usages.iter().all(|usage| !usage.is_read);
            let field = |(position, usage): (usize, &Usage)| {
                let content =
                    classes.of_field(class, con, position).and_then(|field| classes.product(program, field));
                match content.filter(|con| con.is_box() && !usage.must_stay_pointer) {
                    _ if !(usage.is_read || none_read && position == 0) => Field::Drop,
                    Some(number) if program.cons[con].fields[position].is_pointer() => Field::Unbox(number),
                    _ => Field::Keep,
                }
            };
            usages.iter().enumerate().map(field).collect()
        };
        let plans: Vec<Vec<Field>> = cons.iter().map(plan).collect();
        if plans.iter().flatten().all(|&field| field == Field::Keep) {
            continue;
        }
        let known = made[data].iter().find(|(earlier, _)| *earlier == plans).map(|&(_, copy)| copy);
        let copy = known.unwrap_or_else(|| add_copy(program, data, &plans, context));
        made[data].extend(known.is_none().then(|| (plans.clone(), copy)));
        for ((&old, &new), plan) in cons.iter().zip(&program.datas[copy].cons).zip(plans) {
            layouts.insert((class, old), (new, plan));
        }
    }
    layouts
}

fn add_copy(program: &mut Program, data: DataId, plans: &[Vec<Field>], context: &mut Context) -> DataId {
    let rep = |(&rep, field): (&Rep, &Field)| match field {
        Field::Keep => Some(rep),
        Field::Drop => None,
        Field::Unbox(number) => Some(program.cons[*number].fields[0]),
    };
    let con = |(&con, plan): (&ConId, &Vec<Field>)| {
        (program.cons[con].name, program.cons[con].fields.iter().zip(plan).filter_map(rep).collect())
    };
    let (name, cons) =
        (program.datas[data].name, Vec::from_iter(program.datas[data].cons.iter().zip(plans).map(con)));
    context
        .applied(hoc_kernel::Span::NONE, || format!("some values of `{name}` have unboxed or fewer fields"));
    program.add_data(name, cons)
}

/// Gives a constructor its new layout.
fn build(layouts: &Layouts, class: usize, op: &mut Op, mut unbox: impl FnMut(Atom, ConId) -> Atom) {
    let Op::Con(con, fields) = op else { return };
    let Some((new, plan)) = layouts.get(&(class, *con)) else { return };
    let convert = |(&atom, field): (&Atom, &Field)| match *field {
        Field::Keep => Some(atom),
        Field::Drop => None,
        Field::Unbox(number) => Some(unbox(atom, number)),
    };
    (*con, *fields) = (*new, fields.iter().zip(plan).filter_map(convert).collect());
}

fn convert(block: &mut Block, fun: &mut Fun, id: FunId, classes: &Classes, layouts: &Layouts) {
    let number_rep = |number: ConId| if number == ConId::INT { Rep::Int } else { Rep::Float };
    let mut code = Builder::default();
    for mut stmt in std::mem::take(&mut block.stmts) {
        let mut convert = |var: Var, op: &mut Op| {
            build(layouts, classes.of_var(id, var), op, |boxed, number| {
                let content = fun.temporary(number_rep(number), fun.vars[var].span);
                code.unpack(boxed, number, vec![content]);
                content.into()
            })
        };
        match &mut stmt {
            Stmt::Let(vars, op) => convert(vars[0], op),
            Stmt::Rec(group) => group.iter_mut().for_each(|(var, op)| convert(*var, op)),
            Stmt::Join(_) => {}
        }
        code.push(stmt);
    }
    if let Exit::Case(case) = &mut block.exit
        && let Some(class) = classes.of_atom(id, case.scrutinee)
    {
        for arm in &mut case.arms {
            let Pattern::Con(con) = &mut arm.pattern else { continue };
            let Some((new, plan)) = layouts.get(&(class, *con)) else { continue };
            let convert = |(&var, field): (&Var, &Field)| match *field {
                Field::Keep => Some(var),
                Field::Drop => None,
                Field::Unbox(number) => {
                    let content = fun.vars.push(VarInfo { rep: number_rep(number), ..fun.vars[var] });
                    arm.body.stmts.insert(0, Stmt::bind(var, Op::Con(number, vec![content.into()])));
                    Some(content)
                }
            };
            (*con, arm.fields) = (*new, arm.fields.iter().zip(plan).filter_map(convert).collect());
        }
    }
    *block = code.finish(std::mem::replace(&mut block.exit, Exit::Unreachable));
}
