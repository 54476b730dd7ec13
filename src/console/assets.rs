//! The page and its files, built into the program.

use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{Html, IntoResponse, Response};

use crate::gateway::{Gateway, Languages};

macro_rules! embed {
    ($($name:literal)*) => { [$(($name, include_str!(concat!("web/", $name)))),*] };
}

const ASSETS: &[(&str, &str)] = &embed! {
    "actions.js" "alerts.js" "api.js" "call.js" "charts.js" "chat.js" "details.js" "dom.js" "feed.js"
    "filters.js" "format.js" "header.js" "icon.svg" "list.js" "main.js" "map.js" "notices.js"
    "operator.js" "overview.js" "place.js" "provider-page.js" "report.js" "row.js" "rows.js"
    "style.css" "text.js" "text.json"
    "map/areas.js" "map/base.js" "map/callers.js" "map/gestures.js" "map/grid.js" "map/lettering.js"
    "map/lines.js" "map/mercator.js" "map/names.js" "map/paint.js" "map/space.js" "map/style.js"
    "map/tiles.js"
};

pub async fn page() -> Html<&'static str> {
    Html(include_str!("web/index.html"))
}

/// The operator's own texts. They need no session, as the page that says so needs them too.
pub async fn languages(State(gateway): State<Arc<Gateway>>) -> Json<Languages> {
    let setup = gateway.setup();
    Json(setup.console.as_ref().map(|console| console.languages.clone()).unwrap_or_default())
}

pub async fn asset(Path(name): Path<String>) -> Response {
    let media_type = match name.rsplit('.').next() {
        Some("js") => "text/javascript;charset=utf-8",
        Some("css") => "text/css;charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "application/json",
    };

    match ASSETS.iter().find(|(known, _)| *known == name) {
        Some((_, content)) => ([(CONTENT_TYPE, media_type)], *content).into_response(),
        None => StatusCode::NOT_FOUND.into_response(),
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::ASSETS;
    use crate::model::{Phrase, Warning};

    #[test]
    fn every_script_is_built_in() {
        for folder in ["", "map/"] {
            let files = std::fs::read_dir(format!(
                "{}/src/console/web/{folder}",
                env!("CARGO_MANIFEST_DIR")
            ));
            let names = files
                .unwrap()
                .map(|file| format!("{folder}{}", file.unwrap().file_name().display()));
            for name in names.filter(|name| name.ends_with(".js")) {
                assert!(ASSETS.iter().any(|(known, _)| *known == name), "{name}");
            }
        }
    }

    #[test]
    fn every_text_that_a_script_or_a_warning_needs_is_there_in_both_languages() {
        let table: BTreeMap<String, [String; 2]> =
            serde_json::from_str(include_str!("web/text.json")).unwrap();
        let scripts = ASSETS.iter().filter(|(name, _)| name.ends_with(".js"));
        let used = scripts
            .flat_map(|(_, script)| script.split("say(\"").skip(1))
            .map(|rest| rest.split('"').next().unwrap().to_owned());
        for key in
            used.chain(Warning::ALL.iter().map(|warning| format!("warning.{}", warning.code())))
        {
            assert!(
                table.get(&key).is_some_and(|texts| texts.iter().all(|text| !text.is_empty())),
                "{key}"
            );
        }
        for phrase in Phrase::ALL {
            let [english, _] = &table[&format!("reason.{}", phrase.code())];
            let values = phrase.template().matches('{').count();
            assert_eq!(english.matches("{}").count(), values, "{phrase:?}");
        }
        for (key, [english, spanish]) in &table {
            assert_eq!(english.matches('{').count(), spanish.matches('{').count(), "{key}");
        }
    }
}
