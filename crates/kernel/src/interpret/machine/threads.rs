//! What interrupts the machine: the hook, switches between contexts, and asynchronous exceptions.
//!
//! Nothing here is ever collected, so no weak pointer dies unless it is killed.

use std::rc::Rc;
use std::sync::atomic::Ordering;

use hoc_abi::control::{self, reason};
use hoc_host::foreign::Finaliser;
use hoc_host::{signals, waiting};
use rustc_hash::FxHashMap;

use super::{Continuation, Ending, Machine, Outcome, Step};
use crate::Prim;
use crate::interpret::{Content, Object, Observer, Site, Value, prims};

/// How many blocks are entered between two alarms.
const TICK: u32 = 5_000;

type Stack<'a> = Vec<(Continuation<'a>, usize)>;

/// The work that a thunk had under way when an asynchronous exception passed through it.
struct Frozen<'a> {
    stack: Stack<'a>,
    /// What the newest continuation awaits the value of.
    awaited: Value,
}

/// Objects are known by address. Each table holds the object too, so that no other takes that address.
#[derive(Default)]
pub(super) struct Threads<'a> {
    pub control: [i64; control::COUNT],
    hook: Option<Value>,
    blocks: u32,
    last_constant: Option<Site>,
    suspended: FxHashMap<*const Object, (Value, Stack<'a>)>,
    frozen: FxHashMap<*const Object, Frozen<'a>>,
    killed: FxHashMap<*const Object, Value>,
    finalisers: Vec<(Value, Finaliser)>,
    named: Vec<Value>,
}

fn address(value: &Value) -> *const Object {
    if let Value::Object(object) = value { Rc::as_ptr(object) } else { std::ptr::null() }
}

fn content(cell: &Value) -> Option<Value> {
    let Value::Object(object) = cell else { return None };
    if let Content::Array(held) = &*object.content() { held.first().cloned() } else { None }
}

impl Threads<'_> {
    /// Gives `None` for any other primitive.
    pub fn compute(&mut self, site: Site, prim: Prim, operands: &[Value]) -> Option<Value> {
        let number = |index: usize| prims::int(&operands[index]);
        match prim {
            Prim::ControlRead => return Some(Value::int(self.control[number(0)? as usize % control::COUNT])),
            Prim::ControlWrite => self.control[number(0)? as usize % control::COUNT] = number(1)?,
            Prim::OnAlarm => self.hook = Some(operands[0].clone()),
            Prim::ContextNew | Prim::WeakNew => {
                return Some(Value::new(site, Content::Array(operands[..1].into())));
            }
            Prim::WeakRead => return content(&operands[0]),
            Prim::WeakHold => {
                return Some(Value::int((!self.killed.contains_key(&address(&operands[0]))).into()));
            }
            Prim::WeakKill => return Some(Value::int(self.kill(&operands[0]).into())),
            Prim::WeakCall => {
                let weak = Value::new(site, Content::Bytes(Vec::new()));
                self.finalisers.push((weak.clone(), Finaliser([number(1)?, number(2)?, number(3)?])));
                return Some(weak);
            }
            Prim::HasHook => return Some(Value::int(self.hook.is_some().into())),
            Prim::StableName => return Some(Value::int(self.name(&operands[0]) as i64)),
            Prim::OnInterrupt | Prim::WeakArm | Prim::Collect | Prim::Touch => {}
            _ => return None,
        }
        Some(Value::TOKEN)
    }

    fn kill(&mut self, weak: &Value) -> bool {
        if let Some(place) = self.finalisers.iter().rposition(|(it, _)| address(it) == address(weak)) {
            self.finalisers.remove(place).1.run();
        }
        self.killed.insert(address(weak), weak.clone()).is_none()
    }

    pub fn run_finalisers(&mut self) {
        self.finalisers.drain(..).rev().for_each(|(_, finaliser)| finaliser.run());
    }

    fn name(&mut self, value: &Value) -> usize {
        let is_same = |other: &Value| match (value, other) {
            (Value::Constant(one), Value::Constant(other)) => one == other,
            _ => address(value) == address(other),
        };
        self.named.iter().position(is_same).unwrap_or_else(|| {
            self.named.push(value.clone());
            self.named.len() - 1
        })
    }
}

impl<'a, O: Observer> Machine<'a, O> {
    /// Counts a block, and says whether the hook should run before it. That may need a top-level thunk, so one which
    /// has begun since the last alarm is given time to end.
    pub(super) fn is_hook_due(&mut self) -> bool {
        self.threads.blocks = (self.threads.blocks + 1) % TICK;
        if self.threads.hook.is_none() || self.threads.blocks != 0 {
            return false;
        }
        let constant = self.stack.iter().rev().take(TICK as usize).find_map(|(it, _)| match it {
            Continuation::Update(thunk, _) if matches!(thunk.site, Site::Global(_)) => Some(thunk.site),
            _ => None,
        });
        constant.is_none_or(|site| self.threads.last_constant.replace(site) == Some(site))
    }

    pub(super) fn perform(&mut self, action: Value) -> Step<'a> {
        self.suspend(Continuation::Apply(self.site, vec![Value::TOKEN]));
        Step::Eval(self.site, action)
    }

    /// Runs the hook if it may start, and gives a token.
    pub(super) fn poll(&mut self, mut reason: i64) -> Step<'a> {
        signals::alarm().store(0, Ordering::Relaxed);
        if reason == reason::WAITS_FOR_HOST && !waiting::is_blocked() {
            reason = reason::ALARM;
        }
        let words = &mut self.threads.control;
        words[control::DEFERRED] = words[control::ATOMIC];
        let Some(hook) = self.threads.hook.clone().filter(|_| words[control::ATOMIC] == 0) else {
            if reason == reason::WAITS_FOR_HOST {
                waiting::wait_for_wanted();
            }
            return Step::Return(vec![Value::TOKEN]);
        };
        (words[control::ATOMIC], words[control::REASON]) = (1, reason);
        self.suspend(Continuation::Keep(Value::TOKEN, true));
        self.perform(hook)
    }

    pub(super) fn switch(&mut self, from: Value, to: &Value) -> Outcome<Step<'a>> {
        self.threads.suspended.insert(address(&from), (from, std::mem::take(&mut self.stack)));
        let Some((_, stack)) = self.threads.suspended.remove(&address(to)) else {
            return Ok(self.perform(content(to).ok_or("this is no context")?));
        };
        self.stack = stack;
        Ok(Step::Return(vec![Value::TOKEN]))
    }

    /// Throws, and leaves in each thunk that is under way what it needs to go on.
    pub(super) fn throw_async(&mut self, exception: Value) -> Step<'a> {
        self.threads.control[control::ATOMIC] = 0;
        let mut awaited = Value::TOKEN;
        let is_boundary = |(it, _): &(Continuation, usize)| {
            matches!(it, Continuation::Update(..) | Continuation::Catch(..))
        };
        while let Some(place) = self.stack.iter().rposition(is_boundary)
            && let Continuation::Update(thunk, _) = &self.stack[place].0
        {
            let thunk = Value::Object(thunk.clone());
            self.threads
                .frozen
                .insert(address(&thunk), Frozen { stack: self.stack.split_off(place), awaited });
            awaited = thunk;
        }
        Step::Throw(exception)
    }

    /// Evaluates a thunk that has started, and has not finished.
    pub(super) fn reenter(&mut self, site: Site, thunk: Value, reason: i64) -> Step<'a> {
        if let Some(Frozen { stack, awaited }) = self.threads.frozen.remove(&address(&thunk)) {
            self.stack.extend(stack);
            return Step::Eval(site, awaited);
        }
        let is_ours = |(it, _): &(Continuation, usize)| matches!(it, Continuation::Update(own, _) if Rc::as_ptr(own) == address(&thunk));
        let may_wait = self.threads.hook.is_some() && self.threads.control[control::ATOMIC] == 0;
        if !may_wait || self.stack.iter().any(is_ours) {
            return self.loop_exception.clone().map_or(Step::End(Ending::Looped), Step::Throw);
        }
        self.suspend(Continuation::Await(site, thunk));
        self.poll(reason)
    }
}
