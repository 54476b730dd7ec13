//! Tests of the real program: its processes, sockets, TLS and Postgres.

#![expect(clippy::unwrap_used, clippy::panic, reason = "a test fails by panicking")]

mod audit;
mod availability;
mod border;
mod chat;
mod cli;
mod connections;
mod console;
mod durability;
mod figures;
mod forwarding;
mod grpc;
mod keys;
mod legacy;
mod life;
mod limits;
mod location_server;
mod outage;
mod outside;
mod people;
mod presence;
mod privacy;
mod provider;
mod reach_back_uris;
mod release;
mod renewal;
mod replay;
mod retention;
mod route_server;
mod routing;
mod sip;
mod standby;
mod street_map;
mod strict_peers;
#[path = "../support/mod.rs"]
mod support;
mod telemetry;
mod trust;
