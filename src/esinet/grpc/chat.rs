//! A call's chat, as gRPC messages.

use super::timestamp;
use crate::api;
use crate::gateway::{CallView, ChatState};
use crate::model::chat::{Author, DeliveryState, Kind, Line};

pub fn chat(view: &CallView) -> Option<api::Chat> {
    let chat = view.call.annex.chat.as_ref()?;
    let standing = view.showing.chat?;
    let session = chat.session()?;
    let state = match standing.state {
        ChatState::Open => api::ChatState::Open,
        ChatState::CallerHasLeft => api::ChatState::CallerLeft,
        ChatState::Ended => api::ChatState::Ended,
    };

    Some(api::Chat {
        state: state.into(),
        unanswered_since: standing.unanswered_since.map(timestamp),
        silent_since: standing.silent_since.map(timestamp),
        caller_uri: session.ends.caller_uri.clone(),
        display_name: session.display_name.clone(),
        full: chat.is_full,
    })
}

pub fn message(line: &Line) -> api::ChatMessage {
    let kind = match line.kind {
        Kind::Start => api::ChatMessageKind::Start,
        Kind::Text | Kind::Heartbeat => api::ChatMessageKind::Text,
        Kind::Stop => api::ChatMessageKind::Stop,
    };
    let delivery = match line.state() {
        None => api::DeliveryState::Unspecified,
        Some(DeliveryState::Sent) => api::DeliveryState::Sent,
        Some(DeliveryState::Delivered) => api::DeliveryState::Delivered,
        Some(DeliveryState::Failed) => api::DeliveryState::Failed,
    };

    let message = api::ChatMessage {
        id: line.id,
        kind: kind.into(),
        author: api::ChatAuthor::Gateway.into(),
        text: line.text.clone(),
        time: Some(timestamp(line.at)),
        delivery: delivery.into(),
        ..Default::default()
    };

    match line.author.clone() {
        Author::Gateway => message,
        Author::Caller { is_incomplete, .. } => api::ChatMessage {
            author: api::ChatAuthor::Caller.into(),
            incomplete: is_incomplete,
            ..message
        },
        Author::CallTaker { client, person, request_id } => api::ChatMessage {
            author: api::ChatAuthor::CallTaker.into(),
            client,
            person: person.unwrap_or_default(),
            message_id: request_id,
            ..message
        },
    }
}
