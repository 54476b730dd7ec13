//! What a notification says of a call.

use crate::gateway::CallView;
use crate::model::Location;
use crate::model::presence::{Filter, Form};
use crate::wire::held::{self, LocationType};
use crate::wire::pidf::Presence;

/// The locations that the filter lets through. RFC 6447 has HELD's rules for that.
pub(super) fn given(filter: Option<&Filter>, view: &CallView) -> Vec<Location> {
    let as_type = |form: &Form| match form {
        Form::Geodetic => LocationType::Geodetic,
        Form::Civic => LocationType::Civic,
    };
    let request = held::Request {
        types: filter.iter().flat_map(|filter| &filter.forms).map(as_type).collect(),
        exact: filter.is_some_and(|filter| filter.is_exact),
        ..held::Request::default()
    };
    request.select(view.fix(), false).unwrap_or_default()
}

/// With nothing to give, a notification has no body (RFC 4660 section 5.3.1).
pub(super) fn document(view: &CallView, locations: &[Location]) -> Option<String> {
    let references = view.block_references();
    let presence =
        Presence { references: &references, ..Presence::new(locations, view.fix().expires_at) };
    (!locations.is_empty()).then(|| presence.document())
}
