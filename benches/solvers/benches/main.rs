//! The solvers on growing systems, and the differential one against Datalog.

mod closure_flow;
mod general;

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = general::compare, closure_flow::compare
}
criterion_main!(benches);
