//! The types of generated programs.

use std::fmt;
use std::sync::Arc;

#[derive(Clone, PartialEq, Debug)]
pub enum Type {
    Int,
    Integer,
    Double,
    Bool,
    /// An existential, which carries a dictionary.
    Object,
    /// A list of numbers that is long when memory is measured.
    Stream,
    /// A number that is computed from streams.
    Total,
    /// One of `[]`, `Maybe`, `Tree`, `Box` and `IO`.
    Of(&'static str, Arc<Type>),
    Pair(Arc<Type>, Arc<Type>),
    Arrow(Arc<Type>, Arc<Type>),
}

impl Type {
    /// Reads a type in prefix form, such as `> a [ b` for `a -> [b]`. `variable` gives the type of a letter.
    pub fn read(text: &mut std::str::Chars, variable: &mut impl FnMut(char) -> Type) -> Type {
        let first = text.find(|c| *c != ' ').expect("a type follows");
        let mut part = || Arc::new(Type::read(text, variable));
        match first {
            'I' => Type::Int,
            'N' => Type::Integer,
            'D' => Type::Double,
            'B' => Type::Bool,
            'O' => Type::Object,
            'S' => Type::Stream,
            'C' => Type::Total,
            '[' => Type::Of("[]", part()),
            'M' => Type::Of("Maybe", part()),
            'T' => Type::Of("Tree", part()),
            'X' => Type::Of("Box", part()),
            '!' => Type::Of("IO", part()),
            '*' => Type::Pair(part(), part()),
            '>' => Type::Arrow(part(), part()),
            letter => variable(letter),
        }
    }

    /// Whether this is an instance of a type in prefix form. It adds what the letters stand for to `letters`.
    pub fn matches(&self, text: &mut std::str::Chars, letters: &mut Vec<(char, Type)>) -> bool {
        match (text.find(|c| *c != ' ').expect("a type follows"), self) {
            ('I', Type::Int)
            | ('N', Type::Integer)
            | ('D', Type::Double)
            | ('B', Type::Bool)
            | ('O', Type::Object)
            | ('S', Type::Stream)
            | ('C', Type::Total) => true,
            // The general forms would keep a stream alive at every level, or walk it many times.
            (_, Type::Stream | Type::Total) => false,
            ('[', Type::Of("[]", inner))
            | ('M', Type::Of("Maybe", inner))
            | ('T', Type::Of("Tree", inner))
            | ('X', Type::Of("Box", inner))
            | ('!', Type::Of("IO", inner)) => inner.matches(text, letters),
            ('*', Type::Pair(first, second)) | ('>', Type::Arrow(first, second)) => {
                first.matches(text, letters) && second.matches(text, letters)
            }
            (letter @ 'a'..='z', _) => match letters.iter().find(|(known, _)| *known == letter) {
                Some((_, ty)) => ty == self,
                None => {
                    letters.push((letter, self.clone()));
                    true
                }
            },
            _ => false,
        }
    }

    pub fn function(params: &[Type], result: &Type) -> Type {
        params.iter().rfold(result.clone(), |to, from| Type::Arrow(from.clone().into(), to.into()))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Of("[]", element) => write!(f, "[{element}]"),
            Type::Of(name, inner) => write!(f, "({name} {inner})"),
            Type::Pair(first, second) => write!(f, "({first}, {second})"),
            Type::Arrow(from, to) => write!(f, "({from} -> {to})"),
            named => write!(f, "{named:?}"),
        }
    }
}
