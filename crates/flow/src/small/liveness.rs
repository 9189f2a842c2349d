//! Liveness (Rosendahl, "Introduction to Abstract Interpretation", section 4), across functions and
//! through data: a variable or a field is live if its value can affect what the program does.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use hoc_fixpoint::{Fixpoint, Solver, from_fn};
use hoc_kernel::{Analysis, Atom, ConId, Context, Effect, Exit, Fun, FunId, Op, Pattern, Program, Stmt, Var};

use crate::Options;

/// The variables and fields that matter.
pub struct Liveness {
    numbering: Numbering,
    is_live: Vec<bool>,
}

/// Gives each variable and field an unknown. Number 0 is always true.
struct Numbering {
    first_var: PrimaryMap<FunId, usize>,
    first_field: PrimaryMap<ConId, usize>,
    count: usize,
}

const ALWAYS: usize = 0;

/// For each unknown, the pairs of others that together make it live.
struct Uses<'a> {
    program: &'a Program,
    numbering: &'a Numbering,
    of: Vec<Vec<[usize; 2]>>,
}

impl Liveness {
    pub fn new(program: &Program, solver: Solver) -> Liveness {
        let mut count = ALWAYS + 1;
        let mut take = |more: usize| {
            count += more;
            count - more
        };
        let first_var = program.funs.values().map(|fun| take(fun.vars.len())).collect();
        let first_field = program.cons.values().map(|con| take(con.fields.len())).collect();
        let numbering = Numbering { first_var, first_field, count };
        let mut uses = Uses { program, numbering: &numbering, of: vec![Vec::new(); numbering.count] };
        program.funs.iter().for_each(|(id, fun)| uses.function(id, fun));

        let equations = from_fn(|&unknown: &usize, env| {
            unknown == ALWAYS || uses.of[unknown].iter().any(|both| both.iter().all(|user| env.get(user)))
        });
        let mut fixpoint = Fixpoint::new(equations, solver);
        fixpoint.solve_all(0..numbering.count).expect("there is no budget");
        let is_live = (0..numbering.count).map(|unknown| fixpoint.value(&unknown) == Some(&true)).collect();
        drop(fixpoint);
        Liveness { numbering, is_live }
    }

    /// False if `var` is at most passed to dead parameters and stored in dead fields.
    pub fn is_live(&self, fun: FunId, var: Var) -> bool {
        self.is_live[self.numbering.var(fun, var)]
    }

    /// False if no match reads the field into a live variable.
    pub fn is_field_live(&self, con: ConId, field: usize) -> bool {
        self.is_live[self.numbering.first_field[con] + field]
    }
}

impl Numbering {
    fn var(&self, fun: FunId, var: Var) -> usize {
        self.first_var[fun] + var.index()
    }
}

impl Uses<'_> {
    fn param(&self, fun: FunId, position: usize) -> usize {
        self.numbering.var(fun, self.program.funs[fun].params[position])
    }

    fn add(&mut self, fun: FunId, atom: Atom, users: [usize; 2]) {
        if let Atom::Var(var) = atom {
            self.of[self.numbering.var(fun, var)].push(users);
        }
    }

    fn function(&mut self, id: FunId, fun: &Fun) {
        let numbering = self.numbering;
        fun.body.for_each_op(&mut |vars, op| {
            let result = numbering.var(id, vars[0]);
            for (position, operand) in op.operands().enumerate() {
                let users = match *op {
                    Op::Con(con, _) => [result, numbering.first_field[con] + position],
                    Op::Thunk(callee, _) | Op::Closure(callee, _) => [result, self.param(callee, position)],
                    Op::Call(callee, _) => [ALWAYS, self.param(callee, position)],
                    Op::Prim(prim, _) if matches!(prim.effect(), Effect::Total | Effect::Pure) => {
                        [ALWAYS, result]
                    }
                    Op::Eval(_) | Op::Apply(..) | Op::Prim(..) => [ALWAYS; 2],
                };
                self.add(id, operand, users);
            }
        });
        let mut joins: SecondaryMap<_, &[Var]> = SecondaryMap::new();
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                if let Stmt::Join(join) = stmt {
                    joins[join.id] = &join.params;
                }
            }
            match &block.exit {
                Exit::Jump(join, args) => {
                    joins[*join]
                        .iter()
                        .zip(args)
                        .for_each(|(&param, &arg)| self.add(id, arg, [ALWAYS, numbering.var(id, param)]));
                }
                exit => exit.operands().iter().for_each(|&atom| self.add(id, atom, [ALWAYS; 2])),
            }
            let Exit::Case(case) = &block.exit else { return };
            for arm in &case.arms {
                for (position, &field) in arm.fields.iter().enumerate() {
                    let read = match arm.pattern {
                        Pattern::Con(con) => numbering.first_field[con] + position,
                        Pattern::Closure(code) => self.param(code, position),
                        Pattern::Int(_) => continue,
                    };
                    self.of[read].push([ALWAYS, numbering.var(id, field)]);
                }
            }
        });
    }
}

impl Analysis for Liveness {
    fn compute(program: &Program, context: &mut Context) -> Liveness {
        Liveness::new(program, context.setting::<Options>().solver.unwrap_or_default())
    }
}
