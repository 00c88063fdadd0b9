//! The WebAssembly binding: bytes in, bytes out.

use wasm_bindgen::prelude::wasm_bindgen;

#[wasm_bindgen]
#[derive(Default)]
pub struct Engine(pontryagin_core::Engine);

#[wasm_bindgen]
impl Engine {
    #[wasm_bindgen(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs one encoded call and returns a copy of the encoded reply.
    pub fn call(&mut self, request: &[u8]) -> Vec<u8> {
        self.0.call(request)
    }
}
