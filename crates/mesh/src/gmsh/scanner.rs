//! Reads sections and numbers, as text or binary, and knows where it is for messages.

use std::fmt::Display;

use crate::{MeshError, Point, Result};

#[derive(Clone, Copy)]
pub(super) struct Binary {
    pub big_endian: bool,
    /// Whether a count takes 8 bytes or 4.
    pub wide_sizes: bool,
}

pub(super) struct Scanner<'a> {
    bytes: &'a [u8],
    position: usize,
    /// Where the item read last begins.
    mark: usize,
    section: &'a str,
    pub binary: Option<Binary>,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Scanner { bytes, position: 0, mark: 0, section: "", binary: None }
    }

    #[cold]
    pub fn error(&self, message: impl Display) -> MeshError {
        let place = match self.binary {
            Some(_) => format!("byte {}", self.mark),
            None => format!("line {}", 1 + self.bytes[..self.mark].iter().filter(|&&byte| byte == b'\n').count()),
        };
        let section = if self.section.is_empty() { String::new() } else { format!(", in ${}", self.section) };
        MeshError(format!("{place}{section}: {message}"))
    }

    #[cold]
    pub fn damaged(&self, what: impl Display) -> MeshError {
        self.error(format!("{what}; the file is damaged, so save it again from Gmsh"))
    }

    #[cold]
    fn truncated(&self) -> MeshError {
        self.error("the file ends in the middle of this section; it is cut short, so save or copy it again")
    }

    /// The error for the item read last.
    #[cold]
    fn unexpected(&self, expected: &str) -> MeshError {
        if self.position == self.bytes.len() && !self.section.is_empty() {
            return self.truncated();
        }
        let found = self.bytes[self.mark..self.position.min(self.mark + 40)].trim_ascii().escape_ascii();
        self.damaged(format!("expected {expected} and found \"{found}\""))
    }

    fn skip_while(&mut self, condition: impl Fn(u8) -> bool) {
        let rest = &self.bytes[self.position..];
        self.position += rest.iter().position(|&byte| !condition(byte)).unwrap_or(rest.len());
    }

    pub fn next_is(&mut self, byte: u8) -> bool {
        self.skip_while(|byte| byte.is_ascii_whitespace());
        self.bytes.get(self.position) == Some(&byte)
    }

    fn word(&mut self) -> &'a [u8] {
        self.skip_while(|byte| byte.is_ascii_whitespace());
        self.mark = self.position;
        self.skip_while(|byte| !byte.is_ascii_whitespace());
        &self.bytes[self.mark..self.position]
    }

    /// The rest of the line, trimmed. Binary data begins right after it.
    pub fn line(&mut self) -> &'a [u8] {
        let start = self.position;
        self.skip_while(|byte| byte != b'\n');
        self.position = self.bytes.len().min(self.position + 1);
        self.bytes[start..self.position].trim_ascii()
    }

    /// The name of the next section, or `None` at the end of the file.
    pub fn begin_section(&mut self) -> Result<Option<&'a str>> {
        self.section = "";
        self.section = match self.word() {
            [] => return Ok(None),
            word => match str::from_utf8(word).ok().and_then(|word| word.strip_prefix('$')) {
                Some(name) if (1..100).contains(&name.len()) => name,
                _ => return Err(self.unexpected("a section such as $Nodes")),
            },
        };
        self.line();
        Ok(Some(self.section))
    }

    /// Moves to the section's closing line, or to the end of the file if there is none.
    pub fn skip_section(&mut self) {
        let end = format!("$End{}", self.section);
        loop {
            self.skip_while(|byte| byte != b'$');
            match self.bytes[self.position..].strip_prefix(end.as_bytes()) {
                Some(rest) if rest.first().is_none_or(u8::is_ascii_whitespace) => return,
                _ if self.position == self.bytes.len() => return,
                _ => self.position += 1,
            }
        }
    }

    pub fn end_section(&mut self) -> Result<()> {
        let end = format!("$End{}", self.section);
        if self.word() == end.as_bytes() { Ok(()) } else { Err(self.unexpected(&end)) }
    }

    pub fn take<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.mark = self.position;
        let bytes = *self.bytes[self.position..].first_chunk().ok_or_else(|| self.truncated())?;
        self.position += N;
        Ok(bytes)
    }

    fn little_endian<const N: usize>(&mut self, binary: Binary) -> Result<[u8; N]> {
        let mut bytes = self.take()?;
        if binary.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn text_size(&mut self) -> Result<u64> {
        digits(self.word()).ok_or_else(|| self.unexpected("a whole number that is not negative"))
    }

    pub fn text_integer(&mut self) -> Result<i32> {
        let (sign, word) = match self.word() {
            [b'-', word @ ..] => (-1, word),
            word => (1, word),
        };
        let value = digits(word).and_then(|value| i32::try_from(value).ok());
        value.map(|value| sign * value).ok_or_else(|| self.unexpected("a whole number"))
    }

    /// The format's `int`.
    pub fn integer(&mut self) -> Result<i32> {
        match self.binary {
            Some(binary) => self.little_endian(binary).map(i32::from_le_bytes),
            None => self.text_integer(),
        }
    }

    /// The format's `size_t`.
    pub fn size(&mut self) -> Result<u64> {
        match self.binary {
            Some(binary) if binary.wide_sizes => self.little_endian(binary).map(u64::from_le_bytes),
            _ => self.narrow_size(),
        }
    }

    /// A tag or a count stored as an `int`.
    pub fn narrow_size(&mut self) -> Result<u64> {
        match self.binary {
            Some(binary) => self.little_endian(binary).map(|bytes| u32::from_le_bytes(bytes).into()),
            None => self.text_size(),
        }
    }

    pub fn real(&mut self) -> Result<f64> {
        match self.binary {
            Some(binary) => self.little_endian(binary).map(f64::from_le_bytes),
            None => {
                let value = str::from_utf8(self.word()).ok().and_then(|word| word.parse().ok());
                value.ok_or_else(|| self.unexpected("a number"))
            }
        }
    }

    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }

    pub fn point(&mut self) -> Result<Point> {
        let mut point = [0.0; 3];
        for x in &mut point {
            *x = self.real()?;
            if !x.is_finite() {
                return Err(self.error(format!("a node has the coordinate {x}; mend the geometry and mesh it again")));
            }
        }
        Ok(point)
    }

    pub fn dimension(&mut self) -> Result<usize> {
        match self.integer()? {
            dimension @ 0..=3 => Ok(dimension as usize),
            other => Err(self.damaged(format!("expected a dimension from 0 to 3 and found {other}"))),
        }
    }
}

/// Up to 19 digits, which cannot overflow.
fn digits(word: &[u8]) -> Option<u64> {
    if !(1..=19).contains(&word.len()) {
        return None;
    }
    word.iter().try_fold(0, |value, byte| byte.is_ascii_digit().then(|| 10 * value + u64::from(byte - b'0')))
}
