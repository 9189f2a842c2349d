//! The interpreter confirms what strictness analysis claims, in two ways: a call that is given something
//! undefined does not return, and what a call is said to need has been evaluated by the time it returns.

use std::collections::BTreeMap;

use hoc_flow::Flow;
use hoc_fuzz::{Hole, Probe};
use hoc_kernel::interpret::{Content, Observer, Site, Value, run_observed};
use hoc_kernel::{FunId, Op, Prim, Program, Var};
use hoc_strictness::{Certificate, Demand, ListDepth, Options, Questions, Strictness};
use rustc_hash::FxHashSet;

use crate::{Fuel, batches, both_forms, load_text, on_large_stack, small_programs};

fn named(program: &Program, name: &str) -> FunId {
    let is_it = |fun: &hoc_kernel::Fun| {
        fun.origin.name.as_str() == name && matches!(fun.origin.kind, hoc_kernel::OriginKind::Binding { .. })
    };
    program.funs.iter().find(|(_, fun)| is_it(fun)).expect(name).0
}

/// Ends a run where it meets `endless`.
struct UntilBottom<'a>(&'a Program, Fuel);

impl Observer for UntilBottom<'_> {
    fn enter(&mut self, _: Site, callee: FunId, _: &[Value]) {
        if self.0.funs[callee].origin.name.as_str() == "endless" {
            self.1 = Fuel(0);
        }
    }

    fn should_stop(&mut self) -> bool {
        self.1.is_spent()
    }
}

#[test]
fn a_call_that_is_given_something_undefined_does_not_return() {
    on_large_stack(|| {
        let mut confirmed: BTreeMap<Option<ListDepth>, usize> = BTreeMap::new();
        for batch in batches() {
            let probes = Vec::from_iter(batch.iter().flat_map(hoc_fuzz::Program::probes));
            let mut source = hoc_fuzz::source(&batch);
            for (index, Probe { call, .. }) in probes.iter().enumerate() {
                source += &format!("probe{index} :: Int -> ()\nprobe{index} _ = {call} `seq` ()\n");
            }
            let program = load_text(&source);
            let (strictness, flow) =
                (Strictness::new(&program, &Options::default()), Flow::new(&program, &Default::default()));
            let mut questions = Questions::new(&program, &strictness, &flow);
            let mut runnable = program.clone();
            for (index, Probe { function, position, hole, call }) in probes.into_iter().enumerate() {
                let fun = named(&program, &function);
                let depth = match hole {
                    Hole::Whole => ListDepth::Whnf,
                    Hole::Tail => ListDepth::Spine,
                    Hole::Element => ListDepth::Full,
                    Hole::InnerTail => ListDepth::InnerSpines,
                };
                let is_claimed = questions.is_needed(fun, position)
                    && questions.list_depth(fun, position).unwrap_or(ListDepth::Whnf) >= depth;
                runnable.main = named(&program, &format!("probe{index}"));
                let returns = run_observed(&runnable, &mut UntilBottom(&program, Fuel(20_000))) == Ok(0);
                assert!(!(is_claimed && returns), "{call} returns");
                *confirmed.entry(is_claimed.then_some(depth)).or_default() +=
                    usize::from(is_claimed || returns);
            }
            let certificate = Certificate::with_lists(&mut questions, program.funs.keys());
            assert_eq!(
                Certificate::read(&program, &certificate.write(&program)).and_then(|it| it.check(&program)),
                Ok(())
            );
        }
        println!("{confirmed:?}");
        // The runs that return show that the test can tell.
        let kinds = [None, Some(ListDepth::Whnf), Some(ListDepth::Spine), Some(ListDepth::Full)];
        assert!(kinds.iter().all(|kind| confirmed.get(kind) >= Some(&4)), "{confirmed:?}");
    });
}

struct Debt {
    activation: usize,
    place: (FunId, Var),
    value: Value,
}

/// Notes each demand where its variable is bound, and collects when the function returns or meets a barrier.
struct Collector<'a> {
    program: &'a Program,
    strictness: &'a Strictness,
    depths: BTreeMap<(FunId, Var), ListDepth>,
    barriers: FxHashSet<(FunId, Var)>,
    debts: Vec<Debt>,
    /// For each activation, the first of the chain of actions that it belongs to. The pure code that is
    /// waiting below an `unsafePerformIO` has promised nothing about its effects.
    chains: Vec<usize>,
    running: usize,
    paid: usize,
    fuel: Fuel,
}

/// The fields of a value, or nothing if it is a thunk that has not run.
fn fields(value: &Value) -> Option<Vec<Value>> {
    let Value::Object(object) = value else { return Some(Vec::new()) };
    match &*object.content() {
        Content::Con(_, fields) => Some(fields.clone()),
        Content::Finished(_, value) => fields(value),
        content => content.thunk_fun().is_none().then(Vec::new),
    }
}

fn is_met(value: &Value, demand: &Demand) -> bool {
    match demand {
        Demand::Lazy => true,
        Demand::Whnf => fields(value).is_some(),
        Demand::Fields(_, demands) => fields(value)
            .is_some_and(|fields| fields.iter().zip(&**demands).all(|(field, it)| is_met(field, it))),
        Demand::Vacuous => false,
    }
}

fn is_list_met(list: &Value, depth: ListDepth) -> bool {
    let inner = match depth {
        ListDepth::Whnf => return fields(list).is_some(),
        ListDepth::Spine => None,
        ListDepth::Full => Some(ListDepth::Whnf),
        ListDepth::InnerSpines => Some(ListDepth::Spine),
        ListDepth::InnerFull => Some(ListDepth::Full),
    };
    fields(list).is_some_and(|cell| match &cell[..] {
        [head, tail] => inner.is_none_or(|inner| is_list_met(head, inner)) && is_list_met(tail, depth),
        _ => true,
    })
}

impl Collector<'_> {
    fn collect(&mut self, from: usize) {
        for Debt { place: (fun, var), value, .. } in self.debts.split_off(from) {
            let holds = is_met(&value, self.strictness.demand(fun, var))
                && self.depths.get(&(fun, var)).is_none_or(|&depth| is_list_met(&value, depth));
            assert!(holds, "{var:?} in {fun:?}, `{}`, was not needed", self.program.funs[fun].origin.name);
            self.paid += usize::from(value.is_thunk());
        }
    }
}

impl Observer for Collector<'_> {
    fn enter(&mut self, _: Site, callee: FunId, _: &[Value]) {
        let caller = std::mem::replace(&mut self.running, self.chains.len());
        let is_chained = self.program.funs[callee].is_action() && self.running > 0;
        self.chains.push(if is_chained { self.chains[caller] } else { self.running });
    }

    fn resume(&mut self, activation: usize, is_throwing: bool) {
        let ended = self.debts.partition_point(|debt| debt.activation <= activation);
        if is_throwing {
            self.debts.truncate(ended)
        } else {
            self.collect(ended)
        }
        self.running = activation;
    }

    fn bind(&mut self, fun: FunId, var: Var, value: &Value) {
        if self.barriers.contains(&(fun, var)) {
            assert!(self.strictness.may_do_io(fun));
            let chain = self.chains[self.running];
            self.collect(self.debts.partition_point(|debt| debt.activation < chain));
        }
        if self.strictness.is_needed(fun, var) || self.depths.contains_key(&(fun, var)) {
            self.debts.push(Debt { activation: self.running, place: (fun, var), value: value.clone() });
        }
    }

    fn should_stop(&mut self) -> bool {
        self.fuel.is_spent()
    }
}

/// Gives the number of thunks that were evaluated as claimed.
fn collect(written: Program, steps: u32) -> usize {
    let paid = both_forms(written).map(|program| {
        let (program, strictness) = (&program, &Strictness::new(&program, &Options::default()));
        assert_eq!(Certificate::new(program, strictness).check(program), Ok(()));
        let flow = Flow::new(program, &Default::default());
        let mut questions = Questions::new(program, strictness, &flow);
        let (mut depths, mut barriers) = (BTreeMap::new(), FxHashSet::default());
        for (id, fun) in &program.funs {
            for (position, &param) in fun.params.iter().enumerate() {
                let is_built_in = |con| ["[]", ":"].contains(&program.cons[con].name.as_str());
                if flow.constructors(id, param).is_some_and(|cons| cons.into_iter().all(is_built_in)) {
                    depths.extend(questions.list_depth(id, position).map(|depth| ((id, param), depth)));
                }
            }
            fun.body.for_each_op(&mut |vars, op| {
                if matches!(op, Op::Prim(Prim::Barrier, _)) || strictness.observed().contains(id, vars[0]) {
                    barriers.insert((id, vars[0]));
                }
            });
        }
        let (debts, chains, fuel) = (Vec::new(), Vec::new(), Fuel(steps));
        let mut collector =
            Collector { program, strictness, depths, barriers, debts, chains, running: 0, paid: 0, fuel };
        assert!(run_observed(program, &mut collector).is_ok() || collector.fuel.is_spent());
        collector.paid
    });
    paid.iter().sum()
}

#[test]
fn what_is_needed_gets_evaluated_in_the_small_programs_of_the_suite() {
    on_large_stack(|| {
        for program in small_programs() {
            assert!(collect(program, 30_000) > 0);
        }
    });
}

#[test]
fn what_is_needed_gets_evaluated_in_random_programs() {
    on_large_stack(|| {
        let paid: usize = batches().map(|batch| collect(load_text(&hoc_fuzz::source(&batch)), 100_000)).sum();
        println!("{paid} thunks");
        assert!(paid > 5_000);
    });
}
