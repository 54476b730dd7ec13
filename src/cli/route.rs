//! `route`

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{ArgGroup, Args};
use serde_json::json;

use super::input::{self, parse_cell, parse_metres, parse_position};
use super::inspect::read_message;
use super::output::{self, say};
use super::{ConfigFile, Verdict};
use crate::config::load_routes;
use crate::gateway::now;
use crate::model::{Cell, Civic, Metres, Position, Service, Shape};
use crate::routing::{Query, Routes, Step};
use crate::wire::pemea;

#[derive(Args)]
#[command(group(ArgGroup::new("caller").required(true).multiple(true)))]
pub struct Options {
    /// An EDS to route
    #[arg(group = "caller", conflicts_with_all = ["position", "cell", "postcode", "city", "region", "country"])]
    eds: Option<PathBuf>,
    /// A position, in decimal degrees
    #[arg(long, group = "caller", value_name = "LAT,LON", allow_hyphen_values = true, value_parser = parse_position)]
    position: Option<Position>,
    /// Route each LAT,LON line of standard input
    #[arg(long, group = "caller", conflicts_with_all = ["eds", "position"])]
    positions: bool,
    /// The accuracy of the position
    #[arg(long, value_name = "METRES", value_parser = parse_metres)]
    radius: Option<Metres>,
    /// The serving cell, as MCC, MCC-MNC, MCC-MNC-CELL or MCC-MNC-AREA-CELL
    #[arg(long, visible_alias = "mcc", group = "caller", value_parser = parse_cell)]
    cell: Option<Cell>,
    /// The postcode of an address
    #[arg(long, group = "caller")]
    postcode: Option<String>,
    /// Its city
    #[arg(long, group = "caller")]
    city: Option<String>,
    /// Its region or province
    #[arg(long, group = "caller")]
    region: Option<String>,
    /// Its country, as two letters
    #[arg(long, group = "caller")]
    country: Option<String>,
    /// The service that is asked for
    #[arg(long, value_name = "URN", default_value = "urn:service:sos", value_parser = |urn: &str| Service::try_from(urn.to_owned()))]
    service: Service,
    #[command(flatten)]
    file: ConfigFile,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let routes = load_routes(&options.file.config)?;
    if let Some(file) = &options.eds {
        let eds = pemea::read_eds(&read_message(file)?, None, now())
            .with_context(|| file.display().to_string())?
            .eds;
        return explain(&routes, &Query::new(&eds.fix, &eds.access.cells), options);
    }
    let fields = [
        ("PC", &options.postcode),
        ("A3", &options.city),
        ("A1", &options.region),
        ("country", &options.country),
    ];
    let address = Civic {
        fields: fields
            .into_iter()
            .filter_map(|(name, value)| Some((name.into(), value.clone()?)))
            .collect(),
        ..Civic::default()
    };
    let route = |position: Option<Position>| {
        let shape = position.map(|centre| {
            options.radius.map_or(Shape::Point(centre), |radius| Shape::Circle { centre, radius })
        });
        explain(
            &routes,
            &Query {
                shapes: shape.iter().collect(),
                addresses: vec![&address],
                cells: options.cell.as_slice(),
            },
            options,
        )
    };
    if !options.positions {
        return route(options.position);
    }
    for position in input::positions(&input::standard_input()?)? {
        route(Some(position))?;
    }
    Ok(Verdict::Done)
}

fn explain(routes: &Routes, query: &Query, options: &Options) -> Result<Verdict> {
    let decision = routes.decide(&options.service, query).map(|(_, decision)| decision);
    let steps = routes
        .tables_for(&options.service)
        .flat_map(|(_, table)| Step::ALL.into_iter().filter_map(|step| table.attempt(step, query)));
    let overruled: Vec<_> =
        steps.filter(|later| Some(later.to) != decision.map(|decision| decision.to)).collect();
    if options.json {
        let describe = |one: &crate::routing::Decision| json!({ "to": one.to, "step": one.step.name(), "route": one.route, "reason": one.to_string() });
        let mut answer = decision.as_ref().map_or(json!({ "to": null }), describe);
        answer["overruled"] = overruled.iter().map(describe).collect();
        output::json(&answer)?;
    } else if let Some(decision) = decision {
        say!("To {}, because {decision}.", decision.to)?;
        overruled
            .iter()
            .filter(|_| !options.positions)
            .try_for_each(|later| say!("  This comes before {}: {later}.", later.to))?;
    } else {
        say!(
            "No route: no area, cell, address or country code matches, and there is no default route."
        )?;
    }
    Ok(if decision.is_some() { Verdict::Done } else { Verdict::No })
}
