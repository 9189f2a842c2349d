//! How much each partition finds out about a program's calls, and at what cost.

use std::fmt::Write;

use hoc_flow::{Flow, Options, Statistics};

use crate::{Details, Facts, calls};

const PARTITIONS: [&str; 5] = ["0cfa", "1cfa", "2cfa", "graph", "refined"];
/// Less than a build's, since the page should not wait for a partition that does not suit the program.
const BUDGET: u64 = 5_000_000;

pub fn table(facts: Facts) -> String {
    let headings = [
        "partition",
        "frames",
        "variables",
        "steps",
        "callees, summed over calls",
        "calls with one callee in each frame",
    ];
    let mut table = format!("<table><tr><th>{}</th></tr>", headings.join("</th><th>"));
    for name in PARTITIONS {
        let mut options = Options::default();
        (options.partition, options.follows_branches, options.budget) =
            (name.parse().unwrap_or_default(), false, BUDGET);
        let flow = &Flow::new(facts.program, &options);
        let Statistics { frames, variables, steps, is_coarse, .. } = flow.statistics();
        if is_coarse {
            _ = write!(
                table,
                "<tr><th>{name}</th><td colspan=\"5\">needs more than {BUDGET} steps</td></tr>"
            );
            continue;
        }
        let calls = calls::describe(Facts { flow, ..facts }, &Details { frames: true, ..Details::default() });
        let callees: usize = calls.iter().map(|call| call.targets.len()).sum();
        let is_known = |call: &&calls::Application| {
            call.frames.values().all(|targets| targets.len() <= 1 && !targets.contains(calls::UNKNOWN))
        };
        _ = write!(
            table,
            "<tr><th>{name}</th><td>{frames}</td><td>{variables}</td><td>{steps}</td><td>{callees}</td><td>{} of {}</td></tr>",
            calls.iter().filter(is_known).count(),
            calls.len()
        );
    }
    table + "</table>"
}
