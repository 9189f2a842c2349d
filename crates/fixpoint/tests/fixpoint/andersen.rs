//! Andersen, "Local Computation of Simultaneous Fixed-Points".

use hoc_fixpoint::domain::Chain;
use hoc_fixpoint::{Env, Equations, Fixpoint, Solver, from_fn};

use crate::{answers, case, cons, solved};

/// The calls of section 3, with function arguments passed by name.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
enum Call {
    FoldCons(u8, u8),
    Append(u8, u8),
    FoldAppend(u8, u8),
    Cat(u8),
}
use Call::*;

fn concatenation() -> impl Equations<Var = Call, Value = Chain<6>> {
    from_fn(|call, env: &mut dyn Env<Call, Chain<6>>| {
        let mut get = |call| env.get(&call).height();
        Chain::new(match *call {
            FoldCons(l, a) => case(1, l, a, |h, t| cons(h, get(FoldCons(t, a)))),
            Append(l, m) => get(FoldCons(l, m)),
            FoldAppend(l, a) => case(3, l, a, |h, t| {
                let rest = get(FoldAppend(t, a));
                get(Append(h, rest))
            }),
            Cat(l) => get(FoldAppend(l, 3)),
        })
    })
}

#[test]
fn the_tables_of_append_and_cat() {
    let row = |call: fn(u8, u8) -> Call, l| {
        String::from_iter((0..4).map(|m| solved(&concatenation(), call(l, m)).to_string()))
    };
    assert_eq!([0, 1, 2, 3].map(|l| row(Append, l)), ["0000", "1111", "1122", "1123"]);
    assert_eq!(
        [0, 1, 2, 3, 4, 5].map(|l| row(FoldAppend, l)),
        ["0000", "1111", "1111", "1111", "1122", "1123"]
    );
    assert_eq!([0, 1, 2, 3, 4, 5].map(|l| solved(&concatenation(), Cat(l)).height()), [0, 1, 1, 1, 2, 3]);
    assert_eq!(answers(include_str!("../../examples/higher_order/papers.functions"))[2..], *"011123");
}

#[test]
fn the_local_solver_visits_few_variables() {
    let visits = [0, 1, 2, 3, 4, 5].map(|l| {
        let mut fixpoint = Fixpoint::new(concatenation(), Solver::Local);
        fixpoint.solve(&Cat(l)).unwrap();
        (
            fixpoint.solution().filter(|(call, _)| matches!(call, FoldAppend(..))).count(),
            fixpoint.counters().variables,
        )
    });
    assert_eq!(visits, [(1, 2), (1, 6), (2, 11), (2, 11), (2, 11), (1, 6)]);
}

#[test]
fn the_diamond() {
    let diamond = from_fn(|&var: &char, env| match var {
        'r' => env.get(&'l') & env.get(&'s'),
        'l' => bool::max(env.get(&'i'), true),
        's' => env.get(&'i'),
        _ => env.get(&'l'),
    });
    assert!("rlsi".chars().all(|var| solved(&diamond, var)));
}

#[test]
fn a_chain_of_diamonds_is_not_walked_as_a_tree() {
    // Variable 3n is a top, the next two are its sides, and both lead to the next top.
    let sons = |var: usize| {
        if var == 30 {
            vec![]
        } else if var.is_multiple_of(3) {
            vec![var + 1, var + 2]
        } else {
            vec![var / 3 * 3 + 3]
        }
    };
    let chain = from_fn(|&var: &usize, env| sons(var).iter().all(|son| env.get(son)));
    let mut fixpoint = Fixpoint::new(chain, Solver::Local);
    assert_eq!(fixpoint.solve(&0), Ok(true));
    assert_eq!(fixpoint.counters().variables, 31);
    assert!(fixpoint.counters().evaluations < 150);

    let (mut pending, mut calls) = (vec![0], 0);
    while let Some(var) = pending.pop() {
        calls += 1;
        pending.extend(sons(var));
    }
    assert_eq!(calls, 4093);
}

#[test]
fn a_right_hand_side_may_answer_from_what_is_known() {
    // 0 = 1 ∧ 2, 1 = true, 2 = 3 ∨ 1, and 3 starts an endless chain.
    let system = from_fn(|&var: &u64, env| match var {
        0 => env.get(&1) && env.get(&2),
        1 => true,
        2 => [3, 1].iter().any(|son| env.known(son) == Some(true)) || [3, 1].iter().any(|son| env.get(son)),
        _ => env.get(&(var + 1)),
    });
    let mut fixpoint = Fixpoint::new(system, Solver::Local);
    fixpoint.set_budget(1000);
    assert_eq!((fixpoint.solve(&0), fixpoint.counters().variables), (Ok(true), 3));
}
