//! Damaged kernel programs and certificates get a verdict, never a panic. `HOC_FUZZ_SECONDS` asks for more of them.

use std::time::{Duration, Instant};

use fastrand::Rng;
use hoc::kernel::{Program, text, verify};
use hoc::source::SourceMap;
use hoc::strictness::Certificate;

use crate::case::Case;
use crate::process::{Sandbox, repository};

crate::tests! { kernel_text, certificates }

const ODD_WORDS: [&str; 8] =
    ["99999999999999999999", "4294967295", "-1", "`", "\"\\u{", "é", "%0", "(((((((("];

/// Gives `read` damaged samples, and checks that it accepts some and refuses some.
fn fuzz(samples: &[String], mut read: impl FnMut(usize, &str) -> bool) {
    let seconds = std::env::var("HOC_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let (mut random, started, mut verdicts) = (Rng::with_seed(seconds), Instant::now(), [0; 2]);
    let words = Vec::from_iter(
        samples.iter().map(|it| Vec::from_iter(it.split_inclusive([' ', '\n', '(', ')', ',', '=']))),
    );
    while verdicts[0] + verdicts[1] < 1000 || started.elapsed() < Duration::from_secs(seconds) {
        let sample = random.usize(..samples.len());
        let mut damaged = words[sample].clone();
        for _ in 0..random.usize(1..3) {
            let (here, there) = (random.usize(..damaged.len()), random.usize(..damaged.len()));
            match random.u8(..6) {
                0 => _ = damaged.drain(here..damaged.len().min(here + 3)),
                1 => damaged.insert(here, damaged[there]),
                2 => damaged.insert(here, ODD_WORDS[there % ODD_WORDS.len()]),
                3 => damaged.swap(here, there),
                _ => damaged[here] = damaged[there],
            }
        }
        verdicts[usize::from(read(sample, &damaged.concat()))] += 1;
    }
    println!("{} refused, {} accepted", verdicts[0], verdicts[1]);
    assert!(verdicts.iter().all(|&count| count > 0));
}

fn load(source: &str) -> Option<Program> {
    let mut sources = SourceMap::default();
    let parsed = text::parse(source, sources.add("damaged.hk".into(), source.into(), false));
    parsed
        .inspect_err(|error| _ = error.render(&sources, false))
        .ok()
        .filter(|program| verify(program).is_ok())
}

fn kernel_text() {
    let cases = Case::all_in(&repository().join("testsuite/kernel"), "");
    let samples = Vec::from_iter(cases.iter().map(|case| std::fs::read_to_string(&case.source).unwrap()));
    fuzz(&samples, |_, damaged| {
        load(damaged).is_some_and(|program| load(&text::print(&program)).map(|_| true).expect(damaged))
    });
}

fn certificates() {
    let source = "fold f z [] = z\nfold f z (x : xs) = fold f (f z x) xs\ntotal xs = fold (+) (0 :: Int) xs\n\
                  swap (a, b) = a `seq` (b, a)\nmain = fst (swap (total [1, 2], return ()))";
    let sandbox = Sandbox::with("small.hl", source);
    sandbox.hoc("opt small.hl -O0 -o small.hk").succeeds();
    sandbox.hoc("analyze small.hk --certificate proof").succeeds();
    let [program, proof] = ["small.hk", "proof"].map(|name| String::from_utf8(sandbox.read(name)).unwrap());
    let program = load(&program).unwrap();
    fuzz(&[proof], |_, damaged| {
        Certificate::read(&program, damaged).and_then(|it| it.check(&program)).is_ok()
    });
}
