//! The street map, for whoever is signed in.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::{CONTENT_ENCODING, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use super::guard::Failure;
use super::session::SignedIn;
use crate::gateway::{Error, Gateway, Setup};
use crate::map::{Bounds, Format, Picture, TileKey};

/// What the map can be drawn from. A page asks again now and then, as a reload may change it.
pub async fn sources(State(gateway): State<Arc<Gateway>>, _: SignedIn) -> Json<Value> {
    let setup = gateway.setup();
    Json([file(&setup), server(&setup)].into_iter().flatten().collect())
}

/// A POST, as a tile's number tells where a caller is, and so must not be in a URL.
pub async fn tile(
    State(gateway): State<Arc<Gateway>>,
    _: SignedIn,
    Json((zoom, column, row)): Json<(u8, u32, u32)>,
) -> Result<Response, Failure> {
    let key = TileKey::new(zoom, column, row).ok_or(Error::Invalid("there is no such tile"))?;

    Ok(match gateway.map_tile(key).await? {
        Some(Picture::Drawing(json)) => {
            ([(CONTENT_TYPE, "application/json"), (CONTENT_ENCODING, "gzip")], json).into_response()
        }
        Some(Picture::Image(image)) => image.into_response(),
        None => StatusCode::NO_CONTENT.into_response(),
    })
}

fn file(setup: &Setup) -> Option<Value> {
    let map = &setup.map.as_ref()?.file;
    let Bounds { west, south, east, north } = map.bounds;
    Some(json!({
        "kind": if map.format == Format::Vector { "vector" } else { "raster" },
        "edition": map.edition(),
        "minZoom": map.min_zoom,
        "maxZoom": map.max_zoom,
        "bounds": [[west, south], [east, north]],
        "credit": map.credit,
    }))
}

fn server(setup: &Setup) -> Option<Value> {
    /// Few servers have finer tiles.
    const MAX_ZOOM: u8 = 19;

    let console = setup.console.as_ref()?;
    Some(json!({
        "kind": "server",
        "edition": console.tiles.as_ref()?,
        "minZoom": 0,
        "maxZoom": MAX_ZOOM,
        "credit": console.tiles_credit,
    }))
}
