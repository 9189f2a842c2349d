//! Writes the functions that stand for `apply` on a closed family: a case with an arm for each variant that may come.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::EntityRef;
use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, Exit, Fun, FunId, Op, Origin, OriginKind, Pattern, Program, Rep, Span,
};
use rustc_hash::FxHashMap;

use super::Constructors;
use super::families::{Arguments, Meeting, Outcome, Place, Variant};
use crate::edit::atoms;
use crate::facts::overlapping;

/// A larger set shares its dispatcher with the large sets that it overlaps, so that the code stays linear.
const MAX_OWN_SET: usize = 12;

/// What one dispatcher does.
type Duty = (Vec<Variant>, Arguments);

/// Adds the dispatchers to the program, and gives that of each place.
pub fn write(
    program: &mut Program,
    meetings: &BTreeMap<Place, Meeting>,
    cons: &Constructors,
) -> FxHashMap<Place, FunId> {
    let (mut duties, mut numbers, mut dispatchers) = (Vec::new(), FxHashMap::default(), FxHashMap::default());
    for (place, duty) in assign_duties(meetings) {
        let number = *numbers.entry(duty).or_insert_with_key(|duty| {
            duties.push((place, duty.clone()));
            duties.len() - 1
        });
        dispatchers.insert(place, FunId::new(program.funs.len() + number));
    }
    let writer = Writer { program, cons, dispatchers: &dispatchers };
    let written = Vec::from_iter(duties.iter().map(|(place, duty)| writer.dispatcher(*place, duty)));
    for fun in written {
        program.funs.push(fun);
    }
    dispatchers
}

fn assign_duties(meetings: &BTreeMap<Place, Meeting>) -> Vec<(Place, Duty)> {
    let (mut duties, mut large) = (Vec::new(), BTreeMap::<Arguments, (Vec<Place>, Vec<&[Variant]>)>::new());
    for (&place, Meeting { variants, arguments }) in meetings {
        if variants.len() <= MAX_OWN_SET {
            duties.push((place, (variants.clone(), *arguments)));
        } else {
            let (places, sets) = large.entry(*arguments).or_default();
            places.push(place);
            sets.push(variants);
        }
    }
    for (arguments, (places, sets)) in large {
        let (numbers, mut unions) = (overlapping(&sets), BTreeMap::<usize, BTreeSet<Variant>>::new());
        for (&set, &number) in sets.iter().zip(&numbers) {
            unions.entry(number).or_default().extend(set);
        }
        for (place, number) in places.into_iter().zip(numbers) {
            duties.push((place, (unions[&number].iter().copied().collect(), arguments)));
        }
    }
    duties
}

struct Writer<'a> {
    program: &'a Program,
    cons: &'a Constructors,
    dispatchers: &'a FxHashMap<Place, FunId>,
}

impl Writer<'_> {
    /// It takes its name from the function of its first `place`.
    fn dispatcher(&self, place: Place, (variants, arguments): &Duty) -> Fun {
        let (Place::Application(first_user, _) | Place::Remainder(first_user, _)) = place;
        let origin = Origin { kind: OriginKind::Generated, ..self.program.funs[first_user].origin };
        let mut fun = Fun::new(origin, vec![if arguments.ends_in_token { Rep::Lazy } else { Rep::Value }]);
        let mut args = Vec::new();
        fun.params = vec![fun.temporary(Rep::Value, Span::NONE)];
        for position in 1..=arguments.count {
            let is_token = arguments.ends_in_token && position == arguments.count;
            let param = fun.temporary(if is_token { Rep::Token } else { Rep::Lazy }, Span::NONE);
            fun.params.push(param);
            args.push(if is_token { Atom::Token } else { param.into() });
        }
        let mut arms = Vec::new();
        for &variant in variants {
            arms.extend(self.arm(&mut fun, variant, &args, *arguments));
        }
        if !arms.is_empty() {
            fun.body =
                Exit::Case(Box::new(Case { scrutinee: fun.params[0].into(), arms, default: None })).into();
        }
        fun
    }

    fn arm(&self, fun: &mut Fun, variant: Variant, args: &[Atom], arguments: Arguments) -> Option<Arm> {
        let callee = &self.program.funs[variant.fun];
        let held = &callee.params[..variant.held];
        let fields = Vec::from_iter(held.iter().map(|&param| fun.vars.push(callee.vars[param])));
        let mut operands = [&atoms(&fields)[..], args].concat();
        let (mut code, mut rep) = (Builder::default(), fun.results[0]);
        let last = match variant.outcome(self.program, arguments) {
            Outcome::Misfit => return None,
            Outcome::Builds(built) => match self.cons.get(&built) {
                Some(&con) => Op::Con(con, operands),
                None => Op::Closure(built.fun, operands),
            },
            Outcome::Calls => {
                rep = callee.results[0];
                Op::Call(variant.fun, operands)
            }
            Outcome::Continues(rest) => {
                let left_over = operands.split_off(callee.params.len());
                let function =
                    code.bind(fun.temporary(Rep::Value, Span::NONE), Op::Call(variant.fun, operands));
                match self.dispatchers.get(&Place::Remainder(variant.fun, rest)) {
                    Some(&next) => Op::Call(next, [&[function], &left_over[..]].concat()),
                    None => Op::Apply(function, left_over),
                }
            }
        };
        let result = code.bind(fun.temporary(rep, Span::NONE), last);
        let body: Block = code.finish(Exit::Return(vec![result]));
        Some(Arm { pattern: Pattern::Con(self.cons[&variant]), fields, body })
    }
}
