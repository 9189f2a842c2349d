//! Control: blocks, calls, thunks and exceptions.

mod threads;

use std::rc::Rc;

use cranelift_entity::{EntityRef, PrimaryMap};
use hoc_abi::control::{self, reason};

use self::threads::Threads;
use super::sandbox::Sandbox;
use super::{Content, Fault, Object, Observer, Site, Value, outside, prims};
use crate::text::Names;
use crate::{
    Arm, Atom, Block, Case, ConId, Exit, FunId, GlobalId, Join, Op, Pattern, Prim, Program, Span, Stmt, Var,
};

/// Far deeper than compiled tests go, yet reached before the machine's memory is gone.
const MAX_DEPTH: usize = 50_000_000;

/// A function that is running.
pub(super) struct Frame<'a> {
    fun: FunId,
    vars: Vec<Value>,
    joins: Vec<Option<&'a Join>>,
    block: &'a Block,
    /// The index of the next statement.
    next: usize,
}

/// What waits for a result.
enum Continuation<'a> {
    Bind(Frame<'a>, &'a [Var]),
    Update(Rc<Object>, FunId),
    Apply(Site, Vec<Value>),
    /// With the mask as it was.
    Catch(Site, Value, i64),
    /// Lifts the mask after a handler.
    Unmask,
    /// Holds a value, and gives it in place of the result if the flag says so.
    Keep(Value, bool),
    /// Code that the hook has interrupted.
    Resume(Frame<'a>),
    /// Tries again to evaluate a thunk that another context had started.
    Await(Site, Value),
}

pub(super) enum Step<'a> {
    Run(Frame<'a>),
    Eval(Site, Value),
    Return(Vec<Value>),
    Throw(Value),
    End(Ending),
}

/// Why the machine has nothing more to do.
pub(super) enum Ending {
    Returned(Vec<Value>),
    Uncaught,
    /// A thunk needs its own value, and no exception has been named for that.
    Looped,
    Exit(i32),
}

/// The cause of a fault.
pub(super) type Outcome<T> = Result<T, String>;

pub(super) struct Machine<'a, O> {
    pub program: &'a Program,
    observer: &'a mut O,
    /// Present when the code may not reach the outside world.
    pub sandbox: Option<Sandbox>,
    globals: PrimaryMap<GlobalId, Value>,
    /// Each with the activation that it belongs to.
    stack: Vec<(Continuation<'a>, usize)>,
    /// The number of the running activation, and how many there have been.
    activation: usize,
    activations: usize,
    loop_exception: Option<Value>,
    threads: Threads<'a>,
    /// The last instruction that was started.
    site: Site,
}

/// An object whose content is not known yet, because it may refer to itself.
fn placeholder(site: Site) -> Value {
    Value::new(site, Content::Array(Vec::new()))
}

fn fill(placeholder: &Value, op: &Op, operands: Vec<Value>) {
    let content = match *op {
        Op::Con(con, _) => Content::Con(con, operands),
        Op::Thunk(fun, _) => Content::Thunk(fun, operands),
        Op::Closure(fun, _) => Content::Closure(fun, operands),
        _ => unreachable!("the verifier allows only allocations here"),
    };
    if let Value::Object(object) = placeholder {
        object.content.replace(content);
    }
}

impl<'a, O: Observer> Machine<'a, O> {
    pub fn new(program: &'a Program, observer: &'a mut O) -> Self {
        let machine = Machine {
            program,
            observer,
            sandbox: None,
            globals: program.globals.keys().map(|global| placeholder(Site::Global(global))).collect(),
            stack: Vec::new(),
            activation: 0,
            activations: 0,
            loop_exception: None,
            threads: Threads::default(),
            site: Site::Start,
        };
        for (id, global) in &program.globals {
            let operands = global.init.operands().map(|atom| machine.constant(atom)).collect();
            fill(&machine.globals[id], &global.init, operands);
        }
        machine
    }

    /// Goes on from `step` until the stack is empty.
    pub fn finish(&mut self, mut step: Outcome<Step<'a>>) -> Result<Ending, Fault> {
        loop {
            step = match step {
                Ok(Step::End(ending)) => return Ok(ending),
                Ok(_) if self.observer.should_stop() => Err("the run is stopped".into()),
                Ok(_) if self.sandbox.as_mut().is_some_and(|it| !it.spend(1)) => Err("out of steps".into()),
                Ok(_) if self.stack.len() > MAX_DEPTH => Err("stack overflow".into()),
                Ok(Step::Run(frame)) if frame.next == 0 && self.is_hook_due() => {
                    self.suspend(Continuation::Resume(frame));
                    Ok(self.poll(reason::ALARM))
                }
                Ok(Step::Run(frame)) => self.resume(frame),
                Ok(Step::Eval(site, value)) => Ok(self.eval(site, value, reason::WAITS_FOR_THUNK)),
                Ok(Step::Return(values)) => self.give(values),
                Ok(Step::Throw(exception)) => Ok(self.throw(exception)),
                Err(cause) => return Err(self.fault(cause)),
            }
        }
    }

    /// Forgets a run that has not come to its end. The thunks that it had started stay so.
    pub fn abandon(&mut self) {
        self.stack.clear();
    }

    pub fn run_finalisers(&mut self) {
        self.threads.run_finalisers();
    }

    fn fault(&self, cause: String) -> Fault {
        let Site::Label(fun, label) = self.site else { return Fault { span: Span::NONE, message: cause } };
        let message = format!("in function `{}`: {cause}", Names::new(self.program).fun(fun));
        Fault { span: self.program.funs[fun].vars[label].span, message }
    }

    fn suspend(&mut self, continuation: Continuation<'a>) {
        self.stack.push((continuation, self.activation));
    }

    fn pop(&mut self, is_throwing: bool) -> Option<Continuation<'a>> {
        let (continuation, activation) = self.stack.pop()?;
        self.activation = activation;
        self.observer.resume(activation, is_throwing);
        Some(continuation)
    }

    pub fn constant(&self, atom: Atom) -> Value {
        match atom {
            Atom::Global(global) => self.globals[global].clone(),
            _ => Value::Constant(atom),
        }
    }

    fn values(&self, frame: &Frame, atoms: impl IntoIterator<Item = Atom>) -> Vec<Value> {
        let value = |atom: Atom| {
            atom.as_var().map_or_else(|| self.constant(atom), |var| frame.vars[var.index()].clone())
        };
        atoms.into_iter().map(value).collect()
    }

    fn bind(&mut self, frame: &mut Frame, vars: &[Var], values: impl IntoIterator<Item = Value>) {
        for (&var, value) in vars.iter().zip(values) {
            self.observer.bind(frame.fun, var, &value);
            frame.vars[var.index()] = value;
        }
    }

    pub fn enter(&mut self, site: Site, id: FunId, args: Vec<Value>) -> Step<'a> {
        self.observer.enter(site, id, &args);
        (self.activation, self.activations) = (self.activations, self.activations + 1);
        let fun = &self.program.funs[id];
        let (vars, joins) = (vec![Value::TOKEN; fun.vars.len()], vec![None; fun.join_count as usize]);
        let mut frame = Frame { fun: id, vars, joins, block: &fun.body, next: 0 };
        self.bind(&mut frame, &fun.params, args);
        Step::Run(frame)
    }

    /// Runs statements until one transfers control, or the block ends.
    fn resume(&mut self, mut frame: Frame<'a>) -> Outcome<Step<'a>> {
        while let Some(stmt) = frame.block.stmts.get(frame.next) {
            frame.next += 1;
            match stmt {
                Stmt::Join(join) => frame.joins[join.id.index()] = Some(join),
                Stmt::Rec(group) => self.rec(&mut frame, group),
                Stmt::Let(vars, op) => {
                    self.site = Site::Label(frame.fun, vars[0]);
                    let operands = self.values(&frame, op.operands());
                    if let Some(sandbox) = &mut self.sandbox {
                        sandbox.admit(op, &operands)?;
                    }
                    if transfers_control(op) {
                        let is_last = frame.next == frame.block.stmts.len();
                        if !(is_last && frame.block.tail_call().is_some()) {
                            self.suspend(Continuation::Bind(frame, vars));
                        }
                        return self.transfer(op, operands);
                    }
                    let value = self.compute(op, operands)?;
                    self.bind(&mut frame, vars, [value]);
                }
            }
        }
        self.exit(frame)
    }

    fn rec(&mut self, frame: &mut Frame, group: &[(Var, Op)]) {
        for &(var, _) in group {
            frame.vars[var.index()] = placeholder(Site::Label(frame.fun, var));
        }
        for (var, op) in group {
            fill(&frame.vars[var.index()], op, self.values(frame, op.operands()));
        }
        group.iter().for_each(|&(var, _)| self.observer.bind(frame.fun, var, &frame.vars[var.index()]));
    }

    fn compute(&mut self, op: &Op, mut operands: Vec<Value>) -> Outcome<Value> {
        match op {
            Op::Prim(Prim::OnLoop, _) => {
                self.loop_exception = Some(operands.swap_remove(0));
                Ok(Value::TOKEN)
            }
            Op::Prim(Prim::Foreign(callee), _) => {
                outside::call(callee, &operands.iter().filter_map(prims::scalar).collect::<Vec<_>>())
            }
            Op::Prim(prim, _) => self
                .primitive(*prim, &operands)
                .ok_or_else(|| format!("`{}` is not defined for its operands", prim.name())),
            _ => {
                let object = placeholder(self.site);
                fill(&object, op, operands);
                Ok(object)
            }
        }
    }

    fn primitive(&mut self, prim: Prim, operands: &[Value]) -> Option<Value> {
        if prim.uses_raw_memory() {
            let numbers =
                operands[..operands.len() - 1].iter().map(prims::int).collect::<Option<Vec<_>>>()?;
            return outside::on_memory(self.site, prim, &numbers);
        }
        let result = self.threads.compute(self.site, prim, operands);
        result.or_else(|| prims::apply(self.program, self.site, prim, operands))
    }

    fn transfer(&mut self, op: &Op, mut operands: Vec<Value>) -> Outcome<Step<'a>> {
        if let Op::Call(fun, _) = op {
            return Ok(self.enter(self.site, *fun, operands));
        }
        let first = operands.remove(0);
        Ok(match (op, first) {
            (Op::Eval(_), pointer) => Step::Eval(self.site, pointer),
            (Op::Apply(..), function) => self.apply(self.site, &function, operands)?,
            (Op::Prim(Prim::Catch, _), action) => {
                self.suspend(Continuation::Catch(
                    self.site,
                    operands.remove(0),
                    self.threads.control[control::MASK],
                ));
                self.perform(action)
            }
            (Op::Prim(Prim::KeepAlive, _), action) => {
                self.suspend(Continuation::Keep(operands.remove(0), false));
                self.perform(action)
            }
            (Op::Prim(Prim::Poll, _), reason) => {
                self.poll(prims::int(&reason).ok_or("the reason is a text")?)
            }
            (Op::Prim(Prim::ContextSwitch, _), from) => self.switch(from, &operands[0])?,
            (Op::Prim(Prim::ThrowAsync, _), exception) => self.throw_async(exception),
            (Op::Prim(Prim::Exit, _), Value::Constant(Atom::Int(status))) => {
                Step::End(Ending::Exit(status as i32))
            }
            (Op::Prim(Prim::Exit, _), _) => return Err("the exit status is a text".into()),
            (_, exception) => Step::Throw(exception),
        })
    }

    fn exit(&mut self, mut frame: Frame<'a>) -> Outcome<Step<'a>> {
        let operands = self.values(&frame, frame.block.exit.operands().iter().copied());
        let (block, vars, values) = match &frame.block.exit {
            Exit::Return(_) => return Ok(Step::Return(operands)),
            Exit::Unreachable => return Err("control reaches `unreachable`".into()),
            Exit::Jump(join, _) => {
                let join = frame.joins[join.index()].expect("the verifier checks the scope of a jump");
                (&join.body, &join.params[..], operands)
            }
            Exit::Case(case) => choose(case, &operands[0]).ok_or("no arm of a case matches")?,
        };
        self.bind(&mut frame, vars, values);
        Ok(Step::Run(Frame { block, next: 0, ..frame }))
    }

    fn eval(&mut self, site: Site, pointer: Value, reason: i64) -> Step<'a> {
        let Value::Object(object) = &pointer else { return Step::Return(vec![pointer]) };
        if !pointer.is_thunk() {
            return Step::Return(vec![pointer]);
        }
        let mut content = object.content.borrow_mut();
        let (fun, args) = match &mut *content {
            Content::Thunk(fun, args) => (*fun, std::mem::take(args)),
            Content::Running(_) => {
                drop(content);
                return self.reenter(site, pointer, reason);
            }
            Content::Finished(_, value) => return Step::Return(vec![value.clone()]),
            Content::Failed(_, exception) => return Step::Throw(exception.clone()),
            _ => return Step::Return(vec![pointer.clone()]),
        };
        *content = Content::Running(fun);
        drop(content);
        self.observer.force(object);
        self.suspend(Continuation::Update(object.clone(), fun));
        self.enter(site, fun, args)
    }

    pub fn apply(&mut self, site: Site, function: &Value, more: Vec<Value>) -> Outcome<Step<'a>> {
        let (id, mut args) = as_function(function).ok_or("something that is not a function is applied")?;
        args.extend(more);
        let fun = &self.program.funs[id];
        let has_token = |args: &[Value]| matches!(args.last(), Some(Value::Constant(Atom::Token)));
        if args.len() < fun.params.len() && !has_token(&args) {
            return Ok(Step::Return(vec![Value::new(site, Content::Partial(id, args))]));
        }
        let rest = args.split_off(fun.params.len().min(args.len()));
        if args.len() < fun.params.len() || has_token(&args) != fun.is_action() {
            return Err(format!("`{}` is applied to a token in the wrong place", fun.origin.name));
        }
        if !rest.is_empty() {
            self.suspend(Continuation::Apply(site, rest));
        }
        Ok(self.enter(site, id, args))
    }

    fn give(&mut self, values: Vec<Value>) -> Outcome<Step<'a>> {
        Ok(match self.pop(false) {
            None => Step::End(Ending::Returned(values)),
            Some(Continuation::Bind(mut frame, vars)) => {
                self.bind(&mut frame, vars, values);
                Step::Run(frame)
            }
            Some(Continuation::Update(thunk, fun)) => {
                thunk.content.replace(Content::Finished(fun, values[0].clone()));
                Step::Return(values)
            }
            Some(Continuation::Apply(site, args)) => self.apply(site, &values[0], args)?,
            Some(Continuation::Catch(..) | Continuation::Keep(_, false)) => Step::Return(values),
            Some(Continuation::Keep(value, true)) => Step::Return(vec![value]),
            Some(Continuation::Unmask) => {
                self.threads.control[control::MASK] = 0;
                if self.threads.control[control::DEFERRED] == 0 {
                    return Ok(Step::Return(values));
                }
                self.suspend(Continuation::Keep(values[0].clone(), true));
                self.poll(reason::ALARM)
            }
            Some(Continuation::Resume(frame)) => Step::Run(frame),
            Some(Continuation::Await(site, thunk)) => self.eval(site, thunk, reason::STILL_WAITS_FOR_THUNK),
        })
    }

    fn throw(&mut self, exception: Value) -> Step<'a> {
        while let Some(continuation) = self.pop(true) {
            match continuation {
                Continuation::Update(thunk, fun) => {
                    _ = thunk.content.replace(Content::Failed(fun, exception.clone()))
                }
                Continuation::Catch(site, handler, mask) => {
                    self.threads.control[control::MASK] = mask.max(1);
                    if mask == 0 {
                        self.suspend(Continuation::Unmask);
                    }
                    self.suspend(Continuation::Apply(site, vec![exception, Value::TOKEN]));
                    return Step::Eval(site, handler);
                }
                _ => {}
            }
        }
        Step::End(Ending::Uncaught)
    }
}

fn transfers_control(op: &Op) -> bool {
    match op {
        Op::Prim(Prim::Catch | Prim::KeepAlive | Prim::Poll | Prim::ContextSwitch | Prim::ThrowAsync, _) => {
            true
        }
        Op::Prim(prim, _) => !prim.returns(),
        _ => !op.is_allocation(),
    }
}

/// A function, with the arguments that it has so far.
fn as_function(value: &Value) -> Option<(FunId, Vec<Value>)> {
    match value {
        Value::Constant(Atom::Fun(fun)) => Some((*fun, Vec::new())),
        Value::Constant(_) => None,
        Value::Object(object) => match &*object.content() {
            Content::Closure(fun, args) | Content::Partial(fun, args) => Some((*fun, args.clone())),
            _ => None,
        },
    }
}

/// The branch that a value takes, with the variables that it binds and their values.
fn choose<'a>(case: &'a Case, value: &Value) -> Option<(&'a Block, &'a [Var], Vec<Value>)> {
    let (pattern, fields) = match value {
        Value::Constant(Atom::Int(number)) => (Some(Pattern::Int(*number)), Vec::new()),
        Value::Constant(Atom::Con(con)) => (Some(Pattern::Con(*con)), Vec::new()),
        Value::Constant(Atom::Fun(fun)) => (Some(Pattern::Closure(*fun)), Vec::new()),
        Value::Constant(Atom::BoxedInt(number)) => {
            (Some(Pattern::Con(ConId::INT)), vec![Value::int(*number)])
        }
        Value::Constant(Atom::BoxedFloat(bits)) => {
            (Some(Pattern::Con(ConId::FLOAT)), vec![Value::Constant(Atom::Float(*bits))])
        }
        Value::Constant(_) => (None, Vec::new()),
        Value::Object(object) => match &*object.content() {
            Content::Con(con, fields) => (Some(Pattern::Con(*con)), fields.clone()),
            Content::Closure(fun, operands) => (Some(Pattern::Closure(*fun)), operands.clone()),
            _ => (None, Vec::new()),
        },
    };
    let matches = |arm: &&Arm| Some(arm.pattern) == pattern && arm.fields.len() == fields.len();
    match case.arms.iter().find(matches) {
        Some(arm) => Some((&arm.body, &arm.fields, fields)),
        None => Some((case.default.as_ref()?, &[], Vec::new())),
    }
}
