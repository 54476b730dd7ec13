//! Group commit: the items that arrive while one statement runs all go into the next one, and so
//! share one wait for the disk.

use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::StoreError;

const MAX_WAITING: usize = 4096;
const MAX_BATCH_ITEMS: usize = 256;
const MAX_BATCH_BYTES: usize = 4 * 1024 * 1024;
/// The longest wait for a turn and a commit together.
const DEADLINE: Duration = Duration::from_secs(4);

pub(super) struct Batcher<In, Out> {
    queue: mpsc::Sender<Job<In, Out>>,
}

struct Job<In, Out> {
    item: In,
    waiter: Waiter<Out>,
}

/// Takes the result back to whoever submitted the item.
type Waiter<Out> = oneshot::Sender<Result<Out, StoreError>>;

impl<In: Send + 'static, Out: Send + 'static> Batcher<In, Out> {
    /// `run` must return one result for each item, in order.
    pub fn start<Running>(
        size: fn(&In) -> usize,
        run: impl Fn(Vec<In>) -> Running + Send + 'static,
    ) -> Self
    where
        Running: Future<Output = Result<Vec<Out>, StoreError>> + Send,
    {
        let (sender, mut queue) = mpsc::channel::<Job<In, Out>>(MAX_WAITING);

        tokio::spawn(async move {
            while let Some(first) = queue.recv().await {
                let mut jobs = fill_batch(first, &mut queue, size);

                // A caller that has given up does not expect its item to be committed later.
                jobs.retain(|job| !job.waiter.is_closed());

                let (items, waiters) = jobs.into_iter().map(|job| (job.item, job.waiter)).unzip();
                let outcome = run(items).await;
                answer(waiters, outcome);
            }
        });

        Self { queue: sender }
    }

    pub async fn submit(&self, item: In) -> Result<Out, StoreError> {
        let (waiter, result) = oneshot::channel();
        self.queue.try_send(Job { item, waiter }).map_err(|_| StoreError::Busy)?;

        match tokio::time::timeout(DEADLINE, result).await {
            Ok(Ok(result)) => result,
            _ => Err(StoreError::too_slow()),
        }
    }
}

/// `first`, and the jobs that are already waiting behind it, until the batch is full.
fn fill_batch<In, Out>(
    first: Job<In, Out>,
    queue: &mut mpsc::Receiver<Job<In, Out>>,
    size: fn(&In) -> usize,
) -> Vec<Job<In, Out>> {
    let mut bytes = size(&first.item);
    let mut jobs = vec![first];

    while jobs.len() < MAX_BATCH_ITEMS && bytes < MAX_BATCH_BYTES {
        let Ok(job) = queue.try_recv() else { break };
        bytes += size(&job.item);
        jobs.push(job);
    }

    jobs
}

/// Gives each waiter its own result, or all of them the error. One that has left is passed over.
fn answer<Out>(waiters: Vec<Waiter<Out>>, outcome: Result<Vec<Out>, StoreError>) {
    match outcome {
        Ok(results) => {
            for (waiter, result) in waiters.into_iter().zip(results) {
                let _ = waiter.send(Ok(result));
            }
        }
        Err(error) => {
            for waiter in waiters {
                let _ = waiter.send(Err(error.clone()));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn waiting_items_share_a_batch_and_each_gets_its_own_result() {
        let batcher = Batcher::start(
            |_| 1,
            |items: Vec<u32>| async move { Ok(items.iter().map(|item| (*item, items.len())).collect()) },
        );
        let results = join_all((0..10).map(|item| batcher.submit(item))).await;
        assert!(results.into_iter().map(Result::unwrap).eq((0..10).map(|item| (item, 10))));
    }

    #[tokio::test(start_paused = true)]
    async fn behind_a_stuck_database_the_queue_is_bounded_and_so_is_the_wait() {
        let batcher = Batcher::<(), ()>::start(|()| 1, |_| std::future::pending());
        let results = join_all((0..2 * MAX_WAITING).map(|_| batcher.submit(()))).await;
        let count = |busy| {
            results.iter().filter(|result| matches!(result, Err(StoreError::Busy)) == busy).count()
        };
        assert!(count(false) <= MAX_WAITING + MAX_BATCH_ITEMS && count(true) > 0);
        assert!(results.iter().all(Result::is_err));
    }
}
