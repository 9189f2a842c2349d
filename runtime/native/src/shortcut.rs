//! Looks through the thunks whose value the collector can find without running code.
//!
//! A selector thunk is resolved once its record is evaluated, or it would keep the record's other fields
//! alive (Wadler, "Fixing some space leaks with a garbage collector").

use hoc_abi::header::{self, ALIAS, BLACK_HOLE, SELECTOR, UPDATED};
use hoc_abi::word::PAYLOAD;

use crate::memory::Region;
use crate::object::{Object, Word, is_thunk};
use crate::stack::Sites;

/// How deeply selectors of selectors are followed.
const MAX_NESTING: u32 = 64;

pub struct Shortcuts {
    pub sites: Sites,
    /// The spaces being emptied. Only thunks there are rewritten.
    pub condemned: [Region; 2],
}

impl Shortcuts {
    /// The word that can stand for `word`: a value, or a thunk that has to run.
    pub fn resolve(&self, word: Word) -> Word {
        self.resolve_within(word, MAX_NESTING)
    }

    fn resolve_within(&self, start: Word, nesting: u32) -> Word {
        let mut end = self.follow(start);
        while let Some(field) = self.select(end, nesting) {
            end = field;
        }
        // Others may enter the same chain further down, and should not walk all of it again.
        let mut link = start;
        while link != end && self.is_alias(link) {
            let alias = Object::at(link);
            link = alias.get(PAYLOAD);
            alias.set(PAYLOAD, end);
        }
        end
    }

    fn is_condemned_thunk(&self, word: Word) -> bool {
        is_thunk(word) && self.condemned.iter().any(|space| space.contains(word as usize))
    }

    fn is_alias(&self, word: Word) -> bool {
        self.is_condemned_thunk(word) && Object::at(word).kind() == ALIAS
    }

    fn follow(&self, mut word: Word) -> Word {
        while self.is_alias(word) {
            word = Object::at(word).get(PAYLOAD);
        }
        if is_thunk(word) && Object::at(word).header() == UPDATED {
            Object::at(word).get(PAYLOAD)
        } else {
            word
        }
    }

    /// If `word` is a selector whose record is evaluated, makes it an alias of the field, and gives that.
    fn select(&self, word: Word, nesting: u32) -> Option<Word> {
        let selector = Object::at(word);
        if nesting == 0 || !self.is_condemned_thunk(word) || selector.kind() != SELECTOR {
            return None;
        }
        // The record may be selected from this very thunk.
        selector.set_kind(BLACK_HOLE);
        let record = self.resolve_within(selector.get(PAYLOAD), nesting - 1);
        selector.set_kind(SELECTOR);
        if is_thunk(record) {
            return None;
        }
        // A record that has moved has lost only its header.
        let index = self.sites.of_header(selector.header()).special;
        let field = self.follow(Object::at(record).get(index as usize));
        if field == word {
            return None;
        }
        selector.set(0, header::new(ALIAS, 1, 0));
        selector.set(PAYLOAD, field);
        Some(field)
    }
}
