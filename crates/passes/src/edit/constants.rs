//! Prepares constants for a pass that treats each class of data apart.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{Atom, Block, Fun, Global, GlobalId, Op, Program, Rep, Stmt, VarInfo};

use super::take_body;

/// The most constructors that are copied for one mention.
const MAX_COPIED: usize = 16;

/// Binds each constructor without fields to a variable, if its type may get new layouts, to learn its class.
/// True if there was any.
pub fn name_constants(program: &mut Program) -> bool {
    let mut may_change = EntitySet::new();
    for con in program.cons.values().filter(|con| !con.fields.is_empty()) {
        may_change.insert(con.data);
    }
    let mut has_named = false;
    for Fun { body, vars, origin, .. } in program.funs.values_mut() {
        let mut name_all = |atoms: &mut dyn Iterator<Item = &mut Atom>, stmts: &mut Vec<Stmt>| {
            for atom in atoms {
                if matches!(*atom, Atom::Con(con) if may_change.contains(program.cons[con].data)) {
                    let var =
                        vars.push(VarInfo { rep: Rep::Value, name: Default::default(), span: origin.span });
                    stmts.push(Stmt::bind(var, Op::Eval(*atom)));
                    *atom = var.into();
                    has_named = true;
                }
            }
        };
        body.for_each_block_mut(&mut |Block { stmts, exit }| {
            for mut stmt in std::mem::take(stmts) {
                match &mut stmt {
                    Stmt::Let(_, op) => name_all(&mut op.operands_mut(), stmts),
                    Stmt::Rec(group) => {
                        name_all(&mut group.iter_mut().flat_map(|(_, op)| op.operands_mut()), stmts)
                    }
                    Stmt::Join(_) => {}
                }
                stmts.push(stmt);
            }
            name_all(&mut exit.operands_mut().iter_mut(), stmts);
        });
    }
    has_named
}

/// Gives each mention of a small constant its own copy. One `Pair(0, 0)` would otherwise put all the sums and means
/// that start from it in one class. True if there was any to copy.
pub fn unshare_constants(program: &mut Program) -> bool {
    let (mut is_mentioned, count) = (EntitySet::new(), program.globals.len());
    let mut is_small = SecondaryMap::new();
    for id in program.globals.keys() {
        is_small[id] = weigh(program, id, &mut MAX_COPIED.clone());
    }
    let mut unshare = |globals: &mut Globals, atom: &mut Atom| {
        if let Atom::Global(id) = *atom
            && is_small[id]
            && !is_mentioned.insert(id)
        {
            *atom = copy(globals, *atom);
        }
    };
    for id in program.globals.keys() {
        let mut init = program.globals[id].init.clone();
        for atom in init.operands_mut() {
            unshare(&mut program.globals, atom);
        }
        program.globals[id].init = init;
    }
    for fun in program.funs.values_mut() {
        let mut body = take_body(fun);
        body.for_each_atom_mut(&mut |atom| unshare(&mut program.globals, atom));
        fun.body = body;
    }
    program.globals.len() > count
}

type Globals = cranelift_entity::PrimaryMap<GlobalId, Global>;

/// Whether a global is a tree of no more constructors than there is `room` for. Its leaves may be any other globals.
fn weigh(program: &Program, id: GlobalId, room: &mut usize) -> bool {
    let Op::Con(_, fields) = &program.globals[id].init else { return false };
    let Some(left) = room.checked_sub(1) else { return false };
    *room = left;
    fields.iter().all(|&field| match field {
        Atom::Global(inner) if matches!(program.globals[inner].init, Op::Con(..)) => {
            weigh(program, inner, room)
        }
        _ => true,
    })
}

fn copy(globals: &mut Globals, atom: Atom) -> Atom {
    let Atom::Global(id) = atom else { return atom };
    let Op::Con(con, fields) = globals[id].init.clone() else { return atom };
    let init = Op::Con(con, fields.into_iter().map(|field| copy(globals, field)).collect());
    Atom::Global(globals.push(Global { name: globals[id].name, init }))
}
