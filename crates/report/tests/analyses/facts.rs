//! The `-- fact:` lines of `testsuite/analysis`.

use std::collections::{BTreeMap, BTreeSet};

use hoc_fixpoint::Solver;
use hoc_report::Details;
use serde_json::Value;

use crate::{load, on_large_stack, suite_programs};

fn items<'a>(object: &'a Value, field: &str) -> impl Iterator<Item = &'a Value> {
    object[field].as_array().unwrap().iter()
}

#[test]
fn every_fact_is_found_under_every_solver() {
    on_large_stack(|| {
        let mut count = 0;
        for path in suite_programs("analysis") {
            let (loaded, source) = (load(&path), std::fs::read_to_string(&path).unwrap());
            for solver in [None].into_iter().chain(Solver::ALL.map(Some)) {
                let mut reports = BTreeMap::new();
                for fact in source.lines().filter_map(|line| line.strip_prefix("-- fact: ")) {
                    let words: Vec<&str> = fact.split(' ').collect();
                    let partition = if words[0] == "calls" { words[1] } else { "refined" };
                    let report = reports.entry(partition).or_insert_with(|| {
                        loaded.report(partition, solver, &Details::default()).unwrap().to_json()
                    });
                    assert!(holds(report, &words), "{}: {fact}, under {solver:?}", path.display());
                    count += 1;
                }
            }
        }
        assert!(count >= 176 * 8);
    });
}

fn holds(report: &Value, fact: &[&str]) -> bool {
    let params = |name: &str| {
        items(items(report, "functions").find(|function| function["name"] == name).unwrap(), "params")
    };
    match *fact {
        ["strict", name, ref letters @ ..] => {
            params(name).map(|it| if it["strict"] == true { "S" } else { "L" }).eq(letters.iter().copied())
        }
        ["list", name, position, depth] => {
            params(name).nth(position.parse::<usize>().unwrap() - 1).unwrap()["list"] == depth
        }
        ["calls", _, line, callee, ref targets @ ..] => {
            let calls = items(report, "calls")
                .filter(|call| call["line"].as_u64() == line.parse().ok() && call["callee"] == callee);
            BTreeSet::from_iter(calls.flat_map(|call| items(call, "targets")).filter_map(Value::as_str))
                == targets.iter().copied().collect()
        }
        _ => false,
    }
}
