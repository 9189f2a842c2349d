//! The forward interpretation: a kernel program as monotone functions on [`Level`]s, for the
//! higher-order solver. A thunk is the value of its call, and `eval` stops a path at an undefined one.

use std::cell::RefCell;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_fixpoint::higher_order::{self, Limits};
use hoc_flow::Flow;
use hoc_kernel::{
    Atom, Block, Case, ConId, Effect, Exit, Fun, FunId, GlobalId, Join, JoinId, Op, Pattern, Prim, Rep, Stmt,
    Var,
};

use crate::backward::demand::{Demand, Summary};
use crate::graphs::level::{self, ANYTHING, Cell, ENDLESS, Level, ListTypes, OBSERVED, UNDEFINED};
use crate::outline::{Outline, takes_token};

/// A loop is read once for each tuple of arguments, and past this many at "anything".
const MAX_LOOP_ENTRIES: usize = 12;

pub type Value<'p> = higher_order::Value<Forward<'p>>;
pub type Calls<'a, 'p> = higher_order::Calls<'a, Forward<'p>>;

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Name {
    Fun(FunId),
    Global(GlobalId),
    /// Stands for every function that is strict in the argument at this position.
    StrictIn(usize),
}

pub struct Forward<'p> {
    pub outline: Rc<Outline<'p>>,
    /// What the backward pass has found so far. It answers calls on plain data.
    pub summaries: RefCell<SecondaryMap<FunId, Option<Summary>>>,
    /// Absent when lists are not asked about.
    pub lists: Option<ListTypes>,
    /// Says what an unknown function may be. With it, answers hold only for the calls that this program makes.
    pub flow: Option<&'p Flow>,
}

impl<'p> higher_order::Program for Forward<'p> {
    type Name = Name;
    type Base = Level;

    fn arity(&self, name: &Name) -> usize {
        match *name {
            Name::Fun(fun) => self.outline.program.funs[fun].params.len(),
            Name::Global(_) => 0,
            Name::StrictIn(position) => position + 1,
        }
    }

    fn body(&self, name: &Name, args: &[Value<'p>], calls: &mut Calls<'_, 'p>) -> Value<'p> {
        match *name {
            Name::Fun(fun) => Body::run(fun, args, calls),
            Name::Global(global) => {
                operation(&self.outline.program.globals[global].init, calls, &mut |_, _| anything())
            }
            Name::StrictIn(position) if *args[position].base() == UNDEFINED => Value::bottom(),
            Name::StrictIn(_) => Value::new(OBSERVED),
        }
    }

    fn closure_base(&self) -> Level {
        ANYTHING
    }

    fn apply_opaque(&self, function: &Level) -> Level {
        if *function == UNDEFINED { UNDEFINED } else { OBSERVED }
    }

    fn limits(&self) -> Limits {
        Limits { order: 3, extra_arguments: 8 }
    }
}

pub fn anything<'p>() -> Value<'p> {
    Value::new(ANYTHING)
}

impl<'p> Forward<'p> {
    pub fn new(outline: &Rc<Outline<'p>>, summaries: SecondaryMap<FunId, Option<Summary>>) -> Forward<'p> {
        Forward { outline: outline.clone(), summaries: RefCell::new(summaries), lists: None, flow: None }
    }

    /// The result of a call, if the callee's summary tells all that reading it would.
    fn summarised(&self, callee: FunId, args: &[Value<'p>]) -> Option<Level> {
        let summaries = self.summaries.borrow();
        let Summary::Needs { params, does_io } = summaries[callee].as_ref()? else { return Some(UNDEFINED) };
        if params.iter().zip(args).any(|(demand, arg)| *demand != Demand::Lazy && *arg.base() == UNDEFINED) {
            return Some(UNDEFINED);
        }
        let is_plain = |arg: &Value| !arg.is_function() && (self.lists.is_none() || *arg.base() == ANYTHING);
        let tells_all =
            self.flow.is_none() && self.outline.funs[callee].gives_data && args.iter().all(is_plain);
        tells_all.then_some(if *does_io { OBSERVED } else { ANYTHING })
    }

    fn cell(&self, con: ConId) -> Option<Cell> {
        self.lists.as_ref()?[self.outline.program.cons[con].data]
    }

    fn construct(&self, con: ConId, fields: &[Value<'p>]) -> Level {
        let Some(cell) = self.cell(con).filter(|cell| cell.con == con) else { return ANYTHING };
        let elements = fields.iter().enumerate().filter(|(position, _)| *position != cell.tail);
        let head = elements.map(|(_, element)| *element.base()).min().unwrap_or(ANYTHING);
        level::cons(head, *fields[cell.tail].base())
    }
}

/// A call whose argument at `position` is at most `level`, and whose others are anything.
pub fn probe<'p>(calls: &mut Calls<'_, 'p>, fun: FunId, position: usize, level: Level) -> Level {
    let mut args = vec![anything(); calls.program().outline.program.funs[fun].params.len()];
    args[position] = Value::new(level);
    *calls.call(Name::Fun(fun), &args).base()
}

/// The value of an atom, given those of the variables.
fn atom<'p>(
    atom: Atom,
    calls: &mut Calls<'_, 'p>,
    variable: &mut dyn FnMut(Var, &mut Calls<'_, 'p>) -> Value<'p>,
) -> Value<'p> {
    let outline = &calls.program().outline;
    match atom {
        Atom::Var(var) => variable(var, calls),
        Atom::Fun(fun) => calls.call(Name::Fun(fun), &[]),
        Atom::Global(global) => match outline.program.globals[global].init {
            Op::Con(..) => anything(),
            Op::Thunk(fun, _) if outline.funs[fun].gives_data => {
                Value::new(calls.program().summarised(fun, &[]).unwrap_or(ANYTHING).min(ANYTHING))
            }
            _ => calls.call(Name::Global(global), &[]),
        },
        _ => anything(),
    }
}

/// The value of an instruction. That of an action only says how it ends.
pub fn operation<'p>(
    op: &Op,
    calls: &mut Calls<'_, 'p>,
    variable: &mut dyn FnMut(Var, &mut Calls<'_, 'p>) -> Value<'p>,
) -> Value<'p> {
    let forward = calls.program();
    match op {
        Op::Prim(prim, _) if prim.effect() == Effect::Io => return Value::new(OBSERVED),
        Op::Prim(prim, _) if prim.effect() == Effect::Diverge => return Value::bottom(),
        Op::Prim(prim, _) if *prim != Prim::Evaluated => return anything(),
        Op::Con(con, _) if forward.cell(*con).is_none() => return anything(),
        _ => {}
    }
    let args: Vec<Value> = op.operands().map(|operand| atom(operand, calls, variable)).collect();
    let result = match *op {
        Op::Eval(_) | Op::Prim(..) => args[0].clone(),
        Op::Con(con, _) => Value::new(forward.construct(con, &args)),
        Op::Closure(fun, _) => calls.call(Name::Fun(fun), &args),
        Op::Apply(..) => calls.apply(&args[0], &args[1..]),
        Op::Call(fun, _) | Op::Thunk(fun, _) => match forward.summarised(fun, &args) {
            Some(level) => Value::new(level),
            None => calls.call(Name::Fun(fun), &args),
        },
    };
    if *result.base() == OBSERVED && !takes_token(op) { anything() } else { result }
}

/// One reading of a function's body.
struct Body<'b, 'c, 'p> {
    id: FunId,
    fun: &'p Fun,
    calls: &'b mut Calls<'c, 'p>,
    values: SecondaryMap<Var, Value<'p>>,
    /// The arguments of the jumps that have not been followed yet.
    jumps: SecondaryMap<JoinId, Vec<Vec<Value<'p>>>>,
    /// The join of all paths so far.
    result: Value<'p>,
    /// The level past which no further path can raise the result.
    ceiling: Level,
}

impl<'b, 'c, 'p> Body<'b, 'c, 'p> {
    fn run(id: FunId, args: &[Value<'p>], calls: &'b mut Calls<'c, 'p>) -> Value<'p> {
        let fun = &calls.program().outline.program.funs[id];
        let mut body = Body {
            id,
            fun,
            calls,
            values: SecondaryMap::with_default(anything()),
            jumps: SecondaryMap::new(),
            result: Value::bottom(),
            ceiling: if fun.is_action() { OBSERVED } else { ANYTHING },
        };
        body.assign(&fun.params, args);
        body.block(&fun.body);
        body.result
    }

    fn assign(&mut self, vars: &[Var], values: &[Value<'p>]) {
        vars.iter().zip(values).for_each(|(&var, value)| self.values[var] = value.clone());
    }

    fn atom(&mut self, operand: Atom) -> Value<'p> {
        atom(operand, self.calls, &mut |var, _| self.values[var].clone())
    }

    fn operation(&mut self, op: &Op) -> Value<'p> {
        if let (Op::Apply(Atom::Var(function), _), Some(flow)) = (op, self.calls.program().flow)
            && self.values[*function].is_same(&anything())
            && let Some(closures) = flow.callees(self.id, *function).filter(|closures| !closures.is_empty())
        {
            let mut any_of = Value::bottom();
            for closure in closures {
                any_of =
                    any_of.join(&self.calls.call(Name::Fun(closure.fun), &vec![anything(); closure.held]));
            }
            self.values[*function] = any_of;
        }
        operation(op, self.calls, &mut |var, _| self.values[var].clone())
    }

    fn end_path(&mut self, value: Value<'p>) {
        let ceiling = Value::new(self.ceiling);
        self.result = if value.is_same(&ceiling) { ceiling } else { self.result.join(&value) };
    }

    fn block(&mut self, block: &Block) {
        let is_settled = self.result.is_same(&Value::new(self.ceiling));
        if is_settled || !self.calls.spend(1 + block.stmts.len() as u64) {
            return;
        }
        let passed = block.stmts.iter().take_while(|stmt| self.statement(stmt)).count();
        if passed == block.stmts.len() {
            self.exit(&block.exit);
        }
        for stmt in block.stmts[..passed].iter().rev() {
            if let Stmt::Join(join) = stmt {
                self.join_point(join);
            }
        }
    }

    /// Whether the path goes on.
    fn statement(&mut self, stmt: &Stmt) -> bool {
        match stmt {
            Stmt::Join(_) => {}
            Stmt::Rec(group) => {
                group.iter().for_each(|(var, _)| self.values[*var] = anything());
                group.iter().for_each(|(var, op)| self.values[*var] = self.operation(op));
            }
            Stmt::Let(vars, op) => {
                let value = self.operation(op);
                if *value.base() == OBSERVED {
                    self.end_path(Value::new(self.ceiling));
                    return false;
                }
                if *value.base() == UNDEFINED && !op.is_allocation() {
                    return false;
                }
                self.values[vars[0]] = value;
            }
        }
        true
    }

    fn exit(&mut self, exit: &Exit) {
        match exit {
            Exit::Unreachable => {}
            Exit::Case(case) => self.case(case),
            // An action, or a function with a `Lazy` result, has returned even if its result is undefined.
            Exit::Return(atoms) if self.fun.results == [Rep::Value] && !self.fun.is_action() => {
                let value = self.atom(atoms[0]);
                self.end_path(value);
            }
            Exit::Return(_) => self.end_path(anything()),
            Exit::Jump(join, atoms) => {
                let args = atoms.iter().map(|&operand| self.atom(operand)).collect();
                self.jumps[*join].push(args);
            }
        }
    }

    fn join_point(&mut self, join: &Join) {
        if join.is_loop {
            return self.iterate(join);
        }
        let merge =
            |all: Vec<Value<'p>>, one: Vec<Value<'p>>| all.iter().zip(&one).map(|(a, b)| a.join(b)).collect();
        if let Some(args) = std::mem::take(&mut self.jumps[join.id]).into_iter().reduce(merge) {
            self.assign(&join.params, &args);
            self.block(&join.body);
        }
    }

    fn iterate(&mut self, join: &Join) {
        let mut seen: Vec<Vec<Value>> = Vec::new();
        while let Some(mut args) = self.jumps[join.id].pop() {
            if seen.len() >= MAX_LOOP_ENTRIES {
                args.fill(anything());
            }
            if !seen.iter().any(|old| old.iter().zip(&args).all(|(old, new)| old.is_same(new))) {
                self.assign(&join.params, &args);
                seen.push(args);
                self.block(&join.body);
            }
        }
    }

    fn case(&mut self, case: &Case) {
        let list = *self.atom(case.scrutinee).base();
        let cell = match case.arms.first().map(|arm| arm.pattern) {
            Some(Pattern::Con(con)) if list < ANYTHING => self.calls.program().cell(con),
            _ => None,
        };
        let Some(cell) = cell else {
            for arm in &case.arms {
                self.arm(&arm.fields, &arm.body, None);
            }
            return case.default.iter().for_each(|body| self.block(body));
        };
        // Wadler's rule: such a list is not empty, and what holds it down is in its tail or in its head.
        let Some(arm) = case.arms.iter().find(|arm| arm.pattern == Pattern::Con(cell.con)) else {
            return case.default.iter().for_each(|body| self.block(body));
        };
        self.arm(&arm.fields, &arm.body, Some((cell.tail, list.max(ENDLESS))));
        if let Some(element) = level::least_element(list) {
            let is_element = |&position: &usize| {
                position != cell.tail && self.fun.vars[arm.fields[position]].rep.is_pointer()
            };
            for position in (0..arm.fields.len()).filter(is_element).collect::<Vec<_>>() {
                self.arm(&arm.fields, &arm.body, Some((position, element)));
            }
        }
    }

    /// Reads an arm whose fields are anything, but for one that is at most some level.
    fn arm(&mut self, fields: &[Var], body: &Block, low: Option<(usize, Level)>) {
        fields.iter().for_each(|&field| self.values[field] = anything());
        if let Some((position, level)) = low {
            self.values[fields[position]] = Value::new(level);
        }
        self.block(body);
    }
}
