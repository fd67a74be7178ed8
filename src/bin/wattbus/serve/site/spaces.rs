//! No-break spaces, which come with text that is copied from a web page or a PDF.

use std::time::Duration;

/// Replaces each unusual space outside quotes and comments with ordinary spaces. The byte offsets
/// stay the same, so a mistake keeps its line.
pub fn normalize(text: &str) -> String {
    let mut normalized = String::with_capacity(text.len());
    // The character that ends the string or comment that we are in.
    let (mut end, mut is_escaped) = (None, false);
    for c in text.chars() {
        match (end, c) {
            (None, _) if c.is_whitespace() && !c.is_ascii() => {
                normalized.extend(std::iter::repeat_n(' ', c.len_utf8()));
                continue;
            }
            (None, '"' | '\'') => end = Some(c),
            (None, '#') => end = Some('\n'),
            (Some(closing), _) if c == closing && !is_escaped => end = None,
            _ => {}
        }
        is_escaped = end == Some('"') && c == '\\' && !is_escaped;
        normalized.push(c);
    }
    normalized
}

/// A time with its unit, with any kind of space between them.
pub fn duration(text: &str) -> Result<Duration, String> {
    crate::parse::duration(&text.trim().replace(char::is_whitespace, " "))
}
