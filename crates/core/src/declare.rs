//! Macros that declare an operation or a type once, for Rust, the wire and TypeScript.

use crate::failure::Result;
use crate::handles::Store;
use crate::wire::Value;

pub struct Operation {
    pub name: &'static str,
    pub run: fn(Value, &mut Store) -> Result<Vec<u8>>,
    /// The member of TypeScript's `Operations`.
    pub typescript: fn(&mut Vec<String>) -> String,
}

/// `snake_case` or `PascalCase` as `camelCase`.
pub fn camel_letters(name: &str) -> impl Iterator<Item = u8> {
    let letters = name.as_bytes();
    (0..letters.len()).filter(|&k| letters[k] != b'_').map(|k| match k.checked_sub(1).map(|k| letters[k]) {
        None => letters[k].to_ascii_lowercase(),
        Some(b'_') => letters[k].to_ascii_uppercase(),
        _ => letters[k],
    })
}

pub fn camel(name: &str) -> String {
    camel_letters(name).map(char::from).collect()
}

pub fn same_name(rust: &str, typescript: &str) -> bool {
    camel_letters(rust).eq(typescript.bytes())
}

pub fn comment(lines: &[&str]) -> String {
    match lines {
        [] => String::new(),
        [line] => format!("/**{line} */\n"),
        _ => format!("/**\n *{}\n */\n", lines.join("\n *")),
    }
}

/// A field of an interface, optional if it may be undefined.
pub fn member(name: &str, typescript: &str) -> String {
    format!("readonly {}{}: {typescript};\n", camel(name), if typescript.ends_with("| undefined") { "?" } else { "" })
}

pub fn declare_once(named: &mut Vec<String>, declaration: String) {
    if !named.contains(&declaration) {
        named.push(declaration);
    }
}

/// Plain functions, collected into the module's `OPERATIONS`.
macro_rules! operations {
    ($($(#[doc = $doc:literal])* fn $name:ident($($argument:ident: $type:ty),* $(,)?) -> Result<$result:ty> $body:block)*) => {
        $($(#[doc = $doc])* fn $name($($argument: $type),*) -> Result<$result> $body)*

        pub const OPERATIONS: &[$crate::declare::Operation] = &[$($crate::declare::Operation {
            name: stringify!($name),
            run: |arguments, store| {
                let _items = &mut arguments.items()?.into_iter();
                let result = $name($(
                    <$type as $crate::wire::Decode>::decode(_items.next().unwrap_or($crate::wire::Value::Null), store)?
                ),*)?;
                let mut reply = $crate::wire::Writer::new(store);
                $crate::wire::Encode::encode(((), result), &mut reply);
                Ok(reply.finish())
            },
            typescript: |named| {
                use $crate::{declare::{camel, comment}, wire::Typed};
                let arguments: &[String] = &[$(camel(stringify!($argument)) + ": " + &<$type>::typescript(named)),*];
                let (name, result) = (camel(stringify!($name)), <$result>::typescript(named));
                format!("{}{name}({}): {result};\n", comment(&[$($doc),*]), arguments.join(", "))
            },
        }),*];
    };
}

/// A struct that crosses as an object. With `input`, it only ever comes from TypeScript.
macro_rules! record {
    (input $(#[doc = $doc:literal])* pub struct $name:ident { $($(#[doc = $note:literal])* $field:ident: $type:ty,)* }) => {
        $(#[doc = $doc])*
        pub struct $name { $($(#[doc = $note])* pub $field: $type,)* }

        impl $crate::wire::Typed for $name {
            fn typescript(named: &mut Vec<String>) -> String {
                use $crate::declare::{comment, declare_once, member};
                let members = [$(comment(&[$($note),*]) + &member(stringify!($field), &<$type>::typescript(named))),*];
                let (doc, name) = (comment(&[$($doc),*]), stringify!($name));
                declare_once(named, format!("{doc}export interface {name} {{\n{}}}\n", members.concat()));
                name.into()
            }
        }

        impl $crate::wire::Decode<'_> for $name {
            fn decode(mut value: $crate::wire::Value, store: &$crate::handles::Store) -> $crate::failure::Result<Self> {
                Ok($name { $($field: $crate::wire::Decode::decode(value.field(stringify!($field))?, store)?,)* })
            }
        }
    };
    ($(#[doc = $doc:literal])* pub struct $name:ident { $($(#[doc = $note:literal])* $field:ident: $type:ty,)* }) => {
        $crate::declare::record!(input $(#[doc = $doc])* pub struct $name { $($(#[doc = $note])* $field: $type,)* });

        impl $crate::wire::Encode for $name {
            fn encode(self, out: &mut $crate::wire::Writer) {
                out.open($crate::wire::Tag::Record, [$(stringify!($field)),*].len());
                $(out.key(stringify!($field));
                $crate::wire::Encode::encode(self.$field, out);)*
            }
        }
    };
}

/// An enum without fields, which crosses as a string.
macro_rules! choice {
    (pub enum $name:ident { $($variant:ident),* $(,)? }) => {
        #[derive(Clone, Copy)]
        pub enum $name { $($variant),* }

        impl $crate::wire::Typed for $name {
            fn typescript(_: &mut Vec<String>) -> String {
                [$(format!("\"{}\"", $crate::declare::camel(stringify!($variant)))),*].join(" | ")
            }
        }

        impl $crate::wire::Decode<'_> for $name {
            fn decode(value: $crate::wire::Value, _: &$crate::handles::Store) -> $crate::failure::Result<Self> {
                use $crate::{declare::same_name, wire::Value};
                match value {
                    $(Value::Text(text) if same_name(stringify!($variant), text) => Ok($name::$variant),)*
                    _ => $crate::wire::mismatch(stringify!($name)),
                }
            }
        }

        impl $crate::wire::Encode for $name {
            fn encode(self, out: &mut $crate::wire::Writer) {
                let name = match self { $($name::$variant => stringify!($variant)),* };
                $crate::wire::Encode::encode($crate::declare::camel(name), out);
            }
        }
    };
}

/// An enum with fields, which TypeScript sends as an object with a `kind`.
macro_rules! variants {
    ($(#[doc = $doc:literal])* pub enum $name:ident { $($variant:ident { $($field:ident: $type:ty),* },)* }) => {
        $(#[doc = $doc])*
        pub enum $name { $($variant { $($field: $type),* },)* }

        impl $crate::wire::Typed for $name {
            fn typescript(named: &mut Vec<String>) -> String {
                use $crate::declare::{camel, comment, declare_once, member};
                let cases = [$({
                    let members: &[String] = &[$(member(stringify!($field), &<$type>::typescript(named))),*];
                    let kind = camel(stringify!($variant));
                    format!("{{ readonly kind: \"{kind}\"; {} }}", members.concat().replace('\n', " "))
                }),*];
                let (doc, name) = (comment(&[$($doc),*]), stringify!($name));
                declare_once(named, format!("{doc}export type {name} = {};\n", cases.join(" | ")));
                name.into()
            }
        }

        impl $crate::wire::Decode<'_> for $name {
            fn decode(mut value: $crate::wire::Value, store: &$crate::handles::Store) -> $crate::failure::Result<Self> {
                use $crate::{declare::same_name, wire::{Decode, Value}};
                match value.field("kind")? {
                    $(Value::Text(kind) if same_name(stringify!($variant), kind) => {
                        Ok($name::$variant { $($field: Decode::decode(value.field(stringify!($field))?, store)?),* })
                    })*
                    _ => $crate::wire::mismatch(stringify!($name)),
                }
            }
        }
    };
}

pub(crate) use {choice, operations, record, variants};
