//! Unicode's general categories and its one-to-one case mappings.

use unicode_general_category::{GeneralCategory, get_general_category};

/// The constructors of `Data.Char.GeneralCategory`, in order.
const CATEGORIES: [GeneralCategory; 30] = {
    use GeneralCategory::*;
    [
        UppercaseLetter,
        LowercaseLetter,
        TitlecaseLetter,
        ModifierLetter,
        OtherLetter,
        NonspacingMark,
        SpacingMark,
        EnclosingMark,
        DecimalNumber,
        LetterNumber,
        OtherNumber,
        ConnectorPunctuation,
        DashPunctuation,
        OpenPunctuation,
        ClosePunctuation,
        InitialPunctuation,
        FinalPunctuation,
        OtherPunctuation,
        MathSymbol,
        CurrencySymbol,
        ModifierSymbol,
        OtherSymbol,
        SpaceSeparator,
        LineSeparator,
        ParagraphSeparator,
        Control,
        Format,
        Surrogate,
        PrivateUse,
        Unassigned,
    ]
};

fn character(code: i64) -> Option<char> {
    char::from_u32(u32::try_from(code).ok()?)
}

/// The result of a mapping, if that is exactly one character.
fn single<const N: usize>(code: i64, mapping: fn(char) -> [u32; N]) -> Option<i64> {
    let mapped = mapping(character(code)?);
    (mapped[0] != 0 && mapped[1] == 0).then_some(mapped[0].into())
}

/// The whole result of a mapping, as codes of 21 bits with the first lowest.
fn full<const N: usize>(code: i64, mapping: fn(char) -> [u32; N]) -> i64 {
    let mapped = character(code).map_or([0; N], mapping);
    let codes = mapped.iter().rev().fold(0, |codes, &next| codes << 21 | i64::from(next));
    if codes == 0 { code } else { codes }
}

fn lower_case(c: char) -> [u32; 3] {
    let mut mapped = c.to_lowercase();
    std::array::from_fn(|_| mapped.next().map_or(0, u32::from))
}

crate::service::services! {
    pure fn char_full_upper(code: i64) -> i64 { full(code, unicode_case_mapping::to_uppercase) }
    pure fn char_full_lower(code: i64) -> i64 { full(code, lower_case) }
    pure fn char_full_title(code: i64) -> i64 { full(code, unicode_case_mapping::to_titlecase) }
    pure fn char_category(code: i64) -> i64 {
        let category = character(code).map_or(GeneralCategory::Surrogate, get_general_category);
        CATEGORIES.iter().position(|&known| known == category).unwrap_or(CATEGORIES.len() - 1) as i64
    }
    pure fn char_to_upper(code: i64) -> i64 {
        // A Greek letter with an iota below becomes two capitals, but has a title case of one.
        single(code, unicode_case_mapping::to_uppercase)
            .or_else(|| single(code, unicode_case_mapping::to_titlecase).filter(|_| code >= 0x1f80))
            .unwrap_or(code)
    }
    pure fn char_to_lower(code: i64) -> i64 {
        character(code).and_then(|c| c.to_lowercase().next()).map_or(code, |c| c as i64)
    }
    pure fn char_to_title(code: i64) -> i64 { single(code, unicode_case_mapping::to_titlecase).unwrap_or(code) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn mappings_are_one_to_one() {
        assert_eq!(char_to_upper('é' as i64), 'É' as i64);
        assert_eq!(char_to_upper('ß' as i64), 'ß' as i64);
        assert_eq!(char_to_upper(0x1f80), 0x1f88);
        assert_eq!(char_to_lower('İ' as i64), 'i' as i64);
        assert_eq!(char_to_title('ǆ' as i64), 'ǅ' as i64);
        assert_eq!([char_category('λ' as i64), char_category(0xd800)], [1, 27]);
    }
}
