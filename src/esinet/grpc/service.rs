//! The methods of `CallService`: decode, call the use case, encode.

use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::{self, BoxStream, StreamExt};
use tonic::{Request, Response, Status};

use super::generated::call_service_server::CallService;
use super::{call, chat, location, person, place, status, timestamp, voice};
use crate::api::*;
use crate::gateway::{
    Error, Extras, Gateway, Handover, Invocation, MAX_REFRESH_WAIT, Reader, Refreshed,
};
use crate::model::CallId;
use crate::tls::Remote;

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
        let updates = stream::try_unfold((self.0.clone(), watch), async |(gateway, mut watch)| {
            let update = call::update(&gateway, watch.next().await.map_err(status)?).await;
            Ok(Some((update, (gateway, watch))))
        });
        Ok(Response::new(updates.boxed()))
    }

    async fn get_call(&self, request: Request<GetCallRequest>) -> Answer<GetCallResponse> {
        let (reader, request) = split(request)?;
        let extras =
            Extras { original: request.include_original_xml, track: request.include_track };
        let full = self.0.get(&reader, call_id(&request.call_id)?, extras).await.map_err(status)?;

        Ok(Response::new(GetCallResponse {
            conversation: full.view.lines().iter().map(chat::message).collect(),
            movement: full.movement().map(place::movement),
            call: Some(call::call(&self.0, full.view).await),
            original_xml: full.original.unwrap_or_default(),
            track: full.track.iter().map(location::fix).collect(),
        }))
    }

    async fn find_calls(&self, request: Request<FindCallsRequest>) -> Answer<FindCallsResponse> {
        let (reader, request) = split(request)?;
        let mut views =
            self.0.find(&reader, &request.number, duration(request.wait)?).await.map_err(status)?;
        if request.initial_location {
            for view in &mut views {
                view.rewind();
            }
        }

        let calls = stream::iter(views).then(|view| call::call(&self.0, view)).collect().await;
        Ok(Response::new(FindCallsResponse { calls }))
    }

    async fn acknowledge_call(
        &self,
        request: Request<AcknowledgeCallRequest>,
    ) -> Answer<AcknowledgeCallResponse> {
        let (reader, request) = split(request)?;
        let id = call_id(&request.call_id)?;
        let view = self.0.acknowledge(&reader, id).await.map_err(status)?.view;
        Ok(Response::new(AcknowledgeCallResponse { call: Some(call::call(&self.0, view).await) }))
    }

    async fn end_call(&self, request: Request<EndCallRequest>) -> Answer<EndCallResponse> {
        let (reader, request) = split(request)?;
        let view = self.0.end(&reader, call_id(&request.call_id)?).await.map_err(status)?;
        Ok(Response::new(EndCallResponse { call: Some(call::call(&self.0, view).await) }))
    }

    async fn transfer_call(
        &self,
        request: Request<TransferCallRequest>,
    ) -> Answer<TransferCallResponse> {
        let (reader, request) = split(request)?;
        let id = call_id(&request.call_id)?;
        let handover = Handover::from_share_flag(request.share);

        let view = self.0.transfer(&reader, id, &request.psap, handover).await.map_err(status)?;
        Ok(Response::new(TransferCallResponse { call: call::optional_call(&self.0, view).await }))
    }

    async fn correlate_call(
        &self,
        request: Request<CorrelateCallRequest>,
    ) -> Answer<CorrelateCallResponse> {
        let (reader, request) = split(request)?;
        let redirect = self.0.correlate(&reader, &voice::call(request)?).await;
        let redirect = redirect.ok_or_else(|| Status::not_found("no route for the voice call"))?;
        Ok(Response::new(voice::redirect(redirect)))
    }

    async fn refresh_location(
        &self,
        request: Request<RefreshLocationRequest>,
    ) -> Answer<RefreshLocationResponse> {
        let (reader, request) = split(request)?;
        let wait = if request.wait.is_some() { duration(request.wait)? } else { MAX_REFRESH_WAIT };
        let Refreshed { view, is_answered } =
            self.0.refresh(&reader, call_id(&request.call_id)?, wait).await.map_err(status)?;
        Ok(Response::new(RefreshLocationResponse {
            call: Some(call::call(&self.0, view).await),
            refreshed: is_answered,
        }))
    }

    async fn create_console_link(
        &self,
        request: Request<CreateConsoleLinkRequest>,
    ) -> Answer<CreateConsoleLinkResponse> {
        let person = person::named(request.metadata());
        let certificate =
            request.extensions().get::<Remote>().and_then(|remote| remote.certificate.clone());
        let certificate = certificate.ok_or_else(|| status(Error::Internal))?;
        let request = request.into_inner();
        let id = (!request.call_id.is_empty()).then(|| call_id(&request.call_id)).transpose()?;

        let link =
            self.0.make_link(&certificate, &request.psaps, id, &person).await.map_err(status)?;

        Ok(Response::new(CreateConsoleLinkResponse {
            url: link.url,
            expires_at: Some(timestamp(link.expires_at)),
        }))
    }

    async fn send_message(
        &self,
        request: Request<SendMessageRequest>,
    ) -> Answer<SendMessageResponse> {
        let (reader, SendMessageRequest { call_id: id, text, message_id }) = split(request)?;
        let line = self.0.say(&reader, call_id(&id)?, &message_id, &text).await.map_err(status)?;
        Ok(Response::new(SendMessageResponse { message: Some(chat::message(&line)) }))
    }

    async fn get_provider_page(
        &self,
        request: Request<GetProviderPageRequest>,
    ) -> Answer<GetProviderPageResponse> {
        let (reader, request) = split(request)?;
        let page =
            self.0.provider_page(&reader, call_id(&request.call_id)?).await.map_err(status)?;
        Ok(Response::new(GetProviderPageResponse {
            content_type: page.content_type,
            body: page.body.into(),
        }))
    }

    async fn invoke_capability(
        &self,
        request: Request<InvokeCapabilityRequest>,
    ) -> Answer<InvokeCapabilityResponse> {
        let (
            reader,
            InvokeCapabilityRequest { call_id: id, r#type: kind, protocol, content_type, body },
        ) = split(request)?;
        let invocation = Invocation { kind, protocol, content_type, body: body.into() };

        let answer = self.0.invoke(&reader, call_id(&id)?, invocation).await.map_err(status)?;
        Ok(Response::new(InvokeCapabilityResponse {
            status: answer.status.as_u16().into(),
            content_type: answer.content_type,
            body: answer.body.into(),
        }))
    }
}

fn split<T>(request: Request<T>) -> Result<(Reader, T), Status> {
    let (metadata, mut extensions, message) = request.into_parts();
    let reader: Reader = extensions.remove().ok_or_else(|| status(Error::Internal))?;

    Ok((reader.or_named(&person::named(&metadata)), message))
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
