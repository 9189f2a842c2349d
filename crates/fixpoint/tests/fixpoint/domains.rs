//! The lattice laws, on seeded samples of every domain.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use fastrand::Rng;
use hoc_fixpoint::Lattice;
use hoc_fixpoint::domain::{Chain, Flat, FunctionGraph, Natural};

fn obeys_the_laws<L: Lattice + PartialEq + Debug>(sample: impl Fn(&mut Rng) -> L) {
    let random = &mut Rng::with_seed(4);
    for _ in 0..500 {
        let [a, b, c] = [(); 3].map(|()| sample(random));
        let join = |x: &L, y: &L| x.clone().joined(y);
        assert_eq!((join(&a, &a), join(&L::bottom(), &a)), (a.clone(), a.clone()));
        assert_eq!(join(&a, &b), join(&b, &a));
        assert_eq!(join(&join(&a, &b), &c), join(&a, &join(&b, &c)));
        assert_eq!(a.leq(&b), join(&a, &b) == b, "{a:?} {b:?}");
        assert_eq!(a.clone().join(&b), !b.leq(&a), "`join` must report a change: {a:?} {b:?}");
        assert_eq!(a.is_bottom(), a == L::bottom());
    }
}

fn flat(random: &mut Rng) -> Flat<u8> {
    random.choice([Flat::Bottom, Flat::Just(1), Flat::Just(2), Flat::Top]).unwrap()
}

fn chain(random: &mut Rng) -> Chain<3> {
    Chain::new(random.u8(..3))
}

fn several<T, C: FromIterator<T>>(random: &mut Rng, item: impl Fn(&mut Rng) -> T) -> C {
    (0..random.usize(..4)).map(|_| item(random)).collect()
}

#[test]
fn simple_domains() {
    obeys_the_laws(|_| ());
    obeys_the_laws(Rng::bool);
    obeys_the_laws(chain);
    obeys_the_laws(flat);
    obeys_the_laws(|random| Natural(random.u64(..5)));
}

#[test]
fn composed_domains() {
    obeys_the_laws(|random| random.bool().then(|| flat(random)));
    obeys_the_laws(|random| (flat(random), chain(random)));
    obeys_the_laws(|random| (random.bool(), flat(random), random.bool().then(|| chain(random))));
    obeys_the_laws::<Vec<_>>(|random| several(random, flat));
    obeys_the_laws::<BTreeSet<_>>(|random| several(random, chain));
    obeys_the_laws::<BTreeMap<_, Vec<_>>>(|random| {
        several(random, |random| (chain(random), several(random, flat)))
    });
    obeys_the_laws(|random| {
        let mut graph = FunctionGraph::bottom();
        for _ in 0..random.usize(..4) {
            let (argument, value) = (chain(random), flat(random));
            graph.raise(argument, &value);
            assert!(value.leq(&graph.at(&argument)));
        }
        graph
    });
}
