//! End-to-end tests of the real binary.
#![cfg(unix)]

mod harness;
