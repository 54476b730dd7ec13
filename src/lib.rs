//! A PEMEA (ETSI TS 103 478) border gateway for NG112 networks.
//!
//! The product is the `pemea-gateway` program. This library offers only its gRPC client, in
//! [`api`].

mod border;
mod cli;
mod config;
mod console;
mod esinet;
mod gateway;
mod map;
mod model;
mod node;
mod outbound;
#[cfg(test)]
mod properties;
mod routing;
mod rules;
#[cfg(test)]
#[path = "../tests/simulation/in_memory/mod.rs"]
mod simulation;
mod simulator;
mod store;
mod telemetry;
mod tls;
mod wire;

pub use cli::run;

/// The messages and the client of `pemea.gateway.v1`.
pub mod api {
    tonic::include_proto!("pemea.gateway.v1");

    pub(crate) const DESCRIPTOR: &[u8] = tonic::include_file_descriptor_set!("descriptor");
}
