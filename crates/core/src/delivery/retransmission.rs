//! Which contacts are to be asked for what did not come or open.

use chaperone_crypto::RetransmitRequest;
use chaperone_wire::Id;

use crate::{
    base::Result,
    store::{Tx, arrivals, conversations, gaps, sent},
};

/// Whether there is anything to ask for, or to send again.
pub(crate) fn is_due(tx: &Tx) -> Result<bool> {
    Ok(!sent::requested(tx)?.is_empty() || !due_requests(tx)?.is_empty())
}

/// One for each task.
pub(crate) fn due_requests(tx: &Tx) -> Result<Vec<(Id, RetransmitRequest)>> {
    let mut requests = Vec::new();
    for (task, contact) in gaps::tasks_with_gaps(tx)? {
        if arrivals::has_unfetched_file(tx, &task)? {
            // What is missing may be that file, which would then come twice.
            continue;
        }
        let request =
            gaps::load(tx, &task)?.due_request(conversations::ratchet_use(tx, &contact)?, tx.now());
        requests.extend(request.map(|request| (task, request)));
    }
    Ok(requests)
}
