//! The value of a function's body: the join over all its paths.
//!
//! A path ends at a return, which gives a value; at a barrier, which gives `OBSERVED` whatever follows; or at
//! something undefined that it evaluates, which gives nothing. So a body is undefined when all its paths are.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{Atom, Block, Case, Exit, Fun, FunId, Join, JoinId, Op, Pattern, Rep, Stmt, Var};

use super::level::{self, ANYTHING, Cell, ENDLESS, Level, OBSERVED, UNDEFINED};
use super::operation::{atom, operation};
use super::{Calls, Name, Value, anything};

/// A loop is read once for each tuple of arguments, and past this many at "anything".
const MAX_LOOP_ENTRIES: usize = 12;

/// One reading of a function's body.
pub struct Body<'b, 'c, 'p> {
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
    /// The value of a call of `id`.
    pub fn run(id: FunId, args: &[Value<'p>], calls: &'b mut Calls<'c, 'p>) -> Value<'p> {
        let mut body = Body::new(id, calls);
        body.assign(&body.fun.params, args);
        body.block(&body.fun.body);
        body.result
    }

    /// The value of the rest of `id`, from where it binds `label` to `value`. All that it bound earlier is anything.
    pub fn run_from(id: FunId, label: Var, value: Value<'p>, calls: &'b mut Calls<'c, 'p>) -> Value<'p> {
        let mut body = Body::new(id, calls);
        body.values[label] = value;
        if body.resume(&body.fun.body, label) { body.result } else { anything() }
    }

    fn new(id: FunId, calls: &'b mut Calls<'c, 'p>) -> Self {
        let fun = &calls.program().outline.program.funs[id];
        Body {
            id,
            fun,
            calls,
            values: SecondaryMap::with_default(anything()),
            jumps: SecondaryMap::new(),
            result: Value::bottom(),
            ceiling: if fun.is_action() { OBSERVED } else { ANYTHING },
        }
    }

    /// Reads what follows `label`, as far as it is in `block`. False if `label` is not bound there.
    fn resume(&mut self, block: &Block, label: Var) -> bool {
        for (index, stmt) in block.stmts.iter().enumerate() {
            match stmt {
                Stmt::Let(vars, _) if vars[0] == label => self.block_from(block, index + 1),
                Stmt::Join(join) if self.resume(&join.body, label) => {
                    self.join_points(&block.stmts[..=index])
                }
                _ => continue,
            }
            return true;
        }
        let Exit::Case(case) = &block.exit else { return false };
        let is_inside = case.branches().any(|branch| self.resume(branch, label));
        if is_inside {
            self.join_points(&block.stmts);
        }
        is_inside
    }

    fn assign(&mut self, vars: &[Var], values: &[Value<'p>]) {
        for (&var, value) in vars.iter().zip(values) {
            self.values[var] = value.clone();
        }
    }

    fn atom(&mut self, operand: Atom) -> Value<'p> {
        atom(operand, self.calls, &mut |var, _| self.values[var].clone())
    }

    fn operation(&mut self, op: &Op) -> Value<'p> {
        if let Op::Apply(Atom::Var(function), _) = *op {
            self.consult_flow(function);
        }
        operation(op, self.calls, &mut |var, _| self.values[var].clone())
    }

    /// Replaces an unknown function by the join of the closures that flow analysis finds for it.
    fn consult_flow(&mut self, function: Var) {
        let Some(flow) = self.calls.program().flow else { return };
        if !self.values[function].is_same(&anything()) {
            return;
        }
        // With no closure the code never runs, and any claim about it would be an empty one.
        let Some(closures) = flow.callees(self.id, function).filter(|it| !it.is_empty()) else { return };
        let mut any_of = Value::bottom();
        for closure in closures {
            let held = vec![anything(); closure.held];
            any_of = any_of.join(&self.calls.call(Name::Fun(closure.fun), &held));
        }
        self.values[function] = any_of;
    }

    fn end_path(&mut self, value: Value<'p>) {
        let ceiling = Value::new(self.ceiling);
        self.result = if value.is_same(&ceiling) { ceiling } else { self.result.join(&value) };
    }

    fn block(&mut self, block: &Block) {
        self.block_from(block, 0);
    }

    fn block_from(&mut self, block: &Block, start: usize) {
        let is_settled = self.result.is_same(&Value::new(self.ceiling));
        if is_settled || !self.calls.spend(1 + block.stmts.len() as u64) {
            return;
        }
        let mut passed = start;
        while passed < block.stmts.len() && self.statement(&block.stmts[passed]) {
            passed += 1;
        }
        if passed == block.stmts.len() {
            self.exit(&block.exit);
        }
        self.join_points(&block.stmts[..passed]);
    }

    /// A join point may jump to an earlier one, so the last is read first.
    fn join_points(&mut self, stmts: &[Stmt]) {
        for stmt in stmts.iter().rev() {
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
                // Starting from "anything" gives a bound on a knot without solving for it.
                for (var, _) in group {
                    self.values[*var] = anything();
                }
                for (var, op) in group {
                    self.values[*var] = self.operation(op);
                }
            }
            Stmt::Let(vars, op) => {
                let value = self.operation(op);
                let observed = &self.calls.program().outline.observed;
                if *value.base() == OBSERVED || observed.contains(self.id, vars[0]) {
                    self.end_path(Value::new(self.ceiling));
                    return false;
                }
                // Building an undefined thunk is harmless: `let x = undefined in 1` is 1.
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
        let mut jumps = std::mem::take(&mut self.jumps[join.id]).into_iter();
        let Some(mut args) = jumps.next() else { return };
        for jump in jumps {
            for (arg, other) in args.iter_mut().zip(&jump) {
                *arg = arg.join(other);
            }
        }
        self.assign(&join.params, &args);
        self.block(&join.body);
    }

    /// Follows the jumps to a loop until none brings new arguments. They are kept apart: the join of
    /// `(undefined, y)` and `(x, undefined)` would forget that one of the two is always undefined.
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
            return self.default_branch(case);
        };
        self.list_case(case, cell, list);
    }

    /// Wadler's rule for a list below "anything": it is not empty, and what holds it down is in its tail or in
    /// its head. `sum [1, undefined]` fails through the first and `sum [undefined, 1]` through the second, so
    /// the arm is read once for each.
    fn list_case(&mut self, case: &Case, cell: Cell, list: Level) {
        let Some(arm) = case.arms.iter().find(|arm| arm.pattern == Pattern::Con(cell.con)) else {
            return self.default_branch(case);
        };
        self.arm(&arm.fields, &arm.body, Some((cell.tail, list.max(ENDLESS))));
        let Some(element) = level::least_element(list) else { return };
        for (position, &field) in arm.fields.iter().enumerate() {
            if position != cell.tail && self.fun.vars[field].rep.is_pointer() {
                self.arm(&arm.fields, &arm.body, Some((position, element)));
            }
        }
    }

    fn default_branch(&mut self, case: &Case) {
        if let Some(body) = &case.default {
            self.block(body);
        }
    }

    /// Reads an arm whose fields are anything, but for one that is at most some level.
    fn arm(&mut self, fields: &[Var], body: &Block, low: Option<(usize, Level)>) {
        for &field in fields {
            self.values[field] = anything();
        }
        if let Some((position, level)) = low {
            self.values[fields[position]] = Value::new(level);
        }
        self.block(body);
    }
}
