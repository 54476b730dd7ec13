//! The methods of `CallService`: decode, call the use case, encode.

use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::{self, BoxStream, StreamExt};
use tonic::{Request, Response, Status};

use super::generated::call_service_server::CallService;
use super::{call, location, status};
use crate::api::*;
use crate::gateway::{Error, Extras, Gateway, Reader};
use crate::model::CallId;

pub struct Service(pub Arc<Gateway>);

type Answer<T> = Result<Response<T>, Status>;

#[tonic::async_trait]
impl CallService for Service {
    type WatchCallsStream = BoxStream<'static, Result<WatchCallsResponse, Status>>;

    async fn watch_calls(
        &self,
        request: Request<WatchCallsRequest>,
    ) -> Answer<Self::WatchCallsStream> {
        let (reader, request) = split(request)?;
        let watch = self.0.watch(reader, &request.cursor, &request.psaps).await.map_err(status)?;
        let updates = stream::try_unfold(watch, async |mut watch| {
            Ok(Some((call::update(watch.next().await.map_err(status)?), watch)))
        });
        Ok(Response::new(updates.boxed()))
    }

    async fn get_call(&self, request: Request<GetCallRequest>) -> Answer<GetCallResponse> {
        let (reader, request) = split(request)?;
        let extras =
            Extras { original: request.include_original_xml, track: request.include_track };
        let full = self.0.get(&reader, call_id(&request.call_id)?, extras).await.map_err(status)?;
        Ok(Response::new(GetCallResponse {
            call: Some(call::call(full.view)),
            original_xml: full.original.unwrap_or_default(),
            track: full.track.iter().map(location::fix).collect(),
        }))
    }

    async fn find_calls(&self, request: Request<FindCallsRequest>) -> Answer<FindCallsResponse> {
        let (reader, request) = split(request)?;
        let views =
            self.0.find(&reader, &request.number, duration(request.wait)?).await.map_err(status)?;
        Ok(Response::new(FindCallsResponse { calls: views.into_iter().map(call::call).collect() }))
    }

    async fn acknowledge_call(
        &self,
        request: Request<AcknowledgeCallRequest>,
    ) -> Answer<AcknowledgeCallResponse> {
        let (reader, request) = split(request)?;
        let view = self.0.acknowledge(&reader, call_id(&request.call_id)?).await.map_err(status)?;
        Ok(Response::new(AcknowledgeCallResponse { call: Some(call::call(view)) }))
    }

    async fn end_call(&self, request: Request<EndCallRequest>) -> Answer<EndCallResponse> {
        let (reader, request) = split(request)?;
        let view = self.0.end(&reader, call_id(&request.call_id)?).await.map_err(status)?;
        Ok(Response::new(EndCallResponse { call: Some(call::call(view)) }))
    }
}

fn split<T>(request: Request<T>) -> Result<(Reader, T), Status> {
    let (_, mut extensions, message) = request.into_parts();
    Ok((extensions.remove().ok_or_else(|| status(Error::Internal))?, message))
}

fn call_id(text: &str) -> Result<CallId, Status> {
    text.parse().map_err(|_| Status::invalid_argument("call_id is not a call's id"))
}

fn duration(given: Option<prost_types::Duration>) -> Result<Duration, Status> {
    given
        .unwrap_or_default()
        .try_into()
        .map_err(|_| Status::invalid_argument("a duration is negative"))
}
