//! Foreign declarations, and the small language of their entity strings.

use hoc_source::{Diagnostic, Symbol};

use super::{Parse, Parser, fail};
use crate::ast::{ForeignEntity, ForeignImport, Literal, TopDeclaration};
use crate::token::Kind;

impl<'a> Parser<'_, 'a> {
    pub(super) fn foreign(&mut self) -> Parse<TopDeclaration<'a>> {
        self.advance();
        if self.is_at("export") {
            let error = Diagnostic::error("foreign exports are not supported").at(self.token().span, "");
            return fail(
                error.help("hand C a function pointer, made by a `foreign import ccall \"wrapper\"`"),
            );
        }
        self.expect(Kind::Import, "`import`")?;
        if self.is_library && self.is_at("prim") {
            return self.primitive();
        }
        let is_capi = self.eat_text("capi");
        if !is_capi && !self.eat_text("ccall") && !self.eat_text("stdcall") {
            return self.unexpected("`ccall` or `capi`");
        }
        // `unsafe` may also be the name that is being declared.
        let has_safety = self.ahead(1) != Kind::DoubleColon;
        let is_safe = !(has_safety && self.eat_text("unsafe"));
        if is_safe && has_safety && !self.eat_text("safe") {
            self.eat_text("interruptible");
        }
        let (mut text, span) = (String::new(), self.token().span);
        if let Some(Literal::String(codes)) = self.token().literal {
            text = codes.iter().filter_map(|&code| char::from_u32(code)).collect();
            self.advance();
        }
        let name = self.variable("a name")?;
        let Some((header, entity)) = entity(&text, name.text, is_capi) else {
            let error = Diagnostic::error("this does not name anything in C").at(span, "");
            let forms = r#"`"name"`, `"header.h name"`, `"&name"`, `"dynamic"` and `"wrapper"`"#;
            return fail(error.help(format!("the forms are {forms}")));
        };
        self.expect(Kind::DoubleColon, "`::`")?;
        let (import, ty) = (ForeignImport { entity, header, is_capi, is_safe }, self.ty()?);
        Ok(TopDeclaration::Foreign { import, name, ty: self.boxed(ty) })
    }
}

/// `[static] [header.h] [& | value] [name]`, where the name is by default the one that is declared.
fn entity(text: &str, declared: Symbol, is_capi: bool) -> Option<(Option<Symbol>, ForeignEntity)> {
    match text.trim() {
        "dynamic" => return Some((None, ForeignEntity::Dynamic)),
        "wrapper" => return Some((None, ForeignEntity::Wrapper)),
        _ => {}
    }
    let spaced = text.replace('&', " & ");
    let mut words = spaced.split_whitespace().peekable();
    words.next_if_eq(&"static");
    let is_path = |word: &str| word.chars().all(|c| c.is_alphanumeric() || "_./+-".contains(c));
    let header = words.next_if(|word| word.ends_with(".h") && is_path(word)).map(Symbol::new);
    let (make, name): (fn(Symbol) -> ForeignEntity, _) = match words.collect::<Vec<_>>()[..] {
        [] => (ForeignEntity::Function, declared.as_str()),
        ["&"] => (ForeignEntity::Address, declared.as_str()),
        ["&", name] => (ForeignEntity::Address, name),
        ["value", name] if is_capi => (ForeignEntity::Value, name),
        [name] => (ForeignEntity::Function, name),
        _ => return None,
    };
    let is_c = name.chars().all(|c| c.is_ascii_alphanumeric() || "_.".contains(c));
    (is_c && !name.starts_with(|c: char| c.is_ascii_digit())).then(|| (header, make(Symbol::new(name))))
}
