//! How long the scan waits for a page. A request gives up within seconds, but a scan that did
//! would throw away all that it has read.

use std::time::{Duration, Instant};

use purser_store::{
    Fault,
    scan::{Scan, Scanned},
};
use tokio::time::sleep;

use crate::progress::Progress;

const PAGE_BUDGET: Duration = Duration::from_secs(180);
/// Lets a throttled table's capacity build up again.
const PAUSE: Duration = Duration::from_secs(2);

/// Silence is waited out only if the store `has_answered`: otherwise the address may be wrong.
pub async fn next_page(
    scan: &mut Scan,
    has_answered: bool,
    progress: &mut Progress,
) -> Result<Option<Vec<Scanned>>, Fault> {
    let started = Instant::now();
    loop {
        let page = scan.next_page().await;
        let may_pass = match &page {
            Err(Fault::Contended) => true,
            Err(Fault::Silent(_)) => has_answered,
            Err(Fault::Broken(_) | Fault::WrongTable(_)) | Ok(_) => false,
        };
        if !may_pass || started.elapsed() >= PAGE_BUDGET {
            return page;
        }
        progress.show(format_args!("Waiting for the table"));
        sleep(PAUSE).await;
    }
}
