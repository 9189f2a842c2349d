//! The header, exports and imports of a module.

use hoc_source::{Diagnostic, Symbol};

use super::{Parse, Parser, fail};
use crate::Extension;
use crate::ast::{Export, Import, Item, Literal, Module, ModuleName, Name};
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
        let is_pattern = self.is_at("pattern") && matches!(self.ahead(1), Kind::ConId | Kind::OpenParen);
        if is_pattern {
            let keyword = self.advance();
            self.require(Extension::PatternSynonyms, "`pattern` in this list", keyword);
        }
        let name = self.listed_name("a name")?;
        let mut item =
            Item { name, is_type: name.is_capital && !is_pattern, has_all_members: false, members: None };
        if self.next == Kind::OpenParen && !is_pattern {
            let members = self.parenthesised(|parser| match parser.eat(Kind::DotDot) {
                true => Ok(None),
                false => parser.listed_name("a constructor, field or method").map(Some),
            })?;
            item.is_type = true;
            item.has_all_members = members.iter().any(Option::is_none);
            item.members = Some(self.slice(&members.iter().flatten().copied().collect::<Vec<_>>()));
        }
        Ok(item)
    }

    fn listed_name(&mut self, wanted: &str) -> Parse<Name> {
        if self.next != Kind::Type {
            return self.name(wanted);
        }
        let keyword = self.advance();
        self.require(Extension::ExplicitNamespaces, "`type` in this list", keyword);
        Ok(Name { is_capital: true, ..self.name("the name of a type")? })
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
        let is_boot = self.eat(Kind::Pragma);
        self.eat_text("safe");
        let mut is_qualified = self.eat_text("qualified");
        let mut package = None;
        if let (Kind::Literal, Some(Literal::String(codes))) = (self.next, self.token().literal) {
            let span = self.advance();
            self.require(Extension::PackageImports, "an import that names a package", span);
            package =
                Some(Symbol::new(&codes.iter().filter_map(|&code| char::from_u32(code)).collect::<String>()));
        }
        let module = self.module_name()?;
        if !is_qualified && self.is_at("qualified") {
            let span = self.advance();
            self.require(Extension::ImportQualifiedPost, "`qualified` after the name of the module", span);
            is_qualified = true;
        }
        let alias = if self.eat_text("as") { Some(self.module_name()?.text) } else { None };
        let is_hiding = self.eat_text("hiding");
        let has_items = is_hiding || self.next == Kind::OpenParen;
        let items = if has_items { Some(self.parenthesised(Self::import_item)?) } else { None };
        Ok(Import { module, is_boot, package, is_qualified, alias, is_hiding, items })
    }
}
