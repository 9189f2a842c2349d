//! Evaluates and updates thunks.
//!
//! A thunk's code updates the thunk, so forcing one is a plain call. Thunks that each end by evaluating the
//! next, as in `foldr (&&)`, must still run in constant space. So a call whose result goes straight into a
//! thunk accepts a thunk as that result, and `settle` runs them one after another in a single frame.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use hoc_abi::address::{SITE_MAP, SITE_SETTLES, SITE_UPDATES, YOUNG_END};
use hoc_abi::word::{IMMEDIATE, PAYLOAD, TAG_MASK};
use hoc_abi::{Routine, header};
use hoc_kernel::{FunId, Op, Prim, Rep, Stmt, Var};
use smallvec::smallvec;

use super::code::{Callee, TRUSTED};
use super::frame::own_thunk;
use super::{Emitter, Values};
use crate::layout::{Layout, offset};
use crate::liveness::Live;
use crate::plan::{Symbol, Unit};

const RESULT: i32 = offset(PAYLOAD, 0);

impl Emitter<'_> {
    pub fn eval(&mut self, pointer: Value) -> Value {
        self.eval_expecting(pointer, None)
    }

    /// Calls the code of `expected` directly, if the thunk is one of those.
    pub fn eval_expecting(&mut self, pointer: Value, expected: Option<FunId>) -> Value {
        if let Some(constant) = self.as_constant(pointer) {
            if constant as u64 & TAG_MASK != 0 {
                return pointer;
            }
            // A top-level thunk has nearly always run.
            let common = |this: &mut Self, unevaluated| {
                let code = this.header_low(pointer, 0);
                this.leave_unless_updated(code, unevaluated);
                smallvec![this.load(pointer, RESULT)]
            };
            return self.with_fallback(common, |this| {
                let code = this.header_low(pointer, 0);
                this.call(Callee::Address(code), &[pointer])
            })[0];
        }
        self.prepare_branch();
        let (untagged, unevaluated, state) = (self.cold_block(), self.cold_block(), self.state.clone());
        self.leave_if_thunk(pointer, untagged);
        let tagged = self.edge(&[pointer]);
        self.resume(untagged, state.clone());
        let code = self.header_low(pointer, 0);
        self.leave_unless_updated(code, unevaluated);
        let value = self.load(pointer, RESULT);
        let mut edges = vec![tagged, self.edge(&[value])];
        self.resume(unevaluated, state.clone());
        if let Some(unit) = expected.filter(|&fun| self.plan.is_delayed(fun)).map(Unit::Thunk) {
            // Even a thunk of that function may be running, or stand for another.
            let (other, address) = (self.cold_block(), self.address(Symbol::Unit(unit), 0));
            let differs = self.ins().icmp(IntCC::NotEqual, code, address);
            self.leave_if(differs, other);
            let value = self.call(Callee::Unit(unit), &[pointer]);
            edges.push(self.edge(&value));
            self.resume(other, state);
        }
        let value = self.call(Callee::Address(code), &[pointer]);
        edges.push(self.edge(&value));
        self.merge(edges)[0]
    }

    /// Gives the number, and then perhaps its box. One test shows an immediate to be both evaluated and small.
    pub fn eval_int(&mut self, pointer: Value, wants_box: bool) -> Values {
        let results = |number, boxed| std::iter::once(number).chain(wants_box.then_some(boxed)).collect();
        let common = |this: &mut Self, other| {
            let is_small = this.test(pointer, IMMEDIATE);
            this.leave_unless(is_small, other);
            results(this.ins().sshr_imm_u(pointer, 1), pointer)
        };
        self.with_fallback(common, |this| {
            let boxed = this.eval(pointer);
            results(this.unbox_int(boxed), boxed)
        })
    }

    fn leave_if_thunk(&mut self, pointer: Value, block: Block) {
        let tag = self.test(pointer, TAG_MASK);
        self.leave_unless(tag, block);
    }

    fn leave_unless_updated(&mut self, code: Value, block: Block) {
        let must_run = self.compare(IntCC::NotEqual, code, header::UPDATED);
        self.leave_if(must_run, block);
    }

    /// Whether the call that this unit returns to has a flag.
    fn caller_has(&mut self, flag: u32) -> Value {
        let address = self.ins().get_return_address(I64);
        let cell = self.ins().band_imm_s(address, -(size_of::<u32>() as i64));
        let entry = self.ins().uload32(TRUSTED, cell, SITE_MAP as i32);
        self.test(entry, flag.into())
    }

    /// Ends the unit with these results, which are values.
    pub fn finish(&mut self, results: &[Value]) {
        let Some(update) = self.update else { return self.ret(results) };
        self.commit_heap();
        let thunk = self.variable(own_thunk());
        self.jump(update, &[thunk, results[0]]);
    }

    /// Ends the unit with what a call gives.
    pub fn finish_with_call(&mut self, callee: Callee, args: &[Value]) {
        if self.update.is_none() {
            return self.tail_call(callee, args);
        }
        self.state.keep(&Live::default());
        self.reach = None;
        let result = self.call_with(SITE_UPDATES, callee, args)[0];
        self.finish_with_eval(result);
    }

    /// Ends the unit with the value of a pointer.
    pub fn finish_with_eval(&mut self, pointer: Value) {
        self.commit_heap();
        let (untagged, state) = (self.block(), self.state.clone());
        self.leave_if_thunk(pointer, untagged);
        self.finish(&[pointer]);
        self.resume(untagged, state);
        if self.update.is_some() {
            let thunk = self.variable(own_thunk());
            return self.tail_call(Callee::Unit(Unit::Settle), &[thunk, pointer]);
        }
        let (unevaluated, accepted) = (self.block(), self.block());
        let code = self.header_low(pointer, 0);
        self.leave_unless_updated(code, unevaluated);
        let value = self.load(pointer, RESULT);
        self.ret(&[value]);
        self.go_on_in(unevaluated);
        let updates = self.caller_has(SITE_UPDATES);
        self.leave_if(updates, accepted);
        self.tail_call(Callee::Address(code), &[pointer]);
        self.go_on_in(accepted);
        self.ret(&[pointer]);
    }

    /// Makes a thunk a black hole, which holds nothing alive and throws if it is entered.
    pub fn mark_running(&mut self, thunk: Value) {
        let code =
            if self.plan.has_hook { Symbol::Unit(Unit::Wait(false)) } else { Symbol::Routine(Routine::Loop) };
        let header = self.address(code, header::new(header::BLACK_HOLE, 0, 1));
        self.store(header, thunk, 0);
    }

    fn overwrite(&mut self, thunk: Value, header: Value, payload: Value) {
        self.store(header, thunk, 0);
        self.store(payload, thunk, RESULT);
        let is_old = self.compare(IntCC::UnsignedGreaterThanOrEqual, thunk, YOUNG_END as u64);
        self.rarely(is_old, |this| this.remember(thunk));
    }

    /// Runs `write` in a unit that evaluates `thunk`, so that finishing the unit updates it.
    fn evaluating(&mut self, thunk: Value, write: impl FnOnce(&mut Self)) {
        let update = self.block();
        self.update = Some(update);
        self.define(own_thunk(), Rep::Lazy, thunk);
        write(self);
        self.resume(update, Default::default());
        let (thunk, value) = (self.param(update, I64), self.param(update, I64));
        let header = self.word(header::UPDATED);
        self.overwrite(thunk, header, value);
        self.ret(&[value]);
    }

    pub fn thunk_code(&mut self, fun: FunId, thunk: Value) {
        let args =
            self.fields(thunk, &Layout::of_thunk(self.program, fun), self.program.funs[fun].param_reps());
        // Nobody will look at the thunk again, so its code is that of any other call.
        if let Some(Stmt::Let(_, Op::Prim(Prim::ForcedOnce, _))) = self.program.funs[fun].body.stmts.first() {
            return self.run(fun, &args);
        }
        self.evaluating(thunk, |this| this.run(fun, &args));
    }

    /// Gives `thunk` the value of the thunk `next`.
    pub fn settle_code(&mut self, thunk: Value, next: Value) {
        self.evaluating(thunk, |this| {
            let (unevaluated, accepted, state) = (this.block(), this.block(), this.state.clone());
            let code = this.header_low(next, 0);
            this.leave_unless_updated(code, unevaluated);
            let value = this.load(next, RESULT);
            this.finish(&[value]);
            this.resume(unevaluated, state);
            let updates = this.caller_has(SITE_SETTLES);
            this.leave_if(updates, accepted);
            this.run_in_turn(next, code);
            // The caller is this same code for an earlier thunk, and will make ours stand for that one.
            this.go_on_in(accepted);
            this.ret(&[next]);
        });
    }

    fn run_in_turn(&mut self, first: Value, code: Value) {
        let running = Var::from_u32(0);
        let (header, params) = self.enter_loop(&[first, code], |_| false);
        self.define(running, Rep::Lazy, params[0]);
        let result = self.call_with(SITE_UPDATES | SITE_SETTLES, Callee::Address(params[1]), &params[..1])[0];
        let (handed_over, state) = (self.block(), self.state.clone());
        self.leave_if_thunk(result, handed_over);
        self.finish(&[result]);

        self.resume(handed_over, state);
        let (finished, thunk) = (self.variable(running), self.variable(own_thunk()));
        let alias = self.address(Symbol::Unit(Unit::Alias), header::new(header::ALIAS, 1, 0));
        self.overwrite(finished, alias, thunk);
        let code = self.header_low(result, 0);
        self.repeat(&header, &[result, code]);
    }

    pub fn alias_code(&mut self, alias: Value) {
        let original = self.load(alias, RESULT);
        let (untagged, state) = (self.block(), self.state.clone());
        // The collector may have replaced the original by its value.
        self.leave_if_thunk(original, untagged);
        self.ret(&[original]);
        self.resume(untagged, state);
        self.tail_call(Callee::Unit(Unit::Settle), &[alias, original]);
    }
}
