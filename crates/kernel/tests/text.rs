//! The text form and the verifier, on programs written by hand.

use hoc_kernel::{Program, interpret, text, verify};
use hoc_source::SourceMap;

/// The program, or the line and title of the first complaint about it.
fn load(source: &str) -> Result<Program, String> {
    let mut sources = SourceMap::default();
    let file = sources.add("test.hk".into(), source.into(), false);
    let checked = text::parse(source, file).and_then(|program| Ok(verify(&program).map(|()| program)?));
    checked.map_err(|error| format!("{}: {}", sources.place(error.span()), error.title))
}

const EVERY_FORM: &str = r#"hoc-kernel 1
entry main

data List = `[]` | `:`(lazy, lazy)
data Void

global ones = con `:`(box(-1), ones)

fun `+`(x: float, x%1: lazy) -> value from Data.Sum lambda {
  let %1: float = prim double_add(x, 1e-7)
  let %2: float = prim double_add(%1, bits(9218868437227405312))
  return box(2.5)
}

fun pair(`let`: int) -> int, value {
  rec {
    let a: value = con `:`(b, `[]`)
    let b: lazy = thunk `+`(0.0, a)
  }
  loop j1(n: int) {
    case n {
      0 -> return n, integer(7)
      1 ->
        let c: int = prim text_at("a\n\"é\u{d800}", n)
        jump j1(c)
      _ ->
        return call pair(n)
    }
  }
  let f: value = closure `+`(1.0)
  match closure `+`(y: float) = f
  jump j1(`let`)
}

fun main(_: token) -> lazy {
  let n: int, x: value = call pair(0)
  prim exit(0, token)
  unreachable
}
"#;

#[test]
fn printing_gives_back_the_parsed_text() {
    assert_eq!(text::print(&load(EVERY_FORM).unwrap()), EVERY_FORM);
}

#[test]
fn damaged_text_is_refused_or_read_but_never_panics() {
    let cuts: Vec<usize> = EVERY_FORM.char_indices().map(|(at, _)| at).collect();
    for width in [1, 3, 11, 40] {
        for ends in cuts.windows(width + 1) {
            if let Ok(program) = load(&[&EVERY_FORM[..ends[0]], &EVERY_FORM[ends[width]..]].concat()) {
                let printed = text::print(&program);
                assert_eq!(text::print(&load(&printed).unwrap()), printed);
            }
        }
    }
}

#[test]
fn faults_name_their_place_and_cause() {
    let prelude = "hoc-kernel 1\ndata T = A | B(int)\nfun id(x) -> value { return eval x }\n";
    for (body, expected) in [
        ("return y", "4:34: `y` is not in scope"),
        ("let x = eval A", "4:42: expected a statement or the end of a block"),
        ("join j() { jump j() } jump j()", "`j` is not a join point in scope"),
        ("return 1", "in function `main`: the results: number 1 is int, not lazy"),
        ("return call id(A, A)", "4:34: in function `main`: the operands of `call id`: there are 2, not 1"),
        ("return B", "`B` is used without its fields"),
        ("let t = thunk id(A) case t { A -> return t }", "a case is on something lazy"),
        ("let t: value = thunk id(A) return t", "number 1 is lazy, not value"),
        ("let f = closure id(A) return f", "a closure of `id` has no parameter left"),
        ("let t = thunk main(token) return t", "a thunk is made of the action `main`"),
        ("rec { let x = eval A } return x", "is not an allocation"),
        ("case A { A -> return A Int(n) -> return A }", "a case mixes `A` and `Int`"),
        ("case 1 { 1 -> return A 1 -> return A }", "the same pattern twice"),
        ("join j(n: int) { return A } jump j(A)", "number 1 is value, not int"),
    ] {
        let error = load(&format!("{prelude}fun main(token) -> lazy {{ {body} }}")).unwrap_err();
        assert!(error.contains(expected), "`{body}` gave: {error}");
    }
    assert!(load("hoc-kernel 2").unwrap_err().contains("the version that this compiler reads"));
}

/// Stops a program that may not end.
struct Fuel(u32);

impl interpret::Observer for Fuel {
    fn should_stop(&mut self) -> bool {
        self.0 -= 1;
        self.0 == 0
    }
}

/// `HOC_FUZZ_ROUNDS` makes this run for longer.
#[test]
fn scrambled_programs_are_refused_or_run_but_never_panic() {
    let words: Vec<&str> = EVERY_FORM.split_inclusive([' ', '\n', '(', ')', ',']).collect();
    let odd =
        ["%", "%4294967296", "`", "\"", "\\u{110000}", "-", "9223372036854775808", "1e999", "\0", "--", "é"];
    let rounds = std::env::var("HOC_FUZZ_ROUNDS").map_or(20_000, |rounds| rounds.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..rounds {
        let (mut random, mut text) = (fastrand::Rng::with_seed(seed), words.clone());
        for _ in 0..random.usize(1..4) {
            let (at, from) = (random.usize(..text.len()), random.usize(..words.len()));
            let stretch = &words[from..words.len().min(from + random.usize(1..12))];
            match random.u8(..5) {
                0 => text[at] = words[from],
                1 => text.insert(at, odd[random.usize(..odd.len())]),
                2 => _ = text.drain(at..text.len().min(at + stretch.len())),
                3 => _ = text.splice(at..at, stretch.iter().copied()),
                _ => text[at..].rotate_left(1),
            }
        }
        let Ok(program) = load(&text.concat()) else { continue };
        let printed = text::print(&program);
        assert_eq!(text::print(&load(&printed).unwrap()), printed, "seed {seed}");
        _ = interpret::run_observed(&program, &mut Fuel(200));
        accepted += 1;
    }
    assert!(accepted > rounds / 100);
}
