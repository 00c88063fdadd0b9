//! The objects that stay in Rust. A handle carries its object's size, which TypeScript reads without a call.

use crate::failure::Result;
use crate::wire::{Decode, Encode, Tag, Typed, Value, Writer, mismatch};
use pontryagin_linalg::{Csr, Shared};
use std::any::Any;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

/// Numbers are never reused, so a handle that was freed cannot reach another object.
#[derive(Default)]
pub struct Store {
    objects: BTreeMap<u32, Box<dyn Any>>,
    next: u32,
}

impl Store {
    fn insert(&mut self, object: impl Any) -> u32 {
        self.next = self.next.wrapping_add(1);
        self.objects.insert(self.next, Box::new(object));
        self.next
    }

    fn get<T: Any + Clone>(&self, value: &Value) -> Option<T> {
        let Value::Handle(id) = value else { return None };
        self.objects.get(id)?.downcast_ref().cloned()
    }

    pub fn remove(&mut self, id: u32) {
        self.objects.remove(&id);
    }
}

/// Immutable, so that its slices and a diagonal matrix can share its memory.
pub type Vector = Shared<f64>;

/// The vector slow ⊗ fast, by its factors. A tape reads them as they are; for any other call it is written out.
#[derive(Clone)]
pub struct Outer {
    pub slow: Vector,
    pub fast: Vector,
}

impl Outer {
    fn written_out(self) -> Vector {
        let mut values = Vec::with_capacity(self.slow.len() * self.fast.len());
        self.slow.iter().for_each(|a| values.extend(self.fast.iter().map(|b| a * b)));
        values.into()
    }
}

pub type Indices = Rc<Vec<u32>>;
pub type Matrix = Arc<Csr>;
pub type Operator = Rc<dyn pontryagin_linalg::Operator>;
pub type LineLevels = Rc<pontryagin_linalg::space_time::Hierarchy>;
pub type Analysis = Rc<pontryagin_linalg::indefinite::Saddle>;
pub type BoundList = Rc<crate::operations::barrier::bounds::List>;
pub type Slacks = Rc<crate::operations::barrier::slacks::Layout>;
pub type Ldlt = Rc<pontryagin_linalg::indefinite::Ldlt>;
pub type Pivots = Rc<pontryagin_linalg::indefinite::Schedule>;
pub type SeparableMap = Rc<pontryagin_linalg::separable::Separable>;
pub type BatchInverse = Rc<pontryagin_linalg::splitting::Inverse>;
pub type Factors = Arc<pontryagin_linalg::interval::Factors>;
pub type Interval = Arc<pontryagin_linalg::interval::Interval>;
pub type Mesh = Arc<pontryagin_mesh::Mesh>;
pub type Locator = Rc<(Mesh, pontryagin_mesh::Locator)>;
pub type Region = Rc<pontryagin_fem::Region>;
pub type Space = Rc<pontryagin_fem::Space>;
pub type Reconstruction = Rc<pontryagin_fem::reconstruction::Reconstruction>;
pub type Samples = Rc<pontryagin_fem::Samples>;
/// The one kind of object that changes.
pub type History = Rc<std::cell::RefCell<crate::operations::time::OpenHistory>>;

macro_rules! handles {
    ($($name:ident $(or $narrower:ident($widen:expr))?: |$object:pat_param| $shape:expr;)*) => {$(
        impl Typed for $name {
            fn typescript(named: &mut Vec<String>) -> String {
                let (name, narrower) = (stringify!($name), concat!($(" | ", stringify!($narrower))?));
                crate::declare::declare_once(named, format!("export type {name} = Handle<\"{name}\">{narrower};\n"));
                name.into()
            }
        }

        impl Decode<'_> for $name {
            fn decode(value: Value, store: &Store) -> Result<Self> {
                let found = store.get(&value)$(.or_else(|| store.get::<$narrower>(&value).map($widen)))?;
                found.map_or_else(|| mismatch(concat!("a live ", stringify!($name))), Ok)
            }
        }

        impl Encode for $name {
            fn encode(self, out: &mut Writer) {
                let $object = &self;
                let (size, columns) = $shape;
                let id = out.store.insert(self);
                out.open(Tag::Handle, id as usize);
                out.count(size);
                out.count(columns);
            }
        }
    )*};
}

handles! {
    Outer: |outer| (outer.slow.len() * outer.fast.len(), 1);
    Vector or Outer(Outer::written_out): |vector| (vector.len(), 1);
    Indices: |indices| (indices.len(), 1);
    Matrix: |matrix| (matrix.rows(), matrix.columns());
    Operator or Matrix(|matrix| Rc::new(matrix) as Operator): |operator| operator.shape();
    LineLevels: |_| (1, 1);
    Analysis: |_| (1, 1);
    BoundList: |list| (list.bounds.len(), 1);
    Slacks: |_| (1, 1);
    Ldlt: |factors| (factors.size(), factors.size());
    Pivots: |_| (1, 1);
    SeparableMap: |_| (1, 1);
    BatchInverse: |inverse| (inverse.size(), inverse.size());
    Factors: |factors| (factors.size(), factors.size());
    Interval: |interval| (interval.size(), interval.size());
    Mesh: |mesh| (mesh.cell_count(), 1);
    Locator: |_| (1, 1);
    Region: |region| (region.count(), 1);
    Space: |space| (space.size(), 1);
    Reconstruction: |patches| (patches.cells(), 1);
    Samples: |_| (1, 1);
    History: |_| (1, 1);
}

/// An argument of a tape: the same number at all entries, or a vector.
pub enum Operand {
    Number(f64),
    Vector(Vector),
    Outer(Outer),
}

impl Typed for Operand {
    fn typescript(_: &mut Vec<String>) -> String {
        "number | Vector".into()
    }
}

impl Decode<'_> for Operand {
    fn decode(value: Value, store: &Store) -> Result<Self> {
        match value {
            Value::Number(x) => Ok(Operand::Number(x)),
            _ => match store.get(&value) {
                Some(outer) => Ok(Operand::Outer(outer)),
                None => Vector::decode(value, store).map(Operand::Vector),
            },
        }
    }
}
