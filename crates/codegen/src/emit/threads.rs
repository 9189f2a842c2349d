//! Handlers and their mask, the alarm, and waiting for the thunks of other threads.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use hoc_abi::control::{self, reason};
use hoc_abi::word::{self, IMMEDIATE, PAYLOAD};
use hoc_abi::{Routine, address, header};
use hoc_kernel::{Prim, Rep};
use smallvec::smallvec;

use super::Emitter;
use super::code::Callee;
use crate::layout::{Layout, offset};
use crate::liveness::Live;
use crate::plan::{Symbol, Unit};

/// Whether `control` writes its code.
pub fn steers(prim: Prim) -> bool {
    use Prim::*;
    matches!(
        prim,
        ControlRead | ControlWrite | ContextNew | ContextSwitch | CallbackNew | Poll | HasHook | Touch
    )
}

impl Emitter<'_> {
    /// Takes a value for each operand that is not a token, and gives the result unless that is one.
    pub fn control(&mut self, prim: Prim, args: &[Value]) -> Option<Value> {
        let perform = |this: &mut Self| this.address(Symbol::Unit(Unit::Perform), 0);
        match prim {
            Prim::ControlRead => {
                let word = self.control_address(args[0]);
                return Some(self.load(word, 0));
            }
            Prim::ControlWrite => {
                let word = self.control_address(args[0]);
                self.store(args[1], word, 0);
            }
            Prim::ContextNew => return Some(self.allocate(&Layout::of_reference(), args)),
            Prim::ContextSwitch => {
                let perform = perform(self);
                self.call_routine(Routine::ContextSwitch, &[args[0], args[1], perform]);
            }
            Prim::CallbackNew => {
                let perform = perform(self);
                return Some(self.call_routine(Routine::CallbackNew, &[args[0], args[1], perform])[0]);
            }
            Prim::Poll => _ = self.call(Callee::Unit(Unit::Poll), args),
            Prim::HasHook => return Some(self.word(self.plan.has_hook.into())),
            Prim::Touch => {}
            _ => unreachable!("`{}` does not steer the program", prim.name()),
        }
        None
    }

    fn control_address(&mut self, index: Value) -> Value {
        if let Some(index) = self.as_constant(index) {
            return self.word(address::control(index as usize % control::COUNT) as u64);
        }
        let index = self.test(index, control::COUNT as u64 - 1);
        let distance = self.ins().ishl_imm_u(index, i64::from(word::BYTES.ilog2()));
        self.ins().iadd_imm_s(distance, address::control(0) as i64)
    }

    fn read_control(&mut self, index: usize) -> Value {
        let word = self.word(address::control(index) as u64);
        self.load(word, 0)
    }

    fn set_mask(&mut self, mask: Value) {
        let word = self.word(address::control(control::MASK) as u64);
        self.store(mask, word, 0);
    }

    fn poll(&mut self, reason: i64) {
        let reason = self.word(reason as u64);
        self.call(Callee::Unit(Unit::Poll), &[reason]);
    }

    /// Polls if a control word is not zero.
    pub fn poll_on(&mut self, index: usize) {
        let common = |this: &mut Self, raised| {
            let word = this.read_control(index);
            this.leave_if(word, raised);
            smallvec![]
        };
        self.with_fallback(common, |this| {
            this.poll(reason::ALARM);
            smallvec![]
        });
    }

    pub fn poll_code(&mut self, reason: Value) {
        let [hook, _] = self.call_routine(Routine::Poll, &[reason]);
        let (runs, is_none) = (self.block(), self.test(hook, IMMEDIATE));
        self.leave_unless(is_none, runs);
        self.ret(&[hook]);
        self.go_on_in(runs);
        self.tail_call(Callee::Unit(Unit::Perform), &[hook]);
    }

    /// The code of a black hole, where another thread may have made it one.
    pub fn wait_code(&mut self, thunk: Value, has_waited: bool) {
        self.hold(&[thunk], [Rep::Lazy]);
        if !has_waited {
            self.call_routine(Routine::Contend, &[thunk]);
        }
        self.poll(if has_waited { reason::STILL_WAITS_FOR_THUNK } else { reason::WAITS_FOR_THUNK });
        let (thunk, [shortened, updated, running]) = (self.held(1)[0], [(); 3].map(|()| self.block()));
        let tag = self.test(thunk, word::TAG_MASK);
        self.leave_if(tag, shortened);
        let (code, waits) = (self.header_low(thunk, 0), self.address(Symbol::Unit(Unit::Wait(false)), 0));
        let is_updated = self.compare(IntCC::Equal, code, header::UPDATED);
        self.leave_if(is_updated, updated);
        let is_running = self.ins().icmp(IntCC::Equal, code, waits);
        self.leave_if(is_running, running);
        self.tail_call(Callee::Address(code), &[thunk]);
        self.go_on_in(running);
        self.tail_call(Callee::Unit(Unit::Wait(true)), &[thunk]);
        self.go_on_in(updated);
        let value = self.load(thunk, offset(PAYLOAD, 0));
        self.ret(&[value]);
        self.go_on_in(shortened);
        self.ret(&[thunk]);
    }

    pub fn keep_alive_code(&mut self, action: Value, kept: Value) {
        self.hold(&[kept], [Rep::Lazy]);
        let result = self.call(Callee::Unit(Unit::Perform), &[action]);
        self.ret(&result);
    }

    pub fn catch_code(&mut self, action: Value, handler: Value) {
        let mask = self.read_control(control::MASK);
        self.hold(&[handler, mask], [Rep::Lazy, Rep::Int]);
        let perform = self.address(Symbol::Unit(Unit::Perform), 0);
        let [outcome, has_thrown] = self.call_routine(Routine::Try, &[action, perform]);
        let caught = self.block();
        self.leave_if(has_thrown, caught);
        self.ret(&[outcome]);
        self.go_on_in(caught);
        let held = self.held(2);
        let (handler, mask) = (held[0], held[1]);
        self.state.keep(&Live::default());
        // A handler that was masked anyway is a tail call, so a loop through handlers takes no stack.
        let unmasked = self.block();
        self.leave_unless(mask, unmasked);
        self.set_mask(mask);
        self.tail_call(Callee::Unit(Unit::Handle), &[handler, outcome]);

        self.go_on_in(unmasked);
        let [masked, lifted] = [1, 0].map(|mask| self.word(mask));
        self.set_mask(masked);
        let result = self.call(Callee::Unit(Unit::Handle), &[handler, outcome]);
        self.set_mask(lifted);
        self.hold(&result, [Rep::Lazy]);
        self.poll_on(control::DEFERRED);
        let result = self.held(1);
        self.ret(&result);
    }

    pub fn handle_code(&mut self, handler: Value, exception: Value) {
        self.hold(&[exception], [Rep::Lazy]);
        let mut args = [self.eval(handler), self.held(1)[0]];
        let callee = self.prepare_apply(&mut args, true);
        self.tail_call(callee, &args);
    }
}
