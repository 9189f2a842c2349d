//! Literate files: the code is the lines that start with `>`, and those inside `\begin{code}`.

/// Blanks the prose. With `keep_directives`, lines that start with `#` stay for the preprocessor.
pub fn extract_code(text: &str, keep_directives: bool) -> String {
    let mut code = String::with_capacity(text.len());
    let mut is_in_block = false;
    for line in text.lines() {
        if is_in_block {
            is_in_block = !line.starts_with("\\end{code}");
            code.push_str(if is_in_block { line } else { "" });
        } else if let Some(rest) = line.strip_prefix('>') {
            code.push(' ');
            code.push_str(rest);
        } else if keep_directives && line.starts_with('#') {
            code.push_str(line);
        } else {
            is_in_block = line.trim() == "\\begin{code}";
        }
        code.push('\n');
    }
    code
}

#[cfg(test)]
mod tests {
    #[test]
    fn code_keeps_its_lines_and_columns() {
        let text = "Prose\n\n> a = 1\n#if X\n\\begin{code}\n  b = 2\n\\end{code}\nMore";
        assert_eq!(super::extract_code(text, false), "\n\n  a = 1\n\n\n  b = 2\n\n\n");
        assert!(super::extract_code(text, true).contains("#if X"));
    }
}
