//! gRPC: `CallService`, health and reflection.

mod additional_data;
mod call;
mod chat;
mod location;
mod person;
mod place;
mod service;
mod voice;

mod generated {
    include!(concat!(env!("OUT_DIR"), "/server/pemea.gateway.v1.rs"));
}

use std::sync::{Arc, Weak};
use std::time::Duration;

use axum::Router;
use axum::extract::{Request, State};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::Response;
use tonic::Status;
use tonic::server::NamedService;
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use crate::api;
use crate::gateway::{Error, Gateway};
use crate::model::Interface;
use crate::tls::Remote;
use generated::call_service_server::{CallServiceServer, SERVICE_NAME};

const MAX_REQUEST_BYTES: usize = 128 * 1024;
const HEALTH_REFRESH: Duration = Duration::from_millis(200);

pub fn router(gateway: &Arc<Gateway>) -> anyhow::Result<Router> {
    let calls = CallServiceServer::new(service::Service(gateway.clone()))
        .max_decoding_message_size(MAX_REQUEST_BYTES);

    let (reporter, health) = tonic_health::server::health_reporter();
    tokio::spawn(report_health(Arc::downgrade(gateway), reporter));

    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(api::DESCRIPTOR)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let reflection_v1 = reflection().build_v1()?;
    let reflection_v1alpha = reflection().build_v1alpha()?;

    // tonic's own router would answer every unknown path with a 200.
    Ok(Router::new()
        .route_service(&path_of(&calls), calls)
        .route_service(&path_of(&health), health)
        .route_service(&path_of(&reflection_v1), reflection_v1)
        .route_service(&path_of(&reflection_v1alpha), reflection_v1alpha)
        .route_layer(from_fn_with_state(gateway.clone(), authenticate)))
}

fn path_of<S: NamedService>(_: &S) -> String {
    format!("/{}/{{method}}", S::NAME)
}

async fn authenticate(
    State(gateway): State<Arc<Gateway>>,
    mut request: Request,
    next: Next,
) -> Response {
    let certificate =
        request.extensions().get::<Remote>().and_then(|remote| remote.certificate.as_deref());
    match gateway.reader(certificate, Interface::Grpc) {
        Ok(reader) => {
            request.extensions_mut().insert(reader);
            next.run(request).await
        }
        Err(error) => status(error).into_http(),
    }
}

async fn report_health(gateway: Weak<Gateway>, reporter: HealthReporter) {
    let mut reported = None;
    while let Some(ready) = gateway.upgrade().map(|gateway| gateway.is_serving_calls()) {
        if reported.replace(ready) != Some(ready) {
            let status = if ready { ServingStatus::Serving } else { ServingStatus::NotServing };
            reporter.set_service_status("", status).await;
            reporter.set_service_status(SERVICE_NAME, status).await;
        }
        tokio::time::sleep(HEALTH_REFRESH).await;
    }
}

fn status(error: Error) -> Status {
    let message = error.to_string();
    match error {
        Error::NotFound => Status::not_found(message),
        Error::Invalid(_) => Status::invalid_argument(message),
        Error::Forbidden(_) => Status::permission_denied(message),
        Error::Refused(_) => Status::failed_precondition(message),
        Error::Unavailable(_) => Status::unavailable(message),
        Error::Internal => Status::internal(message),
    }
}

fn timestamp(time: crate::model::Time) -> prost_types::Timestamp {
    prost_types::Timestamp {
        seconds: time.unix_timestamp(),
        nanos: time.nanosecond().cast_signed(),
    }
}
