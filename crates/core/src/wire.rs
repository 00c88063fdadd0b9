//! The encoding of calls and replies; `ts/core/wire.ts` is its other end.
//!
//! A value is a tag byte and its content, little-endian, with lengths as 32-bit counts. Typed arrays start at a multiple
//! of eight bytes, so that JavaScript can view them without a copy.

use crate::failure::{Failure, Result};
use crate::handles::Store;

#[derive(Clone, Copy)]
pub enum Tag {
    Null,
    False,
    True,
    Number,
    Text,
    List,
    Record,
    Float64s,
    Uint32s,
    Bytes,
    Handle,
}

pub enum Value<'a> {
    Null,
    Boolean(bool),
    Number(f64),
    Text(&'a str),
    List(Vec<Value<'a>>),
    Record(Vec<(&'a str, Value<'a>)>),
    Float64s(&'a [u8]),
    Uint32s(&'a [u8]),
    Bytes(&'a [u8]),
    Handle(u32),
}

pub fn mismatch<T>(expected: &str) -> Result<T> {
    Err(Failure::internal(format!("an argument is not {expected}")))
}

struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        let Some(taken) = self.bytes.get(self.at..).and_then(|rest| rest.get(..len)) else { return mismatch("whole") };
        self.at += len;
        Ok(taken)
    }

    fn count(&mut self) -> Result<usize> {
        Ok(u32::from_le_bytes(self.take(4)?.as_chunks().0[0]) as usize)
    }

    fn text(&mut self) -> Result<&'a str> {
        let len = self.count()?;
        std::str::from_utf8(self.take(len)?).or_else(|_| mismatch("UTF-8"))
    }

    fn array(&mut self, width: usize) -> Result<&'a [u8]> {
        let len = self.count()?;
        self.at = self.at.next_multiple_of(8);
        self.take(len.saturating_mul(width))
    }

    fn several<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let count = self.count()?;
        // A count that the request does not bear out must not take memory.
        let mut items = Vec::with_capacity(count.min(64));
        for _ in 0..count {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn value(&mut self) -> Result<Value<'a>> {
        use Tag::*;
        let tags = [Null, False, True, Number, Text, List, Record, Float64s, Uint32s, Bytes, Handle];
        Ok(match tags.get(self.take(1)?[0] as usize) {
            Some(Null) => Value::Null,
            Some(False) => Value::Boolean(false),
            Some(True) => Value::Boolean(true),
            Some(Number) => Value::Number(f64::from_le_bytes(self.take(8)?.as_chunks().0[0])),
            Some(Text) => Value::Text(self.text()?),
            Some(List) => Value::List(self.several(Self::value)?),
            Some(Record) => Value::Record(self.several(|reader| Ok((reader.text()?, reader.value()?)))?),
            Some(Float64s) => Value::Float64s(self.array(8)?),
            Some(Uint32s) => Value::Uint32s(self.array(4)?),
            Some(Bytes) => Value::Bytes(self.array(1)?),
            Some(Handle) => Value::Handle(self.count()? as u32),
            None => return mismatch("tagged"),
        })
    }
}

impl<'a> Value<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        Reader { bytes, at: 0 }.value()
    }

    pub fn items(self) -> Result<Vec<Value<'a>>> {
        if let Value::List(items) = self { Ok(items) } else { mismatch("a list") }
    }

    /// Takes a field out of a record; one that is absent is null.
    pub fn field(&mut self, name: &str) -> Result<Value<'a>> {
        let Value::Record(fields) = self else { return mismatch("a record") };
        let found = fields.iter().position(|field| crate::declare::same_name(name, field.0));
        Ok(found.map_or(Value::Null, |k| fields.swap_remove(k).1))
    }
}

pub struct Writer<'a> {
    bytes: Vec<u8>,
    pub store: &'a mut Store,
}

impl<'a> Writer<'a> {
    pub fn new(store: &'a mut Store) -> Self {
        Writer { bytes: Vec::with_capacity(512), store }
    }

    pub fn finish(self) -> Vec<u8> {
        self.bytes
    }

    pub fn count(&mut self, count: usize) {
        self.bytes.extend((count as u32).to_le_bytes());
    }

    pub fn open(&mut self, tag: Tag, count: usize) {
        self.bytes.push(tag as u8);
        self.count(count);
    }

    fn text(&mut self, text: &str) {
        self.count(text.len());
        self.bytes.extend(text.as_bytes());
    }

    /// The key of a field, from its name in Rust.
    pub fn key(&mut self, name: &str) {
        self.count(crate::declare::camel_letters(name).count());
        self.bytes.extend(crate::declare::camel_letters(name));
    }

    fn array<T: Copy, const N: usize>(&mut self, tag: Tag, items: &[T], bytes: impl Fn(T) -> [u8; N]) {
        self.open(tag, items.len());
        self.bytes.resize(self.bytes.len().next_multiple_of(8), 0);
        self.bytes.extend(items.iter().flat_map(|&item| bytes(item)));
    }
}

/// A type that crosses the boundary.
pub trait Typed {
    /// Its TypeScript type. Declarations that the type refers to are added to `named`.
    fn typescript(named: &mut Vec<String>) -> String;
}

pub trait Decode<'a>: Sized {
    fn decode(value: Value<'a>, store: &Store) -> Result<Self>;
}

pub trait Encode {
    fn encode(self, out: &mut Writer);
}

/// Implements the three traits for a type that has no parameters.
macro_rules! primitive {
    ($type:ty, $name:literal, $pattern:pat $(if $guard:expr)? => $decoded:expr, |$this:ident, $out:ident| $encode:expr) => {
        impl Typed for $type {
            fn typescript(_: &mut Vec<String>) -> String {
                $name.into()
            }
        }

        impl Decode<'_> for $type {
            fn decode(value: Value, _: &Store) -> Result<Self> {
                match value {
                    $pattern $(if $guard)? => Ok($decoded),
                    _ => mismatch(stringify!($type)),
                }
            }
        }

        impl Encode for $type {
            fn encode(self, $out: &mut Writer) {
                let $this = self;
                $encode
            }
        }
    };
}

/// Typed arrays, unlike `Vec`s, which cross as lists.
pub struct Float64s(pub Vec<f64>);
pub struct Uint32s(pub Vec<u32>);
pub struct Bytes(pub Vec<u8>);

primitive!((), "undefined", Value::Null => (), |_unit, out| out.bytes.push(Tag::Null as u8));
primitive!(bool, "boolean", Value::Boolean(b) => b, |b, out| out.bytes.push(Tag::False as u8 + u8::from(b)));
primitive!(f64, "number", Value::Number(x) => x, |x, out| {
    out.bytes.push(Tag::Number as u8);
    out.bytes.extend(x.to_le_bytes());
});
primitive!(usize, "number", Value::Number(x) if x as u32 as f64 == x => x as usize, |n, out| (n as f64).encode(out));
primitive!(u32, "number", Value::Number(x) if x as u32 as f64 == x => x as u32, |n, out| f64::from(n).encode(out));
primitive!(i32, "number", Value::Number(x) if x as i32 as f64 == x => x as i32, |n, out| f64::from(n).encode(out));
primitive!(String, "string", Value::Text(text) => text.into(), |text, out| {
    out.bytes.push(Tag::Text as u8);
    out.text(&text);
});
primitive!(Bytes, "Uint8Array", Value::Bytes(b) => Bytes(b.into()), |a, out| out.array(Tag::Bytes, &a.0, |b| [b]));
primitive!(
    Float64s, "Float64Array",
    Value::Float64s(bytes) => Float64s(bytes.as_chunks().0.iter().map(|&b| f64::from_le_bytes(b)).collect()),
    |array, out| out.array(Tag::Float64s, &array.0, f64::to_le_bytes)
);
primitive!(
    Uint32s, "Uint32Array",
    Value::Uint32s(bytes) => Uint32s(bytes.as_chunks().0.iter().map(|&b| u32::from_le_bytes(b)).collect()),
    |array, out| out.array(Tag::Uint32s, &array.0, u32::to_le_bytes)
);

impl<'a> Decode<'a> for Value<'a> {
    fn decode(value: Value<'a>, _: &Store) -> Result<Self> {
        Ok(value)
    }
}

impl<T: Typed> Typed for Option<T> {
    fn typescript(named: &mut Vec<String>) -> String {
        format!("{} | undefined", T::typescript(named))
    }
}

impl<'a, T: Decode<'a>> Decode<'a> for Option<T> {
    fn decode(value: Value<'a>, store: &Store) -> Result<Self> {
        if matches!(value, Value::Null) { Ok(None) } else { T::decode(value, store).map(Some) }
    }
}

impl<T: Encode> Encode for Option<T> {
    fn encode(self, out: &mut Writer) {
        match self {
            Some(value) => value.encode(out),
            None => ().encode(out),
        }
    }
}

impl<T: Typed> Typed for Vec<T> {
    fn typescript(named: &mut Vec<String>) -> String {
        format!("readonly ({})[]", T::typescript(named))
    }
}

impl<'a, T: Decode<'a>> Decode<'a> for Vec<T> {
    fn decode(value: Value<'a>, store: &Store) -> Result<Self> {
        value.items()?.into_iter().map(|item| T::decode(item, store)).collect()
    }
}

impl<T: Encode> Encode for Vec<T> {
    fn encode(self, out: &mut Writer) {
        out.open(Tag::List, self.len());
        self.into_iter().for_each(|item| item.encode(out));
    }
}

macro_rules! tuple {
    ($($index:tt $T:ident),*) => {
        impl<$($T: Typed),*> Typed for ($($T,)*) {
            fn typescript(named: &mut Vec<String>) -> String {
                format!("readonly [{}]", [$($T::typescript(named)),*].join(", "))
            }
        }

        impl<'a, $($T: Decode<'a>),*> Decode<'a> for ($($T,)*) {
            fn decode(value: Value<'a>, store: &Store) -> Result<Self> {
                let mut items = value.items()?.into_iter();
                Ok(($($T::decode(items.next().unwrap_or(Value::Null), store)?,)*))
            }
        }

        impl<$($T: Encode),*> Encode for ($($T,)*) {
            fn encode(self, out: &mut Writer) {
                out.open(Tag::List, [$($index),*].len());
                $(self.$index.encode(out);)*
            }
        }
    };
}

tuple!(0 A, 1 B);
tuple!(0 A, 1 B, 2 C);
tuple!(0 A, 1 B, 2 C, 3 D);
