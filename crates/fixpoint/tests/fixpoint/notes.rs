//! Rosendahl, "Introduction to Abstract Interpretation", sections 2, 3 and 6.

use std::cell::RefCell;
use std::collections::BTreeSet;

use hoc_fixpoint::{Env, Fixpoint, Solver, from_fn, minimal_function_graph};

use crate::{answers, solved};

type Triple = [bool; 3];

fn triples() -> impl Iterator<Item = Triple> {
    (0..8).map(|bits| [4, 2, 1].map(|bit| bits & bit != 0))
}

#[test]
fn strictness_at_first_and_higher_order() {
    assert_eq!(answers("g x y = y & (x | g x y)\n? g 0 0\n? g 0 1\n? g 1 0\n? g 1 1"), "0001");
    let prelude = "top x = 1\nbottom x = 0\ni x = x\nk x y = x\n";
    let g = "g f x y = x & f y\ntimes u v = v & u\nh u = g (times u) 1 1\n? g bottom 1 1\n? g top 0 1\n? g top 1 0\n? h 0";
    assert_eq!(answers(&[prelude, g].concat()), "0010");
    let hof =
        "hof g x y = g (hof (k 1) x y) & y & (x | hof i 1 y)\n? hof bottom 1 1\n? hof top 0 1\n? hof top 1 0";
    assert_eq!(answers(&[prelude, hof].concat()), "010");
}

#[test]
fn the_rounds_of_kleene_iteration() {
    let results = RefCell::new(String::new());
    let f = from_fn(|&[x, y, z]: &Triple, env: &mut dyn Env<Triple, bool>| {
        let inner = env.get(&[y, true, true]);
        let result = (y & z) | env.get(&[z, x, inner]);
        results.borrow_mut().push(if result { '1' } else { '0' });
        result
    });
    Fixpoint::new(&f, Solver::Kleene).solve_all(triples()).unwrap();
    assert_eq!(results.take(), ["00010001", "00011111", "01011111", "11111111", "11111111"].concat());
}

#[test]
fn five_parameters_need_five_entries() {
    let h = from_fn(|&args @ [x, y, z, v, p]: &[bool; 5], env| x & y & z & v & (p | env.get(&args)));
    for solver in Solver::ALL {
        let mut fixpoint = Fixpoint::new(&h, solver);
        assert!(
            (0..5).all(|undefined| fixpoint.solve(&std::array::from_fn(|at| at != undefined)) == Ok(false))
        );
        assert_eq!(fixpoint.counters().variables, 5);
    }
}

#[test]
fn calls_that_are_no_longer_needed_are_dropped() {
    type Set = BTreeSet<char>;
    let f = from_fn(|d: &Set, env: &mut dyn Env<Set, Set>| {
        let nested = "abc".chars().fold(d.clone(), |set, letter| env.get(&(&set | &[letter].into())));
        &nested | d
    });
    let (a, all) = (Set::from(['a']), Set::from(['a', 'b', 'c']));
    assert_eq!(
        minimal_function_graph(&f, [a.clone()], 1000),
        Ok(vec![(a, all.clone()), (all.clone(), all.clone())])
    );
    triples().for_each(|has| {
        assert_eq!(solved(&f, "abc".chars().zip(has).filter(|it| it.1).map(|it| it.0).collect()), all)
    });
}

#[test]
fn a_call_that_is_visited_only_on_the_way() {
    let visited = RefCell::new(BTreeSet::new());
    let f = from_fn(|&args @ [_, y, z]: &Triple, env: &mut dyn Env<Triple, bool>| {
        visited.borrow_mut().insert(args);
        let inner = env.get(&args);
        (y & z) | env.get(&[false, y, inner])
    });
    assert_eq!(minimal_function_graph(&f, [[false, true, true]], 100), Ok(vec![([false, true, true], true)]));
    assert_eq!(visited.take(), [[false, true, false], [false, true, true]].into());
    triples().for_each(|args @ [_, y, z]| assert_eq!(solved(&f, args), y & z));
}
