#[derive(Default)]
pub struct Engine;
impl Engine { pub fn call(&mut self, r: &[u8]) -> Vec<u8> { r.iter().rev().copied().collect() } }
