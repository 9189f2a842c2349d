//! Writes a constant in place of a parameter or result that is that constant every time.
//!
//!     fun go(step, n) = ... call go(step, n + step)    ==>    ... call go(2, n + 2)    given only go(2, _)
//!
//! Each variable and result has a value in the flat lattice of constants, which flows along calls, jumps and
//! returns. All start at the bottom, so a recursion that passes a constant round keeps it. The parameter
//! itself is left for `dead-params`.

use hoc_fixpoint::Propagation;
use hoc_fixpoint::domain::Flat;
use hoc_kernel::{Atom, Block, Context, Exit, FunId, Numbering, Op, Pattern, Program, Stmt, Var};

use crate::facts::{Entries, transfers};
use crate::rewrite::{Rewrite, Tidying};

pub const PASS: Rewrite = Rewrite { name: "constant-params", tidying: Tidying::CanWait, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let numbering = Numbering::of(program);
    let values = solve(program, &numbering, &context.facts::<Entries>(program));
    let mut changed = false;
    for (id, fun) in &mut program.funs {
        let constant_of = |var: Var| match *values.value(numbering.var(id, var)) {
            Flat::Just(constant) => Some(constant),
            Flat::Bottom | Flat::Top => None,
        };
        for &param in &fun.params {
            if constant_of(param).is_some_and(|constant| constant != Atom::Token) {
                let info = fun.vars[param];
                context.applied(info.span, || {
                    format!("`{}` is written into a copy that is always given the same constant", info.name)
                });
            }
        }
        let mut replace = |atom: &mut Atom| {
            if let Some(constant) = atom.as_var().and_then(constant_of) {
                *atom = constant;
                changed = true;
            }
        };
        fun.body.for_each_op_mut(&mut |_, op| op.operands_mut().for_each(&mut replace));
        fun.body.for_each_block_mut(&mut |block| {
            // A tail call is one only while its own results are returned.
            if block.tail_call().is_none() {
                block.exit.operands_mut().iter_mut().for_each(&mut replace);
            }
        });
    }
    changed
}

fn solve(program: &Program, numbering: &Numbering, entries: &Entries) -> Propagation<Flat<Atom>> {
    let mut rules = Rules { program, numbering, values: Propagation::new(numbering.count), id: program.main };
    for global in program.globals.values() {
        transfers::of_instruction(program, numbering, &global.init, &mut |atom, param| {
            rules.pass(atom, param)
        });
    }
    for (id, fun) in &program.funs {
        rules.id = id;
        transfers::of_function(program, numbering, id, &mut |atom, target| rules.pass(atom, target));
        for (position, &param) in fun.params.iter().enumerate() {
            if entries[id].awaits(position) {
                rules.unknown(param);
            }
        }
        fun.body.for_each_block(&mut |block| rules.binders(block));
    }
    rules.values
}

struct Rules<'a> {
    program: &'a Program,
    numbering: &'a Numbering,
    values: Propagation<Flat<Atom>>,
    /// The function that is being read.
    id: FunId,
}

impl Rules<'_> {
    fn pass(&mut self, atom: Atom, target: usize) {
        match atom {
            Atom::Var(var) => self.values.connect(self.numbering.var(self.id, var), target),
            constant => self.values.raise(target, &Flat::Just(constant)),
        }
    }

    fn receive(&mut self, source: usize, var: Var) {
        self.values.connect(source, self.numbering.var(self.id, var));
    }

    fn unknown(&mut self, var: Var) {
        self.values.raise(self.numbering.var(self.id, var), &Flat::Top);
    }

    /// States where the variables that `block` binds come from.
    fn binders(&mut self, block: &Block) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, Op::Call(callee, _)) => {
                    for (position, &var) in vars.iter().enumerate() {
                        self.receive(self.numbering.result(*callee, position), var);
                    }
                }
                Stmt::Let(vars, _) => self.unknown(vars[0]),
                Stmt::Rec(group) => {
                    for (var, _) in group {
                        self.unknown(*var);
                    }
                }
                Stmt::Join(_) => {}
            }
        }
        let Exit::Case(case) = &block.exit else { return };
        for arm in &case.arms {
            for (position, &field) in arm.fields.iter().enumerate() {
                match arm.pattern {
                    Pattern::Closure(code) => {
                        self.receive(self.numbering.param(self.program, code, position), field)
                    }
                    _ => self.unknown(field),
                }
            }
        }
    }
}
