//! Puts the map into a page. The scripts in `web/` draw it.

use super::atlas::Atlas;
use maud::{Markup, PreEscaped, html};

/// Defines `createMap`, and the helpers that a page's own script may use too.
pub const SCRIPT: &str = concat!(
    include_str!("web/text.js"),
    include_str!("web/layout.js"),
    include_str!("web/model.js"),
    include_str!("web/drawing.js"),
    include_str!("web/gestures.js"),
    include_str!("web/panel.js"),
    include_str!("web/map.js"),
);

pub fn section(atlas: &Atlas) -> Markup {
    // With no `<`, no name can end the script element.
    let data = serde_json::to_string(atlas).expect("an atlas has no maps").replace('<', "\\u003c");
    html! {
        h2 { "Map" }
        figure #map .atlas { noscript { "The map needs JavaScript." } }
        script #atlas type="application/json" { (PreEscaped(data)) }
        script { (PreEscaped(SCRIPT)) (PreEscaped("createMap($('map')).show(JSON.parse($('atlas').textContent));")) }
    }
}
