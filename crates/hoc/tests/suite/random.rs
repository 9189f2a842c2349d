//! A quick seeded batch of random programs. `scripts/fuzz` runs more.

use hoc_fuzz::{Comparison, Program, WAYS, source};

use crate::process::HOC;

crate::tests! { every_way_of_running_agrees, interrupted_work_agrees, a_program_is_shrunk_to_its_fault }

fn every_way_of_running_agrees() {
    let comparison = Comparison { hoc: HOC.into(), ways: WAYS.into() };
    let check = |first| comparison.check(&Vec::from_iter((first..first + 15).map(Program::new)));
    let compared = [0, 15, 30, 45]
        .map(|first| check(first).unwrap_or_else(|found| panic!("{}", comparison.shrink(found))));
    assert!(compared.iter().sum::<usize>() > 50);
}

fn interrupted_work_agrees() {
    let comparison = Comparison { hoc: HOC.into(), ways: WAYS[..3].into() };
    let programs = Vec::from_iter((100..110).map(Program::with_threads));
    assert!(["in killed", "in timedOut"].iter().all(|call| source(&programs).contains(call)));
    assert!(comparison.check(&programs).unwrap_or_else(|found| panic!("{}", comparison.shrink(found))) > 7);
}

fn a_program_is_shrunk_to_its_fault() {
    let text = |program: &Program| {
        source(std::slice::from_ref(program)).replacen(source(&[]).split("main ::").next().unwrap(), "", 1)
    };
    let large = (0..).map(Program::new).find(|program| text(program).contains("zipWith")).unwrap();
    let small = text(&large.clone().shrink(|program| text(program).contains("zipWith")));
    assert!(small.contains("zipWith") && small.len() < text(&large).len() / 2, "{small}");
}
