//! Constant arguments, by minimal function graphs (Rosendahl, "Introduction to Abstract Interpretation",
//! sections 5 and 6.4): evaluate from `main` on constants, and see which calls are needed in the end.
//!
//! A call is tabulated for each tuple of arguments in the flat lattice of constants, so `scale 2 x` and
//! `scale 3 x` are read apart, and a branch that a constant rules out makes no calls. A parameter is constant
//! if it has one value in all the calls that remain.

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_fixpoint::domain::Flat;
use hoc_fixpoint::{Env, Lattice, components, from_fn, minimal_function_graph};
use hoc_kernel::{
    Analysis, Atom, Block, Case, ConId, Context, Exit, FunId, GlobalId, JoinId, Op, Pattern, Program, Stmt,
    Var,
};

use crate::Options;

/// What evaluating something gives. A number is the same constant in its box and out of it.
type Value = Flat<Atom>;

/// An unknown of the equations: a result that the evaluation has asked for.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Need {
    Call(FunId, Box<[Value]>),
    Global(GlobalId),
}

/// The parameters that have the same value in every call.
#[derive(Default)]
pub struct Constants {
    arguments: SecondaryMap<FunId, Vec<Value>>,
}

impl Constants {
    /// Knows no constant if the budget, in instructions read, runs out.
    pub fn new(program: &Program, budget: u64) -> Constants {
        let groups = recursive_groups(program);
        let equations = from_fn(|need: &Need, env| {
            let (values, jumps) = Default::default();
            let mut reader =
                Reader { program, groups: &groups, env, need, values, jumps, result: Flat::Bottom };
            match need {
                Need::Global(global) => reader.operation(&program.globals[*global].init),
                Need::Call(fun, args) => {
                    reader.assign(&program.funs[*fun].params, args);
                    reader.block(&program.funs[*fun].body);
                    reader.result
                }
            }
        });
        let graph =
            minimal_function_graph(&equations, [Need::Call(program.main, [Flat::Top].into())], budget);
        let mut constants = Constants::default();
        for (need, _) in graph.unwrap_or_default() {
            if let Need::Call(fun, args) = need {
                constants.arguments[fun].join(&args.into_vec());
            }
        }
        constants
    }

    /// What the argument gives if it is evaluated: a number without its box, or a constructor without
    /// fields. The argument may still be a thunk, and may fail.
    pub fn argument(&self, fun: FunId, position: usize) -> Option<Atom> {
        self.arguments[fun].get(position).and_then(constant)
    }
}

impl Analysis for Constants {
    fn compute(program: &Program, context: &mut Context) -> Constants {
        Constants::new(program, context.setting::<Options>().budget)
    }
}

fn constant(value: &Value) -> Option<Atom> {
    if let Flat::Just(atom) = *value { Some(atom) } else { None }
}

/// A number for each function, the same for those that mention each other.
fn recursive_groups(program: &Program) -> Vec<usize> {
    let mut groups = vec![0; program.funs.len()];
    for (group, members) in components(groups.len(), |fun| program.mentions(fun)).iter().enumerate() {
        for &fun in members {
            groups[fun] = group;
        }
    }
    groups
}

/// Evaluates one need.
struct Reader<'a> {
    program: &'a Program,
    groups: &'a [usize],
    env: &'a mut dyn Env<Need, Value>,
    need: &'a Need,
    values: SecondaryMap<Var, Option<Value>>,
    /// The join of the jumps to each join point.
    jumps: SecondaryMap<JoinId, Option<Vec<Value>>>,
    result: Value,
}

impl Reader<'_> {
    fn assign(&mut self, vars: &[Var], values: &[Value]) {
        for (&var, &value) in vars.iter().zip(values) {
            self.values[var] = Some(value);
        }
    }

    fn atom(&mut self, atom: Atom) -> Value {
        match atom {
            Atom::Var(var) => self.values[var].unwrap_or(Flat::Top),
            Atom::Global(global) => self.env.get(&Need::Global(global)),
            Atom::Fun(fun) => self.closure(fun, Vec::new()),
            Atom::BoxedInt(number) => Flat::Just(Atom::Int(number)),
            Atom::BoxedFloat(bits) => Flat::Just(Atom::Float(bits)),
            Atom::Int(_) | Atom::Float(_) | Atom::Integer(_) | Atom::Con(_) => Flat::Just(atom),
            Atom::Text(_) | Atom::Token => Flat::Top,
        }
    }

    /// Applications are not followed, so a closure counts as called, with any further arguments.
    fn closure(&mut self, fun: FunId, mut held: Vec<Value>) -> Value {
        held.resize(self.program.funs[fun].params.len(), Flat::Top);
        self.env.get(&Need::Call(fun, held.into()));
        Flat::Top
    }

    fn operation(&mut self, op: &Op) -> Value {
        let mut args: Vec<Value> = op.operands().map(|atom| self.atom(atom)).collect();
        // A recursive call keeps only the constants that it writes or was given: a counter has no end.
        if let (Some(callee), Need::Call(caller, given)) = (op.callee(), self.need)
            && self.groups[callee.index()] == self.groups[caller.index()]
        {
            for (arg, atom) in args.iter_mut().zip(op.operands()) {
                if atom.as_var().is_some() && !arg.is_bottom() && !given.contains(arg) {
                    *arg = Flat::Top;
                }
            }
        }
        match *op {
            Op::Eval(_) | Op::Con(ConId::INT | ConId::FLOAT, _) => args[0],
            Op::Call(fun, _) | Op::Thunk(fun, _) => self.env.get(&Need::Call(fun, args.into())),
            Op::Closure(fun, _) => self.closure(fun, args),
            Op::Con(..) | Op::Apply(..) => Flat::Top,
            Op::Prim(prim, _) => {
                let constants: Option<Vec<Atom>> = args.iter().map(constant).collect();
                constants.and_then(|constants| prim.fold(&constants)).map_or(Flat::Top, Flat::Just)
            }
        }
    }

    fn block(&mut self, block: &Block) {
        if !self.env.spend(1 + block.stmts.len() as u64) {
            return;
        }
        let mut passed = 0;
        while passed < block.stmts.len() && self.statement(&block.stmts[passed]) {
            passed += 1;
        }
        if passed == block.stmts.len() {
            self.exit(&block.exit);
        }
        for stmt in block.stmts[..passed].iter().rev() {
            let Stmt::Join(join) = stmt else { continue };
            // The body of a loop may raise its own arguments.
            let mut read_with = None;
            while self.jumps[join.id] != read_with {
                read_with = self.jumps[join.id].clone();
                self.assign(&join.params, read_with.as_deref().unwrap_or_default());
                self.block(&join.body);
            }
            self.jumps[join.id] = None;
        }
    }

    /// Whether the path goes on.
    fn statement(&mut self, stmt: &Stmt) -> bool {
        match stmt {
            Stmt::Join(_) => {}
            Stmt::Rec(group) => {
                for (_, op) in group {
                    self.operation(op);
                }
            }
            Stmt::Let(vars, op) => {
                let value = self.operation(op);
                self.values[vars[0]] = Some(value);
                return op.is_allocation() || !value.is_bottom();
            }
        }
        true
    }

    fn exit(&mut self, exit: &Exit) {
        let values: Vec<Value> = exit.operands().iter().map(|&atom| self.atom(atom)).collect();
        match exit {
            // A function that gives an undefined thunk has still returned.
            Exit::Return(_) => {
                _ = self.result.join(if values[0].is_bottom() { &Flat::Top } else { &values[0] })
            }
            Exit::Jump(join, _) => _ = self.jumps[*join].join(&Some(values)),
            Exit::Case(case) => self.case(case, values[0]),
            Exit::Unreachable => {}
        }
    }

    fn case(&mut self, case: &Case, scrutinee: Value) {
        if let [arm] = &case.arms[..]
            && matches!(arm.pattern, Pattern::Con(con) if con.is_box())
        {
            self.assign(&arm.fields, &[scrutinee]);
            return self.block(&arm.body);
        }
        let taken = match scrutinee {
            Flat::Just(Atom::Int(number)) => Pattern::Int(number),
            Flat::Just(Atom::Con(con)) => Pattern::Con(con),
            _ => {
                for body in case.branches() {
                    self.block(body);
                }
                return;
            }
        };
        let arm = case.arms.iter().find(|arm| arm.pattern == taken).map(|arm| &arm.body);
        if let Some(body) = arm.or(case.default.as_ref()) {
            self.block(body);
        }
    }
}
