//! Compiled arithmetic agrees with the interpreter's around every boundary.
//!
//! Each primitive runs on all pairs of operands, and again with each operand as a constant, for which the
//! code generator has other code.

use std::fmt::Write;

use hoc::kernel::{Prim, Rep};

use crate::process::{HOC, Sandbox};

crate::tests![
    ints,
    divisions,
    doubles,
    integers,
    singles,
    singles_are_passed_as_they_are,
    only_few_targets_become_masks
];

#[rustfmt::skip]
const INTS: [i64; 24] = [
    0, 1, -1, 2, -2, 3, 7, -7, 10, 63, 64, 641, 1_000_000_007, 1 << 31, (1 << 32) + 1, -(1 << 32),
    (1 << 62) - 1, 1 << 62, -(1 << 62), -(1 << 62) - 1, 6_364_136_223_846_793_005, i64::MAX, i64::MIN + 1, i64::MIN,
];

#[rustfmt::skip]
const DOUBLES: [f64; 26] = [
    0.0, -0.0, 0.5, 1.5, -2.5, 0.1, -0.9, 16_777_217.0, 1e-310, 1e300, 4.7e18, -4_611_686_018_427_387_904.0, 9.3e18, -9.2e18,
    9_223_372_036_854_775_808.0, -9_223_372_036_854_775_808.0, -1.1e25, 8.1e34, 1.7e35,
    2_251_799_813_685_247.5, 2_251_799_813_685_248.5, -2_251_799_813_685_248.5, -2_251_799_813_685_249.5,
    f64::INFINITY, f64::NEG_INFINITY, f64::NAN,
];

const SUPPORT: &str = "hoc-kernel 1
data List = Nil | Cons(lazy, lazy)

fun big(factor: int, shift: int, addend: int) -> value {
  let high = prim integer_from_int(factor)
  let low = prim integer_from_int(addend)
  let shifted = prim integer_shift_left(high, shift)
  return prim integer_add(shifted, low)
}

fun each(list: lazy, action: value, token) -> lazy {
  let cell = eval list
  case cell {
    Nil -> return Nil
    Cons(head, tail) ->
      apply action(head, token)
      return call each(tail, action, token)
  }
}

fun with_each(list: lazy, action: value, first, token) -> lazy {
  let partial = apply action(first)
  return call each(list, partial, token)
}

fun print_value(number: value, token) -> lazy {
  let digits = prim integer_digits(number)
  let length = prim bytes_length(digits)
  loop next(i: int) {
    let more = prim int_lt(i, length)
    case more {
      0 ->
        prim handle_put_char(1, 10, token)
        return Nil
      _ ->
        let digit = prim bytes_read8(digits, i, token)
        prim handle_put_char(1, digit, token)
        let j = prim int_add(i, 1)
        jump next(j)
    }
  }
  jump next(0)
}

fun print_int(number: int, token) -> lazy {
  let boxed = con Int(number)
  match Int(unboxed) = boxed
  let wide = prim integer_from_int(unboxed)
  return call print_value(wide, token)
}

fun print_pair(pair: value, token) -> lazy {
  let quotient = prim integer_part(pair, 0)
  let remainder = prim integer_part(pair, 1)
  call print_value(quotient, token)
  return call print_value(remainder, token)
}

fun print_float(number: float, token) -> lazy {
  let is_number = prim double_eq(number, number)
  let pattern = prim double_to_bits(number)
  let shown = prim int_mul(pattern, is_number)
  return call print_int(shown, token)
}

fun print_single(number: float, token) -> lazy {
  let is_number = prim single_eq(number, number)
  let pattern = prim single_to_bits(number)
  let shown = prim int_mul(pattern, is_number)
  return call print_int(shown, token)
}
";

/// A program that is being written.
struct Script {
    declarations: String,
    steps: String,
    names: usize,
}

/// The operands for one parameter: those in a list, and those that can be written as constants.
struct Operands {
    list: String,
    constants: Vec<String>,
}

impl Script {
    fn new() -> Script {
        Script { declarations: SUPPORT.into(), steps: String::new(), names: 0 }
    }

    fn declare(&mut self, keyword: &str, rest: String) -> String {
        self.names += 1;
        writeln!(self.declarations, "{keyword} n{}{rest}", self.names).unwrap();
        format!("n{}", self.names)
    }

    fn list(&mut self, elements: impl Iterator<Item = String>) -> String {
        elements
            .fold("Nil".into(), |tail, head| self.declare("global", format!(" = con Cons({head}, {tail})")))
    }

    fn scalars(&mut self, constants: Vec<String>) -> Operands {
        Operands { list: self.list(constants.iter().map(|constant| format!("box({constant})"))), constants }
    }

    fn ints(&mut self, is_wanted: impl Fn(i64) -> bool) -> Operands {
        self.scalars(INTS.into_iter().filter(|&number| is_wanted(number)).map(|it| it.to_string()).collect())
    }

    fn integers(&mut self, is_wanted: impl Fn(i64) -> bool) -> Operands {
        let small = INTS.into_iter().filter(|&number| is_wanted(number));
        let constants: Vec<String> = small.map(|number| format!("integer({number})")).collect();
        let mut elements = constants.clone();
        for (shift, addend) in [(63, 0), (64, -1), (64, 0), (128, -1), (130, 12345), (700, -1), (2000, 9)] {
            let big = |sign: i64| format!(" = thunk big({sign}, {shift}, {})", sign * addend);
            elements.extend([1, -1].map(|sign| self.declare("global", big(sign))));
        }
        Operands { list: self.list(elements.into_iter()), constants }
    }

    /// An action that prints a primitive's result. It has a parameter for each operand that is not given.
    fn action(&mut self, prim: &str, given: &[Option<&String>]) -> String {
        let signature = Prim::from_name(prim).unwrap().signature();
        let (mut params, mut body, mut operands) = (String::new(), String::new(), Vec::new());
        for ((name, rep), constant) in ["x", "y"].into_iter().zip(signature.params).zip(given) {
            operands.push(constant.map_or(name, String::as_str));
            if constant.is_none() {
                write!(params, "{name}, ").unwrap();
                writeln!(body, "let {name} = eval {name}").unwrap();
                let unpack = |con| format!("match {con}({name}) = {name}\n");
                body += &[(Rep::Int, "Int"), (Rep::Float, "Float")]
                    .iter()
                    .find(|it| it.0 == rep)
                    .map_or(String::new(), |it| unpack(it.1));
            }
        }
        let (operands, rep) = (operands.join(", "), signature.result.to_string());
        let rep = match prim {
            "integer_quot_rem" | "integer_div_mod" => "pair",
            _ if prim.starts_with("single_") && prim != "single_to_double" && rep == "float" => "single",
            _ => &rep,
        };
        let ending = format!("let z = prim {prim}({operands})\nreturn call print_{rep}(z, token)");
        self.declare("fun", format!("({params}token) -> lazy {{\n{body}{ending}\n}}"))
    }

    fn run_each(&mut self, operands: &Operands, action: String) {
        writeln!(self.steps, "call each({}, {action}, token)", operands.list).unwrap();
    }

    fn unary(&mut self, prims: &str, operands: &Operands) {
        for prim in prims.split_whitespace() {
            let action = self.action(prim, &[None]);
            self.run_each(operands, action);
        }
    }

    fn binary(&mut self, prims: &str, left: &Operands, right: &Operands) {
        for prim in prims.split_whitespace() {
            let action = self.action(prim, &[None, None]);
            let row = self.declare("global", format!(" = closure with_each({}, {action})", right.list));
            self.run_each(left, row);
            for constant in &right.constants {
                let action = self.action(prim, &[None, Some(constant)]);
                self.run_each(left, action);
            }
            for constant in left.constants.iter().step_by(3) {
                let action = self.action(prim, &[Some(constant), None]);
                self.run_each(right, action);
            }
        }
    }

    fn check(self) {
        let text = format!("{}fun main(token) -> lazy {{\n{}return Nil\n}}", self.declarations, self.steps);
        let sandbox = Sandbox::with("prims.hk", text);
        let expected = sandbox.hoc("run prims.hk -O0 --interpret").succeeds();
        let mut compiled = sandbox.command(HOC);
        compiled.args(["run", "prims.hk", "-O0", "--verify"]).env("HOC_GC_STRESS", "256");
        let found = sandbox.run(&mut compiled).succeeds();
        assert!(expected.lines().count() > 1000);
        for ((found, expected), line) in found.lines().zip(expected.lines()).zip(1..) {
            assert_eq!(found, expected, "on line {line}");
        }
        assert_eq!(found.len(), expected.len());
    }
}

fn ints() {
    let mut script = Script::new();
    let all = script.ints(|_| true);
    script.unary("int_pop_count int_leading_zeros int_trailing_zeros double_from_int integer_from_int", &all);
    script.unary("single_from_int single_from_bits", &all);
    script.binary("int_add int_sub int_mul int_and int_or int_xor", &all, &all);
    script.binary("int_shift_left int_shift_right word_shift_right", &all, &all);
    script.binary("int_eq int_lt int_le word_lt word_le", &all, &all);
    script.check();
}

fn divisions() {
    let mut script = Script::new();
    let (all, signed, unsigned) =
        (script.ints(|_| true), script.ints(|it| it != 0 && it != -1), script.ints(|it| it != 0));
    script.binary("int_quot int_rem int_div int_mod", &all, &signed);
    script.binary("word_quot word_rem", &all, &unsigned);
    script.check();
}

fn doubles() {
    let mut script = Script::new();
    let all =
        script.scalars(DOUBLES.iter().map(|number| format!("bits({})", number.to_bits() as i64)).collect());
    script.unary(
        "double_negate double_abs double_sqrt double_narrow double_to_int double_to_bits double_sin",
        &all,
    );
    script.unary("double_truncate double_floor double_ceiling double_round double_low_bits", &all);
    script.unary("single_from_double integer_from_double", &all);
    script.binary(
        "float_add float_sub float_mul float_div double_add double_sub double_mul double_div double_eq double_lt double_le double_power",
        &all,
        &all,
    );
    script.check();
}

fn singles() {
    let mut script = Script::new();
    // No primitive may look at the high half.
    let with_junk = |&number: &f64| format!("bits({})", i64::from((number as f32).to_bits()) - (7 << 32));
    let all =
        script.scalars(DOUBLES.iter().map(with_junk).chain(["1e-40f".into(), "-0.3f".into()]).collect());
    script.unary("single_negate single_abs single_sqrt single_to_double single_to_bits single_sin", &all);
    script.binary("single_add single_sub single_mul single_div single_power", &all, &all);
    script.binary("single_eq single_lt single_le", &all, &all);
    script.check();
}

fn integers() {
    let mut script = Script::new();
    let (all, divisors) = (script.integers(|_| true), script.integers(|it| it != 0));
    let counts = script.ints(|it| (0..1000).contains(&it));
    script.unary(
        "integer_to_int integer_to_double integer_fits_int integer_bit_length integer_pop_count",
        &all,
    );
    script.binary(
        "integer_add integer_sub integer_mul integer_gcd integer_and integer_or integer_xor",
        &all,
        &all,
    );
    script.binary("integer_eq integer_lt integer_le", &all, &all);
    script.binary(
        "integer_quot integer_rem integer_div integer_mod integer_quot_rem integer_div_mod",
        &all,
        &divisors,
    );
    script.binary("integer_shift_left integer_shift_right", &all, &counts);
    let positions = script.ints(|_| true);
    script.binary("integer_test_bit", &all, &positions);
    script.check();
}

/// Cranelift's IR for a program whose `main` has this body, and may use an unknown `n`.
fn machine_form(body: &str) -> String {
    let start = "hoc-kernel 1\nfun main(token) -> lazy {\nlet n = prim scratch_at(0, token)";
    Sandbox::with("form.hk", format!("{start}\n{body}\n}}")).hoc("build form.hk -O0 --emit clif").succeeds()
}

fn singles_are_passed_as_they_are() {
    let program = "hoc-kernel 1
        fun step(x: float) -> float { return prim single_mul(x, x) }
        fun main(token) -> lazy {
          loop next(x: float) {
            let y = call step(x)
            let z = prim single_add(y, 1.5f)
            let is_small = prim single_lt(z, 1000.0f)
            case is_small { 0 -> return con Float(z)  _ -> jump next(z) }
          }
          jump next(0.5f)
        }";
    let code = Sandbox::with("form.hk", program).hoc("build form.hk -O0 --verify --emit asm").succeeds();
    assert!(code.contains("mulss") && code.contains("addss"), "{code}");
    assert!(!code.contains("cvt") && !code.contains("xorp"), "{code}");
}

fn only_few_targets_become_masks() {
    let with_results = |results: [i64; 6]| {
        let arms =
            results.iter().zip(2..).map(|(result, number)| format!("{number} -> return box({result})\n"));
        machine_form(&format!("case n {{ {} _ -> return box(0) }}", String::from_iter(arms)))
    };
    assert!(!with_results([1, 2, 1, 1, 2, 1]).contains("br_table"));
    assert!(with_results([1, 2, 3, 4, 5, 6]).contains("br_table"));
}
