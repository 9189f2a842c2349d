//! Tokens.

use hoc_source::{Span, Symbol};

use crate::ast::Literal;

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub span: Span,
    /// Counted from 1, with a tab stop every 8. Known only where layout needs it.
    pub column: u32,
    pub starts_line: bool,
    /// Empty but in a qualified name.
    pub qualifier: Symbol,
    /// Empty but in a name or an operator.
    pub text: Symbol,
    pub literal: Option<&'a Literal<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    VarId,
    ConId,
    VarOp,
    ConOp,
    Literal,
    /// `?x`
    ImplicitVar,
    /// `#x`
    Label,
    /// A whole Template Haskell quotation, such as `[| e |]` or `''T`.
    Quotation,
    /// One that means something where it stands: `SOURCE`, or one about overlap.
    Pragma,

    Case,
    /// `cases`, after a backslash.
    Cases,
    Class,
    Data,
    Default,
    Deriving,
    Do,
    Else,
    Foreign,
    If,
    Import,
    In,
    Infix,
    InfixLeft,
    InfixRight,
    Instance,
    Let,
    Mdo,
    Module,
    Newtype,
    Rec,
    Of,
    Then,
    Type,
    Where,
    Underscore,

    DotDot,
    DoubleColon,
    Equals,
    Backslash,
    Bar,
    LeftArrow,
    RightArrow,
    FatArrow,
    /// An unqualified `-`.
    Minus,
    /// The `@` of `x@p`.
    At,
    /// These three touch what follows but not what precedes, as in `f @T`, `f !x` and `f ~x`.
    PrefixAt,
    PrefixBang,
    PrefixTilde,
    /// The same for `-x`, under `LexicalNegation`.
    PrefixMinus,
    /// The dot of `r.field` and `(.field)`, under `OverloadedRecordDot`.
    FieldDot,
    /// The quote that promotes a constructor.
    Tick,

    OpenParen,
    CloseParen,
    /// `(#`
    OpenUnboxed,
    CloseUnboxed,
    OpenBracket,
    CloseBracket,
    OpenBrace,
    CloseBrace,
    Comma,
    Semicolon,
    Backquote,

    /// Layout makes these two: a line starts level with its block, or to the left of it.
    NextItem,
    BlockEnd,
    End,
}

impl Kind {
    pub fn of_word(word: &str) -> Option<Kind> {
        Some(match word {
            "case" => Kind::Case,
            "class" => Kind::Class,
            "data" => Kind::Data,
            "default" => Kind::Default,
            "deriving" => Kind::Deriving,
            "do" => Kind::Do,
            "else" => Kind::Else,
            "foreign" => Kind::Foreign,
            "if" => Kind::If,
            "import" => Kind::Import,
            "in" => Kind::In,
            "infix" => Kind::Infix,
            "infixl" => Kind::InfixLeft,
            "infixr" => Kind::InfixRight,
            "instance" => Kind::Instance,
            "let" => Kind::Let,
            "module" => Kind::Module,
            "newtype" => Kind::Newtype,
            "of" => Kind::Of,
            "then" => Kind::Then,
            "type" => Kind::Type,
            "where" => Kind::Where,
            "_" => Kind::Underscore,
            _ => return None,
        })
    }

    pub fn of_operator(operator: &str) -> Option<Kind> {
        Some(match operator {
            ".." => Kind::DotDot,
            "::" => Kind::DoubleColon,
            "=" => Kind::Equals,
            "\\" => Kind::Backslash,
            "|" => Kind::Bar,
            "<-" => Kind::LeftArrow,
            "->" => Kind::RightArrow,
            "=>" => Kind::FatArrow,
            "@" => Kind::At,
            _ => return None,
        })
    }

    /// Whether the next token may be the first of a layout block.
    pub fn may_open_block(self) -> bool {
        use Kind::*;
        matches!(self, Let | Where | Do | Mdo | Rec | Of | Case | Cases | If)
    }
}
