//! Reads the operator's map for PSAPs, off the threads that take calls in, and within bounds.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout};

use crate::gateway::{CallView, Error, Gateway, now};
use crate::map::{Map, NotInMemory, Picture, TileKey, Unreadable};
use crate::model::{Nearby, Position};

/// How many reads of the file run at once, for words and again for pictures.
const READERS: usize = 2;
/// After this long, a call is shown without its place in words.
const WORDS_DEADLINE: Duration =
    Duration::from_millis(if cfg!(debug_assertions) { 5000 } else { 300 });
/// After that, calls do not wait for the file for this long. A stream would otherwise wait for each.
const PAUSE_AFTER_DELAY: Duration = Duration::from_secs(5);
const PICTURE_DEADLINE: Duration = Duration::from_secs(6);
const LOG_PAUSE: Duration = Duration::from_secs(60);

pub struct StreetMap {
    pub file: Arc<Map>,
    word_readers: Arc<Semaphore>,
    picture_readers: Arc<Semaphore>,
    last_delay: Mutex<Option<Instant>>,
    last_logged: Mutex<Option<Instant>>,
}

enum Failure {
    Slow,
    Unreadable(Unreadable),
    Crashed,
}

impl Gateway {
    /// The place in words. `None` with no map, off the map, or if the file does not answer.
    pub async fn nearby(&self, view: &CallView) -> Option<Nearby> {
        let map = self.setup().map.clone()?;
        let (at, uncertainty) = view.fix().rough_position()?;

        // The wait must not carry a call past its expiry.
        let expires_at = view.fix().expires_at.min(view.call.expires_at);
        let time_left = Duration::try_from(expires_at - now()).ok()?;
        timeout(time_left, map.nearby(at, uncertainty)).await.ok()?
    }

    /// `None` where the map has no tile.
    pub async fn map_tile(&self, key: TileKey) -> Result<Option<Picture>, Error> {
        let map = self.setup().map.clone().ok_or(Error::Unavailable("there is no map"))?;
        let picture =
            map.read(&map.picture_readers, PICTURE_DEADLINE, move |file| file.picture(key));
        picture.await.map_err(|_| Error::Unavailable("the map cannot be read"))
    }
}

impl StreetMap {
    pub fn new(file: Map) -> Self {
        Self {
            file: Arc::new(file),
            word_readers: Semaphore::new(READERS).into(),
            picture_readers: Semaphore::new(READERS).into(),
            last_delay: Mutex::default(),
            last_logged: Mutex::default(),
        }
    }

    async fn nearby(&self, at: Position, uncertainty: f64) -> Option<Nearby> {
        match self.file.nearby_from_memory(at, uncertainty) {
            Ok(nearby) => return nearby,
            Err(NotInMemory) if is_within(&self.last_delay, PAUSE_AFTER_DELAY) => return None,
            Err(NotInMemory) => {}
        }

        let reading =
            self.read(&self.word_readers, WORDS_DEADLINE, move |file| file.nearby(at, uncertainty));
        match reading.await {
            Ok(nearby) => nearby,
            Err(Failure::Slow) => {
                mark(&self.last_delay);
                None
            }
            Err(Failure::Unreadable(_) | Failure::Crashed) => None,
        }
    }

    async fn read<T: Send + 'static>(
        &self,
        readers: &Arc<Semaphore>,
        deadline: Duration,
        read: impl FnOnce(&Map) -> Result<T, Unreadable> + Send + 'static,
    ) -> Result<T, Failure> {
        let file = self.file.clone();
        let reading = async {
            let turn = readers.clone().acquire_owned().await.map_err(|_| Failure::Slow)?;
            // The turn ends with the read, so a disk that hangs holds no more threads than there are turns.
            let task = tokio::task::spawn_blocking(move || {
                let _turn = turn;
                read(&file)
            });
            task.await.map_err(|_| Failure::Crashed)?.map_err(Failure::Unreadable)
        };

        let outcome = timeout(deadline, reading).await.unwrap_or(Err(Failure::Slow));
        if let Err(failure) = &outcome {
            self.log(failure);
        }
        outcome
    }

    fn log(&self, failure: &Failure) {
        if is_within(&self.last_logged, LOG_PAUSE) {
            return;
        }
        mark(&self.last_logged);

        let cause = match failure {
            Failure::Slow => "it is too slow".into(),
            Failure::Unreadable(cause) => cause.to_string(),
            Failure::Crashed => "its reader failed".into(),
        };
        tracing::warn!(cause, "the map file cannot be read, so calls are shown without it");
    }
}

fn is_within(last: &Mutex<Option<Instant>>, span: Duration) -> bool {
    last.lock().unwrap_or_else(PoisonError::into_inner).is_some_and(|at| at.elapsed() < span)
}

fn mark(last: &Mutex<Option<Instant>>) {
    *last.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
}
