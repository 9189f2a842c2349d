//! Conditionals, as GHC 9.0.2 on x86-64 Linux would have them.

use std::collections::BTreeMap;

use crate::Outcome;
use crate::fields::{Item, Word};
use crate::version::{Reader, Version};

/// The compiler whose packages we stand in for.
pub const GHC_VERSION: [u64; 3] = [9, 0, 2];

/// By name, in small letters.
pub type Flags = BTreeMap<String, bool>;

/// The items that count, with the branch that each conditional takes in its place.
pub fn taken<'a>(items: &'a [Item], flags: &Flags) -> Outcome<Vec<&'a Item>> {
    let mut found = Vec::new();
    // After an `if` or an `elif`, whether a branch has been taken.
    let mut is_settled = None;
    for item in items {
        let keyword = item.name.text.as_str();
        let Some(body) = item.body.as_ref().filter(|_| matches!(keyword, "if" | "elif" | "else")) else {
            found.push(item);
            is_settled = None;
            continue;
        };
        let was_settled = match is_settled {
            _ if keyword == "if" => false,
            Some(was_settled) => was_settled,
            None => return Err(item.name.error(format!("this `{keyword}` follows no `if`"))),
        };
        if keyword == "else" {
            Reader::new(&item.value).finish("a new line after `else`")?;
        }
        let applies = keyword == "else" || holds(&item.value, flags)?;
        // A branch that is not taken is read too, for its faults.
        let inner = taken(body, flags)?;
        if applies && !was_settled {
            found.extend(inner);
        }
        is_settled = (keyword != "else").then_some(was_settled || applies);
    }
    Ok(found)
}

fn holds(condition: &Word, flags: &Flags) -> Outcome<bool> {
    let mut reader = Reader::new(condition);
    let holds = Condition { whole: condition, flags }.either(&mut reader)?;
    reader.finish("`&&` or `||`").map(|()| holds)
}

struct Condition<'a> {
    whole: &'a Word,
    flags: &'a Flags,
}

impl Condition<'_> {
    fn either(&self, reader: &mut Reader) -> Outcome<bool> {
        let choices =
            reader.separated("||", |reader| reader.separated("&&", |reader| self.factor(reader)))?;
        Ok(choices.iter().any(|factors| !factors.contains(&false)))
    }

    fn factor(&self, reader: &mut Reader) -> Outcome<bool> {
        let mut is_negated = false;
        while reader.eat("!") {
            is_negated = !is_negated;
        }
        let holds =
            if reader.eat("(") { reader.bracketed(|it| self.either(it))? } else { self.test(reader)? };
        Ok(holds != is_negated)
    }

    fn test(&self, reader: &mut Reader) -> Outcome<bool> {
        let written = reader.name("a condition")?;
        let test = written.to_lowercase();
        if let Ok(constant) = test.parse() {
            return Ok(constant);
        }
        reader.expect("(")?;
        let argument = reader.name("a name")?;
        let name = argument.to_lowercase();
        match test.as_str() {
            "impl" if reader.eat(")") => Ok(name == "ghc"),
            "impl" => {
                Ok(reader.bracketed(Reader::range)?.contains(&Version(GHC_VERSION.into())) && name == "ghc")
            }
            "os" => reader.bracketed(|_| Ok(name == "linux")),
            "arch" => reader.bracketed(|_| Ok(name == "x86_64" || name == "amd64")),
            "flag" => reader.bracketed(|_| {
                let undeclared = || self.whole.part(argument).error(format!("there is no flag `{argument}`"));
                self.flags.get(&name).copied().ok_or_else(undeclared)
            }),
            _ => {
                let error = self.whole.part(written).error(format!("there is no test `{written}`"));
                Err(error.note("the tests are `flag`, `os`, `arch` and `impl`"))
            }
        }
    }
}
