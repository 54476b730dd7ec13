//! Additional data, as gRPC messages.

use crate::api;
use crate::model::{BlockReference, additional};

pub fn reference(reference: BlockReference) -> api::BlockReference {
    api::BlockReference { purpose: reference.purpose, uri: reference.uri }
}

pub fn provider(provider: additional::Provider) -> api::Provider {
    api::Provider {
        reference: provider.reference,
        name: provider.name,
        id: provider.id,
        id_series: provider.id_series,
        r#type: provider.kind,
        contact_uri: provider.contact_uri,
        languages: provider.languages,
        contacts: each(provider.contacts, card),
        subcontractor_principal: provider.subcontractor_principal,
        subcontractor_priority: provider.subcontractor_priority,
    }
}

pub fn service(service: additional::Service) -> api::Service {
    api::Service {
        reference: service.reference,
        environment: service.environment,
        types: service.kinds,
        mobility: service.mobility,
    }
}

pub fn device(device: additional::Device) -> api::Device {
    api::Device {
        reference: device.reference,
        classification: device.classification,
        manufacturer: device.manufacturer,
        model: device.model,
        ids: each(device.ids, |id| api::DeviceId { r#type: id.kind, value: id.value }),
        specific_data_uri: device.specific_data_uri,
        specific_type: device.specific_type,
    }
}

pub fn comment(comment: additional::Comment) -> api::Comment {
    api::Comment { reference: comment.reference, language: comment.language, text: comment.text }
}

pub fn card(card: additional::Card) -> api::Card {
    let contacts = |contacts| {
        each(contacts, |contact: additional::Contact| api::Contact {
            types: contact.types,
            value: contact.value,
        })
    };

    api::Card {
        full_name: card.full_name,
        family_names: card.family_names,
        given_names: card.given_names,
        additional_names: card.additional_names,
        prefixes: card.prefixes,
        suffixes: card.suffixes,
        nicknames: card.nicknames,
        birth_date: card.birth_date,
        gender: card.gender,
        languages: each(card.languages, |language| api::Language {
            tag: language.tag,
            is_sign_language: language.is_sign_language,
        }),
        addresses: each(card.addresses, address),
        phones: contacts(card.phones),
        emails: contacts(card.emails),
        links: contacts(card.links),
        related: contacts(card.related),
        organisation: card.organisation,
        notes: card.notes,
    }
}

fn address(address: additional::PostalAddress) -> api::PostalAddress {
    let additional::PostalAddress {
        types,
        label,
        post_box,
        extended,
        street,
        locality,
        region,
        postcode,
        country,
    } = address;
    api::PostalAddress {
        types,
        label,
        post_box,
        extended,
        street,
        locality,
        region,
        postcode,
        country,
    }
}

pub fn each<From, To>(items: Vec<From>, convert: impl Fn(From) -> To) -> Vec<To> {
    items.into_iter().map(convert).collect()
}
