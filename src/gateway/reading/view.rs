//! A call as one reader may see it. Every output is made from this.

use crate::gateway::{Error, Gateway, Reader, Setup, now};
use crate::model::chat::Line;
use crate::model::{
    Block, BlockKind, BlockReference, Call, CallId, CallerName, Capability, Fix, MissingCard, Time,
    Warning,
};
use crate::outbound::Answer;
use crate::rules::retention::{self, Fate};
use crate::rules::showing::{self, Showing};
use crate::wire::additional::{caller_name, withhold_from_answer, withhold_name};
use crate::wire::pemea::names::WEB;

pub struct CallView {
    pub call: Call,
    pub showing: Showing,
    /// For each of the call's capabilities, whether the reader's PSAP supports it.
    pub supported: Vec<bool>,
    /// The caller's other calls that the reader may see, oldest first.
    pub related: Vec<CallId>,
    withheld: Option<CallerName>,
    public_url: String,
    presence_address: Option<String>,
}

impl Gateway {
    /// The last step before a call is shown. `None` if it has expired on its way here.
    pub(in crate::gateway) fn view(
        &self,
        reader: &Reader,
        mut call: Call,
    ) -> Result<Option<CallView>, Error> {
        let setup = self.setup();
        let at = now();
        if retention::enforce(&mut call, &setup.psaps, at) == Fate::Expired {
            return Ok(None);
        }

        let mut withheld = None;
        if must_withhold_name(&setup, reader, &call) {
            let name = name_to_mask(&call, at);
            mask(&mut call, &name)?;
            withheld = Some(name);
        }

        if let Some(area) = setup.area_since_reload(&call, at) {
            call.annex.area = Some(area);
        }

        let mut showing = showing::show(&call, at);
        if withheld.as_ref().is_some_and(|name| name.missing_card.is_some()) {
            showing.warnings.insert(Warning::CardMissing);
        }

        let is_supported = |offer: &Capability| {
            reader.supports(&setup, &call, offer) && !(offer.is(WEB) && withheld.is_some())
        };
        let supported = call.capabilities.iter().map(is_supported).collect();
        let visible =
            call.relatives.iter().filter(|other| reader.psap_for(&other.audience).is_some());
        let related = visible.map(|other| other.id).collect();
        Ok(Some(CallView {
            call,
            showing,
            supported,
            related,
            withheld,
            public_url: setup.public_url.clone(),
            presence_address: setup.voice.presence_address.clone(),
        }))
    }
}

/// Whether any PSAP through which the reader sees the call may not be shown the caller's name.
fn must_withhold_name(setup: &Setup, reader: &Reader, call: &Call) -> bool {
    let mut through = reader.psaps.iter().filter(|name| call.is_seen_by(name));
    through.any(|name| setup.psap(name).is_none_or(|psap| psap.withhold_name))
}

fn name_to_mask(call: &Call, at: Time) -> CallerName {
    let mut name = caller_name(call.blocks.iter().map(|block| block.xml.as_str()));

    // Other blocks may give a name too, but only the subscriber's own card settles what it is.
    let cards = call.blocks.iter().filter(|block| block.kind == BlockKind::SubscriberInfo);
    name.missing_card = showing::missing_card(call, at)
        .filter(|_| caller_name(cards.map(|card| card.xml.as_str())).is_empty());
    name
}

fn mask(call: &mut Call, name: &CallerName) -> Result<(), Error> {
    call.mask_name(name);
    for block in &mut call.blocks {
        block.xml = withhold_name(&block.xml, name).map_err(|_| Error::Internal)?;
    }
    Ok(())
}

impl CallView {
    /// The location on show.
    pub fn fix(&self) -> &Fix {
        &self.showing.location.fix
    }

    /// The messages of its chat.
    pub fn lines(&self) -> &[Line] {
        self.call.annex.chat.as_ref().map_or(&[], |chat| &chat.lines)
    }

    pub fn name_is_withheld(&self) -> bool {
        self.withheld.is_some()
    }

    pub(in crate::gateway) fn awaits_card(&self) -> bool {
        self.withheld.as_ref().is_some_and(|name| name.missing_card == Some(MissingCard::Awaited))
    }

    /// Makes the call show its first fix in place of its current one.
    pub fn rewind(&mut self) {
        self.showing = showing::show_initial(&self.call, now());
    }

    pub fn location_uri(&self) -> String {
        format!("{}/location/{}", self.public_url, self.call.token().expose())
    }

    /// `None` if there is no SIP listener.
    pub fn presence_uri(&self) -> Option<String> {
        let address = self.presence_address.as_ref()?;
        Some(format!("sip:{}@{address}", self.call.token().expose()))
    }

    /// Where each block is served.
    pub fn block_references(&self) -> Vec<BlockReference> {
        let base = format!("{}/data/{}", self.public_url, self.call.token().expose());
        let reference = |(path, block): (String, &Block)| BlockReference {
            purpose: block.kind.purpose(),
            uri: format!("{base}/{path}"),
        };
        self.block_paths().map(reference).collect()
    }

    /// The block served at `path`, below the token.
    pub fn block(&self, path: &str) -> Option<&Block> {
        self.block_paths()
            .find(|(candidate, _)| candidate.eq_ignore_ascii_case(path))
            .map(|(_, block)| block)
    }

    pub(in crate::gateway) fn show_fix(&self, mut fix: Fix) -> Option<Fix> {
        if let Some(name) = &self.withheld {
            fix.mask_name(name);
        }
        fix.expires_at = fix.expires_at.min(self.call.expires_at);
        (fix.expires_at > now()).then_some(fix)
    }

    /// What a provider answered, without a withheld name.
    pub(in crate::gateway) fn show_answer(&self, mut answer: Answer) -> Answer {
        let masked = self
            .withheld
            .as_ref()
            .and_then(|name| withhold_from_answer(&answer.body, &answer.content_type, name));
        if let Some(body) = masked {
            answer.body = body.into();
        }
        answer
    }

    pub(in crate::gateway) fn show_original(&self, xml: String) -> Result<String, Error> {
        let Some(known) = &self.withheld else { return Ok(xml) };
        // The original may name the caller in a place that was not kept as a block.
        let name = caller_name([xml.as_str()]).union(known);
        withhold_name(&xml, &name).map_err(|_| Error::Internal)
    }

    /// The first block of a kind goes by the kind's name, and further ones are numbered from 2.
    fn block_paths(&self) -> impl Iterator<Item = (String, &Block)> {
        let blocks = &self.call.blocks;
        blocks.iter().enumerate().map(|(index, block)| {
            let name = block.kind.name();
            match blocks[..index].iter().filter(|earlier| earlier.kind == block.kind).count() {
                0 => (name.to_owned(), block),
                earlier => (format!("{name}/{}", earlier + 1), block),
            }
        })
    }
}
