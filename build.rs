//! Generates the gRPC code without `protoc`, and finds the embedded Postgres.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use protox::Compiler;

const POSTGRES_TARGET: &str = "x86_64-unknown-linux-gnu";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=proto");
    println!("cargo::rerun-if-changed=migrations");
    println!("cargo::rustc-check-cfg=cfg(embedded_postgres)");
    generate_grpc(Path::new(&env::var("OUT_DIR")?))?;
    if env::var_os("CARGO_FEATURE_EMBEDDED_POSTGRES").is_some()
        && env::var("TARGET")? == POSTGRES_TARGET
    {
        println!("cargo::rustc-cfg=embedded_postgres");
        println!("cargo::rustc-env=POSTGRES_ARCHIVE={}", postgres_archive()?.display());
    }
    Ok(())
}

/// The client and the messages are public. The server is generated apart, to stay private.
fn generate_grpc(out: &Path) -> Result<(), Box<dyn Error>> {
    let mut compiler = Compiler::new(["proto"])?;
    compiler
        .include_imports(true)
        .include_source_info(true)
        .open_file("pemea/gateway/v1/call_service.proto")?;
    fs::write(out.join("descriptor.bin"), compiler.encode_file_descriptor_set())?;
    tonic_prost_build::configure()
        .build_server(false)
        .btree_map(".")
        .compile_fds(compiler.file_descriptor_set())?;
    fs::create_dir_all(out.join("server"))?;
    tonic_prost_build::configure()
        .build_client(false)
        .out_dir(out.join("server"))
        .extern_path(".pemea.gateway.v1", "crate::api")
        .compile_fds(compiler.file_descriptor_set())?;
    Ok(())
}

/// The crate that carries Postgres exports no path, so Cargo is asked where it is.
fn postgres_archive() -> Result<PathBuf, Box<dyn Error>> {
    let output = Command::new(env::var("CARGO")?)
        .args(["metadata", "--format-version=1", "--filter-platform", POSTGRES_TARGET])
        .output()?;
    if !output.status.success() {
        return Err(
            format!("cargo metadata failed: {}", String::from_utf8_lossy(&output.stderr)).into()
        );
    }
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let name = format!("pglite-rs-lib-{POSTGRES_TARGET}");
    let manifest = (metadata["packages"].as_array().into_iter().flatten())
        .find(|package| package["name"] == name)
        .and_then(|package| package["manifest_path"].as_str())
        .ok_or(format!("cargo metadata does not list {name}"))?;
    Ok(Path::new(manifest).with_file_name("lib/pglite-runtime.tar.zst"))
}
