//! Turns a reference that never leaves its function into variables.
//!
//!     let r = ref_new(a); loop go() { ... ref_write(r, ref_read(r) + 1); jump go() }
//!     ==>  loop go(content) { ... jump go(content + 1) }
//!
//! Nothing else can see such a reference: no handler, no callee and no thread. Each join point that is defined while it
//! is in scope takes its content as one more parameter. `simplify` drops those that are not needed.

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use hoc_kernel::{Atom, Block, Context, Exit, Fun, JoinId, Op, Prim, Program, Rep, Stmt, Var, VarInfo};

use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "local-cells", tidying: Tidying::Needed, run };

/// The most references of one function. Each may add a parameter to each of its join points.
const MAX_CELLS: usize = 64;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let mut changed = false;
    for fun in program.funs.values_mut() {
        let cells = local_cells(fun, context);
        for var in cells.iter() {
            context.applied(fun.vars[var].span, || {
                "this reference is only used here, so it is a variable".into()
            });
        }
        if !cells.is_empty() {
            let (joins, read) = Default::default();
            Writer { cells, vars: &mut fun.vars, joins, read }.block(&mut fun.body, Vec::new());
            changed = true;
        }
    }
    changed
}

/// The references that `fun` makes, and only reads and writes.
fn local_cells(fun: &Fun, context: &mut Context) -> EntitySet<Var> {
    let mut made = Vec::new();
    fun.body.for_each_op(&mut |vars, op| {
        if matches!(op, Op::Prim(Prim::RefNew, _)) {
            made.push(vars[0]);
        }
    });
    let (mut cells, mut escaping) = (EntitySet::new(), EntitySet::<Var>::new());
    if made.is_empty() {
        return cells;
    }
    fun.body.for_each_op(&mut |_, op| {
        let is_access = matches!(op, Op::Prim(Prim::RefRead | Prim::RefWrite, _));
        escaping.extend(op.operands().skip(is_access.into()).filter_map(Atom::as_var));
    });
    fun.body.for_each_block(&mut |block| {
        escaping.extend(block.exit.operands().iter().filter_map(|it| it.as_var()))
    });
    for var in made.extract_if(.., |var| escaping.contains(*var)) {
        context.missed(fun.vars[var].span, || {
            "this reference stays one, because it is stored or passed on".into()
        });
    }
    cells.extend(made.into_iter().take(MAX_CELLS));
    cells
}

/// The references in scope, oldest first, each with what it holds.
type Contents = Vec<(Var, Atom)>;

struct Writer<'a> {
    cells: EntitySet<Var>,
    vars: &'a mut PrimaryMap<Var, VarInfo>,
    /// How many contents each join point takes.
    joins: SecondaryMap<JoinId, usize>,
    /// What each read has turned out to give.
    read: SecondaryMap<Var, Option<Atom>>,
}

impl Writer<'_> {
    fn resolve(&self, atom: &mut Atom) {
        *atom = atom.as_var().and_then(|var| self.read[var]).unwrap_or(*atom);
    }

    fn block(&mut self, block: &mut Block, mut contents: Contents) {
        for mut stmt in std::mem::take(&mut block.stmts) {
            match &mut stmt {
                Stmt::Let(vars, op) => {
                    op.operands_mut().for_each(|atom| self.resolve(atom));
                    if self.absorb(vars[0], op, &mut contents) {
                        continue;
                    }
                }
                Stmt::Rec(group) => {
                    for atom in group.iter_mut().flat_map(|(_, op)| op.operands_mut()) {
                        self.resolve(atom);
                    }
                }
                Stmt::Join(join) => {
                    self.joins[join.id] = contents.len();
                    let mut on_entry = Contents::new();
                    for &(cell, _) in &contents {
                        let param = self.vars.push(VarInfo { rep: Rep::Lazy, ..self.vars[cell] });
                        join.params.push(param);
                        on_entry.push((cell, param.into()));
                    }
                    self.block(&mut join.body, on_entry);
                }
            }
            block.stmts.push(stmt);
        }
        for atom in block.exit.operands_mut() {
            self.resolve(atom);
        }
        match &mut block.exit {
            Exit::Jump(join, args) => {
                args.extend(contents[..self.joins[*join]].iter().map(|&(_, held)| held))
            }
            Exit::Case(case) => {
                for branch in case.branches_mut() {
                    self.block(branch, contents.clone());
                }
            }
            Exit::Return(_) | Exit::Unreachable => {}
        }
    }

    /// Does what `op` does to `contents`, if it makes, reads or writes a local reference.
    fn absorb(&mut self, result: Var, op: &Op, contents: &mut Contents) -> bool {
        let Op::Prim(prim, args) = op else { return false };
        let accessed = contents.iter_mut().find(|(cell, _)| args.first() == Some(&Atom::Var(*cell)));
        match (prim, accessed) {
            (Prim::RefRead, Some((_, held))) => self.read[result] = Some(*held),
            (Prim::RefWrite, Some((_, held))) => *held = args[1],
            (Prim::RefNew, _) if self.cells.contains(result) => contents.push((result, args[0])),
            _ => return false,
        }
        true
    }
}
