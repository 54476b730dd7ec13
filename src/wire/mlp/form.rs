//! Whether a request asks for a shape, an address or both, in the attributes of its `geo_info`.

use crate::model::{Fix, Location};
use crate::wire::xml::{Element, Node};

pub(super) struct Form {
    shape: bool,
    address: bool,
    /// Nothing else will do if what was asked for is missing.
    is_strict: bool,
}

impl Form {
    /// A request that does not say gets both.
    pub fn asked_in(service: Node) -> Self {
        let attribute = |name| Some(service.one("", "geo_info")?.attr(name)?.to_ascii_uppercase());
        let requested = attribute("requested_positiondata");
        Self {
            shape: requested.as_deref() != Some("CIVICLOC"),
            address: requested.as_deref() != Some("SHAPE"),
            is_strict: attribute("Strict").as_deref() != Some("NO"),
        }
    }

    /// The part of `fix` to answer with. `None` if there is none.
    pub fn select(&self, fix: &Fix, version_has_addresses: bool) -> Option<Fix> {
        let only = |shape: bool, address: bool| {
            let is_kept = |location: &Location| match location.shape() {
                Some(_) => shape,
                None => address && version_has_addresses,
            };
            let mut part = fix.clone();
            part.locations.retain(is_kept);
            (part.shape().is_some() || part.address().is_some()).then_some(part)
        };

        only(self.shape, self.address).or_else(|| only(true, true).filter(|_| !self.is_strict))
    }
}
