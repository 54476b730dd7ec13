//! Tells a provider which of its offers the PSAP supports.

use crate::gateway::Setup;
use crate::gateway::setup::supports;
use crate::model::Call;
use crate::outbound::Failure;
use crate::wire::pemea;

pub(super) async fn announce(setup: &Setup, call: &Call) -> Result<(), Failure> {
    let (Some(uri), Some(psap)) = (&call.on_cap_support_post, setup.psap(&call.psap)) else {
        return Ok(());
    };

    let supported = call.capabilities.iter().filter(|offer| supports(psap, offer));
    let message = pemea::write_capabilities(
        call.origin.envelope().map_or("", |envelope| &envelope.namespace),
        supported,
        psap.chat.entry_point.as_deref(),
    );
    setup.provider_of(call).notify(uri, message).await
}
