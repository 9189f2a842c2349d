//! Liveness (Rosendahl, "Introduction to Abstract Interpretation", section 4), across functions and
//! through data: a variable or a field is live if its value can affect what the program does.
//!
//! Each use of a variable is a rule with two conditions. In `p = con Pair(a, b)`, `a` is live if `p` is and the
//! first field of `Pair` is. A field is live if some match reads it into a live variable. The least solution
//! leaves dead an accumulator that is only ever passed round its own loop.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use hoc_fixpoint::{Fixpoint, Solver, from_fn};
use hoc_kernel::{
    Analysis, Atom, Block, Case, ConId, Context, Effect, Exit, FunId, JoinId, Numbering, Op, Pattern,
    Program, Stmt, Var,
};

use crate::Options;

/// The variables and fields that matter.
pub struct Liveness {
    unknowns: Unknowns,
    is_live: Vec<bool>,
}

/// The numbers of the variables, then those of the fields, and last one that is always live.
struct Unknowns {
    vars: Numbering,
    first_field: PrimaryMap<ConId, usize>,
    always: usize,
}

/// For each unknown, the pairs of others that together make it live.
struct Rules<'a> {
    program: &'a Program,
    unknowns: &'a Unknowns,
    of: Vec<Vec<[usize; 2]>>,
}

impl Liveness {
    /// Analyses every function, whether or not `main` reaches it.
    pub fn new(program: &Program, solver: Solver) -> Liveness {
        let unknowns = Unknowns::of(program);
        let (always, count) = (unknowns.always, unknowns.always + 1);
        let mut rules = Rules { program, unknowns: &unknowns, of: vec![Vec::new(); count] };
        for (id, fun) in &program.funs {
            let mut joins = SecondaryMap::new();
            fun.body.for_each_op(&mut |vars, op| rules.instruction(id, vars[0], op));
            fun.body.for_each_block(&mut |block| rules.exit(id, block, &mut joins));
        }

        let equations = from_fn(|&unknown: &usize, env| {
            unknown == always || rules.of[unknown].iter().any(|both| both.iter().all(|user| env.get(user)))
        });
        let mut fixpoint = Fixpoint::new(equations, solver);
        fixpoint.solve_all(0..count).expect("there is no budget");
        let is_live = (0..count).map(|unknown| fixpoint.value(&unknown) == Some(&true)).collect();
        drop(fixpoint);
        Liveness { unknowns, is_live }
    }

    /// False if `var` is at most passed to dead parameters and stored in dead fields.
    pub fn is_live(&self, fun: FunId, var: Var) -> bool {
        self.is_live[self.unknowns.vars.var(fun, var)]
    }

    /// False if no match reads the field into a live variable.
    pub fn is_field_live(&self, con: ConId, field: usize) -> bool {
        self.is_live[self.unknowns.field(con, field)]
    }
}

impl Unknowns {
    fn of(program: &Program) -> Unknowns {
        let vars = Numbering::of(program);
        let (mut first_field, mut next) = (PrimaryMap::new(), vars.count);
        for con in program.cons.values() {
            first_field.push(next);
            next += con.fields.len();
        }
        Unknowns { vars, first_field, always: next }
    }

    fn field(&self, con: ConId, position: usize) -> usize {
        self.first_field[con] + position
    }
}

impl<'a> Rules<'a> {
    /// Says that `atom` is live if both `users` are.
    fn add(&mut self, fun: FunId, atom: Atom, users: [usize; 2]) {
        if let Atom::Var(var) = atom {
            self.of[self.unknowns.vars.var(fun, var)].push(users);
        }
    }

    fn instruction(&mut self, fun: FunId, label: Var, op: &Op) {
        let Unknowns { ref vars, always, .. } = *self.unknowns;
        let result = vars.var(fun, label);
        for (position, operand) in op.operands().enumerate() {
            let param = |callee| vars.param(self.program, callee, position);
            let users = match *op {
                Op::Con(con, _) => [result, self.unknowns.field(con, position)],
                Op::Thunk(callee, _) | Op::Closure(callee, _) => [result, param(callee)],
                Op::Prim(prim, _) if matches!(prim.effect(), Effect::Total | Effect::Pure) => {
                    [always, result]
                }
                // These may fail or have an effect, even if their results are dead: `undefined `seq` 1` fails.
                Op::Call(callee, _) => [always, param(callee)],
                Op::Eval(_) | Op::Apply(..) | Op::Prim(..) => [always; 2],
            };
            self.add(fun, operand, users);
        }
    }

    /// `joins` has the parameters of the join points around `block`, and gains those of its own.
    fn exit(&mut self, fun: FunId, block: &'a Block, joins: &mut SecondaryMap<JoinId, &'a [Var]>) {
        let Unknowns { ref vars, always, .. } = *self.unknowns;
        for stmt in &block.stmts {
            if let Stmt::Join(join) = stmt {
                joins[join.id] = &join.params;
            }
        }
        for (position, &operand) in block.exit.operands().iter().enumerate() {
            let user = match block.exit {
                Exit::Jump(join, _) => vars.var(fun, joins[join][position]),
                _ => always,
            };
            self.add(fun, operand, [always, user]);
        }
        if let Exit::Case(case) = &block.exit {
            self.matched_fields(fun, case);
        }
    }

    fn matched_fields(&mut self, fun: FunId, case: &Case) {
        let Unknowns { ref vars, always, .. } = *self.unknowns;
        for arm in &case.arms {
            for (position, &binder) in arm.fields.iter().enumerate() {
                let read = match arm.pattern {
                    Pattern::Con(con) => self.unknowns.field(con, position),
                    // What a closure holds is the first parameters of its function.
                    Pattern::Closure(code) => vars.param(self.program, code, position),
                    Pattern::Int(_) => continue,
                };
                self.of[read].push([always, vars.var(fun, binder)]);
            }
        }
    }
}

impl Analysis for Liveness {
    fn compute(program: &Program, context: &mut Context) -> Liveness {
        Liveness::new(program, context.setting::<Options>().solver.unwrap_or_default())
    }
}
