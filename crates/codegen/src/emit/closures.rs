//! Applies closures.
//!
//! The caller compares the kind of a closure with the arguments that it has. If they agree it enters the
//! closure's code; if not, a helper splits the call or builds a partial application.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use hoc_abi::address::UNKNOWN_CALL_COUNTER;
use hoc_abi::word::OBJECT;
use hoc_kernel::{FunId, Rep, Var};

use super::code::{Callee, machine_type};
use super::{Emitter, Values};
use crate::layout::{Layout, offset};
use crate::plan::{MAX_AWAITED, Shape, Symbol, Unit};

impl Emitter<'_> {
    /// The code that applies a closure, which it takes after the arguments.
    pub fn applier(&mut self, closure: Value, shape: Shape) -> Callee {
        if shape.pointers > MAX_AWAITED {
            return Callee::Unit(Unit::Apply(shape));
        }
        let (mismatch, next) = (self.cold_block(), self.block());
        let kind = self.kind(closure);
        let differs = self.compare(IntCC::NotEqual, kind, shape.kind().into());
        self.leave_if(differs, mismatch);
        let code = self.header_low(closure, OBJECT);
        self.jump(next, &[code]);
        self.go_on_in(mismatch);
        let helper = self.address(Symbol::Unit(Unit::Apply(shape)), 0);
        self.jump(next, &[helper]);
        self.go_on_in(next);
        Callee::Address(self.param(next, I64))
    }

    /// Takes the closure and then its arguments, and puts them in the order in which they are passed.
    pub fn prepare_apply(&mut self, values: &mut [Value], has_token: bool) -> Callee {
        self.count(UNKNOWN_CALL_COUNTER);
        let callee = self.applier(values[0], Shape { pointers: values.len() - 1, has_token });
        values.rotate_left(1);
        callee
    }

    /// Ends the unit by running a function.
    pub fn run(&mut self, fun: FunId, args: &[Value]) {
        match self.plan.is_inlined(fun) {
            true => self.body(fun, args),
            false => self.finish_with_call(Callee::Unit(Unit::Direct(fun)), args),
        }
    }

    pub fn closure_code(&mut self, id: FunId, given: usize, params: &[Value]) {
        let (fun, (&closure, awaited)) =
            (&self.program.funs[id], params.split_last().expect("it takes the closure"));
        let mut args = self.fields(closure, &Layout::of_closure(self.program, id, given), fun.param_reps());
        args.extend_from_slice(awaited);
        let reps: Vec<Rep> = fun.param_reps().filter(|&rep| machine_type(rep).is_some()).collect();
        if args.len() == reps.len() {
            return self.run(id, &args);
        }
        self.reach = Some(crate::reach::Item::Fun(id));
        self.return_object(&Layout::of_closure(self.program, id, given + awaited.len()), &args, &reps);
    }

    /// Gives each value a variable, so that it outlives calls.
    pub fn hold(&mut self, values: &[Value], reps: impl IntoIterator<Item = Rep>) {
        (0..)
            .zip(values)
            .zip(reps)
            .for_each(|((var, &value), rep)| self.define(Var::from_u32(var), rep, value));
    }

    pub fn held(&mut self, count: usize) -> Values {
        (0..count as u32).map(|var| self.variable(Var::from_u32(var))).collect()
    }

    fn return_object(&mut self, layout: &Layout, fields: &[Value], reps: &[Rep]) {
        self.hold(fields, reps.iter().copied());
        self.check_heap();
        let fields = self.held(fields.len());
        let object = self.allocate(layout, &fields);
        self.ret(&[object]);
    }

    pub fn apply_code(&mut self, given: Shape, params: &[Value]) {
        let shapes = (0..=self.plan.max_awaited)
            .flat_map(|pointers| [false, true].map(|has_token| Shape { pointers, has_token }));
        let takes_less = |awaited: Shape| {
            !awaited.has_token
                && (1..given.pointers + usize::from(given.has_token)).contains(&awaited.pointers)
        };
        let takes_more = |awaited: Shape| {
            !given.has_token && awaited.pointers + usize::from(awaited.has_token) > given.pointers
        };
        let shapes: Vec<Shape> =
            shapes.filter(|&awaited| takes_less(awaited) || takes_more(awaited)).collect();
        let targets: Vec<_> =
            shapes.iter().map(|awaited| (i64::from(awaited.kind()), self.block())).collect();
        let kind = self.kind(params[given.pointers]);
        let kind = self.ins().uextend(I64, kind);
        self.switch(kind, &targets, None);
        for (awaited, (_, block)) in shapes.into_iter().zip(targets) {
            self.resume(block, Default::default());
            if takes_less(awaited) {
                self.apply_in_two(awaited.pointers, given.has_token, params);
            } else {
                let layout = Layout::of_partial(
                    given.pointers,
                    Shape { pointers: awaited.pointers - given.pointers, ..awaited },
                );
                self.return_object(&layout, params, &vec![Rep::Lazy; params.len()]);
            }
        }
    }

    /// Gives the closure the arguments that it awaits, and its result the rest.
    fn apply_in_two(&mut self, awaited: usize, has_token: bool, params: &[Value]) {
        let (&closure, args) = params.split_last().expect("it takes the closure");
        let (first, rest) = args.split_at(awaited);
        self.hold(rest, std::iter::repeat(Rep::Lazy));
        let code = self.header_low(closure, OBJECT);
        let result = self.call(Callee::Address(code), &[first, &[closure]].concat())[0];
        let callee = self.applier(result, Shape { pointers: rest.len(), has_token });
        let mut args = self.held(rest.len());
        args.push(result);
        self.tail_call(callee, &args);
    }

    /// A partial application holds its arguments and then its closure.
    pub fn partial_code(&mut self, held: usize, params: &[Value]) {
        let (&partial, awaited) = params.split_last().expect("it takes the closure");
        let mut args: Values =
            (1..=held + 1).map(|index| self.load(partial, offset(index, OBJECT))).collect();
        let code = self.header_low(args[held], OBJECT);
        args.insert_from_slice(held, awaited);
        self.tail_call(Callee::Address(code), &args);
    }

    pub fn perform_code(&mut self, action: Value) {
        let mut args = [self.eval(action)];
        let callee = self.prepare_apply(&mut args, true);
        self.tail_call(callee, &args);
    }
}
