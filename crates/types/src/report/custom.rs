//! The messages that a program writes itself, with `TypeError`.

use hoc_resolve::known::KnownType;

use super::Printer;
use crate::Checker;
use crate::ty::{Node, Ty};

impl Checker<'_> {
    /// The message of the first `TypeError` that some types reduce to or hold.
    pub(super) fn custom_message(&mut self, types: &[Ty]) -> Option<String> {
        for &ty in types {
            let normal = self.types.normalise(ty);
            for application in self.types.written_families(normal) {
                let (family, args) = self.types.family_parts(application);
                if self.known.as_type(family) == Some(KnownType::TypeError) {
                    return Some(self.render_message(args[0]));
                }
            }
        }
        None
    }

    fn render_message(&mut self, message: Ty) -> String {
        let (head, args) = self.types.spine(message);
        let name = if let Node::Con(con) = head { self.program.type_cons[con].name.as_str() } else { "" };
        match (name, &args[..]) {
            ("Text", &[text]) if let Some(text) = self.types.as_text(text) => text,
            ("ShowType", &[ty]) => Printer::new(self, &[ty]).ty(ty),
            (":<>:", &[left, right]) => self.render_message(left) + &self.render_message(right),
            (":$$:", &[above, below]) => self.render_message(above) + "\n" + &self.render_message(below),
            _ => Printer::new(self, &[message]).ty(message),
        }
    }
}
