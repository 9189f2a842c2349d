//! The header, exports and imports of a module.

use hoc_source::{Diagnostic, Symbol};

use super::{Parse, Parser, fail};
use crate::ast::{Export, Import, Item, Members, Module, ModuleName};
use crate::token::Kind;

impl<'a> Parser<'_, 'a> {
    pub(super) fn module(&mut self) -> Parse<Module<'a>> {
        let start = self.token().span;
        let (mut name, mut exports) = (None, None);
        if self.eat(Kind::Module) {
            name = Some(self.module_name()?);
            if self.next == Kind::OpenParen {
                exports = Some(self.parenthesised(Self::export)?);
            }
            self.expect(Kind::Where, "`where`")?;
        }
        let (mut imports, mut declarations) = (Vec::new(), Vec::new());
        self.top_block(|parser| {
            if parser.next != Kind::Import {
                declarations.push(parser.top_declaration()?);
            } else if declarations.is_empty() {
                imports.push(parser.import()?);
            } else {
                let error = Diagnostic::error("an import must come before every declaration");
                return fail(error.at(parser.token().span, ""));
            }
            Ok(())
        })?;
        self.expect(Kind::End, "the end of the file")?;
        let (imports, declarations) = (self.slice(&imports), self.slice(&declarations));
        Ok(Module { name, start, extensions: self.extensions, exports, imports, declarations })
    }

    fn module_name(&mut self) -> Parse<ModuleName> {
        if self.next != Kind::ConId {
            return self.unexpected("the name of a module");
        }
        let name = self.take_name();
        Ok(ModuleName { text: Symbol::new(&name.to_string()), span: name.span })
    }

    fn export(&mut self) -> Parse<Export<'a>> {
        Ok(if self.eat(Kind::Module) {
            Export::Module(self.module_name()?)
        } else {
            Export::Item(self.item()?)
        })
    }

    fn item(&mut self) -> Parse<Item<'a>> {
        let name = self.name("a name")?;
        let members = if !name.is_capital || self.next != Kind::OpenParen {
            Members::None
        } else if self.ahead(1) == Kind::DotDot {
            let opening = self.advance();
            self.advance();
            self.close(Kind::CloseParen, opening)?;
            Members::All
        } else {
            Members::Listed(self.parenthesised(|parser| parser.name("a constructor, field or method"))?)
        };
        Ok(Item { name, members })
    }

    fn import_item(&mut self) -> Parse<Item<'a>> {
        let item = self.item()?;
        if !item.name.qualifier.is_empty() {
            let error = Diagnostic::error("a name in an import list cannot be qualified");
            return fail(error.at(item.name.span, "").help(format!("write `{}` alone", item.name.text)));
        }
        Ok(item)
    }

    fn import(&mut self) -> Parse<Import<'a>> {
        self.advance();
        let is_qualified = self.eat_text("qualified");
        if self.next == Kind::Literal {
            return self.unsupported("imports that name a package");
        }
        let module = self.module_name()?;
        if self.is_at("qualified") {
            let error = Diagnostic::error("`qualified` comes before the name of the module");
            return fail(
                error.at(self.token().span, "").help(format!("write `import qualified {}`", module.text)),
            );
        }
        let alias = if self.eat_text("as") { Some(self.module_name()?.text) } else { None };
        let is_hiding = self.eat_text("hiding");
        let has_items = is_hiding || self.next == Kind::OpenParen;
        let items = if has_items { Some(self.parenthesised(Self::import_item)?) } else { None };
        Ok(Import { module, is_qualified, alias, is_hiding, items })
    }
}
