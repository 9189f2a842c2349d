//! Damaged programs must be refused with a message that renders, and never with a panic.
//!
//! `HOC_FUZZ_SECONDS=600` goes on for that long, with new seeds.

use std::path::Path;
use std::time::{Duration, Instant};

use fastrand::Rng;
use hoc_source::SourceMap;
use hoc_syntax::{Bump, Extensions, Input};

const QUICK_RUNS: u64 = 3000;

const WORDS: &str = "( ) [ ] { } , ; ` ' \" \\ -> <- => = :: .. | @ ! ~ - _ : . {- -} {-# #-} -- case of let in do if then \
    else where data newtype type class instance deriving default import module infixl forall qualified as hiding x A \
    A.x A.+ 0 0x 1e 1.5 '\\ \\x \\^ λ → “ \u{a0} \u{feff} \n \t \r \n> \n\\begin{code}\n \n#if \n#else \n#endif \n#define \
    \n#include /* */ defined";

fn damaged(random: &mut Rng, samples: &[&str], words: &[&str]) -> Vec<u8> {
    let lines: Vec<_> = samples[random.usize(..samples.len())].split_inclusive('\n').collect();
    let first = random.usize(..lines.len());
    let mut bytes = lines[first..].iter().take(random.usize(1..30)).copied().collect::<String>().into_bytes();
    for _ in 0..random.usize(..4) {
        let start = random.usize(..=bytes.len());
        let end = (start + random.usize(..12)).min(bytes.len());
        let (removed, inserted) = match random.u8(..8) {
            0 => (start..end, vec![random.u8(..)]),
            1 => (start..end, Vec::new()),
            2 => (end..end, bytes[start..end].repeat(random.usize(1..5))),
            3 => (start..bytes.len(), Vec::new()),
            4 => (start..start, words[random.usize(..words.len())].into()),
            _ => (start..start, format!(" {} ", words[random.usize(..words.len())]).into()),
        };
        bytes.splice(removed, inserted);
    }
    bytes
}

/// Whether the text got as far as the resolver.
fn read(random: &mut Rng, bytes: &[u8]) -> bool {
    let mut sources = SourceMap::default();
    let mut extensions = if random.bool() { Extensions::of_library() } else { Extensions::default() };
    if random.u8(..4) == 0 {
        extensions.apply("CPP").unwrap();
    }
    let path = Path::new(if random.u8(..10) == 0 { "Fuzz.lhs" } else { "Fuzz.hl" });
    let input = Input { path, bytes, is_library: false, extensions, include_dirs: &[], macros: &[] };
    let parsed = hoc_syntax::parse(&input, &Bump::new(), &mut sources).map(drop);
    let has_parsed = parsed.is_ok();
    // As an internal module it imports no Prelude, which makes each run quick.
    let library = [("Hoc.Fuzz", &*String::from_utf8_lossy(bytes))];
    if let Err(errors) = parsed.and_then(|()| hoc_resolve::load_library(&library, &mut sources)) {
        assert!(crate::render(&errors, &sources).starts_with("error: "));
    }
    has_parsed
}

#[test]
fn damaged_programs_never_panic() {
    let mut samples: Vec<_> = hoc_library::MODULES.iter().map(|module| module.1).collect();
    let wrong = [
        include_str!("errors/declarations.txt"),
        include_str!("errors/extensions.txt"),
        include_str!("errors/names.txt"),
        include_str!("errors/preprocessor.txt"),
    ];
    let programs = wrong.iter().flat_map(|file| file.split("\n=== "));
    samples.extend(programs.filter_map(|case| Some(case.split_once("\n---\n")?.0.split_once('\n')?.1)));
    let words: Vec<_> = WORDS.split(' ').collect();
    let seconds = std::env::var("HOC_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(seconds);
    let (mut runs, mut resolved) = (0, 0);
    while runs < QUICK_RUNS || Instant::now() < end {
        let mut random = Rng::with_seed(runs);
        let bytes = damaged(&mut random, &samples, &words);
        let outcome = std::panic::catch_unwind(|| read(&mut random.clone(), &bytes));
        resolved += u64::from(
            outcome.unwrap_or_else(|_| panic!("seed {runs}: {:?}", String::from_utf8_lossy(&bytes))),
        );
        runs += 1;
    }
    println!("{runs} programs, of which {resolved} parsed");
    assert!(resolved > runs / 10, "too few get past the parser to test the resolver");
}
