//! The two ways in which a model works through Chaperone: an AI tool over MCP, and the built-in
//! agent. Neither decides anything. Each use of a tool goes to core, which does.
//!
//! This crate is private to the workspace.
#![doc(hidden)]

mod arguments;
mod bridge;
mod mcp;
mod tools;

pub use self::{
    bridge::run_bridge,
    mcp::{serve, serve_on},
};
