//! The papers' worked examples, seeded comparisons with brute force, and the example programs.

mod andersen;
mod domains;
mod examples;
mod jagger;
mod notes;
mod random_functions;
mod random_systems;
mod rosendahl;

#[path = "../../examples/mu_calculus/checker.rs"]
mod checker;
#[path = "../../examples/first_sets/grammar.rs"]
mod grammar;
#[path = "../../examples/constraints/inclusions.rs"]
mod inclusions;
#[path = "../../examples/higher_order/language.rs"]
mod language;
#[path = "../../examples/support/mod.rs"]
#[expect(dead_code, reason = "no test reads the command line")]
mod support;
#[path = "../../examples/support/words.rs"]
mod words;

use std::fmt::Debug;

use hoc_fixpoint::higher_order::{Calls, Claims, HigherOrder};
use hoc_fixpoint::{Equations, Fixpoint, Solver, check};

/// The value of a variable, on which every solver must agree with a solution that the checker accepts.
#[track_caller]
fn solved<E: Equations<Var: Debug, Value: PartialEq + Debug>>(equations: &E, var: E::Var) -> E::Value {
    let values = Solver::ALL.map(|solver| {
        let mut fixpoint = Fixpoint::new(equations, solver);
        let value = fixpoint.solve(&var).unwrap();
        assert_eq!(check(equations, fixpoint.solution()), Ok(()), "{solver}");
        value
    });
    assert!(values.iter().all(|value| *value == values[0]), "{values:?}");
    values[0].clone()
}

/// The answers to the queries of a program in the `higher_order` example's language, one digit each.
/// Every solver must agree, with a table that the checker accepts.
#[track_caller]
fn answers(source: &str) -> String {
    let functions = language::Functions::parse(source).unwrap();
    let all = Solver::ALL.map(|solver| {
        let mut fixpoint = HigherOrder::new(&functions, solver);
        let found = fixpoint.run(|calls| ask(&functions, calls)).unwrap();
        let entries = Vec::from_iter(
            fixpoint.table().map(|(name, point, outcome)| (*name, point.clone(), outcome.clone())),
        );
        assert_eq!(
            Claims::check(&functions, &entries).unwrap().run(|calls| ask(&functions, calls)).as_ref(),
            Some(&found)
        );
        found
    });
    assert!(all.iter().all(|found| *found == all[0]), "{all:?} for\n{source}");
    all[0].clone()
}

fn ask<'a>(functions: &language::Functions<'a>, calls: &mut Calls<&language::Functions<'a>>) -> String {
    functions.queries.iter().map(|(_, query)| query.value(&[], calls).base().to_string()).collect()
}

/// Wadler's `cons` on the four- and six-point domains.
fn cons(head: u8, tail: u8) -> u8 {
    if tail <= 1 { 1 } else { tail.min(head + 2) }
}

/// Wadler's case rule, for a list whose elements go up to `top`.
fn case(top: u8, list: u8, nil: u8, mut cell: impl FnMut(u8, u8) -> u8) -> u8 {
    match list {
        0 => 0,
        1 => cell(top, 1),
        _ if list < top + 2 => cell(list - 2, top + 2).max(cell(top, list)),
        _ => nil.max(cell(top, list)),
    }
}
