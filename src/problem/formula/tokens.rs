//! Splits a formula into numbers, names and symbols.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Number(f64),
    Name,
    /// In its one spelling: `^` for `**`, say.
    Symbol(&'static str),
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
}

/// Longer ones first.
const SYMBOLS: [&str; 19] = [
    "//", "<=", ">=", "==", "!=", "<", ">", "+", "-", "*", "/", "%", "^", "&", "|", "~", "(", ")",
    ",",
];

/// Other spellings, among them those that word processors put in.
const ALIASES: [(&str, &str); 10] = [
    ("**", "^"),
    ("−", "-"),
    ("–", "-"),
    ("×", "*"),
    ("·", "*"),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
    ("{", "("),
    ("}", ")"),
];

const MODULES: [&str; 3] = ["np.", "numpy.", "math."];

pub fn split(text: &str) -> Result<Vec<Token<'_>>, String> {
    let (mut rest, mut tokens) = (text.trim_start(), Vec::new());
    while let Some(first) = rest.chars().next() {
        let (kind, length) = if first.is_ascii_digit() || first == '.' {
            number(rest)?
        } else if first.is_alphabetic() || first == '_' {
            rest = MODULES.iter().find_map(|module| rest.strip_prefix(module)).unwrap_or(rest);
            (
                Kind::Name,
                rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()),
            )
        } else {
            let mut spellings = ALIASES.into_iter().chain(SYMBOLS.map(|symbol| (symbol, symbol)));
            match spellings.find(|(spelling, _)| rest.starts_with(spelling)) {
                Some((spelling, symbol)) => (Kind::Symbol(symbol), spelling.len()),
                None if first == '=' => return Err("write `==` to compare".into()),
                None => return Err(format!("`{}` has no meaning here", first.escape_debug())),
            }
        };
        tokens.push(Token { kind, text: &rest[..length] });
        rest = rest[length..].trim_start();
    }
    Ok(tokens)
}

/// The number at the front of a text, and its length.
fn number(text: &str) -> Result<(Kind, usize), String> {
    let past_digits = |from: usize| {
        from + text[from..]
            .bytes()
            .take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'_'))
            .count()
    };
    let mantissa = past_digits(0);
    let length = match text.as_bytes()[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] => past_digits(mantissa + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => past_digits(mantissa + 2),
        _ => mantissa,
    };
    match text[..length].replace('_', "").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((Kind::Number(value), length)),
        Ok(_) => Err(format!("`{}` is too large", &text[..length])),
        Err(_) => Err(format!("`{}` is not a number", &text[..length])),
    }
}
