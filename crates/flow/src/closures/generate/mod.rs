//! The constraints of one function in one frame: equations (2) to (7) of Stefanescu and Zhou, and their
//! like for data, thunks, references and exceptions. Each is filed under the guard of its block.
//!
//! | code | constraint |
//! | --- | --- |
//! | `x = con C(a)`, `x = closure f(a)` | `x` is a new token, whose field is the set of `a` |
//! | `x = call f(a)`, `x = thunk f(a)` | `a` flows to the parameter of `f` in its next frame; `x` is its result |
//! | `x = eval a` | `x` is `a` |
//! | `x = apply g(a)` | as a call, for each closure that arrives at `g` |
//! | `ref_write(r, a)`, `x = ref_read(r)` | `a` flows to, and `x` from, the field of each token of `r` |
//! | `throw(e)`, `catch(m, h)` | `e` flows to the one set of exceptions, and `h` is applied to that set |

mod branches;

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::differential::Token;
use hoc_kernel::{
    Atom, Block, ConId, Effect, Exit, Fun, GlobalId, JoinId, Op, Passing, Prim, Rep, Span, Stmt, Var,
};

use crate::closures::solve::Solver;
use crate::closures::system::*;
use crate::small::numbers::compute;
use crate::{Numbers, Range};
use branches::Narrowing;

/// An allocation that has a token or an activation, but not yet its operands. The two steps let the
/// members of a `rec`, and globals, name each other.
#[derive(Clone, Copy)]
enum Declared {
    Value(Token),
    Thunk(Option<Instruction>, ActivationId),
    Complete,
}

/// Reads one function for one frame.
struct Generator<'s, 'a> {
    solver: &'s mut Solver<'a>,
    activation: ActivationId,
    fun: &'a Fun,
    /// The guard of the block being read.
    guard: Guard,
    /// Where the instruction being read is in the source.
    span: Span,
    vars: SecondaryMap<Var, Slot>,
    /// The variable that this one evaluates, boxes or unboxes: a test of either tells about both.
    same_as: SecondaryMap<Var, Option<Var>>,
    narrowings: SecondaryMap<Var, Option<Narrowing>>,
    /// The `<` or `<=` that each label stands for, when numbers are followed.
    comparisons: SecondaryMap<Var, Option<&'a Op>>,
    joins: SecondaryMap<JoinId, Option<(Guard, Slots)>>,
    undefined_globals: Vec<(GlobalId, Guard, Declared)>,
}

/// Gives the guard of the function's entry.
pub fn generate(solver: &mut Solver, activation: ActivationId) -> Guard {
    let fun = &solver.program.funs[solver.system.activations[activation].fun];
    let entry = solver.work.guards.push(Some(Vec::new()));
    let mut vars = SecondaryMap::with_capacity(fun.vars.len());
    for (&var, &slot) in fun.params.iter().zip(&solver.system.activations[activation].params) {
        vars[var] = slot;
    }
    let mut generator = Generator {
        solver,
        activation,
        fun,
        guard: entry,
        span: fun.origin.span,
        vars,
        same_as: SecondaryMap::new(),
        narrowings: SecondaryMap::new(),
        comparisons: SecondaryMap::new(),
        joins: SecondaryMap::new(),
        undefined_globals: Vec::new(),
    };
    generator.block(&fun.body);
    while let Some((global, guard, declared)) = generator.undefined_globals.pop() {
        generator.guard = guard;
        generator.define(declared, &generator.solver.program.globals[global].init);
    }
    generator.solver.system.activations[activation].vars = generator.vars;
    entry
}

impl<'a> Generator<'_, 'a> {
    /// Files a constraint under the present guard.
    fn emit(&mut self, constraint: Constraint) {
        self.solver.work.guards[self.guard]
            .as_mut()
            .expect("a guard opens after it is filled")
            .push(constraint);
    }

    fn flow(&mut self, from: Slot, to: Slot) {
        if matches!(to.values, Source::Node(_)) {
            self.emit(Constraint::Flow(from, to));
        }
    }

    fn pass(&mut self, atoms: &[Atom], targets: &[Slot]) {
        for (&atom, &target) in atoms.iter().zip(targets) {
            let slot = self.atom(atom);
            self.flow(slot, target);
        }
    }

    /// The guard for code that runs only on some condition.
    fn conditional(&mut self) -> Guard {
        if self.solver.options.follows_branches {
            self.solver.work.guards.push(Some(Vec::new()))
        } else {
            self.guard
        }
    }

    fn here(&self, label: Var) -> Instruction {
        Instruction { activation: self.activation, label, guard: self.guard, is_handler: false }
    }

    /// Gives each variable a new set.
    fn unknowns(&mut self, vars: &[Var]) -> Slots {
        for &var in vars {
            self.vars[var] = self.solver.unknown(self.fun.vars[var].rep);
        }
        vars.iter().map(|&var| self.vars[var]).collect()
    }

    fn tracks_numbers(&self) -> bool {
        self.solver.options.numbers != Numbers::One
    }

    /// The tokens that cover a range.
    fn numbers(&mut self, shape: fn(Range) -> Shape, range: Range) -> Source {
        let ranges = self.solver.options.numbers.cover(range);
        if let [only] = ranges[..] {
            return self.solver.constant(shape(only), Span::NONE);
        }
        let all = self.solver.unknown(Rep::Value);
        for range in ranges {
            let token = self.solver.constant(shape(range), Span::NONE);
            self.flow(token.into(), all);
        }
        all.values
    }

    fn atom(&mut self, atom: Atom) -> Slot {
        Slot::from(match atom {
            Atom::Var(var) => return Slot { values: self.narrowed(var), ..self.vars[var] },
            Atom::Global(global) => return self.global(global),
            Atom::Token => Source::Empty,
            Atom::Int(number) | Atom::BoxedInt(number) => self.numbers(Shape::Int, Range::exactly(number)),
            Atom::Integer(number) => self.numbers(Shape::Integer, Range::exactly(number)),
            Atom::Text(_) => self.numbers(Shape::Int, Range::ALL),
            Atom::Float(_) | Atom::BoxedFloat(_) => self.solver.constant(Shape::Float, Span::NONE),
            Atom::Con(con) => {
                let built_at = if self.solver.options.traces_origins { self.span } else { Span::NONE };
                self.solver.constant(Shape::Con(con), built_at)
            }
            Atom::Fun(fun) => {
                self.solver.constant(Shape::Closure(Closure { fun, held: 0, is_partial: false }), Span::NONE)
            }
        })
    }

    fn global(&mut self, global: GlobalId) -> Slot {
        let guard = match self.solver.work.global_guards[global] {
            Some(known) => known,
            None => self.declare_global(global),
        };
        self.emit(Constraint::Open(guard));
        self.solver.system.globals[global]
    }

    /// A global has a guard of its own, since the block that names it first may never be reached.
    fn declare_global(&mut self, global: GlobalId) -> Guard {
        let own = self.solver.work.guards.push(Some(Vec::new()));
        let outer = std::mem::replace(&mut self.guard, own);
        let (slot, declared) = self.declare(None, &self.solver.program.globals[global].init);
        self.guard = outer;
        self.undefined_globals.push((global, own, declared));
        self.solver.work.global_guards[global] = Some(own);
        self.solver.system.globals[global] = slot;
        own
    }

    fn declare(&mut self, instruction: Option<Instruction>, op: &Op) -> (Slot, Declared) {
        let shape = match *op {
            Op::Con(con, ref args) if con.is_box() => return (self.atom(args[0]), Declared::Complete),
            Op::Con(con, _) => Shape::Con(con),
            Op::Closure(fun, ref args) => {
                Shape::Closure(Closure { fun, held: args.len(), is_partial: false })
            }
            Op::Thunk(fun, _) => {
                let callee = match instruction {
                    Some(instruction) => self.solver.callee(instruction.place(), fun),
                    None => self.solver.activation(fun, Frame::ROOT),
                };
                let values = self.solver.system.activations[callee].results[0].values;
                let maker = self.solver.system.activations[self.activation].fun;
                let source = self.solver.system.thunks.source(fun, instruction.map(|it| (maker, it.label)));
                return (Slot { values, thunks: Some(source) }, Declared::Thunk(instruction, callee));
            }
            _ => unreachable!("only an allocation is declared"),
        };
        let token = self.solver.system.token(shape, Box::default(), self.span);
        self.solver.system.values[token as usize].builder = instruction.map(Instruction::place);
        (Source::Token(token).into(), Declared::Value(token))
    }

    fn define(&mut self, declared: Declared, op: &Op) {
        match declared {
            Declared::Value(token) => {
                self.solver.system.values[token as usize].fields =
                    op.operands().map(|atom| self.atom(atom)).collect();
            }
            Declared::Thunk(instruction, callee) => self.call(instruction, callee, op),
            Declared::Complete => {}
        }
    }

    fn call(&mut self, instruction: Option<Instruction>, callee: ActivationId, op: &Op) {
        for (position, atom) in op.operands().enumerate() {
            self.pass(&[atom], &[self.solver.system.activations[callee].params[position]]);
        }
        self.emit(Constraint::Enter(instruction, callee));
    }

    fn block(&mut self, block: &'a Block) {
        self.solver.system.steps += 1 + block.stmts.len() as u64;
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => self.instruction(vars, op),
                Stmt::Rec(group) => {
                    let declared: Vec<Declared> =
                        group.iter().map(|(var, op)| self.allocate(*var, op)).collect();
                    for (declared, (_, op)) in declared.into_iter().zip(group) {
                        self.define(declared, op);
                    }
                }
                Stmt::Join(join) => {
                    let (outer, guard) = (self.guard, self.conditional());
                    self.joins[join.id] = Some((guard, self.unknowns(&join.params)));
                    self.guard = guard;
                    self.block(&join.body);
                    self.guard = outer;
                }
            }
        }
        self.span = self.fun.origin.span;
        match &block.exit {
            Exit::Return(atoms) => {
                self.pass(atoms, &self.solver.system.activations[self.activation].results.clone())
            }
            Exit::Jump(join, atoms) => {
                let (guard, params) = self.joins[*join].clone().expect("a join point comes before its jumps");
                self.pass(atoms, &params);
                self.emit(Constraint::Open(guard));
                if self.solver.options.traces_origins {
                    self.solver.system.reasons.entry(guard).or_default().push(Reason::JumpFrom(self.guard));
                }
            }
            Exit::Case(case) => self.case(case),
            Exit::Unreachable => {}
        }
    }

    fn allocate(&mut self, label: Var, op: &Op) -> Declared {
        if let Op::Con(ConId::INT, args) = op {
            self.alias(label, args[0]);
            return Declared::Complete;
        }
        let (slot, declared) = self.declare(Some(self.here(label)), op);
        self.vars[label] = slot;
        declared
    }

    /// Binds a variable to the value of an atom.
    fn alias(&mut self, var: Var, atom: Atom) {
        self.vars[var] = self.atom(atom).values.into();
        self.same_as[var] = atom.as_var().map(|other| self.original(other));
    }

    fn instruction(&mut self, vars: &[Var], op: &'a Op) {
        let label = vars[0];
        self.span =
            Some(self.fun.vars[label].span).filter(|span| !span.is_none()).unwrap_or(self.fun.origin.span);
        match op {
            Op::Con(..) | Op::Closure(..) | Op::Thunk(..) => {
                let declared = self.allocate(label, op);
                self.define(declared, op);
            }
            Op::Eval(atom) => self.alias(label, *atom),
            Op::Prim(prim, args) if prim.passing() == Passing::Same => self.alias(label, args[0]),
            Op::Call(fun, _) => {
                let callee = self.solver.callee((self.activation, label), *fun);
                let results = &self.solver.system.activations[callee].results;
                for (&var, &result) in vars.iter().zip(results) {
                    self.vars[var] = result;
                }
                self.call(Some(self.here(label)), callee, op);
            }
            Op::Apply(function, args) => {
                let args = args.iter().map(|&arg| self.atom(arg)).collect();
                self.unknowns(vars);
                self.apply(self.here(label), *function, args);
            }
            Op::Prim(prim, args) => {
                if matches!(prim, Prim::IntLt | Prim::IntLe) && self.tracks_numbers() {
                    self.comparisons[label] = Some(op);
                }
                self.vars[label] = self.primitive(label, *prim, args);
            }
        }
    }

    fn watch(&mut self, atom: Atom, watcher: Watcher) {
        let watched = self.atom(atom).values;
        self.emit(Constraint::Watch(watched, watcher));
    }

    fn apply(&mut self, instruction: Instruction, function: Atom, args: Slots) {
        let result = self.vars[instruction.label];
        let watcher = self.solver.application(Application { instruction, args, result });
        self.watch(function, watcher);
    }

    /// Gives the set of the primitive's result.
    fn primitive(&mut self, label: Var, prim: Prim, args: &[Atom]) -> Slot {
        let rep = self.fun.vars[label].rep;
        let thrown = self.solver.system.thrown;
        match prim.passing() {
            Passing::Nothing => match rep {
                Rep::Int => self.arithmetic(Shape::Int, prim, args).into(),
                Rep::Value | Rep::Lazy => self.arithmetic(Shape::Integer, prim, args).into(),
                Rep::Float | Rep::Token => self.solver.unknown(rep),
            },
            Passing::NewBytes if self.solver.options.tells_bytes_apart => {
                Source::Token(self.solver.blank(Shape::Bytes, self.span)).into()
            }
            Passing::NewBytes => self.solver.constant(Shape::Bytes, Span::NONE).into(),
            // One field stands for all the elements of an array, and for all that they ever hold.
            Passing::NewCell(content) => {
                let token = self.solver.blank(Shape::Mutable, self.span);
                self.pass(&[args[content]], &[self.solver.system.value(token).fields[0]]);
                Source::Token(token).into()
            }
            Passing::CopyCell => self.atom(args[0]),
            Passing::Load => {
                let result = self.solver.unknown(Rep::Lazy);
                self.watch(args[0], Watcher::Read(result));
                result
            }
            Passing::Store(content) => {
                let stored = self.atom(args[content]);
                self.watch(args[0], Watcher::Write(stored));
                Slot::default()
            }
            Passing::Raise => {
                self.pass(args, &[thrown]);
                Slot::default()
            }
            // A thunk can carry a `throw` to any handler, so each handler gets every exception.
            Passing::Handle => {
                let (result, token) = (self.unknowns(&[label])[0], Slot::default());
                self.apply(self.here(label), args[0], [token][..].into());
                self.apply(
                    Instruction { is_handler: true, ..self.here(label) },
                    args[1],
                    [thrown, token].into(),
                );
                result
            }
            // A cast, and any way of passing that is not known here: all that goes in escapes.
            _ => {
                let anything = self.solver.system.anything;
                self.pass(args, &vec![anything; args.len()]);
                if rep == Rep::Lazy { anything } else { anything.values.into() }
            }
        }
    }

    fn arithmetic(&mut self, shape: fn(Range) -> Shape, prim: Prim, args: &[Atom]) -> Source {
        if !self.tracks_numbers() {
            return self.numbers(shape, Range::ALL);
        }
        let takes_numbers = matches!(prim.effect(), Effect::Total | Effect::Pure)
            && ["int_", "word_", "integer_"].iter().any(|family| prim.name().starts_with(family));
        // A float is no token of a number, so `integer_from_double` would wait for its operand for ever.
        let takes_float = args.iter().any(|&arg| self.solver.program.rep(self.fun, arg) == Rep::Float);
        if !takes_numbers || takes_float || matches!(prim, Prim::Host(_)) {
            return self.numbers(shape, compute(prim, Range::ALL, Range::ALL));
        }
        let operands = [args[0], *args.get(1).unwrap_or(&Atom::Int(0))];
        let operands = operands.map(|atom| (self.atom(atom).values, self.bounds(atom)));
        self.computation(Some(prim), operands)
    }

    /// A new set, for the results on every pair of tokens of the operands.
    fn computation(&mut self, prim: Option<Prim>, operands: [(Source, Range); 2]) -> Source {
        let (result, index) = (self.solver.system.network.node(), self.solver.work.computations.len() as u32);
        self.solver.work.computations.push(Computation { prim, operands, result });
        for (side, (source, _)) in (0..).zip(operands) {
            self.emit(Constraint::Watch(source, Watcher::Compute(index, side)));
        }
        Source::Node(result)
    }
}
