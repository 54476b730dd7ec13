//! Calls and their events, as gRPC messages.

use super::additional_data::{card, comment, device, each, provider, reference, service};
use super::{chat, location, place, timestamp};
use crate::api;
use crate::gateway::{CallView, Gateway, Update, UpdateKind};
use crate::model::{self, Envelope, EventKind, Origin};
use crate::wire::additional;

pub async fn update(gateway: &Gateway, update: Update) -> api::WatchCallsResponse {
    let kind = match update.kind {
        UpdateKind::Live => api::EventKind::Live,
        UpdateKind::CaughtUp => api::EventKind::CaughtUp,
        UpdateKind::Heartbeat => api::EventKind::Heartbeat,
        UpdateKind::Reset => api::EventKind::Reset,
        UpdateKind::Event(EventKind::Created) => api::EventKind::Created,
        UpdateKind::Event(EventKind::Fix) => api::EventKind::Fix,
        UpdateKind::Event(EventKind::Updated) => api::EventKind::Updated,
        UpdateKind::Event(EventKind::Acknowledged) => api::EventKind::Acknowledged,
        UpdateKind::Event(EventKind::Transferred) => api::EventKind::Transferred,
        UpdateKind::Event(EventKind::Shared) => api::EventKind::Shared,
        UpdateKind::Event(EventKind::Ended) => api::EventKind::Ended,
        UpdateKind::Event(EventKind::Expired) => api::EventKind::Expired,
        UpdateKind::Event(EventKind::Message) => api::EventKind::Message,
    };

    api::WatchCallsResponse {
        cursor: update.cursor,
        kind: kind.into(),
        time: Some(timestamp(update.at)),
        call_id: update.call_id.map(|id| id.to_string()).unwrap_or_default(),
        call: optional_call(gateway, update.call).await,
        fix: update.fix.as_ref().map(location::fix),
        messages: update.lines.iter().map(chat::message).collect(),
        without_database: update.is_without_database,
    }
}

pub async fn optional_call(gateway: &Gateway, view: Option<CallView>) -> Option<api::Call> {
    Some(call(gateway, view?).await)
}

pub async fn call(gateway: &Gateway, view: CallView) -> api::Call {
    let nearby = gateway.nearby(&view).await;
    let reach_back = api::ReachBack {
        location_uri: view.location_uri(),
        presence_uri: view.presence_uri().unwrap_or_default(),
        blocks: each(view.block_references(), reference),
    };

    let chat = chat::chat(&view);
    let (origin, route) = match view.call.origin.clone() {
        Origin::App(envelope) => (api::CallOrigin::App, Some(route(envelope))),
        Origin::Chat => (api::CallOrigin::Chat, None),
    };
    let name_withheld = view.name_is_withheld();

    let CallView { call, showing, supported, related, .. } = view;
    let data = additional::read(&call.blocks);
    let privacy_requested = data.subscribers.iter().any(|subscriber| subscriber.privacy_requested);
    let mut cards = data.subscribers.into_iter().flat_map(|subscriber| subscriber.cards).map(card);

    let state = match (&call.ended, &call.acknowledged) {
        (Some(_), _) => api::CallState::Ended,
        (None, Some(_)) => api::CallState::Acknowledged,
        (None, None) => api::CallState::New,
    };

    api::Call {
        id: call.id.to_string(),
        revision: call.revision,
        state: state.into(),
        received_at: Some(timestamp(call.received_at())),
        expires_at: Some(timestamp(call.expires_at)),
        fix: Some(location::fix(&showing.location.fix)),
        nearby: nearby.as_ref().map(place::nearby),
        grid_reference: place::grid_reference(&showing.location.fix),
        last_fine_fix: showing.location.last_fine.as_ref().map(location::fix),
        updates_stopped_at: showing.updates_stopped_at.map(timestamp),
        warnings: location::warnings(&showing.warnings),
        related_call_ids: related.iter().map(ToString::to_string).collect(),
        caller: Some(api::Caller {
            numbers: call.numbers().map(str::to_owned).collect(),
            ids: each(call.caller_ids, |id| api::CallerId { r#type: id.kind, value: id.value }),
            card: cards.next(),
            other_cards: cards.collect(),
            privacy_requested,
            name_withheld,
        }),
        reach_back: Some(reach_back),
        providers: each(data.providers, provider),
        devices: each(data.devices, device),
        services: each(data.services, service),
        comments: each(data.comments, comment),
        references: each(call.references, reference),
        capabilities: (call.capabilities.into_iter().zip(supported))
            .map(|(offer, supported)| api::Capability {
                r#type: offer.kind,
                protocol: offer.protocol,
                supported,
            })
            .collect(),
        access: Some(api::AccessData {
            cells: each(call.access.cells, cell),
            wifi_bssids: call.access.wifi_bssids,
        }),
        origin: origin.into(),
        route,
        chat,
        psap: call.psap,
        shared_with: call.shared_with,
        routing_reason: call.routing_reason,
        acknowledged: call.acknowledged.map(action),
        ended: call.ended.map(action),
    }
}

fn cell(cell: model::Cell) -> api::Cell {
    api::Cell {
        mcc: cell.mcc,
        mnc: cell.mnc.unwrap_or_default(),
        area: cell.area,
        id: cell.id,
        serving: cell.serving,
    }
}

fn route(Envelope { peer, route, .. }: Envelope) -> api::Route {
    api::Route { msg_seq: route.msg_seq.unwrap_or_default(), hops: each(route.hops, hop), peer }
}

fn hop(hop: model::Hop) -> api::Hop {
    api::Hop { node: hop.node, position: hop.position, time: hop.time.map(timestamp) }
}

fn action(mark: model::Mark) -> api::Action {
    api::Action {
        client: mark.by,
        time: Some(timestamp(mark.at)),
        person: mark.person.unwrap_or_default(),
    }
}
