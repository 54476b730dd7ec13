//! Reads what the five kinds of block say (RFC 7852 section 4).

use super::card::read_cards;
use crate::model::additional::{
    AdditionalData, Comment, Device, DeviceId, Provider, Service, Subscriber,
};
use crate::model::{Block, BlockKind};
use crate::wire::values;
use crate::wire::xml::{Element, Node, Source};

pub fn read(blocks: &[Block]) -> AdditionalData {
    let mut data = AdditionalData::default();
    for block in blocks {
        if let Ok(document) = Source::parse_checked(&block.xml) {
            add(&mut data, block.kind, document.root_element());
        }
    }
    data
}

fn add(data: &mut AdditionalData, kind: BlockKind, root: Node) {
    let all = |name| root.all(root.namespace(), name).into_iter();
    let field = |name| root.value_of(root.namespace(), name).unwrap_or_default();
    let list = |name| all(name).filter_map(Element::value).collect();
    let reference = field("DataProviderReference");

    match kind {
        BlockKind::ProviderInfo => data.providers.push(Provider {
            reference,
            name: field("DataProviderString"),
            id: field("ProviderID"),
            id_series: field("ProviderIDSeries"),
            kind: field("TypeOfProvider"),
            contact_uri: field("ContactURI"),
            languages: list("Language"),
            contacts: read_cards(root),
            subcontractor_principal: field("SubcontractorPrincipal"),
            subcontractor_priority: field("SubcontractorPriority"),
        }),
        BlockKind::ServiceInfo => data.services.push(Service {
            reference,
            environment: field("ServiceEnvironment"),
            kinds: list("ServiceType"),
            mobility: field("ServiceMobility"),
        }),
        BlockKind::DeviceInfo => data.devices.push(Device {
            reference,
            classification: field("DeviceClassification"),
            manufacturer: field("DeviceMfgr"),
            model: field("DeviceModelNr"),
            ids: all("UniqueDeviceID").filter_map(device_id).collect(),
            specific_data_uri: field("DeviceSpecificData"),
            specific_type: field("DeviceSpecificType"),
        }),
        BlockKind::SubscriberInfo => data.subscribers.push(Subscriber {
            reference,
            privacy_requested: root
                .attr("privacyRequested")
                .and_then(|text| values::boolean(&text))
                .unwrap_or(false),
            cards: read_cards(root),
        }),
        BlockKind::Comment => {
            for element in all("Comment").chain([root]).take(super::MAX_BLOCKS) {
                let text = element.content();
                if !text.is_empty() {
                    let language = element.language().unwrap_or_default();
                    data.comments.push(Comment { reference: reference.clone(), language, text });
                }
            }
        }
    }
}

fn device_id(element: Node) -> Option<DeviceId> {
    let kind = element.attr("TypeOfDeviceID").unwrap_or_default();
    Some(DeviceId { kind, value: element.value()? })
}
