//! The integer expressions of `#if`, after their macros are expanded.

use super::macros::split_identifier;

const MAX_DEPTH: usize = 200;

type Operator = (&'static str, u8, fn(i64, i64) -> Option<i64>);

/// With their precedences. Each comes before any that its spelling starts with.
const OPERATORS: &[Operator] = &[
    ("||", 1, |a, b| Some((a != 0 || b != 0).into())),
    ("&&", 2, |a, b| Some((a != 0 && b != 0).into())),
    ("|", 3, |a, b| Some(a | b)),
    ("^", 4, |a, b| Some(a ^ b)),
    ("&", 5, |a, b| Some(a & b)),
    ("==", 6, |a, b| Some((a == b).into())),
    ("!=", 6, |a, b| Some((a != b).into())),
    ("<<", 8, |a, b| a.checked_shl(b.try_into().ok()?)),
    (">>", 8, |a, b| a.checked_shr(b.try_into().ok()?)),
    ("<=", 7, |a, b| Some((a <= b).into())),
    (">=", 7, |a, b| Some((a >= b).into())),
    ("<", 7, |a, b| Some((a < b).into())),
    (">", 7, |a, b| Some((a > b).into())),
    ("+", 9, i64::checked_add),
    ("-", 9, i64::checked_sub),
    ("*", 10, i64::checked_mul),
    ("/", 10, i64::checked_div),
    ("%", 10, i64::checked_rem),
];

pub fn holds(condition: &str) -> Result<bool, String> {
    let mut reader = Reader { rest: condition.trim() };
    let value = reader.expression(0, 0).filter(|_| reader.rest.is_empty());
    value
        .map(|value| value != 0)
        .ok_or_else(|| format!("cannot work out the condition `{}`", condition.trim()))
}

struct Reader<'a> {
    rest: &'a str,
}

impl Reader<'_> {
    fn eat(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).inspect(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn expression(&mut self, above: u8, depth: usize) -> Option<i64> {
        let mut value = self.operand(depth)?;
        while let Some(&(text, precedence, apply)) = OPERATORS.iter().find(|it| self.rest.starts_with(it.0)) {
            if precedence <= above {
                break;
            }
            self.eat(text);
            value = apply(value, self.expression(precedence, depth)?)?;
        }
        Some(value)
    }

    fn operand(&mut self, depth: usize) -> Option<i64> {
        if depth > MAX_DEPTH {
            None
        } else if self.eat("!") {
            Some((self.operand(depth + 1)? == 0).into())
        } else if self.eat("-") {
            self.operand(depth + 1)?.checked_neg()
        } else if self.eat("(") {
            self.expression(0, depth + 1).filter(|_| self.eat(")"))
        } else {
            let (word, _) = split_identifier(self.rest);
            self.eat(word);
            match word.strip_prefix("0x") {
                Some(digits) => i64::from_str_radix(digits, 16).ok(),
                // A name that is not a macro counts as 0.
                None if !word.chars().next()?.is_ascii_digit() => Some(0),
                None => word.trim_end_matches(['L', 'U']).parse().ok(),
            }
        }
    }
}
