//! Lets one token stand for several, in every set at once.
//!
//! Every set is rewritten in the same way, so all inclusions hold afterwards as they did before, and nothing has
//! to be sent again. Only the watchers must hear of a substitute that is new to their set.

use std::cmp::Reverse;

use super::Token;
use super::sets::{List, News, Sets};

impl Sets {
    /// The token that now stands for `token`.
    pub fn current(&self, mut token: Token) -> Token {
        while let Some(&Some(substitute)) = self.substitutes.get(token as usize) {
            token = substitute;
        }
        token
    }

    /// `due` has the events that are still to be reported, the next one last.
    pub fn substitute(&mut self, pairs: &[(Token, Token)], due: &mut Vec<News>) {
        for &(token, substitute) in pairs {
            if self.substitutes.len() <= token as usize {
                self.substitutes.resize(token as usize + 1, None);
            }
            self.substitutes[token as usize] = Some(substitute);
            // Further tokens will hide behind the substitute, and never reach the saturated set themselves.
            if self.has_escaped.get(token as usize) == Some(&true) {
                self.escape(&[substitute]);
            }
        }
        let is_current = |news: &News| match *news {
            News::Arrived(_, token) => !matches!(self.substitutes.get(token as usize), Some(Some(_))),
            _ => true,
        };
        due.retain(is_current);
        self.news.retain(is_current);
        for index in 0..self.sets.len() {
            self.rewrite(index, due);
        }
        due.sort_unstable_by_key(|&news| Reverse(news));
    }

    fn rewrite(&mut self, index: usize, due: &mut Vec<News>) {
        let set = &self.sets[index];
        if set.tokens.iter().chain(&set.inbox).all(|&token| self.current(token) == token) {
            return;
        }
        let inbox = set.inbox.iter().map(|&token| self.current(token)).collect();
        let mut tokens: List = set.tokens.iter().map(|&token| self.current(token)).collect();
        tokens.sort_unstable();
        tokens.dedup();
        for &token in tokens.iter().filter(|token| set.tokens.binary_search(token).is_err()) {
            due.extend(set.watchers.iter().map(|&watcher| News::Arrived(watcher, token)));
        }
        (self.sets[index].tokens, self.sets[index].inbox) = (tokens, inbox);
    }
}
