//! The N-API binding: bytes in, bytes out.

#[cfg(target_os = "linux")]
mod huge_pages;

use napi::bindgen_prelude::Buffer;
use napi_derive::napi;

#[napi]
#[derive(Default)]
pub struct Engine(pontryagin_core::Engine);

#[napi]
impl Engine {
    #[napi(constructor)]
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs one encoded call and returns the encoded reply.
    #[napi]
    pub fn call(&mut self, request: &[u8]) -> Buffer {
        self.0.call(request).into()
    }
}

/// The source of `ts/core/operations.ts`, for the build.
#[napi]
pub fn declarations() -> String {
    pontryagin_core::declarations()
}
