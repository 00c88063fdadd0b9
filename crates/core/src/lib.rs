//! The operations that TypeScript calls, each declared once.
