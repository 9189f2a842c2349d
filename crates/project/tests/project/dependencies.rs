//! Which release is chosen, and what each package can see.

use hoc_project::Plan;

use crate::{Machine, assert_has, program};

fn with_releases(fields: &str) -> Machine {
    let machine = program(fields);
    for version in ["1.0", "1.10", "1.9", "2.0"] {
        machine.release("queue", version, "Queue", "");
    }
    machine
}

#[test]
fn the_newest_release_within_all_bounds_is_chosen() {
    assert_eq!(with_releases("build-depends: queue").import(&["Queue"]), "store/queue-2.0/Queue.hs");
    assert_eq!(with_releases("build-depends: queue < 2").import(&["Queue"]), "store/queue-1.10/Queue.hs");
    let mut machine = with_releases("build-depends: queue, graph");
    machine.release("graph", "1", "Graph", "build-depends: queue == 1.9.*");
    assert_eq!(machine.import(&["Queue"]), "store/queue-1.9/Queue.hs");
}

#[test]
fn the_bounds_of_a_dependency_and_those_on_built_in_packages_are_advice() {
    let mut machine = with_releases("build-depends: base < 4, graph");
    machine.release("graph", "1", "Graph", "build-depends: queue > 7, containers < 0.1");
    assert_eq!(machine.import(&["Graph", "Queue"]), "store/queue-2.0/Queue.hs");
    assert_eq!(machine.import(&["Graph", "Data.Map"]), "built in");
}

#[test]
fn a_plan_or_a_freeze_file_chooses_the_version() {
    let mut machine = with_releases("build-depends: queue");
    let plan = br#"{"install-plan": [{"pkg-name": "queue", "pkg-version": "1.9", "flags": {}}]}"#;
    machine.write("app/dist-newstyle/cache/plan.json", plan);
    assert_eq!(machine.import(&["Queue"]), "store/queue-1.9/Queue.hs");
    machine.write(
        "app/cabal.project.freeze",
        b"constraints: any.base ==4.15.1.0,\n  any.queue ==1.0,\n  queue -x",
    );
    assert_eq!(machine.import(&["Queue"]), "store/queue-1.0/Queue.hs");
}

#[test]
fn a_missing_package_matters_once_an_import_fails() {
    let mut machine = with_releases("build-depends: containers, queue >= 3");
    assert_eq!(machine.import(&["Data.Map"]), "built in");
    assert_has(&machine.import(&["Queue"]), &["app.cabal:5:29", "`cabal get -d mine 'queue >= 3'`"]);
}

#[test]
fn a_package_sees_only_what_its_dependencies_expose() {
    let mut machine = with_releases("build-depends: graph");
    machine.release("graph", "1", "Graph", "build-depends: queue\n reexported-modules: Queue as Line");
    machine.write("store/graph-1/Util.hs", b"");
    assert_eq!(machine.import(&["Graph", "Util"]), "store/graph-1/Util.hs");
    assert_eq!(machine.import(&["Line"]), "store/queue-2.0/Queue.hs");
    assert_eq!(machine.import(&["Graph", "Main"]), "unknown");
    assert_has(&machine.import(&["Util"]), &["`Util` is private to `graph`"]);
    assert_has(&machine.import(&["Queue"]), &["add `queue` to its `build-depends`"]);
    assert_has(&machine.import(&["Data.Map"]), &["add `containers` to its `build-depends`"]);
}

#[test]
fn two_modules_of_one_name_and_a_cycle_are_errors() {
    let mut machine = with_releases("build-depends: queue, line");
    machine.release("line", "1", "Queue", "");
    assert_has(&machine.import(&["Queue"]), &["two packages have a module `Queue`: `queue`, `line`"]);
    machine.release("line", "2", "Line", "build-depends: loop");
    machine.release("loop", "1", "Loop", "build-depends: line");
    assert_has(&machine.import(&["Queue"]), &["depend on each other: `line`, `loop`"]);
}

#[test]
fn a_loose_file_sees_every_package() {
    let mut machine = with_releases("");
    machine.release("graph", "1", "Graph", "build-depends: queue < 1.5");
    for (imports, expected) in [
        (&["Queue"][..], "store/queue-2.0/Queue.hs"),
        (&["Graph", "Queue"], "store/queue-1.0/Queue.hs"),
        (&["Nowhere"], "unknown"),
    ] {
        let plan = Plan::loose(&machine.path("app/Main.hs"), &machine.environment());
        assert_eq!(machine.follow(plan, imports), expected);
    }
}
