//! Text to tokens. All the spellings that people type or paste end here.

use crate::error::{Error, Result, Status, fail};
use crate::linalg::large;
use std::borrow::Cow;

/// Longer names are a mistake, and would make messages unreadable.
pub(super) const MAX_NAME_BYTES: usize = 255;

pub const MAX_TEXT_BYTES: usize = 1 << 20;

/// Characters quoted on each side of a fault.
const QUOTED: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Symbol {
    Number(f64),
    /// A raised whole number, as in `x²`.
    Superscript(f64),
    Name,
    Plus,
    Minus,
    Times,
    Over,
    Power,
    Open,
    Close,
    OpenBracket,
    CloseBracket,
    Comma,
    Equals,
    /// `<` or `>`, and whether `=` follows.
    Less(bool),
    Greater(bool),
    EndOfStatement,
    EndOfText,
}

/// A symbol and its bytes in the text.
#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub symbol: Symbol,
    pub start: usize,
    pub end: usize,
}

fn is_line_break(c: char) -> bool {
    matches!(c, '\n' | '\r' | '\u{85}' | '\u{2028}' | '\u{2029}')
}

/// White space within a line, with the byte-order mark and the invisible marks of pasted text.
pub fn is_blank(c: char) -> bool {
    c.is_whitespace() && !is_line_break(c)
        || matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}'..='\u{2062}' | '\u{1a}')
}

fn raised_digit(c: char) -> Option<usize> {
    "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|digit| digit == c)
}

/// The length in bytes of the name that starts `text`. `π` stands alone, so that `2πx` is a product.
fn name_len(text: &str) -> usize {
    let continues = |c: char| match c.is_ascii() {
        true => c.is_ascii_alphanumeric() || c == '_',
        false => c.is_alphabetic() || matches!(c, '₀'..='₉' | '\u{300}'..='\u{36f}'),
    };
    match text.chars().next() {
        Some('π') if !text['π'.len_utf8()..].starts_with('_') => 'π'.len_utf8(),
        Some(c) if c.is_alphabetic() => text.find(|c| !continues(c)).unwrap_or(text.len()),
        _ => 0,
    }
}

pub fn is_name(word: &str) -> bool {
    !word.is_empty() && name_len(word) == word.len()
}

/// Gives one spelling to the letters that keyboards encode in two ways.
pub fn normalised(name: &str) -> Cow<'_, str> {
    if name.is_ascii() {
        return Cow::Borrowed(name);
    }
    let letter = |c| match c {
        '\u{b5}' => 'μ',
        '\u{2126}' => 'Ω',
        'ℏ' => 'ħ',
        _ => c,
    };
    Cow::Owned(name.chars().map(letter).collect())
}

/// An error at byte `offset`, with its line, its column and the text around it.
#[cold]
pub fn error_at(text: &str, offset: usize, message: &str) -> Error {
    let (before, after) = text.split_at(offset);
    let line = 1 + before.matches(is_line_break).count() - before.matches("\r\n").count();
    let left = before.rsplit(is_line_break).next().unwrap_or_default();
    let left = left.trim_start_matches('\u{feff}');
    let right = after.split(is_line_break).next().unwrap_or_default();
    let column = left.chars().count();
    let near = left.chars().skip(column.saturating_sub(QUOTED));
    let near = near.chain(right.chars().take(QUOTED));
    let near: String = near.map(|c| if c.is_control() { ' ' } else { c }).collect();
    let place = format!("line {line}, column {}", column + 1);
    let message = match near.trim() {
        "" => format!("{place}: {message}"),
        near => format!("{place}: {message} (in \"{near}\")"),
    };
    Error::new(Status::Text, message)
}

/// The value and length of the number that starts `text`.
fn number(text: &str) -> (Option<f64>, usize) {
    let digits = |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    let mut end = digits(0);
    if text[end..].starts_with('.') {
        end = digits(end + 1);
    }
    let mantissa = &text[..end];
    let (mut exponent, mut negative) = ("", false);
    if let Some(rest) = text[end..].strip_prefix(['e', 'E', 'd', 'D']) {
        let start = text.len() - rest.strip_prefix(['+', '-', '−']).unwrap_or(rest).len();
        if digits(start) > start {
            end = digits(start);
            (exponent, negative) = (&text[start..end], rest.starts_with(['-', '−']));
        }
    }
    let value = text[..end].parse().or_else(|_| {
        format!("{mantissa}e{}{exponent}", if negative { "-" } else { "" }).parse::<f64>()
    });
    let is_zero = || mantissa.bytes().all(|digit| matches!(digit, b'0' | b'.'));
    (
        value.ok().filter(|value| value.is_normal() || is_zero()),
        end,
    )
}

fn superscript(text: &str) -> Option<(f64, usize)> {
    let digits = text.strip_prefix('⁻').unwrap_or(text);
    let sign = if digits.len() < text.len() { -1.0 } else { 1.0 };
    let rest = digits.trim_start_matches(|c| raised_digit(c).is_some());
    let value = digits.chars().map_while(raised_digit);
    let value = value.fold(0.0, |value, digit| 10.0 * value + digit as f64);
    (rest.len() < digits.len()).then_some((sign * value, text.len() - rest.len()))
}

fn stray(c: char) -> String {
    let advice = match c {
        '|' => "; write abs(u) or abs2(u)",
        '?' => "; write where(condition, a, b)",
        '\'' | '′' | '∂' => "; write derivatives as u_x or dx(...)",
        '∇' | '∆' => "; write lap(...) or dx(...)",
        '√' => "; write sqrt(...)",
        '{' | '}' => "; use round brackets",
        '\u{fffd}' => "; the text must be UTF-8",
        _ => "",
    };
    format!(
        "unexpected character '{}' (U+{:04X}){advice}",
        c.escape_debug(),
        u32::from(c)
    )
}

/// The tokens of `text`, ending in `EndOfStatement` and `EndOfText`.
pub fn tokens(text: &str) -> Result<Vec<Token>> {
    use Symbol::*;
    if text.len() > MAX_TEXT_BYTES {
        fail!(
            Text,
            "the text has {} bytes; the limit is {MAX_TEXT_BYTES} (1 MB)",
            text.len()
        );
    }
    let mut tokens: Vec<Token> = Vec::with_capacity(text.len().min(256) + 2);
    let (mut end, mut open, mut continued) = (0, 0usize, false);
    while let Some(c) = text[end..].chars().next() {
        let (start, rest) = (end, &text[end..]);
        let fault = |message: &str| error_at(text, start, message);
        end += c.len_utf8();
        let symbol = match c {
            ' ' => continue,
            '+' => Plus,
            '-' | '−' | '–' | '‐' | '‑' => Minus,
            '*' if rest.starts_with("**") => {
                end += 1;
                Power
            }
            '*' | '·' | '×' | '⋅' | '∙' | '∗' => Times,
            '/' | '÷' | '∕' | '⁄' => Over,
            '^' => Power,
            '(' => Open,
            ')' => Close,
            '[' => OpenBracket,
            ']' => CloseBracket,
            ',' => Comma,
            '=' => Equals,
            '<' | '>' => {
                let or_equal = rest[1..].starts_with('=');
                end += usize::from(or_equal);
                if c == '<' {
                    Less(or_equal)
                } else {
                    Greater(or_equal)
                }
            }
            '≤' | '⩽' => Less(true),
            '≥' | '⩾' => Greater(true),
            ';' => EndOfStatement,
            '&' => {
                // Fortran may repeat the mark at the start of the next line.
                let next = rest[1..].trim_start_matches(is_blank).chars().next();
                if !continued && next.is_some_and(|c| !is_line_break(c) && c != '!' && c != '#') {
                    let previous = text[..start].trim_end_matches(is_blank);
                    if !previous.ends_with(is_line_break) {
                        return Err(fault("'&' continues a statement only at the end of a line"));
                    }
                }
                continued = true;
                continue;
            }
            '#' | '!' => {
                end = start + rest.find(is_line_break).unwrap_or(rest.len());
                continue;
            }
            '0'..='9' | '.' => {
                let (value, len) = number(rest);
                end = start + len;
                if rest.starts_with('.') && !rest[1..].starts_with(|c: char| c.is_ascii_digit()) {
                    return Err(fault(&stray(c)));
                }
                Number(value.ok_or_else(|| fault("this number is out of range"))?)
            }
            _ if is_line_break(c) => {
                let last = tokens.last().map(|token| token.symbol);
                let unfinished = matches!(
                    last,
                    Some(Plus | Minus | Times | Over | Power | Equals | Less(_) | Greater(_))
                );
                if continued || unfinished || open > 0 {
                    continue;
                }
                EndOfStatement
            }
            _ if c.is_alphabetic() => {
                end = start + name_len(rest);
                if end - start > MAX_NAME_BYTES {
                    return Err(fault(&format!(
                        "a name can be at most {MAX_NAME_BYTES} bytes long"
                    )));
                }
                Name
            }
            _ if is_blank(c) => continue,
            _ => {
                let (value, len) = superscript(rest).ok_or_else(|| fault(&stray(c)))?;
                end = start + len;
                Superscript(value)
            }
        };
        match symbol {
            Open => open += 1,
            Close => open = open.saturating_sub(1),
            _ => {}
        }
        continued = false;
        large::push(&mut tokens, Token { symbol, start, end });
    }
    let start = tokens.last().map_or(0, |token| token.end);
    large::extend(
        &mut tokens,
        [EndOfStatement, EndOfText].map(|symbol| Token {
            symbol,
            start,
            end: start,
        }),
    );
    Ok(tokens)
}
