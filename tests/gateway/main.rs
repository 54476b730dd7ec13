//! Tests of the real program: its processes, sockets, TLS and Postgres.

#![expect(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod border;
mod cli;
mod durability;
mod forwarding;
mod grpc;
mod outside;
mod privacy;
mod provider;
mod reach_back_uris;
mod retention;
mod routing;
mod support;
mod trust;
